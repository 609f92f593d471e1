/* R peaks are found in seven stages, each explained in its own file. All of them look both ways in
 * time, and none depends on the wave's unit, offset or sign.
 *
 *   1. Here, zero-phase filters take out mains hum, drift and muscle noise.
 *   2. candidates.c lists every burst of energy in the QRS band.
 *   3. rhythm.c chooses the sequence of them that makes the most likely heartbeat.
 *   4. searchback.c drops lone P waves from it, and adds small early beats.
 *   5. usable.c drops the stretches in which that sequence is no ECG.
 *   6. place.c times the same point of every beat of one shape.
 *   7. shape.c compares each beat with the normal one.
 *
 * A slow converter folds the mains down among the ECG's own frequencies. A notch there would bend
 * the complexes, so it is used only if there is hum for it to take out. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/analysis/detect.h"
#include "bcg/analysis/filter.h"
#include "stages.h"

#define LOWEST_RATE_HZ 30.0
#define SHORTEST_S 2.0
#define DRIFT_HZ 1.0
#define MUSCLE_HZ 45.0
#define NOTCH_WIDTH_HZ 2.0
#define QRS_FROM_HZ 8.0
#define QRS_TO_HZ 30.0
#define SPIKY_SHARE 0.03 /* of the power above drift; an ECG has several times this there */
#define HUM_SHARE 0.25   /* of the energy in the wave's slope */

static double slope_energy(const double *x, size_t count)
{
    double sum = 0;
    for (size_t i = 1; i < count; i++)
        sum += (x[i] - x[i - 1]) * (x[i] - x[i - 1]);
    return sum;
}

static void remove_hum(double *x, size_t count, double rate_hz, double mains_hz,
                       double always_from_hz)
{
    double seen_hz = fabs(remainder(mains_hz, rate_hz));
    if (seen_hz >= always_from_hz) {
        bcg_filter_notch(x, count, rate_hz, seen_hz, NOTCH_WIDTH_HZ);
    } else if (seen_hz > NOTCH_WIDTH_HZ) {
        double *notched = bcg_wave_copy((bcg_wave){x, count, rate_hz});
        bcg_filter_notch(notched, count, rate_hz, seen_hz, NOTCH_WIDTH_HZ / 2);
        if (slope_energy(notched, count) < (1 - HUM_SHARE) * slope_energy(x, count))
            memcpy(x, notched, count * sizeof *x);
        free(notched);
    }
}

static double *without_hum(bcg_wave ecg, double always_from_hz)
{
    double *x = bcg_wave_copy(ecg);
    remove_hum(x, ecg.count, ecg.rate_hz, 50, always_from_hz);
    remove_hum(x, ecg.count, ecg.rate_hz, 60, always_from_hz);
    return x;
}

double *bcg_ecg_without_hum(bcg_wave ecg)
{
    return without_hum(ecg, INFINITY);
}

static double power(const double *x, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += x[i] * x[i];
    return sum;
}

bool bcg_wave_is_spiky(bcg_wave wave)
{
    double *x = bcg_wave_copy(wave);
    bcg_filter_band(x, wave.count, wave.rate_hz, DRIFT_HZ, QRS_TO_HZ);
    double all = power(x, wave.count);
    bcg_filter_band(x, wave.count, wave.rate_hz, QRS_FROM_HZ, 0);
    bool spiky = wave.rate_hz >= LOWEST_RATE_HZ && power(x, wave.count) > SPIKY_SHARE * all;
    free(x);
    return spiky;
}

void bcg_detect_r_peaks(bcg_wave ecg, bcg_peaks *found)
{
    if (!(ecg.rate_hz >= LOWEST_RATE_HZ && (double)ecg.count >= SHORTEST_S * ecg.rate_hz) ||
        !isfinite(slope_energy(ecg.x, ecg.count)))
        return;
    double *x = without_hum(ecg, MUSCLE_HZ);
    bcg_filter_band(x, ecg.count, ecg.rate_hz, DRIFT_HZ, MUSCLE_HZ);
    bcg_wave clean = {x, ecg.count, ecg.rate_hz};

    bcg_qrs_list list = bcg_qrs_find_candidates(ecg, clean);
    bcg_qrs_choose_beats(&list);
    bcg_qrs_search_back(clean, &list);
    bcg_qrs_keep_usable(&list, (double)ecg.count / ecg.rate_hz);
    size_t first = found->count;
    bcg_qrs_place(clean, &list, found);
    if (found->count > first + 1)
        bcg_qrs_compare(clean, found->items + first, found->count - first);
    free(list.items);
    free(x);
}
