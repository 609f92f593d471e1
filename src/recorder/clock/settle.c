/* Points settle once enough has come after them to tell a loss from a delay, and a steady board
 * from an unsteady one. A provisional fit runs the same steps to the end, on a copy. */
#include <math.h>

#include "bcg/base/time.h"
#include "track.h"

#define LOOKAHEAD_S 8.0    /* longer than any backlog takes to drain */
#define SETTLE_EVERY_S 4.0 /* each pass goes over the look-ahead too, so they are not frequent */
#define KEEP_S 10.0        /* of settled points, to compare with: band.c looks this far back */
#define GAP_MOST_S 1.0     /* silence is no evidence, so a gap counts for no more */

/* Limits on what junk can make of a period. */
#define PERIOD_LEAST_S 1e-6
#define PERIOD_MOST_S 3600.0
#define TICK_LEAST_S 1e-10 /* a board's microseconds that are said to be milliseconds, and more */

enum {
    POINTS_MAX = 16384,    /* unsettled: 12 s of a read every beat, with room to spare */
    LOOKAHEAD_POINTS = 40, /* five bins of a slow board */
    KEEP_POINTS = 1000     /* bounds the cost of a pass */
};

static void bin_up_to(track *run, size_t until, const steadiness *judged)
{
    size_t first = run->bins.count;
    points_bin(&run->points.items[run->settled], until - run->settled, run->period_s, BIN_S,
               &run->bins);
    for (size_t i = first; i < run->bins.count; i++) {
        run->bins.items[i].margin_s = (float)(judged->margin_s + link_margin_s(run));
        run->bins.items[i].late_s = (float)judged->late_s;
    }
    run->settled = until;
}

/* Ends the run at a gap after which the board's phase is new. */
static void split(track *run, const loss *gap, output *out)
{
    spans_emit_rest(run, gap->before, out);
    BCG_DROP(run->points, run->settled);
    run->settled = 0;
    if (!gap->count && !gap->refuted)
        return;
    bcg_clock_loss *known = out->losses.count ? &out->losses.items[out->losses.count - 1] : NULL;
    if (known && known->before == gap->before) {
        known->count += gap->count;
        known->counted = false;
        return;
    }
    int64_t due_ns = out->last_ns + llround(run->period_s * BCG_SECOND_NS);
    BCG_PUSH(out->losses, (bcg_clock_loss){gap->before, gap->count, due_ns, false});
    run->ambiguous_until = gap->latest;
    run->ambiguity_s = (double)gap->count * run->period_s;
}

static void settle_steady(track *run, size_t left, const steadiness *judged, output *out)
{
    while (run->settled + left < run->points.count) {
        loss gap = {0};
        size_t until = run->points.count - left;
        size_t reached = steps_find(run, until, &gap);
        bin_up_to(run, reached, judged);
        if (gap.before)
            split(run, &gap, out);
    }
}

static void limit_periods(track *run)
{
    double least_s = track_is_stamped(run) ? TICK_LEAST_S : PERIOD_LEAST_S;
    run->period_s = fmin(fmax(run->period_s, least_s), PERIOD_MOST_S);
    run->frame_s = fmin(fmax(run->frame_s, PERIOD_LEAST_S), PERIOD_MOST_S);
}

/* Whether a sketch would be steady with lost frames put back. */
static bool is_steady_but_for_losses(track *run, steadiness *judged)
{
    if (!track_infers_losses(run) || !judged->smooth)
        return false;
    track trial = {0};
    loss gap = {0};
    track_copy(&trial, run);
    period_measure_steady(&trial);
    limit_periods(&trial);
    steadiness mended = {0};
    steps_find(&trial, trial.points.count, &gap);
    if (!gap.before && trial.losses.count > run->losses.count)
        mended = steadiness_judge(&trial);
    if (mended.steady) {
        *judged = mended;
        period_measure_steady(run);
        limit_periods(run);
    }
    track_free(&trial);
    return mended.steady;
}

static void settle_sketch(track *run, size_t left, output *out)
{
    size_t until = run->points.count - left;
    period_measure_loop(run);
    limit_periods(run);
    run->stamp_step_s = run->stamp_step * run->period_s;
    steadiness judged = steadiness_judge(run);
    if (judged.steady) {
        bin_up_to(run, until, &judged);
    } else if (is_steady_but_for_losses(run, &judged)) {
        settle_steady(run, left, &judged, out);
    } else {
        if (run->settled)
            spans_emit_rest(run, run->points.items[run->settled - 1].frame + 1, out);
        follow_points(run, until, &judged, out);
        return;
    }
    run->tolerance_s = judged.tolerance_s;
}

/* Settles all but the last `left` points. */
static void settle(track *run, size_t left, output *out)
{
    link_measure(run);
    run->measured = true;
    if (run->spec.may_be_unsteady) {
        settle_sketch(run, left, out);
        return;
    }
    period_measure_steady(run);
    limit_periods(run);
    settle_steady(run, left, &(steadiness){.steady = true}, out);
}

static void drop_stale_points(track *run)
{
    const point *points = run->points.items;
    size_t stale = run->settled > KEEP_POINTS ? run->settled - KEEP_POINTS : 0;
    while (stale + LOOKAHEAD_POINTS < run->settled &&
           points[run->settled - 1].latest_s - points[stale].latest_s > KEEP_S)
        stale++;
    BCG_DROP(run->points, stale);
    run->settled -= stale;
}

/* Not inline, so that the test below, which runs at each read, saves no registers. */
__attribute__((noinline)) static void settle_some(track *run, bool crowded, output *out)
{
    const point *points = run->points.items;
    size_t count = run->points.count, until = count - 1;
    for (double ahead_s = 0;
         until > run->settled && (ahead_s < LOOKAHEAD_S || count - until < LOOKAHEAD_POINTS) &&
         count - until < POINTS_MAX - POINTS_MAX / 4;
         until--) {
        double gap_s = points[until].latest_s - points[until - 1].latest_s;
        ahead_s += gap_s < GAP_MOST_S ? gap_s : GAP_MOST_S;
    }
    if (points[until].latest_s - points[run->settled].latest_s < SETTLE_EVERY_S / 2 && !crowded)
        return;
    settle(run, count - until, out);
    spans_emit_ready(run, out);
    drop_stale_points(run);
}

void settle_when_due(track *run, output *out)
{
    const point *first = &run->points.items[run->settled];
    size_t count = run->points.count - run->settled;
    if (count >= POINTS_MAX ||
        first[count - 1].latest_s - first->latest_s >= LOOKAHEAD_S + SETTLE_EVERY_S)
        settle_some(run, count >= POINTS_MAX, out);
}

void settle_all(track *run, output *out)
{
    settle(run, 0, out);
    spans_emit_rest(run, run->end_frame, out);
}
