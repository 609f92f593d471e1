/* The lines of a table whose layout is known.
 *
 * Empty lines, comments, rules and the header again are passed over. A lone ! is a sketch's sign
 * for lead-off. A line with words where the first column has values, or with words alone, is a
 * remark. Any other is a row. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "table.h"

const char *bcg_table_comment(const char *line)
{
    line += strspn(line, " \"");
    if (*line == '#' && bcg_cell_guess(bcg_cell_until(line, ",;\t| \"")).kind == CELL_MISSING)
        return NULL;
    if (*line == '#' || *line == '%' || (line[0] == '/' && line[1] == '/'))
        return line + strspn(line, "#%/");
    return NULL;
}

size_t bcg_table_split(text_table *table, const char *text)
{
    size_t count = bcg_cells_split(text, table->delimiter, table->cells, TABLE_MOST_COLUMNS);
    int filled = count < TABLE_MOST_COLUMNS ? (int)count : TABLE_MOST_COLUMNS;
    while (filled && table->cells[filled - 1].start == table->cells[filled - 1].end)
        filled--;
    table->cell_count = filled;
    return count;
}

void bcg_table_rewind(text_table *table, double from_share, double to_share)
{
    bcg_lines_rewind(table->lines, from_share, to_share);
    table->block_line = table->block_rows = 0;
    table->block_s = 0;
    table->held.text = NULL;
    for (table_column *column = table->columns; column < table->columns + BCG_COUNT(table->columns);
         column++) {
        column->numbers = column->zeros = column->clocks = column->texts = 0;
        free(column->last_text);
        column->last_text = NULL;
    }
}

static bool is_empty(const text_table *table, const char *line)
{
    const char blanks[] = {
        ' ', '\t', ',', ';', table->delimiter, (char)(table->width > 1 ? '"' : '\0'), '\0'};
    /* A lone "" is how a table of one column tells an empty cell from an empty line. */
    line = bcg_cells_after_stamp(line, NULL);
    return !line[strspn(line, blanks)];
}

bool bcg_table_next_line(text_table *table, bcg_error *error)
{
    bcg_table_line *line = &table->line;
    table->empty_line = 0;
    while (bcg_lines_next(table->lines, line, error)) {
        bool is_own = line->text && line->number >= table->first_line &&
                      line->number <= table->last_line && table->between &&
                      table->between(table, line->text);
        if (line->number > table->last_line)
            line->text = NULL;
        if (!line->text)
            return true;
        const char *text = line->text;
        if (is_own || line->number < table->first_line || bcg_table_comment(text) ||
            (table->header && strcmp(text, table->header) == 0) ||
            (strspn(text, "-=_*") > 2 && !text[strspn(text, "-=_*+|,; \t")]))
            continue;
        /* A row with a terminal's stamp and tabs alone is one of empty cells. */
        if (!is_empty(table, text) || (table->labelled && isdigit((unsigned char)*text)))
            return true;
        table->empty_line = line->number;
    }
    return false;
}

static bool has_words(bcg_table_cell cell)
{
    int lead = 0;
    for (const char *at = cell.start; at < cell.end; at++)
        lead += isdigit((unsigned char)*at) ? -1 : !strchr(".,+-", *at);
    return lead > 0;
}

static line_kind find_kind(const text_table *table)
{
    int first = table->values[0].kind == CELL_CLOCK && table->cell_count > 1 && !table->labelled;
    if (table->cell_count == first + 1 && bcg_cell_is(table->cells[first], "!"))
        return LINE_LEAD_OFF;
    if (table->values[first].kind != CELL_TEXT || !has_words(table->cells[first]))
        return LINE_ROW;
    for (int i = first; i < table->cell_count && !table->columns[first].is_dense; i++)
        if (table->values[i].kind != CELL_TEXT && table->values[i].kind != CELL_EMPTY)
            return LINE_ROW;
    return LINE_REMARK;
}

bool bcg_table_next(text_table *table, bcg_error *error)
{
    if (table->log)
        return bcg_table_next_logged(table, error);
    table->kind = LINE_END;
    if (!bcg_table_next_line(table, error))
        return false;
    if (!table->line.text)
        return true;
    size_t count = bcg_table_split(table, table->line.text);
    if (count > TABLE_MOST_COLUMNS)
        return BCG_FAIL(error,
                        AT_LINE "there are more than %d columns; a table has one row for each "
                                "sample and one column for each channel",
                        table->line.number, TABLE_MOST_COLUMNS);
    int least = table->usual_width < table->width ? table->usual_width : table->width;
    table->is_short = (table->delimiter == ' ' ? table->cell_count : (int)count) < least;
    for (int i = 0; i < table->cell_count || i < table->width; i++) {
        if (i >= table->cell_count)
            table->cells[i] = bcg_cell_of("");
        bcg_cell_read(table->cells[i], table->decimal, &table->values[i]);
    }
    table->kind = find_kind(table);
    return true;
}

void bcg_table_count(text_table *table)
{
    for (int i = 0; i < table->cell_count && i < table->width; i++) {
        table_column *column = &table->columns[i];
        const bcg_cell_value *value = &table->values[i];
        column->texts +=
            value->kind == CELL_TEXT && bcg_cell_guess(table->cells[i]).kind == CELL_TEXT;
        if (value->kind != CELL_NUMBER && value->kind != CELL_CLOCK)
            continue;
        column->zeros += value->kind == CELL_NUMBER && value->number == 0;
        ptrdiff_t size = table->cells[i].end - table->cells[i].start;
        bool is_first = !column->numbers && !column->clocks;
        if (is_first || value->decimals > column->most_decimals)
            column->most_decimals = value->decimals;
        if (is_first || value->decimals < column->least_decimals)
            column->least_decimals = value->decimals;
        if (is_first || size < column->shortest)
            column->shortest = size;
        if (value->digits > column->most_digits)
            column->most_digits = value->digits;
        *(value->kind == CELL_NUMBER ? &column->numbers : &column->clocks) += 1;
    }
}
