/* Chooses the stretch that the report shows of every signal.
 *
 * A few candidates are spread over the session, so the cost does not grow with its length. In each,
 * a channel earns the share of the time in which it has the body's signal, and the share that lies
 * between its beats; a flaw and each rejected beat cost something. The first of the best wins. */
#include <math.h>

#include "bcg/analysis/source.h"
#include "page.h"

#define CANDIDATE_STEP_S 5.0
#define SLOWEST_HZ 5.0
#define FLAW_COST 0.5
#define REJECTION_COST 0.2
#define WORTH_MOVING 0.15

enum {
    MOST_CANDIDATES = 32
};

typedef struct {
    double from_s, score;
} candidate;

static double score_samples(page *self, bcg_source *source, double from_s)
{
    double to_s = from_s + STRETCH_S, covered_s = 0;
    self->failed |= !bcg_source_load(source, from_s, to_s, self->error);
    if (self->failed)
        return 0;
    bcg_runs runs = bcg_source_runs(source);
    for (size_t i = 0; i < runs.count; i++)
        covered_s += (double)runs.items[i].wave.count / runs.items[i].wave.rate_hz;
    double share = fmin(covered_s / STRETCH_S, 1);
    return share * (bcg_source_flaw(source, from_s, to_s) ? 1 - FLAW_COST : 1);
}

static double score_beats(page *self, const char *channel, double from_s)
{
    double to_s = from_s + STRETCH_S, covered_s = 0, cost = 0;
    PAGE_ROWS (self, beat, bcg_select_series(self->of, BCG_BEATS, channel, from_s, to_s, -1))
        covered_s += fmax(NUMBER(beat, interval), 0);
    PAGE_ROWS (self, beat, bcg_select_series(self->of, BCG_REJECTED, channel, from_s, to_s, -1))
        cost += REJECTION_COST;
    return fmin(covered_s / STRETCH_S, 1) - cost;
}

static void score_channel(page *self, const bcg_channel *channel, candidate *candidates,
                          size_t count)
{
    if (channel->samples < 2 || !(page_rate_hz(self, channel) >= SLOWEST_HZ))
        return;
    bcg_source *source = bcg_source_open(self->reader, channel, self->error);
    self->failed |= !source;
    for (size_t i = 0; i < count && !self->failed; i++)
        candidates[i].score += score_samples(self, source, candidates[i].from_s) +
                               score_beats(self, channel->spec.name, candidates[i].from_s);
    bcg_source_close(source);
}

double stretch_choose(page *self)
{
    double first_s = ceil(self->first_s), room_s = floor(self->last_s - STRETCH_S) - first_s;
    if (!(room_s >= 0))
        return self->first_s;
    size_t count = (size_t)fmin(ceil(room_s / CANDIDATE_STEP_S) + 1, MOST_CANDIDATES);
    candidate candidates[MOST_CANDIDATES] = {{first_s, 0}};
    for (size_t i = 1; i < count; i++)
        candidates[i].from_s = first_s + round(room_s * (double)i / (double)(count - 1));
    for (size_t i = 0; i < self->channels.count && !self->failed; i++)
        score_channel(self, self->channels.items[i], candidates, count);
    size_t best = 0;
    for (size_t i = 1; i < count; i++)
        if (candidates[i].score > candidates[best].score + WORTH_MOVING)
            best = i;
    return candidates[best].from_s;
}
