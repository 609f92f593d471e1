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
    "!|ovf|nan|-nan|+nan|nan(ind)|-nan(ind)|inf|-inf|+inf|infinity|-infinity|na|n/a|<na>|null|\\n|"
    "none|nil|missing|-|--|.|?|\xe2\x80\x93|\xe2\x80\x94|#n/a|#div/0!|#value!|#num!|#ref!|#null!|"
    "#name?|#nv|#n/b|#n/d|#puuttuu!|#saknas!|#wert!|#arvo!|#jako/0!";

static bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

/* Moves past `text` if the cell starts with it. */
static inline bool take(bcg_table_cell *cell, const char *text)
{
    const char *at = cell->start;
    for (; *text; at++, text++)
        if (at == cell->end || *at != *text)
            return false;
    cell->start = at;
    return true;
}

static inline bool take_last(bcg_table_cell *cell, const char *text)
{
    ptrdiff_t size = (ptrdiff_t)strlen(text);
    bool ends =
        cell->end - cell->start >= size && memcmp(cell->end - size, text, (size_t)size) == 0;
    cell->end -= ends ? size : 0;
    return ends;
}

static bcg_table_cell trim(bcg_table_cell cell)
{
    while (take(&cell, " ") || take(&cell, "\t") || take(&cell, NO_BREAK_SPACE) ||
           take_last(&cell, " ") || take_last(&cell, "\t") || take_last(&cell, NO_BREAK_SPACE))
        ;
    return cell;
}

bcg_table_cell bcg_cell_inner(bcg_table_cell cell, const char *pairs)
{
    for (; *pairs && cell.end - cell.start >= 2; pairs += 2)
        if (*cell.start == pairs[0] && cell.end[-1] == pairs[1])
            return (bcg_table_cell){cell.start + 1, cell.end - 1};
    return cell;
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
    if (!ends_cell(*after, delimiter))
        return NULL;
    *cell = (bcg_table_cell){quote + 1, closing};
    return after;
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
            bcg_cell_guess((bcg_table_cell){start, end}).kind == CELL_CLOCK) {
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
        bcg_table_cell cell = {at, at};
        const char *after = *at == '"' ? take_quoted(at, delimiter, &cell) : NULL;
        while (!after && !ends_cell(*cell.end, delimiter))
            cell.end++;
        at = after ? after : cell.end;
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
    int number = 0, count = 0;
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
        double whole = (double)from->leading, factor = 1;
        for (int i = abs(power); i > 0; i--)
            factor *= 10;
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

static int take_month(bcg_table_cell *cell)
{
    static const char *const names[] = {"Jan", "Feb", "Mar", "Apr", "May", "Jun",
                                        "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"};
    for (size_t i = 0; i < BCG_COUNT(names); i++)
        if (take(cell, names[i]))
            return (int)i + 1;
    return -1;
}

/* Moves past `form` if the cell starts so. Each # in it is a small number, and @ a month's name. */
static bool take_form(bcg_table_cell *cell, const char *form, int *numbers)
{
    bcg_table_cell rest = *cell;
    for (; *form; form++)
        if (*form == '#' || *form == '@'
                ? (*numbers++ = *form == '#' ? take_small(&rest) : take_month(&rest)) < 0
                : rest.start == rest.end || *rest.start++ != *form)
            return false;
    *cell = rest;
    return true;
}

static void take_date(bcg_table_cell *cell, bcg_cell_value *value)
{
    /* Only the first two may have the month first. */
    static const char *const forms[] = {"#-#-#", "#/#/#", "#.#.#", "#-@-#",
                                        "#/@/#", "#.@.#", "# @ #"};
    bcg_table_cell rest = *cell;
    int parts[3];
    size_t form = 0;
    while (form < BCG_COUNT(forms) && !take_form(&rest, forms[form], parts))
        form++;
    if (form == BCG_COUNT(forms) || /* 1.2.3 alone is a version */
        (forms[form][1] == '.' && parts[0] < 1000 && parts[2] < 1000 && rest.start == rest.end))
        return;
    bool is_year_first = parts[0] > 31, may_swap = !is_year_first && form < 2;
    int year = parts[is_year_first ? 0 : 2];
    bcg_date date = {
        .year = year < 100 ? 2000 + year : year, parts[1], parts[is_year_first ? 2 : 0]};
    bcg_date swapped = {.year = date.year, date.day, date.month};
    bool exists = bcg_date_exists(date), swaps = may_swap && bcg_date_exists(swapped);
    if (!exists && !swaps)
        return;
    if (exists && swaps)
        value->month_first_s = (double)(bcg_date_seconds(swapped) - bcg_date_seconds(date));
    else if (may_swap)
        value->shows = exists ? DATE_DAY_FIRST : DATE_MONTH_FIRST;
    value->precise = bcg_date_seconds(exists ? date : swapped);
    value->dated = true;
    value->timeless = rest.start == rest.end;
    rest.start += !value->timeless && strchr("T_,", *rest.start);
    *cell = trim(rest);
}

/* Z, UTC, +2, +02:00 or +0200. */
static bool take_zone(bcg_table_cell *cell, bcg_cell_value *value)
{
    value->zoned = take(cell, "Z") || take(cell, "UTC");
    bool west = take(cell, "-");
    if (!west && !take(cell, "+"))
        return true;
    bool is_joined = cell->end - cell->start == 4 && !bcg_cell_has(*cell, ":");
    int hours = take_small(cell), minutes = is_joined ? hours % 100 : 0;
    take_form(cell, ":#", &minutes);
    value->precise += (west ? 60 : -60) * ((is_joined ? hours / 100 : hours) * 60 + minutes);
    value->zoned = true;
    return hours >= 0;
}

/* [date] H:MM:SS[.fff] [AM|PM] [zone], or MM:SS.fff, or a date with or without H:MM. A duration
 * from pandas has "0 days" for its date. */
static bool read_clock(bcg_table_cell cell, bcg_cell_value *value)
{
    int parts[4] = {0}, *hms = parts + 1;
    cell = bcg_cell_inner(bcg_cell_inner(cell, "''"), "[]");
    if (take_form(&cell, "# days ", hms))
        value->precise = *hms * BCG_DAY_S;
    take_date(&cell, value);
    bool is_whole = take_form(&cell, "#:#:#", hms);
    if (value->timeless || !(is_whole || take_form(&cell, "#:#", hms)))
        return value->timeless;
    hms[2] = is_whole ? hms[2] : 0;
    if (hms[1] > 60 || hms[2] > 60)
        return false;
    digits fraction = {0};
    if ((is_whole && cell.end - cell.start == 4 && take(&cell, ":")) || take(&cell, ".") ||
        take(&cell, ",")) {
        value->decimals = (int)fmin(take_digits(&cell, &fraction), MOST_DIGITS);
        if (!value->decimals)
            return false;
        hms -= !is_whole;
    }
    take(&cell, " ");
    bool is_late = take(&cell, "PM");
    if (is_late || take(&cell, "AM"))
        hms[0] = hms[0] % 12 + 12 * is_late;
    value->precise += hms[0] * 3600 + hms[1] * 60 + hms[2];
    value->precise += (long double)fraction.leading / pow(10, value->decimals);
    return (is_whole || value->decimals || value->dated) && take_zone(&cell, value) &&
           cell.start == cell.end;
}

void bcg_cell_read(bcg_table_cell cell, char decimal, bcg_cell_value *value)
{
    ptrdiff_t size = cell.end - cell.start;
    bool fits = size > 0 && size <= MOST_NUMBER_BYTES;
    bcg_table_cell number = cell; /* a duration may have its unit, as MATLAB's "0.004 sec" does */
    bool is_duration = take_last(&number, " sec") || take_last(&number, " s");
    *value = (bcg_cell_value){.kind = is_duration ? CELL_CLOCK : CELL_NUMBER};
    if (fits && read_number(number, decimal, value))
        return;
    *value = (bcg_cell_value){.kind = size ? CELL_CLOCK : CELL_EMPTY};
    if (size && !(fits && read_clock(cell, value)))
        *value =
            (bcg_cell_value){.kind = bcg_cell_is(cell, missing_words) ? CELL_MISSING : CELL_TEXT};
}

bcg_cell_value bcg_cell_guess(bcg_table_cell cell)
{
    bool has_point = bcg_cell_has(cell, ".");
    bcg_cell_value value;
    bcg_cell_read(cell, has_point ? '.' : ',', &value);
    if (value.kind == CELL_TEXT)
        bcg_cell_read(cell, has_point ? ',' : '.', &value);
    return value;
}

bcg_table_cell bcg_cell_until(const char *text, const char *stops)
{
    return (bcg_table_cell){text, text + strcspn(text, stops)};
}

bool bcg_cell_has(bcg_table_cell cell, const char *characters)
{
    while (cell.start < cell.end && !strchr(characters, *cell.start))
        cell.start++;
    return cell.start < cell.end;
}

bcg_table_cell bcg_cell_of(const char *text)
{
    return trim(bcg_cell_until(text, ""));
}

double bcg_cell_number(bcg_table_cell cell)
{
    bcg_cell_value value = bcg_cell_guess(cell);
    return value.kind == CELL_NUMBER ? value.number : NAN;
}

bcg_import_start bcg_cell_start(const char *text)
{
    bcg_cell_value value = bcg_cell_guess(bcg_cell_of(text));
    bool known = value.dated && !value.timeless && value.month_first_s == 0;
    return (bcg_import_start){value.precise, known, known && value.zoned};
}

char *bcg_cell_text(bcg_table_cell cell)
{
    bool is_guarded =
        cell.end - cell.start >= 2 && *cell.start == '\'' && strchr("=+-@\t ", cell.start[1]);
    cell = is_guarded ? (bcg_table_cell){cell.start + 1, cell.end} : bcg_cell_inner(cell, "''");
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
    return bcg_cell_is(bcg_cell_until(text, ""), words);
}
