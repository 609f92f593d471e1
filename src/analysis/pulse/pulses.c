/* Pulses are the cycles (dsp/cycles.c) of the pleth between 0.3 and 5 Hz. The dicrotic wave rides
 * on the pulse's fall and so has little size of its own; where it has more, it is known as a much
 * smaller and lower cycle that comes soon after a pulse.
 *
 * That band would drag a lopsided peak towards its slower side. So the systolic peak is placed on a
 * second copy, with no high-pass and a low-pass that is flat over the pulse's harmonics: at its
 * highest sample in the crest, refined by a parabola. A clipped peak is the middle of its flat. */
#include <math.h>
#include <stdlib.h>

#include "analysis/dsp/cycles.h"
#include "bcg/analysis/detect.h"
#include "bcg/analysis/filter.h"

#define PLACING_HZ 11.0
#define CLIPPED_S 0.1 /* a top that is level for longer was cut off */

static const bcg_cycle_rules rules = {.low_hz = 0.3,
                                      .high_hz = 5,
                                      .noise_low_hz = 12,
                                      .noise_high_hz = 24,
                                      .shortest_s = 0.26,
                                      .longest_s = 2.4,
                                      .least_share = 0.2,
                                      .echo_s = 0.45,
                                      .clean_ratio = 60,
                                      .least_likeness = 0.65};

static double place_peak(bcg_wave raw, bcg_wave smooth, const bcg_cycle *cycle)
{
    size_t top = (size_t)cycle->top;
    for (size_t at = (size_t)ceil(cycle->crest_from); at <= (size_t)cycle->crest_to; at++)
        if (smooth.x[at] > smooth.x[top])
            top = at;
    size_t from = top, to = top;
    while (from > (size_t)cycle->foot && raw.x[from - 1] == raw.x[top])
        from--;
    while (to + 1 < raw.count && raw.x[to + 1] == raw.x[top])
        to++;
    if ((double)(to - from) > CLIPPED_S * raw.rate_hz)
        return (double)(from + to) / 2;
    return bcg_wave_refine_peak(smooth, top);
}

void bcg_detect_pulses(bcg_wave pleth, bcg_peaks *found)
{
    bcg_cycles cycles = bcg_cycles_find(pleth, &rules);
    double *x = bcg_wave_copy(pleth);
    bcg_wave smooth = {x, pleth.count, pleth.rate_hz};
    if (cycles.count)
        bcg_filter_band(x, pleth.count, pleth.rate_hz, 0, PLACING_HZ);
    for (size_t i = 0; i < cycles.count; i++) {
        const bcg_cycle *cycle = &cycles.items[i];
        double place = place_peak(pleth, smooth, cycle);
        double height = bcg_wave_at(smooth, place) - bcg_wave_at(smooth, cycle->foot);
        BCG_PUSH(*found, (bcg_peak){place, height, cycle->continues, 0, false});
    }
    free(x);
    free(cycles.items);
}
