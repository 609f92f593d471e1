/* Making and undoing corrections, and what that means for a session's results. */
#include "bcg/store/corrections.h"

#include <inttypes.h>
#include <math.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bcg/base/time.h"
#include "correction_checks.h"
#include "upgrade.h"

#define IS_OUTDATED                                                                                \
    "(SELECT ifnull(a.revision, 0) <> s.revision FROM analyses a, stored_sessions s"               \
    " WHERE a.session_id = ?1 AND s.id = ?1)"
#define IS_FLAGGED "(instr(warning, ?2) IS 1)"
#define FLAG(table)                                                                                \
    "UPDATE " table " SET warning = CASE WHEN " IS_FLAGGED                                         \
    " THEN nullif(substr(warning, length(?2 || '; ') + 1), '')"                                    \
    " ELSE ?2 || ifnull('; ' || warning, '') END WHERE session_id = ?1 AND " IS_FLAGGED            \
    " <> " IS_OUTDATED

bool bcg_corrections_flag_results(bcg_store *store, int64_t session_id, bcg_error *error)
{
    const db_value *values = DB_VALUES(DB_INT(session_id), DB_TEXT(BCG_OUTDATED));
    return bcg_db_run(store, FLAG("results"), values, error) &&
           bcg_db_run(store, FLAG("condition_results"), values, error);
}

/* The revision depends only on which corrections are in force, so an undo makes results current
 * again. A point, like the subject, bears on none. */
static bool revise(bcg_store *store, int64_t session_id, bcg_error *error)
{
    return bcg_db_run(
               store,
               "UPDATE stored_sessions SET revision = (SELECT iif(count(*),"
               " bcg_crc(group_concat(number)) & 0xffffffff, 0) FROM corrections"
               " WHERE session_id = ?1 AND undone_at ISNULL"
               " AND CASE what WHEN 'mark' THEN 0 IN (value ->> 'point', replaced ->> 'point')"
               " ELSE what NOT IN ('subject', 'note', 'metadata') END) WHERE id = ?1",
               DB_VALUES(DB_INT(session_id)), error) &&
           bcg_corrections_flag_results(store, session_id, error);
}

/* A stretch or a J has no old value that it could equal. */
static bool changes_nothing(const edit *change)
{
    const edit_value *a = &change->value, *b = &change->replaced;
    if (strcmp(change->what, "left_out") == 0 || strcmp(change->what, "j") == 0)
        return false;
    if (a->text || b->text)
        return a->text && b->text && strcmp(a->text, b->text) == 0;
    return a->number == b->number || (isnan(a->number) && isnan(b->number));
}

static bool record(bcg_reader *reader, const edit *change, bcg_error *error)
{
    const bcg_channel *channel =
        change->channel ? bcg_reader_find_channel(reader, change->channel, error) : NULL;
    const struct passwd *user = getpwuid(getuid());
    bcg_time_label now = bcg_time_iso(bcg_time_wall_ns());
    return bcg_db_run(
        reader->store,
        "INSERT INTO corrections VALUES(?1, (SELECT ifnull(max(number), 0) + 1 FROM corrections"
        " WHERE session_id = ?1), ?, ?, ?, ?, ?, ?, ?, ?, ?, NULL, ?)",
        DB_VALUES(DB_INT(reader->session.id), DB_TEXT(now.text),
                  DB_TEXT(user ? user->pw_name : NULL), DB_TEXT(change->what),
                  DB_TEXT(change->channel), DB_TEXT(change->key), DB_REAL(change->t_s),
                  DB_REAL(change->end_s), DB_EDIT_VALUE(change->value),
                  DB_EDIT_VALUE(change->replaced), DB_REAL(channel ? channel->spec.delay_ms : NAN)),
        error);
}

static bool correct(bcg_store *store, int64_t session_id, const bcg_correction *wanted,
                    bcg_error *error)
{
    bcg_reader *reader = bcg_reader_open(store, session_id, error);
    if (!reader)
        return false;
    edit change;
    char mark_key[MARK_KEY_SIZE];
    bool good =
        bcg_correction_check(reader, wanted, &change, mark_key, error) &&
        (changes_nothing(&change) ||
         (record(reader, &change, error) && bcg_edit_apply(reader, &change, change.value, error)));
    free(change.value.text);
    free(change.replaced.text);
    bcg_reader_close(reader);
    return good;
}

bool bcg_correct(bcg_store *store, int64_t session_id, const bcg_correction *corrections,
                 size_t count, bcg_error *error)
{
    if (!bcg_upgrade_session(store, session_id, error) || !bcg_db_begin(store, true, error))
        return false;
    bool good = true;
    for (size_t i = 0; good && i < count; i++)
        good = correct(store, session_id, &corrections[i], error);
    return bcg_db_end(store, good && revise(store, session_id, error), error);
}

static bool undo(bcg_reader *reader, int64_t wanted, bcg_error *error)
{
    bcg_store *store = reader->store;
    int64_t session_id = reader->session.id;
    sqlite3_stmt *row = bcg_db_query(
        store,
        "SELECT number, what, channel, key, replaced, (SELECT max(l.number) FROM corrections l"
        " WHERE l.session_id = ?1 AND l.number > c.number AND l.undone_at ISNULL AND l.what = "
        "c.what"
        " AND l.channel IS c.channel AND l.key IS c.key AND l.what NOT IN ('left_out', 'j')"
        " AND (l.what <> 'beat' OR l.t = c.t)) FROM corrections c WHERE session_id = ?1"
        " AND undone_at ISNULL AND ?2 IN (0, number) ORDER BY number DESC",
        DB_VALUES(DB_INT(session_id), DB_INT(wanted)), error);
    if (!row)
        return false;
    if (sqlite3_step(row) != SQLITE_ROW)
        return bcg_db_done(store, row, error) &&
               BCG_FAIL(error,
                        "session %" PRId64 " has no %scorrection to undo; 'bcg show' lists them",
                        session_id, wanted ? "such " : "");
    int64_t number = sqlite3_column_int64(row, 0), later = sqlite3_column_int64(row, 5);
    edit change = {.what = bcg_reader_keep(reader, bcg_db_text(row, 1)),
                   .channel = bcg_reader_keep(reader, bcg_db_text(row, 2)),
                   .key = bcg_reader_keep(reader, bcg_db_text(row, 3)),
                   .replaced = bcg_edit_value_at(row, 4)};
    bcg_time_label now = bcg_time_iso(bcg_time_wall_ns());
    bool good =
        bcg_db_done(store, row, error) &&
        (!later ||
         BCG_FAIL(error, "correction %" PRId64 " has changed that again; undo it first", later)) &&
        bcg_edit_apply(reader, &change, change.replaced, error) &&
        bcg_db_run(store,
                   "UPDATE corrections SET undone_at = ? WHERE session_id = ? AND number = ?",
                   DB_VALUES(DB_TEXT(now.text), DB_INT(session_id), DB_INT(number)), error);
    free(change.replaced.text);
    return good;
}

bool bcg_correction_undo(bcg_store *store, int64_t session_id, int64_t number, bcg_error *error)
{
    if (!bcg_db_begin(store, true, error))
        return false;
    bcg_reader *reader = bcg_reader_open(store, session_id, error);
    bool good = reader && undo(reader, number, error) && revise(store, session_id, error);
    bcg_reader_close(reader);
    return bcg_db_end(store, good, error);
}
