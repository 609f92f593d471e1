/* How every figure comes by its warning.
 *
 * Figures are given in families that rest on the same evidence. The evidence says how much of the
 * time was used and how well it was timed, and holds second estimates of the same figures: from
 * each half of the time, from another lead or sensor, or by other rules. A figure has a warning if
 * any of that is poor for its kind. */
#ifndef BCG_ANALYSIS_SESSION_FIGURES_H
#define BCG_ANALYSIS_SESSION_FIGURES_H

#include "bcg/analysis/analysis.h"
#include "bcg/results/results.h"
#include "stretches.h"

enum {
    FAMILY_MAX = 8,
    ESTIMATES_MAX = 4
};

typedef struct {
    const char *name, *label;
    const char *unit;        /* NULL: the channel's */
    double tolerance, share; /* estimates may differ by the larger of the two; 0, 0: by anything */
    double shortest_s;       /* of signal that it needs */
    bool timed;              /* it rests on the times of the samples */
} figure_kind;

typedef struct {
    const char *source; /* as in "the first half gives" */
    double values[FAMILY_MAX];
} estimate;

typedef struct {
    const char *channel, *unit;
    double covered_s;
    double timing_error_s;
    const char *caveat;              /* a warning for them all */
    const char *caveats[FAMILY_MAX]; /* and for one */
    estimate estimates[ESTIMATES_MAX];
} evidence;

/* The time over which figures are given: the whole session's, or one condition's. */
typedef struct {
    const char *condition; /* NULL for the whole */
    stretches time;
    bcg_summary *summary;
} scope;

extern const char *const half_names[2];

/* Returns its values, all NAN, to be filled in. */
double *evidence_add(evidence *basis, const char *source);

/* A value that is not finite is left out. */
void give_figures(const scope *over, const evidence *basis, const figure_kind *kinds, size_t count,
                  const double *values);

/* Notes are of the whole session: a condition's are dropped. */
void give_note(const scope *over, const char *channel, const char *format, ...) BCG_PRINTF(3, 4);

/* A row of `table`, or for a condition of its twin. */
#define STORE_SCOPED(results, condition, table, ...)                                               \
    ((condition) ? BCG_RESULTS_ADD(results, "condition_" table, BCG_TEXT(condition), __VA_ARGS__)  \
                 : BCG_RESULTS_ADD(results, table, __VA_ARGS__))

void store_summary(const bcg_summary *summary, bcg_results *results);

#endif
