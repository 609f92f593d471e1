/* The model is a sine, a polynomial and other sines for drift, a step for each sudden shift, and
 * decays for what a high-pass makes of shifts and of the sine's start. The samples are weighted by
 * a raised cosine, which keeps out hum and harmonics without their being modelled. */
#include "sine_fit.h"

#include <math.h>
#include <stdlib.h>

#include "bcg/base/statistics.h"

#define SHIFT_MEAN_S 0.1 /* whole cycles of either mains */
#define SHIFT_RATIO 7.5  /* to the median change: five standard deviations */
#define SHIFT_LEAST_SHARE 0.03
#define FEW_CYCLES 4.5
#define SINGULAR_SHARE 1e-10

enum {
    SHIFT_BLUR = 2, /* samples either side, which are left out of a slow fit */
    MOST_SHIFTS = 5,
    MOST_SINES = SINE_MOST_TONES + 1,
    MOST_TERMS = SINE_MOST_POWERS + MOST_SHIFTS + 2 * MOST_SINES + 2
};

/* The change between the means either side of each sample, less the sine's own part of it, which
 * the changes `lag` earlier and later give. */
static void find_changes(bcg_wave wave, size_t width, size_t lag, double echo, double *sizes)
{
    double *sums = bcg_alloc(2 * wave.count + 1, sizeof *sums), *change = sums + wave.count + 1;
    for (size_t i = 0; i < wave.count; i++)
        sums[i + 1] = sums[i] + wave.x[i] - wave.x[0];
    for (size_t i = width; i + width < wave.count; i++)
        change[i] = (sums[i + width] - 2 * sums[i] + sums[i - width]) / (double)width;
    for (size_t i = width + lag; i + width + lag < wave.count; i++)
        sizes[i] = fabs(change[i] - (change[i - lag] + change[i + lag]) / (2 * echo));
    free(sums);
}

sine_shifts sine_find_shifts(bcg_wave wave, double hz)
{
    sine_shifts shifts = {0};
    size_t width = bcg_wave_samples(wave, SHIFT_MEAN_S), lag = width;
    double turn = 2 * M_PI * hz / wave.rate_hz;
    while (lag < wave.count && fabs(cos(turn * (double)lag)) < 0.75)
        lag++;
    size_t reach = width + lag;
    if (wave.count < 4 * reach)
        return shifts;
    double *sizes = bcg_alloc(wave.count, sizeof *sizes);
    find_changes(wave, width, lag, cos(turn * (double)lag), sizes);
    double *copy = bcg_wave_copy((bcg_wave){sizes, wave.count, wave.rate_hz});
    double size =
        cabs(sine_fit_window(wave, 0, wave.count, hz, &(sine_baseline){.powers = 2}).phasor);
    double least = fmax(SHIFT_RATIO * bcg_median(copy, wave.count), SHIFT_LEAST_SHARE * size);
    for (size_t i = reach; i + reach < wave.count; i++) {
        bool highest = sizes[i] > least;
        for (size_t k = i - reach; highest && k <= i + reach; k++)
            highest = sizes[k] <= sizes[i];
        if (highest) {
            BCG_PUSH(shifts, i);
            i += reach;
        }
    }
    free(copy);
    free(sizes);
    return shifts;
}

/* Eliminates the baseline's terms from the upper triangle, passing over those that add nothing.
 * The last three terms are the cosine, the sine and the samples. */
static sine_fit solve(double sums[MOST_TERMS][MOST_TERMS], size_t terms)
{
    size_t c = terms - 3, s = terms - 2, x = terms - 1;
    double whole[MOST_TERMS];
    for (size_t i = 0; i < terms; i++)
        whole[i] = sums[i][i];
    for (size_t k = 0; k < x; k++) {
        if (!(sums[k][k] > SINGULAR_SHARE * whole[k])) {
            sums[k][k] = INFINITY;
            continue;
        }
        for (size_t i = k + 1; i < terms; i++)
            for (size_t j = i; j < terms; j++)
                sums[i][j] -= sums[k][i] * sums[k][j] / sums[k][k];
    }
    double sine = sums[s][x] / sums[s][s], cosine = (sums[c][x] - sine * sums[c][s]) / sums[c][c];
    double angle = atan2(sine, cosine), across = sin(angle) - cos(angle) * sums[c][s] / sums[c][c];
    return (sine_fit){.phasor = cosine - I * sine,
                      .residual = sums[x][x],
                      .leverage = pow(cos(angle), 2) / sums[c][c] + across * across / sums[s][s]};
}

typedef struct {
    size_t from;
    double value, ratio;
} decay;

static size_t list_decays(bcg_wave wave, size_t first, size_t count, const sine_baseline *baseline,
                          decay *decays)
{
    double ratio = exp(-1 / (baseline->decay_s * wave.rate_hz));
    size_t listed = 0, shifts = 0;
    if (baseline->settles)
        decays[listed++] = (decay){0, 1, ratio};
    for (size_t i = 0; i < baseline->shifts.count && shifts < MOST_SHIFTS; i++) {
        size_t at = baseline->shifts.items[i];
        if (at <= first || at >= first + count)
            continue;
        shifts++;
        decays[listed++] = (decay){at, 1, baseline->shifts_fade ? ratio : 1};
    }
    return listed;
}

typedef struct {
    double complex value, turn;
} tone;

/* The step's own sine is the last. */
static size_t list_tones(bcg_wave wave, size_t first, double hz, const sine_baseline *baseline,
                         tone *tones)
{
    for (size_t i = 0; i <= baseline->tones; i++) {
        double turn = 2 * M_PI * (i < baseline->tones ? baseline->tones_hz[i] : hz) / wave.rate_hz;
        tones[i] =
            (tone){cexp(I * turn * ((double)first - (double)wave.count / 2)), cexp(I * turn)};
    }
    return baseline->tones + 1;
}

sine_fit sine_fit_window(bcg_wave wave, size_t first, size_t count, double hz,
                         const sine_baseline *baseline)
{
    bool few = hz * (double)count / wave.rate_hz < FEW_CYCLES;
    decay decays[MOST_SHIFTS + 1];
    size_t listed = list_decays(wave, first, count, baseline, decays);
    tone tones[MOST_SINES];
    size_t sines = list_tones(wave, first, hz, baseline, tones);
    size_t powers = baseline->powers, terms = powers + listed + 2 * sines + 1;
    double sums[MOST_TERMS][MOST_TERMS] = {0}, term[MOST_TERMS] = {1};
    double complex taper_turn = cexp(I * M_PI / (double)count);
    double complex taper = csqrt(taper_turn);
    for (size_t at = first; at < first + count; at++) {
        for (size_t i = 1; i < powers; i++)
            term[i] = term[i - 1] * (2 * (double)(at - first) / (double)count - 1);
        for (size_t i = 0; i < listed; i++)
            term[powers + i] = at < decays[i].from ? 0 : (decays[i].value *= decays[i].ratio);
        for (size_t i = 0; i < sines; i++) {
            term[powers + listed + 2 * i] = creal(tones[i].value);
            term[powers + listed + 2 * i + 1] = cimag(tones[i].value);
            tones[i].value *= tones[i].turn;
        }
        term[terms - 1] = wave.x[at] - wave.x[first];
        double weight = few ? cimag(taper) : cimag(taper) * cimag(taper);
        for (size_t i = 0; hz < SINE_SLOW_HZ && i < listed; i++)
            if (at + SHIFT_BLUR >= decays[i].from && at <= decays[i].from + SHIFT_BLUR)
                weight = 0;
        for (size_t i = 0; i < terms; i++)
            for (size_t j = i; j < terms; j++)
                sums[i][j] += weight * term[i] * term[j];
        taper *= taper_turn;
    }
    sine_fit fit = solve(sums, terms);
    fit.terms = terms;
    fit.shifted = listed > (size_t)baseline->settles;
    return fit;
}
