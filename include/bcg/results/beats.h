/* The beats that an analysis stored, for other programs. */
#ifndef BCG_RESULTS_BEATS_H
#define BCG_RESULTS_BEATS_H

#include "bcg/results/select.h"

/* The channels that have some, the best reference first.
 * channel, kind */
bcg_select *bcg_select_beat_channels(bcg_session_ref session);

/* In order. `interval` is NULL for the first, and after a gap.
 * t, interval, label */
bcg_select *bcg_select_beats(bcg_session_ref session, const char *channel, double from_s,
                             double to_s);

#endif
