/* A frame's time continues the clock's latest span, but is never after its arrival. Where a new fit
 * moves the times back, samples close up to half their spacing until they have caught up. */
#include "feed.h"

#include "bcg/base/time.h"

/* Keeps apart the frames of a burst that came faster than the wire allows. */
static const int64_t LEAST_STEP_NS = 1000;

void bcg_feed_attach(bcg_feed *feed, bcg_live_ring *ring)
{
    feed->ring = ring;
    feed->frame_ns = 0;
}

void bcg_feed_fit(bcg_feed *feed, const bcg_clock_result *result)
{
    const bcg_clock_span *last = result->span_count ? &result->spans[result->span_count - 1] : NULL;
    if (last && last->first >= feed->fresh_from)
        feed->span = *last;
}

void bcg_feed_break(bcg_feed *feed, int64_t next_frame)
{
    feed->span.count = feed->frame_ns = 0;
    feed->fresh_from = next_frame;
}

void bcg_feed_value(bcg_feed *feed, size_t signal, double raw)
{
    const bcg_signal *about = &feed->layout->signals[signal];
    if (!feed->frame_ns || !bcg_signal_is_wave(about))
        return;
    int64_t t_ns = feed->frame_ns - llround(about->delay_ms * BCG_MILLISECOND_NS);
    if (t_ns <= feed->last_ns[signal])
        return;
    feed->last_ns[signal] = t_ns;
    bcg_live_ring *ring = feed->ring;
    ring->samples[ring->next++ % BCG_LIVE_SAMPLES] =
        (bcg_live_sample){t_ns, raw, (uint16_t)feed->device, (uint16_t)signal};
    if (ring->next - ring->first > BCG_LIVE_SAMPLES)
        ring->first++;
}

void bcg_feed_frame(bcg_feed *feed, int64_t frame, int64_t latest_ns, uint32_t present,
                    const double *raw)
{
    int64_t t_ns = latest_ns;
    if (feed->span.count) {
        double ahead_s = (double)(frame - feed->span.first) * feed->span.period_s;
        t_ns = feed->span.start_ns + llround(ahead_s * BCG_SECOND_NS);
    }
    double rate_hz = feed->layout->rate_hz;
    int64_t earliest_ns =
        feed->frame_ns + (isnan(rate_hz) ? 0 : llround(BCG_SECOND_NS / rate_hz / 2));
    t_ns = t_ns > earliest_ns ? t_ns : earliest_ns;
    t_ns = t_ns < latest_ns ? t_ns : latest_ns;
    feed->frame_ns = t_ns > feed->frame_ns + LEAST_STEP_NS ? t_ns : feed->frame_ns + LEAST_STEP_NS;
    for (; present; present &= present - 1)
        bcg_feed_value(feed, (size_t)__builtin_ctz(present), raw[__builtin_ctz(present)]);
}
