#include "cell.h"

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "bcg/base/calendar.h"
#include "bcg/base/memory.h"

enum {
    MOST_NUMBER_BYTES = 400,
    MOST_STAMP_BYTES = 40,
    MOST_DIGITS = 19,     /* that 64 bits hold */
    MOST_EXACT_POWER = 22 /* of ten in a double */
};

#define NO_BREAK_SPACE "\xc2\xa0"

static const char missing_words[] =
    "!|ovf|nan|-nan|+nan|na|n/a|#n/"
    "a|<na>|null|\\n|none|nil|missing|-|--|.|?|inf|-inf|+inf|infinity|"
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

const char *bcg_cells_after_stamp(const char *line, bcg_table_cell *stamp)
{
    static const char *const endings[] = {" -> ", " > ", "] ", "]\t", "]", "\t", ": "};
    const char *start = line + (*line == '[');
    const char *end = start + strspn(start, "0123456789:.-/ T");
    if (end - start > MOST_STAMP_BYTES || !memchr(start, ':', (size_t)(end - start)))
        return line;
    while (!is_digit(end[-1]) && end - 1 > start)
        end--;
    for (size_t i = 0; i < BCG_COUNT(endings); i++)
        if (strncmp(end, endings[i], strlen(endings[i])) == 0 &&
            bcg_cell_guess((bcg_table_cell){start, end}) == CELL_CLOCK) {
            if (stamp)
                *stamp = (bcg_table_cell){start, end};
            return end + strlen(endings[i]);
        }
    return line;
}

size_t bcg_cells_split(const char *line, char delimiter, bcg_table_cell *cells, size_t most)
{
    const char *rest = bcg_cells_after_stamp(line, most ? cells : NULL);
    size_t count = rest != line;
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

/* A month's number or name; -1 if there is none. */
static int take_month(bcg_table_cell *cell)
{
    static const char *const names[] = {"Jan", "Feb", "Mar", "Apr", "May", "Jun",
                                        "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"};
    for (size_t i = 0; i < BCG_COUNT(names); i++)
        if (take(cell, names[i]))
            return (int)i + 1;
    return take_small(cell);
}

/* 2024-04-03, 3.4.2024, 03-Apr-2024, 03/04/24, or the "0 days" of a duration from pandas. */
static void take_date(bcg_table_cell *cell, bcg_cell_value *value)
{
    bcg_table_cell rest = *cell;
    int first = take_small(&rest);
    if (first >= 0 && take(&rest, " days ")) {
        *cell = rest;
        value->precise = first * BCG_DAY_S;
    }
    char mark[] = "x";
    if (rest.start < rest.end)
        *mark = *rest.start;
    if (first < 0 || !strchr(".-/", *mark) || !take(&rest, mark))
        return;
    bool is_day_first = *mark == '.' || (rest.start < rest.end && !is_digit(*rest.start));
    int month = take_month(&rest), last = take(&rest, mark) ? take_small(&rest) : -1;
    bool is_year_first = first > 31;
    if (last < 0 || (*mark == '.' && first < 1000 && last < 1000 && rest.start == rest.end))
        return;
    int year = is_year_first ? first : last;
    bcg_date date = {.year = year < 100 ? 2000 + year : year, month, is_year_first ? last : first};
    bcg_date swapped = {.year = date.year, date.day, date.month};
    bool exists = bcg_date_exists(date), may_swap = !is_year_first && !is_day_first;
    if (!exists && !(may_swap && bcg_date_exists(swapped)))
        return;
    if (may_swap && exists && bcg_date_exists(swapped))
        value->month_first_s = (double)(bcg_date_seconds(swapped) - bcg_date_seconds(date));
    else if (may_swap)
        value->shows = exists ? DATE_DAY_FIRST : DATE_MONTH_FIRST;
    value->precise = bcg_date_seconds(exists ? date : swapped);
    value->dated = true;
    value->timeless = rest.start == rest.end;
    if (!take(&rest, "T") && !take(&rest, "_"))
        take(&rest, ",");
    *cell = trim(rest);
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

/* [date] H:MM:SS[.fff] [AM|PM] [zone], or MM:SS.fff, or a date with or without H:MM. */
static bool read_clock(bcg_table_cell cell, bcg_cell_value *value)
{
    if (cell.end[-1] == '\'' && cell.end - cell.start > 2 && take(&cell, "'"))
        cell.end--;
    if (cell.end[-1] == ']' && cell.end - cell.start > 2 && take(&cell, "["))
        cell.end--;
    take_date(&cell, value);
    if (value->timeless)
        return true;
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
    bool is_third_colon = count == 3 && cell.end - cell.start == 4 && take(&cell, ":");
    if (is_third_colon || take(&cell, ".") || take(&cell, ",")) {
        value->decimals = take_digits(&cell, &fraction);
        if (!value->decimals)
            return false;
        value->decimals = value->decimals < MOST_DIGITS ? value->decimals : MOST_DIGITS;
    } else if (count == 2 && value->dated) {
        parts[0] = parts[1];
        parts[1] = parts[2];
        parts[2] = 0;
        count++;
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

/* A duration as MATLAB writes it, "0.004 sec", or with the unit's symbol. */
static bool read_seconds(bcg_table_cell cell, char decimal, bcg_cell_value *value)
{
    const char *blank = memrchr(cell.start, ' ', (size_t)(cell.end - cell.start));
    *value = (bcg_cell_value){.kind = CELL_CLOCK};
    return blank && bcg_cell_is((bcg_table_cell){blank + 1, cell.end}, "sec|s") &&
           read_number((bcg_table_cell){cell.start, blank}, decimal, value);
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

bcg_table_cell bcg_cell_of(const char *text)
{
    return trim((bcg_table_cell){text, text + strlen(text)});
}

double bcg_cell_number(bcg_table_cell cell)
{
    bcg_cell_value value;
    bcg_cell_read(cell, memchr(cell.start, '.', (size_t)(cell.end - cell.start)) ? '.' : ',',
                  &value);
    return value.kind == CELL_NUMBER ? value.number : NAN;
}

bcg_import_start bcg_cell_start(const char *text)
{
    bcg_cell_value value;
    bcg_cell_read(bcg_cell_of(text), '.', &value);
    bool known = value.dated && !value.timeless && value.month_first_s == 0;
    return (bcg_import_start){value.precise, known, known && value.zoned};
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
