#include "bcg_average.h"

#include <stdlib.h>

#include "bcg/analysis/filter.h"

#define ABOVE_BREATHING_HZ 0.7
#define BELOW_NOISE_HZ 60.0
#define EXTREMES_ABOVE_HZ 10.0
#define SETTLING_S 5.0 /* of the high-pass */
#define TRIGGER_FLAW_S 0.06
#define J_LAG_S 0.6 /* after R, at most */

/* The triggers of a piece whose windows lie in the analysed range. */
typedef struct {
    size_t first, end;
} numbers;

static bool load(const triggered *self, piece part, numbers *own)
{
    const bcg_analysis_settings *settings = &self->work->settings;
    double edge_s = 3 / bcg_source_rate_hz(self->bcg->source) + TRIGGER_FLAW_S;
    own->first = bcg_beats_before(
        self->trigger->beats, fmax(part.from_s, settings->from_s + self->window.before_s + edge_s));
    own->end = bcg_beats_before(self->trigger->beats,
                                fmin(part.to_s, settings->to_s - self->window.after_s - edge_s));
    own->end = self->possible && own->end > own->first ? own->end : own->first;
    return load_piece(self->work, self->bcg->source, part,
                      SETTLING_S + fmax(self->window.before_s, self->window.after_s));
}

static numbers in_run(const triggered *self, numbers own, const bcg_run *run)
{
    size_t first = bcg_beats_before(self->trigger->beats, run->t_s[0]);
    size_t end = bcg_beats_before(self->trigger->beats, run->t_s[run->wave.count - 1]);
    first = first > own.first ? first : own.first;
    end = end < own.end ? end : own.end;
    return (numbers){first, end > first ? end : first};
}

static bcg_wave filtered(bcg_wave wave, double low_hz, double high_hz)
{
    double *x = bcg_wave_copy(wave);
    bcg_filter_band(x, wave.count, wave.rate_hz, low_hz, high_hz);
    return (bcg_wave){x, wave.count, wave.rate_hz};
}

static const char *find_flaw(const triggered *self, const bcg_beat *beat)
{
    double from_s = beat->t_s - self->window.before_s, to_s = beat->t_s + self->window.after_s;
    const char *flaw = bcg_source_flaw(self->bcg->source, from_s, to_s);
    const char *off = source_off(self->trigger->source, from_s, to_s);
    if (off)
        return off;
    if (stretches_touch(self->trigger->bridged, beat->t_s - TRIGGER_FLAW_S,
                        beat->t_s + TRIGGER_FLAW_S))
        return "loss";
    return flaw || beat->label == BCG_BEAT_NORMAL ? flaw : label_names[beat->label];
}

static void find_movement(const triggered *self, bcg_movement *movement, const bcg_run *run,
                          bcg_wave wave, numbers own)
{
    size_t count = own.end - own.first;
    double *places = bcg_alloc(count, sizeof *places);
    bool *moved = bcg_alloc(count, sizeof *moved);
    for (size_t i = 0; i < count; i++)
        places[i] = bcg_run_place(run, self->trigger->beats.items[own.first + i].t_s);
    bcg_movement_find(movement, wave, self->window, places, count, moved);
    for (size_t i = 0; i < count; i++)
        if (!self->states[own.first + i].rejected)
            self->states[own.first + i].rejected = moved[i] ? "movement"
                                                   : bcg_window_fits(self->window, wave, places[i])
                                                       ? NULL
                                                       : "loss";
    free(moved);
    free(places);
}

static void add_run(const triggered *self, averaging *made, stretches first_half,
                    const bcg_run *run, bcg_wave wave, numbers own)
{
    for (size_t i = own.first; i < own.end; i++) {
        const bcg_beat *beat = &self->trigger->beats.items[i];
        double place = bcg_run_place(run, beat->t_s);
        if (self->states[i].rejected || !bcg_average_add(made->averages[AVERAGE_ALL], wave, place))
            continue;
        breath_phase phase = breathing_phase(self->work, beat->t_s);
        if (phase != PHASE_UNKNOWN)
            bcg_average_add_again(made->averages[phase], made->averages[AVERAGE_ALL]);
        bcg_average_add_again(
            made->averages[AVERAGE_HALVES + !stretches_touch(first_half, beat->t_s, beat->t_s)],
            made->averages[AVERAGE_ALL]);
        made->covered_s += fmax(0, beat->interval_s);
    }
}

static void take_extremes(averaging *made, const bcg_run *run, piece part)
{
    bcg_wave fast = filtered(run->wave, EXTREMES_ABOVE_HZ, 0);
    for (size_t i = 0; i < fast.count && fast.rate_hz > 4 * EXTREMES_ABOVE_HZ; i++)
        if (run->t_s[i] >= part.from_s && run->t_s[i] < part.to_s &&
            !(fast.x[i] <= made->extremes.most && fast.x[i] >= made->extremes.least))
            tally_add(&made->extremes, fast.x[i]);
    made->loaded_s +=
        fmax(0, fmin(part.to_s, run->t_s[fast.count - 1]) - fmax(part.from_s, run->t_s[0]));
    free((void *)fast.x);
}

bool averaging_run(const triggered *self, const scope *over, averaging *made)
{
    *made = (averaging){.extremes = NO_TALLY};
    for (int i = 0; i < AVERAGES && self->possible; i++)
        made->averages[i] = bcg_average_new(bcg_source_rate_hz(self->bcg->source), self->window);
    stretches first_half = stretches_half(over->time, 0);
    bcg_movement movement = {0};
    bool good = true;
    for (piece part = {0}; good && stretches_next_piece(over->time, &part);) {
        numbers own;
        good = load(self, part, &own);
        for (size_t i = own.first; i < own.end && !over->condition; i++)
            self->states[i].rejected = find_flaw(self, &self->trigger->beats.items[i]);
        bcg_runs runs = bcg_source_runs(self->bcg->source);
        for (const bcg_run *run = runs.items; run < runs.items + runs.count; run++) {
            take_extremes(made, run, part);
            numbers here = in_run(self, own, run);
            if (here.first == here.end)
                continue;
            bcg_wave wave = filtered(run->wave, ABOVE_BREATHING_HZ, BELOW_NOISE_HZ);
            if (!over->condition)
                find_movement(self, &movement, run, wave, here);
            add_run(self, made, first_half, run, wave, here);
            free((void *)wave.x);
        }
        for (size_t i = own.first; i < own.end; i++)
            made->rejected += self->states[i].rejected != NULL;
    }
    free(first_half.items);
    return good;
}

void averaging_free(averaging *made)
{
    for (int i = 0; i < AVERAGES; i++)
        bcg_average_free(made->averages[i]);
}

/* The R peak before this beat's J, and its pulse; NAN where there is none. */
static void find_partners(const triggered *self, size_t number, double *r_s, double *pulse_s)
{
    const analysis *work = self->work;
    double j_s = self->states[number].j_s;
    size_t r = self->trigger == &work->ecg ? number + 1 : bcg_beats_before(work->ecg.beats, j_s);
    *r_s = r && j_s - work->ecg.beats.items[r - 1].t_s < J_LAG_S ? work->ecg.beats.items[r - 1].t_s
                                                                 : NAN;
    *pulse_s = isnan(*r_s) ? NAN : *r_s + work->arrivals_s[r - 1];
    if (self->trigger == &work->pleth)
        *pulse_s = work->pleth.beats.items[number].t_s;
}

static void store_trigger(const triggered *self, size_t number, double j_amplitude,
                          double ij_amplitude)
{
    const trigger_state *state = &self->states[number];
    double t_s = self->trigger->beats.items[number].t_s, r_s, pulse_s;
    find_partners(self, number, &r_s, &pulse_s);
    BCG_RESULTS_ADD(self->work->results, "triggers", BCG_TEXT(self->bcg->name), BCG_REAL(t_s),
                    BCG_TEXT(phase_names[breathing_phase(self->work, t_s)]),
                    BCG_TEXT(state->rejected), BCG_REAL(state->i_s), BCG_REAL(state->j_s),
                    BCG_REAL(j_amplitude), BCG_REAL(state->j_s - r_s),
                    BCG_REAL(pulse_s - state->i_s), BCG_REAL(ij_amplitude));
}

static void find_in_run(const triggered *self, const bcg_averaged *averaged,
                        const bcg_complex *usual, const bcg_run *run, numbers here, bool store)
{
    bcg_wave wave = filtered(run->wave, ABOVE_BREATHING_HZ, BELOW_NOISE_HZ),
             smooth = filtered(wave, 0, BCG_COMPLEX_HZ);
    for (size_t at = here.first; at < here.end; at++) {
        if (self->states[at].rejected)
            continue;
        double place = bcg_run_place(run, self->trigger->beats.items[at].t_s);
        place += bcg_complex_lag_s(usual, averaged, smooth, place) * wave.rate_hz;
        double i = bcg_complex_in_beat(usual, BCG_WAVE_I, smooth, place),
               j = bcg_complex_in_beat(usual, BCG_WAVE_J, smooth, place);
        self->states[at].i_s = bcg_run_time_s(run, i);
        self->states[at].j_s = bcg_run_time_s(run, j);
        double height = isnan(j) ? NAN : usual->polarity * bcg_wave_at(wave, j);
        if (store)
            store_trigger(self, at, height,
                          isnan(i) ? NAN : height - usual->polarity * bcg_wave_at(wave, i));
    }
    free((void *)smooth.x);
    free((void *)wave.x);
}

bool beat_waves_find(const triggered *self, const scope *over, const bcg_averaged *averaged,
                     const bcg_complex *usual)
{
    for (size_t i = 0; i < self->trigger->beats.count && !over->condition; i++)
        self->states[i].i_s = self->states[i].j_s = NAN;
    for (piece part = {0}; stretches_next_piece(over->time, &part);) {
        numbers own;
        if (!load(self, part, &own))
            return false;
        bcg_runs runs = bcg_source_runs(self->bcg->source);
        for (const bcg_run *run = runs.items; run < runs.items + runs.count; run++)
            find_in_run(self, averaged, usual, run, in_run(self, own, run), !over->condition);
        for (size_t i = own.first; i < own.end && !over->condition; i++)
            if (self->states[i].rejected)
                store_trigger(self, i, NAN, NAN);
    }
    return true;
}

beat_times beat_times_within(const triggered *self, stretches time)
{
    beat_times times = {NO_TALLY, NO_TALLY, 0};
    bcg_beats beats = self->trigger->beats;
    for (const stretch *one = time.items; one < time.items + time.count; one++) {
        for (size_t i = bcg_beats_before(beats, one->from_s);
             i < beats.count && beats.items[i].t_s < one->to_s; i++) {
            double r_s, pulse_s;
            find_partners(self, i, &r_s, &pulse_s);
            tally_add(&times.r_to_j, 1e3 * (self->states[i].j_s - r_s));
            tally_add(&times.i_to_pulse, 1e3 * (pulse_s - self->states[i].i_s));
            times.covered_s += isnan(self->states[i].j_s) ? 0 : fmax(0, beats.items[i].interval_s);
        }
    }
    return times;
}
