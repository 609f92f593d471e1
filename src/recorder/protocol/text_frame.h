/* Makes frames of a text device's lines, and reports them with what happens between them. */
#ifndef BCG_RECORDER_PROTOCOL_TEXT_FRAME_H
#define BCG_RECORDER_PROTOCOL_TEXT_FRAME_H

#include "text_order.h"

enum {
    TEXT_QUOTE_SIZE = 64,
    TEXT_EARLY_LINES = 32 /* four passes of eight, and within the reads that the clock keeps */
};

/* A line, or all the lines of one pass of the sketch's loop. */
typedef struct {
    bcg_text_line line;
    uint64_t offset;
    char quote[TEXT_QUOTE_SIZE];
} bcg_text_sample;

/* Starts zeroed. */
typedef struct {
    bcg_text_sample pass, held; /* each is there if it has columns */
    size_t pass_lines;
    bcg_text_order order;
    bcg_text_sample early[TEXT_EARLY_LINES]; /* the first lines wait until the order is known */
    size_t early_count;
    bool ordered;
    uint32_t seen[TEXT_COLUMNS], most_seen; /* how often each column has come */
    bool started, lead_off, in_pieces;
    uint32_t garbled;         /* since the last frame */
    int64_t counter, modulus; /* the modulus is 0 until a wrap shows it */
    double time, time_step;
} bcg_text_framer;

/* Takes a line of any verdict. */
void bcg_text_framer_take(bcg_text_framer *state, const bcg_layout *layout, const bcg_sink *sink,
                          const bcg_text_sample *own);
void bcg_text_framer_drain(bcg_text_framer *state, const bcg_layout *layout, const bcg_sink *sink);

/* The latest offset up to `offset` that a report may have, since frames may still be held. */
uint64_t bcg_text_framer_offset(const bcg_text_framer *state, uint64_t offset);

#endif
