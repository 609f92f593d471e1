/* A frame's time continues the clock's latest span, but is never after its arrival. Where a new fit
 * moves the times back, samples close up to half their spacing until they have caught up. */
#include "tap.h"

#include "bcg/base/time.h"

/* Keeps apart the frames of a burst that came faster than the wire allows. */
static const int64_t LEAST_STEP_NS = 1000;

void bcg_tap_watch(bcg_tap *tap, bcg_live_ring *ring)
{
    tap->ring = ring;
    tap->frame_ns = 0;
}

void bcg_tap_fit(bcg_tap *tap, const bcg_clock_result *result)
{
    const bcg_clock_span *last = result->span_count ? &result->spans[result->span_count - 1] : NULL;
    if (last && last->first >= tap->fresh_from)
        tap->span = *last;
}

void bcg_tap_break(bcg_tap *tap, int64_t next_frame)
{
    tap->span.count = tap->frame_ns = 0;
    tap->fresh_from = next_frame;
}

void bcg_tap_value(bcg_tap *tap, size_t signal, double raw)
{
    const bcg_signal *about = &tap->layout->signals[signal];
    if (!tap->frame_ns || !bcg_signal_is_wave(about))
        return;
    int64_t t_ns = tap->frame_ns - llround(about->delay_ms * BCG_MILLISECOND_NS);
    if (t_ns <= tap->last_ns[signal])
        return;
    tap->last_ns[signal] = t_ns;
    bcg_live_ring *ring = tap->ring;
    ring->samples[ring->next++ % BCG_LIVE_SAMPLES] =
        (bcg_live_sample){t_ns, raw, (uint16_t)tap->device, (uint16_t)signal};
    if (ring->next - ring->first > BCG_LIVE_SAMPLES)
        ring->first++;
}

void bcg_tap_frame(bcg_tap *tap, int64_t frame, int64_t latest_ns, uint32_t present,
                   const double *raw)
{
    int64_t t_ns = latest_ns;
    if (tap->span.count) {
        double ahead_s = (double)(frame - tap->span.first) * tap->span.period_s;
        t_ns = tap->span.start_ns + llround(ahead_s * BCG_SECOND_NS);
    }
    double rate_hz = tap->layout->rate_hz;
    int64_t earliest_ns =
        tap->frame_ns + (isnan(rate_hz) ? 0 : llround(BCG_SECOND_NS / rate_hz / 2));
    t_ns = t_ns > earliest_ns ? t_ns : earliest_ns;
    t_ns = t_ns < latest_ns ? t_ns : latest_ns;
    tap->frame_ns = t_ns > tap->frame_ns + LEAST_STEP_NS ? t_ns : tap->frame_ns + LEAST_STEP_NS;
    for (; present; present &= present - 1)
        bcg_tap_value(tap, (size_t)__builtin_ctz(present), raw[__builtin_ctz(present)]);
}
