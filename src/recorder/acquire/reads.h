/* A device's latest reads, which tell when a byte arrived that its decoder has held back. */
#ifndef BCG_RECORDER_ACQUIRE_READS_H
#define BCG_RECORDER_ACQUIRE_READS_H

#include <stdint.h>

enum {
    BCG_READS_KEPT = 1024 /* more than any decoder lags behind */
};

typedef struct {
    uint64_t end; /* the offset after its last byte */
    int64_t ns;
} bcg_past_read;

/* Starts zeroed. */
typedef struct {
    uint64_t count;
    bcg_past_read ring[BCG_READS_KEPT];
} bcg_reads;

static inline void bcg_reads_add(bcg_reads *reads, bcg_past_read read)
{
    reads->ring[reads->count++ % BCG_READS_KEPT] = read;
}

/* The read that brought this byte, or the oldest one kept. There must be one. */
static inline bcg_past_read bcg_reads_find(const bcg_reads *reads, uint64_t offset)
{
    uint64_t oldest = reads->count > BCG_READS_KEPT ? reads->count - BCG_READS_KEPT : 0;
    uint64_t at = reads->count - 1;
    while (at > oldest && reads->ring[(at - 1) % BCG_READS_KEPT].end > offset)
        at--;
    return reads->ring[at % BCG_READS_KEPT];
}

#endif
