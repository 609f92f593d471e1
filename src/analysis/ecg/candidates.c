/* A candidate for a QRS complex is a peak of the envelope: the root mean square, over about a
 * complex's length, of the ECG between 7 and 25 Hz. That band holds both narrow and wide complexes,
 * and little of the P and T waves.
 *
 * Each is measured against the seconds on both sides. The floor is the envelope's lower quartile.
 * The level is the median of its maxima over spans that hold a beat even at 30 a minute; a centred
 * median ignores an artefact, and follows a sudden change of amplitude without lag. */
#include <math.h>
#include <stdlib.h>

#include "bcg/analysis/filter.h"
#include "bcg/base/statistics.h"
#include "stages.h"

#define BAND_LOW_HZ 7.0
#define BAND_HIGH_HZ 25.0
#define SHAPE_LOW_HZ 3.0
#define ENVELOPE_REACH_S 0.03 /* applied twice */
#define ALONE_S 0.06          /* a candidate is the envelope's highest point this far each way */
#define CORE_S 0.06           /* from a complex's centre to its extremes */
#define WHOLE_S 0.1           /* and to its ends */
#define SHAPE_STEP_S 0.009
#define FLOOR_REACH_S 0.8
#define TOP_REACH_S 1.0
#define LEVEL_STEP_S 0.25
#define ALIKE_SIZES 2.0
#define FEWEST_STEPS 2.2 /* of the converter, in a complex's height */
#define LEAST_SHARE 0.01 /* of the raw wave's range, that a complex has in its band */
#define STEP_SHARE 0.85  /* of its range, by which a step ends away from where it began */
#define TONE_REACH_S 0.3
#define TONE_LAG_S 0.04
#define TONE_ERROR 0.25 /* of the amplitude */

enum {
    FLOOR_POINTS = 64,
    LEVEL_REACH = 18 /* steps */
};

typedef struct {
    size_t from, to; /* both included */
} span;

static span around(bcg_wave wave, size_t at, double reach_s)
{
    size_t reach = bcg_wave_samples(wave, reach_s);
    return (span){at > reach ? at - reach : 0,
                  at + reach < wave.count ? at + reach : wave.count - 1};
}

static size_t extreme(bcg_wave wave, span part, double sign)
{
    size_t best = part.from;
    for (size_t i = part.from + 1; i <= part.to; i++)
        if (sign * wave.x[i] > sign * wave.x[best])
            best = i;
    return best;
}

static double peak_to_peak(bcg_wave wave, span part)
{
    return wave.x[extreme(wave, part, 1)] - wave.x[extreme(wave, part, -1)];
}

static double *make_envelope(bcg_wave clean)
{
    double *x = bcg_wave_copy(clean);
    bcg_filter_band(x, clean.count, clean.rate_hz, BAND_LOW_HZ, BAND_HIGH_HZ);
    for (size_t i = 0; i < clean.count; i++)
        x[i] *= x[i];
    for (int pass = 0; pass < 2; pass++)
        bcg_filter_mean(x, clean.count, bcg_wave_samples(clean, ENVELOPE_REACH_S));
    for (size_t i = 0; i < clean.count; i++)
        x[i] = x[i] > 0 ? sqrt(x[i]) : 0;
    return x;
}

static double floor_at(bcg_wave envelope, size_t at)
{
    span part = around(envelope, at, FLOOR_REACH_S);
    double values[FLOOR_POINTS];
    for (size_t i = 0; i < FLOOR_POINTS; i++)
        values[i] = envelope.x[part.from + (part.to - part.from) * i / (FLOOR_POINTS - 1)];
    return bcg_quantile(values, FLOOR_POINTS, 0.25);
}

static void set_levels(bcg_wave envelope, bcg_qrs_list *list)
{
    size_t step = bcg_wave_samples(envelope, LEVEL_STEP_S), count = envelope.count / step + 1;
    size_t top_reach = bcg_wave_samples(envelope, TOP_REACH_S) / step;
    double *tops = bcg_alloc(count, sizeof *tops);
    for (size_t i = 0; i < list->count; i++) {
        size_t own = list->items[i].at / step;
        for (size_t k = own > top_reach ? own - top_reach : 0; k <= own + top_reach && k < count;
             k++)
            tops[k] = fmax(tops[k], list->items[i].size);
    }
    for (size_t i = 0; i < list->count; i++) {
        double values[2 * LEVEL_REACH + 1];
        size_t own = list->items[i].at / step, taken = 0;
        for (size_t k = own > LEVEL_REACH ? own - LEVEL_REACH : 0;
             k <= own + LEVEL_REACH && k < count; k++)
            values[taken++] = tops[k];
        list->items[i].level = bcg_median(values, taken);
    }
    free(tops);
}

static void take_shape(bcg_wave wave, size_t at, float *shape)
{
    double centre = bcg_wave_refine_peak(wave, at), values[BCG_QRS_POINTS], mean = 0, energy = 0;
    for (int i = 0; i < BCG_QRS_POINTS; i++) {
        double off_s = (i - (BCG_QRS_POINTS - 1) / 2.0) * SHAPE_STEP_S;
        values[i] = bcg_wave_at(wave, centre + off_s * wave.rate_hz);
        mean += values[i] / BCG_QRS_POINTS;
    }
    for (int i = 0; i < BCG_QRS_POINTS; i++)
        energy += (values[i] - mean) * (values[i] - mean);
    double scale = energy > 0 ? 1 / sqrt(energy) : 0;
    for (int i = 0; i < BCG_QRS_POINTS; i++)
        shape[i] = (float)((values[i] - mean) * scale);
}

static double steepness(bcg_wave wave, span part)
{
    double most = 0;
    for (size_t i = part.from; i < part.to; i++) {
        double change = fabs(wave.x[i + 1] - wave.x[i]);
        most = change > most ? change : most;
    }
    return most * wave.rate_hz;
}

/* Drift also ends away from where it began, but goes on doing so on both sides. */
static bool is_step(bcg_wave raw, span part, double height)
{
    double length = (double)(part.to - part.from), change = raw.x[part.to] - raw.x[part.from];
    double wide_change =
        bcg_wave_at(raw, (double)part.to + length) - bcg_wave_at(raw, (double)part.from - length);
    double drift = (wide_change - change) / 2;
    return fmin(fabs(change), fabs(change - drift)) > STEP_SHARE * height;
}

static bool is_plausible(bcg_wave raw, const bcg_qrs *qrs)
{
    span part = around(raw, qrs->at, WHOLE_S);
    double height = peak_to_peak(raw, part), least_change = INFINITY, bulge = 0;
    double tilt = (raw.x[part.to] - raw.x[part.from]) / (double)(part.to - part.from);
    for (size_t i = part.from; i < part.to; i++) {
        double change = fabs(raw.x[i + 1] - raw.x[i]);
        if (change > 0 && change < least_change)
            least_change = change;
        bulge = fmax(bulge, fabs(raw.x[i] - raw.x[part.from] - tilt * (double)(i - part.from)));
    }
    return bulge > FEWEST_STEPS * least_change && qrs->size > LEAST_SHARE * height &&
           !is_step(raw, part, height);
}

/* In a sine of any frequency, the sum of the values a fixed time before and after each point is a
 * fixed multiple of that point's. */
static bool is_tone(bcg_wave wave, size_t at)
{
    span part = around(wave, at, TONE_REACH_S);
    size_t lag = bcg_wave_samples(wave, TONE_LAG_S), stride = bcg_wave_samples(wave, SHAPE_STEP_S);
    double middles = 0, sides = 0, product = 0;
    for (size_t i = part.from + lag; i + lag <= part.to; i += stride) {
        double side = wave.x[i - lag] + wave.x[i + lag];
        middles += wave.x[i] * wave.x[i];
        sides += side * side;
        product += wave.x[i] * side;
    }
    return !(middles > 0) ||
           sides - product / middles * product < TONE_ERROR * TONE_ERROR * middles;
}

static bcg_qrs measure(bcg_wave raw, bcg_wave clean, bcg_wave shaped, bcg_wave envelope, size_t at)
{
    span core = around(raw, at, CORE_S);
    bcg_qrs qrs = {.at = at,
                   .time_s = (double)at / raw.rate_hz,
                   .size = envelope.x[at],
                   .steepness = steepness(shaped, core),
                   .floor = floor_at(envelope, at)};
    qrs.rise_s = qrs.steepness > 0 ? peak_to_peak(shaped, core) / qrs.steepness : INFINITY;
    qrs.plausible = is_plausible(raw, &qrs) && !is_tone(clean, at);
    take_shape(shaped, extreme(shaped, core, 1), qrs.shapes[0]);
    take_shape(shaped, extreme(shaped, core, -1), qrs.shapes[1]);
    return qrs;
}

bcg_qrs_list bcg_qrs_find_candidates(bcg_wave raw, bcg_wave clean)
{
    double *sizes = make_envelope(clean), *fast = bcg_wave_copy(clean);
    bcg_filter_band(fast, clean.count, clean.rate_hz, SHAPE_LOW_HZ, 0);
    bcg_wave envelope = {sizes, clean.count, clean.rate_hz};
    bcg_wave shaped = {fast, clean.count, clean.rate_hz};
    bcg_qrs_list list = {0};
    for (size_t i = 1; i + 1 < clean.count; i++)
        if (sizes[i] > sizes[i - 1] && sizes[i] >= sizes[i + 1] &&
            extreme(envelope, around(envelope, i, ALONE_S), 1) == i)
            BCG_PUSH(list, measure(raw, clean, shaped, envelope, i));
    set_levels(envelope, &list);
    free(sizes);
    free(fast);
    return list;
}

double bcg_qrs_likeness(const bcg_qrs *one, const bcg_qrs *other)
{
    if (one->size > ALIKE_SIZES * other->size || other->size > ALIKE_SIZES * one->size)
        return 0;
    float upper = 0, lower = 0;
    for (int i = 0; i < BCG_QRS_POINTS; i++) {
        upper += one->shapes[0][i] * other->shapes[0][i];
        lower += one->shapes[1][i] * other->shapes[1][i];
    }
    return upper > lower ? upper : lower;
}

void bcg_qrs_keep_chosen(bcg_qrs_list *list)
{
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i].chosen)
            list->items[kept++] = list->items[i];
    list->count = kept;
}
