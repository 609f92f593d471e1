/* Each EMG channel: a first pass finds its rest and its scale, a second stores the results. */
#include <math.h>
#include <string.h>

#include "analysis/emg/muscle.h"
#include "parts.h"

#define STEP_S 0.025 /* between stored amplitudes */
#define LONG_STEP_S 0.1
#define LONG_FROM_S 3600.0
#define GAP_PERIODS 2.5

typedef struct {
    bcg_source *source;
    const char *name;
    bcg_muscle_survey survey;
    bcg_muscle_scale scale;
    bcg_muscle_follower follower;
    double last_s;
    tally strengths, peaks, durations;
} muscle;

static void store_contraction(analysis *work, muscle *self, const bcg_contraction *found)
{
    tally_add(&self->strengths, found->strength);
    tally_add(&self->peaks, found->peak);
    tally_add(&self->durations, found->end_s - found->start_s);
    BCG_RESULTS_ADD(work->results, "contractions", BCG_TEXT(self->name), BCG_REAL(found->start_s),
                    BCG_REAL(found->end_s), BCG_REAL(found->strength), BCG_REAL(found->peak));
}

static void take_run(analysis *work, muscle *self, const bcg_run *run, const piece *part)
{
    double step_s =
        work->settings.to_s - work->settings.from_s > LONG_FROM_S ? LONG_STEP_S : STEP_S;
    bcg_muscle_amplitudes sizes = bcg_muscle_measure(run->wave, &self->scale);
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

static bool go_through(analysis *work, muscle *self, bool surveying, bcg_error *error)
{
    for (size_t index = 0; index < piece_count(&work->settings); index++) {
        piece part = piece_at(&work->settings, index);
        if (!bcg_source_load(self->source, part.load_from_s, part.load_to_s, error))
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

static void give_figures(analysis *work, const muscle *self, const char *unit)
{
    const bcg_muscle_scale *scale = &self->scale;
    add_figure(work, self->name, "rest_level", "Resting level", scale->rest_level, unit);
    add_figure(work, self->name, "rest_rms", "RMS at rest", scale->rest_rms, unit);
    add_figure(work, self->name, "contractions", "Contractions", self->strengths.count, "");
    if (self->strengths.count == 0) {
        add_note(work, self->name, "no thresholds: no contraction stands out of the rest");
        return;
    }
    add_figure(work, self->name, "contraction_s", "Mean duration", self->durations.mean, "s");
    add_figure(work, self->name, "strength", "Mean strength (RMS)", self->strengths.mean, unit);
    add_figure(work, self->name, "peak_rms", "Largest RMS", self->peaks.most, unit);
    add_figure(work, self->name, "onset_rms", "RMS taken as a contraction", scale->on, unit);
    /* Half the usual strength turns on, and a third turns off. */
    double base = scale->raw ? 0 : scale->rest_level;
    add_figure(work, self->name, "threshold_on",
               scale->raw ? "Suggested threshold, on (RMS)" : "Suggested threshold, on",
               base + fmax(scale->on, self->strengths.mean / 2), unit);
    add_figure(work, self->name, "threshold_off",
               scale->raw ? "Suggested threshold, off (RMS)" : "Suggested threshold, off",
               base + fmax(scale->off, self->strengths.mean / 3), unit);
}

static bool take_channel(analysis *work, const bcg_channel *channel, bcg_error *error)
{
    muscle self = {.name = channel->spec.name, .last_s = -INFINITY};
    self.source = bcg_source_open(work->reader, channel, error);
    bool good = self.source && go_through(work, &self, true, error);
    self.scale = bcg_muscle_survey_result(&self.survey);
    if (isnan(self.scale.on)) {
        add_note(work, self.name, "no usable signal: it is flat or too short");
    } else if (good) {
        good = go_through(work, &self, false, error);
        bcg_contraction found;
        if (bcg_muscle_release(&self.follower, &found))
            store_contraction(work, &self, &found);
        give_figures(work, &self, channel->spec.unit);
    }
    bcg_source_close(self.source);
    return good;
}

bool muscles_include(const analysis *work, const bcg_channel *channel)
{
    bcg_names names = work->settings.emg;
    for (size_t i = 0; i < names.count; i++)
        if (strcmp(names.items[i], channel->spec.name) == 0)
            return true;
    return !names.count && channel->spec.kind && strcmp(channel->spec.kind, "emg") == 0;
}

bool muscles_store(analysis *work, bcg_error *error)
{
    for (size_t i = 0; i < work->settings.emg.count; i++)
        if (!bcg_reader_find_channel(work->reader, work->settings.emg.items[i], error))
            return false;
    const bcg_channel *channel;
    for (size_t i = 0; (channel = bcg_reader_channel(work->reader, i)); i++)
        if (muscles_include(work, channel) && !take_channel(work, channel, error))
            return false;
    return true;
}
