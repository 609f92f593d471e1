/* The lines alone cannot tell "a b, a b" from "b a, b a". But a loop prints its lines together and
 * then waits, so each round votes for the column after its longest silence. Where that shows no
 * clear winner, the order of "signals" holds. */
#include "text_order.h"

#define SILENCE_LEAST_S 0.5e-3 /* more than a prompt host's delays differ by */

enum {
    WINNING_FACTOR = 2,  /* a loop with two like waits splits its votes */
    VOTES_MOST = 1 << 10 /* then all are halved, so that a new sketch is learned too */
};

static void end_round(bcg_text_order *order)
{
    if (order->longest_s > SILENCE_LEAST_S && ++order->votes[order->after_longest] == VOTES_MOST)
        for (size_t i = 0; i < TEXT_COLUMNS; i++)
            order->votes[i] /= 2;
    order->rounds++;
    order->round = 0;
    order->longest_s = 0;
}

void bcg_text_order_learn(bcg_text_order *order, const bcg_sink *sink, uint64_t columns,
                          uint64_t offset)
{
    double quiet_s =
        order->round && sink->quiet_s ? sink->quiet_s(sink->context, order->offset, offset) : 0;
    if (order->round & columns)
        end_round(order);
    if (quiet_s > order->longest_s) {
        order->longest_s = quiet_s;
        order->after_longest = (size_t)__builtin_ctzll(columns);
    }
    order->round |= columns;
    order->columns |= columns;
    order->offset = offset;
}

/* In "signals". */
static size_t place_of(const bcg_layout *layout, size_t column)
{
    if (column >= BCG_SIGNALS_MAX)
        return column == TEXT_COUNTER_COLUMN ? layout->counter_place : layout->time_place;
    size_t place = 0;
    for (size_t signals = 0;; place++)
        if (!(layout->counter[0] && place == layout->counter_place) &&
            !(layout->time[0] && place == layout->time_place) && signals++ == column)
            return place;
}

size_t bcg_text_order_first(const bcg_text_order *order, const bcg_layout *layout, uint64_t columns)
{
    size_t listed = (size_t)__builtin_ctzll(columns), voted = listed;
    for (; columns; columns &= columns - 1) {
        size_t column = (size_t)__builtin_ctzll(columns);
        if (column >= BCG_SIGNALS_MAX && place_of(layout, column) < place_of(layout, listed))
            listed = column;
        if (order->votes[column] > order->votes[voted])
            voted = column;
    }
    return order->votes[voted] > WINNING_FACTOR * order->votes[listed] + 1 ? voted : listed;
}
