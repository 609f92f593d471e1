/* In WAL mode only a checkpoint writes to the database file, and every checkpoint, by whichever
 * program, shows in the WAL's index. So a file that has changed while the index has not was
 * overwritten. */
#include "whereabouts.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

enum {
    /* From "The WAL-Index File Format" in SQLite's manual. */
    INDEX_REGION_BYTES = 32768,
    INDEX_SALT_WORD = 8,
    INDEX_BACKFILL_WORD = 24,
    INDEX_ATTEMPTED_WORD = 32,
    /* The start of the file has the root of every table. */
    COMPARED_PIECES = 32,
    PIECE_BYTES = 8192
};

static bool is_same_file(const char *path, const struct stat *ours)
{
    struct stat found;
    return stat(path, &found) == 0 && found.st_dev == ours->st_dev && found.st_ino == ours->st_ino;
}

static uint32_t crc_of_content(const bcg_store *store, off_t size)
{
    uLong crc = crc32(0, (const Bytef *)&size, sizeof size);
    for (off_t i = 0; i <= COMPARED_PIECES; i++) {
        Bytef piece[PIECE_BYTES];
        off_t at = i < COMPARED_PIECES ? i * PIECE_BYTES : size - PIECE_BYTES;
        ssize_t count = pread(store->claim_fd, piece, sizeof piece, at);
        crc = count > 0 ? crc32(crc, piece, (uInt)count) : crc;
    }
    return (uint32_t)crc;
}

/* Changes with every checkpoint; 0 while one is under way, or if the index cannot be seen. */
static uint32_t crc_of_checkpoints(const bcg_store *store)
{
    sqlite3_file *file = NULL;
    volatile void *region = NULL;
    sqlite3_file_control(store->db, "main", SQLITE_FCNTL_FILE_POINTER, (void *)&file);
    if (file->pMethods->xShmMap(file, 0, INDEX_REGION_BYTES, 0, &region) != SQLITE_OK || !region)
        return 0;
    const volatile uint32_t *index = region;
    uint32_t words[] = {index[INDEX_BACKFILL_WORD], index[INDEX_SALT_WORD],
                        index[INDEX_SALT_WORD + 1]};
    if (index[INDEX_ATTEMPTED_WORD] != words[0])
        return 0;
    return (uint32_t)crc32(0, (const Bytef *)words, sizeof words) | 1;
}

void bcg_whereabouts_note(whereabouts *known, bcg_store *store)
{
    known->checkpoint_crc = crc_of_checkpoints(store);
    fstat(store->claim_fd, &known->file);
    known->content_crc = crc_of_content(store, known->file.st_size);
}

void bcg_whereabouts_take(whereabouts *known, bcg_store *store)
{
    static const char *const suffixes[COMPANIONS] = {"-wal", "-shm"};
    bcg_whereabouts_free(known);
    for (size_t i = 0; i < COMPANIONS; i++) {
        known->companion_paths[i] =
            bcg_format("%s%s", sqlite3_db_filename(store->db, "main"), suffixes[i]);
        stat(known->companion_paths[i], &known->companions[i]);
    }
    bcg_whereabouts_note(known, store);
}

void bcg_whereabouts_free(whereabouts *known)
{
    for (size_t i = 0; i < COMPANIONS; i++)
        free(known->companion_paths[i]);
    *known = (whereabouts){0};
}

static bool is_overwritten(whereabouts *known, bcg_store *store)
{
    uint32_t before = crc_of_checkpoints(store);
    struct stat now;
    if (fstat(store->claim_fd, &now) != 0)
        return false;
    if (now.st_size == known->file.st_size &&
        memcmp(&now.st_mtim, &known->file.st_mtim, sizeof now.st_mtim) == 0) {
        known->checkpoint_crc = before;
        return false;
    }
    bool changed = crc_of_content(store, now.st_size) != known->content_crc;
    if (changed && before && before == known->checkpoint_crc && before == crc_of_checkpoints(store))
        return true;
    bcg_whereabouts_note(known, store);
    return false;
}

file_fate bcg_whereabouts_look(whereabouts *known, bcg_store *store)
{
    if (is_overwritten(known, store))
        return FILE_OVERWRITTEN;
    if (!is_same_file(store->path, &known->file))
        return FILE_GONE;
    for (size_t i = 0; i < COMPANIONS; i++)
        if (!is_same_file(known->companion_paths[i], &known->companions[i]))
            return FILE_LACKS_WAL;
    return FILE_IN_PLACE;
}

void bcg_whereabouts_unlink_companions(const whereabouts *known)
{
    for (size_t i = 0; i < COMPANIONS; i++)
        if (is_same_file(known->companion_paths[i], &known->companions[i]))
            unlink(known->companion_paths[i]);
}

static int read_zeros(sqlite3_file *file, void *bytes, int size, sqlite3_int64 at)
{
    (void)file, (void)at;
    memset(bytes, 0, (size_t)size);
    return SQLITE_OK;
}

void bcg_whereabouts_disown_file(bcg_store *store)
{
    static sqlite3_io_methods blind;
    sqlite3_file *file = NULL;
    sqlite3_file_control(store->db, "main", SQLITE_FCNTL_FILE_POINTER, (void *)&file);
    blind = *file->pMethods;
    blind.xRead = read_zeros;
    file->pMethods = &blind;
    /* Or those zeros would push the real pages out. */
    bcg_db_script(store, "PRAGMA cache_size = -65536", &(bcg_error){""});
}

void bcg_whereabouts_keep_cached(bcg_store *store, int64_t session_id)
{
    bcg_db_run(store,
               "SELECT crc, (SELECT seq FROM sqlite_sequence), (SELECT crc FROM"
               " stored_late_checksums WHERE session_id = ?1) FROM stored_details"
               " WHERE session_id = ?1",
               DB_VALUES(DB_INT(session_id)), &(bcg_error){""});
}
