/* Whether a store's path still leads to the file that it has open, as the store left it. */
#ifndef BCG_STORE_WHEREABOUTS_H
#define BCG_STORE_WHEREABOUTS_H

#include <sys/stat.h>

#include "bcg/store/db.h"

typedef enum {
    FILE_IN_PLACE,
    FILE_LACKS_WAL,  /* its -wal or its -shm is gone, or is another */
    FILE_GONE,       /* moved, removed, or replaced by another */
    FILE_OVERWRITTEN /* the same file holds another database, which our WAL would ruin */
} file_fate;

enum {
    COMPANIONS = 2 /* -wal and -shm */
};

typedef struct {
    struct stat file, companions[COMPANIONS];
    char *companion_paths[COMPANIONS];
    uint32_t content_crc, checkpoint_crc;
} whereabouts;

/* Once the store is open, and has a claim. */
void bcg_whereabouts_take(whereabouts *known, bcg_store *store);
void bcg_whereabouts_free(whereabouts *known);

/* After the store has written to the file. */
void bcg_whereabouts_note(whereabouts *known, bcg_store *store);

file_fate bcg_whereabouts_look(whereabouts *known, bcg_store *store);

/* Removes the -wal and -shm that are still the store's, which goes on using them. */
void bcg_whereabouts_unlink_companions(const whereabouts *known);

/* After an overwrite: from now on the store reads only its WAL and its cache. The other database's
 * rows could pass for ours. */
void bcg_whereabouts_disown_file(bcg_store *store);

/* Keeps in the cache what a copy of the session cannot do without, and no commit touches. */
void bcg_whereabouts_keep_cached(bcg_store *store, int64_t session_id);

#endif
