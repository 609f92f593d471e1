/* Settles the range, and hands over to the format's writer. */
#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>

#include "plan.h"

/* A recording's first samples are up to this much before 0, and its grid still starts at 0. */
static const double EARLY_S = 1;
static const double MARK_ROOM_S = 1e-4;
static const double GRID_SLACK = 1e-3; /* of a step */
/* A grid is filled across gaps, so one stray time could ask for a file without end. */
static const double MOST_GRID_DAYS = 366, DAY_S = 86400;

void bcg_export_warn(const export_plan *plan, const char *format, ...)
{
    char message[1024];
    va_list values;
    va_start(values, format);
    vsnprintf(message, sizeof message, format, values);
    va_end(values);
    plan->job->warn(plan->job->context, message);
}

int64_t bcg_export_grid_count(const export_plan *plan, double rate_hz)
{
    return (int64_t)fmax(1, ceil((plan->end_s - plan->start_s) * rate_hz - GRID_SLACK));
}

bool bcg_export_samples(const export_plan *plan, size_t channel,
                        void (*write)(void *context, const bcg_chunk *chunk), void *context,
                        bcg_error *error)
{
    const bcg_export *job = plan->job;
    bcg_cursor *cursor =
        bcg_cursor_open(job->reader, job->channels[channel], job->from_s, job->to_s, error);
    bcg_chunk chunk;
    bool good = cursor != NULL;
    while (good) {
        good = bcg_cursor_next(cursor, &chunk, error);
        if (!good || !chunk.count)
            break;
        write(context, &chunk);
        good = bcg_outfile_check(plan->file, error);
        double part = fmax(0, (chunk.t_s[0] - plan->start_s) / (plan->end_s - plan->start_s));
        job->progress(job->context, ((double)channel + part) / (double)job->channel_count);
    }
    bcg_cursor_close(cursor);
    return good;
}

static bool find_sample(const bcg_export *job, const bcg_channel *channel, bool *found,
                        bcg_error *error)
{
    bcg_cursor *cursor = bcg_cursor_open(job->reader, channel, job->from_s, job->to_s, error);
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
    for (size_t i = 0; i < job->channel_count; i++) {
        channel_pace *pace = &plan->paces[i];
        double first_s, last_s;
        if (!bcg_resample_pace(job->reader, job->channels[i], pace, error) ||
            !bcg_reader_extent(job->reader, job->channels[i], &first_s, &last_s, error) ||
            (!found && !find_sample(job, job->channels[i], &found, error)))
            return false;
        earliest_s = fmin(earliest_s, first_s);
        plan->end_s = fmax(plan->end_s, last_s);
        shortest_step_s = fmin(shortest_step_s, fmin(pace->period_s, 1 / pace->rate_hz));
    }
    if (found)
        plan->end_s += shortest_step_s;
    plan->start_s = fmax(job->from_s, earliest_s < -EARLY_S ? floor(earliest_s) : 0);
    if (job->format != BCG_EXPORT_WIDE_CSV &&
        !bcg_reader_events(job->reader, job->from_s, job->to_s, make_room_for_mark, plan, error))
        return false;
    plan->end_s = fmin(plan->end_s, job->to_s);
    const bcg_session *session = bcg_reader_session(job->reader);
    return found || BCG_FAIL(error,
                             "nothing to export: session %" PRId64 " lasts %.3f s, and has no "
                             "samples of these channels in this range",
                             session->id, session->duration_s);
}

static bool write_format(const export_plan *plan, bcg_error *error)
{
    if (plan->job->format == BCG_EXPORT_XDF)
        return bcg_export_xdf(plan, error);
    if (plan->job->format == BCG_EXPORT_LONG_CSV)
        return bcg_export_long_csv(plan, error);
    if (plan->end_s <= plan->start_s)
        return BCG_FAIL(error, "nothing to export: the grid starts at %g s; choose a later --to",
                        plan->start_s);
    if (plan->end_s - plan->start_s > MOST_GRID_DAYS * DAY_S)
        return BCG_FAIL(error, "cannot resample over %g days; choose less with --from and --to",
                        MOST_GRID_DAYS);
    return plan->job->format == BCG_EXPORT_WIDE_CSV ? bcg_export_wide_csv(plan, error)
                                                    : bcg_export_edf(plan, error);
}

bool bcg_export_write(const bcg_export *job, bcg_outfile *file, bcg_error *error)
{
    export_plan plan = {.job = job,
                        .file = file,
                        .paces = bcg_alloc(job->channel_count, sizeof *plan.paces),
                        .end_s = -INFINITY};
    bool good = survey(&plan, error) && write_format(&plan, error);
    free(plan.paces);
    return good;
}
