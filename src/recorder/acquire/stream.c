/* A session owns what starts in the bytes that were read during it. Going by offsets rather than by
 * when the decoder reports keeps a held-back frame out of the next session.
 *
 * Whatever the passing of time sets off is in settle(), which runs before each read as well as at
 * each flush. So a flush only brings forward what the next read would do. */
#include "stream.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "arrival.h"
#include "bcg/base/memory.h"
#include "bcg/base/time.h"
#include "feed.h"
#include "journal.h"
#include "monitor.h"
#include "reads.h"

enum {
    BITS_A_BYTE = 10,
    SLACK_PERIODS = 3
};

static const int64_t SILENCE_NS = 1500 * BCG_MILLISECOND_NS;
/* Opening a port resets an Arduino, which then takes up to 3 s. */
static const int64_t SILENCE_NOTICE_NS = 4 * BCG_SECOND_NS;
/* A board that stopped its wave on purpose says so within this time of its next byte. */
static const int64_t STALL_GRACE_NS = 100 * BCG_MILLISECOND_NS;
static const int64_t RECENT_FRAME_NS = 100 * BCG_MILLISECOND_NS;
/* Sets how long a board without a rate may be quiet before it is called silent. */
static const double SLOWEST_ARRIVALS_HZ = 0.1;

struct bcg_stream {
    const bcg_device *device;
    bcg_decoder *decoder;
    bcg_clock *clock; /* is shown no frames if they are stamped */
    bool on_arrival;
    bcg_arrivals arrivals;
    bcg_journal *journal;
    bcg_recording *recording; /* NULL between sessions */
    double byte_ns;
    int64_t period_ns;

    bool connected, heard, drained, told_silent;
    bool in_step; /* frames have come since the clock's last break */
    bool paused;  /* the board makes sense but sends no frames */
    unsigned state_changes;
    int64_t read_ns; /* of the last read, or of the open before one is heard */
    uint64_t bytes, frame_offset;
    int64_t frames, missed;

    /* Where the session began, or the time since the last one. */
    int64_t zero_ns, first_frame;
    uint64_t first_offset;
    int64_t final_lost, lost, skipped_lines;
    bcg_clock_span last_final_span;

    bool stalled; /* from `stall_from_ns` to `stall_to_ns`, unless a pause explains it */
    int64_t stall_from_ns, stall_to_ns;
    bool decoder_mismatch;
    bcg_feed feed;
    bcg_pace_monitor pace;
    bcg_rate_monitor rate;
    bcg_wander_monitor wander;
    double last_raw[BCG_SIGNALS_MAX];
    bcg_reads reads;
};

static bcg_moment moment_of(const bcg_stream *stream, uint64_t offset)
{
    bcg_past_read own = bcg_reads_find(&stream->reads, offset);
    double bytes_after = (double)(int64_t)(own.end - offset);
    if (stream->in_step && !stream->on_arrival) {
        /* After a stall the byte is late, but then it has a backlog behind it. */
        double waited_ns =
            (double)(own.ns - bcg_reads_find(&stream->reads, stream->frame_offset).ns);
        if (waited_ns <= RECENT_FRAME_NS + (bytes_after + SLACK_PERIODS) * stream->period_ns) {
            double bytes_between = (double)(int64_t)(offset - stream->frame_offset);
            return (bcg_moment){stream->frames - 1, llround(bytes_between * stream->byte_ns)};
        }
    }
    return (bcg_moment){BCG_NO_FRAME, own.ns - llround(bytes_after * stream->byte_ns)};
}

/* The latest that this byte can have left the board. */
static int64_t arrival_ns(const bcg_stream *stream, uint64_t offset)
{
    bcg_past_read own = bcg_reads_find(&stream->reads, offset);
    return own.ns - llround((double)(int64_t)(own.end - offset) * stream->byte_ns);
}

static void on_frame(void *context, uint64_t offset, uint32_t present, const double *raw)
{
    bcg_stream *stream = context;
    const bcg_layout *layout = &stream->device->layout;
    if (stream->on_arrival)
        bcg_arrivals_frame(&stream->arrivals, stream->frames, arrival_ns(stream, offset));
    else
        bcg_clock_frame(stream->clock, offset);
    if (layout->may_be_unsteady && !stream->on_arrival)
        bcg_wander_observe(&stream->wander, layout->rate_hz, stream->frames + stream->missed,
                           arrival_ns(stream, offset));
    if (offset < stream->first_offset)
        stream->first_frame = stream->frames + 1;
    else if (stream->recording)
        bcg_recording_frame(stream->recording, stream->frames - stream->first_frame, present, raw);
    if (stream->feed.ring)
        bcg_feed_frame(&stream->feed, stream->frames, arrival_ns(stream, offset), present, raw);
    stream->frames++;
    stream->frame_offset = offset;
    stream->state_changes += !stream->in_step;
    stream->in_step = true;
    stream->paused = false;
    for (; present; present &= present - 1)
        stream->last_raw[__builtin_ctz(present)] = raw[__builtin_ctz(present)];
}

static void on_value(void *context, uint64_t offset, size_t signal, double raw)
{
    bcg_stream *stream = context;
    stream->last_raw[signal] = raw;
    if (stream->feed.ring)
        bcg_feed_value(&stream->feed, signal, raw);
    bcg_moment moment = moment_of(stream, offset);
    stream->paused |= moment.frame == BCG_NO_FRAME;
    if (stream->recording && offset >= stream->first_offset)
        bcg_recording_value(stream->recording, signal, moment, raw);
}

static void on_missed(void *context, uint32_t count, bool exact)
{
    bcg_stream *stream = context;
    stream->missed += count;
    stream->arrivals.missed += count;
    bcg_clock_missed(stream->clock, count, exact);
}

static void on_check(void *context, uint32_t residue, uint32_t modulus)
{
    bcg_clock_check(((bcg_stream *)context)->clock, residue, modulus);
}

static void forget_values(bcg_stream *stream)
{
    for (size_t i = 0; i < BCG_SIGNALS_MAX; i++)
        stream->last_raw[i] = NAN;
}

static void on_pause(void *context)
{
    bcg_stream *stream = context;
    if (stream->in_step) {
        bcg_clock_break(stream->clock);
        bcg_feed_break(&stream->feed, stream->frames);
        forget_values(stream);
    }
    stream->wander = (bcg_wander_monitor){0};
    stream->in_step = stream->stalled = false;
    stream->paused = true;
}

static const char *rate_mismatch(const bcg_stream *stream)
{
    if (stream->wander.unsteady)
        return "its rate is not steady, so its fitted times and losses are unreliable; leave "
               "\"rate\" out to stamp samples on arrival, or pace the sketch with a timer";
    return stream->rate.mismatch[0] ? stream->rate.mismatch : NULL;
}

static void on_condition(void *context, uint64_t offset, const char *name, const char *detail)
{
    bcg_stream *stream = context;
    /* The decoder knows more than the rate tells, so its word on a mismatch goes first. */
    if (strcmp(name, BCG_MISMATCH) == 0) {
        stream->decoder_mismatch = detail != NULL;
        detail = detail ? detail : rate_mismatch(stream);
    } else {
        stream->paused |= !stream->in_step;
        stream->state_changes++;
    }
    bcg_journal_condition(stream->journal, stream->read_ns, moment_of(stream, offset), name,
                          detail);
}

static void on_event(void *context, uint64_t offset, const char *kind, const char *detail)
{
    bcg_stream *stream = context;
    stream->skipped_lines += strcmp(kind, BCG_SKIPPED_LINE) == 0;
    if (stream->recording && offset >= stream->first_offset)
        bcg_journal_event(stream->journal, stream->read_ns, moment_of(stream, offset), kind,
                          detail);
}

bcg_stream *bcg_stream_new(const bcg_device *device, size_t index, const bcg_acquire_hooks *hooks)
{
    bcg_stream *stream = bcg_alloc(1, sizeof *stream);
    bcg_sink sink = {.context = stream,
                     .frame = on_frame,
                     .value = on_value,
                     .missed = on_missed,
                     .check = on_check,
                     .pause = on_pause,
                     .condition = on_condition,
                     .event = on_event};
    stream->device = device;
    stream->feed = (bcg_feed){.layout = &device->layout, .device = index};
    stream->decoder = bcg_decoder_new(device->protocol, &device->layout, &sink);
    stream->on_arrival = isnan(device->layout.rate_hz);
    double rate_hz = stream->on_arrival ? SLOWEST_ARRIVALS_HZ : device->layout.rate_hz;
    stream->clock = bcg_clock_new(rate_hz, device->layout.baud);
    stream->journal = bcg_journal_new(device, index, hooks);
    stream->byte_ns = (double)BITS_A_BYTE * BCG_SECOND_NS / device->layout.baud;
    stream->period_ns = llround(BCG_SECOND_NS / rate_hz);
    forget_values(stream);
    return stream;
}

void bcg_stream_free(bcg_stream *stream)
{
    bcg_recording_free(stream->recording);
    bcg_journal_free(stream->journal);
    bcg_arrivals_free(&stream->arrivals);
    bcg_clock_free(stream->clock);
    bcg_decoder_free(stream->decoder);
    free(stream);
}

bool bcg_stream_connected(const bcg_stream *stream)
{
    return stream->connected;
}

static void note_stall(bcg_stream *stream, int64_t from_ns, int64_t to_ns)
{
    if (from_ns < stream->zero_ns)
        from_ns = stream->zero_ns;
    if (to_ns > from_ns)
        bcg_journal_note(stream->journal, from_ns, "stall",
                         (double)(to_ns - from_ns) / BCG_SECOND_NS);
}

static void confirm_stall(bcg_stream *stream)
{
    if (stream->stalled && !stream->paused)
        note_stall(stream, stream->stall_from_ns, stream->stall_to_ns);
    stream->stalled = false;
}

static void drain(bcg_stream *stream)
{
    if (stream->heard && !stream->drained)
        bcg_decoder_drain(stream->decoder);
    stream->drained = true;
}

static bool quiet_for(const bcg_stream *stream, int64_t now_ns, int64_t time_ns)
{
    return now_ns - stream->read_ns > time_ns + SLACK_PERIODS * stream->period_ns;
}

static void settle(bcg_stream *stream, int64_t now_ns)
{
    if (stream->stalled && now_ns - stream->stall_to_ns > STALL_GRACE_NS)
        confirm_stall(stream);
    if (quiet_for(stream, now_ns, SILENCE_NS))
        drain(stream);
}

/* The port closes or the session ends: nothing may wait for the next read. */
static void wind_up(bcg_stream *stream, int64_t now_ns)
{
    confirm_stall(stream);
    if (!stream->connected)
        return;
    drain(stream);
    if (!stream->paused && bcg_pace_is_stall(&stream->pace, now_ns - stream->read_ns))
        note_stall(stream, stream->read_ns, now_ns);
    bcg_journal_catch_up(stream->journal, stream->read_ns, true);
}

void bcg_stream_open(bcg_stream *stream, int64_t now_ns)
{
    bcg_decoder_restart(stream->decoder);
    stream->connected = true;
    stream->read_ns = now_ns;
    bcg_journal_note(stream->journal, now_ns, "connect", NAN);
}

void bcg_stream_close(bcg_stream *stream, int64_t now_ns)
{
    wind_up(stream, now_ns);
    bcg_clock_break(stream->clock);
    bcg_feed_break(&stream->feed, stream->frames);
    bcg_journal_forget(stream->journal);
    bcg_journal_note(stream->journal, now_ns, "disconnect", NAN);
    stream->connected = stream->heard = stream->paused = stream->in_step = false;
    stream->told_silent = stream->decoder_mismatch = false;
    stream->pace = (bcg_pace_monitor){0};
    stream->rate = (bcg_rate_monitor){0};
    stream->wander = (bcg_wander_monitor){0};
    forget_values(stream);
}

/* Returns whether the gap before this read was a usual one. */
static bool check_pace(bcg_stream *stream, int64_t now_ns)
{
    if (!stream->heard || stream->paused || stream->on_arrival)
        return false;
    int64_t gap_ns = now_ns - stream->read_ns;
    bool stall = bcg_pace_is_stall(&stream->pace, gap_ns);
    if (stall) {
        confirm_stall(stream);
        stream->stalled = true;
        stream->stall_from_ns = stream->read_ns;
        stream->stall_to_ns = now_ns;
    }
    bcg_pace_learn(&stream->pace, gap_ns);
    return !stall;
}

bool bcg_stream_bytes(bcg_stream *stream, int64_t now_ns, const uint8_t *bytes, size_t size)
{
    settle(stream, now_ns);
    bool steady = check_pace(stream, now_ns);
    if (stream->told_silent)
        bcg_journal_notice(stream->journal, "sending again");
    stream->heard = true;
    stream->drained = stream->told_silent = false;
    stream->read_ns = now_ns;
    stream->bytes += size;
    bcg_reads_add(&stream->reads, (bcg_past_read){stream->bytes, now_ns});
    bcg_clock_read(stream->clock, now_ns, size);
    unsigned state_changes = stream->state_changes;
    bool was_unsteady = stream->wander.unsteady;
    bcg_decoder_feed(stream->decoder, bytes, size);
    bool changed =
        bcg_rate_observe(&stream->rate, &stream->pace, stream->device, now_ns,
                         stream->frames + stream->missed, stream->bytes, steady && !stream->paused);
    if ((changed || stream->wander.unsteady != was_unsteady) && !stream->decoder_mismatch)
        bcg_journal_condition(stream->journal, now_ns, (bcg_moment){BCG_NO_FRAME, now_ns},
                              BCG_MISMATCH, rate_mismatch(stream));
    bcg_journal_catch_up(stream->journal, now_ns, false);
    return stream->state_changes != state_changes;
}

void bcg_stream_attach(bcg_stream *stream, bcg_live_ring *ring)
{
    bcg_feed_attach(&stream->feed, ring);
}

size_t bcg_stream_knowledge(const bcg_stream *stream)
{
    bcg_condition conditions[BCG_CONDITIONS_MAX];
    size_t count = bcg_journal_conditions(stream->journal, conditions);
    size_t known = stream->in_step;
    for (size_t i = 0; i < count; i++)
        known += strcmp(conditions[i].name, BCG_MISMATCH) != 0;
    return known;
}

static void count_from(bcg_stream *stream, int64_t now_ns)
{
    stream->zero_ns = now_ns;
    stream->first_frame = stream->frames;
    stream->first_offset = stream->bytes;
    stream->final_lost = stream->lost = stream->skipped_lines = 0;
}

void bcg_stream_start(bcg_stream *stream, int64_t now_ns, bcg_numbering *next)
{
    settle(stream, now_ns);
    count_from(stream, now_ns);
    stream->recording = bcg_recording_new(stream->device, now_ns, next);
    bcg_journal_start(stream->journal, now_ns, stream->connected);
}

static void count_losses(bcg_stream *stream, const bcg_clock_result *result)
{
    stream->lost = stream->final_lost;
    for (size_t i = 0; i < result->loss_count; i++) {
        if (result->losses[i].before > stream->first_frame)
            stream->lost += result->losses[i].count;
        if (i < result->final_losses)
            stream->final_lost = stream->lost;
    }
}

void bcg_stream_flush(bcg_stream *stream, int64_t now_ns, bcg_flush how, bcg_batch *batch)
{
    settle(stream, now_ns);
    if (how == BCG_FLUSH_LAST)
        wind_up(stream, now_ns);
    if (stream->connected && !stream->told_silent && quiet_for(stream, now_ns, SILENCE_NOTICE_NS)) {
        stream->told_silent = true;
        bcg_journal_notice(stream->journal, "silent: the port is open but no bytes arrive; check "
                                            "the board's power and cable");
    }
    bcg_fit fit = {.result = stream->on_arrival
                                 ? bcg_arrivals_take(&stream->arrivals)
                                 : bcg_clock_fit(stream->clock, how != BCG_FLUSH_FINAL),
                   .earlier = stream->last_final_span};
    fit.measured = !isnan(bcg_clock_get_status(stream->clock).rate_hz);
    if (fit.result.final_spans)
        stream->last_final_span = fit.result.spans[fit.result.final_spans - 1];
    if (how == BCG_FLUSH_LAST) {
        fit.result.final_spans = fit.result.span_count;
        fit.result.final_losses = fit.result.loss_count;
    }
    count_losses(stream, &fit.result);
    if (how == BCG_FLUSH_BEST && !stream->on_arrival)
        bcg_feed_fit(&stream->feed, &fit.result);
    if (stream->recording) {
        bcg_recording_flush(stream->recording, &fit, stream->first_frame, stream->lost, batch);
        bcg_journal_flush(stream->journal, &fit, stream->first_frame, batch);
    }
    if (how == BCG_FLUSH_LAST) {
        bcg_journal_stop(stream->journal);
        bcg_recording_free(stream->recording);
        stream->recording = NULL;
        count_from(stream, now_ns);
    }
}

bcg_device_status bcg_stream_status(const bcg_stream *stream, int64_t now_ns)
{
    bcg_clock_status clock = bcg_clock_get_status(stream->clock);
    bool silent = stream->connected && (!stream->heard || quiet_for(stream, now_ns, SILENCE_NS));
    bool running = stream->in_step && !silent;
    bcg_device_status status = {.connected = stream->connected,
                                .silent = silent,
                                .locked = running && (clock.locked || stream->on_arrival),
                                .rate_hz = running ? clock.rate_hz : NAN,
                                .timing_error_s = running ? clock.error_s : NAN,
                                .frames = stream->frames - stream->first_frame,
                                .lost = stream->lost,
                                .skipped_lines = stream->skipped_lines};
    for (size_t i = 0; i < BCG_SIGNALS_MAX; i++) {
        const bcg_signal *signal = &stream->device->layout.signals[i];
        status.last[i] = stream->last_raw[i] * signal->scale + signal->offset;
    }
    status.condition_count = bcg_journal_conditions(stream->journal, status.conditions);
    return status;
}
