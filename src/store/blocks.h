/* Adds a channel's values to its blocks. */
#ifndef BCG_STORE_BLOCKS_H
#define BCG_STORE_BLOCKS_H

#include "batch_content.h"
#include "bcg/store/db.h"

/* A channel's values after a commit. All zeros is one without any. */
typedef struct {
    int64_t count, refused;
    int64_t runs;           /* stretches without a hole */
    int64_t run_first, end; /* the last of them */
    const char *refusal;    /* why values of this commit were left out; NULL: none were */
} values_state;

/* Within the caller's transaction. */
bool bcg_blocks_append(bcg_store *store, int64_t channel_id, const batch_channel *channel,
                       values_state *state, bcg_error *error);

#endif
