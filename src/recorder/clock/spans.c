/* From curves to spans. Every few seconds there is a node, whose time comes from a curve fitted to
 * the bins on both sides of it; between nodes time runs straight, and is cut where frames are
 * missing. Each span starts from its node's own time, so no rounding error gathers. */
#include <math.h>

#include "bcg/base/search.h"
#include "bcg/base/time.h"
#include "track.h"

#define SPAN_MAX_S 9.9 /* the store keeps at most 10 s in a row */
#define NODE_S 9.5     /* so that a stretch is one span, even if the rough period is off */

/* Of a node's window, to each side: it holds slips down to 7 ppm, and a warming resonator is still
 * a parabola in it. */
#define REACH_S 75.0
/* Each frame of a board that gives its time has a span, so they are not left provisional long. */
#define STAMPED_AHEAD_S 10.0

#define LOCKED_AFTER_S 3.0  /* six bins */
#define LOCKED_ERROR_S 5e-3 /* or a period: better than stamping on arrival behind a timer */
#define MEASURED_AFTER_S 1.0
#define TIME_MOST_S 1e9 /* keeps junk within 64 bits of nanoseconds */
#define LEAST_PERIOD_S 1e-7

/* millis() lags by up to two of its steps on an AVR, and is taken to lag by half of one. */
#define STAMP_ERROR_STEPS 1.5

enum {
    LATE_BINS = 3,       /* in a row; fewer may be a stall */
    LEAST_STEP_NS = 1000 /* between frames that claim one time */
};

typedef struct {
    size_t from, to; /* the bins that it was fitted to */
    curve fitted;
} fit;

static int64_t ticks_in(const track *run, double length_s)
{
    return llround(fmax(1, length_s / run->period_s));
}

static size_t bins_before(const track *run, int64_t tick)
{
    size_t at;
    BCG_BISECT(at, run->bins.count, run->bins.items[at].tick < tick);
    return at;
}

/* The window keeps its length at both ends of a run, by sliding inwards. */
static void fit_within(const track *run, int64_t tick, double reach_s, fit *last)
{
    int64_t length = ticks_in(run, 2 * reach_s);
    int64_t end = run->bins.items[run->bins.count - 1].tick;
    int64_t start = tick + length / 2 < end ? tick - length / 2 : end - length;
    start = start > run->bins.items[0].tick ? start : run->bins.items[0].tick;
    size_t from = bins_before(run, start);
    size_t to = bins_before(run, start + length + 1);
    if (to - from < 2) {
        from = 0;
        to = run->bins.count;
    }
    if (from != last->from || to != last->to)
        *last = (fit){from, to, curve_fit(run, &run->bins.items[from], to - from)};
}

/* A sketch may be steady over seconds and not over minutes, so its window shrinks until it is. */
static void fit_around(const track *run, int64_t tick, fit *last)
{
    double reach_s = REACH_S;
    do {
        fit_within(run, tick, reach_s, last);
        reach_s /= 2;
    } while (run->spec.may_be_unsteady && reach_s > NODE_S / 2 &&
             curve_spread_s(&last->fitted, &run->bins.items[last->from], last->to - last->from) >
                 run->tolerance_s);
}

/* Arrivals that stay above the curve may mean a slow link, or that the curve is wrong there. */
static double unexplained_s(const track *run, const curve *fitted, int64_t from, int64_t to)
{
    double most_s = 0;
    for (size_t i = bins_before(run, from); i < run->bins.count; i++) {
        const bin *at = &run->bins.items[i];
        if (at->tick >= to)
            break;
        double late_s = INFINITY;
        for (const bin *near = at;
             near < at + LATE_BINS && near < run->bins.items + run->bins.count; near++)
            late_s = fmin(late_s, near->latest_s - curve_at(fitted, near->tick));
        most_s = fmax(most_s, late_s - fitted->sawtooth_s);
    }
    return most_s;
}

/* The curve's error, and what the bins from one node to the next add to it. */
static double error_between(const track *run, const curve *fitted, int64_t from, int64_t to)
{
    size_t first = bins_before(run, from), last = bins_before(run, to);
    double error_s = fmax(fitted->error_s, unexplained_s(run, fitted, from, to)), margin_s = 0;
    for (size_t i = first - (first > 0); i <= last && i < run->bins.count; i++) {
        error_s = fmax(error_s, run->bins.items[i].late_s);
        margin_s = fmax(margin_s, run->bins.items[i].margin_s);
    }
    return error_s + margin_s + STAMP_ERROR_STEPS * run->stamp_step_s;
}

static int64_t host_ns(const track *run, double time_s)
{
    return run->origin_ns + llround(fmax(fmin(time_s, TIME_MOST_S), -TIME_MOST_S) * BCG_SECOND_NS);
}

static void push_span(output *out, bcg_clock_span span)
{
    int64_t most = llround(fmax(1, floor(SPAN_MAX_S / span.period_s)));
    for (int64_t done = 0; done < span.count; done += most) {
        bcg_clock_span part = span;
        part.first += done;
        part.count = span.count - done < most ? span.count - done : most;
        part.start_ns += llround((double)done * span.period_s * BCG_SECOND_NS);
        BCG_PUSH(out->spans, part);
    }
    out->last_ns =
        span.start_ns + llround((double)(span.count - 1) * span.period_s * BCG_SECOND_NS);
    out->has_last = true;
}

/* Frames that would come before the last one close up behind it, and their error says so. */
static void push_in_order(output *out, bcg_clock_span span)
{
    double half_s = span.period_s / 2;
    double early_s =
        out->has_last ? (double)(out->last_ns - span.start_ns) / BCG_SECOND_NS + half_s : 0;
    if (early_s > 0) {
        int64_t count = llround(fmin(ceil(early_s / half_s), (double)span.count));
        push_span(out, (bcg_clock_span){span.first, count,
                                        out->last_ns + llround(half_s * BCG_SECOND_NS), half_s,
                                        span.error_s + early_s});
        span.first += count;
        span.count -= count;
        span.start_ns += llround((double)count * span.period_s * BCG_SECOND_NS);
    }
    if (span.count)
        push_span(out, span);
}

static double time_in(const stretch *line, int64_t tick)
{
    return line->start_s + (double)(tick - line->tick) * line->period_s;
}

/* Emits the frames up to `end_frame`. Those that might belong on the other side of a loss get a
 * span of their own, whose error includes it. */
static void emit_frames(track *run, const stretch *line, int64_t end_frame, output *out)
{
    while (run->next_frame < end_frame) {
        int64_t until = end_frame;
        double ambiguity_s = 0;
        const loss *coming = run->losses.count ? &run->losses.items[0] : NULL;
        if (run->next_frame < run->ambiguous_until) {
            until = run->ambiguous_until < until ? run->ambiguous_until : until;
            ambiguity_s = run->ambiguity_s;
        } else if (coming && run->next_frame >= coming->earliest) {
            ambiguity_s = (double)coming->count * line->period_s;
        } else if (coming && coming->earliest < until) {
            until = coming->earliest;
        }
        push_in_order(out, (bcg_clock_span){run->next_frame, until - run->next_frame,
                                            host_ns(run, time_in(line, run->next_tick)),
                                            line->period_s, line->error_s + ambiguity_s});
        run->next_tick += until - run->next_frame;
        run->next_frame = until;
    }
}

static void emit_loss(track *run, const stretch *line, output *out)
{
    const loss *lost = &run->losses.items[0];
    BCG_PUSH(out->losses,
             (bcg_clock_loss){lost->before, lost->count, host_ns(run, time_in(line, lost->tick)),
                              lost->evidence == LOSS_COUNTED});
    run->next_tick += lost->count;
    run->ambiguous_until = lost->latest;
    run->ambiguity_s = (double)lost->count * line->period_s;
    BCG_DROP(run->losses, 1);
}

void spans_emit_each(track *run, const stretch *line, int64_t end_frame, output *out)
{
    bool stamped = track_is_stamped(run);
    size_t stamps = 0;
    for (; run->next_frame < end_frame; run->next_frame++, run->next_tick++) {
        if (run->losses.count && run->losses.items[0].before == run->next_frame) {
            const loss *lost = &run->losses.items[0];
            int64_t due_ns = out->last_ns + llround(run->frame_s * BCG_SECOND_NS);
            BCG_PUSH(out->losses, (bcg_clock_loss){lost->before, lost->count, due_ns,
                                                   lost->evidence == LOSS_COUNTED});
            run->next_tick += lost->count;
            BCG_DROP(run->losses, 1);
        }
        if (stamped)
            run->next_tick = run->stamps.items[stamps++];
        int64_t at_ns = host_ns(run, time_in(line, run->next_tick) + run->stamp_step_s / 2);
        int64_t early_ns = out->has_last ? out->last_ns + LEAST_STEP_NS - at_ns : 0;
        double error_s = line->error_s;
        if (early_ns > 0) {
            at_ns += early_ns;
            error_s = fmax(error_s, 2 * (double)early_ns / BCG_SECOND_NS);
        }
        push_span(out, (bcg_clock_span){run->next_frame, 1, at_ns, run->frame_s, error_s});
    }
    if (stamps)
        BCG_DROP(run->stamps, stamps);
}

static void emit_up_to(track *run, const stretch *line, int64_t node, output *out)
{
    if (track_is_stamped(run)) {
        size_t frames;
        BCG_BISECT(frames, run->stamps.count, run->stamps.items[frames] < node);
        spans_emit_each(run, line, run->next_frame + (int64_t)frames, out);
        run->next_tick = node;
    }
    while (run->next_tick < node) {
        int64_t until = run->next_frame + (node - run->next_tick);
        bool lost = run->losses.count && run->losses.items[0].before <= until;
        emit_frames(run, line, lost ? run->losses.items[0].before : until, out);
        if (lost)
            emit_loss(run, line, out);
    }
}

/* Emits up to the next node, or up to `end_frame` if that comes first. */
static void emit_stretch(track *run, int64_t end_frame, fit *last, output *out)
{
    bool stamped = track_is_stamped(run);
    if (stamped && run->stamps.items[0] > run->next_tick + ticks_in(run, NODE_S)) {
        run->next_tick = run->stamps.items[0];
        run->next_s = NAN;
    }
    int64_t node = run->next_tick + ticks_in(run, NODE_S);
    int64_t end_tick = track_tick_of(run, end_frame);
    node = node < end_tick ? node : end_tick;
    fit_around(run, node, last);
    const curve *fitted = &last->fitted;
    stretch line = {.tick = run->next_tick, .start_s = run->next_s};
    if (isnan(line.start_s))
        line.start_s = curve_at(fitted, line.tick);
    line.period_s = (curve_at(fitted, node) - line.start_s) / (double)(node - line.tick);
    line.period_s = fmax(line.period_s, fmax(fitted->period_s / 2, stamped ? 0 : LEAST_PERIOD_S));
    line.error_s = error_between(run, fitted, line.tick, node) +
                   fabs(line.start_s - curve_at(fitted, line.tick));
    emit_up_to(run, &line, node, out);
    run->next_s = run->next_tick == node ? time_in(&line, node) : NAN;

    double seen_s = run->bins.items[last->to - 1].latest_s - run->bins.items[last->from].latest_s;
    double frame_s = stamped ? run->frame_s : curve_at(fitted, node + 1) - curve_at(fitted, node);
    bool close = line.error_s < fmax(LOCKED_ERROR_S, frame_s) + run->unseen_delay_s;
    out->status.locked = run->spec.may_be_unsteady || (seen_s >= LOCKED_AFTER_S && close);
    out->status.steady = true;
    out->status.error_s = line.error_s;
    if (seen_s >= MEASURED_AFTER_S)
        out->status.rate_hz = 1 / frame_s;
}

void spans_emit_ready(track *run, output *out)
{
    fit last = {0};
    double ahead_s = track_is_stamped(run) ? STAMPED_AHEAD_S : REACH_S;
    while (run->bins.count) {
        int64_t end = run->bins.items[run->bins.count - 1].tick;
        if (end < track_tick_of(run, run->next_frame) + ticks_in(run, NODE_S + ahead_s) ||
            end < run->bins.items[0].tick + ticks_in(run, 2 * ahead_s))
            break;
        emit_stretch(run, run->end_frame, &last, out);
    }
    size_t stale = bins_before(run, run->next_tick - ticks_in(run, 2 * REACH_S));
    BCG_DROP(run->bins, stale);
}

void spans_emit_rest(track *run, int64_t end_frame, output *out)
{
    fit last = {0};
    while (run->bins.count && run->next_frame < end_frame)
        emit_stretch(run, end_frame, &last, out);
    run->bins.count = 0;
    run->next_s = NAN;
}
