/* What a stored verdict of `bcg qc` comes to: in words, and against an earlier one. */
#ifndef BCG_CALIBRATION_QC_FINDINGS_H
#define BCG_CALIBRATION_QC_FINDINGS_H

#include "bcg/base/memory.h"
#include "bcg/results/select.h"

/* Gives a line for each uncertain step and each failure, and the verdict last. */
bool bcg_qc_findings(bcg_session_ref session, void (*say)(const char *line), bcg_error *error);

/* At one frequency of a channel that both sessions have. */
typedef struct {
    char *channel;
    double nominal_hz, frequency_hz, amplitude_percent, noise_percent;
    bool in_band, passed_before, passed;
    /* At the channel's largest change in the pass band, the mean change there; else NAN. */
    double mean_percent;
} bcg_qc_change;

typedef BCG_ARRAY(bcg_qc_change) bcg_qc_changes;

/* By channel and frequency. Sessions with nothing in common are an error. Free the zeroed `changes`
 * whatever the outcome. */
bool bcg_qc_compare(bcg_session_ref session, int64_t earlier_id, bcg_qc_changes *changes,
                    bcg_error *error);
void bcg_qc_changes_free(bcg_qc_changes *changes);

#endif
