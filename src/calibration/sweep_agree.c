/* Makes one sweep of what each channel shows, and names its frequencies. */
#include <math.h>
#include <stdlib.h>

#include "bcg/base/statistics.h"
#include "sweep_slow.h"

#define NEAR_SHARE 0.24
#define NEAR_HZ 0.45
#define NEAR_LEAST_SHARE 0.019
#define HALF_HZ_REACH 0.07
#define MAINS_REACH_HZ 1.0
#define HIDDEN_HZ 50.0
#define HIDDEN_REACH_HZ 5.0
#define HIDDEN_LEAST_SHARE 0.8

static const double standard_hz[] = {0.1, 0.5, 1, 3, 5, 8, 10, 15, 20, 25, 35, 45, 50, 55, 70};

static bool is_near(double hz, double meant_hz)
{
    return fabs(hz - meant_hz) <
           fmin(NEAR_SHARE * meant_hz, fmax(NEAR_HZ, NEAR_LEAST_SHARE * meant_hz));
}

static double find_standard_hz(double hz)
{
    for (size_t i = 0; i < BCG_COUNT(standard_hz); i++)
        if (is_near(hz, standard_hz[i]))
            return standard_hz[i];
    return NAN;
}

bool sweep_is_standard(double hz)
{
    return !isnan(find_standard_hz(hz));
}

double bcg_sweep_nominal_hz(double hz)
{
    if (sweep_is_standard(hz))
        return find_standard_hz(hz);
    if (hz < 1)
        return round(hz * 20) / 20;
    double half_hz = round(hz * 2) / 2;
    return hz < 3 || fabs(hz - half_hz) < HALF_HZ_REACH ? half_hz : round(hz);
}

bool bcg_sweep_is_mains(double hz)
{
    return fabs(hz - 50) < MAINS_REACH_HZ || fabs(hz - 60) < MAINS_REACH_HZ;
}

static int by_start(const void *left, const void *right)
{
    double a = ((const bcg_step *)left)->from_s, b = ((const bcg_step *)right)->from_s;
    return (a > b) - (a < b);
}

void sweep_sort(bcg_steps *steps)
{
    if (steps->count)
        qsort(steps->items, steps->count, sizeof *steps->items, by_start);
}

double sweep_usual_s(const bcg_steps *steps)
{
    double *lengths_s = bcg_alloc(steps->count + 1, sizeof *lengths_s);
    for (size_t i = 0; i < steps->count; i++)
        lengths_s[i] = steps->items[i].to_s - steps->items[i].from_s;
    double usual_s = bcg_median(lengths_s, steps->count);
    free(lengths_s);
    return usual_s;
}

/* The step that shares the most time with `step`, if that is half of either. */
static const bcg_step *find_overlap(const bcg_steps *steps, const bcg_step *step)
{
    const bcg_step *best = NULL;
    double most_s = 0;
    for (size_t i = 0; i < steps->count; i++) {
        const bcg_step *other = &steps->items[i];
        double shared_s = fmin(other->to_s, step->to_s) - fmax(other->from_s, step->from_s);
        if (shared_s > most_s &&
            2 * shared_s > fmin(other->to_s - other->from_s, step->to_s - step->from_s)) {
            best = other;
            most_s = shared_s;
        }
    }
    return best;
}

/* Replaces `step` with the median of those like it, and gives their number. */
static size_t vote(const bcg_steps *channels, size_t count, bcg_step *step)
{
    double *from_s = bcg_alloc(4 * count, sizeof *from_s), *to_s = from_s + count;
    double *hz = to_s + count, *amplitude = hz + count;
    size_t votes = 0;
    for (size_t i = 0; i < count; i++) {
        const bcg_step *other = find_overlap(&channels[i], step);
        if (!other || !is_near(other->hz, step->hz))
            continue;
        from_s[votes] = other->from_s;
        to_s[votes] = other->to_s;
        hz[votes] = other->hz;
        amplitude[votes++] = other->amplitude;
    }
    *step = (bcg_step){bcg_median(from_s, votes), bcg_median(to_s, votes), bcg_median(hz, votes),
                       bcg_median(amplitude, votes)};
    free(from_s);
    return votes;
}

static double usual_pause_s(const bcg_steps *steps, size_t but)
{
    double *pauses_s = bcg_alloc(steps->count, sizeof *pauses_s);
    size_t count = 0;
    for (size_t i = 1; i < steps->count; i++)
        if (i != but)
            pauses_s[count++] = steps->items[i].from_s - steps->items[i - 1].to_s;
    double pause_s = count ? bcg_median(pauses_s, count) : 0;
    free(pauses_s);
    return pause_s;
}

/* Room for a whole step between 45 and 55 Hz was one. Only its surest part is taken. */
static void add_hidden(bcg_steps *steps)
{
    for (size_t i = 0; i < steps->count; i++)
        if (is_near(steps->items[i].hz, HIDDEN_HZ))
            return;
    for (size_t i = 1; i < steps->count; i++) {
        bcg_step before = steps->items[i - 1], after = steps->items[i];
        if (!is_near(fmin(before.hz, after.hz), HIDDEN_HZ - HIDDEN_REACH_HZ) ||
            !is_near(fmax(before.hz, after.hz), HIDDEN_HZ + HIDDEN_REACH_HZ))
            continue;
        double length_s = fmin(before.to_s - before.from_s, after.to_s - after.from_s);
        double gap_s = after.from_s - before.to_s, middle_s = before.to_s + gap_s / 2;
        if (gap_s <
            HIDDEN_LEAST_SHARE * fmin(length_s, sweep_usual_s(steps)) + usual_pause_s(steps, i))
            continue;
        double reach_s = fmin(gap_s / 2, fmax(length_s - gap_s / 2, length_s / 3));
        BCG_PUSH(*steps, (bcg_step){middle_s - reach_s, middle_s + reach_s, HIDDEN_HZ, 0});
        sweep_sort(steps);
        return;
    }
}

/* Hum that beats with a step breaks it into pieces. */
static void join_mains(bcg_steps *steps)
{
    size_t kept = 0;
    for (size_t i = 0; i < steps->count; i++) {
        bcg_step step = steps->items[i];
        if (kept && bcg_sweep_is_mains(step.hz) && is_near(steps->items[kept - 1].hz, step.hz))
            steps->items[kept - 1].to_s = step.to_s;
        else
            steps->items[kept++] = step;
    }
    steps->count = kept;
}

bcg_steps bcg_sweep_agree(const bcg_steps *channels, size_t count)
{
    bcg_steps agreed = {0};
    size_t voters = 0;
    for (size_t i = 0; i < count; i++)
        voters += channels[i].count > 0;
    for (size_t i = 0; i < count; i++) {
        for (size_t k = 0; k < channels[i].count; k++) {
            bcg_step step = channels[i].items[k];
            if (!find_overlap(&agreed, &step) && 2 * vote(channels, count, &step) >= voters &&
                !find_overlap(&agreed, &step))
                BCG_PUSH(agreed, step);
        }
    }
    sweep_sort(&agreed);
    join_mains(&agreed);
    add_hidden(&agreed);
    return agreed;
}
