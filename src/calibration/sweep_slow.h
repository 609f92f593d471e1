#ifndef BCG_CALIBRATION_SWEEP_SLOW_H
#define BCG_CALIBRATION_SWEEP_SLOW_H

#include "sweep.h"

#define FAST_FROM_HZ 2.4

/* Adds the slow steps that lie between the fast ones in `steps`, which are in order. `usual` is the
 * amplitude of those, or 0. */
void sweep_add_slow(bcg_wave wave, double usual, bcg_steps *steps);

bool sweep_is_standard(double hz);
void sweep_sort(bcg_steps *steps);

/* The median length; NAN if there is no step. */
double sweep_usual_s(const bcg_steps *steps);

#endif
