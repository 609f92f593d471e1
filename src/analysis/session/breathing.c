/* Breaths and the pauses between them, from a strap or else from a BCG. */
#include <stdlib.h>

#include "bcg/analysis/detect.h"
#include "bcg/base/statistics.h"
#include "parts.h"

#define SHORTEST_PAUSE_S 10.0 /* as an apnoea is scored */
#define LONGEST_PAUSE_S 300.0 /* beyond it, the strap was off */
#define SIZES_HZ 10.0
#define UNEVEN                                                                                     \
    0.25 /* the median change between breaths at rest is about a tenth; of noise, a third */

const char *const phase_names[PHASES] = {NULL, "inspiration", "expiration"};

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
    if (stretches_touch(work->pauses, t_s, t_s))
        return PHASE_UNKNOWN;
    if (at < breaths.count && t_s >= breaths.items[at].t_s - breaths.items[at].rise_s)
        return PHASE_IN;
    if (at < breaths.count && !isnan(breaths.items[at].interval_s))
        return PHASE_OUT;
    /* The last breath before a gap goes out for about as long as it came in. */
    return at && t_s - breaths.items[at - 1].t_s < breaths.items[at - 1].rise_s ? PHASE_OUT
                                                                                : PHASE_UNKNOWN;
}

static void find_pauses_in(analysis *work, const bcg_run *run, double depth)
{
    bool *still = bcg_alloc(run->wave.count + 1, sizeof *still);
    bcg_detect_stillness(run->wave, depth, still);
    for (size_t from = 0, to = 0; from < run->wave.count; from = ++to) {
        while (still[to])
            to++;
        if (to > from && run->t_s[to - 1] - run->t_s[from] >= SHORTEST_PAUSE_S)
            stretches_add(&work->pauses, run->t_s[from], run->t_s[to - 1]);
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

bool breathing_find_pauses(analysis *work)
{
    track *resp = &work->resp;
    double depth = median_depth(resp->beats);
    for (piece part = {0}; resp->usable && stretches_next_piece(work->whole.time, &part);) {
        if (!load_piece(work, resp->source, part, OVERLAP_S))
            return false;
        bcg_runs runs = bcg_source_runs(resp->source);
        for (size_t i = 0; i < runs.count; i++)
            find_pauses_in(work, &runs.items[i], depth);
    }
    size_t kept = 0;
    for (size_t i = 0; i < work->pauses.count; i++) {
        stretch pause = work->pauses.items[i];
        if (pause.to_s - pause.from_s > LONGEST_PAUSE_S)
            continue;
        work->pauses.items[kept++] = pause;
        BCG_RESULTS_ADD(work->results, "pauses", BCG_TEXT(resp->name), BCG_REAL(pause.from_s),
                        BCG_REAL(pause.to_s));
    }
    work->pauses.count = kept;
    for (bcg_beat *breath = resp->beats.items; breath < resp->beats.items + resp->beats.count;
         breath++)
        if (stretches_within_s(work->pauses, breath->t_s - breath->interval_s, breath->t_s) >
            SHORTEST_PAUSE_S / 2)
            breath->interval_s = NAN;
    return true;
}

void breathing_store(const analysis *work, const track *self, bcg_beats breaths)
{
    for (const bcg_beat *breath = breaths.items; breath < breaths.items + breaths.count; breath++)
        BCG_RESULTS_ADD(work->results, "breaths", BCG_TEXT(self->name), BCG_REAL(breath->t_s),
                        BCG_REAL(breath->t_s - breath->rise_s), BCG_REAL(breath->interval_s),
                        BCG_REAL(60 / breath->interval_s), BCG_REAL(breath->height));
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
    double baseline, paused_s = 0;
    if (!resp->usable || !find_baseline(work, over, &baseline))
        return !resp->usable;
    bcg_beats breaths = beats_within(resp->beats, over->time);
    tally intervals = interval_tally(breaths), tops = NO_TALLY, pauses = NO_TALLY;
    for (size_t i = 0; i < breaths.count; i++)
        tally_add(&tops, breaths.items[i].foot + breaths.items[i].height);
    /* A pause that only begins or ends in a condition is its neighbour's. */
    for (const stretch *pause = work->pauses.items; pause < work->pauses.items + work->pauses.count;
         pause++) {
        double within_s = stretches_within_s(over->time, pause->from_s, pause->to_s);
        tally_add(&pauses, within_s > SHORTEST_PAUSE_S / 2 ? within_s : NAN);
        paused_s += within_s;
    }
    evidence basis = track_evidence(resp, intervals.sum + paused_s);
    give_figures(over, &basis, kinds, BCG_COUNT(kinds),
                 (double[]){(double)breaths.count, 60 / intervals.mean, pauses.count, pauses.most,
                            baseline, tops.least - baseline, tops.most - baseline});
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

/* The beats from `first` to `last`, which follow one another, joined by straight lines. */
static void detect_in_sizes(const bcg_beat *first, const bcg_beat *last, bcg_beats *breaths)
{
    size_t count = (size_t)((last->t_s - first->t_s) * SIZES_HZ);
    double *x = bcg_alloc(count, sizeof *x);
    const bcg_beat *beat = first;
    for (size_t i = 0; i < count; i++) {
        double t_s = first->t_s + (double)i / SIZES_HZ;
        while (beat[1].t_s < t_s)
            beat++;
        x[i] = fabs(beat->height) +
               (fabs(beat[1].height) - fabs(beat->height)) * (t_s - beat->t_s) / beat[1].interval_s;
    }
    bcg_peaks peaks = {0}, troughs = {0};
    bcg_detect_breaths((bcg_wave){x, count, SIZES_HZ}, &peaks, &troughs);
    for (size_t i = 0; i < peaks.count; i++) {
        const bcg_peak *peak = &peaks.items[i];
        BCG_PUSH(*breaths, (bcg_beat){.t_s = first->t_s + peak->place / SIZES_HZ,
                                      .interval_s = i && peak->continues
                                                        ? (peak->place - peak[-1].place) / SIZES_HZ
                                                        : NAN,
                                      .height = peak->height,
                                      .rise_s = (peak->place - troughs.items[i].place) / SIZES_HZ});
    }
    free(troughs.items);
    free(peaks.items);
    free(x);
}

static double merit(bcg_beats breaths)
{
    return interval_tally(breaths).sum / (UNEVEN + unevenness(breaths));
}

bool breathing_from_bcg(const analysis *work, const track *bcg, bcg_beats breaths[2])
{
    track baseline = {.kind = TRACK_RESP, .source = bcg->source};
    bool good = track_detect(work, &baseline, work->whole.time);
    free(baseline.bridged.items);
    bcg_beats sizes = {0}, beats = bcg->beats;
    for (size_t from = 0, to = 0; from < beats.count; from = ++to) {
        while (to + 1 < beats.count && !isnan(beats.items[to + 1].interval_s +
                                              beats.items[to + 1].height + beats.items[to].height))
            to++;
        detect_in_sizes(beats.items + from, beats.items + to, &sizes);
    }
    bool by_size = merit(sizes) > merit(baseline.beats);
    breaths[by_size] = baseline.beats;
    breaths[!by_size] = sizes;
    return good;
}

void breathing_give_from_bcg(const scope *over, const track *bcg, const bcg_beats breaths[2])
{
    bcg_beats own = beats_within(breaths[0], over->time),
              other = beats_within(breaths[1], over->time);
    tally intervals = interval_tally(own), others = interval_tally(other);
    evidence basis = track_evidence(bcg, intervals.sum);
    if (others.sum > intervals.sum / 2 && unevenness(other) < UNEVEN)
        evidence_add(&basis, "the BCG's other sign of breathing")[1] = 60 / others.mean;
    if (unevenness(own) > UNEVEN)
        basis.caveat = "the breaths that the BCG shows are too few or too uneven to be sure of";
    if (intervals.count > 0)
        give_figures(over, &basis, kinds, 2, (double[]){(double)own.count, 60 / intervals.mean});
    free(other.items);
    free(own.items);
}
