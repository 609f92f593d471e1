/* The beats are the path through the candidates with the best score, found by dynamic programming.
 *
 * A candidate earns the logarithm of its size over a threshold, which stands between the floor and
 * the level. It is lower for one too sharp to be a P or T wave, which finds small beats between
 * large ectopic ones. A step from one to the next is forbidden within the heart's refractory time,
 * and costs when one of the two is near enough and blunt enough to be the other's T or P wave. A
 * very short step also costs unless its two ends look alike, as they do in a true tachycardia.
 *
 * The search is then repeated with what the last one found. A candidate also earns by looking like
 * the beats around it, and a step costs by how far it is from their usual interval. That cost is
 * bounded, so the rhythm settles uncertain candidates but never overrules a clear one: ectopic
 * beats, fibrillation and pauses stay as they are. */
#include <math.h>
#include <stdlib.h>

#include "bcg/base/statistics.h"
#include "stages.h"

#define REFRACTORY_S 0.2
#define LONGEST_S 4.0 /* steps beyond this all cost the same */
#define LEVEL_SHARE 0.2
#define FLOOR_TIMES 2.5
#define HIGHEST_SHARE 0.55 /* of the level, for the threshold */
#define SHARP_RISE_S 0.024
#define SHARP_SHARE 0.06
#define SHARP_FLOOR_TIMES 6.0
#define MOST_EARNED 1.2
#define T_REACH_S 0.42
#define P_REACH_S 0.32
#define BLUNT 0.5 /* of the neighbour's steepness */
#define BLUNT_COST 3.0
#define TALL_T_FROM_S 0.12
#define TALL_T_STEEPNESS 0.7
#define TALL_T_RISES 2.0
#define TALL_T_SIZE 0.6
#define TALL_T_COST 1.0
#define DWARFED_TIMES 2.0 /* in size and in steepness */
#define DWARFED_COST 1.0
#define PAIR_REACH_S 0.34
#define PAIR_RAMP_S 0.1
#define PAIR_LIKENESS 0.8
#define PAIR_COST 1.6
#define UNLIKE 0.8 /* the correlation that neither earns nor costs */
#define LIKENESS_WEIGHT 3.0
#define MOST_UNLIKE_COST 0.6
#define EARLY_WEIGHT 0.7
#define LATE_WEIGHT 1.0
#define MOST_LATE_COST 0.7

enum {
    SEARCHES = 3,
    RHYTHM_REACH = 6,   /* beats each way */
    LIKENESS_REACH = 24 /* likewise */
};

typedef struct {
    double earns;
    double usual_s; /* 0 while unknown */
    double total;   /* of the best path that ends here */
    ptrdiff_t before;
} node;

static double size_score(const bcg_qrs *qrs)
{
    double least = LEVEL_SHARE * qrs->level;
    if (qrs->rise_s < SHARP_RISE_S)
        least = fmin(least, fmax(SHARP_SHARE * qrs->level, SHARP_FLOOR_TIMES * qrs->floor));
    double threshold = fmax(least, fmin(FLOOR_TIMES * qrs->floor, HIGHEST_SHARE * qrs->level));
    return fmin(log(fmin(qrs->size, qrs->level) / threshold), MOST_EARNED);
}

static double blunt_cost(const bcg_qrs *wave, const bcg_qrs *beat)
{
    double limit = BLUNT * beat->steepness;
    return wave->steepness < limit ? BLUNT_COST * (1 - wave->steepness / limit) : 0;
}

/* A tall T wave can outweigh its complex, which is still the sharper of the two. */
static double tall_t_cost(const bcg_qrs_list *list, size_t index)
{
    const bcg_qrs *wave = &list->items[index];
    for (size_t k = index; k-- > 0 && wave->time_s - list->items[k].time_s < T_REACH_S;) {
        const bcg_qrs *beat = &list->items[k];
        if (wave->time_s - beat->time_s > TALL_T_FROM_S &&
            beat->steepness > TALL_T_STEEPNESS * wave->steepness &&
            wave->rise_s > TALL_T_RISES * beat->rise_s && beat->size > TALL_T_SIZE * wave->size)
            return TALL_T_COST;
    }
    return 0;
}

/* Choosing a wave rules out all within the refractory time. So a P wave and its T wave, which lie
 * further apart, could together outweigh the complex between them. */
static double dwarfed_cost(const bcg_qrs_list *list, size_t index)
{
    const bcg_qrs *wave = &list->items[index];
    for (const bcg_qrs *beat = wave + 1;
         beat < list->items + list->count && beat->time_s - wave->time_s < P_REACH_S; beat++)
        if (fmin(beat->size, beat->level) > DWARFED_TIMES * wave->size &&
            beat->steepness > DWARFED_TIMES * wave->steepness)
            return DWARFED_COST;
    return 0;
}

static double own_score(const bcg_qrs_list *list, size_t index)
{
    return size_score(&list->items[index]) - tall_t_cost(list, index) - dwarfed_cost(list, index);
}

static double step_cost(const bcg_qrs *from, const bcg_qrs *to, double usual_s)
{
    double step_s = to->time_s - from->time_s, cost = 0;
    /* T comes later in a slow rhythm, as the root of the interval. */
    if (step_s < T_REACH_S * (usual_s > 0 ? sqrt(usual_s) : 1))
        cost += blunt_cost(to, from);
    if (step_s < P_REACH_S)
        cost += blunt_cost(from, to);
    if (step_s < PAIR_REACH_S && bcg_qrs_likeness(from, to) < PAIR_LIKENESS)
        cost += PAIR_COST * fmin(1, (PAIR_REACH_S - step_s) / PAIR_RAMP_S);
    if (usual_s > 0) {
        double off = log(step_s / usual_s);
        cost += off < 0 ? EARLY_WEIGHT * fmin(off * off, 1)
                        : fmin(LATE_WEIGHT * off * off, MOST_LATE_COST);
    }
    return cost;
}

static void search(bcg_qrs_list *list, node *nodes)
{
    bcg_qrs *all = list->items;
    ptrdiff_t count = (ptrdiff_t)list->count, near = 0, best_far = -1, last = -1;
    for (ptrdiff_t i = 0; i < count; i++) {
        for (; all[i].time_s - all[near].time_s > LONGEST_S; near++)
            if (nodes[near].total > (best_far < 0 ? 0 : nodes[best_far].total))
                best_far = near;
        double best = best_far < 0 ? 0 : nodes[best_far].total - MOST_LATE_COST;
        nodes[i].before = best_far;
        for (ptrdiff_t k = near; all[i].time_s - all[k].time_s >= REFRACTORY_S; k++) {
            if (nodes[k].total <= best)
                continue;
            double total = nodes[k].total - step_cost(&all[k], &all[i], nodes[i].usual_s);
            if (total > best) {
                best = total;
                nodes[i].before = k;
            }
        }
        nodes[i].total = best + nodes[i].earns;
        if (nodes[i].total > (last < 0 ? 0 : nodes[last].total))
            last = i;
        all[i].chosen = false;
    }
    for (; last >= 0; last = nodes[last].before)
        all[last].chosen = true;
}

/* `next` is the first of `beats` that is not before the candidate. */
static double usual_interval_s(const bcg_qrs *const *beats, size_t count, size_t next)
{
    double intervals[2 * RHYTHM_REACH];
    size_t taken = 0;
    for (size_t k = next > RHYTHM_REACH ? next - RHYTHM_REACH : 0;
         k < next + RHYTHM_REACH && k + 1 < count; k++)
        intervals[taken++] = beats[k + 1]->time_s - beats[k]->time_s;
    return taken ? bcg_median(intervals, taken) : 0;
}

/* By the second best match, as one may be chance. */
static double likeness_score(const bcg_qrs *qrs, const bcg_qrs *const *beats, size_t count,
                             size_t next)
{
    double best = 0, second = 0;
    for (size_t k = next > LIKENESS_REACH ? next - LIKENESS_REACH : 0;
         k < next + LIKENESS_REACH && k < count; k++) {
        double likeness = beats[k] == qrs ? 0 : bcg_qrs_likeness(qrs, beats[k]);
        if (likeness > second) {
            second = fmin(best, likeness);
            best = fmax(best, likeness);
        }
    }
    return fmax(LIKENESS_WEIGHT * (second - UNLIKE), -MOST_UNLIKE_COST);
}

static void learn(const bcg_qrs_list *list, node *nodes)
{
    const bcg_qrs **beats = bcg_alloc(list->count, sizeof(const bcg_qrs *));
    size_t count = 0, next = 0;
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i].chosen)
            beats[count++] = &list->items[i];
    for (size_t i = 0; i < list->count; i++) {
        const bcg_qrs *qrs = &list->items[i];
        nodes[i].usual_s = usual_interval_s(beats, count, next);
        nodes[i].earns = own_score(list, i) + likeness_score(qrs, beats, count, next);
        next += qrs->chosen;
    }
    free(beats);
}

void bcg_qrs_choose_beats(bcg_qrs_list *list)
{
    const double hopeless = -1.2;
    for (size_t i = 0; i < list->count; i++)
        list->items[i].chosen = list->items[i].level > 0 && size_score(&list->items[i]) > hopeless;
    bcg_qrs_keep_chosen(list);

    node *nodes = bcg_alloc(list->count, sizeof *nodes);
    for (size_t i = 0; i < list->count; i++)
        nodes[i].earns = own_score(list, i);
    for (int round = 0; round < SEARCHES; round++) {
        if (round)
            learn(list, nodes);
        search(list, nodes);
    }
    free(nodes);
}
