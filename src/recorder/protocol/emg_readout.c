/* The board's frames stop while it answers, and every word is eight letters, which neither frames
 * nor an echo of them will form.
 *
 *   host: bcg:read   board: bcg:data, the size as four bytes with the highest first, the pages,
 *                           bcg:done
 *   host: bcg:wipe   board: bcg:done once the flash is erased, or bcg:kept */
#include "bcg/recorder/readout.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "bcg/base/time.h"

enum {
    WORD_BYTES = 8,
    SIZE_BYTES = 4,
    FLASH_BYTES = 2 * 1024 * 1024,
    ANSWER_S = 10, /* it first writes what it has not yet: at most 2 s of samples */
    ERASE_S = 220  /* 512 sectors at the flash data sheet's limit of 0.4 s; usually a tenth */
};

typedef struct {
    bcg_port *port;
    int64_t deadline_ns;
    uint8_t bytes[4096];
    size_t at, size;
    char last[WORD_BYTES];
} listener;

static void allow(listener *from, int seconds)
{
    from->deadline_ns = bcg_time_now_ns() + seconds * BCG_SECOND_NS;
}

static bool next_byte(listener *from, uint8_t *byte, bcg_error *error)
{
    while (from->at == from->size) {
        struct pollfd port = {.fd = bcg_port_descriptor(from->port), .events = POLLIN};
        int64_t left_ms = (from->deadline_ns - bcg_time_now_ns()) / BCG_MILLISECOND_NS;
        if (left_ms <= 0 || poll(&port, 1, (int)left_ms) == 0)
            return BCG_FAIL(error, "no answer; use the Pico's own USB socket, not the cable on "
                                   "GP0, and flash it anew if it has release 1's firmware");
        ssize_t count = read(port.fd, from->bytes, sizeof from->bytes);
        if (count == 0 || (count < 0 && errno != EAGAIN && errno != EINTR))
            return BCG_FAIL(error, "the board was unplugged; plug it in and try again");
        from->at = 0;
        from->size = count > 0 ? (size_t)count : 0;
    }
    *byte = from->bytes[from->at++];
    memmove(from->last, from->last + 1, WORD_BYTES - 1);
    from->last[WORD_BYTES - 1] = (char)*byte;
    return true;
}

static bool has_heard(const listener *from, const char *word)
{
    return memcmp(from->last, word, WORD_BYTES) == 0;
}

static bool ask(listener *from, const char *word, const char *answer, int seconds, bcg_error *error)
{
    allow(from, seconds);
    if (!bcg_port_send(from->port, (const uint8_t *)word, WORD_BYTES, error))
        return false;
    for (uint8_t byte; !has_heard(from, answer);) {
        if (!next_byte(from, &byte, error))
            return false;
        if (has_heard(from, "bcg:kept"))
            return BCG_FAIL(error, "the board has logged more since it was read, so its log is "
                                   "not erased; read it out again");
    }
    return true;
}

bool bcg_readout_fetch(bcg_port *port, FILE *file, size_t *size, bcg_error *error)
{
    listener from = {.port = port};
    if (!ask(&from, "bcg:read", "bcg:data", ANSWER_S, error))
        return false;
    uint8_t byte;
    *size = 0;
    for (int i = 0; i < SIZE_BYTES; i++) {
        if (!next_byte(&from, &byte, error))
            return false;
        *size = *size << 8 | byte;
    }
    for (size_t i = 0; *size <= FLASH_BYTES && i < *size + WORD_BYTES; i++) {
        if (from.at == from.size)
            allow(&from, ANSWER_S);
        if (!next_byte(&from, &byte, error))
            return false;
        if (i < *size)
            putc(byte, file);
    }
    if (!has_heard(&from, "bcg:done"))
        return BCG_FAIL(error, "bytes were lost on the way; the log is still there, so try again");
    return (fflush(file) == 0 && !ferror(file)) ||
           BCG_FAIL(error, "cannot keep a copy of the log: %s", strerror(errno));
}

bool bcg_readout_erase(bcg_port *port, bcg_error *error)
{
    listener from = {.port = port};
    return ask(&from, "bcg:wipe", "bcg:done", ERASE_S, error);
}
