/* Each EMG channel: a first pass finds its rest and its scale, a second stores the results. */
#include <stdlib.h>
#include <string.h>

#include "analysis/emg/muscle.h"
#include "parts.h"

#define STEP_S 0.025 /* between stored amplitudes */
#define LONG_STEP_S 0.1
#define LONG_FROM_S 3600.0
#define GAP_PERIODS 2.5

typedef struct {
    bcg_source *source;
    const char *name, *unit;
    stretches seen;
    bcg_muscle_survey survey;
    bcg_muscle_scale scale;
    bcg_muscle_follower follower;
    double last_s;
    BCG_ARRAY(bcg_contraction) contractions;
} muscle;

static void store_contraction(const analysis *work, muscle *self, const bcg_contraction *found)
{
    BCG_PUSH(self->contractions, *found);
    BCG_RESULTS_ADD(work->results, "contractions", BCG_TEXT(self->name), BCG_REAL(found->start_s),
                    BCG_REAL(found->end_s), BCG_REAL(found->strength), BCG_REAL(found->peak));
}

static void take_run(const analysis *work, muscle *self, const bcg_run *run, const piece *part)
{
    double step_s =
        work->settings.to_s - work->settings.from_s > LONG_FROM_S ? LONG_STEP_S : STEP_S;
    bcg_muscle_amplitudes sizes = bcg_muscle_measure(run->wave, &self->scale);
    stretches_add(&self->seen, run->t_s[0], run->t_s[run->wave.count - 1]);
    bcg_contraction found;
    for (size_t i = 0; i < run->wave.count && run->t_s[i] < part->to_s; i++) {
        double t_s = run->t_s[i];
        if (t_s < part->from_s || t_s <= self->last_s)
            continue;
        if (t_s - self->last_s > GAP_PERIODS / run->wave.rate_hz &&
            bcg_muscle_release(&self->follower, &found))
            store_contraction(work, self, &found);
        if (bcg_muscle_follow(&self->follower, &self->scale, t_s, sizes.rms[i], sizes.quick[i],
                              &found))
            store_contraction(work, self, &found);
        if (floor(t_s / step_s) > floor(self->last_s / step_s))
            BCG_RESULTS_ADD(work->results, "emg", BCG_TEXT(self->name), BCG_REAL(t_s),
                            BCG_REAL(sizes.rms[i]), BCG_REAL(sizes.arv[i]));
        self->last_s = t_s;
    }
    bcg_muscle_amplitudes_free(&sizes);
}

static bool go_through(const analysis *work, muscle *self, bool surveying)
{
    for (piece part = {0}; stretches_next_piece(work->whole.time, &part);) {
        if (!load_piece(work, self->source, part, OVERLAP_S))
            return false;
        bcg_runs runs = bcg_source_runs(self->source);
        for (size_t i = 0; i < runs.count; i++)
            if (surveying)
                bcg_muscle_survey_add(&self->survey, runs.items[i].wave);
            else
                take_run(work, self, &runs.items[i], &part);
    }
    return true;
}

static const figure_kind rest_kinds[] = {{.name = "rest_level", "Resting level"},
                                         {.name = "rest_rms", "RMS at rest"},
                                         {.name = "contractions", "Contractions", ""}};

static void give(const scope *over, const muscle *self)
{
    const bcg_muscle_scale *scale = &self->scale;
    tally strengths = NO_TALLY, peaks = NO_TALLY, durations = NO_TALLY;
    for (size_t i = 0; i < self->contractions.count; i++) {
        const bcg_contraction *one = &self->contractions.items[i];
        if (!stretches_touch(over->time, one->start_s, one->start_s))
            continue;
        tally_add(&strengths, one->strength);
        tally_add(&peaks, one->peak);
        tally_add(&durations, one->end_s - one->start_s);
    }
    evidence basis = {.channel = self->name, .unit = self->unit};
    for (size_t i = 0; i < over->time.count; i++)
        basis.covered_s +=
            stretches_within_s(self->seen, over->time.items[i].from_s, over->time.items[i].to_s);
    give_figures(over, &basis, rest_kinds, BCG_COUNT(rest_kinds),
                 (double[]){scale->rest_level, scale->rest_rms, strengths.count});
    if (strengths.count == 0) {
        give_note(over, self->name, "no thresholds: no contraction stands out of the rest");
        return;
    }
    const figure_kind kinds[] = {
        {.name = "contraction_s", "Mean duration", "s"},
        {.name = "strength", "Mean strength (RMS)"},
        {.name = "peak_rms", "Largest RMS"},
        {.name = "onset_rms", "RMS taken as a contraction"},
        {.name = "threshold_on",
         scale->raw ? "Suggested threshold, on (RMS)" : "Suggested threshold, on"},
        {.name = "threshold_off",
         scale->raw ? "Suggested threshold, off (RMS)" : "Suggested threshold, off"}};
    /* Half the usual strength turns on, and a third turns off. */
    double base = scale->raw ? 0 : scale->rest_level;
    give_figures(over, &basis, kinds, BCG_COUNT(kinds),
                 (double[]){durations.mean, strengths.mean, peaks.most, scale->on,
                            base + fmax(scale->on, strengths.mean / 2),
                            base + fmax(scale->off, strengths.mean / 3)});
}

static bool take_channel(const analysis *work, const bcg_channel *channel)
{
    muscle self = {.source = open_source(work, channel),
                   .name = channel->spec.name,
                   .unit = channel->spec.unit,
                   .last_s = -INFINITY};
    bool good = self.source && go_through(work, &self, true);
    self.scale = bcg_muscle_survey_result(&self.survey);
    if (isnan(self.scale.on)) {
        give_note(&work->whole, self.name, "no usable signal: it is flat or too short");
    } else if (good) {
        good = go_through(work, &self, false);
        bcg_contraction found;
        if (bcg_muscle_release(&self.follower, &found))
            store_contraction(work, &self, &found);
        give(&work->whole, &self);
        for (size_t i = 0; i < work->conditions.count; i++)
            give(&work->conditions.items[i], &self);
    }
    free(self.contractions.items);
    free(self.seen.items);
    bcg_source_close(self.source);
    return good;
}

bool muscles_include(const analysis *work, const bcg_channel *channel)
{
    bcg_names names = work->settings.emg;
    for (size_t i = 0; i < names.count; i++)
        if (strcmp(names.items[i], channel->spec.name) == 0)
            return true;
    return !names.count && has_kind(channel, "emg");
}

bool muscles_give(const analysis *work)
{
    for (size_t i = 0; i < work->settings.emg.count; i++)
        if (!bcg_reader_find_channel(work->reader, work->settings.emg.items[i], work->error))
            return false;
    const bcg_channel *channel;
    for (size_t i = 0; (channel = bcg_reader_channel(work->reader, i)); i++)
        if (muscles_include(work, channel) && !take_channel(work, channel))
            return false;
    return true;
}
