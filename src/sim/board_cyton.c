/* OpenBCI's Cyton behind its dongle, as its firmware 3 behaves. It has a Daisy if the station file
 * says so. While it is `off`, the dongle answers for it. */
#include <stdio.h>
#include <string.h>

#include "board.h"

enum {
    RATE_HZ = 250,
    CHANNELS = 8,
    PINS = 3,
    INPUTS = 2 * CHANNELS + PINS,
    TOP = 0x7FFFFF,
    RESET_TICKS = 175,
    ACCELERATION_TICKS = 10,
    SETTING_BYTES = 9
};

#define REFERENCE_MV 4500.0
#define ELECTRODE_MV 2.0 /* the offset grows by this from one channel to the next */

static const int32_t gravity_counts[PINS] = {320, -640, 7968};

typedef struct {
    bool streaming, daisy, analog;
    char command[SETTING_BYTES];
    size_t command_size;
    int reset_ticks;
    uint8_t counter;
    double gains[2 * CHANNELS]; /* 0: powered down */
    int32_t inputs[INPUTS];
} cyton;

static bool is_fitted(const bcg_board *board)
{
    return bcg_board_setting(board, "daisy") != 0;
}

static void reset(bcg_board *board)
{
    cyton *state = board->state;
    *state =
        (cyton){.daisy = is_fitted(board), .analog = state->analog, .reset_ticks = RESET_TICKS};
    for (size_t i = 0; i < BCG_COUNT(state->gains); i++)
        state->gains[i] = 24;
    board->rate_hz = RATE_HZ;
}

static void set_channel(bcg_board *board)
{
    static const double gains[] = {1, 2, 4, 6, 8, 12, 24};
    static const char names[] = "12345678QWERTYUI";
    cyton *state = board->state;
    const char *command = state->command, *name = memchr(names, command[1], sizeof names - 1);
    if (!name || command[3] < '0' || command[3] > '6' || command[SETTING_BYTES - 1] != 'X') {
        bcg_board_reply(board, "Failure: Err: 9th char not X$$$");
        return;
    }
    state->gains[name - names] = command[2] == '0' ? gains[command[3] - '0'] : 0;
    char text[64];
    snprintf(text, sizeof text, "Success: Channel set for %d$$$", (int)(name - names) + 1);
    bcg_board_reply(board, state->streaming ? "" : text);
}

static void obey_letter(bcg_board *board, char letter)
{
    cyton *state = board->state;
    const char *answer = "";
    if (letter == 'b' || letter == 's') {
        state->streaming = letter == 'b';
        state->counter = 0;
    } else if (letter == 'v') {
        reset(board);
    } else if (letter == 'c') {
        answer = state->daisy ? "daisy removed$$$" : "";
        state->daisy = false;
    } else if (letter == 'C') {
        state->daisy = is_fitted(board);
        answer = state->daisy ? "16$$$" : "no daisy to attach!8$$$";
    } else if (letter == 'd') {
        answer = "updating channel settings to default$$$";
    } else if (letter == '>') {
        answer = "Time stamp OFF$$$";
    }
    bcg_board_reply(board, state->streaming ? "" : answer);
}

static void obey(bcg_board *board, uint8_t byte)
{
    cyton *state = board->state;
    if (bcg_board_has(board, BCG_FAULT_OFF)) {
        bcg_board_reply(board, "Failure: Communications timeout - Device failed to poll Host$$$");
        return;
    }
    state->command[state->command_size++] = (char)byte;
    char letter = state->command[0];
    if (state->command_size < (letter == 'x' ? SETTING_BYTES : letter == '/' ? 2U : 1U))
        return;
    state->command_size = 0;
    if (letter == 'x') {
        set_channel(board);
    } else if (letter == '/') {
        state->analog = byte == '2';
        bcg_board_reply(board, state->analog ? "Success: analog$$$" : "Success: default$$$");
    } else {
        obey_letter(board, letter);
    }
}

static void convert(bcg_board *board, bcg_tick *tick)
{
    cyton *state = board->state;
    for (unsigned i = 0; i < (state->daisy ? 2 : 1) * CHANNELS; i++) {
        double mv = state->gains[i] > 0 ? bcg_board_input(board, i) + ELECTRODE_MV * i : 0;
        state->inputs[i] =
            bcg_board_count(mv / REFERENCE_MV * state->gains[i] * TOP, -TOP - 1, TOP);
    }
    for (unsigned i = 2 * CHANNELS; state->analog && i < INPUTS; i++)
        state->inputs[i] = bcg_board_convert(board, i, 1023);
    bcg_board_state_inputs(board, tick, state->inputs, INPUTS);
}

static void put_frame(bcg_board *board, bcg_tick *tick)
{
    cyton *state = board->state;
    bool second_half = state->daisy && state->counter % 2 == 0;
    if (!second_half)
        convert(board, tick);
    bcg_tick_put(tick, 0xA0);
    bcg_tick_put(tick, state->counter++);
    for (int i = 0; i < CHANNELS; i++)
        bcg_tick_put_number(tick, state->inputs[i + CHANNELS * second_half], 3);
    for (int i = 0; i < PINS; i++) {
        int32_t gravity = board->tick % ACCELERATION_TICKS == 0 ? gravity_counts[i] : 0;
        bcg_tick_put_number(tick, state->analog ? state->inputs[2 * CHANNELS + i] : gravity, 2);
    }
    bcg_tick_put(tick, state->analog ? 0xC1 : 0xC0);
}

static void make_tick(bcg_board *board, bcg_tick *tick)
{
    cyton *state = board->state;
    if (bcg_board_has(board, BCG_FAULT_OFF)) {
        state->analog = false;
        reset(board);
    } else if (state->reset_ticks && --state->reset_ticks == 0) {
        bcg_board_reply(board, "OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n");
        bcg_board_reply(board, state->daisy ? "On Daisy ADS1299 Device ID: 0x3E\n" : "");
        bcg_board_reply(board, "LIS3DH Device ID: 0x33\nFirmware: v3.1.2\n$$$");
    } else if (state->streaming && !state->reset_ticks) {
        put_frame(board, tick);
    }
}

const bcg_board_model bcg_board_cyton = {.protocol = "cyton",
                                         .state_size = sizeof(cyton),
                                         .tolerance_ppm = 5000,
                                         .warmup_ppm = 100,
                                         .bytes_a_tick = 33,
                                         .own_faults =
                                             1U << BCG_FAULT_LEAD_OFF | 1U << BCG_FAULT_OFF,
                                         .tick = make_tick,
                                         .power_up = reset,
                                         .command = obey};
