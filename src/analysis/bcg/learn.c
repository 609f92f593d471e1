/* Learns a beat's shape, and judges whether it is a heart's. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/statistics.h"
#include "stages.h"

/* The best series in noise stays below this; a short one may exceed it by chance. */
#define LEAST_MATCH 2.9
#define CHANCE_MATCH 1.0 /* added to it, over the root of the number of beats */
#define PROMISING_MATCH 2.5
#define MOST_STRAYS 0.15 /* for each beat */
#define MOST_CHANGE 0.4  /* the median logarithm of an interval over the one before */

enum {
    SEEDS = 5,
    BLOCK_ROUNDS = 4,
    SPAN_ROUNDS = 4,
    FEWEST_BEATS = 6,
    BURST = BCG_MATCH_HZ / 10
};

/* The shape that has the strongest burst from `from` to `to` at `lead`. */
static void seed_shape(const double *white, size_t from, size_t to, size_t lead, double *shape)
{
    size_t best = from;
    double most = 0;
    for (size_t at = from; at + BCG_TEMPLATE_LENGTH <= to; at++) {
        const double *burst = white + at + lead - BURST / 2;
        double power = 0;
        for (size_t i = 0; i < BURST; i++)
            power += burst[i] * burst[i];
        if (power > most) {
            most = power;
            best = at;
        }
    }
    memcpy(shape, white + best, BCG_TEMPLATE_LENGTH * sizeof *shape);
}

static void average_shape(const bcg_match_signal *signal, bcg_match_model *model, double shift)
{
    bcg_wave white = bcg_match_wave(signal, signal->white);
    memset(model->shape, 0, sizeof model->shape);
    for (size_t at = 0; at < model->beats.count; at++) {
        double start = model->beats.items[at].place + shift - BCG_TEMPLATE_LEAD;
        for (size_t i = 0; i < BCG_TEMPLATE_LENGTH; i++)
            model->shape[i] += bcg_wave_at(white, start + (double)i);
    }
}

static double median_match(const bcg_match_beats *beats)
{
    double *matches = bcg_alloc(beats->count + 1, sizeof *matches);
    for (size_t i = 0; i < beats->count; i++)
        matches[i] = beats->items[i].match;
    double median = beats->count < FEWEST_BEATS ? 0 : bcg_median(matches, beats->count);
    free(matches);
    return median;
}

static double median_change(const bcg_match_beats *beats)
{
    BCG_ARRAY(double) changes = {0};
    for (size_t i = 2; i < beats->count; i++) {
        const bcg_match_beat *three = beats->items + i - 2;
        if (three[1].linked && three[2].linked)
            BCG_PUSH(changes, fabs(log((three[2].place - three[1].place) /
                                       (three[1].place - three[0].place))));
    }
    double median = bcg_median(changes.items, changes.count);
    free(changes.items);
    return median;
}

static void try_seed(const bcg_match_signal *signal, bcg_match_span block, bcg_match_model *model)
{
    for (int round = 0; round < BLOCK_ROUNDS; round++) {
        if (round)
            average_shape(signal, model, 0);
        model->match = 0;
        bcg_match_track(signal, block, model);
    }
    model->match = median_match(&model->beats);
}

/* Each beat matches a shape that it helped to make, even in noise. This is the median match without
 * that part. */
static double fair_match(const bcg_match_signal *signal, const bcg_match_model *model)
{
    bcg_match_model all = *model;
    bcg_match_beats fair = {0};
    average_shape(signal, &all, 0);
    for (size_t at = 0; at < model->beats.count; at++) {
        bcg_match_beat beat = model->beats.items[at];
        double own = 0, shared = 0;
        for (size_t i = 0; i < BCG_TEMPLATE_LENGTH; i++) {
            double x = bcg_wave_at(bcg_match_wave(signal, signal->white),
                                   beat.place - BCG_TEMPLATE_LEAD + (double)i);
            own += x * x;
            shared += x * all.shape[i];
        }
        beat.match *= shared > own ? 1 - own / shared : 0;
        BCG_PUSH(fair, beat);
    }
    double median = median_match(&fair);
    free(fair.items);
    return median;
}

static bool is_heart(const bcg_match_signal *signal, const bcg_match_model *model)
{
    double count = (double)model->beats.count;
    return count >= FEWEST_BEATS &&
           fair_match(signal, model) > LEAST_MATCH + CHANCE_MATCH / sqrt(count) &&
           (double)model->strays <= MOST_STRAYS * count &&
           median_change(&model->beats) < MOST_CHANGE &&
           !isnan(bcg_match_landmark(signal, &model->beats));
}

static bool refine(const bcg_match_signal *signal, bcg_match_span span, bcg_match_model *model)
{
    for (int round = 0; round < SPAN_ROUNDS; round++) {
        if (fair_match(signal, model) < PROMISING_MATCH)
            return false;
        bool last = round + 1 == SPAN_ROUNDS;
        average_shape(signal, model, last ? 0 : bcg_match_centre(signal, &model->beats));
        bcg_match_track(signal, span, model);
        model->match = median_match(&model->beats);
    }
    return is_heart(signal, model);
}

static void copy_model(bcg_match_model *to, const bcg_match_model *from)
{
    memcpy(to->shape, from->shape, sizeof to->shape);
    to->match = from->match;
    to->strays = from->strays;
    to->beats.count = 0;
    for (size_t i = 0; i < from->beats.count; i++)
        BCG_PUSH(to->beats, from->beats.items[i]);
}

bool bcg_match_learn(const bcg_match_signal *signal, bcg_match_span block, bcg_match_span span,
                     bcg_match_model *model)
{
    size_t part = (block.to - block.from) / SEEDS;
    for (size_t seed = 0; seed < SEEDS; seed++) {
        bcg_match_model trial = {0};
        size_t from = block.from + seed * part;
        /* The strongest burst may be the second heart sound, with the first before it. */
        size_t lead = seed % 2 ? BCG_TEMPLATE_LENGTH - BURST : BCG_TEMPLATE_LEAD;
        seed_shape(signal->white, from, from + part, lead, trial.shape);
        try_seed(signal, block, &trial);
        if (trial.match > model->match)
            copy_model(model, &trial);
        free(trial.beats.items);
    }
    bcg_match_model wide = {0};
    copy_model(&wide, model);
    bool everywhere = refine(signal, span, &wide);
    if (everywhere)
        copy_model(model, &wide);
    free(wide.beats.items);
    /* What spoils the span may lie outside the block. */
    return everywhere || refine(signal, block, model);
}
