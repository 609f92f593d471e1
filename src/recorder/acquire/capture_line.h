/* Takes one line of a capture file apart. */
#ifndef BCG_RECORDER_ACQUIRE_CAPTURE_LINE_H
#define BCG_RECORDER_ACQUIRE_CAPTURE_LINE_H

#include <stddef.h>
#include <stdint.h>

#include "bcg/recorder/acquire.h"

extern const char *const bcg_transport_words[BCG_TRANSPORTS];

typedef enum {
    BCG_LINE_COMMENT,
    BCG_LINE_BYTES,
    BCG_LINE_OPEN,
    BCG_LINE_CLOSE,
    BCG_LINE_STATION,
    BCG_LINE_SESSION,
    BCG_LINE_ORIGIN,
    BCG_LINE_TRANSPORT,
    BCG_LINE_EVENT,
    BCG_LINE_STOP
} bcg_line_type;

/* It points into the text. */
typedef struct {
    bcg_line_type type;
    bool lead_in; /* a device's line from before the start */
    int64_t t_ns, at_ns;
    const char *device, *json;
    bcg_transport transport;
    const uint8_t *bytes;
    size_t size;
} bcg_capture_line;

/* Works in place on `text`, which has no newline and is followed by a zero. */
bool bcg_line_parse(char *text, size_t size, bcg_capture_line *line, bcg_error *error);

/* A quick way for nearly every line: a read of one of the station's devices, as bcgd writes it.
 * `text` must have a newline, and `bytes` room for half of it. Returns the line's length without
 * the newline, or 0 for any other line. */
size_t bcg_line_parse_read(const char *text, const bcg_station *station, size_t *device,
                           uint8_t *bytes, bcg_capture_line *line);

#endif
