#include "reader_content.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/text.h"
#include "checksum.h"
#include "purge.h"
#include "rows.h"

#define SESSION_COLUMNS                                                                            \
    "id, state, duration, subject, note, started_at, source, origin, version, ended_by, uuid,"     \
    " revision, continues, planned_duration, resume, clock_start_ns"
#define FROM_SESSIONS                                                                              \
    " FROM stored_sessions s LEFT JOIN stored_details ON session_id = id WHERE state <> 'hidden'"
#define IS_SOUND_SESSION SESSION_IS_SOUND("s.id")

enum {
    AFTER_SESSION_COLUMNS = 16
};

bool bcg_session_absent(bcg_store *store, int64_t session_id, bcg_error *error)
{
    if (bcg_purge_is_unfinished(store, session_id))
        return BCG_FAIL(error,
                        "session %" PRId64 " is being deleted, or that was cut short and its data "
                        "may remain; 'bcg delete %" PRId64 "' finishes it",
                        session_id, session_id);
    return BCG_FAIL(error, "there is no session %" PRId64 " in %s; 'bcg sessions' lists them",
                    session_id, store->path);
}

bool bcg_session_damaged(bcg_store *store, int64_t session_id, const char *what, bcg_error *error)
{
    int64_t visible = 1;
    bcg_db_integer(store, "SELECT count(*) FROM stored_sessions WHERE id = ? AND state <> 'hidden'",
                   DB_VALUES(DB_INT(session_id)), &visible, error);
    if (!visible)
        return BCG_FAIL(error, "session %" PRId64 " was deleted meanwhile", session_id);
    return BCG_FAIL(error,
                    "session %" PRId64 " is damaged: %s; 'bcg check' lists all the damage in %s, "
                    "and can save what is sound",
                    session_id, what, store->path);
}

const char *bcg_reader_keep(bcg_reader *reader, const char *text)
{
    char *copy = bcg_strdup(text);
    BCG_PUSH(reader->texts, copy);
    return copy;
}

/* From SESSION_COLUMNS and the metadata. */
static bcg_session get_session(sqlite3_stmt *row)
{
    return (bcg_session){
        .id = sqlite3_column_int64(row, 0),
        .state = bcg_db_text(row, 1),
        .duration_s = bcg_db_real(row, 2),
        .version = bcg_db_text(row, 8),
        .ended_by = bcg_db_text(row, 9),
        .uuid = bcg_db_text(row, 10),
        .revision = sqlite3_column_int64(row, 11),
        .spec = {.subject = bcg_db_text(row, 3),
                 .note = bcg_db_text(row, 4),
                 .started_at = bcg_db_text(row, 5),
                 .source = bcg_db_text(row, 6),
                 .origin = bcg_db_text(row, 7),
                 .continues = sqlite3_column_int64(row, 12),
                 .planned_s = sqlite3_column_double(row, 13),
                 .resume = sqlite3_column_int(row, 14),
                 .clock_start_ns = sqlite3_column_int64(row, 15),
                 .metadata = bcg_db_text(row, AFTER_SESSION_COLUMNS)},
    };
}

bool bcg_store_sessions(bcg_store *store, bool with_metadata,
                        void (*visit)(void *context, const bcg_session *session), void *context,
                        bcg_error *error)
{
    static const char sql[] =
        "SELECT " SESSION_COLUMNS ", CASE WHEN ? THEN metadata END, " IS_SOUND_SESSION FROM_SESSIONS
        " ORDER BY id";
    sqlite3_stmt *row = bcg_db_query(store, sql, DB_VALUES(DB_INT(with_metadata)), error);
    if (!row)
        return false;
    while (sqlite3_step(row) == SQLITE_ROW) {
        bcg_session session = get_session(row);
        if (!sqlite3_column_int(row, AFTER_SESSION_COLUMNS + 1))
            session.state = "damaged";
        visit(context, &session);
    }
    return bcg_db_done(store, row, error);
}

static bool load_channels(bcg_reader *reader, bcg_error *error)
{
    sqlite3_stmt *row = bcg_db_query(
        reader->store,
        "SELECT id, ifnull(name, ''), device, kind, unit, timeline, scale, shift, raw_low, raw_top,"
        " nominal_rate, delay_ms, timing, measured_rate, timing_error, lost, samples, missing_s,"
        " inverted NOTNULL, ifnull(values_end, ?2), ifnull(times_end, ?2), " CHANNEL_IS_SOUND
        " FROM stored_channels WHERE " CHANNELS_OF_SESSION " ORDER BY id",
        DB_VALUES(DB_INT(reader->session.id), DB_INT(END_UNKNOWN)), error);
    if (!row)
        return false;
    /* The last times of a recording may still be withdrawn. */
    bool recording = strcmp(reader->session.state, "recording") == 0;
    while (sqlite3_step(row) == SQLITE_ROW) {
        bcg_channel channel = {
            .spec = {.name = bcg_reader_keep(reader, bcg_db_text(row, 1)),
                     .device = bcg_reader_keep(reader, bcg_db_text(row, 2)),
                     .kind = bcg_reader_keep(reader, bcg_db_text(row, 3)),
                     .unit = bcg_reader_keep(reader, bcg_db_text(row, 4)),
                     .timeline = sqlite3_column_int(row, 5),
                     .scale = bcg_db_real(row, 6),
                     .offset = bcg_db_real(row, 7),
                     .raw_low = bcg_db_real(row, 8),
                     .raw_top = bcg_db_real(row, 9),
                     .nominal_rate_hz = bcg_db_real(row, 10),
                     .delay_ms = bcg_db_real(row, 11),
                     .timing = bcg_reader_keep(reader, bcg_db_text(row, 12))},
            .figures = {bcg_db_real(row, 13), bcg_db_real(row, 14), sqlite3_column_int64(row, 15)},
            .samples = sqlite3_column_int64(row, 16),
            .missing_s = bcg_db_real(row, 17),
            .polarity_set = sqlite3_column_int(row, 18),
        };
        channel_source source = {sqlite3_column_int64(row, 0), sqlite3_column_int64(row, 19),
                                 channel.spec.scale, channel.spec.offset};
        BCG_PUSH(
            reader->channels,
            (reader_channel){.channel = channel,
                             .times_end = recording ? END_UNKNOWN : sqlite3_column_int64(row, 20),
                             .sound = sqlite3_column_int(row, 21),
                             .sources = {source}});
    }
    reader->stored_count = reader->channels.count;
    return bcg_db_done(reader->store, row, error);
}

/* The session's row stays open meanwhile, so that all comes from one snapshot. */
static bool load_session(bcg_reader *reader, int64_t session_id, bcg_error *error)
{
    static const char sql[] =
        "SELECT " SESSION_COLUMNS
        ", metadata, station, plan, events NOTNULL, " IS_SOUND_SESSION FROM_SESSIONS " AND id = ?";
    sqlite3_stmt *row = bcg_db_query(reader->store, sql, DB_VALUES(DB_INT(session_id)), error);
    if (!row)
        return false;
    if (sqlite3_step(row) != SQLITE_ROW)
        return bcg_db_done(reader->store, row, error) &&
               bcg_session_absent(reader->store, session_id, error);
    bcg_session *session = &reader->session;
    bcg_session_spec *spec = &session->spec;
    *session = get_session(row);
    spec->station = bcg_db_text(row, AFTER_SESSION_COLUMNS + 1);
    spec->plan = bcg_db_text(row, AFTER_SESSION_COLUMNS + 2);
    reader->has_checksums = sqlite3_column_int(row, AFTER_SESSION_COLUMNS + 3);
    reader->sound = sqlite3_column_int(row, AFTER_SESSION_COLUMNS + 4);
    const char **texts[] = {&session->state, &session->version, &session->ended_by, &session->uuid,
                            &spec->subject,  &spec->note,       &spec->started_at,  &spec->source,
                            &spec->metadata, &spec->station,    &spec->origin,      &spec->plan};
    for (size_t i = 0; i < BCG_COUNT(texts); i++)
        *texts[i] = bcg_reader_keep(reader, *texts[i]);
    int64_t listed = 0;
    bool good =
        load_channels(reader, error) && bcg_leads_derive(reader, error) &&
        bcg_db_integer(reader->store, "SELECT count(*) FROM stored_channels WHERE session_id = ?",
                       DB_VALUES(DB_INT(session_id)), &listed, error);
    reader->sound = reader->sound && (size_t)listed == reader->stored_count;
    sqlite3_reset(row);
    return good;
}

bcg_reader *bcg_reader_open_damaged(bcg_store *store, int64_t session_id, bcg_error *error)
{
    bcg_reader *reader = bcg_alloc(1, sizeof *reader);
    reader->store = store;
    if (load_session(reader, session_id, error))
        return reader;
    bcg_reader_close(reader);
    return NULL;
}

bcg_reader *bcg_reader_open(bcg_store *store, int64_t session_id, bcg_error *error)
{
    bcg_reader *reader = bcg_reader_open_damaged(store, session_id, error);
    if (!reader)
        return NULL;
    bool sound = reader->sound;
    for (size_t i = 0; i < reader->stored_count; i++)
        sound = sound && reader->channels.items[i].sound;
    if (sound)
        return reader;
    bcg_session_damaged(store, session_id,
                        reader->sound ? "the description of a channel" : "its description", error);
    bcg_reader_close(reader);
    return NULL;
}

void bcg_reader_close(bcg_reader *reader)
{
    if (!reader)
        return;
    for (size_t i = 0; i < reader->texts.count; i++)
        free(reader->texts.items[i]);
    free((void *)reader->texts.items);
    free(reader->channels.items);
    free(reader);
}

const bcg_session *bcg_reader_session(const bcg_reader *reader)
{
    return &reader->session;
}

const bcg_channel *bcg_reader_channel(const bcg_reader *reader, size_t index)
{
    return index < reader->channels.count ? &reader->channels.items[index].channel : NULL;
}

const bcg_channel *bcg_reader_find_channel(const bcg_reader *reader, const char *name,
                                           bcg_error *error)
{
    for (size_t i = 0; i < reader->channels.count; i++)
        if (strcmp(reader->channels.items[i].channel.spec.name, name) == 0)
            return &reader->channels.items[i].channel;
    char choices[sizeof error->message] = "";
    for (size_t i = 0; i < reader->channels.count; i++)
        bcg_text_list(choices, sizeof choices, reader->channels.items[i].channel.spec.name);
    bcg_error_set(error, "session %" PRId64 " has no channel '%s'; it has %s", reader->session.id,
                  name, choices[0] ? choices : "none");
    return NULL;
}

bool bcg_reader_extent(bcg_reader *reader, const bcg_channel *channel, double *first_s,
                       double *last_s, bcg_error *error)
{
    int64_t session_id = reader->session.id, timeline = channel->spec.timeline;
    int64_t times_end = ((const reader_channel *)channel)->times_end;
    span_walk spans;
    bool good = bcg_span_walk_open(&spans, reader->store, session_id, timeline, times_end, error) &&
                bcg_span_walk_next(&spans, error) &&
                bcg_span_last_time(reader->store, session_id, timeline, last_s, error);
    *first_s = good && spans.span.count ? bcg_span_time(&spans.span, 0) : NAN;
    /* Damage at either end stays within the extent, where a cursor will meet it. */
    if (good && spans.lost)
        *first_s = fmin(*first_s, 0);
    if (good && (spans.span.count || spans.lost)) {
        bcg_span_walk_seek(&spans, isnan(*last_s) ? 0 : *last_s);
        while (good && spans.span.first != NO_MORE_ROWS)
            good = bcg_span_walk_next(&spans, error);
        if (spans.lost)
            *last_s = fmax(*last_s, reader->session.duration_s);
    }
    bcg_span_walk_close(&spans);
    return good;
}

bool bcg_events_verify(bcg_store *store, int64_t session_id, bcg_error *error)
{
    int64_t sound = 0;
    return bcg_db_integer(
               store,
               "SELECT sound = found AND found = ifnull((SELECT events FROM stored_sessions"
               " WHERE id = ?1), found) FROM (SELECT count(*) AS found, count(DISTINCT CASE "
               "WHEN " EVENT_IS_SOUND " THEN number END) AS sound"
               " FROM stored_events WHERE session_id = ?1)",
               DB_VALUES(DB_INT(session_id)), &sound, error) &&
           (sound || bcg_session_damaged(store, session_id, "its events", error));
}

bool bcg_reader_events(bcg_reader *reader, double from_s, double to_s,
                       void (*visit)(void *context, const bcg_event *event), void *context,
                       bcg_error *error)
{
    if (!bcg_events_verify(reader->store, reader->session.id, error))
        return false;
    /* The very rows that were verified: a search by time could be led astray by other rows. */
    sqlite3_stmt *row = bcg_db_query(
        reader->store,
        "SELECT t, device, ifnull(kind, ''), detail, count, duration FROM"
        " stored_events WHERE session_id = ? AND +t >= ? AND +t < ? ORDER BY t, number",
        DB_VALUES(DB_INT(reader->session.id), DB_REAL(from_s), DB_REAL(to_s)), error);
    if (!row)
        return false;
    while (sqlite3_step(row) == SQLITE_ROW) {
        bcg_event event = bcg_event_of_row(row);
        visit(context, &event);
    }
    return bcg_db_done(reader->store, row, error);
}
