/* Removing hidden sessions. */
#ifndef BCG_STORE_PURGE_H
#define BCG_STORE_PURGE_H

#include "bcg/store/db.h"

/* Removes a hidden session whose claim the caller holds, in short transactions. */
bool bcg_purge_session(bcg_store *store, int64_t session_id, bcg_error *error);

/* Removes the hidden sessions that nobody claims. What fails is left for the next time. */
void bcg_purge_abandoned(bcg_store *store);

#endif
