/* Beats laid over one another. Everything is fed wave by wave and takes bounded memory. */
#ifndef BCG_ANALYSIS_AVERAGE_H
#define BCG_ANALYSIS_AVERAGE_H

#include "bcg/analysis/wave.h"

/* What is cut out around each trigger. The caller bounds its length; neither time is negative. */
typedef struct {
    double before_s, after_s;
} bcg_window;

/* Whether the window around `place` lies wholly inside the wave. */
bool bcg_window_fits(bcg_window window, bcg_wave wave, double place);

typedef struct bcg_average bcg_average;

/* Point i lies (i - trigger) / mean.rate_hz seconds after the trigger. */
typedef struct {
    size_t beats;
    size_t trigger;
    bcg_wave mean;        /* zeros without beats */
    const double *spread; /* the beats' standard deviation at each point; zeros below two beats */
    double noise;         /* what is left of that in the mean, as RMS; NAN below two beats */
    double snr_db;        /* the mean's power over that noise's; NAN when it has no value */
    bool stands_out;      /* false: "no usable BCG here" */
} bcg_averaged;

/* The points are `rate_hz` apart, whatever the rate of the waves that are added. */
bcg_average *bcg_average_new(double rate_hz, bcg_window window);
void bcg_average_free(bcg_average *average);

/* Adds the window around `place`, less its own mean. False, adding nothing, unless it fits. Filter
 * breathing out of the wave first. */
bool bcg_average_add(bcg_average *average, bcg_wave wave, double place);

/* Adds the window that was last added to `other`, which has the same rate and window. */
void bcg_average_add_again(bcg_average *average, const bcg_average *other);

/* The arrays are valid until the next call with this average. */
bcg_averaged bcg_average_result(bcg_average *average);

/* The median at each point. It keeps every beat, so add no more than a few hundred. */
typedef struct bcg_median_beat bcg_median_beat;

bcg_median_beat *bcg_median_beat_new(double rate_hz, bcg_window window);
void bcg_median_beat_free(bcg_median_beat *median);
bool bcg_median_beat_add(bcg_median_beat *median, bcg_wave wave, double place);

/* Of the beats added from share `from` to share `to` of them. Empty without beats, and valid until
 * the next call. Sets the trigger's place in it. */
bcg_wave bcg_median_beat_result(bcg_median_beat *median, double from, double to,
                                double *trigger_place);

enum {
    BCG_MOVEMENT_MEMORY = 1024 /* beats */
};

/* One channel's latest excursions. Starts zeroed. */
typedef struct {
    double excursions[BCG_MOVEMENT_MEMORY];
    size_t seen;
} bcg_movement;

/* Sets `moved[i]` for each of the `count` triggers: whether the BCG moves far more in its window
 * than is usual in this wave and those before it. Filter breathing out first. */
void bcg_movement_find(bcg_movement *movement, bcg_wave bcg, bcg_window window,
                       const double *places, size_t count, bool *moved);

#endif
