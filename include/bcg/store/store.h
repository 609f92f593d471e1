/* A database of sessions. A handle belongs to one thread at a time. */
#ifndef BCG_STORE_STORE_H
#define BCG_STORE_STORE_H

#include <stdint.h>

#include "bcg/base/error.h"

typedef struct bcg_store bcg_store;

typedef enum {
    BCG_STORE_READ,   /* needs read access alone */
    BCG_STORE_CHECK,  /* the same, even if it is cut short or its views are damaged */
    BCG_STORE_DELETE, /* for the deleting functions alone; needs no room on the disk */
    BCG_STORE_CHANGE, /* a database that exists */
    BCG_STORE_CREATE, /* makes it if it does not */
    BCG_STORE_RECORD  /* the same, for the daemon: refuses a second one, and finalises the
                         sessions that a dead one left as `interrupted` */
} bcg_store_mode;

/* A foreign or newer database is refused untouched. An older one is migrated, but for reading. */
bcg_store *bcg_store_open(const char *path, bcg_store_mode mode, bcg_error *error);
void bcg_store_close(bcg_store *store);

/* The session that a user's ID names: a number or "last". */
bool bcg_store_find_session(bcg_store *store, const char *id, int64_t *session_id,
                            bcg_error *error);

typedef struct {
    int64_t wal_bytes;
    bool homeless;     /* the path leads to no usable database, so no session can begin */
    bcg_error warning; /* empty, or what is amiss for as long as it is: that, or a large WAL */
    bcg_error notice;  /* empty, or what has happened since the last call, for the log */
} bcg_store_upkeep;

/* For the daemon's store, after each write and at least once a second. It follows a database that
 * was moved, checkpoints for every program, and between sessions adds checksums to old ones. */
void bcg_store_maintain(bcg_store *store, bcg_store_upkeep *report);

/* Moves the WAL into the database file and empties it, without waiting. False while a reader is in
 * the way, or if that is another program's job. Finishing a session does this too. */
bool bcg_store_tidy(bcg_store *store);

/* Like bcg_store_find_session, but it refuses one that is recording, and also finds one whose
 * deletion was cut short. `*about` tells a user which it is; free it. */
bool bcg_store_find_to_delete(bcg_store *store, const char *id, int64_t *session_id, char **about,
                              bcg_error *error);

/* Removes a session and its results, and their bytes from the file and the WAL. A recording goes on
 * beside it. On a disk that is full or nearly so, the space goes back to the file system. If this
 * fails or is cut short, a second call finishes the job. */
bool bcg_store_delete(bcg_store *store, int64_t session_id, bcg_error *error);

#endif
