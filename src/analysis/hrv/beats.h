/* A series of beats or breaths, whichever channel it was found in. */
#ifndef BCG_ANALYSIS_HRV_BEATS_H
#define BCG_ANALYSIS_HRV_BEATS_H

#include <stdbool.h>

#include "bcg/base/memory.h"
#include "bcg/base/search.h"

typedef enum {
    BCG_BEAT_NORMAL,
    BCG_BEAT_ECTOPIC,
    BCG_BEAT_ARTEFACT
} bcg_beat_label;

typedef struct {
    double t_s;
    double interval_s;         /* since the one before; NAN when one may be missing */
    double height, unlikeness; /* as in bcg_peak */
    double rise_s, foot;       /* of a pulse or a breath: how long it rose, and from which value */
    bcg_beat_label label;
    bool spoiled; /* as in bcg_peak */
    bool pinned;  /* the label is a user's */
} bcg_beat;

typedef BCG_ARRAY(bcg_beat) bcg_beats;

/* How many come before this time. */
static inline size_t bcg_beats_before(bcg_beats beats, double t_s)
{
    size_t at;
    BCG_BISECT(at, beats.count, beats.items[at].t_s < t_s);
    return at;
}

/* The nearest within `reach_s`, or NULL. */
bcg_beat *bcg_beats_near(bcg_beats beats, double t_s, double reach_s);

/* Labels those that are not pinned. `leeway` multiplies the limits of a normal interval, and is 1
 * but for trying how much depends on them. Below 1, no long interval is normal. */
void bcg_beats_label(bcg_beats beats, double leeway);

/* The normal-to-normal interval that ends at this beat; NAN if it is none. */
double bcg_beats_nn_s(bcg_beats beats, size_t at);

#endif
