/* A frame's prompt time continues the clock's latest span, but is never after its arrival. Where a
 * new fit moves the times back, samples close up to half their spacing until they have caught up.
 */
#include "feed.h"

#include <stdlib.h>

#include "bcg/base/time.h"

/* The clock needs half a second after a loss to see it, and the rest steadies its fit. */
static const int64_t FITTED_AFTER_NS = BCG_SECOND_NS;

void bcg_feed_release(bcg_feed *feed)
{
    free(feed->waiting.items);
}

void bcg_feed_attach(bcg_feed *feed, bcg_live_ring *const *rings)
{
    if (!bcg_feed_is_wanted(feed))
        feed->frame_ns = 0;
    memcpy(feed->rings, rings, sizeof feed->rings);
    if (!rings[BCG_FEED_FITTED])
        feed->waiting.count = 0;
}

void bcg_feed_break(bcg_feed *feed, int64_t next_frame)
{
    feed->span.count = feed->frame_ns = 0;
    feed->fresh_from = next_frame;
}

static void publish(bcg_feed *feed, bcg_feed_kind kind, const bcg_feed_sample *sample, int64_t t_ns,
                    double error_s)
{
    int64_t *last_ns = &feed->last_ns[kind][sample->signal];
    t_ns -= llround(feed->layout->signals[sample->signal].delay_ms * BCG_MILLISECOND_NS);
    *last_ns = t_ns > *last_ns + BCG_LEAST_STEP_NS ? t_ns : *last_ns + BCG_LEAST_STEP_NS;
    bcg_live_ring *ring = feed->rings[kind];
    ring->samples[ring->next++ % BCG_LIVE_SAMPLES] =
        (bcg_live_sample){*last_ns, sample->raw, (uint16_t)feed->device, (uint16_t)sample->signal,
                          (float)(error_s + (double)(*last_ns - t_ns) / BCG_SECOND_NS)};
    if (ring->next - ring->first > BCG_LIVE_SAMPLES)
        ring->first++;
}

void bcg_feed_fit(bcg_feed *feed, const bcg_fit *fit, int64_t now_ns)
{
    const bcg_clock_result *result = &fit->result;
    const bcg_clock_span *last = result->span_count ? &result->spans[result->span_count - 1] : NULL;
    if (last && last->first >= feed->fresh_from)
        feed->span = last->count > 1 ? *last : (bcg_clock_span){0};
    size_t done = 0;
    for (; done < feed->waiting.count; done++) {
        const bcg_feed_sample *sample = &feed->waiting.items[done];
        bcg_placing placing = bcg_moment_place(sample->moment, fit);
        if (!placing.known || (!placing.final && sample->read_ns > now_ns - FITTED_AFTER_NS))
            break;
        publish(feed, BCG_FEED_FITTED, sample, placing.ns, placing.error_s);
    }
    BCG_DROP(feed->waiting, done);
}

void bcg_feed_frame(bcg_feed *feed, int64_t frame, int64_t latest_ns)
{
    int64_t t_ns = latest_ns;
    if (feed->span.count) {
        double ahead_s = (double)(frame - feed->span.first) * feed->span.period_s;
        t_ns = feed->span.start_ns + llround(ahead_s * BCG_SECOND_NS);
    }
    int64_t earliest_ns = feed->frame_ns + llround(feed->span.period_s / 2 * BCG_SECOND_NS);
    t_ns = t_ns > earliest_ns ? t_ns : earliest_ns;
    feed->frame_ns = t_ns < latest_ns ? t_ns : latest_ns;
}

void bcg_feed_value(bcg_feed *feed, bcg_feed_sample sample)
{
    if (feed->rings[BCG_FEED_FITTED])
        BCG_PUSH(feed->waiting, sample);
    if (feed->rings[BCG_FEED_PROMPT] && feed->frame_ns &&
        bcg_signal_is_wave(&feed->layout->signals[sample.signal]))
        publish(feed, BCG_FEED_PROMPT, &sample, feed->frame_ns, NAN);
}
