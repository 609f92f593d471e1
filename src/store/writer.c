/* The writer keeps two copies of what it knows of the session. A transaction works out the next
 * from the present one, and they change places only once it has committed.
 *
 * A commit whose sync fails may still be whole in the WAL, and SQLite takes it up if it rebuilds
 * its index before the next write. So the state of such a commit is put aside, and the session's
 * count of commits tells the next attempt whether it has its work done already. */
#include "bcg/store/writer.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "blocks.h"
#include "claims.h"
#include "purge.h"
#include "timeline.h"

/* Events at one time are ordered by their numbers: the final ones, then the provisional. */
#define FIRST_PROVISIONAL_EVENT (INT64_C(1) << 40)

typedef struct {
    int64_t id; /* 0: not declared */
    size_t timeline;
    int64_t values, shed;
    int64_t run_first, run_end; /* its latest values without a hole */
    bcg_channel_figures figures;
} channel_state;

typedef struct {
    BCG_ARRAY(channel_state) channels;
    BCG_ARRAY(timeline_state) timelines;
    int64_t final_events, commits;
} session_state;

struct bcg_writer {
    bcg_store *store;
    bcg_write_mode mode;
    int64_t session_id;
    bool finished;
    session_state present, next;
    session_state unconfirmed; /* of the latest commit that failed */
    bcg_batch *provisional;    /* the provisional events in the database */
};

static bool find_unconfirmed_session(bcg_writer *writer, const bcg_session_spec *spec,
                                     bcg_error *error)
{
    return !spec->clock_start_ns ||
           bcg_db_integer(
               writer->store,
               "SELECT id FROM stored_sessions CROSS JOIN stored_details ON session_id = id"
               " WHERE state = 'recording' AND commits = 0 AND clock_start_ns = ?",
               DB_VALUES(DB_INT(spec->clock_start_ns)), &writer->session_id, error);
}

static bool insert_session(bcg_writer *writer, const bcg_session_spec *spec, bcg_error *error)
{
    bcg_store *store = writer->store;
    const char *state = writer->mode == BCG_WRITE_LIVE ? "recording" : "hidden";
    if (!find_unconfirmed_session(writer, spec, error))
        return false;
    if (writer->session_id)
        return true;
    if (!bcg_db_run(store, "INSERT INTO stored_sessions VALUES(NULL, ?, 0, ?, ?, ?, ?, 0)",
                    DB_VALUES(DB_TEXT(state), DB_TEXT(spec->started_at), DB_TEXT(spec->source),
                              DB_TEXT(spec->subject), DB_TEXT(spec->note)),
                    error))
        return false;
    writer->session_id = sqlite3_last_insert_rowid(store->db);
    if (writer->mode == BCG_WRITE_WHOLE && !bcg_claim_take(store, writer->session_id))
        return BCG_FAIL(error, "cannot lock the database %s; keep it on a local disk", store->path);
    return bcg_db_run(store, "INSERT INTO stored_details VALUES(?, ?, ?, ?, ?, nullif(?, 0))",
                      DB_VALUES(DB_INT(writer->session_id), DB_TEXT(BCG_VERSION),
                                DB_TEXT(spec->origin), DB_TEXT(spec->metadata),
                                DB_TEXT(spec->station), DB_INT(spec->clock_start_ns)),
                      error);
}

bcg_writer *bcg_writer_begin(bcg_store *store, const bcg_session_spec *spec, bcg_write_mode mode,
                             bcg_error *error)
{
    bcg_writer writer = {.store = store, .mode = mode};
    if (!bcg_db_begin(store, mode == BCG_WRITE_LIVE, error))
        return NULL;
    if (!bcg_db_end(store, insert_session(&writer, spec, error), error)) {
        if (writer.session_id)
            bcg_claim_release(store, writer.session_id);
        return NULL;
    }
    writer.provisional = bcg_batch_new();
    return memcpy(bcg_alloc(1, sizeof writer), &writer, sizeof writer);
}

int64_t bcg_writer_session_id(const bcg_writer *writer)
{
    return writer->session_id;
}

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
        if (!bcg_timeline_advance(before, get_timeline(final, i), get_timeline(provisional, i),
                                  after, error) ||
            !bcg_timeline_write(writer->store, writer->session_id, i, before, after, error))
            return false;
    }
    return true;
}

static bool declare_channel(bcg_writer *writer, const bcg_channel_spec *spec,
                            channel_state *channel, bcg_error *error)
{
    if (!bcg_db_run(writer->store,
                    "INSERT INTO stored_channels(session_id, name, timeline, scale, shift, device,"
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
    channel->id = sqlite3_last_insert_rowid(writer->store->db);
    channel->timeline = (size_t)spec->timeline;
    return true;
}

static bool add_to_channel(bcg_writer *writer, const batch_channel *news, channel_state *channel,
                           bcg_error *error)
{
    if (news->declared && !channel->id && !declare_channel(writer, &news->spec, channel, error))
        return false;
    if (news->runs.count && !channel->id)
        return BCG_FAIL(error, "cannot store values of a channel that was not declared");
    if (news->has_figures)
        channel->figures = news->figures;
    channel->shed += news->shed;
    channel->values += (int64_t)news->values.count;
    for (size_t i = 0; i < news->runs.count; i++) {
        if (news->runs.items[i].first != channel->run_end)
            channel->run_first = news->runs.items[i].first;
        channel->run_end = news->runs.items[i].first + (int64_t)news->runs.items[i].count;
    }
    return bcg_blocks_append(writer->store, channel->id, news, error);
}

/* The latest values may still be waiting for their times. */
static int64_t count_samples(const session_state *session, const channel_state *channel)
{
    int64_t timed_end = channel->run_first;
    if (channel->timeline < session->timelines.count &&
        session->timelines.items[channel->timeline].end > timed_end)
        timed_end = session->timelines.items[channel->timeline].end;
    return channel->values - (channel->run_end > timed_end ? channel->run_end - timed_end : 0);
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
        if (i < batch->channels.count &&
            !add_to_channel(writer, &batch->channels.items[i], channel, error))
            return false;
        if (!bcg_db_run(writer->store,
                        "UPDATE stored_channels SET measured_rate = ?, timing_error = ?,"
                        " samples = ?, lost = ? WHERE id = ?",
                        DB_VALUES(DB_REAL(channel->figures.measured_rate_hz),
                                  DB_REAL(channel->figures.timing_error_s),
                                  DB_INT(count_samples(next, channel)),
                                  DB_INT(channel->figures.lost + channel->shed),
                                  DB_INT(channel->id)),
                        error))
            return false;
    }
    return true;
}

static bool insert_event(bcg_writer *writer, const bcg_event *event, int64_t number,
                         bcg_error *error)
{
    return bcg_db_run(
        writer->store, "INSERT INTO stored_events VALUES(?, ?, ?, ?, ?, ?, ?, ?)",
        DB_VALUES(DB_INT(writer->session_id), DB_REAL(event->t_s), DB_INT(number),
                  DB_TEXT(event->device), DB_TEXT(event->kind), DB_TEXT(event->detail),
                  event->count ? DB_INT(event->count) : DB_NULL, DB_REAL(event->duration_s)),
        error);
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
    writer->next.final_events = writer->present.final_events;
    for (size_t i = 0; i < final->events.count; i++)
        if (!insert_event(writer, &final->events.items[i], writer->next.final_events++, error))
            return false;
    for (size_t i = 0; i < old->events.count || i < fresh->events.count; i++) {
        const bcg_event *stored = i < old->events.count ? &old->events.items[i] : NULL;
        const bcg_event *wanted = i < fresh->events.count ? &fresh->events.items[i] : NULL;
        int64_t number = FIRST_PROVISIONAL_EVENT + (int64_t)i;
        if (stored && wanted && is_same_event(stored, wanted))
            continue;
        if (stored &&
            !bcg_db_run(writer->store,
                        "DELETE FROM stored_events WHERE session_id = ? AND t = ? AND number = ?",
                        DB_VALUES(DB_INT(writer->session_id), DB_REAL(stored->t_s), DB_INT(number)),
                        error))
            return false;
        if (wanted && !insert_event(writer, wanted, number, error))
            return false;
    }
    return true;
}

static bool write_progress(bcg_writer *writer, const bcg_batch *batch, bcg_error *error)
{
    writer->next.commits = writer->present.commits + 1;
    return bcg_db_run(
        writer->store,
        "UPDATE stored_sessions SET duration = ifnull(?, duration), commits = ? WHERE id = ?",
        DB_VALUES(DB_REAL(batch->has_duration ? batch->duration_s : NAN),
                  DB_INT(writer->next.commits), DB_INT(writer->session_id)),
        error);
}

static void swap_states(session_state *a, session_state *b)
{
    session_state spare = *a;
    *a = *b;
    *b = spare;
}

/* Works out the next state, and writes what the database lacks of it. */
static bool write_batch(bcg_writer *writer, const bcg_batch *batch, bcg_error *error)
{
    int64_t commits = writer->present.commits;
    if (writer->unconfirmed.commits > commits &&
        !bcg_db_integer(writer->store, "SELECT commits FROM stored_sessions WHERE id = ?",
                        DB_VALUES(DB_INT(writer->session_id)), &commits, error))
        return false;
    if (commits > writer->present.commits) {
        if (!write_progress(writer, batch, error))
            return false;
        swap_states(&writer->next, &writer->unconfirmed);
        return true;
    }
    return write_timelines(writer, batch, error) && write_channels(writer, batch, error) &&
           write_events(writer, batch, error) && write_progress(writer, batch, error);
}

bool bcg_writer_write(bcg_writer *writer, const bcg_batch *batch, bcg_error *error)
{
    if (!bcg_db_begin(writer->store, writer->mode == BCG_WRITE_LIVE, error))
        return false;
    bool good = write_batch(writer, batch, error);
    if (!bcg_db_end(writer->store, good, error)) {
        if (good)
            swap_states(&writer->unconfirmed, &writer->next);
        return false;
    }

    swap_states(&writer->present, &writer->next);
    const batch_part *provisional = &batch->parts[BCG_PROVISIONAL];
    bcg_batch_clear(writer->provisional);
    for (size_t i = 0; i < provisional->events.count; i++)
        bcg_batch_event(writer->provisional, &provisional->events.items[i], BCG_PROVISIONAL);
    if (writer->mode == BCG_WRITE_WHOLE)
        bcg_db_rest(writer->store);
    return true;
}

bool bcg_writer_finish(bcg_writer *writer, bool complete, bcg_error *error)
{
    bcg_store *store = writer->store;
    if (!bcg_db_begin(store, true, error))
        return false;
    bool good = bcg_db_run(
        store, "UPDATE stored_sessions SET state = ? WHERE id = ?",
        DB_VALUES(DB_TEXT(complete ? "complete" : "interrupted"), DB_INT(writer->session_id)),
        error);
    if (!bcg_db_end(store, good, error))
        return false;
    writer->finished = true;
    bcg_claim_release(store, writer->session_id);
    /* Also lets a plain copy of the one file hold the whole session. */
    bcg_store_tidy(store);
    return true;
}

static void free_state(session_state *state)
{
    for (size_t i = 0; i < state->timelines.count; i++)
        bcg_timeline_free(&state->timelines.items[i]);
    free(state->timelines.items);
    free(state->channels.items);
}

void bcg_writer_free(bcg_writer *writer)
{
    if (!writer)
        return;
    if (writer->mode == BCG_WRITE_WHOLE && !writer->finished) {
        bcg_error ignored; /* what is left stays hidden, and the next writer removes it */
        bcg_purge_session(writer->store, writer->session_id, &ignored);
        bcg_claim_release(writer->store, writer->session_id);
    }
    free_state(&writer->present);
    free_state(&writer->next);
    free_state(&writer->unconfirmed);
    bcg_batch_free(writer->provisional);
    free(writer);
}
