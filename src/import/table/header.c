/* Where the rows start, and what stands above them.
 *
 * 1. The later half of the head shows the table's width, and which columns hold values.
 * 2. The rows have begun at a line of that width with no text in those columns, if the next line
 *    is mostly values too.
 * 3. The header is the nearest line above with a label for each column. Under it may be a row of
 *    units and a remark, and every other line under it is a row, however faulty.
 * 4. Failing that, it is the nearest comment with a label for each column. */
#include <stdlib.h>
#include <string.h>

#include "bcg/base/text.h"
#include "import/label.h"
#include "table.h"

enum {
    MOST_WORDS_IN_A_LABEL = 3,
    MOST_REMARKS = 1,
    ROWS_FOR_EACH_WIDE_ONE = 200 /* rarer ones are two lines run together */
};

static const char known_units[] =
    "|-|%|s|sec|seconds|ms|msec|us|\u00b5s|\u03bcs|ns|min|hh:mm:ss.mmm|v|mv|uv|\u00b5v|\u03bcv|"
    "nv|volt|volts|millivolts|microvolts|g|mg|m/s2|m/s^2|m/s\u00b2|m/(s^2)|n|kg|pa|kpa|mmhg|ohm|"
    "bpm|hz|1/min|count|counts|adc|lsb|au|a.u.|nu|raw|no_units|deg|deg/s|\u00b0c|mm|sample "
    "interval";

typedef struct {
    text_table *table;
    int width, widest;                 /* up to the last value */
    int text_lead[TABLE_MOST_COLUMNS]; /* texts less values */
} shape;

typedef struct {
    int cells, values, fractions;
    int strays; /* texts in columns of values */
} content;

static bool find_shape(shape *rows, size_t top, bcg_error *error)
{
    text_table *table = rows->table;
    int widths[TABLE_MOST_COLUMNS + 1] = {0};
    for (size_t i = (top + table->head.count) / 2; i < table->head.count; i++) {
        const head_line *line = &table->head.items[i];
        if (bcg_table_comment(line->text))
            continue;
        if (bcg_table_split(table, line->text) > TABLE_MOST_COLUMNS)
            return BCG_FAIL(error,
                            AT_LINE "there are more than %d columns; a table has one row for each "
                                    "sample and one column for each channel",
                            line->number, TABLE_MOST_COLUMNS);
        int width = 0;
        for (int k = 0; k < table->cell_count; k++) {
            bcg_cell_kind kind = bcg_cell_guess(table->cells[k]);
            bool is_value = kind != CELL_TEXT && kind != CELL_EMPTY;
            rows->text_lead[k] += (kind == CELL_TEXT) - is_value;
            width = is_value ? k + 1 : width;
        }
        if (width && ++widths[width] > widths[rows->width])
            rows->width = width;
        if (width > rows->widest &&
            widths[width] > (int)table->head.count / 2 / ROWS_FOR_EACH_WIDE_ONE)
            rows->widest = width;
    }
    return true;
}

static content read_content(const shape *rows, size_t index)
{
    text_table *table = rows->table;
    const char *text = table->head.items[index].text;
    if (bcg_table_comment(text) || bcg_table_stated_rate(text) > 0)
        return (content){0};
    content found = {.cells = (int)bcg_table_split(table, text)};
    for (int i = 0; i < table->cell_count; i++) {
        bcg_table_cell cell = table->cells[i];
        bcg_cell_kind kind = rows->text_lead[i] > 0 ? CELL_EMPTY : bcg_cell_guess(cell);
        found.values += kind != CELL_TEXT && kind != CELL_EMPTY && !bcg_cell_is(cell, "-");
        found.fractions += kind == CELL_NUMBER && cell.start + strcspn(cell.start, ".,") < cell.end;
        found.strays += kind == CELL_TEXT && rows->text_lead[i] < 0;
    }
    return found;
}

static bool is_mostly_values(content line)
{
    return line.values && line.values >= line.strays;
}

static size_t find_first_row(const shape *rows, size_t top)
{
    const text_table *table = rows->table;
    for (size_t i = top; rows->width && i < table->head.count; i++) {
        content line = read_content(rows, i);
        if (!line.values || line.strays || table->cell_count < rows->width)
            continue;
        size_t next = i + 1;
        while (next < table->head.count && bcg_table_comment(table->head.items[next].text))
            next++;
        if (next == table->head.count || is_mostly_values(read_content(rows, next)))
            return i;
    }
    return table->head.count;
}

/* Between spaces, a unit in brackets belongs to the word before it; and where wider gaps give the
 * right count, single spaces are within labels. */
static int split_labels(text_table *table, const char *text)
{
    bcg_table_split(table, text);
    bcg_table_cell *cells = table->cells;
    for (int join_words = 0;
         table->delimiter == ' ' && join_words < 2 && table->cell_count > table->usual_width;
         join_words++) {
        int count = 1;
        for (int i = 1; i < table->cell_count; i++) {
            bool is_near = cells[i].start == cells[count - 1].end + 1 && cells[i].start[-1] == ' ';
            if (join_words ? is_near : *cells[i].start == '(' || *cells[i].start == '[')
                cells[count - 1].end = cells[i].end;
            else
                cells[count++] = cells[i];
        }
        if (join_words && count != table->usual_width)
            break;
        table->cell_count = count;
    }
    return table->cell_count;
}

static bcg_table_cell unbracket(bcg_table_cell cell)
{
    bool is_enclosed =
        cell.end - cell.start >= 2 && strchr("(['", *cell.start) && strchr(")]'", cell.end[-1]);
    return is_enclosed ? (bcg_table_cell){cell.start + 1, cell.end - 1} : cell;
}

static bool is_units(text_table *table, const char *text)
{
    bcg_table_split(table, text);
    int lead = 0;
    for (int i = 0; i < table->cell_count; i++) {
        bcg_table_cell cell = table->cells[i], inner = unbracket(cell);
        bool is_unit =
            bcg_cell_is(inner, known_units) || (inner.start != cell.start && *cell.start != '\'');
        lead += cell.start == cell.end ? 0 : is_unit ? 1 : -1;
        if (bcg_cell_guess(cell) == CELL_NUMBER && !bcg_cell_is(cell, "1"))
            return false;
    }
    return table->cell_count &&
           lead >= (table->delimiter == ' '); /* between spaces, "ECG (mV)" is half units too */
}

void bcg_table_take_units(text_table *table, const char *line)
{
    bcg_table_split(table, line);
    for (int i = 0; i < table->cell_count; i++) {
        bcg_table_cell cell = unbracket(table->cells[i]);
        free(table->columns[i].unit);
        table->columns[i].unit = bcg_cell_is(cell, "|-") ? NULL : bcg_cell_text(cell);
    }
}

static void take_labels(text_table *table, const char *line, int first_column)
{
    int count = split_labels(table, line);
    table->width = first_column + count;
    for (int i = -first_column; i < count; i++) {
        free(table->columns[first_column + i].label);
        table->columns[first_column + i].label =
            i < 0 ? bcg_strdup("") : bcg_cell_text(table->cells[i]);
    }
    table->header = line;
    table->labelled = true;
}

void bcg_table_take_labels(text_table *table, const char *line)
{
    table->usual_width = table->usual_width ? table->usual_width : TABLE_MOST_COLUMNS;
    take_labels(table, line, 0);
}

/* R's write.table numbers the rows from 1, and gives that column no label. */
static bool has_row_names(text_table *table, size_t first_row)
{
    for (size_t i = 0; i < 3; i++) {
        if (first_row + i == table->head.count)
            return false;
        bcg_table_split(table, table->head.items[first_row + i].text);
        if (bcg_cell_number(table->cells[0]) != (double)i + 1)
            return false;
    }
    return true;
}

static bool is_sentence(const char *text)
{
    return strchr(".!:=", text[strlen(text) - 1]) ||
           (bcg_cells_split(text, ' ', NULL, 0) > MOST_WORDS_IN_A_LABEL && !strpbrk(text, "(["));
}

/* Whether the line has a label for each column. A spreadsheet pads its titles with delimiters. */
static bool fits(const shape *rows, const char *text)
{
    text_table *table = rows->table;
    bool is_padded = (int)bcg_table_split(table, text) >= rows->width;
    int count = split_labels(table, text);
    if (count == 1)
        return rows->width == 1 && !is_sentence(text);
    if (table->delimiter != ' ')
        return count >= rows->width || is_padded;
    return !strchr(".!", text[strlen(text) - 1]) &&
           (count == rows->width || rows->text_lead[rows->width % TABLE_MOST_COLUMNS] > 0);
}

static bool is_passed_over(const char *text)
{
    return bcg_table_comment(text) || !text[strspn(text, "-=_*+|,; \t")] ||
           strncmp(text + (*text == '"'), "sep=", 4) == 0 || bcg_table_stated_rate(text) > 0;
}

static void take_header(text_table *table, const head_line *line, int first_column)
{
    const char *comment = bcg_table_comment(line->text);
    take_labels(table, comment ? comment : line->text, first_column);
    bool has_units = line + 1 < table->head.items + table->head.count &&
                     line[1].number < table->first_line && !is_passed_over(line[1].text) &&
                     is_units(table, line[1].text);
    if (has_units)
        bcg_table_take_units(table, line[1].text);
    table->first_line = line[has_units].number + 1;
}

/* Rule 3. Labels may be whole numbers, as in "Time,1,2", if no better header stands above. */
static bool find_labels(const shape *rows, size_t first_row, bcg_error *error)
{
    text_table *table = rows->table;
    const head_line *numbered = NULL, *misfit = NULL;
    for (size_t i = first_row, remarks = 0; i-- > 0 && remarks <= MOST_REMARKS;) {
        const head_line *line = &table->head.items[i];
        if (is_passed_over(line->text))
            continue;
        content found = read_content(rows, i);
        if (is_mostly_values(found)) {
            bcg_table_cell first = table->cells[0];
            if (found.strays && !found.fractions && found.cells >= rows->width && !numbered &&
                !remarks && first.start + strcspn(first.start, "0123456789") >= first.end)
                numbered = line;
            continue;
        }
        int count = split_labels(table, line->text);
        bool is_fit = fits(rows, line->text);
        if (is_fit && i && is_units(table, line->text) && !is_passed_over(line[-1].text) &&
            fits(rows, line[-1].text))
            line--;
        bool lacks_first = !is_fit && count == rows->width - 1 &&
                           (count > 1 || *line->text == '"') && has_row_names(table, first_row);
        if (is_fit || lacks_first) {
            take_header(table, line, lacks_first);
            return true;
        }
        if (!remarks++ && count > 1 && table->delimiter != ' ' && !strpbrk(line->text, ":=!"))
            misfit = line;
    }
    if (numbered)
        take_header(table, numbered, 0);
    return numbered || !misfit ||
           BCG_FAIL(error,
                    AT_LINE "there are %d labels above %d columns; mend the line, or give "
                            "--header none if it is a title",
                    misfit->number, split_labels(table, misfit->text), rows->width);
}

/* Whether words that may be prose name a time or a signal. */
static bool names_a_signal(text_table *table)
{
    bool named = false;
    for (int i = 0; i < table->cell_count && !named; i++) {
        char *label = bcg_cell_text(table->cells[i]);
        named =
            strpbrk(label, "([_") || bcg_word_is(label, "t|time|timestamp") || bcg_name_kind(label);
        free(label);
    }
    return named;
}

/* Rule 4: "# time,ecg" as NumPy writes it, or "# Columns: ecg". */
static void try_comment(const shape *rows, const char *line)
{
    text_table *table = rows->table;
    const char *text = bcg_table_comment(line), *start = text + strspn(text, " ");
    bcg_table_cell key = {start, start + strcspn(start, ":=")};
    if (*key.end) {
        text = key.end + strspn(key.end, ":= \t");
        if (bcg_cell_is(key, "unit|units") && !table->columns[0].unit) {
            bcg_table_take_units(table, text);
            for (int i = 1; table->cell_count == 1 && i < rows->width; i++) {
                free(table->columns[i].unit);
                table->columns[i].unit = bcg_strdup(table->columns[0].unit);
            }
        }
    } else if (*text == table->delimiter && *text != ' ') {
        text = line; /* "#" heads the first column */
    }
    if (table->labelled || !*text || split_labels(table, text) != rows->width)
        return;
    bool may_be_prose = table->delimiter == ' ' || rows->width == 1 || strchr(text + 1, ' ');
    if (*key.end ? bcg_cell_is(key, "labels|columns|fields") ||
                       (rows->width > 1 && bcg_cell_is(key, "format|channels|header"))
                 : !may_be_prose || (rows->width > 1 && names_a_signal(table)))
        take_labels(table, text, 0);
}

/* pandas heads unnamed columns 0, 1, 2 and so on, and people 1, 2, 3, which read like a row. It is
 * more likely a header over decimals, and surely one if it leaves room for an index. */
static bool check_first_row(text_table *table, const head_line *line, bcg_error *error)
{
    bcg_table_split(table, line->text);
    int first = table->cells[0].start == table->cells[0].end;
    double from = bcg_cell_number(table->cells[first]);
    bool counts = from == 0 || (from == 1 && (first || table->cell_count > 2));
    for (int i = first; counts && i < table->cell_count; i++)
        counts = bcg_cell_number(table->cells[i]) == from + i - first &&
                 table->cells[i].end - table->cells[i].start <= 1 + (i > 8) + (i > 98);
    if (!counts || line + 1 == table->head.items + table->head.count ||
        strcmp(line->text, line[1].text) == 0)
        return true;
    if (first)
        take_header(table, line, 0);
    else if (table->cell_count > 2 && strchr(line[1].text, '.'))
        return BCG_FAIL(error,
                        AT_LINE "this may be a row, or the numbers of the columns; give "
                                "--header none or --header %" PRId64,
                        line->number, line->number);
    else
        bcg_sink_warn(table->sink,
                      AT_LINE "this was taken as a row; if it numbers the columns, give "
                              "--header %" PRId64,
                      line->number, line->number);
    return true;
}

static bool find_named_header(const text_table *table, const head_line **named, bcg_error *error)
{
    const char *option = table->options->table.header;
    if (!option || bcg_word_is(option, "none|no|0"))
        return true;
    int64_t number = 0;
    bool is_first = bcg_word_is(option, "yes");
    if (!is_first && !bcg_text_integer(option, &number))
        return BCG_FAIL(error, "--header takes the number of a line, yes or none, not '%s'",
                        option);
    for (size_t i = 0; i < table->head.count && !*named; i++) {
        const head_line *line = &table->head.items[i];
        if (line->number == number || (is_first && !bcg_table_comment(line->text)))
            *named = line;
    }
    return *named || BCG_FAIL(error,
                              "--header %s names no line with text near the top; give --skip as "
                              "well if it is far down",
                              option);
}

bool bcg_table_find_header(text_table *table, bcg_error *error)
{
    const head_line *named = NULL, *lines = table->head.items;
    shape rows = {.table = table};
    if (!find_named_header(table, &named, error))
        return false;
    size_t top = named ? (size_t)(named - lines) + 1 : 0;
    if (!find_shape(&rows, top, error))
        return false;
    size_t first_row = find_first_row(&rows, top);
    if (first_row == table->head.count)
        return true;
    table->usual_width = rows.width;
    table->first_line = lines[first_row].number;
    if (named)
        take_header(table, named, 0);
    bool is_free = !table->options->table.header;
    if (is_free && !find_labels(&rows, first_row, error))
        return false;
    for (size_t i = first_row; is_free && i-- > 0;)
        if (bcg_table_comment(lines[i].text))
            try_comment(&rows, lines[i].text);
    if (is_free && !table->labelled && !check_first_row(table, &lines[first_row], error))
        return false;
    /* Without a header, faulty lines right above the first row are rows too. */
    for (size_t i = first_row;
         !table->labelled && i-- > 0 && is_mostly_values(read_content(&rows, i));)
        table->first_line = lines[i].number;
    int least = table->labelled || rows.widest < rows.width ? rows.width : rows.widest;
    table->width = table->width < least ? least : table->width;
    return true;
}
