/* Puts the numbers of one line into a text device's columns. */
#ifndef BCG_RECORDER_PROTOCOL_TEXT_LINE_H
#define BCG_RECORDER_PROTOCOL_TEXT_LINE_H

#include "bcg/recorder/protocol.h"

/* The signals come first. */
enum {
    TEXT_COUNTER_COLUMN = BCG_SIGNALS_MAX,
    TEXT_TIME_COLUMN,
    TEXT_COLUMNS
};

#define TEXT_BIT(column) (UINT64_C(1) << (column))

typedef enum {
    TEXT_DATA,
    TEXT_GARBLED, /* it was meant as a sample */
    TEXT_BANNER,
    TEXT_LEAD_OFF
} bcg_line_verdict;

typedef struct {
    bcg_line_verdict verdict;
    bcg_line_verdict otherwise; /* what it is if its wording never comes again */
    double raw[TEXT_COLUMNS];   /* NAN where the sketch had no number */
    uint64_t columns;           /* a bit for each that it gives, */
    uint64_t named, exact;      /* by a label, and by one that is its whole name */
    uint32_t wording;           /* a hash of the units and labels that are no column's; 0: none */
} bcg_text_line;

/* `ever_named` are the columns that have come by their whole names, which no other label can fill.
 */
void bcg_text_line_read(const bcg_layout *layout, uint64_t ever_named, const char *text,
                        bcg_text_line *line);

#endif
