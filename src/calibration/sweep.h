/* A generator's sweep: finding its steps in a wave, and measuring the sine in one. */
#ifndef BCG_CALIBRATION_SWEEP_H
#define BCG_CALIBRATION_SWEEP_H

#include <math.h>

#include "bcg/analysis/wave.h"

/* Times count from the wave's first sample. Amplitudes are peak to peak, in the wave's unit. */
typedef struct {
    double from_s, to_s;
    double hz, amplitude; /* rough */
} bcg_step;

typedef BCG_ARRAY(bcg_step) bcg_steps;

/* In order of time; none unless they make a sweep. Free the items. */
bcg_steps bcg_sweep_find(bcg_wave wave);

/* The steps on which half of the channels with a sweep agree, and one at 50 Hz where a notch or
 * hum has hidden it. Free the items. */
bcg_steps bcg_sweep_agree(const bcg_steps *channels, size_t count);

/* The calibrator's frequency that this one is meant to be, or else a round figure. */
double bcg_sweep_nominal_hz(double hz);

/* Whether hum can sit on this frequency. */
bool bcg_sweep_is_mains(double hz);

typedef struct {
    double hz;
    double amplitude, spread; /* the mean and the standard deviation of the sliding fits */
    double phase;             /* of the cosine at the wave's middle, in radians */
    double uncertainty;       /* how far a moving baseline may have put the amplitude out */
} bcg_sine;

#define BCG_NO_SINE ((bcg_sine){NAN, NAN, NAN, NAN, 0})

/* The sine within about 0.4 Hz, or a fifth, of `near_hz`. BCG_NO_SINE in too short a wave. */
bcg_sine bcg_sine_measure(bcg_wave wave, double near_hz);

/* The full width at half height of the amplitude spectrum's peak, over the middle 20 s. */
double bcg_sine_peak_width_hz(bcg_wave wave, double hz);

typedef struct {
    double noise; /* RMS above 1 Hz, without spectral lines */
    double hum;   /* peak to peak; NAN if the sine is in the way */
} bcg_floor;

/* What the wave holds beside its sine. */
bcg_floor bcg_sine_floor(bcg_wave wave, double hz);

#endif
