/* What every analysis works on: evenly spaced samples without a gap. No I/O.
 *
 * A place in a wave is a sample number, with a fraction where it falls between samples. A long
 * recording is analysed in overlapping waves of a few minutes, so a detector adapts within seconds,
 * keeps no state, and copes with any count, rate, scale and offset. */
#ifndef BCG_ANALYSIS_WAVE_H
#define BCG_ANALYSIS_WAVE_H

#include <stdbool.h>
#include <stddef.h>

#include "bcg/base/memory.h"

typedef struct {
    const double *x;
    size_t count;
    double rate_hz;
} bcg_wave;

/* Something that a detector found. */
typedef struct {
    double place;
    double height;  /* above its own baseline, in the wave's unit; negative when it points down */
    bool continues; /* none was missed since the one before, so their interval counts */
    double unlikeness; /* of an R peak: from 0 for the normal beat's shape to 2; else 0 */
    bool spoiled;      /* an R peak whose shape noise has changed */
} bcg_peak;

/* In order. Stretches without a usable signal have none. */
typedef BCG_ARRAY(bcg_peak) bcg_peaks;

/* A copy of the samples, to be filtered and freed. */
double *bcg_wave_copy(bcg_wave wave);

/* The number of samples in this time, at least 1. */
size_t bcg_wave_samples(bcg_wave wave, double seconds);

/* The value at any place, by cubic interpolation; beyond the ends, the end's. */
double bcg_wave_at(bcg_wave wave, double place);

/* The highest sample less the lowest, between two places; 0 when there is none. */
double bcg_wave_range(bcg_wave wave, double from, double to);

/* The place of the extreme at sample `at`, from the parabola through it and its neighbours. */
double bcg_wave_refine_peak(bcg_wave wave, size_t at);

#endif
