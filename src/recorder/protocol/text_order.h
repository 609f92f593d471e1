/* Where a pass begins, for a sketch that prints it in several lines. */
#ifndef BCG_RECORDER_PROTOCOL_TEXT_ORDER_H
#define BCG_RECORDER_PROTOCOL_TEXT_ORDER_H

#include "text_line.h"

/* Starts zeroed. A round is the lines until a column comes again. */
typedef struct {
    uint64_t round, offset;   /* its columns, and where its last line began */
    double longest_s;         /* of the silences before its lines, */
    size_t after_longest;     /* and the column that followed */
    uint64_t rounds, columns; /* of all of them */
    uint32_t votes[TEXT_COLUMNS];
} bcg_text_order;

/* Learns from a line that gives some of the columns that every pass has. */
void bcg_text_order_learn(bcg_text_order *order, const bcg_sink *sink, uint64_t columns,
                          uint64_t offset);

/* Which of `columns` begins a pass. There must be one. */
size_t bcg_text_order_first(const bcg_text_order *order, const bcg_layout *layout,
                            uint64_t columns);

#endif
