/* What the calibrator's button plays: a burst, and then a step at each frequency. */
#ifndef BCG_SIM_SWEEP_H
#define BCG_SIM_SWEEP_H

#include <math.h>

#include "bcg/recorder/calibrator.h"

enum {
    BCG_SIM_SWEEP_TONES = 16
};

/* The frequency word of a tone. Tone 0 is the burst. */
static inline uint32_t bcg_sim_sweep_word(size_t tone)
{
    static const double hz[BCG_SIM_SWEEP_TONES] = {20, 0.1, 0.5, 1,  3,  5,  8,  10,
                                                   15, 20,  25,  35, 45, 50, 55, 70};
    return (uint32_t)lround(hz[tone] / BCG_CALIBRATOR_WORD_HZ);
}

#endif
