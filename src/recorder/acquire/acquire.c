/* A replay must equal its live session, but the live clocks were locked long before the start. So a
 * session with a capture begins by building each device anew from its last few seconds of reads,
 * and those reads go into the head of the capture. From then on both runs have the same input. */
#include "bcg/recorder/acquire.h"

#include <cjson/cJSON.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/memory.h"
#include "bcg/base/time.h"
#include "bcg/recorder/capture.h"
#include "capture_line.h"
#include "history.h"
#include "stream.h"

static const int64_t LEAD_IN_NS = 10 * BCG_SECOND_NS;
static const int64_t SUBSCRIPTION_NS = 10 * BCG_SECOND_NS;
/* No station has so many samples a second, so a later ring has higher numbers. */
static const int64_t LIVE_NUMBER_NS = 1000;

typedef struct {
    bcg_stream *stream;
    bcg_history history;
} input;

struct bcg_acquire {
    const bcg_station *station;
    bcg_acquire_hooks hooks;
    input *inputs;
    bool recording, capturing;
    int64_t zero_ns;
    bcg_batch *host_events;
    BCG_ARRAY(char) line;
    bcg_live_ring *rings[BCG_FEEDS]; /* NULL while nobody subscribes */
    int64_t subscribed_ns[BCG_FEEDS];
};

bcg_acquire *bcg_acquire_new(const bcg_station *station, const bcg_acquire_hooks *hooks)
{
    bcg_acquire *acquire = bcg_alloc(1, sizeof *acquire);
    acquire->station = station;
    if (hooks)
        acquire->hooks = *hooks;
    acquire->inputs = bcg_alloc(station->device_count, sizeof *acquire->inputs);
    for (size_t i = 0; i < station->device_count; i++) {
        acquire->inputs[i].stream = bcg_stream_new(&station->devices[i], i, &acquire->hooks);
        bcg_history_init(&acquire->inputs[i].history, station->devices[i].layout.baud);
    }
    acquire->host_events = bcg_batch_new();
    return acquire;
}

void bcg_acquire_free(bcg_acquire *acquire)
{
    if (!acquire)
        return;
    for (size_t kind = 0; kind < BCG_FEEDS; kind++)
        free(acquire->rings[kind]);
    free(acquire->line.items);
    bcg_batch_free(acquire->host_events);
    for (size_t i = 0; i < acquire->station->device_count; i++) {
        bcg_history_release(&acquire->inputs[i].history);
        bcg_stream_free(acquire->inputs[i].stream);
    }
    free(acquire->inputs);
    free(acquire);
}

static void capture_text(const bcg_acquire *acquire, const char *text)
{
    acquire->hooks.capture(acquire->hooks.context, text, strlen(text));
}

/* A line of bytes, or without `bytes` one of `open` or `close`. Lead-in lines are extensions. */
static void capture_line(bcg_acquire *acquire, size_t device, const bcg_history_read *read,
                         bool open)
{
    const char *prefix = acquire->recording ? "" : BCG_CAPTURE_EXTENSION " ";
    const char *name = acquire->station->devices[device].name;
    int64_t t_ns = read->ns - acquire->zero_ns;
    BCG_RESERVE(acquire->line, strlen(prefix) + BCG_CAPTURE_ROOM(read->size));
    char *end = stpcpy(acquire->line.items, prefix);
    end += read->bytes ? bcg_capture_format_bytes(end, t_ns, name, read->bytes, read->size)
                       : bcg_capture_format_port(end, t_ns, name, open);
    acquire->hooks.capture(acquire->hooks.context, acquire->line.items,
                           (size_t)(end - acquire->line.items));
}

static void capture_port(bcg_acquire *acquire, size_t device, int64_t now_ns, bool open)
{
    if (acquire->capturing)
        capture_line(acquire, device, &(bcg_history_read){.ns = now_ns}, open);
}

static void capture_transport(bcg_acquire *acquire, size_t device, bcg_transport transport)
{
    if (!acquire->capturing || transport == BCG_TRANSPORT_UNKNOWN)
        return;
    char *line = bcg_format(BCG_CAPTURE_EXTENSION " transport %s %s\n",
                            acquire->station->devices[device].name, bcg_transport_words[transport]);
    capture_text(acquire, line);
    free(line);
}

/* `members` holds keys and texts in turn; a NULL text is left out, and so is a NAN duration. */
static void capture_object(const bcg_acquire *acquire, const char *words,
                           const char *const *members, size_t count, double duration_s)
{
    cJSON *object = cJSON_CreateObject();
    for (size_t i = 0; i < count; i += 2)
        if (members[i + 1])
            cJSON_AddStringToObject(object, members[i], members[i + 1]);
    if (!isnan(duration_s))
        cJSON_AddNumberToObject(object, "duration", duration_s);
    char *json = cJSON_PrintUnformatted(object);
    char *line = bcg_format(BCG_CAPTURE_EXTENSION " %s %s\n", words, json);
    capture_text(acquire, line);
    free(line);
    cJSON_free(json);
    cJSON_Delete(object);
}

void bcg_acquire_open(bcg_acquire *acquire, size_t device, int64_t now_ns)
{
    bcg_acquire_close(acquire, device, now_ns);
    capture_port(acquire, device, now_ns, true);
    bcg_stream_open(acquire->inputs[device].stream, now_ns);
}

void bcg_acquire_transport(bcg_acquire *acquire, size_t device, bcg_transport transport)
{
    capture_transport(acquire, device, transport);
    bcg_stream_set_transport(acquire->inputs[device].stream, transport);
}

void bcg_acquire_bytes(bcg_acquire *acquire, size_t device, int64_t now_ns, const uint8_t *bytes,
                       size_t size)
{
    input *own = &acquire->inputs[device];
    if (!size)
        return;
    if (!bcg_stream_connected(own->stream))
        bcg_acquire_open(acquire, device, now_ns);
    if (acquire->capturing)
        capture_line(acquire, device, &(bcg_history_read){now_ns, bytes, size}, true);
    bool learned = bcg_stream_bytes(own->stream, now_ns, bytes, size);
    if (!acquire->hooks.capture)
        return;
    bcg_history_add(&own->history, now_ns, bytes, size);
    if (learned)
        bcg_history_pin(&own->history);
}

void bcg_acquire_close(bcg_acquire *acquire, size_t device, int64_t now_ns)
{
    input *own = &acquire->inputs[device];
    if (!bcg_stream_connected(own->stream))
        return;
    capture_port(acquire, device, now_ns, false);
    bcg_history_clear(&own->history);
    bcg_stream_close(own->stream, now_ns);
}

static void lead_in(bcg_acquire *acquire, size_t device, const bcg_history_read *read)
{
    if (acquire->capturing)
        capture_line(acquire, device, read, true);
    bcg_stream_bytes(acquire->inputs[device].stream, read->ns, read->bytes, read->size);
}

static void rebuild(bcg_acquire *acquire, size_t device, bool with_pinned)
{
    input *own = &acquire->inputs[device];
    bool connected = bcg_stream_connected(own->stream);
    bcg_transport transport = bcg_stream_transport(own->stream);
    bcg_stream_empty_feed(own->stream);
    bcg_stream_free(own->stream);
    own->stream = bcg_stream_new(&acquire->station->devices[device], device, &acquire->hooks);
    if (!connected)
        return;
    int64_t from_ns = acquire->zero_ns - LEAD_IN_NS;
    capture_port(acquire, device, from_ns, true);
    bcg_stream_open(own->stream, from_ns);
    bcg_acquire_transport(acquire, device, transport);

    const bcg_history *history = &own->history;
    size_t cursor = 0;
    bcg_history_read read;
    bool more = bcg_history_next(history, &cursor, &read);
    while (more && read.ns < from_ns)
        more = bcg_history_next(history, &cursor, &read);
    bcg_history_read pinned = {more ? read.ns : from_ns, history->pinned, history->pinned_size};
    if (with_pinned && pinned.size && history->pinned_ns <= pinned.ns)
        lead_in(acquire, device, &pinned);
    for (; more; more = bcg_history_next(history, &cursor, &read))
        lead_in(acquire, device, &read);
}

/* A board may send a marker or a status just once, long before the start. If a trial shows that the
 * last seconds leave the decoder knowing less than it did, the reads that told it go first. */
static void capture_lead_in(bcg_acquire *acquire, size_t device)
{
    const input *own = &acquire->inputs[device];
    size_t known = bcg_stream_knowledge(own->stream);
    acquire->capturing = false;
    rebuild(acquire, device, false);
    acquire->capturing = true;
    rebuild(acquire, device, bcg_stream_knowledge(own->stream) < known);
}

static void share_rings(const bcg_acquire *acquire)
{
    for (size_t i = 0; i < acquire->station->device_count; i++)
        bcg_stream_attach(acquire->inputs[i].stream, acquire->rings);
}

const bcg_live_ring *bcg_acquire_subscribe(bcg_acquire *acquire, int64_t now_ns, bcg_feed_kind kind)
{
    acquire->subscribed_ns[kind] = now_ns;
    if (!acquire->rings[kind]) {
        bcg_live_ring *ring = acquire->rings[kind] = bcg_alloc(1, sizeof *ring);
        ring->first = ring->next = now_ns / LIVE_NUMBER_NS;
        share_rings(acquire);
    }
    return acquire->rings[kind];
}

static void end_subscriptions(bcg_acquire *acquire, int64_t now_ns)
{
    for (size_t kind = 0; kind < BCG_FEEDS; kind++) {
        if (!acquire->rings[kind] || now_ns - acquire->subscribed_ns[kind] <= SUBSCRIPTION_NS)
            continue;
        free(acquire->rings[kind]);
        acquire->rings[kind] = NULL;
        share_rings(acquire);
    }
}

static void begin_capture(bcg_acquire *acquire, const bcg_session_spec *spec)
{
    capture_text(acquire, BCG_CAPTURE_HEAD BCG_CAPTURE_EXTENSION " station ");
    capture_text(acquire, acquire->station->json);
    char origin[48];
    snprintf(origin, sizeof origin, "\n" BCG_CAPTURE_EXTENSION " origin %" PRId64 "\n",
             acquire->zero_ns);
    capture_text(acquire, origin);
    const char *const members[] = {"subject",    spec->subject,    "note",     spec->note,
                                   "started_at", spec->started_at, "metadata", spec->metadata};
    capture_object(acquire, "session", members, BCG_COUNT(members), NAN);
    /* The log has heard of all this once. */
    bcg_acquire_hooks hooks = acquire->hooks;
    acquire->hooks.notice = NULL;
    for (size_t i = 0; i < acquire->station->device_count; i++)
        capture_lead_in(acquire, i);
    share_rings(acquire);
    acquire->hooks = hooks;
}

void bcg_acquire_start(bcg_acquire *acquire, int64_t now_ns, const bcg_session_spec *spec,
                       bool capture)
{
    acquire->zero_ns = now_ns;
    acquire->capturing = capture && acquire->hooks.capture;
    if (acquire->capturing)
        begin_capture(acquire, spec);
    acquire->recording = true;
    bcg_numbering next = 0;
    for (size_t i = 0; i < acquire->station->device_count; i++) {
        bcg_stream_start(acquire->inputs[i].stream, now_ns, &next);
        if (bcg_stream_connected(acquire->inputs[i].stream))
            capture_port(acquire, i, now_ns, true);
    }
}

void bcg_acquire_host_event(bcg_acquire *acquire, int64_t now_ns, int64_t at_ns, size_t device,
                            const char *kind, const char *detail, double duration_s)
{
    if (!acquire->recording)
        return;
    int64_t t_ns = at_ns > acquire->zero_ns ? at_ns - acquire->zero_ns : 0;
    const char *name = device == BCG_NO_DEVICE ? NULL : acquire->station->devices[device].name;
    bcg_event event = {.t_s = (double)t_ns / BCG_SECOND_NS,
                       .device = name,
                       .kind = kind,
                       .detail = detail,
                       .duration_s = duration_s};
    bcg_batch_event(acquire->host_events, &event, BCG_FINAL);
    if (!acquire->capturing)
        return;
    char words[64];
    snprintf(words, sizeof words, "event %" PRId64 " %" PRId64, now_ns - acquire->zero_ns, t_ns);
    const char *const members[] = {"kind", kind, "detail", detail, "device", name};
    capture_object(acquire, words, members, BCG_COUNT(members), duration_s);
}

static void flush(bcg_acquire *acquire, int64_t now_ns, bcg_flush how, bcg_batch *batch)
{
    end_subscriptions(acquire, now_ns);
    if (acquire->recording) {
        bcg_batch_merge(batch, acquire->host_events);
        bcg_batch_duration(batch, (double)(now_ns - acquire->zero_ns) / BCG_SECOND_NS);
    }
    for (size_t i = 0; i < acquire->station->device_count; i++)
        bcg_stream_flush(acquire->inputs[i].stream, now_ns, how, batch);
}

void bcg_acquire_flush(bcg_acquire *acquire, int64_t now_ns, bcg_batch *batch)
{
    flush(acquire, now_ns, BCG_FLUSH_BEST, batch);
}

void bcg_acquire_flush_final(bcg_acquire *acquire, int64_t now_ns, bcg_batch *batch)
{
    flush(acquire, now_ns, BCG_FLUSH_FINAL, batch);
}

void bcg_acquire_stop(bcg_acquire *acquire, int64_t now_ns, bcg_batch *batch)
{
    flush(acquire, now_ns, BCG_FLUSH_LAST, batch);
    if (acquire->capturing) {
        char line[48];
        snprintf(line, sizeof line, BCG_CAPTURE_EXTENSION " stop %" PRId64 "\n",
                 now_ns - acquire->zero_ns);
        capture_text(acquire, line);
    }
    acquire->recording = acquire->capturing = false;
}

bcg_device_status bcg_acquire_status(const bcg_acquire *acquire, size_t device, int64_t now_ns)
{
    return bcg_stream_status(acquire->inputs[device].stream, now_ns);
}
