/* Finds where the rows start, and the header and the units above them. The later lines of the head
 * show which columns hold values; the first line of that shape is the first row. */
#include <stdlib.h>
#include <string.h>

#include "bcg/base/text.h"
#include "table.h"

enum {
    MOST_WORDS_IN_A_LABEL = 3,
    MOST_LINES_OF_NOTES = 30
};

static const char known_units[] =
    "|-|1|%|s|sec|seconds|ms|msec|us|\u00b5s|\u03bcs|ns|min|hh:mm:ss.mmm|v|mv|uv|\u00b5v|\u03bcv|"
    "nv|"
    "volt|volts|millivolts|microvolts|g|mg|m/s2|m/s^2|m/s\u00b2|n|kg|pa|kpa|mmhg|ohm|bpm|hz|1/min|"
    "count|counts|adc|lsb|au|a.u.|raw|deg|deg/s|\u00b0c|mm";

typedef struct {
    int width; /* the commonest number of cells, up to the last value */
    int widest;
    int text_lead[TABLE_MOST_COLUMNS]; /* texts less values */
    int widths[TABLE_MOST_COLUMNS + 1];
} shape;

static bool is_value(bcg_cell_kind kind)
{
    return kind == CELL_NUMBER || kind == CELL_CLOCK;
}

static bool find_shape(bcg_text_table *table, size_t from, shape *found, bcg_error *error)
{
    for (size_t i = (from + table->head.count) / 2; i < table->head.count; i++) {
        const bcg_head_line *line = &table->head.items[i];
        if (bcg_table_comment(line->text))
            continue;
        if (bcg_table_split(table, line->text) > TABLE_MOST_COLUMNS)
            return BCG_FAIL(error,
                            AT_LINE "there are more than %d columns; a table has one row "
                                    "for each sample and one column for each channel",
                            line->number, TABLE_MOST_COLUMNS);
        int width = 0;
        for (int k = 0; k < table->cell_count; k++) {
            bcg_cell_kind kind = bcg_cell_guess(table->cells[k]);
            found->text_lead[k] += (kind == CELL_TEXT) - is_value(kind);
            if (is_value(kind) || kind == CELL_MISSING)
                width = k + 1;
        }
        if (width && ++found->widths[width] > found->widths[found->width])
            found->width = width;
        if (width > found->widest)
            found->widest = width;
    }
    return true;
}

typedef struct {
    int values, fractions;
    int strays; /* texts in columns of values */
} content;

static content read_content(bcg_text_table *table, const shape *rows, size_t index)
{
    content found = {0};
    const char *text = table->head.items[index].text;
    if (bcg_table_comment(text) || bcg_table_stated_rate(text) > 0)
        return found;
    bcg_table_split(table, text);
    if (rows->text_lead[0] > 0 && table->cell_count < rows->width)
        return found;
    for (int i = 0; i < table->cell_count; i++) {
        bcg_table_cell cell = table->cells[i];
        bcg_cell_kind kind = bcg_cell_guess(cell);
        found.values += is_value(kind) || (kind == CELL_MISSING && !bcg_cell_is(cell, "-"));
        found.fractions += kind == CELL_NUMBER && cell.start + strcspn(cell.start, ".,") < cell.end;
        found.strays += kind == CELL_TEXT && rows->text_lead[i] < 0;
    }
    return found;
}

/* Whether labels follow before any line that starts as a row, as after "t0, 10:00, 10:00". */
static bool has_header_below(bcg_text_table *table, const shape *rows, size_t index)
{
    for (size_t i = index + 1; i < table->head.count && i <= index + MOST_LINES_OF_NOTES; i++) {
        content line = read_content(table, rows, i);
        if (!line.values && line.strays >= rows->width)
            return true;
        if (line.values && bcg_cell_guess(table->cells[0]) != CELL_TEXT)
            break;
    }
    return false;
}

/* A row with a bad cell is still a row, so that it is reported rather than taken for the header.
 * But labels may be whole numbers, and a title may be a number too. */
static bool is_first_row(bcg_text_table *table, const shape *rows, size_t index)
{
    content line = read_content(table, rows, index);
    if (!line.values || line.values < line.strays)
        return false;
    if ((!line.strays && table->cell_count >= rows->width) || index + 1 == table->head.count)
        return true;
    bool starts_as_row = bcg_cell_guess(table->cells[0]) != CELL_TEXT;
    bool is_full = table->cell_count >= rows->width;
    if (!starts_as_row && line.strays && has_header_below(table, rows, index))
        return false;
    content next = read_content(table, rows, index + 1);
    if (!next.values || next.strays)
        return starts_as_row && is_full;
    if (starts_as_row || (is_full && line.fractions))
        return true;
    return is_full && index > 0 && read_content(table, rows, index - 1).strays >= rows->width;
}

/* Splits a line of labels. Between spaces, a unit in brackets belongs to the word before it. */
static int split_labels(bcg_text_table *table, const shape *rows, const char *text)
{
    bcg_table_split(table, text);
    if (table->delimiter != ' ')
        return table->cell_count;
    bcg_table_cell *cells = table->cells;
    for (int join_words = 0; join_words < 2 && table->cell_count > rows->width; join_words++) {
        int count = 1;
        for (int i = 1; i < table->cell_count; i++) {
            bool is_near = cells[i].start == cells[count - 1].end + 1 && cells[i].start[-1] == ' ';
            if (join_words ? is_near : *cells[i].start == '(' || *cells[i].start == '[')
                cells[count - 1].end = cells[i].end;
            else
                cells[count++] = cells[i];
        }
        if (join_words && count != rows->width)
            break;
        table->cell_count = count;
    }
    return table->cell_count;
}

static bool is_bracketed(bcg_table_cell cell)
{
    return cell.end - cell.start >= 2 && strchr("([", *cell.start) && strchr(")]", cell.end[-1]);
}

static bool is_units(bcg_text_table *table, const char *text)
{
    bcg_table_split(table, text);
    int units = 0;
    int others = 0;
    for (int i = 0; i < table->cell_count; i++) {
        bcg_table_cell cell = table->cells[i];
        if (cell.end - cell.start > 2 && *cell.start == '\'' && cell.end[-1] == '\'')
            cell = (bcg_table_cell){cell.start + 1, cell.end - 1};
        if (cell.start != cell.end)
            *(is_bracketed(cell) || bcg_cell_is(cell, known_units) ? &units : &others) += 1;
    }
    /* Between spaces, "ECG (mV)" is half units too. */
    return table->delimiter == ' ' ? units > others : units && units >= others;
}

static void take_units(bcg_text_table *table, const char *text)
{
    bcg_table_split(table, text);
    for (int i = 0; i < table->cell_count; i++) {
        bcg_table_cell cell = table->cells[i];
        if (is_bracketed(cell))
            cell = (bcg_table_cell){cell.start + 1, cell.end - 1};
        free(table->columns[i].unit);
        table->columns[i].unit = bcg_cell_is(cell, "|-") ? NULL : bcg_cell_text(cell);
    }
}

static void take_labels(bcg_text_table *table, const char *line)
{
    table->header = line;
    table->width = table->cell_count;
    for (int i = 0; i < table->cell_count; i++)
        table->columns[i].label = bcg_cell_text(table->cells[i]);
}

/* Whether the current cells read as labels, and not as a sentence that happens to have as many. */
static bool is_label_like(const bcg_text_table *table, const char *text)
{
    bool has_spaces = table->delimiter == ' ' || strstr(text, ", ");
    for (int i = 0; i < table->cell_count; i++) {
        bcg_table_cell cell = table->cells[i];
        if (bcg_cell_is(cell, "t|time|time_s|time_ms|timestamp|ecg|bcg|resp|pleth") ||
            strpbrk(text, "(["))
            return true;
        has_spaces |= memchr(cell.start, ' ', (size_t)(cell.end - cell.start)) != NULL;
    }
    return !has_spaces;
}

/* "# time,ecg" as NumPy writes it, or "# Labels:= ECG". Prose in a comment is no header. */
static void try_comment(bcg_text_table *table, const shape *rows, const char *line)
{
    const char *text = bcg_table_comment(line);
    const char *labels = strcasestr(text, "labels:");
    if (labels)
        text = labels + strlen("labels:") + strspn(labels + strlen("labels:"), "= \t");
    else if (*text == table->delimiter && *text != ' ')
        text = line;
    else if (rows->width < 2 || strpbrk(text, ":=") || bcg_table_stated_rate(line) > 0)
        return;
    if (split_labels(table, rows, text) == rows->width && (labels || is_label_like(table, text)))
        take_labels(table, line);
}

/* R's write.table numbers the rows from 1, and gives that column no place in the header. */
static bool try_header_over_row_names(bcg_text_table *table, const shape *rows, const char *text,
                                      size_t first_row)
{
    static const char *const row_names[] = {"1", "2", "3"};
    for (size_t i = 0; i < BCG_COUNT(row_names); i++) {
        if (first_row + i == table->head.count)
            return false;
        bcg_table_split(table, table->head.items[first_row + i].text);
        if (!bcg_cell_is(table->cells[0], row_names[i]))
            return false;
    }
    int count = (int)bcg_table_split(table, text);
    if (count != rows->width - 1 || count != table->cell_count ||
        !(*text == '"' || (count > 1 && is_label_like(table, text))))
        return false;
    memmove(table->cells + 1, table->cells, (size_t)table->cell_count++ * sizeof *table->cells);
    table->cells[0].end = table->cells[0].start;
    take_labels(table, text);
    return true;
}

static bool try_header(bcg_text_table *table, const shape *rows, const bcg_head_line *line,
                       bcg_error *error)
{
    if (strncmp(line->text, "sep=", 4) == 0)
        return true;
    bool is_sentence = bcg_cells_split(line->text, ' ', NULL, 0) > MOST_WORDS_IN_A_LABEL &&
                       !strpbrk(line->text, "([");
    bool is_padded = (int)bcg_table_split(table, line->text) >= rows->width;
    int count = split_labels(table, rows, line->text);
    if (count == 1 && is_sentence)
        return true;
    if (count == 1 && rows->width > 1 &&
        (table->delimiter != ',' || is_padded || !strchr(line->text, '(')))
        return true; /* a title */
    bool fits = table->delimiter == ' '
                    ? count == rows->width || rows->text_lead[rows->width % TABLE_MOST_COLUMNS] > 0
                    : count >= rows->width || is_padded;
    if (!fits)
        return BCG_FAIL(error,
                        AT_LINE "there are %d labels above %d columns; give --header none if this "
                                "line is a title, or else the right --delimiter",
                        line->number, count, rows->width);
    take_labels(table, line->text);
    return true;
}

static bool find_labels(bcg_text_table *table, const shape *rows, size_t first_row,
                        bcg_error *error)
{
    const bcg_head_line *above[2] = {0}; /* the nearest lines that may be labels */
    for (size_t i = 0; i < first_row; i++) {
        const bcg_head_line *line = &table->head.items[i];
        bool is_rule = !line->text[strspn(line->text, "-=_*+|,; \t")];
        if (!bcg_table_comment(line->text) && !is_rule && bcg_table_stated_rate(line->text) == 0) {
            above[1] = above[0];
            above[0] = line;
        }
    }
    if (above[1] && split_labels(table, rows, above[1]->text) >= rows->width &&
        is_units(table, above[0]->text)) {
        take_units(table, above[0]->text);
        above[0] = above[1];
    }
    if (above[0] && !try_header_over_row_names(table, rows, above[0]->text, first_row) &&
        !try_header(table, rows, above[0], error))
        return false;
    if (!table->header && above[1] && above[0] != above[1] && rows->width > 1 &&
        split_labels(table, rows, above[1]->text) == rows->width)
        take_labels(table, above[1]->text); /* with a remark under it */
    for (size_t i = first_row; i-- > 0 && !table->header;) {
        const char *text = table->head.items[i].text;
        if (bcg_table_comment(text) && (i + 1 == first_row || strcasestr(text, "labels:")))
            try_comment(table, rows, text);
    }
    return true;
}

static bool counts_from(const bcg_text_table *table, int column, int number)
{
    for (; column < table->cell_count; column++) {
        char text[16];
        snprintf(text, sizeof text, "%d", number++);
        if (!bcg_cell_is(table->cells[column], text))
            return false;
    }
    return true;
}

/* pandas heads unnamed columns 0, 1, 2 and so on, and people 1, 2, 3, which read like a row. It is
 * more likely a header over decimals, and the more so the longer it is. */
static bool check_first_row(bcg_text_table *table, size_t index, bcg_error *error)
{
    bcg_table_split(table, table->head.items[index].text);
    int first = table->cell_count && table->cells[0].start == table->cells[0].end;
    bool is_long = first || table->cell_count > 2;
    if (index + 1 == table->head.count ||
        !(counts_from(table, first, 0) || (is_long && counts_from(table, first, 1))))
        return true;
    const char *next = table->head.items[index + 1].text;
    if (is_long && strchr(next, '.'))
        return BCG_FAIL(error,
                        AT_LINE "this may be a row, or the numbers of the columns; give "
                                "--header none or --header %" PRId64,
                        table->first_line, table->first_line);
    if (strcmp(next, table->head.items[index].text) != 0)
        bcg_sink_warn(table->sink,
                      AT_LINE "this was taken as a row; if it numbers the columns, give "
                              "--header %" PRId64,
                      table->first_line, table->first_line);
    return true;
}

/* The place in the head of the header that an option or LabVIEW names, or else the head's size. */
static bool find_named_header(const bcg_text_table *table, size_t *index, bcg_error *error)
{
    const char *option = table->options->table.header;
    int64_t number = 0;
    *index = table->head.count;
    if (option && bcg_word_is(option, "none|no|0"))
        return true;
    bool is_first = option && bcg_word_is(option, "yes");
    if (option && !is_first && !bcg_text_integer(option, &number))
        return BCG_FAIL(error, "--header takes the number of a line, yes or none, not '%s'",
                        option);
    for (*index = 0; *index < table->head.count; ++*index) {
        const bcg_head_line *line = &table->head.items[*index];
        if (line->number == number || (is_first && !bcg_table_comment(line->text)) ||
            (!option && table->is_labview && strncmp(line->text, "X_Value", 7) == 0))
            return true;
    }
    return !option || BCG_FAIL(error,
                               "--header %s names no line with text near the top; give "
                               "--skip as well if it is far down",
                               option);
}

static void read_notes(bcg_text_table *table, size_t first_row)
{
    for (size_t i = 0; i < first_row; i++) {
        const char *text = table->head.items[i].text;
        double rate_hz = bcg_table_stated_rate(text);
        bool is_another = table->stated_rate_hz != 0 && rate_hz != table->stated_rate_hz;
        if (rate_hz > 0 && rate_hz <= BCG_IMPORT_MOST_RATE_HZ && !is_another)
            table->stated_rate_hz = rate_hz;
        if (((rate_hz > 0 && is_another) || bcg_table_states_two_periods(text)) &&
            !table->other_rate_line)
            table->other_rate_line = table->head.items[i].number;
        if (table->is_labview && strncmp(text, "Y_Unit_Label", 12) == 0)
            take_units(table, text);
    }
    for (int i = 0; table->is_labview && i < table->width; i++) {
        bcg_column *column = &table->columns[i];
        if (column->label && strcmp(column->label, "X_Value") == 0) {
            free(column->unit);
            column->unit = bcg_strdup("s");
        }
    }
}

bool bcg_table_find_header(bcg_text_table *table, bcg_error *error)
{
    size_t named;
    if (!find_named_header(table, &named, error))
        return false;
    bool is_named = named < table->head.count;
    size_t from = is_named ? named + 1 : 0;
    shape rows = {0};
    if (!find_shape(table, from, &rows, error))
        return false;
    size_t first_row = from;
    while (first_row < table->head.count && !is_first_row(table, &rows, first_row))
        first_row++;
    if (first_row == table->head.count || !rows.width)
        return BCG_FAIL(error, "no rows of numbers were found, so this is not a table, nor any "
                               "other known format; if it is one, give --delimiter or --skip");
    table->first_line = table->head.items[first_row].number;
    if (is_named) {
        const char *text = table->head.items[named].text;
        split_labels(table, &rows, bcg_table_comment(text) ? bcg_table_comment(text) : text);
        take_labels(table, text);
        if (from < first_row && is_units(table, table->head.items[from].text))
            take_units(table, table->head.items[from].text);
    } else if (!table->options->table.header) {
        if (!find_labels(table, &rows, first_row, error) ||
            (!table->header && !check_first_row(table, first_row, error)))
            return false;
    }
    int least = table->header ? rows.width : rows.widest;
    if (table->width < least)
        table->width = least;
    read_notes(table, first_row);
    return true;
}
