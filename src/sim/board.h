/* A simulated board turns the body into its protocol's bytes, one tick of its sample clock at a
 * time. It does no I/O. A new board is one file, and a line in board.c. The oscillator, the link,
 * the truth and the unplug, reset and loss faults come with it. */
#ifndef BCG_SIM_BOARD_H
#define BCG_SIM_BOARD_H

#include "bcg/base/random.h"
#include "scenario.h"
#include "wire.h"

enum {
    BCG_TICK_BYTES_MAX = 256
};

typedef struct {
    const bcg_device *device;
    bcg_body *body;
    uint64_t body_seed;
    bcg_wire *wire;  /* if not NULL, it takes the body's place at the inputs */
    bool unattended; /* no host can send it commands */
    bcg_random random;
    double noise;
    double
        rate_hz; /* of ticks, by its own oscillator; starts as the device's, and may be changed */
    void *state; /* zeroed at each power-up */
    BCG_ARRAY(uint8_t) reply;

    /* The tick being made. */
    int64_t tick;    /* since power-up */
    double body_s;   /* the true time that it shows */
    unsigned faults; /* a bit for each bcg_fault_kind in force */
    int64_t lost;    /* ticks lost since the last one sent */
} bcg_board;

/* A tick that has a sample begins with it. */
typedef struct {
    uint8_t bytes[BCG_TICK_BYTES_MAX];
    size_t size;
    int32_t raw[BCG_SIGNALS_MAX]; /* of the paced signals */
    size_t raw_count;             /* 0: no sample */
} bcg_tick;

typedef struct {
    double start_s, end_s;
    const char *name;
} bcg_gesture_truth;

typedef struct {
    const char *protocol;
    size_t state_size;
    double tolerance_ppm, warmup_ppm; /* the oscillator's errors are drawn within these */
    double bytes_a_tick;              /* on average, at most */
    unsigned own_faults;              /* beyond those that any board can have */
    bool drives_wire;                 /* its output takes the body's place at the others' inputs */

    void (*tick)(bcg_board *board, bcg_tick *tick);

    /* The rest may be NULL. */
    void (*power_up)(bcg_board *board);
    void (*command)(bcg_board *board, uint8_t byte);
    bcg_gesture_truth (*gesture)(uint64_t seed, int64_t number); /* its wearer's, from 0 */
} bcg_board_model;

/* The model of this device, unless there is none or its wire is too slow for it. */
const bcg_board_model *bcg_board_find(const bcg_device *device, bcg_error *error);

bool bcg_board_has(const bcg_board *board, bcg_fault_kind fault);

/* Answers a command. The bytes go out after those of the next tick. */
void bcg_board_reply(bcg_board *board, const char *text);

/* One of the protocol's settings, as the station file has it. */
double bcg_board_setting(const bcg_board *board, const char *name);
const char *bcg_board_word(const bcg_board *board, const char *name);

/* What is at its inputs: the body, or the calibrator with RA as its return and 1 mV for a J wave.
 */
void bcg_board_ecg(bcg_board *board, double mv[BCG_ELECTRODES]);
double bcg_board_bcg(bcg_board *board);

/* What is at an input for any sensor, with noise: the wave of the kind that the station file gives
 * it, about 1 high, at that signal's own delay. An ECG is lead II in mV, and rails with a lead off.
 */
double bcg_board_input(bcg_board *board, unsigned input);

/* The same through an amplifier and a converter that rests at half of `top`. */
int32_t bcg_board_convert(bcg_board *board, unsigned input, int32_t top);

/* Gives the tick's `raw` from the values of the board's `count` inputs. */
void bcg_board_state_inputs(const bcg_board *board, bcg_tick *tick, const int32_t *inputs,
                            unsigned count);

/* Sensor noise of this usual standard deviation, and a sway of about `sway` during movement. */
double bcg_board_noise(bcg_board *board, double deviation, double sway);

/* What a converter makes of `value`. */
int32_t bcg_board_count(double value, int32_t least, int32_t most);

void bcg_tick_put(bcg_tick *tick, int32_t byte);

/* Puts `size` bytes, the highest first. */
void bcg_tick_put_number(bcg_tick *tick, int32_t number, int size);

/* Puts a one-byte sample. */
void bcg_tick_put_sample(bcg_tick *tick, int32_t raw);

#endif
