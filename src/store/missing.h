/* The seconds of a session in which a channel has no samples. */
#ifndef BCG_STORE_MISSING_H
#define BCG_STORE_MISSING_H

#include <stdint.h>

/* What a timeline's times show so far. All zeros is one without times. */
typedef struct {
    int64_t count;
    double first_s, last_s;
    double usual_s, spread_s; /* the mean interval, and the mean distance from it */
    double gaps_s;
    double open_s; /* of that, what late samples may still make up */
} gap_tally;

void bcg_gaps_add_even(gap_tally *tally, double start_s, double period_s, int64_t count);
void bcg_gaps_add_time(gap_tally *tally, double t_s);

/* For a channel that has `samples` of the timeline's, in so many unbroken `runs`. */
double bcg_gaps_missing_s(const gap_tally *tally, int64_t samples, int64_t runs, double duration_s);

#endif
