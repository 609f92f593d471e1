/* Puts one device's samples into the live rings. */
#ifndef BCG_RECORDER_ACQUIRE_FEED_H
#define BCG_RECORDER_ACQUIRE_FEED_H

#include "bcg/base/memory.h"
#include "live.h"
#include "moment.h"

typedef struct {
    bcg_moment moment;
    int64_t read_ns;
    double raw;
    size_t signal;
} bcg_feed_sample;

/* Starts zeroed but for its layout and device. */
typedef struct {
    const bcg_layout *layout;
    size_t device;
    bcg_live_ring *rings[BCG_FEEDS]; /* NULL while nobody subscribes */
    int64_t last_ns[BCG_FEEDS][BCG_SIGNALS_MAX];

    bcg_clock_span span; /* the latest that was fitted; a count of 0: none holds */
    int64_t fresh_from;  /* the first frame since the clock's last break */
    int64_t frame_ns;    /* the prompt time of the last frame; 0: none since a break */

    BCG_ARRAY(bcg_feed_sample) waiting; /* for their fitted times */
} bcg_feed;

static inline bool bcg_feed_is_wanted(const bcg_feed *feed)
{
    return feed->rings[BCG_FEED_PROMPT] || feed->rings[BCG_FEED_FITTED];
}

void bcg_feed_release(bcg_feed *feed);
void bcg_feed_attach(bcg_feed *feed, bcg_live_ring *const *rings);
void bcg_feed_break(bcg_feed *feed, int64_t next_frame);

/* Must see every fit. With INT64_MAX for `now_ns`, no sample waits any longer. */
void bcg_feed_fit(bcg_feed *feed, const bcg_fit *fit, int64_t now_ns);

/* Comes before the frame's values. `latest_ns` is its arrival less its time on the wire. */
void bcg_feed_frame(bcg_feed *feed, int64_t frame, int64_t latest_ns);
void bcg_feed_value(bcg_feed *feed, bcg_feed_sample sample);

#endif
