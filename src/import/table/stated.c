/* The rate that a line above the table states: a name for the rate or the period, then a number,
 * with its unit before or after it. */
#include <math.h>
#include <string.h>
#include <strings.h>

#include "table.h"

enum {
    MOST_LETTERS_BEFORE = 16 /* between the name and the number */
};

/* What follows the name; NULL if the line has none. */
static const char *find_name(const char *line, bool *is_period)
{
    const char *name = strcasestr(line, "sampl");
    name = name ? name + strlen("sampl") : line + strlen(line);
    name += strncasecmp(name, "ing", 3) == 0 ? 3 : *name == 'e' || *name == 'E';
    name += strspn(name, " _");
    *is_period = strncasecmp(name, "interval", 8) == 0 || strncasecmp(name, "period", 6) == 0;
    if (*is_period || strncasecmp(name, "rate", 4) == 0 || strncasecmp(name, "freq", 4) == 0)
        return name;
    line += strspn(line, "#%/\" ");
    *is_period = bcg_cell_is(bcg_cell_until(line, ":=,;\t("), "delta_x|delta t");
    bcg_table_cell word = bcg_cell_until(line, *is_period ? ":=,;\t(" : " :=,;\t(");
    return *is_period || bcg_cell_is(word, "fs|rate|srate|sfreq") ? word.end : NULL;
}

/* Reads the number at `text`, and moves past it. One like 1,000 is ambiguous, and counts as 0. */
static bcg_cell_value take_number(const char **text)
{
    bcg_table_cell cell = {*text, *text + strspn(*text, DIGITS ".,eE+-")};
    if (bcg_cell_has(cell, "."))
        cell.end = strchr(cell.start, '.') + strspn(strchr(cell.start, '.'), DIGITS ".eE+-");
    while (!strchr(DIGITS, cell.end[-1]))
        cell.end--;
    *text = cell.end;
    bool goes_on = cell.end[0] == ' ' && strspn(cell.end + 1, DIGITS);
    bcg_cell_value value;
    bcg_cell_read(cell, '.', &value);
    return goes_on || value.grouped ? (bcg_cell_value){0} : bcg_cell_guess(cell);
}

double bcg_table_stated_rate(const char *line)
{
    bool is_period;
    const char *name = find_name(line, &is_period);
    while (name && (*name == ':' || *name == ' ') && name[1] == ' ')
        name++;
    size_t between = name ? strcspn(name, DIGITS) : 0;
    if (!between || between > MOST_LETTERS_BEFORE || !strchr(" :=,;\t\"", name[between - 1]))
        return 0;
    const char *after = name + between, *bracket = name + strcspn(name, "([");
    bcg_cell_value value = take_number(&after);
    if (!(value.number > 0) || value.grouped)
        return 0;
    char unit[MOST_LETTERS_BEFORE];
    after = bracket < name + between ? bracket + 1 : after + strspn(after, " ,;\t");
    snprintf(unit, sizeof unit, "%.*s", (int)strcspn(after, " ,;\t\")]/"), after);
    double unit_s = (double)bcg_table_time_unit(unit);
    if (!is_period && (unit_s == 0 || strcmp(unit, "S") == 0))
        return bcg_word_is(unit, "mhz|bpm")
                   ? 0
                   : value.number * (bcg_word_is(unit, "khz|ks") ? 1000 : 1);
    if (unit_s == 0 && strcasestr(line, "delta"))
        unit_s = 1; /* LabVIEW's */
    /* A period is rounded to the decimals that it shows, unless those are few. */
    double rounding = value.digits > 2 ? pow(10, -value.decimals) / 2 : value.number * 1e-13;
    return unit_s == 0 ? 0
                       : bcg_plainest_rate(1 / ((value.number + rounding) * unit_s),
                                           1 / ((value.number - rounding) * unit_s));
}

void bcg_table_find_stated_rate(text_table *table)
{
    for (size_t i = 0; i < table->head.count && table->head.items[i].number < table->first_line;
         i++) {
        double rate_hz = table->head.items[i].stated_hz;
        if (!(rate_hz > 0 && rate_hz <= BCG_IMPORT_MOST_RATE_HZ))
            continue;
        if (table->stated_hz == 0)
            table->stated_hz = rate_hz;
        else if (rate_hz != table->stated_hz && !table->other_rate_line)
            table->other_rate_line = table->head.items[i].number;
    }
}
