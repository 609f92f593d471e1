#include "moment.h"

#include <math.h>

#include "bcg/base/search.h"
#include "bcg/base/time.h"

static const double GAP_LEAST_S = 0.25, GAP_LEAST_PERIODS = 4;

bool bcg_is_gap(double step_s, double period_s)
{
    return step_s > fmax(GAP_LEAST_S, GAP_LEAST_PERIODS * period_s);
}

static bcg_placing place_in(const bcg_clock_span *span, bcg_moment moment, bool final)
{
    double into_s = (double)(moment.frame - span->first) * span->period_s;
    return (bcg_placing){true, final, span->start_ns + llround(into_s * BCG_SECOND_NS) + moment.ns,
                         span->error_s};
}

bcg_placing bcg_moment_place(bcg_moment moment, const bcg_fit *fit)
{
    if (moment.frame == BCG_NO_FRAME)
        return (bcg_placing){true, true, moment.ns, NAN};
    if (moment.frame < fit->earlier.first + fit->earlier.count)
        return place_in(&fit->earlier, moment, true);
    const bcg_clock_span *spans = fit->result.spans;
    size_t low;
    BCG_BISECT(low, fit->result.span_count, spans[low].first + spans[low].count <= moment.frame);
    if (low == fit->result.span_count)
        return (bcg_placing){.known = false};
    return place_in(&spans[low], moment, low < fit->result.final_spans);
}
