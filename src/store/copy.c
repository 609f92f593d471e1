/* Blocks and spans keep their bytes, and get new checksums, since those cover the ids. */
#include "copy.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "checksum.h"
#include "claims.h"
#include "purge.h"
#include "rows.h"
#include "schema.h"
#include "upgrade.h"

enum {
    COMMIT_ROWS = 2000
};

typedef struct {
    bcg_store *from, *to;
    copy_mode mode;
    bcg_reader *reader;
    int64_t old_id;
    copy_result made;
    BCG_ARRAY(bcg_damage) damages; /* their texts are constants, or the reader's */
    int rows;                      /* in the open transaction */
} session_copy;

static bool is_strict(const session_copy *copy)
{
    return copy->mode == COPY_EXPORT || copy->mode == COPY_IMPORT;
}

static bool count_row(session_copy *copy, bcg_error *error)
{
    if (++copy->rows < COMMIT_ROWS)
        return true;
    copy->rows = 0;
    if (!bcg_db_end(copy->to, true, error))
        return false;
    bcg_db_rest(copy->to);
    return bcg_db_begin(copy->to, false, error);
}

/* Ends a read of the source. Where damage is left out, that may be before its last row. */
static bool end_read(session_copy *copy, sqlite3_stmt *rows, bool good, bcg_error *error)
{
    bcg_error failure;
    bool whole = bcg_db_done(copy->from, rows, &failure) ||
                 (!is_strict(copy) && copy->from->failure == SQLITE_CORRUPT);
    if (good && !whole)
        *error = failure;
    sqlite3_finalize(rows);
    return good && whole;
}

/* `value` is SQL, which may start with a `?` for the old value. */
typedef struct {
    const char *column, *value;
} replacement;

static sqlite3_stmt *prepare_insert(session_copy *copy, const char *table, sqlite3_stmt *rows,
                                    const replacement *replaced, bcg_error *error)
{
    sqlite3_str *sql = sqlite3_str_new(NULL);
    sqlite3_str_appendf(sql, "INSERT OR IGNORE INTO %s VALUES(", table);
    for (int i = 0; i < sqlite3_column_count(rows); i++) {
        const char *name = sqlite3_column_name(rows, i), *value = "?";
        for (const replacement *each = replaced; each && each->column; each++)
            value = strcmp(each->column, name) == 0 ? each->value : value;
        sqlite3_str_appendall(sql, i ? ", " : "");
        if (strcmp(name, "session_id") == 0)
            sqlite3_str_appendf(sql, "%lld", (long long)copy->made.session_id);
        else if (value[0] == '?')
            sqlite3_str_appendf(sql, "?%d%s", i + 1, value + 1);
        else
            sqlite3_str_appendall(sql, value);
    }
    sqlite3_str_appendall(sql, ")");
    char *text = sqlite3_str_finish(sql);
    sqlite3_stmt *insert = bcg_db_prepare(copy->to, text, NULL, error);
    sqlite3_free(text);
    return insert;
}

static bool copy_rows(session_copy *copy, const char *table, const char *where,
                      const replacement *replaced, bcg_error *error)
{
    char *select = bcg_format("SELECT * FROM %s WHERE %s", table, where);
    sqlite3_stmt *rows = bcg_db_prepare(copy->from, select, DB_VALUES(DB_INT(copy->old_id)), error);
    free(select);
    sqlite3_stmt *insert = rows ? prepare_insert(copy, table, rows, replaced, error) : NULL;
    bool good = insert != NULL;
    while (good && sqlite3_step(rows) == SQLITE_ROW) {
        for (int i = 0; i < sqlite3_bind_parameter_count(insert); i++)
            sqlite3_bind_value(insert, i + 1, sqlite3_column_value(rows, i));
        sqlite3_step(insert);
        good = bcg_db_done(copy->to, insert, error) && count_row(copy, error);
    }
    sqlite3_finalize(insert);
    return end_read(copy, rows, good, error);
}

/* A file that takes the place of the daemon's may be an earlier copy, with the session's start. */
static bool remove_earlier_copy(session_copy *copy, bool *was_there, bcg_error *error)
{
    bcg_store *to = copy->to;
    if (!bcg_db_begin(to, true, error))
        return false;
    bool good =
        bcg_db_run(to, "UPDATE stored_sessions SET state = 'hidden' WHERE id = ? AND uuid = ?",
                   DB_VALUES(DB_INT(copy->old_id), DB_TEXT(copy->reader->session.uuid)), error);
    *was_there = good && sqlite3_changes(to->db);
    return bcg_db_end(to, good, error) &&
           (!*was_there || bcg_purge_session(to, copy->old_id, error));
}

static bool choose_ids(session_copy *copy, bool keep_id, bcg_error *error)
{
    int64_t last_id = 0, last_channel_id = 0;
    if (!bcg_db_integer(copy->to, "SELECT seq FROM sqlite_sequence WHERE name = 'stored_sessions'",
                        NULL, &last_id, error) ||
        !bcg_db_integer(copy->to, "SELECT max(id) FROM stored_channels", NULL, &last_channel_id,
                        error))
        return false;
    keep_id = keep_id || (copy->mode == COPY_RUNNING && copy->old_id > last_id);
    copy->made.session_id = keep_id ? copy->old_id : last_id + 1;
    for (size_t i = copy->reader->stored_count; i-- > 0;)
        if (copy->reader->channels.items[i].sound)
            copy->made.channel_id_step =
                last_channel_id + 1 - copy->reader->channels.items[i].sources[0].id;
    return bcg_claim_take(copy->to, copy->made.session_id) ||
           BCG_FAIL(error, "cannot lock the database %s; keep it on a local disk", copy->to->path);
}

static bool copy_description(session_copy *copy, bcg_error *error)
{
    char *id = bcg_format("%lld", (long long)copy->made.session_id);
    char *channel_id = bcg_format("? + %lld", (long long)copy->made.channel_id_step);
    const replacement of_session[] = {{"id", id},
                                      {"state", "'hidden'"},
                                      {"continues", "NULL"},
                                      {"events", "? * 0"},
                                      {"resume", copy->mode == COPY_RUNNING ? "?" : "0"},
                                      {0}};
    bool good = copy_rows(copy, "stored_sessions", "id = ?", of_session, error) &&
                copy_rows(copy, "stored_channels", CHANNELS_OF_SESSION " AND " CHANNEL_IS_SOUND,
                          (const replacement[]){{"id", channel_id}, {0}}, error) &&
                copy_rows(copy, "stored_details", "session_id = ?", NULL, error) &&
                bcg_db_run(copy->to, "INSERT OR IGNORE INTO stored_details(session_id) VALUES(?)",
                           DB_VALUES(DB_INT(copy->made.session_id)), error);
    free(channel_id);
    free(id);
    return good;
}

/* The last block becomes the tail, so that a recording can go on. */
static bool copy_blocks(session_copy *copy, const channel_source *source, bcg_error *error)
{
    int64_t channel_id = source->id + copy->made.channel_id_step, end = 0;
    block_walk walk;
    bool good =
        bcg_block_walk_open(&walk, copy->from, copy->old_id, source->id, source->values_end, error);
    while (good && (good = bcg_block_walk_next(&walk, error)) && walk.block.first != NO_MORE_ROWS) {
        stored_block block = walk.block;
        block.gap = block.first - end;
        end = block.first + block.count;
        bool is_tail = copy->mode == COPY_RUNNING && end == source->values_end;
        good = bcg_block_insert(copy->to, channel_id, &block, is_tail ? BLOCK_NEW_TAIL : BLOCK_FULL,
                                error) &&
               count_row(copy, error);
    }
    bcg_block_walk_close(&walk);
    return good && bcg_db_run(copy->to, "UPDATE stored_channels SET values_end = ? WHERE id = ?",
                              DB_VALUES(DB_INT(end), DB_INT(channel_id)), error);
}

static bool copy_spans(session_copy *copy, int64_t timeline, bcg_error *error)
{
    span_walk walk;
    bool good = bcg_span_walk_open(&walk, copy->from, copy->old_id, timeline, END_UNKNOWN, error);
    while (good && (good = bcg_span_walk_next(&walk, error)) && walk.span.count)
        good = bcg_span_insert(copy->to, copy->made.session_id, timeline, &walk.span, error) &&
               count_row(copy, error);
    bcg_span_walk_close(&walk);
    return good;
}

/* Those of channels, and any that a running session has no channel on yet. */
static bool copy_timelines(session_copy *copy, bcg_error *error)
{
    for (int64_t timeline = -1;;) {
        int64_t of_channels = INT64_MAX, of_spans = INT64_MAX;
        if (!bcg_db_integer(copy->to,
                            "SELECT timeline FROM (SELECT timeline FROM stored_channels"
                            " WHERE session_id = ?1 UNION SELECT recorded_timeline"
                            " FROM stored_channels WHERE session_id = ?1) WHERE timeline > ?2"
                            " ORDER BY 1",
                            DB_VALUES(DB_INT(copy->made.session_id), DB_INT(timeline)),
                            &of_channels, error))
            return false;
        if (copy->mode == COPY_RUNNING)
            bcg_db_integer(copy->from,
                           "SELECT timeline FROM stored_spans WHERE session_id = ? AND timeline > ?"
                           " ORDER BY timeline",
                           DB_VALUES(DB_INT(copy->old_id), DB_INT(timeline)), &of_spans, error);
        timeline = of_spans > timeline && of_spans < of_channels ? of_spans : of_channels;
        if (timeline == INT64_MAX)
            return true;
        if (!copy_spans(copy, timeline, error))
            return false;
    }
}

static bool copy_events(session_copy *copy, bcg_error *error)
{
    sqlite3_stmt *row =
        bcg_db_prepare(copy->from,
                       "SELECT t, device, kind, detail, count, duration, number FROM stored_events"
                       " WHERE session_id = ?1 AND " EVENT_IS_SOUND,
                       DB_VALUES(DB_INT(copy->old_id)), error);
    bool good = row != NULL;
    while (good && sqlite3_step(row) == SQLITE_ROW) {
        bcg_event event = bcg_event_of_row(row);
        good = bcg_event_insert(copy->to, copy->made.session_id, &event,
                                sqlite3_column_int64(row, EVENT_COLUMNS), error) &&
               count_row(copy, error);
    }
    return end_read(copy, row, good, error);
}

static bool note_damage(session_copy *copy, const bcg_damage *damage, bcg_error *error)
{
    const db_value id = DB_INT(copy->made.session_id);
    const bcg_channel *channel =
        damage->channel ? bcg_reader_find_channel(copy->reader, damage->channel, error) : NULL;
    char *detail = bcg_format("%s%s%s in the file that this was saved from",
                              channel ? damage->channel : "", channel ? ": " : "", damage->what);
    bcg_event event = {
        fmax(damage->from_s, 0), channel ? channel->spec.device : NULL, "unreadable", detail,
        damage->samples,         damage->to_s - damage->from_s};
    int64_t number = 0;
    bool good = bcg_event_next_number(copy->to, copy->made.session_id, &number, error) &&
                bcg_event_insert(copy->to, copy->made.session_id, &event, number, error) &&
                bcg_db_run(copy->to,
                           "UPDATE stored_channels SET lost = lost + min(samples, ?3), samples ="
                           " samples - min(samples, ?3) WHERE session_id = ?1 AND name = ?2",
                           DB_VALUES(id, DB_TEXT(damage->channel), DB_INT(damage->samples)), error);
    free(detail);
    return good;
}

/* Where rows were left out, or had no checksums, upgrade.c then links the spans and measures. */
static bool leave_to_upgrade(session_copy *copy, bcg_error *error)
{
    static const char *const statements[] = {
        "UPDATE stored_sessions SET events = NULL WHERE id = ?",
        "UPDATE stored_channels SET times_end = NULL WHERE session_id = ?",
        "UPDATE stored_spans SET crc = NULL WHERE session_id = ?"};
    for (size_t i = 0; i < BCG_COUNT(statements); i++)
        if (!bcg_db_run(copy->to, statements[i], DB_VALUES(DB_INT(copy->made.session_id)), error))
            return false;
    return true;
}

static bool copy_content(session_copy *copy, bcg_error *error)
{
    const bcg_reader *reader = copy->reader;
    bool good = copy_description(copy, error) && copy_timelines(copy, error);
    for (size_t i = 0; good && i < reader->stored_count; i++)
        good = !reader->channels.items[i].sound ||
               copy_blocks(copy, &reader->channels.items[i].sources[0], error);
    good = good && copy_events(copy, error);
    for (size_t i = 0; good && bcg_schema_result_table(i); i++)
        good = copy_rows(copy, bcg_schema_result_table(i), "session_id = ?", NULL, error);
    for (size_t i = 0; good && i < copy->damages.count; i++)
        good = note_damage(copy, &copy->damages.items[i], error);
    return good &&
           ((reader->has_checksums && !copy->damages.count) || leave_to_upgrade(copy, error));
}

static bool reveal(session_copy *copy, bcg_error *error)
{
    const bcg_session *session = &copy->reader->session;
    bool cut = copy->mode != COPY_RUNNING && strcmp(session->state, "complete") != 0;
    sqlite3_stmt *earlier =
        bcg_db_query(copy->from, "SELECT max(uuid) FROM stored_sessions WHERE id = ?",
                     DB_VALUES(DB_INT(session->spec.continues)), error);
    if (!earlier)
        return false;
    const char *uuid = sqlite3_step(earlier) == SQLITE_ROW ? bcg_db_text(earlier, 0) : NULL;
    bool good = bcg_db_run(
        copy->to,
        "UPDATE stored_sessions SET state = ?2, ended_by = ifnull(?3, ended_by), continues ="
        " (SELECT max(id) FROM stored_sessions WHERE uuid = ?4 AND state <> 'hidden') WHERE id = "
        "?1",
        DB_VALUES(DB_INT(copy->made.session_id), DB_TEXT(cut ? "interrupted" : session->state),
                  DB_TEXT(cut && strcmp(session->state, "recording") == 0 ? "copied" : NULL),
                  DB_TEXT(uuid)),
        error);
    sqlite3_reset(earlier);
    return good && bcg_checksum_renew_details(copy->to, copy->made.session_id, error) &&
           bcg_checksum_renew(copy->to, copy->made.session_id, error);
}

static void keep_damage(void *context, const bcg_damage *damage)
{
    BCG_PUSH(((session_copy *)context)->damages, *damage);
}

static bool refuse_damage(const session_copy *copy, bcg_error *error)
{
    const bcg_damage *damage = &copy->damages.items[0];
    char *what = isnan(damage->from_s) ? bcg_strdup(damage->what)
                                       : bcg_format("%s from %.3f to %.3f s", damage->channel,
                                                    damage->from_s, damage->to_s);
    bcg_session_damaged(copy->from, copy->old_id, what, error);
    free(what);
    return false;
}

static bool copy_session(session_copy *copy, bcg_error *error)
{
    bcg_store *to = copy->to;
    int64_t samples = 0;
    bool keep_id = copy->mode != COPY_IMPORT;
    if (!bcg_check_session(copy->reader, keep_damage, copy, &samples, error) ||
        (is_strict(copy) && copy->damages.count && !refuse_damage(copy, error)) ||
        (copy->mode == COPY_RUNNING && !remove_earlier_copy(copy, &keep_id, error)))
        return false;
    return bcg_db_begin(to, false, error) &&
           bcg_db_end(to, choose_ids(copy, keep_id, error) && copy_content(copy, error), error) &&
           bcg_upgrade_session(to, copy->made.session_id, error) && bcg_db_begin(to, true, error) &&
           bcg_db_end(to, reveal(copy, error), error);
}

bool bcg_copy_session(bcg_store *from, int64_t session_id, bcg_store *to, copy_mode mode,
                      copy_result *result, bcg_error *error)
{
    session_copy copy = {.from = from, .to = to, .mode = mode, .old_id = session_id};
    bool own_snapshot = sqlite3_get_autocommit(from->db);
    if (own_snapshot && !bcg_db_script(from, "BEGIN", error))
        return false;
    copy.reader = bcg_reader_open_damaged(from, session_id, error);
    bool good = copy.reader && copy_session(&copy, error);
    bcg_error ignored;
    if (copy.made.session_id) {
        bcg_claim_release(to, copy.made.session_id);
        if (!good)
            bcg_purge_abandoned(to);
    }
    if (own_snapshot)
        bcg_db_script(from, "ROLLBACK", &ignored);
    bcg_reader_close(copy.reader);
    free(copy.damages.items);
    *result = copy.made;
    return good;
}
