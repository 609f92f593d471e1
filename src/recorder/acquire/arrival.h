/* Stands in for the clock of a board without a rate: each frame is a span of its own, and final. */
#ifndef BCG_RECORDER_ACQUIRE_ARRIVAL_H
#define BCG_RECORDER_ACQUIRE_ARRIVAL_H

#include "bcg/base/memory.h"
#include "recorder/clock/clock.h"

/* Starts zeroed. */
typedef struct {
    BCG_ARRAY(bcg_clock_span) spans;
    BCG_ARRAY(bcg_clock_loss) losses;
    int64_t last_ns, missed; /* `missed` comes before the next frame */
} bcg_arrivals;

void bcg_arrivals_free(bcg_arrivals *arrivals);
void bcg_arrivals_frame(bcg_arrivals *arrivals, int64_t frame, int64_t at_ns);

/* What is new since the last call. Valid until the next frame. */
bcg_clock_result bcg_arrivals_take(bcg_arrivals *arrivals);

#endif
