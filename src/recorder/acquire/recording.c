/* Values go out once, at the next flush. Times go out again at every flush until the clock calls
 * them final. The paced signals share the timeline of the frames; each side signal has its own,
 * with a time for every value. */
#include "recording.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "bcg/base/memory.h"
#include "bcg/base/time.h"

/* Two side values that claim the same time are kept this far apart. */
static const int64_t LEAST_STEP_NS = 1000;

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
    int64_t next; /* the index after the last value */

    /* For a side signal: the values whose times are not final, and the last time that is. */
    BCG_ARRAY(bcg_moment) moments;
    int64_t final_ns;
} lane;

typedef struct {
    int64_t frames;
    double seconds, error_s;
} totals;

struct bcg_recording {
    const bcg_device *device;
    int64_t zero_ns;
    int timeline;
    double delay_s;
    totals final;
    BCG_ARRAY(double) times_s;
    lane lanes[BCG_SIGNALS_MAX];
};

bcg_recording *bcg_recording_new(const bcg_device *device, int64_t zero_ns, bcg_numbering *next)
{
    bcg_recording *recording = bcg_alloc(1, sizeof *recording);
    recording->device = device;
    recording->zero_ns = zero_ns;
    recording->timeline = next->timeline++;
    recording->final.error_s = NAN;
    for (size_t i = 0; i < device->layout.signal_count; i++) {
        const bcg_signal *signal = &device->layout.signals[i];
        lane *own = &recording->lanes[i];
        own->channel = next->channel++;
        own->timeline = signal->paced ? recording->timeline : next->timeline++;
        own->final_ns = INT64_MIN;
        if (signal->paced)
            recording->delay_s = signal->delay_ms / 1e3;
    }
    return recording;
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
}

void bcg_recording_frame(bcg_recording *recording, int64_t index, uint32_t present,
                         const double *raw)
{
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
                             .timing = isnan(device->layout.rate_hz) ? "arrival" : "fit"};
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

/* Returns the totals with the provisional spans counted in. */
static totals flush_frame_times(bcg_recording *recording, const bcg_clock_result *result,
                                int64_t first_frame, bcg_batch *batch)
{
    totals sum = recording->final;
    for (size_t i = 0; i < result->span_count; i++) {
        const bcg_clock_span *whole = &result->spans[i];
        int64_t skipped = first_frame > whole->first ? first_frame - whole->first : 0;
        if (skipped >= whole->count)
            continue;
        double start_s = (double)(whole->start_ns - recording->zero_ns) / BCG_SECOND_NS;
        bcg_span span = {
            .first = whole->first + skipped - first_frame,
            .count = whole->count - skipped,
            .start_s = start_s + (double)skipped * whole->period_s - recording->delay_s,
            .period_s = whole->period_s,
            .error_s = whole->error_s,
        };
        bool final = i < result->final_spans;
        bcg_batch_span(batch, recording->timeline, &span, final ? BCG_FINAL : BCG_PROVISIONAL);
        sum.frames += span.count;
        sum.seconds += (double)span.count * span.period_s;
        sum.error_s = fmax(sum.error_s, span.error_s);
        if (final)
            recording->final = sum;
    }
    return sum;
}

/* Frames that are stamped on arrival have a span each. */
static void flush_arrivals(bcg_recording *recording, const bcg_clock_result *result,
                           int64_t first_frame, bcg_batch *batch)
{
    BCG_RESERVE(recording->times_s, result->span_count);
    bcg_span span = {
        .first = recording->final.frames, .times_s = recording->times_s.items, .error_s = NAN};
    for (size_t i = 0; i < result->span_count; i++)
        if (result->spans[i].first >= first_frame)
            recording->times_s.items[span.count++] =
                (double)(result->spans[i].start_ns - recording->zero_ns) / BCG_SECOND_NS -
                recording->delay_s;
    if (span.count)
        bcg_batch_span(batch, recording->timeline, &span, BCG_FINAL);
    recording->final.frames += span.count;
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
        last_ns = placing.ns > last_ns + LEAST_STEP_NS ? placing.ns : last_ns + LEAST_STEP_NS;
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

void bcg_recording_flush(bcg_recording *recording, const bcg_fit *fit, int64_t first_frame,
                         int64_t lost, bcg_batch *batch)
{
    const bcg_layout *layout = &recording->device->layout;
    for (size_t i = 0; i < layout->signal_count; i++) {
        lane *own = &recording->lanes[i];
        if (!own->declared && (!layout->signals[i].optional || own->raw.count))
            declare(recording->device, &layout->signals[i], own, batch);
        flush_values(own, batch);
    }
    totals sum = {.error_s = NAN};
    if (isnan(layout->rate_hz))
        flush_arrivals(recording, &fit->result, first_frame, batch);
    else
        sum = flush_frame_times(recording, &fit->result, first_frame, batch);
    bool measured = sum.seconds >= 1 || (fit->measured && sum.seconds > 0);
    double rate_hz = measured ? (double)sum.frames / sum.seconds : NAN;
    for (size_t i = 0; i < layout->signal_count; i++) {
        const bcg_signal *signal = &layout->signals[i];
        lane *own = &recording->lanes[i];
        if (!own->declared)
            continue;
        if (!signal->paced)
            flush_side_times(recording, signal, own, fit, batch);
        bcg_channel_figures figures = {NAN, NAN, signal->paced ? lost : 0};
        if (own->next) {
            figures.measured_rate_hz = rate_hz * (signal->rate_hz / layout->rate_hz);
            figures.timing_error_s = sum.error_s;
        }
        bcg_batch_figures(batch, own->channel, &figures);
    }
}
