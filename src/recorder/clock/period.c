/* A first period from some seconds of points, good enough to take their trend out. */
#include <math.h>
#include <stdlib.h>

#include "bcg/base/statistics.h"
#include "track.h"

enum {
    CHUNKS_MAX = 128, /* a minute: more than is ever unsettled, but for a slow board */
    MOVES_LEAST = 3,  /* for a median that one loss does not move */
    NOISE_STEPS = 4,  /* steps up that noise may add or hide, for each that shows it */
    FITTED_BINS = 24, /* as long as the points, and so at least as good */
    LOOP_ROUNDS = 3   /* the first is wide enough for any start, and the third changes little */
};

/* In periods. A loss is 1, less what the sawtooth hides; a slip of a coarse link is -1. */
#define RISE_MOST 0.7
#define FALL_MOST 1.5

/* Over a chunk this moves the residual by 50 us, which no longer decides the earliest point. */
#define GOOD_GUESS 100e-6

/* A loss shows against the beat's sawtooth from 500 Hz down, and if few reads hold two frames. */
#define FINE_PERIOD_LEAST_S (1.9 * USB_BEAT_S)
#define BATCHED_MOST 0.25 /* of the reads; a busy host makes fewer */
#define MOSTLY 0.65       /* a third of random losses are as evenly spaced as slips */

/* What a busy host and a sketch's jitter add to most intervals. More is a pause. */
#define PAUSE_LEAST_S 1.5e-3

/* Goes from each chunk's earliest point to the next one's, and averages those moves that are near
 * their median. A rise of most of a period may be a loss and stays out; a fall of a period is the
 * sawtooth, and belongs to the mean. */
static double refine(const track *run, double period_s)
{
    const point *points = run->points.items;
    size_t count = run->points.count, moves = 0;
    double ticks[CHUNKS_MAX], times_s[CHUNKS_MAX], periods_s[CHUNKS_MAX];
    point last = {0};
    for (size_t from = 0, to; from < count && moves < CHUNKS_MAX; from = to) {
        to = points_group_end(points, count, from, BIN_S);
        const point *best = points_earliest(&points[from], to - from, period_s);
        if (from && best->latest_s - last.latest_s < BIN_S / 2)
            continue;
        if (from) {
            ticks[moves] = (double)(best->tick - last.tick);
            times_s[moves] = best->latest_s - last.latest_s;
            periods_s[moves] = times_s[moves] / ticks[moves];
            moves++;
        }
        last = *best;
    }
    if (moves < MOVES_LEAST)
        return period_s;
    double median_s = bcg_median(periods_s, moves);
    double usual_s = fmax(median_s, 2 * USB_BEAT_S);
    double all_ticks = 0, all_s = 0;
    for (size_t i = 0; i < moves; i++) {
        double rise_s = times_s[i] - ticks[i] * median_s;
        if (rise_s < RISE_MOST * usual_s && rise_s > -FALL_MOST * usual_s) {
            all_ticks += ticks[i];
            all_s += times_s[i];
        }
    }
    return all_ticks > 0 ? all_s / all_ticks : median_s;
}

/* What short chunks of points show, with whole periods put back where they step. */
typedef struct {
    double period_s;
    int64_t singles; /* steps of one period up, less those down */
    int64_t noisy;   /* steps down by a period or more, and those that are hard to call */
    int64_t slips;   /* likewise of one beat */
    bool even;       /* most of those up are evenly spaced */
} staircase;

/* A step is placed to within a chunk, and noise may hide one. */
static bool are_mostly_even(double *gaps, size_t count)
{
    double usual = bcg_median(gaps, count);
    size_t alike = 0;
    for (size_t i = 0; i < count; i++)
        alike += fabs(gaps[i] - usual) <= EVEN_SLIPS_SHARE * usual + LEVEL_POINTS;
    return (double)alike >= MOSTLY * (double)count;
}

static staircase climb(const track *run, double period_s)
{
    const point *points = run->points.items, *last = NULL;
    staircase found = {0};
    double gaps[CHUNKS_MAX];
    size_t gap_count = 0;
    double ticks = 0, all_s = 0, step_frame = NAN;
    for (size_t from = 0; from + LEVEL_POINTS <= run->points.count; from += LEVEL_POINTS) {
        const point *best = points_earliest(&points[from], LEVEL_POINTS, period_s);
        double took_s = last ? best->latest_s - last->latest_s : 0;
        double moved = last ? (double)(best->tick - last->tick) : 0;
        double rise_s = took_s - moved * period_s;
        double periods = (rise_s - track_slip_s(run)) / period_s, whole = round(periods);
        bool slip = fabs(fabs(rise_s) - USB_BEAT_S) < LEVEL_S;
        found.slips += !slip ? 0 : rise_s > 0 ? 1 : -1;
        whole = slip && rise_s < 0 ? 0 : whole;
        last = best;
        found.noisy += whole < 0 || fabs(periods - 0.5) * period_s < LEVEL_S;
        if (fabs(whole) > 1)
            continue;
        ticks += moved + whole;
        all_s += took_s;
        found.singles += (int64_t)whole;
        if (whole < 1)
            continue;
        if (!isnan(step_frame) && gap_count < CHUNKS_MAX)
            gaps[gap_count++] = (double)best->frame - step_frame;
        step_frame = (double)best->frame;
    }
    found.even = are_mostly_even(gaps, gap_count);
    found.period_s = ticks > 0 && all_s > 0 ? all_s / ticks : period_s;
    return found;
}

/* Over a few points at a time, which few losses touch. */
static double short_period_s(const track *run)
{
    double periods_s[CHUNKS_MAX];
    size_t count = 0;
    for (size_t to = run->points.count - 1; to >= LEVEL_POINTS && count < CHUNKS_MAX;
         to -= LEVEL_POINTS) {
        const point *last = &run->points.items[to], *first = last - LEVEL_POINTS;
        periods_s[count++] =
            (last->latest_s - first->latest_s) / (double)(last->tick - first->tick);
    }
    return bcg_median(periods_s, count);
}

/* Frequent single losses pass for a slower rate, with a sawtooth of a period. But only a timer of
 * about one period makes that out of reads of one frame, and then its slips are evenly spaced. */
static void allow_for_losses(track *run)
{
    size_t batched = 0;
    for (size_t i = 1; i < run->points.count; i++)
        batched += run->points.items[i].frame > run->points.items[i - 1].frame + 1;
    bool coarse = run->coarse_seen || (double)batched > BATCHED_MOST * (double)run->points.count ||
                  (run->timer.length_s == USUAL_TIMER_S && USUAL_TIMER_S > run->period_s / 2);
    run->lossy = false;
    if (run->spec.counter_modulus || run->period_s < FINE_PERIOD_LEAST_S || coarse)
        return;
    double guess_s = short_period_s(run);
    if (!(guess_s > 0))
        return;
    staircase found = climb(run, guess_s);
    run->slips += found.slips;
    found = climb(run, found.period_s);
    bool may_be_slips = found.even && link_may_be_timer(found.period_s);
    bool marked = run->checks.count >= MOVES_LEAST;
    if (found.singles <= (marked ? 0 : NOISE_STEPS * found.noisy) || may_be_slips)
        return;
    run->period_s = found.period_s;
    run->lossy = found.singles >= MOVES_LEAST;
}

void period_measure_steady(track *run)
{
    /* A counter leaves no doubt about the bins' ticks, and whole wraps need their better period. */
    size_t bins = run->bins.count < CHUNKS_MAX ? run->bins.count : CHUNKS_MAX;
    if (run->spec.counter_modulus && bins >= FITTED_BINS) {
        run->frame_s = run->period_s =
            curve_fit(run, &run->bins.items[run->bins.count - bins], bins).period_s;
        run->period_fitted = true;
    }
    if (run->period_fitted)
        return;
    double guess_s = run->period_s;
    run->period_s = refine(run, guess_s);
    /* A wrong guess picks the chunks' ends rather than their earliest points. */
    if (fabs(run->period_s / guess_s - 1) > GOOD_GUESS)
        run->period_s = refine(run, run->period_s);
    allow_for_losses(run);
    run->frame_s = run->period_s;
}

/* The mean period of the moves from point to point that are within `limit_s` of this one. */
static double mean_near(const track *run, double period_s, double limit_s)
{
    double ticks = 0, all_s = 0;
    for (const point *at = run->points.items + 1; at < run->points.items + run->points.count;
         at++) {
        double took_s = at->latest_s - at[-1].latest_s;
        if (fabs(residual_of(at->tick - at[-1].tick, took_s, period_s)) <= limit_s) {
            ticks += (double)(at->tick - at[-1].tick);
            all_s += took_s;
        }
    }
    return all_s > 0 ? all_s / ticks : period_s;
}

/* Silences are left out, unless they are the board's pace. */
static double mean_frame_s(const track *run, double usual_s)
{
    double frames = 0, all_s = 0;
    for (const point *at = run->points.items + 1; at < run->points.items + run->points.count;
         at++) {
        double took_s = at->latest_s - at[-1].latest_s;
        int64_t moved = track_is_stamped(run) ? at->frame - at[-1].frame : at->tick - at[-1].tick;
        if (took_s < RESTART_S + 2 * usual_s * (double)moved) {
            frames += (double)moved;
            all_s += took_s;
        }
    }
    return all_s > 0 ? all_s / frames : run->frame_s;
}

void period_measure_loop(track *run)
{
    const point *points = run->points.items;
    size_t moves = run->points.count - 1;
    if (!moves)
        return;
    double *periods_s = bcg_alloc(2 * moves, sizeof *periods_s), *frames_s = periods_s + moves;
    for (size_t i = 0; i < moves; i++) {
        double took_s = points[i + 1].latest_s - points[i].latest_s;
        periods_s[i] = took_s / (double)(points[i + 1].tick - points[i].tick);
        frames_s[i] = took_s / (double)(points[i + 1].frame - points[i].frame);
    }
    double period_s = bcg_median(periods_s, moves);
    run->frame_s = mean_frame_s(run, bcg_median(frames_s, moves));
    free(periods_s);
    for (int round = 0; round < LOOP_ROUNDS; round++) {
        double wait_s = round ? fmin(run->timer.length_s, run->frame_s) : run->timer.length_s;
        period_s = mean_near(run, period_s, wait_s + PAUSE_LEAST_S);
    }
    run->period_s = period_s > 0 ? period_s : run->period_s;
}
