/* Turns the bridge's counter into counts of missed ticks, and tells a loss from a restart. */
#ifndef BCG_RECORDER_PROTOCOL_BRIDGE_COUNT_H
#define BCG_RECORDER_PROTOCOL_BRIDGE_COUNT_H

#include "adas1000_frame.h"

/* Starts zeroed. */
typedef struct {
    bool known;       /* what `next` should be */
    uint16_t next;    /* the next frame's number, if no tick is missed */
    uint32_t advance; /* ticks reported as missed that no counter has confirmed yet */
} bcg_bridge_count;

typedef struct {
    uint32_t missed;
    bool restarted;
} bcg_bridge_step;

/* Judges the counter word after the window's first frame, which has `frame_size` bytes. */
bcg_adas_verdict bcg_bridge_count_read(const bcg_bridge_count *count, const bcg_adas_window *window,
                                       size_t frame_size, uint16_t *number);

/* What lies between the last frame and this one, which has `number`. */
bcg_bridge_step bcg_bridge_count_take(bcg_bridge_count *count, uint16_t number);

/* A frame without a number, before which at least `missed` ticks were missed. */
void bcg_bridge_count_assume(bcg_bridge_count *count, uint32_t missed);

#endif
