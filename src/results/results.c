#include "bcg/results/results.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/store/corrections.h"
#include "bcg/store/db.h"
#include "bcg/store/freeze.h"

enum {
    COLUMNS_MAX = 32
};

typedef struct {
    const char *name;
    sqlite3_stmt *insert; /* NULL until its first row */
} staged_table;

struct bcg_results {
    bcg_store *store;
    int64_t session_id;
    BCG_ARRAY(staged_table) tables;
    bool failed;
    bcg_error failure;
};

static bool run_script(bcg_store *store, char *sql, bcg_error *error)
{
    bool done = bcg_db_script(store, sql, error);
    free(sql);
    return done;
}

bcg_results *bcg_results_begin(bcg_store *store, int64_t session_id, const char *const *tables,
                               bcg_error *error)
{
    bcg_results *results = bcg_alloc(1, sizeof *results);
    results->store = store;
    results->session_id = session_id;
    bool good = true;
    for (; good && *tables; tables++) {
        BCG_PUSH(results->tables, (staged_table){*tables, NULL});
        good = run_script(store,
                          bcg_format("CREATE TEMP TABLE staged_%s AS SELECT * FROM main.%s WHERE 0",
                                     *tables, *tables),
                          error);
    }
    if (good && bcg_store_freeze(store, error))
        return results;
    bcg_results_free(results);
    return NULL;
}

static sqlite3_stmt *prepare_insert(bcg_results *results, const char *name)
{
    int64_t columns = 0;
    if (!bcg_db_integer(results->store, "SELECT count(*) FROM pragma_table_info(?)",
                        DB_VALUES(DB_TEXT(name)), &columns, &results->failure))
        return NULL;
    char marks[2 * COLUMNS_MAX + 1] = "";
    for (int64_t column = 0; column < columns - 1 && column < COLUMNS_MAX; column++)
        memcpy(marks + 2 * column, ",?", sizeof ",?");
    char *sql =
        bcg_format("INSERT INTO staged_%s VALUES(%" PRId64 "%s)", name, results->session_id, marks);
    sqlite3_stmt *insert = bcg_db_prepare(results->store, sql, NULL, &results->failure);
    free(sql);
    return insert;
}

static sqlite3_stmt *find_insert(bcg_results *results, const char *name, size_t count)
{
    for (size_t i = 0; i < results->tables.count; i++) {
        staged_table *table = &results->tables.items[i];
        if (strcmp(table->name, name) != 0)
            continue;
        if (!table->insert)
            table->insert = prepare_insert(results, name);
        if (!table->insert || count <= (size_t)sqlite3_bind_parameter_count(table->insert))
            return table->insert;
    }
    bcg_error_set(&results->failure, "there is no place for rows of %s", name);
    return NULL;
}

void bcg_results_add(bcg_results *results, const char *table, const bcg_cell *cells, size_t count)
{
    sqlite3_stmt *insert = results->failed ? NULL : find_insert(results, table, count);
    if (!insert) {
        results->failed = true;
        return;
    }
    db_value values[COLUMNS_MAX + 1];
    for (size_t i = 0; i < count; i++)
        values[i] = cells[i].type == BCG_CELL_INTEGER ? DB_INT(cells[i].integer)
                    : cells[i].type == BCG_CELL_REAL  ? DB_REAL(cells[i].real)
                                                      : DB_TEXT(cells[i].text);
    values[count] = (db_value){0};
    sqlite3_clear_bindings(insert);
    bcg_db_bind(insert, values);
    sqlite3_step(insert);
    results->failed = !bcg_db_done(results->store, insert, &results->failure);
}

static bool replace_rows(const bcg_results *results, bcg_error *error)
{
    int64_t visible = 0;
    if (!bcg_db_integer(results->store, "SELECT count(*) FROM sessions WHERE id = ?",
                        DB_VALUES(DB_INT(results->session_id)), &visible, error))
        return false;
    bool good = visible ||
                BCG_FAIL(error, "session %" PRId64 " was deleted meanwhile", results->session_id);
    for (size_t i = 0; good && i < results->tables.count; i++) {
        const char *name = results->tables.items[i].name;
        good = run_script(results->store,
                          bcg_format("DELETE FROM main.%s WHERE session_id = %" PRId64
                                     "; INSERT INTO main.%s SELECT * FROM staged_%s",
                                     name, results->session_id, name, name),
                          error);
    }
    return good && bcg_corrections_flag_results(results->store, results->session_id, error);
}

bool bcg_results_commit(bcg_results *results, bcg_error *error)
{
    if (results->failed)
        *error = results->failure;
    return bcg_db_end(results->store, !results->failed, error) &&
           bcg_db_begin(results->store, true, error) &&
           bcg_db_end(results->store, replace_rows(results, error), error);
}

void bcg_results_free(bcg_results *results)
{
    if (!results)
        return;
    bcg_error ignored;
    bcg_db_end(results->store, false, &ignored);
    for (size_t i = 0; i < results->tables.count; i++) {
        sqlite3_finalize(results->tables.items[i].insert);
        run_script(results->store,
                   bcg_format("DROP TABLE IF EXISTS temp.staged_%s", results->tables.items[i].name),
                   &ignored);
    }
    free(results->tables.items);
    free(results);
}
