/* Every pulse within a second or so of an R peak could be its own, so the times between them fall
 * into clusters one interval apart. The true cluster is the tightest, as the others vary with the
 * interval too. Where a steady rhythm leaves them alike, it is the earliest that a body could make.
 *
 * Each beat then takes the pulse nearest to that cluster's time, and none if that is far off. The
 * time follows slow changes, but cannot wander as far as the next cluster.
 *
 * A pulse that movement has bent, or whose reflected wave is for once the taller, peaks far from
 * its neighbours' time. It is left out, by Hampel's rule. */
#include "arrival.h"

#include <math.h>
#include <stdlib.h>

#include "bcg/analysis/filter.h"
#include "bcg/base/statistics.h"

#define EARLIEST_S 0.05
#define PLAUSIBLE_S 0.15 /* the heart opens its valve about 0.1 s after R */
#define LATEST_S 1.2     /* a patient monitor may delay its pleth by half a second */
#define BIN_S 0.004
#define SMOOTHING_S 0.012
#define CLEARLY_TIGHTER 1.3 /* times as dense */
#define REACH_S 0.15
#define REACH_SHARE 0.3 /* of the interval */
#define FOLLOWING 0.1   /* of each beat's difference */
#define STRAY_S 0.04
#define STRAY_TIMES 4.5 /* the median distance: three standard deviations */

enum {
    NEIGHBOURS = 15, /* each way */
    BINS = 300
};

static size_t densest(const double *counts, double from_s, double to_s)
{
    size_t best = (size_t)(from_s / BIN_S);
    for (size_t i = best; i < BINS && (double)i * BIN_S < to_s; i++)
        best = counts[i] > counts[best] ? i : best;
    return best;
}

static double mean_interval_s(bcg_beats beats)
{
    double sum_s = 0, count = 0;
    for (size_t i = 0; i < beats.count; i++) {
        bool known = !isnan(beats.items[i].interval_s);
        sum_s += known ? beats.items[i].interval_s : 0;
        count += known;
    }
    return sum_s / count;
}

double bcg_arrival_usual_s(bcg_beats r_peaks, bcg_beats pulses)
{
    double counts[BINS + 1] = {0};
    for (size_t i = 0; i < r_peaks.count; i++) {
        double r_s = r_peaks.items[i].t_s;
        for (size_t k = bcg_beats_before(pulses, r_s);
             k < pulses.count && pulses.items[k].t_s - r_s < LATEST_S; k++)
            counts[(size_t)((pulses.items[k].t_s - r_s) / BIN_S)]++;
    }
    for (int pass = 0; pass < 2; pass++)
        bcg_filter_mean(counts, BINS, (size_t)(SMOOTHING_S / BIN_S));
    size_t first = densest(counts, PLAUSIBLE_S, PLAUSIBLE_S + mean_interval_s(r_peaks));
    size_t tightest = densest(counts, EARLIEST_S, LATEST_S);
    size_t best = counts[tightest] > CLEARLY_TIGHTER * counts[first] ? tightest : first;
    return counts[best] > 0 ? ((double)best + 0.5) * BIN_S : NAN;
}

static bool is_stray(const double *arrivals, size_t count, size_t at)
{
    double around[2 * NEIGHBOURS + 1];
    size_t taken = 0;
    for (size_t i = at > NEIGHBOURS ? at - NEIGHBOURS : 0; i <= at + NEIGHBOURS && i < count; i++)
        if (!isnan(around[taken] = arrivals[i]))
            taken++;
    double usual_s = bcg_median(around, taken), off_s = fabs(arrivals[at] - usual_s);
    for (size_t i = 0; i < taken; i++)
        around[i] = fabs(around[i] - usual_s);
    return off_s > STRAY_S && off_s > STRAY_TIMES * bcg_median(around, taken);
}

double *bcg_arrival_times(bcg_beats r_peaks, bcg_beats pulses, double usual_s)
{
    double *arrivals = bcg_alloc(r_peaks.count, sizeof *arrivals), now_s = usual_s;
    double reach_s = fmin(REACH_S, REACH_SHARE * mean_interval_s(r_peaks));
    for (size_t i = 0; i < r_peaks.count; i++) {
        double r_s = r_peaks.items[i].t_s;
        const bcg_beat *pulse = bcg_beats_near(pulses, r_s + now_s, reach_s);
        arrivals[i] = pulse && pulse->t_s > r_s + EARLIEST_S ? pulse->t_s - r_s : NAN;
        if (!isnan(arrivals[i]))
            now_s += FOLLOWING * (arrivals[i] - now_s);
        now_s = fmax(usual_s - reach_s / 2, fmin(now_s, usual_s + reach_s / 2));
    }
    double *kept = bcg_alloc(r_peaks.count, sizeof *kept);
    for (size_t i = 0; i < r_peaks.count; i++)
        kept[i] = is_stray(arrivals, r_peaks.count, i) ? NAN : arrivals[i];
    free(arrivals);
    return kept;
}
