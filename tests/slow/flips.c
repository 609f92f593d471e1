/* flips FILE.db reads byte offsets from its input, and flips each bit of those bytes in turn. It
 * prints every flip that changes what a reader gives of session 1 without making it fail. */
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

#include "bcg/store/db.h"
#include "bcg/store/marks.h"
#include "bcg/store/reader.h"

static uLong digest;

static void add_numbers(const double *numbers, size_t count)
{
    digest = crc32(digest, (const Bytef *)numbers, (uInt)(count * sizeof *numbers));
}

static void add_texts(const char *const *texts, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const char *text = texts[i] ? texts[i] : "";
        digest = crc32(digest, (const Bytef *)text, (uInt)strlen(text) + 1);
    }
}

#define ADD(add, type, ...) add((type[]){__VA_ARGS__}, sizeof(type[]){__VA_ARGS__} / sizeof(type))
#define ADD_NUMBERS(...) ADD(add_numbers, double, __VA_ARGS__)
#define ADD_TEXTS(...) ADD(add_texts, const char *, __VA_ARGS__)

static void add_event(void *context, const bcg_event *event)
{
    (void)context;
    ADD_NUMBERS(event->t_s, (double)event->count, event->duration_s);
    ADD_TEXTS(event->device, event->kind, event->detail);
}

static bool add_channel(bcg_reader *reader, const bcg_channel *channel, bcg_error *error)
{
    const bcg_channel_spec *spec = &channel->spec;
    double first_s, last_s;
    if (!bcg_reader_extent(reader, channel, &first_s, &last_s, error))
        return false;
    ADD_NUMBERS(first_s, last_s, (double)channel->samples, (double)channel->figures.lost,
                channel->missing_s, spec->nominal_rate_hz, spec->delay_ms, channel->polarity_set);
    ADD_TEXTS(spec->name, spec->device, spec->kind, spec->unit);
    bcg_cursor *cursor = bcg_cursor_open(reader, channel, -INFINITY, INFINITY, error);
    bcg_chunk chunk = {.count = 1};
    bool good = cursor != NULL;
    while (good && chunk.count && (good = bcg_cursor_next(cursor, &chunk, error)))
        for (size_t i = 0; i < chunk.count; i++)
            ADD_NUMBERS(chunk.t_s[i], chunk.value[i]);
    bcg_cursor_close(cursor);
    return good;
}

static bool add_marks(bcg_store *store, bcg_error *error)
{
    bcg_marks marks;
    bool good = bcg_marks_read(store, 1, &marks, error);
    for (size_t i = 0; i < marks.marks.count; i++) {
        ADD_NUMBERS(marks.marks.items[i].t_s, marks.marks.items[i].point);
        ADD_TEXTS(marks.marks.items[i].text);
    }
    for (size_t i = 0; i < marks.conditions.count; i++)
        ADD_NUMBERS(marks.conditions.items[i].from_s, marks.conditions.items[i].to_s);
    bcg_marks_free(&marks);
    return good;
}

static bool read_session(bcg_store *store)
{
    bcg_error error;
    digest = 0;
    sqlite3_db_release_memory(store->db); /* so that its pages are read anew */
    bcg_reader *reader = bcg_reader_open(store, 1, &error);
    bool good = reader && bcg_reader_events(reader, -INFINITY, INFINITY, add_event, NULL, &error) &&
                add_marks(store, &error);
    const bcg_channel *channel;
    for (size_t i = 0; good && (channel = bcg_reader_channel(reader, i)); i++)
        good = add_channel(reader, channel, &error);
    if (good) {
        const bcg_session *session = bcg_reader_session(reader);
        const bcg_session_spec *spec = &session->spec;
        ADD_NUMBERS(session->duration_s, (double)spec->clock_start_ns);
        ADD_TEXTS(session->state, spec->subject, spec->note, spec->started_at, spec->metadata,
                  spec->station);
    }
    bcg_reader_close(reader);
    return good;
}

static bool flip(int file, long offset, int bit)
{
    unsigned char byte;
    if (pread(file, &byte, 1, offset) != 1)
        return false;
    byte ^= 1U << bit;
    return pwrite(file, &byte, 1, offset) == 1;
}

int main(int argc, char **argv)
{
    int file = argc == 2 ? open(argv[1], O_RDWR | O_CLOEXEC) : -1;
    bcg_error error;
    bcg_store *store = file < 0 ? NULL : bcg_store_open(argv[1], BCG_STORE_READ, &error);
    if (!store || !read_session(store))
        return 1;
    uLong sound = digest;
    long refused = 0;
    for (char line[32]; fgets(line, sizeof line, stdin);) {
        long offset = strtol(line, NULL, 10);
        for (int bit = 0; bit < 8; bit++) {
            if (!flip(file, offset, bit))
                return 1;
            if (!read_session(store))
                refused++;
            else if (digest != sound)
                printf("byte %ld, bit %d\n", offset, bit);
            if (!flip(file, offset, bit))
                return 1;
        }
    }
    bcg_store_close(store);
    fprintf(stderr, "%ld\n", refused);
    return 0;
}
