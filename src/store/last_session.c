#include "bcg/store/last_session.h"

#include <stdlib.h>

#include "bcg/store/db.h"

bool bcg_last_session_read(bcg_store *store, bcg_last_session *last, bcg_error *error)
{
    *last = (bcg_last_session){0};
    sqlite3_stmt *row = bcg_db_query(
        store,
        "SELECT id, state = 'interrupted' OR ended_by IS 'shutdown', resume,"
        " (julianday(started_at) - 2440587.5) * 86400, duration, planned_duration, ended_by,"
        " subject, note, metadata, plan, (SELECT detail FROM events e WHERE e.session_id = s.id"
        " AND kind = 'mark' AND e.duration IS NULL ORDER BY t DESC LIMIT 1)"
        " FROM sessions s WHERE id = (SELECT max(id) FROM sessions WHERE source = 'live')",
        NULL, error);
    if (!row)
        return false;
    if (sqlite3_step(row) == SQLITE_ROW) {
        int column = 0;
        last->id = sqlite3_column_int64(row, column++);
        last->cut_short = sqlite3_column_int(row, column++);
        last->resume = sqlite3_column_int(row, column++);
        last->started_s = bcg_db_real(row, column++);
        last->duration_s = bcg_db_real(row, column++);
        last->planned_s = bcg_db_real(row, column++);
        char **texts[] = {&last->ended_by, &last->subject, &last->note,
                          &last->metadata, &last->plan,    &last->condition};
        for (size_t i = 0; i < BCG_COUNT(texts); i++)
            *texts[i] = bcg_strdup(bcg_db_text(row, column++));
    }
    return bcg_db_done(store, row, error);
}

void bcg_last_session_free(bcg_last_session *last)
{
    char *texts[] = {last->ended_by, last->subject, last->note,
                     last->metadata, last->plan,    last->condition};
    for (size_t i = 0; i < BCG_COUNT(texts); i++)
        free(texts[i]);
    *last = (bcg_last_session){0};
}
