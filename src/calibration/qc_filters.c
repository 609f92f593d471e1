/* Reads filters from a response. A notch is a dip at the mains from which the response recovers. A
 * high-pass or a low-pass is a loss that grows towards that end of the sweep. For a Butterworth
 * filter of any order log(1 / gain^2 - 1) is a line in log frequency, and 0 at the corner. */
#include <math.h>

#include "qc_parts.h"

#define NOTCH_FROM_HZ 49.0
#define NOTCH_TO_HZ 61.0
#define NOTCH_SKIRT_HZ 11.0
#define NOTCH_LAST_SHARE 0.3
#define WIGGLE 0.03
#define FLAT_GAIN 0.985

static qc_gain *find_notch(qc_gain *gains, size_t count, double tolerance)
{
    qc_gain *notch = NULL;
    for (size_t i = 1; i < count; i++) {
        double gain = gains[i].gain + gains[i].uncertainty;
        bool dips =
            i + 1 < count
                ? gain < (1 - tolerance) * gains[i + 1].gain && gains[i].gain < gains[i - 1].gain
                : gain < NOTCH_LAST_SHARE * gains[i - 1].gain && bcg_sweep_is_mains(gains[i].hz);
        if (dips && gains[i].hz > NOTCH_FROM_HZ && gains[i].hz < NOTCH_TO_HZ &&
            (!notch || gains[i].gain < notch->gain))
            notch = &gains[i];
    }
    return notch;
}

static void mark_notch(qc_gain *gains, size_t count, size_t at, double hz, double tolerance)
{
    for (size_t i = 0; i < count; i++) {
        gains[i].notched = fabs(gains[i].hz - hz) < NOTCH_SKIRT_HZ;
        gains[i].in_band &= !gains[i].notched || gains[i].gain >= 1 - tolerance;
    }
    for (size_t i = at; i > 0 && gains[i - 1].gain < 1 - tolerance && 2 * gains[i - 1].hz > hz; i--)
        gains[i - 1].in_band = false;
}

static double loss(const qc_gain *point)
{
    return log(1 / pow(fmin(fmax(point->gain, 1e-4), 0.9999), 2) - 1);
}

/* Walks in from one end, and gives the corner. */
static double mark_skirt(qc_gain *gains, size_t count, bool from_top, double tolerance)
{
    const qc_gain *outer = NULL, *inner = NULL, *last = NULL;
    for (size_t i = 0; i < count; i++) {
        qc_gain *point = &gains[from_top ? count - 1 - i : i];
        if (point->notched || point->uncertainty > WIGGLE) {
            point->in_band &= !last;
            continue;
        }
        if (last && point->gain < last->gain - WIGGLE)
            break;
        if (last && (!outer || last->gain < M_SQRT1_2)) {
            outer = last;
            inner = point;
        }
        if (point->gain >= 1 - tolerance)
            break;
        point->in_band = false;
        last = point;
    }
    if (!outer)
        return NAN;
    double slope = (loss(outer) - loss(inner)) / log(outer->hz / inner->hz);
    /* A flat neighbour says little of the slope, which is at least that of the first order. */
    if (fabs(slope) < 2 || (inner->gain > FLAT_GAIN && fabs(slope) < 3))
        slope = from_top ? 2 : -2;
    return outer->hz * exp(-loss(outer) / slope);
}

qc_filters qc_find_filters(qc_gain *gains, size_t count, double tolerance)
{
    qc_filters filters = {.notch_hz = NAN};
    for (size_t i = 0; i < count; i++)
        gains[i].in_band = true;
    const qc_gain *notch = find_notch(gains, count, tolerance);
    if (notch) {
        filters.notch_hz = notch->hz < 52.5 ? 50 : 60;
        filters.notch = bcg_sweep_is_mains(notch->hz) ? notch : NULL;
        mark_notch(gains, count, (size_t)(notch - gains), filters.notch_hz, tolerance);
    }
    filters.high_pass_hz = mark_skirt(gains, count, false, tolerance);
    filters.low_pass_hz = mark_skirt(gains, count, true, tolerance);
    return filters;
}
