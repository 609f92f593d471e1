/* XDF, the Lab Streaming Layer's file: "XDF:", then chunks of a length, a 16-bit tag and content.
 * Each stream has a header in XML, chunks of samples with stamps of its own computer's clock, and
 * measurements of that clock's offset from the recorder's. */
#ifndef BCG_IMPORT_XDF_XDF_H
#define BCG_IMPORT_XDF_XDF_H

#include "bcg/base/memory.h"
#include "import/times/times.h"

typedef struct {
    char *label, *unit, *type;
} xdf_channel;

typedef struct {
    double t_s, offset_s;
} xdf_offset;

/* The offset between two resets of a stream's clock. */
typedef struct {
    double from_s, to_s, offset_s, drift; /* the offset is that at `from_s` */
} xdf_line;

typedef struct {
    uint32_t id;
    char *name, *type, *format;
    double rate_hz, channel_count;
    BCG_ARRAY(xdf_channel) channels; /* as far as they are described */
    bool can_drop_samples;
    BCG_ARRAY(xdf_offset) offsets;
    BCG_ARRAY(xdf_line) lines;

    /* While the samples are read. */
    size_t line;
    double stamp_s;
    int64_t samples;
    bcg_times *times; /* NULL for a stream of markers */
    int first_channel, timeline;
} xdf_stream;

typedef struct {
    char *datetime, *subject, *note;
} xdf_about;

bool bcg_xdf_read_about(const char *xml, size_t size, xdf_about *about, bcg_error *error);
bool bcg_xdf_read_header(const char *xml, size_t size, xdf_stream *stream, bcg_error *error);
void bcg_xdf_free_stream(xdf_stream *stream);

/* Fits `lines` to `offsets`. */
void bcg_xdf_fit_clock(xdf_stream *stream);

/* Takes the stream's next stamp, and gives its time on the recorder's clock. */
double bcg_xdf_time(xdf_stream *stream, double stamp_s);

#endif
