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
bcg_transport bcg_stream_transport(const bcg_stream *stream);
void bcg_stream_set_transport(bcg_stream *stream, bcg_transport transport);
void bcg_stream_close(bcg_stream *stream, int64_t now_ns);

/* Returns whether the decoder learned something lasting: its place in the stream, or a condition.
 */
bool bcg_stream_bytes(bcg_stream *stream, int64_t now_ns, const uint8_t *bytes, size_t size);

/* Its samples also go to these BCG_FEEDS rings from now on; any may be NULL. */
void bcg_stream_attach(bcg_stream *stream, bcg_live_ring *const *rings);

/* Before a stream that is not recording is freed: gives out what its feed holds back. */
void bcg_stream_empty_feed(bcg_stream *stream);

/* How many such things it knows. */
size_t bcg_stream_knowledge(const bcg_stream *stream);

void bcg_stream_start(bcg_stream *stream, int64_t now_ns, bcg_numbering *next);

/* `batch` is NULL between sessions. */
void bcg_stream_flush(bcg_stream *stream, int64_t now_ns, bcg_flush how, bcg_batch *batch);
bcg_device_status bcg_stream_status(const bcg_stream *stream, int64_t now_ns);

#endif
