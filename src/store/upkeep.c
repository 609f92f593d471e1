/* Following the path. A file that was moved or removed can still be read through the open handle,
 * so the running session is copied from it to the database that is now at the path, or to a new
 * one, and the handle takes that over. The old file gets what was in its WAL, and ends the session
 * as interrupted. Its -wal and -shm must go first, or SQLite would apply them to the new file.
 *
 * A process cannot have one file open with two WALs. So where the path still leads to the same
 * file, the session first goes to a spare file, and is then treated as one that was moved. Of a
 * file that was overwritten, only what is still in the WAL and the cache can be saved. */
#include "upkeep.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bcg/base/time.h"
#include "claims.h"
#include "copy.h"
#include "open.h"
#include "space.h"
#include "upgrade.h"
#include "wal.h"
#include "whereabouts.h"
#include "writer_content.h"

#define SPARE_SUFFIX "-spare"

enum {
    LARGE_WAL_BYTES = 16 << 20, /* eight times its usual most */
    UPGRADE_MS = 100,           /* a start may have to wait so long */
    /* A file that is being copied to the path is left alone until it has been still so long. */
    STILL_MS = 200,
    STILL_TRIES = 5
};

struct store_upkeep {
    whereabouts known;
    bcg_writer *writer;
    bool astray;      /* the open file, if any, is not the one at the path */
    bool unusable;    /* nor may it be written */
    char *spare_path; /* of the open file, if it is a spare */
    const char *fate;
    mode_t file_mode;
    int64_t last_session_id;
    int reserve_fd;
    bool upgraded;
    bool held_back; /* the last checkpoint was, by a reader */
    bcg_error notice;
};

static void adopt_file(bcg_store *store)
{
    struct store_upkeep *upkeep = store->upkeep;
    bcg_whereabouts_take(&upkeep->known, store);
    upkeep->astray = upkeep->unusable = upkeep->upgraded = false;
}

void bcg_upkeep_begin(bcg_store *store)
{
    store->upkeep = bcg_alloc(1, sizeof *store->upkeep);
    store->upkeep->reserve_fd = bcg_space_reserve(store->path);
    adopt_file(store);
}

static void release_reserve(struct store_upkeep *upkeep)
{
    if (upkeep->reserve_fd >= 0)
        close(upkeep->reserve_fd);
    upkeep->reserve_fd = -1;
}

void bcg_upkeep_set_writer(bcg_store *store, bcg_writer *writer)
{
    if (store->upkeep)
        store->upkeep->writer = writer;
}

bool bcg_upkeep_may_checkpoint(bcg_store *store)
{
    struct store_upkeep *upkeep = store->upkeep;
    return !upkeep ||
           (!upkeep->unusable && bcg_whereabouts_look(&upkeep->known, store) != FILE_OVERWRITTEN);
}

void bcg_upkeep_after_checkpoint(bcg_store *store, bool held_back)
{
    if (!store->upkeep)
        return;
    bcg_whereabouts_note(&store->upkeep->known, store);
    store->upkeep->held_back = held_back;
}

/* Gives the store the other's file, and closes its own. */
static void take_over(bcg_store *store, bcg_store *other)
{
    bcg_store old = *store;
    *store = *other;
    *other = old;
    other->path = store->path;
    other->upkeep = NULL;
    store->path = old.path;
    store->upkeep = old.upkeep;
    /* SQLite's callbacks hold the handles' addresses. */
    bcg_db_wait_for_locks(store);
    bcg_wal_take_over(store);
    bcg_db_wait_for_locks(other);
    sqlite3_db_config(other->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    bcg_store_close(other);
}

/* SQLite would leave out the group's right to write. */
static void create_file(const char *path, mode_t mode)
{
    int descriptor = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    if (descriptor < 0)
        return;
    fchmod(descriptor, mode);
    close(descriptor);
}

static bool carry_session(bcg_store *store, bcg_store *to, copy_result *copy, bcg_error *error)
{
    bcg_writer *writer = store->upkeep->writer;
    return !writer || bcg_copy_session(store, writer->session_id, to, COPY_RUNNING, copy, error);
}

static void renumber(struct store_upkeep *upkeep, const copy_result *copy)
{
    if (upkeep->writer)
        bcg_writer_follow_copy(upkeep->writer, copy->session_id, copy->channel_id_step);
}

static void remove_spare(char *path)
{
    static const char *const suffixes[] = {"", "-wal", "-shm"};
    for (size_t i = 0; path && i < BCG_COUNT(suffixes); i++) {
        char *part = bcg_format("%s%s", path, suffixes[i]);
        unlink(part);
        free(part);
    }
    free(path);
}

/* Leaves the file for a spare one, which is kept if the daemon dies before it is done with it. */
static bool move_to_spare(bcg_store *store, bcg_error *error)
{
    struct store_upkeep *upkeep = store->upkeep;
    char *path = bcg_format("%s" SPARE_SUFFIX "-%" PRId64, store->path, bcg_time_wall_ns());
    create_file(path, upkeep->file_mode);
    bcg_store *spare = bcg_store_open_plain(path, BCG_STORE_RECORD, error);
    copy_result copy;
    if (!spare || !carry_session(store, spare, &copy, error)) {
        bcg_store_close(spare);
        remove_spare(path);
        return false;
    }
    take_over(store, spare);
    renumber(upkeep, &copy);
    adopt_file(store);
    upkeep->astray = true;
    upkeep->spare_path = path;
    return true;
}

static bool wait_until_still(const char *path, bcg_error *error)
{
    struct stat before, now;
    for (int i = 0; i < STILL_TRIES && stat(path, &before) == 0; i++) {
        int64_t changed_ns = before.st_ctim.tv_sec * BCG_SECOND_NS + before.st_ctim.tv_nsec;
        if (llabs(bcg_time_wall_ns() - changed_ns) > STILL_MS * BCG_MILLISECOND_NS)
            return true;
        sqlite3_sleep(STILL_MS);
        if (stat(path, &now) == 0 && now.st_size == before.st_size &&
            memcmp(&now.st_ctim, &before.st_ctim, sizeof now.st_ctim) == 0)
            return true;
    }
    return access(path, F_OK) != 0 ||
           BCG_FAIL(error, "another program is still writing %s; let it finish", path);
}

/* Sessions then go on from the old file's numbers. */
static bool pass_on_numbers(bcg_store *to, int64_t last_session_id, bcg_error *error)
{
    const db_value *last = DB_VALUES(DB_INT(last_session_id));
    return bcg_db_begin(to, true, error) &&
           bcg_db_end(
               to,
               bcg_db_run(to,
                          "UPDATE sqlite_sequence SET seq = max(seq, ?)"
                          " WHERE name = 'stored_sessions'",
                          last, error) &&
                   (sqlite3_changes(to->db) ||
                    bcg_db_run(to, "INSERT INTO sqlite_sequence VALUES('stored_sessions', ?)", last,
                               error)),
               error);
}

static void leave_old_file(bcg_store *store)
{
    static const char interrupt[] = "UPDATE stored_sessions SET state = 'interrupted', resume = 0,"
                                    " ended_by = 'moved' WHERE state = 'recording'";
    bcg_error ignored;
    if (store->upkeep->writer && bcg_db_begin(store, true, &ignored))
        bcg_db_end(store, bcg_db_run(store, interrupt, NULL, &ignored), &ignored);
    bcg_wal_empty(store, store->timeout_ms);
}

static bool move_to_path(bcg_store *store, bcg_error *error)
{
    struct store_upkeep *upkeep = store->upkeep;
    if (!wait_until_still(store->path, error))
        return false;
    create_file(store->path, upkeep->file_mode);
    bcg_store *found = bcg_store_open_plain(store->path, BCG_STORE_RECORD, error);
    copy_result copy = {0};
    if (!found || !carry_session(store, found, &copy, error)) {
        bcg_store_close(found);
        return false;
    }
    pass_on_numbers(found, upkeep->last_session_id, error);
    leave_old_file(store);
    take_over(store, found);
    renumber(upkeep, &copy);
    adopt_file(store);
    remove_spare(upkeep->spare_path);
    upkeep->spare_path = NULL;
    bcg_error_set(&upkeep->notice, "the database %s %s; recording goes on at that path",
                  store->path, upkeep->fate);
    if (upkeep->writer)
        bcg_error_set(&upkeep->notice, "%s, where the running session is number %" PRId64,
                      upkeep->notice.message, copy.session_id);
    return true;
}

static void go_astray(bcg_store *store, file_fate fate)
{
    struct store_upkeep *upkeep = store->upkeep;
    bcg_error ignored;
    upkeep->astray = true;
    upkeep->unusable = fate == FILE_OVERWRITTEN;
    upkeep->fate = fate == FILE_GONE          ? "was moved, removed or replaced"
                   : fate == FILE_OVERWRITTEN ? "was overwritten"
                                              : "has lost its -wal or -shm file";
    upkeep->file_mode = upkeep->known.file.st_mode & ACCESSPERMS;
    if (upkeep->unusable)
        bcg_whereabouts_disown_file(store);
    bcg_db_integer(store, "SELECT seq FROM sqlite_sequence WHERE name = 'stored_sessions'", NULL,
                   &upkeep->last_session_id, &ignored);
    bcg_whereabouts_unlink_companions(&upkeep->known);
}

static bool follow(bcg_store *store, bcg_error *error)
{
    struct store_upkeep *upkeep = store->upkeep;
    file_fate fate = bcg_whereabouts_look(&upkeep->known, store);
    if (fate == FILE_IN_PLACE && !upkeep->astray)
        return true;
    if (!upkeep->astray || (fate == FILE_OVERWRITTEN && !upkeep->unusable))
        go_astray(store, fate);
    /* From now on no other program sees the WAL, so it is kept empty. */
    bool whole = upkeep->unusable || bcg_wal_empty(store, store->timeout_ms);
    if (!whole && fate != FILE_GONE)
        return BCG_FAIL(error, "another program is in the middle of reading it; close that");
    return ((fate == FILE_GONE && !upkeep->unusable) || move_to_spare(store, error)) &&
           move_to_path(store, error);
}

bool bcg_upkeep_follow(bcg_store *store, bcg_error *error)
{
    return !store->upkeep || follow(store, error) ||
           BCG_FAIL(error, "the database %s %s, and recording cannot go on at that path: %s",
                    store->path, store->upkeep->fate, error->message);
}

/* A deletion on a full disk gets the reserve, and all the space that it frees. */
static bool is_room_needed(bcg_store *store)
{
    bool needed = bcg_claim_is_taken(store, CLAIM_ROOM);
    if (needed)
        release_reserve(store->upkeep);
    return needed;
}

bool bcg_upkeep_before_write(bcg_store *store, bcg_error *error)
{
    if (!store->upkeep)
        return true;
    if (!bcg_upkeep_follow(store, error) && store->upkeep->unusable)
        return false;
    return !is_room_needed(store) ||
           BCG_FAIL(error, "the disk of the database %s is full; a deletion is making room",
                    store->path);
}

bool bcg_upkeep_before_end(bcg_store *store, bcg_error *error)
{
    struct stat open_file;
    return bcg_upkeep_follow(store, error) ||
           (!store->upkeep->unusable && !store->upkeep->spare_path &&
            fstat(store->claim_fd, &open_file) == 0 && open_file.st_nlink > 0);
}

void bcg_upkeep_end(bcg_store *store)
{
    struct store_upkeep *upkeep = store->upkeep;
    if (!upkeep)
        return;
    release_reserve(upkeep);
    /* SQLite leaves the WAL of a moved file alone, and would put ours into an overwritten one. */
    file_fate fate = bcg_whereabouts_look(&upkeep->known, store);
    if (fate != FILE_IN_PLACE) {
        bcg_wal_empty(store, 0);
        bcg_whereabouts_unlink_companions(&upkeep->known);
        sqlite3_db_config(store->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    }
    bcg_whereabouts_free(&upkeep->known);
    free(upkeep->spare_path);
    free(upkeep);
    store->upkeep = NULL;
}

void bcg_store_maintain(bcg_store *store, bcg_store_upkeep *report)
{
    struct store_upkeep *upkeep = store->upkeep;
    bcg_error ignored;
    report->homeless = !bcg_upkeep_follow(store, &report->warning);
    report->notice = upkeep->notice;
    upkeep->notice.message[0] = '\0';
    if (report->homeless)
        return;
    if (!is_room_needed(store) && upkeep->reserve_fd < 0)
        upkeep->reserve_fd = bcg_space_reserve(store->path);
    if (!upkeep->writer && !upkeep->upgraded)
        bcg_upgrade_run(store, UPGRADE_MS, &upkeep->upgraded, &ignored);
    if (upkeep->writer) {
        bcg_whereabouts_keep_cached(store, upkeep->writer->session_id);
        bcg_wal_leave(store);
    } else {
        bcg_store_tidy(store);
    }
    report->wal_bytes = bcg_wal_bytes(store);
    report->warning.message[0] = '\0';
    if (report->wal_bytes > LARGE_WAL_BYTES && upkeep->held_back)
        bcg_error_set(&report->warning,
                      "the WAL of the database %s has grown to %" PRId64 " MB, since a program "
                      "keeps a query or a transaction open on it; close that program",
                      store->path, report->wal_bytes >> 20);
}
