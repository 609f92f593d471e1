/* The BITalino (r)evolution, which obeys every byte by its two lowest bits. */
#include <math.h>

#include "board.h"

enum {
    INPUTS = 6,
    PINS = 0xC /* both inputs are pulled up, and both outputs are low */
};

typedef struct {
    bool streaming;
    uint8_t chosen, counter;
} bitalino;

static void power_up(bcg_board *board)
{
    board->rate_hz = 1000;
    bcg_board_reply(board, "AT");
}

static void obey(bcg_board *board, uint8_t byte)
{
    bitalino *state = board->state;
    if (state->streaming)
        state->streaming = byte != 0x00 && byte != 0xFF;
    else if (byte % 4 == 1 || byte % 4 == 2)
        *state = (bitalino){.streaming = true, .chosen = byte >> 2};
    else if (byte == 0x07)
        bcg_board_reply(board, "BITalino_v5.2\n");
    else if (byte % 64 == 3)
        board->rate_hz = pow(10, byte >> 6);
}

/* The remainder of the frame's bits, as they go out, by x^4 + x + 1. */
static uint8_t crc4(const uint8_t *bytes, size_t size)
{
    unsigned rest = 0;
    for (size_t bit = 0; bit < 8 * size; bit++) {
        rest = rest << 1 | (bytes[bit / 8] >> (7 - bit % 8) & 1);
        rest ^= rest & 0x10 ? 0x13 : 0;
    }
    return (uint8_t)rest;
}

static void make_tick(bcg_board *board, bcg_tick *tick)
{
    bitalino *state = board->state;
    if (!state->streaming)
        return;
    uint64_t word = (state->counter++ & 0x0FU) << 8 | PINS;
    unsigned bits = 12;
    int32_t inputs[INPUTS] = {0};
    for (unsigned i = 0, place = 0; i < INPUTS; i++) {
        if (!(state->chosen >> i & 1))
            continue;
        unsigned width = place++ < 4 ? 10 : 6;
        inputs[i] = bcg_board_convert(board, i, 1023) >> (10 - width);
        word = word << width | (uint64_t)inputs[i];
        bits += width;
    }
    word <<= -bits % 8;
    for (unsigned sent = 0; sent < bits; sent += 8)
        bcg_tick_put(tick, (int32_t)(word >> sent & 0xFF));
    tick->bytes[tick->size - 1] |= crc4(tick->bytes, tick->size);
    bcg_board_state_inputs(board, tick, inputs, INPUTS);
}

const bcg_board_model bcg_board_bitalino = {.protocol = "bitalino",
                                            .state_size = sizeof(bitalino),
                                            .tolerance_ppm = 100,
                                            .warmup_ppm = 5,
                                            .bytes_a_tick = 8,
                                            .own_faults = 1U << BCG_FAULT_LEAD_OFF,
                                            .tick = make_tick,
                                            .power_up = power_up,
                                            .command = obey};
