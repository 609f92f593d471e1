/* From the time stamps and counters in a file to the times of its samples, for every reader.
 *
 * 1. Without stamps, the rate is the known one, and a jump of the counter is a loss.
 * 2. A stamp that wraps is unwrapped. Stamps that start again are a restart.
 * 3. Stamps on an even grid, to within their last digit, are put on it (even.c).
 * 4. Stamps that repeat, overlap or come in bursts tell when rows arrived, and not when they were
 * sampled. The rows are spaced evenly along them (fit.c).
 * 5. Any others are kept as they are written. */
#ifndef BCG_IMPORT_TIMES_TIMES_H
#define BCG_IMPORT_TIMES_TIMES_H

#include "bcg/import/format.h"

typedef struct bcg_times bcg_times;

/* What the reader knows of them. Zero is unknown or no. */
typedef struct {
    const char *place; /* what a row's place counts, as in "line" */
    double known_hz;
    double counter_modulus;
    double unit_s, origin_s; /* the stamps were written in this unit, and had this taken off */
    double resolution_s;     /* of their last digit, */
    int digits;              /* or of the last of so many, if that is coarser */
    bool is_clock;           /* they are times of day */
    bool on_arrival;         /* rule 4 holds even if they do not come in bursts */
    bool centred; /* they claim to be the samples' times: rule 4 keeps their mean, and its error
                     reaches each */
    bool exact;   /* rule 4 does not hold, unless they repeat */
    bool pauses;  /* a gap is a pause in the recording, and no loss */
} bcg_times_facts;

bcg_times *bcg_times_new(bcg_import_sink *sink);
void bcg_times_free(bcg_times *times);

/* A row's stamp, which all rows have or none, and its counter. NAN: none. */
void bcg_times_add(bcg_times *times, double t_s, double counter, int64_t place);
int64_t bcg_times_count(const bcg_times *times);

/* Whether both were given the same stamps, so that their channels can share a timeline. */
bool bcg_times_equal(const bcg_times *one, const bcg_times *other);

/* Applies the rules, once all rows are there. The rest of the calls come after it. */
bool bcg_times_settle(bcg_times *times, const bcg_times_facts *facts, bcg_error *error);

/* The nominal rate, NAN if the times are uneven; and the mean rate between gaps. */
double bcg_times_rate(const bcg_times *times);
double bcg_times_mean_rate(const bcg_times *times);

/* How long before its stamp the first row was sampled, by rule 4. */
double bcg_times_lead_s(const bcg_times *times);

double bcg_times_at(bcg_times *times, int64_t row);

/* Gives the sink the spans, and an event for each gap. */
bool bcg_times_store(bcg_times *times, int timeline, bcg_error *error);

/* The rate with the fewest digits, in itself or in its period, from `low_hz` to `high_hz`. */
double bcg_plainest_rate(double low_hz, double high_hz);

#endif
