/* Which pulse each R peak sent to the finger. */
#ifndef BCG_ANALYSIS_PULSE_ARRIVAL_H
#define BCG_ANALYSIS_PULSE_ARRIVAL_H

#include "analysis/hrv/beats.h"

/* The usual time from an R peak to its own pulse's peak; NAN when no pulses follow them. */
double bcg_arrival_usual_s(bcg_beats r_peaks, bcg_beats pulses);

/* That time for each R peak, or NAN, by one pairing throughout. To be freed. */
double *bcg_arrival_times(bcg_beats r_peaks, bcg_beats pulses, double usual_s);

#endif
