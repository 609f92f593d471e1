/* The framing of our own firmware: frames of one size, each a mark, an 8-bit counter, a body and a
 * CRC-8.
 *
 * One damaged frame in 256 passes a CRC-8. So a frame that brings news (a change of state, a jump
 * of the counter, the first after damage) waits until the next one bears it out. */
#ifndef BCG_RECORDER_PROTOCOL_COUNTED_H
#define BCG_RECORDER_PROTOCOL_COUNTED_H

#include "sniffer.h"

enum {
    COUNTED_FRAME_MAX = 8,
    COUNTED_COUNTER_PLACE = 1
};

typedef struct bcg_counted_board bcg_counted_board;

/* Starts zeroed. */
typedef struct {
    const bcg_counted_board *board; /* NULL until it is fed */
    bcg_sniffer sniffer;
    uint8_t held[2 * COUNTED_FRAME_MAX], last[COUNTED_FRAME_MAX];
    size_t count;
    uint64_t offset; /* of held[0] */
    bool started;    /* there is a last frame */
    size_t skipped;  /* bytes since then */
} bcg_counted;

struct bcg_counted_board {
    size_t frame_size;
    size_t state_place; /* the bytes from here to the CRC seldom change */
    const bcg_protocol *protocol;
    bool (*is_frame)(const uint8_t *frame);
    /* Reports the frame at `held`, before which the counter skipped `missed`. */
    void (*report)(const bcg_counted *state, const bcg_sink *sink, uint8_t missed);
};

/* Whether nothing lies between the last frame and the one held. */
bool bcg_counted_follows(const bcg_counted *state);

void bcg_counted_feed(bcg_counted *state, const bcg_counted_board *board, const bcg_sink *sink,
                      uint64_t offset, const uint8_t *bytes, size_t size);
void bcg_counted_drain(void *opaque, const bcg_layout *layout, const bcg_sink *sink);

#endif
