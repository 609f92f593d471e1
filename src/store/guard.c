/* The functions that guarded views call. Each is true, or else fails the query. */
#include "guard.h"

#include <stdlib.h>

#include "reader_content.h"
#include "views.h"

/* Reaches past a span's ends, to where the span before or after it should be. */
#define MARGIN_S 1e-6

struct bcg_guard {
    bcg_store *store;
    bcg_reader *reader;
    int64_t events_session_id; /* the last whose events were found sound */
};

static void answer(sqlite3_context *result, bool sound, const bcg_error *error)
{
    if (sound)
        sqlite3_result_int(result, 1);
    else
        sqlite3_result_error(result, error->message, -1);
}

/* bcg_guard(session_id, whether a row is sound) */
static void guard_row(sqlite3_context *result, int count, sqlite3_value **values)
{
    (void)count;
    bcg_guard *guard = sqlite3_user_data(result);
    bcg_error error;
    answer(result,
           sqlite3_value_type(values[1]) == SQLITE_NULL || sqlite3_value_int(values[1]) ||
               bcg_session_damaged(guard->store, sqlite3_value_int64(values[0]),
                                   "a row that the query needs", &error),
           &error);
}

/* bcg_guard_events(session_id) */
static void guard_events(sqlite3_context *result, int count, sqlite3_value **values)
{
    (void)count;
    bcg_guard *guard = sqlite3_user_data(result);
    bcg_error error;
    int64_t session_id = sqlite3_value_int64(values[0]);
    bool sound = session_id == guard->events_session_id ||
                 bcg_events_verify(guard->store, session_id, &error);
    guard->events_session_id = sound ? session_id : 0;
    answer(result, sound, &error);
}

static bool read_range(bcg_reader *reader, const char *name, double from_s, double to_s,
                       bcg_error *error)
{
    const bcg_channel *channel = bcg_reader_find_channel(reader, name ? name : "", error);
    bcg_cursor *cursor = channel ? bcg_cursor_open(reader, channel, from_s, to_s, error) : NULL;
    bcg_chunk chunk = {.count = 1};
    bool good = cursor != NULL;
    while (good && chunk.count)
        good = bcg_cursor_next(cursor, &chunk, error);
    bcg_cursor_close(cursor);
    return good;
}

/* bcg_guard_values(session_id, channel, first time, last time) */
static void guard_values(sqlite3_context *result, int count, sqlite3_value **values)
{
    (void)count;
    bcg_guard *guard = sqlite3_user_data(result);
    bcg_error error;
    int64_t session_id = sqlite3_value_int64(values[0]);
    if (!guard->reader || guard->reader->session.id != session_id) {
        bcg_reader_close(guard->reader);
        guard->reader = bcg_reader_open(guard->store, session_id, &error);
    }
    answer(result,
           guard->reader && read_range(guard->reader, (const char *)sqlite3_value_text(values[1]),
                                       sqlite3_value_double(values[2]) - MARGIN_S,
                                       sqlite3_value_double(values[3]) + MARGIN_S, &error),
           &error);
}

bcg_guard *bcg_guard_new(bcg_store *store, bcg_error *error)
{
    static const struct {
        const char *name;
        int arguments;
        void (*call)(sqlite3_context *, int, sqlite3_value **);
    } functions[] = {{"bcg_guard", 2, guard_row},
                     {"bcg_guard_events", 1, guard_events},
                     {"bcg_guard_values", 4, guard_values}};
    bcg_guard *guard = bcg_alloc(1, sizeof *guard);
    guard->store = store;
    bool good = true;
    for (size_t i = 0; good && i < BCG_COUNT(functions); i++)
        good = sqlite3_create_function(store->db, functions[i].name, functions[i].arguments,
                                       SQLITE_UTF8 | SQLITE_DETERMINISTIC, guard, functions[i].call,
                                       NULL, NULL) == SQLITE_OK ||
               bcg_db_fail(store, error);
    sqlite3_str *sql = sqlite3_str_new(NULL);
    bcg_views_drop(sql, "temp");
    bcg_views_create(sql, "temp", true);
    if (bcg_db_built_script(store, sql, error) && good)
        return guard;
    free(guard);
    return NULL;
}

void bcg_guard_free(bcg_guard *guard)
{
    if (guard)
        bcg_reader_close(guard->reader);
    free(guard);
}
