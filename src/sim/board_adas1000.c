/* The ADAS1000 behind its bridge. A frame is a header, the five ECG words, LOFF and the CRC, each
 * a big-endian word of an address byte and 24 bits. Lost frames show in the next header.
 *
 * A station that our own bridge could serve gets its counter, status words and command too, and
 * electrodes against Wilson's terminal. Any other gets plain frames from a chip that is set up as
 * the station says and as the published recorder has it: electrodes against a fixed reference, and
 * so with all of the body's common mode. */
#include <math.h>
#include <string.h>

#include "bcg/recorder/adas1000.h"
#include "bcg/recorder/bridge.h"
#include "board.h"

enum {
    WORD_BYTES = 4,
    FRAME_WORDS = BCG_ELECTRODES + 3,
    MISSED_MOST = 3,
    BRIDGE_BAUD_LEAST = 190000,
    LOFF_LA = 1 << 22
};

#define NOISE_MV 0.004
#define SWAY_MV 0.3
#define TONE_MV 1.0 /* from peak to peak */
#define TONE_HZ 10.0
#define HUM_MV 2.0 /* the common mode's amplitude */
#define HUM_HZ 50.0
#define INPUT_RANGE_MV 1400.0 /* to either side, times the gain */
#define CHEST_MV 300.0        /* the respiration carrier across the chest and the cables */
#define BREATH_MV 0.5

typedef struct {
    bcg_adas_format format;
    bcg_adas_setup setup;
    bool bridge, started, asked;
    uint8_t command[BCG_BRIDGE_WORD_BYTES];
    uint16_t counter;
} adas_state;

static void configure(adas_state *state, uint16_t setup)
{
    state->setup = bcg_adas_unpack(setup);
    state->started = false;
    state->counter = 0;
}

static void obey(bcg_board *board, uint8_t byte)
{
    adas_state *state = board->state;
    memmove(state->command, state->command + 1, sizeof state->command - 1);
    state->command[sizeof state->command - 1] = byte;
    if (!state->bridge || !bcg_bridge_is_command(state->command))
        return;
    uint16_t setup = bcg_bridge_command_setup(state->command);
    if (setup == bcg_adas_pack(state->setup))
        state->asked = true;
    else
        configure(state, setup);
}

static void power_up(bcg_board *board)
{
    adas_state *state = board->state;
    state->format = (bcg_adas_format)bcg_board_setting(board, "format");
    state->setup.gain = bcg_board_setting(board, "gain");
    state->bridge = state->format == BCG_ADAS_ELECTRODE && board->rate_hz == BCG_BRIDGE_RATE_HZ &&
                    board->device->layout.baud >= BRIDGE_BAUD_LEAST;
    if (state->bridge)
        configure(state, 0);
}

static void put_bytes(bcg_tick *tick, uint32_t value, int count)
{
    while (count-- > 0)
        bcg_tick_put(tick, (int32_t)(value >> 8 * count & 0xFF));
}

static void put_word(bcg_tick *tick, uint32_t address, int32_t data)
{
    put_bytes(tick, address << 24 | ((uint32_t)data & BCG_ADAS_DATA), WORD_BYTES);
}

static void measure(bcg_board *board, double mv[BCG_ELECTRODES])
{
    const adas_state *state = board->state;
    double common_mv = board->wire ? 0 : HUM_MV * sin(2 * M_PI * HUM_HZ * board->body_s);
    bcg_board_ecg(board, mv);
    for (int i = 0; i < BCG_ELECTRODES; i++)
        mv[i] += common_mv + bcg_board_noise(board, NOISE_MV, i == BCG_RA ? -SWAY_MV : SWAY_MV);
    bool leads = state->format != BCG_ADAS_ELECTRODE;
    double wilson_mv = leads || state->bridge ? (mv[BCG_LA] + mv[BCG_LL] + mv[BCG_RA]) / 3 : 0;
    for (int i = 0; i < BCG_ELECTRODES; i++)
        mv[i] = state->setup.test_tone ? TONE_MV / 2 * sin(2 * M_PI * TONE_HZ * board->body_s)
                                       : mv[i] - wilson_mv;
    if (bcg_board_has(board, BCG_FAULT_LEAD_OFF) && !state->setup.test_tone)
        mv[BCG_LA] = INPUT_RANGE_MV / state->setup.gain; /* the test current saturates it */
    if (!leads)
        return;
    double la = mv[BCG_LA], ll = mv[BCG_LL], ra = mv[BCG_RA];
    mv[0] = la - ra;
    mv[1] = ll - ra;
    mv[2] = ll - la;
}

static void make_frame(bcg_board *board, bcg_tick *tick)
{
    const adas_state *state = board->state;
    bool off = bcg_board_has(board, BCG_FAULT_LEAD_OFF) && !state->setup.test_tone &&
               !bcg_adas_lead_off_caveat(state->setup.gain, bcg_board_setting(board, "avdd"));
    uint32_t missed = board->lost < MISSED_MOST ? (uint32_t)board->lost : MISSED_MOST;
    put_bytes(tick,
              BCG_ADAS_HEADER | missed << BCG_ADAS_MISSED_SHIFT |
                  (off ? BCG_ADAS_LEAD_OFF | BCG_ADAS_DC_LEAD_OFF : 0),
              WORD_BYTES);

    double mv[BCG_ELECTRODES], count_mv = bcg_adas_count_mv(state->format, state->setup.gain);
    measure(board, mv);
    for (uint32_t i = 0; i < BCG_ELECTRODES; i++) {
        int32_t raw =
            bcg_board_count(mv[i] / count_mv, -BCG_ADAS_MID_SCALE, BCG_ADAS_MID_SCALE - 1) +
            (state->format == BCG_ADAS_DIGITAL_LEAD ? 0 : BCG_ADAS_MID_SCALE);
        tick->raw[tick->raw_count++] = raw;
        put_word(tick, BCG_ADAS_LA + i, raw);
    }
    if (state->setup.resp_gain) {
        double resp_mv = CHEST_MV + BREATH_MV * bcg_body_breath(board->body, board->body_s);
        int32_t raw = bcg_board_count(resp_mv * state->setup.resp_gain / BCG_ADAS_RESP_COUNT_MV, 0,
                                      BCG_ADAS_DATA);
        tick->raw[tick->raw_count++] = raw;
        put_word(tick, BCG_ADAS_RESPMAG, raw);
    }
    put_word(tick, BCG_ADAS_LOFF, off ? LOFF_LA : 0);
    bcg_tick_put(tick, BCG_ADAS_CRC);
    put_bytes(tick, ~bcg_adas1000_crc(tick->bytes, tick->size), WORD_BYTES - 1);
}

static void put_status(const adas_state *state, bcg_tick *tick, bcg_bridge_code code)
{
    bcg_bridge_put_status(tick->bytes + tick->size, code, bcg_adas_pack(state->setup));
    tick->size += BCG_BRIDGE_WORD_BYTES;
}

static void make_tick(bcg_board *board, bcg_tick *tick)
{
    adas_state *state = board->state;
    if (state->bridge && !state->started) {
        put_status(state, tick, BCG_BRIDGE_STARTED);
        state->started = true;
        return;
    }
    make_frame(board, tick);
    if (!state->bridge)
        return;
    bcg_bridge_put_counter(tick->bytes + tick->size, state->counter++);
    tick->size += BCG_BRIDGE_WORD_BYTES;
    if (state->asked || state->counter % BCG_BRIDGE_RATE_HZ == 0)
        put_status(state, tick, BCG_BRIDGE_RUNNING);
    state->asked = false;
}

const bcg_board_model bcg_board_adas1000 = {.protocol = "adas1000",
                                            .state_size = sizeof(adas_state),
                                            .tolerance_ppm = 50,
                                            .warmup_ppm = 3,
                                            .bytes_a_tick = FRAME_WORDS * WORD_BYTES,
                                            .own_faults = 1U << BCG_FAULT_LEAD_OFF,
                                            .tick = make_tick,
                                            .command = obey,
                                            .power_up = power_up};
