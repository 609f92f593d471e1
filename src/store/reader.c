#include "reader_content.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "bcg/base/text.h"

#define SESSION_COLUMNS "id, state, duration, subject, note, started_at, source"

static const char *const lead_names[] = {
    [LEAD_I] = "lead_i", [LEAD_II] = "lead_ii", [LEAD_III] = "lead_iii",
    [LEAD_AVR] = "avr",  [LEAD_AVL] = "avl",    [LEAD_AVF] = "avf",
};

static const char *keep(bcg_reader *reader, const char *text)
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
        .spec = {.subject = bcg_db_text(row, 3),
                 .note = bcg_db_text(row, 4),
                 .started_at = bcg_db_text(row, 5),
                 .source = bcg_db_text(row, 6),
                 .metadata = bcg_db_text(row, 7)},
    };
}

bool bcg_store_sessions(bcg_store *store, bool with_metadata,
                        void (*visit)(void *context, const bcg_session *session), void *context,
                        bcg_error *error)
{
    const char *sql = with_metadata ? "SELECT " SESSION_COLUMNS
                                      ", metadata FROM sessions ORDER BY id"
                                    : "SELECT " SESSION_COLUMNS ", NULL FROM sessions ORDER BY id";
    sqlite3_stmt *row = bcg_db_query(store, sql, NULL, error);
    if (!row)
        return false;
    while (sqlite3_step(row) == SQLITE_ROW) {
        bcg_session session = get_session(row);
        visit(context, &session);
    }
    return bcg_db_done(store, row, error);
}

static bool load_session(bcg_reader *reader, int64_t session_id, bcg_error *error)
{
    sqlite3_stmt *row = bcg_db_query(
        reader->store,
        "SELECT " SESSION_COLUMNS ", metadata, station, origin, version FROM sessions WHERE id = ?",
        DB_VALUES(DB_INT(session_id)), error);
    if (!row)
        return false;
    bool found = sqlite3_step(row) == SQLITE_ROW;
    if (found) {
        bcg_session *session = &reader->session;
        bcg_session_spec *spec = &session->spec;
        *session = get_session(row);
        spec->station = bcg_db_text(row, 8);
        spec->origin = bcg_db_text(row, 9);
        session->version = bcg_db_text(row, 10);
        const char **texts[] = {&session->state, &session->version, &spec->subject,
                                &spec->note,     &spec->started_at, &spec->source,
                                &spec->metadata, &spec->station,    &spec->origin};
        for (size_t i = 0; i < BCG_COUNT(texts); i++)
            *texts[i] = keep(reader, *texts[i]);
    }
    return bcg_db_done(reader->store, row, error) &&
           (found || BCG_FAIL(error, "there is no session %" PRId64, session_id));
}

static bool load_channels(bcg_reader *reader, bcg_error *error)
{
    sqlite3_stmt *row = bcg_db_query(
        reader->store,
        "SELECT id, name, device, kind, unit, timeline, scale, shift, raw_low, raw_top,"
        " nominal_rate, delay_ms, timing, measured_rate, timing_error, lost, samples"
        " FROM stored_channels WHERE session_id = ? ORDER BY id",
        DB_VALUES(DB_INT(reader->session.id)), error);
    if (!row)
        return false;
    while (sqlite3_step(row) == SQLITE_ROW) {
        bcg_channel channel = {
            .spec = {.name = keep(reader, bcg_db_text(row, 1)),
                     .device = keep(reader, bcg_db_text(row, 2)),
                     .kind = keep(reader, bcg_db_text(row, 3)),
                     .unit = keep(reader, bcg_db_text(row, 4)),
                     .timeline = sqlite3_column_int(row, 5),
                     .scale = bcg_db_real(row, 6),
                     .offset = bcg_db_real(row, 7),
                     .raw_low = bcg_db_real(row, 8),
                     .raw_top = bcg_db_real(row, 9),
                     .nominal_rate_hz = bcg_db_real(row, 10),
                     .delay_ms = bcg_db_real(row, 11),
                     .timing = keep(reader, bcg_db_text(row, 12))},
            .figures = {bcg_db_real(row, 13), bcg_db_real(row, 14), sqlite3_column_int64(row, 15)},
            .samples = sqlite3_column_int64(row, 16),
        };
        channel_source source = {sqlite3_column_int64(row, 0), channel.spec.scale,
                                 channel.spec.offset};
        BCG_PUSH(reader->channels,
                 (reader_channel){.channel = channel, .sources = {source}, .source_count = 1});
    }
    return bcg_db_done(reader->store, row, error);
}

static const reader_channel *find_stored(const bcg_reader *reader, int64_t id)
{
    for (size_t i = 0; i < reader->channels.count; i++)
        if (reader->channels.items[i].sources[0].id == id)
            return &reader->channels.items[i];
    return NULL;
}

static const bcg_channel *find_name(const bcg_reader *reader, const char *name,
                                    int (*compare)(const char *, const char *))
{
    for (size_t i = 0; i < reader->channels.count; i++)
        if (compare(reader->channels.items[i].channel.spec.name, name) == 0)
            return &reader->channels.items[i].channel;
    return NULL;
}

/* Adds the leads of one row of coding_limbs that are not stored. */
static void derive_leads(bcg_reader *reader, sqlite3_stmt *row)
{
    reader_channel lead = {.source_count = sqlite3_column_int(row, 3) ? 3 : 2};
    for (size_t i = 0; i < lead.source_count; i++) {
        const reader_channel *source = find_stored(reader, sqlite3_column_int64(row, (int)i));
        if (!source)
            return;
        lead.sources[i] = source->sources[0];
        lead.channel = source->channel;
    }
    lead.channel.derived = true;
    lead.channel.spec.raw_low = lead.channel.spec.raw_top = NAN;
    /* Electrodes' common offset cancels in every lead. */
    lead.channel.spec.offset = 0;
    for (size_t i = 0; i < BCG_COUNT(lead_names); i++) {
        char *name = bcg_format("%s%s", bcg_db_text(row, 4), lead_names[i]);
        BCG_PUSH(reader->texts, name);
        lead.channel.spec.name = name;
        lead.lead = (limb_lead)i;
        if (!find_name(reader, name, strcasecmp))
            BCG_PUSH(reader->channels, lead);
    }
}

static bool load_leads(bcg_reader *reader, bcg_error *error)
{
    sqlite3_stmt *row = bcg_db_query(reader->store,
                                     "SELECT left_id, leg_id, right_id, electrodes, prefix"
                                     " FROM coding_limbs WHERE session_id = ?",
                                     DB_VALUES(DB_INT(reader->session.id)), error);
    if (!row)
        return false;
    while (sqlite3_step(row) == SQLITE_ROW)
        derive_leads(reader, row);
    return bcg_db_done(reader->store, row, error);
}

bcg_reader *bcg_reader_open(bcg_store *store, int64_t session_id, bcg_error *error)
{
    bcg_reader *reader = bcg_alloc(1, sizeof *reader);
    reader->store = store;
    if (load_session(reader, session_id, error) && load_channels(reader, error) &&
        load_leads(reader, error))
        return reader;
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
    const bcg_channel *channel = find_name(reader, name, strcmp);
    if (channel)
        return channel;
    char choices[sizeof error->message] = "";
    for (size_t i = 0; i < reader->channels.count; i++)
        bcg_text_list(choices, sizeof choices, reader->channels.items[i].channel.spec.name);
    bcg_error_set(error, "session %" PRId64 " has no channel '%s'; it has %s", reader->session.id,
                  name, choices[0] ? choices : "none");
    return NULL;
}

static bool read_end(bcg_reader *reader, const bcg_channel *channel, bool last, double *t_s,
                     bcg_error *error)
{
    static const char first_span[] = DB_SELECT_SPANS " ORDER BY start LIMIT 1";
    static const char last_span[] = DB_SELECT_SPANS " ORDER BY start DESC LIMIT 1";
    sqlite3_stmt *row =
        bcg_db_query(reader->store, last ? last_span : first_span,
                     DB_VALUES(DB_INT(reader->session.id), DB_INT(channel->spec.timeline)), error);
    if (!row)
        return false;
    stored_span span;
    bool found = sqlite3_step(row) == SQLITE_ROW;
    bool sound = found && bcg_db_span(row, &span);
    *t_s = sound ? bcg_span_time(&span, last ? span.count - 1 : 0) : NAN;
    return bcg_db_done(reader->store, row, error) &&
           (found == sound || bcg_db_damaged(reader->store, error));
}

bool bcg_reader_extent(bcg_reader *reader, const bcg_channel *channel, double *first_s,
                       double *last_s, bcg_error *error)
{
    return read_end(reader, channel, false, first_s, error) &&
           read_end(reader, channel, true, last_s, error);
}

bool bcg_reader_events(bcg_reader *reader, double from_s, double to_s,
                       void (*visit)(void *context, const bcg_event *event), void *context,
                       bcg_error *error)
{
    sqlite3_stmt *row =
        bcg_db_query(reader->store,
                     "SELECT t, device, ifnull(kind, ''), detail, count, duration FROM"
                     " stored_events WHERE session_id = ? AND t >= ? AND t < ? ORDER BY t, number",
                     DB_VALUES(DB_INT(reader->session.id), DB_REAL(from_s), DB_REAL(to_s)), error);
    if (!row)
        return false;
    while (sqlite3_step(row) == SQLITE_ROW)
        visit(context,
              &(bcg_event){bcg_db_real(row, 0), bcg_db_text(row, 1), bcg_db_text(row, 2),
                           bcg_db_text(row, 3), sqlite3_column_int64(row, 4), bcg_db_real(row, 5)});
    return bcg_db_done(reader->store, row, error);
}
