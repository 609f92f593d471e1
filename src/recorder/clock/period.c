/* A first period from some seconds of points, good enough to take their trend out. */
#include <math.h>
#include <stdlib.h>

#include "bcg/base/statistics.h"
#include "track.h"

enum {
    CHUNKS_MAX = 128, /* a minute: more than is ever unsettled, but for a slow board */
    MOVES_LEAST = 3,  /* for a median that one loss does not move */
    LOOP_ROUNDS = 3   /* the first is wide enough for any start, and the third changes little */
};

/* In periods. A loss is 1, less what the sawtooth hides; a slip of a coarse link is -1. */
#define RISE_MOST 0.7
#define FALL_MOST 1.5

/* Over a chunk this moves the residual by 50 us, which no longer decides the earliest point. */
#define GOOD_GUESS 100e-6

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

double period_of_steady(const track *run, double guess_s)
{
    double period_s = refine(run, guess_s);
    /* A wrong guess picks the chunks' ends rather than their earliest points. */
    return fabs(period_s / guess_s - 1) < GOOD_GUESS ? period_s : refine(run, period_s);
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
