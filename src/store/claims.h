/* Claims say who is at work on a database, and end with their process: the daemon holds one, and so
 * does whoever is writing or deleting a hidden session. */
#ifndef BCG_STORE_CLAIMS_H
#define BCG_STORE_CLAIMS_H

#include "bcg/store/db.h"

/* A session's claim has the session's id. */
enum {
    CLAIM_DAEMON = 0,
    CLAIM_WAL = -1,       /* shared by those who write, and taken for a checkpoint */
    CLAIM_EMPTY_WAL = -2, /* shared by those who wait for the daemon to empty the WAL */
    CLAIM_ROOM = -3       /* shared by those who delete a session on a full disk */
};

/* Before a store's SQLite handle is opened, and after it is closed. */
void bcg_claims_enter(bcg_store *store);
void bcg_claims_leave(bcg_store *store);

/* False if another store has it. */
bool bcg_claim_take(bcg_store *store, int64_t claim);
bool bcg_claim_share(bcg_store *store, int64_t claim);
void bcg_claim_release(bcg_store *store, int64_t claim);
bool bcg_claim_is_taken(bcg_store *store, int64_t claim);

#endif
