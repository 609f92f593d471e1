#include "bcg/store/check.h"

#include <math.h>
#include <stdlib.h>

#include "bcg/store/freeze.h"
#include "copy.h"
#include "schema.h"

enum {
    MOST_UNREADABLE_SESSIONS = 1000 /* in a row; a page holds fewer than a hundred */
};

typedef struct {
    bcg_damage_visit visit;
    void *context;
    int64_t count;
} findings;

static void report(findings *found, int64_t session_id, const char *channel, const char *what)
{
    found->count++;
    found->visit(found->context, &(bcg_damage){session_id, channel, NAN, NAN, 0, what});
}

/* Damage with no sound sample between is one stretch. */
static bool check_channel(bcg_reader *reader, const bcg_channel *channel, findings *found,
                          int64_t *sound_samples, bcg_error *error)
{
    bcg_damage open = {reader->session.id, channel->spec.name, .what = "samples are damaged"};
    bcg_cursor *cursor = bcg_cursor_open(reader, channel, -INFINITY, INFINITY, error);
    bool good = cursor != NULL;
    for (bool more = good; more;) {
        bcg_chunk chunk;
        damaged_stretch damage;
        good = bcg_cursor_step(cursor, &chunk, &damage, error);
        more = good && (chunk.count || damage.count);
        *sound_samples += (int64_t)chunk.count;
        if (damage.count) {
            open.from_s = open.samples ? open.from_s : damage.from_s;
            open.to_s = damage.to_s;
            open.samples += damage.count;
        } else if (open.samples) {
            found->visit(found->context, &open);
            open.samples = 0;
        }
    }
    bcg_cursor_close(cursor);
    return good;
}

bool bcg_check_session(bcg_reader *reader, bcg_damage_visit visit, void *context,
                       int64_t *sound_samples, bcg_error *error)
{
    findings found = {visit, context, 0};
    int64_t id = reader->session.id;
    if (!reader->sound)
        report(&found, id, NULL, "the session's description is damaged");
    for (size_t i = 0; i < reader->stored_count; i++) {
        const reader_channel *each = &reader->channels.items[i];
        if (!each->sound)
            report(&found, id, each->channel.spec.name, "the channel's description is damaged");
        else if (!check_channel(reader, &each->channel, &found, sound_samples, error))
            return false;
    }
    if (!bcg_events_verify(reader->store, id, error))
        report(&found, id, NULL, "some events are damaged");
    return true;
}

int64_t bcg_check_next_session(bcg_store *store, int64_t after)
{
    bcg_error ignored;
    for (int64_t id = after; id - after < MOST_UNREADABLE_SESSIONS; id++) {
        int64_t next = 0;
        if (bcg_db_integer(store,
                           "SELECT id FROM stored_sessions WHERE id > ?1 AND id + 0 > ?1"
                           " AND state IS NOT 'hidden' ORDER BY id",
                           DB_VALUES(DB_INT(id)), &next, &ignored))
            return next;
    }
    return 0;
}

static void pass_on(void *context, const bcg_damage *damage)
{
    findings *found = context;
    found->count++;
    found->visit(found->context, damage);
}

/* What other SQL clients need: the views as we make them, and their constants. */
static bool has_sound_views(bcg_store *store)
{
    bcg_error ignored;
    int64_t sound = 0;
    bcg_db_integer(
        store,
        "SELECT (user_version < ?1 OR NOT EXISTS (SELECT name, sql FROM sqlite_temp_master"
        " EXCEPT SELECT name, sql FROM main.sqlite_master)) AND (SELECT count(*) = ?2"
        " AND 2 * sum(i) = ?2 * (?2 - 1) FROM coding_places) FROM pragma_user_version",
        DB_VALUES(DB_INT(SCHEMA_VERSION), DB_INT(BLOCK_MOST_VALUES)), &sound, &ignored);
    for (int i = 0; sound && i < BLOCK_POWERS; i++) {
        sound = 0;
        bcg_db_integer(store, "SELECT power = ?2 FROM coding_powers WHERE i = ?1",
                       DB_VALUES(DB_INT(i), DB_REAL(bcg_block_power(i))), &sound, &ignored);
    }
    return sound;
}

static void check_structure(bcg_store *store, findings *found)
{
    bcg_error ignored;
    int64_t sound = 0;
    bcg_db_integer(store, "SELECT integrity_check = 'ok' FROM pragma_integrity_check", NULL, &sound,
                   &ignored);
    if (!sound)
        report(found, 0, NULL, "SQLite's own pages are damaged");
    if (!has_sound_views(store))
        report(found, 0, NULL, "the views are damaged");
}

bool bcg_check(const char *path, bcg_damage_visit visit, void *context, bcg_check_totals *totals,
               bcg_error *error)
{
    *totals = (bcg_check_totals){0};
    findings found = {visit, context, 0};
    bcg_store *store = bcg_store_open(path, BCG_STORE_CHECK, error);
    bool good = store && bcg_store_freeze(store, error);
    for (int64_t id = 0; good && (id = bcg_check_next_session(store, id));) {
        bcg_reader *reader = bcg_reader_open_damaged(store, id, error);
        if (!reader || !bcg_check_session(reader, pass_on, &found, &totals->samples, error))
            report(&found, id, NULL, "the session cannot be read");
        totals->sessions++;
        totals->unchecked += reader && !reader->has_checksums;
        bcg_reader_close(reader);
    }
    if (good)
        check_structure(store, &found);
    totals->damages = found.count;
    bcg_store_close(store);
    return good;
}
