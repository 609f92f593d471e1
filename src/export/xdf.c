/* XDF 1.0: "XDF:", then chunks of a length, a 16-bit tag and the content, all little-endian. A
 * length or a count is a byte that gives its width, then the number. Each channel is a stream of
 * doubles, since even those of one board can have different holes, and the events are a stream of
 * strings. A stream is written whole: header, samples, clock offsets, footer. */
#include <endian.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/number.h"
#include "bcg/base/text.h"
#include "plan.h"

typedef enum {
    FILE_HEADER = 1,
    STREAM_HEADER = 2,
    SAMPLES = 3,
    CLOCK_OFFSET = 4,
    STREAM_FOOTER = 6
} chunk_tag;

enum {
    TAG_SIZE = 2,
    ID_SIZE = 4,
    LENGTH_SIZE = 4
};

typedef struct {
    FILE *out;
    BCG_ARRAY(uint8_t) content; /* of the chunk being made */
    uint32_t stream;
    int64_t samples;
    double first_s, last_s;
} writer;

static void put_bytes(writer *to, const void *bytes, size_t size)
{
    BCG_RESERVE(to->content, to->content.count + size);
    memcpy(to->content.items + to->content.count, bytes, size);
    to->content.count += size;
}

static void put_integer(writer *to, uint64_t number, size_t size)
{
    uint64_t little = htole64(number);
    put_bytes(to, &little, size);
}

static void put_length(writer *to, size_t length)
{
    put_integer(to, LENGTH_SIZE, 1);
    put_integer(to, length, LENGTH_SIZE);
}

static void put_double(writer *to, double number)
{
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    put_integer(to, bits, sizeof bits);
}

static void put_markup(writer *to, const char *markup)
{
    put_bytes(to, markup, strlen(markup));
}

static void put_escaped(writer *to, const char *text)
{
    char *printable = bcg_text_printable(text);
    for (const char *at = printable; *at; at++) {
        if (strchr("<>&", *at)) {
            put_markup(to, *at == '<' ? "&lt;" : *at == '>' ? "&gt;" : "&amp;");
        } else if (strncmp(at, "\xef\xbf\xbe", 3) == 0 || strncmp(at, "\xef\xbf\xbf", 3) == 0) {
            put_markup(to, "?"); /* XML forbids U+FFFE and U+FFFF */
            at += 2;
        } else {
            put_bytes(to, at, 1);
        }
    }
    free(printable);
}

static void put_element(writer *to, const char *name, const char *text)
{
    char tag[64];
    snprintf(tag, sizeof tag, "<%s>", name);
    put_markup(to, tag);
    put_escaped(to, text ? text : "");
    snprintf(tag, sizeof tag, "</%s>", name);
    put_markup(to, tag);
}

static void put_number_element(writer *to, const char *name, double number)
{
    char text[BCG_NUMBER_SIZE];
    bcg_print_number(text, number);
    put_element(to, name, text);
}

static void begin_chunk(writer *to, chunk_tag tag)
{
    to->content.count = 0;
    put_integer(to, tag, TAG_SIZE);
    if (tag != FILE_HEADER)
        put_integer(to, to->stream, ID_SIZE);
    if (tag != SAMPLES && tag != CLOCK_OFFSET)
        put_markup(to, "<?xml version=\"1.0\"?><info>");
}

static void end_chunk(writer *to)
{
    uint32_t length = htole32((uint32_t)to->content.count);
    fputc(LENGTH_SIZE, to->out);
    fwrite(&length, LENGTH_SIZE, 1, to->out);
    fwrite(to->content.items, 1, to->content.count, to->out);
}

static void write_file_header(writer *to, const bcg_session *session)
{
    fputs("XDF:", to->out);
    begin_chunk(to, FILE_HEADER);
    put_element(to, "version", "1.0");
    put_element(to, "datetime", session->spec.started_at);
    put_element(to, "subject", session->spec.subject);
    put_element(to, "note", session->spec.note);
    put_markup(to, "</info>");
    end_chunk(to);
}

static void begin_stream(writer *to, const bcg_channel_spec *spec, const char *format)
{
    to->stream++;
    to->samples = 0;
    to->first_s = to->last_s = 0;
    begin_chunk(to, STREAM_HEADER);
    put_element(to, "name", spec->name);
    put_element(to, "type", spec->kind);
    put_element(to, "channel_count", "1");
    put_number_element(to, "nominal_srate", spec->nominal_rate_hz > 0 ? spec->nominal_rate_hz : 0);
    put_element(to, "channel_format", format);
    put_element(to, "source_id", spec->name);
    put_markup(to, "<desc><channels><channel>");
    put_element(to, "label", spec->name);
    put_element(to, "unit", spec->unit);
    put_element(to, "type", spec->kind);
    /* Without can_drop_samples, pyxdf straightens the times across gaps. */
    put_markup(to, "</channel></channels><synchronization><can_drop_samples>true"
                   "</can_drop_samples></synchronization></desc></info>");
    end_chunk(to);
}

static void put_time(writer *to, double t_s)
{
    if (to->samples++ == 0)
        to->first_s = t_s;
    to->last_s = t_s;
    put_integer(to, sizeof t_s, 1);
    put_double(to, t_s);
}

/* The times are on one clock already, but readers warn of a stream without an offset. */
static void end_stream(writer *to)
{
    begin_chunk(to, CLOCK_OFFSET);
    put_double(to, to->first_s);
    put_double(to, 0);
    end_chunk(to);
    begin_chunk(to, STREAM_FOOTER);
    put_number_element(to, "first_timestamp", to->first_s);
    put_number_element(to, "last_timestamp", to->last_s);
    put_number_element(to, "sample_count", (double)to->samples);
    put_markup(to, "</info>");
    end_chunk(to);
}

static void write_samples(void *context, const bcg_chunk *chunk)
{
    writer *to = context;
    begin_chunk(to, SAMPLES);
    put_length(to, chunk->count);
    for (size_t i = 0; i < chunk->count; i++) {
        put_time(to, chunk->t_s[i]);
        put_double(to, chunk->value[i]);
    }
    end_chunk(to);
}

static void write_markers(writer *to, const export_notes *notes)
{
    begin_stream(to, &(bcg_channel_spec){.name = "Markers", .kind = "Markers"}, "string");
    for (size_t i = 0; i < notes->count; i++) {
        begin_chunk(to, SAMPLES);
        put_length(to, 1);
        put_time(to, notes->items[i].t_s);
        put_length(to, strlen(notes->items[i].text));
        put_markup(to, notes->items[i].text);
        end_chunk(to);
    }
    end_stream(to);
}

static bool write_file(export_plan *plan, void *context, bcg_error *error)
{
    (void)context;
    writer to = {.out = bcg_outfile_stream(plan->file)};
    export_notes notes = {0};
    bool good = bcg_export_notes_read(plan, &notes, error);
    write_file_header(&to, bcg_reader_session(plan->reader));
    for (size_t i = 0; good && i < plan->channel_count; i++) {
        begin_stream(&to, &plan->channels[i]->spec, "double64");
        good = bcg_export_samples(plan, i, write_samples, &to, error);
        end_stream(&to);
    }
    if (good)
        write_markers(&to, &notes);
    bcg_export_notes_free(&notes);
    free(to.content.items);
    return good && bcg_outfile_check(plan->file, error);
}

bool bcg_export_xdf(export_plan *plan, bcg_error *error)
{
    return bcg_export_file(plan, bcg_strdup(plan->path), write_file, NULL, error);
}
