/* Heart rate and its variability, from labelled beats. */
#ifndef BCG_ANALYSIS_HRV_HRV_H
#define BCG_ANALYSIS_HRV_HRV_H

#include "beats.h"

/* NAN where there are too few intervals. The mean rate leaves out only artefacts; all else is of
 * normal-to-normal intervals. */
typedef struct {
    double mean_bpm, least_bpm, most_bpm;
    double lasting_least_bpm, lasting_most_bpm; /* by the median of three in a row */
    double sdnn_ms, rmssd_ms, pnn50, sd1_ms, sd2_ms;
    double trimmed_sdnn_ms; /* without the most extreme 3 % */
    double irregularity;    /* the median change from one to the next, as a share */
    double all_s, normal_s; /* the time that the intervals cover */
} bcg_hrv;

bcg_hrv bcg_hrv_measure(bcg_beats beats);

typedef struct {
    double lf_ms2, hf_ms2;
    double covered_s, segment_s;
} bcg_hrv_bands;

bcg_hrv_bands bcg_hrv_measure_bands(bcg_beats beats);

#endif
