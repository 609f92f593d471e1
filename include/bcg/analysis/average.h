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

/* The arrays are valid until the next call with this average. */
bcg_averaged bcg_average_result(bcg_average *average);

/* The median at each point, of at most a few hundred beats taken evenly from all that are added. */
typedef struct bcg_median_beat bcg_median_beat;

bcg_median_beat *bcg_median_beat_new(double rate_hz, bcg_window window);
void bcg_median_beat_free(bcg_median_beat *median);
bool bcg_median_beat_add(bcg_median_beat *median, bcg_wave wave, double place);

/* Empty without beats, and valid until the next call. Sets the trigger's place in it. */
bcg_wave bcg_median_beat_result(bcg_median_beat *median, double *trigger_place);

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

typedef enum {
    BCG_WAVE_H,
    BCG_WAVE_I,
    BCG_WAVE_J,
    BCG_WAVE_K,
    BCG_WAVE_L,
    BCG_WAVE_M,
    BCG_WAVE_N,
    BCG_WAVES
} bcg_wave_name;

#define BCG_WAVE_LETTERS "HIJKLMN"

/* Times are from the trigger. Both are NAN for a wave that does not show. */
typedef struct {
    double time_s[BCG_WAVES], amplitude[BCG_WAVES];
} bcg_complex;

/* Where J may lie after an R peak, and around the peak of the finger pleth. */
#define BCG_J_FROM_R_S 0.03
#define BCG_J_TO_R_S 0.40
#define BCG_J_FROM_PLETH_S (-0.45)
#define BCG_J_TO_PLETH_S 0.03

/* The waves of an average, with J between these times from the trigger. None shows unless the
 * average stands out. At a fast heart rate, keep the span shorter than one beat. */
bcg_complex bcg_complex_find(const bcg_averaged *averaged, double j_from_s, double j_to_s);

/* One beat's own I or J (or other wave) near the average's, in seconds from its trigger at `place`;
 * NAN when it has none there. `amplitude` may be NULL. */
double bcg_complex_in_beat(const bcg_complex *usual, bcg_wave_name which, bcg_wave bcg,
                           double place, double *amplitude);

#endif
