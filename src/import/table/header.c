/* Where the rows start, and what stands above them.
 *
 * 1. The later half of the head shows the table's width, and which columns hold values.
 * 2. The rows have begun at a line of that width with no text in those columns, if the next line
 *    is mostly values too.
 * 3. The header is the nearest line above with a label for each column. Under it may be a row of
 *    units and a remark, and every other line under it is a row, however faulty.
 * 4. Failing that, it is the nearest comment with a label for each column.
 * 5. A first row that counts 0, 1, 2 may be a header too, so the user is told or asked. */
#include <math.h>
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

#define BRACKETS "()[]''"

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

static void find_shape(shape *rows, size_t top)
{
    text_table *table = rows->table;
    int widths[TABLE_MOST_COLUMNS + 1] = {0};
    for (size_t i = (top + table->head.count) / 2; i < table->head.count; i++) {
        const head_line *line = &table->head.items[i];
        if (line->comment)
            continue;
        bcg_table_split(table, line->text);
        int width = 0;
        for (int k = 0; k < table->cell_count; k++) {
            bcg_cell_kind kind = bcg_cell_guess(table->cells[k]).kind;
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
}

static content read_content(const shape *rows, size_t index)
{
    text_table *table = rows->table;
    const head_line *line = &table->head.items[index];
    if (line->comment || line->stated_hz > 0)
        return (content){0};
    content found = {.cells = (int)bcg_table_split(table, line->text)};
    for (int i = 0; i < table->cell_count; i++) {
        bcg_table_cell cell = table->cells[i];
        bcg_cell_kind kind = rows->text_lead[i] > 0 ? CELL_EMPTY : bcg_cell_guess(cell).kind;
        found.values += kind != CELL_TEXT && kind != CELL_EMPTY && !bcg_cell_is(cell, "-");
        found.fractions += kind == CELL_NUMBER && bcg_cell_has(cell, ".,");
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
        while (next < table->head.count && table->head.items[next].comment)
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

static bool is_units(text_table *table, const char *text)
{
    bcg_table_split(table, text);
    int lead = 0;
    for (int i = 0; i < table->cell_count; i++) {
        bcg_table_cell cell = table->cells[i];
        bool is_unit = bcg_cell_is(bcg_cell_inner(cell, BRACKETS), known_units) ||
                       bcg_cell_inner(cell, "()[]").start != cell.start;
        lead += cell.start == cell.end ? 0 : is_unit ? 1 : -1;
        if (!isnan(bcg_cell_number(cell)) && !bcg_cell_is(cell, "1"))
            return false;
    }
    /* Between spaces, "ECG (mV)" is half units too. */
    return table->cell_count && lead >= (table->delimiter == ' ');
}

/* A lone unit is that of the first `sharing` columns. */
static void take_units(text_table *table, const char *line, int sharing)
{
    bcg_table_split(table, line);
    for (int i = 0; i < (table->cell_count == 1 ? sharing : table->cell_count); i++) {
        bcg_table_cell cell = bcg_cell_inner(table->cells[i % table->cell_count], BRACKETS);
        free(table->columns[i].unit);
        table->columns[i].unit = bcg_cell_is(cell, "|-") ? NULL : bcg_cell_text(cell);
    }
}

void bcg_table_take_labels(text_table *table, const char *line, int first_column)
{
    table->width = first_column + split_labels(table, line);
    for (int i = 0; i < table->width; i++) {
        free(table->columns[i].label);
        table->columns[i].label =
            i < first_column ? bcg_strdup("") : bcg_cell_text(table->cells[i - first_column]);
    }
    table->header = line;
    table->labelled = true;
}

/* R's write.table numbers the rows from 1, and gives that column no label. */
static bool has_row_names(text_table *table, size_t first_row)
{
    size_t count = 0;
    while (count < 3 && first_row + count < table->head.count &&
           bcg_table_split(table, table->head.items[first_row + count].text) &&
           bcg_cell_number(table->cells[0]) == (double)count + 1)
        count++;
    return count == 3;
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

static bool is_passed_over(const head_line *line)
{
    return line->comment || line->stated_hz > 0 || !line->text[strspn(line->text, "-=_*+|,; \t")] ||
           strncmp(line->text + (*line->text == '"'), "sep=", 4) == 0;
}

static void take_header(text_table *table, const head_line *line, int first_column)
{
    bcg_table_take_labels(table, line->comment ? line->comment : line->text, first_column);
    bool has_units = line + 1 < table->head.items + table->head.count &&
                     line[1].number < table->first_line && !is_passed_over(line + 1) &&
                     is_units(table, line[1].text);
    if (has_units)
        take_units(table, line[1].text, 1);
    table->first_line = line[has_units].number + 1;
}

/* Rule 3. Labels may be whole numbers, as in "Time,1,2", if no better header stands above. */
static bool find_labels(const shape *rows, size_t first_row, bcg_error *error)
{
    text_table *table = rows->table;
    const head_line *numbered = NULL, *misfit = NULL;
    for (size_t i = first_row, remarks = 0; i-- > 0 && remarks <= MOST_REMARKS;) {
        const head_line *line = &table->head.items[i];
        if (is_passed_over(line))
            continue;
        content found = read_content(rows, i);
        if (is_mostly_values(found)) {
            if (found.strays && !found.fractions && found.cells >= rows->width && !numbered &&
                !remarks && !bcg_cell_has(table->cells[0], DIGITS))
                numbered = line;
            continue;
        }
        int count = split_labels(table, line->text);
        bool is_fit = fits(rows, line->text);
        if (is_fit && i && is_units(table, line->text) && !is_passed_over(line - 1) &&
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
static void try_comment(const shape *rows, const head_line *line)
{
    text_table *table = rows->table;
    const char *text = line->comment;
    bcg_table_cell key = bcg_cell_until(text + strspn(text, " "), ":=");
    if (*key.end) {
        text = key.end + strspn(key.end, ":= \t");
        if (bcg_cell_is(key, "unit|units") && !table->columns[0].unit)
            take_units(table, text, rows->width);
    } else if (*text == table->delimiter && *text != ' ') {
        text = line->text; /* "#" heads the first column */
    }
    if (table->labelled || !*text || split_labels(table, text) != rows->width)
        return;
    bool may_be_prose = table->delimiter == ' ' || rows->width == 1 || strchr(text + 1, ' ');
    if (*key.end ? bcg_cell_is(key, "labels|columns|fields") ||
                       (rows->width > 1 && bcg_cell_is(key, "format|channels|header"))
                 : !may_be_prose || (rows->width > 1 && names_a_signal(table)))
        bcg_table_take_labels(table, text, 0);
}

/* Rule 5. pandas heads unnamed columns 0, 1, 2 and so on, and people 1, 2, 3, which read like a
 * row. It is more likely a header over decimals, and surely one if it leaves room for an index. */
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

/* NULL if --header is not given, is none, or names no line. */
static const head_line *find_named_header(const text_table *table, const char *option)
{
    int64_t number = 0;
    for (size_t i = 0; option && i < table->head.count; i++) {
        const head_line *line = &table->head.items[i];
        if (bcg_text_integer(option, &number) ? line->number == number
                                              : bcg_word_is(option, "yes") && !line->comment)
            return line;
    }
    return NULL;
}

bool bcg_table_find_header(text_table *table, bcg_error *error)
{
    const char *option = table->options->header;
    const head_line *named = find_named_header(table, option), *lines = table->head.items;
    shape rows = {.table = table};
    if (option && !named && !bcg_word_is(option, "none|no|0"))
        return BCG_FAIL(error,
                        "--header takes yes, none or the number of a line with text near the top, "
                        "not '%s'; give --skip as well if the line is far down",
                        option);
    size_t top = named ? (size_t)(named - lines) + 1 : 0;
    find_shape(&rows, top);
    size_t first_row = find_first_row(&rows, top);
    if (first_row == table->head.count)
        return true;
    table->usual_width = rows.width;
    table->first_line = lines[first_row].number;
    if (named)
        take_header(table, named, 0);
    if (!option && !find_labels(&rows, first_row, error))
        return false;
    for (size_t i = first_row; !option && i-- > 0;)
        if (lines[i].comment)
            try_comment(&rows, &lines[i]);
    if (!option && !table->labelled && !check_first_row(table, &lines[first_row], error))
        return false;
    /* Without a header, faulty lines right above the first row are rows too. */
    for (size_t i = first_row;
         !table->labelled && i-- > 0 && is_mostly_values(read_content(&rows, i));)
        table->first_line = lines[i].number;
    int least = table->labelled || rows.widest < rows.width ? rows.width : rows.widest;
    table->width = table->width < least ? least : table->width;
    return true;
}
