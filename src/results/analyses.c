#include "bcg/results/analyses.h"

#include "bcg/base/memory.h"
#include "bcg/results/select.h"

bool bcg_analysis_record_read(bcg_store *store, int64_t session_id, bcg_analysis_record *record,
                              bcg_error *error)
{
    bcg_select *select = BCG_SELECT(store,
                                    "SELECT a.duration >= s.duration, settings FROM analyses a"
                                    " JOIN sessions s ON s.id = session_id WHERE session_id = ?",
                                    BCG_INTEGER(session_id));
    const bcg_cell *row = bcg_select_next(select);
    *record = (bcg_analysis_record){row && row[0].integer, row ? bcg_strdup(row[1].text) : NULL};
    return bcg_select_close(select, error);
}
