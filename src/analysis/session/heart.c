/* Beats: their rate and its variability, and the pulse's arrival time. */
#include <stdlib.h>
#include <string.h>

#include "analysis/hrv/hrv.h"
#include "parts.h"

#define LONGEST_RISE 0.6 /* of its interval; a pulse rises faster than it falls */
#define STRICTER 0.75
#define LOOSER 1.3
#define SPOILED_SHARE 0.02 /* of the beats; a few electrode clicks stay under it */
#define FEWEST_SPOILED 5.0
#define HALVED 0.6     /* of the mean rate */
#define IRREGULAR 0.12 /* the median change between intervals; breathing stays well under it */
#define SLOWEST_ARRIVAL_S 0.55 /* at the finger, with a wide margin */
/* Of arrival times. Breathing moves them by 10 ms, and pulses paired by chance by 60 to 90. */
#define SCATTER_S 0.05

const char *const label_names[] = {
    [BCG_BEAT_NORMAL] = "normal", [BCG_BEAT_ECTOPIC] = "ectopic", [BCG_BEAT_ARTEFACT] = "artefact"};

enum { /* places in the tables below */
    ECTOPIC = 1,
    LEAST_RATE = 2,
    MOST_RATE = 4,
    SDNN = 0
};

static const figure_kind rate_kinds[] = {
    {.name = "beats", "Beats", ""},
    {.name = "ectopic_beats", "Ectopic beats", "", 3, 0.5},
    {"heart_rate_min", "Heart rate, minimum", "bpm", .share = 0.15, .timed = true},
    {"heart_rate_mean", "Heart rate, mean", "bpm", .share = 0.05, .timed = true},
    {"heart_rate_max", "Heart rate, maximum", "bpm", .share = 0.15, .timed = true}};

/* The tolerances are a little under the error that would matter in a study: a fifth, or 5 ms. */
static const figure_kind variability_kinds[] = {{"sdnn_ms", "SDNN", "ms", 5, 0.2, 20, true},
                                                {"rmssd_ms", "RMSSD", "ms", 4, 0.18, 10, true},
                                                {"pnn50", "pNN50", "%", 5, 0.2, 20, true},
                                                {"sd1_ms", "Poincare SD1", "ms", 3, 0.18, 10, true},
                                                {"sd2_ms", "Poincare SD2", "ms", 7, 0.2, 20, true}};

/* The usual advice is about one minute for HF and two for LF. */
static const figure_kind band_kinds[] = {{"lf_ms2", "LF power", "ms2", 50, 0.4, 115, true},
                                         {"hf_ms2", "HF power", "ms2", 50, 0.4, 55, true},
                                         {"lf_hf", "LF / HF", "", 0.2, 0.4, 115, true}};

static const figure_kind peak_kinds[] = {{.name = "peak_min", "Smallest peak"},
                                         {.name = "peak_max", "Largest peak"}};

static const figure_kind arrival_kinds[] = {
    {"pat_r_ms", "Pulse arrival time from R", "ms", 25, .timed = true},
    {"pat_r_sd_ms", "Its standard deviation", "ms", .timed = true},
    {"systolic_mmhg", "Systolic pressure", "mmHg", 8, .timed = true},
    {"pressure_trend", "Pressure trend (1 / arrival time)", "%/min", .shortest_s = 20,
     .timed = true}};

static double systolic_mmhg(const analysis *work, double arrival_s)
{
    return work->settings.slope * work->settings.arm_m / arrival_s + work->settings.offset_mmhg;
}

void heart_store_beats(const analysis *work, const track *self)
{
    for (size_t i = 0; i < self->beats.count; i++) {
        const bcg_beat *beat = &self->beats.items[i];
        double arrival_s = self == &work->ecg ? work->arrivals_s[i] : NAN;
        BCG_RESULTS_ADD(work->results, "beats", BCG_TEXT(self->name), BCG_REAL(beat->t_s),
                        BCG_TEXT(track_kind_names[self->kind]), BCG_REAL(beat->interval_s),
                        BCG_REAL(60 / beat->interval_s), BCG_REAL(beat->height),
                        BCG_TEXT(phase_names[breathing_phase(work, beat->t_s)]),
                        BCG_REAL(arrival_s), BCG_REAL(1 / arrival_s),
                        BCG_REAL(systolic_mmhg(work, arrival_s)),
                        BCG_TEXT(label_names[beat->label]));
    }
}

enum {
    RATES,
    VARIABILITY,
    BANDS,
    FAMILIES
};

typedef struct {
    double values[FAMILIES][FAMILY_MAX], covered_s[FAMILIES];
    bcg_hrv hrv;
} rhythm;

static rhythm measure_rhythm(bcg_beats beats)
{
    bcg_hrv hrv = bcg_hrv_measure(beats);
    bcg_hrv_bands bands = bcg_hrv_measure_bands(beats);
    double ectopic = 0;
    for (size_t i = 0; i < beats.count; i++)
        ectopic += beats.items[i].label == BCG_BEAT_ECTOPIC;
    return (rhythm){{{(double)beats.count, ectopic, hrv.least_bpm, hrv.mean_bpm, hrv.most_bpm},
                     {hrv.sdnn_ms, hrv.rmssd_ms, hrv.pnn50, hrv.sd1_ms, hrv.sd2_ms},
                     {bands.lf_ms2, bands.hf_ms2, bands.lf_ms2 / bands.hf_ms2}},
                    {hrv.all_s, hrv.normal_s, fmin(bands.covered_s, hrv.normal_s)},
                    hrv};
}

/* Returns its rates, so that one may be withdrawn. */
static double *add_rhythm(evidence basis[FAMILIES], const char *source, bcg_beats beats)
{
    rhythm other = measure_rhythm(beats);
    double *values = NULL;
    for (int family = FAMILIES; family-- > RATES;)
        values = memcpy(evidence_add(&basis[family], source), other.values[family],
                        sizeof other.values[family]);
    return values;
}

/* Leaving out what noise spoils also leaves out any pause or early beat that it hides. That cannot
 * matter for a stray spike, or if the spoiled beats keep the rhythm. Changes the labels. */
static void add_spoiled(evidence *basis, bcg_beats beats)
{
    double spoiled = 0;
    for (bcg_beat *beat = beats.items; beat < beats.items + beats.count; beat++) {
        if (beat->spoiled && !beat->pinned && beat->label == BCG_BEAT_ARTEFACT) {
            beat->label = BCG_BEAT_NORMAL;
            spoiled++;
        }
    }
    if (spoiled < fmax(FEWEST_SPOILED, SPOILED_SHARE * (double)beats.count))
        return;
    rhythm other = measure_rhythm(beats);
    memcpy(evidence_add(basis, "noise hides part of the rhythm, and counting the beats in it"),
           other.values[VARIABILITY], sizeof other.values[VARIABILITY]);
}

/* A BCG's beats are found by their rhythm, so the ones that it misses leave no gap. */
static const char *sign_of_missed_beats(const bcg_hrv *hrv)
{
    if (hrv->irregularity > IRREGULAR)
        return "the rhythm is very irregular, and a BCG then misses early beats";
    return hrv->least_bpm < HALVED * hrv->mean_bpm
               ? "the rate falls to about half, as it does when every second beat is missed"
               : NULL;
}

void heart_give_rates(const analysis *work, const scope *over, const track *self)
{
    bcg_beats beats = beats_within(self->beats, over->time);
    rhythm own = measure_rhythm(beats);
    evidence basis[FAMILIES];
    for (int family = 0; family < FAMILIES; family++)
        basis[family] = track_evidence(self, own.covered_s[family]);
    double *lasting =
        evidence_add(&basis[RATES], "it rests on one interval, and the median of three in a row");
    lasting[LEAST_RATE] = own.hrv.lasting_least_bpm;
    lasting[MOST_RATE] = own.hrv.lasting_most_bpm;
    evidence_add(&basis[VARIABILITY], "leaving out the most extreme 3 % of the intervals")[SDNN] =
        own.hrv.trimmed_sdnn_ms;
    add_spoiled(&basis[VARIABILITY], beats);
    bcg_beats_label(beats, STRICTER); /* which is bound to find more ectopic beats */
    add_rhythm(basis, "a stricter choice of normal beats", beats)[ECTOPIC] = NAN;
    bcg_beats_label(beats, LOOSER);
    add_rhythm(basis, "a looser choice of normal beats", beats);
    free(beats.items);
    beats = beats_within(work->ecg.beats, over->time);
    if (self != &work->ecg && interval_tally(beats).sum > 0.9 * own.hrv.all_s)
        add_rhythm(basis, "the ECG", beats);
    else
        for (int family = 0; self->kind == TRACK_BCG && family < FAMILIES; family++)
            basis[family].caveat = sign_of_missed_beats(&own.hrv);
    free(beats.items);
    give_figures(over, &basis[RATES], rate_kinds, BCG_COUNT(rate_kinds), own.values[RATES]);
    give_figures(over, &basis[VARIABILITY], variability_kinds, BCG_COUNT(variability_kinds),
                 own.values[VARIABILITY]);
    give_figures(over, &basis[BANDS], band_kinds, BCG_COUNT(band_kinds), own.values[BANDS]);
    if (own.hrv.irregularity > IRREGULAR)
        give_note(over, self->name,
                  "the rhythm is very irregular, so its variability may not be the sinus node's");
}

static bool give_beats(const analysis *work, const scope *over, const track *self)
{
    if (self->channel && !self->usable)
        give_note(over, self->name, "no usable signal: no beats were found");
    if (!self->usable)
        return false;
    heart_give_rates(work, over, self);
    bcg_beats beats = beats_within(self->beats, over->time);
    tally heights = NO_TALLY;
    for (size_t i = 0; i < beats.count; i++)
        tally_add(&heights,
                  beats.items[i].label == BCG_BEAT_NORMAL ? fabs(beats.items[i].height) : NAN);
    evidence basis = track_evidence(self, interval_tally(beats).sum);
    give_figures(over, &basis, peak_kinds, BCG_COUNT(peak_kinds),
                 (double[]){heights.least, heights.most});
    free(beats.items);
    return true;
}

/* Of the normal beats. Returns the time that they cover. */
static double measure_arrivals(const analysis *work, stretches time, double *values)
{
    tally arrivals = NO_TALLY, pressures = NO_TALLY, times = NO_TALLY, trends = NO_TALLY,
          covered = NO_TALLY;
    double moment = 0;
    bcg_beats beats = work->ecg.beats;
    for (const stretch *one = time.items; one < time.items + time.count; one++) {
        for (size_t i = bcg_beats_before(beats, one->from_s);
             i < beats.count && beats.items[i].t_s < one->to_s; i++) {
            double arrival_s = work->arrivals_s[i], t_s = beats.items[i].t_s;
            if (isnan(arrival_s) || beats.items[i].label != BCG_BEAT_NORMAL)
                continue;
            double from_mean_s = times.count > 0 ? t_s - times.mean : 0;
            tally_add(&times, t_s);
            tally_add(&trends, 1 / arrival_s);
            moment += from_mean_s * (1 / arrival_s - trends.mean);
            tally_add(&arrivals, 1e3 * arrival_s);
            tally_add(&pressures, systolic_mmhg(work, arrival_s));
            tally_add(&covered, beats.items[i].interval_s);
        }
    }
    values[0] = arrivals.mean;
    values[1] = tally_deviation(&arrivals);
    values[2] = pressures.mean;
    values[3] = 100 * 60 * moment / times.squares / trends.mean;
    return covered.sum;
}

bool pleth_seems_inverted(const analysis *work)
{
    tally rises = NO_TALLY;
    for (size_t i = 0; i < work->pleth.beats.count; i++)
        tally_add(&rises,
                  work->pleth.beats.items[i].rise_s / work->pleth.beats.items[i].interval_s);
    return rises.mean > LONGEST_RISE;
}

static void give_arrivals(const analysis *work, const scope *over)
{
    double values[FAMILY_MAX];
    evidence basis =
        pair_evidence(&work->pleth, &work->ecg, measure_arrivals(work, over->time, values));
    for (int half = 0; half < 2; half++) {
        stretches time = stretches_half(over->time, half);
        measure_arrivals(work, time, evidence_add(&basis, half_names[half]));
        free(time.items);
    }
    if (values[1] > 1e3 * SCATTER_S)
        basis.caveat = "the pulses follow the R peaks too loosely to be paired with certainty";
    if (work->pleth_inverted)
        basis.caveat = PLETH_INVERTED;
    give_figures(over, &basis, arrival_kinds, BCG_COUNT(arrival_kinds), values);
    if (values[0] > 1e3 * SLOWEST_ARRIVAL_S)
        give_note(over, work->pleth.name,
                  "the pulse arrives later than a body's does, so the device probably delays it: "
                  "only changes in the arrival time have a meaning");
}

bool heart_give(const analysis *work, const scope *over)
{
    if (give_beats(work, over, &work->ecg) && !intervals_give(work, over))
        return false;
    if (give_beats(work, over, &work->pleth) && work->ecg.usable)
        give_arrivals(work, over);
    else if (work->pleth.channel)
        give_note(over, NULL, "no pulse arrival time from R: it needs a usable ECG and pleth");
    if (work->pleth_inverted)
        give_note(over, work->pleth.name,
                  "it falls faster than it rises, so it may be upside down and its times wrong; "
                  "turn it over with bcg edit --channel --invert");
    return true;
}
