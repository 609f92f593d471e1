/* Taking each beat's largest deflection would flip between R and S where the two are about equal.
 * So the beats are sorted into families by correlation with each family's mean, and the deflection
 * is chosen once, on that mean: the earlier of its highest and lowest points, unless the later is
 * much the larger. Each beat is then timed at its own extreme nearest to that point, between
 * samples by a parabola. Turning the wave upside down changes no time. */
#include <math.h>
#include <stdlib.h>

#include "stages.h"

#define STEP_S 0.005
#define SAME_FAMILY 0.8 /* correlation */
#define EARLIER_SHARE 0.6
#define NEAR_S 0.015
#define NOISY_SHARE 0.08 /* the floor over the level; a clean ECG has about a third of this */

enum { /* in steps from a complex's centre */
    REACH = 22,
    CORE = 15,
    SLIDE = 8,
    POINTS = 2 * REACH + 1,
    MOST_FAMILIES = 24 /* a beat that fits none of these stands alone */
};

typedef struct {
    double sum[POINTS];
} family;

typedef struct {
    size_t family;
    double centre; /* the place that lines up with the family's middle */
} member;

/* `count` points about `centre`. */
static void sample(bcg_wave wave, double centre, double *points, int count)
{
    for (int i = 0; i < count; i++)
        points[i] = bcg_wave_at(wave, centre + (i - (count - 1) / 2.0) * STEP_S * wave.rate_hz);
}

static double correlation(const double *one, const double *other)
{
    double sum_one = 0, sum_other = 0, square_one = 0, square_other = 0, product = 0;
    for (int i = 0; i < POINTS; i++) {
        sum_one += one[i];
        sum_other += other[i];
        square_one += one[i] * one[i];
        square_other += other[i] * other[i];
        product += one[i] * other[i];
    }
    double spread = sqrt(square_one - sum_one * sum_one / POINTS) *
                    sqrt(square_other - sum_other * sum_other / POINTS);
    return spread > 0 ? (product - sum_one * sum_other / POINTS) / spread : 0;
}

/* The oldest family that fits wins, so that one shape is not shared out among several. */
static member join(bcg_wave wave, size_t at, family *families, size_t *count)
{
    double points[POINTS + 2 * SLIDE];
    sample(wave, (double)at, points, (int)BCG_COUNT(points));
    size_t own = 0;
    int slide = SLIDE;
    for (; own < *count; own++) {
        double best = SAME_FAMILY;
        for (int tried = 0; tried <= 2 * SLIDE; tried++) {
            double fit = correlation(families[own].sum, points + tried);
            if (fit > best) {
                best = fit;
                slide = tried;
            }
        }
        if (best > SAME_FAMILY)
            break;
    }
    if (own < MOST_FAMILIES) {
        *count += own == *count;
        for (int i = 0; i < POINTS; i++)
            families[own].sum[i] += points[slide + i];
    }
    return (member){own, (double)at + (slide - SLIDE) * STEP_S * wave.rate_hz};
}

/* Returns steps from the middle. Heights count from the line between the shape's ends. */
static int choose_deflection(const double *shape, double *sign)
{
    double heights[POINTS];
    for (int i = 0; i < POINTS; i++)
        heights[i] = shape[i] - shape[0] - (shape[POINTS - 1] - shape[0]) * i / (POINTS - 1);
    int high = REACH, low = REACH;
    for (int i = REACH - CORE; i <= REACH + CORE; i++) {
        high = heights[i] > heights[high] ? i : high;
        low = heights[i] < heights[low] ? i : low;
    }
    bool up = high < low ? heights[high] > EARLIER_SHARE * -heights[low]
                         : EARLIER_SHARE * heights[high] >= -heights[low];
    *sign = up ? 1 : -1;
    return (up ? high : low) - REACH;
}

static size_t extreme_near(bcg_wave wave, double place, double sign)
{
    double reach = fmax(1, NEAR_S * wave.rate_hz), last = (double)(wave.count - 1);
    size_t best = (size_t)fmin(last, fmax(0, round(place - reach)));
    size_t to = (size_t)fmin(last, fmax(0, round(place + reach)));
    for (size_t i = best + 1; i <= to; i++)
        if (sign * wave.x[i] > sign * wave.x[best])
            best = i;
    return best;
}

void bcg_qrs_place(bcg_wave clean, const bcg_qrs_list *beats, bcg_peaks *found)
{
    family families[MOST_FAMILIES + 1] = {0};
    size_t count = 0;
    member *members = bcg_alloc(beats->count, sizeof *members);
    for (size_t i = 0; i < beats->count; i++)
        members[i] = join(clean, beats->items[i].at, families, &count);

    double previous = -1;
    for (size_t i = 0; i < beats->count; i++) {
        double *shape = families[members[i].family].sum, sign;
        if (members[i].family == MOST_FAMILIES)
            sample(clean, members[i].centre, shape, POINTS);
        double off_s = choose_deflection(shape, &sign) * STEP_S;
        size_t at = extreme_near(clean, members[i].centre + off_s * clean.rate_hz, sign);
        double place = bcg_wave_refine_peak(clean, at);
        /* A peak on the wave's edge may really lie beyond it. */
        if (at == 0 || at + 1 == clean.count || place <= previous)
            continue;
        const bcg_qrs *beat = &beats->items[i];
        bool continues = previous >= 0 && beat->continues;
        bool amid_noise = !continues || beat->floor > NOISY_SHARE * beat->level;
        BCG_PUSH(*found, (bcg_peak){place, bcg_wave_at(clean, place), continues, 0, amid_noise});
        previous = place;
    }
    free(members);
}
