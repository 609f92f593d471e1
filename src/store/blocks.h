/* Adds a channel's values to its blocks. */
#ifndef BCG_STORE_BLOCKS_H
#define BCG_STORE_BLOCKS_H

#include "batch_content.h"
#include "bcg/store/db.h"

/* Within the caller's transaction. */
bool bcg_blocks_append(bcg_store *store, int64_t channel_id, const batch_channel *channel,
                       bcg_error *error);

#endif
