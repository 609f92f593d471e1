/* The unit and the origin of a table's times.
 *
 * The unit is that of --time-unit, or of the label, or the one that fits a known rate or makes a
 * Unix time. Steps too small for anything else are seconds.
 * Times of the first day stay as they are, unless the first row has a date. All others
 * count from that row. */
#include <math.h>
#include <string.h>
#include <strings.h>

#include "bcg/base/calendar.h"
#include "bcg/base/statistics.h"
#include "table.h"

/* From 2001 to 2096, in seconds since 1970. */
#define EARLIEST_EPOCH_S 1e9L
#define LATEST_EPOCH_S 4e9L

static const long double usual_units_s[] = {1, 1e-3L, 1e-6L, 1e-9L};

long double bcg_table_time_unit(const char *unit)
{
    static const struct {
        const char *names;
        long double seconds;
    } units[] = {{"s|sec|secs|second|seconds|sek", 1},
                 {"ms|msec|msecs|millis|millisec|millisecond|milliseconds", 1e-3L},
                 {"us|\u00b5s|\u03bcs|usec|micros|microsec|microsecond|microseconds", 1e-6L},
                 {"ns|nsec|nanos|nanoseconds", 1e-9L},
                 {"min|minutes", 60},
                 {"h|hrs|hours", 3600},
                 {"day|days", BCG_DAY_S}};
    for (size_t i = 0; i < BCG_COUNT(units); i++)
        if (bcg_word_is(unit, units[i].names))
            return units[i].seconds;
    return 0;
}

/* The label's last word that is a unit, as in "Time (ms)", "TimeMs" or "seconds_elapsed". */
long double bcg_table_label_unit(const char *label)
{
    long double unit_s = 0;
    for (const char *at = label; at && *at;) {
        size_t length = strcspn(at, " _-.:,()[]");
        size_t skip = strncasecmp(at, "timestamp", 9) == 0 ? 9
                      : strncasecmp(at, "time", 4) == 0    ? 4
                                                           : 0;
        const char *slash = memchr(at, '/', length); /* "t/ms", but not "m/s" */
        if (slash && (skip || (*at == 't' && slash == at + 1)))
            skip = (size_t)(slash + 1 - at);
        else if (length == skip + 1)
            skip = 0;
        char word[16];
        snprintf(word, sizeof word, "%.*s", (int)(length - skip), at + skip);
        unit_s = bcg_table_time_unit(word) > 0 ? bcg_table_time_unit(word) : unit_s;
        at += length + (at[length] != '\0');
    }
    return unit_s;
}

long double bcg_table_rate_unit(double step, double rate_hz)
{
    for (size_t i = 0; i < BCG_COUNT(usual_units_s); i++)
        if (fabsl(step * usual_units_s[i] * rate_hz - 1) < TABLE_RATE_AGREEMENT)
            return usual_units_s[i];
    return 0;
}

/* The step is the median over stretches of an eighth of the rows, which neither gaps nor repeats
 * move. A board's microseconds soon look like seconds since 1970, but they step by more than 1. */
void bcg_table_measure(table_column *column)
{
    double steps[TABLE_HEAD_LINES];
    const double *sample = column->sample.items;
    size_t rows = column->sample.count / 8 + 1, count = 0;
    for (; count + rows < column->sample.count; count++)
        steps[count] = (sample[count + rows] - sample[count]) / (double)rows;
    column->step = count ? bcg_median(steps, count) : 0;
    column->label_unit_s =
        column->unit ? bcg_table_time_unit(column->unit) : bcg_table_label_unit(column->label);
    column->epoch_unit_s = 0;
    for (size_t i = 0; column->first.kind == CELL_NUMBER && i < BCG_COUNT(usual_units_s); i++) {
        long double unit_s = usual_units_s[i], first_s = column->first.precise * unit_s;
        if (first_s >= EARLIEST_EPOCH_S && first_s < LATEST_EPOCH_S &&
            (column->label_unit_s > 0 ? column->label_unit_s == unit_s
                                      : column->step * unit_s <= (i ? 3600 : 1.5)))
            column->epoch_unit_s = unit_s;
    }
}

long double bcg_table_column_unit(const text_table *table, const table_column *column)
{
    const char *option = table->options->time_unit;
    const long double units_s[] = {column->clocks > 0, option ? bcg_table_time_unit(option) : 0,
                                   column->label_unit_s,
                                   bcg_table_rate_unit(column->step, table->known_hz)};
    for (size_t i = 0; i < BCG_COUNT(units_s); i++)
        if (units_s[i] > 0)
            return units_s[i];
    return column->epoch_unit_s;
}

static bool find_unit(text_table *table, table_timeline *timeline, bcg_error *error)
{
    const table_column *column = &table->columns[timeline->column];
    const char *option = table->options->time_unit;
    if (option && bcg_table_time_unit(option) == 0)
        return BCG_FAIL(error, "--time-unit takes s, ms, us, ns, min, h or days, not '%s'", option);
    timeline->unit_s = bcg_table_column_unit(table, column);
    if (timeline->unit_s > 0)
        return true;
    double step = column->step, first = column->first.number;
    bool is_own = column->label && strcmp(column->label, "t") == 0 && step < 1; /* bcg export's */
    /* Spreadsheets and MATLAB count days: 0.5 is noon, and 45385.5 is noon on a day of 2024. Read
     * as seconds, steps of up to a second or a minute would be over 50 kHz or 1 kHz, long after 0.
     */
    if (!is_own && step > 0 && ((first > 0.01 && step < 2e-5) || (first > 20000 && step < 9e-4)))
        return BCG_FAIL(error,
                        AT_LINE "the times in column %d may be in days, as a spreadsheet keeps "
                                "them; give --time-unit days or --time-unit s",
                        table->first_line, timeline->column + 1);
    timeline->unit_s = 1;
    return step < TABLE_SURELY_SECONDS || is_own ||
           BCG_FAIL(error,
                    AT_LINE "the times in column %d step by %g, in no stated unit; give "
                            "--time-unit s, ms or us for a rate of %.4g, %.4g or %.4g Hz",
                    table->first_line, timeline->column + 1, step, 1 / step, 1e3 / step,
                    1e6 / step);
}

static long double written_s(const text_table *table, const bcg_cell_value *value)
{
    return value->precise + (table->month_first ? value->month_first_s : 0);
}

/* The date of the first row: from Unix times, a full clock, or a date and a time of day. */
static bcg_import_start find_start(const text_table *table)
{
    const bcg_cell_value *date = NULL, *clock = NULL;
    const char *option = table->options->time_unit;
    for (int i = 0; i < table->width; i++) {
        const table_column *column = &table->columns[i];
        long double unit_s = column->role == COLUMN_TIME ? column->epoch_unit_s : 0;
        if (unit_s > 0 && (!option || bcg_table_time_unit(option) == unit_s))
            return (bcg_import_start){column->first.precise * unit_s, true, true};
        if (column->clocks && column->first.dated && !date)
            date = &column->first;
        if (column->clocks && !column->first.dated && !clock)
            clock = &column->first;
    }
    if (!date || (date->timeless && !clock))
        return (bcg_import_start){0};
    if (date->month_first_s != 0 && !table->date_order_known) {
        bcg_sink_warn(table->sink, "its date reads both day first and month first, so the session "
                                   "is dated now; --date-order dmy or mdy would tell which");
        return (bcg_import_start){0};
    }
    return (bcg_import_start){written_s(table, date) + (date->timeless ? clock->precise : 0), true,
                              date->zoned};
}

static bool check_rate(text_table *table, bcg_error *error)
{
    double given_hz = table->input->options->rate_hz;
    if (table->other_rate_line && !(given_hz > 0))
        return BCG_FAIL(error,
                        AT_LINE "the file states more than one sampling rate; if one is that of "
                                "every column, give it with --rate",
                        table->other_rate_line);
    if (given_hz > 0 && table->stated_hz > 0 && given_hz != table->stated_hz &&
        !table->other_rate_line)
        bcg_sink_warn(table->sink, "the file states %g Hz, but --rate was used", table->stated_hz);
    return table->known_hz > 0 ||
           BCG_FAIL(error,
                    AT_LINE "the table has no time column and states no sampling rate; give "
                            "--rate HZ, or --time-column if some column does hold times",
                    table->first_line);
}

bool bcg_table_find_clock(text_table *table, bcg_error *error)
{
    bcg_import_start start = find_start(table);
    if (start.known)
        table->start = start;
    table->origin_s = INFINITY;
    bool is_clock = false;
    for (size_t i = 0; i < table->timelines.count; i++) {
        table_timeline *timeline = &table->timelines.items[i];
        if (timeline->column == TABLE_NO_COLUMN)
            return check_rate(table, error);
        const table_column *column = &table->columns[timeline->column];
        if (!find_unit(table, timeline, error))
            return false;
        table->origin_s =
            fminl(table->origin_s, written_s(table, &column->first) * timeline->unit_s);
        is_clock |= column->clocks > 0;
    }
    /* A recording of ours begins a moment before 0. */
    if (table->origin_s < (bcg_table_is_long(table) ? -1 : 0) && !is_clock)
        bcg_sink_warn(table->sink, "the first time, %Lg s, became 0", table->origin_s);
    else if (!is_clock && (!table->start.known || table->facts.pauses) &&
             table->origin_s < TABLE_FIRST_DAY_S)
        table->origin_s = 0;
    return true;
}

double bcg_table_row_time(const text_table *table, const table_timeline *timeline)
{
    if (timeline->column == TABLE_NO_COLUMN)
        return table->facts.pauses ? table->block_s + (double)table->block_rows / table->known_hz
                                   : NAN;
    const bcg_cell_value *value = &table->values[timeline->column];
    if (value->kind != table->columns[timeline->column].first.kind || value->kind == CELL_EMPTY)
        return NAN;
    long double t_s = written_s(table, value) * timeline->unit_s - table->origin_s + table->block_s;
    return (double)fmaxl(fminl(t_s, 1e12L), -1e12L);
}
