/* Breaths are the cycles (dsp/cycles.c) of the wave below 0.75 Hz, which passes 40 a minute and
 * leaves little of the heart's ripple. There is no high-pass: it would ring in a held breath, and a
 * cycle's size ignores drift anyway. A cycle under a fifth of the usual size is no breath.
 *
 * The inspiration peak is the middle of the crest, the top 15 % of the cycle, so that a clipped
 * or rippled top has one steady place. The inspiration starts at the last low trough before it. */
#include <stdlib.h>

#include "analysis/dsp/cycles.h"
#include "bcg/analysis/detect.h"
#include "bcg/analysis/filter.h"

#define STILL_S 6.0      /* holds most of a breath even at five a minute */
#define STILL_SHARE 0.25 /* of a breath; more than the ripple of the heart, and drift */
#define STILL_STEP_S 0.1

static const bcg_cycle_rules rules = {.high_hz = 0.75,
                                      .noise_low_hz = 2.5,
                                      .noise_high_hz = 4.8,
                                      .shortest_s = 1.25,
                                      .longest_s = 18,
                                      .least_share = 0.2,
                                      .clean_ratio = 30,
                                      .least_likeness = 0.55};

void bcg_detect_breaths(bcg_wave resp, bcg_peaks *found, bcg_peaks *troughs)
{
    bcg_cycles cycles = bcg_cycles_find(resp, &rules);
    for (size_t i = 0; i < cycles.count; i++) {
        const bcg_cycle *cycle = &cycles.items[i];
        double place = (cycle->crest_from + cycle->crest_to) / 2;
        double empty = bcg_wave_at(resp, cycle->foot);
        BCG_PUSH(*found,
                 (bcg_peak){place, bcg_wave_at(resp, place) - empty, cycle->continues, 0, false});
        BCG_PUSH(*troughs, (bcg_peak){cycle->foot, empty, cycle->continues, 0, false});
    }
    free(cycles.items);
}

void bcg_detect_stillness(bcg_wave resp, double depth, bool *still)
{
    double *x = bcg_wave_copy(resp);
    bcg_filter_band(x, resp.count, resp.rate_hz, 0, rules.high_hz);
    bcg_wave smooth = {x, resp.count, resp.rate_hz};
    size_t length = bcg_wave_samples(resp, STILL_S), done = 0;
    for (size_t from = 0; from + length <= resp.count; from += bcg_wave_samples(resp, STILL_STEP_S))
        if (bcg_wave_range(smooth, (double)from, (double)(from + length)) < STILL_SHARE * depth)
            for (done = done > from ? done : from; done < from + length; done++)
                still[done] = true;
    free(x);
}
