/* One channel's beats or breaths, found piece by piece. */
#include <stdlib.h>

#include "bcg/analysis/detect.h"
#include "parts.h"

/* Two pieces place a peak a little differently. One that is this near the last is the same. */
#define SAME_BEAT_S 0.15
#define SAME_BREATH_S 0.7
#define BREATH_BRIDGED_S 0.5

const char *const track_kind_names[] = {
    [TRACK_ECG] = "ecg", [TRACK_PLETH] = "pleth", [TRACK_RESP] = "resp", [TRACK_BCG] = "bcg"};

bool load_piece(const analysis *work, bcg_source *source, piece part, double margin_s)
{
    return bcg_source_load(source, fmax(part.from_s - margin_s, work->settings.from_s),
                           fmin(part.to_s + margin_s, work->settings.to_s), work->error);
}

bool track_open(const analysis *work, track *self, track_kind kind, const bcg_channel *channel)
{
    *self = (track){.kind = kind,
                    .channel = channel,
                    .name = channel->spec.name,
                    .source = open_source(work, channel)};
    if (self->source && kind == TRACK_RESP)
        bcg_source_bridge(self->source, BREATH_BRIDGED_S);
    return self->source != NULL;
}

void track_close(track *self)
{
    bcg_source_close(self->source);
    free(self->beats.items);
    free(self->bridged.items);
    free(self->pauses.items);
    *self = (track){0};
}

static double lowest_between(bcg_wave wave, double from, double to)
{
    size_t lowest = (size_t)to;
    for (size_t at = lowest; at > (size_t)from; at--)
        lowest = wave.x[at] < wave.x[lowest] ? at : lowest;
    return (double)lowest;
}

static void keep(track *self, bcg_beat beat, piece part)
{
    double same_s = self->kind == TRACK_RESP ? SAME_BREATH_S : SAME_BEAT_S;
    double last_s = self->beats.count ? self->beats.items[self->beats.count - 1].t_s : -INFINITY;
    bool fresh =
        beat.t_s >= part.from_s - same_s && beat.t_s > last_s + (last_s < part.from_s ? same_s : 0);
    /* An interval counts only if it begins at the beat that was kept before. */
    beat.interval_s = fabs(beat.t_s - beat.interval_s - last_s) < same_s ? beat.t_s - last_s : NAN;
    if (fresh && beat.t_s < part.to_s)
        BCG_PUSH(self->beats, beat);
}

void track_detect_in(track *self, const bcg_run *run, piece part)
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
        const bcg_peak *peak = &peaks.items[i];
        bcg_beat beat = {.t_s = bcg_run_time_s(run, peak->place),
                         .interval_s = NAN,
                         .height = peak->height,
                         .unlikeness = peak->unlikeness,
                         .spoiled = peak->spoiled,
                         .rise_s = NAN};
        if (i && peak->continues)
            beat.interval_s = beat.t_s - bcg_run_time_s(run, peak[-1].place);
        if (self->kind == TRACK_PLETH && !isnan(beat.interval_s))
            beat.rise_s = beat.t_s - bcg_run_time_s(run, lowest_between(run->wave, peak[-1].place,
                                                                        peak->place));
        if (i < troughs.count) {
            beat.rise_s = beat.t_s - bcg_run_time_s(run, troughs.items[i].place);
            beat.foot = troughs.items[i].height;
        }
        keep(self, beat, part);
    }
    free(peaks.items);
    free(troughs.items);
}

bool track_detect(const analysis *work, track *self, stretches time)
{
    for (piece part = {0}; self->source && stretches_next_piece(time, &part);) {
        if (!load_piece(work, self->source, part, OVERLAP_S))
            return false;
        bcg_runs runs = bcg_source_runs(self->source);
        for (size_t i = 0; i < runs.count; i++)
            track_detect_in(self, &runs.items[i], part);
        stretches bridged = source_bridged(self->source);
        for (size_t i = 0; i < bridged.count; i++)
            stretches_add(&self->bridged, bridged.items[i].from_s, bridged.items[i].to_s);
    }
    self->usable =
        interval_tally(self->beats).count >= (self->kind == TRACK_RESP ? 1 : FEWEST_INTERVALS);
    return true;
}

bcg_beats beats_within(bcg_beats beats, stretches time)
{
    bcg_beats within = {0};
    for (const stretch *one = time.items; one < time.items + time.count; one++) {
        size_t first = bcg_beats_before(beats, one->from_s),
               end = bcg_beats_before(beats, one->to_s);
        for (size_t i = first; i < end; i++) {
            BCG_PUSH(within, beats.items[i]);
            within.items[within.count - 1].interval_s = i > first ? beats.items[i].interval_s : NAN;
        }
    }
    return within;
}

tally interval_tally(bcg_beats beats)
{
    tally intervals = NO_TALLY;
    for (size_t i = 0; i < beats.count; i++)
        tally_add(&intervals, beats.items[i].interval_s);
    return intervals;
}

evidence track_evidence(const track *self, double covered_s)
{
    return (evidence){.channel = self->name,
                      .unit = self->channel->spec.unit,
                      .covered_s = covered_s,
                      .timing_error_s = self->channel->figures.timing_error_s,
                      .caveat = self->guessed ? "the channel's kind is a guess" : NULL};
}

/* Channels that are sampled together are wrong together, so their errors do not add up. */
evidence pair_evidence(const track *self, const track *other, double covered_s)
{
    evidence basis = track_evidence(self, covered_s), second = track_evidence(other, 0);
    if (self->channel->spec.timeline != other->channel->spec.timeline)
        basis.timing_error_s = fmax(0, basis.timing_error_s) + fmax(0, second.timing_error_s);
    basis.caveat = basis.caveat ? basis.caveat : second.caveat;
    return basis;
}
