/* Measures a rise in the floor of the arrivals: how high it is, where, and whether it lasts. */
#include "rise.h"

#define STEADY_S 0.1        /* a new level must last this long, or it may be a backlog */
#define DRAIN_SHARE 0.25    /* a backlog loses more of its height than this meanwhile */
#define NEAR_STEP_SHARE 0.4 /* see NEAR_PERIODS: past the middle of the rise, too */

/* In periods. */
#define BLUR_PERIODS 0.4      /* what the sawtooth may make of one frame, or of none */
#define MOST_OF_A_PERIOD 0.75 /* more than a beat's slip at 500 Hz, with noise */
#define SLIP_PERIODS 1.2      /* a coarse link's slip, with noise */

#define SLIP_LEAD_S 0.6 /* a resonator slips about so often */

enum {
    PACE_POINTS = 3, /* the fewest that show a pace */
    JUMPS_TRIED = 2  /* the loss and a slip beside it */
};

/* The point by which a level that begins at `at` has lasted; their count if it has not yet. */
static size_t level_end(const track *run, size_t at)
{
    const point *points = run->points.items;
    size_t to = at;
    while (to < run->points.count &&
           (to - at < LEVEL_POINTS || points[to].latest_s - points[at].latest_s < STEADY_S))
        to++;
    return to;
}

/* Whether the points from `at` on stay at their level, rather than work off a backlog. */
static bool stays(const scan *pass, size_t at, double step_s)
{
    const track *run = pass->run;
    const point *points = run->points.items;
    size_t to = level_end(run, at);
    double least_s = INFINITY;
    for (size_t i = at; i < to; i++)
        least_s = fmin(least_s, late_s(run, i));
    if (to < run->points.count)
        return least_s - pass->ahead_s[at] < DRAIN_SHARE * step_s + run->period_s + USB_BEAT_S;
    /* No backlog drains at just the board's pace, so a few points prove a large step. */
    return step_s > STEADY_S && to - at >= PACE_POINTS &&
           fabs(late_s(run, to - 1) - late_s(run, at)) <
               DRAIN_SHARE * (points[to - 1].latest_s - points[at].latest_s);
}

/* Where the board has reported a loss, the rest of it lies too. */
static void join_known_loss(const track *run, loss *placed)
{
    for (size_t i = run->losses.count; i && run->losses.items[i - 1].before >= placed->earliest;) {
        int64_t known = run->losses.items[--i].before;
        if (known <= placed->latest) {
            *placed = (loss){.before = known, .earliest = known, .latest = known};
            return;
        }
    }
}

/* The loss lies among the frames of one read. An adapter sends what it holds when its timer ends,
 * so a long loss comes before them all, unless the host was late as well. */
loss rise_place(const scan *pass, const rise *seen)
{
    const track *run = pass->run;
    const point *points = run->points.items;
    size_t at = seen->at, last = run->points.count - 1;
    loss placed = {.earliest = points[at - 1].frame + 1, .latest = points[at].frame};
    size_t next = at + LEVEL_POINTS < last ? at + LEVEL_POINTS : last;
    double usual = (double)(points[next].frame - points[at].frame) / fmax(1, (double)(next - at));
    double frames = (double)(placed.latest - placed.earliest + 1);
    bool flushed = seen->height_s > usual * run->period_s && frames <= usual + 1;
    placed.before = flushed ? placed.earliest : (placed.earliest + placed.latest + 1) / 2;
    /* A board whose buffer fills in a stall loses the frames after those in it. */
    if (seen->reached > at)
        placed.latest =
            points[seen->reached + LEVEL_POINTS < last ? seen->reached + LEVEL_POINTS : last].frame;
    double sure_s = seen->height_s > SLOW_PERIOD_S ? NEAR_S : LEVEL_S;
    for (size_t i = at; i < last && pass->ahead_s[i] < seen->level_s - sure_s; i++)
        placed.latest = points[i + 1].frame > placed.latest ? points[i + 1].frame : placed.latest;
    join_known_loss(run, &placed);
    return placed;
}

/* A slip just before a loss would be given the loss's count, so the new level is read
 * after both. */
static size_t skip_slip(const scan *pass)
{
    const track *run = pass->run;
    const point *points = run->points.items;
    for (size_t at = pass->at;
         at < run->points.count && points[at].latest_s - points[pass->at].latest_s < SLIP_LEAD_S;
         at++)
        if (pass->ahead_s[at] - pass->behind_s > MOST_OF_A_PERIOD * run->period_s)
            return at;
    return pass->at;
}

/* The first point from `at` on that jumps, if it comes soon and by about a period; else 0. */
static size_t next_jump(const track *run, size_t at)
{
    const point *points = run->points.items;
    for (size_t next = at; next + JUMP_POINTS <= run->points.count &&
                           points[next].latest_s - points[at].latest_s < SLIP_LEAD_S;
         next++) {
        double jump_s = points_jump_s(&points[next], run->period_s);
        if (jump_s > (1 - BLUR_PERIODS) * run->period_s)
            return jump_s < (1 + BLUR_PERIODS) * run->period_s ? next : 0;
    }
    return 0;
}

/* On a coarse link the floor reaches its new level away from the loss. Under one lost frame it
 * climbs with the sawtooth, and is up too soon; a slip just after a longer loss makes it late,
 * which would part the loss from the marker that counts it. */
static size_t find_jump(const scan *pass, size_t at, double step_s)
{
    const track *run = pass->run;
    if (llround(step_s / run->period_s) <= 1) {
        size_t jump = at - 1;
        for (int tried = 0; tried < JUMPS_TRIED && (jump = next_jump(run, jump + 1)); tried++)
            if (band_count_missing(run, jump, 1))
                return jump;
        return at;
    }
    size_t first = run->modulus ? pass->at : at;
    double most_s = fmax((1 - NEAR_STEP_SHARE) * step_s, step_s - SLIP_PERIODS * run->period_s);
    while (first < at && pass->ahead_s[first] - pass->behind_s < most_s)
        first++;
    return first;
}

double rise_local_jump_s(const track *run, size_t at)
{
    double before_s = INFINITY, after_s = INFINITY;
    for (size_t i = 0; i < LEVEL_POINTS; i++) {
        before_s = fmin(before_s, late_s(run, i < at ? at - 1 - i : 0));
        after_s = fmin(after_s, late_s(run, at + i < run->points.count ? at + i : at));
    }
    return after_s - before_s;
}

/* A slip down soon after a loss puts the floor's rise too early: at the first point that is as late
 * as those after the slip. The loss is at the next jump, or failing that the next half one; else 0.
 */
static size_t find_local_jump(const scan *pass, const rise *seen)
{
    const track *run = pass->run;
    size_t half = 0;
    for (size_t at = seen->at;
         at < run->points.count && pass->ahead_s[at] < seen->level_s + BLUR_PERIODS * run->period_s;
         at++) {
        double jump = rise_local_jump_s(run, at) / run->period_s;
        if (jump > MOST_OF_A_PERIOD)
            return at;
        half = half || jump < BLUR_PERIODS ? half : at;
    }
    return half;
}

rise rise_measure(const scan *pass)
{
    const track *run = pass->run;
    bool slips_up = !run->lossy || run->slips >= 0;
    size_t level_at = (slips_up ? skip_slip(pass) : pass->at) + LEVEL_POINTS;
    size_t last = run->points.count - 1;
    rise seen = {.at = pass->at,
                 .level_s = pass->ahead_s[level_at < last ? level_at : last],
                 .coarse = points_are_coarse(run->points.items, run->points.count)};
    seen.height_s = seen.level_s - pass->behind_s;
    double near_s =
        fmin(NEAR_STEP_SHARE * seen.height_s, fmax(NEAR_PERIODS * run->period_s, NEAR_S));
    if (run->spec.counter_modulus)
        near_s = fmin(NEAR_STEP_SHARE * seen.height_s, SCATTER_S);
    while (pass->ahead_s[seen.at] < seen.level_s - near_s)
        seen.at++;
    if (seen.coarse)
        seen.at = find_jump(pass, seen.at, seen.height_s);
    bool slight = run->modulus && seen.height_s < MOST_OF_A_PERIOD * run->period_s;
    size_t jump = (run->lossy || slight) && !seen.coarse ? find_local_jump(pass, &seen) : seen.at;
    seen.sudden = jump > 0;
    seen.at = jump ? jump : seen.at;
    seen.reached = seen.at;
    while (seen.reached < last &&
           late_s(run, seen.reached) > seen.level_s + SCATTER_S + run->period_s)
        seen.reached++;
    return seen;
}

/* A backlog that a loss or the last point cuts short leaves a floor, at which nothing stays.
 * Returns the point after such a one; else 0. */
static size_t skip_false_floor(const scan *pass, const rise *seen)
{
    const track *run = pass->run;
    if (seen->reached == seen->at && !(run->spec.counter_modulus && seen->height_s > SCATTER_S))
        return 0;
    size_t end = level_end(run, seen->reached);
    for (size_t at = seen->reached; at < end; at++)
        if (pass->ahead_s[at] > seen->level_s + SCATTER_S + run->period_s)
            return at;
    return end == run->points.count ? end : 0;
}

size_t rise_skip_passing(const scan *pass, const rise *seen)
{
    size_t next = skip_false_floor(pass, seen);
    if (next)
        return next;
    return seen->sudden && stays(pass, seen->reached, seen->height_s) ? 0 : seen->at + 1;
}
