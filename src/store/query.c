/* Three guards: the file is opened read-only; a statement that would write anywhere is refused; and
 * so are those that SQLite counts as reads though they reach other files or change settings. */
#include "bcg/store/query.h"

#include <stdlib.h>

#include "guard.h"
#include "samples_table.h"

struct bcg_query {
    bcg_store *store;
    bcg_guard *guard;
    sqlite3_stmt *statement;
    bool refused, is_pragma;
    size_t columns;
    char **names;
    bcg_cell *cells;
};

static const char *const describing_pragmas[] = {
    "table_info",  "table_xinfo", "table_list",      "index_list",        "index_info",
    "index_xinfo", "quick_check", "integrity_check", "foreign_key_check", "foreign_key_list",
};

/* With an argument, some of these would set what they otherwise report. */
static const char *const reporting_pragmas[] = {
    "application_id", "user_version",  "schema_version",  "data_version",   "journal_mode",
    "page_count",     "page_size",     "freelist_count",  "encoding",       "auto_vacuum",
    "database_list",  "function_list", "compile_options", "collation_list",
};

static bool is_listed(const char *name, const char *const *list, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (sqlite3_stricmp(name, list[i]) == 0)
            return true;
    return false;
}

static int authorize(void *context, int action, const char *name, const char *argument,
                     const char *database, const char *view)
{
    (void)database, (void)view;
    bcg_query *query = context;
    bool allowed = action != SQLITE_ATTACH && action != SQLITE_DETACH &&
                   action != SQLITE_TRANSACTION && action != SQLITE_SAVEPOINT;
    if (action == SQLITE_FUNCTION)
        allowed = sqlite3_stricmp(argument, "fts3_tokenizer") != 0 &&
                  sqlite3_stricmp(argument, "load_extension") != 0;
    if (action == SQLITE_PRAGMA) {
        query->is_pragma = true;
        allowed = is_listed(name, describing_pragmas, BCG_COUNT(describing_pragmas)) ||
                  (!argument && is_listed(name, reporting_pragmas, BCG_COUNT(reporting_pragmas)));
    }
    query->refused |= !allowed;
    return allowed ? SQLITE_OK : SQLITE_DENY;
}

static bool refuse(bcg_error *error)
{
    return BCG_FAIL(error, "the query is refused: the database is read-only here; 'bcg delete' "
                           "removes a session");
}

static bool fail_query(bcg_query *query, bcg_error *error)
{
    sqlite3 *db = query->store->db;
    if (query->refused)
        return refuse(error);
    if (sqlite3_errcode(db) != SQLITE_ERROR)
        return bcg_db_fail(query->store, error);
    const char *message = sqlite3_errmsg(db), *hint = "";
    if (sqlite3_strglob("*modif[iy]*", message) == 0)
        return refuse(error);
    if (sqlite3_strglob("no such table*", message) == 0)
        hint = "; the main ones are sessions, channels, samples and events";
    if (sqlite3_strglob("no such column*", message) == 0)
        hint = "; 'PRAGMA table_info(NAME)' lists the columns of a table";
    if (sqlite3_strglob("*syntax error", message) == 0)
        hint = "; give one SELECT in quotes, and see 'bcg sql --help' for the views";
    return BCG_FAIL(error, "%s%s", message, hint);
}

static bool prepare(bcg_query *query, const char *sql, bcg_error *error)
{
    sqlite3 *db = query->store->db;
    sqlite3_set_authorizer(db, authorize, query);
    const char *rest = NULL;
    if (sqlite3_prepare_v2(db, sql, -1, &query->statement, &rest) != SQLITE_OK)
        return fail_query(query, error);
    if (!query->statement)
        return BCG_FAIL(error, "the query is empty; try 'SELECT * FROM channels'");
    if (!query->is_pragma && !sqlite3_stmt_readonly(query->statement))
        return refuse(error);
    sqlite3_stmt *second = NULL;
    bool alone = sqlite3_prepare_v2(db, rest, -1, &second, NULL) == SQLITE_OK && !second;
    sqlite3_finalize(second);
    return alone || BCG_FAIL(error, "the query has more than one statement; give one at a time");
}

bcg_query *bcg_query_open(const char *path, const char *sql, bcg_error *error)
{
    bcg_query *query = bcg_alloc(1, sizeof *query);
    query->store = bcg_store_open(path, BCG_STORE_READ, error);
    query->guard = query->store ? bcg_guard_new(query->store, error) : NULL;
    if (!query->guard || !bcg_samples_table_create(query->store, error) ||
        !prepare(query, sql, error)) {
        bcg_query_close(query);
        return NULL;
    }
    query->columns = (size_t)sqlite3_column_count(query->statement);
    query->names = bcg_alloc(query->columns, sizeof(char *));
    query->cells = bcg_alloc(query->columns, sizeof(bcg_cell));
    for (size_t i = 0; i < query->columns; i++)
        query->names[i] = bcg_strdup(sqlite3_column_name(query->statement, (int)i));
    return query;
}

void bcg_query_close(bcg_query *query)
{
    if (!query)
        return;
    sqlite3_finalize(query->statement);
    bcg_guard_free(query->guard);
    bcg_store_close(query->store);
    for (size_t i = 0; i < query->columns; i++)
        free(query->names[i]);
    free(query->names);
    free(query->cells);
    free(query);
}

size_t bcg_query_columns(const bcg_query *query, const char *const **names)
{
    *names = (const char *const *)query->names;
    return query->columns;
}

static bcg_cell get_cell(sqlite3_stmt *row, int column)
{
    switch (sqlite3_column_type(row, column)) {
    case SQLITE_INTEGER:
        return (bcg_cell){BCG_CELL_INTEGER, .integer = sqlite3_column_int64(row, column)};
    case SQLITE_FLOAT:
        return (bcg_cell){BCG_CELL_REAL, .real = sqlite3_column_double(row, column)};
    case SQLITE_TEXT:
        return (bcg_cell){BCG_CELL_TEXT, .text = bcg_db_text(row, column)};
    case SQLITE_BLOB:
        return (bcg_cell){BCG_CELL_BLOB, .text = sqlite3_column_blob(row, column),
                          .size = (size_t)sqlite3_column_bytes(row, column)};
    default:
        return (bcg_cell){.type = BCG_CELL_NULL};
    }
}

bool bcg_query_next(bcg_query *query, const bcg_cell **row, bcg_error *error)
{
    *row = NULL;
    int result = sqlite3_step(query->statement);
    if (result != SQLITE_ROW)
        return result == SQLITE_DONE || fail_query(query, error);
    for (size_t i = 0; i < query->columns; i++)
        query->cells[i] = get_cell(query->statement, (int)i);
    *row = query->cells;
    return true;
}
