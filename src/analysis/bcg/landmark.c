/* Which point of the mean beat stands for it. The rules look at the mean beat alone, not at where
 * learning happened to start, so every wave of a recording gives the same point while the beat
 * keeps its shape. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/analysis/filter.h"
#include "bcg/base/statistics.h"
#include "stages.h"

#define FIRST_SOUND_SHARE 0.4 /* of the second's power, at least */
#define FIRST_SOUND_DIP 0.5   /* of its own power, between the two */
#define EQUAL_FLANKS 0.8
#define FEWEST_STEPS 2.0  /* of the converter, from peak to trough */
#define SUDDEN_SHARE 0.85 /* of the squared slope, within a click's length */

enum {
    REACH = BCG_MATCH_HZ, /* of the mean beat, on each side */
    LENGTH = 2 * REACH + 1,
    CLICK_LENGTH = BCG_MATCH_HZ / 25,
    BURST_REACH = BCG_MATCH_HZ / 20,
    COMPLEX_REACH = BCG_MATCH_HZ / 8,
    SHORTEST_SYSTOLE = BCG_MATCH_HZ / 5,
    LONGEST_SYSTOLE = BCG_MATCH_HZ * 9 / 20
};

/* Large beats weigh less, so that a movement cannot outvote the rest. The result is in the unit of
 * the wave. */
static void mean_beat(const bcg_match_signal *signal, const bcg_match_beats *beats,
                      double mean[LENGTH])
{
    bcg_wave band = bcg_match_wave(signal, signal->band);
    double weights[LENGTH] = {0};
    memset(mean, 0, LENGTH * sizeof *mean);
    for (size_t at = 0; at < beats->count; at++) {
        double place = beats->items[at].place, own = signal->level[(size_t)place];
        for (size_t i = 0; i < LENGTH && own > 0; i++) {
            double where = place + (double)i - REACH;
            if (where < 0 || where >= (double)signal->count)
                continue;
            double level = signal->level[(size_t)where], weight = 1 / (level > own ? level : own);
            mean[i] += weight * bcg_wave_at(band, where);
            weights[i] += weight;
        }
    }
    for (size_t i = 0; i < LENGTH; i++)
        mean[i] = weights[i] > 0 ? mean[i] / weights[i] : 0;
}

/* The highest for a sign of 1, the lowest for -1; both ends count. */
static size_t extreme(const double *x, size_t first, size_t last, double sign)
{
    size_t best = first;
    for (size_t i = first; i <= last; i++)
        if (sign * x[i] > sign * x[best])
            best = i;
    return best;
}

/* The strongest burst, unless a fair one comes a systole before it: systole is the shorter part of
 * the cycle, so that one is the first heart sound. */
static size_t find_centre(const double mean[LENGTH], const bcg_match_beats *beats)
{
    double power[LENGTH];
    for (size_t i = 0; i < LENGTH; i++)
        power[i] = mean[i] * mean[i];
    bcg_filter_mean(power, LENGTH, BURST_REACH);
    bcg_filter_mean(power, LENGTH, BURST_REACH / 2);
    double interval = bcg_match_interval(beats, (bcg_match_span){0, beats->count});
    size_t systole = (size_t)fmin(interval / 2, LONGEST_SYSTOLE);
    size_t centre = extreme(power, REACH - systole, REACH + systole, 1);
    if (systole <= SHORTEST_SYSTOLE || centre < systole + COMPLEX_REACH)
        return centre;
    size_t earlier = extreme(power, centre - systole, centre - SHORTEST_SYSTOLE, 1);
    bool apart = power[extreme(power, earlier, centre, -1)] < FIRST_SOUND_DIP * power[earlier];
    return apart && power[earlier] > FIRST_SOUND_SHARE * power[centre] ? earlier : centre;
}

double bcg_match_centre(const bcg_match_signal *signal, const bcg_match_beats *beats)
{
    double mean[LENGTH];
    mean_beat(signal, beats, mean);
    return (double)find_centre(mean, beats) - REACH;
}

static double usual_step(const bcg_match_signal *signal, const bcg_match_beats *beats)
{
    double *steps = bcg_alloc(beats->count, sizeof *steps);
    for (size_t i = 0; i < beats->count; i++)
        steps[i] = signal->steps[(size_t)beats->items[i].place / BCG_MATCH_HZ];
    double median = bcg_median(steps, beats->count);
    free(steps);
    return median;
}

/* A BCG oscillates; a click or a jump changes all at once. */
static bool is_sudden(const double mean[LENGTH], size_t first, size_t last, double spacing)
{
    size_t width = (size_t)fmax(CLICK_LENGTH, ceil(2 * spacing));
    double total = 0, most = 0;
    for (size_t at = first; at < last; at++) {
        double sum = 0;
        for (size_t i = at; i < at + width && i < last; i++)
            sum += pow(mean[i + 1] - mean[i], 2);
        most = fmax(most, sum);
        total += pow(mean[at + 1] - mean[at], 2);
    }
    return most > SUDDEN_SHARE * total;
}

double bcg_match_landmark(const bcg_match_signal *signal, const bcg_match_beats *beats)
{
    double mean[LENGTH];
    mean_beat(signal, beats, mean);
    size_t centre = find_centre(mean, beats);
    size_t first = centre - COMPLEX_REACH, last = centre + COMPLEX_REACH;
    size_t peak = extreme(mean, first, last, 1), trough = extreme(mean, first, last, -1);
    if (mean[peak] - mean[trough] < FEWEST_STEPS * usual_step(signal, beats) ||
        is_sudden(mean, first, last, signal->spacing))
        return NAN;
    /* A deep trough between two like peaks is the J wave of a sensor that is upside down. */
    double flank =
        fmin(mean[extreme(mean, first, trough, 1)], mean[extreme(mean, trough, last, 1)]);
    bool inverted = -mean[trough] > mean[peak] && flank > EQUAL_FLANKS * mean[peak];
    bcg_wave beat = {mean, LENGTH, BCG_MATCH_HZ};
    return bcg_wave_refine_peak(beat, inverted ? trough : peak) - REACH;
}
