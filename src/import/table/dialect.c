/* Finds the delimiter from the first lines, and the decimal mark from the first number that reads
 * only one way, however far down it is. */
#include <string.h>

#include "bcg/base/text.h"
#include "table.h"

enum {
    HEAD_LINES = 1000,
    HEAD_BYTES = 1 << 20,
    LINES_TO_SETTLE = 1000,
    FIRST_CELLS = 8
};

/* Stands in where there is only one column. */
#define ANY_DELIMITER '\t'

bool bcg_table_read_head(bcg_text_table *table, bcg_error *error)
{
    const char *option = table->options->table.skip;
    int64_t skip = 0;
    if (option && (!bcg_text_integer(option, &skip) || skip < 0))
        return BCG_FAIL(error, "--skip takes a number of lines, not '%s'", option);
    for (size_t bytes = 0; table->head.count < HEAD_LINES && bytes < HEAD_BYTES;) {
        bcg_table_line line;
        if (!bcg_lines_next(table->lines, &line, error))
            return false;
        if (!line.text)
            break;
        if (line.number <= skip || !line.text[strspn(line.text, " \t,;")])
            continue;
        bytes += strlen(line.text);
        BCG_PUSH(table->head, (bcg_head_line){bcg_strdup(line.text), line.number});
        table->is_labview |= strncmp(line.text, "LabVIEW Measurement", 19) == 0;
    }
    return true;
}

/* How many of the lines that look like data show each sign. */
typedef struct {
    int lines, tabs, semicolons, bars, commas, spaces;
    int spaced_numbers; /* 1,5 2,5 */
    int lone_numbers;   /* 1,5 */
} votes;

static bool parts(const char *line, char delimiter)
{
    return bcg_cells_split(line, delimiter, NULL, 0) > 1;
}

static void vote(votes *tally, const char *whole_line)
{
    const char *line = bcg_cells_after_stamp(whole_line);
    bool may_have_decimal_comma = line == whole_line; /* an Arduino prints points */
    bcg_table_cell cells[FIRST_CELLS];
    size_t count = bcg_cells_split(line, ' ', cells, FIRST_CELLS);
    size_t words = 0;
    size_t numbers = 0;
    for (size_t i = 0; i < count && i < FIRST_CELLS; i++) {
        bcg_cell_kind kind = bcg_cell_guess(cells[i]);
        words += kind != CELL_EMPTY;
        numbers += kind == CELL_NUMBER || kind == CELL_MISSING;
    }
    const char *comma = strchr(line, ',');
    tally->lines++;
    tally->tabs += parts(line, '\t') && !strstr(line, ",\t") && !strstr(line, ";\t") &&
                   (words > 1 || *line == '\t');
    tally->semicolons += parts(line, ';');
    tally->bars += parts(line, '|');
    tally->commas += parts(line, ',');
    tally->spaces += words > 1;
    tally->spaced_numbers += words > 1 && numbers == words;
    tally->lone_numbers += may_have_decimal_comma && words == 1 && numbers == 1 &&
                           (!comma || (!strchr(comma + 1, ',') && !strchr(line, '.')));
}

/* Rows such as 12,5 are one number or two. Only a header or an option tells which. */
static bool settle_lone_comma(bcg_text_table *table, bcg_error *error)
{
    const char *decimal = table->options->table.decimal;
    const char *header = NULL;
    const bcg_head_line *row = NULL;
    for (size_t i = 0; i < table->head.count && !row; i++) {
        const char *text = table->head.items[i].text;
        bcg_table_cell cell;
        bcg_cells_split(text, ',', &cell, 1);
        if (bcg_cell_guess(cell) == CELL_NUMBER)
            row = &table->head.items[i];
        else if (!bcg_table_comment(text))
            header = text;
    }
    if (!decimal && !header && row)
        return BCG_FAIL(error,
                        AT_LINE "the rows may each be one number or two, as in '%.40s'; give "
                                "--decimal comma for one, or --delimiter comma for two",
                        row->number, row->text);
    bool is_two = decimal ? !bcg_word_is(decimal, ",|comma") : header && parts(header, ',');
    table->delimiter = is_two ? ',' : ANY_DELIMITER;
    return true;
}

static bool take_delimiter_option(bcg_text_table *table, const char *option, bcg_error *error)
{
    static const struct {
        const char *names;
        char delimiter;
    } known[] = {{"comma", ','}, {"semicolon", ';'}, {"tab|\\t", '\t'}, {"space|spaces", ' '}};
    for (size_t i = 0; i < BCG_COUNT(known); i++)
        if (bcg_word_is(option, known[i].names))
            table->delimiter = known[i].delimiter;
    if (strlen(option) == 1 && !strchr("\"0123456789.+-", *option))
        table->delimiter = *option;
    return table->delimiter ||
           BCG_FAIL(error,
                    "--delimiter takes comma, semicolon, tab, space or one character, not '%s'",
                    option);
}

bool bcg_table_find_delimiter(bcg_text_table *table, bcg_error *error)
{
    if (table->options->table.delimiter)
        return take_delimiter_option(table, table->options->table.delimiter, error);
    const char *first = table->head.count ? table->head.items[0].text : "";
    first += *first == '"';
    if (strncmp(first, "sep=", 4) == 0 && first[4])
        table->delimiter = first[4];
    else if (table->is_labview)
        table->delimiter =
            table->head.count > 1 && strchr(table->head.items[1].text, ',') ? ',' : '\t';
    if (table->delimiter)
        return true;

    votes tally = {0};
    for (size_t i = table->head.count / 2; i < table->head.count; i++) {
        const char *text = table->head.items[i].text;
        if (!bcg_table_comment(text) && strpbrk(bcg_cells_after_stamp(text), "0123456789"))
            vote(&tally, text);
    }
    int half = tally.lines / 2;
    if (tally.tabs > half)
        table->delimiter = '\t';
    else if (tally.semicolons > half)
        table->delimiter = ';';
    else if (tally.bars > half)
        table->delimiter = '|';
    else if (tally.commas && tally.lone_numbers >= tally.lines - tally.lines / 10)
        return settle_lone_comma(table, error);
    else if (tally.commas > half && tally.spaced_numbers <= half)
        table->delimiter = ',';
    else
        table->delimiter = tally.spaces > half ? ' ' : ANY_DELIMITER;
    return true;
}

/* The first number that can be read both ways, such as 1,234. */
typedef struct {
    char text[48];
    int64_t line;
    int column;
    bool has_hundreds[TABLE_MOST_COLUMNS]; /* the column has the likes of 987 */
} ambiguity;

static void weigh_cell(bcg_text_table *table, int column, ambiguity *found)
{
    bcg_table_cell cell = table->cells[column];
    size_t size = (size_t)(cell.end - cell.start);
    if (!memchr(cell.start, '.', size) && !memchr(cell.start, ',', size)) {
        found->has_hundreds[column] |= size == 3 && *cell.start >= '1' && *cell.start <= '9';
        return;
    }
    bcg_cell_value point;
    bcg_cell_value comma;
    bcg_cell_read(cell, '.', &point);
    bcg_cell_read(cell, ',', &comma);
    bool as_point = point.kind == CELL_NUMBER;
    bool as_comma = comma.kind == CELL_NUMBER;
    if (as_point != as_comma) {
        if (!table->decimal)
            table->decimal = as_point ? '.' : ',';
        table->has_thousands |= as_point ? point.grouped : comma.grouped;
    } else if (as_point && !found->line) {
        snprintf(found->text, sizeof found->text, "%.*s", CELL_SHOWN(cell));
        found->line = table->line.number;
        found->column = column;
    }
}

bool bcg_table_find_decimal(bcg_text_table *table, bcg_error *error)
{
    const char *option = table->options->table.decimal;
    if (option) {
        table->decimal = bcg_word_is(option, ",|comma") ? ',' : '.';
        table->has_thousands = true;
        return bcg_word_is(option, ",|comma|.|point|dot|period") ||
               BCG_FAIL(error, "--decimal takes point or comma, not '%s'", option);
    }
    ambiguity found = {0};
    for (int64_t rows = 0; !table->decimal || rows < LINES_TO_SETTLE; rows++) {
        if (!bcg_table_next_row(table, error))
            return false;
        if (!table->line.text)
            break;
        for (int i = 0; i < table->cell_count; i++)
            weigh_cell(table, i, &found);
    }
    if (table->decimal)
        return true;
    table->decimal = '.';
    /* A point is the usual decimal mark, unless semicolons or whole hundreds speak against it. */
    bool suspect =
        table->delimiter == ';' || (table->delimiter != ',' && found.has_hundreds[found.column]);
    if (!found.line || (strchr(found.text, '.') && !suspect))
        return true;
    return BCG_FAIL(error,
                    AT_LINE "'%s' may have decimals or thousands, and no number in the file tells "
                            "which; give --decimal comma or --decimal point",
                    found.line, found.text);
}
