/* The streams on the network, and what they say of themselves. All of it is outside input. */
#ifndef BCG_LSL_OFFERS_H
#define BCG_LSL_OFFERS_H

#include <cjson/cJSON.h>
#include <stddef.h>

#include "bcg/base/error.h"
#include "liblsl.h"

enum {
    BCG_LSL_OFFERS_MAX = 256,
    BCG_LSL_FORGET_S = 5 /* after which a stream that does not answer is no longer on offer */
};

typedef struct {
    lsl_info *items[BCG_LSL_OFFERS_MAX];
    size_t count;
} bcg_offers;

void bcg_offers_read(lsl_resolver *resolver, bcg_offers *offers);
void bcg_offers_release(bcg_offers *offers);

/* Whether it holds texts or says that it holds markers. */
bool bcg_offer_is_markers(lsl_info *info);

/* Refuses one that is past the limits. */
bool bcg_offer_check(lsl_info *info, bcg_error *error);

/* The header line for `count` channels from `first`, counted from 0. `info` is the full one, and
 * the device's station `entry` may give other names, kinds and units. */
char *bcg_offer_header(lsl_info *info, const cJSON *entry, size_t first, size_t count);

#endif
