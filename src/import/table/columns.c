/* Decides which column is the time, which are channels, and which are neither. */
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "bcg/base/text.h"
#include "import/label.h"
#include "table.h"

enum {
    ROWS_TO_SEE_A_TREND = 4
};

static const char time_words[] = "time|times|timestamp|timestamps|datetime|elapsed|aika|zeit|temps|"
                                 "tiempo|tempo|tid|tijd|czas";
static const char time_names[] = "t|ts|x_value|seconds|secs|sec|ms|msec|milliseconds|millis|micros";
static const char index_words[] =
    "|#|id|i|n|no|nr|idx|index|sample|samples|row|frame|count|counter|"
    "seq|nseq|sequence|number|packet|unnamed|samplenumber|sampleindex";
static const char word_breaks[] = " _-/.:,()[]";

long double bcg_table_time_unit(const char *unit)
{
    static const struct {
        const char *names;
        long double seconds;
    } units[] = {{"s|sec|secs|second|seconds|sek", 1},
                 {"ms|msec|msecs|millis|millisecond|milliseconds", 1e-3L},
                 {"us|\xc2\xb5s|\xce\xbcs|usec|micros|microsecond|microseconds", 1e-6L},
                 {"ns|nsec|nanos|nanoseconds", 1e-9L},
                 {"min|minutes", 60},
                 {"h|hours", 3600},
                 {"day|days", 86400}};
    for (size_t i = 0; i < BCG_COUNT(units); i++)
        if (bcg_word_is(unit, units[i].names))
            return units[i].seconds;
    return 0;
}

/* The last word of a label, as in "Time (ms)", "time_ms" or "TimeMs". */
long double bcg_table_column_unit(const bcg_column *column)
{
    if (column->unit || !column->label)
        return column->unit ? bcg_table_time_unit(column->unit) : 0;
    const char *label = column->label;
    size_t end = strlen(label);
    while (end && strchr(word_breaks, label[end - 1]))
        end--;
    size_t start = end;
    while (start && !strchr(word_breaks, label[start - 1]))
        start--;
    if (strncasecmp(label + start, "time", 4) == 0 && end - start > strlen("times"))
        start += 4;
    char word[16];
    snprintf(word, sizeof word, "%.*s", (int)(end - start), label + start);
    return bcg_table_time_unit(word);
}

static bool first_word_is(const char *label, const char *words)
{
    return label &&
           bcg_cell_is((bcg_table_cell){label, label + strcspn(label, word_breaks)}, words);
}

static bool has_name(const bcg_column *column, const char *names)
{
    if (!column->label)
        return false;
    char *name;
    char *unit;
    bcg_label_split(column->label, &name, &unit);
    bool has = bcg_word_is(name, names);
    free(name);
    free(unit);
    return has;
}

static bool mostly_rises(const bcg_column *column)
{
    return column->rises >= (column->numbers - 1) * 9 / 10;
}

/* The name alone does not tell: the Pico's "Sample (N)" is the reading of its converter. */
static bool is_index(const bcg_text_table *table, int index)
{
    const bcg_column *column = &table->columns[index];
    if (column->numbers < 2 || column->counts_up <= (column->numbers - 1) * 3 / 4)
        return false;
    if (column->label)
        return first_word_is(column->label, index_words);
    return index == 0 && table->width > 1 && column->numbers >= ROWS_TO_SEE_A_TREND &&
           !table->options->table.time_column;
}

static bool is_time(const bcg_text_table *table, int index)
{
    const bcg_column *column = &table->columns[index];
    if (column->texts && first_word_is(column->label, time_words) && index == 0)
        return true;
    if (column->clocks || !column->numbers || !column->label)
        return column->clocks > column->numbers + column->texts;
    if (first_word_is(column->label, time_words)) /* but not "Time to peak" */
        return index == 0 || column->falls <= column->numbers / 10 + 1;
    bool has_unit = bcg_table_column_unit(column) > 0;
    if (index == 0 && has_name(column, time_names) && (has_unit || strcmp(column->label, "t") == 0))
        return true;
    bool comes_first = index == 0 || (index == 1 && is_index(table, 0));
    return mostly_rises(column) &&
           ((has_unit && comes_first) || bcg_word_is(column->label, time_names) ||
            (has_unit && has_name(column, time_names)) || strcasestr(column->label, "time"));
}

static bool take_time_option(bcg_text_table *table, const char *option, bcg_error *error)
{
    if (bcg_word_is(option, "none|0"))
        return true;
    int64_t number = 0;
    bcg_text_integer(option, &number);
    for (int i = 0; i < table->width; i++) {
        const bcg_column *column = &table->columns[i];
        if (number == i + 1 || has_name(column, option) ||
            (column->label && strcasecmp(column->label, option) == 0)) {
            table->timing.column = i;
            return true;
        }
    }
    return BCG_FAIL(error,
                    "--time-column takes a column's name, its number from 1 to %d, or none, "
                    "not '%s'",
                    table->width, option);
}

static bool find_time_column(bcg_text_table *table, bcg_error *error)
{
    const char *option = table->options->table.time_column;
    table->timing.column = TABLE_NO_COLUMN;
    if (option)
        return take_time_option(table, option, error);
    /* Of a wall clock and a count of seconds, the count is the more exact. */
    for (int i = table->width - 1; i >= 0; i--)
        if (is_time(table, i) &&
            (table->timing.column == TABLE_NO_COLUMN ||
             bcg_table_column_unit(&table->columns[i]) > 0 ||
             bcg_table_column_unit(&table->columns[table->timing.column]) == 0))
            table->timing.column = i;
    if (table->timing.column == TABLE_NO_COLUMN && table->options->table.time_unit)
        table->timing.column = 0;
    return true;
}

static bool is_long_form(const bcg_text_table *table)
{
    bool has_names = false;
    bool has_values = false;
    for (int i = 0; i < table->width; i++) {
        has_names |= has_name(&table->columns[i], "channel|signal|variable");
        has_values |= has_name(&table->columns[i], "value");
    }
    return has_names && has_values;
}

static bool is_headed_like_the_time(const bcg_text_table *table, const bcg_column *column)
{
    const char *label =
        table->timing.column >= 0 ? table->columns[table->timing.column].label : NULL;
    return label && *label && column->label && strcmp(column->label, label) == 0;
}

/* Some programs put a time column before each channel, or before each device's channels. */
static bool times_its_own_channels(const bcg_text_table *table, int index)
{
    int first = table->timing.column;
    if (first < 0)
        return false;
    const bcg_column *time = &table->columns[first], *column = &table->columns[index];
    return index > first + 1 && table->columns[index - 1].role == COLUMN_CHANNEL &&
           index + 1 < table->width && table->columns[index + 1].numbers &&
           !is_time(table, index + 1) && is_time(table, index) && !column->clocks &&
           !time->clocks && bcg_table_column_unit(column) == bcg_table_column_unit(time) &&
           column->falls <= column->numbers / 10 &&
           (first_word_is(column->label, time_words) || strcasestr(column->label, "time"));
}

static bool find_role(bcg_text_table *table, int index, bcg_error *error)
{
    bcg_column *column = &table->columns[index];
    bcg_timing *timing = &table->timing;
    column->role = COLUMN_UNUSED;
    if (index == timing->column) {
        column->role = COLUMN_TIME;
    } else if (is_headed_like_the_time(table, column) || times_its_own_channels(table, index)) {
        column->role = table->options->table.time_column ? COLUMN_UNUSED : COLUMN_TIME_AGAIN;
    } else if (is_index(table, index)) {
        if (timing->index_column == TABLE_NO_COLUMN)
            timing->index_column = index;
    } else if (is_time(table, index) &&
               (column->clocks || first_word_is(column->label, time_words) ||
                timing->column == TABLE_NO_COLUMN)) {
        return true;
    } else if (column->texts >= column->numbers ||
               has_name(column, "comment|comments|note|notes")) {
        if (column->texts || (column->label && *column->label && !table->is_labview))
            bcg_sink_warn(table->sink, "column %d (%.40s) %s, and is not a channel", index + 1,
                          column->label ? column->label : "no label",
                          column->texts ? "holds text" : "holds no values");
    } else if (column->texts) {
        return BCG_FAIL(error,
                        AT_LINE "'%s' in column %d is not a number; mend the cell or empty it",
                        column->first_text_line, column->first_text, index + 1);
    } else {
        column->role = COLUMN_CHANNEL;
    }
    return true;
}

bool bcg_table_find_roles(bcg_text_table *table, bcg_error *error)
{
    if (is_long_form(table))
        return BCG_FAIL(error, "this is a long table, with a row for each channel's sample; import "
                               "a wide one, with a column for each channel");
    table->timing.index_column = TABLE_NO_COLUMN;
    if (!find_time_column(table, error))
        return false;
    for (int i = 0; i < table->width; i++)
        if (!find_role(table, i, error))
            return false;
    for (int i = table->width; i < TABLE_MOST_COLUMNS; i++)
        if (table->columns[i].texts)
            bcg_sink_warn(table->sink, AT_LINE "'%s' and any other text in column %d was left out",
                          table->columns[i].first_text_line, table->columns[i].first_text, i + 1);
    return true;
}
