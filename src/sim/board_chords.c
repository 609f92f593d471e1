/* A Chords sketch with six inputs, or as many as the station file needs. It waits a second for the
 * end of a line, and meanwhile counts but sends nothing. */
#include <math.h>
#include <string.h>
#include <strings.h>

#include "board.h"

enum {
    INPUTS_LEAST = 6,
    INPUTS_MOST = 16
};

#define LINE_TIMEOUT_S 1.0

typedef struct {
    bool running;
    uint8_t counter;
    char line[16];
    size_t line_size;
    double line_s; /* when its last byte came */
} chords;

static bool is_named(const bcg_board *board)
{
    return !isnan(bcg_board_setting(board, "board"));
}

static void end_line(bcg_board *board)
{
    chords *state = board->state;
    const char *line = state->line, *answer = "UNKNOWN COMMAND";
    state->line[state->line_size] = '\0';
    state->line_size = 0;
    if (strcasecmp(line, "START") == 0 || strcasecmp(line, "STOP") == 0) {
        state->running = strcasecmp(line, "START") == 0;
        return;
    }
    if (strcasecmp(line, "WHORU") == 0)
        answer = is_named(board) ? bcg_board_word(board, "board") : "UNO-R3";
    else if (strcasecmp(line, "STATUS") == 0)
        answer = state->running ? "RUNNING" : "STOPPED";
    bcg_board_reply(board, answer);
    bcg_board_reply(board, "\r\n");
}

static void obey(bcg_board *board, uint8_t byte)
{
    chords *state = board->state;
    state->line_s = board->body_s;
    if (byte == '\n')
        end_line(board);
    else if (state->line_size + 1 < sizeof state->line)
        state->line[state->line_size++] = (char)byte;
}

static void make_tick(bcg_board *board, bcg_tick *tick)
{
    chords *state = board->state;
    const bcg_layout *layout = &board->device->layout;
    if (state->line_size && board->body_s >= state->line_s + LINE_TIMEOUT_S)
        end_line(board);
    state->counter += state->running;
    if (!state->running || state->line_size)
        return;
    unsigned count = INPUTS_LEAST;
    for (size_t i = 0; i < layout->signal_count; i++)
        if (!layout->signals[i].optional && layout->signals[i].input >= count)
            count = layout->signals[i].input + 1;
    int32_t inputs[INPUTS_MOST], top = is_named(board) ? (int32_t)layout->signals->raw_top : 1023;
    bcg_tick_put_number(tick, 0xC77C00 | state->counter, 3);
    for (unsigned i = 0; i < count; i++) {
        inputs[i] = bcg_board_convert(board, i, top);
        bcg_tick_put_number(tick, inputs[i], 2);
    }
    bcg_tick_put(tick, 0x01);
    bcg_board_state_inputs(board, tick, inputs, count);
}

const bcg_board_model bcg_board_chords = {.protocol = "chords",
                                          .state_size = sizeof(chords),
                                          .tolerance_ppm = 3000,
                                          .warmup_ppm = 60,
                                          .bytes_a_tick = 2 * INPUTS_MOST + 4,
                                          .own_faults = 1U << BCG_FAULT_LEAD_OFF,
                                          .tick = make_tick,
                                          .command = obey};
