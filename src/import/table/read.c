/* Reads a text table in passes, none of which keeps more than the first lines: the layout and the
 * decimal mark, then what each column holds, then the pace of the times. Only the last pass stores
 * anything, so a fault on the last line is found before the database is touched. */
#include <math.h>
#include <stdlib.h>

#include "table.h"

enum {
    TIMES_IN_A_SPAN = 4096
};

/* The rows whose times are still to be stored. */
typedef struct {
    bcg_text_table *table;
    bcg_span span;
    bcg_time_walk walk;
    double last_index;
    double times_s[TIMES_IN_A_SPAN];
} timeline;

static bool declare_channels(bcg_text_table *table, bcg_error *error)
{
    int count = 0;
    for (int i = 0; i < table->width; i++) {
        bcg_column *column = &table->columns[i];
        if (column->role != COLUMN_CHANNEL)
            continue;
        column->channel = count++;
        char numbered[16];
        snprintf(numbered, sizeof numbered, "ch%d", count);
        bcg_sink_channel channel = {.label =
                                        column->label && *column->label ? column->label : numbered,
                                    .unit = column->unit,
                                    .scale = 1,
                                    .raw_low = NAN,
                                    .raw_top = NAN,
                                    .rate_hz = table->timing.rate_hz};
        if (!bcg_sink_declare(table->sink, &channel, error))
            return false;
    }
    return count || BCG_FAIL(error,
                             AT_LINE "no column of numbers is left to be a channel; check "
                                     "--delimiter and --time-column",
                             table->first_line);
}

static bool store_span(timeline *times, bcg_error *error)
{
    bcg_span *span = &times->span;
    if (span->count && !bcg_sink_times(times->table->sink, 0, span, error))
        return false;
    span->first += span->count;
    span->count = 0;
    return true;
}

/* Ends a run of even rows. The next stays on the same grid if its time can be a rounding of that.
 */
static bool store_gap(timeline *times, double resume_s, bcg_error *error)
{
    bcg_span *span = &times->span;
    double end_s = span->start_s + (double)span->count * span->period_s;
    double missing = round((resume_s - end_s) / span->period_s);
    double on_grid_s = end_s + missing * span->period_s;
    if (missing >= 0 && fabs(on_grid_s - resume_s) <= times->table->timing.resolution_s * 0.51)
        resume_s = on_grid_s;
    bcg_event loss = {.t_s = end_s,
                      .kind = "loss",
                      .detail = "rows are missing from the file",
                      .count = (int64_t)fmin(missing, 1e15),
                      .duration_s = resume_s - end_s};
    if (!store_span(times, error) ||
        (missing >= 1 && !bcg_sink_event(times->table->sink, &loss, error)))
        return false;
    span->start_s = resume_s;
    return true;
}

/* With a rate instead of times, only a jump in the index shows that rows are missing. */
static bool follow_index(timeline *times, bcg_error *error)
{
    const bcg_text_table *table = times->table;
    const bcg_span *span = &times->span;
    bcg_cell_value value;
    bcg_table_value(table, table->timing.index_column, &value);
    double index = value.kind == CELL_NUMBER ? value.number : times->last_index + 1;
    double missing = index - times->last_index - 1;
    times->last_index = index;
    if (missing < -1 && index > 1)
        bcg_sink_warn(table->sink,
                      AT_LINE "the index falls to %g; the row was taken as the next sample",
                      table->line.number, index);
    if (!(missing >= 1))
        return true;
    double resume_s = span->start_s + ((double)span->count + missing) * span->period_s;
    if (resume_s > BCG_IMPORT_MOST_TIME_S)
        return BCG_FAIL(error, AT_LINE "the index jumps by years; mend it", table->line.number);
    return store_gap(times, resume_s, error);
}

static bool place_row(timeline *times, bcg_error *error)
{
    const bcg_timing *timing = &times->table->timing;
    bcg_span *span = &times->span;
    if (timing->column == TABLE_NO_COLUMN)
        return timing->index_column == TABLE_NO_COLUMN || follow_index(times, error);
    if (!bcg_table_row_time(times->table, &times->walk, error))
        return false;
    if (span->times_s) {
        if (span->count == TIMES_IN_A_SPAN && !store_span(times, error))
            return false;
        times->times_s[span->count] = times->walk.t_s;
    } else if (times->walk.step_s > timing->gap_s) {
        return store_gap(times, times->walk.t_s, error);
    }
    if (!span->count)
        span->start_s = times->walk.t_s;
    return true;
}

static bool check_time_again(const bcg_text_table *table, int column, double number,
                             bcg_error *error)
{
    bcg_cell_value time;
    bcg_table_value(table, table->timing.column, &time);
    return number == time.number ||
           BCG_FAIL(error,
                    AT_LINE "columns %d and %d hold different times; save the channels of each "
                            "in a file of their own, or name the one for all with --time-column",
                    table->line.number, table->timing.column + 1, column + 1);
}

static bool store_values(const bcg_text_table *table, int64_t sample, bcg_error *error)
{
    for (int i = 0; i < table->cell_count && i < table->width; i++) {
        const bcg_column *column = &table->columns[i];
        if (column->role != COLUMN_CHANNEL && column->role != COLUMN_TIME_AGAIN)
            continue;
        bcg_cell_value value;
        bcg_table_value(table, i, &value);
        if (value.kind == CELL_CLOCK && column->role == COLUMN_CHANNEL)
            return BCG_FAIL(
                error, AT_LINE "'%.*s' in column %d is not a number; mend the cell or empty it",
                table->line.number, CELL_SHOWN(table->cells[i]), i + 1);
        if (value.kind != CELL_NUMBER)
            continue;
        if (column->role == COLUMN_CHANNEL
                ? !bcg_sink_values(table->sink, column->channel, sample, &value.number, 1, error)
                : !check_time_again(table, i, value.number, error))
            return false;
    }
    return true;
}

static bool store_rows(bcg_text_table *table, bcg_error *error)
{
    timeline times = {.table = table, .span.error_s = NAN, .last_index = NAN};
    if (isnan(table->timing.rate_hz))
        times.span.times_s = times.times_s;
    else
        times.span.period_s = 1 / table->timing.rate_hz;
    for (int64_t sample = 0; bcg_table_next_row(table, error); sample++) {
        if (!table->line.text)
            return store_span(&times, error);
        if (!place_row(&times, error) || !store_values(table, sample, error))
            break;
        times.span.count++;
    }
    return false;
}

static bool run_passes(bcg_text_table *table, bcg_error *error)
{
    if (!bcg_table_read_head(table, error) || !bcg_table_find_delimiter(table, error) ||
        !bcg_table_find_header(table, error))
        return false;
    bcg_lines_rewind(table->lines, 0, 0);
    if (!bcg_table_find_decimal(table, error))
        return false;
    bcg_lines_rewind(table->lines, 0, 0.3);
    if (!bcg_table_survey(table, error) || !bcg_table_find_roles(table, error) ||
        !bcg_table_find_timing(table, error) || !declare_channels(table, error))
        return false;
    bcg_lines_rewind(table->lines, 0.5, 1);
    return store_rows(table, error);
}

static bool read_table(const bcg_input *input, bcg_import_sink *sink, bcg_error *error)
{
    bcg_text_table *table = bcg_alloc(1, sizeof *table);
    table->options = input->options;
    table->sink = sink;
    table->last_line = INT64_MAX;
    table->lines = bcg_lines_open(input, input->options->table.encoding, sink, error);
    bool read = table->lines && run_passes(table, error);
    for (size_t i = 0; i < TABLE_MOST_COLUMNS; i++) {
        free(table->columns[i].label);
        free(table->columns[i].unit);
        free(table->columns[i].first_text);
    }
    for (size_t i = 0; i < table->head.count; i++)
        free(table->head.items[i].text);
    free(table->head.items);
    bcg_lines_close(table->lines);
    free(table);
    return read;
}

const bcg_import_format bcg_import_table = {.name = "table", .read = read_table, .is_table = true};
