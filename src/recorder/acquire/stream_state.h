/* What stream.c, which is driven by the host, shares with sink.c, which is driven by the decoder.
 */
#ifndef BCG_RECORDER_ACQUIRE_STREAM_STATE_H
#define BCG_RECORDER_ACQUIRE_STREAM_STATE_H

#include "feed.h"
#include "given.h"
#include "health.h"
#include "reads.h"
#include "stream.h"

struct bcg_stream {
    bcg_device *device; /* only a declaration changes it */
    bcg_decoder *decoder;
    bcg_clock *clock; /* is shown nothing if the times are given */
    bcg_given_times given;
    bcg_journal *journal;
    bcg_recording *recording; /* NULL between sessions */
    bcg_health health;
    bcg_feed feed;

    bool connected, drained;
    bcg_transport transport;
    bool in_step;           /* frames have come since the clock's last break */
    const char *restart;    /* why the next frame begins anew, or NULL */
    unsigned state_changes; /* of what the decoder knows for good */
    double byte_s;          /* on the wire */
    uint64_t bytes, frame_offset;
    int64_t frames, missed;

    /* Where the session began, or the time since the last one. */
    int64_t first_frame;
    uint64_t first_offset;
    int64_t final_lost, lost, skipped_lines;
    bcg_clock_span last_final_span;

    double last_raw[BCG_SIGNALS_MAX];
    bcg_reads reads;
};

bcg_sink bcg_stream_sink(bcg_stream *stream);

/* The frames stop, and the next will not keep step with the last. */
void bcg_stream_break(bcg_stream *stream);
void bcg_stream_forget_values(bcg_stream *stream);

#endif
