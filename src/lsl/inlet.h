/* Carries one stream to one of the daemon's devices, on a thread of its own. */
#ifndef BCG_LSL_INLET_H
#define BCG_LSL_INLET_H

#include "offers.h"

typedef struct bcg_inlet bcg_inlet;

/* `entry` is the device's in the station file. It is copied, as is `info`. */
bcg_inlet *bcg_inlet_start(const char *socket, const cJSON *entry, lsl_info *info);
void bcg_inlet_stop(bcg_inlet *inlet);

/* It ends by itself when the daemon closes its feed, or the stream is lost for good. */
bool bcg_inlet_has_ended(const bcg_inlet *inlet);

/* Says whether a stream of its name is still on offer, which goes on record. */
void bcg_inlet_set_offered(bcg_inlet *inlet, bool offered);

/* Whether its sender has left, and nothing comes. */
bool bcg_inlet_is_forsaken(const bcg_inlet *inlet, const bcg_offers *offers);

#endif
