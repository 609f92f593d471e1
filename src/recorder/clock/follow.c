/* Times for a board that keeps no one pace: the lower envelope of its points.
 *
 * Delays only add, and they pass; what the board does to its pace stays. So the residuals lose
 * every bump that is narrower than a window, and keep their steps and ramps: a morphological
 * opening. The window is the widest that takes off no more than the link is expected to have added.
 * That is one point for an erratic board, whose times are then its arrivals.
 *
 * The error assumes nothing of the board: it spans the times that the reads allow. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "track.h"

enum {
    WINDOW_POINTS_MAX = 64, /* a wider one finds no prompter read */
    ERROR_STEPS = 2         /* to a doubling, so that runs of frames share an error */
};

/* A board that gives its own time may send in batches this far apart. Within the look-ahead. */
#define STAMPED_WINDOW_S 6.0

/* Of the link's mean delay. The envelope's own points keep the rest. */
#define TAKEN_SHARE 0.85
/* In mean delays: a stall counts for no more, but bumps on a third of the points are too many. */
#define BUMP_MOST 4.0

#define HOST_TAIL_S 0.6e-3 /* a quiet host is later than this in one read of 300 */
#define HOST_LATEST_S 2e-3 /* and than this in one of 100,000 */
#define HOST_SIGMAS 5.0    /* and a busy one than so many times its scatter */
#define JITTER_SIGMAS 3.0

/* Makes `envelope` the opening of `residuals`. `width` is a power of two. Windows may hang over the
 * ends, where a step cannot be told from a bump. */
static void open_by(const double *residuals, size_t count, size_t width, bool at_start,
                    double *envelope)
{
    memcpy(envelope, residuals, count * sizeof *envelope);
    for (size_t reach = 1; reach < width; reach *= 2)
        for (size_t i = 0; i + reach < count; i++)
            envelope[i] = envelope[i + reach] < envelope[i] ? envelope[i + reach] : envelope[i];
    for (size_t reach = 1; reach < width; reach *= 2)
        for (size_t i = count; i-- > reach;)
            envelope[i] = envelope[i - reach] > envelope[i] ? envelope[i - reach] : envelope[i];
    double least = INFINITY;
    for (size_t i = 0; at_start && i < width && i < count; i++) {
        least = fmin(least, residuals[i]);
        envelope[i] = fmax(envelope[i], least);
    }
}

static double mean_bump_s(const double *residuals, const double *envelope, size_t count,
                          double most_s)
{
    double sum_s = 0;
    for (size_t i = 0; i < count; i++) {
        double bump_s = residuals[i] - envelope[i];
        sum_s += bump_s < most_s ? bump_s : most_s;
    }
    return sum_s / (double)count;
}

/* A read that ends inside a frame has not waited for the timer. */
static double mean_wait_s(const track *run)
{
    size_t waited = 0;
    for (size_t i = 0; i < run->points.count; i++)
        waited += run->points.items[i].ended != ENDED_INSIDE;
    double timer_s = run->timer.proven ? run->timer.length_s : USB_BEAT_S;
    return fmin(timer_s, run->frame_s) / 2 * (double)waited / (double)run->points.count;
}

/* Fills in the points' times. */
static void find_times(const track *run, const steadiness *judged, double *times_s)
{
    const point *points = run->points.items;
    size_t count = run->points.count;
    double *residuals = bcg_alloc(2 * count, sizeof *residuals), *wider = residuals + count;
    for (size_t i = 0; i < count; i++)
        times_s[i] = residuals[i] = residual_of(points[i].tick, points[i].latest_s, run->period_s);
    double wait_s = mean_wait_s(run), delay_s = wait_s + fmax(HOST_DELAY_S, judged->host_s);
    double left_s = run->timer.proven ? wait_s : 0;
    if (track_is_stamped(run)) {
        size_t width = 1;
        while (2 * width < count &&
               points[2 * width].latest_s - points->latest_s < STAMPED_WINDOW_S)
            width *= 2;
        open_by(residuals, count, width, false, times_s);
        left_s = 0;
    }
    for (size_t width = 2;
         !track_is_stamped(run) && width <= WINDOW_POINTS_MAX && 2 * width <= count; width *= 2) {
        open_by(residuals, count, width, true, wider);
        double taken_s = mean_bump_s(residuals, wider, count, BUMP_MOST * delay_s);
        if (taken_s > TAKEN_SHARE * delay_s || judged->jitter_s * sqrt((double)width) > delay_s)
            break;
        memcpy(times_s, wider, count * sizeof *wider);
        left_s = run->timer.proven ? fmax(0, wait_s - taken_s) : 0;
    }
    for (size_t i = 0; i < count; i++)
        times_s[i] += (double)points[i].tick * run->period_s - left_s;
    free(residuals);
}

/* The stretch for the frames of one read, whose newest is at `time_s`. The older ones keep the
 * board's pace if that fills the time since the last read, as after a stall; else a pause came
 * first, and they left within one timer. */
static stretch place_read(const track *run, const steadiness *judged, const point *at,
                          double time_s, double last_s)
{
    double timer_s = run->timer.length_s, late_s = at->latest_s - time_s;
    double tail_s = HOST_TAIL_S + HOST_SIGMAS * judged->host_s;
    stretch line = {at->tick, time_s, run->period_s, timer_s + tail_s};
    bool stamped = track_is_stamped(run);
    line.error_s = stamped ? line.error_s : fmax(line.error_s, late_s);
    double older = (double)(at->frame - run->next_frame);
    /* A read without a backlog waited no longer than the link makes it, or the board was late. */
    if (!stamped && older * run->frame_s < timer_s)
        line.start_s = fmax(time_s, at->latest_s - timer_s - tail_s / 2);
    if (older < 1 || isnan(last_s)) {
        line.error_s += stamped ? 0 : older * run->frame_s;
        return line;
    }
    double ticks = (double)(at->tick - at[-1].tick), took_s = fmax(0, time_s - last_s);
    double unexplained_s = fabs(took_s - ticks * run->period_s);
    double wire_s = (double)(at->offset - at[-1].offset) * run->byte_s * older / (older + 1);
    double wander_s = JITTER_SIGMAS * judged->jitter_s * sqrt(older);
    line.period_s = fmin(run->period_s, took_s / ticks);
    if (stamped) {
        line.error_s += line.period_s < run->period_s ? fmin(unexplained_s, took_s) : 0;
    } else if (wire_s > timer_s + USB_BEAT_S) { /* the host slept */
        line.error_s += fmin(unexplained_s + wander_s, took_s);
    } else {
        line.error_s = fmax(line.error_s, fmin(older * run->period_s, took_s) + late_s + tail_s);
        if (older * run->frame_s > timer_s + run->frame_s) /* a backlog, all of which may be late */
            line.error_s += fmin(unexplained_s, took_s);
        if (unexplained_s > timer_s + tail_s || wander_s > run->period_s)
            line.period_s = fmin(line.period_s, timer_s / older);
    }
    return line;
}

/* Time that a board with a rate does not make up for is a loss if it is a long silence, or whole
 * periods of a smooth pace that then goes on. Else it is the loop's own pause. */
static void note_loss(track *run, const steadiness *judged, const point *at, const double *time_s)
{
    double missing_s = residual_of(at->tick - at[-1].tick, time_s[0] - time_s[-1], run->period_s);
    double next_s = residual_of(at[1].tick - at->tick, time_s[1] - time_s[0], run->period_s);
    int64_t count = llround(missing_s / run->period_s);
    bool whole = judged->smooth && next_s < run->period_s / 2 && run->period_s > SLOW_PERIOD_S &&
                 fabs(missing_s - (double)count * run->period_s) < USB_BEAT_S + HOST_DELAY_S;
    int64_t before = run->next_frame;
    if (track_infers_losses(run) && count > 0 && (whole || missing_s > RESTART_S + run->period_s))
        track_add_loss(
            run, (loss){.before = before, .count = count, .earliest = before, .latest = before});
}

static double jump_s(const track *run, const point *at)
{
    return residual_of(at->tick - at[-1].tick, at->latest_s - at[-1].latest_s, run->period_s);
}

/* A point that is late against a neighbour may have met a late host, beyond the usual tail. A
 * larger jump up to it is the board's pause, unless the next point undoes it. */
static double late_host_error_s(const track *run, size_t index, double time_s)
{
    const point *at = &run->points.items[index];
    double up_s = index ? jump_s(run, at) : 0;
    double down_s = index + 1 < run->points.count ? -jump_s(run, at + 1) : 0;
    double late_s = fmax(up_s < HOST_LATEST_S ? up_s : 0, fmin(down_s, HOST_LATEST_S));
    return fmin(run->timer.length_s, run->frame_s) + LEVEL_S + late_s - (at->latest_s - time_s);
}

void follow_points(track *run, size_t until, const steadiness *judged, output *out)
{
    double *times_s = bcg_alloc(2 * run->points.count, sizeof *times_s);
    double *queues_s = times_s + run->points.count, margin_s = link_margin_s(run);
    find_times(run, judged, times_s);
    link_queues(run, queues_s);
    for (size_t i = run->settled; i < until; i++) {
        const point *at = &run->points.items[i];
        if (i && i + JUMP_POINTS <= run->points.count)
            note_loss(run, judged, at, &times_s[i]);
        stretch line = place_read(run, judged, at, times_s[i], i ? times_s[i - 1] : NAN);
        line.error_s = fmax(line.error_s, late_host_error_s(run, i, times_s[i]));
        line.error_s += margin_s + queues_s[i] + 2 * run->stamp_step_s;
        double usual_s =
            run->timer.length_s + HOST_TAIL_S + HOST_SIGMAS * judged->host_s + margin_s;
        line.error_s =
            usual_s * exp2(ceil(ERROR_STEPS * log2(line.error_s / usual_s)) / ERROR_STEPS);
        spans_emit_each(run, &line, at->frame + 1, out);
        out->status = (bcg_clock_status){true, false, i ? 1 / run->frame_s : NAN, line.error_s};
    }
    run->settled = until;
    free(times_s);
}
