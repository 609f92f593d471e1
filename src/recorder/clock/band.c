/* Is a step in the earliest arrivals a loss, and of how many frames?
 *
 * With the right count put back, the earliest arrivals on both sides of the step lie in a narrow
 * band around one line. The band is not thin, because a frame waits for the adapter's timer, and
 * where the two nearly keep step that wait draws a sawtooth, whose slips (the jumps where
 * the phase wraps) look like small losses.
 * So each count is judged by the narrowest band that it allows, and a loss has to beat no loss
 * by a margin. */
#include <math.h>
#include <stdlib.h>

#include "bcg/base/search.h"
#include "bcg/base/statistics.h"
#include "track.h"

#define NEAR_S 1.5              /* on each side; short, so that a wandering link looks straight */
#define FAR_S 10.0              /* long enough to show the slips next to this one */
#define HISTORY_S 90.0          /* and those of a crystal behind a coarse link */
#define SPARSE_S 0.1            /* between reads: no latency timer is so long, so it is a radio */
#define LEVEL_BIN_S (BIN_S / 2) /* so that the near view has six levels a side */
#define CREEP 1e-3 /* seconds a second that the floor may fall; a bin above that was held up */

/* Between the rough period and the true one: a resonator's error, which a coarse link hides, and
 * a beat in a few seconds. */
#define COARSE_TILT 6e-3
#define FINE_TILT 0.4e-3

/* A link is coarse if its reads are this far apart: nearly two frames, and more than the points'
 * own spacing. */
#define COARSE_PERIODS 1.8
#define COARSE_READ_S (3 * USB_BEAT_S)

/* In periods, the rise that is another loss: most of one, or more than a coarse link's slip. */
#define NEXT_LOSS_FINE 0.75
#define NEXT_LOSS_COARSE 1.5

#define NOISE_REACH 4.0        /* of the noise's extremes, in units of the roughness */
#define NOISE_MOST_PERIODS 2.0 /* more roughness is the steps themselves */

/* By how much a loss has to narrow the band. The right count gains a period less the sawtooth, and
 * a wrong one at most the beat's half. The wider the band stays, the more of a gain may be chance,
 * up to what only two frames can give. The shares are those that miscount least in `make timing`.
 */
#define MARGIN_PERIODS 0.35
#define MARGIN_LEAST_S (USB_BEAT_S / 2)
#define MARGIN_WIDTHS 0.45
#define MARGIN_MOST_PERIODS 1.5
#define BETTER_PERIODS 0.15 /* by which another count or place has to beat the first */

#define STEADY_QUANTA                                                                              \
    1.2 /* the band of a link that is steady: its sawtooth, and a little noise                     \
         */
#define JUMP_SHORTFALL                                                                             \
    0.4 /* periods that a loss's jump may lack, and still be nearest its count                     \
         */

enum {
    SIDE_POINTS = 16, /* two bins, however slow the reads */
    JUMPS_TRIED = 4,  /* a resonator slips about so often in the near view */
    TILT_ROUNDS = 26  /* leave under a microsecond over the longest view */
};

typedef struct {
    double x_s;           /* from the step */
    double low_s, high_s; /* the residual, and the same without passing delays */
    bool after;
} level;

typedef struct {
    BCG_ARRAY(level) levels;
    double period_s;
    int64_t first_tick;
    bool coarse;     /* a read holds several frames, so a frame may wait for up to a period */
    bool steady;     /* see points_are_coarse */
    bool slow_slips; /* at any rate of the board, they may be further apart than the view is long */
} view;

static void add_side(view *seen, const bin *bins, size_t count, const point *step, bool after)
{
    size_t first = seen->levels.count;
    for (size_t i = 0; i < count; i++) {
        int64_t ticks = bins[i].tick - step->tick;
        double late_s = residual_of(ticks, bins[i].latest_s - step->latest_s, seen->period_s);
        /* The next loss is not this one's business. On a coarse link a rise of one period is
         * needed, as it may be the next slip. */
        double next_s = (seen->coarse ? NEXT_LOSS_COARSE : NEXT_LOSS_FINE) *
                        fmax(seen->period_s, 2 * USB_BEAT_S);
        level last =
            i ? seen->levels.items[seen->levels.count - 1] : (level){0, late_s, late_s, after};
        if (after && late_s > last.low_s + next_s)
            break;
        /* Before the step, such a rise is a stall that had no time to catch up. */
        double high_s = late_s > last.high_s + next_s ? last.high_s : late_s;
        BCG_PUSH(seen->levels, (level){(double)ticks * seen->period_s, late_s, high_s, after});
    }
    level *levels = seen->levels.items;
    for (size_t i = seen->levels.count; i > first + 1; i--) {
        double allowed_s = levels[i - 1].high_s + CREEP * (levels[i - 1].x_s - levels[i - 2].x_s);
        levels[i - 2].high_s = fmin(levels[i - 2].high_s, allowed_s);
    }
}

typedef struct {
    const view *seen;
    int64_t missing;
} hypothesis;

static double width_at(void *context, double tilt)
{
    const view *seen = ((hypothesis *)context)->seen;
    int64_t missing = ((hypothesis *)context)->missing;
    double low_s = INFINITY, high_s = -INFINITY;
    double gap_s = (double)missing * seen->period_s;
    for (size_t i = 0; i < seen->levels.count; i++) {
        const level *at = &seen->levels.items[i];
        double line_s = tilt * at->x_s + (at->after ? gap_s * (1 + tilt) : 0);
        low_s = at->low_s - line_s < low_s ? at->low_s - line_s : low_s;
        high_s = at->high_s - line_s > high_s ? at->high_s - line_s : high_s;
    }
    return high_s - low_s;
}

/* How far a bin usually is from the middle of its neighbours, whatever the tilt. */
static double roughness_s(const view *seen)
{
    const level *levels = seen->levels.items;
    if (seen->levels.count < 3)
        return 0;
    size_t count = seen->levels.count - 2;
    double *bumps_s = bcg_alloc(count, sizeof *bumps_s);
    for (size_t i = 0; i < count; i++)
        bumps_s[i] = fabs(levels[i + 1].low_s - (levels[i].low_s + levels[i + 2].low_s) / 2);
    double usual_s = bcg_median(bumps_s, count);
    free(bumps_s);
    return usual_s;
}

/* A narrower band than the link's own sawtooth and noise proves nothing, so it counts as that
 * wide. */
static double narrowest(const view *seen, int64_t missing)
{
    double most = seen->coarse ? fmax(COARSE_TILT, seen->period_s / NEAR_S) : FINE_TILT;
    bcg_minimum best =
        bcg_minimise(width_at, &(hypothesis){seen, missing}, -most, most, TILT_ROUNDS);
    double width_s = best.cost;
    bool in_step = link_quantum_s(seen->period_s * (1 + best.x), USB_BEAT_S) > 0;
    if (!seen->slow_slips && !(seen->steady && in_step))
        return width_s;
    double noise_s = fmin(NOISE_REACH * roughness_s(seen), NOISE_MOST_PERIODS * seen->period_s);
    return fmax(width_s, seen->period_s + noise_s);
}

static int64_t best_count(const view *seen, int64_t guess, double *width_s)
{
    int64_t best = guess;
    *width_s = narrowest(seen, guess);
    for (int64_t other = guess - 1; other <= guess + 1; other += 2) {
        double other_s = other > 0 ? narrowest(seen, other) : INFINITY;
        if (other_s < *width_s - BETTER_PERIODS * seen->period_s) {
            best = other;
            *width_s = other_s;
        }
    }
    /* The wider the band stays, the more of a gain may be chance. */
    double margin_s = fmax(fmax(MARGIN_PERIODS * seen->period_s, MARGIN_LEAST_S),
                           fmin(MARGIN_WIDTHS * *width_s, MARGIN_MOST_PERIODS * seen->period_s));
    return *width_s + margin_s < narrowest(seen, 0) ? best : 0;
}

static size_t reach_back(const track *run, size_t at, double reach_s)
{
    const point *points = run->points.items;
    size_t from = at - 1;
    while (from && (at - from < SIDE_POINTS ||
                    points[at - 1].latest_s - points[from - 1].latest_s < reach_s))
        from--;
    return from;
}

static size_t reach_on(const track *run, size_t at, double reach_s)
{
    const point *points = run->points.items;
    size_t to = at + 1;
    while (to < run->points.count &&
           (to - at < SIDE_POINTS || points[to].latest_s - points[at].latest_s < reach_s))
        to++;
    return to;
}

/* Replaces the view with the points within reach of the step. */
static void look_around(view *seen, const track *run, size_t at, double reach_s)
{
    const point *points = run->points.items;
    size_t from = reach_back(run, at, reach_s);
    bin_array bins = {0};
    seen->levels.count = 0;
    seen->first_tick = points[from].tick;
    points_bin(&points[from], at - from, run->period_s, LEVEL_BIN_S, &bins);
    add_side(seen, bins.items, bins.count, &points[at], false);
    bins.count = 0;
    points_bin(&points[at], reach_on(run, at, reach_s) - at, run->period_s, LEVEL_BIN_S, &bins);
    add_side(seen, bins.items, bins.count, &points[at], true);
    free(bins.items);
}

/* Slips of the timer that are tens of seconds apart show only against the settled bins. */
static void look_back(view *seen, const track *run, const point *step)
{
    size_t to = run->bins.count;
    while (to && run->bins.items[to - 1].tick >= seen->first_tick)
        to--;
    size_t from = to;
    while (from && step->latest_s - run->bins.items[from - 1].latest_s < HISTORY_S)
        from--;
    if (from < to)
        add_side(seen, &run->bins.items[from], to - from, step, false);
}

/* A wider view knows better, but only if the link has been steady throughout it. */
static int64_t reconsider(const view *seen, int64_t guess, int64_t missing)
{
    double width_s;
    int64_t wider = best_count(seen, guess, &width_s);
    double quantum_s = seen->coarse ? seen->period_s : USB_BEAT_S;
    return wider && width_s < STEADY_QUANTA * quantum_s ? wider : missing;
}

/* On a coarse link a slip and a loss make the same jump. The loss is the one that, put back,
 * leaves the narrowest band, and it may be one of the next few. */
static bool later_jump_fits_better(view *seen, const track *run, size_t at, int64_t missing,
                                   double width_s)
{
    const point *points = run->points.items;
    size_t to = reach_on(run, at, 2 * NEAR_S);
    for (size_t next = at + 1, tried = 0; next + JUMP_POINTS <= to && tried < JUMPS_TRIED; next++) {
        if (points_jump_s(&points[next], run->period_s) <
            ((double)missing - JUMP_SHORTFALL) * run->period_s)
            continue;
        tried++;
        look_around(seen, run, next, FAR_S);
        if (narrowest(seen, missing) < width_s - BETTER_PERIODS * run->period_s)
            return true;
    }
    return false;
}

int64_t band_count_missing(const track *run, size_t at, int64_t guess)
{
    const point *points = run->points.items;
    size_t from = reach_back(run, at, NEAR_S);
    size_t to = reach_on(run, at, NEAR_S);
    if (guess == 1 && points[to - 1].latest_s - points[at].latest_s < BIN_S)
        return 0;
    bool sparse = points[to - 1].latest_s - points[from].latest_s > SPARSE_S * (double)(to - from);
    view seen = {
        .period_s = run->period_s,
        .steady = sparse || run->coarse_seen || points_are_coarse(&points[from], to - from),
    };
    double read_s =
        (double)(points[to - 1].tick - points[from].tick) * run->period_s / (double)(to - 1 - from);
    seen.coarse = seen.steady || read_s > fmax(COARSE_PERIODS * run->period_s, COARSE_READ_S);
    seen.slow_slips = sparse || (seen.steady && run->period_s > SLOW_PERIOD_S);

    double near_width_s;
    look_around(&seen, run, at, seen.coarse ? FAR_S : NEAR_S);
    int64_t missing = best_count(&seen, guess, &near_width_s);
    if (!seen.coarse) {
        look_around(&seen, run, at, FAR_S);
        missing = reconsider(&seen, guess, missing);
    }
    if (seen.slow_slips || link_quantum_s(run->period_s, USB_BEAT_S) > 0 ||
        (seen.steady && !missing)) {
        look_back(&seen, run, &points[at]);
        missing = reconsider(&seen, guess, missing);
    }
    if (seen.coarse && missing && later_jump_fits_better(&seen, run, at, missing, near_width_s))
        missing = 0;
    free(seen.levels.items);
    return missing;
}
