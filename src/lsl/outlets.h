/* Offers the daemon's devices and marks to the network. */
#ifndef BCG_LSL_OUTLETS_H
#define BCG_LSL_OUTLETS_H

#include "offers.h"

typedef struct bcg_outlets bcg_outlets;

/* Both texts must outlive it; `prefix` may be NULL. */
bcg_outlets *bcg_outlets_new(const char *socket, const char *prefix);
void bcg_outlets_free(bcg_outlets *outlets);

/* Takes the devices of the daemon's status, to learn which came from the network themselves. */
void bcg_outlets_follow(bcg_outlets *outlets, const cJSON *devices);

/* Passes on all that the daemon has got since the last call. */
void bcg_outlets_publish(bcg_outlets *outlets);

bool bcg_outlets_own(const bcg_outlets *outlets, lsl_info *offer);

#endif
