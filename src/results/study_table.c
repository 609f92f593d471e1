#include "bcg/results/study_table.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/store/db.h"

static const char *const first_names[] = {"session_id", "subject", "condition"};
static const char last_name[] = "warnings";

/* An analysis of all of a session reaches from its first sample to its last. */
#define EDGE_S "0.5"

/* ?1 is a JSON array of the sessions, or NULL for all; `n` is each one's place. */
#define CHOSEN                                                                                     \
    "WITH chosen AS (SELECT min(key) AS n, value AS session_id FROM json_each(?1) GROUP BY 2"      \
    " UNION ALL SELECT id, id FROM sessions WHERE ?1 ISNULL)"
#define METADATA "json_each(CASE WHEN json_valid(metadata) THEN metadata END)"
#define FIGURES(table, condition)                                                                  \
    "SELECT n, session_id, " condition " AS condition, ifnull(channel, '') AS channel, name,"      \
    " label, unit, value, warning, position FROM chosen CROSS JOIN " table " USING (session_id)"
#define ALL_FIGURES                                                                                \
    "(" FIGURES("results", "NULL") " UNION ALL " FIGURES("condition_results", "condition") ")"

static const char *hold(bcg_study_table *table, char *text)
{
    BCG_PUSH(table->texts, text);
    return text;
}

static const char *take(bcg_study_table *table, sqlite3_stmt *row, int column)
{
    return hold(table, bcg_strdup(bcg_db_text(row, column)));
}

static bool is_same(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 : a == b;
}

static void add_key(bcg_study_table *table, sqlite3_stmt *row)
{
    BCG_PUSH(table->keys, take(table, row, 0));
}

static size_t find_column(const bcg_study_table *table, const char *channel, const char *name)
{
    size_t at = 0;
    while (at < table->columns.count && !(is_same(table->columns.items[at].name, name) &&
                                          is_same(table->columns.items[at].channel, channel)))
        at++;
    return at;
}

/* A channel's figures stay together. */
static void add_column(bcg_study_table *table, sqlite3_stmt *row)
{
    if (find_column(table, bcg_db_text(row, 0), bcg_db_text(row, 1)) < table->columns.count)
        return;
    bcg_study_column column = {take(table, row, 0), take(table, row, 1), take(table, row, 2),
                               take(table, row, 3)};
    size_t at = table->columns.count;
    while (at && !is_same(table->columns.items[at - 1].channel, column.channel))
        at--;
    at = at ? at : table->columns.count;
    BCG_PUSH(table->columns, column);
    bcg_study_column *columns = table->columns.items;
    memmove(columns + at + 1, columns + at, (table->columns.count - 1 - at) * sizeof column);
    columns[at] = column;
}

static void add_row(bcg_study_table *table, sqlite3_stmt *row)
{
    bcg_study_row made = {sqlite3_column_int64(row, 0),
                          take(table, row, 1),
                          take(table, row, 2),
                          bcg_db_real(row, 3),
                          sqlite3_column_int(row, 4),
                          (const char **)bcg_alloc(table->keys.count, sizeof(char *)),
                          bcg_alloc(table->columns.count, sizeof(bcg_study_figure)),
                          bcg_db_real(row, 5),
                          bcg_db_real(row, 6)};
    for (size_t i = 0; i < table->columns.count; i++)
        made.figures[i].value = NAN;
    BCG_PUSH(table->rows, made);
}

static void add_metadata(bcg_study_table *table, sqlite3_stmt *row)
{
    const char *value = take(table, row, 2);
    for (size_t key = 0; key < table->keys.count; key++)
        for (size_t i = 0;
             is_same(table->keys.items[key], bcg_db_text(row, 1)) && i < table->rows.count; i++)
            if (table->rows.items[i].session_id == sqlite3_column_int64(row, 0))
                table->rows.items[i].metadata[key] = value;
}

static const char *warn(bcg_study_table *table, size_t column, sqlite3_stmt *row)
{
    const char *warning = take(table, row, 5), *unit = bcg_db_text(row, 6);
    const char *usual = table->columns.items[column].unit;
    if (is_same(unit, usual))
        return warning;
    return hold(table, bcg_format("%s%sits unit is \"%s\", and the column's \"%s\"",
                                  warning ? warning : "", warning ? "; " : "", unit ? unit : "",
                                  usual ? usual : ""));
}

/* Those of a condition that has since been renamed have no row. */
static void add_figure(bcg_study_table *table, sqlite3_stmt *row)
{
    int64_t session_id = sqlite3_column_int64(row, 0);
    size_t column = find_column(table, bcg_db_text(row, 2), bcg_db_text(row, 3));
    for (size_t i = 0; column < table->columns.count && i < table->rows.count; i++) {
        bcg_study_row *each = &table->rows.items[i];
        if (each->session_id == session_id && is_same(each->condition, bcg_db_text(row, 1)))
            each->figures[column] =
                (bcg_study_figure){bcg_db_real(row, 4), warn(table, column, row)};
    }
}

static const struct {
    const char *sql;
    void (*add)(bcg_study_table *, sqlite3_stmt *);
} parts[] = {
    {CHOSEN " SELECT key FROM chosen CROSS JOIN sessions s ON s.id = session_id, " METADATA
            " j WHERE key NOTNULL GROUP BY key ORDER BY min(n * 1e6 + j.id)",
     add_key},
    {CHOSEN " SELECT channel, ifnull(name, ''), label, unit FROM " ALL_FIGURES
            " ORDER BY n, condition NOTNULL, position",
     add_column},
    {CHOSEN " SELECT id, subject, condition, ifnull(seconds, s.duration), a.session_id NOTNULL,"
            " CASE WHEN settings ->> 'from_s' > " EDGE_S " THEN settings ->> 'from_s' END,"
            " CASE WHEN settings ->> 'to_s' < s.duration - " EDGE_S " THEN settings ->> 'to_s' END"
            " FROM (SELECT n, session_id AS own_id, NULL AS condition,"
            " NULL AS seconds, NULL AS t FROM chosen UNION ALL SELECT n, session_id, condition,"
            " sum(end_t - t), min(t) FROM conditions JOIN chosen USING (session_id) GROUP BY 1, 3)"
            " CROSS JOIN sessions s ON id = own_id LEFT JOIN analyses a ON a.session_id = id"
            " ORDER BY n, t",
     add_row},
    {CHOSEN " SELECT session_id, key, value FROM chosen CROSS JOIN sessions s ON s.id = session_id,"
            " " METADATA,
     add_metadata},
    {CHOSEN " SELECT session_id, condition, channel, name, value, warning, unit FROM " ALL_FIGURES,
     add_figure},
};

bool bcg_study_table_read(bcg_store *store, const int64_t *session_ids, size_t count,
                          bcg_study_table *table, bcg_error *error)
{
    *table = (bcg_study_table){0};
    sqlite3_str *list = sqlite3_str_new(NULL);
    for (size_t i = 0; i < count; i++)
        sqlite3_str_appendf(list, "%c%lld%s", i ? ',' : '[', (long long)session_ids[i],
                            i + 1 < count ? "" : "]");
    char *chosen = sqlite3_str_finish(list);
    bool good = bcg_db_script(store, "SAVEPOINT one_snapshot", error);
    for (size_t i = 0; good && i < BCG_COUNT(parts); i++) {
        sqlite3_stmt *row = bcg_db_query(store, parts[i].sql, DB_VALUES(DB_TEXT(chosen)), error);
        while (row && sqlite3_step(row) == SQLITE_ROW)
            parts[i].add(table, row);
        good = row && bcg_db_done(store, row, error);
    }
    bcg_db_script(store, "RELEASE one_snapshot", &(bcg_error){""});
    sqlite3_free(chosen);
    return good;
}

void bcg_study_table_free(bcg_study_table *table)
{
    for (size_t i = 0; i < table->rows.count; i++) {
        free((void *)table->rows.items[i].metadata);
        free(table->rows.items[i].figures);
    }
    for (size_t i = 0; i < table->texts.count; i++)
        free(table->texts.items[i]);
    free((void *)table->texts.items);
    free((void *)table->keys.items);
    free(table->columns.items);
    free(table->rows.items);
    *table = (bcg_study_table){0};
}

static const char *name_column(bcg_study_table *table, size_t index)
{
    const bcg_study_column *column = &table->columns.items[index];
    return hold(table,
                bcg_format("%s%s%s", column->channel, column->channel[0] ? "." : "", column->name));
}

size_t bcg_study_table_names(bcg_study_table *table, const char *const **names)
{
    size_t keys_at = BCG_COUNT(first_names), figures_at = keys_at + table->keys.count;
    size_t count = figures_at + table->columns.count + 1;
    const char **all = (const char **)bcg_alloc(count, sizeof *all);
    hold(table, (char *)all);
    memcpy((void *)all, (const void *)first_names, sizeof first_names);
    for (size_t i = 0; i < table->columns.count; i++)
        all[figures_at + i] = name_column(table, i);
    all[count - 1] = last_name;
    /* A key that another column is called by gets "set." in front. */
    for (size_t i = 0; i < table->keys.count; i++) {
        const char *name = table->keys.items[i];
        for (size_t k = 0; k < count;) {
            bool taken = is_same(all[k], name);
            name = taken ? hold(table, bcg_format("set.%s", name)) : name;
            k = taken ? 0 : k + 1;
        }
        all[keys_at + i] = name;
    }
    *names = all;
    return count;
}

/* Each once, after the figures that have it; one that all have stands alone. */
const char *bcg_study_table_warnings(bcg_study_table *table, size_t index)
{
    const bcg_study_row *row = &table->rows.items[index];
    size_t figures = 0;
    for (size_t i = 0; i < table->columns.count; i++)
        figures += !isnan(row->figures[i].value) || row->figures[i].warning;
    if (!figures)
        return row->analysed ? "no figures; 'bcg analyze' tells why" : "not analysed";
    sqlite3_str *all = sqlite3_str_new(NULL);
    if (!isnan(row->from_s) || !isnan(row->to_s))
        sqlite3_str_appendf(all, "analysed only from %g s to ", fmax(row->from_s, 0));
    if (sqlite3_str_length(all))
        sqlite3_str_appendf(all, isnan(row->to_s) ? "the end" : "%g s", row->to_s);
    for (size_t i = 0; i < table->columns.count; i++) {
        const char *warning = row->figures[i].warning;
        size_t first = i, sharing = 0;
        for (size_t k = table->columns.count; warning && k-- > 0;)
            if (is_same(row->figures[k].warning, warning))
                first = k, sharing++;
        if (!warning || first != i)
            continue;
        sqlite3_str_appendall(all, sqlite3_str_length(all) ? " | " : "");
        for (size_t k = i, left = sharing; left && (sharing < figures || figures == 1); k++)
            if (is_same(row->figures[k].warning, warning))
                sqlite3_str_appendf(all, "%s%s ", name_column(table, k), --left ? "," : ":");
        sqlite3_str_appendall(all, warning);
    }
    char *text = sqlite3_str_finish(all);
    const char *kept = hold(table, bcg_strdup(text));
    sqlite3_free(text);
    return kept;
}

void bcg_study_table_cells(bcg_study_table *table, size_t index, bcg_cell *cells)
{
    const bcg_study_row *row = &table->rows.items[index];
    *cells++ = (bcg_cell){BCG_CELL_INTEGER, .integer = row->session_id};
    *cells++ = (bcg_cell){BCG_CELL_TEXT, .text = row->subject};
    *cells++ = (bcg_cell){BCG_CELL_TEXT, .text = row->condition};
    for (size_t i = 0; i < table->keys.count; i++)
        *cells++ = (bcg_cell){BCG_CELL_TEXT, .text = row->metadata[i]};
    for (size_t i = 0; i < table->columns.count; i++)
        *cells++ = (bcg_cell){BCG_CELL_REAL, .real = row->figures[i].value};
    *cells = (bcg_cell){BCG_CELL_TEXT, .text = bcg_study_table_warnings(table, index)};
}
