/* The slow half of a migration from schema 1: checksums and `missing_s` for the sessions that were
 * there. They read the same before, during and after it. */
#ifndef BCG_STORE_UPGRADE_H
#define BCG_STORE_UPGRADE_H

#include "bcg/store/db.h"

/* Works in short transactions, for about so long. `*done` tells whether nothing is left. */
bool bcg_upgrade_run(bcg_store *store, int for_ms, bool *done, bcg_error *error);

/* All of it for one session, which may be hidden. */
bool bcg_upgrade_session(bcg_store *store, int64_t session_id, bcg_error *error);

#endif
