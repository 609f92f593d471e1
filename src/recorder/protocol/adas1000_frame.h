/* Finds the ADAS1000's frames among bytes, and tells whole ones from damaged ones. */
#ifndef BCG_RECORDER_PROTOCOL_ADAS1000_FRAME_H
#define BCG_RECORDER_PROTOCOL_ADAS1000_FRAME_H

#include "bcg/recorder/adas1000.h"

/* A frame's words in their order. */
enum {
    ADAS_WORD_LA,
    ADAS_WORD_LL,
    ADAS_WORD_RA,
    ADAS_WORD_V1,
    ADAS_WORD_V2,
    ADAS_WORD_PACE,
    ADAS_WORD_RESPMAG,
    ADAS_WORD_RESPPH,
    ADAS_WORD_LOFF,
    ADAS_WORD_GPIO,
    ADAS_WORD_CRC,
    ADAS_WORD_COUNT
};

/* More bytes than any verdict needs. */
enum {
    ADAS_LOOKAHEAD_BYTES = 1024
};

typedef struct {
    uint32_t header;
    uint32_t words; /* a bit for each that it has */
    uint32_t data[ADAS_WORD_COUNT];
    size_t size;
} bcg_adas_frame;

/* Sets of words that a stream without CRC has shown. */
typedef struct {
    uint32_t always; /* sent whatever the header says */
    uint32_t ever;
} bcg_adas_shape;

/* What the stream has shown so far. Starts zeroed. */
typedef struct {
    bool has_crc;
    bcg_adas_shape shape;
    uint32_t header; /* of the last frame with samples */
} bcg_adas_framer;

typedef enum {
    ADAS_VALID,
    ADAS_INVALID,
    ADAS_DOUBTFUL, /* its end is known, but its header may be wrong */
    ADAS_NEED_MORE
} bcg_adas_verdict;

typedef struct {
    const uint8_t *bytes;
    size_t size;
    bool last;         /* no more bytes are coming for now */
    bool after_damage; /* the byte before them was skipped */
} bcg_adas_window;

/* Judges the frame that would start the window. An invalid one keeps what could be read of it. */
bcg_adas_verdict bcg_adas_frame_read(bcg_adas_framer *framer, const bcg_adas_window *window,
                                     bcg_adas_frame *frame);

/* Whether a header is as the chip makes them. */
static inline bool bcg_adas_is_header(uint32_t word)
{
    return (word & (BCG_ADAS_HEADER | BCG_ADAS_RESERVED)) == BCG_ADAS_HEADER;
}

/* Whether a frame has the three limb words, with nothing flagged that would spoil them. */
static inline bool bcg_adas_shows_format(const bcg_adas_frame *frame)
{
    uint32_t limbs = (1U << (ADAS_WORD_RA + 1)) - 1;
    uint32_t flags =
        BCG_ADAS_BUSY | BCG_ADAS_LEAD_OFF | BCG_ADAS_DC_LEAD_OFF | BCG_ADAS_OUT_OF_RANGE;
    return (frame->words & limbs) == limbs && !(frame->header & flags);
}

#endif
