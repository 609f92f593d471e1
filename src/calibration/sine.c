/* Measures a step by fitting a sine in a sliding window. How its phase turns from window to window
 * corrects the frequency. A step of few cycles is fitted whole instead, and slides only for its
 * spread. */
#include <math.h>
#include <stdlib.h>

#include "bcg/analysis/filter.h"
#include "bcg/analysis/spectrum.h"
#include "bcg/base/statistics.h"
#include "sine_whole.h"
#include "sweep.h"

#define WINDOW_S 2.0
#define WINDOW_CYCLES 5.0
#define SHORT_CYCLES 8.0
#define SHORT_SHARE 0.85
#define SETTLED_TURNS 0.02 /* in a window: costs 0.03 % of the amplitude */
#define SLOW_SAMPLES_HZ 25.0
#define NOTCH_WIDTH_HZ 4.0
#define WIDTH_S 20.0
#define WIDTH_CYCLES 4.0
#define FLOOR_FROM_HZ 1.0
#define LINE_RATIO 2.2
#define HUM_CLEAR_HZ 3.0
#define HANN_BANDWIDTH 1.5 /* bins */

enum {
    LEAST_SAMPLES = 16,
    PASSES = 3,
    WIDTH_BLOCKS = 200,
    WIDTH_TRIES = 400,
    LINE_REACH = 12
};

typedef struct {
    bcg_sine sine;
    double error_hz;
} slide_result;

static slide_result summarise(const sine_fit *fits, size_t count, double hop_s)
{
    size_t clean = 0, used = 0, turned = 0;
    for (size_t i = 0; i < count; i++)
        clean += !fits[i].shifted;
    bool all = 3 * clean < count || clean < 2;
    double sum = 0, squares = 0, turns = 0;
    double complex total = 0;
    for (size_t i = 0; i < count; i++) {
        if (fits[i].shifted && !all)
            continue;
        double size = 2 * cabs(fits[i].phasor);
        used++;
        sum += size;
        squares += size * size;
        total += fits[i].phasor;
    }
    /* These weights make the mean turn the slope of a line through the phases. */
    for (size_t i = 1; i < count; i++) {
        size_t weight = i * (count - i);
        turns += (double)weight * carg(fits[i].phasor * conj(fits[i - 1].phasor)) / (2 * M_PI);
        turned += weight;
    }
    double mean = sum / (double)used;
    return (slide_result){{.amplitude = mean,
                           .spread = sqrt(fmax(0, squares / (double)used - mean * mean)),
                           .phase = carg(total)},
                          turns / (double)turned / hop_s};
}

static slide_result slide(bcg_wave wave, size_t window, double hz, const sine_baseline *baseline)
{
    size_t room = wave.count - window, count = 2 * room / window + 3;
    sine_fit *fits = bcg_alloc(count, sizeof *fits);
    for (size_t i = 0; i < count; i++)
        fits[i] = sine_fit_window(wave, room * i / (count - 1), window, hz, baseline);
    slide_result result = summarise(fits, count, (double)room / (double)(count - 1) / wave.rate_hz);
    result.sine.hz = hz + result.error_hz;
    free(fits);
    return result;
}

static bcg_sine measure_short(bcg_wave wave, double near_hz, sine_baseline *baseline)
{
    bcg_sine sine = sine_fit_whole(wave, near_hz, baseline);
    size_t window = (size_t)(SHORT_SHARE * (double)wave.count);
    sine.spread = slide(wave, window, sine.hz, baseline).sine.spread;
    return sine;
}

static bcg_sine measure_long(bcg_wave wave, size_t window, double hz, const sine_baseline *baseline)
{
    slide_result result = slide(wave, window, hz, baseline);
    for (int pass = 1; pass < PASSES && result.sine.hz > hz / 2 &&
                       fabs(result.error_hz) * (double)window / wave.rate_hz > SETTLED_TURNS;
         pass++)
        result = slide(wave, window, result.sine.hz, baseline);
    if (hz < SINE_SLOW_HZ)
        result.sine.uncertainty = SINE_UNCERTAINTY_DEVIATIONS * result.sine.spread *
                                  sqrt((double)window / (double)wave.count);
    return result.sine;
}

/* Means of `width` samples, to be freed. They would fold the mains down beside a slow sine. */
static double *thin(bcg_wave *wave, size_t width, bool slow)
{
    double *x = bcg_wave_copy(*wave);
    if (slow)
        bcg_filter_mains(x, wave->count, wave->rate_hz, NOTCH_WIDTH_HZ);
    size_t count = wave->count / width;
    for (size_t i = 0; i < count; i++) {
        double sum = 0;
        for (size_t k = 0; k < width; k++)
            sum += x[i * width + k];
        x[i] = sum / (double)width;
    }
    *wave = (bcg_wave){x, count, wave->rate_hz / (double)width};
    return x;
}

bcg_sine bcg_sine_measure(bcg_wave wave, double near_hz)
{
    if (wave.count < LEAST_SAMPLES || near_hz * (double)wave.count < wave.rate_hz ||
        2 * near_hz >= wave.rate_hz)
        return BCG_NO_SINE;
    /* Thinning saves most of the work, and takes under 0.02 % off. */
    double *means =
        thin(&wave, (size_t)fmax(1, wave.rate_hz / fmax(SLOW_SAMPLES_HZ, 100 * near_hz)),
             near_hz < SINE_SLOW_HZ);
    sine_baseline baseline = {.shifts = sine_find_shifts(wave, near_hz),
                              .powers = near_hz > SINE_SLOW_HZ ? 2 : 4,
                              .decay_s = 1};
    size_t window = bcg_wave_samples(wave, fmax(WINDOW_S, WINDOW_CYCLES / near_hz));
    bcg_sine sine =
        2 * wave.count < 3 * window || near_hz * (double)wave.count < SHORT_CYCLES * wave.rate_hz
            ? measure_short(wave, near_hz, &baseline)
            : measure_long(wave, window, near_hz, &baseline);
    free(baseline.shifts.items);
    free(means);
    return sine;
}

static double height_at(const double complex *blocks, double bins)
{
    double complex sum = 0, turn = cexp(-2 * M_PI * I * bins / WIDTH_BLOCKS);
    for (size_t i = WIDTH_BLOCKS; i > 0; i--)
        sum = sum * turn + blocks[i - 1];
    return cabs(sum);
}

static double half_width_bins(const double complex *blocks, double stride)
{
    double last = height_at(blocks, 0), half = last / 2;
    for (int i = 1; i < WIDTH_TRIES; i++) {
        double height = height_at(blocks, i * stride);
        if (height < half)
            return fabs(stride) * (i - (half - height) / (last - height));
        last = height;
    }
    return NAN;
}

double bcg_sine_peak_width_hz(bcg_wave wave, double hz)
{
    if (!(hz > 0) || wave.count < LEAST_SAMPLES)
        return NAN;
    double count = floor(fmin((double)wave.count, fmax(WIDTH_S, WIDTH_CYCLES / hz) * wave.rate_hz));
    const double *x = wave.x + (wave.count - (size_t)count) / 2;
    double complex blocks[WIDTH_BLOCKS] = {0}, tone = 1, taper = 1;
    double complex tone_turn = cexp(-2 * M_PI * I * hz / wave.rate_hz);
    double complex taper_turn = cexp(2 * M_PI * I / count);
    /* Differences keep the baseline's own peak away. */
    for (size_t i = 1; i < (size_t)count; i++) {
        blocks[i * WIDTH_BLOCKS / (size_t)count] += (x[i] - x[i - 1]) * (1 - creal(taper)) * tone;
        tone *= tone_turn;
        taper *= taper_turn;
    }
    return (half_width_bins(blocks, 0.1) + half_width_bins(blocks, -0.1)) * wave.rate_hz / count;
}

static double without_line(bcg_amplitudes bins, size_t at)
{
    double near[2 * LINE_REACH + 1];
    size_t count = 0;
    for (size_t i = at > LINE_REACH ? at - LINE_REACH : 0; i <= at + LINE_REACH && i < bins.count;
         i++)
        near[count++] = isfinite(bins.amplitude[i]) ? bins.amplitude[i] : 0;
    double usual = bcg_median(near, count);
    return bins.amplitude[at] > LINE_RATIO * usual ? usual : bins.amplitude[at];
}

bcg_floor bcg_sine_floor(bcg_wave wave, double hz)
{
    bcg_spectrum *spectrum = bcg_spectrum_new(wave.rate_hz, WINDOW_S);
    sine_shifts shifts = sine_find_shifts(wave, hz);
    for (size_t i = 0, from = 0; i <= shifts.count; i++) {
        size_t to = i < shifts.count ? shifts.items[i] : wave.count;
        bcg_spectrum_add(spectrum, (bcg_wave){wave.x + from, to - from, wave.rate_hz});
        from = to;
    }
    free(shifts.items);
    bcg_amplitudes bins = bcg_spectrum_result(spectrum);
    double power = 0, hum = NAN;
    for (size_t i = 0; i < bins.count; i++) {
        double bin_hz = (double)i * bins.step_hz;
        if (bin_hz > FLOOR_FROM_HZ)
            power += pow(without_line(bins, i), 2) / 2 / HANN_BANDWIDTH;
        if (bcg_sweep_is_mains(bin_hz) && fabs(bin_hz - hz) > HUM_CLEAR_HZ)
            hum = fmax(hum, 2 * bins.amplitude[i]);
    }
    bcg_floor result = {bins.count ? sqrt(power) : NAN, hum};
    bcg_spectrum_free(spectrum);
    return result;
}
