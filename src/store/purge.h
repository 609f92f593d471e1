/* Removing hidden sessions. */
#ifndef BCG_STORE_PURGE_H
#define BCG_STORE_PURGE_H

#include "bcg/store/db.h"

/* In place of the `commits` of a hidden session that a user is deleting. */
#define BEING_DELETED "-1"

enum {
    PURGE_STEP_ROWS = 2000 /* up to 2 MB of blocks */
};

/* Removes a hidden session whose claim the caller holds, in short transactions. */
bool bcg_purge_session(bcg_store *store, int64_t session_id, bcg_error *error);

/* The same in single steps, each within the caller's transaction and of at most so many `rows`.
 * `*done` tells that there is none left. The session's row stays if a user is deleting it. */
bool bcg_purge_step(bcg_store *store, int64_t session_id, int rows, bool *done, bcg_error *error);

/* Removes the hidden sessions that nobody claims. What fails is left for the next time. */
void bcg_purge_abandoned(bcg_store *store);

/* Whether the session's deletion has begun, and is not through. */
bool bcg_purge_is_unfinished(bcg_store *store, int64_t session_id);

#endif
