/* The detectors. Each appends to `found`, and finds nothing in a flat line, noise, mains hum or a
 * wave too short to judge. */
#ifndef BCG_ANALYSIS_DETECT_H
#define BCG_ANALYSIS_DETECT_H

#include "bcg/analysis/wave.h"

/* R peaks, of either polarity. */
void bcg_detect_r_peaks(bcg_wave ecg, bcg_peaks *found);

/* A copy of the samples, to be freed, with the mains notched out only if there is hum. */
double *bcg_ecg_without_hum(bcg_wave ecg);

/* The systolic peak of each pulse; its height is above the foot before it. */
void bcg_detect_pulses(bcg_wave pleth, bcg_peaks *found);

/* Each breath's inspiration peak, with its height above the trough before it; and in `troughs`, the
 * start of each of those inspirations, whose height is the wave's value there. */
void bcg_detect_breaths(bcg_wave resp, bcg_peaks *found, bcg_peaks *troughs);

/* Sets `still` for each sample: whether the wave then moves too little for a breath of this depth.
 */
void bcg_detect_stillness(bcg_wave resp, double depth, bool *still);

/* Whether much of the wave is as fast as a QRS complex, which a pulse never is. */
bool bcg_wave_is_spiky(bcg_wave wave);

/* Heartbeats from a BCG or a chest accelerometer alone, each at the same point of its complex: the
 * J wave where there is one. Leaves out movement, and beats that it is not sure of. */
void bcg_detect_j_peaks(bcg_wave bcg, bcg_peaks *found);

#endif
