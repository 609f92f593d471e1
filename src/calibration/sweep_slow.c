/* Finds the slow steps, which may last only two cycles.
 *
 * It works on the slope of means over 0.1 s, in which hum cancels, drift is small and a baseline
 * shift is a spike that can be cut off. In each gap the likeliest sine with a start and an end is
 * found by improving its frequency and its ends in turn. What lies either side is a new gap. */
#include "sweep_slow.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

#include "bcg/analysis/spectrum.h"
#include "bcg/base/statistics.h"

#define MEAN_S 0.1
#define SLOWEST_HZ 0.07
#define FASTEST_HZ 2.7
#define MARGIN_S 0.5
#define LEAST_CYCLES 1.4
#define PURE_SHARE 0.4
#define SPIKE_RATIO 3.0
#define FAINTEST_SHARE 0.3
#define STANDARD_FAINTEST_SHARE 0.03

enum {
    SHORTEST = 30, /* slopes */
    SPIKE_REACH = 40,
    PADDING = 16,
    ROUNDS = 3,
    DEEPEST = 12
};

typedef struct {
    size_t from, to;
    int depth;
} span;

typedef struct {
    double *slope;
    size_t count;
    double period_s;
} slopes;

static void cut_spikes(const double *raw, slopes *all)
{
    for (size_t i = 0; i < all->count; i++) {
        double sizes[2 * SPIKE_REACH + 1];
        size_t count = 0;
        for (size_t k = i > SPIKE_REACH ? i - SPIKE_REACH : 0;
             k <= i + SPIKE_REACH && k < all->count; k++)
            sizes[count++] = fabs(raw[k]);
        double most = SPIKE_RATIO * bcg_quantile(sizes, count, 0.6);
        all->slope[i] = fabs(raw[i]) > most ? 0 : raw[i];
    }
}

static slopes take_slopes(bcg_wave wave, double from_s, double to_s)
{
    size_t width = bcg_wave_samples(wave, MEAN_S), first = (size_t)(from_s * wave.rate_hz);
    slopes all = {.period_s = (double)width / wave.rate_hz};
    all.count = (size_t)fmax(0, (to_s - from_s) / all.period_s - 2);
    all.slope = bcg_alloc(all.count + 1, sizeof *all.slope);
    double *raw = bcg_alloc(all.count + 1, sizeof *raw);
    for (size_t i = 0; i < all.count * width; i++)
        raw[i / width] += (wave.x[first + i + width] - wave.x[first + i]) / (double)width;
    cut_spikes(raw, &all);
    free(raw);
    return all;
}

static double mean_slope(const slopes *all, span part)
{
    double sum = 0;
    for (size_t i = part.from; i < part.to; i++)
        sum += all->slope[i];
    return sum / (double)(part.to - part.from);
}

static double strongest_hz(const slopes *all, span part)
{
    size_t count = part.to - part.from, size = bcg_fft_size(PADDING * count), best = 0;
    double *x = bcg_alloc(3 * size, sizeof *x), *real = x + size, *imaginary = real + size;
    double mean = mean_slope(all, part), step_hz = 1 / (all->period_s * (double)size), most = -1;
    for (size_t i = 0; i < count; i++)
        x[i] = all->slope[part.from + i] - mean;
    bcg_fft *fft = bcg_fft_new(size);
    bcg_fft_forward(fft, x, real, imaginary);
    bcg_fft_free(fft);
    for (size_t i = (size_t)ceil(SLOWEST_HZ / step_hz);
         i < size / 2 && (double)i * step_hz < FASTEST_HZ; i++) {
        double power = real[i] * real[i] + imaginary[i] * imaginary[i];
        best = power > most ? i : best;
        most = fmax(most, power);
    }
    free(x);
    return (double)best * step_hz;
}

static double explained(const double complex *sums, size_t from, size_t to)
{
    double complex sum = sums[to] - sums[from];
    return 2 * (creal(sum) * creal(sum) + cimag(sum) * cimag(sum)) / (double)(to - from);
}

/* Moves the ends of `part` within `gap`, and gives the energy that the sine explains. */
static double move_ends(const slopes *all, span gap, double hz, span *part)
{
    double complex *sums = bcg_alloc(all->count + 1, sizeof *sums);
    double mean = mean_slope(all, *part);
    for (size_t i = gap.from; i < gap.to; i++)
        sums[i + 1] =
            sums[i] + (all->slope[i] - mean) * cexp(-2 * M_PI * I * hz * all->period_s * (double)i);
    for (int round = 0; round < ROUNDS; round++) {
        for (size_t to = part->from + SHORTEST; to <= gap.to; to++)
            if (explained(sums, part->from, to) > explained(sums, part->from, part->to))
                part->to = to;
        for (size_t from = gap.from; from + SHORTEST <= part->to; from++)
            if (explained(sums, from, part->to) > explained(sums, part->from, part->to))
                part->from = from;
    }
    double energy = explained(sums, part->from, part->to);
    free(sums);
    return energy;
}

/* Sets `part` to the likeliest sine, and tells whether that is a step. */
static bool pursue(const slopes *all, span gap, double usual, span *part, bcg_step *step)
{
    double energy = 0, total = 0;
    *part = gap;
    for (int round = 0; round < ROUNDS; round++) {
        step->hz = strongest_hz(all, *part);
        energy = move_ends(all, gap, step->hz, part);
    }
    double mean = mean_slope(all, *part), count = (double)(part->to - part->from);
    for (size_t i = part->from; i < part->to; i++)
        total += pow(all->slope[i] - mean, 2);
    step->amplitude = sqrt(2 * energy / count) / sin(M_PI * step->hz * all->period_s);
    double faintest = sweep_is_standard(step->hz) ? STANDARD_FAINTEST_SHARE : FAINTEST_SHARE;
    return energy > PURE_SHARE * total && count * all->period_s * step->hz >= LEAST_CYCLES &&
           step->amplitude > faintest * usual;
}

static void search_gap(bcg_wave wave, double from_s, double to_s, double usual, bcg_steps *steps)
{
    slopes all = take_slopes(wave, from_s, to_s);
    BCG_ARRAY(span) gaps = {0};
    BCG_PUSH(gaps, (span){0, all.count, 0});
    while (gaps.count) {
        span gap = gaps.items[--gaps.count], part;
        bcg_step step;
        if (gap.to < gap.from + SHORTEST || gap.depth > DEEPEST)
            continue;
        if (pursue(&all, gap, usual, &part, &step)) {
            step.from_s = from_s + (double)(part.from + 1) * all.period_s;
            step.to_s = from_s + (double)part.to * all.period_s;
            BCG_PUSH(*steps, step);
        }
        BCG_PUSH(gaps, (span){gap.from, part.from, gap.depth + 1});
        BCG_PUSH(gaps, (span){part.to, gap.to, gap.depth + 1});
    }
    free(gaps.items);
    free(all.slope);
}

void sweep_add_slow(bcg_wave wave, double usual, bcg_steps *steps)
{
    size_t fast = steps->count;
    for (size_t i = 0; i <= fast; i++)
        search_gap(wave, i ? steps->items[i - 1].to_s + MARGIN_S : 0,
                   i < fast ? steps->items[i].from_s - MARGIN_S : (double)wave.count / wave.rate_hz,
                   usual, steps);
}
