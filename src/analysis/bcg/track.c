/* Follows one shape through the signal. Every peak of the matched filter is a candidate, and
 * dynamic programming picks the runs of them with the best sum of rewards for matching, less costs
 * for each change of interval and each fresh start. Both are roughly log likelihoods. No rate is
 * assumed, and the cost of a change levels off, so clear beats are followed in any rhythm while
 * faint ones lean on their neighbours. */
#include <math.h>
#include <stdlib.h>

#include "bcg/analysis/filter.h"
#include "bcg/base/statistics.h"
#include "stages.h"

#define SHORTEST (0.33 * BCG_MATCH_HZ)
#define LONGEST (2.0 * BCG_MATCH_HZ)
#define CANDIDATE_SHARE 0.35 /* these three of a typical beat's match */
#define EVEN_SHARE 0.58      /* neither rewarded nor punished */
#define STRAY_SHARE 0.85
#define USUAL_CHANGE 0.05 /* of an interval, from one to the next: costs 1 */
#define ODD_CHANGE_COST 3.0
#define ODD_CHANGE_SLOPE 2.0
#define START_COST 9.0 /* above the two odd changes that a break would save */
#define SURE_MARGIN 1.0
#define LEAST_POWER 1e-3

enum {
    POWER_REACH = BCG_MATCH_HZ,
    NONE = -1
};

typedef struct {
    double place, match, reward;
    size_t first_link, end_link; /* those that end here */
    double best;                 /* of all series that end here or earlier */
    ptrdiff_t best_link;         /* the last of that series */
} candidate;

/* Two candidates as successive beats, and the best series that ends with them. */
typedef struct {
    size_t from, to;
    double log_interval, score;
    ptrdiff_t before;
} link;

typedef BCG_ARRAY(candidate) candidates;
typedef BCG_ARRAY(link) links;

static double correlate(const double *shape, const double *x)
{
    double sums[4] = {0};
    for (size_t i = 0; i < BCG_TEMPLATE_LENGTH; i += 4) {
        sums[0] += shape[i] * x[i];
        sums[1] += shape[i + 1] * x[i + 1];
        sums[2] += shape[i + 2] * x[i + 2];
        sums[3] += shape[i + 3] * x[i + 3];
    }
    return sums[0] + sums[1] + sums[2] + sums[3];
}

/* Item i is for the shape laid from x[i] on. */
static double *match_shape(const double *shape, const double *x, size_t count)
{
    double *match = bcg_alloc(count, sizeof *match), *power = bcg_alloc(count, sizeof *power);
    double least = LEAST_POWER * correlate(shape, shape);
    for (size_t i = 0; i < count; i++) {
        match[i] = correlate(shape, x + i);
        power[i] = match[i] * match[i];
    }
    bcg_filter_mean(power, count, POWER_REACH);
    bcg_filter_mean(power, count, POWER_REACH);
    for (size_t i = 0; i < count; i++)
        match[i] = power[i] > least && least > 0 ? match[i] / sqrt(power[i]) : 0;
    free(power);
    return match;
}

/* Any stretch as long as the longest interval holds a beat. */
static double typical_match(bcg_wave match)
{
    size_t length = (size_t)LONGEST, count = match.count / length + 1;
    double *tops = bcg_alloc(count, sizeof *tops);
    for (size_t i = 0; i < match.count; i++)
        if (match.x[i] > tops[i / length])
            tops[i / length] = match.x[i];
    double typical = bcg_median(tops, count);
    free(tops);
    return typical;
}

static candidates find_candidates(bcg_wave match, double typical, size_t origin)
{
    candidates found = {0};
    const double *x = match.x;
    for (size_t i = 1; i + 1 < match.count; i++) {
        if (!(x[i] > CANDIDATE_SHARE * typical && x[i] > x[i - 1] && x[i] >= x[i + 1]))
            continue;
        double place = bcg_wave_refine_peak(match, i), top = bcg_wave_at(match, place);
        BCG_PUSH(found, (candidate){.place = place + (double)origin,
                                    .match = top,
                                    .reward = typical * (top - EVEN_SHARE * typical)});
    }
    return found;
}

static double change_cost(double log_ratio)
{
    double usual = fabs(log_ratio) / USUAL_CHANGE;
    double odd = ODD_CHANGE_COST + ODD_CHANGE_SLOPE * fabs(log_ratio);
    return usual < odd ? usual : odd;
}

static link best_link(const candidate *all, const links *made, size_t from, size_t to)
{
    link next = {from, to, log(all[to].place - all[from].place), all[from].reward - START_COST,
                 NONE};
    size_t clear = from;
    while (clear > 0 && all[from].place - all[clear].place < SHORTEST)
        clear--;
    if (all[from].place - all[clear].place >= SHORTEST) {
        next.score += all[clear].best;
        next.before = all[clear].best_link;
    }
    for (size_t i = all[from].first_link; i < all[from].end_link && i < made->count; i++) {
        const link *last = &made->items[i];
        double score = last->score - change_cost(next.log_interval - last->log_interval);
        if (score > next.score) {
            next.score = score;
            next.before = (ptrdiff_t)i;
        }
    }
    next.score += all[to].reward;
    return next;
}

static links link_candidates(candidate *all, size_t count)
{
    links made = {0};
    for (size_t to = 0; to < count; to++) {
        candidate *end = &all[to];
        end->best = to ? all[to - 1].best : 0;
        end->best_link = to ? all[to - 1].best_link : NONE;
        end->first_link = made.count;
        for (size_t from = to; from-- > 0 && end->place - all[from].place <= LONGEST;) {
            if (end->place - all[from].place < SHORTEST)
                continue;
            link next = best_link(all, &made, from, to);
            if (next.score > end->best) {
                end->best = next.score;
                end->best_link = (ptrdiff_t)made.count;
            }
            BCG_PUSH(made, next);
        }
        end->end_link = made.count;
    }
    return made;
}

/* What the series would gain with `option` in the stead of beat `at`. */
static double worth(const bcg_match_beats *beats, size_t at, const candidate *option)
{
    const bcg_match_beat *all = beats->items;
    double places[5] = {NAN, NAN, option->place, NAN, NAN}, sum = option->reward;
    for (size_t i = 1; i <= 2 && i <= at && all[at - i + 1].linked; i++)
        places[2 - i] = all[at - i].place;
    for (size_t i = 1; i <= 2 && at + i < beats->count && all[at + i].linked; i++)
        places[2 + i] = all[at + i].place;
    for (size_t i = 0; i < 3; i++) {
        double ratio = (places[i + 2] - places[i + 1]) / (places[i + 1] - places[i]);
        if (ratio > 0)
            sum -= change_cost(log(ratio));
    }
    return sum;
}

/* A beat is sure when no candidate near it, such as the next lobe, would do nearly as well. */
static void weigh_rivals(const candidates *all, bcg_match_model *model)
{
    size_t own = 0, first = 0;
    model->strays = 0;
    for (size_t i = 0; i < all->count; i++)
        model->strays += all->items[i].match > STRAY_SHARE * model->match;
    for (size_t at = 0; at < model->beats.count; at++) {
        bcg_match_beat *beat = &model->beats.items[at];
        while (all->items[own].place < beat->place)
            own++;
        while (all->items[first].place <= beat->place - SHORTEST)
            first++;
        double needed = worth(&model->beats, at, &all->items[own]) - SURE_MARGIN;
        beat->sure = true;
        for (size_t i = first; i < all->count && all->items[i].place < beat->place + SHORTEST; i++)
            if (i != own && all->items[i].reward > needed &&
                worth(&model->beats, at, &all->items[i]) > needed)
                beat->sure = false;
        model->strays -= beat->match > STRAY_SHARE * model->match;
    }
}

static void trace_back(const candidates *all, const links *made, bcg_match_beats *beats)
{
    for (ptrdiff_t at = all->items[all->count - 1].best_link; at != NONE;) {
        const link *last = &made->items[at];
        const candidate *from = &all->items[last->from], *to = &all->items[last->to];
        BCG_PUSH(*beats, (bcg_match_beat){to->place, to->match, .linked = true});
        at = last->before;
        if (at == NONE || made->items[at].to != last->from)
            BCG_PUSH(*beats, (bcg_match_beat){from->place, from->match, .linked = false});
    }
    for (size_t i = 0; i < beats->count / 2; i++) {
        bcg_match_beat kept = beats->items[i];
        beats->items[i] = beats->items[beats->count - 1 - i];
        beats->items[beats->count - 1 - i] = kept;
    }
}

void bcg_match_track(const bcg_match_signal *signal, bcg_match_span span, bcg_match_model *model)
{
    model->beats.count = 0;
    size_t count = span.to - span.from - BCG_TEMPLATE_LENGTH + 1;
    double *x = match_shape(model->shape, signal->white + span.from, count);
    bcg_wave match = {x, count, BCG_MATCH_HZ};
    if (model->match == 0)
        model->match = typical_match(match);
    candidates all = find_candidates(match, model->match, span.from + BCG_TEMPLATE_LEAD);
    links made = link_candidates(all.items, all.count);
    if (all.count && made.count) {
        trace_back(&all, &made, &model->beats);
        weigh_rivals(&all, model);
    }
    free(made.items);
    free(all.items);
    free(x);
}

double bcg_match_interval(const bcg_match_beats *beats, bcg_match_span numbers)
{
    BCG_ARRAY(double) intervals = {0};
    for (size_t i = numbers.from; i < numbers.to; i++)
        if (beats->items[i].linked)
            BCG_PUSH(intervals, beats->items[i].place - beats->items[i - 1].place);
    double median = bcg_median(intervals.items, intervals.count);
    free(intervals.items);
    return median;
}
