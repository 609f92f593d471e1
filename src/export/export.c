/* For each session, settles the channels and the range, and hands over to the format's writer. */
#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bcg/store/transfer.h"
#include "plan.h"

/* A recording's first samples are up to this much before 0, and its grid still starts at 0. */
static const double EARLY_S = 1;
static const double MARK_ROOM_S = 1e-4;
/* A grid is filled across gaps, so one stray time could ask for a file without end. */
static const double MOST_GRID_DAYS = 366;
/* A file is worth a warning from a gigabyte on, or from a tenth of that if it is mostly filling. */
static const double HUGE_BYTES = 1e9, MOSTLY_FILLING = 10;
static const double SLOWER = 0.98; /* a rate this far below a channel's filters it */

static const struct {
    export_writer *write;
    bool resamples, one_rate, with_leads;
    double value_bytes; /* about */
} formats[] = {
    [BCG_EXPORT_EDF] = {bcg_export_edf, true, false, true, 2},
    [BCG_EXPORT_BDF] = {bcg_export_edf, true, false, true, 3},
    [BCG_EXPORT_XDF] = {bcg_export_xdf, false, false, false, 17},
    [BCG_EXPORT_LONG_CSV] = {bcg_export_csv, false, false, false, 50},
    [BCG_EXPORT_WIDE_CSV] = {bcg_export_csv, true, true, true, 17},
    [BCG_EXPORT_WFDB] = {bcg_export_wfdb, true, true, true, 4},
    [BCG_EXPORT_MAT] = {bcg_export_mat, false, false, true, 16},
    [BCG_EXPORT_RR] = {bcg_export_rr, false, false, true, 0},
    [BCG_EXPORT_BIDS] = {bcg_export_bids, true, false, true, 8},
    [BCG_EXPORT_DATABASE] = {NULL, false, false, false, 0},
};

bool bcg_export_resamples(bcg_export_format format)
{
    return formats[format].resamples;
}

void bcg_export_warn(const export_plan *plan, const char *format, ...)
{
    bcg_error warning;
    va_list values;
    va_start(values, format);
    vsnprintf(warning.message, sizeof warning.message, format, values);
    va_end(values);
    if (plan->job->session_count > 1)
        bcg_error_set(&warning, "session %" PRId64 ": %s", plan->job->session_ids[plan->index],
                      warning.message);
    plan->job->warn(plan->job->context, warning.message);
}

void bcg_export_progress(const export_plan *plan, double fraction)
{
    plan->job->progress(plan->job->context,
                        ((double)plan->index + fraction) / (double)plan->job->session_count);
}

static size_t stem_length(const char *path)
{
    const char *dot = strrchr(path, '.');
    return dot && !strchr(dot, '/') ? (size_t)(dot - path) : strlen(path);
}

char *bcg_export_beside(const export_plan *plan, const char *ending)
{
    return bcg_format("%.*s%s", (int)stem_length(plan->path), plan->path, ending);
}

bool bcg_export_may_write(const export_plan *plan, char *path, bcg_error *error)
{
    bcg_outfile *file = bcg_outfile_open(path, plan->job->force, plan->job->database_path, error);
    bool may = file != NULL;
    bcg_outfile_free(file);
    free(path);
    return may;
}

bool bcg_export_file(export_plan *plan, char *path,
                     bool (*write)(export_plan *, void *, bcg_error *), void *context,
                     bcg_error *error)
{
    plan->file = bcg_outfile_open(path, plan->job->force, plan->job->database_path, error);
    bool good = plan->file && write(plan, context, error) && bcg_outfile_commit(plan->file, error);
    bcg_outfile_free(plan->file);
    plan->file = NULL;
    if (good)
        BCG_PUSH(plan->written, path);
    else
        free(path);
    return good;
}

bool bcg_export_samples(const export_plan *plan, size_t channel,
                        void (*write)(void *context, const bcg_chunk *chunk), void *context,
                        bcg_error *error)
{
    const bcg_export *job = plan->job;
    bcg_cursor *cursor =
        bcg_cursor_open(plan->reader, plan->channels[channel], job->from_s, job->to_s, error);
    bcg_chunk chunk;
    bool good = cursor != NULL;
    while (good) {
        good = bcg_cursor_next(cursor, &chunk, error);
        if (!good || !chunk.count)
            break;
        write(context, &chunk);
        good = bcg_outfile_check(plan->file, error);
        double part = fmax(0, (chunk.t_s[0] - plan->start_s) / (plan->end_s - plan->start_s));
        bcg_export_progress(plan, ((double)channel + part) / (double)plan->channel_count);
    }
    bcg_cursor_close(cursor);
    return good;
}

static bool add_channel(export_plan *plan, const char *name, bcg_error *error)
{
    const bcg_channel *channel = bcg_reader_find_channel(plan->reader, name, error);
    bool listed = false;
    for (size_t i = 0; i < plan->channel_count; i++)
        listed |= plan->channels[i] == channel;
    if (channel && !listed)
        plan->channels[plan->channel_count++] = channel;
    return channel != NULL;
}

/* An imported channel may have a comma in its name, so the whole text is tried first. */
static bool add_channels(export_plan *plan, const char *names, bcg_error *error)
{
    if (add_channel(plan, names, error))
        return true;
    char *copy = bcg_strdup(names), *rest = copy;
    bool good = true;
    while (good && rest) {
        const char *name = strsep(&rest, ",");
        good = add_channel(plan, name + strspn(name, " "), error);
    }
    free(copy);
    return good;
}

static bool choose_channels(export_plan *plan, bcg_error *error)
{
    const bcg_export *job = plan->job;
    size_t count = 0;
    while (bcg_reader_channel(plan->reader, count))
        count++;
    plan->channels = bcg_alloc(count + 1, sizeof(const bcg_channel *));
    plan->paces = bcg_alloc(count + 1, sizeof *plan->paces);
    for (size_t i = 0; i < job->channel_count; i++)
        if (!add_channels(plan, job->channels[i], error))
            return false;
    for (size_t i = 0; !job->channel_count && i < count; i++)
        if (formats[job->format].with_leads || !bcg_reader_channel(plan->reader, i)->derived)
            plan->channels[plan->channel_count++] = bcg_reader_channel(plan->reader, i);
    return true;
}

static bool find_sample(const export_plan *plan, const bcg_channel *channel, bool *found,
                        bcg_error *error)
{
    bcg_cursor *cursor =
        bcg_cursor_open(plan->reader, channel, plan->job->from_s, plan->job->to_s, error);
    bcg_chunk chunk;
    bool good = cursor && bcg_cursor_next(cursor, &chunk, error);
    *found = good && chunk.count > 0;
    bcg_cursor_close(cursor);
    return good;
}

static void make_room_for_mark(void *context, const bcg_event *event)
{
    export_plan *plan = context;
    if (bcg_export_is_mark(event))
        plan->end_s = fmax(plan->end_s, event->t_s + MARK_ROOM_S);
}

static bool survey(export_plan *plan, bcg_error *error)
{
    const bcg_export *job = plan->job;
    double earliest_s = 0, shortest_step_s = INFINITY;
    bool found = false;
    for (size_t i = 0; i < plan->channel_count; i++) {
        channel_pace *pace = &plan->paces[i];
        double first_s, last_s;
        /* If the channel's start is damaged, a later range can still be had. */
        if (!(bcg_resample_pace(plan->reader, plan->channels[i], -INFINITY, INFINITY, pace,
                                error) ||
              bcg_resample_pace(plan->reader, plan->channels[i], job->from_s, job->to_s, pace,
                                error)) ||
            !bcg_reader_extent(plan->reader, plan->channels[i], &first_s, &last_s, error) ||
            (!found && !find_sample(plan, plan->channels[i], &found, error)))
            return false;
        earliest_s = fmin(earliest_s, first_s);
        plan->end_s = fmax(plan->end_s, last_s);
        shortest_step_s = fmin(shortest_step_s, fmin(pace->period_s, 1 / pace->rate_hz));
    }
    if (found)
        plan->end_s += shortest_step_s;
    plan->start_s = fmax(job->from_s, earliest_s < -EARLY_S ? floor(earliest_s) : 0);
    if (job->format != BCG_EXPORT_WIDE_CSV &&
        !bcg_reader_events(plan->reader, job->from_s, job->to_s, make_room_for_mark, plan, error))
        return false;
    plan->end_s = fmin(plan->end_s, job->to_s);
    const bcg_session *session = bcg_reader_session(plan->reader);
    if (!found)
        return BCG_FAIL(error,
                        "nothing to export: session %" PRId64 " lasts %.3f s, and has no "
                        "samples of these channels in this range",
                        session->id, session->duration_s);
    if (formats[job->format].resamples && plan->end_s <= plan->start_s)
        return BCG_FAIL(error, "nothing to export: the grid starts at %g s; choose a later --to",
                        plan->start_s);
    return !formats[job->format].resamples ||
           plan->end_s - plan->start_s <= MOST_GRID_DAYS * BCG_DAY_S ||
           BCG_FAIL(error, "cannot resample over %g days; choose less with --from and --to",
                    MOST_GRID_DAYS);
}

static void warn_beforehand(const export_plan *plan)
{
    const bcg_export *job = plan->job;
    const bcg_session *session = bcg_reader_session(plan->reader);
    double length_s = plan->end_s - plan->start_s, samples = 0, values = 0, fastest_hz = 0;
    for (size_t i = 0; i < plan->channel_count; i++) {
        double own = (double)plan->channels[i]->samples * fmin(1, length_s / session->duration_s);
        double rate_hz = formats[job->format].one_rate || !isnan(job->rate_hz)
                             ? bcg_export_common_rate(plan)
                             : plan->paces[i].rate_hz;
        samples += own;
        values += formats[job->format].resamples ? length_s * rate_hz : own;
        fastest_hz = fmax(fastest_hz, plan->paces[i].held ? 0 : plan->paces[i].rate_hz);
    }
    double bytes = values * formats[job->format].value_bytes;
    if (bytes > HUGE_BYTES / (values > MOSTLY_FILLING * samples ? MOSTLY_FILLING : 1))
        bcg_export_warn(
            plan,
            "this will be a large file, of up to %.1f GB%s; --channel, --from and --to choose less",
            bytes / 1e9,
            values > MOSTLY_FILLING * samples ? ", with far more values than were recorded" : "");
    if (job->rate_hz < SLOWER * fastest_hz)
        bcg_export_warn(plan,
                        "channels of up to %g Hz lose resolution in time: what lies above %g Hz is "
                        "filtered out",
                        fastest_hz, 0.4 * job->rate_hz);
    if (strcmp(session->state, "recording") == 0)
        bcg_export_warn(plan,
                        "session %" PRId64 " is still recording; this is its state at %.1f s, "
                        "and the times may yet be refined",
                        session->id, session->duration_s);
}

static char *choose_path(const bcg_export *job, int64_t id)
{
    const char *path = job->path, *place = strstr(path, "{id}");
    if (job->format == BCG_EXPORT_BIDS || (!place && job->session_count == 1))
        return bcg_strdup(path);
    int length = (int)(place ? (size_t)(place - path) : stem_length(path));
    return bcg_format("%.*s%s%" PRId64 "%s", length, path, place ? "" : "-", id,
                      place ? place + strlen("{id}") : path + length);
}

static bool export_session(const bcg_export *job, size_t index, bcg_error *error)
{
    char *path = choose_path(job, job->session_ids[index]);
    export_plan plan = {.job = job, .index = index, .path = path, .end_s = -INFINITY};
    plan.reader = bcg_reader_open(job->store, job->session_ids[index], error);
    bool good =
        plan.reader && choose_channels(&plan, error) &&
        (job->format == BCG_EXPORT_BIDS || bcg_export_may_write(&plan, bcg_strdup(path), error)) &&
        survey(&plan, error);
    if (good)
        warn_beforehand(&plan);
    good = good && formats[job->format].write(&plan, error);
    for (size_t i = 0; i < plan.written.count; i++) {
        if (!good)
            unlink(plan.written.items[i]);
        free(plan.written.items[i]);
    }
    free((void *)plan.written.items);
    free(plan.paces);
    free((void *)plan.channels);
    bcg_reader_close(plan.reader);
    free(path);
    return good;
}

bool bcg_export_write(const bcg_export *job, bcg_error *error)
{
    if (job->format == BCG_EXPORT_DATABASE)
        return bcg_transfer_export(job->store, job->session_ids, job->session_count, job->path,
                                   job->force, error);
    for (size_t i = 0; i < job->session_count; i++)
        if (!export_session(job, i, error))
            return job->session_count > 1 &&
                   BCG_FAIL(error, "session %" PRId64 ": %s%s", job->session_ids[i], error->message,
                            i ? " (the sessions before it were written)" : "");
    return true;
}
