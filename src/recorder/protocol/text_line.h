/* Reads one line of the text protocol. */
#ifndef BCG_RECORDER_PROTOCOL_TEXT_LINE_H
#define BCG_RECORDER_PROTOCOL_TEXT_LINE_H

#include "bcg/recorder/protocol.h"

typedef enum {
    TEXT_DATA,
    TEXT_GARBLED, /* it was meant as a sample */
    TEXT_BANNER
} bcg_line_verdict;

typedef struct {
    double raw[BCG_SIGNALS_MAX + 1]; /* the signals, then the counter */
    uint32_t foreign; /* a hash of the labels that stand for signals of other names; 0: none */
} bcg_text_line;

/* `text` is printable ASCII and tabs. */
bcg_line_verdict bcg_line_read(const bcg_layout *layout, const char *text, bcg_text_line *line);

#endif
