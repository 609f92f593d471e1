/* What the user has said about a session: its conditions, and the corrections in force. */
#include <stdlib.h>
#include <string.h>

#include "parts.h"

#define SAME_BEAT_S 0.1 /* a new analysis may place a beat a little differently */
#define LONGEST_INTERVAL_S 3.0

/* The next in force from `at` on. With a channel, only those for it or for all. */
static const bcg_correction *next_of(const analysis *work, size_t *at, const char *channel)
{
    while (*at < work->corrections.records.count) {
        const bcg_correction_record *record = &work->corrections.records.items[(*at)++];
        const char *own = record->correction.channel;
        if (!record->undone_at && (!channel || !own || strcmp(own, channel) == 0))
            return &record->correction;
    }
    return NULL;
}

static scope *condition_named(analysis *work, const char *name)
{
    for (size_t i = 0; i < work->conditions.count; i++)
        if (strcmp(work->conditions.items[i].condition, name) == 0)
            return &work->conditions.items[i];
    BCG_PUSH(work->conditions, (scope){.condition = name, .summary = work->whole.summary});
    return &work->conditions.items[work->conditions.count - 1];
}

void make_scopes(analysis *work)
{
    const bcg_correction *one;
    stretches *whole = &work->whole.time;
    stretches_add(whole, work->settings.from_s, work->settings.to_s);
    for (size_t at = 0; (one = next_of(work, &at, NULL));)
        if (one->type == BCG_CORRECT_LEAVE_OUT && !one->channel)
            stretches_remove(whole, one->t_s, one->end_s);
    for (size_t i = 0; i < work->marks.conditions.count; i++) {
        const bcg_condition *condition = &work->marks.conditions.items[i];
        for (const stretch *part = whole->items; part < whole->items + whole->count; part++) {
            double from_s = fmax(part->from_s, condition->from_s),
                   to_s = fmin(part->to_s, condition->to_s);
            if (from_s < to_s)
                stretches_add(&condition_named(work, condition->name)->time, from_s, to_s);
        }
    }
}

/* What is left out of one lead of an ECG is left out of all. */
static bool is_left_out_of(const analysis *work, const bcg_channel *channel, const char *name)
{
    const bcg_channel *named;
    for (size_t i = 0; name && (named = bcg_reader_channel(work->reader, i)); i++)
        if (strcmp(named->spec.name, name) == 0)
            return named == channel || (has_kind(named, "ecg") && has_kind(channel, "ecg") &&
                                        named->spec.timeline == channel->spec.timeline);
    return !name;
}

bcg_source *open_source(const analysis *work, const bcg_channel *channel)
{
    bcg_source *source = bcg_source_open(work->reader, channel, work->error);
    const bcg_correction *one;
    for (size_t at = 0; source && (one = next_of(work, &at, NULL));)
        if (one->type == BCG_CORRECT_LEAVE_OUT && is_left_out_of(work, channel, one->channel))
            source_leave_out(source, one->t_s, one->end_s);
    return source;
}

/* Beside a beat that the user vouches for, none is missing unless the signal is. */
static double interval_between(const track *self, const bcg_beat *beat)
{
    double from_s = beat[-1].t_s, interval_s = beat->t_s - from_s;
    bool whole = interval_s < LONGEST_INTERVAL_S && !source_off(self->source, from_s, beat->t_s);
    return whole ? interval_s : NAN;
}

static void add_beat(track *self, double t_s)
{
    size_t at = bcg_beats_before(self->beats, t_s);
    BCG_PUSH(self->beats, (bcg_beat){0});
    bcg_beat *beat = &self->beats.items[at];
    memmove(beat + 1, beat, (self->beats.count - 1 - at) * sizeof *beat);
    *beat = (bcg_beat){.t_s = t_s, .height = NAN, .rise_s = NAN};
    beat->interval_s = at ? interval_between(self, beat) : NAN;
    if (at + 1 < self->beats.count)
        beat[1].interval_s = interval_between(self, beat + 1);
}

static void remove_beat(track *self, bcg_beat *beat)
{
    size_t after = (size_t)(self->beats.items + --self->beats.count - beat);
    if (after)
        beat[1].interval_s += beat->interval_s;
    memmove(beat, beat + 1, after * sizeof *beat);
}

void correct_beats(const analysis *work, track *self)
{
    const bcg_correction *one;
    for (size_t at = 0; (one = next_of(work, &at, self->name));) {
        bcg_beat *beat = bcg_beats_near(self->beats, one->t_s, SAME_BEAT_S);
        if (one->type == BCG_CORRECT_ADD_BEAT && !beat &&
            stretches_touch(work->whole.time, one->t_s, one->t_s) &&
            !source_off(self->source, one->t_s, one->t_s))
            add_beat(self, one->t_s);
        if (one->type == BCG_CORRECT_REMOVE_BEAT && beat)
            remove_beat(self, beat);
        for (bcg_beat_label label = BCG_BEAT_NORMAL;
             one->type == BCG_CORRECT_LABEL_BEAT && beat && label <= BCG_BEAT_ARTEFACT; label++) {
            beat->label = strcmp(one->text, label_names[label]) == 0 ? label : beat->label;
            beat->pinned = true;
        }
    }
    self->usable = interval_tally(self->beats).count >= FEWEST_INTERVALS;
}

double chosen_j_s(const analysis *work, const track *bcg)
{
    double j_s = NAN;
    const bcg_correction *one;
    for (size_t at = 0; (one = next_of(work, &at, bcg->name));)
        j_s = one->type == BCG_CORRECT_CHOOSE_J ? one->number : j_s;
    return j_s;
}

void note_unused_corrections(const analysis *work)
{
    const bcg_correction *one;
    for (size_t at = 0; (one = next_of(work, &at, NULL));) {
        if (one->type < BCG_CORRECT_ADD_BEAT)
            continue;
        bool used = (work->ecg.name && strcmp(one->channel, work->ecg.name) == 0) ||
                    (work->pleth.name && strcmp(one->channel, work->pleth.name) == 0);
        for (size_t i = 0; i < work->bcg.count; i++)
            used |= strcmp(one->channel, work->bcg.items[i].name) == 0;
        if (!used) {
            give_note(
                &work->whole, one->channel,
                "its beats were corrected, but it is not among the channels that were analysed");
            return;
        }
    }
}
