/* A channel's scale, polarity and delay are always worked out from the recorded ones, which its row
 * keeps from the first such correction on. So an undo gives back the very same numbers.
 *
 * Channels share timelines, so one with another delay gets a shifted copy of its own. The views and
 * every reader then need to know nothing of corrections. */
#include "edits.h"

#include <cjson/cJSON.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/number.h"
#include "checksum.h"
#include "rows.h"

#define OF_SESSION " WHERE id = ?1"
#define OF_CHANNEL " WHERE session_id = ?1 AND name = ?2"
#define KEEP_RECORDED_SCALE                                                                        \
    " recorded_scale = ifnull(recorded_scale, scale), recorded_shift = ifnull(recorded_shift, "    \
    "shift)"
#define SIGN "(1 - 2 * ifnull(inverted, 0))"

edit_value bcg_edit_value_at(sqlite3_stmt *row, int column)
{
    if (sqlite3_column_type(row, column) == SQLITE_TEXT)
        return (edit_value){bcg_strdup(bcg_db_text(row, column)), NAN};
    return (edit_value){NULL, bcg_db_real(row, column)};
}

static bool set_metadata(bcg_reader *reader, const edit *change, edit_value value, bcg_error *error)
{
    cJSON *metadata = cJSON_Parse(reader->session.spec.metadata);
    if (!cJSON_IsObject(metadata)) {
        cJSON_Delete(metadata);
        metadata = cJSON_CreateObject();
    }
    if (!value.text)
        cJSON_DeleteItemFromObjectCaseSensitive(metadata, change->key);
    else if (cJSON_GetObjectItemCaseSensitive(metadata, change->key))
        cJSON_ReplaceItemInObjectCaseSensitive(metadata, change->key,
                                               cJSON_CreateString(value.text));
    else
        cJSON_AddStringToObject(metadata, change->key, value.text);
    char *text = cJSON_PrintUnformatted(metadata);
    bool good =
        bcg_db_run(reader->store, "UPDATE stored_details SET metadata = ? WHERE session_id = ?",
                   DB_VALUES(DB_TEXT(text), DB_INT(reader->session.id)), error) &&
        bcg_checksum_renew_details(reader->store, reader->session.id, error);
    free(text);
    cJSON_Delete(metadata);
    return good;
}

/* Its value is JSON with t, text and point, and its key is its number. */
static bool set_mark(bcg_reader *reader, const edit *change, edit_value value, bcg_error *error)
{
    bcg_store *store = reader->store;
    int64_t session_id = reader->session.id, number = strtoll(change->key, NULL, 10);
    sqlite3_stmt *row =
        bcg_db_query(store, "SELECT max(t) FROM stored_events WHERE session_id = ? AND number = ?",
                     DB_VALUES(DB_INT(session_id), DB_INT(number)), error);
    if (!row)
        return false;
    double old_s = sqlite3_step(row) == SQLITE_ROW ? bcg_db_real(row, 0) : NAN;
    if (!bcg_db_done(store, row, error) ||
        !bcg_event_delete(store, session_id, old_s, number, error))
        return false;
    if (!value.text)
        return true;
    edit_mark mark = bcg_edit_mark_parse(value.text);
    bcg_event event = {mark.t_s, NULL, "mark", mark.text, 0, mark.point ? 0 : NAN};
    bool good = bcg_event_insert(store, session_id, &event, number, error);
    free(mark.text);
    return good;
}

edit_mark bcg_edit_mark_parse(const char *json)
{
    cJSON *object = cJSON_Parse(json);
    const char *text = cJSON_GetStringValue(cJSON_GetObjectItem(object, "text"));
    edit_mark mark = {cJSON_GetNumberValue(cJSON_GetObjectItem(object, "t")),
                      bcg_strdup(text ? text : ""),
                      cJSON_IsTrue(cJSON_GetObjectItem(object, "point"))};
    cJSON_Delete(object);
    return mark;
}

char *bcg_edit_mark_print(double t_s, const char *text, bool point)
{
    char number[BCG_NUMBER_SIZE];
    bcg_print_number(number, t_s);
    cJSON *object = cJSON_CreateObject();
    cJSON_AddRawToObject(object, "t", number);
    cJSON_AddStringToObject(object, "text", text ? text : "");
    cJSON_AddBoolToObject(object, "point", point);
    char *json = cJSON_PrintUnformatted(object);
    cJSON_Delete(object);
    return json;
}

static bool look_up_mark(bcg_reader *reader, edit *change, bcg_error *error)
{
    sqlite3_stmt *row = bcg_db_query(
        reader->store, "SELECT t, text, point FROM marks WHERE session_id = ? AND mark = ? + 0",
        DB_VALUES(DB_INT(reader->session.id), DB_TEXT(change->key)), error);
    if (!row)
        return false;
    if (sqlite3_step(row) == SQLITE_ROW)
        change->replaced.text = bcg_edit_mark_print(bcg_db_real(row, 0), bcg_db_text(row, 1),
                                                    sqlite3_column_int(row, 2));
    return bcg_db_done(reader->store, row, error);
}

static bool copy_timeline(bcg_reader *reader, int64_t from, int64_t to, double later_s,
                          bcg_error *error)
{
    span_walk walk;
    bool good =
        bcg_span_walk_open(&walk, reader->store, reader->session.id, from, END_UNKNOWN, error);
    while (good && (good = bcg_span_walk_next(&walk, error)) && walk.span.count) {
        /* Inserting may move the row's bytes. */
        stored_span span = walk.span;
        size_t size = (size_t)(span.count * span.width);
        uint8_t *offsets = bcg_alloc(size + 1, 1);
        if (size)
            span.offsets = memcpy(offsets, span.offsets, size);
        span.start_s = bcg_span_round(span.start_s + later_s);
        good = bcg_span_insert(reader->store, reader->session.id, to, &span, error);
        free(offsets);
    }
    bcg_span_walk_close(&walk);
    return good;
}

static bool move_channel(bcg_reader *reader, const reader_channel *channel, int64_t timeline,
                         double delay_ms, bcg_error *error)
{
    return bcg_db_run(
        reader->store,
        "UPDATE stored_channels SET recorded_timeline = ifnull(recorded_timeline,"
        " timeline), recorded_delay_ms = ifnull(recorded_delay_ms, ifnull(delay_ms, 0)),"
        " timeline = ?, delay_ms = ? WHERE id = ?",
        DB_VALUES(DB_INT(timeline), DB_REAL(delay_ms), DB_INT(channel->sources[0].id)), error);
}

static bool set_delay(bcg_reader *reader, const edit *change, edit_value value, bcg_error *error)
{
    bcg_store *store = reader->store;
    const db_value session = DB_INT(reader->session.id);
    const reader_channel *named =
        (const reader_channel *)bcg_reader_find_channel(reader, change->channel, error);
    if (!named)
        return false;
    if (strcmp(reader->session.state, "recording") == 0)
        return BCG_FAIL(error, "session %" PRId64 " is still recording; change a delay afterwards",
                        reader->session.id);
    sqlite3_stmt *row = bcg_db_query(
        store,
        "SELECT ifnull(recorded_timeline, timeline), coalesce(recorded_delay_ms, delay_ms, 0), 1 +"
        " max((SELECT ifnull(max(timeline), 0) FROM stored_spans WHERE session_id = ?1), (SELECT"
        " max(max(timeline, ifnull(recorded_timeline, 0))) FROM stored_channels"
        " WHERE session_id = ?1)) FROM stored_channels" OF_CHANNEL,
        DB_VALUES(session, DB_TEXT(change->channel)), error);
    if (!row)
        return false;
    sqlite3_step(row);
    int64_t recorded = sqlite3_column_int64(row, 0), shifted = sqlite3_column_int64(row, 2);
    double later_s = (sqlite3_column_double(row, 1) - value.number) / 1e3;
    int present = named->channel.spec.timeline;
    bool good = bcg_db_done(store, row, error) &&
                (later_s == 0 || copy_timeline(reader, recorded, shifted, later_s, error));
    for (size_t i = 0; good && i < reader->stored_count; i++) {
        const reader_channel *each = &reader->channels.items[i];
        if (each == named || bcg_leads_are_together(named, each))
            good =
                move_channel(reader, each, later_s == 0 ? recorded : shifted, value.number, error);
    }
    return good &&
           (present == recorded ||
            bcg_db_run(store, "DELETE FROM stored_spans WHERE session_id = ? AND timeline = ?",
                       DB_VALUES(session, DB_INT(present)), error));
}

/* Their parameters are the session, the channel or else the key, and the value. */
static const struct {
    const char *what, *look_up, *update;
    bool (*set)(bcg_reader *, const edit *, edit_value, bcg_error *);
} settings[] = {
    {"subject", "SELECT subject FROM stored_sessions" OF_SESSION,
     "UPDATE stored_sessions SET subject = ?3" OF_SESSION, NULL},
    {"note", "SELECT note FROM stored_sessions" OF_SESSION,
     "UPDATE stored_sessions SET note = ?3" OF_SESSION, NULL},
    {"metadata",
     "SELECT CAST(value AS TEXT) FROM stored_details, json_each(CASE WHEN json_valid(metadata)"
     " THEN metadata END) WHERE session_id = ?1 AND key = ?2",
     NULL, set_metadata},
    {"kind", "SELECT kind FROM stored_channels" OF_CHANNEL,
     "UPDATE stored_channels SET kind = ?3" OF_CHANNEL, NULL},
    {"unit", "SELECT unit FROM stored_channels" OF_CHANNEL,
     "UPDATE stored_channels SET unit = ?3" OF_CHANNEL, NULL},
    {"polarity",
     "SELECT CASE inverted WHEN 1 THEN 'inverted' WHEN 0 THEN 'as recorded' END"
     " FROM stored_channels" OF_CHANNEL,
     "UPDATE stored_channels SET" KEEP_RECORDED_SCALE ", inverted = ?3 = 'inverted',"
     " scale = scale * " SIGN " * (1 - 2 * (?3 IS 'inverted')),"
     " shift = shift * " SIGN " * (1 - 2 * (?3 IS 'inverted'))" OF_CHANNEL,
     NULL},
    /* The raw value that reads as zero stays the same. */
    {"scale", "SELECT scale * " SIGN " FROM stored_channels" OF_CHANNEL,
     "UPDATE stored_channels SET" KEEP_RECORDED_SCALE ", scale = ?3 * " SIGN ", shift ="
     " ifnull(recorded_shift, shift) * ifnull(?3 * " SIGN
     " / ifnull(recorded_scale, scale), 1)" OF_CHANNEL,
     NULL},
    {"delay_ms", "SELECT ifnull(delay_ms, 0) FROM stored_channels" OF_CHANNEL, NULL, set_delay},
    {"mark", NULL, NULL, set_mark},
    {"j",
     "SELECT t FROM waves WHERE session_id = ?1 AND channel = ?2 AND phase = 'all' AND wave = 'J'",
     NULL, NULL},
    {"left_out", NULL, NULL, NULL},
};

/* The last stands for any that is only on record. */
static size_t find_setting(const edit *change)
{
    size_t at = 0;
    while (at + 1 < BCG_COUNT(settings) && strcmp(settings[at].what, change->what) != 0)
        at++;
    return at;
}

bool bcg_edit_look_up(bcg_reader *reader, edit *change, bcg_error *error)
{
    size_t at = find_setting(change);
    change->replaced = NO_VALUE;
    if (settings[at].set == set_mark)
        return look_up_mark(reader, change, error);
    if (!settings[at].look_up)
        return true;
    sqlite3_stmt *row =
        bcg_db_query(reader->store, settings[at].look_up,
                     DB_VALUES(DB_INT(reader->session.id),
                               DB_TEXT(change->channel ? change->channel : change->key)),
                     error);
    if (!row)
        return false;
    if (sqlite3_step(row) == SQLITE_ROW)
        change->replaced = bcg_edit_value_at(row, 0);
    return bcg_db_done(reader->store, row, error);
}

bool bcg_edit_apply(bcg_reader *reader, const edit *change, edit_value value, bcg_error *error)
{
    size_t at = find_setting(change);
    if (settings[at].set && !settings[at].set(reader, change, value, error))
        return false;
    if (settings[at].update &&
        !bcg_db_run(
            reader->store, settings[at].update,
            DB_VALUES(DB_INT(reader->session.id), DB_TEXT(change->channel), DB_EDIT_VALUE(value)),
            error))
        return false;
    return bcg_checksum_renew(reader->store, reader->session.id, error);
}
