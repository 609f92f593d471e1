#include "bcg/recorder/replay.h"

#include <cjson/cJSON.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/memory.h"
#include "bcg/base/text.h"
#include "capture_line.h"

enum {
    BATCH_TEXT_SIZE = 1024 * 1024 /* of the capture, for one batch: this bounds the memory */
};

typedef struct {
    bool led_in; /* already open at the start, so its `0 NAME open` is for plain readers */
    bool seen;
    int64_t last_ns;
} device_state;

struct bcg_replay {
    bcg_replay_setup setup;
    const bcg_station *station;
    bcg_station *own_station;
    cJSON *session;
    bcg_acquire *acquire;
    bcg_batch *batch;
    device_state *devices;
    bool started, stopped;
    int64_t origin_ns, now_ns; /* the live host's time at the start, and that since */
    size_t line_number, unwritten;
    BCG_ARRAY(char) line;
};

bcg_replay *bcg_replay_new(const bcg_replay_setup *setup)
{
    bcg_replay *replay = bcg_alloc(1, sizeof *replay);
    replay->setup = *setup;
    replay->station = setup->station;
    replay->batch = bcg_batch_new();
    replay->line_number = 1;
    return replay;
}

void bcg_replay_free(bcg_replay *replay)
{
    if (!replay)
        return;
    free(replay->line.items);
    free(replay->devices);
    bcg_acquire_free(replay->acquire);
    cJSON_Delete(replay->session);
    bcg_station_free(replay->own_station);
    bcg_batch_free(replay->batch);
    free(replay);
}

static void warn(const bcg_replay *replay, const char *about, const char *message)
{
    if (!replay->setup.warn)
        return;
    char *text = bcg_format("%s: %s", about, message);
    replay->setup.warn(replay->setup.context, text);
    free(text);
}

/* Of all the notices, only this one puts the whole replay unreliable. */
static void on_notice(void *context, size_t device, const char *message)
{
    const bcg_replay *replay = context;
    if (strncmp(message, BCG_MISMATCH ":", strlen(BCG_MISMATCH ":")) == 0)
        warn(replay, replay->station->devices[device].name, message);
}

static bool prepare(bcg_replay *replay, bcg_error *error)
{
    if (replay->acquire)
        return true;
    if (!replay->station && !replay->setup.station_path)
        return BCG_FAIL(error, "the capture names no station; give one with --config");
    if (!replay->station)
        replay->station = replay->own_station = bcg_station_load(replay->setup.station_path, error);
    if (!replay->station)
        return BCG_FAIL(error, "the capture names no station: %s", error->message);
    bcg_acquire_hooks hooks = {.context = replay, .notice = on_notice};
    replay->acquire = bcg_acquire_new(replay->station, &hooks);
    replay->devices = bcg_alloc(replay->station->device_count, sizeof *replay->devices);
    return true;
}

static const char *text_of(const cJSON *object, const char *key)
{
    return cJSON_GetStringValue(cJSON_GetObjectItemCaseSensitive(object, key));
}

static bool write_batch(bcg_replay *replay, bcg_error *error)
{
    bcg_session_spec spec = {.subject = text_of(replay->session, "subject"),
                             .note = text_of(replay->session, "note"),
                             .started_at = text_of(replay->session, "started_at"),
                             .metadata = text_of(replay->session, "metadata"),
                             .station = replay->station->json,
                             .source = "replay",
                             .origin = replay->setup.name};
    bool written = replay->setup.write(replay->setup.context, &spec, replay->batch, error);
    bcg_batch_clear(replay->batch);
    replay->unwritten = 0;
    return written;
}

/* Moves on to the time of a line of the session, which the first such line starts. */
static inline bool advance(bcg_replay *replay, int64_t t_ns, bcg_error *error)
{
    if (replay->stopped)
        return BCG_FAIL(error, "the session has already stopped; give each capture its own file");
    if (t_ns < replay->now_ns)
        return BCG_FAIL(error,
                        "the time goes back from %" PRId64 " to %" PRId64
                        "; the lines must be in time order",
                        replay->now_ns, t_ns);
    if (!replay->started)
        bcg_acquire_start(replay->acquire, replay->origin_ns, &(bcg_session_spec){0}, false);
    replay->started = true;
    replay->now_ns = t_ns;
    return true;
}

static bool find_device(const bcg_station *station, const char *name, size_t *device,
                        bcg_error *error)
{
    for (*device = 0; *device < station->device_count; ++*device)
        if (strcmp(station->devices[*device].name, name) == 0)
            return true;
    char choices[512] = "";
    for (size_t i = 0; i < station->device_count; i++)
        bcg_text_list(choices, sizeof choices, station->devices[i].name);
    return BCG_FAIL(error,
                    "the station has no device '%.64s' (it has %s); name the station file of this "
                    "capture with --config",
                    name, *choices ? choices : "none");
}

static inline bool take_device_line(bcg_replay *replay, size_t device, const bcg_capture_line *line,
                                    bcg_error *error)
{
    device_state *own = &replay->devices[device];
    if (!line->lead_in && !advance(replay, line->t_ns, error))
        return false;
    if (line->lead_in &&
        (replay->started || line->t_ns > 0 || (own->seen && line->t_ns < own->last_ns)))
        return BCG_FAIL(error, "a read from before the start is out of order; remove the line");
    bool open_already = own->led_in && !line->lead_in && line->t_ns == 0;
    *own = (device_state){line->lead_in && line->type != BCG_LINE_CLOSE, true, line->t_ns};
    int64_t now_ns = replay->origin_ns + line->t_ns;
    if (line->type == BCG_LINE_BYTES)
        bcg_acquire_bytes(replay->acquire, device, now_ns, line->bytes, line->size);
    else if (line->type == BCG_LINE_CLOSE)
        bcg_acquire_close(replay->acquire, device, now_ns);
    else if (!open_already)
        bcg_acquire_open(replay->acquire, device, now_ns);
    return true;
}

/* NULL unless it is a JSON object in UTF-8. */
static cJSON *parse_object(const char *json)
{
    cJSON *object = bcg_text_is_utf8(json) ? cJSON_ParseWithOpts(json, NULL, true) : NULL;
    if (cJSON_IsObject(object))
        return object;
    cJSON_Delete(object);
    return NULL;
}

static bool take_event(bcg_replay *replay, const bcg_capture_line *line, bcg_error *error)
{
    cJSON *object = parse_object(line->json);
    const char *kind = text_of(object, "kind");
    bool good = kind ? advance(replay, line->t_ns, error)
                     : BCG_FAIL(error, "an event needs a JSON object with its \"kind\"; mend or "
                                       "remove the line");
    const char *name = text_of(object, "device");
    double duration_s = cJSON_GetNumberValue(cJSON_GetObjectItemCaseSensitive(object, "duration"));
    size_t device = BCG_NO_DEVICE;
    good = good && (!name || find_device(replay->station, name, &device, error));
    if (good)
        bcg_acquire_host_event(replay->acquire, replay->origin_ns + line->t_ns,
                               replay->origin_ns + line->at_ns, device, kind,
                               text_of(object, "detail"),
                               isfinite(duration_s) && duration_s >= 0 ? duration_s : NAN);
    cJSON_Delete(object);
    return good;
}

static bool take_session(bcg_replay *replay, const char *json, bcg_error *error)
{
    cJSON *session = parse_object(json);
    const char *metadata = text_of(session, "metadata");
    cJSON *members = parse_object(metadata ? metadata : "{}");
    bool good = session && members;
    cJSON_Delete(members);
    if (!good) {
        cJSON_Delete(session);
        return BCG_FAIL(error, "the session's details are not a JSON object; mend or remove them");
    }
    cJSON_Delete(replay->session);
    replay->session = session;
    return true;
}

static bool take_head(bcg_replay *replay, const bcg_capture_line *line, bcg_error *error)
{
    if (replay->acquire)
        return BCG_FAIL(error, "a second capture begins here; give each capture its own file");
    if (line->type == BCG_LINE_SESSION)
        return take_session(replay, line->json, error);
    if (line->type == BCG_LINE_ORIGIN) {
        replay->origin_ns = line->t_ns;
        return true;
    }
    if (!replay->station)
        replay->station = replay->own_station =
            bcg_station_parse("its station", line->json, strlen(line->json), error);
    return replay->station != NULL;
}

static bool take_line(bcg_replay *replay, bcg_error *error)
{
    char *text = replay->line.items;
    size_t size = replay->line.count;
    text[size] = '\0';
    size_t mark = replay->line_number == 1 && strncmp(text, "\xef\xbb\xbf", 3) == 0 ? 3 : 0;
    bcg_capture_line line;
    size_t device;
    if (!bcg_line_parse(text + mark, size - mark, &line, error))
        return false;
    switch (line.type) {
    case BCG_LINE_COMMENT:
        return true;
    case BCG_LINE_STATION:
    case BCG_LINE_SESSION:
    case BCG_LINE_ORIGIN:
        return take_head(replay, &line, error);
    case BCG_LINE_TRANSPORT:
        if (!prepare(replay, error) || !find_device(replay->station, line.device, &device, error))
            return false;
        bcg_acquire_transport(replay->acquire, device, line.transport);
        return true;
    case BCG_LINE_EVENT:
        return prepare(replay, error) && take_event(replay, &line, error);
    case BCG_LINE_STOP:
        if (!prepare(replay, error) || !advance(replay, line.t_ns, error))
            return false;
        replay->stopped = true;
        return true;
    default:
        return prepare(replay, error) &&
               find_device(replay->station, line.device, &device, error) &&
               take_device_line(replay, device, &line, error);
    }
}

static bool blame_line(const bcg_replay *replay, bcg_error *error)
{
    return BCG_FAIL(error, "%s: line %zu: %s", replay->setup.name, replay->line_number,
                    error->message);
}

/* Adds to a line that may have begun in the last piece of text. */
static bool gather(bcg_replay *replay, const char *text, size_t length, bcg_error *error)
{
    if (replay->line.count + length > BCG_CAPTURE_LINE_MAX)
        return BCG_FAIL(error, "the line is over %d bytes; check that this is a capture file",
                        BCG_CAPTURE_LINE_MAX);
    memcpy(replay->line.items + replay->line.count, text, length);
    replay->line.count += length;
    return true;
}

/* Takes the line up to the next newline, and sets `*length` to what it has used before that. */
static bool take_next(bcg_replay *replay, const char *text, size_t size, size_t *length,
                      bcg_error *error)
{
    bcg_capture_line line;
    size_t device;
    if (replay->acquire && !replay->line.count &&
        (*length = bcg_line_parse_read(text, replay->station, &device,
                                       (uint8_t *)replay->line.items, &line)))
        return take_device_line(replay, device, &line, error);
    *length = (size_t)((const char *)memchr(text, '\n', size) - text);
    return gather(replay, text, *length, error) && take_line(replay, error);
}

bool bcg_replay_feed(bcg_replay *replay, const char *text, size_t size, bcg_error *error)
{
    const char *end = text + size, *last = memrchr(text, '\n', size);
    BCG_RESERVE(replay->line, replay->line.count + size + 1);
    for (size_t length; last && text <= last; text += length + 1) {
        size_t earlier = replay->line.count;
        if (!take_next(replay, text, (size_t)(end - text), &length, error))
            return blame_line(replay, error);
        replay->unwritten += earlier + length;
        replay->line.count = 0;
        replay->line_number++;
        if (replay->unwritten < BATCH_TEXT_SIZE || !replay->started)
            continue;
        bcg_acquire_flush_final(replay->acquire, replay->origin_ns + replay->now_ns, replay->batch);
        if (!write_batch(replay, error))
            return false;
    }
    return gather(replay, text, (size_t)(end - text), error) || blame_line(replay, error);
}

/* The last line has no newline. What parses is kept: cut or not, its bytes were read. */
static bool take_last_line(bcg_replay *replay, bcg_error *error)
{
    bool kept = take_line(replay, error);
    if (!kept && !replay->started)
        return blame_line(replay, error);
    if (kept)
        bcg_error_set(error, "line %zu has no newline and may be cut short; it is kept",
                      replay->line_number);
    else
        bcg_error_set(error, "line %zu is cut short and left out (%s); the rest is kept",
                      replay->line_number, error->message);
    if (!kept || !replay->stopped)
        warn(replay, replay->setup.name, error->message);
    return true;
}

bool bcg_replay_finish(bcg_replay *replay, bool *complete, bcg_error *error)
{
    if (replay->line.count && !take_last_line(replay, error))
        return false;
    if (!replay->started)
        return BCG_FAIL(error, "%s holds no reads; 'bcg start --capture FILE' makes a capture",
                        replay->setup.name);
    *complete = replay->stopped || !replay->session;
    if (!*complete)
        warn(replay, replay->setup.name,
             "it ends before its session's stop, which makes the "
             "session interrupted");
    bcg_acquire_stop(replay->acquire, replay->origin_ns + replay->now_ns, replay->batch);
    return write_batch(replay, error);
}
