#include "space.h"

#include <fcntl.h>
#include <libgen.h>
#include <linux/magic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/vfs.h>
#include <unistd.h>

enum {
    RESERVE_BYTES = 4 << 20, /* twice what a checkpoint may add to the file */
    RESERVE_SHARE = 8,       /* and no more than this part of what is free */
    LEAST_RESERVE_BYTES = 64 << 10,
    BLOCK_BYTES = 4096,
    PIECE_BYTES = 1 << 20,
    BUSY_TRIES = 200,
    BUSY_PAUSE_MS = 10,
    CHECKPOINT_LOCK = 1 /* in "The WAL-Index File Format" of SQLite's manual */
};

static int64_t free_bytes(int descriptor)
{
    struct statfs disk;
    return fstatfs(descriptor, &disk) == 0 ? (int64_t)disk.f_bavail * disk.f_bsize : INT64_MAX;
}

int bcg_space_reserve(const char *database_path)
{
    char *path = bcg_strdup(database_path);
    int descriptor = open(dirname(path), O_TMPFILE | O_WRONLY | O_CLOEXEC, S_IRUSR | S_IWUSR);
    free(path);
    if (descriptor < 0)
        return -1;
    int64_t bytes = free_bytes(descriptor) / RESERVE_SHARE;
    if (bytes >= LEAST_RESERVE_BYTES &&
        fallocate(descriptor, FALLOC_FL_KEEP_SIZE, 0,
                  bytes < RESERVE_BYTES ? bytes : RESERVE_BYTES) == 0)
        return descriptor;
    close(descriptor);
    return -1;
}

int64_t bcg_space_free_bytes(bcg_store *store)
{
    return free_bytes(store->claim_fd);
}

bool bcg_space_overwrites_in_place(bcg_store *store)
{
    static const uint32_t zfs = 0x2fc12fc1, bcachefs = 0xca451a4e;
    struct statfs disk;
    if (fstatfs(store->claim_fd, &disk) != 0)
        return false;
    uint32_t type = (uint32_t)disk.f_type;
    return type != BTRFS_SUPER_MAGIC && type != XFS_SUPER_MAGIC && type != F2FS_SUPER_MAGIC &&
           type != NFS_SUPER_MAGIC && type != zfs && type != bcachefs;
}

/* False at the end of the file. */
static bool punch_zeros(int descriptor, off_t at, uint8_t *piece)
{
    static const uint8_t zeros[BLOCK_BYTES];
    ssize_t size = pread(descriptor, piece, PIECE_BYTES, at);
    for (ssize_t from = 0, to = 0; to < size; from = to += BLOCK_BYTES) {
        while (to + BLOCK_BYTES <= size && memcmp(piece + to, zeros, BLOCK_BYTES) == 0)
            to += BLOCK_BYTES;
        if (to > from)
            fallocate(descriptor, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, at + from, to - from);
    }
    return size == PIECE_BYTES;
}

/* Nobody may write a block between the look at it and the punch. In WAL mode that takes the lock of
 * checkpoints, and else any transaction. */
void bcg_space_give_back(bcg_store *store)
{
    bcg_error ignored;
    sqlite3_file *file = NULL;
    sqlite3_file_control(store->db, "main", SQLITE_FCNTL_FILE_POINTER, (void *)&file);
    uint8_t *piece = bcg_alloc(PIECE_BYTES, 1);
    bool more = true;
    int busy = 0;
    for (off_t at = 0; more; at += PIECE_BYTES) {
        int64_t shared = 0;
        more = bcg_db_script(store, "BEGIN; SELECT 1 FROM stored_sessions LIMIT 1", &ignored) &&
               bcg_db_integer(store,
                              "SELECT journal_mode = 'wal' AND locking_mode = 'normal'"
                              " FROM pragma_journal_mode, pragma_locking_mode",
                              NULL, &shared, &ignored);
        bool locked =
            shared && file->pMethods->xShmLock(file, CHECKPOINT_LOCK, 1,
                                               SQLITE_SHM_LOCK | SQLITE_SHM_EXCLUSIVE) == SQLITE_OK;
        if (more && (locked || !shared))
            more = punch_zeros(store->claim_fd, at, piece);
        else if (more && ++busy < BUSY_TRIES && sqlite3_sleep(BUSY_PAUSE_MS))
            at -= PIECE_BYTES;
        else
            more = false;
        if (locked)
            file->pMethods->xShmLock(file, CHECKPOINT_LOCK, 1,
                                     SQLITE_SHM_UNLOCK | SQLITE_SHM_EXCLUSIVE);
        bcg_db_script(store, "ROLLBACK", &ignored);
    }
    free(piece);
}
