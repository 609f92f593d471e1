#include "bcg/analysis/wave.h"

#include <math.h>
#include <string.h>

double *bcg_wave_copy(bcg_wave wave)
{
    double *copy = bcg_alloc(wave.count, sizeof *copy);
    return wave.count ? memcpy(copy, wave.x, wave.count * sizeof *copy) : copy;
}

size_t bcg_wave_samples(bcg_wave wave, double seconds)
{
    return (size_t)fmax(1, round(seconds * wave.rate_hz));
}

/* The Catmull-Rom spline. */
double bcg_wave_at(bcg_wave wave, double place)
{
    if (!wave.count)
        return NAN;
    if (!(place > 0))
        return wave.x[0];
    if (place >= (double)(wave.count - 1))
        return wave.x[wave.count - 1];
    size_t at = (size_t)place;
    double part = place - (double)at;
    double from = wave.x[at], rise = wave.x[at + 1] - from;
    double slope_in = at ? (wave.x[at + 1] - wave.x[at - 1]) / 2 : rise;
    double slope_out = at + 2 < wave.count ? (wave.x[at + 2] - from) / 2 : rise;
    double square = 3 * rise - 2 * slope_in - slope_out;
    double cube = slope_in + slope_out - 2 * rise;
    return from + part * (slope_in + part * (square + part * cube));
}

double bcg_wave_refine_peak(bcg_wave wave, size_t at)
{
    if (!at || at + 1 >= wave.count)
        return (double)at;
    double bend = wave.x[at - 1] - 2 * wave.x[at] + wave.x[at + 1];
    double shift = bend != 0 ? (wave.x[at - 1] - wave.x[at + 1]) / (2 * bend) : 0;
    return (double)at + fmax(-0.5, fmin(0.5, shift));
}

double bcg_wave_range(bcg_wave wave, double from, double to)
{
    double first = fmax(0, from), end = fmin((double)wave.count, to + 1);
    if (!(first + 1 <= end))
        return 0;
    double low = INFINITY, high = -INFINITY;
    for (size_t i = (size_t)first; i < (size_t)end; i++) {
        low = wave.x[i] < low ? wave.x[i] : low;
        high = wave.x[i] > high ? wave.x[i] : high;
    }
    return high - low;
}
