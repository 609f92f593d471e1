/* A step of few cycles, fitted whole. */
#ifndef BCG_CALIBRATION_SINE_WHOLE_H
#define BCG_CALIBRATION_SINE_WHOLE_H

#include "sine_fit.h"
#include "sweep.h"

#define SINE_UNCERTAINTY_DEVIATIONS 3.0

/* Chooses the rest of `baseline` for its shifts. The result has no spread. */
bcg_sine sine_fit_whole(bcg_wave wave, double near_hz, sine_baseline *baseline);

#endif
