/* A Nonin oximeter, which streams in the station's format and acknowledges a command to. */
#include "board.h"

enum {
    CYCLE = 25,
    SPO2_PERCENT = 98,
    NO_SPO2 = 127,
    NO_PULSE = 511,
    SENSOR_ALARM = 1 << 3
};

static void obey(bcg_board *board, uint8_t byte)
{
    if (byte == 0x03)
        bcg_board_reply(board, "\x06");
}

static void make_tick(bcg_board *board, bcg_tick *tick)
{
    bool wide = bcg_board_setting(board, "format") == 7;
    bool finger = !board->wire && !bcg_board_has(board, BCG_FAULT_NO_FINGER);
    int64_t place = board->tick % CYCLE;
    int32_t pulse =
        finger ? bcg_board_count(bcg_body_beats_per_minute(board->body, board->body_s), 18, 321)
               : NO_PULSE;
    const int32_t extras[] = {pulse >> 7, pulse & 0x7F, finger ? SPO2_PERCENT : NO_SPO2};
    int32_t pleth =
        bcg_board_count(finger ? 8000 + 45000 * bcg_board_input(board, 0) : 32768, 0, 65535);
    pleth >>= wide ? 0 : 8;

    if (!wide)
        bcg_tick_put(tick, 0x01);
    bcg_tick_put(tick, 0x80 | (finger ? 0 : SENSOR_ALARM) | (place == 0));
    bcg_tick_put_number(tick, pleth, wide ? 2 : 1);
    bcg_tick_put(tick, place < (int64_t)BCG_COUNT(extras) ? extras[place] : 0);
    bcg_tick_put(tick, tick->bytes[0] + tick->bytes[1] + tick->bytes[2] + tick->bytes[3]);
    tick->raw[tick->raw_count++] = pleth;
}

const bcg_board_model bcg_board_nonin = {.protocol = "nonin",
                                         .tolerance_ppm = 100,
                                         .warmup_ppm = 5,
                                         .bytes_a_tick = 5,
                                         .own_faults = 1U << BCG_FAULT_NO_FINGER,
                                         .tick = make_tick,
                                         .command = obey};
