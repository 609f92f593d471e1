/* Welch's method: segments that overlap by half each lose their mean and get a Hann window, and
 * their power is averaged. The root of that is scaled so that a sine reads its amplitude. */
#include "bcg/analysis/spectrum.h"

#include <kissfft/kiss_fftr.h>
#include <math.h>
#include <stdlib.h>

enum {
    SHORTEST_SEGMENT = 8,
    LONGEST_SEGMENT = 1 << 20
};

struct bcg_fft {
    size_t size;
    kiss_fftr_cfg plan;
    float *samples;
    kiss_fft_cpx *bins;
};

struct bcg_spectrum {
    bcg_fft *fft;
    double rate_hz;
    size_t size, bins, segments;
    double *taper, *segment, *real, *imaginary, *power, *amplitude;
};

size_t bcg_fft_size(size_t count)
{
    return (size_t)kiss_fftr_next_fast_size_real(count < 4 ? 4 : (int)count);
}

bcg_fft *bcg_fft_new(size_t size)
{
    bcg_fft *fft = bcg_alloc(1, sizeof *fft);
    size_t bytes = 0;
    kiss_fftr_alloc((int)size, 0, NULL, &bytes);
    fft->size = size;
    fft->plan = bcg_alloc(bytes, 1);
    kiss_fftr_alloc((int)size, 0, fft->plan, &bytes);
    fft->samples = bcg_alloc(size, sizeof *fft->samples);
    fft->bins = bcg_alloc(size / 2 + 1, sizeof *fft->bins);
    return fft;
}

void bcg_fft_free(bcg_fft *fft)
{
    if (!fft)
        return;
    free(fft->bins);
    free(fft->samples);
    free(fft->plan);
    free(fft);
}

void bcg_fft_forward(bcg_fft *fft, const double *x, double *real, double *imaginary)
{
    /* Scaled to 1, so that any unit fits single precision. */
    double scale = 0;
    for (size_t i = 0; i < fft->size; i++)
        scale = fabs(x[i]) > scale ? fabs(x[i]) : scale;
    for (size_t i = 0; i < fft->size; i++)
        fft->samples[i] = scale > 0 ? (float)(x[i] / scale) : 0;
    kiss_fftr(fft->plan, fft->samples, fft->bins);
    for (size_t i = 0; i <= fft->size / 2; i++) {
        real[i] = fft->bins[i].r * scale;
        imaginary[i] = fft->bins[i].i * scale;
    }
}

bcg_spectrum *bcg_spectrum_new(double rate_hz, double segment_s)
{
    bcg_spectrum *spectrum = bcg_alloc(1, sizeof *spectrum);
    double wanted = fmin(LONGEST_SEGMENT, fmax(SHORTEST_SEGMENT, round(rate_hz * segment_s)));
    size_t size = bcg_fft_size((size_t)wanted), bins = size / 2 + 1;
    *spectrum = (bcg_spectrum){.fft = bcg_fft_new(size),
                               .rate_hz = rate_hz,
                               .size = size,
                               .bins = bins,
                               .taper = bcg_alloc(size, sizeof(double)),
                               .segment = bcg_alloc(size, sizeof(double)),
                               .real = bcg_alloc(bins, sizeof(double)),
                               .imaginary = bcg_alloc(bins, sizeof(double)),
                               .power = bcg_alloc(bins, sizeof(double)),
                               .amplitude = bcg_alloc(bins, sizeof(double))};
    for (size_t i = 0; i < size; i++)
        spectrum->taper[i] = (1 - cos(2 * M_PI * (double)i / (double)size)) / 2;
    return spectrum;
}

void bcg_spectrum_free(bcg_spectrum *spectrum)
{
    if (!spectrum)
        return;
    free(spectrum->amplitude);
    free(spectrum->power);
    free(spectrum->imaginary);
    free(spectrum->real);
    free(spectrum->segment);
    free(spectrum->taper);
    bcg_fft_free(spectrum->fft);
    free(spectrum);
}

static void add_segment(bcg_spectrum *spectrum, const double *x)
{
    double sum = 0;
    for (size_t i = 0; i < spectrum->size; i++)
        sum += x[i] - x[0];
    double mean = x[0] + sum / (double)spectrum->size;
    for (size_t i = 0; i < spectrum->size; i++)
        spectrum->segment[i] = (x[i] - mean) * spectrum->taper[i];
    const double *real = spectrum->real, *imaginary = spectrum->imaginary;
    bcg_fft_forward(spectrum->fft, spectrum->segment, spectrum->real, spectrum->imaginary);
    for (size_t i = 0; i < spectrum->bins; i++)
        spectrum->power[i] += real[i] * real[i] + imaginary[i] * imaginary[i];
    spectrum->segments++;
}

void bcg_spectrum_add(bcg_spectrum *spectrum, bcg_wave wave)
{
    for (size_t first = 0; first + spectrum->size <= wave.count; first += spectrum->size / 2)
        add_segment(spectrum, wave.x + first);
}

bcg_amplitudes bcg_spectrum_result(bcg_spectrum *spectrum)
{
    size_t count = spectrum->segments ? spectrum->bins : 0;
    double taper_sum = (double)spectrum->size / 2;
    for (size_t i = 0; i < count; i++) {
        double sides = i == 0 || i == count - 1 ? 1 : 2;
        double power = spectrum->power[i] / (double)spectrum->segments;
        spectrum->amplitude[i] = sides * sqrt(power) / taper_sum;
    }
    return (bcg_amplitudes){.amplitude = spectrum->amplitude,
                            .count = count,
                            .step_hz = spectrum->rate_hz / (double)spectrum->size,
                            .segments = spectrum->segments};
}

double bcg_spectrum_last_above_hz(bcg_amplitudes amplitudes, double level)
{
    for (size_t i = amplitudes.count; i-- > 0;)
        if (amplitudes.amplitude[i] > level)
            return (double)i * amplitudes.step_hz;
    return NAN;
}
