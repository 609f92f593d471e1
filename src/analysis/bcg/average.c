/* Windows are cut at the trigger's fractional place by cubic interpolation, so rounding to a sample
 * blurs nothing. Mean and spread are kept by Welford's update.
 *
 * Whatever does not repeat with the trigger leaves spread / root(n) in the mean. An average stands
 * out when its power is several times that, which noise does not reach. Hum does, if the trigger is
 * steady enough to keep step with it, so an average that is nearly all mains is refused.
 *
 * A beat is spoiled by movement when its excursion, peak to peak, is well above the usual one. That
 * is a low quantile of the latest beats, which holds while most of them are moving. */
#include "bcg/analysis/average.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

#include "bcg/base/statistics.h"

#define STANDING_OUT 8.0 /* times the power of the noise that is left */
#define HUM_SHARE 0.8    /* of the power */
#define USUAL_QUANTILE 0.3
#define MOVEMENT_FACTOR 2.2 /* breathing alone takes the excursion to about 1.5 */

enum {
    FEWEST_BEATS = 8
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
    BCG_ARRAY(double) points; /* beat after beat */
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

void bcg_average_add_again(bcg_average *average, const bcg_average *other)
{
    const double *x = other->cut.x;
    double share = 1 / (double)++average->beats;
    for (size_t i = 0; i < other->cut.count; i++) {
        double off = x[i] - average->mean[i];
        average->mean[i] += off * share;
        average->squares[i] += off * (x[i] - average->mean[i]);
    }
}

bool bcg_average_add(bcg_average *average, bcg_wave wave, double place)
{
    if (!bcg_window_fits(average->cut.window, wave, place))
        return false;
    cut_window(&average->cut, wave, place);
    bcg_average_add_again(average, average);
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
    return median;
}

void bcg_median_beat_free(bcg_median_beat *median)
{
    if (!median)
        return;
    free(median->points.items);
    free(median->cut.x);
    free(median);
}

bool bcg_median_beat_add(bcg_median_beat *median, bcg_wave wave, double place)
{
    cutter *cut = &median->cut;
    if (!bcg_window_fits(cut->window, wave, place))
        return false;
    cut_window(cut, wave, place);
    for (size_t i = 0; i < cut->count; i++)
        BCG_PUSH(median->points, cut->x[i]);
    return true;
}

bcg_wave bcg_median_beat_result(bcg_median_beat *median, double from, double to,
                                double *trigger_place)
{
    cutter *cut = &median->cut;
    size_t all = median->points.count / cut->count;
    size_t first = (size_t)(from * (double)all), beats = (size_t)(to * (double)all) - first;
    size_t count = beats ? cut->count : 0;
    double *values = bcg_alloc(beats, sizeof *values);
    for (size_t i = 0; i < count; i++) {
        for (size_t beat = 0; beat < beats; beat++)
            values[beat] = median->points.items[(first + beat) * count + i];
        cut->x[i] = bcg_median(values, beats);
    }
    free(values);
    *trigger_place = (double)cut->trigger;
    return (bcg_wave){cut->x, count, cut->rate_hz};
}

void bcg_movement_find(bcg_movement *movement, bcg_wave bcg, bcg_window window,
                       const double *places, size_t count, bool *moved)
{
    double *excursions = bcg_alloc(count, sizeof *excursions);
    for (size_t i = 0; i < count; i++) {
        excursions[i] = bcg_wave_range(bcg, places[i] - window.before_s * bcg.rate_hz,
                                       places[i] + window.after_s * bcg.rate_hz);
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
