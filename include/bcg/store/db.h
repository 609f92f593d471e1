/* The SQLite handle behind a store, and the helpers that every file of src/store reaches it by. */
#ifndef BCG_STORE_DB_H
#define BCG_STORE_DB_H

#include <sqlite3.h>

#include "bcg/base/memory.h"
#include "bcg/store/coding.h"
#include "bcg/store/store.h"

typedef struct {
    const char *sql;
    sqlite3_stmt *statement;
} db_cached;

struct bcg_store {
    sqlite3 *db;
    char *path;
    bcg_store_mode mode;
    BCG_ARRAY(db_cached) cache;
    int claim_fd;                /* -1 until claims.c needs it */
    int timeout_ms;              /* how long to wait for another program's lock */
    int64_t waited_ns;           /* when the present wait began */
    int64_t rested_ns;           /* when the last pause between transactions ended */
    int64_t released_ns;         /* when the last transaction did */
    bool synced;                 /* whether commits are */
    int failure;                 /* SQLite's code for the last one */
    int wal_pages;               /* after the last commit */
    struct store_upkeep *upkeep; /* the daemon's store alone has one */
};

/* A statement's parameter. NAN and a NULL text are SQL's NULL. Nothing is copied. */
typedef struct {
    int type;
    int64_t integer; /* or the size of a blob */
    double real;
    const void *bytes;
} db_value;

#define DB_INT(number) ((db_value){.type = SQLITE_INTEGER, .integer = (int64_t)(number)})
#define DB_REAL(number) ((db_value){.type = SQLITE_FLOAT, .real = (number)})
#define DB_TEXT(text) ((db_value){.type = SQLITE_TEXT, .bytes = (text)})
#define DB_BLOB(data, size)                                                                        \
    ((db_value){.type = SQLITE_BLOB, .integer = (int64_t)(size), .bytes = (data)})
#define DB_NULL ((db_value){.type = SQLITE_NULL})
#define DB_VALUES(...) ((const db_value[]){__VA_ARGS__, {0}})

/* Explains SQLite's last failure, and is false. */
bool bcg_db_fail(bcg_store *store, bcg_error *error);
bool bcg_db_damaged(const bcg_store *store, bcg_error *error);

/* Any number of statements, without parameters. */
bool bcg_db_script(bcg_store *store, const char *sql, bcg_error *error);

/* The same for a script that was built up; frees it. */
bool bcg_db_built_script(bcg_store *store, sqlite3_str *sql, bcg_error *error);

/* A statement of the caller's own, to be finalized. `values` is DB_VALUES(...) or NULL. */
sqlite3_stmt *bcg_db_prepare(bcg_store *store, const char *sql, const db_value *values,
                             bcg_error *error);
void bcg_db_bind(sqlite3_stmt *statement, const db_value *values);

/* In these three `sql` is a constant, and is prepared once for the store's life. The first gives
 * the statement, to be stepped and then passed to bcg_db_done. The last gives the first column of
 * the first row, and leaves `*integer` alone if there is none. */
sqlite3_stmt *bcg_db_query(bcg_store *store, const char *sql, const db_value *values,
                           bcg_error *error);
bool bcg_db_run(bcg_store *store, const char *sql, const db_value *values, bcg_error *error);
bool bcg_db_integer(bcg_store *store, const char *sql, const db_value *values, int64_t *integer,
                    bcg_error *error);

/* Resets a statement, and tells whether its steps went well. */
bool bcg_db_done(bcg_store *store, sqlite3_stmt *statement, bcg_error *error);

/* NULL is NAN. */
double bcg_db_real(sqlite3_stmt *statement, int column);
const char *bcg_db_text(sqlite3_stmt *statement, int column);

/* A write transaction. bcg_db_end commits if `good`, and else, or if that fails, rolls back. */
bool bcg_db_begin(bcg_store *store, bool synced, bcg_error *error);
bool bcg_db_end(bcg_store *store, bool good, bcg_error *error);

/* Call it between the transactions of a long job, so that a recording gets its turn. */
void bcg_db_rest(bcg_store *store);

/* Waits for locks for `timeout_ms`. */
void bcg_db_wait_for_locks(bcg_store *store);

#endif
