/* Heartbeats from a BCG or a chest accelerometer alone. A beat's shape depends on the person, the
 * posture and the sensor, so it is learnt from the wave and then sought with a matched filter.
 *
 * 1. The wave is cut to 2 to 40 Hz without mains hum, resampled to 125 Hz, divided by its level
 *    over a few seconds, and whitened by linear prediction. Whitening weighs each frequency by how
 *    clearly it shows the beat, and lowers the filter's side lobes (signal.c).
 * 2. In a block of 20 s, five strong bursts each seed a shape of 0.64 s. Finding the beats and
 *    averaging them into a new shape take turns. The shape that stands out most is refined in the
 *    same way over the whole wave (learn.c).
 * 3. The beats are the series of the filter's peaks that best joins a good match with a steady
 *    rhythm, at 30 to 180 a minute (track.c).
 * 4. A shape counts as a heart's when its peaks stand further above the filter's own root mean
 *    square than those of noise or a sine can, when few good matches fall outside the series, and
 *    when it is neither a click nor a jump nor as small as the converter's steps. For this, each
 *    beat's own part in the shape is taken out of its match.
 * 5. A beat is left out when another peak would do nearly as well, when it is much larger
 * (movement) or smaller than most, when it has another shape, or when its neighbours match no
 * better than noise. An interval does not count across such a beat, or when it is so unlike its
 * neighbours that one may be missing.
 * 6. Every beat is reported at one point of the mean beat: the highest peak of its systolic
 *    complex, or the trough of a J wave that is upside down (landmark.c).
 *
 * Blocks that are still without beats start again at 2, so a new posture gets its own shape. No
 * interval counts between two shapes. About the first 0.2 s and the last 0.45 s have no beats, nor
 * has a wave under 6 s, or a rhythm whose every interval differs by half from the one before. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/analysis/detect.h"
#include "bcg/analysis/filter.h"
#include "bcg/base/statistics.h"
#include "stages.h"

#define SHORTEST_WAVE_S 6.0
#define LOWEST_RATE_HZ 20.0
#define LOUDEST 2.5 /* these two of the median beat's level */
#define FAINTEST 0.3
#define GOOD_QUANTILE 0.75
#define LEAST_LIKENESS 0.45 /* these two of a good beat's */
#define NEARBY_LIKENESS 0.62
#define NEARBY_MATCH 2.5
#define NEARBY_SHARE 0.75 /* of a typical beat's match */
#define ODD_INTERVAL 1.6  /* times the median nearby, or that over it */

#define ODD_FAINT_INTERVAL 1.25
#define CLEAR_SHARE 0.8 /* of a typical match; a beat below it is faint */

enum {
    BLOCK = 20 * BCG_MATCH_HZ,
    SHAPE_REACH = 200 * BCG_MATCH_HZ, /* from its block; keeps the time linear */
    NEIGHBOURS = 4,                   /* on each side */
    RHYTHM_NEIGHBOURS = 15,
    SHORTEST_RUN = 4
};

static double level_of(const bcg_match_signal *signal, const bcg_match_beat *beat)
{
    return signal->level[(size_t)beat->place];
}

static void reject_odd_levels(const bcg_match_signal *signal, bcg_match_beats *beats)
{
    double *levels = bcg_alloc(beats->count, sizeof *levels);
    for (size_t i = 0; i < beats->count; i++)
        levels[i] = level_of(signal, &beats->items[i]);
    double usual = bcg_median(levels, beats->count);
    free(levels);
    for (size_t i = 0; i < beats->count; i++) {
        double level = level_of(signal, &beats->items[i]);
        if (level > LOUDEST * usual || level < FAINTEST * usual)
            beats->items[i].sure = false;
    }
}

/* The cosine between the shape and the beat, but for a factor that all beats share. */
static double likeness(const bcg_match_signal *signal, const double *shape, double place)
{
    double shared = 0, own = 0;
    for (size_t i = 0; i < BCG_TEMPLATE_LENGTH; i++) {
        double x = bcg_wave_at(bcg_match_wave(signal, signal->white),
                               place - BCG_TEMPLATE_LEAD + (double)i);
        shared += x * shape[i];
        own += x * x;
    }
    return own > 0 ? shared / sqrt(own) : 0;
}

/* A lone knock stands out of the filter's output whatever its shape. */
static void reject_other_shapes(const bcg_match_signal *signal, bcg_match_model *model)
{
    size_t count = model->beats.count;
    double *values = bcg_alloc(2 * count, sizeof *values), *sorted = values + count;
    for (size_t i = 0; i < count; i++)
        values[i] = sorted[i] = likeness(signal, model->shape, model->beats.items[i].place);
    double good = bcg_quantile(sorted, count, GOOD_QUANTILE);
    for (size_t i = 0; i < count; i++)
        model->beats.items[i].likeness = values[i] / good;
    bcg_filter_mean(values, count, 2);
    for (size_t i = 0; i < count; i++)
        if (values[i] < NEARBY_LIKENESS * good || model->beats.items[i].likeness < LEAST_LIKENESS)
            model->beats.items[i].sure = false;
    free(values);
}

/* Noise matches now and then, but not beat after beat. */
static void reject_weak_runs(bcg_match_model *model)
{
    bcg_match_beat *all = model->beats.items;
    double needed = fmax(NEARBY_MATCH, NEARBY_SHARE * model->match);
    for (size_t from = 0, to = 1; from < model->beats.count; from = to++) {
        while (to < model->beats.count && all[to].linked)
            to++;
        for (size_t at = from; at < to; at++) {
            bcg_match_span near = bcg_match_around(at - from, NEIGHBOURS, to - from);
            double sum = 0;
            for (size_t i = near.from; i < near.to; i++)
                sum += all[from + i].match;

            if (to - from < SHORTEST_RUN || sum < needed * (double)(near.to - near.from))
                all[at].sure = false;
        }
    }
}

/* Beside a uncertain beat the rhythm vouches for little, so a beat must match well on its own. */
static void reject_weak_edges(bcg_match_model *model)
{
    bcg_match_beat *all = model->beats.items;
    bool sure_before = false;
    for (size_t at = 0; at < model->beats.count; at++) {
        bool sure_after = at + 1 < model->beats.count && all[at + 1].linked && all[at + 1].sure;
        bool inside = sure_before && all[at].linked && sure_after;
        sure_before = all[at].sure;
        if (!inside &&
            (all[at].match < NEARBY_SHARE * model->match || all[at].likeness < NEARBY_LIKENESS))
            all[at].sure = false;
    }
}

static bool continues(const bcg_match_model *model, size_t at)
{
    const bcg_match_beats *beats = &model->beats;
    const bcg_match_beat *beat = &beats->items[at];
    if (!beat->linked || !beat[-1].sure)
        return false;
    double usual = bcg_match_interval(beats, bcg_match_around(at, RHYTHM_NEIGHBOURS, beats->count));
    double ratio = (beat->place - beat[-1].place) / usual;
    bool clear = fmin(beat->match, beat[-1].match) > CLEAR_SHARE * model->match;
    double most = clear ? ODD_INTERVAL : ODD_FAINT_INTERVAL;
    return ratio < most && ratio > 1 / most;
}

/* Adds the model's sure beats, and marks the samples that they account for. */
static void claim_beats(const bcg_match_signal *signal, bcg_match_model *model, bool *claimed,
                        bcg_peaks *found)
{
    double offset = bcg_match_landmark(signal, &model->beats);
    bcg_match_beats *beats = &model->beats;
    reject_odd_levels(signal, beats);
    reject_other_shapes(signal, model);
    reject_weak_runs(model);
    reject_weak_edges(model);
    size_t first = found->count;
    for (size_t i = 0; i < beats->count; i++) {
        double place = beats->items[i].place + offset;
        if (place < 0 || place > (double)(signal->count - 1) || claimed[(size_t)place])
            beats->items[i].sure = false;
        if (beats->items[i].sure)
            BCG_PUSH(*found,
                     (bcg_peak){place, bcg_wave_at(bcg_match_wave(signal, signal->band), place),
                                continues(model, i), 0, false});
    }
    /* Reaching over the next beat keeps another shape from filling single gaps at another point. */
    double reach = ODD_INTERVAL * bcg_match_interval(beats, (bcg_match_span){0, beats->count});
    for (size_t i = first; i < found->count; i++) {
        bcg_match_span near =
            bcg_match_around((size_t)found->items[i].place, (size_t)reach, signal->count);
        memset(claimed + near.from, true, near.to - near.from);
    }
}

static bool is_open(const bool *claimed, bcg_match_span block)
{
    size_t taken = 0;
    for (size_t i = block.from; i < block.to; i++)
        taken += claimed[i];
    return 2 * taken < block.to - block.from;
}

static void search_blocks(bcg_match_signal *signal, bcg_peaks *found)
{
    bool *claimed = bcg_alloc(signal->count, sizeof *claimed);
    size_t length = signal->count < BLOCK ? signal->count : BLOCK;
    size_t hops = (signal->count - length + BLOCK / 2 - 1) / (BLOCK / 2);
    for (size_t hop = 0; hop <= hops; hop++) {
        size_t from = hops ? (signal->count - length) * hop / hops : 0;
        bcg_match_span block = {from, from + length};
        if (!is_open(claimed, block))
            continue;
        bcg_match_model model = {0};
        bcg_match_span span = bcg_match_around(from, SHAPE_REACH, signal->count);
        if (bcg_match_learn(signal, block, span, &model)) {
            claim_beats(signal, &model, claimed, found);
            for (size_t i = span.from; i < span.to; i++)
                if (claimed[i])
                    signal->white[i] = 0;
        }
        free(model.beats.items);
    }
    free(claimed);
}

static int by_place(const void *left, const void *right)
{
    double first = ((const bcg_peak *)left)->place, second = ((const bcg_peak *)right)->place;
    return (first > second) - (first < second);
}

void bcg_detect_j_peaks(bcg_wave bcg, bcg_peaks *found)
{
    if (!(bcg.rate_hz >= LOWEST_RATE_HZ && (double)bcg.count >= SHORTEST_WAVE_S * bcg.rate_hz))
        return;
    size_t first = found->count;
    bcg_match_signal signal = bcg_match_prepare(bcg);
    search_blocks(&signal, found);
    bcg_match_release(&signal);
    if (found->count > first)
        qsort(found->items + first, found->count - first, sizeof *found->items, by_place);
    for (size_t i = first; i < found->count; i++)
        found->items[i].place *= bcg.rate_hz / BCG_MATCH_HZ;
}
