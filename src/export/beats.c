/* The beats of a session's analysis, and the file of their intervals that Kubios reads. */
#include "bcg/results/beats.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/results/analyses.h"
#include "plan.h"

static bool add_beats(const export_plan *plan, bcg_session_ref session, const bcg_channel *channel,
                      export_beats *beats, bcg_error *error)
{
    bcg_select *rows =
        bcg_select_beats(session, channel->spec.name, plan->job->from_s, plan->job->to_s);
    while (bcg_select_next(rows)) {
        export_beat beat = {channel, bcg_select_number(rows, "t"),
                            bcg_select_number(rows, "interval"), ""};
        snprintf(beat.label, sizeof beat.label, "%s", bcg_select_text(rows, "label"));
        BCG_PUSH(*beats, beat);
    }
    return bcg_select_close(rows, error);
}

static bool check_analysis(const export_plan *plan, int64_t id, bcg_error *error)
{
    bcg_analysis_record record = {0};
    bool good =
        bcg_analysis_record_read(plan->job->store, id, &record, error) &&
        (record.settings ||
         BCG_FAIL(error, "session %" PRId64 " has no beats yet; run bcg analyze %" PRId64 " first",
                  id, id));
    if (good && !record.current)
        bcg_export_warn(plan,
                        "the session has changed since its beats were found; bcg analyze %" PRId64
                        " finds them anew",
                        id);
    free(record.settings);
    free(record.options);
    return good;
}

bool bcg_export_beats_read(const export_plan *plan, bool every_channel, export_beats *beats,
                           bcg_error *error)
{
    bcg_session_ref session = {plan->job->store, bcg_reader_session(plan->reader)->id};
    if (!plan->job->with_beats && plan->job->format != BCG_EXPORT_RR)
        return true;
    bool good = check_analysis(plan, session.id, error);
    for (size_t i = 0; good && plan->job->channel_count && i < plan->channel_count &&
                       (every_channel || !beats->count);
         i++)
        good = add_beats(plan, session, plan->channels[i], beats, error);
    if (!good || beats->count)
        return good;
    bcg_select *channels = bcg_select_beat_channels(session);
    while (good && (every_channel || !beats->count) && bcg_select_next(channels)) {
        const bcg_channel *channel =
            bcg_reader_find_channel(plan->reader, bcg_select_text(channels, "channel"), error);
        good = !channel || add_beats(plan, session, channel, beats, error);
    }
    return bcg_select_close(channels, error) && good;
}

/* Kubios takes one column of intervals, or their times and them. Only the second shows a gap. */
static bool write_intervals(export_plan *plan, void *context, bcg_error *error)
{
    const export_beats *beats = context;
    size_t gaps = 0, odd = 0, count = 0;
    for (size_t i = 1; i < beats->count; i++) {
        gaps += isnan(beats->items[i].interval_s) && count;
        count += !isnan(beats->items[i].interval_s);
        odd += *beats->items[i].label && strcmp(beats->items[i].label, "normal") != 0;
    }
    if (!count)
        return BCG_FAIL(
            error, "nothing to export: the analysis found no two beats in a row in this range");
    for (size_t i = 1; i < beats->count; i++) {
        const export_beat *beat = &beats->items[i];
        if (!isnan(beat->interval_s) && gaps)
            fprintf(bcg_outfile_stream(plan->file), "%.6f\t%.6f\n", beat->t_s, beat->interval_s);
        else if (!isnan(beat->interval_s))
            fprintf(bcg_outfile_stream(plan->file), "%.3f\n", beat->interval_s * 1e3);
    }
    const bcg_channel_spec *spec = &beats->items->channel->spec;
    if (gaps)
        bcg_export_warn(
            plan, "the beats have gaps (%zu), so each line has a time and an interval, in seconds",
            gaps);
    if (odd)
        bcg_export_warn(
            plan, "beats that are ectopic or artefacts (%zu) are kept, for Kubios to correct", odd);
    if (!spec->kind || strcmp(spec->kind, "ecg") != 0)
        bcg_export_warn(plan, "the intervals are those of %s, which is not known to be an ECG",
                        spec->name);
    return true;
}

bool bcg_export_rr(export_plan *plan, bcg_error *error)
{
    export_beats beats = {0};
    bool good = bcg_export_beats_read(plan, false, &beats, error) &&
                bcg_export_file(plan, bcg_strdup(plan->path), write_intervals, &beats, error);
    free(beats.items);
    return good;
}
