/* The stored form of values and times. The views in schema.c decode the same bytes in SQL, by the
 * same arithmetic, so that both give the same bits. Numbers are little-endian.
 *
 * A block holds consecutive raw values of one channel, `width` bytes each:
 *   width 0 to 7  raw = (base + number) / divisor, or base + number when there is no divisor
 *   width 9       raw = a signed 8-byte number * 2 ^ (9 * the ninth byte - 1074): any double
 *
 * A span holds the times of consecutive samples of one timeline. In nanoseconds, sample i is at
 * round((start + i * period) * 1e9), plus, if the span has offsets, its offset less half the range
 * of their width.
 *
 * src/store/checksum.h defines the checksums of both. */
#ifndef BCG_STORE_CODING_H
#define BCG_STORE_CODING_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* With their keys, four full blocks of 8-bit values fill a page, or two of wider ones. Those of
 * schema 1 have no checksum, and a few more values. */
#define BLOCK_FULL_VALUES 476
#define BLOCK_FULL_BYTES 978
#define BLOCK_MOST_VALUES 480
#define BLOCK_DOUBLE_WIDTH 9
#define BLOCK_POWERS 228

/* Every time in a span is less than this after its start. */
#define SPAN_MOST_SECONDS 10
/* A row with so many offsets still needs no overflow page. */
#define SPAN_MOST_OFFSETS 87
#define SPAN_MOST_WIDTH 5
/* Fewer even times are listed, along with their neighbours. */
#define SPAN_LEAST_EVEN 4

typedef struct {
    int64_t first, count;
    int width;
    int64_t base;
    double divisor; /* 0: none */
    const uint8_t *data;
    int64_t gap; /* the sample numbers between the block before it and this one */
} stored_block;

typedef struct {
    int64_t first, count;
    double start_s, period_s;
    double error_ns; /* a whole number; NAN: unknown */
    int width;       /* 0: even */
    const uint8_t *offsets;
    int64_t gap; /* as of a block */
} stored_span;

/* The narrowest exact coding of finite values. `data` has room for BLOCK_DOUBLE_WIDTH each. */
stored_block bcg_block_encode(int64_t first, const double *raw, size_t count, uint8_t *data);
void bcg_block_decode(const stored_block *block, size_t from, size_t count, double *raw);
double bcg_block_power(int index);

/* Of times within SPAN_MOST_SECONDS of the first. `offsets` has room for SPAN_MOST_WIDTH each. */
stored_span bcg_span_encode(int64_t first, const double *times_s, size_t count, uint8_t *offsets);
void bcg_span_decode(const stored_span *span, size_t from, size_t count, double *times_s);
double bcg_span_time(const stored_span *span, int64_t index);

/* Rounds to a nanosecond. */
double bcg_span_round(double t_s);

#endif
