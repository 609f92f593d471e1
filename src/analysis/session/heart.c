/* Beats: their rate, the ECG's intervals, and the pulse's arrival time. */
#include <math.h>
#include <stdlib.h>

#include "analysis/ecg/intervals.h"
#include "bcg/analysis/detect.h"
#include "parts.h"

#define EARLIEST_PULSE_S 0.1 /* after R; a peak before that is the last beat's */
#define LATEST_PULSE_S 1.0
#define LONGEST_RISE 0.6 /* of its interval; a pulse rises faster than it falls */

enum {
    FEWEST_FOR_INTERVALS = 3
};

static const char *const beat_kinds[] = {
    [TRACK_ECG] = "ecg", [TRACK_PLETH] = "pleth", [TRACK_BCG] = "bcg"};

const mark *heart_pulse_of(const analysis *work, const mark *beat)
{
    const mark *pulse = track_next(&work->pleth, beat->t_s + EARLIEST_PULSE_S);
    if (!pulse || pulse->t_s > beat->t_s + LATEST_PULSE_S ||
        track_last(&work->ecg, pulse->t_s - EARLIEST_PULSE_S) != beat)
        return NULL;
    /* Across a gap in either channel, the true partner may be missing. */
    bool whole = bcg_source_run_at(work->pleth.source, beat->t_s) ==
                     bcg_source_run_at(work->pleth.source, pulse->t_s) &&
                 bcg_source_run_at(work->ecg.source, beat->t_s) ==
                     bcg_source_run_at(work->ecg.source, pulse->t_s - EARLIEST_PULSE_S);
    return whole ? pulse : NULL;
}

static void take_arrival(heart_part *self, double t_s, double arrival_s, double systolic)
{
    double from_mean_s = t_s - self->times.mean;
    tally_add(&self->times, t_s);
    tally_add(&self->trends, 1 / arrival_s);
    self->trend_moment += from_mean_s * (1 / arrival_s - self->trends.mean);
    tally_add(&self->arrivals, arrival_s);
    tally_add(&self->pressures, systolic);
}

void heart_store_beats(analysis *work, const track *self, heart_part *arrivals)
{
    const bcg_analysis_settings *settings = &work->settings;
    for (size_t i = 0; i < self->marks.count; i++) {
        const mark *beat = &self->marks.items[i];
        if (!beat->owned)
            continue;
        const mark *pulse = arrivals ? heart_pulse_of(work, beat) : NULL;
        double arrival_s = pulse ? pulse->t_s - beat->t_s : NAN;
        double systolic = settings->slope * settings->arm_m / arrival_s + settings->offset_mmhg;
        if (pulse)
            take_arrival(arrivals, beat->t_s, arrival_s, systolic);
        BCG_RESULTS_ADD(work->results, "beats", BCG_TEXT(self->name), BCG_REAL(beat->t_s),
                        BCG_TEXT(beat_kinds[self->kind]), BCG_REAL(beat->interval_s),
                        BCG_REAL(60 / beat->interval_s), BCG_REAL(beat->height),
                        BCG_TEXT(breathing_phase(work, beat->t_s)), BCG_REAL(arrival_s),
                        BCG_REAL(1 / arrival_s), BCG_REAL(systolic));
    }
}

static void add_to_median(heart_part *self, const track *ecg, const bcg_run *run)
{
    if (!self->median)
        self->median = bcg_median_beat_new(bcg_source_rate_hz(ecg->source),
                                           (bcg_window){BCG_BEAT_BEFORE_S, BCG_BEAT_AFTER_S});
    double *x = bcg_ecg_without_hum(run->wave);
    bcg_wave clean = {x, run->wave.count, run->wave.rate_hz};
    for (size_t i = 0; i < ecg->marks.count; i++) {
        const mark *beat = &ecg->marks.items[i];
        if (beat->owned && beat->t_s >= run->t_s[0] && beat->t_s <= run->t_s[clean.count - 1])
            bcg_median_beat_add(self->median, clean, bcg_run_place(run, beat->t_s));
    }
    free(x);
}

void heart_take(analysis *work, heart_part *self)
{
    const track *ecg = &work->ecg;
    heart_store_beats(work, ecg, self);
    heart_store_beats(work, &work->pleth, NULL);
    bcg_runs runs = ecg->marks.count ? bcg_source_runs(ecg->source) : (bcg_runs){0};
    for (size_t i = 0; i < runs.count; i++)
        add_to_median(self, ecg, &runs.items[i]);
}

void heart_give_rates(analysis *work, const track *self)
{
    const tally *normal = &self->normal_intervals;
    add_figure(work, self->name, "beats", "Beats", self->heights.count, "");
    add_figure(work, self->name, "heart_rate_min", "Heart rate, minimum",
               60 / fmax(normal->most, self->intervals.mean), "bpm");
    add_figure(work, self->name, "heart_rate_mean", "Heart rate, mean", 60 / self->intervals.mean,
               "bpm");
    add_figure(work, self->name, "heart_rate_max", "Heart rate, maximum",
               60 / fmin(normal->count > 0 ? normal->least : NAN, self->intervals.mean), "bpm");
    add_figure(work, self->name, "sdnn_ms", "SDNN", 1e3 * tally_deviation(normal), "ms");
    add_figure(work, self->name, "rmssd_ms", "RMSSD", 1e3 * sqrt(tally_mean(&self->changes)), "ms");
}

static bool give_beats(analysis *work, const track *self)
{
    if (!self->source)
        return false;
    if (!track_is_usable(self)) {
        add_note(work, self->name, "no usable signal: no beats were found");
        return false;
    }
    heart_give_rates(work, self);
    add_figure(work, self->name, "peak_min", "Smallest peak", self->heights.least, self->unit);
    add_figure(work, self->name, "peak_max", "Largest peak", self->heights.most, self->unit);
    return true;
}

static void give_intervals(analysis *work, bcg_median_beat *median)
{
    const track *ecg = &work->ecg;
    double r_place, rr_s = ecg->intervals.mean;
    bcg_wave beat = bcg_median_beat_result(median, &r_place);
    bcg_ecg_waves waves = {NAN, NAN, NAN, NAN, NAN};
    if (beat.count && ecg->heights.count >= FEWEST_FOR_INTERVALS)
        waves = bcg_ecg_find_waves(beat, r_place, rr_s);
    double qt_ms = 1e3 * (waves.t_end_s - waves.qrs_onset_s);
    add_figure(work, ecg->name, "p_ms", "P duration", 1e3 * (waves.p_end_s - waves.p_onset_s),
               "ms");
    add_figure(work, ecg->name, "pq_ms", "PQ", 1e3 * (waves.qrs_onset_s - waves.p_onset_s), "ms");
    add_figure(work, ecg->name, "qrs_ms", "QRS duration",
               1e3 * (waves.qrs_end_s - waves.qrs_onset_s), "ms");
    add_figure(work, ecg->name, "qt_ms", "QT", qt_ms, "ms");
    add_figure(work, ecg->name, "qtc_ms", "QTc (Bazett)", qt_ms / sqrt(rr_s), "ms");
    add_figure(work, ecg->name, "qtc_fridericia_ms", "QTc (Fridericia)", qt_ms / cbrt(rr_s), "ms");
    if (isnan(waves.p_onset_s))
        add_note(work, ecg->name, "no P wave shows in the median beat");
    if (isnan(qt_ms))
        add_note(work, ecg->name, "no end of the T wave shows in the median beat");
}

static void give_arrivals(analysis *work, const heart_part *self)
{
    const char *name = work->pleth.name;
    add_figure(work, name, "pat_r_ms", "Pulse arrival time from R",
               1e3 * tally_mean(&self->arrivals), "ms");
    add_figure(work, name, "pat_r_sd_ms", "Its standard deviation",
               1e3 * tally_deviation(&self->arrivals), "ms");
    add_figure(work, name, "systolic_mmhg", "Systolic pressure", tally_mean(&self->pressures),
               "mmHg");
    add_figure(work, name, "pressure_trend", "Pressure trend (1 / arrival time)",
               100 * 60 * self->trend_moment / self->times.squares / self->trends.mean, "%/min");
}

void heart_finish(analysis *work, heart_part *self)
{
    if (give_beats(work, &work->ecg))
        give_intervals(work, self->median);
    if (give_beats(work, &work->pleth) && track_is_usable(&work->ecg))
        give_arrivals(work, self);
    else if (work->pleth.source)
        add_note(work, NULL, "no pulse arrival time from R: it needs a usable ECG and pleth");
    if (track_is_usable(&work->pleth) && work->pleth.rises.mean > LONGEST_RISE)
        add_note(work, work->pleth.name,
                 "it falls faster than it rises, so it may be upside down and its times wrong; for "
                 "an eg00352, change \"invert\" in the station file");
}
