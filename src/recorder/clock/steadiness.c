/* Is a sketch steady? It is if one pace explains its points, so that what is left is no more than
 * the link would add:
 *
 *   - the earliest arrivals lie on one curve, to within the sawtooth;
 *   - nine points in ten, and the last ones, are within the timer and the host's delays of it;
 *   - the wire has time to spare, or it would be the wire's pace.
 *
 * A board that gives its own time need pass only the first. The host's delays are told from the
 * board's jitter by their not adding up from frame to frame. */
#include <math.h>
#include <stdlib.h>

#include "bcg/base/statistics.h"
#include "track.h"

enum {
    POINTS_LEAST = 16, /* two bins */
    BINS_LEAST = 4,    /* fewer always lie on a curve */
    LAG_POINTS = 8,    /* over which jitter has grown threefold, and wander has not begun */
    LAST_POINTS = 3,   /* one or two may be a stall's */
    PHASES_MAX = 64
};

#define MAD_TO_SIGMA 1.4826
#define HOST_SCATTER_MOST_S 1e-3 /* a busy host's; more is the board's doing */
#define HOST_SIGMAS 3.0          /* the host's delays have a long tail */
#define SMOOTH_S USB_BEAT_S      /* of wander in a bin; more hides the place of a single loss */
#define MOST_POINTS 0.9

/* The least of n random waits is under this many timers / n, in all but one of 3000 bin pairs. */
#define LUCKLESS_WAITS 4.0

static double scatter_s(const track *run, size_t lag, double *scratch)
{
    const point *points = run->points.items;
    size_t count = run->points.count - lag;
    for (size_t i = 0; i < count; i++)
        scratch[i] =
            fabs(residual_of(points[i + lag].tick - points[i].tick,
                             points[i + lag].latest_s - points[i].latest_s, run->period_s));
    return MAD_TO_SIGMA * bcg_median(scratch, count);
}

/* Over n points the variance is n x the jitter's + 2 x the link's. */
static void split_scatter(const track *run, steadiness *judged, double *scratch)
{
    double near_s = scatter_s(run, 1, scratch), far_s = scatter_s(run, LAG_POINTS, scratch);
    double jitter = fmax(0, far_s * far_s - near_s * near_s) / (LAG_POINTS - 1);
    judged->jitter_s = sqrt(jitter);
    judged->smooth = judged->jitter_s * sqrt(BIN_S / run->frame_s) < SMOOTH_S;
    if (run->timer.length_s == USB_BEAT_S && judged->jitter_s < near_s / 2)
        judged->host_s = fmin(sqrt(fmax(0, near_s * near_s - jitter) / 2), HOST_SCATTER_MOST_S);
}

/* The longest that the luckiest frame of a bin may have waited for the timer. */
static double least_wait_s(const track *run, double frame_s, double frames)
{
    double timer_s = run->timer.length_s;
    double wait_s = fmin(LUCKLESS_WAITS * timer_s / frames, fmin(timer_s, frame_s));
    for (int phases = 1; phases <= PHASES_MAX && timer_s / phases > wait_s; phases++)
        if (fabs(remainder(phases * frame_s, timer_s)) * frames < timer_s)
            return fmin(timer_s / phases, frame_s);
    return wait_s;
}

/* A frame that comes late, with the next ones on time, was held up by the host or else taken late
 * by a sketch that then caught up. The error covers the second, unless the read holds more than the
 * wire could have brought and is no later than a frame. */
static double possible_lateness_s(const track *run, const curve *fitted)
{
    const point *points = run->points.items;
    double timer_s = run->timer.proven ? run->timer.length_s - USB_BEAT_S : 0, most_s = 0;
    for (const point *at = &points[run->settled ? run->settled : 1];
         at < &points[run->points.count]; at++) {
        double frames = (double)(at->frame - at[-1].frame);
        double older_s = (double)(at->offset - at[-1].offset) * run->byte_s * (1 - 1 / frames);
        double late_s = at->latest_s - curve_at(fitted, at->tick) - timer_s;
        if (older_s <= run->timer.length_s + USB_BEAT_S)
            most_s = fmax(most_s, late_s + (frames - 1) * run->frame_s - older_s);
        else if (late_s > run->frame_s + 2 * USB_BEAT_S)
            most_s = fmax(most_s, late_s);
    }
    /* The final curve is fitted to more bins, and may lie a little lower. */
    return LEVEL_S + most_s;
}

static bool points_are_prompt(const track *run, const curve *fitted, double host_s, double *late_s)
{
    size_t count = run->points.count;
    double least_s = INFINITY, last_s = INFINITY;
    for (size_t i = 0; i < count; i++) {
        late_s[i] = run->points.items[i].latest_s - curve_at(fitted, run->points.items[i].tick);
        least_s = late_s[i] < least_s ? late_s[i] : least_s;
        if (i + LAST_POINTS >= count)
            last_s = fmin(last_s, late_s[i]);
    }
    double most_s =
        least_s + fmin(run->timer.length_s, run->frame_s) + LEVEL_S + HOST_SIGMAS * host_s;
    return last_s <= most_s + USB_BEAT_S && late_s[count - 1] <= most_s + run->frame_s &&
           bcg_quantile(late_s, count, MOST_POINTS) <= most_s;
}

static void judge_curve(const track *run, const bin_array *bins, steadiness *judged,
                        double *scratch)
{
    curve fitted = curve_fit(run, bins->items, bins->count);
    double frames =
        (double)(run->points.items[run->points.count - 1].frame - run->points.items[0].frame);
    double frame_s = track_is_stamped(run) ? run->frame_s : fitted.period_s;
    judged->tolerance_s = least_wait_s(run, frame_s, frames / (double)bins->count) + LEVEL_S +
                          judged->host_s + 2 * run->stamp_step_s;
    if (curve_spread_s(&fitted, bins->items, bins->count) > judged->tolerance_s)
        return;
    bool full = link_queues(run, scratch);
    if (track_is_stamped(run)) {
        judged->steady = true;
        judged->margin_s = full ? bcg_quantile(scratch, run->points.count, 1) : 0;
    } else if (!full && points_are_prompt(run, &fitted, judged->host_s, scratch)) {
        judged->steady = true;
        judged->late_s = possible_lateness_s(run, &fitted);
    }
}

steadiness steadiness_judge(const track *run)
{
    steadiness judged = {0};
    if (run->points.count < POINTS_LEAST)
        return judged;
    double *scratch = bcg_alloc(run->points.count, sizeof *scratch);
    bin_array bins = {0};
    split_scatter(run, &judged, scratch);
    points_bin(run->points.items, run->points.count, run->period_s, BIN_S, &bins);
    if (bins.count >= BINS_LEAST)
        judge_curve(run, &bins, &judged, scratch);
    free(bins.items);
    free(scratch);
    return judged;
}
