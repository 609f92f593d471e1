#include "counted.h"

#include <string.h>

static uint8_t ticks_between(const uint8_t *frame, const uint8_t *later)
{
    return (uint8_t)(later[COUNTED_COUNTER_PLACE] - frame[COUNTED_COUNTER_PLACE] - 1);
}

bool bcg_counted_follows(const bcg_counted *state)
{
    return state->started && !state->skipped && !ticks_between(state->last, state->held);
}

static void drop(bcg_counted *state, size_t size)
{
    state->count -= size;
    state->offset += size;
    memmove(state->held, state->held + size, state->count);
}

static void accept(bcg_counted *state, const bcg_counted_board *board, const bcg_sink *sink)
{
    board->report(state, sink, state->started ? ticks_between(state->last, state->held) : 0);
    memcpy(state->last, state->held, board->frame_size);
    state->started = true;
    state->skipped = 0;
    drop(state, board->frame_size);
}

static void skip(bcg_counted *state, const bcg_counted_board *board, const bcg_sink *sink)
{
    /* A port may open in the middle of a frame. One oddity stands for a frame's worth of bytes. */
    if (state->skipped % board->frame_size == 0 && (state->started || state->skipped))
        bcg_sniffer_oddity(&state->sniffer, sink, state->offset, "bytes that are no whole frame");
    state->skipped++;
    drop(state, 1);
}

/* False if the first bytes held need more to be judged. */
static bool judge(bcg_counted *state, const bcg_counted_board *board, const bcg_sink *sink)
{
    const uint8_t *frame = state->held, *next = frame + board->frame_size;
    size_t place = board->state_place;
    bool valid = board->is_frame(frame), follows = bcg_counted_follows(state);
    bool news =
        !follows || memcmp(frame + place, state->last + place, board->frame_size - place - 1) != 0;
    if (valid && news) {
        if (state->count < 2 * board->frame_size)
            return false;
        valid = board->is_frame(next) && (follows || !ticks_between(frame, next));
    }
    if (valid)
        accept(state, board, sink);
    else
        skip(state, board, sink);
    return true;
}

void bcg_counted_feed(bcg_counted *state, const bcg_counted_board *board, const bcg_sink *sink,
                      uint64_t offset, const uint8_t *bytes, size_t size)
{
    state->board = board;
    for (size_t i = 0; i < size; i++) {
        bcg_sniffer_feed(&state->sniffer, bytes[i]);
        state->offset = offset + i - state->count;
        state->held[state->count++] = bytes[i];
        while (state->count >= board->frame_size && judge(state, board, sink))
            continue;
        bcg_sniffer_report(&state->sniffer, sink, state->offset,
                           bcg_sniffer_look(&state->sniffer, board->protocol));
    }
}

void bcg_counted_drain(void *opaque, const bcg_layout *layout, const bcg_sink *sink)
{
    (void)layout;
    bcg_counted *state = opaque;
    if (state->board && state->count >= state->board->frame_size && bcg_counted_follows(state))
        accept(state, state->board, sink);
}
