/* Whatever the passing of time sets off is in advance(), which runs before each read as well as at
 * each flush. So a flush only brings forward what the next read would do. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/time.h"
#include "stream_state.h"

/* With the usual silence, the 3 s for which a Bluetooth link may pause and carry on. */
static const int64_t RADIO_PAUSE_NS = 1500 * BCG_MILLISECOND_NS;

bcg_stream *bcg_stream_new(const bcg_device *device, size_t index, const bcg_acquire_hooks *hooks)
{
    const bcg_layout *layout = &device->layout;
    bcg_stream *stream = bcg_alloc(1, sizeof *stream);
    bcg_sink sink = bcg_stream_sink(stream);
    stream->device = (bcg_device *)device;
    stream->decoder = bcg_decoder_new(device->protocol, layout, &sink);
    stream->clock = bcg_clock_new(&(bcg_clock_spec){
        .rate_hz = layout->rate_hz,
        .baud = layout->baud,
        .may_be_unsteady = layout->may_be_unsteady,
        .counter_modulus = layout->counter[0] ? BCG_UNLIMITED_COUNTER : layout->counter_modulus,
        .board_tick_s = layout->board_tick_s,
        .read_pause_s = layout->read_pause_ms / 1e3});
    stream->journal = bcg_journal_new(device, index, hooks);
    stream->health = (bcg_health){.device = device, .journal = stream->journal};
    stream->feed = (bcg_feed){.layout = layout, .device = index};
    bcg_stream_forget_values(stream);
    return stream;
}

void bcg_stream_free(bcg_stream *stream)
{
    bcg_recording_free(stream->recording);
    bcg_feed_release(&stream->feed);
    bcg_journal_free(stream->journal);
    bcg_given_free(&stream->given);
    bcg_clock_free(stream->clock);
    bcg_decoder_free(stream->decoder);
    free(stream);
}

bool bcg_stream_connected(const bcg_stream *stream)
{
    return stream->connected;
}

static void drain(bcg_stream *stream)
{
    if (stream->health.heard && !stream->drained)
        bcg_decoder_drain(stream->decoder);
    stream->drained = true;
}

static void advance(bcg_stream *stream, int64_t now_ns)
{
    bcg_health_advance(&stream->health, now_ns, false);
    if (bcg_health_is_silent(&stream->health, now_ns))
        drain(stream);
}

/* The port closes or the session ends: nothing may wait for the next read. */
static void wind_up(bcg_stream *stream, int64_t now_ns)
{
    if (!stream->connected)
        return;
    drain(stream);
    bcg_health_advance(&stream->health, now_ns, true);
    bcg_journal_catch_up(stream->journal, stream->health.read_ns, true);
}

bcg_transport bcg_stream_transport(const bcg_stream *stream)
{
    return stream->transport;
}

void bcg_stream_set_transport(bcg_stream *stream, bcg_transport transport)
{
    bool radio = transport == BCG_TRANSPORT_RADIO;
    bcg_wire wire = transport == BCG_TRANSPORT_UART         ? BCG_WIRE_PRESENT
                    : transport == BCG_TRANSPORT_NATIVE_USB ? BCG_WIRE_ABSENT
                                                            : BCG_WIRE_UNSURE;
    stream->transport = transport;
    stream->health.pause_ns = radio ? RADIO_PAUSE_NS : 0;
    bcg_stream_break(stream);
    bcg_clock_set_link(stream->clock, wire, radio ? BCG_RADIO_DELAY_S : 0);
}

void bcg_stream_open(bcg_stream *stream, int64_t now_ns)
{
    bcg_decoder_restart(stream->decoder);
    bcg_health_reset(&stream->health, now_ns);
    bcg_stream_set_transport(stream, BCG_TRANSPORT_UNKNOWN);
    stream->connected = true;
    bcg_journal_note(stream->journal, now_ns, "connect", NAN);
}

void bcg_stream_close(bcg_stream *stream, int64_t now_ns)
{
    wind_up(stream, now_ns);
    bcg_stream_break(stream);
    bcg_stream_forget_values(stream);
    bcg_journal_forget(stream->journal, now_ns);
    bcg_journal_note(stream->journal, now_ns, "disconnect", NAN);
    bcg_health_reset(&stream->health, now_ns);
    stream->connected = false;
    stream->restart = NULL;
}

bool bcg_stream_bytes(bcg_stream *stream, int64_t now_ns, const uint8_t *bytes, size_t size)
{
    advance(stream, now_ns);
    bool steady = bcg_health_read(&stream->health, now_ns);
    stream->drained = false;
    stream->bytes += size;
    bcg_reads_add(&stream->reads, (bcg_past_read){stream->bytes, now_ns});
    if (!stream->device->layout.host_timed) {
        bcg_clock_read(stream->clock, now_ns, size);
        stream->byte_s = bcg_clock_byte_s(stream->clock);
    }
    unsigned state_changes = stream->state_changes;
    bcg_decoder_feed(stream->decoder, bytes, size);
    bcg_health_decoded(&stream->health, steady, stream->frames + stream->missed, stream->bytes,
                       stream->byte_s);
    bcg_journal_catch_up(stream->journal, now_ns, false);
    return stream->state_changes != state_changes;
}

void bcg_stream_attach(bcg_stream *stream, bcg_live_ring *const *rings)
{
    bcg_feed_attach(&stream->feed, rings);
}

size_t bcg_stream_knowledge(const bcg_stream *stream)
{
    bcg_device_condition conditions[BCG_CONDITIONS_MAX];
    size_t count = bcg_journal_conditions(stream->journal, conditions);
    size_t known = stream->in_step;
    for (size_t i = 0; i < count; i++)
        known += strcmp(conditions[i].name, BCG_MISMATCH) != 0;
    return known;
}

static void count_from(bcg_stream *stream, int64_t now_ns)
{
    stream->health.zero_ns = now_ns;
    stream->first_frame = stream->frames;
    stream->first_offset = stream->bytes;
    stream->final_lost = stream->lost = stream->skipped_lines = stream->health.stalls = 0;
}

void bcg_stream_start(bcg_stream *stream, int64_t now_ns, bcg_numbering *next)
{
    advance(stream, now_ns);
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

static bcg_fit take_fit(bcg_stream *stream, bool provisional)
{
    bcg_fit fit = {.result = stream->device->layout.host_timed
                                 ? bcg_given_take(&stream->given)
                                 : bcg_clock_fit(stream->clock, provisional),
                   .earlier = stream->last_final_span};
    fit.measured = !isnan(bcg_clock_get_status(stream->clock).rate_hz);
    if (fit.result.final_spans)
        stream->last_final_span = fit.result.spans[fit.result.final_spans - 1];
    return fit;
}

void bcg_stream_empty_feed(bcg_stream *stream)
{
    bcg_fit fit = take_fit(stream, stream->feed.waiting.count > 0);
    bcg_feed_fit(&stream->feed, &fit, INT64_MAX);
}

void bcg_stream_flush(bcg_stream *stream, int64_t now_ns, bcg_flush how, bcg_batch *batch)
{
    advance(stream, now_ns);
    if (how == BCG_FLUSH_LAST)
        wind_up(stream, now_ns);
    if (stream->connected)
        bcg_health_notice(&stream->health, now_ns);
    bcg_fit fit = take_fit(stream, how != BCG_FLUSH_FINAL);
    bcg_feed_fit(&stream->feed, &fit, now_ns);
    if (how == BCG_FLUSH_LAST) {
        fit.result.final_spans = fit.result.span_count;
        fit.result.final_losses = fit.result.loss_count;
    }
    count_losses(stream, &fit.result);
    if (stream->recording) {
        bcg_recording_flush(stream->recording, &fit, stream->first_frame, stream->lost, batch);
        bcg_journal_flush(stream->journal, &fit, stream->first_frame, batch);
        bcg_recording_note_rate(stream->recording, bcg_clock_get_status(stream->clock).rate_hz,
                                stream->health.rate.previous_hz,
                                how == BCG_FLUSH_LAST ? BCG_FINAL : BCG_PROVISIONAL, batch);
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
    const bcg_layout *layout = &stream->device->layout;
    bcg_clock_status clock = bcg_clock_get_status(stream->clock);
    if (layout->host_timed)
        clock = (bcg_clock_status){true, true, NAN, stream->given.last.error_s};
    bool silent = stream->connected && bcg_health_is_silent(&stream->health, now_ns);
    bool running = stream->in_step && !silent;
    bool stalled = bcg_health_is_stalled(&stream->health, now_ns);
    bcg_device_status status = {.connected = stream->connected,
                                .silent = silent,
                                .stalled = stalled,
                                .locked = running && (clock.locked || isnan(layout->rate_hz)),
                                .steady = clock.steady,
                                .rate_hz = running ? clock.rate_hz : NAN,
                                .timing_error_s = running ? clock.error_s : NAN,
                                .worst_error_s = NAN,
                                .all_frames = stream->frames,
                                .frames = stream->frames - stream->first_frame,
                                .lost = stream->lost,
                                .stalls = stream->health.stalls + stalled,
                                .skipped_lines = stream->skipped_lines};
    for (size_t i = 0; i < BCG_SIGNALS_MAX; i++)
        status.last[i] = stream->last_raw[i] * layout->signals[i].scale + layout->signals[i].offset;
    status.condition_count = bcg_journal_conditions(stream->journal, status.conditions);
    if (stream->recording) {
        status.lead_off_s = bcg_journal_lead_off_s(stream->journal, now_ns);
        bcg_recording_add_status(stream->recording, now_ns, &status);
    }
    return status;
}
