/* A hidden session is removed in short transactions, so that a recording goes on beside it. Blocks
 * are zeroed where they lie before any row moves; delete.c says why. All of this also works on
 * schema 1, since a full disk may have no room for a migration. */
#include "purge.h"

#include <stdlib.h>

#include "claims.h"

#define SOME_BLOCKS                                                                                \
    "SELECT b.id FROM stored_channels c CROSS JOIN stored_blocks b ON channel_id = c.id"           \
    " WHERE session_id = ?1 LIMIT ?2"

static bool delete_other_rows(bcg_store *store, int64_t session_id, bcg_error *error)
{
    sqlite3_stmt *row = bcg_db_query(
        store,
        "SELECT group_concat(printf('DELETE FROM \"%w\" WHERE session_id = %d;', m.name, ?), '')"
        " FROM sqlite_master m WHERE m.type = 'table' AND m.rootpage > 0"
        " AND EXISTS (SELECT 1 FROM pragma_table_info(m.name) c WHERE c.name = 'session_id')",
        DB_VALUES(DB_INT(session_id)), error);
    if (!row)
        return false;
    char *script = sqlite3_step(row) == SQLITE_ROW ? bcg_strdup(bcg_db_text(row, 0)) : NULL;
    bool good =
        bcg_db_done(store, row, error) && bcg_db_script(store, script, error) &&
        bcg_db_run(store, "DELETE FROM stored_sessions WHERE id = ? AND commits <> " BEING_DELETED,
                   DB_VALUES(DB_INT(session_id)), error);
    free(script);
    return good;
}

bool bcg_purge_step(bcg_store *store, int64_t session_id, int rows, bool *done, bcg_error *error)
{
    static const char zero_blocks[] = "UPDATE stored_blocks SET data = zeroblob(length(data))"
                                      " WHERE data NOTNULL AND id IN (" SOME_BLOCKS ")";
    static const char *const deletions[] = {
        "DELETE FROM stored_blocks WHERE id IN (" SOME_BLOCKS ")",
        "DELETE FROM stored_spans WHERE (session_id, timeline, start, first) IN (SELECT"
        " session_id, timeline, start, first FROM stored_spans WHERE session_id = ?1 LIMIT ?2)"};
    const db_value *values = DB_VALUES(DB_INT(session_id), DB_INT(rows));
    *done = false;
    if (!bcg_db_run(store, zero_blocks, values, error))
        return false;
    for (size_t i = 0; i < BCG_COUNT(deletions); i++) {
        if (!bcg_db_run(store, deletions[i], values, error))
            return false;
        if (sqlite3_changes(store->db))
            return true;
    }
    *done = true;
    return delete_other_rows(store, session_id, error);
}

bool bcg_purge_session(bcg_store *store, int64_t session_id, bcg_error *error)
{
    for (bool done = false; !done; bcg_db_rest(store))
        if (!bcg_db_begin(store, false, error) ||
            !bcg_db_end(store, bcg_purge_step(store, session_id, PURGE_STEP_ROWS, &done, error),
                        error))
            return false;
    return true;
}

static int64_t next_hidden(bcg_store *store, int64_t after)
{
    bcg_error ignored;
    int64_t id = 0;
    bcg_db_integer(store, "SELECT min(id) FROM stored_sessions WHERE id > ? AND state = 'hidden'",
                   DB_VALUES(DB_INT(after)), &id, &ignored);
    return id;
}

void bcg_purge_abandoned(bcg_store *store)
{
    bcg_error ignored;
    for (int64_t id = next_hidden(store, 0); id; id = next_hidden(store, id)) {
        if (!bcg_claim_take(store, id))
            continue;
        /* Its writer may have finished it between the look and the claim. */
        if (next_hidden(store, id - 1) == id)
            bcg_purge_session(store, id, &ignored);
        bcg_claim_release(store, id);
    }
}

bool bcg_purge_is_unfinished(bcg_store *store, int64_t session_id)
{
    bcg_error ignored;
    int64_t found = 0;
    bcg_db_integer(store, "SELECT 1 FROM stored_sessions WHERE id = ? AND commits = " BEING_DELETED,
                   DB_VALUES(DB_INT(session_id)), &found, &ignored);
    return found;
}
