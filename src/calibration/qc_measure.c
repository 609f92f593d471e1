/* Measures one channel at each step.
 *
 * Hum on a step's own frequency cannot be told from it within the step. So it is measured in the
 * steps either side, and if its phase carries from one to the other it is carried through, along a
 * cubic, and taken off. If not, its size is kept as the uncertainty in that amplitude. */
#include <math.h>
#include <stdlib.h>

#include "bcg/base/statistics.h"
#include "qc_parts.h"

#define EDGE_S 0.4
#define SETTLE_SHARE 0.04
#define OWN_LEAST_HZ 0.2
#define OWN_MOST_SHARE 0.08
#define HUM_S 12.0
#define HUM_CLEAR_HZ 3.0
#define MOST_SLIP_RADIANS 1.5
#define SURE_BEND_RADIANS 0.15   /* a smaller one is mostly noise */
#define UNCERTAINTY_A_RADIAN 0.5 /* of slip and bend, as a share of the hum */
#define MOST_UNCERTAINTY_SHARE 1.0

typedef struct {
    bcg_wave wave;
    double from_s;
} excerpt;

/* The longest part of the range that has no gap. */
static bool load(bcg_source *source, double from_s, double to_s, excerpt *part, bcg_error *error)
{
    *part = (excerpt){{.rate_hz = bcg_source_rate_hz(source)}, from_s};
    if (!bcg_source_load(source, from_s, to_s, error))
        return false;
    bcg_runs runs = bcg_source_runs(source);
    for (size_t i = 0; i < runs.count; i++)
        if (runs.items[i].wave.count > part->wave.count)
            *part = (excerpt){runs.items[i].wave, runs.items[i].t_s[0]};
    return true;
}

typedef struct {
    bcg_sine sine;
    double t_s; /* of its phase */
} hum_sample;

/* From the near end of the step before or after. */
static bool sample_hum(bcg_source *source, const bcg_steps *steps, size_t at, bool after,
                       hum_sample *hum, bcg_error *error)
{
    hum->sine = BCG_NO_SINE;
    if (after ? at + 1 == steps->count : at == 0)
        return true;
    const bcg_step *other = &steps->items[after ? at + 1 : at - 1];
    double mains_hz = round(steps->items[at].hz / 10) * 10;
    double from_s = other->from_s + 2 * EDGE_S, to_s = other->to_s - 2 * EDGE_S;
    excerpt part;
    if (fabs(other->hz - mains_hz) < HUM_CLEAR_HZ)
        return true;
    if (!load(source, after ? from_s : fmax(from_s, to_s - HUM_S),
              after ? fmin(to_s, from_s + HUM_S) : to_s, &part, error))
        return false;
    hum->sine = bcg_sine_measure(part.wave, mains_hz);
    hum->t_s = part.from_s + (double)part.wave.count / 2 / part.wave.rate_hz;
    return true;
}

/* Gives the uncertainty that is left. */
static double remove_hum(hum_sample before, hum_sample after, const excerpt *part, double *x)
{
    double size = fmax(before.sine.amplitude, after.sine.amplitude);
    double span_s = after.t_s - before.t_s, hz = (before.sine.hz + after.sine.hz) / 2;
    double slip =
        remainder(after.sine.phase - before.sine.phase - 2 * M_PI * hz * span_s, 2 * M_PI);
    double bend = M_PI * (after.sine.hz - before.sine.hz) * span_s / 4;
    double share = UNCERTAINTY_A_RADIAN * (fabs(slip) + fabs(bend));
    if (!(fabs(slip) < MOST_SLIP_RADIANS && share < MOST_UNCERTAINTY_SHARE))
        return isnan(size) ? 0 : size;
    bend *= bend * bend / (bend * bend + SURE_BEND_RADIANS * SURE_BEND_RADIANS);
    double peak = (before.sine.amplitude + after.sine.amplitude) / 4;
    for (size_t i = 0; i < part->wave.count; i++) {
        double t_s = part->from_s + (double)i / part->wave.rate_hz - before.t_s, u = t_s / span_s;
        x[i] -= peak * cos(before.sine.phase + 2 * M_PI * hz * t_s - 4 * bend * u * (1 - u) +
                           slip * u * u * (3 - 2 * u));
    }
    return share * size + fabs(after.sine.amplitude - before.sine.amplitude);
}

/* A channel on a wrong clock shows a step at another frequency. */
static double own_hz(const qc_channel *channel, const bcg_step *step)
{
    double middle_s = (step->from_s + step->to_s) / 2;
    for (size_t i = 0; i < channel->own.count; i++) {
        const bcg_step *own = &channel->own.items[i];
        double off_hz = fabs(own->hz - step->hz);
        if (own->from_s < middle_s && middle_s < own->to_s && off_hz > OWN_LEAST_HZ &&
            off_hz < OWN_MOST_SHARE * step->hz)
            return own->hz;
    }
    return step->hz;
}

static bool measure_step(bcg_source *source, const bcg_steps *steps, size_t at, qc_channel *channel,
                         bcg_floor *rest, bcg_error *error)
{
    const bcg_step *step = &steps->items[at];
    qc_point *point = &channel->points[at];
    bool mains = bcg_sweep_is_mains(step->hz);
    hum_sample before = {0}, after = {0};
    if (mains && (!sample_hum(source, steps, at, false, &before, error) ||
                  !sample_hum(source, steps, at, true, &after, error)))
        return false;
    double edge_s = fmin(SETTLE_SHARE * (step->to_s - step->from_s), EDGE_S);
    excerpt part;
    if (!load(source, step->from_s + edge_s, step->to_s - edge_s, &part, error))
        return false;
    *rest = (bcg_floor){NAN, NAN};
    *point = (qc_point){.sine = BCG_NO_SINE, .width_hz = NAN, .deviation_percent = NAN};
    if (!part.wave.count)
        return true;
    double *x = bcg_wave_copy(part.wave);
    part.wave.x = x;
    if (mains)
        point->hum_uncertainty = remove_hum(before, after, &part, x);
    point->sine = bcg_sine_measure(part.wave, own_hz(channel, step));
    double gain = bcg_source_gain(source, step->hz);
    point->sine.amplitude /= gain;
    point->sine.spread /= gain;
    point->uncertainty = point->hum_uncertainty + point->sine.uncertainty;
    point->width_hz = bcg_sine_peak_width_hz(part.wave, point->sine.hz);
    *rest = bcg_sine_floor(part.wave, step->hz);
    free(x);
    return true;
}

bool qc_measure(const qc_check *check, qc_channel *channel, bcg_error *error)
{
    size_t count = check->steps.count, noise_count = 0, hum_count = 0;
    channel->points = bcg_alloc(count, sizeof *channel->points);
    double *noises = bcg_alloc(2 * count, sizeof *noises), *hums = noises + count;
    bcg_source *source = bcg_source_open(check->reader, channel->channel, error);
    bool good = source;
    for (size_t i = 0; good && i < count; i++) {
        bcg_floor rest;
        good = measure_step(source, &check->steps, i, channel, &rest, error);
        if (good && isfinite(rest.noise))
            noises[noise_count++] = rest.noise;
        if (good && isfinite(rest.hum))
            hums[hum_count++] = rest.hum;
    }
    channel->noise = bcg_median(noises, noise_count);
    channel->hum = bcg_median(hums, hum_count);
    bcg_source_close(source);
    free(noises);
    return good;
}
