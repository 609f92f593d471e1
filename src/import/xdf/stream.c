/* A stream's header, and its clock. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/statistics.h"
#include "import/xml.h"
#include "xdf.h"

/* The offset is measured every few seconds, and a clock drifts by far less than this meanwhile. */
#define RESET_S 1.0

static void keep(char **text, bool wanted, const char *value)
{
    if (wanted && !*text)
        *text = bcg_strdup(value + strspn(value, " \t\r\n"));
}

static void close_about(void *context, const char *parent, const char *name, const char *text)
{
    xdf_about *about = context;
    (void)parent;
    keep(&about->datetime, strcmp(name, "datetime") == 0, text);
    keep(&about->subject, strcmp(name, "subject") == 0, text);
    keep(&about->note, strcmp(name, "note") == 0, text);
}

static void open_header(void *context, const char *name, const char **attributes)
{
    xdf_stream *stream = context;
    (void)attributes;
    if (strcmp(name, "channel") == 0 && stream->channels.count < BCG_IMPORT_MOST_CHANNELS)
        BCG_PUSH(stream->channels, (xdf_channel){0});
}

static void close_header(void *context, const char *parent, const char *name, const char *text)
{
    xdf_stream *stream = context;
    if (strcmp(parent, "channel") == 0 && stream->channels.count) {
        xdf_channel *channel = &stream->channels.items[stream->channels.count - 1];
        keep(&channel->label, strcmp(name, "label") == 0 || strcmp(name, "name") == 0, text);
        keep(&channel->unit, strcmp(name, "unit") == 0, text);
        keep(&channel->type, strcmp(name, "type") == 0, text);
    }
    stream->can_drop_samples |= strcmp(name, "can_drop_samples") == 0 && strcasestr(text, "true");
    if (strcmp(parent, "info") != 0)
        return;
    keep(&stream->name, strcmp(name, "name") == 0, text);
    keep(&stream->type, strcmp(name, "type") == 0, text);
    keep(&stream->format, strcmp(name, "channel_format") == 0, text);
    if (strcmp(name, "nominal_srate") == 0)
        stream->rate_hz = strtod(text, NULL);
    if (strcmp(name, "channel_count") == 0)
        stream->channel_count = floor(strtod(text, NULL));
}

static bool read_xml(const char *text, size_t size, bcg_xml_handlers handlers, bcg_error *error)
{
    bcg_xml *xml = bcg_xml_new(handlers);
    bool good = bcg_xml_feed(xml, text, strnlen(text, size), error);
    bcg_xml_free(xml);
    return good;
}

bool bcg_xdf_read_about(const char *xml, size_t size, xdf_about *about, bcg_error *error)
{
    return read_xml(xml, size, (bcg_xml_handlers){about, NULL, close_about}, error);
}

bool bcg_xdf_read_header(const char *xml, size_t size, xdf_stream *stream, bcg_error *error)
{
    bool good = read_xml(xml, size, (bcg_xml_handlers){stream, open_header, close_header}, error);
    keep(&stream->name, true, "");
    keep(&stream->type, true, "");
    keep(&stream->format, true, "");
    if (!(stream->rate_hz > 1 / BCG_IMPORT_MOST_TIME_S &&
          stream->rate_hz <= BCG_IMPORT_MOST_RATE_HZ))
        stream->rate_hz = 0;
    return good;
}

void bcg_xdf_free_stream(xdf_stream *stream)
{
    for (size_t i = 0; i < stream->channels.count; i++) {
        free(stream->channels.items[i].label);
        free(stream->channels.items[i].unit);
        free(stream->channels.items[i].type);
    }
    free(stream->channels.items);
    free(stream->name);
    free(stream->type);
    free(stream->format);
    free(stream->offsets.items);
    free(stream->lines.items);
    bcg_times_free(stream->times);
}

/* By medians, since a busy network makes outliers: of the slopes over half of the measurements, and
 * then of what each leaves. */
static xdf_line fit_line(const xdf_offset *offsets, size_t count, double *values)
{
    xdf_line line = {.from_s = offsets[0].t_s, .to_s = offsets[count - 1].t_s};
    size_t half = count / 2;
    for (size_t i = 0; half && i + half < count; i++)
        values[i] = (offsets[i + half].offset_s - offsets[i].offset_s) /
                    fmax(offsets[i + half].t_s - offsets[i].t_s, RESET_S);
    line.drift = half ? bcg_median(values, count - half) : 0;
    for (size_t i = 0; i < count; i++)
        values[i] = offsets[i].offset_s - line.drift * (offsets[i].t_s - line.from_s);
    line.offset_s = bcg_median(values, count);
    return line;
}

void bcg_xdf_fit_clock(xdf_stream *stream)
{
    const xdf_offset *offsets = stream->offsets.items;
    size_t count = stream->offsets.count;
    double *values = bcg_alloc(count + 1, sizeof *values);
    for (size_t first = 0, end = 1; end <= count; end++) {
        /* A lone outlier comes back. */
        if (end < count && (fabs(offsets[end].offset_s - offsets[first].offset_s) < RESET_S ||
                            (end + 1 < count &&
                             fabs(offsets[end + 1].offset_s - offsets[end].offset_s) > RESET_S) ||
                            fabs(offsets[end].offset_s - offsets[end - 1].offset_s) < RESET_S))
            continue;
        BCG_PUSH(stream->lines, fit_line(offsets + first, end - first, values));
        first = end;
    }
    free(values);
}

static double distance_s(const xdf_line *line, double t_s)
{
    return fmax(0, fmax(line->from_s - t_s, t_s - line->to_s));
}

double bcg_xdf_time(xdf_stream *stream, double stamp_s)
{
    bool jumps = stream->samples && fabs(stamp_s - stream->stamp_s) > RESET_S;
    bool falls = stamp_s < stream->stamp_s;
    stream->stamp_s = stamp_s;
    if (!stream->lines.count)
        return stamp_s;
    const xdf_line *line = &stream->lines.items[stream->line];
    if (stream->line + 1 < stream->lines.count && (jumps || !stream->samples) &&
        ((jumps && falls) || distance_s(line + 1, stamp_s) < distance_s(line, stamp_s)))
        line = &stream->lines.items[++stream->line];
    return stamp_s + line->offset_s + line->drift * (stamp_s - line->from_s);
}
