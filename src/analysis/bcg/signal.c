/* The signal in which beats are sought: one band at one rate, levelled and whitened. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/analysis/filter.h"
#include "stages.h"

#define LOW_HZ 2.0
#define HIGH_HZ 40.0
#define NOTCH_WIDTH_HZ 2.0
#define FLAT_SHARE 1e-7     /* of the largest sample: less is rounding, or a filter's ringing */
#define WHITENING_FLOOR 0.1 /* of the mean power: weaker bands are not lifted further */

enum {
    ORDER = 16,
    LEVEL_REACH = BCG_MATCH_HZ / 3,
    GAIN_REACH = BCG_MATCH_HZ * 3 / 4
};

static double *resample_band(bcg_wave wave, size_t count)
{
    double *x = bcg_wave_copy(wave);
    bcg_filter_band(x, wave.count, wave.rate_hz, 0, HIGH_HZ);
    double *band = bcg_alloc(count, sizeof *band);
    bcg_filter_notch(x, wave.count, wave.rate_hz, 50, NOTCH_WIDTH_HZ);
    bcg_filter_notch(x, wave.count, wave.rate_hz, 60, NOTCH_WIDTH_HZ);
    wave.x = x;
    for (size_t i = 0; i < count; i++)
        band[i] = bcg_wave_at(wave, (double)i * wave.rate_hz / BCG_MATCH_HZ);
    free(x);
    bcg_filter_band(band, count, BCG_MATCH_HZ, LOW_HZ, 0);
    return band;
}

/* The error filter of linear prediction, by Levinson's recursion. */
static void fit_predictor(const double *x, size_t count, double taps[ORDER + 1])
{
    double lags[ORDER + 1] = {0};
    for (size_t i = ORDER; i < count; i++)
        for (size_t lag = 0; lag <= ORDER; lag++)
            lags[lag] += x[i] * x[i - lag];
    double error = lags[0] * (1 + WHITENING_FLOOR);
    taps[0] = 1;
    for (size_t order = 1; order <= ORDER && error > 0; order++) {
        double before[ORDER + 1], reflection = 0;
        memcpy(before, taps, sizeof before);
        for (size_t i = 0; i < order; i++)
            reflection -= taps[i] * lags[order - i] / error;
        for (size_t i = 1; i <= order; i++)
            taps[i] += reflection * before[order - i];
        error *= 1 - reflection * reflection;
    }
}

static void whiten(double *x, size_t count)
{
    double taps[ORDER + 1] = {0};
    fit_predictor(x, count, taps);
    for (size_t i = count; i-- > 0;) {
        double sum = x[i];
        for (size_t lag = 1; lag <= ORDER && lag <= i; lag++)
            sum += taps[lag] * x[i - lag];
        x[i] = sum;
    }
}

static double *find_steps(bcg_wave wave)
{
    double *steps = bcg_alloc((size_t)((double)wave.count / wave.rate_hz) + 1, sizeof *steps);
    for (size_t i = 1; i < wave.count; i++) {
        double change = fabs(wave.x[i] - wave.x[i - 1]);
        double *step = &steps[(size_t)((double)i / wave.rate_hz)];
        if (change > 0 && (*step == 0 || change < *step))
            *step = change;
    }
    return steps;
}

bcg_match_signal bcg_match_prepare(bcg_wave wave)
{
    size_t count = (size_t)((double)(wave.count - 1) * BCG_MATCH_HZ / wave.rate_hz) + 1;
    bcg_match_signal signal = {.count = count,
                               .band = resample_band(wave, count),
                               .level = bcg_alloc(count, sizeof(double)),
                               .white = bcg_alloc(count, sizeof(double)),
                               .steps = find_steps(wave),
                               .spacing = BCG_MATCH_HZ / wave.rate_hz};
    double largest = 0;
    for (size_t i = 0; i < wave.count; i++)
        if (fabs(wave.x[i]) > largest)
            largest = fabs(wave.x[i]);
    for (size_t i = 0; i < count; i++)
        signal.level[i] = signal.white[i] = signal.band[i] * signal.band[i];
    bcg_filter_mean(signal.level, count, LEVEL_REACH);
    bcg_filter_mean(signal.white, count, GAIN_REACH);
    bcg_filter_mean(signal.white, count, GAIN_REACH);
    for (size_t i = 0; i < count; i++) {
        double gain = sqrt(fabs(signal.white[i]));
        signal.level[i] = sqrt(fabs(signal.level[i]));
        signal.white[i] = gain > FLAT_SHARE * largest ? signal.band[i] / gain : 0;
    }
    whiten(signal.white, count);
    return signal;
}

void bcg_match_release(bcg_match_signal *signal)
{
    free(signal->band);
    free(signal->level);
    free(signal->white);
    free(signal->steps);
}
