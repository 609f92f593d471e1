/* Goes through the rows twice. The first pass checks them and gathers their times, so a fault on
 * the last line is found before the database is touched; the second stores them.
 *
 * A faulty row is an error in a table with labels. A table without any is a serial log, in which a
 * garbled line is to be expected: it is a hole, unless there are many.
 * A remark, and a change in a column of text, is an annotation. So is a row that a program put in
 * to mark an event: it lacks a signal, and is out of order or has nothing but a text or a flag.
 * None of them takes a sample's time. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "table.h"

enum {
    ROWS_TO_KNOW_A_FORMAT = 20,
    ROWS_FOR_EACH_FAULT = 20,
    USUAL_MOST_COLUMNS = 16
};

/* Lines of one sort, for a warning. */
typedef struct {
    int64_t count, first_line;
} tally;

typedef struct {
    text_table *table;
    bool storing, lead_off;
    int64_t rows, last_row_line;
    tally faults, remarks, short_rows, after_empty;
    bcg_error first_fault;
} pass;

static void count_line(tally *lines, int64_t line)
{
    if (!lines->count++)
        lines->first_line = line;
}

static bool check_cell(const text_table *table, int i, bcg_error *error)
{
    const bcg_cell_value *value = &table->values[i];
    const char *mark = table->decimal == '.' ? "point" : "comma";
    if (i >= table->width)
        return (value->kind != CELL_NUMBER && value->kind != CELL_CLOCK) ||
               BCG_FAIL(error, "there are %d cells where the table has %d columns; mend the line",
                        table->cell_count, table->width);
    if (value->grouped && !table->has_thousands)
        return BCG_FAIL(error,
                        "'%.*s' has the other decimal mark than the rest of the file; if that "
                        "mark parts thousands, give --decimal %s",
                        CELL_SHOWN(table->cells[i]), mark);
    if (table->columns[i].role != COLUMN_CHANNEL ||
        (value->kind != CELL_TEXT && value->kind != CELL_CLOCK))
        return true;
    if (bcg_cell_guess(table->cells[i]).kind == CELL_NUMBER)
        return BCG_FAIL(error, "'%.*s' is not a number with a decimal %s; make the marks agree",
                        CELL_SHOWN(table->cells[i]), mark);
    return BCG_FAIL(error, "'%.*s' in column %d is not a number; mend the cell or empty it",
                    CELL_SHOWN(table->cells[i]), i + 1);
}

static bool check_row(const text_table *table, bcg_error *error)
{
    if (table->kind == LINE_DAMAGED)
        return BCG_FAIL(error, "'%.40s' is unlike the other lines; mend it", table->line.text);
    if (table->is_short && (table->delimiter == ' ' || !table->labelled))
        return BCG_FAIL(error,
                        "there are %d cells for %d columns, and nothing shows which is empty; "
                        "write NaN there",
                        table->cell_count, table->width);
    for (int i = 0; i < table->cell_count; i++) {
        if (!check_cell(table, i, error))
            return false;
        const table_timeline *timeline = &table->timelines.items[table->columns[i].timeline];
        if (table->values[i].kind == CELL_NUMBER && timeline->column != TABLE_NO_COLUMN &&
            table->columns[i].role <= COLUMN_CHANNEL && isnan(timeline->now_s))
            return BCG_FAIL(error, "column %d holds no time that can be read; mend the row",
                            timeline->column + 1);
    }
    return true;
}

/* Only a row without a line end can have been cut, and then perhaps within its last number. */
static bool is_cut(const pass *self)
{
    const text_table *table = self->table;
    if (table->line.ended || !self->rows || !table->cell_count || table->log)
        return false;
    if (table->is_short && self->short_rows.count <= self->rows / 2)
        return true;
    const table_column *column = &table->columns[table->cell_count - 1];
    bcg_table_cell cell = table->cells[table->cell_count - 1];
    const bcg_cell_value *value = &table->values[table->cell_count - 1];
    if (*cell.end || column->role != COLUMN_CHANNEL)
        return false;
    if (value->kind == CELL_TEXT)
        return strchr(DIGITS "+-\"", *cell.start);
    return value->kind == CELL_NUMBER && column->numbers >= ROWS_TO_KNOW_A_FORMAT &&
           column->least_decimals == column->most_decimals &&
           (value->decimals < column->least_decimals || cell.end - cell.start < column->shortest);
}

/* When the next row was sampled. */
static double next_time_s(const text_table *table)
{
    return bcg_times_at(table->timelines.items->times, table->timelines.items->rows);
}

/* `t_s` is NAN for the time of the next row. */
static bool annotate(const pass *self, double t_s, const char *text, bcg_error *error)
{
    return !self->storing ||
           bcg_sink_annotation(self->table->sink, isnan(t_s) ? next_time_s(self->table) : t_s, NAN,
                               text, error);
}

static bool store_notes(pass *self, double t_s, bcg_error *error)
{
    text_table *table = self->table;
    for (int i = 0; i < table->cell_count || i <= table->width % TABLE_MOST_COLUMNS; i++) {
        table_column *column = &table->columns[i];
        bool is_note = i < table->cell_count &&
                       (table->values[i].kind == CELL_TEXT ||
                        (table->values[i].kind == CELL_NUMBER && column->role == COLUMN_NOTES)) &&
                       (column->role == COLUMN_NOTES || column->role == COLUMN_OPEN);
        if (!is_note && !column->last_text)
            continue;
        char *text = is_note ? bcg_cell_text(table->cells[i]) : NULL;
        bool is_new = text && !(column->last_text && strcmp(text, column->last_text) == 0);
        free(column->last_text);
        column->last_text = text;
        column->text_changes += is_new;
        /* LabChart puts the number of a channel, or * for all, before a comment. */
        if (is_new && *text == '#' && table->facts.pauses)
            text += strcspn(text, " ") + (strchr(text, ' ') != NULL);
        if (is_new && !annotate(self, t_s, text, error))
            return false;
    }
    return true;
}

static bool is_marker(const text_table *table)
{
    const table_timeline *timeline = table->timelines.items;
    bool lacks_signal = false, has_note = false, has_value = false;
    for (int i = 0; i < table->cell_count || i < table->width; i++) {
        const table_column *column = &table->columns[i];
        const bcg_cell_value *value = &table->values[i];
        bool is_channel = column->role == COLUMN_CHANNEL && column->is_dense;
        bool is_flagged = is_channel && column->is_flag && value->number == 1;
        lacks_signal |= is_channel && value->kind == CELL_EMPTY;
        has_value |= column->role <= COLUMN_CHANNEL && column->sample.count &&
                     value->kind != CELL_EMPTY && !is_flagged;
        has_note |= is_flagged || (!is_channel && value->kind == CELL_TEXT);
    }
    return table->timelines.count == 1 && lacks_signal && !table->log &&
           (timeline->now_s <= timeline->last_s || (has_note && !has_value));
}

static bool store_marker(pass *self, bcg_error *error)
{
    text_table *table = self->table;
    bool good = store_notes(self, table->timelines.items->now_s, error);
    for (int i = 0; good && i < table->width; i++) {
        table_column *column = &table->columns[i];
        if (column->role > COLUMN_CHANNEL || table->values[i].kind != CELL_NUMBER)
            continue;
        char *text =
            bcg_format("%s %g", column->label ? column->label : "marker", table->values[i].number);
        column->marks = true;
        good = annotate(self, table->timelines.items->now_s, text, error);
        free(text);
    }
    return good;
}

static bool follow_lead_off(pass *self, bcg_error *error)
{
    bool was_off = self->lead_off;
    self->lead_off = self->table->kind == LINE_LEAD_OFF;
    if (!self->storing || was_off == self->lead_off)
        return true;
    bcg_event event = {.t_s = next_time_s(self->table),
                       .kind = was_off ? "lead_on" : "lead_off",
                       .duration_s = NAN};
    return bcg_sink_event(self->table->sink, &event, error);
}

/* A row that is not `whole` keeps its place, if its time is known, but has no values. */
static bool add_row(pass *self, bool whole, bcg_error *error)
{
    text_table *table = self->table;
    if (whole && !store_notes(self, NAN, error))
        return false;
    for (int i = 0; whole && self->storing && i < table->width; i++) {
        const table_column *column = &table->columns[i];
        if (column->channel >= 0 && table->values[i].kind == CELL_NUMBER &&
            !bcg_sink_values(table->sink, column->channel,
                             table->timelines.items[column->timeline].rows,
                             &table->values[i].number, 1, error))
            return false;
    }
    if (whole && !self->storing)
        bcg_table_count(table);
    int index = table->index_column;
    bool is_counted = whole && index != TABLE_NO_COLUMN && table->values[index].kind == CELL_NUMBER;
    for (size_t i = 0; i < table->timelines.count; i++) {
        table_timeline *timeline = &table->timelines.items[i];
        bool is_stamped = !isnan(timeline->now_s) && (whole || table->kind == LINE_LEAD_OFF);
        if (timeline->column != TABLE_NO_COLUMN && !is_stamped)
            continue;
        if (!self->storing)
            bcg_times_add(timeline->times, timeline->now_s,
                          is_counted && table->timelines.count == 1 ? table->values[index].number
                                                                    : NAN,
                          table->line.number);
        timeline->last_s = timeline->now_s;
        timeline->rows++;
    }
    table->block_rows++;
    self->rows++;
    self->last_row_line = table->line.number;
    return true;
}

static bool take_remark(pass *self, bcg_error *error)
{
    text_table *table = self->table;
    if (!self->rows && !strpbrk(bcg_cells_after_stamp(table->line.text, NULL), DIGITS))
        return true;
    bool is_header = table->labelled && table->width > 1 && table->cell_count == table->width &&
                     table->delimiter != ' ';
    for (int i = 0; is_header && i < table->width; i++)
        is_header = table->values[i].kind == CELL_TEXT;
    if (is_header)
        return BCG_FAIL(error,
                        AT_LINE "a table with other labels starts here; save each in a file of "
                                "its own",
                        table->line.number);
    count_line(&self->remarks, table->line.number);
    return annotate(self, NAN, bcg_cells_after_stamp(table->line.text, NULL), error);
}

static bool take_line(pass *self, bcg_error *error)
{
    text_table *table = self->table;
    int64_t line = table->line.number;
    if (table->kind == LINE_REMARK)
        return take_remark(self, error);
    for (size_t i = 0; i < table->timelines.count; i++)
        table->timelines.items[i].now_s = bcg_table_row_time(table, &table->timelines.items[i]);
    if (!follow_lead_off(self, error))
        return false;
    if (table->kind == LINE_LEAD_OFF)
        return add_row(self, false, error);
    if (!check_row(table, error)) {
        bcg_error_set(error, AT_LINE "%s", line, error->message);
        if (!self->faults.count)
            self->first_fault = *error;
        count_line(&self->faults, line);
        return !table->labelled && (!self->rows || add_row(self, false, error));
    }
    if (is_marker(table))
        return store_marker(self, error);
    if (table->is_short)
        count_line(&self->short_rows, line);
    if (table->empty_line && self->rows && !table->log)
        count_line(&self->after_empty, table->empty_line);
    return add_row(self, true, error);
}

static bool run_pass(pass *self, bcg_error *error)
{
    text_table *table = self->table;
    bcg_table_rewind(table, self->storing ? 0.4 : 0, self->storing ? 1 : 0.4);
    for (size_t i = 0; i < table->timelines.count; i++) {
        table->timelines.items[i].rows = 0;
        table->timelines.items[i].last_s = NAN;
    }
    while (bcg_table_next(table, error)) {
        if (table->kind == LINE_END)
            return true;
        if (!self->storing && table->kind == LINE_ROW && is_cut(self)) {
            bcg_sink_warn(table->sink, AT_LINE "the last row is cut short, and was left out",
                          table->line.number);
            table->last_line = table->line.number - 1;
        } else if (!take_line(self, error)) {
            break;
        }
    }
    return false;
}

static void warn_of(const text_table *table, tally lines, const char *what)
{
    if (lines.count)
        bcg_sink_warn(table->sink, AT_LINE "%s (%" PRId64 " such in all)", lines.first_line, what,
                      lines.count);
}

static bool judge_lines(const pass *self, bcg_error *error)
{
    text_table *table = self->table;
    if (self->faults.count > self->rows / ROWS_FOR_EACH_FAULT + 1)
        return BCG_FAIL(error, "%s", self->first_fault.message);
    if (self->remarks.count > self->rows / 2 + 1)
        return BCG_FAIL(error,
                        AT_LINE "there is text among the rows of numbers, here and in %" PRId64
                                " more lines; remove it",
                        self->remarks.first_line, self->remarks.count - 1);
    warn_of(table, self->faults, "the line is garbled, and gives no values");
    warn_of(table, self->remarks,
            self->remarks.first_line > self->last_row_line
                ? "the text under the table is no row, and became an annotation"
                : "the text among the rows takes no time, and became an annotation");
    if (self->short_rows.count < self->rows && !table->between)
        warn_of(table, self->short_rows, "the row has too few cells; the last were taken as empty");
    if (table->timelines.items->column == TABLE_NO_COLUMN && !table->between &&
        table->index_column == TABLE_NO_COLUMN && self->after_empty.count < self->rows - 1)
        warn_of(table, self->after_empty,
                "the empty row takes no time; write NaN in it if it is a missing sample");
    if (!table->labelled && table->width > USUAL_MOST_COLUMNS && table->width > self->rows)
        bcg_sink_warn(table->sink,
                      "each of the %d columns was taken as a channel; if the samples run along "
                      "the rows, transpose the table",
                      table->width);
    return true;
}

bool bcg_table_read_wide(text_table *table, bcg_error *error)
{
    pass checking = {.table = table}, storing = {.table = table, .storing = true};
    return run_pass(&checking, error) && judge_lines(&checking, error) &&
           bcg_table_declare(table, checking.rows, error) && run_pass(&storing, error);
}
