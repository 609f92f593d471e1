/* Judges the channels. The amplifier's response is the median of those that show the sweep, so one
 * bad channel cannot move it, nor excuse its own sag as a filter. */
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/statistics.h"
#include "qc_parts.h"

#define PLATEAU_SHARE 0.93
#define DEAD_SHARE 0.05
#define FAINT_SHARE 0.1
#define CALIBRATOR_UV 200.0
#define UNAMPLIFIED_MOST_UV 1500.0
#define QUIET_UV 3.0
#define COMMON_MODE_UV 9.0
#define COMMON_MODE_HUM_UV 4.0
#define NOISE_ROUNDING 1.05
#define NOISIER_RATIO 2.5

typedef BCG_ARRAY(double) numbers;

/* Its amplitudes are multiplied by each channel's scale. */
typedef struct {
    qc_channel median;
    size_t voters;
    double input_uv; /* at the amplifier's input, for 1 of the median's */
} reference;

static void keep(numbers *list, double value)
{
    if (isfinite(value))
        BCG_PUSH(*list, value);
}

static double take_median(numbers *list)
{
    double median = bcg_median(list->items, list->count);
    free(list->items);
    *list = (numbers){0};
    return median;
}

BCG_PRINTF(2, 3) static void blame(char *reason, const char *format, ...)
{
    size_t used = strlen(reason);
    if (used && used + sizeof "; " < QC_REASON_SIZE)
        used += (size_t)snprintf(reason + used, sizeof "; ", "; ");
    va_list values;
    va_start(values, format);
    vsnprintf(reason + used, QC_REASON_SIZE - used, format, values);
    va_end(values);
}

/* The median of the amplitudes near the highest but one, or that of the pass band once known. */
static double find_level(const qc_check *check, const qc_channel *channel)
{
    numbers all = {0}, plateau = {0};
    for (size_t i = 0; i < check->steps.count; i++)
        if (!check->in_band || check->in_band[i])
            keep(&all, channel->points[i].sine.amplitude);
    double high = bcg_quantile(all.items, all.count, 0.8);
    for (size_t i = 0; i < all.count; i++)
        if (check->in_band || all.items[i] >= PLATEAU_SHARE * high)
            keep(&plateau, all.items[i]);
    free(all.items);
    return take_median(&plateau);
}

static int by_hz(const void *left, const void *right)
{
    double a = ((const qc_gain *)left)->hz, b = ((const qc_gain *)right)->hz;
    return (a > b) - (a < b);
}

/* Fills `in_band` if it is given. Returns the point at the notch, or NULL. */
static qc_point *find_filters(const qc_check *check, qc_channel *channel, bool *in_band)
{
    qc_gain *gains = bcg_alloc(check->steps.count, sizeof *gains);
    size_t count = 0;
    for (size_t i = 0; i < check->steps.count; i++) {
        const qc_point *point = &channel->points[i];
        if (isfinite(point->sine.amplitude))
            gains[count++] = (qc_gain){.hz = check->steps.items[i].hz,
                                       .gain = point->sine.amplitude / channel->level,
                                       .uncertainty = point->hum_uncertainty / channel->level,
                                       .step = i};
    }
    qsort(gains, count, sizeof *gains, by_hz);
    /* A tighter limit must not turn more of the response into filters. */
    double tolerance = bcg_qc_defaults().variation_percent / 100;
    qc_filters filters = qc_find_filters(gains, count, tolerance);
    channel->high_pass_hz = filters.high_pass_hz;
    channel->low_pass_hz = filters.low_pass_hz;
    channel->notch_hz = filters.notch_hz;
    channel->notch_db = filters.notch ? -20 * log10(fmax(filters.notch->gain, 1e-6)) : NAN;
    for (size_t i = 0; in_band && i < count; i++)
        in_band[gains[i].step] = gains[i].in_band;
    qc_point *notch = filters.notch ? &channel->points[filters.notch->step] : NULL;
    free(gains);
    return notch;
}

static void find_median_response(const qc_check *check, qc_point *points)
{
    for (size_t step = 0; step < check->steps.count; step++) {
        numbers amplitudes = {0}, uncertainties = {0}, hum_uncertainties = {0};
        for (size_t i = 0; i < check->channels.count; i++) {
            const qc_channel *channel = &check->channels.items[i];
            if (!channel->swept)
                continue;
            keep(&amplitudes, channel->points[step].sine.amplitude * channel->scale);
            keep(&uncertainties, channel->points[step].uncertainty * channel->scale);
            keep(&hum_uncertainties, channel->points[step].hum_uncertainty * channel->scale);
        }
        points[step].sine.amplitude = take_median(&amplitudes);
        points[step].uncertainty = take_median(&uncertainties);
        points[step].hum_uncertainty = take_median(&hum_uncertainties);
    }
}

static reference find_reference(qc_check *check)
{
    reference common = {.median.points = bcg_alloc(check->steps.count, sizeof(qc_point))};
    find_median_response(check, common.median.points);
    numbers noises = {0}, hums = {0};
    bool voltage = true;
    for (size_t i = 0; i < check->channels.count; i++) {
        const qc_channel *channel = &check->channels.items[i];
        if (!channel->swept)
            continue;
        common.voters++;
        voltage &= channel->voltage;
        keep(&noises, channel->noise * channel->scale);
        keep(&hums, channel->hum * channel->scale);
    }
    double level = common.median.level = find_level(check, &common.median);
    common.input_uv = voltage && level < UNAMPLIFIED_MOST_UV ? 1 : CALIBRATOR_UV / level;
    double noise_uv = take_median(&noises) * common.input_uv;
    bool common_mode = take_median(&hums) * common.input_uv > COMMON_MODE_HUM_UV;
    if (isnan(check->settings.noise_uv))
        check->settings.noise_uv =
            common_mode ? fmin(COMMON_MODE_UV, fmax(QUIET_UV, NOISIER_RATIO * noise_uv)) : QUIET_UV;
    check->in_band = bcg_alloc(check->steps.count, sizeof *check->in_band);
    find_filters(check, &common.median, check->in_band);
    return common;
}

/* Outside the pass band a difference counts as a share of the pass band's amplitude. */
static void judge_agreement(const qc_check *check, const reference *common, qc_channel *channel,
                            size_t step)
{
    qc_point *point = &channel->points[step];
    const qc_point *median = &common->median.points[step];
    double base = check->in_band[step] ? median->sine.amplitude : common->median.level;
    double off = point->sine.amplitude * channel->scale - median->sine.amplitude;
    bool pair = common->voters == 2 && channel->swept;
    point->deviation_percent = 100 * off / base * (pair ? 2 : 1);
    double uncertainty_percent =
        100 * (point->uncertainty * channel->scale + median->uncertainty) / base;
    if (fabs(point->deviation_percent) - uncertainty_percent > check->settings.agreement_percent)
        blame(point->reason, "amplitude %+.1f %% from the other channels (limit %g %%)",
              point->deviation_percent, check->settings.agreement_percent);
}

static void judge_point(const qc_check *check, qc_channel *channel, size_t step)
{
    const bcg_qc_settings *limits = &check->settings;
    qc_point *point = &channel->points[step];
    double amplitude = point->sine.amplitude, level = channel->level;
    double off_hz = point->sine.hz - bcg_sweep_nominal_hz(check->steps.items[step].hz);
    if (amplitude > FAINT_SHARE * level + 2 * point->hum_uncertainty &&
        fabs(off_hz) > limits->frequency_hz)
        blame(point->reason, "frequency %.3f Hz is off by %+.3f Hz (limit %g Hz)", point->sine.hz,
              off_hz, limits->frequency_hz);
    if (!check->in_band[step])
        return;
    double share = limits->variation_percent / 100;
    if (fabs(amplitude - level) - point->uncertainty > share * level)
        blame(point->reason, "amplitude %+.1f %% from its own pass band (limit %g %%)",
              100 * (amplitude / level - 1), limits->variation_percent);
    if (point->sine.spread - point->uncertainty > share * amplitude)
        blame(point->reason, "unsteady amplitude, spread %.1f %% (limit %g %%)",
              100 * point->sine.spread / amplitude, limits->variation_percent);
    if (fabs(amplitude - limits->amplitude) - point->uncertainty > share * limits->amplitude)
        blame(point->reason, "amplitude %+.1f %% from the expected (limit %g %%)",
              100 * (amplitude / limits->amplitude - 1), limits->variation_percent);
}

static void judge_channel(const qc_check *check, const reference *common, qc_channel *channel)
{
    const bcg_qc_settings *limits = &check->settings;
    channel->level = find_level(check, channel);
    channel->high_pass_hz = channel->low_pass_hz = channel->notch_hz = channel->notch_db = NAN;
    if (!(channel->level * channel->scale > DEAD_SHARE * common->median.level)) {
        blame(channel->reason, "dead, no signal from the generator");
        return;
    }
    double noise_uv = channel->noise * channel->scale * common->input_uv;
    if (noise_uv > NOISE_ROUNDING * limits->noise_uv)
        blame(channel->reason, "noise %.3g uV RMS (limit %.3g uV)", noise_uv, limits->noise_uv);
    qc_point *notch = find_filters(check, channel, NULL);
    if (notch &&
        notch->sine.amplitude - notch->uncertainty > limits->notch_percent / 100 * channel->level)
        blame(notch->reason, "the notch leaves %.0f %% (limit %g %%)",
              100 * notch->sine.amplitude / channel->level, limits->notch_percent);
    for (size_t step = 0; step < check->steps.count; step++) {
        if (!isfinite(channel->points[step].sine.amplitude)) {
            blame(channel->points[step].reason, "too few samples to measure");
            continue;
        }
        judge_agreement(check, common, channel, step);
        judge_point(check, channel, step);
    }
}

void qc_judge(qc_check *check)
{
    reference common = find_reference(check);
    for (size_t i = 0; i < check->channels.count; i++)
        judge_channel(check, &common, &check->channels.items[i]);
    free(common.median.points);
}
