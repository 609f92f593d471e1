/* The framing loop. A device only says whether some bytes are a frame, and what is in it.
 * The framer finds the alignment, judges damage, and counts losses. */
#ifndef BCG_RECORDER_PROTOCOL_FRAMER_H
#define BCG_RECORDER_PROTOCOL_FRAMER_H

#include "sniffer.h"

enum {
    FRAMER_BYTES = 512, /* how far it may look ahead */
    FRAMER_TEXT_BYTES = 32
};

typedef struct {
    size_t size;      /* 0: no frame. More than the bytes at hand: it takes that many to tell */
    unsigned bits;    /* random bytes would pass its checks once in 2^bits */
    unsigned counter; /* if the framing has a modulus */
    unsigned format;  /* the same in all the frames of a stream */
    uint64_t state;   /* of the board, which seldom changes */
} bcg_frame;

typedef struct bcg_framer bcg_framer;

typedef struct bcg_framing {
    const bcg_protocol *protocol;
    unsigned modulus;       /* of the counter; 0: there is none */
    bool counter_may_stand; /* then a repeated counter is no loss */
    bool lacks_mark;        /* nothing shows where a frame begins */
    bool lacks_checksum;

    /* `count` is at least 1. */
    bcg_frame (*parse)(const bcg_framer *framer, const uint8_t *bytes, size_t count);

    /* The counter skipped `missed` before this frame. */
    void (*report)(bcg_framer *framer, const uint8_t *bytes, uint32_t missed);

    /* Is called for each byte outside frames, and returns true if it ends a reply. May be NULL. */
    bool (*reply)(bcg_framer *framer);
} bcg_framing;

/* Starts zeroed, as the first member of a decoder's state. */
struct bcg_framer {
    const bcg_framing *framing;
    const bcg_layout *layout;
    const bcg_sink *sink;
    bcg_frame last;       /* the frame being reported, or else the last one */
    bool follows;         /* nothing lies between it and the one before */
    bool followed;        /* the next frame lies right after it, and may be looked at */
    uint64_t offset;      /* of that, or of a later reply; for reports */
    const char *mismatch; /* the decoder's own, to set and clear */
    double top;           /* where the inputs rail, if only a reply tells; else 0 */

    /* Private. */
    uint8_t held[FRAMER_BYTES];
    size_t count, wanted;
    uint64_t held_offset;
    bool draining, starved;
    bool counting;                /* `last` has the counter to go on from */
    bool sampling;                /* samples have come since the open or a restart */
    size_t skipped;               /* bytes since the last frame or reply */
    char text[FRAMER_TEXT_BYTES]; /* the last of them */
    bool contested;               /* they begin with a frame that another overlaps */
    bcg_sniffer sniffer;
    const char *foreign, *shown; /* what they look like, and the mismatch that was reported */
    uint32_t railed, railed_lately, conditions;
    double rail_frames;
};

void bcg_framer_feed(bcg_framer *framer, const bcg_framing *framing, const bcg_layout *layout,
                     const bcg_sink *sink, uint64_t offset, const uint8_t *bytes, size_t size);
void bcg_framer_drain(bcg_framer *framer);

/* The rest is for `report` and `reply`. */

/* Reports a tick that began at `offset`, and keeps BCG_OUT_OF_RANGE in step with its values. */
void bcg_framer_tick(bcg_framer *framer, uint64_t offset, uint32_t missed, uint32_t present,
                     const double *raw);

/* The same for the present frame, with one value for each of the board's `count` inputs. */
void bcg_framer_inputs(bcg_framer *framer, uint32_t missed, const double *inputs, size_t count);

/* Whether the bytes outside frames end with this text. */
bool bcg_framer_heard(const bcg_framer *framer, const char *text);

/* The board has stopped, and what follows keeps no step with what came before. If samples had come,
 * that is a BCG_RESTART with this detail, unless it is NULL. */
void bcg_framer_restart(bcg_framer *framer, const char *detail);

/* Reports a change in one of the decoder's conditions, which it numbers from 0. */
void bcg_framer_condition(bcg_framer *framer, unsigned number, bool active, const char *name,
                          const char *detail);

#endif
