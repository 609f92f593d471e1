#include "bcg/store/db.h"

#include <errno.h>
#include <math.h>
#include <string.h>

#include "bcg/base/time.h"
#include "wal.h"

enum {
    POLL_MS = 2,
    WORK_MS = 100,
    REST_MS = 3 * POLL_MS
};

bool bcg_db_damaged(const bcg_store *store, bcg_error *error)
{
    return BCG_FAIL(error,
                    "the database %s is damaged; 'bcg check' tells where, and can save "
                    "what is sound",
                    store->path);
}

bool bcg_db_fail(bcg_store *store, bcg_error *error)
{
    const char *path = store->path;
    int system_error = sqlite3_system_errno(store->db);
    store->failure = sqlite3_errcode(store->db);
    if (store->failure == SQLITE_IOERR && (system_error == ENOSPC || system_error == EDQUOT))
        store->failure = SQLITE_FULL;
    switch (store->failure) {
    case SQLITE_CORRUPT:
        return bcg_db_damaged(store, error);
    case SQLITE_NOTADB:
        return BCG_FAIL(error, "%s is not a bcg database; give another file with --db", path);
    case SQLITE_BUSY:
        return BCG_FAIL(error, "the database %s is locked by another program; let it finish", path);
    case SQLITE_FULL:
        return BCG_FAIL(error, "the disk of the database %s is full; free some space", path);
    case SQLITE_READONLY:
        return BCG_FAIL(error, "no permission to write the database %s or its folder", path);
    case SQLITE_CANTOPEN:
    case SQLITE_IOERR:
        return BCG_FAIL(error, "cannot use the database %s: %s (%s); check its folder and disk",
                        path, sqlite3_errmsg(store->db),
                        system_error ? strerror(system_error) : "no cause given");
    default:
        return BCG_FAIL(error, "database %s: %s", path, sqlite3_errmsg(store->db));
    }
}

bool bcg_db_script(bcg_store *store, const char *sql, bcg_error *error)
{
    return sqlite3_exec(store->db, sql, NULL, NULL, NULL) == SQLITE_OK || bcg_db_fail(store, error);
}

bool bcg_db_built_script(bcg_store *store, sqlite3_str *sql, bcg_error *error)
{
    bool whole = sqlite3_str_errcode(sql) == SQLITE_OK;
    char *text = sqlite3_str_finish(sql);
    bool good = whole ? bcg_db_script(store, text, error) : BCG_FAIL(error, "out of memory");
    sqlite3_free(text);
    return good;
}

void bcg_db_bind(sqlite3_stmt *statement, const db_value *values)
{
    for (int at = 1; values && values->type; values++, at++) {
        if (values->type == SQLITE_INTEGER)
            sqlite3_bind_int64(statement, at, values->integer);
        else if (values->type == SQLITE_FLOAT)
            sqlite3_bind_double(statement, at, values->real);
        else if (values->type == SQLITE_TEXT)
            sqlite3_bind_text(statement, at, values->bytes, -1, SQLITE_STATIC);
        else if (values->type == SQLITE_BLOB && values->integer)
            sqlite3_bind_blob(statement, at, values->bytes, (int)values->integer, SQLITE_STATIC);
        else
            sqlite3_bind_null(statement, at);
    }
}

sqlite3_stmt *bcg_db_prepare(bcg_store *store, const char *sql, const db_value *values,
                             bcg_error *error)
{
    sqlite3_stmt *statement = NULL;
    if (sqlite3_prepare_v2(store->db, sql, -1, &statement, NULL) == SQLITE_OK)
        bcg_db_bind(statement, values);
    else
        bcg_db_fail(store, error);
    return statement;
}

sqlite3_stmt *bcg_db_query(bcg_store *store, const char *sql, const db_value *values,
                           bcg_error *error)
{
    for (size_t i = 0; i < store->cache.count; i++) {
        if (store->cache.items[i].sql == sql) {
            bcg_db_bind(store->cache.items[i].statement, values);
            return store->cache.items[i].statement;
        }
    }
    sqlite3_stmt *statement = bcg_db_prepare(store, sql, values, error);
    if (statement)
        BCG_PUSH(store->cache, (db_cached){sql, statement});
    return statement;
}

bool bcg_db_done(bcg_store *store, sqlite3_stmt *statement, bcg_error *error)
{
    return sqlite3_reset(statement) == SQLITE_OK || bcg_db_fail(store, error);
}

bool bcg_db_integer(bcg_store *store, const char *sql, const db_value *values, int64_t *integer,
                    bcg_error *error)
{
    sqlite3_stmt *statement = bcg_db_query(store, sql, values, error);
    if (!statement)
        return false;
    if (sqlite3_step(statement) == SQLITE_ROW)
        *integer = sqlite3_column_int64(statement, 0);
    return bcg_db_done(store, statement, error);
}

bool bcg_db_run(bcg_store *store, const char *sql, const db_value *values, bcg_error *error)
{
    int64_t ignored;
    return bcg_db_integer(store, sql, values, &ignored, error);
}

double bcg_db_real(sqlite3_stmt *statement, int column)
{
    bool null = sqlite3_column_type(statement, column) == SQLITE_NULL;
    return null ? NAN : sqlite3_column_double(statement, column);
}

const char *bcg_db_text(sqlite3_stmt *statement, int column)
{
    return (const char *)sqlite3_column_text(statement, column);
}

bool bcg_db_begin(bcg_store *store, bool synced, bcg_error *error)
{
    const char *pragma = synced ? "PRAGMA synchronous = FULL" : "PRAGMA synchronous = NORMAL";
    if (synced != store->synced && !bcg_db_script(store, pragma, error))
        return false;
    store->synced = synced;
    int64_t now_ns = bcg_time_now_ns();
    if (now_ns - store->released_ns >= REST_MS * BCG_MILLISECOND_NS)
        store->rested_ns = now_ns;
    if (!bcg_wal_enter(store, error))
        return false;
    return bcg_db_run(store, "BEGIN IMMEDIATE", NULL, error) || bcg_db_end(store, false, error);
}

bool bcg_db_end(bcg_store *store, bool good, bcg_error *error)
{
    good = good && bcg_db_run(store, "COMMIT", NULL, error);
    if (!sqlite3_get_autocommit(store->db))
        sqlite3_exec(store->db, "ROLLBACK", NULL, NULL, NULL);
    bcg_wal_leave(store);
    store->released_ns = bcg_time_now_ns();
    return good;
}

void bcg_db_rest(bcg_store *store)
{
    if (bcg_time_now_ns() - store->rested_ns >= WORK_MS * BCG_MILLISECOND_NS)
        sqlite3_sleep(REST_MS);
}

/* SQLite's own handler backs off to 100 ms, and would miss the short rests of a long job. */
static int wait_for_lock(void *context, int tries)
{
    bcg_store *store = context;
    if (tries == 0)
        store->waited_ns = bcg_time_now_ns();
    if (bcg_time_now_ns() - store->waited_ns >= store->timeout_ms * BCG_MILLISECOND_NS)
        return 0;
    sqlite3_sleep(POLL_MS);
    return 1;
}

void bcg_db_wait_for_locks(bcg_store *store)
{
    sqlite3_busy_handler(store->db, wait_for_lock, store);
}
