/* One channel's beats or breaths, piece by piece. */
#include <math.h>
#include <stdlib.h>

#include "bcg/analysis/detect.h"
#include "bcg/base/search.h"
#include "bcg/base/statistics.h"
#include "parts.h"

/* Two pieces place a mark a little differently. One that is this near the last is the same. */
#define SAME_BEAT_S 0.15
#define SAME_BREATH_S 0.7
#define BREATH_BRIDGED_S 0.5
#define NORMAL_CHANGE 0.25 /* of an interval from the median of its neighbours */

enum {
    NEIGHBOURS = 5, /* on each side */
    FEWEST_INTERVALS = 2
};

bool track_open(track *self, track_kind kind, bcg_reader *reader, const bcg_channel *channel,
                bcg_error *error)
{
    *self = (track){.kind = kind,
                    .name = channel->spec.name,
                    .unit = channel->spec.unit,
                    .last_owned_s = -INFINITY};
    self->source = bcg_source_open(reader, channel, error);
    if (self->source && kind == TRACK_RESP)
        bcg_source_bridge(self->source, BREATH_BRIDGED_S);
    return self->source != NULL;
}

void track_close(track *self)
{
    bcg_source_close(self->source);
    free(self->marks.items);
    *self = (track){0};
}

static double lowest_between(bcg_wave wave, double from, double to)
{
    size_t lowest = (size_t)to;
    for (size_t at = lowest; at > (size_t)from; at--)
        lowest = wave.x[at] < wave.x[lowest] ? at : lowest;
    return (double)lowest;
}

static void find_marks(track *self, const bcg_run *run)
{
    bcg_peaks peaks = {0}, troughs = {0};
    if (self->kind == TRACK_ECG)
        bcg_detect_r_peaks(run->wave, &peaks);
    else if (self->kind == TRACK_PLETH)
        bcg_detect_pulses(run->wave, &peaks);
    else if (self->kind == TRACK_RESP)
        bcg_detect_breaths(run->wave, &peaks, &troughs);
    else
        bcg_detect_j_peaks(run->wave, &peaks);
    for (size_t i = 0; i < peaks.count; i++) {
        mark found = {
            bcg_run_time_s(run, peaks.items[i].place), peaks.items[i].height, NAN, NAN, NAN, false};
        if (i && peaks.items[i].continues)
            found.interval_s = found.t_s - bcg_run_time_s(run, peaks.items[i - 1].place);
        if (self->kind == TRACK_PLETH && !isnan(found.interval_s))
            found.start_s = bcg_run_time_s(
                run, lowest_between(run->wave, peaks.items[i - 1].place, peaks.items[i].place));
        if (i < troughs.count) {
            found.start_s = bcg_run_time_s(run, troughs.items[i].place);
            found.start_value = troughs.items[i].height;
        }
        BCG_PUSH(self->marks, found);
    }
    free(peaks.items);
    free(troughs.items);
}

/* Ectopic and missed beats stay out of the range and the variability. */
static bool is_normal(const track *self, size_t at)
{
    double around_s[2 * NEIGHBOURS + 1];
    size_t count = 0;
    for (size_t i = at > NEIGHBOURS ? at - NEIGHBOURS : 0;
         i <= at + NEIGHBOURS && i < self->marks.count; i++)
        if (!isnan(self->marks.items[i].interval_s))
            around_s[count++] = self->marks.items[i].interval_s;
    return fabs(self->marks.items[at].interval_s / bcg_median(around_s, count) - 1) <=
           NORMAL_CHANGE;
}

static void own(track *self, size_t at)
{
    mark *found = &self->marks.items[at];
    found->owned = true;
    self->last_owned_s = found->t_s;
    tally_add(&self->heights, fabs(found->height));
    tally_add(&self->intervals, found->interval_s);
    tally_add(&self->rises, (found->t_s - found->start_s) / found->interval_s);
    if (!is_normal(self, at))
        return;
    tally_add(&self->normal_intervals, found->interval_s);
    if (at && is_normal(self, at - 1))
        tally_add(&self->changes, pow(found->interval_s - found[-1].interval_s, 2));
}

bool track_load(track *self, const piece *part, bcg_error *error)
{
    self->marks.count = 0;
    if (!self->source)
        return true;
    if (!bcg_source_load(self->source, part->load_from_s, part->load_to_s, error))
        return false;
    bcg_runs runs = bcg_source_runs(self->source);
    for (size_t i = 0; i < runs.count; i++)
        find_marks(self, &runs.items[i]);
    double same_s = self->kind == TRACK_RESP ? SAME_BREATH_S : SAME_BEAT_S;
    double from_s = fmax(part->from_s - same_s, self->last_owned_s + same_s);
    for (size_t i = 0; i < self->marks.count; i++)
        if (self->marks.items[i].t_s >= from_s && self->marks.items[i].t_s < part->to_s &&
            self->marks.items[i].t_s > self->last_owned_s)
            own(self, i);
    return true;
}

bool track_is_usable(const track *self)
{
    return self->intervals.count >= (self->kind == TRACK_RESP ? 1 : FEWEST_INTERVALS);
}

static size_t marks_before(const track *self, double t_s)
{
    size_t at;
    BCG_BISECT(at, self->marks.count, self->marks.items[at].t_s < t_s);
    return at;
}

const mark *track_next(const track *self, double t_s)
{
    size_t before = marks_before(self, t_s);
    return before < self->marks.count ? &self->marks.items[before] : NULL;
}

const mark *track_last(const track *self, double t_s)
{
    size_t before = marks_before(self, t_s);
    return before ? &self->marks.items[before - 1] : NULL;
}
