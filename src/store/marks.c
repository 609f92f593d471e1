#include "bcg/store/marks.h"

#include <stdlib.h>

#include "reader_content.h"

static bool read_marks(bcg_store *store, int64_t session_id, bcg_marks *marks, bcg_error *error)
{
    sqlite3_stmt *row = bcg_db_query(
        store,
        "SELECT mark, t, ifnull(text, ''), point FROM marks WHERE session_id = ? ORDER BY 2, 1",
        DB_VALUES(DB_INT(session_id)), error);
    if (!row)
        return false;
    while (sqlite3_step(row) == SQLITE_ROW)
        BCG_PUSH(marks->marks,
                 (bcg_mark){sqlite3_column_int64(row, 0), bcg_db_real(row, 1),
                            bcg_strdup(bcg_db_text(row, 2)), sqlite3_column_int(row, 3)});
    return bcg_db_done(store, row, error);
}

static bool read_conditions(bcg_store *store, int64_t session_id, bcg_marks *marks,
                            bcg_error *error)
{
    sqlite3_stmt *row = bcg_db_query(
        store, "SELECT condition, t, end_t FROM conditions WHERE session_id = ? ORDER BY t",
        DB_VALUES(DB_INT(session_id)), error);
    if (!row)
        return false;
    while (sqlite3_step(row) == SQLITE_ROW)
        BCG_PUSH(marks->conditions, (bcg_condition){bcg_strdup(bcg_db_text(row, 0)),
                                                    bcg_db_real(row, 1), bcg_db_real(row, 2)});
    return bcg_db_done(store, row, error);
}

bool bcg_marks_read(bcg_store *store, int64_t session_id, bcg_marks *marks, bcg_error *error)
{
    *marks = (bcg_marks){0};
    return bcg_events_verify(store, session_id, error) &&
           read_marks(store, session_id, marks, error) &&
           read_conditions(store, session_id, marks, error);
}

void bcg_marks_free(bcg_marks *marks)
{
    for (size_t i = 0; i < marks->marks.count; i++)
        free(marks->marks.items[i].text);
    for (size_t i = 0; i < marks->conditions.count; i++)
        free(marks->conditions.items[i].name);
    free(marks->marks.items);
    free(marks->conditions.items);
    *marks = (bcg_marks){0};
}
