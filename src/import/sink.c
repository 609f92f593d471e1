/* Gathers what a reader finds into one batch, and writes it whenever it is full. The session is
 * hidden until it is finished, and the store is not opened before the first write. */
#include "sink.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/calendar.h"
#include "bcg/base/memory.h"
#include "bcg/base/text.h"
#include "bcg/base/time.h"
#include "bcg/store/transfer.h"
#include "label.h"

enum {
    BATCH_BYTES = 2 * 1024 * 1024,
    MOST_WARNINGS = 20
};

/* The store rounds times to a nanosecond, and far from 0 a double is coarser still. */
#define LEAST_STEP_S 2e-9
#define LEAST_STEP_SHARE 5e-16
#define SAME_RATE_SHARE 1e-9 /* what a sum of periods may be off by */
/* From 1900, to beyond the 3000s into which PhysioNet moves its patients. */
#define EARLIEST_START_S (-2.2e9L)
#define LATEST_START_S 1e11L

typedef struct {
    char *name;
    int timeline;
    double rate_hz;
} sink_channel;

typedef struct {
    int64_t count;
    double last_s;
    double period_s;        /* of the latest span; 0 when its times are listed */
    double steps, length_s; /* within its spans */
    double error_s;
    int64_t lost;
} sink_timeline;

struct bcg_import_sink {
    const bcg_import_setup *setup;
    bcg_store *store;
    int64_t last_session_id, warnings;
    bool stopped;

    /* The session being made. */
    bcg_writer *writer;
    bcg_batch *batch;
    size_t held_bytes;
    BCG_ARRAY(sink_channel) channels;
    BCG_ARRAY(sink_timeline) timelines;
    char *started_at, *subject, *note, *metadata;
    char uuid[sizeof "00000000-0000-0000-0000-000000000000"]; /* empty: any new one */
    int64_t lost;
    double events_end_s;
    bool has_values, has_events;
};

bcg_import_sink *bcg_sink_new(const bcg_import_setup *setup)
{
    bcg_import_sink *sink = bcg_alloc(1, sizeof *sink);
    sink->setup = setup;
    sink->batch = bcg_batch_new();
    return sink;
}

static void free_session(bcg_import_sink *sink)
{
    bcg_writer_free(sink->writer);
    bcg_batch_free(sink->batch);
    for (size_t i = 0; i < sink->channels.count; i++)
        free(sink->channels.items[i].name);
    free(sink->channels.items);
    free(sink->timelines.items);
    free(sink->started_at);
    free(sink->subject);
    free(sink->note);
    free(sink->metadata);
}

void bcg_sink_free(bcg_import_sink *sink)
{
    free_session(sink);
    free(sink);
}

bool bcg_sink_stopped(const bcg_import_sink *sink)
{
    return sink->stopped;
}

static void replace_text(char **text, const char *with)
{
    free(*text);
    *text = with ? bcg_label_text(with, strlen(with)) : NULL;
}

const bcg_import_options *bcg_sink_options(const bcg_import_sink *sink)
{
    return &sink->setup->options;
}

void bcg_sink_start(bcg_import_sink *sink, bcg_import_start start)
{
    if (!start.known || !(start.s > EARLIEST_START_S && start.s < LATEST_START_S))
        return;
    long double ms = floorl(start.s * 1000 + 0.01L), seconds = floorl(ms / 1000);
    bcg_date date = bcg_date_at((int64_t)seconds);
    free(sink->started_at);
    sink->started_at = bcg_format("%04d-%02d-%02dT%02d:%02d:%02d.%03d%s", date.year, date.month,
                                  date.day, date.hour, date.minute, date.second,
                                  (int)(ms - seconds * 1000), start.zoned ? "Z" : "");
}

void bcg_sink_describe(bcg_import_sink *sink, const bcg_session_spec *spec)
{
    replace_text(&sink->started_at, spec->started_at);
    replace_text(&sink->subject, spec->subject);
    replace_text(&sink->note, spec->note);
    replace_text(&sink->metadata, spec->metadata);
}

void bcg_sink_identify(bcg_import_sink *sink, uint64_t digest)
{
    snprintf(sink->uuid, sizeof sink->uuid, "%08" PRIx64 "-0000-8000-8000-%012" PRIx64,
             digest >> 32, digest & UINT32_MAX);
}

void bcg_sink_warn(bcg_import_sink *sink, const char *format, ...)
{
    if (++sink->warnings > MOST_WARNINGS || !sink->setup->warn)
        return;
    bcg_error warning;
    va_list values;
    va_start(values, format);
    vsnprintf(warning.message, sizeof warning.message, format, values);
    va_end(values);
    sink->setup->warn(sink->setup->context, warning.message);
}

bool bcg_sink_progress(bcg_import_sink *sink, double share, bcg_error *error)
{
    if (!sink->setup->progress || sink->setup->progress(sink->setup->context, share))
        return true;
    sink->stopped = true;
    return BCG_FAIL(error, "interrupted; nothing was imported");
}

/* Whether "CHANNEL=KIND" is about this channel. A name may itself hold a "=". */
static bool is_choice_for(const char *choice, const char *name)
{
    size_t length = (size_t)(strrchr(choice, '=') - choice);
    return strlen(name) == length && strncmp(choice, name, length) == 0;
}

static const char *choose_kind(const bcg_import_options *options, const char *name)
{
    bcg_error checked_before;
    for (size_t i = options->kind_count; i--;)
        if (is_choice_for(options->kinds[i], name))
            return bcg_kind_find(strrchr(options->kinds[i], '=') + 1, &checked_before);
    return NULL;
}

static bool check_choice(const bcg_import_sink *sink, const char *choice, bcg_error *error)
{
    char names[768] = "";
    for (size_t i = 0; i < sink->channels.count; i++) {
        if (is_choice_for(choice, sink->channels.items[i].name))
            return true;
        bcg_text_list(names, sizeof names, sink->channels.items[i].name);
    }
    return BCG_FAIL(error, "--kind %s names no channel of the file, which has %s", choice,
                    *names ? names : "none");
}

static bool open_store(bcg_import_sink *sink, bcg_error *error)
{
    const bcg_import_setup *setup = sink->setup;
    const bcg_import_options *options = &setup->options;
    for (size_t i = 0; i < options->kind_count; i++)
        if (!check_choice(sink, options->kinds[i], error))
            return false;
    if (!sink->store)
        sink->store = setup->open_store(setup->context, error);
    return sink->store != NULL;
}

static bool begin_session(bcg_import_sink *sink, bcg_error *error)
{
    const bcg_import_setup *setup = sink->setup;
    const bcg_import_options *options = &setup->options;
    bcg_time_label now = bcg_time_iso(bcg_time_wall_ns());
    const char *path = setup->origin ? setup->origin : setup->path;
    char *origin = bcg_text_is_utf8(path) ? bcg_strdup(path) : bcg_text_printable(path);
    bcg_session_spec spec = {.subject = options->subject ? options->subject : sink->subject,
                             .note = options->note ? options->note : sink->note,
                             .started_at = sink->started_at ? sink->started_at : now.text,
                             .metadata = sink->metadata,
                             .source = "import",
                             .origin = origin};
    sink->writer = bcg_writer_begin(sink->store, &spec, BCG_WRITE_WHOLE, error);
    free(origin);
    return sink->writer != NULL;
}

static bool write_batch(bcg_import_sink *sink, bcg_error *error)
{
    sink->stopped = !(sink->writer || (open_store(sink, error) && begin_session(sink, error))) ||
                    !bcg_writer_write(sink->writer, sink->batch, error);
    bcg_batch_clear(sink->batch);
    sink->held_bytes = 0;
    return !sink->stopped;
}

static bool hold(bcg_import_sink *sink, size_t bytes, bcg_error *error)
{
    sink->held_bytes += bytes;
    return sink->held_bytes < BATCH_BYTES || write_batch(sink, error);
}

static bool is_taken(const bcg_import_sink *sink, const char *name)
{
    for (size_t i = 0; i < sink->channels.count; i++)
        if (strcmp(sink->channels.items[i].name, name) == 0)
            return true;
    return false;
}

static char *make_unique(const bcg_import_sink *sink, const char *wanted)
{
    char *stem = *wanted ? bcg_strdup(wanted) : bcg_format("ch%zu", sink->channels.count + 1);
    char *name = bcg_strdup(stem);
    for (int copy = 2; is_taken(sink, name); copy++) {
        free(name);
        name = bcg_format("%s_%d", stem, copy);
    }
    free(stem);
    return name;
}

/* Where the file states a unit apart, other brackets belong to the name, as in "EMG (left)". */
static void read_label(const bcg_sink_channel *channel, char **name, char **unit)
{
    char *label = bcg_label_text(channel->label, strlen(channel->label));
    char *written =
        channel->unit ? bcg_label_text(channel->unit, strlen(channel->unit)) : bcg_strdup("");
    bcg_label_split(label, name, unit);
    char *stated = bcg_label_unit(written);
    bool is_in_name = *stated && **unit && strcmp(stated, *unit) != 0;
    free(is_in_name ? *name : label);
    *name = is_in_name ? label : *name;
    char *unused = *stated ? *unit : stated;
    *unit = *stated ? stated : *unit;
    free(unused);
    free(written);
}

/* A recorded channel is named "device.signal", and its leads and events go by the device. Other
 * programs' names with a dot have capitals, blanks or digits after it. */
static size_t device_length(const char *name)
{
    static const char letters[] = "abcdefghijklmnopqrstuvwxyz0123456789_-";
    size_t length = strspn(name, letters);
    const char *signal = name + length + 1;
    return name[length] == '.' && *signal >= 'a' && !signal[strspn(signal, letters)] ? length : 0;
}

bool bcg_sink_has_device(const bcg_import_sink *sink, const char *device)
{
    for (size_t i = 0; i < sink->channels.count; i++) {
        const char *name = sink->channels.items[i].name;
        if (device_length(name) == strlen(device) && strncmp(name, device, strlen(device)) == 0)
            return true;
    }
    return false;
}

static sink_timeline *get_timeline(bcg_import_sink *sink, int timeline)
{
    while (sink->timelines.count <= (size_t)timeline)
        BCG_PUSH(sink->timelines, (sink_timeline){.error_s = NAN});
    return &sink->timelines.items[timeline];
}

bool bcg_sink_declare(bcg_import_sink *sink, const bcg_sink_channel *channel, bcg_error *error)
{
    if (sink->channels.count == BCG_IMPORT_MOST_CHANNELS)
        return BCG_FAIL(error, "it has more than %d channels; split it", BCG_IMPORT_MOST_CHANNELS);
    char *wanted, *unit;
    read_label(channel, &wanted, &unit);
    char *name = make_unique(sink, wanted);
    const char *chosen = choose_kind(&sink->setup->options, name);
    const char *kind = bcg_label_kind(channel->kind, wanted, unit, channel->typical);
    char *device = bcg_format("%.*s", (int)device_length(name), name);
    bcg_channel_spec spec = {.name = name,
                             .device = *device ? device : NULL,
                             .kind = chosen ? chosen : kind,
                             .unit = unit,
                             .timeline = channel->timeline,
                             .scale = channel->scale,
                             .offset = channel->offset,
                             .raw_low = channel->raw_low,
                             .raw_top = channel->raw_top,
                             .nominal_rate_hz = channel->rate_hz,
                             .timing = "file"};
    bcg_batch_channel(sink->batch, (int)sink->channels.count, &spec);
    BCG_PUSH(sink->channels, (sink_channel){name, channel->timeline, channel->rate_hz});
    free(device);
    free(wanted);
    free(unit);
    return true;
}

bool bcg_sink_values(bcg_import_sink *sink, int channel, int64_t first, const double *raw,
                     size_t count, bcg_error *error)
{
    bcg_batch_values(sink->batch, channel, first, raw, count);
    sink->has_values |= count > 0;
    return hold(sink, count * sizeof *raw, error);
}

static bool check_time(double t_s, bcg_error *error)
{
    return fabs(t_s) <= BCG_IMPORT_MOST_TIME_S ||
           BCG_FAIL(error, "it has a time of %g s, and a session lasts at most %g s", t_s,
                    BCG_IMPORT_MOST_TIME_S);
}

static bool check_step(double from_s, double step_s, bcg_error *error)
{
    return step_s >= LEAST_STEP_S + fabs(from_s) * LEAST_STEP_SHARE ||
           BCG_FAIL(error, "its times do not increase, or by too little to store, at %.9f s",
                    from_s);
}

static bool add_time(sink_timeline *timeline, double t_s, bcg_error *error)
{
    if (!check_time(t_s, error) ||
        (timeline->count && !check_step(timeline->last_s, t_s - timeline->last_s, error)))
        return false;
    timeline->count++;
    timeline->last_s = t_s;
    return true;
}

static bool add_times(sink_timeline *timeline, const bcg_span *span, bcg_error *error)
{
    timeline->period_s = span->times_s ? 0 : span->period_s;
    timeline->error_s = fmax(timeline->error_s, span->error_s);
    timeline->steps += (double)span->count - 1;
    timeline->length_s += span->times_s ? span->times_s[span->count - 1] - span->times_s[0]
                                        : (double)(span->count - 1) * span->period_s;
    if (span->times_s) {
        for (int64_t i = 0; i < span->count; i++)
            if (!add_time(timeline, span->times_s[i], error))
                return false;
        return true;
    }
    if (!add_time(timeline, span->start_s, error))
        return false;
    if (span->count == 1)
        return true;
    timeline->count += span->count - 1;
    timeline->last_s += (double)(span->count - 1) * span->period_s;
    return check_time(timeline->last_s, error) &&
           check_step(fmax(-span->start_s, timeline->last_s), span->period_s, error);
}

bool bcg_sink_times(bcg_import_sink *sink, int timeline, const bcg_span *span, bcg_error *error)
{
    if (span->count <= 0)
        return true;
    if (!add_times(get_timeline(sink, timeline), span, error))
        return false;
    bcg_batch_span(sink->batch, timeline, span, BCG_FINAL);
    size_t listed = span->times_s ? (size_t)span->count : 0;
    return hold(sink, sizeof *span + listed * sizeof(double), error);
}

static bool add_event(bcg_import_sink *sink, const bcg_event *event, bcg_error *error)
{
    if (!check_time(event->t_s, error))
        return false;
    bcg_batch_event(sink->batch, event, BCG_FINAL);
    sink->has_events = true;
    sink->events_end_s = fmax(sink->events_end_s, event->t_s + fmax(event->duration_s, 0));
    return hold(sink, sizeof *event + (event->detail ? strlen(event->detail) : 0), error);
}

bool bcg_sink_event(bcg_import_sink *sink, const bcg_event *event, bcg_error *error)
{
    if (strcmp(event->kind, "loss") == 0)
        sink->lost += event->count;
    return add_event(sink, event, error);
}

bool bcg_sink_loss(bcg_import_sink *sink, int timeline, const bcg_event *event, bcg_error *error)
{
    get_timeline(sink, timeline)->lost += event->count;
    return add_event(sink, event, error);
}

static void add_figures(bcg_import_sink *sink)
{
    double duration_s = sink->has_values ? 0 : sink->events_end_s;
    for (size_t i = 0; i < sink->channels.count; i++) {
        const sink_channel *channel = &sink->channels.items[i];
        const sink_timeline *timeline = get_timeline(sink, channel->timeline);
        double rate_hz =
            timeline->steps > 0 ? timeline->steps / timeline->length_s : channel->rate_hz;
        if (fabs(rate_hz / channel->rate_hz - 1) < SAME_RATE_SHARE)
            rate_hz = channel->rate_hz;
        double period_s = timeline->period_s > 0 ? timeline->period_s : fmax(1 / rate_hz, 0);
        bcg_channel_figures figures = {.measured_rate_hz = rate_hz,
                                       .timing_error_s = timeline->error_s,
                                       .lost = sink->lost + timeline->lost};
        bcg_batch_figures(sink->batch, (int)i, &figures);
        if (timeline->count)
            duration_s = fmax(duration_s, timeline->last_s + period_s);
    }
    bcg_batch_duration(sink->batch, round(duration_s * BCG_SECOND_NS) / BCG_SECOND_NS);
}

static bool finish_session(bcg_import_sink *sink, bcg_error *error)
{
    int64_t twin_id = 0;
    add_figures(sink);
    bool good =
        !*sink->uuid || (open_store(sink, error) &&
                         bcg_transfer_find_twin(sink->store, sink->uuid, 0, &twin_id, error));
    if (good && !twin_id)
        good =
            write_batch(sink, error) &&
            (!*sink->uuid || bcg_transfer_set_uuid(sink->store, bcg_writer_session_id(sink->writer),
                                                   sink->uuid, error)) &&
            bcg_writer_finish(sink->writer, true, error);
    sink->stopped = !good;
    if (!good)
        return false;
    sink->last_session_id = twin_id ? twin_id : bcg_writer_session_id(sink->writer);
    if (sink->setup->imported)
        sink->setup->imported(sink->setup->context, sink->last_session_id, twin_id);
    return true;
}

bool bcg_sink_next_session(bcg_import_sink *sink, bcg_error *error)
{
    if ((sink->has_values || sink->has_events) && !finish_session(sink, error))
        return false;
    free_session(sink);
    *sink = (bcg_import_sink){.setup = sink->setup,
                              .store = sink->store,
                              .last_session_id = sink->last_session_id,
                              .warnings = sink->warnings,
                              .batch = bcg_batch_new()};
    return true;
}

bool bcg_sink_finish(bcg_import_sink *sink, int64_t *session_id, bcg_error *error)
{
    if (sink->warnings > MOST_WARNINGS && sink->setup->warn) {
        char *rest = bcg_format("and %lld more", (long long)(sink->warnings - MOST_WARNINGS));
        sink->setup->warn(sink->setup->context, rest);
        free(rest);
    }
    if (!bcg_sink_progress(sink, 1, error) || !bcg_sink_next_session(sink, error))
        return false;
    *session_id = sink->last_session_id;
    return *session_id || BCG_FAIL(error, "it holds no samples and no annotations");
}
