#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/text.h"
#include "bcg/results/analyses.h"
#include "bcg/store/corrections.h"
#include "bcg/store/marks.h"
#include "command.h"
#include "ids.h"
#include "table.h"

#define TEXT(string) ((bcg_cell){BCG_CELL_TEXT, .text = (string)})
#define INTEGER(number) ((bcg_cell){BCG_CELL_INTEGER, .integer = (int64_t)(number)})
#define REAL(number) ((bcg_cell){BCG_CELL_REAL, .real = (number)})

typedef struct {
    char *device, *kind;
    int64_t count;
} event_total;

typedef struct {
    bcg_reader *reader;
    bcg_marks marks;
    bcg_corrections corrections;
    bcg_analysis_record analysis;
    BCG_ARRAY(event_total) events;
    bool json;
} overview;

static void count_event(void *context, const bcg_event *event)
{
    overview *view = context;
    const char *device = event->device ? event->device : "";
    for (size_t i = 0; i < view->events.count; i++) {
        event_total *total = &view->events.items[i];
        if (strcmp(total->kind, event->kind) == 0 && strcmp(total->device, device) == 0) {
            total->count++;
            return;
        }
    }
    BCG_PUSH(view->events, (event_total){bcg_strdup(device), bcg_strdup(event->kind), 1});
}

static bcg_cell rounded(const overview *view, double number)
{
    return REAL(view->json ? number : round(number * 1e3) / 1e3);
}

static void print_description(const overview *view)
{
    const bcg_session *session = bcg_reader_session(view->reader);
    const bcg_session_spec *spec = &session->spec;
    const char *analysis = view->analysis.current    ? "current"
                           : view->analysis.settings ? "outdated"
                                                     : "none";
    const struct {
        const char *name;
        bcg_cell cell;
    } fields[] = {
        {"id", INTEGER(session->id)},
        {"subject", TEXT(spec->subject)},
        {"note", TEXT(spec->note)},
        {"metadata", {BCG_CELL_JSON, .text = spec->metadata}},
        {"started_at", TEXT(spec->started_at)},
        {"duration", rounded(view, session->duration_s)},
        {"planned_duration", rounded(view, spec->planned_s > 0 ? spec->planned_s : NAN)},
        {"state", TEXT(session->state)},
        {"ended_by", TEXT(session->ended_by)},
        {"continues", spec->continues ? INTEGER(spec->continues) : TEXT(NULL)},
        {"source", TEXT(spec->source)},
        {"origin", TEXT(spec->origin)},
        {"analysis", TEXT(analysis)},
    };
    for (size_t i = 0; i < BCG_COUNT(fields); i++)
        bcg_table_field(stdout, view->json, i == 0, fields[i].name, &fields[i].cell);
}

/* As a member of the session's object, or else under an empty line. NULL if there is nothing. */
static bcg_table *begin_part(const overview *view, const char *name, const char *const *names,
                             size_t columns, size_t rows)
{
    if (!view->json && !rows)
        return NULL;
    printf(view->json ? ", \"%s\": " : "\n%.0s", name);
    return bcg_table_begin(stdout, view->json ? BCG_TABLE_JSON : BCG_TABLE_ALIGNED, names, columns);
}

static void print_channels(const overview *view)
{
    static const char *const names[] = {"channel",  "kind", "unit",      "rate",
                                        "samples",  "lost", "missing_s", "timing_error_ms",
                                        "delay_ms", "scale"};
    bcg_table *table = begin_part(view, "channels", names, BCG_COUNT(names), 1);
    const bcg_channel *each;
    for (size_t i = 0; (each = bcg_reader_channel(view->reader, i)) && !each->derived; i++)
        bcg_table_row(table,
                      (const bcg_cell[]){
                          TEXT(each->spec.name), TEXT(each->spec.kind), TEXT(each->spec.unit),
                          rounded(view, each->figures.measured_rate_hz), INTEGER(each->samples),
                          INTEGER(each->figures.lost), rounded(view, each->missing_s),
                          rounded(view, each->figures.timing_error_s * 1e3),
                          rounded(view, each->spec.delay_ms), REAL(each->spec.scale)});
    bcg_table_end(table);
}

static double condition_end_s(const bcg_marks *all, const bcg_mark *mark)
{
    for (size_t i = 0; !mark->point && i < all->conditions.count; i++) {
        const bcg_condition *each = &all->conditions.items[i];
        if (each->from_s == fmax(mark->t_s, 0) && strcmp(each->name, mark->text) == 0)
            return each->to_s;
    }
    return NAN;
}

static void print_marks(const overview *view)
{
    static const char *const names[] = {"mark", "t", "end_t", "type", "text"};
    size_t count = view->marks.marks.count;
    bcg_table *table = begin_part(view, "marks", names, BCG_COUNT(names), count);
    for (size_t i = 0; i < count; i++) {
        const bcg_mark *mark = &view->marks.marks.items[i];
        bcg_table_row(table, (const bcg_cell[]){INTEGER(i + 1), rounded(view, mark->t_s),
                                                rounded(view, condition_end_s(&view->marks, mark)),
                                                TEXT(mark->point ? "point" : "condition"),
                                                TEXT(mark->text)});
    }
    bcg_table_end(table);
}

static void print_events(const overview *view)
{
    static const char *const names[] = {"event", "device", "count"};
    bcg_table *table = begin_part(view, "events", names, BCG_COUNT(names), view->events.count);
    for (size_t i = 0; i < view->events.count; i++) {
        const event_total *total = &view->events.items[i];
        bcg_table_row(table, (const bcg_cell[]){TEXT(total->kind),
                                                TEXT(total->device[0] ? total->device : NULL),
                                                INTEGER(total->count)});
    }
    bcg_table_end(table);
}

static void print_corrections(const overview *view)
{
    static const char *const names[] = {"correction", "made_at", "made_by", "state", "change"};
    size_t count = view->corrections.records.count;
    bcg_table *table = begin_part(view, "corrections", names, BCG_COUNT(names), count);
    for (size_t i = 0; i < count; i++) {
        const bcg_correction_record *each = &view->corrections.records.items[i];
        bcg_table_row(table, (const bcg_cell[]){
                                 INTEGER(each->number), TEXT(each->made_at), TEXT(each->made_by),
                                 TEXT(each->undone_at ? "undone" : "in force"), TEXT(each->words)});
    }
    bcg_table_end(table);
}

static bool show(bcg_store *store, int64_t session_id, bool json, bcg_error *error)
{
    overview view = {.reader = bcg_reader_open(store, session_id, error), .json = json};
    bool good = view.reader && bcg_marks_read(store, session_id, &view.marks, error) &&
                bcg_corrections_read(view.reader, &view.corrections, error) &&
                bcg_analysis_record_read(store, session_id, &view.analysis, error) &&
                bcg_reader_events(view.reader, -INFINITY, INFINITY, count_event, &view, error);
    if (good) {
        print_description(&view);
        print_channels(&view);
        print_marks(&view);
        print_events(&view);
        print_corrections(&view);
        fputs(json ? "}\n" : "", stdout);
    }
    for (size_t i = 0; i < view.events.count; i++) {
        free(view.events.items[i].device);
        free(view.events.items[i].kind);
    }
    free(view.events.items);
    free(view.analysis.settings);
    free(view.analysis.options);
    bcg_corrections_free(&view.corrections);
    bcg_marks_free(&view.marks);
    bcg_reader_close(view.reader);
    return good;
}

static int run(const bcg_args *args)
{
    bcg_error error;
    bcg_id_list ids = {0};
    bcg_store *store = bcg_store_open(bcg_args_path(args, BCG_PATH_DB), BCG_STORE_READ, &error);
    bool json = bcg_args_flag(args, "json"), several = bcg_args_operand(args, 1);
    bool good = store && bcg_ids_find(args, store, &ids, &error);
    for (size_t i = 0; good && i < ids.count; i++) {
        if (several)
            fputs(json ? (i ? ", " : "[") : (i ? "\n\n" : ""), stdout);
        good = show(store, ids.items[i], json, &error);
    }
    if (good && json && several)
        puts("]");
    bcg_store_close(store);
    free(ids.items);
    return good ? BCG_EXIT_DONE : bcg_error_report(&error);
}

const bcg_command bcg_command_show = {
    .usage = {.operands = "ID...",
              .least_operands = 1,
              .most_operands = SIZE_MAX,
              .summary = "Show a session: its channels, marks, events and corrections",
              .details = "Times are in seconds, and rates in samples a second.",
              .options =
                  (const bcg_option[]){
                      {.name = "json", .help = "print a JSON object, or an array for several"},
                      {0}}},
    .group = BCG_GROUP_SESSIONS,
    .run = run,
};
