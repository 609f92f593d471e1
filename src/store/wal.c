/* SQLite before 3.51.3 can lose commits when one process starts a checkpoint just as another, after
 * an earlier checkpoint, starts the WAL anew. So while a daemon runs only it checkpoints, and no
 * checkpoint overlaps a write or another checkpoint by any of our programs. */
#include "wal.h"

#include "bcg/base/time.h"
#include "claims.h"
#include "upkeep.h"

enum {
    CHECKPOINT_PAGES = 1000, /* SQLite's own default */
    WRITER_WAIT_MS = 150,    /* longer than the work between a long job's rests */
    READER_WAIT_MS = 100,    /* writes wait meanwhile */
    POLL_MS = 2,
    PAUSE_MS = 50
};

static int note_pages(void *store, sqlite3 *db, const char *name, int pages)
{
    (void)db, (void)name;
    ((bcg_store *)store)->wal_pages = pages;
    return SQLITE_OK;
}

void bcg_wal_take_over(bcg_store *store)
{
    sqlite3_wal_hook(store->db, note_pages, store);
}

static int64_t deadline_ns(int after_ms)
{
    return bcg_time_now_ns() + after_ms * BCG_MILLISECOND_NS;
}

static bool wait_for_claim(bcg_store *store, bool (*get)(bcg_store *, int64_t), int timeout_ms)
{
    for (int64_t limit_ns = deadline_ns(timeout_ms); !get(store, CLAIM_WAL); sqlite3_sleep(POLL_MS))
        if (bcg_time_now_ns() > limit_ns)
            return false;
    return true;
}

static bool is_our_job(bcg_store *store)
{
    return store->mode == BCG_STORE_RECORD || !bcg_claim_is_taken(store, CLAIM_DAEMON);
}

static bool checkpoint(bcg_store *store, bool empty, int readers_ms)
{
    if (!is_our_job(store) || !bcg_upkeep_may_checkpoint(store) ||
        !wait_for_claim(store, bcg_claim_take, WRITER_WAIT_MS))
        return false;
    int usual_ms = store->timeout_ms;
    store->timeout_ms = readers_ms;
    int mode = empty ? SQLITE_CHECKPOINT_TRUNCATE : SQLITE_CHECKPOINT_PASSIVE;
    int pages = 0, moved = 0;
    int result = sqlite3_wal_checkpoint_v2(store->db, "main", mode, &pages, &moved);
    store->timeout_ms = usual_ms;
    store->wal_pages = 0;
    bcg_upkeep_after_checkpoint(store, result == SQLITE_BUSY || moved < pages);
    bcg_claim_release(store, CLAIM_WAL);
    return result == SQLITE_OK;
}

bool bcg_wal_enter(bcg_store *store, bcg_error *error)
{
    return wait_for_claim(store, bcg_claim_share, store->timeout_ms) ||
           BCG_FAIL(error, "the database %s is locked by another program; let it finish",
                    store->path);
}

void bcg_wal_leave(bcg_store *store)
{
    if (store->mode < BCG_STORE_DELETE)
        return;
    bcg_claim_release(store, CLAIM_WAL);
    bool asked = store->mode == BCG_STORE_RECORD && bcg_claim_is_taken(store, CLAIM_EMPTY_WAL);
    if (asked || store->wal_pages >= CHECKPOINT_PAGES)
        checkpoint(store, asked, READER_WAIT_MS);
}

int64_t bcg_wal_bytes(bcg_store *store)
{
    sqlite3_file *wal = NULL;
    sqlite3_int64 size = 0;
    sqlite3_file_control(store->db, "main", SQLITE_FCNTL_JOURNAL_POINTER, (void *)&wal);
    if (wal && wal->pMethods)
        wal->pMethods->xFileSize(wal, &size);
    return size;
}

bool bcg_wal_empty(bcg_store *store, int timeout_ms)
{
    if (!timeout_ms)
        return !bcg_wal_bytes(store) || checkpoint(store, true, 0);
    bcg_claim_share(store, CLAIM_EMPTY_WAL);
    int64_t limit_ns = deadline_ns(timeout_ms);
    bool empty;
    while (!(empty = !bcg_wal_bytes(store) || checkpoint(store, true, READER_WAIT_MS)) &&
           bcg_time_now_ns() < limit_ns)
        sqlite3_sleep(is_our_job(store) ? PAUSE_MS : POLL_MS);
    bcg_claim_release(store, CLAIM_EMPTY_WAL);
    return empty;
}

bool bcg_store_tidy(bcg_store *store)
{
    return bcg_wal_empty(store, 0);
}
