/* One BCG channel: its average on the trigger, each beat's I and J, its extremes, and how well its
 * own beats agree with the ECG's. A beat's I and J are sought near those of the average so far. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/analysis/filter.h"
#include "parts.h"

#define ABOVE_BREATHING_HZ 0.7
#define BELOW_NOISE_HZ 60.0
#define EXTREMES_ABOVE_HZ 10.0
#define R_LEAD_S 0.1 /* a J wave may seem this much before its R, as when the ECG is late */
#define J_LAG_S 0.6
#define TRIGGER_FLAW_S 0.06

enum {
    ALL,
    INSPIRATION,
    EXPIRATION,
    PHASES
};

static const char *const phase_names[PHASES] = {"all", PHASE_IN, PHASE_OUT};

typedef struct {
    const mark *trigger;
    const char *phase, *rejected;
    const bcg_run *run;
    double place;
} cut;

struct ballisto_part {
    const track *bcg;
    bcg_average *averages[PHASES]; /* NULL without a trigger */
    bcg_movement movement;
    BCG_ARRAY(cut) cuts;
    BCG_ARRAY(double *) filtered; /* one for each run */
    tally values, r_to_j, arrivals, errors;
    size_t rejected;
};

ballisto_part *ballisto_new(const analysis *work, const track *bcg)
{
    ballisto_part *self = bcg_alloc(1, sizeof *self);
    self->bcg = bcg;
    double rate_hz = bcg_source_rate_hz(bcg->source);
    for (int phase = 0; phase < PHASES && rate_hz > 0 && work->usual_interval_s > 0; phase++)
        self->averages[phase] = bcg_average_new(rate_hz, work->settings.window);
    return self;
}

void ballisto_free(ballisto_part *self)
{
    for (int phase = 0; phase < PHASES && self->averages[phase]; phase++)
        bcg_average_free(self->averages[phase]);
    free(self->filtered.items);
    free(self->cuts.items);
    free(self);
}

static bcg_complex find_waves(const analysis *work, const bcg_averaged *averaged)
{
    if (work->on_r)
        return bcg_complex_find(averaged, BCG_J_FROM_R_S, BCG_J_TO_R_S);
    double from_s = fmax(BCG_J_FROM_PLETH_S, BCG_J_TO_PLETH_S - 0.9 * work->usual_interval_s);
    return bcg_complex_find(averaged, from_s, BCG_J_TO_PLETH_S);
}

static void make_cuts(const analysis *work, ballisto_part *self)
{
    const track *triggers = work->on_r ? &work->ecg : &work->pleth;
    bcg_window window = work->settings.window;
    self->cuts.count = 0;
    for (size_t i = 0; i < triggers->marks.count; i++) {
        const mark *trigger = &triggers->marks.items[i];
        double from_s = trigger->t_s - window.before_s, to_s = trigger->t_s + window.after_s;
        double edge_s = 3 / bcg_source_rate_hz(self->bcg->source) + TRIGGER_FLAW_S;
        if (!trigger->owned || from_s - edge_s < work->settings.from_s ||
            to_s + edge_s > work->settings.to_s)
            continue;
        cut next = {trigger, breathing_phase(work, trigger->t_s),
                    bcg_source_flaw(self->bcg->source, from_s, to_s),
                    bcg_source_run_at(self->bcg->source, trigger->t_s), NAN};
        /* A clipped R peak still marks its time. */
        const char *flaw = bcg_source_flaw(triggers->source, trigger->t_s - TRIGGER_FLAW_S,
                                           trigger->t_s + TRIGGER_FLAW_S);
        const char *later = bcg_source_flaw(triggers->source, from_s, to_s);
        if (later && strcmp(later, "lead-off") == 0)
            flaw = later;
        if (flaw && strcmp(flaw, "clipping") != 0)
            next.rejected = flaw;
        if (next.run)
            next.place = bcg_run_place(next.run, trigger->t_s);
        BCG_PUSH(self->cuts, next);
    }
}

static void average_run(const analysis *work, ballisto_part *self, const bcg_run *run,
                        bcg_wave wave)
{
    BCG_ARRAY(cut *) own = {0};
    BCG_ARRAY(double) places = {0};
    for (size_t i = 0; i < self->cuts.count; i++) {
        if (self->cuts.items[i].run == run) {
            BCG_PUSH(own, &self->cuts.items[i]);
            BCG_PUSH(places, self->cuts.items[i].place);
        }
    }
    bool *moved = bcg_alloc(own.count, sizeof *moved);
    if (own.count)
        bcg_movement_find(&self->movement, wave, work->settings.window, places.items, own.count,
                          moved);
    for (size_t i = 0; i < own.count; i++) {
        cut *beat = own.items[i];
        if (!beat->rejected && moved[i])
            beat->rejected = "movement";
        if (!beat->rejected && !bcg_average_add(self->averages[ALL], wave, beat->place))
            beat->rejected = "loss";
        if (!beat->rejected && beat->phase)
            bcg_average_add(
                self->averages[strcmp(beat->phase, PHASE_IN) == 0 ? INSPIRATION : EXPIRATION], wave,
                beat->place);
    }
    free(moved);
    free(places.items);
    free(own.items);
}

static void store_cut(analysis *work, ballisto_part *self, const cut *beat,
                      const bcg_complex *usual)
{
    double t_s = beat->trigger->t_s, i_s = NAN, j_s = NAN, j_amplitude = NAN;
    if (beat->run && !beat->rejected) {
        bcg_wave wave = beat->run->wave;
        wave.x = self->filtered.items[beat->run - bcg_source_runs(self->bcg->source).items];
        i_s = bcg_complex_in_beat(usual, BCG_WAVE_I, wave, beat->place, NULL);
        j_s = bcg_complex_in_beat(usual, BCG_WAVE_J, wave, beat->place, &j_amplitude);
    }
    bool on_r = work->on_r;
    const mark *pulse = on_r ? heart_pulse_of(work, beat->trigger) : beat->trigger;
    const mark *r = on_r ? beat->trigger : track_last(&work->ecg, t_s + j_s);
    double r_to_j_s = r && t_s + j_s - r->t_s < J_LAG_S ? t_s + j_s - r->t_s : NAN;
    double arrival_s = pulse ? pulse->t_s - (t_s + i_s) : NAN;
    tally_add(&self->r_to_j, r_to_j_s);
    tally_add(&self->arrivals, arrival_s);
    self->rejected += beat->rejected != NULL;
    BCG_RESULTS_ADD(work->results, "triggers", BCG_TEXT(self->bcg->name), BCG_REAL(t_s),
                    BCG_TEXT(beat->phase), BCG_TEXT(beat->rejected), BCG_REAL(t_s + i_s),
                    BCG_REAL(t_s + j_s), BCG_REAL(isnan(j_s) ? NAN : j_amplitude),
                    BCG_REAL(r_to_j_s), BCG_REAL(arrival_s));
}

static void average_piece(analysis *work, ballisto_part *self, bcg_runs runs)
{
    make_cuts(work, self);
    for (size_t i = 0; i < runs.count; i++) {
        bcg_wave wave = runs.items[i].wave;
        double *x = bcg_wave_copy(wave);
        BCG_PUSH(self->filtered, x);
        bcg_filter_band(x, wave.count, wave.rate_hz, ABOVE_BREATHING_HZ, BELOW_NOISE_HZ);
        wave.x = x;
        average_run(work, self, &runs.items[i], wave);
    }
    bcg_averaged so_far = bcg_average_result(self->averages[ALL]);
    bcg_complex usual = find_waves(work, &so_far);
    for (size_t i = 0; i < self->cuts.count; i++)
        store_cut(work, self, &self->cuts.items[i], &usual);
    while (self->filtered.count)
        free(self->filtered.items[--self->filtered.count]);
}

static void take_extremes(ballisto_part *self, const bcg_run *run, const piece *part)
{
    double *x = bcg_wave_copy(run->wave);
    bcg_filter_band(x, run->wave.count, run->wave.rate_hz, EXTREMES_ABOVE_HZ, 0);
    for (size_t i = 0; i < run->wave.count && run->wave.rate_hz > 4 * EXTREMES_ABOVE_HZ; i++)
        if (run->t_s[i] >= part->from_s && run->t_s[i] < part->to_s &&
            (x[i] > self->values.most || x[i] < self->values.least))
            tally_add(&self->values, x[i]);
    free(x);
}

void ballisto_take(analysis *work, ballisto_part *self, const piece *part)
{
    const track *bcg = self->bcg;
    bcg_runs runs = bcg_source_runs(bcg->source);
    heart_store_beats(work, bcg, NULL);
    for (size_t i = 0; i < bcg->marks.count; i++) {
        const mark *beat = &bcg->marks.items[i];
        const mark *r = track_last(&work->ecg, beat->t_s + R_LEAD_S);
        if (beat->owned && r && beat->t_s - r->t_s < J_LAG_S)
            tally_add(&self->errors, fabs(beat->interval_s - r->interval_s));
    }
    for (size_t i = 0; i < runs.count; i++)
        take_extremes(self, &runs.items[i], part);
    if (self->averages[ALL])
        average_piece(work, self, runs);
}

static void store_average(analysis *work, const ballisto_part *self, int phase)
{
    bcg_averaged averaged = bcg_average_result(self->averages[phase]);
    bcg_cell channel = BCG_TEXT(self->bcg->name), name = BCG_TEXT(phase_names[phase]);
    for (size_t i = 0; averaged.beats > 1 && i < averaged.mean.count; i++)
        BCG_RESULTS_ADD(work->results, "averages", channel, name,
                        BCG_REAL(((double)i - (double)averaged.trigger) / averaged.mean.rate_hz),
                        BCG_REAL(averaged.mean.x[i]), BCG_REAL(averaged.spread[i]),
                        BCG_INTEGER(averaged.beats), BCG_REAL(averaged.snr_db));
    bcg_complex waves = find_waves(work, &averaged);
    for (int wave = 0; wave < BCG_WAVES; wave++) {
        char letter[] = {BCG_WAVE_LETTERS[wave], '\0'};
        if (!isnan(waves.time_s[wave]))
            BCG_RESULTS_ADD(work->results, "waves", channel, name, BCG_TEXT(letter),
                            BCG_REAL(waves.time_s[wave]), BCG_REAL(waves.amplitude[wave]));
    }
}

static void give_average(analysis *work, const ballisto_part *self, const bcg_averaged *all)
{
    const char *name = self->bcg->name;
    bcg_complex waves = find_waves(work, all);
    add_figure(work, name, "averaged_beats", "Beats averaged", (double)all->beats, "");
    add_figure(work, name, "rejected_beats", "Beats left out", (double)self->rejected, "");
    add_figure(work, name, "snr_db", "Signal-to-noise ratio of the average", all->snr_db, "dB");
    add_figure(work, name, "ij_amplitude", "I-to-J amplitude",
               waves.amplitude[BCG_WAVE_J] - waves.amplitude[BCG_WAVE_I], self->bcg->unit);
    add_figure(work, name, "r_to_j_ms", "R-to-J", 1e3 * tally_mean(&self->r_to_j), "ms");
    add_figure(work, name, "pat_i_ms", "Pulse arrival time from I",
               1e3 * tally_mean(&self->arrivals), "ms");
}

void ballisto_finish(analysis *work, ballisto_part *self)
{
    const track *bcg = self->bcg;
    bcg_averaged all = {0};
    for (int phase = PHASES - 1; phase >= 0 && self->averages[phase]; phase--)
        store_average(work, self, phase);
    if (self->averages[ALL])
        all = bcg_average_result(self->averages[ALL]);
    if (!all.stands_out && !track_is_usable(bcg)) {
        add_note(work, bcg->name, "no usable signal: no BCG stands out of the noise");
        return;
    }
    if (all.stands_out)
        give_average(work, self, &all);
    else if (self->averages[ALL])
        add_note(work, bcg->name, "the average of %zu beats does not stand out of its noise",
                 all.beats);
    else
        add_note(work, bcg->name, "no average: it needs a usable ECG or pleth as its trigger");
    if (self->values.count > 0) {
        add_figure(work, bcg->name, "max", "Maximum above 10 Hz", self->values.most, bcg->unit);
        add_figure(work, bcg->name, "min", "Minimum above 10 Hz", self->values.least, bcg->unit);
    }
    if (!track_is_usable(bcg)) {
        add_note(work, bcg->name, "no beats could be found in the BCG alone");
        return;
    }
    heart_give_rates(work, bcg);
    add_figure(work, bcg->name, "interval_error_ms", "Mean interval error against the ECG",
               1e3 * tally_mean(&self->errors), "ms");
    add_figure(work, bcg->name, "coverage", "Share of the ECG's intervals found",
               100 * self->errors.count / work->ecg.intervals.count, "%");
}
