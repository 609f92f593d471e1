/* Runs the steps of table.h, for each table in the file. */
#include "table.h"

#include <stdlib.h>
#include <string.h>

#include "bcg/base/text.h"

enum {
    HEAD_BYTES = 1 << 20,
    MOST_TABLES = 200 /* each reads the file from its top */
};

static bool read_head(text_table *table, int64_t skipped, bcg_error *error)
{
    bcg_lines_rewind(table->lines, 0, 0);
    for (size_t bytes = 0; table->head.count < TABLE_HEAD_LINES && bytes < HEAD_BYTES;) {
        bcg_table_line line;
        if (!bcg_lines_next(table->lines, &line, error))
            return false;
        if (!line.text)
            break;
        if (line.number <= skipped || !line.text[strspn(line.text, " \t,;")])
            continue;
        bytes += strlen(line.text);
        char *text = bcg_strdup(line.text);
        BCG_PUSH(table->head, (head_line){text, line.number, bcg_table_comment(text),
                                          bcg_table_stated_rate(text)});
    }
    return true;
}

static bool find_layout(text_table *table, bcg_error *error)
{
    if (!table->options->header && !bcg_table_try_dialects(table, error))
        return false;
    if (!table->labelled)
        bcg_table_try_log(table, true);
    if (!table->log && !bcg_table_find_delimiter(table, error))
        return false;
    if (!table->log && !table->labelled && !bcg_table_find_header(table, error))
        return false;
    if (!table->log && !table->labelled)
        bcg_table_try_log(table, false);
    if (!table->first_line)
        return BCG_FAIL(error,
                        "no rows of numbers were found in its first %d lines, so it is not "
                        "a table, nor any other known format; if the rows start further "
                        "down, give --skip",
                        TABLE_HEAD_LINES);
    if (table->stated_hz == 0)
        bcg_table_find_stated_rate(table);
    table->known_hz =
        table->input->options->rate_hz > 0 ? table->input->options->rate_hz : table->stated_hz;
    return bcg_table_find_notation(table, error) && bcg_table_find_roles(table, error) &&
           bcg_table_find_clock(table, error);
}

static void free_table(text_table *table)
{
    for (size_t i = 0; i < BCG_COUNT(table->columns); i++) {
        free(table->columns[i].label);
        free(table->columns[i].unit);
        free(table->columns[i].last_text);
        free(table->columns[i].sample.items);
    }
    for (size_t i = 0; i < table->head.count; i++)
        free(table->head.items[i].text);
    for (size_t i = 0; i < table->timelines.count; i++)
        bcg_times_free(table->timelines.items[i].times);
    free(table->head.items);
    free(table->timelines.items);
    free(table->log);
    free(table);
}

static bool read_tables(const bcg_input *input, bcg_import_sink *sink, bcg_error *error)
{
    const char *option = input->options->table.skip;
    int64_t skipped = 0;
    if (option && (!bcg_text_integer(option, &skipped) || skipped < 0))
        return BCG_FAIL(error, "--skip takes a number of lines, not '%s'", option);
    bcg_lines *lines = bcg_lines_open(input, input->options->table.encoding, sink, error);
    if (!lines)
        return false;
    bool good = true;
    for (int count = 0; good && skipped >= 0; count++) {
        text_table *table = bcg_alloc(1, sizeof *table);
        table->input = input;
        table->options = &input->options->table;
        table->sink = sink;
        table->lines = lines;
        table->last_line = INT64_MAX;
        good = (count < MOST_TABLES ||
                BCG_FAIL(error, "it holds over %d recordings; --skip %" PRId64 " reads the next",
                         MOST_TABLES, skipped)) &&
               bcg_sink_next_session(sink, error) && read_head(table, skipped, error) &&
               find_layout(table, error) &&
               (bcg_table_is_long(table) ? bcg_table_read_long(table, error)
                                         : bcg_table_read_wide(table, error));
        skipped = table->next_table_line - 1;
        free_table(table);
    }
    bcg_lines_close(lines);
    return good;
}

const bcg_import_format bcg_import_table = {.name = "table", .read = read_tables, .is_table = true};
