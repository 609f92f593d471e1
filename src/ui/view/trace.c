/* A trace at a screen's resolution: its samples if they are few, and else the extremes of
 * each pixel. Where a pixel is two bins or more, whole bins come from the cache and count for the
 * pixel that holds their middle; only the range's two ends are read again. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "samples.h"
#include "tiles.h"
#include "ui/decimator.h"

enum {
    SAMPLES_A_PIXEL = 2
};

/* The newest times of a session that is recording may yet be refined. */
#define UNSETTLED_S 120.0
#define TICK_S 1e-6

typedef struct {
    view_samples samples;
    double from_s, to_s; /* the part of the range that can hold samples */
    view_numbers t_s, least, most;
} trace;

/* Starts a little early, to see whether the first sample follows a gap. */
static bool scan(trace *job, decimator *columns, double from_s, double to_s)
{
    double before_s = -INFINITY;
    bcg_chunk chunk;
    bcg_view_samples_seek(&job->samples, from_s - job->samples.gap_s, to_s);
    while (bcg_view_samples_next(&job->samples, &chunk)) {
        if (!chunk.count)
            return true;
        size_t at = 0;
        while (at < chunk.count && chunk.t_s[at] < from_s)
            before_s = chunk.t_s[at++];
        decimator_add_all(columns, chunk.t_s + at, chunk.value + at, chunk.count - at, before_s,
                          job->samples.gap_s);
        before_s = chunk.t_s[chunk.count - 1];
    }
    return false;
}

static bool load_tile(trace *job, int64_t index, view_bin *bins)
{
    const view_samples *samples = &job->samples;
    const bcg_channel *channel = samples->query.channel;
    const bcg_session *session = bcg_reader_session(samples->request->reader);
    bool recording = strcmp(session->state, "recording") == 0;
    /* Another database may have taken this one's place, so the ID is not enough. */
    char *key =
        bcg_format("%" PRId64 " %s %" PRId64 " %" PRId64 " %g %g %g %s", session->id,
                   session->spec.started_at ? session->spec.started_at : "", session->revision,
                   recording ? -1 : channel->samples, samples->high_pass_hz, samples->low_pass_hz,
                   samples->notch, channel->spec.name);
    view_tiles *tiles = samples->request->view->tiles;
    bool good = bcg_view_tiles_get(tiles, key, index, bins);
    if (!good) {
        decimator cells = {.from = (double)index * VIEW_TILE_S, .width = VIEW_BIN_S};
        double end_s = cells.from + VIEW_TILE_S;
        good = scan(job, &cells, cells.from, end_s);
        memset(bins, 0, VIEW_TILE_BINS * sizeof *bins);
        for (size_t i = 0; i < cells.columns.count; i++) {
            const decimator_column *cell = &cells.columns.items[i];
            bins[(size_t)fmin(fmax(cell->index, 0), VIEW_TILE_BINS - 1)] =
                (view_bin){cell->least.y, cell->most.y, true, cell->after_gap};
        }
        free(cells.columns.items);
        if (good && (!recording || end_s < session->duration_s - UNSETTLED_S))
            bcg_view_tiles_put(tiles, key, index, bins);
    }
    free(key);
    return good;
}

static bool fill_pixels(trace *job, decimator *pixels)
{
    double from_s = ceil(job->from_s / VIEW_BIN_S) * VIEW_BIN_S;
    double to_s = floor(job->to_s / VIEW_BIN_S) * VIEW_BIN_S;
    if (job->samples.trend < BCG_TRENDS || pixels->width < 2 * VIEW_BIN_S || to_s <= from_s ||
        to_s - from_s > VIEW_TILES_MAX * VIEW_TILE_S)
        return scan(job, pixels, job->from_s, job->to_s);
    if (!scan(job, pixels, job->from_s, from_s))
        return false;
    view_bin bins[VIEW_TILE_BINS];
    for (int64_t index = (int64_t)floor(from_s / VIEW_TILE_S); (double)index * VIEW_TILE_S < to_s;
         index++) {
        if (!load_tile(job, index, bins))
            return false;
        for (size_t i = 0; i < VIEW_TILE_BINS; i++) {
            double middle_s = (double)index * VIEW_TILE_S + ((double)i + 0.5) * VIEW_BIN_S;
            if (!bins[i].filled || middle_s < from_s || middle_s > to_s)
                continue;
            decimator_add(pixels, (decimator_point){middle_s, bins[i].least, 0}, bins[i].after_gap);
            decimator_add(pixels, (decimator_point){middle_s, bins[i].most, 0}, false);
        }
    }
    return scan(job, pixels, to_s, job->to_s);
}

static void add_point(trace *job, double t_s, double least, double most, bool after_gap)
{
    if (after_gap && job->t_s.count) {
        double middle_s = (job->t_s.items[job->t_s.count - 1] + t_s) / 2;
        BCG_PUSH(job->t_s, middle_s);
        BCG_PUSH(job->least, NAN);
        BCG_PUSH(job->most, NAN);
    }
    BCG_PUSH(job->t_s, t_s);
    BCG_PUSH(job->least, least);
    BCG_PUSH(job->most, most);
}

static bool add_pixels(trace *job, decimator pixels)
{
    job->t_s.count = job->least.count = job->most.count = 0;
    bool good = fill_pixels(job, &pixels);
    for (size_t i = 0; i < pixels.columns.count; i++) {
        const decimator_column *pixel = &pixels.columns.items[i];
        add_point(job, pixels.from + (pixel->index + 0.5) * pixels.width, pixel->least.y,
                  pixel->most.y, pixel->after_gap);
    }
    free(pixels.columns.items);
    return good;
}

/* Gives up once there are more than `most`. */
static bool add_samples(trace *job, size_t most, bool *too_many)
{
    double before_s = -INFINITY;
    size_t count = 0;
    bcg_chunk chunk;
    bcg_view_samples_seek(&job->samples, job->from_s, job->to_s);
    while (bcg_view_samples_next(&job->samples, &chunk)) {
        count += chunk.count;
        *too_many = count > most;
        if (!chunk.count || *too_many)
            return true;
        for (size_t i = 0; i < chunk.count; i++) {
            add_point(job, chunk.t_s[i], chunk.value[i], chunk.value[i],
                      chunk.t_s[i] - before_s > job->samples.gap_s);
            before_s = chunk.t_s[i];
        }
    }
    return false;
}

static bool add_trace(trace *job, bool *reduced)
{
    const view_query *query = &job->samples.query;
    job->from_s = fmax(query->from_s, query->first_s);
    job->to_s = fmin(query->to_s, query->last_s + TICK_S);
    decimator screen = {.from = isfinite(query->from_s) ? query->from_s : job->from_s};
    screen.width =
        ((isfinite(query->to_s) ? query->to_s : job->to_s) - screen.from) / floor(query->pixels);
    return add_samples(job, SAMPLES_A_PIXEL * (size_t)query->pixels, reduced) &&
           (!*reduced || add_pixels(job, screen));
}

struct MHD_Response *bcg_view_trace(view_request *request)
{
    trace job = {0};
    bool reduced = false;
    bool good = bcg_view_samples_open(&job.samples, request) && add_trace(&job, &reduced);
    bcg_view_samples_close(&job.samples);
    cJSON *answer = cJSON_CreateObject();
    cJSON_AddBoolToObject(answer, "reduced", reduced);
    bcg_view_add_times(answer, "t", &job.t_s);
    bcg_view_add_values(answer, "min", &job.least);
    bcg_view_add_values(answer, "max", &job.most);
    return bcg_view_finish(answer, good);
}
