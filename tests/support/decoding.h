/* Runs a decoder and keeps what it reports; and makes the boards' bytes. */
#ifndef TESTS_SUPPORT_DECODING_H
#define TESTS_SUPPORT_DECODING_H

#include "bcg/base/memory.h"
#include "bcg/base/random.h"
#include "bcg/recorder/recognise.h"

typedef BCG_ARRAY(uint8_t) byte_array;

typedef struct {
    uint64_t offset;
    uint32_t present;
    size_t signal; /* of a side value */
    double raw[6]; /* a side value is in raw[0] */
} decoded_item;

typedef struct {
    const bcg_protocol *protocol;
    bcg_request request;
    bcg_layout layout;
    bcg_decoder *decoder;
    BCG_ARRAY(decoded_item) frames, values;
    /* Words in the order reported: `7` or `7,8` for a frame, `spo2=97`, `+lead_off(la)` and
     * `-lead_off`, `!pace(1)`, `missed=2` and `missed>=1`, `check=0`, `pause`. */
    BCG_ARRAY(char) log;
    uint64_t offset;       /* of the last report; none may come before it */
    uint64_t offsets_hash; /* of all of them */
} decoding;

decoding *decoding_new(const char *protocol);
decoding *decoding_as(const bcg_protocol *protocol, const bcg_layout *layout);
void decoding_free(decoding *run);

/* Changes a setting; only before the first bytes. */
void decoding_set(decoding *run, const char *name, double value);
const bcg_layout *decoding_layout(decoding *run);

void decoding_feed(decoding *run, const uint8_t *bytes, size_t size);

/* Feeds bytes written in hex, drains, and returns the log so far. */
const char *decoding_hex(decoding *run, const char *hex);

/* Decodes and drains all of `bytes`: at once, or with `random` in pieces of any size. */
decoding *decoding_of(const char *protocol, const byte_array *bytes, bcg_random *random);

/* `bytes_per_s` may be NAN. */
bcg_recognition decoding_recognise(const uint8_t *bytes, size_t size, double bytes_per_s);

const char *decoding_log(const decoding *run);
size_t decoding_count(const decoding *run, const char *text);

void bytes_hex(byte_array *bytes, const char *hex);
void bytes_cut(byte_array *bytes, size_t at, size_t count);
void bytes_insert(byte_array *bytes, size_t at, uint8_t byte);

/* Appends an ADAS1000 frame: a header, then words with their addresses. */
void bytes_adas(byte_array *bytes, const uint32_t *words, size_t count, bool crc);

/* Appends `ticks` samples of a board, with random values, and its markers. */
void bytes_board(byte_array *bytes, const char *protocol, size_t ticks, bcg_random *random);

#endif
