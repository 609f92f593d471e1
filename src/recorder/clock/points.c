/* Summaries of a stretch of points. */
#include <math.h>

#include "track.h"

enum {
    KIND_POINTS = 3 /* fewer of one kind may all have been late */
};

#define BIN_LONGEST_S 2.0 /* so that a slow board still has bins to fit a curve to */

/* Reads in step with the frames hold the same number of them but at a slip or a stall. */
#define COARSE_SHARE 0.75

size_t points_group_end(const point *points, size_t count, size_t from, double length_s)
{
    size_t to = from + 1;
    for (; to < count; to++) {
        double spent_s = points[to].latest_s - points[from].latest_s;
        if (spent_s >= length_s && (to - from >= LEVEL_POINTS || spent_s >= BIN_LONGEST_S))
            break;
    }
    return to;
}

const point *points_earliest(const point *points, size_t count, double period_s)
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

bool points_are_coarse(const point *points, size_t count)
{
    size_t steady = 0;
    for (size_t i = 2; i < count; i++) {
        int64_t frames = points[i].frame - points[i - 1].frame;
        steady += frames > 1 && frames == points[i - 1].frame - points[i - 2].frame;
    }
    return count > 2 && (double)steady >= COARSE_SHARE * (double)(count - 2);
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
    const point *best = points_earliest(points, count, period_s);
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
        to = points_group_end(points, count, from, length_s);
        if (count - to < LEVEL_POINTS / 2 &&
            points[count - 1].latest_s - points[to - 1].latest_s < length_s)
            to = count;
        BCG_PUSH(*bins, summarise(&points[from], to - from, period_s));
    }
}
