/* One device: its decoder, its clock, and its part of the session. */
#ifndef BCG_RECORDER_ACQUIRE_STREAM_H
#define BCG_RECORDER_ACQUIRE_STREAM_H

#include "bcg/recorder/acquire.h"
#include "live.h"
#include "recording.h"

typedef struct bcg_stream bcg_stream;

typedef enum {
    BCG_FLUSH_FINAL, /* only what is final */
    BCG_FLUSH_BEST,  /* and the best times so far */
    BCG_FLUSH_LAST   /* which become final, as the session ends */
} bcg_flush;

/* `device` and `hooks` must outlive it. */
bcg_stream *bcg_stream_new(const bcg_device *device, size_t index, const bcg_acquire_hooks *hooks);
void bcg_stream_free(bcg_stream *stream);

bool bcg_stream_connected(const bcg_stream *stream);
void bcg_stream_open(bcg_stream *stream, int64_t now_ns);
void bcg_stream_close(bcg_stream *stream, int64_t now_ns);

/* Returns whether the decoder learned something lasting: its place in the stream, or a condition.
 */
bool bcg_stream_bytes(bcg_stream *stream, int64_t now_ns, const uint8_t *bytes, size_t size);

/* Its samples also go to `ring` from now on, unless that is NULL. */
void bcg_stream_attach(bcg_stream *stream, bcg_live_ring *ring);

/* How many such things it knows. */
size_t bcg_stream_knowledge(const bcg_stream *stream);

void bcg_stream_start(bcg_stream *stream, int64_t now_ns, bcg_numbering *next);

/* `batch` is NULL between sessions. */
void bcg_stream_flush(bcg_stream *stream, int64_t now_ns, bcg_flush how, bcg_batch *batch);
bcg_device_status bcg_stream_status(const bcg_stream *stream, int64_t now_ns);

#endif
