/* A MATLAB file of version 5, with a structure for each channel, and for the session, its events
 * and its beats. An element is a type, a size and its content, padded to eight bytes; an array is
 * an element of elements. Sizes are filled in afterwards, so that samples can stream, which
 * libmatio's writer of this version cannot do. */
#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/text.h"
#include "plan.h"

enum {
    TYPE_INT8 = 1,
    TYPE_INT32 = 5,
    TYPE_UINT32 = 6,
    TYPE_DOUBLE = 9,
    TYPE_ARRAY = 14,
    TYPE_UTF8 = 16,
    CLASS_CELL = 1,
    CLASS_STRUCT = 2,
    CLASS_CHAR = 4,
    CLASS_DOUBLE = 6,
    TAG_BYTES = 8,
    ROWS_AT = 32, /* from an array's start */
    FIELD_SIZE = 16,
    NAME_SIZE = 56 /* leaves room for a number, within MATLAB's 63 */
};

typedef struct {
    FILE *out;
    bool of_times;
    size_t count;
    bool failed;
} writer;

static void put_element(writer *to, uint32_t type, const void *bytes, size_t size)
{
    static const char padding[TAG_BYTES];
    fwrite((uint32_t[]){type, (uint32_t)size}, TAG_BYTES, 1, to->out);
    fwrite(bytes, 1, size, to->out);
    fwrite(padding, 1, -size % TAG_BYTES, to->out);
}

static off_t begin_array(writer *to, uint32_t class, size_t rows, size_t columns, const char *name)
{
    off_t start = ftello(to->out);
    put_element(to, TYPE_ARRAY, "", 0);
    put_element(to, TYPE_UINT32, (uint32_t[]){class, 0}, TAG_BYTES);
    put_element(to, TYPE_INT32, (uint32_t[]){(uint32_t)rows, (uint32_t)columns}, TAG_BYTES);
    put_element(to, TYPE_INT8, name, strlen(name));
    return start;
}

static void fill_in(writer *to, off_t place, off_t number)
{
    to->failed |= fseeko(to->out, place, SEEK_SET) != 0;
    fwrite(&(uint32_t){(uint32_t)number}, sizeof(uint32_t), 1, to->out);
    to->failed |= fseeko(to->out, 0, SEEK_END) != 0;
}

/* Also ends an element that was begun empty. */
static void end_array(writer *to, off_t start)
{
    fill_in(to, start + TAG_BYTES / 2, ftello(to->out) - start - TAG_BYTES);
}

/* The names stand between commas. */
static off_t begin_struct(writer *to, const char *name, const char *fields)
{
    off_t start = begin_array(to, CLASS_STRUCT, 1, 1, name);
    fwrite((uint32_t[]){sizeof(int32_t) << 16 | TYPE_INT32, FIELD_SIZE}, TAG_BYTES, 1, to->out);
    char names[8][FIELD_SIZE] = {""};
    size_t count = 0;
    for (const char *at = fields; *at; count++) {
        size_t length = strcspn(at, ",");
        memcpy(names[count], at, length);
        at += length + (at[length] != '\0');
    }
    put_element(to, TYPE_INT8, names, count * FIELD_SIZE);
    return start;
}

static void put_text(writer *to, const char *text)
{
    char *valid =
        text && !bcg_text_is_utf8(text) ? bcg_text_printable(text) : bcg_strdup(text ? text : "");
    size_t length = 0;
    for (const char *at = valid; *at; at++)
        length += (*at & 0xC0) != 0x80;
    off_t start = begin_array(to, CLASS_CHAR, length > 0, length, "");
    put_element(to, TYPE_UTF8, valid, strlen(valid));
    end_array(to, start);
    free(valid);
}

/* A column of numbers that lie `stride` bytes apart. */
static void put_numbers(writer *to, const void *items, size_t offset, size_t stride, size_t count)
{
    off_t start = begin_array(to, CLASS_DOUBLE, count, 1, "");
    fwrite((uint32_t[]){TYPE_DOUBLE, (uint32_t)(count * sizeof(double))}, TAG_BYTES, 1, to->out);
    for (size_t i = 0; i < count; i++)
        fwrite((const char *)items + i * stride + offset, sizeof(double), 1, to->out);
    end_array(to, start);
}

#define PUT_COLUMN(to, array, member)                                                              \
    put_numbers(to, (array).items, offsetof(__typeof__(*(array).items), member),                   \
                sizeof *(array).items, (array).count)

static void put_number(writer *to, double number)
{
    put_numbers(to, &number, 0, 0, 1);
}

static void put_chunk(void *context, const bcg_chunk *chunk)
{
    writer *to = context;
    fwrite(to->of_times ? chunk->t_s : chunk->value, sizeof(double), chunk->count, to->out);
    to->count += chunk->count;
}

static bool put_samples(const export_plan *plan, writer *to, size_t channel, bool of_times,
                        bcg_error *error)
{
    off_t start = begin_array(to, CLASS_DOUBLE, 0, 1, ""), data = ftello(to->out);
    put_element(to, TYPE_DOUBLE, "", 0);
    to->of_times = of_times;
    to->count = 0;
    if (!bcg_export_samples(plan, channel, put_chunk, to, error))
        return false;
    end_array(to, data);
    end_array(to, start);
    fill_in(to, start + ROWS_AT, (off_t)to->count);
    return to->count < INT32_MAX / sizeof(double) / 2 - NAME_SIZE ||
           BCG_FAIL(error,
                    "%s is too long for the 2 GiB of a MATLAB variable; choose less with --from "
                    "and --to",
                    plan->channels[channel]->spec.name);
}

/* "ecg.lead_ii" becomes ecg_lead_ii. One that is taken gets the channel's number. */
static void name_variable(const export_plan *plan, char (*names)[2 * NAME_SIZE], size_t channel)
{
    const char *text = plan->channels[channel]->spec.name;
    char *name = names[channel];
    snprintf(name, NAME_SIZE, "%s%s", isalpha((unsigned char)*text) ? "" : "x", text);
    for (char *at = name; *at; at++)
        *at = isalnum((unsigned char)*at) ? *at : '_';
    bool taken = !strcmp(name, "session") || !strcmp(name, "events") || !strcmp(name, "beats");
    for (size_t i = 0; i < channel; i++)
        taken |= strcmp(name, names[i]) == 0;
    if (taken)
        snprintf(name + strlen(name), NAME_SIZE, "__%zu", channel + 1);
}

static bool put_channels(const export_plan *plan, writer *to, bcg_error *error)
{
    char(*names)[2 * NAME_SIZE] = bcg_alloc(plan->channel_count, sizeof *names);
    bool good = true;
    for (size_t i = 0; good && i < plan->channel_count; i++) {
        const bcg_channel_spec *spec = &plan->channels[i]->spec;
        name_variable(plan, names, i);
        off_t start = begin_struct(to, names[i], "name,kind,unit,fs,t,value");
        put_text(to, spec->name);
        put_text(to, spec->kind);
        put_text(to, spec->unit);
        put_number(to, spec->nominal_rate_hz);
        good = put_samples(plan, to, i, true, error) && put_samples(plan, to, i, false, error);
        end_array(to, start);
    }
    free(names);
    return good;
}

static void put_session(writer *to, const bcg_session *session)
{
    off_t start = begin_struct(to, "session", "program,id,subject,note,started_at,metadata");
    put_text(to, "bcgd");
    put_number(to, (double)session->id);
    put_text(to, session->spec.subject);
    put_text(to, session->spec.note);
    put_text(to, session->spec.started_at);
    put_text(to, session->spec.metadata);
    end_array(to, start);
}

static void put_events(writer *to, export_notes notes)
{
    off_t start = begin_struct(to, "events", "t,duration,text");
    PUT_COLUMN(to, notes, t_s);
    PUT_COLUMN(to, notes, duration_s);
    off_t texts = begin_array(to, CLASS_CELL, notes.count, 1, "");
    for (size_t i = 0; i < notes.count; i++)
        put_text(to, notes.items[i].text);
    end_array(to, texts);
    end_array(to, start);
}

static void put_beats(writer *to, export_beats beats)
{
    off_t start = begin_struct(to, "beats", "channel,t,interval,label");
    put_text(to, beats.count ? beats.items->channel->spec.name : "");
    PUT_COLUMN(to, beats, t_s);
    PUT_COLUMN(to, beats, interval_s);
    off_t labels = begin_array(to, CLASS_CELL, beats.count, 1, "");
    for (size_t i = 0; i < beats.count; i++)
        put_text(to, beats.items[i].label);
    end_array(to, labels);
    end_array(to, start);
}

/* All is in this machine's byte order, which the header's last two bytes tell. */
static bool write_file(export_plan *plan, void *context, bcg_error *error)
{
    (void)context;
    writer to = {.out = bcg_outfile_stream(plan->file)};
    export_notes notes = {0};
    export_beats beats = {0};
    fprintf(to.out, "%-124s", "MATLAB 5.0 MAT-file, written by bcgd " BCG_VERSION);
    fwrite((uint16_t[]){0x0100, 'M' << 8 | 'I'}, sizeof(uint16_t), 2, to.out);
    bool good = bcg_export_notes_read(plan, &notes, error) &&
                bcg_export_beats_read(plan, false, &beats, error) && put_channels(plan, &to, error);
    put_session(&to, bcg_reader_session(plan->reader));
    bcg_export_notes_drop_endings(&notes);
    put_events(&to, notes);
    if (plan->job->with_beats)
        put_beats(&to, beats);
    bcg_export_notes_free(&notes);
    free(beats.items);
    return good && (!to.failed || bcg_outfile_fail(plan->file, errno, error));
}

bool bcg_export_mat(export_plan *plan, bcg_error *error)
{
    return bcg_export_file(plan, bcg_strdup(plan->path), write_file, NULL, error);
}
