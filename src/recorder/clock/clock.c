/* The clock's front: reads become points, and points settle into bins once enough has come after
 * them to tell a loss from a delay. A provisional fit runs the same steps to the end on a copy. */
#include <math.h>
#include <stdlib.h>

#include "bcg/base/time.h"
#include "track.h"

#define LOOKAHEAD_S 8.0
#define SETTLE_EVERY_S 4.0
#define KEEP_S 10.0 /* of settled points, to compare with */
#define BIN_S 0.5
#define CLOSEST_POINTS_S 1.9e-3 /* between a point and the next but one */
#define BURST_S 3e-3

enum {
    BITS_A_BYTE = 10,
    READS_MAX = 2048,   /* waiting for their frames */
    POINTS_MAX = 16384, /* unsettled */
    LOOKAHEAD_POINTS = 40,
    KEEP_POINTS = 1000,
    BURST_MAX = 64 /* bytes after a frame's start that are taken to follow it at once */
};

typedef struct {
    int64_t at_ns;
    uint64_t end; /* the offset after its last byte */
} pending_read;

struct bcg_clock {
    track run, trial;
    output final, shown;
    double nominal_period_s;

    pending_read reads[READS_MAX]; /* a ring */
    size_t first_read, read_count;
    uint64_t received;

    bool running;                      /* the run has a frame */
    uint64_t frame_offset, frame_size; /* of the last frame; the least so far */
    bool splits_bursts;
    loss missed; /* before the next frame */
};

bcg_clock *bcg_clock_new(double rate_hz, int baud)
{
    bcg_clock *clock = bcg_alloc(1, sizeof *clock);
    clock->nominal_period_s = 1 / rate_hz;
    clock->run = (track){.period_s = 1 / rate_hz, .byte_s = (double)BITS_A_BYTE / baud};
    clock->frame_size = BURST_MAX;
    clock->final.status = clock->shown.status = (bcg_clock_status){false, NAN, NAN};
    return clock;
}

void bcg_clock_free(bcg_clock *clock)
{
    if (!clock)
        return;
    free(clock->shown.losses.items);
    free(clock->shown.spans.items);
    free(clock->final.losses.items);
    free(clock->final.spans.items);
    track_free(&clock->trial);
    track_free(&clock->run);
    free(clock);
}

static void bin_up_to(track *run, size_t until)
{
    size_t first = run->bins.count;
    points_bin(&run->points.items[run->settled], until - run->settled, run->period_s, BIN_S,
               &run->bins);
    for (size_t i = first; i < run->bins.count; i++)
        run->bins.items[i].coarse |= run->coarse_seen;
    run->settled = until;
}

/* Ends the run at a gap after which the board's phase is new. */
static void split(track *run, const loss *gap, output *out)
{
    spans_emit_rest(run, gap->before, out);
    BCG_DROP(run->points, run->settled);
    run->settled = 0;
    if (!gap->count)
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

/* Settles all but the last `left` points. */
static void settle(track *run, size_t left, output *out)
{
    double period_s = points_period(run->points.items, run->points.count, run->period_s);
    run->period_s = fmin(fmax(period_s, 1e-6), 60);
    while (run->settled + left < run->points.count) {
        loss gap;
        size_t until = run->points.count - left;
        size_t reached = steps_find(run, until, &gap);
        bin_up_to(run, reached);
        if (reached < until)
            split(run, &gap, out);
    }
}

static void settle_when_due(track *run, output *out)
{
    const point *points = run->points.items;
    size_t count = run->points.count;
    double now_s = points[count - 1].latest_s;
    if (now_s - points[run->settled].latest_s < LOOKAHEAD_S + SETTLE_EVERY_S &&
        count - run->settled < POINTS_MAX)
        return;
    /* Silence is no evidence, so the lookahead counts only the time in which reads came. */
    size_t until = count - 1;
    for (double ahead_s = 0;
         until > run->settled && (ahead_s < LOOKAHEAD_S || count - until < LOOKAHEAD_POINTS) &&
         count - until < POINTS_MAX * 3 / 4;
         until--)
        ahead_s += fmin(points[until].latest_s - points[until - 1].latest_s, 1);
    if (points[until].latest_s - points[run->settled].latest_s < SETTLE_EVERY_S / 2 &&
        count - run->settled < POINTS_MAX)
        return;
    settle(run, count - until, out);
    spans_emit_ready(run, out);

    points = run->points.items;
    size_t stale = run->settled > KEEP_POINTS ? run->settled - KEEP_POINTS : 0;
    while (stale + LOOKAHEAD_POINTS < run->settled &&
           points[run->settled - 1].latest_s - points[stale].latest_s > KEEP_S)
        stale++;
    BCG_DROP(run->points, stale);
    run->settled -= stale;
}

/* What a read says of the last frame, when the next one starts at `next_offset`. Bytes take their
 * time on the wire; but a link that never splits a burst may have no wire, and gets no credit for
 * more than the frame. */
static point point_from(const bcg_clock *clock, const pending_read *read, uint64_t next_offset)
{
    uint64_t bytes = read->end > clock->frame_offset ? read->end - clock->frame_offset : 0;
    uint64_t most = clock->splits_bursts ? BURST_MAX : clock->frame_size;
    const track *run = &clock->run;
    return (point){
        .frame = run->end_frame - 1,
        .tick = run->end_tick - 1,
        .latest_s = (double)(read->at_ns - run->origin_ns) / BCG_SECOND_NS -
                    (double)(bytes < most ? bytes : most) * run->byte_s,
        .ended = read->end < next_offset      ? ENDED_INSIDE
                 : bytes == clock->frame_size ? ENDED_PLAIN
                                              : ENDED_EXTRA,
    };
}

/* Of points that are close together, in ticks or in one burst of reads, only the earliest is worth
 * keeping. */
static void add_point(track *run, point added)
{
    if (run->points.count > run->settled) {
        point *last = &run->points.items[run->points.count - 1];
        double due_s = (double)(added.tick - last->tick) * run->period_s;
        double took_s = added.latest_s - last->latest_s;
        bool crowded = run->points.count > run->settled + 1 &&
                       (double)(added.tick - last[-1].tick) * run->period_s < CLOSEST_POINTS_S;
        bool burst = due_s > BURST_S && took_s < due_s / 4;
        if (added.frame == last->frame || crowded || burst) {
            if (took_s < due_s)
                *last = added;
            return;
        }
    }
    BCG_PUSH(run->points, added);
}

static void drop_read(bcg_clock *clock)
{
    clock->first_read = (clock->first_read + 1) % READS_MAX;
    clock->read_count--;
}

void bcg_clock_read(bcg_clock *clock, int64_t now_ns, size_t size)
{
    if (clock->read_count == READS_MAX) {
        /* The oldest holds the last frame, which may have no other evidence. */
        pending_read oldest = clock->reads[clock->first_read];
        drop_read(clock);
        clock->reads[clock->first_read] = oldest;
    }
    clock->received += size;
    clock->reads[(clock->first_read + clock->read_count++) % READS_MAX] =
        (pending_read){now_ns, clock->received};
}

static void begin_run(bcg_clock *clock)
{
    track *run = &clock->run;
    run->origin_ns = clock->reads[clock->first_read].at_ns;
    run->next_tick = run->end_tick = 0;
    run->next_s = NAN;
    run->coarse_seen = false;
    /* What junk or another setting made of the period says nothing of this run. */
    if (fabs(run->period_s / clock->nominal_period_s - 1) > 0.01)
        run->period_s = clock->nominal_period_s;
    clock->running = true;
}

void bcg_clock_frame(bcg_clock *clock, uint64_t offset)
{
    track *run = &clock->run;
    uint64_t size = offset - clock->frame_offset;
    if (clock->running && size && size < clock->frame_size)
        clock->frame_size = size;
    size_t points = run->points.count;
    for (; clock->read_count > 1 && clock->reads[clock->first_read].end <= offset;
         drop_read(clock)) {
        if (!clock->running)
            continue;
        const pending_read *read = &clock->reads[clock->first_read];
        clock->splits_bursts |= read->end < offset && size <= BURST_MAX;
        add_point(run, point_from(clock, read, offset));
    }
    if (run->points.count > points)
        settle_when_due(run, &clock->final);
    if (!clock->running) {
        begin_run(clock);
    } else if (clock->missed.count) {
        clock->missed.before = clock->missed.earliest = clock->missed.latest = run->end_frame;
        track_add_loss(run, clock->missed);
    }
    clock->missed.count = 0;
    clock->frame_offset = offset;
    run->end_frame++;
    run->end_tick++;
}

void bcg_clock_missed(bcg_clock *clock, uint32_t count, bool exact)
{
    exact &= !clock->missed.count || clock->missed.evidence == LOSS_COUNTED;
    clock->missed.evidence = exact ? LOSS_COUNTED : LOSS_CONFIRMED;
    clock->missed.count += count;
}

void bcg_clock_check(bcg_clock *clock, uint32_t residue, uint32_t modulus)
{
    track *run = &clock->run;
    if (!clock->running || !modulus)
        return;
    int64_t last = run->end_frame - 1;
    if (!run->modulus) {
        run->checked_to = last - (modulus - residue % modulus);
        run->checked_from = run->checked_to + 1;
    }
    if (residue % modulus && run->checked_to < last)
        BCG_PUSH(run->checks, (marker_check){run->checked_to + 1, last, residue % modulus});
    run->modulus = modulus;
    run->checked_to = last;
}

/* Gives times to all the frames of `run`, which is the clock's own or a copy of it. */
static void finish(const bcg_clock *clock, track *run, output *out)
{
    add_point(run, point_from(clock, &clock->reads[clock->first_read], 0));
    settle(run, 0, out);
    spans_emit_rest(run, run->end_frame, out);
}

void bcg_clock_break(bcg_clock *clock)
{
    track *run = &clock->run;
    if (clock->running)
        finish(clock, run, &clock->final);
    run->points.count = run->settled = run->checks.count = 0;
    run->modulus = 0;
    clock->running = false;
    clock->final.status.locked = clock->shown.status.locked = false;
}

bcg_clock_result bcg_clock_fit(bcg_clock *clock, bool provisional)
{
    /* The two outputs trade their lists, so that the next final results start afresh. */
    output *shown = &clock->shown;
    output spent = *shown;
    *shown = clock->final;
    shown->status = provisional && !clock->running ? clock->final.status : spent.status;
    clock->final.spans = spent.spans;
    clock->final.losses = spent.losses;
    clock->final.spans.count = clock->final.losses.count = 0;

    bcg_clock_result result = {.final_spans = shown->spans.count,
                               .final_losses = shown->losses.count};
    if (provisional && clock->running) {
        track_copy(&clock->trial, &clock->run);
        finish(clock, &clock->trial, shown);
    }
    result.spans = shown->spans.items;
    result.span_count = shown->spans.count;
    result.losses = shown->losses.items;
    result.loss_count = shown->losses.count;
    return result;
}

bcg_clock_status bcg_clock_get_status(const bcg_clock *clock)
{
    return clock->shown.status;
}
