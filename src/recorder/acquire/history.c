#include "history.h"

#include <stdlib.h>
#include <string.h>

#include "bcg/base/memory.h"

/* A read is stored as its time, its size and its bytes. */
enum {
    HEAD_SIZE = sizeof(int64_t) + sizeof(uint32_t),
    HALF_SECONDS = 2, /* on a full wire, and several times more on a usual one */
    READS_A_SECOND = 1000,
    HALF_SIZE_MAX = 512 * 1024,
    PINNED_SIZE_MAX = 8192
};

void bcg_history_init(bcg_history *history, int baud)
{
    size_t size = HALF_SECONDS * ((size_t)baud / 10 + (size_t)READS_A_SECOND * HEAD_SIZE);
    *history = (bcg_history){.half_size = size < HALF_SIZE_MAX ? size : HALF_SIZE_MAX};
    history->half[0] = bcg_alloc(history->half_size, 1);
    history->half[1] = bcg_alloc(history->half_size, 1);
    history->pinned = bcg_alloc(PINNED_SIZE_MAX, 1);
}

void bcg_history_release(bcg_history *history)
{
    free(history->pinned);
    free(history->half[0]);
    free(history->half[1]);
}

void bcg_history_clear(bcg_history *history)
{
    history->used[0] = history->used[1] = 0;
    history->latest[0] = history->latest[1] = 0;
    history->pinned_size = 0;
}

void bcg_history_add(bcg_history *history, int64_t now_ns, const uint8_t *bytes, size_t size)
{
    if (HEAD_SIZE + size > history->half_size) {
        /* What is kept must have no hole. */
        bcg_history_clear(history);
        return;
    }
    if (history->used[1] + HEAD_SIZE + size > history->half_size) {
        uint8_t *oldest = history->half[0];
        history->latest[1] -= history->used[0];
        history->half[0] = history->half[1];
        history->used[0] = history->used[1];
        history->half[1] = oldest;
        history->used[1] = 0;
    }
    history->latest[0] = history->latest[1];
    history->latest[1] = history->used[0] + history->used[1];
    uint32_t stored_size = (uint32_t)size;
    uint8_t *end = mempcpy(history->half[1] + history->used[1], &now_ns, sizeof now_ns);
    memcpy(mempcpy(end, &stored_size, sizeof stored_size), bytes, size);
    history->used[1] += HEAD_SIZE + size;
}

bool bcg_history_next(const bcg_history *history, size_t *cursor, bcg_history_read *read)
{
    if (*cursor == history->used[0] + history->used[1])
        return false;
    const uint8_t *at = *cursor < history->used[0]
                            ? history->half[0] + *cursor
                            : history->half[1] + (*cursor - history->used[0]);
    uint32_t size;
    memcpy(&read->ns, at, sizeof read->ns);
    memcpy(&size, at + sizeof read->ns, sizeof size);
    read->bytes = at + HEAD_SIZE;
    read->size = size;
    *cursor += HEAD_SIZE + size;
    return true;
}

void bcg_history_pin(bcg_history *history)
{
    history->pinned_size = 0;
    bcg_history_read read;
    for (size_t cursor = history->latest[0]; bcg_history_next(history, &cursor, &read);) {
        if (history->pinned_size + read.size > PINNED_SIZE_MAX)
            history->pinned_size = 0;
        if (read.size > PINNED_SIZE_MAX)
            continue;
        memcpy(history->pinned + history->pinned_size, read.bytes, read.size);
        history->pinned_size += read.size;
        history->pinned_ns = read.ns;
    }
}
