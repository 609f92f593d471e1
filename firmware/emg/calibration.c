/*
 * The wearer holds still, flexes and extends, for 3 s each, of which the first is left for
 * reacting. A muscle's floor is the higher of its peak at rest and its mean while the other muscle
 * works. Its thresholds are set parts of the way from there to its mean while it works itself.
 */
#include "calibration.h"

#include "level.h"

#define PRESS_MS 30
#define FORGETTING_PRESS_MS 5000
#define PHASE_MS 3000
#define REACTION_MS 1000
#define MEASURED_STEPS ((PHASE_MS - REACTION_MS) / STEP_MS)

#define LEAST_SPAN LEVEL_OF_MV(200)
#define QUIET_PERCENT 25
#define ACTIVE_PERCENT 45
#define HYSTERESIS_PERCENT 8

#define BLINK_CYCLE_MS 1000
#define FAST_BLINK_MS 200
#define FLASH_MS 50

static int32_t floor_of(const struct calibration *calibration, enum muscle muscle)
{
    enum phase opposing = muscle == FLEXOR ? PHASE_EXTEND : PHASE_FLEX;
    int32_t crosstalk = calibration->sums[opposing][muscle] / MEASURED_STEPS;
    int32_t rest = calibration->rest_peaks[muscle];
    return crosstalk > rest ? crosstalk : rest;
}

static int32_t span_of(const struct calibration *calibration, enum muscle muscle)
{
    enum phase own = muscle == FLEXOR ? PHASE_FLEX : PHASE_EXTEND;
    return calibration->sums[own][muscle] / MEASURED_STEPS - floor_of(calibration, muscle);
}

static void fit(struct calibration *calibration, enum muscle muscle)
{
    int32_t base = floor_of(calibration, muscle);
    int32_t span = span_of(calibration, muscle);
    struct thresholds *thresholds = &calibration->thresholds[muscle];
    thresholds->quiet = base + span * QUIET_PERCENT / 100;
    thresholds->wrist = base + span * ACTIVE_PERCENT / 100;
    thresholds->fist = thresholds->wrist;
    thresholds->full = base + span;
    thresholds->hysteresis = span * HYSTERESIS_PERCENT / 100;
}

static void finish(struct calibration *calibration)
{
    calibration->failed =
        span_of(calibration, FLEXOR) < LEAST_SPAN || span_of(calibration, EXTENSOR) < LEAST_SPAN;
    if (calibration->failed)
        return;
    fit(calibration, FLEXOR);
    fit(calibration, EXTENSOR);
    calibration->fitted = true;
    calibration->changes++;
}

static void enter(struct calibration *calibration, enum phase phase)
{
    calibration->phase = phase;
    calibration->elapsed_ms = 0;
    for (int muscle = 0; muscle < MUSCLES; muscle++) {
        calibration->sums[phase][muscle] = 0;
        if (phase == PHASE_STILL)
            calibration->rest_peaks[muscle] = 0;
    }
}

static void measure(struct calibration *calibration, const int32_t levels[MUSCLES])
{
    for (int muscle = 0; muscle < MUSCLES; muscle++) {
        calibration->sums[calibration->phase][muscle] += levels[muscle];
        if (calibration->phase == PHASE_STILL && levels[muscle] > calibration->rest_peaks[muscle])
            calibration->rest_peaks[muscle] = levels[muscle];
    }
}

void calibration_step(struct calibration *calibration, bool pressed, const int32_t levels[MUSCLES])
{
    if (!pressed)
        calibration->pressed_ms = 0;
    else if (calibration->pressed_ms <= FORGETTING_PRESS_MS)
        calibration->pressed_ms += STEP_MS;
    if (calibration->pressed_ms == PRESS_MS) {
        enter(calibration, PHASE_STILL);
        return;
    }
    if (calibration->pressed_ms == FORGETTING_PRESS_MS) {
        enter(calibration, PHASE_NONE);
        calibration->fitted = calibration->failed = false;
        calibration->changes++;
    }
    calibration->elapsed_ms += STEP_MS;
    if (calibration->phase == PHASE_NONE) {
        calibration->elapsed_ms %= BLINK_CYCLE_MS;
        return;
    }
    if (calibration->elapsed_ms > REACTION_MS)
        measure(calibration, levels);
    if (calibration->elapsed_ms < PHASE_MS)
        return;
    if (calibration->phase == PHASE_EXTEND)
        finish(calibration);
    enter(calibration, (calibration->phase + 1) % PHASES);
}

const struct thresholds *calibration_thresholds(const struct calibration *calibration)
{
    return calibration->fitted ? calibration->thresholds : published_thresholds;
}

bool calibration_lights_led(const struct calibration *calibration)
{
    switch (calibration->phase) {
    case PHASE_STILL:
        return true;
    case PHASE_FLEX:
        return calibration->elapsed_ms % BLINK_CYCLE_MS >= BLINK_CYCLE_MS / 2;
    case PHASE_EXTEND:
        return calibration->elapsed_ms % FAST_BLINK_MS >= FAST_BLINK_MS / 2;
    default:
        return calibration->failed && calibration->elapsed_ms >= BLINK_CYCLE_MS - FLASH_MS;
    }
}
