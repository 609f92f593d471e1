#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "bcg/analysis/analysis.h"
#include "bcg/base/text.h"
#include "bcg/results/analyses.h"
#include "bcg/results/study_table.h"
#include "bcg/store/reader.h"
#include "command.h"
#include "ids.h"
#include "table.h"

enum {
    LABEL_COLUMNS = 3,
    FIGURE_SIZE = 32
};

static void add_session(void *ids, const bcg_session *session)
{
    BCG_PUSH(*(bcg_id_list *)ids, session->id);
}

/* The table still has the sessions for which this fails. */
static bool analyse_outdated(bcg_store *store, const char *path, const bcg_id_list *ids)
{
    bcg_store *writable = NULL;
    bool all = true;
    for (size_t i = 0; i < ids->count; i++) {
        bcg_error error;
        bcg_analysis_record record = {0};
        bcg_reader *undamaged = bcg_reader_open(store, ids->items[i], &error);
        bool good = undamaged && bcg_analysis_record_read(store, ids->items[i], &record, &error);
        if (good && !record.current && !writable)
            good = (writable = bcg_store_open(path, BCG_STORE_CHANGE, &error)) != NULL;
        if (!good || (!record.current && !bcg_analysis_update(writable, ids->items[i], &error))) {
            bcg_log("session %" PRId64 " could not be analysed: %s", ids->items[i], error.message);
            all = false;
        }
        bcg_reader_close(undamaged);
        free(record.settings);
        free(record.options);
    }
    bcg_store_close(writable);
    return all;
}

static void print_rows(bcg_study_table *study, bcg_table_format format)
{
    const char *const *names;
    size_t count = bcg_study_table_names(study, &names);
    bcg_cell *cells = bcg_alloc(count, sizeof *cells);
    bcg_table *table = bcg_table_begin(stdout, format, names, count);
    for (size_t i = 0; i < study->rows.count; i++) {
        bcg_study_table_cells(study, i, cells);
        bcg_table_row(table, cells);
    }
    bcg_table_end(table);
    free(cells);
}

static const char *name_row(const bcg_study_row *row)
{
    return row->condition ? row->condition : "whole session";
}

static void print_figures(const bcg_study_table *study, const bcg_study_row *rows, size_t count)
{
    const char **names = (const char **)bcg_alloc(LABEL_COLUMNS + count, sizeof *names);
    bcg_cell *cells = bcg_alloc(LABEL_COLUMNS + count, sizeof *cells);
    char(*texts)[FIGURE_SIZE] = bcg_alloc(count, FIGURE_SIZE);
    names[0] = "channel", names[1] = "name", names[2] = "unit";
    for (size_t i = 0; i < count; i++)
        names[LABEL_COLUMNS + i] = name_row(&rows[i]);
    bcg_table *table = bcg_table_begin(stdout, BCG_TABLE_ALIGNED, names, LABEL_COLUMNS + count);
    for (size_t k = 0; k < study->columns.count; k++) {
        const bcg_study_column *column = &study->columns.items[k];
        const char *labels[LABEL_COLUMNS] = {column->channel, column->name, column->unit};
        bool any = false;
        for (size_t i = 0; i < count; i++) {
            bcg_study_figure figure = rows[i].figures[k];
            snprintf(texts[i], FIGURE_SIZE, fabs(figure.value) < 1e3 ? "%.4g%s" : "%.0f%s",
                     figure.value, figure.warning ? " !" : "");
            cells[LABEL_COLUMNS + i] =
                (bcg_cell){BCG_CELL_TEXT, .text = isnan(figure.value) ? NULL : texts[i]};
            any |= !isnan(figure.value);
        }
        for (size_t i = 0; i < LABEL_COLUMNS; i++)
            cells[i] = (bcg_cell){BCG_CELL_TEXT, .text = labels[i]};
        if (any)
            bcg_table_row(table, cells);
    }
    bcg_table_end(table);
    free(texts);
    free(cells);
    free((void *)names);
}

static void print_pair(const char *before, const char *name, const char *between, const char *text)
{
    if (!text)
        return;
    fputs(before, stdout);
    bcg_text_print(stdout, name);
    fputs(between, stdout);
    bcg_text_print(stdout, text);
}

/* A terminal is too narrow for the table, so each session's rows stand side by side. */
static void print_sessions(bcg_study_table *study)
{
    const bcg_study_row *rows = study->rows.items;
    for (size_t first = 0, end = 0; first < study->rows.count; first = end) {
        while (end < study->rows.count && rows[end].session_id == rows[first].session_id)
            end++;
        printf("%sSession %" PRId64, first ? "\n" : "", rows[first].session_id);
        print_pair(", ", "subject", " ", rows[first].subject);
        for (size_t i = 0; i < study->keys.count; i++)
            print_pair(", ", study->keys.items[i], "=", rows[first].metadata[i]);
        putchar('\n');
        if (rows[first].analysed)
            print_figures(study, rows + first, end - first);
        for (size_t i = first; i < end; i++) {
            const char *warnings = bcg_study_table_warnings(study, i);
            print_pair("! ", name_row(&rows[i]), ": ", warnings);
            fputs(warnings ? "\n" : "", stdout);
        }
    }
}

static int run(const bcg_args *args)
{
    bcg_table_format format;
    if (!bcg_table_choose_format(args, &format))
        return BCG_EXIT_USAGE;
    const char *path = bcg_args_path(args, BCG_PATH_DB);
    bool named = bcg_args_operand(args, 0);
    bcg_error error;
    bcg_id_list ids = {0};
    bcg_study_table study = {0};
    bcg_store *store = bcg_store_open(path, BCG_STORE_READ, &error);
    bool good = store && (named ? bcg_ids_find(args, store, &ids, &error)
                                : bcg_store_sessions(store, false, add_session, &ids, &error));
    bool analysed = good && analyse_outdated(store, path, &ids);
    /* An analysis may have migrated the file. */
    bcg_store_close(store);
    store = good ? bcg_store_open(path, BCG_STORE_READ, &error) : NULL;
    good = store && bcg_study_table_read(store, ids.items, ids.count, &study, &error);
    if (good && format != BCG_TABLE_ALIGNED)
        print_rows(&study, format);
    else if (good)
        print_sessions(&study);
    bcg_study_table_free(&study);
    bcg_store_close(store);
    free(ids.items);
    if (!good)
        return bcg_error_report(&error);
    return analysed || !named ? BCG_EXIT_DONE : BCG_EXIT_FAILED;
}

const bcg_command bcg_command_results = {
    .usage = {.operands = "[ID]...",
              .most_operands = SIZE_MAX,
              .summary = "Print a study's table: every figure, by session and condition",
              .details =
                  "Of every session unless some are named. First analyses those that need it.\n"
                  "CSV and JSON have a row for each session, with no condition, and one for each\n"
                  "of its conditions. Their columns are session_id, subject, condition, the\n"
                  "--set keys, CHANNEL.NAME for each figure, and warnings.",
              .options = bcg_table_options},
    .group = BCG_GROUP_SESSIONS,
    .run = run,
};
