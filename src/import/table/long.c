/* A long table, as bcg export writes: each row has a channel's name, a time and one value. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "table.h"

typedef struct {
    char *name, *unit;
    bcg_times *times;
    int64_t rows;
} long_channel;

typedef struct {
    text_table *table;
    int name_column, value_column, unit_column;
    BCG_ARRAY(long_channel) channels;
} long_table;

static int find_column(const text_table *table, const char *names)
{
    for (int i = 0; i < table->width; i++)
        if (bcg_table_has_name(&table->columns[i], names))
            return i;
    return TABLE_NO_COLUMN;
}

#define NAME_LABELS "channel|signal|variable"

bool bcg_table_is_long(const text_table *table)
{
    return find_column(table, NAME_LABELS) != TABLE_NO_COLUMN &&
           find_column(table, "value") != TABLE_NO_COLUMN && !table->log;
}

static long_channel *find_channel(long_table *self, bcg_error *error)
{
    const text_table *table = self->table;
    char *name = bcg_cell_text(table->cells[self->name_column]);
    for (size_t i = self->channels.count; i-- > 0;)
        if (strcmp(self->channels.items[i].name, name) == 0) {
            free(name);
            return &self->channels.items[i];
        }
    char *unit = self->unit_column >= 0 ? bcg_cell_text(table->cells[self->unit_column]) : NULL;
    BCG_PUSH(self->channels, (long_channel){name, unit, bcg_times_new(table->sink), 0});
    if (self->channels.count <= BCG_IMPORT_MOST_CHANNELS)
        return &self->channels.items[self->channels.count - 1];
    bcg_error_set(error, "it has more than %d channels; split it", BCG_IMPORT_MOST_CHANNELS);
    return NULL;
}

static bool run_pass(long_table *self, bool storing, bcg_error *error)
{
    text_table *table = self->table;
    bcg_table_rewind(table, storing ? 0.5 : 0, storing ? 1 : 0.5);
    while (bcg_table_next(table, error)) {
        if (table->kind == LINE_END)
            return true;
        double t_s = bcg_table_row_time(table, table->timelines.items);
        const bcg_cell_value *value = &table->values[self->value_column];
        if (table->kind != LINE_ROW || table->is_short || value->kind > CELL_NUMBER ||
            (isnan(t_s) && table->timelines.items->column != TABLE_NO_COLUMN))
            return BCG_FAIL(error, AT_LINE "the row lacks a time or a value; mend or remove it",
                            table->line.number);
        long_channel *channel = find_channel(self, error);
        if (!channel)
            return false;
        if (!storing) {
            bcg_table_count(table);
            bcg_times_add(channel->times, t_s, NAN, table->line.number);
        } else if (channel->rows++,
                   value->kind == CELL_NUMBER &&
                       !bcg_sink_values(table->sink, (int)(channel - self->channels.items),
                                        channel->rows - 1, &value->number, 1, error)) {
            return false;
        }
    }
    return false;
}

static bool declare(long_table *self, bcg_error *error)
{
    text_table *table = self->table;
    bcg_times_facts facts = bcg_table_facts(table, table->timelines.items);
    facts.exact = self->unit_column != TABLE_NO_COLUMN;
    const long_channel *channels = self->channels.items;
    BCG_ARRAY(size_t) firsts = {0}; /* the first channel of each timeline */
    bool good = true;
    for (size_t i = 0; good && i < self->channels.count; i++) {
        size_t timeline = 0;
        while (timeline < firsts.count &&
               !bcg_times_equal(channels[firsts.items[timeline]].times, channels[i].times))
            timeline++;
        if (timeline == firsts.count) {
            BCG_PUSH(firsts, i);
            good = bcg_times_settle(channels[i].times, &facts, error);
        }
        bcg_sink_channel channel = {.label = channels[i].name,
                                    .unit = channels[i].unit,
                                    .timeline = (int)timeline,
                                    .scale = 1,
                                    .raw_low = NAN,
                                    .raw_top = NAN,
                                    .rate_hz =
                                        bcg_times_rate(channels[firsts.items[timeline]].times)};
        good = good && bcg_sink_declare(table->sink, &channel, error);
    }
    bcg_sink_start(table->sink, table->start);
    for (size_t i = 0; good && i < firsts.count; i++)
        good = bcg_times_store(channels[firsts.items[i]].times, (int)i, error);
    free(firsts.items);
    return good;
}

bool bcg_table_read_long(text_table *table, bcg_error *error)
{
    long_table self = {.table = table,
                       .name_column = find_column(table, NAME_LABELS),
                       .value_column = find_column(table, "value"),
                       .unit_column = find_column(table, "unit")};
    bool good =
        run_pass(&self, false, error) && declare(&self, error) && run_pass(&self, true, error);
    for (size_t i = 0; i < self.channels.count; i++) {
        free(self.channels.items[i].name);
        free(self.channels.items[i].unit);
        bcg_times_free(self.channels.items[i].times);
    }
    free(self.channels.items);
    return good;
}
