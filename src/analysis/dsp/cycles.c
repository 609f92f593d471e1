/* Finds the cycles of a wave, and keeps those that a body made.
 *
 * 1. The wave is filtered to the cycles' band, and thinned to save time.
 * 2. Each maximum's size is its prominence: how far the wave falls, on the side where it falls
 *    less, before it climbs higher. Drift hardly changes that, and a shoulder has next to none.
 * 3. The usual size is the median, over the stretch around, of the largest size within one longest
 *    interval; so neither many ripples nor one sigh sets it. Maxima well below it are dropped, as
 *    are those lost in the noise, in the converter's steps or in what the filter took out. The
 *    noise is measured in a band above the cycles.
 * 4. Each cycle is then judged with its neighbours. Their usual interval must be a possible one.
 *    Unless they tower over the noise they must be alike in shape, size and interval, which a
 *    random walk seldom is. And they must not be a steady sine at a frequency to which this
 *    sampling rate could fold the mains: few bodies are that even. A crest much wider than
 *    the usual interval is drift. */
#include "cycles.h"

#include <math.h>
#include <stdlib.h>

#include "bcg/analysis/filter.h"
#include "bcg/base/statistics.h"

#define THIN_RATE 2.5 /* times the top of the noise band */
#define NOTCH_WIDTH_HZ 8.0
#define LEAST_OF_WHOLE 0.1  /* of the upper quartile of the whole wave's sizes */
#define LEAST_OF_RAW 0.15   /* of the mean step between the raw samples */
#define LEAST_STEPS 2.0     /* of the converter */
#define LEAST_RATIO 3.5     /* of one cycle's size to the noise */
#define LEAST_USUAL_RATIO 5 /* and of the neighbours' median */
#define LEAST_OF_USUAL_RATIO 0.1
#define WIDEST_CREST 0.4     /* of the longest interval; a wider one is drift */
#define WIDEST_OF_USUAL 1.25 /* likewise, of the usual interval */
#define ECHO_SHARE 0.55
#define ECHO_LEVEL 0.7   /* of the cycle before; an early beat reaches higher */
#define CREST_SHARE 0.15 /* of the size, down from the top */
#define FOOT_SHARE 0.1   /* of the rise, within which a later trough is as good as the lowest */
#define MISSED_INTERVALS 1.75
#define STEADY_RANGE 1.05 /* largest over smallest */
#define SINE_SHARE 0.985  /* of a cycle's power */
#define MAINS_ERROR                                                                                \
    0.002 /* the grid's; any more would reject a ventilator or a patient simulator */

enum {
    USUAL_REACH = 8, /* steps of a quarter of the longest interval */
    NEIGHBOURS = 8,  /* on each side */
    GROUP = 2 * NEIGHBOURS + 1,
    SHAPE_POINTS = 16,
    STEADY_RUN = 9,
    FEWEST_STEADY = 4 /* where the wave holds no whole run */
};

typedef struct {
    size_t foot, top;
    double size, rise, ratio;
    double interval, likeness, sine_share; /* of the cycle that ends at this top */
    bool hum;
} candidate;

typedef BCG_ARRAY(candidate) candidates;

typedef struct {
    const bcg_cycle_rules *rules;
    bcg_wave raw, smooth;
    size_t stride, longest; /* raw samples in a smooth one; smooth samples */
    double *noise;          /* mean square */
} search;

static double *thin(bcg_wave wave, size_t stride, size_t count)
{
    double *x = bcg_wave_copy(wave);
    if (stride > 1) {
        /* Thinning could fold what the low-pass leaves of the mains among the cycles. */
        bcg_filter_mains(x, wave.count, wave.rate_hz, NOTCH_WIDTH_HZ);
        bcg_filter_band(x, wave.count, wave.rate_hz, 0, 0.4 * wave.rate_hz / (double)stride);
    }
    for (size_t i = 0; i < count; i++)
        x[i] = x[i * stride];
    return x;
}

/* The lowest place on one side of `top` before the wave climbs above it. */
static size_t valley(const search *in, size_t top, ptrdiff_t way)
{
    const double *x = in->smooth.x;
    size_t room = way < 0 ? top : in->smooth.count - 1 - top, lowest = top, at = top;
    for (size_t i = 0; i < room && i < in->longest * 2 / 3; i++) {
        at += (size_t)way;
        if (x[at] > x[top] || (way < 0 && x[at] == x[top]))
            break;
        if (x[at] < x[lowest])
            lowest = at;
    }
    return lowest;
}

static candidates find_maxima(const search *in)
{
    const double *x = in->smooth.x;
    candidates all = {0};
    for (size_t top = 1; top + 1 < in->smooth.count; top++) {
        if (!(x[top] > x[top - 1] && x[top] >= x[top + 1]))
            continue;
        size_t foot = valley(in, top, -1);
        double rise = x[top] - x[foot], size = fmin(rise, x[top] - x[valley(in, top, 1)]);
        double ratio = size / sqrt(fmax(in->noise[top], 1e-12 * size * size));
        if (size > 0)
            BCG_PUSH(all, (candidate){foot, top, size, rise, ratio, 0, 0, 0, false});
    }
    return all;
}

/* The least size that counts, for each `step` samples. */
static double *least_sizes(const search *in, const candidates *all, size_t step)
{
    size_t count = in->smooth.count / step + 1;
    double *largest = bcg_alloc(count, sizeof *largest), *least = bcg_alloc(count, sizeof *least);
    for (size_t i = 0; i < all->count; i++) {
        size_t at = all->items[i].top / step;
        for (size_t near = at ? at - 1 : 0; near <= at + 1 && near < count; near++)
            largest[near] = fmax(largest[near], all->items[i].size);
    }
    for (size_t at = 0; at < count; at++) {
        double around[2 * USUAL_REACH + 1];
        size_t taken = 0;
        for (size_t i = at > USUAL_REACH ? at - USUAL_REACH : 0; i <= at + USUAL_REACH; i++)
            if (i < count)
                around[taken++] = largest[i];
        least[at] = in->rules->least_share * bcg_median(around, taken);
    }
    double floor_size = LEAST_OF_WHOLE * bcg_quantile(largest, count, 0.75);
    for (size_t at = 0; at < count; at++)
        least[at] = fmax(least[at], floor_size);
    free(largest);
    return least;
}

/* Whether the raw samples show the rise, which the filter's ringing or leakage would not. */
static bool shows_in_raw(const search *in, const candidate *cycle)
{
    const double *x = in->raw.x;
    size_t from = cycle->foot * in->stride, to = cycle->top * in->stride;
    double finest = INFINITY, travel = 0;
    for (size_t i = from; i < to; i++) {
        double step = fabs(x[i + 1] - x[i]);
        travel += step;
        if (step > 0 && step < finest)
            finest = step;
    }
    return cycle->size > LEAST_STEPS * finest &&
           cycle->size > LEAST_OF_RAW * travel / (double)(to - from);
}

static bool is_echo(const search *in, const candidate *before, const candidate *cycle)
{
    return (double)(cycle->top - before->top) < in->rules->echo_s * in->smooth.rate_hz &&
           cycle->rise < ECHO_SHARE * before->rise &&
           in->smooth.x[cycle->top] - in->smooth.x[before->foot] < ECHO_LEVEL * before->rise;
}

static void drop_ripples(const search *in, candidates *all)
{
    size_t step = in->longest / 4 + 1, kept = 0;
    double *least = least_sizes(in, all, step);
    for (size_t i = 0; i < all->count; i++) {
        candidate cycle = all->items[i];
        if (cycle.size >= least[cycle.top / step] && cycle.ratio >= LEAST_RATIO &&
            !(kept && is_echo(in, &all->items[kept - 1], &cycle)) && shows_in_raw(in, &cycle))
            all->items[kept++] = cycle;
    }
    all->count = kept;
    free(least);
}

/* The cycle between two tops, stretched to one length, without its mean. */
static void take_shape(bcg_wave smooth, double from, double length, double shape[SHAPE_POINTS])
{
    double mean = 0;
    for (int i = 0; i < SHAPE_POINTS; i++) {
        shape[i] = bcg_wave_at(smooth, from + length * i / SHAPE_POINTS);
        mean += shape[i] / SHAPE_POINTS;
    }
    for (int i = 0; i < SHAPE_POINTS; i++)
        shape[i] -= mean;
}

static double product(const double *a, const double *b)
{
    double sum = 0;
    for (int i = 0; i < SHAPE_POINTS; i++)
        sum += a[i] * b[i];
    return sum;
}

static void compare_cycles(bcg_wave smooth, candidates *all)
{
    double shapes[2][SHAPE_POINTS] = {{0}}, cosine[SHAPE_POINTS];
    for (int i = 0; i < SHAPE_POINTS; i++)
        cosine[i] = cos(2 * M_PI * i / SHAPE_POINTS) * sqrt(2.0 / SHAPE_POINTS);
    for (size_t i = 1; i < all->count; i++) {
        candidate *cycle = &all->items[i];
        double *shape = shapes[i % 2], *last = shapes[1 - i % 2];
        double from = bcg_wave_refine_peak(smooth, cycle[-1].top);
        cycle->interval = bcg_wave_refine_peak(smooth, cycle->top) - from;
        take_shape(smooth, from, cycle->interval, shape);
        double power = product(shape, shape), powers = power + product(last, last);
        if (!(power > 0 && isfinite(powers)))
            continue;
        cycle->sine_share = pow(product(shape, cosine), 2) / power;
        cycle->likeness = 2 * product(shape, last) / powers *
                          fmin(cycle->interval, cycle[-1].interval) /
                          fmax(cycle->interval, cycle[-1].interval);
    }
}

static bool could_be_mains(double hz, double rate_hz)
{
    for (int mains_hz = 50; mains_hz <= 60; mains_hz += 10)
        if (fabs(fabs(remainder(mains_hz, rate_hz)) - hz) < MAINS_ERROR * mains_hz)
            return true;
    return false;
}

static bool is_hum(const search *in, const candidate *run, size_t count)
{
    double smallest = INFINITY, largest = 0, shortest = INFINITY, longest = 0;
    for (size_t i = 1; i < count; i++) {
        if (run[i].sine_share < SINE_SHARE)
            return false;
        smallest = fmin(smallest, run[i].rise);
        largest = fmax(largest, run[i].rise);
        shortest = fmin(shortest, run[i].interval);
        longest = fmax(longest, run[i].interval);
    }
    return largest < STEADY_RANGE * smallest && longest < STEADY_RANGE * shortest &&
           could_be_mains(in->smooth.rate_hz / longest, in->raw.rate_hz);
}

static void mark_hum(const search *in, candidates *all)
{
    size_t run = all->count < STEADY_RUN ? all->count : STEADY_RUN;
    for (size_t first = 0; run >= FEWEST_STEADY && first + run <= all->count; first++)
        if (is_hum(in, all->items + first, run))
            for (size_t i = first; i < first + run; i++)
                all->items[i].hum = true;
}

/* The usual interval, in samples, of cycles that a body made; 0 for any others. */
static double judge(const search *in, const candidate *cycle, const candidate *group, size_t count)
{
    double ratios[GROUP], intervals[GROUP], likenesses[GROUP];
    size_t hums = 0;
    if (count < 2 || cycle->hum)
        return 0;
    for (size_t i = 0; i < count; i++) {
        ratios[i] = group[i].ratio;
        intervals[i] = group[i].interval;
        hums += group[i].hum;
        likenesses[i] = group[i].likeness;
    }
    double ratio = bcg_median(ratios, count), interval = bcg_median(intervals + 1, count - 1);
    double interval_s = interval / in->smooth.rate_hz;
    if (interval_s < in->rules->shortest_s || interval_s > in->rules->longest_s ||
        ratio < LEAST_USUAL_RATIO || cycle->ratio < LEAST_OF_USUAL_RATIO * ratio)
        return 0;
    if (ratio < in->rules->clean_ratio &&
        (count < 3 || bcg_median(likenesses + 2, count - 2) < in->rules->least_likeness))
        return 0;
    return 2 * hums > count ? 0 : interval;
}

/* Where the wave falls through `level` on one side of `top`. */
static double crossing(bcg_wave smooth, size_t top, ptrdiff_t way, double level)
{
    for (size_t at = top; at > 0 && at + 1 < smooth.count; at += (size_t)way) {
        double here = smooth.x[at], next = smooth.x[at + (size_t)way];
        if (next < level)
            return (double)at + (double)way * (here - level) / (here - next);
    }
    return (double)top;
}

/* The last trough since `after` that is about as low as any: a pause is no part of the rise. */
static size_t find_foot(const double *x, size_t after, size_t top)
{
    size_t lowest = top;
    for (size_t at = top; at-- > after;)
        if (x[at] < x[lowest])
            lowest = at;
    double level = x[lowest] + FOOT_SHARE * (x[top] - x[lowest]);
    size_t foot = top;
    while (foot > lowest && (x[foot] > level || x[foot - 1] < x[foot]))
        foot--;
    return foot;
}

static bcg_cycles keep_believable(const search *in, const candidates *all)
{
    bcg_cycles kept = {0};
    double stride = (double)in->stride;
    bool kept_last = false;
    for (size_t i = 0; i < all->count; i++) {
        const candidate *cycle = &all->items[i];
        size_t count = all->count < GROUP ? all->count : GROUP;
        size_t first = i > NEIGHBOURS ? i - NEIGHBOURS : 0;
        first = first + count > all->count ? all->count - count : first;
        double usual = judge(in, cycle, all->items + first, count);
        double level = in->smooth.x[cycle->top] - CREST_SHARE * cycle->size;
        double from = crossing(in->smooth, cycle->top, -1, level);
        double to = crossing(in->smooth, cycle->top, 1, level);
        bool continues = kept_last && cycle->interval < MISSED_INTERVALS * usual;
        kept_last = usual > 0 &&
                    to - from < fmin(WIDEST_CREST * (double)in->longest, WIDEST_OF_USUAL * usual);
        if (!kept_last)
            continue;
        size_t after = i && cycle[-1].top > cycle->foot ? cycle[-1].top : cycle->foot;
        size_t foot = find_foot(in->smooth.x, after, cycle->top);
        BCG_PUSH(kept, (bcg_cycle){stride * (double)foot, stride * (double)cycle->top,
                                   stride * from, stride * to, continues});
    }
    return kept;
}

bcg_cycles bcg_cycles_find(bcg_wave wave, const bcg_cycle_rules *rules)
{
    if (!(wave.rate_hz * rules->shortest_s > 1 &&
          (double)wave.count > 3 * rules->shortest_s * wave.rate_hz))
        return (bcg_cycles){0};
    size_t stride = (size_t)fmax(1, wave.rate_hz / (THIN_RATE * rules->noise_high_hz));
    size_t count = (wave.count - 1) / stride + 1;
    double rate_hz = wave.rate_hz / (double)stride, *x = thin(wave, stride, count);
    search in = {.rules = rules, .raw = wave, .smooth = {x, count, rate_hz}, .stride = stride};
    in.longest = bcg_wave_samples(in.smooth, rules->longest_s);

    in.noise = bcg_wave_copy(in.smooth);
    bcg_filter_band(in.noise, count, rate_hz, fmin(rules->noise_low_hz, 0.3 * rate_hz),
                    rules->noise_high_hz);
    for (size_t i = 0; i < count; i++)
        in.noise[i] *= in.noise[i];
    bcg_filter_mean(in.noise, count, in.longest / 4);
    bcg_filter_band(x, count, rate_hz, rules->low_hz, rules->high_hz);

    candidates all = find_maxima(&in);
    drop_ripples(&in, &all);
    compare_cycles(in.smooth, &all);
    mark_hum(&in, &all);
    bcg_cycles kept = keep_believable(&in, &all);
    free(all.items);
    free(in.noise);
    free(x);
    return kept;
}
