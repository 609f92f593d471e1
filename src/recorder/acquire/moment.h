/* Something that happened beside the frames keeps its distance from the last one, so that its time
 * improves with the frame's. */
#ifndef BCG_RECORDER_ACQUIRE_MOMENT_H
#define BCG_RECORDER_ACQUIRE_MOMENT_H

#include "recorder/clock/clock.h"

enum {
    BCG_NO_FRAME = -1,
    BCG_LEAST_STEP_NS = 1000 /* keeps apart two samples that claim the same time */
};

typedef struct {
    int64_t frame;
    int64_t ns; /* after that frame; with BCG_NO_FRAME, on the host's clock */
} bcg_moment;

/* All that a clock has to say just now. */
typedef struct {
    bcg_clock_result result;
    bcg_clock_span
        earlier;   /* the last final span of the fits before, which may hold the last frame */
    bool measured; /* the periods are more than the nominal one */
} bcg_fit;

typedef struct {
    bool known, final;
    int64_t ns;
    double error_s;
} bcg_placing;

/* Whether samples are missing between two that have times of their own. A sender that stamps a
 * chunk at once, or a sketch that updates a display, leaves shorter steps. */
bool bcg_is_gap(double step_s, double period_s);

bcg_placing bcg_moment_place(bcg_moment moment, const bcg_fit *fit);

#endif
