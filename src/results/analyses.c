#include "bcg/results/analyses.h"

#include "bcg/base/memory.h"
#include "bcg/results/select.h"

bool bcg_analysis_record_read(bcg_store *store, int64_t session_id, bcg_analysis_record *record,
                              bcg_error *error)
{
    bcg_select *select =
        BCG_SELECT(store,
                   "SELECT a.duration < s.duration, a.revision = s.revision, settings, options"
                   " FROM analyses a JOIN sessions s ON s.id = session_id WHERE session_id = ?",
                   BCG_INTEGER(session_id));
    const bcg_cell *row = bcg_select_next(select);
    *record = (bcg_analysis_record){0};
    if (row)
        *record = (bcg_analysis_record){row[0].real != 1 && row[1].real == 1 && row[3].text,
                                        row[0].real == 1, bcg_strdup(row[2].text),
                                        bcg_strdup(row[3].text)};
    return bcg_select_close(select, error);
}
