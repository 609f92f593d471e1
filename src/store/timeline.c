/* An even span becomes rows of at most SPAN_MOST_SECONDS. Listed times, and even spans too short to
 * be worth a row, are gathered into rows whose bounds depend on the times alone, not on the batches
 * that they came in. */
#include "timeline.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "rows.h"

#define FURTHEST_TIME_S 1e9
/* Leaves room for the rounding of a row's start and of its times. */
#define ROW_SECONDS (SPAN_MOST_SECONDS - 1e-6)

static void add_row(timeline_state *state, stored_span span, double error_s, size_t offsets_at)
{
    span.error_ns = ceil(error_s * 1e9);
    span.gap = span.first - state->all.rows_end;
    span.offsets = NULL;
    state->all.rows_end = span.first + span.count;
    BCG_PUSH(state->rows, (timeline_row){span, offsets_at});
}

static void close_points(timeline_state *state)
{
    timeline_points *points = &state->all.points;
    if (!points->count)
        return;
    size_t at = state->offsets.count;
    BCG_RESERVE(state->offsets, at + points->count * SPAN_MOST_WIDTH);
    stored_span span =
        bcg_span_encode(points->first, points->times_s, points->count, state->offsets.items + at);
    state->offsets.count += points->count * (size_t)span.width;
    add_row(state, span, points->error_s, at);
    points->count = 0;
}

static void add_point(timeline_state *state, int64_t number, double t_s, double error_s)
{
    timeline_points *points = &state->all.points;
    if (points->count == SPAN_MOST_OFFSETS || number != points->first + (int64_t)points->count ||
        t_s < points->times_s[0] || t_s - points->times_s[0] > ROW_SECONDS)
        close_points(state);
    if (!points->count) {
        points->first = number;
        points->error_s = NAN;
    }
    points->error_s = fmax(points->error_s, error_s);
    points->times_s[points->count++] = t_s;
    bcg_gaps_add_time(&state->all.gaps, t_s);
}

static double time_at(const bcg_span *span, int64_t index)
{
    if (span->times_s)
        return span->times_s[index];
    return index ? span->start_s + (double)index * span->period_s : span->start_s;
}

static void add_even_rows(timeline_state *state, const bcg_span *span)
{
    close_points(state);
    int64_t most = (int64_t)fmin((double)span->count, floor(ROW_SECONDS / span->period_s) + 1);
    for (int64_t done = 0; done < span->count; done += most) {
        stored_span row = {
            .first = span->first + done,
            .count = span->count - done < most ? span->count - done : most,
            .start_s = bcg_span_round(time_at(span, done)),
            .period_s = span->period_s,
        };
        add_row(state, row, span->error_s, 0);
    }
    bcg_gaps_add_even(&state->all.gaps, span->start_s, span->period_s, span->count);
}

static bool is_storable(double t_s)
{
    return fabs(t_s) < FURTHEST_TIME_S;
}

/* Returns why some of it is left out, or NULL. */
static const char *add_span(timeline_state *state, const bcg_span *span)
{
    static const char too_far[] = "a time that is over 30 years from the session's start";
    timeline_progress *progress = &state->all;
    int64_t timed = span->first < progress->end ? progress->end - span->first : 0;
    const char *refusal = timed ? "two times for one sample" : NULL;
    if (timed >= span->count)
        return refusal;
    progress->end = span->first + span->count;
    bcg_span rest = {.first = span->first + timed,
                     .count = span->count - timed,
                     .start_s = time_at(span, timed),
                     .period_s = span->period_s,
                     .error_s = span->error_s};
    if (!span->times_s && rest.count >= SPAN_LEAST_EVEN && rest.period_s > 0) {
        if (is_storable(rest.start_s) && is_storable(time_at(&rest, rest.count - 1))) {
            add_even_rows(state, &rest);
            return refusal;
        }
        progress->refused += rest.count;
        return too_far;
    }
    for (int64_t i = timed; i < span->count; i++) {
        if (is_storable(time_at(span, i))) {
            add_point(state, span->first + i, time_at(span, i), span->error_s);
        } else {
            progress->refused++;
            refusal = too_far;
        }
    }
    return refusal;
}

static const char *add_spans(timeline_state *state, const batch_timeline *spans)
{
    const char *refusal = NULL;
    for (size_t i = 0; spans && i < spans->spans.count; i++) {
        bcg_span span = bcg_batch_get_span(spans, i);
        const char *own = add_span(state, &span);
        refusal = own ? own : refusal;
    }
    return refusal;
}

void bcg_timeline_advance(const timeline_state *before, const batch_timeline *final,
                          const batch_timeline *provisional, timeline_state *after)
{
    after->rows.count = after->offsets.count = 0;
    after->all = before->final;
    after->refusal = add_spans(after, final);
    after->settled = after->rows.count;
    after->final = after->all;
    add_spans(after, provisional);
    close_points(after);
}

static stored_span get_row(const timeline_state *state, size_t index)
{
    stored_span span = state->rows.items[index].span;
    if (span.width)
        span.offsets = state->offsets.items + state->rows.items[index].offsets_at;
    return span;
}

static bool is_same(const stored_span *a, const stored_span *b)
{
    return a->first == b->first && a->count == b->count && a->start_s == b->start_s &&
           a->period_s == b->period_s && a->width == b->width &&
           (a->error_ns == b->error_ns || (isnan(a->error_ns) && isnan(b->error_ns))) &&
           (!a->width || memcmp(a->offsets, b->offsets, (size_t)(a->count * a->width)) == 0);
}

bool bcg_timeline_write(bcg_store *store, int64_t session_id, size_t timeline,
                        const timeline_state *before, const timeline_state *after, bcg_error *error)
{
    size_t old = before->settled, fresh = 0;
    for (; old < before->rows.count && fresh < after->rows.count; old++, fresh++) {
        stored_span stored = get_row(before, old), wanted = get_row(after, fresh);
        if (!is_same(&stored, &wanted))
            break;
    }
    for (; old < before->rows.count; old++) {
        stored_span span = get_row(before, old);
        if (!bcg_db_run(store,
                        "DELETE FROM stored_spans"
                        " WHERE session_id = ? AND timeline = ? AND start = ? AND first = ?",
                        DB_VALUES(DB_INT(session_id), DB_INT(timeline), DB_REAL(span.start_s),
                                  DB_INT(span.first)),
                        error))
            return false;
    }
    for (; fresh < after->rows.count; fresh++) {
        stored_span span = get_row(after, fresh);
        if (!bcg_span_insert(store, session_id, (int64_t)timeline, &span, error))
            return false;
    }
    return true;
}

void bcg_timeline_free(timeline_state *state)
{
    free(state->rows.items);
    free(state->offsets.items);
}
