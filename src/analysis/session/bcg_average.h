/* One BCG channel's average on its trigger, and each beat's own I and J. */
#ifndef BCG_ANALYSIS_SESSION_BCG_AVERAGE_H
#define BCG_ANALYSIS_SESSION_BCG_AVERAGE_H

#include "analysis/bcg/complex.h"
#include "parts.h"

typedef struct {
    const char *rejected; /* why, or NULL */
    double i_s, j_s;      /* its own; NAN where it has none */
} trigger_state;

/* A BCG and its triggers. The whole session is measured first, and decides which are rejected. */
typedef struct {
    const analysis *work;
    const track *bcg, *trigger;
    bcg_window window;
    bool possible;         /* the trigger is usable, and the BCG has samples */
    trigger_state *states; /* one for each of the trigger's beats */
} triggered;

enum { /* after the phases, of which the unknown one stands for all beats */
    AVERAGE_ALL = PHASE_UNKNOWN,
    AVERAGE_HALVES = PHASES,
    AVERAGES = PHASES + 2
};

typedef struct {
    bcg_average *averages[AVERAGES];
    tally extremes; /* above 10 Hz */
    double rejected, covered_s, loaded_s;
} averaging;

/* Without a usable trigger it has only the extremes. Free it whatever the outcome. */
bool averaging_run(const triggered *self, const scope *over, averaging *made);
void averaging_free(averaging *made);

/* Means of each beat's own times, in ms. */
typedef struct {
    tally r_to_j, i_to_pulse;
    double covered_s;
} beat_times;

/* Finds each beat's own I and J near the average's. Stores the whole session's in `triggers`. */
bool beat_waves_find(const triggered *self, const scope *over, const bcg_averaged *averaged,
                     const bcg_complex *usual);

beat_times beat_times_within(const triggered *self, stretches time);

#endif
