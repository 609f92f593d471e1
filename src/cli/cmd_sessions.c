#include <math.h>

#include "bcg/base/memory.h"
#include "bcg/store/reader.h"
#include "command.h"
#include "table.h"

/* The last few are in the JSON alone. */
static const char *const names[] = {
    "id",   "started_at", "duration", "state",     "source",           "subject",
    "note", "origin",     "metadata", "continues", "planned_duration", "ended_by"};

enum {
    TABLE_COLUMNS = 8
};

typedef struct {
    bcg_table *table;
    bool json;
} listing;

static void print_session(void *context, const bcg_session *session)
{
    const listing *list = context;
    const bcg_session_spec *spec = &session->spec;
    double duration_s = list->json ? session->duration_s : round(session->duration_s * 10) / 10;
    const bcg_cell cells[BCG_COUNT(names)] = {
        {BCG_CELL_INTEGER, .integer = session->id},
        {BCG_CELL_TEXT, .text = spec->started_at},
        {BCG_CELL_REAL, .real = duration_s},
        {BCG_CELL_TEXT, .text = session->state},
        {BCG_CELL_TEXT, .text = spec->source},
        {BCG_CELL_TEXT, .text = spec->subject},
        {BCG_CELL_TEXT, .text = spec->note},
        {BCG_CELL_TEXT, .text = spec->origin},
        {BCG_CELL_JSON, .text = spec->metadata ? spec->metadata : "{}"},
        {spec->continues ? BCG_CELL_INTEGER : BCG_CELL_NULL, .integer = spec->continues},
        {BCG_CELL_REAL, .real = spec->planned_s > 0 ? spec->planned_s : NAN},
        {BCG_CELL_TEXT, .text = session->ended_by},
    };
    bcg_table_row(list->table, cells);
}

static int run(const bcg_args *args)
{
    bcg_error error;
    bcg_store *store = bcg_store_open(bcg_args_path(args, BCG_PATH_DB), BCG_STORE_READ, &error);
    if (!store)
        return bcg_error_report(&error);
    listing list = {.json = bcg_args_flag(args, "json")};
    list.table = list.json ? bcg_table_begin(stdout, BCG_TABLE_JSON, names, BCG_COUNT(names))
                           : bcg_table_begin(stdout, BCG_TABLE_ALIGNED, names, TABLE_COLUMNS);
    bool good = bcg_store_sessions(store, list.json, print_session, &list, &error);
    bcg_table_end(list.table);
    bcg_store_close(store);
    return good ? BCG_EXIT_DONE : bcg_error_report(&error);
}

const bcg_command bcg_command_sessions = {
    .usage = {.summary = "List the stored sessions",
              .details = "Oldest first. Durations are in seconds, and origin is an import's file.",
              .options =
                  (const bcg_option[]){{.name = "json", .help = "print a JSON array of objects"},
                                       {0}}},
    .group = BCG_GROUP_SESSIONS,
    .run = run,
};
