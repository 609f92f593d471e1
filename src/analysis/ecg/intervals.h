/* The waves of one ECG beat, normally a recording's median beat. */
#ifndef BCG_ANALYSIS_ECG_INTERVALS_H
#define BCG_ANALYSIS_ECG_INTERVALS_H

#include "bcg/analysis/wave.h"

/* In seconds from the R peak; NAN for what does not show. */
typedef struct {
    double p_onset_s, p_end_s, qrs_onset_s, qrs_end_s, t_end_s;
    double t_slope; /* the steepest in the T wave's last flank, a second: how clearly it ends */
} bcg_ecg_waves;

/* How much of the ECG, free of hum but otherwise unfiltered, `beat` should hold on each side of R.
 */
#define BCG_BEAT_BEFORE_S 0.45
#define BCG_BEAT_AFTER_S 0.75

/* `rr_s` is the usual interval between beats, which says where the neighbours' waves lie. */
bcg_ecg_waves bcg_ecg_find_waves(bcg_wave beat, double r_place, double rr_s);

#endif
