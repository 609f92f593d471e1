#include "arrival.h"

#include <math.h>
#include <stdlib.h>

/* Keeps apart the frames of a burst that came faster than the wire allows. */
static const int64_t LEAST_STEP_NS = 1000;

void bcg_arrivals_free(bcg_arrivals *arrivals)
{
    free(arrivals->losses.items);
    free(arrivals->spans.items);
}

void bcg_arrivals_frame(bcg_arrivals *arrivals, int64_t frame, int64_t at_ns)
{
    if (frame && at_ns < arrivals->last_ns + LEAST_STEP_NS)
        at_ns = arrivals->last_ns + LEAST_STEP_NS;
    if (arrivals->missed) {
        int64_t step_ns = (at_ns - arrivals->last_ns) / (arrivals->missed + 1);
        BCG_PUSH(arrivals->losses,
                 (bcg_clock_loss){frame, arrivals->missed, arrivals->last_ns + step_ns, true});
    }
    BCG_PUSH(arrivals->spans, (bcg_clock_span){frame, 1, at_ns, 0, NAN});
    arrivals->last_ns = at_ns;
    arrivals->missed = 0;
}

bcg_clock_result bcg_arrivals_take(bcg_arrivals *arrivals)
{
    size_t spans = arrivals->spans.count, losses = arrivals->losses.count;
    arrivals->spans.count = arrivals->losses.count = 0;
    return (bcg_clock_result){arrivals->spans.items,  spans,  spans,
                              arrivals->losses.items, losses, losses};
}
