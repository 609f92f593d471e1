/* Stands in for the clock of a device whose frames come with times on the host's clock. Each frame
 * is a span of its own, and final. */
#ifndef BCG_RECORDER_ACQUIRE_GIVEN_H
#define BCG_RECORDER_ACQUIRE_GIVEN_H

#include "bcg/base/memory.h"
#include "recorder/clock/clock.h"

/* Starts zeroed. */
typedef struct {
    BCG_ARRAY(bcg_clock_span) spans;
    BCG_ARRAY(bcg_clock_loss) losses;
    int64_t next_ns, next_error_ns; /* what the next frame comes with */
    bcg_clock_span last;            /* a count of 0: none yet */
} bcg_given_times;

void bcg_given_free(bcg_given_times *given);

/* A gap is a loss if the frame `follows` the last on one connection, at a rate that is not NAN. */
void bcg_given_frame(bcg_given_times *given, int64_t frame, bool follows, double rate_hz);

/* What is new since the last call. Valid until the next frame. */
bcg_clock_result bcg_given_take(bcg_given_times *given);

#endif
