/* Checkpoints, which move the WAL into the database file. */
#ifndef BCG_STORE_WAL_H
#define BCG_STORE_WAL_H

#include "bcg/store/db.h"

/* Turns SQLite's own checkpoints off. */
void bcg_wal_take_over(bcg_store *store);

/* Before and after every write. The second checkpoints when it is time, and this store's job. */
bool bcg_wal_enter(bcg_store *store, bcg_error *error);
void bcg_wal_leave(bcg_store *store);

/* Empties the WAL, or has the daemon do it, and waits so long for that. */
bool bcg_wal_empty(bcg_store *store, int timeout_ms);

int64_t bcg_wal_bytes(bcg_store *store);

#endif
