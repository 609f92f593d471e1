/* Fits time against tick over a few minutes of bins.
 *
 * Delays only ever add, so the curve is the parabola that lies under every bin and as close to
 * them as it can: for each bend, an edge of the lower convex hull. Bending has a cost, so that a
 * link whose least delay wanders is not taken for an oscillator that warms.
 *
 * Where the frames keep step with the USB beat, the earliest arrivals draw a slow sawtooth, and
 * the hull touches the truth only at its slips, if there are any. A frame that was missing from
 * the read before bounds the curve from below too, and the fit is then the mean of all the curves
 * that pass between the two bounds. */
#include <math.h>
#include <stdlib.h>

#include "bcg/base/search.h"
#include "track.h"

/* Half the change of rate in a second: usual for a resonator that warms by 150 ppm in five
 * minutes, and the most that any oscillator does. */
#define BEND_USUAL 0.15e-6
#define BEND_MAX 2e-6
#define BEND_EVIDENCE 4.0   /* about how many independent looks at the link a window gives */
#define SLACK_LEAST_S 10e-6 /* less is chance, so a curve gains nothing by it */

#define SPARSE_BIN_S                                                                               \
    1.5               /* bins this far apart have a few reads each, and may miss the promptest     \
                       */
#define FLAT_S 0.2e-3 /* between the bins beside a slip; less than the least quantum */

/* With this share of the quantum between the bounds, no slip is in sight. */
#define NO_SLIP_ROOM 0.75
/* The chance that such reads come from an adapter without a timer. */
#define NO_TIMER_SHARE 0.4
/* Of a period. A sawtooth of a whole one leaves a mean slack of a half. */
#define SAWTOOTH_SLACK 0.25

/* The error in mean slacks: the slack runs from nothing to twice its mean. */
#define SLACK_ERRORS 2.0
#define FEW_BINS_ERROR_S (4 * USB_BEAT_S) /* a timer, a busy host, and 0.3 % of the rate */
#define SLOPE_LEAST (-0.9)                /* steeper, the frames came all at once */

enum {
    SLOPE_BINS = 4,   /* fewer give a worse slope than the rough period */
    LEVEL_BINS = 3,   /* on each side of a slip */
    BEND_ROUNDS = 14, /* leave a thirtieth of the usual bend */
    BAND_SLOPES = 40, /* to each side; a step moves the window's end by 25 us a beat */
    BAND_BENDS = 6    /* likewise, by a sixth of the quantum */
};

enum {
    WINDOW_START,
    WINDOW_CENTRE,
    WINDOW_END,
    WINDOW_PLACES
};

typedef struct {
    double x_s, y_s;
} vertex;

/* Residuals against the time from the window's centre. */
typedef struct {
    vertex *upper, *lower; /* the bounds; the lower ones upside down */
    vertex *upper_hull, *lower_hull;
    size_t count, lower_count;
    double mean_x_s, mean_xx, mean_y_s, reach_s;
} window;

typedef struct {
    double offset_s, slope, bend;
} parabola;

static size_t lower_hull(const vertex *points, size_t count, double bend, vertex *hull)
{
    size_t size = 0;
    for (size_t i = 0; i < count; i++) {
        vertex next = {points[i].x_s, points[i].y_s - bend * points[i].x_s * points[i].x_s};
        while (size > 1 &&
               (hull[size - 1].y_s - hull[size - 2].y_s) * (next.x_s - hull[size - 2].x_s) >=
                   (next.y_s - hull[size - 2].y_s) * (hull[size - 1].x_s - hull[size - 2].x_s))
            size--;
        hull[size++] = next;
    }
    return size;
}

static double highest_under(const vertex *points, size_t count, double slope)
{
    double offset_s = INFINITY;
    for (size_t i = 0; i < count; i++) {
        double here_s = points[i].y_s - slope * points[i].x_s;
        offset_s = here_s < offset_s ? here_s : offset_s;
    }
    return offset_s;
}

static parabola envelope_with(const window *seen, double bend)
{
    vertex *hull = seen->upper_hull;
    size_t size = lower_hull(seen->upper, seen->count, bend, hull);
    size_t right = 1;
    while (right + 1 < size && hull[right].x_s < seen->mean_x_s)
        right++;
    double slope =
        (hull[right].y_s - hull[right - 1].y_s) / (hull[right].x_s - hull[right - 1].x_s);
    return (parabola){hull[right].y_s - slope * hull[right].x_s, slope, bend};
}

static double mean_slack_s(const window *seen, parabola under)
{
    return fmax(0, seen->mean_y_s - under.offset_s - under.slope * seen->mean_x_s -
                       under.bend * seen->mean_xx);
}

static double bend_cost(void *context, double bend)
{
    const window *seen = context;
    double slack_s = mean_slack_s(seen, envelope_with(seen, bend));
    return BEND_EVIDENCE * log(slack_s + SLACK_LEAST_S) + fabs(bend) / BEND_USUAL;
}

static parabola fit_envelope(window *seen)
{
    bcg_minimum best = bcg_minimise(bend_cost, seen, -BEND_MAX, BEND_MAX, BEND_ROUNDS);
    return envelope_with(seen, best.cost < bend_cost(seen, 0) ? best.x : 0);
}

/* The curves between the bounds, weighted by the room that they have. */
typedef struct {
    double weight, widest_s;
    parabola sum;
    double end_least_s[WINDOW_PLACES], end_most_s[WINDOW_PLACES];
} band;

static void add_to_band(band *all, const window *seen, double bend, double mid_slope,
                        double quantum_s)
{
    size_t upper = lower_hull(seen->upper, seen->count, bend, seen->upper_hull);
    size_t lower = lower_hull(seen->lower, seen->lower_count, -bend, seen->lower_hull);
    for (int step = -BAND_SLOPES; step <= BAND_SLOPES; step++) {
        double slope = mid_slope + quantum_s / seen->reach_s * step / BAND_SLOPES;
        double top_s = highest_under(seen->upper_hull, upper, slope);
        double bottom_s = -highest_under(seen->lower_hull, lower, -slope) - HOST_DELAY_S;
        double room_s = top_s - bottom_s;
        if (room_s <= 0)
            continue;
        all->weight += room_s;
        all->widest_s = fmax(all->widest_s, room_s);
        all->sum.offset_s += room_s * (top_s + bottom_s) / 2;
        all->sum.slope += room_s * slope;
        all->sum.bend += room_s * bend;
        for (int end = 0; end < WINDOW_PLACES; end++) {
            double x_s = (end - WINDOW_CENTRE) * seen->reach_s;
            double rise_s = (slope + bend * x_s) * x_s;
            all->end_least_s[end] = fmin(all->end_least_s[end], bottom_s + rise_s);
            all->end_most_s[end] = fmax(all->end_most_s[end], top_s + rise_s);
        }
    }
}

/* Returns the room between the bounds, or 0 if no curve passes. */
static double fit_band(const window *seen, double quantum_s, bool coarse, parabola *fitted,
                       double *error_s)
{
    band all = {.end_least_s = {INFINITY, INFINITY, INFINITY},
                .end_most_s = {-INFINITY, -INFINITY, -INFINITY}};
    parabola straight = envelope_with(seen, 0);
    add_to_band(&all, seen, 0, straight.slope, quantum_s);
    bool must_bend = all.weight == 0;
    for (int step = -BAND_BENDS; must_bend && step <= BAND_BENDS; step++) {
        double bend =
            fitted->bend + quantum_s / (seen->reach_s * seen->reach_s) * step / BAND_BENDS;
        if (fabs(bend) < BEND_MAX)
            add_to_band(&all, seen, bend, envelope_with(seen, bend).slope, quantum_s);
    }
    if (all.weight == 0)
        return 0;
    parabola mean = {all.sum.offset_s / all.weight, all.sum.slope / all.weight,
                     all.sum.bend / all.weight};
    /* With no slip in sight, the adapter may as well have no timer, and the hull be right. */
    if (!coarse && all.widest_s > NO_SLIP_ROOM * quantum_s &&
        mean_slack_s(seen, straight) < HOST_DELAY_S)
        mean.offset_s += (1 - NO_TIMER_SHARE) * (straight.offset_s - mean.offset_s);
    *fitted = mean;
    *error_s = 0;
    for (int end = 0; end < WINDOW_PLACES; end++) {
        double x_s = (end - WINDOW_CENTRE) * seen->reach_s;
        double here_s = mean.offset_s + (mean.slope + mean.bend * x_s) * x_s;
        *error_s =
            fmax(*error_s, fmax(all.end_most_s[end] - here_s, here_s - all.end_least_s[end]));
    }
    return all.widest_s;
}

static double bound_below_s(const bin *at, double quantum_s, double byte_s)
{
    return fmax(at->plain_s - quantum_s, at->inside_s - byte_s); /* fmax skips NAN */
}

/* A slow host makes a lower bound too high, so each is the lowest of three neighbours. */
static void find_lower_bounds(window *seen, const bin *bins, double quantum_s, double byte_s)
{
    for (size_t i = 1; i + 1 < seen->count; i++) {
        vertex lowest = {0, INFINITY};
        for (size_t near = i - 1; near <= i + 1; near++) {
            double bound_s = seen->upper[near].y_s + bound_below_s(&bins[near], quantum_s, byte_s);
            lowest.y_s = fmin(lowest.y_s, isnan(bound_s) ? -INFINITY : bound_s);
        }
        if (isfinite(lowest.y_s))
            seen->lower[seen->lower_count++] = (vertex){seen->upper[i].x_s, -lowest.y_s};
    }
}

static void find_upper_bounds(window *seen, const bin *bins, const curve *rough)
{
    for (size_t i = 0; i < seen->count; i++)
        seen->upper[i] = (vertex){(double)(bins[i].tick - rough->centre) * rough->period_s,
                                  bins[i].latest_s - curve_at(rough, bins[i].tick)};
    seen->mean_x_s = seen->mean_xx = seen->mean_y_s = 0;
    for (size_t i = 0; i < seen->count; i++) {
        /* A lone late bin says nothing of how well a curve fits. */
        const vertex *at = &seen->upper[i];
        const vertex *beside = &seen->upper[i + 1 < seen->count ? i + 1 : i - (i > 0)];
        seen->mean_x_s += at->x_s / (double)seen->count;
        seen->mean_xx += at->x_s * at->x_s / (double)seen->count;
        seen->mean_y_s += fmin(at->y_s, beside->y_s + USB_BEAT_S) / (double)seen->count;
    }
    seen->reach_s = fmax(-seen->upper[0].x_s, seen->upper[seen->count - 1].x_s);
}

static void apply(curve *fitted, parabola change)
{
    fitted->start_s += change.offset_s;
    fitted->bend_s = change.bend * fitted->period_s * fitted->period_s;
    fitted->period_s *= 1 + change.slope;
}

/* The height of a clean step before bin `at`, between two level stretches; else 0. */
static double clean_step_s(const window *seen, size_t at)
{
    const vertex *after = &seen->upper[at], *before = after - 1;
    for (int i = 1; i < LEVEL_BINS; i++)
        if (fabs(after[i].y_s - after->y_s) > FLAT_S || fabs(before[-i].y_s - before->y_s) > FLAT_S)
            return 0;
    return fabs(after->y_s - before->y_s);
}

/* A timer of one period gives one frame a read, as a quicker one does. It shows only in slips of a
 * whole period, where the quicker one would leave smaller ones. */
static bool has_whole_slips(const window *seen, double period_s, double quantum_s)
{
    bool whole = false;
    for (size_t at = LEVEL_BINS; at + LEVEL_BINS <= seen->count; at++) {
        double step_s = clean_step_s(seen, at);
        if (fabs(step_s - period_s) < FLAT_S)
            whole = true;
        else if (step_s > quantum_s - FLAT_S)
            return false;
    }
    return whole;
}

typedef struct {
    double quantum_s; /* 0 unless it is slow */
    bool coarse;      /* a timer of over a beat makes it */
    bool or_losses;   /* its slips may as well be single losses */
} sawtooth;

static sawtooth find_sawtooth(const track *run, const window *seen, const bin *bins, parabola best,
                              double frame_s)
{
    size_t coarse_bins = 0;
    for (size_t i = 0; i < seen->count; i++)
        coarse_bins += bins[i].coarse;
    double quantum_s = link_quantum_s(frame_s, USB_BEAT_S);
    bool slow_slips =
        frame_s > SLOW_PERIOD_S && mean_slack_s(seen, best) > SAWTOOTH_SLACK * frame_s;
    if (coarse_bins * 2 > seen->count)
        return (sawtooth){quantum_s > 0 || slow_slips ? frame_s : 0, true, false};
    if (quantum_s > 0 && (run->coarse_seen ||
                          (frame_s <= SLOW_PERIOD_S && has_whole_slips(seen, frame_s, quantum_s))))
        return (sawtooth){frame_s, true, true};
    bool timed = run->spec.may_be_unsteady && run->timer.proven;
    quantum_s = fmax(quantum_s, timed ? link_quantum_s(frame_s, run->timer.length_s) : 0);
    return (sawtooth){quantum_s, quantum_s > USB_BEAT_S, false};
}

/* Frames that keep step with a longer timer arrive just as they do with a timer of one beat, until
 * a slip shows which it is. Returns how much longer they may have waited. */
static double hidden_wait_s(const track *run, double frame_s)
{
    double timer_s = fmax(run->timer.length_s, 2 * USB_BEAT_S);
    return fmax(0, link_quantum_s(frame_s, timer_s) - USB_BEAT_S);
}

static void refine(const track *run, curve *fitted, window *seen, const bin *bins)
{
    parabola best = fit_envelope(seen);
    double frame_s = track_is_stamped(run) ? run->frame_s : fitted->period_s * (1 + best.slope);
    sawtooth shape = find_sawtooth(run, seen, bins, best, frame_s);
    double quantum_s = shape.quantum_s;
    double slack_s = mean_slack_s(seen, best), spread_s = 0, room_s = 0, bend = best.bend;
    /* Coarse stamps scatter the bounds by their step. */
    if (quantum_s > run->stamp_step_s)
        find_lower_bounds(seen, bins, quantum_s + run->stamp_step_s,
                          run->byte_s + run->stamp_step_s);
    if (seen->lower_count * 2 > seen->count)
        room_s = fit_band(seen, quantum_s, shape.coarse, &best, &spread_s);
    if (room_s > 0) {
        /* The band prefers a straight line, though the envelope may rightly bend. */
        fitted->error_s =
            HOST_DELAY_S + spread_s +
            fmin(fabs(bend - best.bend) * seen->reach_s * seen->reach_s, quantum_s / 2);
        fitted->sawtooth_s = quantum_s;
    } else {
        bool few_reads = 2 * seen->reach_s > SPARSE_BIN_S * (double)seen->count;
        double wait_s = run->spec.may_be_unsteady ? fmin(frame_s, run->timer.length_s) : frame_s;
        fitted->error_s =
            HOST_DELAY_S + SLACK_ERRORS * slack_s +
            (few_reads ? wait_s : fmax(quantum_s / 2, quantum_s - SLACK_ERRORS * slack_s));
    }
    if (shape.or_losses && track_infers_losses(run) && !run->modulus)
        fitted->error_s = fmax(fitted->error_s, frame_s + HOST_DELAY_S);
    bool no_slip = room_s > 0 ? room_s > NO_SLIP_ROOM * quantum_s : slack_s < FLAT_S;
    if (!shape.coarse && (no_slip || !link_timer_is_fine(bins, seen->count, fitted->period_s)))
        fitted->error_s += hidden_wait_s(run, frame_s);
    /* Reads far apart may all meet the frames at a few phases. */
    if (run->timer.length_s > USUAL_TIMER_S)
        fitted->error_s = fmax(fitted->error_s, fmin(frame_s, SLOW_PERIOD_S) + HOST_DELAY_S);
    apply(fitted, best);
}

curve curve_fit(const track *run, const bin *bins, size_t count)
{
    vertex *memory = bcg_alloc(4 * count, sizeof *memory);
    window seen = {.upper = memory,
                   .lower = memory + count,
                   .upper_hull = memory + 2 * count,
                   .lower_hull = memory + 3 * count,
                   .count = count};
    curve fitted = {.centre = (bins[0].tick + bins[count - 1].tick) / 2,
                    .start_s = bins[count / 2].latest_s,
                    .period_s = run->period_s};
    find_upper_bounds(&seen, bins, &fitted);
    parabola straight = {0, -1, 0};
    if (count >= SLOPE_BINS)
        straight = envelope_with(&seen, 0);
    if (straight.slope > SLOPE_LEAST) {
        apply(&fitted, straight);
        find_upper_bounds(&seen, bins, &fitted);
        refine(run, &fitted, &seen, bins);
    } else {
        parabola level = {highest_under(seen.upper, count, 0), 0, 0};
        fitted.error_s = SLACK_ERRORS * mean_slack_s(&seen, level) +
                         fmax(fmax(run->frame_s, run->timer.length_s), FEW_BINS_ERROR_S);
        apply(&fitted, level);
    }
    free(memory);
    return fitted;
}

double curve_spread_s(const curve *fitted, const bin *bins, size_t count)
{
    double least_s = INFINITY, most_s = -INFINITY, last_s = -INFINITY;
    for (size_t i = 0; i < count; i++) {
        double late_s = bins[i].latest_s - curve_at(fitted, bins[i].tick);
        least_s = fmin(least_s, late_s);
        most_s = fmax(most_s, fmin(late_s, last_s));
        last_s = late_s;
    }
    return most_s - least_s;
}

double curve_at(const curve *fitted, int64_t tick)
{
    double x = (double)(tick - fitted->centre);
    return fitted->start_s + (fitted->period_s + fitted->bend_s * x) * x;
}
