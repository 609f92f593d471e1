/* What the daemon's store does besides writing. On any other store these do nothing. */
#ifndef BCG_STORE_UPKEEP_H
#define BCG_STORE_UPKEEP_H

#include "bcg/store/db.h"
#include "bcg/store/writer.h"

void bcg_upkeep_begin(bcg_store *store);
void bcg_upkeep_end(bcg_store *store);

/* The session that is recording, or NULL. */
void bcg_upkeep_set_writer(bcg_store *store, bcg_writer *writer);

/* Moves to the database at the store's path, if that is another by now. Fails if it cannot. */
bool bcg_upkeep_follow(bcg_store *store, bcg_error *error);

/* The same, but a running session may go on in the old file, and end there if that has a name. */
bool bcg_upkeep_before_write(bcg_store *store, bcg_error *error);
bool bcg_upkeep_before_end(bcg_store *store, bcg_error *error);

bool bcg_upkeep_may_checkpoint(bcg_store *store);
void bcg_upkeep_after_checkpoint(bcg_store *store, bool held_back);

#endif
