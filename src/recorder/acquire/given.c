#include "given.h"

#include <math.h>
#include <stdlib.h>

#include "bcg/base/time.h"
#include "moment.h"

/* Errors are rounded up to one of so many steps to a doubling, so that frames share them. */
static const double ERROR_STEPS = 4;

void bcg_given_free(bcg_given_times *given)
{
    free(given->losses.items);
    free(given->spans.items);
}

void bcg_given_frame(bcg_given_times *given, int64_t frame, bool follows, double rate_hz)
{
    const bcg_clock_span *last = &given->last;
    int64_t at_ns = given->next_ns;
    if (last->count && at_ns < last->start_ns + BCG_LEAST_STEP_NS)
        at_ns = last->start_ns + BCG_LEAST_STEP_NS;
    double error_ns = (double)given->next_error_ns + (double)(at_ns - given->next_ns);
    error_ns = exp2(ceil(ERROR_STEPS * log2(fmax(error_ns, BCG_LEAST_STEP_NS))) / ERROR_STEPS);
    double nominal_s = isnan(rate_hz) ? 0 : 1 / rate_hz;
    double step_s = follows ? (double)(at_ns - last->start_ns) / BCG_SECOND_NS : nominal_s;
    if (nominal_s > 0 && bcg_is_gap(step_s, nominal_s)) {
        int64_t due_ns = last->start_ns + llround(nominal_s * BCG_SECOND_NS);
        BCG_PUSH(given->losses,
                 (bcg_clock_loss){frame, llround(step_s * rate_hz) - 1, due_ns, false});
        step_s = nominal_s;
    }
    given->last = (bcg_clock_span){frame, 1, at_ns, step_s, error_ns / BCG_SECOND_NS};
    BCG_PUSH(given->spans, given->last);
}

bcg_clock_result bcg_given_take(bcg_given_times *given)
{
    size_t spans = given->spans.count, losses = given->losses.count;
    given->spans.count = given->losses.count = 0;
    return (bcg_clock_result){given->spans.items,  spans,  spans,
                              given->losses.items, losses, losses};
}
