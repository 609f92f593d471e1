/* Breathing and the heart each have a phase that grows with time, and peak or beat whenever it is
 * a whole number. The heart's runs faster while the chest is full, and varies slowly as well (the
 * Mayer wave). So any beat is found from its number alone, with no history. An ectopic beat
 * takes a normal one's place, early, which leaves the compensatory pause. While the breath is held,
 * breathing's own time stands still.
 *
 * A beat is a sum of Gaussian waves. Those of diastole move with the root of the beat's interval,
 * as QT does. Breathing sets the size of the BCG and shifts it and the pulse a little. Waves
 * overlap, so the truth is searched for in the summed signal rather than read from the tables. */
#include "body.h"

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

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
#define ECTOPIC_EARLY 0.3  /* of the interval */
#define ECTOPIC_WIDTH 2.5  /* of its QRS complex, which also points the other way */
#define ECTOPIC_STROKE 0.6 /* its BCG and pulse, of the usual */
#define CHEST_R_TO_J_MS 100
#define LONGEST_HOLD_S 600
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

static const wave notched_waves[] = {
    {-0.170, 0.020, 0.30, false}, {-0.105, 0.016, -0.80, false},
    {0.000, 0.016, 1.00, false},  {-0.055, 0.012, 0.45, false}, /* the notch follows this */
    {0.085, 0.024, -0.80, false}, {0.180, 0.022, 0.25, true}};

/* A seismocardiogram: J is the aortic opening, and the closing is the taller. */
static const wave chest_waves[] = {{-0.044, 0.008, 0.35, false}, {-0.022, 0.008, -0.80, false},
                                   {0.000, 0.008, 0.90, false},  {0.024, 0.009, -0.45, false},
                                   {0.278, 0.008, -0.80, true},  {0.300, 0.008, 1.10, true},
                                   {0.322, 0.008, -0.35, true}};

/* In each, the second wave is I and the third J. */
static const struct {
    const char *name;
    const wave *waves;
    size_t count;
    double sign;
} bcg_shapes[] = {[BCG_SHAPE_BODY] = {"body", bcg_waves, BCG_COUNT(bcg_waves), 1},
                  [BCG_SHAPE_NOTCHED] = {"notched", notched_waves, BCG_COUNT(notched_waves), 1},
                  [BCG_SHAPE_INVERTED] = {"inverted", bcg_waves, BCG_COUNT(bcg_waves), -1},
                  [BCG_SHAPE_CHEST] = {"chest", chest_waves, BCG_COUNT(chest_waves), 1}};

/* From the systolic peak: itself, and the wave that the legs reflect. */
static const wave pleth_waves[] = {{0.000, 0.075, 0.90, true}, {0.260, 0.095, 0.35, true}};

typedef struct {
    double r_s, bcg_s, pulse_s;
    double interval_s, stretch, bcg_size, pulse_size;
    bool ectopic;
} beat;

struct bcg_body {
    bcg_body_settings settings;
    double heart_hz, breath_hz;
    double heart_phase, breath_phase, modulation_phase, mayer_phase; /* at time 0, in turns */
    double hold_starts_s[BCG_HOLDS_MAX];
    int64_t current; /* the number of near[BEATS_BEFORE] */
    beat near[BEATS_NEAR];
};

/* The phase that a rate of 1 Hz gains when it is modulated by `depth` at `hz`. */
static double modulation_turns(double depth, double hz, double turns)
{
    return depth / (TURN * hz) * sin(TURN * turns);
}

static double unheld_turns(const bcg_body *body, double time_s)
{
    double depth = modulation_turns(BREATH_MODULATION, BREATH_MODULATION_HZ,
                                    BREATH_MODULATION_HZ * time_s + body->modulation_phase);
    return body->breath_hz * (time_s + depth) - body->breath_phase;
}

static double breath_turns(const bcg_body *body, double time_s)
{
    double held_s = 0;
    for (size_t i = 0; i < body->settings.hold_count; i++)
        held_s += fmax(0, fmin(time_s - body->hold_starts_s[i], body->settings.holds[i].length_s));
    return unheld_turns(body, time_s - held_s);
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
                           double hz, double number)
{
    double time_s = number / hz;
    for (int round = 0; round < PHASE_ROUNDS; round++)
        time_s += (number - turns(body, time_s)) / hz;
    return time_s;
}

static bool is_drawn(const bcg_body *body, int64_t number)
{
    bcg_random random = {~body->settings.seed + (uint64_t)number};
    return bcg_random_uniform(&random, 0, 100) < body->settings.ectopic_percent;
}

static beat make_beat(const bcg_body *body, int64_t number)
{
    double r_s = time_of_turn(body, heart_turns, body->heart_hz, (double)number);
    double interval_s = r_s - time_of_turn(body, heart_turns, body->heart_hz, (double)number - 1);
    bool ectopic = is_drawn(body, number) && !is_drawn(body, number - 1);
    double stroke = ectopic ? ECTOPIC_STROKE : 1;
    r_s -= ectopic ? ECTOPIC_EARLY * interval_s : 0;
    double fullness = cos(TURN * breath_turns(body, r_s));
    return (beat){.r_s = r_s,
                  .bcg_s = r_s + body->settings.r_to_j_ms / 1000 + BCG_SHIFT_S * fullness,
                  .pulse_s = r_s + body->settings.arrival_ms / 1000 + ARRIVAL_SHIFT_S * fullness,
                  .interval_s = interval_s,
                  .stretch = sqrt(interval_s),
                  .bcg_size = stroke * (1 + BCG_SIZE_MODULATION * fullness),
                  .pulse_size = stroke,
                  .ectopic = ectopic};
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
    if (time_s >= body->near[BEATS_BEFORE + 1].r_s)
        go_to_beat(body, body->current + 1);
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
    double held_s = 0;
    for (size_t i = 0; i < settings->hold_count; i++) {
        double empty = floor(unheld_turns(body, settings->holds[i].start_s - held_s)) + 0.5;
        body->hold_starts_s[i] = time_of_turn(body, unheld_turns, body->breath_hz, empty) + held_s;
        held_s += settings->holds[i].length_s;
    }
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
            double size =
                wave_at(&ecg_waves[i], near->stretch,
                        (time_s - near->r_s) /
                            (near->ectopic && !ecg_waves[i].stretches ? ECTOPIC_WIDTH : 1));
            size *= !near->ectopic ? 1 : i ? -1 : 0; /* it has no P wave */
            for (int electrode = 0; size != 0 && electrode < BCG_ELECTRODES; electrode++)
                mv[electrode] += size * ecg_mv[i][electrode];
        }
}

double bcg_body_bcg(bcg_body *body, double time_s)
{
    bcg_shape shape = body->settings.shape;
    bcg_body_beat_number(body, time_s);
    double sum = 0;
    for (const beat *near = body->near; near < body->near + BEATS_NEAR; near++)
        sum += near->bcg_size * waves_at(bcg_shapes[shape].waves, bcg_shapes[shape].count,
                                         near->stretch, time_s - near->bcg_s);
    return bcg_shapes[shape].sign * sum;
}

double bcg_body_pleth(bcg_body *body, double time_s)
{
    bcg_body_beat_number(body, time_s);
    double sum = 0;
    for (const beat *near = body->near; near < body->near + BEATS_NEAR; near++)
        sum += near->pulse_size *
               waves_at(pleth_waves, BCG_COUNT(pleth_waves), near->stretch, time_s - near->pulse_s);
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
    double time_s = time_of_turn(body, unheld_turns, body->breath_hz, (double)number);
    for (size_t i = 0; i < body->settings.hold_count; i++)
        time_s += time_s > body->hold_starts_s[i] ? body->settings.holds[i].length_s : 0;
    return time_s;
}

double bcg_body_hold_start_s(const bcg_body *body, size_t hold)
{
    return body->hold_starts_s[hold];
}

static double lead_ii(bcg_body *body, double time_s)
{
    double mv[BCG_ELECTRODES];
    bcg_body_ecg(body, time_s, mv);
    return mv[BCG_LL] - mv[BCG_RA];
}

/* The peak, or for a negative wave the trough, within a width of the wave's own place. */
static double find_peak_s(bcg_body *body, double (*signal)(bcg_body *, double), const wave *shape,
                          double sign, double from_s)
{
    const double step_s = 1e-6;
    double low_s = from_s + shape->at_s - shape->width_s, high_s = low_s + 2 * shape->width_s;
    for (int round = 0; round < SEARCH_ROUNDS && high_s - low_s > step_s; round++) {
        double middle_s = (low_s + high_s) / 2;
        double rise = signal(body, middle_s + step_s) - signal(body, middle_s - step_s);
        if (rise * sign * shape->size > 0)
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
    const wave *waves = bcg_shapes[body->settings.shape].waves;
    double sign = bcg_shapes[body->settings.shape].sign;
    return (bcg_beat_truth){
        .r_s = find_peak_s(body, lead_ii, &ecg_waves[R_WAVE], made.ectopic ? -1 : 1, made.r_s),
        .i_s = find_peak_s(body, bcg_body_bcg, &waves[I_WAVE], sign, made.bcg_s),
        .j_s = find_peak_s(body, bcg_body_bcg, &waves[J_WAVE], sign, made.bcg_s),
        .pleth_s = find_peak_s(body, bcg_body_pleth, &pleth_waves[0], 1, made.pulse_s),
        .ectopic = made.ectopic};
}

static bool add_hold(bcg_body_settings *settings, const char *text)
{
    size_t count = settings->hold_count;
    char *end, *rest = NULL;
    double start_s = strtod(text, &end), length_s = *end == '+' ? strtod(end + 1, &rest) : NAN;
    double free_s =
        count ? settings->holds[count - 1].start_s + settings->holds[count - 1].length_s : 0;
    if (count == BCG_HOLDS_MAX || end == text || !(length_s > 0 && length_s <= LONGEST_HOLD_S) ||
        *rest || !(start_s >= free_s && start_s < INT32_MAX))
        return false;
    settings->holds[count].start_s = start_s;
    settings->holds[count].length_s = length_s;
    settings->hold_count++;
    return true;
}

bool bcg_body_read_options(const bcg_args *args, bcg_body_settings *settings)
{
    const char *shape = bcg_args_value(args, "bcg-shape"), *hold;
    while (shape && strcmp(shape, bcg_shapes[settings->shape].name) != 0)
        if (settings->shape++ == BCG_SHAPE_CHEST)
            return !bcg_args_wrong(args, "--bcg-shape is body, notched, inverted or chest");
    if (settings->shape == BCG_SHAPE_CHEST && !bcg_args_flag(args, "r-to-j"))
        settings->r_to_j_ms = CHEST_R_TO_J_MS;
    for (size_t i = 0; (hold = bcg_args_nth(args, "breath-hold", i)); i++)
        if (!add_hold(settings, hold))
            return !bcg_args_wrong(args,
                                   "--breath-hold is START+LENGTH in seconds, as in 40+25: up to "
                                   "%d of them, in order, and each at most %d s",
                                   BCG_HOLDS_MAX, LONGEST_HOLD_S);
    return bcg_args_number(args, "ectopic", 0, 50, &settings->ectopic_percent);
}
