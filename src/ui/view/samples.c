#include "samples.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/analysis/filter.h"
#include "bcg/base/search.h"

#define GAP_PERIODS 1.75
#define UNEVEN_GAP_PERIODS 5.0
#define BLOCK_SAMPLES 131072.0 /* filtered at a time */
#define SETTLING_PERIODS 2.0   /* of the lowest corner; an edge's ringing is then under 0.1 % */
#define LOWEST_CORNER_HZ 0.05
#define HIGHEST_CORNER_HZ 1e6
#define NOTCH_WIDTH_HZ 4.0
#define MARGIN_MOST_SAMPLES 2e6 /* bounds the memory at the highest rates */

static double find_gap_s(const bcg_channel *channel, double length_s)
{
    double rate_hz = fmin(channel->figures.measured_rate_hz, channel->spec.nominal_rate_hz);
    if (channel->spec.nominal_rate_hz > 0 && rate_hz > 0)
        return GAP_PERIODS / rate_hz;
    return UNEVEN_GAP_PERIODS * length_s / fmax((double)channel->samples - 1, 1);
}

static bool find_trend(view_samples *self)
{
    const char *name = bcg_view_parameter(self->request, "trend");
    while (name && self->trend < BCG_TRENDS && strcmp(name, bcg_trends[self->trend].name) != 0)
        self->trend++;
    if (!name)
        self->trend = BCG_TRENDS;
    return !name || self->trend < BCG_TRENDS ||
           VIEW_FAIL(self->request, MHD_HTTP_NOT_FOUND, "there is no trend of that name");
}

static bool read_corner(view_request *request, const char *name, double *hz)
{
    return bcg_view_number(request, name, 0, HIGHEST_CORNER_HZ, hz) &&
           (*hz == 0 || *hz >= LOWEST_CORNER_HZ ||
            VIEW_FAIL(request, MHD_HTTP_BAD_REQUEST, "\"%s\" is 0 or at least %g", name,
                      LOWEST_CORNER_HZ));
}

bool bcg_view_samples_open(view_samples *self, view_request *request)
{
    *self = (view_samples){.request = request};
    const view_query *query = &self->query;
    if (!bcg_view_query(request, &self->query) || !find_trend(self) ||
        !read_corner(request, "high_pass", &self->high_pass_hz) ||
        !read_corner(request, "low_pass", &self->low_pass_hz) ||
        !bcg_view_number(request, "notch", 0, 1, &self->notch))
        return false;
    self->gap_s = self->trend < BCG_TRENDS
                      ? BCG_TREND_GAP_S
                      : find_gap_s(query->channel, query->last_s - query->first_s);
    self->cursor = bcg_cursor_open(request->reader, query->channel, 0, 0, &request->error);
    return self->cursor != NULL;
}

void bcg_view_samples_close(view_samples *self)
{
    if (self->cursor)
        bcg_cursor_close(self->cursor);
    free(self->t_s.items);
    free(self->values.items);
}

void bcg_view_samples_seek(view_samples *self, double from_s, double to_s)
{
    self->at_s = from_s;
    self->to_s = to_s;
    bcg_cursor_seek(self->cursor, from_s, to_s);
}

static bool load_trend(view_samples *self)
{
    bcg_select *beat = bcg_select_trend(self->request->of, self->trend,
                                        self->query.channel->spec.name, self->at_s, self->to_s);
    while (bcg_select_next(beat)) {
        BCG_PUSH(self->t_s, bcg_select_number(beat, "t"));
        BCG_PUSH(self->values, bcg_select_number(beat, "value"));
    }
    return bcg_select_close(beat, &self->request->error);
}

static bool load_samples(view_samples *self, double from_s, double to_s)
{
    bcg_cursor_seek(self->cursor, from_s, to_s);
    bcg_chunk chunk;
    while (bcg_cursor_next(self->cursor, &chunk, &self->request->error)) {
        if (!chunk.count)
            return true;
        for (size_t i = 0; i < chunk.count; i++) {
            BCG_PUSH(self->t_s, chunk.t_s[i]);
            BCG_PUSH(self->values, chunk.value[i]);
        }
    }
    return false;
}

/* Each run between gaps is filtered on its own, as if it were evenly spaced. */
static void filter_runs(view_samples *self)
{
    const double *t_s = self->t_s.items;
    for (size_t first = 0, end = 1; first < self->t_s.count; end++) {
        if (end < self->t_s.count && t_s[end] - t_s[end - 1] <= self->gap_s)
            continue;
        size_t count = end - first;
        double *run = self->values.items + first;
        double rate_hz = (double)(count - 1) / (t_s[end - 1] - t_s[first]);
        if (isfinite(rate_hz))
            bcg_filter_band(run, count, rate_hz, self->high_pass_hz, self->low_pass_hz);
        else if (self->high_pass_hz > 0)
            memset(run, 0, count * sizeof *run);
        if (isfinite(rate_hz) && self->notch > 0)
            bcg_filter_mains(run, count, rate_hz, NOTCH_WIDTH_HZ);
        first = end;
    }
}

/* The next block, with a margin on each side in which the filter settles. Gives its end. */
static bool load_filtered(view_samples *self, double *end_s)
{
    double period_s = fmax(self->gap_s / GAP_PERIODS, 1 / HIGHEST_CORNER_HZ);
    double corner_hz = self->high_pass_hz > 0 ? self->high_pass_hz : self->low_pass_hz;
    double margin_s = fmin(SETTLING_PERIODS / fmin(corner_hz > 0 ? corner_hz : 1, 1),
                           MARGIN_MOST_SAMPLES * period_s);
    *end_s = fmin(self->at_s + fmax(BLOCK_SAMPLES * period_s, margin_s), self->to_s);
    if (!load_samples(self, self->at_s - margin_s, *end_s + margin_s))
        return false;
    filter_runs(self);
    return true;
}

bool bcg_view_samples_next(view_samples *self, bcg_chunk *chunk)
{
    bool trend = self->trend < BCG_TRENDS;
    if (!trend && self->high_pass_hz + self->low_pass_hz + self->notch == 0)
        return bcg_cursor_next(self->cursor, chunk, &self->request->error);
    *chunk = (bcg_chunk){0};
    self->at_s = fmax(self->at_s, self->query.first_s);
    while (!chunk->count && self->at_s < self->to_s && self->at_s <= self->query.last_s) {
        double end_s = self->to_s;
        self->t_s.count = self->values.count = 0;
        if (!(trend ? load_trend(self) : load_filtered(self, &end_s)))
            return false;
        size_t first, end;
        BCG_BISECT(first, self->t_s.count, self->t_s.items[first] < self->at_s);
        BCG_BISECT(end, self->t_s.count, self->t_s.items[end] < end_s);
        if (first < end)
            *chunk = (bcg_chunk){.count = end - first,
                                 .t_s = self->t_s.items + first,
                                 .value = self->values.items + first};
        self->at_s = end_s > self->at_s ? end_s : self->to_s;
    }
    return true;
}
