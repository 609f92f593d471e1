/* Breaths and the pauses between them, from a strap or else from a BCG. */
#include <stdlib.h>

#include "bcg/analysis/detect.h"
#include "bcg/base/statistics.h"
#include "parts.h"

#define SHORTEST_PAUSE_S 10.0 /* as an apnoea is scored */
#define LONGEST_PAUSE_S 300.0 /* beyond it, the strap was off */
#define SIZES_HZ 10.0
#define SIZES_GAP_S 2.5 /* bridged: an ectopic beat, and about half a breath */
#define UNEVEN                                                                                     \
    0.25 /* the median change between breaths at rest is about a tenth; of noise, a third */

const char *const phase_names[PHASES] = {NULL, "inspiration", "expiration"};

enum { /* places in the table below */
    RATE = 1,
    PAUSES,
    LONGEST_PAUSE
};

static const figure_kind kinds[] = {{.name = "breaths", "Breaths", ""},
                                    {.name = "breathing_rate", "Breathing rate", "/min", 2, 0.1},
                                    {.name = "pauses", "Pauses of 10 s or more", ""},
                                    {.name = "longest_pause_s", "Longest pause", "s"},
                                    {.name = "baseline", "Baseline"},
                                    {.name = "breath_min", "Smallest breath"},
                                    {.name = "breath_max", "Largest breath"}};

breath_phase breathing_phase(const analysis *work, double t_s)
{
    bcg_beats breaths = work->resp.beats;
    size_t at = bcg_beats_before(breaths, t_s);
    if (stretches_touch(work->resp.pauses, t_s, t_s))
        return PHASE_UNKNOWN;
    if (at < breaths.count && t_s >= breaths.items[at].t_s - breaths.items[at].rise_s)
        return PHASE_IN;
    if (at < breaths.count && !isnan(breaths.items[at].interval_s))
        return PHASE_OUT;
    /* The last breath before a gap goes out for about as long as it came in. */
    return at && t_s - breaths.items[at - 1].t_s < breaths.items[at - 1].rise_s ? PHASE_OUT
                                                                                : PHASE_UNKNOWN;
}

static void find_pauses_in(track *self, const bcg_run *run, double depth)
{
    bool *still = bcg_alloc(run->wave.count + 1, sizeof *still);
    bcg_detect_stillness(run->wave, depth, still);
    for (size_t from = 0, to = 0; from < run->wave.count; from = ++to) {
        while (still[to])
            to++;
        if (to > from && run->t_s[to - 1] - run->t_s[from] >= SHORTEST_PAUSE_S)
            stretches_add(&self->pauses, run->t_s[from], run->t_s[to - 1]);
    }
    free(still);
}

static double median_depth(bcg_beats breaths)
{
    double *depths = bcg_alloc(breaths.count, sizeof *depths);
    for (size_t i = 0; i < breaths.count; i++)
        depths[i] = fmax(0, breaths.items[i].height);
    double depth = bcg_median(depths, breaths.count);
    free(depths);
    return depth;
}

/* No interval counts across a pause, and a ripple in one is no breath, though a held one is. */
static void settle_pauses(track *self, double depth)
{
    size_t kept = 0;
    for (size_t i = 0; i < self->pauses.count; i++)
        if (self->pauses.items[i].to_s - self->pauses.items[i].from_s <= LONGEST_PAUSE_S)
            self->pauses.items[kept++] = self->pauses.items[i];
    self->pauses.count = kept;
    kept = 0;
    bool follows = true;
    for (size_t i = 0; i < self->beats.count; i++) {
        bcg_beat breath = self->beats.items[i];
        if (!follows || stretches_within_s(self->pauses, breath.t_s - breath.interval_s,
                                           breath.t_s) > SHORTEST_PAUSE_S / 2)
            breath.interval_s = NAN;
        follows =
            breath.height > depth / 2 || !stretches_touch(self->pauses, breath.t_s, breath.t_s);
        if (follows)
            self->beats.items[kept++] = breath;
    }
    self->beats.count = kept;
}

bool breathing_find_pauses(const analysis *work, track *self)
{
    double depth = median_depth(self->beats);
    for (piece part = {0}; self->usable && stretches_next_piece(work->whole.time, &part);) {
        if (!load_piece(work, self->source, part, OVERLAP_S))
            return false;
        bcg_runs runs = bcg_source_runs(self->source);
        for (size_t i = 0; i < runs.count; i++)
            find_pauses_in(self, &runs.items[i], depth);
    }
    settle_pauses(self, depth);
    return true;
}

void breathing_store(const analysis *work, const track *self)
{
    for (const bcg_beat *breath = self->beats.items; breath < self->beats.items + self->beats.count;
         breath++)
        BCG_RESULTS_ADD(work->results, "breaths", BCG_TEXT(self->name), BCG_REAL(breath->t_s),
                        BCG_REAL(breath->t_s - breath->rise_s), BCG_REAL(breath->interval_s),
                        BCG_REAL(60 / breath->interval_s), BCG_REAL(breath->height));
    for (size_t i = 0; i < self->pauses.count; i++)
        BCG_RESULTS_ADD(work->results, "pauses", BCG_TEXT(self->name),
                        BCG_REAL(self->pauses.items[i].from_s),
                        BCG_REAL(self->pauses.items[i].to_s));
}

/* The figures up to the longest pause. Returns the time that they cover. */
static double measure(const scope *over, const track *self, double *values)
{
    bcg_beats breaths = beats_within(self->beats, over->time);
    tally intervals = interval_tally(breaths), pauses = NO_TALLY;
    double paused_s = 0;
    /* A pause that only begins or ends in a condition is its neighbour's. */
    for (size_t i = 0; i < self->pauses.count; i++) {
        double within_s = stretches_within_s(over->time, self->pauses.items[i].from_s,
                                             self->pauses.items[i].to_s);
        tally_add(&pauses, within_s > SHORTEST_PAUSE_S / 2 ? within_s : NAN);
        paused_s += within_s;
    }
    values[0] = (double)breaths.count;
    values[RATE] = 60 / intervals.mean;
    values[PAUSES] = pauses.count;
    values[LONGEST_PAUSE] = pauses.most;
    free(breaths.items);
    return intervals.sum + paused_s;
}

static bool find_baseline(const analysis *work, const scope *over, double *baseline)
{
    *baseline = NAN;
    for (piece part = {0}; stretches_next_piece(over->time, &part);) {
        if (!load_piece(work, work->resp.source, part, 0))
            return false;
        bcg_runs runs = bcg_source_runs(work->resp.source);
        for (const bcg_run *run = runs.items; run < runs.items + runs.count; run++)
            for (size_t i = 0; i < run->wave.count; i++)
                *baseline = *baseline < run->wave.x[i] ? *baseline : run->wave.x[i];
    }
    return true;
}

bool breathing_give(const analysis *work, const scope *over)
{
    const track *resp = &work->resp;
    if (resp->channel && !resp->usable)
        give_note(over, resp->name, "no usable signal: no breaths were found");
    double baseline;
    if (!resp->usable || !find_baseline(work, over, &baseline))
        return !resp->usable;
    bcg_beats breaths = beats_within(resp->beats, over->time);
    tally tops = NO_TALLY;
    for (size_t i = 0; i < breaths.count; i++)
        tally_add(&tops, breaths.items[i].foot + breaths.items[i].height);
    double values[] = {[LONGEST_PAUSE + 1] = baseline, tops.least - baseline, tops.most - baseline};
    evidence basis = track_evidence(resp, measure(over, resp, values));
    give_figures(over, &basis, kinds, BCG_COUNT(kinds), values);
    free(breaths.items);
    return true;
}

static double unevenness(bcg_beats breaths)
{
    double *changes = bcg_alloc(breaths.count, sizeof *changes);
    size_t count = 0;
    for (size_t i = 1; i < breaths.count; i++)
        if (!isnan(changes[count] =
                       fabs(log(breaths.items[i].interval_s / breaths.items[i - 1].interval_s))))
            count++;
    double median = count ? bcg_median(changes, count) : INFINITY;
    free(changes);
    return median;
}

/* The sizes of the beats from `first` to `last`, joined by straight lines. */
static bcg_run join_sizes(const bcg_beat *first, const bcg_beat *last)
{
    size_t count = (size_t)((last->t_s - first->t_s) * SIZES_HZ);
    double *x = bcg_alloc(count, sizeof *x), *t_s = bcg_alloc(count, sizeof *t_s);
    const bcg_beat *beat = first;
    for (size_t i = 0; i < count; i++) {
        t_s[i] = first->t_s + (double)i / SIZES_HZ;
        while (beat[1].t_s < t_s[i])
            beat++;
        double share = (t_s[i] - beat->t_s) / (beat[1].t_s - beat->t_s);
        x[i] = (1 - share) * fabs(beat->height) + share * fabs(beat[1].height);
    }
    return (bcg_run){.wave = {x, count, SIZES_HZ}, .t_s = t_s};
}

static void detect_in_sizes(track *self, bcg_beats all)
{
    bcg_beats beats = {0};
    for (size_t i = 0; i < all.count; i++)
        if (all.items[i].label == BCG_BEAT_NORMAL && !isnan(all.items[i].height))
            BCG_PUSH(beats, all.items[i]);
    BCG_ARRAY(bcg_run) runs = {0};
    for (size_t from = 0, to = 0; from < beats.count; from = ++to) {
        while (to + 1 < beats.count && beats.items[to + 1].t_s - beats.items[to].t_s < SIZES_GAP_S)
            to++;
        BCG_PUSH(runs, join_sizes(beats.items + from, beats.items + to));
        track_detect_in(self, &runs.items[runs.count - 1],
                        (piece){.from_s = -INFINITY, .to_s = INFINITY});
    }
    double depth = median_depth(self->beats);
    for (size_t i = 0; i < runs.count; i++) {
        find_pauses_in(self, &runs.items[i], depth);
        free((void *)runs.items[i].wave.x);
        free((void *)runs.items[i].t_s);
    }
    settle_pauses(self, depth);
    free(runs.items);
    free(beats.items);
}

static double merit(bcg_beats breaths)
{
    return interval_tally(breaths).sum / (UNEVEN + unevenness(breaths));
}

bool breathing_from_bcg(const analysis *work, const track *bcg, track signs[2])
{
    track sizes = {.kind = TRACK_RESP, .channel = bcg->channel, .name = bcg->name},
          baseline = sizes;
    baseline.source = bcg->source;
    bool good =
        track_detect(work, &baseline, work->whole.time) && breathing_find_pauses(work, &baseline);
    baseline.source = NULL;
    detect_in_sizes(&sizes, bcg->beats);
    bool by_size = merit(sizes.beats) > merit(baseline.beats);
    signs[by_size] = baseline;
    signs[!by_size] = sizes;
    return good;
}

void breathing_give_from_bcg(const scope *over, const track signs[2])
{
    if (interval_tally(signs[0].beats).count == 0)
        return;
    bcg_beats own = beats_within(signs[0].beats, over->time),
              other = beats_within(signs[1].beats, over->time);
    double values[LONGEST_PAUSE + 1];
    evidence basis = track_evidence(&signs[0], measure(over, &signs[0], values));
    tally others = interval_tally(other);
    if (others.sum > basis.covered_s / 2 && unevenness(other) < UNEVEN)
        evidence_add(&basis, "the BCG's other sign of breathing")[RATE] = 60 / others.mean;
    if (unevenness(own) > UNEVEN)
        basis.caveat = "the breaths that the BCG shows are too few or too uneven to be sure of";
    else if (values[PAUSES] > 0)
        basis.caveats[PAUSES] = basis.caveats[LONGEST_PAUSE] =
            "in a BCG, shallow breathing can pass for a pause";
    give_figures(over, &basis, kinds, BCG_COUNT(values), values);
    free(other.items);
    free(own.items);
}
