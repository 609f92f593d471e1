/* The former names, until the view and the report use analysis.h. */
#ifndef BCG_ANALYSIS_STUDY_H
#define BCG_ANALYSIS_STUDY_H

#include <math.h>

#include "bcg/analysis/analysis.h"

enum {
    BCG_TRIGGER_ANY,
    BCG_TRIGGER_ECG,
    BCG_TRIGGER_PLETH,
    BCG_STUDY_NAMED_MAX = 64
};

typedef struct {
    const char *ecg, *pleth, *resp;
    const char *const *bcg, *const *emg;
    int trigger;
    bcg_window window;
    double from_s, to_s, slope, arm_m, offset_mmhg;
} bcg_study_settings;

#define bcg_study_defaults()                                                                       \
    ((bcg_study_settings){0, 0, 0, 0, 0, 0, {NAN, NAN}, NAN, NAN, NAN, NAN, NAN})
#define bcg_study_run(store, id, settings, summary, error) bcg_analysis_update(store, id, error)

#endif
