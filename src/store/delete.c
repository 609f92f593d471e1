/* Deleting a session: it is hidden at once, then purged, and its blank row goes last, so that a
 * second try finds whatever the first left undone.
 *
 * secure_delete zeroes deleted rows and freed pages, but not the copies that SQLite leaves in the
 * unused middle of a page when it moves rows between pages. A small database is therefore written
 * anew. In a large one that would take too long, so there blocks are zeroed where they lie before
 * any row moves, and only the tables that hold users' text are written anew.
 *
 * On a full disk a step finds no room for its WAL. Then a daemon gives up its reserve, the steps
 * get smaller, and what each frees goes back to the file system for the next. With no room at all
 * and no other program on the file, the first steps go without a journal on disk. */
#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/text.h"
#include "claims.h"
#include "open.h"
#include "purge.h"
#include "reader_content.h"
#include "space.h"
#include "wal.h"

enum {
    /* The most that VACUUM may have to copy while it holds the write lock. */
    REWRITE_BYTES = 64 << 20,
    REWRITE_BYTES_WHILE_RECORDING = 8 << 20,
    WAL_TIMEOUT_MS = 5000, /* several of the daemon's turns */
    LEAST_STEP_ROWS = 16,  /* fewer would free less than they write */
    RESERVE_POLL_MS = 20,
    STEP_DIVISOR = 8,
    STEP_ROOM_BYTES = 1 << 20,
    SHORT_OF_SPACE_BYTES = 1 << 30
};

typedef struct {
    bcg_store *store;
    int64_t session_id;
    int rows; /* in a step */
    bool hidden, purged;
    bool was_full, unjournaled;
    sigset_t usual_signals;
} deletion;

static bool check_not_recording(bcg_store *store, int64_t session_id, bcg_error *error)
{
    int64_t recording = -1;
    if (!bcg_db_integer(store, "SELECT state = 'recording' FROM stored_sessions WHERE id = ?",
                        DB_VALUES(DB_INT(session_id)), &recording, error))
        return false;
    if (recording < 0)
        return bcg_session_absent(store, session_id, error);
    /* Without a daemon it is only what a crash left. */
    return !recording || !bcg_claim_is_taken(store, CLAIM_DAEMON) ||
           BCG_FAIL(error, "session %" PRId64 " is still recording; end it with 'bcg stop'",
                    session_id);
}

bool bcg_store_find_to_delete(bcg_store *store, const char *id, int64_t *session_id, char **about,
                              bcg_error *error)
{
    *session_id = 0;
    *about = NULL;
    bool last = strcmp(id, "last") == 0;
    int64_t number = 0;
    if ((last || bcg_text_integer(id, &number)) &&
        !bcg_db_integer(store,
                        "SELECT max(id) FROM stored_sessions WHERE id = ?2 OR ?1"
                        " AND (state <> 'hidden' OR commits = " BEING_DELETED ")",
                        DB_VALUES(DB_INT(last), DB_INT(number)), session_id, error))
        return false;
    if ((!*session_id && !bcg_store_find_session(store, id, session_id, error)) ||
        !check_not_recording(store, *session_id, error))
        return false;
    sqlite3_stmt *row = bcg_db_query(
        store,
        "SELECT CASE state WHEN 'hidden' THEN 'partly deleted' ELSE printf('%.1f s', duration)"
        " || ifnull(', started ' || started_at, '') || ifnull(', subject ' || subject, '') END"
        " FROM stored_sessions WHERE id = ?",
        DB_VALUES(DB_INT(*session_id)), error);
    if (!row)
        return false;
    *about = bcg_strdup(sqlite3_step(row) == SQLITE_ROW ? bcg_db_text(row, 0) : "");
    return bcg_db_done(store, row, error);
}

static bool hide(deletion *job, bcg_error *error)
{
    return check_not_recording(job->store, job->session_id, error) &&
           bcg_db_run(job->store,
                      "UPDATE stored_sessions SET state = 'hidden', commits = " BEING_DELETED ","
                      " started_at = NULL, subject = NULL, note = NULL WHERE id = ?",
                      DB_VALUES(DB_INT(job->session_id)), error);
}

static bool take_step(deletion *job, bcg_error *error)
{
    bcg_store *store = job->store;
    bool purged = false;
    store->failure = SQLITE_OK;
    if (!bcg_db_begin(store, !job->hidden || job->unjournaled, error) ||
        !bcg_db_end(store,
                    job->hidden ? bcg_purge_step(store, job->session_id, job->rows, &purged, error)
                                : hide(job, error),
                    error))
        return false;
    job->hidden = true;
    job->purged = purged;
    return true;
}

static void give_back_space(bcg_store *store)
{
    bcg_wal_empty(store, WAL_TIMEOUT_MS);
    bcg_space_give_back(store);
}

/* A commit that was cut short would now damage the file, so signals wait. */
static bool leave_journal(deletion *job)
{
    bcg_error ignored;
    int64_t left = 0;
    if (job->unjournaled || bcg_claim_is_taken(job->store, CLAIM_DAEMON) ||
        !bcg_space_overwrites_in_place(job->store))
        return false;
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &job->usual_signals);
    job->unjournaled = true;
    return bcg_db_script(job->store, "PRAGMA journal_mode = MEMORY", &ignored) &&
           bcg_db_integer(job->store, "SELECT journal_mode = 'memory' FROM pragma_journal_mode",
                          NULL, &left, &ignored) &&
           left;
}

static void return_to_journal(deletion *job)
{
    bcg_error ignored;
    if (!job->unjournaled)
        return;
    if (!bcg_store_switch_to_wal(job->store, &ignored))
        bcg_db_script(job->store, "PRAGMA journal_mode = DELETE", &ignored);
    job->unjournaled = false;
    pthread_sigmask(SIG_SETMASK, &job->usual_signals, NULL);
}

static bool awaits_reserve(bcg_store *store)
{
    return bcg_claim_is_taken(store, CLAIM_DAEMON) && bcg_space_free_bytes(store) < STEP_ROOM_BYTES;
}

/* False once there is nothing left to try. */
static bool make_room(deletion *job)
{
    bool first = !job->was_full;
    job->was_full = true;
    bcg_claim_share(job->store, CLAIM_ROOM);
    for (int waited_ms = 0; first && waited_ms < WAL_TIMEOUT_MS && awaits_reserve(job->store);)
        waited_ms += sqlite3_sleep(RESERVE_POLL_MS);
    give_back_space(job->store);
    if (!first && job->rows <= LEAST_STEP_ROWS) {
        job->rows = PURGE_STEP_ROWS;
        return leave_journal(job);
    }
    job->rows =
        job->rows / STEP_DIVISOR > LEAST_STEP_ROWS ? job->rows / STEP_DIVISOR : LEAST_STEP_ROWS;
    return true;
}

static bool purge(deletion *job, bcg_error *error)
{
    bool good = true;
    while (good && !job->purged) {
        if (!take_step(job, error)) {
            good = job->store->failure == SQLITE_FULL && !job->unjournaled && make_room(job);
            continue;
        }
        job->rows = 2 * job->rows < PURGE_STEP_ROWS ? 2 * job->rows : PURGE_STEP_ROWS;
        if (job->unjournaled) {
            bcg_space_give_back(job->store);
            if (bcg_space_free_bytes(job->store) >= STEP_ROOM_BYTES)
                return_to_journal(job);
        }
        bcg_db_rest(job->store);
    }
    return_to_journal(job);
    return good;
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
        bcg_wal_enter(store, error)) {
        bool done = bcg_db_script(store, "VACUUM", error);
        bcg_wal_leave(store);
        if (done)
            return true;
        bcg_wal_empty(store, WAL_TIMEOUT_MS);
    }
    int64_t has_corrections = 0;
    if (!bcg_db_integer(store, "SELECT 1 FROM sqlite_master WHERE name = 'corrections'", NULL,
                        &has_corrections, error))
        return false;
    return bcg_db_begin(store, true, error) &&
           bcg_db_end(store,
                      bcg_db_script(store, rewrite_texts, error) &&
                          (!has_corrections || bcg_db_script(store, REWRITE("corrections"), error)),
                      error);
}

static bool empty_wal(bcg_store *store, bcg_error *error)
{
    return bcg_wal_empty(store, WAL_TIMEOUT_MS) ||
           BCG_FAIL(error, "another program is in the middle of reading the database; close it");
}

static bool scrub(deletion *job, bcg_error *error)
{
    bcg_store *store = job->store;
    bcg_purge_abandoned(store);
    if (job->was_full || bcg_space_free_bytes(store) < SHORT_OF_SPACE_BYTES)
        give_back_space(store);
    if (!remove_stale_copies(store, error) || !empty_wal(store, error) ||
        !bcg_db_begin(store, true, error) ||
        !bcg_db_end(store,
                    bcg_db_run(store, "DELETE FROM stored_sessions WHERE id = ?",
                               DB_VALUES(DB_INT(job->session_id)), error),
                    error))
        return false;
    bcg_store_tidy(store);
    return true;
}

bool bcg_store_delete(bcg_store *store, int64_t session_id, bcg_error *error)
{
    if (!bcg_claim_take(store, session_id))
        return BCG_FAIL(error, "another program is at work on session %" PRId64 "; let it finish",
                        session_id);
    deletion job = {.store = store, .session_id = session_id, .rows = PURGE_STEP_ROWS};
    bool good = purge(&job, error) && scrub(&job, error);
    bcg_claim_release(store, CLAIM_ROOM);
    bcg_claim_release(store, session_id);
    if (good || !job.hidden)
        return good;
    return BCG_FAIL(error,
                    "session %" PRId64 " is hidden, but some of its bytes are still on disk: %s. "
                    "Then 'bcg delete %" PRId64 "' finishes the job",
                    session_id, error->message, session_id);
}
