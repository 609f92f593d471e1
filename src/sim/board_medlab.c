/* The two Medlab modules: a wave byte a tick, and now and then marked numbers, after which the
 * wave's marker comes again. The ECG wakes at another rate and gain than the station uses, so a
 * host that forgets the set-up commands is found out. */
#include <math.h>

#include "board.h"

enum {
    MARK_WAVE = 0xF8,
    MARK_SPO2 = 0xF9,
    MARK_PULSE = 0xFA,
    MARK_STATUS = 0xFB,
    MARK_QUALITY = 0xFC,
    TOP = 0xF7,

    STATUS_FINE = 0x00,
    STATUS_NO_FINGER = 0x02,
    STATUS_LEAD_OFF = 0x11,

    ECG_BASELINE = 128,
    ECG_TOP = 246,
    SPO2_PERCENT = 98,
    QUALITY_GOOD = 0x01,
    QUALITY_NONE = 0x0A
};

#define ECG_NOISE_MV 0.012
#define ECG_SWAY_MV 0.3
#define PULSE_S 0.2 /* of the 1 mV calibration pulse */
#define PLETH_EMPTY 20.0
#define PLETH_DEPTH 90.0
#define PLETH_NOISE 0.4

static const double ecg_rates_hz[] = {300, 100, 50};
static const double ecg_counts_a_mv[] = {32, 64, 128};

typedef struct {
    uint8_t letter; /* the command byte before this one */
    double counts_a_mv;
    bool simulating, lead_off;
    double pulse_end_s, status_due_s;
    int64_t beat;
} ecg_state;

typedef struct {
    bool finger;
    double status_due_s;
} oximeter_state;

static void put_number(bcg_tick *tick, int32_t marker, int32_t value)
{
    bcg_tick_put(tick, marker);
    bcg_tick_put(tick, value);
}

static int32_t pulse_count(bcg_board *board)
{
    return bcg_board_count(bcg_body_beats_per_minute(board->body, board->body_s), 0, TOP);
}

static void ecg_power_up(bcg_board *board)
{
    ecg_state *state = board->state;
    board->rate_hz = ecg_rates_hz[1];
    state->counts_a_mv = ecg_counts_a_mv[0];
    state->pulse_end_s = -INFINITY;
}

static void ecg_command(bcg_board *board, uint8_t byte)
{
    ecg_state *state = board->state;
    bool choice = byte >= '0' && byte <= '2';
    if (choice && state->letter == 'S')
        board->rate_hz = ecg_rates_hz[byte - '0'];
    else if (choice && state->letter == 'A')
        state->counts_a_mv = ecg_counts_a_mv[byte - '0'];
    else if (byte == 'M' || byte == 'N')
        state->simulating = byte == 'M';
    else if (byte == 'C')
        state->pulse_end_s = board->body_s + PULSE_S;
    state->letter = byte;
}

static double ecg_mv(bcg_board *board)
{
    const ecg_state *state = board->state;
    if (board->body_s < state->pulse_end_s)
        return 1;
    if (state->simulating) /* a triangle of 1 mV and 80 ms, each second */
        return fmax(0, 1 - fabs(remainder(board->body_s, 1)) / 0.04);
    if (state->lead_off)
        return 0;
    double mv[BCG_ELECTRODES];
    bcg_board_ecg(board, mv);
    return mv[BCG_LL] - mv[BCG_RA] + bcg_board_noise(board, ECG_NOISE_MV, ECG_SWAY_MV);
}

static void ecg_tick(bcg_board *board, bcg_tick *tick)
{
    ecg_state *state = board->state;
    bool was_off = state->lead_off;
    int64_t last_beat = state->beat;
    state->lead_off = bcg_board_has(board, BCG_FAULT_LEAD_OFF);
    state->beat = bcg_body_beat_number(board->body, board->body_s);
    if (board->tick == 0) {
        bcg_tick_put(tick, MARK_WAVE);
        return;
    }

    double counts = ECG_BASELINE + state->counts_a_mv * ecg_mv(board);
    bcg_tick_put_sample(tick, bcg_board_count(counts, 0, ECG_TOP));
    /* The manual defines no status for a lead that is back. */
    if (state->lead_off && (!was_off || board->body_s >= state->status_due_s)) {
        put_number(tick, MARK_STATUS, STATUS_LEAD_OFF);
        state->status_due_s = board->body_s + 1;
    }
    if (state->beat != last_beat && !state->lead_off && !board->wire)
        put_number(tick, MARK_PULSE, pulse_count(board));
    if (tick->size > 1)
        bcg_tick_put(tick, MARK_WAVE);
}

static void oximeter_tick(bcg_board *board, bcg_tick *tick)
{
    oximeter_state *state = board->state;
    bool finger = !board->wire && !bcg_board_has(board, BCG_FAULT_NO_FINGER);
    if (finger && state->finger) {
        double counts = PLETH_EMPTY + PLETH_DEPTH * bcg_body_pleth(board->body, board->body_s) +
                        bcg_board_noise(board, PLETH_NOISE, PLETH_DEPTH / 4);
        bcg_tick_put_sample(tick, bcg_board_count(counts, 0, TOP));
    }
    if (finger == state->finger && board->body_s < state->status_due_s)
        return;
    state->finger = finger;
    state->status_due_s = board->body_s + 1;
    put_number(tick, MARK_SPO2, finger ? SPO2_PERCENT : 0);
    put_number(tick, MARK_PULSE, finger ? pulse_count(board) : 0);
    put_number(tick, MARK_QUALITY, finger ? QUALITY_GOOD : QUALITY_NONE);
    put_number(tick, MARK_STATUS, finger ? STATUS_FINE : STATUS_NO_FINGER);
    if (finger)
        bcg_tick_put(tick, MARK_WAVE);
}

const bcg_board_model bcg_board_eg01000 = {.protocol = "eg01000",
                                           .state_size = sizeof(ecg_state),
                                           .tolerance_ppm = 100,
                                           .warmup_ppm = 5,
                                           .bytes_a_tick = 1.25,
                                           .own_faults = 1U << BCG_FAULT_LEAD_OFF,
                                           .tick = ecg_tick,
                                           .power_up = ecg_power_up,
                                           .command = ecg_command};

const bcg_board_model bcg_board_eg00352 = {.protocol = "eg00352",
                                           .state_size = sizeof(oximeter_state),
                                           .tolerance_ppm = 100,
                                           .warmup_ppm = 5,
                                           .bytes_a_tick = 1.25,
                                           .own_faults = 1U << BCG_FAULT_NO_FINGER,
                                           .tick = oximeter_tick};
