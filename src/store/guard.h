/* Checksums for a user's SQL. */
#ifndef BCG_STORE_GUARD_H
#define BCG_STORE_GUARD_H

#include "bcg/store/db.h"

typedef struct bcg_guard bcg_guard;

/* Hides the views, on this connection alone, behind ones that fail where they meet damage. */
bcg_guard *bcg_guard_new(bcg_store *store, bcg_error *error);

/* Before the store is closed. */
void bcg_guard_free(bcg_guard *guard);

#endif
