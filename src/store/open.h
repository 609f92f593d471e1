/* Opening and closing a store's file, for those who must do that again on one handle. */
#ifndef BCG_STORE_OPEN_H
#define BCG_STORE_OPEN_H

#include "bcg/store/db.h"

/* A store that is like the daemon's, but does not look after its file. */
bcg_store *bcg_store_open_plain(const char *path, bcg_store_mode mode, bcg_error *error);

/* Makes a store of a new, empty file that nobody else knows of. Closing it leaves that one file. */
bcg_store *bcg_store_open_new_file(const char *path, bcg_error *error);

bool bcg_store_switch_to_wal(bcg_store *store, bcg_error *error);

#endif
