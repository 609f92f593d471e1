/* Values go out once, at the next flush. Times go out again at every flush until the clock calls
 * them final. The paced signals with one delay share a timeline; each side signal has its own,
 * with a time for every value. */
#include "recording.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "bcg/base/memory.h"
#include "bcg/base/time.h"
#include "journal.h"

/* No oscillator is so far off, but a loop's own work or a wrong setting may be. */
static const double OFF_RATE = 0.02;
static const double MEASURED_AFTER_S = 1, OFF_RATE_AFTER_S = 3; /* a 16 ms timer is then 0.5 % */
/* Samples of the last flush's interval, and of a radio's pause, are not missing yet. */
static const double MISSING_AFTER_S = 1.5;

enum {
    OFF_RATE_SIZE = 96
};

/* Values without a hole, from raw[at] to the next run. */
typedef struct {
    int64_t first;
    size_t at;
} run;

typedef struct {
    int channel, timeline;
    bool declared;
    BCG_ARRAY(double) raw;
    BCG_ARRAY(run) runs;
    int64_t next, count; /* the index after the last value, and how many there are */

    /* For a side signal: the values whose times are not final, and the last time that is. */
    BCG_ARRAY(bcg_moment) moments;
    int64_t final_ns;
} lane;

typedef struct {
    int64_t frames;
    double seconds, error_s, missing_s;
    double last_s, period_s; /* of the last frame */
} totals;

struct bcg_recording {
    const bcg_device *device;
    int64_t zero_ns;
    bcg_numbering first;
    int64_t frames;
    totals final, best;
    double rate_hz;               /* measured */
    char off_rate[OFF_RATE_SIZE]; /* at present; empty: it is not */
    BCG_ARRAY(double) times_s;
    lane lanes[BCG_SIGNALS_MAX];
};

/* A signal has its place's number, and so has its timeline unless it shares an earlier one. */
bcg_recording *bcg_recording_new(const bcg_device *device, int64_t zero_ns, bcg_numbering *next)
{
    bcg_recording *recording = bcg_alloc(1, sizeof *recording);
    recording->device = device;
    recording->zero_ns = zero_ns;
    recording->first = *next;
    recording->final.error_s = recording->best.error_s = NAN;
    *next += device->layout.host_timed ? BCG_SIGNALS_MAX : (int)device->layout.signal_count;
    for (size_t i = 0; i < BCG_SIGNALS_MAX; i++)
        recording->lanes[i].final_ns = INT64_MIN;
    return recording;
}

static size_t timeline_owner(const bcg_layout *layout, size_t signal)
{
    const bcg_signal *signals = layout->signals;
    for (size_t i = 0; i < signal && signals[signal].paced; i++)
        if (signals[i].paced && signals[i].delay_ms == signals[signal].delay_ms)
            return i;
    return signal;
}

void bcg_recording_free(bcg_recording *recording)
{
    if (!recording)
        return;
    for (size_t i = 0; i < BCG_SIGNALS_MAX; i++) {
        free(recording->lanes[i].raw.items);
        free(recording->lanes[i].runs.items);
        free(recording->lanes[i].moments.items);
    }
    free(recording->times_s.items);
    free(recording);
}

static inline void add_value(lane *own, int64_t index, double raw)
{
    if (index != own->next || !own->raw.count)
        BCG_PUSH(own->runs, (run){index, own->raw.count});
    BCG_PUSH(own->raw, raw);
    own->next = index + 1;
    own->count++;
}

void bcg_recording_frame(bcg_recording *recording, int64_t index, uint32_t present,
                         const double *raw)
{
    recording->frames = index + 1;
    for (; present; present &= present - 1) {
        int signal = __builtin_ctz(present);
        add_value(&recording->lanes[signal], index, raw[signal]);
    }
}

void bcg_recording_value(bcg_recording *recording, size_t signal, bcg_moment moment, double raw)
{
    lane *own = &recording->lanes[signal];
    add_value(own, own->next, raw);
    BCG_PUSH(own->moments, moment);
}

static void declare(const bcg_device *device, const bcg_signal *signal, lane *own, bcg_batch *batch)
{
    char name[BCG_DEVICE_NAME_MAX + 1 + sizeof signal->name];
    snprintf(name, sizeof name, "%s.%s", device->name, signal->name);
    bcg_channel_spec spec = {.name = name,
                             .device = device->name,
                             .kind = signal->kind,
                             .unit = signal->unit,
                             .timeline = own->timeline,
                             .scale = signal->scale,
                             .offset = signal->offset,
                             .raw_low = signal->raw_low,
                             .raw_top = signal->raw_top,
                             .nominal_rate_hz = signal->rate_hz,
                             .delay_ms = signal->delay_ms,
                             .timing = isnan(device->layout.rate_hz) &&
                                               !device->layout.board_tick_s &&
                                               !device->layout.host_timed
                                           ? "arrival"
                                           : "fit"};
    bcg_batch_channel(batch, own->channel, &spec);
    own->declared = true;
}

static void flush_values(lane *own, bcg_batch *batch)
{
    for (size_t i = 0; i < own->runs.count; i++) {
        run values = own->runs.items[i];
        size_t end = i + 1 < own->runs.count ? own->runs.items[i + 1].at : own->raw.count;
        bcg_batch_values(batch, own->channel, values.first, own->raw.items + values.at,
                         end - values.at);
    }
    own->raw.count = own->runs.count = 0;
}

static bool same_error(double a_s, double b_s)
{
    return a_s == b_s || (isnan(a_s) && isnan(b_s));
}

static void emit_times(bcg_span *span, int timeline, bool final, bcg_batch *batch)
{
    if (!span->count)
        return;
    bcg_batch_span(batch, timeline, span, final ? BCG_FINAL : BCG_PROVISIONAL);
    span->first += span->count;
    span->times_s += span->count;
    span->count = 0;
}

static void add_to_totals(totals *sum, const bcg_span *span)
{
    double step_s = span->start_s - sum->last_s;
    bool even = span->count > 1 && sum->frames;
    if (even ? step_s > span->period_s + span->period_s / 2 : bcg_is_gap(step_s, span->period_s))
        sum->missing_s += step_s - span->period_s;
    sum->frames += span->count;
    sum->seconds += (double)span->count * span->period_s;
    sum->error_s = fmax(sum->error_s, span->error_s);
    sum->last_s = span->start_s + (double)(span->count - 1) * span->period_s;
    sum->period_s = span->period_s;
}

/* The part of a clock's span that is the session's, in its terms; a count of 0 if none. */
static bcg_span session_part(const bcg_recording *recording, const bcg_clock_span *whole,
                             int64_t first_frame)
{
    int64_t skipped = first_frame > whole->first ? first_frame - whole->first : 0;
    double start_s = (double)(whole->start_ns - recording->zero_ns) / BCG_SECOND_NS;
    return (bcg_span){.first = whole->first + skipped - first_frame,
                      .count = skipped < whole->count ? whole->count - skipped : 0,
                      .start_s = start_s + (double)skipped * whole->period_s,
                      .period_s = whole->period_s,
                      .error_s = whole->error_s};
}

static void count_frames(bcg_recording *recording, const bcg_fit *fit, int64_t first_frame)
{
    totals *sum = &recording->best;
    *sum = recording->final;
    for (size_t i = 0; i < fit->result.span_count; i++) {
        bcg_span span = session_part(recording, &fit->result.spans[i], first_frame);
        if (span.count)
            add_to_totals(sum, &span);
        if (i + 1 == fit->result.final_spans)
            recording->final = *sum;
    }
    bool measured = sum->seconds >= MEASURED_AFTER_S || (fit->measured && sum->seconds > 0);
    recording->rate_hz = measured ? (double)sum->frames / sum->seconds : NAN;
}

/* Frames that have a span each go out together, as long as they share an error. */
static void flush_frame_times(bcg_recording *recording, const bcg_signal *signal, int timeline,
                              const bcg_clock_result *result, int64_t first_frame, bcg_batch *batch)
{
    BCG_RESERVE(recording->times_s, result->span_count);
    bcg_span each = {.times_s = recording->times_s.items};
    size_t times = 0;
    for (size_t i = 0; i < result->span_count; i++) {
        bcg_span span = session_part(recording, &result->spans[i], first_frame);
        bool single = span.count == 1, final = i < result->final_spans;
        span.start_s -= signal->delay_ms / 1e3;
        if (!single || span.error_s != each.error_s || i == result->final_spans)
            emit_times(&each, timeline, i <= result->final_spans, batch);
        if (single) {
            each.first = each.count++ ? each.first : span.first;
            each.error_s = span.error_s;
            recording->times_s.items[times++] = span.start_s;
        } else if (span.count) {
            bcg_batch_span(batch, timeline, &span, final ? BCG_FINAL : BCG_PROVISIONAL);
        }
    }
    emit_times(&each, timeline, result->final_spans == result->span_count, batch);
}

static void flush_side_times(bcg_recording *recording, const bcg_signal *signal, lane *own,
                             const bcg_fit *fit, bcg_batch *batch)
{
    BCG_RESERVE(recording->times_s, own->moments.count);
    int64_t origin_ns = recording->zero_ns + llround(signal->delay_ms * BCG_MILLISECOND_NS);
    bcg_span span = {.first = own->next - (int64_t)own->moments.count,
                     .times_s = recording->times_s.items};
    int64_t last_ns = own->final_ns;
    size_t finals = 0;
    bool final = true;
    for (size_t i = 0; i < own->moments.count; i++) {
        bcg_placing placing = bcg_moment_place(own->moments.items[i], fit);
        if (!placing.known)
            break;
        if ((final && !placing.final) || !same_error(span.error_s, placing.error_s))
            emit_times(&span, own->timeline, final, batch);
        final = final && placing.final;
        last_ns =
            placing.ns > last_ns + BCG_LEAST_STEP_NS ? placing.ns : last_ns + BCG_LEAST_STEP_NS;
        recording->times_s.items[i] = (double)(last_ns - origin_ns) / BCG_SECOND_NS;
        span.error_s = placing.error_s;
        span.count++;
        if (final) {
            own->final_ns = last_ns;
            finals++;
        }
    }
    emit_times(&span, own->timeline, final, batch);
    BCG_DROP(own->moments, finals);
}

static void flush_figures(const bcg_recording *recording, const bcg_signal *signal, const lane *own,
                          int64_t lost, bcg_batch *batch)
{
    const bcg_layout *layout = &recording->device->layout;
    bcg_channel_figures figures = {NAN, NAN, signal->paced ? lost : 0};
    /* A sketch may print a value now and then, but a board that counts fills every frame. */
    if (signal->paced && !signal->optional && layout->counter_modulus)
        figures.lost += recording->frames - own->count;
    if (own->count) {
        figures.measured_rate_hz = recording->rate_hz * signal->rate_hz / bcg_paced_rate_hz(layout);
        figures.timing_error_s = recording->best.error_s;
    }
    bcg_batch_figures(batch, own->channel, &figures);
}

void bcg_recording_flush(bcg_recording *recording, const bcg_fit *fit, int64_t first_frame,
                         int64_t lost, bcg_batch *batch)
{
    const bcg_layout *layout = &recording->device->layout;
    count_frames(recording, fit, first_frame);
    for (size_t i = 0; i < layout->signal_count; i++) {
        const bcg_signal *signal = &layout->signals[i];
        lane *own = &recording->lanes[i];
        own->channel = recording->first + (int)i;
        own->timeline = recording->first + (int)timeline_owner(layout, i);
        if (!own->declared && (!signal->optional || own->raw.count))
            declare(recording->device, signal, own, batch);
        flush_values(own, batch);
    }
    for (size_t i = 0; i < layout->signal_count; i++) {
        const bcg_signal *signal = &layout->signals[i];
        lane *own = &recording->lanes[i];
        if (!signal->paced)
            flush_side_times(recording, signal, own, fit, batch);
        else if (own->timeline == own->channel)
            flush_frame_times(recording, signal, own->timeline, &fit->result, first_frame, batch);
        if (own->declared)
            flush_figures(recording, signal, own, lost, batch);
    }
}

static bool is_off_rate(const bcg_recording *recording, double rate_hz, char *detail)
{
    double nominal_hz = bcg_paced_rate_hz(&recording->device->layout);
    double off = rate_hz / nominal_hz - 1;
    detail[0] = '\0';
    if (recording->best.seconds >= OFF_RATE_AFTER_S && fabs(off) >= OFF_RATE)
        snprintf(detail, OFF_RATE_SIZE,
                 "the rate is %.4g Hz, %.1f %% %s the declared %g Hz; the times allow for it",
                 rate_hz, 100 * fabs(off), off < 0 ? "under" : "over", nominal_hz);
    return detail[0];
}

void bcg_recording_note_rate(bcg_recording *recording, double fitted_hz, double latest_hz,
                             bcg_finality finality, bcg_batch *batch)
{
    char detail[OFF_RATE_SIZE];
    bcg_event event = {.device = recording->device->name,
                       .kind = BCG_OFF_RATE,
                       .detail = detail,
                       .duration_s = NAN};
    if (is_off_rate(recording, recording->rate_hz, detail))
        bcg_batch_event(batch, &event, finality);
    bool ceased =
        fabs(latest_hz / bcg_paced_rate_hz(&recording->device->layout) - 1) < OFF_RATE / 2;
    is_off_rate(recording, ceased ? NAN : fitted_hz, recording->off_rate);
}

void bcg_recording_add_status(const bcg_recording *recording, int64_t now_ns,
                              bcg_device_status *status)
{
    const totals *sum = &recording->best;
    double since_s = (double)(now_ns - recording->zero_ns) / BCG_SECOND_NS - sum->last_s;
    bool overdue = since_s > MISSING_AFTER_S && bcg_is_gap(since_s, sum->period_s);
    status->missing_s = sum->missing_s + (overdue ? since_s : 0);
    status->worst_error_s = sum->error_s;
    if (recording->off_rate[0] && !isnan(status->rate_hz) &&
        status->condition_count < BCG_CONDITIONS_MAX)
        status->conditions[status->condition_count++] =
            (bcg_device_condition){BCG_OFF_RATE, recording->off_rate};
}
