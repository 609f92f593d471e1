/* Summaries of a stretch of points. */
#include <math.h>

#include "bcg/base/statistics.h"
#include "track.h"

enum {
    CHUNKS_MAX = 128,
    BIN_POINTS = 8, /* enough for one of them to have met a prompt host */
    KIND_POINTS = 3,
    BEAT_PHASES_MAX = 4
};

#define CHUNK_S 0.5
#define BIN_LONGEST_S 2.0
#define IN_STEP 250e-6 /* a rate this near a fraction of the beat leaves a slow sawtooth */

/* The end of the group that starts at `from` and has both its length and its number of points. */
static size_t group_end(const point *points, size_t count, size_t from, double length_s)
{
    size_t to = from + 1;
    for (; to < count; to++) {
        double spent_s = points[to].latest_s - points[from].latest_s;
        if (spent_s >= length_s && (to - from >= BIN_POINTS || spent_s >= BIN_LONGEST_S))
            break;
    }
    return to;
}

static const point *earliest_of(const point *points, size_t count, double period_s)
{
    const point *best = points;
    double best_s = INFINITY;
    for (size_t i = 0; i < count; i++) {
        double late_s = residual_of(points[i].tick, points[i].latest_s, period_s);
        if (late_s < best_s) {
            best = &points[i];
            best_s = late_s;
        }
    }
    return best;
}

/* Goes from each chunk's earliest point to the next one's, and averages those moves that are near
 * their median. A rise of most of a period may be a loss and stays out; a fall of a period is the
 * sawtooth, and belongs to the mean. */
static double refine_period(const point *points, size_t count, double period_s)
{
    double ticks[CHUNKS_MAX], times_s[CHUNKS_MAX], periods_s[CHUNKS_MAX];
    size_t moves = 0;
    point last = {0};
    for (size_t from = 0, to; from < count && moves < CHUNKS_MAX; from = to) {
        to = group_end(points, count, from, CHUNK_S);
        const point *best = earliest_of(&points[from], to - from, period_s);
        if (from && best->latest_s - last.latest_s < CHUNK_S / 2)
            continue;
        if (from) {
            ticks[moves] = (double)(best->tick - last.tick);
            times_s[moves] = best->latest_s - last.latest_s;
            periods_s[moves] = times_s[moves] / ticks[moves];
            moves++;
        }
        last = *best;
    }
    if (moves < 3)
        return period_s;
    double median_s = bcg_median(periods_s, moves);
    double usual_s = fmax(median_s, 2 * USB_BEAT_S);
    double all_ticks = 0, all_s = 0;
    for (size_t i = 0; i < moves; i++) {
        double rise_s = times_s[i] - ticks[i] * median_s;
        if (rise_s < 0.7 * usual_s && rise_s > -1.5 * usual_s) {
            all_ticks += ticks[i];
            all_s += times_s[i];
        }
    }
    return all_ticks > 0 ? all_s / all_ticks : median_s;
}

double points_period(const point *points, size_t count, double guess_s)
{
    double period_s = refine_period(points, count, guess_s);
    /* A wrong guess picks the chunks' ends rather than their earliest points. */
    return fabs(period_s / guess_s - 1) < 100e-6 ? period_s
                                                 : refine_period(points, count, period_s);
}

bool points_are_coarse(const point *points, size_t count)
{
    size_t steady = 0;
    for (size_t i = 2; i < count; i++) {
        int64_t frames = points[i].tick - points[i - 1].tick;
        steady += frames > 1 && frames == points[i - 1].tick - points[i - 2].tick;
    }
    return count > 2 && steady * 4 >= (count - 2) * 3;
}

double points_jump_s(const point *at, double period_s)
{
    double jump_s = INFINITY;
    for (const point *after = at; after < at + JUMP_POINTS; after++)
        jump_s = fmin(jump_s, residual_of(after->tick - at[-1].tick,
                                          after->latest_s - at[-1].latest_s, period_s));
    return jump_s;
}

static bin summarise(const point *points, size_t count, double period_s)
{
    double least_s[] = {INFINITY, INFINITY, INFINITY};
    size_t seen[] = {0, 0, 0};
    for (size_t i = 0; i < count; i++) {
        double late_s = residual_of(points[i].tick, points[i].latest_s, period_s);
        read_end kind = points[i].ended;
        least_s[kind] = late_s < least_s[kind] ? late_s : least_s[kind];
        seen[kind]++;
    }
    const point *best = earliest_of(points, count, period_s);
    double best_s = residual_of(best->tick, best->latest_s, period_s);
    return (bin){
        .tick = best->tick,
        .latest_s = best->latest_s,
        .plain_s = seen[ENDED_PLAIN] < KIND_POINTS ? NAN : (float)(least_s[ENDED_PLAIN] - best_s),
        .inside_s =
            seen[ENDED_INSIDE] < KIND_POINTS ? NAN : (float)(least_s[ENDED_INSIDE] - best_s),
        .coarse = points_are_coarse(points, count),
    };
}

void points_bin(const point *points, size_t count, double period_s, double length_s,
                bin_array *bins)
{
    for (size_t from = 0, to; from < count; from = to) {
        to = group_end(points, count, from, length_s);
        if (count - to < BIN_POINTS / 2 &&
            points[count - 1].latest_s - points[to - 1].latest_s < length_s)
            to = count;
        BCG_PUSH(*bins, summarise(&points[from], to - from, period_s));
    }
}

double beat_spacing(double period_s)
{
    for (int phases = 1; phases <= BEAT_PHASES_MAX; phases++) {
        double beats = period_s * phases / USB_BEAT_S;
        if (fabs(beats - round(beats)) < beats * IN_STEP)
            return USB_BEAT_S / phases;
    }
    return 0;
}
