/* One BCG channel's figures. The whole session decides its polarity and which wave is J, so that
 * every condition gives the same wave. Each half of the session then decides for itself, and is the
 * second estimate. */
#include <stdlib.h>

#include "bcg_average.h"

#define WINDOW_SHARE 0.85 /* of the usual interval, so that it ends before the next beat */
#define R_LEAD_S 0.1      /* a J wave may seem this much before its R, as when the ECG is late */
#define J_LAG_S 0.6
#define LATEST_J_S 0.32    /* at 60 beats a minute, ejection is over by about 0.36 s */
#define LATEST_J_ROOT 0.38 /* times the root of the interval, for a faster heart */
#define SAME_J_S 0.008     /* a condition whose J is this near the whole's keeps its beats' own */
#define LEAD_SHARE 0.9
#define INVERTED_CHEST 0.5 /* the uprightness below which a fast swing alone proves no chest */
/* The usual ejection time falls with the heart rate, and a narrow valve adds up to about 70 ms. */
#define EJECTION_AT_REST_S 0.31 /* at 60 a minute */
#define EJECTION_SLOPE_S 0.0017 /* for each beat a minute more */
#define EJECTION_LEEWAY_S 0.08

/* By the kind of trigger: the longest window, and where J may lie. A BCG's own trigger may be its
 * I or its K, so J is sought as far as those lie from it. */
static const struct {
    bcg_window window;
    double from_s, to_s, chest_to_s;
} around[] = {[TRACK_ECG] = {{0.1, 0.8}, 0.03, 0.4, 0.18},
              [TRACK_PLETH] = {{0.55, 0.35}, -0.45, 0.03, -0.1},
              [TRACK_BCG] = {{0.25, 0.55}, -0.11, 0.11, 0.08}};

static const figure_kind count_kinds[] = {
    {.name = "averaged_beats", "Beats averaged", ""},
    {.name = "rejected_beats", "Beats left out", ""},
    {.name = "snr_db", "Signal-to-noise ratio of the average", "dB"}};

enum {
    POLARITY,
    IJ,
    R_TO_J,
    R_TO_AO,
    R_TO_AC,
    EJECTION,
    PAT_I
};

/* Neighbouring peaks are at least 30 ms apart, and breathing moves one by a few ms. */
static const figure_kind wave_kinds[] = {
    [POLARITY] = {.name = "polarity", "Polarity (-1: it was turned over)", "", 1},
    [IJ] = {.name = "ij_amplitude", "I-to-J amplitude", .share = 0.3},
    [R_TO_J] = {"r_to_j_ms", "R-to-J", "ms", 12, .timed = true},
    [R_TO_AO] = {"r_to_ao_ms", "R to aortic opening", "ms", 12, .timed = true},
    [R_TO_AC] = {"r_to_ac_ms", "R to aortic closing", "ms", 18, .timed = true},
    [EJECTION] = {"ejection_ms", "Ejection time", "ms", 18, .timed = true},
    [PAT_I] = {"pat_i_ms", "Pulse arrival time from I", "ms", 25, .timed = true}};

static const figure_kind extreme_kinds[] = {{.name = "max", "Maximum above 10 Hz"},
                                            {.name = "min", "Minimum above 10 Hz"}};

static const figure_kind agreement_kinds[] = {
    {"interval_error_ms", "Mean interval error against the ECG", "ms", .timed = true},
    {.name = "coverage", "Share of the ECG's intervals found", "%"}};

typedef struct {
    triggered cuts;
    bcg_complex_search search;
    averaging whole;
    bcg_complex usual; /* the whole session's */
    track breathing[2];
} ballisto;

bcg_window ballisto_window(const analysis *work, const track *trigger)
{
    double interval_s = interval_tally(trigger->beats).mean, room_s = WINDOW_SHARE * interval_s;
    bcg_window window = work->settings.window, longest = around[trigger->kind].window;
    double lead_s = around[TRACK_ECG].window.before_s;
    if (isnan(window.before_s))
        window.before_s = fmin(longest.before_s, interval_s);
    if (isnan(window.after_s))
        window.after_s = fmin(longest.after_s, room_s - longest.before_s + lead_s);
    window.after_s =
        isnan(work->settings.window.after_s) ? fmax(lead_s, window.after_s) : window.after_s;
    return window;
}

static bcg_complex_search first_search(const triggered *cuts)
{
    const analysis *work = cuts->work;
    track_kind kind = cuts->trigger->kind;
    double interval_s = interval_tally(cuts->trigger->beats).mean;
    return (bcg_complex_search){
        .from_s = fmax(around[kind].from_s,
                       around[kind].to_s - (kind == TRACK_PLETH ? 0.9 * interval_s : INFINITY)),
        .to_s = around[kind].to_s,
        .chest_to_s = around[kind].chest_to_s,
        .interval_s = interval_s,
        .near_s = chosen_j_s(work, cuts->bcg),
        .polarity = work->settings.invert                                        ? -1
                    : work->settings.upright || cuts->bcg->channel->polarity_set ? 1
                                                                                 : 0};
}

/* The same J as the whole session's, wherever it has moved to. */
static bcg_complex follow(const ballisto *self, const bcg_averaged *averaged)
{
    bcg_averaged whole = bcg_average_result(self->whole.averages[AVERAGE_ALL]);
    bcg_complex_search search = self->search;
    search.polarity = self->usual.polarity;
    search.near_s =
        self->usual.time_s[BCG_WAVE_J] +
        bcg_complex_lag_s(&self->usual, &whole, averaged->mean, (double)averaged->trigger);
    return bcg_complex_find(averaged, search);
}

static void store_average(const ballisto *self, const scope *over, const char *phase,
                          const bcg_averaged *averaged, const bcg_complex *waves)
{
    static const char *const names[BCG_WAVES] = {"H", "I", "J", "K", "L", "M", "N", "AO", "AC"};
    bcg_results *results = self->cuts.work->results;
    bcg_cell channel = BCG_TEXT(self->cuts.bcg->name);
    for (size_t i = 0; averaged->beats > 1 && i < averaged->mean.count; i++)
        STORE_SCOPED(results, over->condition, "averages", channel, BCG_TEXT(phase),
                     BCG_REAL(((double)i - (double)averaged->trigger) / averaged->mean.rate_hz),
                     BCG_REAL(self->usual.polarity * averaged->mean.x[i]),
                     BCG_REAL(averaged->spread[i]), BCG_INTEGER(averaged->beats),
                     BCG_REAL(averaged->snr_db));
    for (int wave = 0; wave < BCG_WAVES; wave++)
        if (!isnan(waves->time_s[wave]))
            STORE_SCOPED(results, over->condition, "waves", channel, BCG_TEXT(phase),
                         BCG_TEXT(names[wave]), BCG_REAL(waves->time_s[wave]),
                         BCG_REAL(waves->amplitude[wave]));
}

/* The means of the beats' own times are moved by as much as `waves` lie from `own`. */
static void fill(const ballisto *self, const bcg_complex *waves, const bcg_complex *own,
                 const beat_times *times, double *values)
{
    const double *t_s = waves->time_s;
    double from_r = self->cuts.trigger->kind == TRACK_ECG ? 1e3 : NAN;
    values[POLARITY] = isnan(t_s[BCG_WAVE_J]) ? NAN : (double)waves->polarity;
    values[IJ] = waves->amplitude[BCG_WAVE_J] - waves->amplitude[BCG_WAVE_I];
    values[R_TO_J] = times->r_to_j.mean + 1e3 * (t_s[BCG_WAVE_J] - own->time_s[BCG_WAVE_J]);
    values[R_TO_AO] = from_r * t_s[BCG_WAVE_AO];
    values[R_TO_AC] = from_r * t_s[BCG_WAVE_AC];
    values[EJECTION] = 1e3 * (t_s[BCG_WAVE_AC] - t_s[BCG_WAVE_AO]);
    values[PAT_I] = times->i_to_pulse.mean - 1e3 * (t_s[BCG_WAVE_I] - own->time_s[BCG_WAVE_I]);
}

static void add_caveats(const ballisto *self, const bcg_complex *waves, double interval_s,
                        evidence *basis)
{
    const bcg_complex *usual = &self->usual;
    bool chest = usual->chest, on_r = self->cuts.trigger->kind == TRACK_ECG;
    bool unsure = !self->search.polarity && isnan(usual->time_s[BCG_WAVE_AC]) &&
                  usual->uprightness < (chest ? INVERTED_CHEST : BCG_COMPLEX_UPRIGHT);
    if (chest && !self->search.polarity && !unsure)
        basis->caveats[POLARITY] =
            "a chest sensor's shape does not show which way is up, so it was taken as it is";
    double due_s = EJECTION_AT_REST_S - EJECTION_SLOPE_S * (60 / interval_s - 60);
    if (fabs(waves->time_s[BCG_WAVE_AC] - waves->time_s[BCG_WAVE_AO] - due_s) > EJECTION_LEEWAY_S)
        basis->caveats[R_TO_AC] = basis->caveats[EJECTION] =
            "few hearts eject for such a time at this rate, so another wave may have been taken";
    if (!isnan(self->search.near_s))
        return;
    if (unsure)
        basis->caveat = "the shape leaves open which way is up, and so which wave is J";
    if (on_r && waves->time_s[BCG_WAVE_J] > fmin(LATEST_J_S, LATEST_J_ROOT * sqrt(interval_s)))
        basis->caveat = "J comes so late that it may be a wave of diastole";
    if (on_r && usual->lead_share > LEAD_SHARE)
        basis->caveat = "the BCG swings as far before R as after it, so one of the channels is "
                        "probably delayed";
}

static void give_waves(const ballisto *self, const scope *over, const averaging *made,
                       const bcg_complex *waves, const beat_times *times)
{
    const analysis *work = self->cuts.work;
    const track *bcg = self->cuts.bcg;
    evidence basis = pair_evidence(bcg, work->ecg.usable ? &work->ecg : bcg, times->covered_s);
    double values[FAMILY_MAX];
    fill(self, waves, waves, times, values);
    evidence_add(&basis, "the averaged beat")[R_TO_J] =
        self->cuts.trigger->kind == TRACK_ECG ? 1e3 * waves->time_s[BCG_WAVE_J] : NAN;
    for (int half = 0; half < 2; half++) {
        bcg_averaged averaged = bcg_average_result(made->averages[AVERAGE_HALVES + half]);
        bcg_complex own =
            over->condition ? follow(self, &averaged) : bcg_complex_find(&averaged, self->search);
        fill(self, &own, waves, times, evidence_add(&basis, half_names[half]));
    }
    bcg_beats beats = beats_within(self->cuts.trigger->beats, over->time);
    add_caveats(self, waves, interval_tally(beats).mean, &basis);
    free(beats.items);
    if (waves->chest && isnan(values[EJECTION]))
        give_note(over, bcg->name, "no valve times: the beat's second complex does not show");
    double arrival_ms = values[PAT_I];
    values[PAT_I] = NAN;
    give_figures(over, &basis, wave_kinds, BCG_COUNT(wave_kinds), values);
    if (!work->pleth.usable)
        return;
    for (int i = 0; i <= PAT_I; i++)
        values[i] = i == PAT_I ? arrival_ms : NAN;
    basis.timing_error_s = pair_evidence(bcg, &work->pleth, 0).timing_error_s;
    basis.covered_s *= fmin(1, times->i_to_pulse.count / times->r_to_j.count);
    basis.caveats[PAT_I] = work->pleth_inverted ? PLETH_INVERTED : NULL;
    give_figures(over, &basis, wave_kinds, BCG_COUNT(wave_kinds), values);
}

static bool give_average(const ballisto *self, const scope *over, const averaging *made)
{
    bcg_averaged all = bcg_average_result(made->averages[AVERAGE_ALL]);
    bcg_complex waves = over->condition ? follow(self, &all) : self->usual;
    store_average(self, over, "all", &all, &waves);
    for (int phase = PHASE_IN; phase < PHASES; phase++) {
        bcg_averaged averaged = bcg_average_result(made->averages[phase]);
        bcg_complex own = follow(self, &averaged);
        store_average(self, over, phase_names[phase], &averaged, &own);
    }
    bool moved = fabs(waves.time_s[BCG_WAVE_J] - self->usual.time_s[BCG_WAVE_J]) > SAME_J_S;
    if ((!over->condition || moved) && !beat_waves_find(&self->cuts, over, &all, &waves))
        return false;
    beat_times times = beat_times_within(&self->cuts, over->time);
    if (all.stands_out) {
        evidence basis = track_evidence(self->cuts.bcg, made->covered_s);
        give_figures(over, &basis, count_kinds, BCG_COUNT(count_kinds),
                     (double[]){(double)all.beats, made->rejected, all.snr_db});
        give_waves(self, over, made, &waves, &times);
    }
    return true;
}

static void give_own_beats(const analysis *work, const scope *over, const track *bcg)
{
    heart_give_rates(work, over, bcg);
    if (!work->ecg.usable)
        return;
    bcg_beats own = beats_within(bcg->beats, over->time),
              r_peaks = beats_within(work->ecg.beats, over->time);
    tally errors = NO_TALLY, intervals = interval_tally(r_peaks);
    for (const bcg_beat *beat = own.items; beat < own.items + own.count; beat++) {
        size_t r = bcg_beats_before(r_peaks, beat->t_s + R_LEAD_S);
        if (r && beat->t_s - r_peaks.items[r - 1].t_s < J_LAG_S)
            tally_add(&errors, fabs(beat->interval_s - r_peaks.items[r - 1].interval_s));
    }
    evidence basis = pair_evidence(bcg, &work->ecg, intervals.sum);
    give_figures(over, &basis, agreement_kinds, BCG_COUNT(agreement_kinds),
                 (double[]){1e3 * errors.mean, 100 * errors.count / intervals.count});
    free(r_peaks.items);
    free(own.items);
}

static bool give_scope(const ballisto *self, const scope *over, const averaging *made)
{
    const analysis *work = self->cuts.work;
    const track *bcg = self->cuts.bcg;
    if (self->cuts.possible && !give_average(self, over, made))
        return false;
    bcg_averaged all = self->cuts.possible ? bcg_average_result(self->whole.averages[AVERAGE_ALL])
                                           : (bcg_averaged){0};
    if (!all.stands_out && !bcg->usable) {
        give_note(over, bcg->name, "no usable signal: no BCG stands out of the noise");
        return true;
    }
    if (!self->cuts.possible)
        give_note(over, bcg->name, "no average: its trigger has no usable signal");
    else if (!all.stands_out)
        give_note(over, bcg->name, "the average of %zu beats does not stand out of its noise",
                  all.beats);
    evidence basis = track_evidence(bcg, made->loaded_s);
    tally extremes = made->extremes;
    bool inverted = self->usual.polarity < 0;
    give_figures(over, &basis, extreme_kinds, BCG_COUNT(extreme_kinds),
                 (double[]){inverted ? -extremes.least : extremes.most,
                            inverted ? -extremes.most : extremes.least});
    if (bcg->usable)
        give_own_beats(work, over, bcg);
    else
        give_note(over, bcg->name, "no beats could be found in the BCG alone");
    breathing_give_from_bcg(over, self->breathing);
    return spectra_give_bandwidth(work, over, bcg, &basis);
}

bool ballisto_give(const analysis *work, const track *bcg)
{
    const track *trigger = work->trigger ? work->trigger : bcg;
    ballisto self = {.cuts = {work, bcg, trigger, ballisto_window(work, trigger),
                              trigger->usable && bcg_source_rate_hz(bcg->source) > 0,
                              bcg_alloc(trigger->beats.count, sizeof(trigger_state))}};
    self.search = first_search(&self.cuts);
    bool good = averaging_run(&self.cuts, &work->whole, &self.whole);
    if (self.cuts.possible) {
        bcg_averaged all = bcg_average_result(self.whole.averages[AVERAGE_ALL]);
        self.usual = bcg_complex_find(&all, self.search);
    }
    if (good && bcg->usable && !work->resp.usable) {
        good = breathing_from_bcg(work, bcg, self.breathing);
        breathing_store(work, &self.breathing[0]);
    }
    good = good && give_scope(&self, &work->whole, &self.whole);
    for (size_t i = 0; good && i < work->conditions.count; i++) {
        averaging made;
        good = averaging_run(&self.cuts, &work->conditions.items[i], &made) &&
               give_scope(&self, &work->conditions.items[i], &made);
        averaging_free(&made);
    }
    averaging_free(&self.whole);
    track_close(&self.breathing[0]);
    track_close(&self.breathing[1]);
    free(self.cuts.states);
    return good;
}
