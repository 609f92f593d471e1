/* One least-squares fit of a sine on a moving baseline. */
#ifndef BCG_CALIBRATION_SINE_FIT_H
#define BCG_CALIBRATION_SINE_FIT_H

#include <complex.h>

#include "bcg/analysis/wave.h"

#define SINE_SLOW_HZ 1.5 /* below this a baseline moves much like the sine */

typedef BCG_ARRAY(size_t) sine_shifts; /* the first sample after each sudden shift, in order */

enum {
    SINE_MOST_POWERS = 7,
    SINE_MOST_TONES = 3
};

typedef struct {
    sine_shifts shifts;
    size_t powers;    /* of the drift's polynomial, from 1 */
    double decay_s;   /* the high-pass's time constant */
    bool settles;     /* from the window's start */
    bool shifts_fade; /* they came before the high-pass */
    size_t tones;     /* other sines */
    double tones_hz[SINE_MOST_TONES];
} sine_baseline;

typedef struct {
    double complex phasor; /* peak size, and the cosine's phase at the wave's middle */
    double residual;       /* weighted sum of squares */
    double leverage;       /* the variance of the peak size, in white noise of variance 1 */
    size_t terms;
    bool shifted; /* a shift lies within the window */
} sine_fit;

sine_shifts sine_find_shifts(bcg_wave wave, double hz);
sine_fit sine_fit_window(bcg_wave wave, size_t first, size_t count, double hz,
                         const sine_baseline *baseline);

#endif
