/* The rate that a comment or a LabVIEW header states. */
#include <math.h>
#include <string.h>
#include <strings.h>

#include "table.h"

enum {
    MOST_RATE_DIGITS = 12,
    MOST_LETTERS_BEFORE = 16 /* between the name and the number */
};

static double round_to_digits(double number, int digits)
{
    int decimals = digits - 1 - (int)floor(log10(number));
    if (decimals < 0)
        return round(number / pow(10, -decimals)) * pow(10, -decimals);
    return round(number * pow(10, decimals)) / pow(10, decimals);
}

double bcg_table_plainest_rate(double low_hz, double high_hz)
{
    double middle_hz = (low_hz + high_hz) / 2;
    if (!(middle_hz > 0 && middle_hz <= BCG_IMPORT_MOST_RATE_HZ))
        return middle_hz;
    for (int digits = 1; digits <= MOST_RATE_DIGITS; digits++) {
        double rate_hz = round_to_digits(middle_hz, digits);
        if (rate_hz >= low_hz && rate_hz <= high_hz)
            return rate_hz;
        /* A whole rate is likelier than a round period. */
        rate_hz = digits < 3 ? 0 : 1 / round_to_digits(1 / middle_hz, digits - 2);
        if (rate_hz >= low_hz && rate_hz <= high_hz)
            return rate_hz;
    }
    return middle_hz;
}

/* Reads the number at `text`, and moves past it. One like 1,000 is in doubt, and is not taken. */
static bool take_number(const char **text, bcg_cell_value *value)
{
    bcg_table_cell cell = {*text, *text + strspn(*text, "0123456789.,eE+-")};
    while (cell.end > cell.start && !strchr("0123456789", cell.end[-1]))
        cell.end--;
    *text = cell.end;
    bcg_cell_read(cell, '.', value);
    if (value->kind != CELL_NUMBER)
        bcg_cell_read(cell, ',', value);
    bool goes_on = cell.end[0] == ' ' && cell.end[1] >= '0' && cell.end[1] <= '9';
    return value->kind == CELL_NUMBER && value->number > 0 && !value->grouped && !goes_on;
}

/* What follows the name in LabVIEW's line of periods, from the delimiter on; or else NULL. */
static const char *find_periods(const char *line)
{
    static const char *const names[] = {"Delta_X", "delta t"};
    for (size_t i = 0; i < BCG_COUNT(names); i++) {
        size_t length = strlen(names[i]);
        if (strncmp(line, names[i], length) == 0 && line[length] && strchr("\t,;", line[length]))
            return line + length;
    }
    return NULL;
}

bool bcg_table_states_two_periods(const char *line)
{
    const char *text = find_periods(line);
    bcg_table_cell cells[TABLE_MOST_COLUMNS];
    size_t count = text ? bcg_cells_split(text, *text, cells, BCG_COUNT(cells)) : 0;
    for (size_t i = 2; i < count && i < BCG_COUNT(cells); i++) {
        size_t size = (size_t)(cells[i].end - cells[i].start);
        if (size && (size != (size_t)(cells[1].end - cells[1].start) ||
                     memcmp(cells[i].start, cells[1].start, size) != 0))
            return true;
    }
    return false;
}

/* LabVIEW gives the period, rounded to the decimals that it shows. */
static double rate_of_period(const char *text)
{
    char delimiter = *text;
    bcg_table_cell cells[2];
    if (bcg_cells_split(text, delimiter, cells, 2) < 2)
        return 0;
    bcg_cell_value value;
    bcg_cell_read(cells[1],
                  memchr(cells[1].start, ',', (size_t)(cells[1].end - cells[1].start)) ? ',' : '.',
                  &value);
    if (value.kind != CELL_NUMBER || value.number <= 0)
        return 0;
    double rounding_s = pow(10, -value.decimals) / 2;
    return bcg_table_plainest_rate(1 / (value.number + rounding_s),
                                   1 / (value.number - rounding_s));
}

double bcg_table_stated_rate(const char *line)
{
    static const char *const names[] = {"sampling rate", "sample rate",   "sampling freq",
                                        "sample freq",   "samplerate",    "samplingrate",
                                        "sample_rate",   "sampling_rate", "sampling_freq"};
    const char *periods = find_periods(line);
    if (periods)
        return rate_of_period(periods);
    const char *name = NULL;
    for (size_t i = 0; i < BCG_COUNT(names) && !name; i++)
        if ((name = strcasestr(line, names[i])))
            name += strlen(names[i]);
    if (!name) {
        const char *first = line + strspn(line, "#%/\" ");
        name = first + strcspn(first, " :=,;\t(");
        if (!bcg_cell_is((bcg_table_cell){first, name}, "fs|rate|srate|sfreq"))
            return 0;
    }
    size_t between = strcspn(name, "0123456789");
    char before[MOST_LETTERS_BEFORE + 1];
    snprintf(before, sizeof before, "%.*s", (int)between, name);
    const char *after = name + between;
    bcg_cell_value value;
    if (between > MOST_LETTERS_BEFORE || !between || !strchr(" :=,;\t\"", after[-1]) ||
        !take_number(&after, &value))
        return 0;
    after += strspn(after, " ,;\t");
    if (strcasestr(before, "khz") || strncasecmp(after, "khz", 3) == 0 ||
        strncmp(after, "kS", 2) == 0)
        return value.number * 1000;
    bool is_period = strcasestr(before, "ms") || strstr(before, "(s)") ||
                     bcg_cell_is((bcg_table_cell){after, after + strcspn(after, " ,;\t\"")},
                                 "ms|msec|s|sec|us|mhz|bpm");
    return is_period ? 0 : value.number;
}
