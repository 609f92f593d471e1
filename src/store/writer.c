/* The writer keeps two copies of what it knows of the session. A transaction works out the next
 * from the present one, and they change places only once it has committed.
 *
 * A commit whose sync fails may still be whole in the WAL, and SQLite takes it up if it rebuilds
 * its index before the next write. So the state of such a commit is put aside, and the session's
 * count of commits tells the next attempt whether it has its work done already. */
#include "bcg/store/writer.h"

#include <stdlib.h>
#include <string.h>

#include "checksum.h"
#include "claims.h"
#include "purge.h"
#include "upkeep.h"
#include "writer_content.h"

#define NEW_UUID                                                                                   \
    "printf('%08x-%04x-4%03x-%04x-%012x', random() & 0xffffffff, random() & 0xffff,"               \
    " random() & 0xfff, random() & 0x3fff | 0x8000, random() & 0xffffffffffff)"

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
    if (writer->mode == BCG_WRITE_LIVE &&
        !bcg_db_run(store, "UPDATE stored_sessions SET resume = 0 WHERE resume", NULL, error))
        return false;
    if (!bcg_db_run(
            store,
            "INSERT INTO stored_sessions(state, started_at, source, subject, note,"
            " continues, planned_duration, resume, duration, commits, revision, events,"
            " uuid) VALUES(?, ?, ?, ?, ?, nullif(?, 0), nullif(?, 0), ?, 0, 0, 0, 0," NEW_UUID ")",
            DB_VALUES(DB_TEXT(state), DB_TEXT(spec->started_at), DB_TEXT(spec->source),
                      DB_TEXT(spec->subject), DB_TEXT(spec->note), DB_INT(spec->continues),
                      DB_REAL(spec->planned_s), DB_INT(spec->resume)),
            error))
        return false;
    writer->session_id = sqlite3_last_insert_rowid(store->db);
    if (writer->mode == BCG_WRITE_WHOLE && !bcg_claim_take(store, writer->session_id))
        return BCG_FAIL(error, "cannot lock the database %s; keep it on a local disk", store->path);
    return bcg_db_run(store,
                      "INSERT INTO stored_details(" DETAILS_FIELDS
                      ") VALUES(?, nullif(?, 0), ?, ?, ?, ?, ?)",
                      DB_VALUES(DB_INT(writer->session_id), DB_INT(spec->clock_start_ns),
                                DB_TEXT(BCG_VERSION), DB_TEXT(spec->origin),
                                DB_TEXT(spec->metadata), DB_TEXT(spec->station),
                                DB_TEXT(spec->plan)),
                      error) &&
           bcg_checksum_renew_details(store, writer->session_id, error) &&
           bcg_checksum_renew(store, writer->session_id, error);
}

bcg_writer *bcg_writer_begin(bcg_store *store, const bcg_session_spec *spec, bcg_write_mode mode,
                             bcg_error *error)
{
    bool is_replay = spec->source && strcmp(spec->source, "replay") == 0;
    bcg_writer writer = {
        .store = store, .mode = mode, .is_import = mode == BCG_WRITE_WHOLE && !is_replay};
    if (!bcg_upkeep_follow(store, error))
        return NULL;
    if (!bcg_db_begin(store, mode == BCG_WRITE_LIVE, error))
        return NULL;
    if (!bcg_db_end(store, insert_session(&writer, spec, error), error)) {
        if (writer.session_id)
            bcg_claim_release(store, writer.session_id);
        return NULL;
    }
    writer.provisional = bcg_batch_new();
    bcg_writer *made = memcpy(bcg_alloc(1, sizeof writer), &writer, sizeof writer);
    if (mode == BCG_WRITE_LIVE)
        bcg_upkeep_set_writer(store, made);
    return made;
}

int64_t bcg_writer_session_id(const bcg_writer *writer)
{
    return writer->session_id;
}

void bcg_writer_follow_copy(bcg_writer *writer, int64_t session_id, int64_t channel_id_step)
{
    session_state *states[] = {&writer->present, &writer->unconfirmed};
    bcg_error ignored;
    writer->session_id = session_id;
    for (size_t i = 0; i < BCG_COUNT(states); i++) {
        for (size_t k = 0; k < states[i]->channels.count; k++) {
            channel_state *channel = &states[i]->channels.items[k];
            if (!channel->id)
                continue;
            channel->id += channel_id_step;
            int64_t copied = channel->values.count;
            bcg_db_integer(writer->store,
                           "SELECT sum(count) FROM stored_blocks WHERE channel_id = ?",
                           DB_VALUES(DB_INT(channel->id)), &copied, &ignored);
            int64_t lacking = copied < channel->values.count ? channel->values.count - copied : 0;
            channel->values.count -= lacking;
            channel->values.refused += lacking;
        }
    }
}

static bool write_progress(bcg_writer *writer, bcg_error *error)
{
    writer->next.commits = writer->present.commits + 1;
    return bcg_db_run(writer->store,
                      "UPDATE stored_sessions SET duration = ?, commits = ? WHERE id = ?",
                      DB_VALUES(DB_REAL(writer->next.duration_s), DB_INT(writer->next.commits),
                                DB_INT(writer->session_id)),
                      error) &&
           (sqlite3_changes(writer->store->db) || bcg_db_damaged(writer->store, error)) &&
           bcg_checksum_renew(writer->store, writer->session_id, error);
}

static void swap_states(session_state *a, session_state *b)
{
    session_state spare = *a;
    *a = *b;
    *b = spare;
}

static bool write_batch(bcg_writer *writer, const bcg_batch *batch, bcg_error *error)
{
    int64_t commits = writer->present.commits;
    if (writer->unconfirmed.commits > commits &&
        !bcg_db_integer(writer->store, "SELECT commits FROM stored_sessions WHERE id = ?",
                        DB_VALUES(DB_INT(writer->session_id)), &commits, error))
        return false;
    if (commits == writer->present.commits)
        return bcg_writer_store_batch(writer, batch, error) && write_progress(writer, error);
    /* A write of its own, so that this commit syncs what the other left. */
    writer->next.duration_s = writer->unconfirmed.duration_s;
    if (!write_progress(writer, error))
        return false;
    swap_states(&writer->next, &writer->unconfirmed);
    return true;
}

bool bcg_writer_write(bcg_writer *writer, const bcg_batch *batch, bcg_error *error)
{
    if (!bcg_upkeep_before_write(writer->store, error) ||
        !bcg_db_begin(writer->store, writer->mode == BCG_WRITE_LIVE, error))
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
    return bcg_writer_end(writer, complete, NULL, error);
}

bool bcg_writer_end(bcg_writer *writer, bool complete, const char *ended_by, bcg_error *error)
{
    bcg_store *store = writer->store;
    if (!bcg_upkeep_before_end(store, error) || !bcg_db_begin(store, true, error))
        return false;
    bool good = bcg_db_run(store, "UPDATE stored_sessions SET state = ?, ended_by = ? WHERE id = ?",
                           DB_VALUES(DB_TEXT(complete ? "complete" : "interrupted"),
                                     DB_TEXT(ended_by), DB_INT(writer->session_id)),
                           error);
    if (!bcg_db_end(store, good, error))
        return false;
    writer->finished = true;
    if (writer->mode == BCG_WRITE_LIVE)
        bcg_upkeep_set_writer(store, NULL);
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
    if (writer->mode == BCG_WRITE_LIVE && !writer->finished)
        bcg_upkeep_set_writer(writer->store, NULL);
    free_state(&writer->present);
    free_state(&writer->next);
    free_state(&writer->unconfirmed);
    bcg_batch_free(writer->provisional);
    free(writer);
}
