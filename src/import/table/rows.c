/* The rows of a table whose layout is known, and the pass that checks and counts them. */
#include <stdlib.h>
#include <string.h>

#include "table.h"

enum {
    ROWS_TO_KNOW_A_FORMAT = 20,
    USUAL_MOST_COLUMNS = 16
};

const char *bcg_table_comment(const char *line)
{
    line += strspn(line, " \"");
    if (*line == '#' &&
        bcg_cell_guess((bcg_table_cell){line, line + strcspn(line, ",;\t| \"")}) == CELL_MISSING)
        return NULL;
    if (*line == '#' || *line == '%' || (line[0] == '/' && line[1] == '/'))
        return line + strspn(line, "#%/");
    return NULL;
}

size_t bcg_table_split(bcg_text_table *table, const char *text)
{
    size_t count = bcg_cells_split(text, table->delimiter, table->cells, TABLE_MOST_COLUMNS);
    int filled = count < TABLE_MOST_COLUMNS ? (int)count : TABLE_MOST_COLUMNS;
    while (filled && table->cells[filled - 1].start == table->cells[filled - 1].end)
        filled--;
    table->cell_count = filled;
    return count;
}

bool bcg_table_next_row(bcg_text_table *table, bcg_error *error)
{
    bcg_table_line *line = &table->line;
    bool in_segment_header = false;
    table->empty_line = 0;
    while (bcg_lines_next(table->lines, line, error)) {
        if (line->number > table->last_line)
            line->text = NULL;
        if (!line->text)
            return true;
        if (line->number < table->first_line || bcg_table_comment(line->text))
            continue;
        if (table->header && strcmp(line->text, table->header) == 0) {
            in_segment_header = false;
            continue;
        }
        in_segment_header |= table->is_labview && strncmp(line->text, "Channels", 8) == 0;
        if (in_segment_header) {
            in_segment_header = strncmp(line->text, "***End_of_Header", 16) != 0;
            continue;
        }
        size_t count = bcg_table_split(table, line->text);
        if (count > TABLE_MOST_COLUMNS)
            return BCG_FAIL(error, AT_LINE "there are more than %d columns", line->number,
                            TABLE_MOST_COLUMNS);
        table->is_short = (table->delimiter == ' ' ? table->cell_count : (int)count) < table->width;
        /* A lone "" is how a table of one column tells an empty cell from an empty line. */
        bool is_bare_stamp = *line->text && !*bcg_cells_after_stamp(line->text);
        if ((table->cell_count && !is_bare_stamp) ||
            (table->width == 1 && strcmp(line->text, "\"\"") == 0))
            return true;
        table->empty_line = line->number;
    }
    return false;
}

void bcg_table_value(const bcg_text_table *table, int column, bcg_cell_value *value)
{
    if (column < table->cell_count)
        bcg_cell_read(table->cells[column], table->decimal, value);
    else
        *value = (bcg_cell_value){.kind = CELL_EMPTY};
}

static void count_number(bcg_column *column, const bcg_cell_value *value)
{
    column->rises += column->numbers && value->number > column->last;
    column->falls += column->numbers && value->number < column->last;
    column->counts_up += column->numbers && value->number == column->last + 1;
    column->last = value->number;
    if (!column->numbers || value->decimals < column->least_decimals)
        column->least_decimals = value->decimals;
    if (!column->numbers || value->decimals > column->most_decimals)
        column->most_decimals = value->decimals;
    column->numbers++;
}

static bool count_row(bcg_text_table *table, bcg_error *error)
{
    for (int i = 0; i < table->cell_count; i++) {
        bcg_column *column = &table->columns[i];
        bcg_table_cell cell = table->cells[i];
        bcg_cell_value value;
        bcg_cell_read(cell, table->decimal, &value);
        if (i >= table->width && (value.kind == CELL_NUMBER || value.kind == CELL_CLOCK))
            return BCG_FAIL(error,
                            AT_LINE "there are %d cells where the table has %d columns; mend the "
                                    "line, or give --delimiter or --header",
                            table->line.number, table->cell_count, table->width);
        if (value.grouped && !table->has_thousands)
            return BCG_FAIL(error,
                            AT_LINE "'%.*s' has the other decimal mark than the rest of the file; "
                                    "if that mark parts thousands, give --decimal %s",
                            table->line.number, CELL_SHOWN(cell),
                            table->decimal == '.' ? "point" : "comma");
        if (value.kind == CELL_NUMBER)
            count_number(column, &value);
        if (value.digits > column->most_digits)
            column->most_digits = value.digits;
        column->clocks += value.kind == CELL_CLOCK;
        column->missing += value.kind == CELL_MISSING;
        if (value.kind == CELL_TEXT && bcg_cell_guess(cell) == CELL_NUMBER)
            return BCG_FAIL(error,
                            AT_LINE "'%.*s' is not a number with a decimal %s; make the marks "
                                    "agree, or give --decimal",
                            table->line.number, CELL_SHOWN(cell),
                            table->decimal == '.' ? "point" : "comma");
        if (value.kind == CELL_TEXT && !column->texts++) {
            column->first_text = bcg_format("%.*s", CELL_SHOWN(cell));
            column->first_text_line = table->line.number;
        }
    }
    table->row_count++;
    return true;
}

/* A remark or a row of totals: it has text where the first column has values, or text alone. */
static bool is_remark(const bcg_text_table *table)
{
    const bcg_column *first = &table->columns[0];
    if (!table->cell_count || first->numbers + first->clocks <= first->texts)
        return false;
    return bcg_cell_guess(table->cells[0]) == CELL_TEXT;
}

/* Only a row without a line end can have been cut, and then perhaps within its last number. */
static bool is_cut(const bcg_text_table *table, bool rows_are_short)
{
    if (table->line.ended || !table->row_count || !table->cell_count)
        return false;
    if (table->is_short && !rows_are_short)
        return true;
    const bcg_column *column = &table->columns[table->cell_count - 1];
    bcg_table_cell cell = table->cells[table->cell_count - 1];
    bcg_cell_value value;
    bcg_cell_read(cell, table->decimal, &value);
    if (*cell.end || !column->numbers)
        return false;
    if (value.kind == CELL_TEXT)
        return !column->texts && strchr("0123456789+-\"", *cell.start);
    return value.kind == CELL_NUMBER && column->numbers >= ROWS_TO_KNOW_A_FORMAT &&
           column->least_decimals == column->most_decimals &&
           value.decimals < column->least_decimals;
}

static void warn_of_short_rows(const bcg_text_table *table, int64_t count, int64_t first_line)
{
    if (count && count < table->row_count && !table->is_labview)
        bcg_sink_warn(table->sink,
                      AT_LINE "the row has too few cells (%" PRId64 " such in all); the last "
                              "columns were taken as empty",
                      first_line, count);
}

bool bcg_table_survey(bcg_text_table *table, bcg_error *error)
{
    int64_t last_line = 0;
    int64_t remark_line = 0;
    int64_t short_rows = 0;
    int64_t first_short_line = 0;
    bool read;
    while ((read = bcg_table_next_row(table, error)) && table->line.text) {
        int64_t number = table->line.number;
        if (is_remark(table)) {
            remark_line = remark_line ? remark_line : number;
            continue;
        }
        if (remark_line)
            return BCG_FAIL(error,
                            AT_LINE "there is text among the rows of numbers; put # before the "
                                    "line, or start below it with --skip",
                            remark_line);
        if (is_cut(table, short_rows > table->row_count / 2)) {
            bcg_sink_warn(table->sink, AT_LINE "the last row is cut short, and was left out",
                          number);
            break;
        }
        if (table->is_short && table->delimiter == ' ')
            return BCG_FAIL(error,
                            AT_LINE "there are %d cells for %d columns, and spaces do not show "
                                    "which is empty; write NaN there, or give --delimiter",
                            number, table->cell_count, table->width);
        if (table->is_short && !short_rows++)
            first_short_line = number;
        if (table->empty_line && !table->rows_after_empty++)
            table->first_empty_line = table->empty_line;
        if (!count_row(table, error))
            return false;
        last_line = number;
    }
    if (!read)
        return false;
    if (remark_line)
        bcg_sink_warn(table->sink, AT_LINE "the text under the table was left out", remark_line);
    warn_of_short_rows(table, short_rows, first_short_line);
    if (!table->header && table->width > USUAL_MOST_COLUMNS && table->width > table->row_count)
        bcg_sink_warn(table->sink,
                      "each of the %d columns was taken as a channel; if the samples run along "
                      "the rows, transpose the table",
                      table->width);
    table->last_line = last_line;
    return true;
}
