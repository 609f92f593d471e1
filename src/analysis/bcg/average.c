/* Windows are cut at the trigger's fractional place by cubic interpolation, so rounding to a sample
 * blurs nothing. Mean and spread are kept by Welford's update.
 *
 * Whatever does not repeat with the trigger leaves spread / root(n) in the mean. An average stands
 * out when its power is several times that, which noise does not reach. Hum does, if the trigger is
 * steady enough to keep step with it, so an average that is nearly all mains is refused.
 *
 * The median beat keeps every beat until it is full, then every second one, and so on.
 *
 * A beat is spoiled by movement when its excursion, peak to peak, is well above the usual one. That
 * is a low quantile of the latest beats, which holds while most of them are moving. */
#include "bcg/analysis/average.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/statistics.h"

#define STANDING_OUT 8.0 /* times the power of the noise that is left */
#define HUM_SHARE 0.8    /* of the power */
#define USUAL_QUANTILE 0.3
#define MOVEMENT_FACTOR 2.2 /* breathing alone takes the excursion to about 1.5 */

enum {
    FEWEST_BEATS = 8,
    MEDIAN_BEATS = 256
};

/* One window's points. */
typedef struct {
    bcg_window window;
    double rate_hz;
    size_t trigger, count;
    double *x;
} cutter;

struct bcg_average {
    cutter cut;
    size_t beats;
    double *mean, *squares, *spread;
};

struct bcg_median_beat {
    cutter cut;
    size_t seen, kept, stride;
    double *beats;
};

bool bcg_window_fits(bcg_window window, bcg_wave wave, double place)
{
    return place - window.before_s * wave.rate_hz >= 0 &&
           place + window.after_s * wave.rate_hz <= (double)wave.count - 1;
}

static cutter cutter_new(double rate_hz, bcg_window window)
{
    size_t before = (size_t)fmax(0, round(window.before_s * rate_hz));
    size_t count = before + 1 + (size_t)fmax(0, round(window.after_s * rate_hz));
    return (cutter){window, rate_hz, before, count, bcg_alloc(count, sizeof(double))};
}

static void cut_window(cutter *cut, bcg_wave wave, double place)
{
    double step = wave.rate_hz / cut->rate_hz, sum = 0;
    for (size_t i = 0; i < cut->count; i++) {
        cut->x[i] = bcg_wave_at(wave, place + ((double)i - (double)cut->trigger) * step);
        sum += cut->x[i] - cut->x[0];
    }
    double mean = cut->x[0] + sum / (double)cut->count;
    for (size_t i = 0; i < cut->count; i++)
        cut->x[i] -= mean;
}

bcg_average *bcg_average_new(double rate_hz, bcg_window window)
{
    bcg_average *average = bcg_alloc(1, sizeof *average);
    average->cut = cutter_new(rate_hz, window);
    average->mean = bcg_alloc(average->cut.count, sizeof(double));
    average->squares = bcg_alloc(average->cut.count, sizeof(double));
    average->spread = bcg_alloc(average->cut.count, sizeof(double));
    return average;
}

void bcg_average_free(bcg_average *average)
{
    if (!average)
        return;
    free(average->spread);
    free(average->squares);
    free(average->mean);
    free(average->cut.x);
    free(average);
}

bool bcg_average_add(bcg_average *average, bcg_wave wave, double place)
{
    cutter *cut = &average->cut;
    if (!bcg_window_fits(cut->window, wave, place))
        return false;
    cut_window(cut, wave, place);
    double share = 1 / (double)++average->beats;
    for (size_t i = 0; i < cut->count; i++) {
        double off = cut->x[i] - average->mean[i];
        average->mean[i] += off * share;
        average->squares[i] += off * (cut->x[i] - average->mean[i]);
    }
    return true;
}

static double power_at(bcg_wave wave, double hz)
{
    double complex sum = 0;
    for (size_t i = 0; i < wave.count; i++)
        sum += wave.x[i] * cexp(2 * M_PI * I * hz * (double)i / wave.rate_hz);
    return 2 * pow(cabs(sum) / (double)wave.count, 2);
}

bcg_averaged bcg_average_result(bcg_average *average)
{
    const cutter *cut = &average->cut;
    bcg_averaged result = {.beats = average->beats,
                           .trigger = cut->trigger,
                           .mean = {average->mean, cut->count, cut->rate_hz},
                           .spread = average->spread,
                           .noise = NAN,
                           .snr_db = NAN};
    if (average->beats < 2)
        return result;
    double beats = (double)average->beats, power = 0, noise_power = 0;
    for (size_t i = 0; i < cut->count; i++) {
        double variance = average->squares[i] / (beats - 1);
        average->spread[i] = sqrt(variance);
        power += average->mean[i] * average->mean[i] / (double)cut->count;
        noise_power += variance / beats / (double)cut->count;
    }
    result.noise = sqrt(noise_power);
    if (power > noise_power && noise_power > 0)
        result.snr_db = 10 * log10(power / noise_power - 1);
    result.stands_out =
        average->beats >= FEWEST_BEATS && power > STANDING_OUT * noise_power &&
        fmax(power_at(result.mean, 50), power_at(result.mean, 60)) < HUM_SHARE * power;
    return result;
}

bcg_median_beat *bcg_median_beat_new(double rate_hz, bcg_window window)
{
    bcg_median_beat *median = bcg_alloc(1, sizeof *median);
    median->cut = cutter_new(rate_hz, window);
    median->stride = 1;
    median->beats = bcg_alloc(MEDIAN_BEATS * median->cut.count, sizeof(double));
    return median;
}

void bcg_median_beat_free(bcg_median_beat *median)
{
    if (!median)
        return;
    free(median->beats);
    free(median->cut.x);
    free(median);
}

/* A stride that is a power of two would keep only the ectopic beats of a bigeminy, so each group of
 * `stride` beats gives the one at a place that moves on from group to group. */
static bool is_kept(const bcg_median_beat *median, size_t number)
{
    return number % median->stride == number / median->stride % median->stride;
}

static void thin_out(bcg_median_beat *median)
{
    size_t count = median->cut.count;
    median->kept /= 2;
    median->stride *= 2;
    for (size_t i = 1; i < median->kept; i++)
        memcpy(median->beats + i * count, median->beats + (2 * i + i % 2) * count,
               count * sizeof(double));
}

bool bcg_median_beat_add(bcg_median_beat *median, bcg_wave wave, double place)
{
    cutter *cut = &median->cut;
    if (!bcg_window_fits(cut->window, wave, place))
        return false;
    if (!is_kept(median, median->seen++))
        return true;
    cut_window(cut, wave, place);
    memcpy(median->beats + median->kept++ * cut->count, cut->x, cut->count * sizeof(double));
    if (median->kept == MEDIAN_BEATS)
        thin_out(median);
    return true;
}

bcg_wave bcg_median_beat_result(bcg_median_beat *median, double *trigger_place)
{
    cutter *cut = &median->cut;
    size_t count = median->kept ? cut->count : 0;
    for (size_t i = 0; i < count; i++) {
        double values[MEDIAN_BEATS];
        for (size_t beat = 0; beat < median->kept; beat++)
            values[beat] = median->beats[beat * count + i];
        cut->x[i] = bcg_median(values, median->kept);
    }
    *trigger_place = (double)cut->trigger;
    return (bcg_wave){cut->x, count, cut->rate_hz};
}

static double excursion(bcg_wave bcg, bcg_window window, double place)
{
    double first = fmax(0, place - window.before_s * bcg.rate_hz);
    double end = fmin((double)bcg.count, place + window.after_s * bcg.rate_hz + 1);
    if (!(first + 1 <= end))
        return 0;
    double low = INFINITY, high = -INFINITY;
    for (size_t i = (size_t)first; i < (size_t)end; i++) {
        low = bcg.x[i] < low ? bcg.x[i] : low;
        high = bcg.x[i] > high ? bcg.x[i] : high;
    }
    return high - low;
}

void bcg_movement_find(bcg_movement *movement, bcg_wave bcg, bcg_window window,
                       const double *places, size_t count, bool *moved)
{
    double *excursions = bcg_alloc(count, sizeof *excursions);
    for (size_t i = 0; i < count; i++) {
        excursions[i] = excursion(bcg, window, places[i]);
        if (excursions[i] > 0)
            movement->excursions[movement->seen++ % BCG_MOVEMENT_MEMORY] = excursions[i];
    }
    bcg_movement sorted = *movement;
    size_t known = sorted.seen < BCG_MOVEMENT_MEMORY ? sorted.seen : BCG_MOVEMENT_MEMORY;
    double usual = bcg_quantile(sorted.excursions, known, USUAL_QUANTILE);
    for (size_t i = 0; i < count; i++)
        moved[i] = excursions[i] > MOVEMENT_FACTOR * usual;
    free(excursions);
}
