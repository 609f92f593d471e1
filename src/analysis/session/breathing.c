/* Breaths, and the phase of breathing at any moment. */
#include <math.h>

#include "parts.h"

const char *breathing_phase(const analysis *work, double t_s)
{
    const mark *next = track_next(&work->resp, t_s);
    if (next && t_s >= next->start_s)
        return PHASE_IN;
    if (next && !isnan(next->interval_s))
        return PHASE_OUT;
    /* The last breath before a gap goes out for about as long as it came in. */
    const mark *last = track_last(&work->resp, t_s);
    return last && t_s - last->t_s < last->t_s - last->start_s ? PHASE_OUT : NULL;
}

void breathing_take(analysis *work, breathing_part *self, const piece *part)
{
    const track *resp = &work->resp;
    if (!resp->source)
        return;
    for (size_t i = 0; i < resp->marks.count; i++) {
        const mark *breath = &resp->marks.items[i];
        if (!breath->owned)
            continue;
        tally_add(&self->tops, breath->start_value + breath->height);
        BCG_RESULTS_ADD(work->results, "breaths", BCG_TEXT(resp->name), BCG_REAL(breath->t_s),
                        BCG_REAL(breath->start_s), BCG_REAL(breath->interval_s),
                        BCG_REAL(60 / breath->interval_s), BCG_REAL(breath->height));
    }
    bcg_runs runs = bcg_source_runs(resp->source);
    for (size_t at = 0; at < runs.count; at++)
        for (size_t i = 0; i < runs.items[at].wave.count; i++)
            if (runs.items[at].t_s[i] >= part->from_s && runs.items[at].t_s[i] < part->to_s)
                tally_add(&self->values, runs.items[at].wave.x[i]);
}

void breathing_finish(analysis *work, const breathing_part *self)
{
    const track *resp = &work->resp;
    if (!resp->source)
        return;
    if (!track_is_usable(resp)) {
        add_note(work, resp->name, "no usable signal: no breaths were found");
        return;
    }
    double baseline = self->values.least;
    add_figure(work, resp->name, "breaths", "Breaths", resp->heights.count, "");
    add_figure(work, resp->name, "breathing_rate", "Breathing rate", 60 / resp->intervals.mean,
               "/min");
    add_figure(work, resp->name, "baseline", "Baseline", baseline, resp->unit);
    add_figure(work, resp->name, "breath_min", "Smallest breath", self->tops.least - baseline,
               resp->unit);
    add_figure(work, resp->name, "breath_max", "Largest breath", self->tops.most - baseline,
               resp->unit);
}
