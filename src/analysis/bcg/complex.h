/* The waves of an averaged BCG, and of one beat. */
#ifndef BCG_ANALYSIS_BCG_COMPLEX_H
#define BCG_ANALYSIS_BCG_COMPLEX_H

#include "bcg/analysis/average.h"

#define BCG_COMPLEX_HZ 40.0 /* the top of the BCG's band, to which waves are smoothed */

typedef enum {
    BCG_WAVE_H,
    BCG_WAVE_I,
    BCG_WAVE_J,
    BCG_WAVE_K,
    BCG_WAVE_L,
    BCG_WAVE_M,
    BCG_WAVE_N,
    BCG_WAVE_AO, /* aortic opening and closing, which only a chest sensor shows */
    BCG_WAVE_AC,
    BCG_WAVES
} bcg_wave_name;

/* Times are from the trigger. Both they and the amplitudes, which are the right way up, are NAN for
 * a wave that does not show. */
typedef struct {
    double time_s[BCG_WAVES], amplitude[BCG_WAVES];
    bool chest;   /* it looks like a chest sensor's */
    int polarity; /* -1 when the average is upside down, else 1 */
    double
        uprightness; /* how much more it looks like a BCG this way up than the other, as a ratio */
    double lead_share; /* the swing just before the time where J may lie, over that within */
} bcg_complex;

/* From this uprightness on, a shape shows which way is up. A chest sensor's never does. */
#define BCG_COMPLEX_UPRIGHT 1.2

typedef struct {
    double from_s, to_s; /* where J may lie */
    double chest_to_s;   /* and the last time for a chest sensor's first complex */
    double interval_s;   /* the usual one */
    double near_s;       /* J is known to be the peak here; else NAN */
    int polarity;        /* 0 leaves it to the shape */
} bcg_complex_search;

/* None shows unless the average stands out. */
bcg_complex bcg_complex_find(const bcg_averaged *averaged, bcg_complex_search search);

/* How much later than the average the wave has the same swing from I to J, in seconds. `place` is
 * its trigger's, and it is the same way up as the average. */
double bcg_complex_lag_s(const bcg_complex *usual, const bcg_averaged *averaged, bcg_wave wave,
                         double place);

/* The place of one beat's own wave, near where the average has it after `place`; NAN when it has
 * none there. `smooth` is the same way up as the average. */
double bcg_complex_in_beat(const bcg_complex *usual, bcg_wave_name which, bcg_wave smooth,
                           double place);

#endif
