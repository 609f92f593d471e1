/* A serial log of labelled numbers, read by the rule of the text protocol (base/fields.h).
 *
 * A line's wording is its labels and units. It is data if that wording comes again and again in
 * the head; a number in a banner does not. Each label is a column. A row ends where one of its
 * labels comes again, so labels may have a line each, and slow values may stand between fast ones.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/fields.h"
#include "bcg/base/number.h"
#include "table.h"

enum {
    MOST_WORDINGS = 256,
    MOST_COLUMNS = 1 + BCG_FIELDS_MAX, /* the first is for a terminal's stamps */
    LEAST_REPEATS = 3,
    TURNS_OF_A_LABEL = 5, /* words that take turns more often label their lines, as in "acc,1,2" */
    LINES_FOR_EACH_PROSE_REPEAT = 10 /* a sentence is data only if it is a good part of the log */
};

typedef struct {
    uint32_t hash;
    size_t lines;
    bool is_data;
    uint8_t columns[BCG_FIELDS_MAX];
} wording;

struct table_log {
    wording wordings[MOST_WORDINGS];
    size_t wording_count;
    char keys[MOST_COLUMNS][BCG_LABEL_SIZE];
    bcg_fields fields;
};

/* Reads the line's fields. NULL if it has none, or a wording that is new and is not to be added. */
static wording *find_wording(table_log *log, const char *line, bool add)
{
    bcg_fields_read(bcg_cells_after_stamp(line, NULL), &log->fields);
    if (!log->fields.count || log->fields.broken)
        return NULL;
    uint32_t hash = 0;
    for (size_t i = 0; i < log->fields.count; i++) {
        const bcg_field *field = &log->fields.items[i];
        for (const char *at = field->label; *at; at++)
            hash = hash * 31 + (uint8_t)*at;
        for (const char *at = field->unit; *at; at++)
            hash = hash * 37 + (uint8_t)*at;
        hash = hash * 41 + 1;
    }
    for (size_t i = 0; i < log->wording_count; i++)
        if (log->wordings[i].hash == hash)
            return &log->wordings[i];
    if (!add || log->wording_count == MOST_WORDINGS)
        return NULL;
    log->wordings[log->wording_count].hash = hash;
    return &log->wordings[log->wording_count++];
}

/* Gives each field its column. Those without a label are told apart by their place. */
static bool add_columns(text_table *table, wording *kind)
{
    table_log *log = table->log;
    bool taken[MOST_COLUMNS] = {false};
    for (size_t i = 0; i < log->fields.count; i++) {
        const bcg_field *field = &log->fields.items[i];
        const char *key = *field->label ? field->label : field->unit;
        int column = 1;
        while (column < table->width && (taken[column] || strcmp(log->keys[column], key) != 0))
            column++;
        if (column == MOST_COLUMNS)
            return false;
        if (column == table->width) {
            snprintf(log->keys[table->width++], BCG_LABEL_SIZE, "%s", key);
            table->columns[column].label = *field->label ? bcg_strdup(field->label) : NULL;
            free(table->columns[column].unit);
            table->columns[column].unit = *field->unit ? bcg_strdup(field->unit) : NULL;
        }
        taken[column] = true;
        kind->columns[i] = (uint8_t)column;
    }
    return true;
}

/* Whether a line is more than a plain row, which may have a column of words. For `surely`, a : or =
 * must introduce a number. */
static bool is_worded(text_table *table, const char *line, bool surely)
{
    line = bcg_cells_after_stamp(line, NULL);
    for (const char *at = line; surely && (at = strpbrk(at, ":=")); at++)
        if (at > line && !strchr(DIGITS, at[-1]))
            return true;
    if (surely)
        return false;
    bcg_table_split(table, line);
    for (int i = 0; i < table->cell_count; i++)
        if (bcg_cell_guess(table->cells[i]).kind == CELL_TEXT &&
            (table->delimiter == ' ' || bcg_cell_has(table->cells[i], DIGITS)))
            return true;
    return false;
}

static bool is_data(const text_table *table, const table_log *log, const wording *kind)
{
    return kind && (kind->lines >= LEAST_REPEATS || kind->lines == table->head.count) &&
           (!log->fields.prose || kind->lines >= table->head.count / LINES_FOR_EACH_PROSE_REPEAT);
}

void bcg_table_try_log(text_table *table, bool surely)
{
    const head_line *lines = table->head.items;
    size_t count = table->head.count, worded = 0;
    if (table->options->delimiter || table->options->header || table->decimal == ',')
        return;
    table_log *log = bcg_alloc(1, sizeof *log);
    for (size_t i = 0; i < count; i++) {
        wording *kind = lines[i].comment ? NULL : find_wording(log, lines[i].text, true);
        if (kind)
            kind->lines++;
    }
    const wording *before = NULL;
    size_t turns = 0;
    for (size_t i = count / 2; i < count; i++) {
        const wording *kind = find_wording(log, lines[i].text, false);
        if (!is_data(table, log, kind))
            continue;
        worded += is_worded(table, lines[i].text, surely);
        turns += before && kind != before && *log->fields.items->label;
        before = kind;
    }
    worded += surely ? 0 : turns / TURNS_OF_A_LABEL;
    if (worded < (surely ? count / 4 + 1 : 2)) {
        free(log);
        return;
    }
    table->log = log;
    table->delimiter = '\t';
    table->decimal = '.';
    table->first_line = 0;
    table->width = 1;
    for (size_t i = 0; i < count; i++) {
        wording *kind = lines[i].comment ? NULL : find_wording(log, lines[i].text, false);
        if (!is_data(table, log, kind) || kind->is_data)
            continue;
        kind->is_data = add_columns(table, kind);
        table->first_line = table->first_line ? table->first_line : lines[i].number;
    }
}

static void add_to_row(text_table *table, const wording *kind)
{
    for (size_t i = 0; i < table->log->fields.count; i++) {
        char text[BCG_NUMBER_SIZE] = "nan";
        if (isfinite(table->log->fields.items[i].number))
            bcg_print_number(text, table->log->fields.items[i].number);
        bcg_cell_read(bcg_cell_of(text), '.', &table->values[kind->columns[i]]);
    }
}

bool bcg_table_next_logged(text_table *table, bcg_error *error)
{
    table_log *log = table->log;
    for (int i = 0; i < table->width; i++) {
        table->values[i] = (bcg_cell_value){.kind = CELL_EMPTY};
        table->cells[i] = bcg_cell_of("");
    }
    table->kind = LINE_END;
    table->cell_count = table->width;
    for (bcg_table_line row = {0};; row = table->line, table->kind = LINE_ROW) {
        table->line = table->held;
        table->held.text = NULL;
        if (!table->line.text && !bcg_table_next_line(table, error))
            return false;
        const char *text = table->line.text;
        const wording *kind = text ? find_wording(log, text, false) : NULL;
        kind = kind && kind->is_data ? kind : NULL;
        bool repeats = false;
        for (size_t i = 0; kind && i < log->fields.count; i++)
            repeats |= table->values[kind->columns[i]].kind != CELL_EMPTY;
        if (table->kind == LINE_ROW && (!kind || repeats)) {
            table->held = table->line;
            table->line = (bcg_table_line){"", row.number, true};
            return true;
        }
        if (!text)
            return true;
        text = bcg_cells_after_stamp(text, &table->cells[0]);
        if (table->kind != LINE_ROW)
            bcg_cell_read(table->cells[0], '.', &table->values[0]);
        table->cells[0] = bcg_cell_of("");
        if (!kind) {
            const bcg_fields *fields = &log->fields;
            bool was_row = fields->broken || (fields->count && !fields->prose && !fields->wordy);
            table->kind = bcg_cell_is(bcg_cell_of(text), "!") ? LINE_LEAD_OFF
                          : was_row                           ? LINE_DAMAGED
                                                              : LINE_REMARK;
            return true;
        }
        add_to_row(table, kind);
    }
}
