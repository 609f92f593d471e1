/* Takes what a device's decoder reports to its clock, its journal, the session and the live feed.
 *
 * A session owns what starts in the bytes that were read during it. Going by offsets rather than by
 * when the decoder reports keeps a held-back frame out of the next session. */
#include <math.h>
#include <string.h>

#include "bcg/base/time.h"
#include "stream_state.h"

/* A byte belongs to the last frame if it is read so soon after: past any timer, or a few frames. */
static const int64_t RECENT_FRAME_NS = 100 * BCG_MILLISECOND_NS;
static const double RECENT_PERIODS = 3;

static int64_t wire_ns(const bcg_stream *stream, uint64_t from, uint64_t to)
{
    return llround((double)(int64_t)(to - from) * stream->byte_s * BCG_SECOND_NS);
}

/* The latest that this byte can have left the board. */
static int64_t arrival_ns(const bcg_stream *stream, uint64_t offset)
{
    bcg_past_read own = bcg_reads_find(&stream->reads, offset);
    return own.ns - wire_ns(stream, offset, own.end);
}

/* A sketch's line that holds no frame has a time of its own. */
static bcg_moment moment_of(const bcg_stream *stream, uint64_t offset)
{
    if (stream->in_step &&
        (offset == stream->frame_offset || !stream->device->layout.may_be_unsteady)) {
        /* After a stall the byte is late, but then it has a backlog behind it. */
        bcg_past_read own = bcg_reads_find(&stream->reads, offset);
        int64_t waited_ns = own.ns - bcg_reads_find(&stream->reads, stream->frame_offset).ns;
        double periods = (double)(int64_t)(own.end - offset) + RECENT_PERIODS;
        if ((double)(waited_ns - RECENT_FRAME_NS) <=
            periods * (double)bcg_health_period_ns(&stream->health))
            return (bcg_moment){stream->frames - 1, wire_ns(stream, stream->frame_offset, offset)};
    }
    return (bcg_moment){BCG_NO_FRAME, arrival_ns(stream, offset)};
}

static bool in_session(const bcg_stream *stream, uint64_t offset)
{
    return stream->recording && offset >= stream->first_offset;
}

static void on_event(void *context, uint64_t offset, const char *kind, const char *detail)
{
    bcg_stream *stream = context;
    stream->skipped_lines += strcmp(kind, BCG_SKIPPED_LINE) == 0;
    if (in_session(stream, offset))
        bcg_journal_event(stream->journal, stream->health.read_ns, moment_of(stream, offset), kind,
                          detail);
}

/* Returns whether the frame is from before the session, or the time since the last one. */
static bool time_frame(bcg_stream *stream, uint64_t offset)
{
    const bcg_layout *layout = &stream->device->layout;
    if (!layout->host_timed) {
        bcg_clock_frame(stream->clock, offset);
        return offset < stream->first_offset;
    }
    bcg_given_frame(&stream->given, stream->frames, stream->in_step, bcg_paced_rate_hz(layout));
    return offset < stream->first_offset || stream->given.last.start_ns < stream->health.zero_ns;
}

static void feed_frame(bcg_stream *stream, uint64_t offset, uint32_t present, const double *raw)
{
    bool given = stream->device->layout.host_timed;
    bcg_feed_frame(&stream->feed, stream->frames,
                   given ? stream->given.last.start_ns : arrival_ns(stream, offset));
    for (; present; present &= present - 1) {
        size_t signal = (size_t)__builtin_ctz(present);
        bcg_feed_value(
            &stream->feed,
            (bcg_feed_sample){{stream->frames, 0}, stream->health.read_ns, raw[signal], signal});
    }
}

static void on_frame(void *context, uint64_t offset, uint32_t present, const double *raw)
{
    bcg_stream *stream = context;
    if (time_frame(stream, offset))
        stream->first_frame = stream->frames + 1;
    else if (stream->recording)
        bcg_recording_frame(stream->recording, stream->frames - stream->first_frame, present, raw);
    if (bcg_feed_is_wanted(&stream->feed))
        feed_frame(stream, offset, present, raw);
    stream->frames++;
    stream->frame_offset = offset;
    stream->state_changes += !stream->in_step;
    stream->in_step = true;
    stream->health.paused = false;
    for (; present; present &= present - 1)
        stream->last_raw[__builtin_ctz(present)] = raw[__builtin_ctz(present)];
    if (stream->restart)
        on_event(stream, offset, BCG_RESTART, stream->restart);
    stream->restart = NULL;
}

static void on_value(void *context, uint64_t offset, size_t signal, double raw)
{
    bcg_stream *stream = context;
    bcg_moment moment = moment_of(stream, offset);
    stream->last_raw[signal] = raw;
    stream->health.paused |= moment.frame == BCG_NO_FRAME;
    if (bcg_feed_is_wanted(&stream->feed))
        bcg_feed_value(&stream->feed,
                       (bcg_feed_sample){moment, stream->health.read_ns, raw, signal});
    if (in_session(stream, offset))
        bcg_recording_value(stream->recording, signal, moment, raw);
}

void bcg_stream_forget_values(bcg_stream *stream)
{
    for (size_t i = 0; i < BCG_SIGNALS_MAX; i++)
        stream->last_raw[i] = NAN;
}

void bcg_stream_break(bcg_stream *stream)
{
    bcg_clock_break(stream->clock);
    bcg_feed_break(&stream->feed, stream->frames);
    stream->in_step = false;
}

static void restart(bcg_stream *stream, const char *why)
{
    bcg_stream_break(stream);
    stream->restart = why;
}

static void on_missed(void *context, uint32_t count, bool exact)
{
    bcg_stream *stream = context;
    if (stream->device->layout.host_timed || bcg_clock_missed(stream->clock, count, exact))
        stream->missed += count;
    else
        restart(stream, "its counter jumped further than the time that passed");
}

static void on_board_time(void *context, double ticks)
{
    bcg_stream *stream = context;
    if (!bcg_clock_board_time(stream->clock, ticks))
        restart(stream, "its time began anew or jumped; if this repeats, check \"time_unit\"");
}

static void on_host_time(void *context, int64_t time_ns, int64_t error_ns)
{
    bcg_given_times *given = &((bcg_stream *)context)->given;
    given->next_ns = time_ns;
    given->next_error_ns = error_ns;
}

static void on_check(void *context, uint32_t residue, uint32_t modulus)
{
    bcg_clock_check(((bcg_stream *)context)->clock, residue, modulus);
}

static void on_pause(void *context)
{
    bcg_stream *stream = context;
    if (stream->in_step) {
        bcg_stream_break(stream);
        bcg_stream_forget_values(stream);
    }
    stream->health.stalled = false;
    stream->health.paused = true;
}

static void on_condition(void *context, uint64_t offset, const char *name, const char *detail)
{
    bcg_stream *stream = context;
    if (strcmp(name, BCG_MISMATCH) == 0) {
        detail = bcg_health_mismatch(&stream->health, detail);
    } else {
        stream->health.paused |= !stream->in_step;
        stream->state_changes++;
    }
    bcg_journal_condition(stream->journal, stream->health.read_ns, moment_of(stream, offset), name,
                          detail);
}

static size_t on_declare(void *context, const bcg_signal *declared)
{
    bcg_stream *stream = context;
    bcg_layout *layout = &stream->device->layout;
    size_t at = 0;
    while (at < layout->signal_count && strcmp(layout->signals[at].name, declared->name) != 0)
        at++;
    bool clashes =
        at < layout->signal_count && strcmp(layout->signals[at].unit, declared->unit) != 0;
    if (stream->recording && (at == BCG_SIGNALS_MAX || clashes))
        return BCG_SIGNALS_MAX;
    if (at == BCG_SIGNALS_MAX) {
        at = layout->signal_count = stream->feed.waiting.count = 0;
        bcg_stream_forget_values(stream);
    }
    if (at == layout->signal_count || !stream->recording)
        layout->signals[at] = *declared;
    layout->signal_count += at == layout->signal_count;
    stream->state_changes++;
    return at;
}

static double quiet_s(void *context, uint64_t from, uint64_t to)
{
    const bcg_stream *stream = context;
    int64_t took_ns = arrival_ns(stream, to) - arrival_ns(stream, from);
    return (double)(took_ns - wire_ns(stream, from, to)) / BCG_SECOND_NS;
}

bcg_sink bcg_stream_sink(bcg_stream *stream)
{
    return (bcg_sink){.context = stream,
                      .frame = on_frame,
                      .value = on_value,
                      .missed = on_missed,
                      .check = on_check,
                      .pause = on_pause,
                      .condition = on_condition,
                      .event = on_event,
                      .board_time = on_board_time,
                      .host_time = on_host_time,
                      .declare = on_declare,
                      .quiet_s = quiet_s};
}
