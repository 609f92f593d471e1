/* Judges an amplifier by a recorded sweep, and replaces the session's rows in qc, qc_channels and
 * qc_runs. docs/qc.md says what they are. */
#ifndef BCG_CALIBRATION_QC_H
#define BCG_CALIBRATION_QC_H

#include "bcg/store/store.h"

typedef struct {
    double frequency_hz;
    double variation_percent, agreement_percent;
    double notch_percent; /* of the pass band's amplitude, that a notch may leave */
    double noise_uv;      /* RMS; NAN: by whether the recording shows common mode */
    double amplitude;     /* expected, peak to peak in the channels' unit; NAN: not checked */
    const char *const *channels; /* ends with NULL; NULL: those that the sweep was fed to */
} bcg_qc_settings;

bcg_qc_settings bcg_qc_defaults(void);

/* `store` must allow changes. An amplifier that fails is no error; a session without a sweep is. */
bool bcg_qc_run(bcg_store *store, int64_t session_id, const bcg_qc_settings *settings,
                bcg_error *error);

#endif
