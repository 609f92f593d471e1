/* Olimex's ECG shield on an Arduino, which streams from reset. */
#include "board.h"

enum {
    INPUTS = 6
};

static void make_tick(bcg_board *board, bcg_tick *tick)
{
    int32_t inputs[INPUTS];
    bcg_tick_put_number(tick, 0xA55A02, 3);
    bcg_tick_put(tick, (uint8_t)board->tick);
    for (unsigned i = 0; i < INPUTS; i++) {
        inputs[i] = bcg_board_convert(board, i, 1023);
        bcg_tick_put_number(tick, inputs[i], 2);
    }
    bcg_tick_put(tick, 0x01);
    bcg_board_state_inputs(board, tick, inputs, INPUTS);
}

const bcg_board_model bcg_board_olimex = {.protocol = "olimex",
                                          .tolerance_ppm = 3000,
                                          .warmup_ppm = 60,
                                          .bytes_a_tick = 17,
                                          .own_faults = 1U << BCG_FAULT_LEAD_OFF,
                                          .tick = make_tick};
