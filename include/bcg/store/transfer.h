/* Sessions from one database to another, exactly: with their samples, events, settings, results and
 * corrections. A damaged one is refused, and one that is recording arrives as `interrupted`. */
#ifndef BCG_STORE_TRANSFER_H
#define BCG_STORE_TRANSFER_H

#include <stddef.h>

#include "bcg/store/store.h"

/* Makes a database at `path` that has these sessions, under their own numbers. It appears whole or
 * not at all, and replaces a file only if `force`. */
bool bcg_transfer_export(bcg_store *store, const int64_t *session_ids, size_t count,
                         const char *path, bool force, bcg_error *error);

/* Whether the file starts like an SQLite database, ours or not. */
bool bcg_transfer_is_database(const char *path);

/* The first session with this uuid that is no shorter; 0 if there is none. */
bool bcg_transfer_find_twin(bcg_store *store, const char *uuid, double duration_s, int64_t *twin_id,
                            bcg_error *error);

/* For a session that is still being written, and is known by its content. */
bool bcg_transfer_set_uuid(bcg_store *store, int64_t session_id, const char *uuid,
                           bcg_error *error);

/* Adds every session of the database at `path` under a new number, and visits each. One that the
 * store has already, and no shorter, is left out, and `new_id` is then the one that it has. */
bool bcg_transfer_import(bcg_store *store, const char *path,
                         void (*visit)(void *context, int64_t old_id, int64_t new_id,
                                       bool already_there),
                         void *context, bcg_error *error);

#endif
