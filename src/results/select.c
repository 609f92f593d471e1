#include "bcg/results/select.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/store/db.h"

struct bcg_select {
    bcg_store *store;
    sqlite3_stmt *statement;
    bcg_cell *cells;
    bool ended, failed;
    bcg_error failure;
};

bcg_select *bcg_select_open(bcg_store *store, const char *sql, const bcg_cell *parameters,
                            size_t count)
{
    bcg_select *select = bcg_alloc(1, sizeof *select);
    select->store = store;
    select->statement = bcg_db_prepare(store, sql, NULL, &select->failure);
    select->ended = select->failed = !select->statement;
    if (select->failed)
        return select;
    select->cells = bcg_alloc((size_t)sqlite3_column_count(select->statement), sizeof(bcg_cell));
    size_t used = (size_t)sqlite3_bind_parameter_count(select->statement);
    for (size_t i = 0; i < count && i < used; i++) {
        int at = (int)i + 1;
        if (parameters[i].type == BCG_CELL_INTEGER)
            sqlite3_bind_int64(select->statement, at, parameters[i].integer);
        else if (parameters[i].type == BCG_CELL_REAL)
            sqlite3_bind_double(select->statement, at, parameters[i].real);
        else if (parameters[i].type == BCG_CELL_TEXT)
            sqlite3_bind_text(select->statement, at, parameters[i].text, -1, SQLITE_TRANSIENT);
    }
    return select;
}

static bcg_cell read_cell(sqlite3_stmt *row, int column)
{
    int type = sqlite3_column_type(row, column);
    if (type == SQLITE_TEXT)
        return (bcg_cell){BCG_CELL_TEXT, .real = NAN, .text = bcg_db_text(row, column)};
    if (type != SQLITE_INTEGER && type != SQLITE_FLOAT)
        return (bcg_cell){BCG_CELL_NULL, .real = NAN};
    return (bcg_cell){type == SQLITE_INTEGER ? BCG_CELL_INTEGER : BCG_CELL_REAL,
                      .integer = sqlite3_column_int64(row, column),
                      .real = sqlite3_column_double(row, column)};
}

const bcg_cell *bcg_select_next(bcg_select *select)
{
    if (select->ended)
        return NULL;
    if (sqlite3_step(select->statement) != SQLITE_ROW) {
        select->ended = true;
        select->failed = !bcg_db_done(select->store, select->statement, &select->failure);
        return NULL;
    }
    for (int i = 0; i < sqlite3_column_count(select->statement); i++)
        select->cells[i] = read_cell(select->statement, i);
    return select->cells;
}

static const bcg_cell *cell_named(const bcg_select *select, const char *name)
{
    for (size_t i = 0; bcg_select_column(select, i); i++)
        if (strcmp(bcg_select_column(select, i), name) == 0)
            return &select->cells[i];
    bcg_log("a read has no column %s; this is a fault of the program", name);
    abort();
}

double bcg_select_number(const bcg_select *select, const char *name)
{
    return cell_named(select, name)->real;
}

const char *bcg_select_text(const bcg_select *select, const char *name)
{
    return cell_named(select, name)->text;
}

const char *bcg_select_column(const bcg_select *select, size_t column)
{
    return sqlite3_column_name(select->statement, (int)column);
}

bool bcg_select_close(bcg_select *select, bcg_error *error)
{
    bool good = !select->failed;
    if (!good)
        *error = select->failure;
    sqlite3_finalize(select->statement);
    free(select->cells);
    free(select);
    return good;
}

bool bcg_select_one(bcg_select *select, double *number, bcg_error *error)
{
    const bcg_cell *row = bcg_select_next(select);
    *number = row ? row[0].real : NAN;
    return bcg_select_close(select, error);
}
