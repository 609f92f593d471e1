/* Fits the thresholds to the wearer. */
#ifndef EMG_CALIBRATION_H
#define EMG_CALIBRATION_H

#include "gesture.h"

enum phase {
    PHASE_NONE,
    PHASE_STILL,
    PHASE_FLEX,
    PHASE_EXTEND,
    PHASES
};

/* Starts as zeros. */
struct calibration {
    enum phase phase;
    bool fitted;
    bool failed;
    volatile uint32_t changes; /* of `fitted` or the thresholds */
    int32_t pressed_ms;
    int32_t elapsed_ms;
    int32_t rest_peaks[MUSCLES];
    int32_t sums[PHASES][MUSCLES];
    struct thresholds thresholds[MUSCLES];
};

void calibration_step(struct calibration *calibration, bool pressed, const int32_t levels[MUSCLES]);

/* Those of the last calibration that succeeded, or else the published ones. */
const struct thresholds *calibration_thresholds(const struct calibration *calibration);

bool calibration_lights_led(const struct calibration *calibration);

#endif
