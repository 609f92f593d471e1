/* Gives one device's samples a time at once, and puts them into the live ring. */
#ifndef BCG_RECORDER_ACQUIRE_FEED_H
#define BCG_RECORDER_ACQUIRE_FEED_H

#include "live.h"
#include "recorder/clock/clock.h"

typedef struct {
    bcg_live_ring *ring; /* NULL while nobody subscribes */
    const bcg_layout *layout;
    size_t device;
    bcg_clock_span span; /* the latest that was fitted; a count of 0: none holds */
    int64_t fresh_from;  /* the first frame since the clock's last break */
    int64_t frame_ns;    /* of the last frame; 0: none since a break */
    int64_t last_ns[BCG_SIGNALS_MAX];
} bcg_feed;

void bcg_feed_attach(bcg_feed *feed, bcg_live_ring *ring);
void bcg_feed_fit(bcg_feed *feed, const bcg_clock_result *result);
void bcg_feed_break(bcg_feed *feed, int64_t next_frame);

/* These two need a ring. `latest_ns` is the frame's arrival less its time on the wire. */
void bcg_feed_frame(bcg_feed *feed, int64_t frame, int64_t latest_ns, uint32_t present,
                    const double *raw);
void bcg_feed_value(bcg_feed *feed, size_t signal, double raw);

#endif
