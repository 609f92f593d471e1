/* A Contec oximeter. It streams when asked, and for 30 s after the last keep-alive. */
#include <string.h>

#include "board.h"

enum {
    COMMAND_BYTES = 9,
    DATA_BYTES = 7,
    SPO2_PERCENT = 98,
    PERFUSION = 250 /* hundredths of a per cent */
};

#define KEEP_ALIVE_S 30.0

typedef struct {
    uint8_t command[COMMAND_BYTES];
    bool streaming, off;
    double asked_s;
} contec;

static void obey(bcg_board *board, uint8_t byte)
{
    contec *state = board->state;
    memmove(state->command, state->command + 1, COMMAND_BYTES - 1);
    state->command[COMMAND_BYTES - 1] = byte;
    if (state->off || state->command[0] != 0x7D || state->command[1] != 0x81)
        return;
    uint8_t code = state->command[2];
    state->asked_s = board->body_s;
    if (code == 0xA1 || code == 0xA2)
        state->streaming = code == 0xA1;
    if (code == 0xA2)
        bcg_board_reply(board, "\x0C\x80");
}

static void put_live(bcg_board *board, bcg_tick *tick)
{
    uint8_t data[DATA_BYTES] = {0x80, 64, 0x10, 0xFF, 0x7F, 0xFF, 0xFF};
    if (!board->wire && !bcg_board_has(board, BCG_FAULT_NO_FINGER)) {
        double pulse = bcg_body_beats_per_minute(board->body, board->body_s);
        int32_t pleth = bcg_board_count(15 + 90 * bcg_board_input(board, 0), 0, 127);
        memcpy(data,
               (uint8_t[]){6, (uint8_t)pleth, (uint8_t)(pleth / 8),
                           (uint8_t)bcg_board_count(pulse, 1, 254), SPO2_PERCENT, PERFUSION, 0},
               sizeof data);
    }
    bcg_tick_put_number(tick, 0x0180, 2);
    for (int i = 0; i < DATA_BYTES; i++) {
        tick->bytes[1] |= (uint8_t)(data[i] >> 7 << i);
        bcg_tick_put(tick, data[i] | 0x80);
    }
    tick->raw[tick->raw_count++] = data[1];
}

static void make_tick(bcg_board *board, bcg_tick *tick)
{
    contec *state = board->state;
    bool off = bcg_board_has(board, BCG_FAULT_OFF);
    if (off && !state->off)
        bcg_board_reply(board, "\x0D\x80\x81");
    state->off = off;
    state->streaming = state->streaming && !off && board->body_s < state->asked_s + KEEP_ALIVE_S;
    if (state->streaming)
        put_live(board, tick);
}

const bcg_board_model bcg_board_contec = {.protocol = "contec",
                                          .state_size = sizeof(contec),
                                          .tolerance_ppm = 33000,
                                          .warmup_ppm = 60,
                                          .bytes_a_tick = 9,
                                          .own_faults =
                                              1U << BCG_FAULT_NO_FINGER | 1U << BCG_FAULT_OFF,
                                          .tick = make_tick,
                                          .command = obey};
