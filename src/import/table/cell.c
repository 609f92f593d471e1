#include "cell.h"

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

#include "bcg/base/memory.h"
#include "bcg/base/text.h"

enum {
    MOST_NUMBER_BYTES = 400,
    MOST_DIGITS = 19,     /* that 64 bits hold */
    MOST_EXACT_POWER = 22 /* of ten in a double */
};

#define STAMP_END " -> "
#define NO_BREAK_SPACE "\xc2\xa0"

static const char missing_words[] =
    "nan|-nan|+nan|na|n/a|#n/a|<na>|null|\\n|none|nil|missing|-|--|.|?|inf|-inf|+inf|infinity|"
    "-infinity|#div/0!|#value!|#num!|#ref!|#null!|#name?|#nv|#n/b|#n/"
    "d|#puuttuu!|#saknas!|#wert!|#arvo!|#jako/0!|nan(ind)|-nan(ind)|\xe2\x80\x93|\xe2\x80\x94";

static const double powers_of_ten[MOST_EXACT_POWER + 1] = {
    1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
    1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

static bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* Moves past `text` if the cell starts with it. */
static bool take(bcg_table_cell *cell, const char *text)
{
    const char *at = cell->start;
    for (; *text; at++, text++)
        if (at == cell->end || *at != *text)
            return false;
    cell->start = at;
    return true;
}

static bcg_table_cell trim(bcg_table_cell cell)
{
    while (take(&cell, " ") || take(&cell, "\t") || take(&cell, NO_BREAK_SPACE))
        ;
    for (;;) {
        if (cell.end > cell.start && is_blank(cell.end[-1]))
            cell.end--;
        else if (cell.end - cell.start >= 2 && memcmp(cell.end - 2, NO_BREAK_SPACE, 2) == 0)
            cell.end -= 2;
        else
            return cell;
    }
}

static bool ends_cell(char c, char delimiter)
{
    return !c || c == delimiter || (delimiter == ' ' && c == '\t');
}

/* Takes a cell that is quoted as a whole, and returns where it ends; NULL for any other. */
static const char *take_quoted(const char *quote, char delimiter, bcg_table_cell *cell)
{
    const char *closing = strchr(quote + 1, *quote);
    while (closing && closing[1] == *quote)
        closing = strchr(closing + 2, *quote);
    if (!closing)
        return NULL;
    const char *after = closing + 1;
    while (is_blank(*after) && !ends_cell(*after, delimiter))
        after++;
    *cell = (bcg_table_cell){quote + 1, closing};
    return ends_cell(*after, delimiter) ? after : NULL;
}

const char *bcg_cells_after_stamp(const char *line)
{
    static const char stamp[] = "00:00:00.000" STAMP_END;
    return bcg_text_starts_like(line, stamp) ? line + strlen(stamp) : line;
}

size_t bcg_cells_split(const char *line, char delimiter, bcg_table_cell *cells, size_t most)
{
    const char *rest = bcg_cells_after_stamp(line);
    size_t count = rest != line;
    if (count && most)
        cells[0] = (bcg_table_cell){line, rest - strlen(STAMP_END)};
    for (const char *at = rest;; at++) {
        while (is_blank(*at) && (delimiter == ' ' || *at != delimiter))
            at++;
        bcg_table_cell cell;
        const char *after = *at == '"' ? take_quoted(at, delimiter, &cell) : NULL;
        if (after) {
            at = after;
        } else {
            cell.start = at;
            while (!ends_cell(*at, delimiter))
                at++;
            cell.end = at;
        }
        if (count < most)
            cells[count] = trim(cell);
        count++;
        if (!*at)
            return count;
    }
}

/* The digits of a number, without its marks. */
typedef struct {
    char text[MOST_NUMBER_BYTES + 16];
    int count;
    uint64_t leading; /* the first MOST_DIGITS */
} digits;

static int take_digits(bcg_table_cell *cell, digits *into)
{
    int before = into->count;
    for (; cell->start < cell->end && is_digit(*cell->start); cell->start++) {
        if (into->count < MOST_DIGITS)
            into->leading = into->leading * 10 + (uint64_t)(*cell->start - '0');
        into->text[into->count++] = *cell->start;
    }
    return into->count - before;
}

/* A whole number of one to four digits, or else -1. */
static int take_small(bcg_table_cell *cell)
{
    int number = 0;
    int count = 0;
    for (; count < 4 && cell->start < cell->end && is_digit(*cell->start); count++)
        number = number * 10 + (*cell->start++ - '0');
    return count ? number : -1;
}

static bool take_minus(bcg_table_cell *cell)
{
    return !take(cell, "+") && (take(cell, "-") || take(cell, "\xe2\x88\x92"));
}

static bool take_thousands(bcg_table_cell *cell, char decimal, digits *into, bcg_cell_value *value)
{
    for (;;) {
        if (take(cell, decimal == '.' ? "," : "."))
            value->grouped = true;
        else if (!take(cell, " ") && !take(cell, "'") && !take(cell, NO_BREAK_SPACE) &&
                 !take(cell, "\xe2\x80\xaf") && !take(cell, "\xe2\x80\x99"))
            return true;
        if (take_digits(cell, into) != 3)
            return false;
    }
}

/* One division or product of two exact doubles is correctly rounded; the rest needs strtod. */
static void convert(digits *from, int power, bcg_cell_value *value)
{
    if (from->count <= MOST_DIGITS && from->leading < UINT64_C(1) << 53 &&
        abs(power) <= MOST_EXACT_POWER) {
        double whole = (double)from->leading;
        double factor = powers_of_ten[abs(power)];
        value->number = power < 0 ? whole / factor : whole * factor;
        value->precise = power < 0 ? (long double)whole / factor : (long double)whole * factor;
        return;
    }
    snprintf(from->text + from->count, sizeof from->text - (size_t)from->count, "e%d", power);
    value->number = strtod(from->text, NULL);
    value->precise = strtold(from->text, NULL);
}

static bool read_number(bcg_table_cell cell, char decimal, bcg_cell_value *value)
{
    digits all;
    all.count = 0;
    all.leading = 0;
    bool negative = take_minus(&cell);
    int whole = take_digits(&cell, &all);
    if (whole >= 1 && whole <= 3 && all.text[0] != '0' &&
        !take_thousands(&cell, decimal, &all, value))
        return false;
    if (take(&cell, decimal == '.' ? "." : ",")) {
        value->decimals = take_digits(&cell, &all);
        if (!value->decimals && decimal == ',')
            return false;
    }
    if (take(&cell, "e") || take(&cell, "E")) {
        bool down = take_minus(&cell);
        int exponent = take_small(&cell);
        if (exponent < 0)
            return false;
        value->decimals += down ? exponent : -exponent;
    }
    if (!all.count || cell.start != cell.end)
        return false;
    value->digits = all.count;
    for (int i = 0; i < all.count && all.text[i] == '0'; i++)
        value->digits--;
    convert(&all, -value->decimals, value);
    if (negative && value->number != 0) {
        value->number = -value->number;
        value->precise = -value->precise;
    }
    return isfinite(value->number);
}

/* From 1; 0 if there is none. */
static int take_month_name(bcg_table_cell *cell)
{
    static const char *const names[] = {"Jan", "Feb", "Mar", "Apr", "May", "Jun",
                                        "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"};
    for (size_t i = 0; i < BCG_COUNT(names); i++)
        if (take(cell, names[i]))
            return (int)i + 1;
    return 0;
}

/* The start of a duration as pandas writes it: "0 days 00:00:00.004". */
static void take_days(bcg_table_cell *cell, bcg_cell_value *value)
{
    bcg_table_cell rest = *cell;
    int days = take_small(&rest);
    if (days >= 0 && take(&rest, " days ")) {
        *cell = rest;
        value->precise += days * 86400;
    }
}

/* 2024-04-03, 3.4.2024 or 03-Apr-2024. Nobody can tell which day 3/4/2024 is, so only its time is
 * used. */
static void take_date(bcg_table_cell *cell, bcg_cell_value *value)
{
    bcg_table_cell rest = *cell;
    int first = take_small(&rest);
    bool dotted = take(&rest, ".");
    if (first < 0 || !(dotted || take(&rest, "-") || take(&rest, "/")))
        return;
    int named_month = take_month_name(&rest);
    int month = named_month ? named_month : take_small(&rest);
    if (!take(&rest, ".") && !take(&rest, "-") && !take(&rest, "/"))
        return;
    int last = take_small(&rest);
    if (month < 0 || last < 0 || !(take(&rest, "T") || take(&rest, " ")))
        return;
    *cell = trim(rest);
    bool year_first = first > 31;
    value->dated = year_first || ((dotted || named_month) && last > 99);
    struct tm date = {.tm_year = (year_first ? first : last) - 1900,
                      .tm_mon = month - 1,
                      .tm_mday = year_first ? last : first};
    if (value->dated)
        value->precise = timegm(&date);
}

static bool take_zone(bcg_table_cell *cell, bcg_cell_value *value)
{
    value->zoned = take(cell, "Z") || take(cell, "UTC");
    bool west = take(cell, "-");
    if (!west && !take(cell, "+"))
        return true;
    const char *start = cell->start;
    int hours = take_small(cell);
    int minutes = 0;
    if (cell->start - start == 4) {
        minutes = hours % 100;
        hours /= 100;
    } else if (take(cell, ":")) {
        minutes = take_small(cell);
    }
    value->precise += (west ? 60 : -60) * (hours * 60 + minutes);
    value->zoned = true;
    return hours >= 0 && minutes >= 0;
}

/* [date] H:MM:SS[.fff] [AM|PM] [zone], or MM:SS.fff. */
static bool read_clock(bcg_table_cell cell, bcg_cell_value *value)
{
    if (cell.end[-1] == '\'' && cell.end - cell.start > 2 && take(&cell, "'"))
        cell.end--;
    take_date(&cell, value);
    take_days(&cell, value);
    int parts[3] = {0};
    int count = 0;
    do {
        parts[0] = parts[1];
        parts[1] = parts[2];
        parts[2] = take_small(&cell);
        if (parts[2] < 0 || (count && parts[2] > 60))
            return false;
    } while (++count < 3 && take(&cell, ":"));
    digits fraction = {0};
    if (take(&cell, ".") || take(&cell, ",")) {
        value->decimals = take_digits(&cell, &fraction);
        if (!value->decimals || value->decimals > MOST_DIGITS)
            return false;
    }
    take(&cell, " ");
    if (take(&cell, "AM"))
        parts[0] %= 12;
    else if (take(&cell, "PM"))
        parts[0] = parts[0] % 12 + 12;
    value->precise += parts[0] * 3600 + parts[1] * 60 + parts[2];
    value->precise += (long double)fraction.leading / powers_of_ten[value->decimals];
    return (count == 3 || (count == 2 && value->decimals)) && take_zone(&cell, value) &&
           cell.start == cell.end;
}

/* A duration as MATLAB writes it: "0.004 sec". */
static bool read_seconds(bcg_table_cell cell, char decimal, bcg_cell_value *value)
{
    static const char unit[] = " sec";
    ptrdiff_t size = cell.end - cell.start - (ptrdiff_t)strlen(unit);
    *value = (bcg_cell_value){.kind = CELL_CLOCK};
    return size > 0 && memcmp(cell.start + size, unit, strlen(unit)) == 0 &&
           read_number((bcg_table_cell){cell.start, cell.start + size}, decimal, value);
}

void bcg_cell_read(bcg_table_cell cell, char decimal, bcg_cell_value *value)
{
    *value = (bcg_cell_value){.kind = CELL_NUMBER};
    ptrdiff_t size = cell.end - cell.start;
    bool fits = size > 0 && size <= MOST_NUMBER_BYTES;
    if (fits && read_number(cell, decimal, value))
        return;
    *value = (bcg_cell_value){.kind = size ? CELL_CLOCK : CELL_EMPTY};
    if (size && !(fits && (read_clock(cell, value) || read_seconds(cell, decimal, value))))
        *value =
            (bcg_cell_value){.kind = bcg_cell_is(cell, missing_words) ? CELL_MISSING : CELL_TEXT};
}

bcg_cell_kind bcg_cell_guess(bcg_table_cell cell)
{
    bcg_cell_value value;
    bcg_cell_read(cell, '.', &value);
    if (value.kind == CELL_TEXT)
        bcg_cell_read(cell, ',', &value);
    return value.kind;
}

char *bcg_cell_text(bcg_table_cell cell)
{
    if (cell.end - cell.start >= 2 && *cell.start == '\'') {
        if (strchr("=+-@\t ", cell.start[1]))
            cell.start++;
        else if (cell.end[-1] == '\'')
            cell = (bcg_table_cell){cell.start + 1, cell.end - 1};
    }
    char *text = bcg_alloc((size_t)(cell.end - cell.start) + 1, 1);
    for (char *to = text; cell.start < cell.end; to++) {
        *to = *cell.start++;
        if (*to == '"')
            take(&cell, "\"");
    }
    return text;
}

bool bcg_cell_is(bcg_table_cell cell, const char *words)
{
    size_t size = (size_t)(cell.end - cell.start);
    for (;; words++) {
        size_t length = strcspn(words, "|");
        if (length == size && strncasecmp(words, cell.start, size) == 0)
            return true;
        words += length;
        if (!*words)
            return false;
    }
}

bool bcg_word_is(const char *text, const char *words)
{
    return bcg_cell_is((bcg_table_cell){text, text + strlen(text)}, words);
}
