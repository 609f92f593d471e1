/* A scan goes through the channels that the constraints on session_id and channel leave, and reads
 * from each the range that those on t and block_start leave. SQLite checks every row again, so a
 * range may be too wide but never too narrow.
 *
 * A plan is a text: two letters for each constraint in the order of their values, which are its
 * column and its place in `operators`; then ';' and the query that lists the channels. */
#include "samples_table.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "reader_content.h"

enum {
    COLUMN_SESSION,
    COLUMN_CHANNEL,
    COLUMN_T,
    COLUMN_RAW,
    COLUMN_VALUE,
    COLUMN_BLOCK_START
};

static const struct {
    const char *sql;
    int code;
    bool lower, upper; /* which bounds it sets */
} operators[] = {
    {"=", SQLITE_INDEX_CONSTRAINT_EQ, true, true},
    {">", SQLITE_INDEX_CONSTRAINT_GT, true, false},
    {">=", SQLITE_INDEX_CONSTRAINT_GE, true, false},
    {"<", SQLITE_INDEX_CONSTRAINT_LT, false, true},
    {"<=", SQLITE_INDEX_CONSTRAINT_LE, false, true},
    {"<>", SQLITE_INDEX_CONSTRAINT_NE, false, false},
    {"LIKE", SQLITE_INDEX_CONSTRAINT_LIKE, false, false},
    {"GLOB", SQLITE_INDEX_CONSTRAINT_GLOB, false, false},
};

typedef struct {
    sqlite3_vtab base;
    bcg_store *store;
} samples_table;

typedef struct {
    sqlite3_vtab_cursor base;
    bcg_store *store;
    sqlite3_stmt *channels;
    double from_s, to_s;
    /* These three are kept from scan to scan, since a join scans once for each outer row. */
    bcg_reader *reader;
    const bcg_channel *channel;
    bcg_cursor *cursor;
    bcg_chunk chunk; /* empty at the end */
    size_t at;
} samples_scan;

static int connect_table(sqlite3 *db, void *store, int argc, const char *const *argv,
                         sqlite3_vtab **result, char **message)
{
    (void)argc, (void)argv, (void)message;
    /* With the view's affinities, so that comparisons come out the same. */
    int code = sqlite3_declare_vtab(
        db, "CREATE TABLE x(session_id INTEGER, channel TEXT, t, raw, value, block_start REAL)");
    if (code != SQLITE_OK)
        return code;
    samples_table *table = bcg_alloc(1, sizeof *table);
    table->store = store;
    *result = &table->base;
    return SQLITE_OK;
}

static int disconnect_table(sqlite3_vtab *table)
{
    free(table);
    return SQLITE_OK;
}

/* Its place in `operators`, or -1 if a scan has no use for it. */
static int find_operator(sqlite3_index_info *info, int index)
{
    const struct sqlite3_index_constraint *constraint = &info->aConstraint[index];
    int column = constraint->iColumn;
    if (!constraint->usable || column < 0 || column == COLUMN_RAW || column == COLUMN_VALUE)
        return -1;
    for (int i = 0; i < (int)BCG_COUNT(operators); i++)
        if (operators[i].code == constraint->op)
            return sqlite3_stricmp(sqlite3_vtab_collation(info, index), "BINARY") == 0 ? i : -1;
    return -1;
}

static int plan_scan(sqlite3_vtab *table, sqlite3_index_info *info)
{
    (void)table;
    sqlite3_str *plan = sqlite3_str_new(NULL), *where = sqlite3_str_new(NULL);
    bool fixed[COLUMN_BLOCK_START + 1] = {false};
    double rows = 1e9;
    int used = 0;
    for (int i = 0; i < info->nConstraint; i++) {
        int place = find_operator(info, i), column = info->aConstraint[i].iColumn;
        if (place < 0)
            continue;
        info->aConstraintUsage[i].argvIndex = ++used;
        sqlite3_str_appendf(plan, "%c%c", 'a' + column, 'a' + place);
        if (column <= COLUMN_CHANNEL)
            sqlite3_str_appendf(where, " AND %s %s ?%d",
                                column == COLUMN_SESSION ? "session_id" : "channel",
                                operators[place].sql, used);
        bool equal = operators[place].code == SQLITE_INDEX_CONSTRAINT_EQ;
        fixed[column] |= equal;
        rows /= column == COLUMN_T ? (equal ? 1e5 : 30) : (equal ? 10 : 2);
    }
    char *conditions = sqlite3_str_finish(where);
    sqlite3_str_appendf(plan, ";SELECT session_id, channel FROM channels WHERE 1%s", conditions);
    sqlite3_free(conditions);
    info->idxStr = sqlite3_str_finish(plan);
    info->needToFreeIdxStr = 1;
    info->estimatedCost = rows + 1;
    info->estimatedRows = (sqlite3_int64)rows + 1;
    info->orderByConsumed = fixed[COLUMN_SESSION] && fixed[COLUMN_CHANNEL] && info->nOrderBy == 1 &&
                            info->aOrderBy[0].iColumn == COLUMN_T && !info->aOrderBy[0].desc;
    return info->idxStr ? SQLITE_OK : SQLITE_NOMEM;
}

static int open_scan(sqlite3_vtab *table, sqlite3_vtab_cursor **result)
{
    samples_scan *scan = bcg_alloc(1, sizeof *scan);
    scan->store = ((samples_table *)table)->store;
    *result = &scan->base;
    return SQLITE_OK;
}

static int close_scan(sqlite3_vtab_cursor *base)
{
    samples_scan *scan = (samples_scan *)base;
    bcg_cursor_close(scan->cursor);
    bcg_reader_close(scan->reader);
    sqlite3_finalize(scan->channels);
    free(scan);
    return SQLITE_OK;
}

static int fail_scan(samples_scan *scan, const bcg_error *error)
{
    sqlite3_free(scan->base.pVtab->zErrMsg);
    scan->base.pVtab->zErrMsg = sqlite3_mprintf("%s", error->message);
    return SQLITE_ERROR;
}

/* Points the cursor at the channel in the present row of `channels`. */
static bool enter_channel(samples_scan *scan, bcg_error *error)
{
    int64_t session_id = sqlite3_column_int64(scan->channels, 0);
    const char *name = bcg_db_text(scan->channels, 1);
    bool same_session = scan->reader && scan->reader->session.id == session_id;
    if (same_session && scan->cursor && strcmp(scan->channel->spec.name, name) == 0) {
        bcg_cursor_seek(scan->cursor, scan->from_s, scan->to_s);
        return true;
    }
    bcg_cursor_close(scan->cursor);
    scan->cursor = NULL;
    if (!same_session) {
        bcg_reader_close(scan->reader);
        scan->reader = bcg_reader_open(scan->store, session_id, error);
    }
    scan->channel = scan->reader ? bcg_reader_find_channel(scan->reader, name, error) : NULL;
    if (scan->channel)
        scan->cursor =
            bcg_cursor_open(scan->reader, scan->channel, scan->from_s, scan->to_s, error);
    return scan->cursor != NULL;
}

/* Finds the first chunk of the next channel that has one. */
static bool next_channel(samples_scan *scan, bcg_error *error)
{
    while (!scan->chunk.count) {
        if (sqlite3_step(scan->channels) != SQLITE_ROW)
            return bcg_db_done(scan->store, scan->channels, error);
        if (!enter_channel(scan, error) || !bcg_cursor_next(scan->cursor, &scan->chunk, error))
            return false;
    }
    return true;
}

static void narrow_range(samples_scan *scan, int column, int place, sqlite3_value *value)
{
    int type = sqlite3_value_type(value);
    if (type == SQLITE_NULL)
        scan->to_s = -INFINITY;
    if (type != SQLITE_INTEGER && type != SQLITE_FLOAT)
        return;
    double bound_s = sqlite3_value_double(value);
    double reach_s = column == COLUMN_BLOCK_START ? SPAN_MOST_SECONDS : 0;
    if (operators[place].lower)
        scan->from_s = fmax(scan->from_s, bound_s);
    if (operators[place].upper)
        scan->to_s = fmin(scan->to_s, nextafter(bound_s + reach_s, INFINITY));
}

static int start_scan(sqlite3_vtab_cursor *base, int number, const char *plan, int argc,
                      sqlite3_value **argv)
{
    (void)number;
    samples_scan *scan = (samples_scan *)base;
    bcg_error error;
    const char *sql = plan + 2 * argc + 1;
    if (!scan->channels || strcmp(sqlite3_sql(scan->channels), sql) != 0) {
        sqlite3_finalize(scan->channels);
        scan->channels = bcg_db_prepare(scan->store, sql, NULL, &error);
        if (!scan->channels)
            return fail_scan(scan, &error);
    }
    sqlite3_reset(scan->channels);
    scan->from_s = -INFINITY;
    scan->to_s = INFINITY;
    for (int i = 0; i < argc; i++) {
        int column = plan[2 * i] - 'a';
        if (column <= COLUMN_CHANNEL)
            sqlite3_bind_value(scan->channels, i + 1, argv[i]);
        else
            narrow_range(scan, column, plan[2 * i + 1] - 'a', argv[i]);
    }
    scan->chunk.count = scan->at = 0;
    return next_channel(scan, &error) ? SQLITE_OK : fail_scan(scan, &error);
}

static int next_row(sqlite3_vtab_cursor *base)
{
    samples_scan *scan = (samples_scan *)base;
    if (++scan->at < scan->chunk.count)
        return SQLITE_OK;
    bcg_error error;
    scan->at = 0;
    bool good = bcg_cursor_next(scan->cursor, &scan->chunk, &error) && next_channel(scan, &error);
    return good ? SQLITE_OK : fail_scan(scan, &error);
}

static int has_ended(sqlite3_vtab_cursor *base)
{
    return ((samples_scan *)base)->chunk.count == 0;
}

static int get_column(sqlite3_vtab_cursor *base, sqlite3_context *result, int column)
{
    const samples_scan *scan = (samples_scan *)base;
    const bcg_chunk *chunk = &scan->chunk;
    if (column == COLUMN_SESSION)
        sqlite3_result_int64(result, scan->reader->session.id);
    else if (column == COLUMN_CHANNEL)
        sqlite3_result_text(result, scan->channel->spec.name, -1, SQLITE_TRANSIENT);
    else if (column == COLUMN_T)
        sqlite3_result_double(result, chunk->t_s[scan->at]);
    else if (column == COLUMN_RAW && chunk->whole)
        sqlite3_result_int64(result, (int64_t)chunk->raw[scan->at]);
    else if (column == COLUMN_RAW)
        sqlite3_result_double(result, chunk->raw[scan->at]);
    else if (column == COLUMN_VALUE)
        sqlite3_result_double(result, chunk->value[scan->at]);
    else
        sqlite3_result_double(result, bcg_cursor_span_start(scan->cursor));
    return SQLITE_OK;
}

/* SQLite tells rows apart by it when it answers an OR with several scans. */
static int get_row_id(sqlite3_vtab_cursor *base, sqlite3_int64 *id)
{
    enum {
        SAMPLE_BITS = 40
    };
    const samples_scan *scan = (samples_scan *)base;
    uint64_t channel_id = (uint64_t)((const reader_channel *)scan->channel)->sources[0].id;
    uint64_t row_id = (channel_id << SAMPLE_BITS) + (uint64_t)scan->chunk.first + scan->at;
    *id = (sqlite3_int64)row_id;
    return SQLITE_OK;
}

bool bcg_samples_table_create(bcg_store *store, bcg_error *error)
{
    static const sqlite3_module module = {
        .xCreate = connect_table,
        .xConnect = connect_table,
        .xBestIndex = plan_scan,
        .xDisconnect = disconnect_table,
        .xDestroy = disconnect_table,
        .xOpen = open_scan,
        .xClose = close_scan,
        .xFilter = start_scan,
        .xNext = next_row,
        .xEof = has_ended,
        .xColumn = get_column,
        .xRowid = get_row_id,
    };
    if (sqlite3_create_module(store->db, "bcg_samples", &module, store) != SQLITE_OK)
        return bcg_db_fail(store, error);
    return bcg_db_script(
        store, "DROP VIEW temp.samples; CREATE VIRTUAL TABLE temp.samples USING bcg_samples",
        error);
}
