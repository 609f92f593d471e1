/* Each pass starts in the steady state of the first sample and runs in over the wave's mirror
 * image, so that an offset sets off no ringing at the ends. */
#include "bcg/analysis/filter.h"

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>

#include "bcg/base/memory.h"

#define HIGHEST_CORNER 0.47 /* of the rate */
#define RUN_IN_PERIODS 2.0

typedef struct {
    double b0, b1, b2, a1, a2;
    double run_in; /* samples */
} section;

typedef struct {
    double in[2], out[2]; /* the latest first */
} memory;

/* In this form and order, a sample waits for the last one through only two operations. */
static inline double step(const section *filter, memory *state, double in)
{
    double out = filter->b0 * in + filter->b1 * state->in[0] + filter->b2 * state->in[1] -
                 filter->a2 * state->out[1] - filter->a1 * state->out[0];
    *state = (memory){{in, state->in[0]}, {out, state->out[0]}};
    return out;
}

static void pass(const section *restrict filter, double *restrict x, ptrdiff_t count,
                 ptrdiff_t stride)
{
    /* Working about the start keeps a large offset out of the rounding, and a tiny one keeps a flat
     * line out of the slow subnormal numbers. */
    const double tiny = 1e-200;
    ptrdiff_t run_in = (ptrdiff_t)fmin(filter->run_in, (double)(count - 1));
    double level = x[run_in * stride];
    double kept = level * (filter->b0 + filter->b1 + filter->b2) / (1 + filter->a1 + filter->a2);
    memory state = {{0}, {0}};
    for (ptrdiff_t i = run_in; i > 0; i--)
        step(filter, &state, x[i * stride] - level + tiny);
    for (ptrdiff_t i = 0; i < count; i++)
        x[i * stride] = step(filter, &state, x[i * stride] - level + tiny) + kept;
}

static void both_ways(section filter, double *x, size_t count)
{
    if (!count)
        return;
    pass(&filter, x, (ptrdiff_t)count, 1);
    pass(&filter, x + count - 1, (ptrdiff_t)count, -1);
}

/* The poles, by the bilinear transform; the numerator comes back as the common factor b0. */
static section poles(double tangent, double quality)
{
    double scale = 1 / (1 + tangent / quality + tangent * tangent);
    return (section){.b0 = scale,
                     .a1 = 2 * (tangent * tangent - 1) * scale,
                     .a2 = (1 - tangent / quality + tangent * tangent) * scale};
}

static void cut(double *x, size_t count, double corner, bool keep_low)
{
    if (!(corner > 0 && corner < HIGHEST_CORNER))
        return;
    double tangent = tan(M_PI * corner);
    section filter = poles(tangent, M_SQRT1_2);
    filter.b0 *= keep_low ? tangent * tangent : 1;
    filter.b1 = (keep_low ? 2 : -2) * filter.b0;
    filter.b2 = filter.b0;
    filter.run_in = RUN_IN_PERIODS / corner;
    both_ways(filter, x, count);
}

void bcg_filter_band(double *x, size_t count, double rate_hz, double low_hz, double high_hz)
{
    cut(x, count, low_hz / rate_hz, false);
    cut(x, count, high_hz / rate_hz, true);
}

void bcg_filter_notch(double *x, size_t count, double rate_hz, double centre_hz, double width_hz)
{
    if (!(centre_hz / rate_hz < HIGHEST_CORNER))
        return;
    double angle = 2 * M_PI * centre_hz / rate_hz;
    double scale = 1 / (1 + tan(M_PI * width_hz / rate_hz));
    double middle = -2 * cos(angle) * scale;
    both_ways((section){scale, middle, scale, middle, 2 * scale - 1, rate_hz / width_hz}, x, count);
}

void bcg_filter_mains(double *x, size_t count, double rate_hz, double width_hz)
{
    bcg_filter_notch(x, count, rate_hz, 50, width_hz);
    bcg_filter_notch(x, count, rate_hz, 60, width_hz);
}

void bcg_filter_mean(double *x, size_t count, size_t reach)
{
    double *sums = bcg_alloc(count + 1, sizeof *sums);
    for (size_t i = 0; i < count; i++)
        sums[i + 1] = sums[i] + x[i];
    for (size_t i = 0; i < count; i++) {
        size_t from = i > reach ? i - reach : 0;
        size_t to = count - i > reach ? i + reach + 1 : count;
        x[i] = (sums[to] - sums[from]) / (double)(to - from);
    }
    free(sums);
}
