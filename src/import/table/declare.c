/* Between the passes: the times are settled, and the columns that were still open get a role. */
#include <math.h>

#include "bcg/base/statistics.h"
#include "table.h"

enum {
    ROWS_FOR_EACH_NOTE = 10 /* a column whose text changes more often holds no events */
};

/* The file's own times win over any rate, but the user hears of a difference. */
static bool compare_rates(const text_table *table, const table_timeline *timeline, bcg_error *error)
{
    double given_hz = table->input->options->rate_hz,
           found_hz = bcg_times_mean_rate(timeline->times);
    if (given_hz > 0 && fabs(found_hz / given_hz - 1) > TABLE_RATE_AGREEMENT)
        return BCG_FAIL(error,
                        AT_LINE "the times in column %d give %g Hz, not the %g of --rate; leave "
                                "--rate out",
                        table->first_line, timeline->column + 1, found_hz, given_hz);
    if (given_hz > 0 && given_hz != bcg_times_rate(timeline->times))
        bcg_sink_warn(table->sink, "the file's own times were used, and not --rate");
    else if (table->stated_hz > 0 && fabs(found_hz / table->stated_hz - 1) > TABLE_RATE_AGREEMENT &&
             table->timelines.count == 1)
        bcg_sink_warn(table->sink, "the file states %g Hz, but its times give %g Hz, and were used",
                      table->stated_hz, found_hz);
    return true;
}

/* --time-column overrides times that the file has. */
static void warn_of_unused_times(const text_table *table)
{
    const table_timeline *used = table->timelines.items;
    double used_hz = bcg_times_mean_rate(used->times);
    for (int i = 0; table->options->time_column && i < table->width; i++) {
        double step = table->columns[i].step;
        if (table->columns[i].role == COLUMN_TIME && i != used->column && step > 0 &&
            bcg_table_rate_unit(step, used_hz) == 0)
            bcg_sink_warn(table->sink,
                          "column %d holds times that step by %g, which does not fit the %g Hz "
                          "that were used; without --time-column they would be",
                          i + 1, step, used_hz);
    }
}

static bool settle_timeline(text_table *table, const table_timeline *timeline, bcg_error *error)
{
    bcg_times_facts facts = table->facts;
    facts.place = "line";
    facts.known_hz = table->known_hz;
    facts.unit_s = 1;
    if (timeline->column == TABLE_NO_COLUMN)
        return bcg_times_settle(timeline->times, &facts, error);
    const table_column *column = &table->columns[timeline->column];
    facts.unit_s = (double)timeline->unit_s;
    facts.origin_s = (double)table->origin_s;
    facts.resolution_s = pow(10, -column->most_decimals) * facts.unit_s;
    facts.is_clock = column->clocks > 0;
    facts.digits = facts.is_clock || facts.pauses ? 0 : column->most_digits;
    return bcg_times_settle(timeline->times, &facts, error) &&
           compare_rates(table, timeline, error);
}

static bool settle_times(text_table *table, bcg_error *error)
{
    table_timeline *timelines = table->timelines.items;
    for (int i = 0; i < (int)table->timelines.count; i++) {
        while (!bcg_times_equal(timelines[timelines[i].stored_as].times, timelines[i].times))
            timelines[i].stored_as++;
        if (timelines[i].stored_as == i && !settle_timeline(table, &timelines[i], error))
            return false;
    }
    warn_of_unused_times(table);
    /* Other stamps may be those of a coarse clock, which are early. */
    table->start.s -= table->facts.on_arrival ? bcg_times_lead_s(timelines->times) : 0;
    return true;
}

static void settle_role(text_table *table, int index, int64_t rows)
{
    table_column *column = &table->columns[index];
    bool is_for_notes = column->role == COLUMN_NOTES && !column->sample.count &&
                        bcg_table_has_name(column, "comment|comments|note|notes|annotation");
    if (column->role == COLUMN_OPEN && column->numbers && !column->texts && !column->clocks)
        column->role = COLUMN_CHANNEL;
    if ((column->role != COLUMN_OPEN && column->role != COLUMN_NOTES) || is_for_notes)
        return;
    bool holds_events = column->text_changes <= rows / ROWS_FOR_EACH_NOTE + 1;
    column->role = holds_events ? COLUMN_NOTES : COLUMN_UNUSED;
    const char *label = column->label && *column->label ? column->label : NULL;
    if (column->text_changes ? !(index >= table->width && holds_events && table->between)
                             : label != NULL)
        bcg_sink_warn(table->sink, "column %d (%.40s) holds %s, and is not a channel%s", index + 1,
                      label ? label : "no label", column->text_changes ? "text" : "no values",
                      column->text_changes && holds_events ? "; its texts became annotations" : "");
}

bool bcg_table_declare(text_table *table, int64_t rows, bcg_error *error)
{
    if (!settle_times(table, error))
        return false;
    int count = 0;
    for (int i = 0; i < (int)BCG_COUNT(table->columns); i++) {
        table_column *column = &table->columns[i];
        settle_role(table, i, rows);
        column->channel = -1;
        if (column->role != COLUMN_CHANNEL ||
            column->numbers == (column->marks ? column->zeros : 0))
            continue;
        column->channel = count++;
        int timeline = table->timelines.items[column->timeline].stored_as;
        bcg_sink_channel channel = {
            .label = column->label ? column->label : "",
            .unit = column->unit,
            .kind = column->kind,
            .typical =
                column->first.number +
                (column->sample.count ? bcg_median(column->sample.items, column->sample.count) : 0),
            .timeline = timeline,
            .scale = column->scale != 0 ? column->scale : 1,
            .raw_low = column->raw_top > 0 ? 0 : NAN,
            .raw_top = column->raw_top > 0 ? column->raw_top : NAN,
            .rate_hz = bcg_times_rate(table->timelines.items[timeline].times)};
        if (!bcg_sink_declare(table->sink, &channel, error))
            return false;
    }
    if (!count)
        return BCG_FAIL(error, AT_LINE "no column of numbers is left to be a channel",
                        table->first_line);
    bcg_sink_start(table->sink, table->start);
    for (size_t i = 0; i < table->timelines.count; i++)
        if (table->timelines.items[i].stored_as == (int)i &&
            !bcg_times_store(table->timelines.items[i].times, (int)i, error))
            return false;
    return true;
}
