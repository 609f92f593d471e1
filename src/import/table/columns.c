/* What each column is, judged by its label and by the first rows.
 *
 * An index is labelled as one, or is a first column without a label, and counts up by 1.
 * A time holds clock times; or it seldom falls, and is labelled as one, or has Unix times, or is
 * the first column but for an index and has a unit of time or no label.
 * Times of one sort that alternate with channels each time their own. Of any others, the first
 * with a unit is used, since it is more exact than a wall clock. Without any time or rate, a first
 * column that always rises is the time, whatever language its label is in. */
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "bcg/base/text.h"
#include "import/label.h"
#include "table.h"

enum {
    ROWS_TO_SEE_A_TREND = 4,
    ROWS_TO_KNOW_A_COLUMN = 20,
    CUT_STEPS = 10 /* a number that has lost a digit is further than this from the next */
};

static const char time_words[] = " elapsed aika zeit* temps tiempo tempo tid tijd czas ";
static const char time_names[] = "t|ts|x_value|seconds|secs|sec|ms|msec|milliseconds|millis|micros";
static const char index_words[] =
    "|#|id|i|n|no|nr|idx|index|sample|samples|row|frame|count|counter|"
    "seq|nseq|sequence|number|packet|unnamed|samplenumber|sampleindex";

bool bcg_table_has_name(const table_column *column, const char *names)
{
    char *name, *unit;
    bcg_label_split(column->label ? column->label : "", &name, &unit);
    bool has = column->label && bcg_word_is(name, names);
    free(name);
    free(unit);
    return has;
}

static void add_to_sample(table_column *column, const bcg_cell_value *value)
{
    if (!column->sample.count)
        column->first = *value;
    BCG_PUSH(column->sample,
             (double)fmaxl(fminl(value->precise - column->first.precise, 1e30L), -1e30L));
}

static void study_sample(table_column *column, int64_t rows)
{
    const double *sample = column->sample.items;
    int64_t ones = column->rises = column->falls = 0;
    for (size_t i = 1; i < column->sample.count; i++) {
        column->rises += sample[i] > sample[i - 1];
        column->falls += sample[i] < sample[i - 1];
        ones += sample[i] == sample[i - 1] + 1;
    }
    column->is_dense = (int64_t)column->sample.count * 4 >= rows * 3;
    column->is_flag = column->zeros * 10 > column->numbers * 9;
    column->counts_up = column->numbers >= 2 && ones > (column->numbers - 1) * 3 / 4;
    bcg_table_measure(column);
}

/* A log may begin within a line, whose first number then lacks digits. That shows in a time or a
 * counter; in a signal it is told from a spike only if a terminal is known to have written it. */
static bool starts_cut(const text_table *table)
{
    const table_column *column = &table->columns[0];
    const double *sample = column->sample.items;
    if (table->labelled || column->sample.count < ROWS_TO_KNOW_A_COLUMN || column->clocks ||
        !(fabs(column->first.number) < fabs(column->first.number + sample[1]) / 2))
        return false;
    bool rises = true;
    for (size_t i = 2; i < ROWS_TO_KNOW_A_COLUMN; i++) {
        rises &= sample[i] > sample[i - 1];
        if (fabs(sample[i] - sample[i - 1]) * CUT_STEPS > fabs(sample[1]))
            return false;
    }
    return rises || table->from_terminal;
}

static bool take_sample(text_table *table, int64_t *first_row_line, bcg_error *error)
{
    for (int i = 0; i < table->width; i++)
        table->columns[i].sample.count = 0;
    bcg_table_rewind(table, 0, 0);
    int64_t rows = 0;
    while (rows < TABLE_HEAD_LINES) {
        if (!bcg_table_next(table, error))
            return false;
        if (table->kind == LINE_END)
            break;
        if (table->kind != LINE_ROW || (table->is_short && !table->labelled))
            continue;
        *first_row_line = rows++ ? *first_row_line : table->line.number;
        bcg_table_count(table);
        for (int i = 0; i < table->width; i++)
            if (table->values[i].kind == CELL_NUMBER || table->values[i].kind == CELL_CLOCK)
                add_to_sample(&table->columns[i], &table->values[i]);
    }
    for (int i = 0; i < table->width; i++)
        study_sample(&table->columns[i], rows);
    return true;
}

/* In a log, the first column is kept for a terminal's stamps. */
static int first_column(const text_table *table)
{
    return table->width > 1 && (table->log || (!table->labelled && table->columns[0].clocks));
}

/* The label alone does not tell: the Pico's "Sample (N)" is the reading of its converter. */
static bool is_index(const text_table *table, int index)
{
    const table_column *column = &table->columns[index];
    if (column->label)
        return column->counts_up &&
               bcg_cell_is(bcg_cell_until(column->label, " _-/.:,()[]"), index_words);
    return column->counts_up && index == first_column(table) && index + 1 < table->width &&
           column->numbers >= ROWS_TO_SEE_A_TREND && !table->options->time_column &&
           !table->options->time_unit;
}

static bool is_time(const text_table *table, int index)
{
    const table_column *column = &table->columns[index];
    const char *label = column->label ? column->label : "";
    if (column->clocks || !column->numbers)
        return column->clocks > column->numbers + column->texts && !column->first.timeless;
    bool is_named = strcasestr(label, "time") || bcg_name_has_word(label, time_words) ||
                    bcg_table_has_name(column, time_names);
    int first = first_column(table);
    bool comes_first = index == first || (index == first + 1 && is_index(table, first));
    if (is_named && ((comes_first && (column->falls <= column->rises || !column->rises)) ||
                     bcg_table_is_long(table)))
        return true;
    if (column->falls > column->numbers / (is_named ? 10 : 100))
        return false;
    if (is_named || !column->rises)
        return is_named && (column->rises || column->epoch_unit_s > 0);
    bool shows_trend = table->width > first + 1 && column->numbers >= ROWS_TO_SEE_A_TREND;
    if (shows_trend && column->epoch_unit_s > 0 && !(*label && column->counts_up))
        return true;
    return comes_first && (*label ? column->label_unit_s > 0
                                  : shows_trend && !table->options->time_column &&
                                        column->rises > column->numbers * 2 / 3);
}

/* Numbers without a unit are a time only if some unit fits the known rate. */
static column_role check_against_rate(const text_table *table, int index)
{
    const table_column *column = &table->columns[index];
    if (table->known_hz == 0 || table->options->time_unit ||
        bcg_table_column_unit(table, column) > 0)
        return COLUMN_TIME;
    if (column->counts_up || (column->label && *column->label))
        return column->counts_up ? COLUMN_INDEX : COLUMN_TIME;
    bcg_sink_warn(table->sink,
                  "column %d rises like a time, but not at %g Hz, and was kept as a channel; if "
                  "it is the time, leave --rate out",
                  index + 1, table->known_hz);
    return COLUMN_CHANNEL;
}

static column_role find_role(const text_table *table, int index)
{
    const table_column *column = &table->columns[index];
    if (column->role != COLUMN_OPEN)
        return column->role == COLUMN_INDEX && !column->counts_up ? COLUMN_UNUSED : column->role;
    if (is_index(table, index))
        return COLUMN_INDEX;
    if (is_time(table, index))
        return check_against_rate(table, index);
    if (column->clocks > column->numbers)
        return COLUMN_UNUSED;
    if (bcg_table_has_name(column, "comment|comments|note|notes|annotation|annotations") ||
        (column->texts && column->texts >= column->numbers))
        return COLUMN_NOTES;
    return column->numbers ? COLUMN_CHANNEL : COLUMN_OPEN;
}

static bool find_named_time(text_table *table, int *chosen, bcg_error *error)
{
    const char *option = table->options->time_column;
    int64_t number = 0;
    if (!option || bcg_word_is(option, "none|0"))
        return true;
    bcg_text_integer(option, &number);
    number += table->log && !table->columns[0].clocks && number > 0;
    for (*chosen = 0; *chosen < table->width; ++*chosen) {
        const table_column *column = &table->columns[*chosen];
        if (number == *chosen + 1 || bcg_table_has_name(column, option) ||
            (column->label && strcasecmp(column->label, option) == 0))
            return true;
    }
    return BCG_FAIL(error,
                    "--time-column takes a column's name, its number from 1 to %d, or none, "
                    "not '%s'",
                    table->width, option);
}

void bcg_table_add_timeline(text_table *table, int column)
{
    BCG_PUSH(table->timelines,
             (table_timeline){.column = column, .times = bcg_times_new(table->sink)});
}

/* Gives each channel the time before it, or after it if the row ends with one. */
static bool take_alternating_times(text_table *table)
{
    table_column *columns = table->columns, *first = NULL;
    int count = 0, last = TABLE_NO_COLUMN, lead = 0;
    for (int i = 0; i < table->width; i++) {
        if (columns[i].role == COLUMN_CHANNEL) {
            lead += !first;
            last = TABLE_NO_COLUMN;
        }
        if (columns[i].role != COLUMN_TIME)
            continue;
        first = first ? first : &columns[i];
        if (last != TABLE_NO_COLUMN || !columns[i].clocks != !first->clocks ||
            columns[i].label_unit_s != first->label_unit_s ||
            columns[i].epoch_unit_s != first->epoch_unit_s)
            return false;
        last = i;
        count++;
    }
    bool trails = last != TABLE_NO_COLUMN;
    if (count < 2 || trails != (lead > 0))
        return false;
    for (int i = 0, timeline = trails ? 0 : -1; i < table->width; i++) {
        if (columns[i].role == COLUMN_TIME) {
            bcg_table_add_timeline(table, i);
            timeline++;
        }
        columns[i].timeline = timeline < 0 ? 0 : timeline < count ? timeline : count - 1;
    }
    return true;
}

static int choose_time(const text_table *table)
{
    int best = TABLE_NO_COLUMN, best_rank = 0;
    for (int i = 0; i < table->width; i++) {
        const table_column *column = &table->columns[i];
        bool is_board_time = !column->clocks && column->epoch_unit_s == 0;
        bool has_unit = column->label_unit_s > 0 || table->options->time_unit;
        int rank =
            is_board_time ? (has_unit ? 4 : 1) : 2 + (column->most_decimals > 0 || !column->clocks);
        if (column->role == COLUMN_TIME && rank > best_rank) {
            best = i;
            best_rank = rank;
        }
    }
    const table_column *first = &table->columns[first_column(table)];
    if (best != TABLE_NO_COLUMN || table->options->time_unit)
        return best != TABLE_NO_COLUMN ? best : first_column(table);
    if (table->known_hz > 0 || table->width < 2 || first->role != COLUMN_CHANNEL ||
        first->numbers < ROWS_TO_KNOW_A_COLUMN || first->rises < first->numbers - 1 ||
        first->counts_up)
        return TABLE_NO_COLUMN;
    bcg_sink_warn(table->sink, "the first column always rises, and was taken as the time");
    return first_column(table);
}

bool bcg_table_find_roles(text_table *table, bcg_error *error)
{
    int64_t line = table->first_line;
    if (!take_sample(table, &line, error))
        return false;
    if (starts_cut(table)) {
        bcg_sink_warn(table->sink, AT_LINE "the first row is cut short, and was left out", line);
        table->first_line = line + 1;
        if (!take_sample(table, &line, error))
            return false;
    }
    int chosen = TABLE_NO_COLUMN;
    if (!find_named_time(table, &chosen, error))
        return false;
    table->index_column = TABLE_NO_COLUMN;
    for (int i = table->width; i-- > 0;) {
        table_column *column = &table->columns[i];
        column->role = i == chosen ? COLUMN_TIME : find_role(table, i);
        if (column->role == COLUMN_INDEX)
            table->index_column = i;
        if (!column->label && !column->clocks && i != chosen && !table->labelled &&
            (column->role == COLUMN_TIME || column->role == COLUMN_INDEX))
            bcg_sink_warn(table->sink, "column %d has no label and was taken as the %s%s", i + 1,
                          column->role == COLUMN_TIME ? "time" : "number of the sample",
                          i ? "" : "; if it is a signal, give --time-column none");
    }
    if (!table->options->time_column && take_alternating_times(table))
        return true;
    chosen = table->options->time_column ? chosen : choose_time(table);
    if (chosen != TABLE_NO_COLUMN)
        table->columns[chosen].role = COLUMN_TIME;
    bcg_table_add_timeline(table, chosen);
    return true;
}
