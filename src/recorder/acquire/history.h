/* A device's last few seconds of reads, in fixed memory. */
#ifndef BCG_RECORDER_ACQUIRE_HISTORY_H
#define BCG_RECORDER_ACQUIRE_HISTORY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Two halves are filled in turn, so no read wraps around and none has to be evicted. */
typedef struct {
    uint8_t *half[2]; /* the older one, then the one being filled */
    size_t used[2], half_size;
    size_t latest[2]; /* the cursors of the last two reads */
    uint8_t *pinned;
    size_t pinned_size;
    int64_t pinned_ns;
} bcg_history;

typedef struct {
    int64_t ns;
    const uint8_t *bytes;
    size_t size;
} bcg_history_read;

void bcg_history_init(bcg_history *history, int baud);
void bcg_history_release(bcg_history *history);
void bcg_history_clear(bcg_history *history);
void bcg_history_add(bcg_history *history, int64_t now_ns, const uint8_t *bytes, size_t size);

/* Keeps the bytes of the last two reads in `pinned`, however old they get. */
void bcg_history_pin(bcg_history *history);

/* Gives the reads, oldest first, from a `*cursor` of 0. */
bool bcg_history_next(const bcg_history *history, size_t *cursor, bcg_history_read *read);

#endif
