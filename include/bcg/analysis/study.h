/* Analyses one session and replaces its stored results. docs/analysis.md says what they are. */
#ifndef BCG_ANALYSIS_STUDY_H
#define BCG_ANALYSIS_STUDY_H

#include "bcg/analysis/average.h"
#include "bcg/store/store.h"

typedef enum {
    BCG_TRIGGER_ANY, /* the ECG if it is usable, else the pleth */
    BCG_TRIGGER_ECG,
    BCG_TRIGGER_PLETH
} bcg_trigger;

enum {
    BCG_STUDY_NAMED_MAX = 64 /* channels of one kind that a user can name */
};

/* NULL and NAN leave a choice to the analysis. */
typedef struct {
    const char *ecg, *pleth, *resp;
    const char *const *bcg, *const *emg; /* each ends with NULL */
    bcg_trigger trigger;
    bcg_window window;
    double from_s, to_s;
    double slope, arm_m, offset_mmhg; /* systolic pressure = slope x arm / arrival time + offset */
} bcg_study_settings;

bcg_study_settings bcg_study_defaults(void);

typedef struct {
    char *channel, *unit;
    const char *name, *label;
    double value;
} bcg_figure;

/* What could not be computed, and why. */
typedef struct {
    char *channel; /* may be NULL */
    char *text;
} bcg_note;

typedef struct {
    BCG_ARRAY(bcg_figure) figures;
    BCG_ARRAY(bcg_note) notes;
    char *settings; /* a JSON object of the choices as they were made */
} bcg_summary;

/* `store` must allow changes. Free the zeroed `summary` whatever the outcome. */
bool bcg_study_run(bcg_store *store, int64_t session_id, const bcg_study_settings *settings,
                   bcg_summary *summary, bcg_error *error);
void bcg_summary_free(bcg_summary *summary);

#endif
