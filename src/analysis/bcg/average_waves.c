/* The H to N waves of an averaged BCG. The average is smoothed with zero phase to the BCG's band.
 * J is its highest peak in the span where J may lie. From there the others are the turning points
 * in order, I and H backwards and K to N forwards. A turn counts when the average comes back from
 * it by more than its own noise could, and soon enough after the wave before it.
 *
 * Times come from the parabola through the three samples at the turn, and amplitudes from the
 * average as it was before smoothing. One beat's wave is its extreme near the average's, after the
 * same smoothing. */
#include <math.h>
#include <stdlib.h>

#include "bcg/analysis/average.h"
#include "bcg/analysis/filter.h"

#define BAND_HZ 40.0
#define TURN_NOISES 2.0   /* the least return from a turn, in the average's RMS noise */
#define TURN_SHARE 0.02   /* and as a share of J */
#define LONGEST_GAP_S 0.2 /* between one wave and the next */
#define BEAT_REACH_S 0.03 /* how far one beat's wave may be from the average's */
#define EDGE_S 0.015      /* smoothing bends the ends into turns that are none */
#define SETTLING_S 0.04   /* of the smoothing filter */

/* 1 for a peak, -1 for a trough. */
static double sign_of(int which)
{
    return which % 2 == BCG_WAVE_J % 2 ? 1 : -1;
}

/* The most extreme turning point between two places, or -1. */
static ptrdiff_t find_extreme(bcg_wave wave, double sign, double from, double to)
{
    from = fmax(1, ceil(from));
    to = fmin((double)wave.count - 2, to);
    if (!(from <= to))
        return -1;
    ptrdiff_t best = -1;
    for (ptrdiff_t i = (ptrdiff_t)from; i <= (ptrdiff_t)to; i++) {
        double here = sign * wave.x[i];
        bool turns = here > sign * wave.x[i - 1] && here >= sign * wave.x[i + 1];
        if (turns && (best < 0 || here > sign * wave.x[best]))
            best = i;
    }
    return best;
}

/* The next turning point from `from` in the direction of `step`, or -1. */
static ptrdiff_t find_turn(bcg_wave wave, double sign, ptrdiff_t from, int step, double least)
{
    ptrdiff_t best = from, reach = (ptrdiff_t)bcg_wave_samples(wave, LONGEST_GAP_S);
    ptrdiff_t edge = (ptrdiff_t)bcg_wave_samples(wave, EDGE_S);
    for (ptrdiff_t i = from + step; i >= edge && i < (ptrdiff_t)wave.count - edge; i += step) {
        double gain = sign * (wave.x[i] - wave.x[best]);
        if (gain > 0)
            best = i;
        else if (-gain > least)
            return best != from && labs(best - from) <= reach ? best : -1;
    }
    return -1;
}

static void note_wave(bcg_complex *waves, int which, const bcg_averaged *averaged, bcg_wave smooth,
                      ptrdiff_t at)
{
    double place = bcg_wave_refine_peak(smooth, (size_t)at);
    waves->time_s[which] = (place - (double)averaged->trigger) / smooth.rate_hz;
    waves->amplitude[which] = bcg_wave_at(averaged->mean, place);
}

static void follow_waves(bcg_complex *waves, const bcg_averaged *averaged, bcg_wave smooth,
                         ptrdiff_t j, int step)
{
    double least = fmax(TURN_NOISES * averaged->noise, TURN_SHARE * smooth.x[j]);
    ptrdiff_t at = j;
    for (int which = BCG_WAVE_J + step; which >= 0 && which < BCG_WAVES; which += step) {
        at = find_turn(smooth, sign_of(which), at, step, least);
        if (at < 0)
            return;
        note_wave(waves, which, averaged, smooth, at);
    }
}

bcg_complex bcg_complex_find(const bcg_averaged *averaged, double j_from_s, double j_to_s)
{
    bcg_complex waves;
    for (int which = 0; which < BCG_WAVES; which++)
        waves.time_s[which] = waves.amplitude[which] = NAN;
    if (!averaged->stands_out)
        return waves;
    double *x = bcg_wave_copy(averaged->mean), trigger = (double)averaged->trigger;
    bcg_wave smooth = {x, averaged->mean.count, averaged->mean.rate_hz};
    bcg_filter_band(x, smooth.count, smooth.rate_hz, 0, BAND_HZ);
    double edge = EDGE_S * smooth.rate_hz, last = (double)smooth.count - 1;
    ptrdiff_t j = find_extreme(smooth, 1, fmax(edge, trigger + j_from_s * smooth.rate_hz),
                               fmin(last - edge, trigger + j_to_s * smooth.rate_hz));
    if (j >= 0 && x[j] > TURN_NOISES * averaged->noise) {
        note_wave(&waves, BCG_WAVE_J, averaged, smooth, j);
        follow_waves(&waves, averaged, smooth, j, -1);
        follow_waves(&waves, averaged, smooth, j, 1);
    }
    free(x);
    return waves;
}

double bcg_complex_in_beat(const bcg_complex *usual, bcg_wave_name which, bcg_wave bcg,
                           double place, double *amplitude)
{
    const bcg_window around = {BEAT_REACH_S + SETTLING_S, BEAT_REACH_S + SETTLING_S};
    double centre = place + usual->time_s[which] * bcg.rate_hz;
    if (amplitude)
        *amplitude = NAN;
    if (!bcg_window_fits(around, bcg, centre))
        return NAN;
    size_t first = (size_t)(centre - around.before_s * bcg.rate_hz);
    size_t last = (size_t)ceil(centre + around.after_s * bcg.rate_hz);
    bcg_wave near = {bcg.x + first, last - first + 1, bcg.rate_hz};
    double *x = bcg_wave_copy(near);
    near.x = x;
    bcg_filter_band(x, near.count, near.rate_hz, 0, BAND_HZ);
    double middle = centre - (double)first, reach = BEAT_REACH_S * bcg.rate_hz;
    ptrdiff_t at = find_extreme(near, sign_of((int)which), middle - reach, middle + reach);
    double found = at < 0 ? NAN : (double)first + bcg_wave_refine_peak(near, (size_t)at);
    free(x);
    if (amplitude && at >= 0)
        *amplitude = bcg_wave_at(bcg, found);
    return (found - place) / bcg.rate_hz;
}
