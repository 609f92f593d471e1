/* The unit and origin of a table's times, and the time of each row. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/time.h"
#include "table.h"

enum {
    SAMPLED_STEPS = 255,
    ROWS_FOR_UNLABELLED_TIME = 4,
    DAY_S = 86400
};

/* A bare step below this is in seconds: in milliseconds, it would be a rate above 10 kHz. */
#define SURELY_SECONDS 0.1000001
/* From 2001 to 2065, in seconds since 1970. */
#define EARLIEST_EPOCH_S 1e9L
#define LATEST_EPOCH_S 3e9L

/* The first rows of a column, in its own unit. */
typedef struct {
    bcg_cell_value first;
    int64_t line;
    int decimals;
    double step, least_step, median_step; /* `step` is the mean, gaps apart */
} opening;

static const long double usual_units_s[] = {1, 1e-3L, 1e-6L, 1e-9L};

static int compare_doubles(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static bool read_opening(bcg_text_table *table, int column, opening *found, bcg_error *error)
{
    double steps[SAMPLED_STEPS];
    size_t count = 0;
    long double last = 0;
    *found = (opening){.decimals = table->columns[column].most_decimals};
    bcg_lines_rewind(table->lines, 0.3, 0.3);
    while (count < SAMPLED_STEPS) {
        if (!bcg_table_next_row(table, error))
            return false;
        if (!table->line.text)
            break;
        bcg_cell_value value;
        bcg_table_value(table, column, &value);
        if (value.kind != CELL_NUMBER && value.kind != CELL_CLOCK)
            continue;
        if (value.decimals > found->decimals)
            found->decimals = value.decimals;
        if (found->line) {
            if (value.kind == CELL_CLOCK && value.precise < last)
                last -= DAY_S;
            steps[count++] = (double)fmaxl(fminl(value.precise - last, 1e30L), -1e30L);
        } else {
            found->first = value;
            found->line = table->line.number;
        }
        last = value.precise;
    }
    if (!count)
        return true;
    qsort(steps, count, sizeof *steps, compare_doubles);
    found->least_step = steps[0];
    found->median_step = steps[(count - 1) / 2];
    /* Rounding alone can make a step one unit longer than the median. */
    double longest = fmax(found->median_step * TABLE_GAP_PERIODS,
                          found->median_step + 1.01 * pow(10, -found->decimals));
    size_t used = 0;
    for (; used < count && (!used || steps[used] <= longest); used++)
        found->step += steps[used];
    found->step /= (double)used;
    return true;
}

static double known_rate_hz(const bcg_text_table *table)
{
    return table->options->rate_hz > 0 ? table->options->rate_hz : table->stated_rate_hz;
}

static long double unit_from_rate(const bcg_text_table *table, const opening *start)
{
    for (size_t i = 0; i < BCG_COUNT(usual_units_s); i++)
        if (fabsl(start->step * usual_units_s[i] * known_rate_hz(table) - 1) < TABLE_RATE_AGREEMENT)
            return usual_units_s[i];
    return 0;
}

static bool is_epoch(long double time_s)
{
    return time_s >= EARLIEST_EPOCH_S && time_s < LATEST_EPOCH_S;
}

/* Spreadsheets and MATLAB count days: 0.5 is noon, and 45385.5 is noon on a day of 2024. Read as
 * seconds, steps of up to a second or a minute would be over 50 kHz or 1 kHz, long after 0. */
static bool may_be_days(const opening *start)
{
    return start->step > 0 && ((start->first.number > 0.01 && start->step < 2e-5) ||
                               (start->first.number > 20000 && start->step < 9e-4));
}

static bool find_unit(bcg_text_table *table, const opening *start, bcg_error *error)
{
    const bcg_column *column = &table->columns[table->timing.column];
    const char *option = table->options->table.time_unit;
    long double unit_s = option ? bcg_table_time_unit(option) : bcg_table_column_unit(column);
    if (option && unit_s == 0)
        return BCG_FAIL(error, "--time-unit takes s, ms, us, ns, min, h or days, not '%s'", option);
    if (start->first.kind == CELL_CLOCK)
        unit_s = 1;
    if (unit_s == 0)
        unit_s = unit_from_rate(table, start);
    /* A count of microseconds since a board's reset soon looks like seconds since 1970. */
    for (size_t i = 0; i < BCG_COUNT(usual_units_s) && unit_s == 0; i++)
        if (is_epoch(start->first.precise * usual_units_s[i]) &&
            start->step * usual_units_s[i] <= 1)
            unit_s = usual_units_s[i];
    /* `t` is what bcg export writes, in seconds. */
    bool is_t = column->label && strcmp(column->label, "t") == 0 && start->step < 1;
    if (unit_s == 0 && !is_t && may_be_days(start))
        return BCG_FAIL(error,
                        AT_LINE "the times in column %d may be in days, as a spreadsheet keeps "
                                "them; give --time-unit days or --time-unit s",
                        start->line, table->timing.column + 1);
    if (unit_s == 0 && (start->step < SURELY_SECONDS || is_t))
        unit_s = 1;
    table->timing.unit_s = unit_s;
    return unit_s > 0 ||
           BCG_FAIL(error,
                    AT_LINE "the times in column %d step by %g, in no stated unit; give "
                            "--time-unit s, ms or us, or --time-column none and --rate",
                    start->line, table->timing.column + 1, start->step);
}

/* Times of the first day stay as they are. Any others count from the first row. */
static void find_origin(bcg_text_table *table, const opening *start)
{
    long double first_s = start->first.precise * table->timing.unit_s;
    bool is_clock = start->first.kind == CELL_CLOCK;
    if (is_clock || first_s < 0 || first_s >= DAY_S)
        table->timing.origin_s = first_s;
    if (first_s < 0 && !is_clock)
        bcg_sink_warn(table->sink, "the first time, %Lg s, became 0", first_s);
    if (is_epoch(first_s) && (is_clock ? start->first.dated : table->timing.unit_s <= 1)) {
        bcg_time_label label = bcg_time_iso((int64_t)(first_s * BCG_SECOND_NS + 500));
        if (is_clock && !start->first.zoned)
            label.text[sizeof "2026-03-01T09:30:00.250" - 1] = '\0';
        bcg_sink_describe(table->sink, &(bcg_session_spec){.started_at = label.text});
    }
}

bool bcg_table_row_time(const bcg_text_table *table, bcg_time_walk *walk, bcg_error *error)
{
    const bcg_timing *timing = &table->timing;
    bcg_cell_value value;
    bcg_table_value(table, timing->column, &value);
    if (value.kind != (table->columns[timing->column].clocks ? CELL_CLOCK : CELL_NUMBER))
        return BCG_FAIL(error,
                        AT_LINE "column %d holds no time that can be read; mend the row, or give "
                                "--time-column none and --rate",
                        table->line.number, timing->column + 1);
    long double written_s = value.precise * timing->unit_s;
    if (value.kind == CELL_CLOCK && !value.dated && walk->written_s - written_s > DAY_S - 3600)
        walk->midnights_s += DAY_S;
    long double t_s = written_s + walk->midnights_s - timing->origin_s;
    bcg_table_cell cell = table->cells[timing->column];
    if (fabsl(t_s) > BCG_IMPORT_MOST_TIME_S)
        return BCG_FAIL(error, AT_LINE "the time '%.*s' is years from the first; check --time-unit",
                        table->line.number, CELL_SHOWN(cell));
    walk->step_s = walk->rows ? (double)t_s - walk->t_s : 0;
    if (walk->rows && walk->step_s < 1 / BCG_IMPORT_MOST_RATE_HZ)
        return BCG_FAIL(error,
                        AT_LINE "the time '%.*s' %s the row before; mend it, or for evenly sampled "
                                "rows give --time-column none and --rate",
                        table->line.number, CELL_SHOWN(cell),
                        walk->step_s < 0 ? "is earlier than in" : "repeats that of");
    walk->written_s = written_s;
    walk->t_s = (double)t_s;
    walk->whole_digits = value.digits ? value.digits - value.decimals : INT16_MIN;
    walk->rows++;
    return true;
}

/* A first column without a label is the time if it always rises, at a pace that fits. */
static bool find_unlabelled_time(bcg_text_table *table, bcg_error *error)
{
    bcg_column *first = &table->columns[0];
    if (table->options->table.time_column || (first->label && *first->label) || table->width < 2 ||
        first->numbers < ROWS_FOR_UNLABELLED_TIME || first->rises < (first->numbers - 1) * 0.9)
        return true;
    opening start;
    if (!read_opening(table, 0, &start, error))
        return false;
    bool is_steady = start.first.number == 0 || start.least_step > start.median_step * 0.6;
    if (known_rate_hz(table) > 0 ? unit_from_rate(table, &start) > 0 : is_steady) {
        first->role = COLUMN_TIME;
        table->timing.column = 0;
    } else if (is_steady && first->role == COLUMN_CHANNEL) {
        bcg_sink_warn(table->sink,
                      "column 1 rises like a time, but not at %g Hz, and was kept as a channel; "
                      "--time-column 1 makes it the time",
                      known_rate_hz(table));
    }
    if (!first->label && first->role != COLUMN_CHANNEL)
        bcg_sink_warn(
            table->sink,
            "column 1 has no label and was taken as the %s; --time-column none makes it a channel",
            first->role == COLUMN_TIME ? "time" : "number of the sample");
    return true;
}

bool bcg_table_find_timing(bcg_text_table *table, bcg_error *error)
{
    bcg_timing *timing = &table->timing;
    if (timing->column == TABLE_NO_COLUMN && !find_unlabelled_time(table, error))
        return false;
    if (timing->column == TABLE_NO_COLUMN) {
        if (table->other_rate_line && !(table->options->rate_hz > 0))
            return BCG_FAIL(error,
                            AT_LINE "the file states more than one sampling rate; give that of the "
                                    "rows with --rate, or save each rate in a file of its own",
                            table->other_rate_line);
        timing->rate_hz = known_rate_hz(table);
        bool is_double_spaced = table->rows_after_empty == table->row_count - 1;
        if (table->rows_after_empty && !is_double_spaced && !table->is_labview &&
            timing->index_column == TABLE_NO_COLUMN)
            bcg_sink_warn(table->sink,
                          AT_LINE "this and any other empty row takes no time; write NaN in it if "
                                  "it is a missing sample",
                          table->first_empty_line);
        return timing->rate_hz > 0 ||
               BCG_FAIL(error,
                        AT_LINE "the table has no time column and states no sampling rate; give "
                                "--rate HZ, or name the times with --time-column",
                        table->first_line);
    }
    opening start;
    if (!read_opening(table, timing->column, &start, error) || !find_unit(table, &start, error))
        return false;
    find_origin(table, &start);
    return bcg_table_find_pace(table, start.decimals, start.step, error);
}
