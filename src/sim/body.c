/* Breathing and the heart each have a phase that grows with time, and peak or beat whenever it is
 * a whole number. The heart's runs faster while the chest is full, and varies slowly as well (the
 * Mayer wave). So any beat is found from its number alone, with no history.
 *
 * A beat is a sum of Gaussian waves. Those of diastole move with the root of the beat's interval,
 * as QT does. Breathing sets the size of the BCG and shifts it and the pulse a little. Waves
 * overlap, so the truth is searched for in the summed signal rather than read from the tables. */
#include "body.h"

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>

#include "bcg/base/memory.h"
#include "bcg/base/random.h"

#define TURN (2 * M_PI)
#define BREATH_MODULATION 0.06 /* of the breathing rate */
#define BREATH_MODULATION_HZ 0.027
#define SINUS_MODULATION 0.05 /* of the heart rate, with each breath */
#define MAYER_MODULATION 0.02
#define MAYER_HZ 0.093
#define BCG_SIZE_MODULATION 0.2 /* of the BCG's size, with each breath */
#define BCG_SHIFT_S 3e-3
#define ARRIVAL_SHIFT_S 6e-3
#define WAVE_REACH 5.5 /* standard deviations, beyond which a wave is nothing */

enum {
    BEATS_BEFORE = 2, /* earlier beats whose waves may still be seen */
    BEATS_NEAR = BEATS_BEFORE + 2,
    PHASE_ROUNDS = 12,
    SEARCH_ROUNDS = 30
};

typedef struct {
    double at_s, width_s, size;
    bool stretches;
} wave;

/* From R. The sizes are per electrode, below. */
static const wave ecg_waves[] = {
    {-0.150, 0.020, 1, true},  /* P */
    {-0.026, 0.007, 1, false}, /* Q */
    {0.000, 0.010, 1, false},  /* R */
    {0.028, 0.008, 1, false},  /* S */
    {0.270, 0.045, 1, true},   /* T */
};

/* LA, LL and RA sum to zero, so V1 and V2 are also the chest leads. */
static const double ecg_mv[][BCG_ELECTRODES] = {
    {0.01, 0.07, -0.08, 0.05, 0.06},   /* P */
    {-0.01, -0.04, 0.05, 0.10, 0.12},  /* Q */
    {0.08, 0.46, -0.54, 0.15, 0.55},   /* R */
    {0.01, -0.11, 0.10, -0.85, -1.10}, /* S */
    {0.04, 0.13, -0.17, -0.08, 0.45},  /* T */
};

/* From J. */
static const wave bcg_waves[] = {
    {-0.105, 0.016, 0.30, false},  /* H */
    {-0.052, 0.015, -0.70, false}, /* I */
    {0.000, 0.015, 1.00, false},   /* J */
    {0.058, 0.018, -0.75, false},  /* K */
    {0.160, 0.022, 0.30, true},    /* L */
    {0.235, 0.024, -0.20, true},   /* M */
    {0.310, 0.026, 0.14, true},    /* N */
};

/* From the systolic peak: itself, and the wave that the legs reflect. */
static const wave pleth_waves[] = {{0.000, 0.075, 0.90, true}, {0.260, 0.095, 0.35, true}};

typedef struct {
    double r_s, bcg_s, pulse_s;
    double interval_s, stretch, bcg_size;
} beat;

struct bcg_body {
    bcg_body_settings settings;
    double heart_hz, breath_hz;
    double heart_phase, breath_phase, modulation_phase, mayer_phase; /* at time 0, in turns */
    int64_t current; /* the number of near[BEATS_BEFORE] */
    beat near[BEATS_NEAR];
};

/* The phase that a rate of 1 Hz gains when it is modulated by `depth` at `hz`. */
static double modulation_turns(double depth, double hz, double turns)
{
    return depth / (TURN * hz) * sin(TURN * turns);
}

static double breath_turns(const bcg_body *body, double time_s)
{
    double depth = modulation_turns(BREATH_MODULATION, BREATH_MODULATION_HZ,
                                    BREATH_MODULATION_HZ * time_s + body->modulation_phase);
    return body->breath_hz * (time_s + depth) - body->breath_phase;
}

static double heart_turns(const bcg_body *body, double time_s)
{
    double sinus = modulation_turns(SINUS_MODULATION, body->breath_hz, breath_turns(body, time_s));
    double mayer =
        modulation_turns(MAYER_MODULATION, MAYER_HZ, MAYER_HZ * time_s + body->mayer_phase);
    return body->heart_hz * (time_s + sinus + mayer) - body->heart_phase;
}

/* The rate stays within a tenth of `hz`, so each round gains a digit. */
static double time_of_turn(const bcg_body *body, double (*turns)(const bcg_body *, double),
                           double hz, int64_t number)
{
    double time_s = (double)number / hz;
    for (int round = 0; round < PHASE_ROUNDS; round++)
        time_s += ((double)number - turns(body, time_s)) / hz;
    return time_s;
}

static beat make_beat(const bcg_body *body, int64_t number)
{
    double r_s = time_of_turn(body, heart_turns, body->heart_hz, number);
    double interval_s = r_s - time_of_turn(body, heart_turns, body->heart_hz, number - 1);
    double fullness = cos(TURN * breath_turns(body, r_s));
    return (beat){.r_s = r_s,
                  .bcg_s = r_s + body->settings.r_to_j_ms / 1000 + BCG_SHIFT_S * fullness,
                  .pulse_s = r_s + body->settings.arrival_ms / 1000 + ARRIVAL_SHIFT_S * fullness,
                  .interval_s = interval_s,
                  .stretch = sqrt(interval_s),
                  .bcg_size = 1 + BCG_SIZE_MODULATION * fullness};
}

static void go_to_beat(bcg_body *body, int64_t number)
{
    body->current = number;
    for (int i = 0; i < BEATS_NEAR; i++)
        body->near[i] = make_beat(body, number + i - BEATS_BEFORE);
}

int64_t bcg_body_beat_number(bcg_body *body, double time_s)
{
    if (time_s < body->near[BEATS_BEFORE].r_s || time_s >= body->near[BEATS_BEFORE + 1].r_s)
        go_to_beat(body, (int64_t)floor(heart_turns(body, time_s)));
    return body->current;
}

bcg_body *bcg_body_new(const bcg_body_settings *settings)
{
    bcg_body *body = bcg_alloc(1, sizeof *body);
    bcg_random random = {settings->seed};
    body->settings = *settings;
    body->heart_hz = settings->beats_per_minute / 60;
    body->breath_hz = settings->breaths_per_minute / 60;
    body->heart_phase = bcg_random_uniform(&random, 0, 1);
    body->breath_phase = bcg_random_uniform(&random, 0, 1);
    body->modulation_phase = bcg_random_uniform(&random, 0, 1);
    body->mayer_phase = bcg_random_uniform(&random, 0, 1);
    go_to_beat(body, 0);
    return body;
}

void bcg_body_free(bcg_body *body)
{
    free(body);
}

static double wave_at(const wave *shape, double stretch, double since_s)
{
    if (shape->stretches)
        since_s /= stretch;
    double off_s = since_s - shape->at_s;
    if (fabs(off_s) > WAVE_REACH * shape->width_s)
        return 0;
    double widths = off_s / shape->width_s;
    return shape->size * exp(-widths * widths / 2);
}

static double waves_at(const wave *shapes, size_t count, double stretch, double since_s)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += wave_at(&shapes[i], stretch, since_s);
    return sum;
}

void bcg_body_ecg(bcg_body *body, double time_s, double mv[BCG_ELECTRODES])
{
    bcg_body_beat_number(body, time_s);
    for (int electrode = 0; electrode < BCG_ELECTRODES; electrode++)
        mv[electrode] = 0;
    /* A beat's ECG is over before the next R. */
    for (const beat *near = body->near + BEATS_BEFORE; near < body->near + BEATS_NEAR; near++)
        for (size_t i = 0; i < BCG_COUNT(ecg_waves); i++) {
            double size = wave_at(&ecg_waves[i], near->stretch, time_s - near->r_s);
            for (int electrode = 0; size > 0 && electrode < BCG_ELECTRODES; electrode++)
                mv[electrode] += size * ecg_mv[i][electrode];
        }
}

double bcg_body_bcg(bcg_body *body, double time_s)
{
    bcg_body_beat_number(body, time_s);
    double sum = 0;
    for (const beat *near = body->near; near < body->near + BEATS_NEAR; near++)
        sum += near->bcg_size *
               waves_at(bcg_waves, BCG_COUNT(bcg_waves), near->stretch, time_s - near->bcg_s);
    return sum;
}

double bcg_body_pleth(bcg_body *body, double time_s)
{
    bcg_body_beat_number(body, time_s);
    double sum = 0;
    for (const beat *near = body->near; near < body->near + BEATS_NEAR; near++)
        sum += waves_at(pleth_waves, BCG_COUNT(pleth_waves), near->stretch, time_s - near->pulse_s);
    return sum;
}

double bcg_body_breath(const bcg_body *body, double time_s)
{
    double turns = breath_turns(body, time_s);
    /* Each breath has its own depth, which changes where the chest is empty. */
    bcg_random random = {body->settings.seed + (uint64_t)llround(turns)};
    return bcg_random_uniform(&random, 0.8, 1) * (1 + cos(TURN * turns)) / 2;
}

double bcg_body_beats_per_minute(bcg_body *body, double time_s)
{
    bcg_body_beat_number(body, time_s);
    return 60 / body->near[BEATS_BEFORE].interval_s;
}

double bcg_body_breath_peak_s(const bcg_body *body, int64_t number)
{
    return time_of_turn(body, breath_turns, body->breath_hz, number);
}

static double lead_ii(bcg_body *body, double time_s)
{
    double mv[BCG_ELECTRODES];
    bcg_body_ecg(body, time_s, mv);
    return mv[BCG_LL] - mv[BCG_RA];
}

/* The peak, or for a negative wave the trough, within a width of the wave's own place. */
static double find_peak_s(bcg_body *body, double (*signal)(bcg_body *, double), const wave *shape,
                          double from_s)
{
    const double step_s = 1e-6;
    double low_s = from_s + shape->at_s - shape->width_s, high_s = low_s + 2 * shape->width_s;
    for (int round = 0; round < SEARCH_ROUNDS && high_s - low_s > step_s; round++) {
        double middle_s = (low_s + high_s) / 2;
        double rise = signal(body, middle_s + step_s) - signal(body, middle_s - step_s);
        if (rise * shape->size > 0)
            low_s = middle_s;
        else
            high_s = middle_s;
    }
    return (low_s + high_s) / 2;
}

bcg_beat_truth bcg_body_beat(bcg_body *body, int64_t number)
{
    enum {
        R_WAVE = 2,
        I_WAVE = 1,
        J_WAVE = 2
    };
    beat made = make_beat(body, number);
    bcg_beat_truth truth;
    truth.r_s = find_peak_s(body, lead_ii, &ecg_waves[R_WAVE], made.r_s);
    truth.i_s = find_peak_s(body, bcg_body_bcg, &bcg_waves[I_WAVE], made.bcg_s);
    truth.j_s = find_peak_s(body, bcg_body_bcg, &bcg_waves[J_WAVE], made.bcg_s);
    truth.pleth_s = find_peak_s(body, bcg_body_pleth, &pleth_waves[0], made.pulse_s);
    return truth;
}
