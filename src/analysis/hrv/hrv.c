/* A difference counts only between two normal intervals in a row, never across a beat left out.
 *
 * For the bands, the normal intervals are joined by a natural cubic spline and sampled at 4 Hz.
 * Short gaps are bridged, and a long one starts a new run. The power is Welch's estimate. */
#include "hrv.h"

#include <stdlib.h>

#include "analysis/dsp/tally.h"
#include "bcg/analysis/spectrum.h"
#include "bcg/base/statistics.h"

#define NN50_S 0.05
#define TRIMMED 0.015 /* at each end, which takes 9 % off a normal distribution */
#define SERIES_HZ 4.0
#define LONGEST_GAP_S 5.0       /* an ectopic beat or two; half a cycle of the 0.1 Hz wave */
#define SHORTEST_SEGMENT_S 25.0 /* one cycle of the lowest frequency */
#define LONGEST_SEGMENT_S 150.0
#define LF_FROM_HZ 0.04
#define HF_FROM_HZ 0.15
#define HF_TO_HZ 0.4
#define HANN_BANDWIDTH 1.5 /* bins over which it spreads a sine's power */

static double trimmed_deviation(bcg_beats beats)
{
    double *all = bcg_alloc(beats.count, sizeof *all);
    size_t count = 0;
    for (size_t i = 0; i < beats.count; i++)
        if (!isnan(all[count] = bcg_beats_nn_s(beats, i)))
            count++;
    double least = bcg_quantile(all, count, TRIMMED), most = bcg_quantile(all, count, 1 - TRIMMED);
    tally kept = NO_TALLY;
    for (size_t i = 0; i < count; i++)
        tally_add(&kept, all[i] >= least && all[i] <= most ? all[i] : NAN);
    free(all);
    return (double)count * TRIMMED >= 1 ? tally_deviation(&kept) : NAN;
}

bcg_hrv bcg_hrv_measure(bcg_beats beats)
{
    tally all = NO_TALLY, normal = NO_TALLY, lasting = NO_TALLY;
    tally differences = NO_TALLY, sums = NO_TALLY, squares = NO_TALLY;
    double *changes = bcg_alloc(beats.count, sizeof *changes), large = 0, all_s = 0,
           last[2] = {NAN, NAN};
    for (size_t i = 0; i < beats.count; i++) {
        double nn_s = bcg_beats_nn_s(beats, i), difference_s = nn_s - last[0];
        bool real = i && beats.items[i].label != BCG_BEAT_ARTEFACT &&
                    beats.items[i - 1].label != BCG_BEAT_ARTEFACT;
        all_s += fmax(0, beats.items[i].interval_s);
        tally_add(&all, real ? beats.items[i].interval_s : NAN);
        tally_add(&normal, nn_s);
        if (!isnan(difference_s))
            changes[(size_t)differences.count] = fabs(difference_s) / nn_s;
        tally_add(&differences, difference_s);
        tally_add(&squares, difference_s * difference_s);
        tally_add(&sums, nn_s + last[0]);
        large += fabs(difference_s) > NN50_S;
        if (!isnan(difference_s + last[1]))
            tally_add(&lasting, bcg_median((double[]){nn_s, last[0], last[1]}, 3));
        last[1] = last[0];
        last[0] = nn_s;
    }
    bcg_hrv hrv = {.mean_bpm = 60 / all.mean,
                   .least_bpm = 60 / (normal.most < all.mean ? all.mean : normal.most),
                   .most_bpm = 60 / (normal.least > all.mean ? all.mean : normal.least),
                   .lasting_least_bpm = 60 / lasting.most,
                   .lasting_most_bpm = 60 / lasting.least,
                   .sdnn_ms = 1e3 * tally_deviation(&normal),
                   .trimmed_sdnn_ms = 1e3 * trimmed_deviation(beats),
                   .rmssd_ms = 1e3 * sqrt(squares.mean),
                   .pnn50 = differences.count > 0 ? 100 * large / (differences.count + 1) : NAN,
                   .sd1_ms = 1e3 * tally_deviation(&differences) / M_SQRT2,
                   .sd2_ms = 1e3 * tally_deviation(&sums) / M_SQRT2,
                   .irregularity = bcg_median(changes, (size_t)differences.count),
                   .all_s = all_s,
                   .normal_s = normal.sum};
    free(changes);
    return hrv;
}

typedef struct {
    double t_s, ms;
    double bend, scratch; /* the spline's second derivative */
} knot;

static void fit_spline(knot *knots, size_t count)
{
    for (knot *at = knots + 1; at + 1 < knots + count; at++) {
        double before_s = at->t_s - at[-1].t_s, after_s = at[1].t_s - at->t_s;
        double turn = (at[1].ms - at->ms) / after_s - (at->ms - at[-1].ms) / before_s;
        double pivot = 2 * (before_s + after_s) - before_s * at[-1].scratch;
        at->scratch = after_s / pivot;
        at->bend = (6 * turn - before_s * at[-1].bend) / pivot;
    }
    for (size_t i = count - 1; i-- > 1;)
        knots[i].bend -= knots[i].scratch * knots[i + 1].bend;
}

static void add_run(bcg_spectrum *spectrum, knot *knots, size_t count)
{
    fit_spline(knots, count);
    size_t length = (size_t)((knots[count - 1].t_s - knots[0].t_s) * SERIES_HZ);
    double *x = bcg_alloc(length, sizeof *x);
    const knot *at = knots;
    for (size_t i = 0; i < length; i++) {
        double t_s = knots[0].t_s + (double)i / SERIES_HZ;
        while (at[1].t_s < t_s)
            at++;
        double step_s = at[1].t_s - at->t_s, late = (t_s - at->t_s) / step_s, early = 1 - late;
        x[i] =
            early * at->ms + late * at[1].ms -
            early * late * step_s * step_s / 6 * ((1 + early) * at->bend + (1 + late) * at[1].bend);
    }
    bcg_spectrum_add(spectrum, (bcg_wave){x, length, SERIES_HZ});
    free(x);
}

static size_t run_end(const knot *knots, size_t count, size_t from)
{
    while (++from < count && knots[from].t_s - knots[from - 1].t_s < LONGEST_GAP_S)
        continue;
    return from;
}

static double band_power(bcg_amplitudes amplitudes, double from_hz, double to_hz)
{
    double power = amplitudes.count ? 0 : NAN;
    for (size_t i = 0; i < amplitudes.count; i++) {
        double inside = fmin((double)i + 0.5, to_hz / amplitudes.step_hz) -
                        fmax((double)i - 0.5, from_hz / amplitudes.step_hz);
        power += fmax(0, inside) * pow(amplitudes.amplitude[i], 2) / 2 / HANN_BANDWIDTH;
    }
    return power;
}

bcg_hrv_bands bcg_hrv_measure_bands(bcg_beats beats)
{
    knot *knots = bcg_alloc(beats.count, sizeof *knots);
    size_t count = 0;
    for (size_t i = 0; i < beats.count; i++)
        if (!isnan(bcg_beats_nn_s(beats, i)))
            knots[count++] = (knot){beats.items[i].t_s, 1e3 * beats.items[i].interval_s, 0, 0};
    double longest_s = 0;
    for (size_t from = 0, to; from < count; from = to) {
        to = run_end(knots, count, from);
        longest_s = fmax(longest_s, knots[to - 1].t_s - knots[from].t_s);
    }
    /* Three segments that overlap by half fill the longest run. */
    bcg_hrv_bands bands = {NAN, NAN, 0,
                           fmin(LONGEST_SEGMENT_S, fmax(SHORTEST_SEGMENT_S, 0.47 * longest_s))};
    bcg_spectrum *spectrum = bcg_spectrum_new(SERIES_HZ, bands.segment_s);
    for (size_t from = 0, to; from < count; from = to) {
        to = run_end(knots, count, from);
        double length_s = knots[to - 1].t_s - knots[from].t_s;
        bands.covered_s += length_s > bands.segment_s ? length_s : 0;
        add_run(spectrum, knots + from, to - from);
    }
    bcg_amplitudes amplitudes = bcg_spectrum_result(spectrum);
    bands.lf_ms2 = band_power(amplitudes, LF_FROM_HZ, HF_FROM_HZ);
    bands.hf_ms2 = band_power(amplitudes, HF_FROM_HZ, HF_TO_HZ);
    bcg_spectrum_free(spectrum);
    free(knots);
    return bands;
}
