/* What pulses and breaths have in common: each is one cycle, up and down, of a smooth wave. */
#ifndef BCG_ANALYSIS_DSP_CYCLES_H
#define BCG_ANALYSIS_DSP_CYCLES_H

#include "bcg/analysis/wave.h"

typedef struct {
    double low_hz, high_hz;             /* the band that holds the cycles */
    double noise_low_hz, noise_high_hz; /* a band above it, which holds little of them */
    double shortest_s, longest_s;       /* limits of the usual interval */
    double least_share;                 /* of the usual size, below which a cycle is a ripple */
    double echo_s;                      /* a much smaller cycle this soon after one is its echo */
    double clean_ratio;                 /* of size to noise, above which no rhythm is asked for */
    double least_likeness;              /* asked for below that ratio; 1 is perfect */
} bcg_cycle_rules;

/* Places are in the wave that was given. */
typedef struct {
    double foot, top;
    double crest_from, crest_to; /* where it is near its top */
    bool continues;
} bcg_cycle;

typedef BCG_ARRAY(bcg_cycle) bcg_cycles;

/* In order; the caller frees the items. */
bcg_cycles bcg_cycles_find(bcg_wave wave, const bcg_cycle_rules *rules);

#endif
