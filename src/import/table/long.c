/* A long table, as bcg export writes: each row has a channel's name, a time and one value. Each
 * channel becomes a column after the table's own, with a timeline like the table's. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "table.h"

#define NAME_LABELS "channel|signal|variable"

static int find_column(const text_table *table, const char *names)
{
    for (int i = 0; i < table->width; i++)
        if (bcg_table_has_name(&table->columns[i], names))
            return i;
    return TABLE_NO_COLUMN;
}

bool bcg_table_is_long(const text_table *table)
{
    return find_column(table, NAME_LABELS) != TABLE_NO_COLUMN &&
           find_column(table, "value") != TABLE_NO_COLUMN && !table->log;
}

/* NULL if there are too many. */
static table_column *find_channel(text_table *table, bcg_table_cell name_cell, int unit_column)
{
    table_column *channels = &table->columns[TABLE_MOST_COLUMNS];
    char *name = bcg_cell_text(name_cell);
    int i = 0;
    while (i < TABLE_MOST_COLUMNS && channels[i].label && strcmp(channels[i].label, name) != 0)
        i++;
    if (i == TABLE_MOST_COLUMNS || channels[i].label) {
        free(name);
        return i < TABLE_MOST_COLUMNS ? &channels[i] : NULL;
    }
    char *unit = unit_column >= 0 ? bcg_cell_text(table->cells[unit_column]) : NULL;
    channels[i] =
        (table_column){.label = name, .unit = unit, .role = COLUMN_CHANNEL, .timeline = i};
    if ((size_t)i == table->timelines.count)
        bcg_table_add_timeline(table, table->timelines.items->column);
    table->timelines.items[i].unit_s = table->timelines.items->unit_s;
    return &channels[i];
}

static bool run_pass(text_table *table, bool storing, bcg_error *error)
{
    int name = find_column(table, NAME_LABELS), unit = find_column(table, "unit");
    const bcg_cell_value *value = &table->values[find_column(table, "value")];
    table->facts.exact = unit != TABLE_NO_COLUMN;
    bcg_table_rewind(table, storing ? 0.5 : 0, storing ? 1 : 0.5);
    while (bcg_table_next(table, error)) {
        if (table->kind == LINE_END)
            return true;
        double t_s = bcg_table_row_time(table, table->timelines.items);
        if (table->kind != LINE_ROW || table->is_short || value->kind > CELL_NUMBER ||
            (isnan(t_s) && table->timelines.items->column != TABLE_NO_COLUMN))
            return BCG_FAIL(error, AT_LINE "the row lacks a time or a value; mend or remove it",
                            table->line.number);
        table_column *channel = find_channel(table, table->cells[name], unit);
        if (!channel)
            return BCG_FAIL(error, "it has more than %d channels; split it", TABLE_MOST_COLUMNS);
        int64_t row = channel->numbers++;
        if (!storing) {
            bcg_table_count(table);
            bcg_times_add(table->timelines.items[channel->timeline].times, t_s, NAN,
                          table->line.number);
        } else if (value->kind == CELL_NUMBER &&
                   !bcg_sink_values(table->sink, channel->channel, row, &value->number, 1, error)) {
            return false;
        }
    }
    return false;
}

bool bcg_table_read_long(text_table *table, bcg_error *error)
{
    for (int i = 0; i < table->width; i++)
        table->columns[i].role = COLUMN_UNUSED;
    return run_pass(table, false, error) && bcg_table_declare(table, 0, error) &&
           run_pass(table, true, error);
}
