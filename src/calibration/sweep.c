/* Finds the steps of a sweep in one wave.
 *
 * The wave is cut into frames of 2 s. What a frequency holds all the time, such as hum, is taken
 * off each frame's spectrum; a frame is a tone if one peak has most of what is left. A chain of
 * frames with one tone is a step. Tones too slow for a frame are then sought between these. */
#include <math.h>
#include <stdlib.h>

#include "bcg/analysis/spectrum.h"
#include "bcg/base/statistics.h"
#include "sweep_slow.h"

#define FRAME_S 2.0
#define HOPS 4
#define LOWEST_HZ 1.4
#define BACKGROUND_FROM_HZ 16.0
#define BACKGROUND_SHARE 0.2
#define BACKGROUND_MARGIN 3.0
#define PURE_SHARE 0.65
#define SAME_HZ 0.2
#define STEADY_HZ 0.025
#define STRAY_HZ 0.45
#define BROKEN_S 2.6 /* a baseline shift spoils the frames that hold it */
#define EDGE_SHARE 0.7
#define SHORTEST_S 1.9
#define FAINTEST_SHARE 0.02
#define MAINS_FAINTEST_SHARE 0.4
#define APART_SHARE 0.2
#define LONE_STEP_S 10.0

enum {
    BACKGROUND_FRAMES = 64,
    PEAK_REACH = 2,
    LEAST_FRAME = 16
};

typedef struct {
    bcg_wave wave;
    size_t size, bins;
    bcg_fft *fft;
    double *taper, *frame, *power, *imaginary, *background;
} framer;

static double bin_hz(const framer *self, double bin)
{
    return bin * self->wave.rate_hz / (double)self->size;
}

static void take_frame(framer *self, size_t first)
{
    const double *x = self->wave.x + first;
    double size = (double)self->size, mean = 0, slope = 0;
    for (size_t i = 0; i < self->size; i++) {
        mean += (x[i] - x[0]) / size;
        slope += (x[i] - x[0]) * ((double)i - (size - 1) / 2);
    }
    slope *= 12 / (size * (size * size - 1));
    for (size_t i = 0; i < self->size; i++)
        self->frame[i] = self->taper[i] * (x[i] - x[0] - mean - slope * ((double)i - size / 2));
    bcg_fft_forward(self->fft, self->frame, self->power, self->imaginary);
    for (size_t i = 0; i < self->bins; i++)
        self->power[i] = self->power[i] * self->power[i] + self->imaginary[i] * self->imaginary[i];
}

static void find_background(framer *self)
{
    double *seen = bcg_alloc(self->bins * BACKGROUND_FRAMES, sizeof *seen);
    for (size_t frame = 0; frame < BACKGROUND_FRAMES; frame++) {
        take_frame(self, (self->wave.count - self->size) * frame / BACKGROUND_FRAMES);
        for (size_t i = 0; i < self->bins; i++)
            seen[i * BACKGROUND_FRAMES + frame] = isfinite(self->power[i]) ? self->power[i] : 0;
    }
    for (size_t i = 0; i < self->bins; i++)
        if (bin_hz(self, (double)i) > BACKGROUND_FROM_HZ)
            self->background[i] =
                BACKGROUND_MARGIN *
                bcg_quantile(seen + i * BACKGROUND_FRAMES, BACKGROUND_FRAMES, BACKGROUND_SHARE);
    free(seen);
}

static double excess(const framer *self, size_t bin)
{
    return fmax(0, self->power[bin] - self->background[bin]);
}

static bool find_tone(const framer *self, bcg_step *tone)
{
    size_t lowest = (size_t)ceil(LOWEST_HZ / bin_hz(self, 1)), peak = lowest;
    double total = 0, near = 0;
    for (size_t i = lowest; i < self->bins; i++) {
        total += excess(self, i);
        peak = excess(self, i) > excess(self, peak) ? i : peak;
    }
    if (peak < lowest + 1 || peak < PEAK_REACH || peak + PEAK_REACH >= self->bins)
        return false;
    for (size_t i = peak - PEAK_REACH; i <= peak + PEAK_REACH; i++)
        near += excess(self, i);
    double left = sqrt(self->power[peak - 1]), top = sqrt(self->power[peak]),
           right = sqrt(self->power[peak + 1]);
    tone->hz = bin_hz(self, (double)peak + 2 * (right - left) / (left + 2 * top + right));
    tone->amplitude = 8 * sqrt(near / 1.5) / (double)self->size;
    return near > PURE_SHARE * total && tone->hz >= FAST_FROM_HZ;
}

static double median_of(const bcg_steps *steps, bool of_hz)
{
    double *values = bcg_alloc(steps->count + 1, sizeof *values);
    for (size_t i = 0; i < steps->count; i++)
        values[i] = of_hz ? steps->items[i].hz : steps->items[i].amplitude;
    double median = bcg_median(values, steps->count);
    free(values);
    return median;
}

/* A body's rhythms wander in frequency, and a generator does not. */
static bool is_steady(const bcg_steps *chain, double hz)
{
    size_t steady = 0;
    for (size_t i = 0; i < chain->count; i++)
        steady += fabs(chain->items[i].hz - hz) < STEADY_HZ;
    return 2 * steady > chain->count || bcg_sweep_is_mains(hz);
}

static void close_chain(bcg_steps *chain, bcg_steps *steps)
{
    if (!chain->count)
        return;
    bcg_step step = {.hz = median_of(chain, true), .amplitude = median_of(chain, false)};
    size_t first = 0, last = chain->count - 1;
    while (first < last && chain->items[first].amplitude < EDGE_SHARE * step.amplitude)
        first++;
    while (first < last && chain->items[last].amplitude < EDGE_SHARE * step.amplitude)
        last--;
    step.from_s = chain->items[first].from_s;
    step.to_s = chain->items[last].from_s;
    if ((double)(last - first) * FRAME_S / HOPS >= SHORTEST_S && is_steady(chain, step.hz))
        BCG_PUSH(*steps, step);
    chain->count = 0;
}

static void chain_frames(framer *self, bcg_steps *steps)
{
    bcg_steps chain = {0};
    for (size_t first = 0; first + self->size <= self->wave.count; first += self->size / HOPS) {
        bcg_step tone = {.from_s = ((double)first + (double)self->size / 2) / self->wave.rate_hz};
        take_frame(self, first);
        if (!find_tone(self, &tone))
            continue;
        if (chain.count && tone.from_s - chain.items[chain.count - 1].from_s > BROKEN_S)
            close_chain(&chain, steps);
        double off_hz = chain.count ? fabs(tone.hz - chain.items[chain.count / 2].hz) : 0;
        if (off_hz > SAME_HZ && off_hz < STRAY_HZ && chain.count > HOPS)
            continue;
        if (off_hz > SAME_HZ)
            close_chain(&chain, steps);
        BCG_PUSH(chain, tone);
    }
    close_chain(&chain, steps);
    free(chain.items);
}

/* Hum that swells in the pauses looks like a step, but is weaker or shorter than the true ones. */
static void drop_doubtful(bcg_steps *steps)
{
    bcg_steps sure = {0};
    for (size_t i = 0; i < steps->count; i++)
        if (!bcg_sweep_is_mains(steps->items[i].hz))
            BCG_PUSH(sure, steps->items[i]);
    double usual = median_of(&sure, false), usual_s = sweep_usual_s(&sure);
    free(sure.items);
    size_t kept = 0;
    for (size_t i = 0; i < steps->count; i++) {
        bcg_step step = steps->items[i];
        if (bcg_sweep_is_mains(step.hz) ? step.amplitude > MAINS_FAINTEST_SHARE * usual &&
                                              step.to_s - step.from_s > fmin(usual_s / 3, 4)
                                        : step.amplitude > FAINTEST_SHARE * usual)
            steps->items[kept++] = step;
    }
    steps->count = kept;
}

static void find_fast(bcg_wave wave, size_t size, bcg_steps *steps)
{
    size_t bins = size / 2 + 1;
    double *room = bcg_alloc(5 * size, sizeof *room);
    framer self = {wave,
                   size,
                   bins,
                   bcg_fft_new(size),
                   room,
                   room + size,
                   room + 2 * size,
                   room + 3 * size,
                   room + 4 * size};
    for (size_t i = 0; i < size; i++)
        self.taper[i] = (1 - cos(2 * M_PI * (double)i / (double)size)) / 2;
    find_background(&self);
    chain_frames(&self, steps);
    drop_doubtful(steps);
    bcg_fft_free(self.fft);
    free(room);
}

static bool is_fast_sweep(const bcg_steps *steps)
{
    for (size_t i = 0; i < steps->count; i++)
        if (steps->items[i].to_s - steps->items[i].from_s > LONE_STEP_S ||
            fabs(steps->items[i].hz - steps->items->hz) > APART_SHARE * steps->items->hz)
            return true;
    return false;
}

/* Breathing and a pulse are slow tones too, but do not step through the calibrator's. */
static bool is_slow_sweep(const bcg_steps *steps)
{
    bool varied = false;
    for (size_t i = 0; i < steps->count; i++) {
        if (!sweep_is_standard(steps->items[i].hz))
            return false;
        varied |=
            bcg_sweep_nominal_hz(steps->items[i].hz) != bcg_sweep_nominal_hz(steps->items->hz);
    }
    return varied;
}

bcg_steps bcg_sweep_find(bcg_wave wave)
{
    bcg_steps steps = {0};
    size_t size = bcg_fft_size(bcg_wave_samples(wave, FRAME_S));
    if (size < LEAST_FRAME || wave.count < 2 * size)
        return steps;
    find_fast(wave, size, &steps);
    bool sure = is_fast_sweep(&steps);
    sweep_add_slow(wave, steps.count ? median_of(&steps, false) : 0, &steps);
    sweep_sort(&steps);
    if (!sure && !is_slow_sweep(&steps))
        steps.count = 0;
    return steps;
}
