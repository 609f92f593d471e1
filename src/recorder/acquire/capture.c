#include "bcg/recorder/capture.h"

#include <string.h>

/* By hand, because printf would cost more than the rest of a read's work. */
static char *put_time_and_device(char *end, int64_t t_ns, const char *device)
{
    char digits[20];
    size_t count = 0;
    uint64_t rest = t_ns < 0 ? 0 - (uint64_t)t_ns : (uint64_t)t_ns;
    do {
        digits[count++] = (char)('0' + rest % 10);
        rest /= 10;
    } while (rest);
    if (t_ns < 0)
        *end++ = '-';
    while (count)
        *end++ = digits[--count];
    *end++ = ' ';
    end = stpcpy(end, device);
    *end++ = ' ';
    return end;
}

size_t bcg_capture_format_bytes(char *line, int64_t t_ns, const char *device, const uint8_t *bytes,
                                size_t size)
{
    static const char hex[] = "0123456789abcdef";
    char *end = put_time_and_device(line, t_ns, device);
    for (size_t i = 0; i < size; i++) {
        *end++ = hex[bytes[i] >> 4];
        *end++ = hex[bytes[i] & 0xF];
    }
    return (size_t)(stpcpy(end, "\n") - line);
}

size_t bcg_capture_format_port(char *line, int64_t t_ns, const char *device, bool open)
{
    char *end = put_time_and_device(line, t_ns, device);
    return (size_t)(stpcpy(end, open ? "open\n" : "close\n") - line);
}
