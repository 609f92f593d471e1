/* One batch becomes rows: the times, then the values, then the events. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "rows.h"
#include "writer_content.h"

/* Events at one time are ordered by their numbers: the final ones, then the provisional. */
#define FIRST_PROVISIONAL_EVENT (INT64_C(1) << 40)
/* A board that stays wrong gets an event this often. */
#define SET_ASIDE_EVERY_S 60

static const batch_timeline *get_timeline(const batch_part *part, size_t timeline)
{
    return timeline < part->timelines.count ? &part->timelines.items[timeline] : NULL;
}

static bool write_timelines(bcg_writer *writer, const bcg_batch *batch, bcg_error *error)
{
    const batch_part *final = &batch->parts[BCG_FINAL];
    const batch_part *provisional = &batch->parts[BCG_PROVISIONAL];
    while (writer->present.timelines.count < final->timelines.count ||
           writer->present.timelines.count < provisional->timelines.count) {
        BCG_PUSH(writer->present.timelines, (timeline_state){0});
        BCG_PUSH(writer->next.timelines, (timeline_state){0});
        BCG_PUSH(writer->unconfirmed.timelines, (timeline_state){0});
    }
    for (size_t i = 0; i < writer->present.timelines.count; i++) {
        const timeline_state *before = &writer->present.timelines.items[i];
        timeline_state *after = &writer->next.timelines.items[i];
        bcg_timeline_advance(before, get_timeline(final, i), get_timeline(provisional, i), after);
        if (!bcg_timeline_write(writer->store, writer->session_id, i, before, after, error))
            return false;
    }
    return true;
}

static bool declare_channel(bcg_writer *writer, const bcg_channel_spec *spec,
                            channel_state *channel, bcg_error *error)
{
    if (!bcg_db_run(writer->store,
                    "INSERT OR IGNORE INTO stored_channels(session_id, name, timeline, scale, "
                    "shift, device,"
                    " kind, unit, raw_low, raw_top, nominal_rate, delay_ms, timing)"
                    " VALUES(?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                    DB_VALUES(DB_INT(writer->session_id), DB_TEXT(spec->name),
                              DB_INT(spec->timeline), DB_REAL(spec->scale), DB_REAL(spec->offset),
                              DB_TEXT(spec->device), DB_TEXT(spec->kind), DB_TEXT(spec->unit),
                              DB_REAL(spec->raw_low), DB_REAL(spec->raw_top),
                              DB_REAL(spec->nominal_rate_hz), DB_REAL(spec->delay_ms),
                              DB_TEXT(spec->timing)),
                    error))
        return false;
    channel->id =
        sqlite3_changes(writer->store->db) ? sqlite3_last_insert_rowid(writer->store->db) : 0;
    channel->timeline = (size_t)spec->timeline;
    return true;
}

static bool add_to_channel(bcg_writer *writer, const batch_channel *news, channel_state *channel,
                           bcg_error *error)
{
    if (news->declared && !channel->id && !declare_channel(writer, &news->spec, channel, error))
        return false;
    if (news->has_figures)
        channel->figures = news->figures;
    channel->shed += news->shed;
    if (channel->id)
        return bcg_blocks_append(writer->store, channel->id, news, &channel->values, error);
    if (news->declared || news->runs.count)
        channel->values.refusal = "a channel without a name and a scale of its own";
    return true;
}

static bool set_aside(bcg_writer *writer, channel_state *channel, const char *refusal,
                      bcg_error *error)
{
    if (writer->is_import)
        return BCG_FAIL(error, "cannot store %s", refusal);
    if (writer->next.duration_s < channel->quiet_until_s)
        return true;
    channel->quiet_until_s = writer->next.duration_s + SET_ASIDE_EVERY_S;
    sqlite3_stmt *row = bcg_db_query(
        writer->store, "SELECT max(device), max(name) FROM stored_channels WHERE id = ?",
        DB_VALUES(DB_INT(channel->id)), error);
    if (!row)
        return false;
    sqlite3_step(row);
    const char *name = bcg_db_text(row, 1);
    char *device = bcg_strdup(bcg_db_text(row, 0));
    char *detail = bcg_format("%s%scannot store %s", name ? name : "", name ? ": " : "", refusal);
    bcg_event event = {writer->present.duration_s, device, "set_aside", detail, 0, NAN};
    bool good = bcg_db_done(writer->store, row, error) &&
                bcg_event_insert(writer->store, writer->session_id, &event,
                                 writer->next.final_events++, error);
    free(device);
    free(detail);
    return good;
}

/* The latest values may still be waiting for their times. */
static int64_t count_timed(const values_state *values, const timeline_progress *times)
{
    int64_t timed_end = times->end > values->run_first ? times->end : values->run_first;
    return values->count - (values->end > timed_end ? values->end - timed_end : 0);
}

static bool write_figures(bcg_writer *writer, channel_state *channel, bcg_error *error)
{
    static const timeline_state no_times;
    const session_state *session = &writer->next;
    const timeline_state *timeline = channel->id && channel->timeline < session->timelines.count
                                         ? &session->timelines.items[channel->timeline]
                                         : &no_times;
    const values_state *values = &channel->values;
    const char *refusal = values->refusal ? values->refusal : timeline->refusal;
    if (refusal && !set_aside(writer, channel, refusal, error))
        return false;
    int64_t timed = count_timed(values, &timeline->all);
    int64_t untimed = timeline->all.refused < timed ? timeline->all.refused : timed;
    double missing_s =
        bcg_gaps_missing_s(&timeline->all.gaps, timed - untimed, values->runs, session->duration_s);
    return bcg_db_run(
        writer->store,
        "UPDATE stored_channels SET measured_rate = ?, timing_error = ?, samples = ?, lost = ?,"
        " missing_s = CASE kind WHEN '" BCG_KIND_SETTING "' THEN NULL ELSE ? END, values_end = ?,"
        " times_end = ? WHERE id = ?",
        DB_VALUES(DB_REAL(channel->figures.measured_rate_hz),
                  DB_REAL(channel->figures.timing_error_s), DB_INT(timed - untimed),
                  DB_INT(channel->figures.lost + channel->shed + values->refused + untimed),
                  DB_REAL(missing_s), DB_INT(values->end), DB_INT(timeline->all.rows_end),
                  DB_INT(channel->id)),
        error);
}

static bool write_channels(bcg_writer *writer, const bcg_batch *batch, bcg_error *error)
{
    session_state *next = &writer->next;
    next->channels.count = 0;
    for (size_t i = 0; i < writer->present.channels.count; i++)
        BCG_PUSH(next->channels, writer->present.channels.items[i]);
    while (next->channels.count < batch->channels.count)
        BCG_PUSH(next->channels, (channel_state){.figures = {NAN, NAN, 0}});
    for (size_t i = 0; i < next->channels.count; i++) {
        channel_state *channel = &next->channels.items[i];
        channel->values.refusal = NULL;
        if ((i < batch->channels.count &&
             !add_to_channel(writer, &batch->channels.items[i], channel, error)) ||
            !write_figures(writer, channel, error))
            return false;
    }
    return true;
}

/* One without a time is kept at the start. */
static double event_time_s(const bcg_event *event)
{
    return isnan(event->t_s) ? 0 : event->t_s;
}

static bool insert_event(bcg_writer *writer, bcg_event event, int64_t number, bcg_error *error)
{
    event.t_s = event_time_s(&event);
    return bcg_event_insert(writer->store, writer->session_id, &event, number, error);
}

static bool is_same_text(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 : a == b;
}

static bool is_same_event(const bcg_event *a, const bcg_event *b)
{
    return a->t_s == b->t_s && a->count == b->count && is_same_text(a->device, b->device) &&
           is_same_text(a->kind, b->kind) && is_same_text(a->detail, b->detail) &&
           (a->duration_s == b->duration_s || (isnan(a->duration_s) && isnan(b->duration_s)));
}

static bool write_events(bcg_writer *writer, const bcg_batch *batch, bcg_error *error)
{
    const batch_part *final = &batch->parts[BCG_FINAL];
    const batch_part *old = &writer->provisional->parts[BCG_PROVISIONAL];
    const batch_part *fresh = &batch->parts[BCG_PROVISIONAL];
    for (size_t i = 0; i < final->events.count; i++)
        if (!insert_event(writer, final->events.items[i], writer->next.final_events++, error))
            return false;
    for (size_t i = 0; i < old->events.count || i < fresh->events.count; i++) {
        const bcg_event *stored = i < old->events.count ? &old->events.items[i] : NULL;
        const bcg_event *wanted = i < fresh->events.count ? &fresh->events.items[i] : NULL;
        int64_t number = FIRST_PROVISIONAL_EVENT + (int64_t)i;
        if (stored && wanted && is_same_event(stored, wanted))
            continue;
        if (stored && !bcg_event_delete(writer->store, writer->session_id, event_time_s(stored),
                                        number, error))
            return false;
        if (wanted && !insert_event(writer, *wanted, number, error))
            return false;
    }
    return true;
}

bool bcg_writer_store_batch(bcg_writer *writer, const bcg_batch *batch, bcg_error *error)
{
    bool has_duration = batch->has_duration && isfinite(batch->duration_s);
    writer->next.duration_s = has_duration ? batch->duration_s : writer->present.duration_s;
    writer->next.final_events = writer->present.final_events;
    return write_timelines(writer, batch, error) && write_channels(writer, batch, error) &&
           write_events(writer, batch, error);
}
