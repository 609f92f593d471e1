/* The EMG board with raw sensors. Its wearer rests, and makes a seeded gesture every few seconds.
 */
#include <math.h>

#include "bcg/recorder/emg.h"
#include "board.h"

#define GESTURE_EVERY_S 4.0
#define REST_V 1.55
#define NOISE_V 0.008
#define ACTIVE_V 0.2 /* RMS */
#define SWAY_V 0.05

enum {
    FLEXOR_BIT = 1,
    EXTENSOR_BIT = 2 /* a fist is both */
};

static const char *const gestures[] = {"rest", "flex", "extend", "fist"};

static bcg_gesture_truth draw_gesture(uint64_t seed, int64_t number, unsigned *muscles)
{
    bcg_random random = {seed * 7919 + (uint64_t)number};
    double start_s = GESTURE_EVERY_S * (double)(number + 1) + bcg_random_uniform(&random, 0, 0.5);
    double end_s = start_s + bcg_random_uniform(&random, 0.8, 2);
    *muscles = 1 + bcg_random_below(&random, 3);
    return (bcg_gesture_truth){start_s, end_s, gestures[*muscles]};
}

static bcg_gesture_truth state_gesture(uint64_t seed, int64_t number)
{
    unsigned muscles;
    return draw_gesture(seed, number, &muscles);
}

static uint16_t sense(bcg_board *board, bool active)
{
    double volts = REST_V + bcg_board_noise(board, NOISE_V, SWAY_V) +
                   (active ? ACTIVE_V * bcg_random_normal(&board->random) : 0);
    return (uint16_t)bcg_board_count(volts / BCG_EMG_COUNT_V, 0, BCG_EMG_TOP);
}

static void emg_tick(bcg_board *board, bcg_tick *tick)
{
    if (board->tick == 0) {
        bcg_emg_put_reset(tick->bytes, 0, BCG_EMG_RAW_INPUT);
        tick->size = BCG_EMG_FRAME_BYTES;
        return;
    }
    int64_t number = (int64_t)fmax(0, floor(board->body_s / GESTURE_EVERY_S) - 1);
    unsigned muscles;
    bcg_gesture_truth gesture = draw_gesture(board->body_seed, number, &muscles);
    unsigned now = board->body_s >= gesture.start_s && board->body_s < gesture.end_s ? muscles : 0;
    uint16_t flexor = sense(board, now & FLEXOR_BIT), extensor = sense(board, now & EXTENSOR_BIT);
    bcg_emg_put_frame(tick->bytes, (uint8_t)board->tick, flexor, extensor,
                      (uint8_t)(now | BCG_EMG_RAW_INPUT));
    tick->size = BCG_EMG_FRAME_BYTES;
    tick->raw[0] = flexor;
    tick->raw[1] = extensor;
    tick->raw_count = 2;
}

const bcg_board_model bcg_board_emg = {.protocol = BCG_EMG,
                                       .tolerance_ppm = 30,
                                       .warmup_ppm = 2,
                                       .bytes_a_tick = BCG_EMG_FRAME_BYTES,
                                       .tick = emg_tick,
                                       .gesture = state_gesture};
