/* The plain lines of a capture file, which docs/capture.md describes. */
#ifndef BCG_RECORDER_CAPTURE_H
#define BCG_RECORDER_CAPTURE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BCG_CAPTURE_HEAD "# bcg-capture 1\n"

/* Starts a line that plain readers take for a comment. */
#define BCG_CAPTURE_EXTENSION "#:"

/* The room that a line of so many bytes needs, with a device name of up to 64 characters. */
#define BCG_CAPTURE_ROOM(size) (2 * (size_t)(size) + 96)

/* Each writes one line with its newline and a terminating zero, and returns its length. */
size_t bcg_capture_format_bytes(char *line, int64_t t_ns, const char *device, const uint8_t *bytes,
                                size_t size);
size_t bcg_capture_format_port(char *line, int64_t t_ns, const char *device, bool open);

#endif
