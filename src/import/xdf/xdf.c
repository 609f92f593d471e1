/* Goes through the chunks four times: for the headers and clock offsets, for the earliest time, for
 * the stamps, and for the values. Streams of text, and of numbers that call themselves markers,
 * become annotations. The stamps of a regular stream are smoothed, as LSL's own readers do. */
#include "xdf.h"

#include <endian.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/number.h"
#include "bcg/base/text.h"
#include "import/label.h"
#include "import/table/cell.h"

enum {
    FILE_HEADER = 1,
    STREAM_HEADER = 2,
    SAMPLES = 3,
    CLOCK_OFFSET = 4,
    MOST_CHUNK_BYTES = 256 << 20,
    MOST_MARKER_BYTES = 65536,
    LEAD_BYTES = 1 + 8 + 2 + 4 /* a chunk's length, tag and stream */
};

typedef enum {
    FOR_HEADERS,
    FOR_ORIGIN,
    FOR_STAMPS,
    FOR_VALUES
} purpose;

typedef struct {
    const bcg_input *input;
    bcg_import_sink *sink;
    int64_t end; /* of the sound chunks */
    xdf_about about;
    BCG_ARRAY(xdf_stream) streams;
    double origin_s;
    BCG_ARRAY(uint8_t) chunk;
    BCG_ARRAY(char) marker;
} xdf_file;

typedef struct {
    const uint8_t *at, *end;
    bool overrun;
} bytes;

static uint64_t take(bytes *from, size_t size)
{
    uint64_t little = 0;
    from->overrun |= size > sizeof little || size > (size_t)(from->end - from->at);
    if (from->overrun)
        return 0;
    memcpy(&little, from->at, size);
    from->at += size;
    return le64toh(little);
}

static uint64_t take_length(bytes *from)
{
    uint64_t size = take(from, 1);
    from->overrun |= size != 1 && size != 4 && size != 8;
    return take(from, (size_t)size);
}

static double take_double(bytes *from)
{
    union {
        uint64_t bits;
        double number;
    } value = {take(from, sizeof(double))};
    return value.number;
}

/* The bytes of a value, negative for a whole number; 0 for text, and for a format that is none. */
static int value_size(const char *format)
{
    static const struct {
        const char *name;
        int size;
    } formats[] = {{"float32", 4}, {"double64", 8}, {"int8", -1},
                   {"int16", -2},  {"int32", -4},   {"int64", -8}};
    for (size_t i = 0; i < BCG_COUNT(formats); i++)
        if (strcmp(format, formats[i].name) == 0)
            return formats[i].size;
    return 0;
}

static double take_value(bytes *from, int size)
{
    if (size == sizeof(double))
        return take_double(from);
    union {
        uint32_t bits;
        float number;
    } single;
    uint64_t bits = take(from, (size_t)abs(size)), sign = UINT64_C(1) << (8 * abs(size) - 1);
    single.bits = (uint32_t)bits;
    return size > 0 ? single.number : (double)(int64_t)((bits ^ sign) - sign);
}

static void add_to_marker(xdf_file *file, const void *text, size_t size)
{
    for (const char *at = file->marker.count ? ", " : ""; *at && size; at++)
        BCG_PUSH(file->marker, *at);
    for (size_t i = 0; i < size && file->marker.count < MOST_MARKER_BYTES; i++)
        BCG_PUSH(file->marker, ((const char *)text)[i]);
}

static bool take_values(xdf_file *file, const xdf_stream *stream, int size, bytes *from, double t_s,
                        bool storing, bcg_error *error)
{
    file->marker.count = 0;
    for (int i = 0; i < (int)stream->channel_count && !from->overrun; i++) {
        uint64_t length = size ? 0 : take_length(from);
        from->overrun |= length > (uint64_t)(from->end - from->at);
        double value = size ? take_value(from, size) : NAN;
        char number[BCG_NUMBER_SIZE] = "";
        if (storing && !stream->times && !from->overrun)
            add_to_marker(file, isfinite(value) ? number : (const char *)from->at,
                          isfinite(value) ? (size_t)(bcg_print_number(number, value) - number)
                                          : (size_t)length);
        else if (storing && isfinite(value) &&
                 !bcg_sink_values(file->sink, stream->first_channel + i, stream->samples, &value, 1,
                                  error))
            return false;
        from->at += from->overrun ? 0 : length;
    }
    if (!file->marker.count)
        return true;
    BCG_PUSH(file->marker, '\0');
    return file->about.subject
               ? bcg_sink_own_note(file->sink, t_s, NAN, file->marker.items, true, error)
               : bcg_sink_annotation(file->sink, t_s, NAN, file->marker.items, error);
}

static bool take_samples(xdf_file *file, xdf_stream *stream, bytes from, purpose goal,
                         bcg_error *error)
{
    int size = value_size(stream->format);
    for (uint64_t left = take_length(&from); left && !from.overrun; left--, stream->samples++) {
        /* A sample without a stamp follows the one before at the nominal rate. */
        double stamp_s = take(&from, 1)
                             ? take_double(&from)
                             : stream->stamp_s + (stream->rate_hz > 0 ? 1 / stream->rate_hz : 0);
        double t_s = bcg_xdf_time(stream, stamp_s);
        from.overrun |= !isfinite(t_s);
        if (goal == FOR_ORIGIN && !stream->samples && !from.overrun)
            file->origin_s = fmin(file->origin_s, t_s);
        t_s = fmax(fmin(t_s - file->origin_s, 1e12), -1e12);
        if (goal == FOR_STAMPS && stream->times)
            bcg_times_add(stream->times, t_s, NAN, stream->samples + 1);
        if (!take_values(file, stream, size, &from, t_s, goal == FOR_VALUES, error))
            return false;
    }
    return !from.overrun || BCG_FAIL(error,
                                     "the samples of stream %s are damaged; leave it out by "
                                     "naming the others with --select",
                                     stream->name);
}

static bool is_selected(const xdf_file *file, const xdf_stream *stream)
{
    const char *list = file->input->options->select;
    size_t length = strlen(stream->name);
    for (const char *at = list; at; at = strchr(at, ',') ? strchr(at, ',') + 1 : NULL)
        if (strncmp(at, stream->name, length) == 0 && (!at[length] || at[length] == ','))
            return true;
    return !list;
}

static bool add_stream(xdf_file *file, uint32_t id, bytes from, bcg_error *error)
{
    xdf_stream stream = {.id = id};
    bool good =
        bcg_xdf_read_header((const char *)from.at, (size_t)(from.end - from.at), &stream, error);
    bool is_text = strcmp(stream.format, "string") == 0;
    bool wanted = good && is_selected(file, &stream) && stream.channel_count >= 1;
    if (wanted && (stream.channel_count > BCG_IMPORT_MOST_CHANNELS ||
                   file->streams.count == BCG_IMPORT_MOST_CHANNELS))
        good = BCG_FAIL(error, "it has more than %d channels; choose streams with --select",
                        BCG_IMPORT_MOST_CHANNELS);
    else if (wanted && !is_text && !value_size(stream.format))
        good = BCG_FAIL(error, "stream %s has the unknown format '%s'", stream.name, stream.format);
    if (!good || !wanted) {
        bcg_xdf_free_stream(&stream);
        return good;
    }
    if (!is_text && !(stream.rate_hz == 0 && strcasestr(stream.type, "marker")))
        stream.times = bcg_times_new(file->sink);
    BCG_PUSH(file->streams, stream);
    return true;
}

static bool take_chunk(xdf_file *file, int64_t at, size_t size, bytes lead, purpose goal,
                       bcg_error *error)
{
    uint64_t tag = take(&lead, 2);
    uint32_t id = (uint32_t)take(&lead, 4);
    xdf_stream *stream = NULL;
    for (size_t i = 0; i < file->streams.count; i++)
        stream = file->streams.items[i].id == id ? &file->streams.items[i] : stream;
    if (goal == FOR_HEADERS ? tag != FILE_HEADER && tag != (stream ? CLOCK_OFFSET : STREAM_HEADER)
                            : tag != SAMPLES || !stream || (goal == FOR_ORIGIN && stream->samples))
        return true;
    size_t got;
    BCG_RESERVE(file->chunk, size);
    if (!bcg_input_read(file->input, at, file->chunk.items, size, &got, error))
        return false;
    bytes from = {file->chunk.items, file->chunk.items + got, false};
    take(&from, tag == FILE_HEADER ? 2 : 6);
    if (tag == FILE_HEADER)
        return bcg_xdf_read_about((const char *)from.at, (size_t)(from.end - from.at), &file->about,
                                  error);
    if (tag == STREAM_HEADER)
        return add_stream(file, id, from, error);
    if (tag == SAMPLES)
        return take_samples(file, stream, from, goal, error);
    xdf_offset offset = {.t_s = take_double(&from)};
    offset.offset_s = take_double(&from);
    if (fabs(offset.t_s) + fabs(offset.offset_s) < 1e12)
        BCG_PUSH(stream->offsets, offset);
    return true;
}

static bool run_pass(xdf_file *file, purpose goal, bcg_error *error)
{
    for (size_t i = 0; i < file->streams.count; i++) {
        xdf_stream *stream = &file->streams.items[i];
        stream->samples = 0;
        stream->line = 0;
        stream->stamp_s = 0;
    }
    for (int64_t at = strlen("XDF:"); at < file->end;) {
        uint8_t lead[LEAD_BYTES];
        size_t got;
        double share =
            goal < FOR_STAMPS ? 0 : (goal - FOR_STAMPS + (double)at / (double)file->end) / 2;
        if (!bcg_sink_progress(file->sink, share, error) ||
            !bcg_input_read(file->input, at, lead, sizeof lead, &got, error))
            return false;
        bytes from = {lead, lead + got, false};
        uint64_t size = take_length(&from);
        int64_t content = at + (from.at - lead);
        if (from.overrun || size < 2 || size > (uint64_t)(file->end - content)) {
            bcg_sink_warn(file->sink,
                          "the file is cut short or damaged at byte %" PRId64 " of %" PRId64
                          "; what comes before is kept",
                          at, file->end);
            file->end = at;
        } else if (size > MOST_CHUNK_BYTES) {
            return BCG_FAIL(error, "it has a chunk of more than %d MiB", MOST_CHUNK_BYTES >> 20);
        } else if (!take_chunk(file, content, (size_t)size, from, goal, error)) {
            return false;
        }
        at = content + (int64_t)(size & INT32_MAX);
    }
    return true;
}

static bool declare_channels(xdf_file *file, xdf_stream *stream, double rate_hz, bcg_error *error)
{
    bool good = true;
    for (size_t i = 0; good && i < (size_t)stream->channel_count; i++) {
        xdf_channel about =
            i < stream->channels.count ? stream->channels.items[i] : (xdf_channel){0};
        char *numbered =
            bcg_format(stream->channel_count > 1 ? "%s_%zu" : "%s", stream->name, i + 1);
        bcg_sink_channel channel = {.label = about.label && *about.label ? about.label : numbered,
                                    .unit = about.unit,
                                    .timeline = stream->timeline,
                                    .scale = 1,
                                    .raw_low = NAN,
                                    .raw_top = NAN,
                                    .rate_hz = rate_hz};
        /* A stream of EEG may have a channel of ECG, and say so only in its label. */
        const char *type = about.type && *about.type ? about.type : stream->type;
        if (file->about.subject)
            channel.kind = bcg_kind_find(type, error);
        else if (!bcg_name_kind(channel.label))
            channel.kind = bcg_name_kind(type);
        good = bcg_sink_declare(file->sink, &channel, error);
        free(numbered);
    }
    return good;
}

/* Streams with the same stamps share a timeline, as the leads of an ECG must. */
static bool declare(xdf_file *file, bcg_error *error)
{
    BCG_ARRAY(bcg_times *) timelines = {0};
    bool good = true;
    for (size_t i = 0, channels = 0; good && i < file->streams.count; i++) {
        xdf_stream *stream = &file->streams.items[i];
        if (stream->times && !stream->samples)
            bcg_sink_warn(file->sink, "stream %s has no samples, and is left out", stream->name);
        if (!stream->times || !stream->samples)
            continue;
        size_t timeline = 0;
        while (timeline < timelines.count &&
               !bcg_times_equal(timelines.items[timeline], stream->times))
            timeline++;
        bcg_times_facts facts = {.place = "sample",
                                 .known_hz = stream->rate_hz,
                                 .unit_s = 1,
                                 .centred = true,
                                 .exact = stream->can_drop_samples || stream->rate_hz == 0};
        facts.on_arrival = !facts.exact;
        if (timeline == timelines.count) {
            BCG_PUSH(timelines, stream->times);
            good = bcg_times_settle(stream->times, &facts, error) ||
                   BCG_FAIL(error, "stream %s: %s", stream->name, error->message);
        }
        stream->timeline = (int)timeline;
        stream->first_channel = (int)channels;
        channels += (size_t)stream->channel_count;
        good = good &&
               declare_channels(file, stream, bcg_times_rate(timelines.items[timeline]), error);
    }
    for (size_t i = 0; good && i < timelines.count; i++)
        good = bcg_times_store(timelines.items[i], (int)i, error);
    free((void *)timelines.items);
    return good;
}

/* Only bcg export writes a subject, and its stamps are the session's times already. */
static bool read_passes(xdf_file *file, bcg_error *error)
{
    if (!run_pass(file, FOR_HEADERS, error))
        return false;
    if (!file->streams.count)
        return BCG_FAIL(error, "it has no stream%s",
                        file->input->options->select ? " that --select names" : "s");
    const xdf_about *about = &file->about;
    for (size_t i = 0; i < file->streams.count; i++)
        bcg_xdf_fit_clock(&file->streams.items[i]);
    file->origin_s = about->subject ? 0 : INFINITY;
    bcg_sink_describe(
        file->sink,
        &(bcg_session_spec){.subject = about->subject && *about->subject ? about->subject : NULL,
                            .note = about->note && *about->note ? about->note : NULL});
    bcg_sink_start(file->sink, bcg_cell_start(about->datetime ? about->datetime : ""));
    return (about->subject || run_pass(file, FOR_ORIGIN, error)) &&
           run_pass(file, FOR_STAMPS, error) && declare(file, error) &&
           run_pass(file, FOR_VALUES, error);
}

static bool read_xdf(const bcg_input *input, bcg_import_sink *sink, bcg_error *error)
{
    xdf_file file = {.input = input, .sink = sink, .end = input->size};
    bool good = read_passes(&file, error);
    for (size_t i = 0; i < file.streams.count; i++)
        bcg_xdf_free_stream(&file.streams.items[i]);
    free(file.streams.items);
    free(file.chunk.items);
    free(file.marker.items);
    free(file.about.datetime);
    free(file.about.subject);
    free(file.about.note);
    return good;
}

static bool recognise(const uint8_t *head, size_t size)
{
    return size > 4 && memcmp(head, "XDF:", 4) == 0 && head[4] <= 8;
}

const bcg_import_format bcg_import_xdf = {.name = "xdf", .recognise = recognise, .read = read_xdf};
