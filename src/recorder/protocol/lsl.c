/* A Lab Streaming Layer stream, as `bcg lsl` passes it on. That program reads the settings here
 * from the daemon's status; base/lsl_feed.h has the lines that it sends. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "bcg/base/lsl_feed.h"
#include "bcg/base/text.h"
#include "boards.h"

enum {
    STREAM,
    HOST,
    SIGNALS,
    KINDS,
    UNITS,
    FIRST_CHANNEL,
    POINTS,
    SETTING_COUNT
};

enum {
    BAUD = 1000000000 /* there is no wire */
};

static const bcg_setting settings[SETTING_COUNT] = {
    [STREAM] = {"stream", BCG_SETTING_TEXTS, NAN, 0, 0, NULL, NULL},
    [HOST] = {"host", BCG_SETTING_TEXTS, NAN, 0, 0, NULL, NULL},
    [SIGNALS] = {"signals", BCG_SETTING_TEXTS, NAN, 0, 0, NULL, NULL},
    [KINDS] = {"kinds", BCG_SETTING_TEXTS, NAN, 0, 0, NULL, NULL},
    [UNITS] = {"units", BCG_SETTING_TEXTS, NAN, 0, 0, NULL, NULL},
    [FIRST_CHANNEL] = {"first_channel", BCG_SETTING_INTEGER, NAN, 1, BCG_LSL_CHANNELS_MAX, NULL,
                       NULL},
    [POINTS] = {"points", BCG_SETTING_BOOLEAN, 0, 0, 1, NULL, NULL},
};

typedef struct {
    char line[BCG_LSL_LINE_BYTES_MAX];
    size_t length; /* counts on past the end of `line` */
    size_t signals[BCG_LSL_COLUMNS_MAX], columns;
    bool crowded, troubled[2];
} reader;

static bool describe(const bcg_request *request, bcg_layout *layout, bcg_error *error)
{
    bcg_layout_defaults(layout, request, NAN, BAUD, 0);
    layout->host_timed = true;
    return (request->lists[STREAM].count == 1 && request->lists[HOST].count <= 1) ||
           BCG_FAIL(error,
                    "give the name of one \"stream\"; 'bcg lsl --list' shows those on offer");
}

static bool take_word(char **cells, char *word, size_t size)
{
    const char *cell = strsep(cells, "\t");
    return cell && bcg_text_is_utf8(cell) && (size_t)snprintf(word, size, "%s", cell) < size;
}

static bool take_number(char **cells, double *number)
{
    const char *cell = strsep(cells, "\t");
    *number = NAN;
    return cell && (strcmp(cell, "nan") == 0 || bcg_text_number(cell, number));
}

static bool take_integer(char **cells, int64_t *integer)
{
    const char *cell = strsep(cells, "\t");
    return cell && bcg_text_integer(cell, integer);
}

static void take_header(reader *state, const bcg_layout *layout, const bcg_sink *sink,
                        uint64_t offset, char *cells)
{
    bcg_signal signal = {.scale = 1,
                         .raw_low = NAN,
                         .raw_top = NAN,
                         .delay_ms = layout->delay_ms,
                         .paced = true,
                         .optional = true};
    bool crowded = false;
    if (!take_number(&cells, &signal.rate_hz) || signal.rate_hz <= 0 || !sink->declare)
        return;
    for (state->columns = 0; cells && state->columns < BCG_LSL_COLUMNS_MAX; state->columns++) {
        bool whole = take_word(&cells, signal.name, sizeof signal.name) && signal.name[0] &&
                     take_word(&cells, signal.kind, sizeof signal.kind) &&
                     take_word(&cells, signal.unit, sizeof signal.unit);
        state->signals[state->columns] =
            whole ? sink->declare(sink->context, &signal) : BCG_SIGNALS_MAX;
        crowded |= state->signals[state->columns] == BCG_SIGNALS_MAX;
    }
    if (!state->columns)
        sink->pause(sink->context);
    if (crowded != state->crowded)
        sink->condition(
            sink->context, offset, BCG_MISMATCH,
            crowded
                ? "the stream's channels have changed, and some are not stored; start a new session"
                : NULL);
    state->crowded = crowded;
}

static void take_sample(const reader *state, const bcg_sink *sink, uint64_t offset, char *cells)
{
    double raw[BCG_SIGNALS_MAX + 1];
    uint64_t present = 0;
    int64_t time_ns = 0, error_ns = 0;
    bool whole = take_integer(&cells, &time_ns) && take_integer(&cells, &error_ns) && error_ns >= 0;
    for (size_t i = 0; whole && i < state->columns; i++) {
        whole = take_number(&cells, &raw[state->signals[i]]);
        present |= (uint64_t)!isnan(raw[state->signals[i]]) << state->signals[i];
    }
    if (!whole || cells) {
        sink->event(sink->context, offset, BCG_DAMAGE, "a line that is no sample");
    } else if (sink->host_time) {
        sink->host_time(sink->context, time_ns, error_ns);
        sink->frame(sink->context, offset, (uint32_t)present, raw);
    }
}

static void take_line(reader *state, const bcg_layout *layout, const bcg_sink *sink,
                      uint64_t offset)
{
    char type = state->line[0], *cells = state->line + 2;
    bool mismatch = type == BCG_LSL_MISMATCH;
    if (state->line[1] != '\t')
        return;
    if (type == BCG_LSL_HEADER) {
        take_header(state, layout, sink, offset, cells);
    } else if (type == BCG_LSL_SAMPLE && state->columns) {
        take_sample(state, sink, offset, cells);
    } else if (type == BCG_LSL_RESTART && bcg_text_is_utf8(cells)) {
        sink->pause(sink->context);
        sink->event(sink->context, offset, BCG_RESTART, cells);
    } else if ((mismatch || type == BCG_LSL_FAULT) && bcg_text_is_utf8(cells) &&
               state->troubled[mismatch] != (*cells != '\0')) {
        state->troubled[mismatch] = *cells;
        sink->condition(sink->context, offset, mismatch ? BCG_MISMATCH : BCG_FAULT,
                        *cells ? cells : NULL);
    }
}

static void feed(void *opaque, const bcg_layout *layout, const bcg_sink *sink, uint64_t offset,
                 const uint8_t *bytes, size_t size)
{
    reader *state = opaque;
    for (size_t i = 0; i < size; i++) {
        if (state->length < sizeof state->line)
            state->line[state->length] = (char)(bytes[i] == '\n' ? '\0' : bytes[i]);
        if (bytes[i] == '\n' && state->length > 1 && state->length < sizeof state->line)
            take_line(state, layout, sink, offset + i - state->length);
        state->length = bytes[i] == '\n' ? 0 : state->length + 1;
    }
}

static void drain(void *state, const bcg_layout *layout, const bcg_sink *sink)
{
    (void)state, (void)layout, (void)sink;
}

const bcg_protocol bcg_protocol_lsl = {
    .name = BCG_LSL_PROTOCOL,
    .settings = settings,
    .setting_count = SETTING_COUNT,
    .state_size = sizeof(reader),
    .describe = describe,
    .feed = feed,
    .drain = drain,
};
