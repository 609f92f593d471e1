/* Deleting a session: it is hidden at once, then removed in short transactions, so that a recording
 * goes on beside it and a crash leaves nothing half visible.
 *
 * secure_delete zeroes deleted rows and freed pages, but not the copies that SQLite leaves in the
 * unused middle of a page when it moves rows between pages. A small database is therefore written
 * anew. In a large one that would take too long, so there blocks are zeroed where they lie before
 * any row moves, and only the tables that hold users' text are written anew. */
#include "purge.h"

#include <inttypes.h>
#include <stdlib.h>

#include "claims.h"

enum {
    /* The most that VACUUM may have to copy while it holds the write lock. */
    REWRITE_BYTES = 64 << 20,
    REWRITE_BYTES_WHILE_RECORDING = 8 << 20,
    WAL_TRIES = 20,
    WAL_TIMEOUT_MS = 100,
    WAL_PAUSE_MS = 50
};

#define STEP_ROWS "2000"
#define SOME_BLOCKS                                                                                \
    "SELECT b.id FROM stored_channels c CROSS JOIN stored_blocks b ON channel_id = c.id"           \
    " WHERE session_id = ?1 LIMIT " STEP_ROWS

/* Runs `first`, if any, and `sql` in one transaction after another until `sql` changes nothing. */
static bool repeat(bcg_store *store, const char *first, const char *sql, int64_t session_id,
                   bcg_error *error)
{
    const db_value *values = DB_VALUES(DB_INT(session_id));
    for (bool more = true; more; bcg_db_rest(store)) {
        if (!bcg_db_begin(store, false, error))
            return false;
        bool good = (!first || bcg_db_run(store, first, values, error)) &&
                    bcg_db_run(store, sql, values, error);
        more = sqlite3_changes(store->db) > 0;
        if (!bcg_db_end(store, good, error))
            return false;
    }
    return true;
}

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
    bool good = bcg_db_done(store, row, error) && bcg_db_script(store, script, error) &&
                bcg_db_run(store, "DELETE FROM stored_sessions WHERE id = ?",
                           DB_VALUES(DB_INT(session_id)), error);
    free(script);
    return good;
}

bool bcg_purge_session(bcg_store *store, int64_t session_id, bcg_error *error)
{
    static const char zero_blocks[] = "UPDATE stored_blocks SET data = zeroblob(length(data))"
                                      " WHERE data NOTNULL AND id IN (" SOME_BLOCKS ")";
    static const char delete_blocks[] = "DELETE FROM stored_blocks WHERE id IN (" SOME_BLOCKS ")";
    static const char delete_spans[] =
        "DELETE FROM stored_spans WHERE (session_id, timeline, start, first) IN (SELECT"
        " session_id, timeline, start, first FROM stored_spans WHERE session_id = ?"
        " LIMIT " STEP_ROWS ")";
    return repeat(store, zero_blocks, delete_blocks, session_id, error) &&
           repeat(store, NULL, delete_spans, session_id, error) &&
           bcg_db_begin(store, true, error) &&
           bcg_db_end(store, delete_other_rows(store, session_id, error), error);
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

static bool hide(bcg_store *store, int64_t session_id, bcg_error *error)
{
    if (!bcg_db_begin(store, true, error))
        return false;
    bool good = bcg_store_can_delete(store, session_id, error) &&
                bcg_db_run(store, "UPDATE stored_sessions SET state = 'hidden' WHERE id = ?",
                           DB_VALUES(DB_INT(session_id)), error);
    return bcg_db_end(store, good, error);
}

#define REWRITE(table)                                                                             \
    "CREATE TEMP TABLE kept AS SELECT * FROM " table "; DELETE FROM " table ";"                    \
    "INSERT INTO " table " SELECT * FROM kept; DROP TABLE kept;"

static bool remove_stale_copies(bcg_store *store, bcg_error *error)
{
    static const char rewrite_texts[] = REWRITE("stored_sessions") REWRITE("stored_details")
        REWRITE("stored_channels") REWRITE("stored_events");
    int64_t bytes = 0, recording = 0;
    if (!bcg_db_script(store, "PRAGMA temp_store = MEMORY", error) ||
        !bcg_db_integer(store,
                        "SELECT (page_count - freelist_count) * page_size"
                        " FROM pragma_page_count, pragma_freelist_count, pragma_page_size",
                        NULL, &bytes, error) ||
        !bcg_db_integer(store, "SELECT 1 FROM stored_sessions WHERE state = 'recording'", NULL,
                        &recording, error))
        return false;
    if (bytes <= (recording ? REWRITE_BYTES_WHILE_RECORDING : REWRITE_BYTES) &&
        bcg_db_script(store, "VACUUM", error))
        return true;
    return bcg_db_begin(store, true, error) &&
           bcg_db_end(store, bcg_db_script(store, rewrite_texts, error), error);
}

static bool empty_wal(bcg_store *store, bcg_error *error)
{
    for (int i = 0; i < WAL_TRIES; i++) {
        if (bcg_db_empty_wal(store, WAL_TIMEOUT_MS))
            return true;
        sqlite3_sleep(WAL_PAUSE_MS);
    }
    return BCG_FAIL(error, "another program is in the middle of reading the database; close it, "
                           "then run 'PRAGMA wal_checkpoint(TRUNCATE)' in the sqlite3 shell");
}

bool bcg_store_can_delete(bcg_store *store, int64_t session_id, bcg_error *error)
{
    int64_t recording = -1;
    if (!bcg_db_integer(store, "SELECT state = 'recording' FROM sessions WHERE id = ?",
                        DB_VALUES(DB_INT(session_id)), &recording, error))
        return false;
    if (recording < 0)
        return BCG_FAIL(error, "there is no session %" PRId64, session_id);
    /* Without a daemon it is only what a crash left. */
    if (recording && bcg_claim_is_taken(store, CLAIM_DAEMON))
        return BCG_FAIL(error, "session %" PRId64 " is still recording; end it with 'bcg stop'",
                        session_id);
    return true;
}

bool bcg_store_delete(bcg_store *store, int64_t session_id, bcg_error *error)
{
    if (!bcg_claim_take(store, session_id))
        return BCG_FAIL(error, "another program is at work on session %" PRId64 "; let it finish",
                        session_id);
    bool good = hide(store, session_id, error) && bcg_purge_session(store, session_id, error);
    bcg_claim_release(store, session_id);
    if (!good)
        return false;
    bcg_purge_abandoned(store);
    if (remove_stale_copies(store, error) && empty_wal(store, error))
        return true;
    return BCG_FAIL(error, "session %" PRId64 " is deleted, but its bytes are still on disk: %s",
                    session_id, error->message);
}
