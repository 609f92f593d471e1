/* The clock's front: reads become points, and what the board says is held against them. */
#include <math.h>
#include <stdlib.h>

#include "bcg/base/time.h"
#include "track.h"

#define CLOSEST_POINTS_S 1.9e-3 /* between a point and the next but one: two beats, less noise */

/* Frames that span this long, and come in this share of it, are a backlog. */
#define BURST_S 3e-3
#define BURST_SHARE 0.25

/* No oscillator is further off than this, so junk or another setting gave such a period. */
#define PERIOD_KEPT 0.01

/* Ticks outrun the time if even this share of them, as in a loop that quickens, does not fit into
 * it and the slack: a 16 ms timer and a late host. */
#define OUTRUN_SHARE 0.7
#define OUTRUN_SLACK_S 0.02

#define UNKNOWN_PERIOD_S 1.0 /* stands in until there are two points */

enum {
    BITS_A_BYTE = 10,
    READS_MAX = 2048,    /* waiting for their frames: more than any decoder lags behind */
    BURST_MAX = 64,      /* bytes after a frame's start that follow it at once: a USB packet */
    FRAME_SIZES_MAX = 4, /* times the least; a longer frame has other output in it */
    STALL_POINTS = 500   /* a backlog drains within so many reads */
};

typedef struct {
    int64_t at_ns;
    uint64_t end; /* the offset after its last byte */
} pending_read;

struct bcg_clock {
    track run, trial;
    output final, shown;

    pending_read reads[READS_MAX]; /* a ring */
    size_t first_read, read_count;
    uint64_t received;

    bool running;                      /* the run has a frame */
    uint64_t frame_offset, frame_size; /* of the last frame; the least so far */
    bool splits_bursts;
    loss missed; /* before the next frame */
    board_time board;
};

bcg_clock *bcg_clock_new(const bcg_clock_spec *spec)
{
    bcg_clock *clock = bcg_alloc(1, sizeof *clock);
    clock->run.spec = *spec;
    clock->run.spec.may_be_unsteady |= isnan(spec->rate_hz) || spec->board_tick_s > 0;
    clock->final.status = clock->shown.status = (bcg_clock_status){false, true, NAN, NAN};
    bcg_clock_set_link(clock, BCG_WIRE_UNSURE, 0);
    return clock;
}

void bcg_clock_set_link(bcg_clock *clock, bcg_wire wire, double unseen_delay_s)
{
    track *run = &clock->run;
    bcg_clock_break(clock);
    run->wire = (wire_evidence){wire, .byte_s = (double)BITS_A_BYTE / run->spec.baud};
    run->byte_s = wire_byte_s(&run->wire, false);
    run->unseen_delay_s = unseen_delay_s;
    clock->frame_size = UINT32_MAX;
}

double bcg_clock_byte_s(const bcg_clock *clock)
{
    return wire_byte_s(&clock->run.wire, clock->run.byte_s == 0);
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

/* What a read says of the last frame, when the next one starts at `next_offset`. Its bytes took
 * their time on the wire. Status bytes after a frame get credit only on a link that splits them. */
static point point_from(const bcg_clock *clock, const pending_read *read, uint64_t next_offset)
{
    const track *run = &clock->run;
    bool lines = run->spec.may_be_unsteady; /* of any length */
    uint64_t bytes = read->end > clock->frame_offset ? read->end - clock->frame_offset : 0;
    uint64_t most =
        clock->splits_bursts || clock->frame_size > BURST_MAX ? BURST_MAX : clock->frame_size;
    if (lines)
        most = FRAME_SIZES_MAX * (clock->frame_size < UINT32_MAX ? clock->frame_size : BURST_MAX);
    uint32_t credited = (uint32_t)(bytes < most ? bytes : most);
    return (point){
        .frame = run->end_frame - 1,
        .tick = run->end_tick - 1,
        .latest_s = (double)(read->at_ns - run->origin_ns) / BCG_SECOND_NS - credited * run->byte_s,
        .offset = clock->frame_offset,
        .bytes = credited,
        .ended = read->end < next_offset               ? ENDED_INSIDE
                 : lines || bytes == clock->frame_size ? ENDED_PLAIN
                                                       : ENDED_EXTRA,
    };
}

/* Of points that are close together, in time or in one burst of reads, only the earliest is worth
 * keeping. A sketch's burst may be its own doing, and its period may not be known. */
static void add_point(track *run, point added)
{
    if (run->points.count > run->settled) {
        point *last = &run->points.items[run->points.count - 1];
        bool paced = !run->spec.may_be_unsteady;
        double due_s = (double)(added.tick - last->tick) * run->period_s;
        double took_s = added.latest_s - last->latest_s;
        bool crowded = run->points.count > run->settled + 1 &&
                       (paced ? (double)(added.tick - last[-1].tick) * run->period_s
                              : added.latest_s - last[-1].latest_s) < CLOSEST_POINTS_S;
        bool burst = paced && due_s > BURST_S && took_s < BURST_SHARE * due_s;
        if (added.frame == last->frame || crowded || burst) {
            if (took_s < due_s || (!paced && added.frame > last->frame))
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
    run->coarse_seen = run->period_fitted = false;
    run->slips = 0;
    double nominal_s = isnan(run->spec.rate_hz) ? UNKNOWN_PERIOD_S : 1 / run->spec.rate_hz;
    if (run->spec.may_be_unsteady || fabs(run->period_s / nominal_s - 1) > PERIOD_KEPT) {
        run->frame_s = nominal_s;
        run->period_s = track_is_stamped(run) ? BOARD_TICK_S : nominal_s;
        run->measured = false;
    }
    clock->running = true;
}

/* Makes points of the reads that ended in the last frame, now that the next is at `offset`. */
static void take_reads(bcg_clock *clock, uint64_t offset)
{
    track *run = &clock->run;
    uint64_t size = offset - clock->frame_offset;
    if (size && size < clock->frame_size)
        clock->frame_size = size;
    const pending_read *read = &clock->reads[clock->first_read];
    int64_t first_ns = read->at_ns, last_ns = read->at_ns;
    size_t points = run->points.count;
    while (clock->read_count > 1 && read->end <= offset) {
        bool inside = read->end < offset;
        clock->splits_bursts |= inside && size <= BURST_MAX;
        add_point(run, point_from(clock, read, offset));
        drop_read(clock);
        read = &clock->reads[clock->first_read];
        last_ns = inside ? read->at_ns : last_ns;
    }
    if (clock->frame_size == 1) /* nothing to split */
        run->wire = (wire_evidence){run->wire.told, .byte_s = run->wire.byte_s};
    else if (size > 1 && size <= FRAME_SIZES_MAX * clock->frame_size)
        wire_observe(&run->wire, size, (double)(last_ns - first_ns) / BCG_SECOND_NS,
                     (double)(read->at_ns - first_ns) / BCG_SECOND_NS);
    if (run->points.count > points)
        settle_when_due(run, &clock->final);
}

void bcg_clock_frame(bcg_clock *clock, uint64_t offset)
{
    track *run = &clock->run;
    if (clock->running) {
        take_reads(clock, offset);
        clock->missed.before = clock->missed.earliest = clock->missed.latest = run->end_frame;
        if (clock->missed.count)
            track_add_loss(run, clock->missed);
    } else {
        while (clock->read_count > 1 && clock->reads[clock->first_read].end <= offset)
            drop_read(clock);
        begin_run(clock);
        clock->board.time_s = 0;
    }
    if (track_is_stamped(run)) {
        int64_t tick = llround(clock->board.time_s / BOARD_TICK_S);
        run->end_tick = tick > run->end_tick ? tick : run->end_tick;
        run->stamp_step = clock->board.step_s / BOARD_TICK_S;
        BCG_PUSH(run->stamps, run->end_tick);
    }
    clock->missed.count = 0;
    clock->frame_offset = offset;
    run->end_frame++;
    run->end_tick++;
}

/* The most ticks that can have passed since the last frame, which may itself have been held up by
 * the longest of the latest gaps. The pace is the quickest that the board may have. */
static double ticks_possible(const bcg_clock *clock)
{
    const track *run = &clock->run;
    size_t newest = (clock->first_read + clock->read_count - 1) % READS_MAX;
    double now_s = (double)(clock->reads[newest].at_ns - run->origin_ns) / BCG_SECOND_NS;
    size_t count = run->points.count < STALL_POINTS ? run->points.count : STALL_POINTS;
    const point *first = count ? &run->points.items[run->points.count - count] : NULL;
    double since_s = now_s, stall_s = 0, period_s = run->period_s;
    for (size_t i = 1; i < count; i++)
        stall_s = fmax(stall_s, first[i].latest_s - first[i - 1].latest_s);
    if (count)
        since_s -= first[count - 1].latest_s;
    if (run->spec.may_be_unsteady && count > 1)
        period_s = fmin(period_s, fmax(first[count - 1].latest_s - first->latest_s, USB_BEAT_S) /
                                      (double)(first[count - 1].tick - first->tick));
    return (fmax(since_s, 0) + stall_s + OUTRUN_SLACK_S) / (OUTRUN_SHARE * period_s);
}

bool bcg_clock_missed(bcg_clock *clock, uint32_t count, bool exact)
{
    const track *run = &clock->run;
    double ticks =
        track_is_stamped(run) ? count * OUTRUN_SHARE * run->frame_s / run->period_s : count;
    bool judged = exact && clock->running && (run->measured || !track_is_stamped(run));
    if (judged && ticks > ticks_possible(clock)) {
        bcg_clock_break(clock);
        return false;
    }
    exact &= !clock->missed.count || clock->missed.evidence == LOSS_COUNTED;
    clock->missed.evidence = exact ? LOSS_COUNTED : LOSS_CONFIRMED;
    clock->missed.count += count;
    return true;
}

bool bcg_clock_board_time(bcg_clock *clock, double ticks)
{
    const track *run = &clock->run;
    board_time *board = &clock->board;
    double unit_s = run->spec.board_tick_s, advance = ticks - board->last;
    /* Most steps are too short to need a look at the arrivals. */
    if (clock->running && !(advance >= 0 && advance * unit_s <= OUTRUN_SLACK_S)) {
        double most_s = ticks_possible(clock) * BOARD_TICK_S + board->step_s;
        advance = board_time_advance(board, ticks, most_s / unit_s);
    }
    bool holds = !clock->running || advance >= 0;
    if (!holds)
        bcg_clock_break(clock);
    board->time_s += advance * unit_s;
    board_time_take(board, ticks, unit_s);
    return holds;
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
    settle_all(run, out);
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
