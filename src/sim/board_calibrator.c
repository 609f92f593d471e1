/* The calibrator. A command takes effect at the next tick. Without a host, as in a capture, it
 * fires the series of `bcg calibrate` by itself. */
#include <math.h>
#include <string.h>

#include "board.h"
#include "sweep.h"

enum {
    BUTTON_BURST_TICKS = BCG_CALIBRATOR_RATE_HZ / 4,
    BUTTON_PAUSE_TICKS = 2 * BCG_CALIBRATOR_RATE_HZ,
    SLOWEST_TICKS = 65 * BCG_CALIBRATOR_RATE_HZ,
    SWEEP_TICKS = 40 * BCG_CALIBRATOR_RATE_HZ, /* at each frequency */
    SWEEP_STEP = 5                             /* 200 uV */
};

typedef struct {
    uint8_t command[BCG_CALIBRATOR_COMMAND_BYTES];
    bcg_calibrator_output output, shown;
    bool anew;           /* a burst is about to begin */
    uint32_t ticks_left; /* of the burst, or of this part of the sweep */
    size_t swept, fired;
    int64_t fire_tick; /* counted from the end of the series' lead */
} calibrator;

static bcg_calibrator_output sweep_sine(size_t tone)
{
    return (bcg_calibrator_output){
        .word = bcg_sim_sweep_word(tone), .step = SWEEP_STEP, .on = true, .sweep = true};
}

static void sound(calibrator *state, bool on, uint32_t burst_ticks)
{
    state->output.on = on;
    state->output.burst = state->anew = burst_ticks > 0;
    state->output.sweep = false;
    state->ticks_left = burst_ticks;
}

static void press_button(calibrator *state)
{
    if (state->output.sweep) {
        sound(state, false, 0);
        return;
    }
    state->output = sweep_sine(0);
    sound(state, true, BUTTON_BURST_TICKS);
    state->output.sweep = true;
    state->swept = 0;
}

static void obey(bcg_board *board, uint8_t byte)
{
    calibrator *state = board->state;
    memmove(state->command, state->command + 1, sizeof state->command - 1);
    state->command[sizeof state->command - 1] = byte;
    uint8_t operation;
    uint32_t argument;
    if (!bcg_calibrator_read_command(state->command, &operation, &argument))
        return;
    memset(state->command, 0, sizeof state->command);
    if (operation == BCG_CALIBRATOR_SILENCE || operation == BCG_CALIBRATOR_ON)
        sound(state, operation == BCG_CALIBRATOR_ON, 0);
    else if (operation == BCG_CALIBRATOR_SET_WORD)
        state->output.word = argument;
    else if (operation == BCG_CALIBRATOR_SET_WAVEFORM && argument < BCG_WAVEFORMS)
        state->output.waveform = argument;
    else if (operation == BCG_CALIBRATOR_SET_STEP && argument <= BCG_CALIBRATOR_STEP_TOP)
        state->output.step = (uint8_t)argument;
    else if (operation == BCG_CALIBRATOR_BURST && argument >= 1 &&
             argument <= BCG_CALIBRATOR_BURST_TICKS_MOST)
        sound(state, true, argument);
    else if (operation == BCG_CALIBRATOR_BUTTON)
        press_button(state);
}

/* A burst or a part of the sweep is over. */
static void move_on(calibrator *state)
{
    bcg_calibrator_output *output = &state->output;
    if (!output->sweep || state->swept + 1 == BCG_SIM_SWEEP_TONES) {
        sound(state, false, 0);
    } else if (output->burst) {
        output->on = output->burst = false;
        state->ticks_left = BUTTON_PAUSE_TICKS;
    } else {
        state->ticks_left = state->swept ? SWEEP_TICKS : SLOWEST_TICKS;
        *output = sweep_sine(++state->swept);
    }
}

static void fire_series(calibrator *state, int64_t tick)
{
    if (state->fired == BCG_SERIES_BURSTS || tick < BCG_SERIES_LEAD_TICKS + state->fire_tick)
        return;
    bcg_calibrator_burst burst = bcg_calibrator_series(state->fired++);
    state->output = (bcg_calibrator_output){.word = burst.word, .step = BCG_SERIES_STEP};
    sound(state, true, burst.ticks);
    state->fire_tick += burst.ticks + burst.pause_ticks;
}

static void make_tick(bcg_board *board, bcg_tick *tick)
{
    calibrator *state = board->state;
    if (board->unattended)
        fire_series(state, board->tick);
    bcg_calibrator_output output = state->output;
    bool parting = state->anew && state->shown.burst; /* a silent tick between two bursts */
    if (parting)
        output.on = output.burst = false;
    if (!bcg_calibrator_sounds_alike(output, state->shown))
        bcg_wire_change(board->wire, board->body_s, output);
    state->anew = false;
    state->shown = output;

    bcg_calibrator_put_frame(tick->bytes, (uint8_t)board->tick, output);
    tick->size = BCG_CALIBRATOR_FRAME_BYTES;
    tick->raw[tick->raw_count++] = (int32_t)state->output.word;
    tick->raw[tick->raw_count++] = state->output.step;
    tick->raw[tick->raw_count++] = tick->bytes[2];
    if (!parting && state->ticks_left && --state->ticks_left == 0)
        move_on(state);
}

const bcg_board_model bcg_board_calibrator = {.protocol = BCG_CALIBRATOR,
                                              .state_size = sizeof(calibrator),
                                              .tolerance_ppm = 3000,
                                              .warmup_ppm = 60,
                                              .bytes_a_tick = BCG_CALIBRATOR_FRAME_BYTES,
                                              .drives_wire = true,
                                              .tick = make_tick,
                                              .command = obey};
