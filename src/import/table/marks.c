/* The delimiter is the first of tab, semicolon, bar, comma and space that parts most of the later
 * lines of the head. The decimal mark is that of the first number that reads only one way, however
 * far down it is, and the same goes for the order of day and month. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/text.h"
#include "import/label.h"
#include "table.h"

enum {
    FIRST_CELLS = 8,
    /* A signal that passes several whole numbers has a fraction below a tenth in one row of ten. */
    ROWS_TO_MISS_NO_TENTH = 150,
    LEAST_WHOLE_NUMBERS = 4,
    LEAST_FRACTIONS = 12
};

#define DELIMITERS "\t;|, "
#define COMMA 3           /* its place among them */
#define NO_DELIMITER '\t' /* stands in where there is one column */

/* How many of the lines that look like data show each sign. */
typedef struct {
    int lines, stamps, parted[sizeof DELIMITERS];
    int lone_numbers; /* 1,5, which may also be two */
    int padded;       /* 1,05: no whole number begins with 0 */
    int round;        /* 1,50: no fraction ends with 0, unless all are as long */
    size_t shortest, longest;
    int fractions;      /* of several digits */
    uint64_t seen;      /* which of them, modulo 64 */
    double least, most; /* before the comma */
} votes;

static bool parts(const char *line, char delimiter)
{
    return bcg_cells_split(line, delimiter, NULL, 0) > 1;
}

static void vote(votes *tally, const char *whole_line)
{
    const char *line = bcg_cells_after_stamp(whole_line, NULL), *comma = strchr(line, ',');
    bcg_table_cell cells[FIRST_CELLS];
    size_t count = bcg_cells_split(line, ' ', cells, FIRST_CELLS), words = 0, numbers = 0;
    for (size_t i = 0; i < count && i < FIRST_CELLS; i++) {
        bcg_cell_kind kind = bcg_cell_guess(cells[i]).kind;
        words += kind != CELL_EMPTY;
        numbers += kind == CELL_NUMBER || kind == CELL_MISSING;
    }
    tally->lines++;
    tally->stamps += line != whole_line;
    /* A tab may pad another delimiter, and the commas of "1,5 2,5" part nothing. */
    tally->parted[0] += parts(line, '\t') && !strstr(line, ",\t") && !strstr(line, ";\t") &&
                        (words > 1 || *line == '\t');
    for (int i = 1; i <= COMMA; i++)
        tally->parted[i] +=
            parts(line, DELIMITERS[i]) && !(i == COMMA && words > 1 && numbers == words);
    tally->parted[COMMA + 1] += words > 1;
    if (words != 1 || numbers != 1 || (comma && (strchr(comma + 1, ',') || strchr(line, '.'))))
        return;
    tally->lone_numbers++;
    size_t digits = comma ? strspn(comma + 1, DIGITS) : 0;
    if (!digits)
        return;
    tally->fractions += digits > 1;
    tally->seen |= UINT64_C(1) << (strtoul(comma + 1, NULL, 10) % 64);
    tally->least = fmin(tally->least, strtod(line, NULL));
    tally->most = fmax(tally->most, strtod(line, NULL));
    tally->padded += digits > 1 && comma[1] == '0';
    tally->round += digits > 1 && comma[digits] == '0';
    tally->shortest = tally->shortest && tally->shortest < digits ? tally->shortest : digits;
    tally->longest = tally->longest > digits ? tally->longest : digits;
}

/* Whether a line is the label of one channel, as "ECG" and "Force (N)" are, and not a greeting. */
static bool is_one_label(const char *line)
{
    return !parts(line, ',') &&
           (parts(line, '\t') || (strpbrk(line, "([") && strchr(")]", line[strlen(line) - 1])) ||
            (!parts(line, ' ') && bcg_name_kind(line)));
}

/* Rows such as 335,95 are one number or two. An option tells which; or else their digits and the
 * line above them, if those do not disagree. */
static bool settle_lone_comma(text_table *table, const votes *tally, bcg_error *error)
{
    const bcg_table_options *options = table->options;
    const char *above = NULL;
    const head_line *row = table->head.items;
    for (; row + 1 < table->head.items + table->head.count; row++) {
        const char *text = bcg_cells_after_stamp(row->text, NULL);
        if (bcg_cell_guess(bcg_cell_of(text)).kind == CELL_NUMBER)
            break;
        if (!bcg_table_comment(text) && row->stated_hz == 0)
            above = text;
    }
    bool is_one = tally->padded || (above && is_one_label(above));
    bool lacks_tenths = !tally->padded && tally->fractions >= ROWS_TO_MISS_NO_TENTH &&
                        tally->most - tally->least >= LEAST_WHOLE_NUMBERS &&
                        __builtin_popcountll(tally->seen) >= LEAST_FRACTIONS;
    bool is_two = lacks_tenths || (tally->round && tally->shortest < tally->longest) ||
                  (above && parts(above, ',') && !strpbrk(above, ".!:"));
    if (options->decimal) {
        is_two = !bcg_word_is(options->decimal, ",|comma");
    } else if (!is_one && !is_two && (tally->stamps || options->time_unit)) {
        is_two = true; /* a sketch prints no decimal commas, and a time needs a channel */
    } else if (is_one == is_two) {
        return BCG_FAIL(error,
                        AT_LINE "the rows may each be one number or two, as in '%.40s'; give "
                                "--decimal comma for one, or --delimiter comma for two",
                        row->number, row->text);
    }
    table->delimiter = is_two ? ',' : NO_DELIMITER;
    if (!is_two)
        table->decimal = ',';
    return true;
}

static bool take_delimiter_option(text_table *table, const char *option, bcg_error *error)
{
    static const char *const names[] = {"tab|\\t", "semicolon", "bar", "comma", "space|spaces"};
    table->delimiter =
        (char)(strlen(option) == 1 && !strchr("\".+-" DIGITS, *option) ? *option : 0);
    for (size_t i = 0; i < BCG_COUNT(names); i++)
        if (bcg_word_is(option, names[i]))
            table->delimiter = DELIMITERS[i];
    return table->delimiter ||
           BCG_FAIL(error,
                    "--delimiter takes comma, semicolon, tab, space or one character, not '%s'",
                    option);
}

bool bcg_table_find_delimiter(text_table *table, bcg_error *error)
{
    if (table->options->delimiter)
        return take_delimiter_option(table, table->options->delimiter, error);
    const char *first = table->head.count ? table->head.items[0].text : "";
    first += *first == '"';
    if (strncmp(first, "sep=", 4) == 0)
        table->delimiter = first[4];
    if (table->delimiter)
        return true;
    votes tally = {.least = INFINITY, .most = -INFINITY};
    for (size_t i = table->head.count / 2; i < table->head.count; i++) {
        const head_line *line = &table->head.items[i];
        if (!line->comment && strpbrk(bcg_cells_after_stamp(line->text, NULL), DIGITS))
            vote(&tally, line->text);
    }
    int chosen = 0;
    while (DELIMITERS[chosen] && tally.parted[chosen] <= tally.lines / 2)
        chosen++;
    if (chosen >= COMMA && tally.parted[COMMA] > tally.lines / 20 &&
        tally.lone_numbers >= tally.lines - tally.lines / 10)
        return settle_lone_comma(table, &tally, error);
    table->delimiter = (char)(DELIMITERS[chosen] ? DELIMITERS[chosen] : NO_DELIMITER);
    return true;
}

/* What reads in two ways so far. */
typedef struct {
    char number[48]; /* the first such as 1,234 */
    int64_t line;
    int column;
    bool has_hundreds[TABLE_MOST_COLUMNS]; /* the column has the likes of 987 */
    bcg_cell_value date;
} ambiguities;

/* A recording runs into the next day, and not into the same day of the next month. */
static void weigh_date(text_table *table, const bcg_cell_value *date, ambiguities *found)
{
    double shift_s = date->month_first_s - found->date.month_first_s;
    double step_s = (double)(date->precise - found->date.precise);
    if (date->shows || (found->date.dated && shift_s != 0)) {
        table->month_first =
            date->shows ? date->shows == DATE_MONTH_FIRST : fabs(step_s + shift_s) < fabs(step_s);
        table->date_order_known = true;
    } else if (date->month_first_s != 0) {
        found->date = *date;
    }
}

static void weigh_cell(text_table *table, int column, ambiguities *found)
{
    bcg_table_cell cell = table->cells[column];
    size_t size = (size_t)(cell.end - cell.start);
    if (strspn(cell.start, "-" DIGITS) >= size && size < sizeof "1-1-24") {
        found->has_hundreds[column] |= size == 3 && *cell.start > '0';
        return;
    }
    bcg_cell_value point, comma;
    bcg_cell_read(cell, '.', &point);
    bcg_cell_read(cell, ',', &comma);
    bool as_point = point.kind == CELL_NUMBER, as_comma = comma.kind == CELL_NUMBER;
    if (point.dated && !table->date_order_known) {
        weigh_date(table, &point, found);
    } else if (as_point != as_comma) {
        if (!table->decimal)
            table->decimal = as_point ? '.' : ',';
        table->has_thousands |= as_point ? point.grouped : comma.grouped;
    } else if (as_point && point.number != comma.number && !found->line) {
        snprintf(found->number, sizeof found->number, "%.*s", CELL_SHOWN(cell));
        found->line = table->line.number;
        found->column = column;
    }
}

static bool take_notation_options(text_table *table, bcg_error *error)
{
    const char *decimal = table->options->decimal, *order = table->options->date_order;
    if (decimal) {
        table->decimal = bcg_word_is(decimal, ",|comma") ? ',' : '.';
        table->has_thousands = true;
    }
    table->date_order_known = order != NULL;
    table->month_first = order && bcg_word_is(order, "mdy");
    if (order && !bcg_word_is(order, "dmy|mdy"))
        return BCG_FAIL(error, "--date-order takes dmy or mdy, not '%s'", order);
    return !decimal || bcg_word_is(decimal, ",|comma|.|point|dot|period") ||
           BCG_FAIL(error, "--decimal takes point or comma, not '%s'", decimal);
}

bool bcg_table_find_notation(text_table *table, bcg_error *error)
{
    if (!take_notation_options(table, error))
        return false;
    ambiguities found = {0};
    bcg_table_rewind(table, 0, 0);
    for (int64_t rows = 0;; rows++) {
        /* Between commas, a decimal comma would have been quoted from the start. */
        bool knows_decimal = table->decimal || (table->delimiter == ',' && !found.line);
        if (rows >= TABLE_HEAD_LINES && knows_decimal &&
            (table->date_order_known || !found.date.dated))
            break;
        if (!bcg_table_next_line(table, error))
            return false;
        if (!table->line.text)
            break;
        bcg_table_split(table, table->line.text);
        for (int i = 0; i < table->cell_count && i < table->width; i++)
            weigh_cell(table, i, &found);
    }
    if (table->decimal)
        return true;
    table->decimal = '.';
    /* A point is the usual decimal mark, unless semicolons or whole hundreds speak against it. */
    bool suspect =
        table->delimiter == ';' || (table->delimiter != ',' && found.has_hundreds[found.column]);
    if (!found.line || (strchr(found.number, '.') && !suspect))
        return true;
    return BCG_FAIL(error,
                    AT_LINE "'%s' may have decimals or thousands, and no number in the file tells "
                            "which; give --decimal comma or --decimal point",
                    found.line, found.number);
}
