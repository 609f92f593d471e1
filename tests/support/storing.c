#include "storing.h"

#include <math.h>

bcg_error store_error;

bcg_store *open_store(const char *name, bcg_store_mode mode)
{
    bcg_store *store = bcg_store_open(scratch_path(name), mode, &store_error);
    CHECK(store);
    return store;
}

bcg_writer *begin_session(bcg_store *store, bcg_write_mode mode)
{
    bcg_writer *writer = bcg_writer_begin(store, &(bcg_session_spec){0}, mode, &store_error);
    CHECK(writer);
    return writer;
}

void write_batch(bcg_writer *writer, bcg_batch *batch)
{
    CHECK(bcg_writer_write(writer, batch, &store_error));
    bcg_batch_clear(batch);
}

void finish_session(bcg_writer *writer, bcg_batch *batch)
{
    write_batch(writer, batch);
    CHECK(bcg_writer_finish(writer, true, &store_error));
    bcg_writer_free(writer);
    bcg_batch_free(batch);
}

int64_t ask_store(bcg_store *store, const char *sql)
{
    int64_t answer = -1;
    CHECK(bcg_db_integer(store, sql, NULL, &answer, &store_error));
    return answer;
}

void declare_channel(bcg_batch *batch, int channel, const char *name, int timeline)
{
    bcg_batch_channel(
        batch, channel,
        &(bcg_channel_spec){.name = name, .timeline = timeline, .scale = 0.3, .offset = -7});
}

void add_even(bcg_batch *batch, int64_t first, int64_t count, double start_s, bcg_finality finality)
{
    bcg_batch_span(batch, 0, &(bcg_span){first, count, start_s, 0.002, NULL, NAN}, finality);
}

void add_ramp(bcg_batch *batch, int first, int count)
{
    if (first == 0)
        declare_channel(batch, 0, "ramp", 0);
    for (int i = first; i < first + count; i++)
        bcg_batch_values(batch, 0, i, &(double){i}, 1);
}

size_t count_read(bcg_store *store, double from_s, double to_s)
{
    bcg_reader *reader = bcg_reader_open(store, 1, &store_error);
    bcg_cursor *cursor =
        bcg_cursor_open(reader, bcg_reader_channel(reader, 0), from_s, to_s, &store_error);
    size_t count = 0;
    for (bcg_chunk chunk = {.count = 1}; chunk.count; count += chunk.count)
        CHECK(bcg_cursor_next(cursor, &chunk, &store_error));
    bcg_cursor_close(cursor);
    bcg_reader_close(reader);
    return count;
}
