/* How unlike the normal beat each beat is, in shape and size together: 1 less their concordance,
 * which is a correlation that also falls when one is the larger.
 *
 * The normal beat is a weighted mean. Ectopic beats come early, so a beat weighs more the longer
 * the interval before it, and the normal ones win even in bigeminy. In further rounds it also
 * weighs more the nearer it is to the last mean, which so settles on one shape.
 *
 * An ectopic beat repeats its shape and noise does not. So a beat amid noise counts as spoiled
 * unless it has a twin. */
#include <math.h>
#include <stdlib.h>

#include "bcg/base/statistics.h"
#include "stages.h"

#define STEP_S 0.006
#define ALIKE 0.02        /* the unlikeness of normal beats in a clean ECG, at most */
#define LONGEST_TIMES 1.5 /* the median interval; a pause weighs no more */

enum {
    POINTS = 41,
    ROUNDS = 4
};

typedef struct {
    double x[POINTS];
    double weight;
} shape;

static void take_shape(bcg_wave wave, double place, double *x)
{
    double mean = 0;
    for (int i = 0; i < POINTS; i++) {
        x[i] = bcg_wave_at(wave, place + (i - (POINTS - 1) / 2.0) * STEP_S * wave.rate_hz);
        mean += x[i] / POINTS;
    }
    for (int i = 0; i < POINTS; i++)
        x[i] -= mean;
}

static double unlikeness(const double *one, const double *other)
{
    double apart = 0, power = 0;
    for (int i = 0; i < POINTS; i++) {
        apart += (one[i] - other[i]) * (one[i] - other[i]);
        power += one[i] * one[i] + other[i] * other[i];
    }
    return power > 0 ? apart / power : 1;
}

static void weigh_by_interval(const bcg_peak *peaks, size_t count, shape *shapes)
{
    double *intervals = bcg_alloc(count, sizeof *intervals);
    for (size_t i = 1; i < count; i++)
        intervals[i] = peaks[i].place - peaks[i - 1].place;
    double usual = bcg_median(intervals + 1, count - 1);
    for (size_t i = 1; i < count; i++)
        shapes[i].weight =
            pow(fmin((peaks[i].place - peaks[i - 1].place) / usual, LONGEST_TIMES), 3);
    free(intervals);
}

static bool has_twin(const shape *shapes, size_t count, size_t at)
{
    for (size_t i = 0; i < count; i++)
        if (i != at && unlikeness(shapes[i].x, shapes[at].x) < ALIKE)
            return true;
    return false;
}

void bcg_qrs_compare(bcg_wave clean, bcg_peak *peaks, size_t count)
{
    shape *shapes = bcg_alloc(count, sizeof *shapes);
    for (size_t i = 0; i < count; i++)
        take_shape(clean, peaks[i].place, shapes[i].x);
    weigh_by_interval(peaks, count, shapes);
    for (int round = 0; round < ROUNDS; round++) {
        shape normal = {0};
        for (size_t i = 0; i < count; i++) {
            double weight = shapes[i].weight / pow(ALIKE + peaks[i].unlikeness, 2);
            normal.weight += weight;
            for (int k = 0; k < POINTS && weight > 0; k++)
                normal.x[k] += (shapes[i].x[k] - normal.x[k]) * weight / normal.weight;
        }
        for (size_t i = 0; i < count; i++)
            peaks[i].unlikeness = unlikeness(shapes[i].x, normal.x);
    }
    for (size_t i = 0; i < count; i++)
        peaks[i].spoiled = peaks[i].spoiled && !has_twin(shapes, count, i);
    free(shapes);
}
