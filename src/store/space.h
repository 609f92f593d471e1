/* Room on the database's disk. A deletion needs some for its WAL before it can free any. */
#ifndef BCG_STORE_SPACE_H
#define BCG_STORE_SPACE_H

#include "bcg/store/db.h"

/* Holds a few megabytes in a file without a name, until the descriptor is closed; -1 if it cannot.
 */
int bcg_space_reserve(const char *database_path);

int64_t bcg_space_free_bytes(bcg_store *store);

/* Gives the file system the blocks of the database file that are all zeros, as deleted pages are.
 * The file's size and content stay the same. */
void bcg_space_give_back(bcg_store *store);

/* Whether the file system overwrites a block in place, and so can do it when it is full. */
bool bcg_space_overwrites_in_place(bcg_store *store);

#endif
