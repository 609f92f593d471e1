/* Medlab's EG00352 pulse oximeter: a wave, and now and then a group of SpO2, pulse, quality and
 * status. medlab.h has the framing. Without a finger it sends only the groups. */
#include <stdio.h>
#include <string.h>

#include "boards.h"
#include "medlab.h"

/* The first four are also the signals' indices. */
enum {
    WAVE_MARKER = MEDLAB_WAVE,
    SPO2_MARKER,
    PULSE_MARKER,
    QUALITY_MARKER,
    STATUS_MARKER,
    NO_SENSOR_STATUS,
    NO_FINGER_STATUS,
    WEAK_PULSE_STATUS,
    INVERT,
    SETTING_COUNT
};

enum {
    RATE_HZ = 50,
    STATUS_FINE = 0
};

static const bcg_setting settings[SETTING_COUNT] = {
    [WAVE_MARKER] = MEDLAB_MARKER_SETTING("wave_marker", 0xF8),
    [SPO2_MARKER] = MEDLAB_MARKER_SETTING("spo2_marker", 0xF9),
    [PULSE_MARKER] = MEDLAB_MARKER_SETTING("pulse_marker", 0xFA),
    [QUALITY_MARKER] = MEDLAB_MARKER_SETTING("quality_marker", 0xFC),
    [STATUS_MARKER] = MEDLAB_MARKER_SETTING("status_marker", 0xFB),
    [NO_SENSOR_STATUS] = MEDLAB_VALUE_SETTING("no_sensor_status", 1),
    [NO_FINGER_STATUS] = MEDLAB_VALUE_SETTING("no_finger_status", 2),
    [WEAK_PULSE_STATUS] = MEDLAB_VALUE_SETTING("weak_pulse_status", 3),
    [INVERT] = {"invert", BCG_SETTING_BOOLEAN, 0, 0, 1, NULL, NULL},
};

static const bcg_medlab_board board = {STATUS_MARKER + 1, &bcg_protocol_eg00352};

typedef struct {
    bcg_medlab medlab;
    uint8_t status;
    bool flowing;        /* the wave has come since the last pause */
    unsigned since_wave; /* a bit for each marker whose value came after the last sample */
} eg00352;

static bool describe(const bcg_request *request, bcg_layout *layout, bcg_error *error)
{
    bcg_layout_defaults(layout, request, RATE_HZ, MEDLAB_BAUD, 0);
    bcg_signal *pleth = bcg_layout_add_paced(layout, "pleth", "pleth", "count");
    if (layout->settings[INVERT] != 0) {
        pleth->scale = -1;
        pleth->offset = MEDLAB_TOP;
    }
    bcg_layout_add_side(layout, "spo2", "spo2", "%");
    bcg_layout_add_side(layout, "pulse", "pulse", "bpm");
    bcg_layout_add_side(layout, "quality", "quality", "count");
    return bcg_medlab_check(&board, settings, layout, error);
}

static void pause_wave(eg00352 *state, const bcg_sink *sink)
{
    if (state->flowing)
        sink->pause(sink->context);
    state->flowing = false;
}

static const char *condition_of(const bcg_layout *layout, uint8_t status)
{
    if (status == layout->settings[NO_FINGER_STATUS])
        return BCG_NO_FINGER;
    if (status == layout->settings[WEAK_PULSE_STATUS])
        return BCG_WEAK_PULSE;
    return BCG_FAULT;
}

static void change_status(eg00352 *state, const bcg_layout *layout, const bcg_sink *sink,
                          uint64_t offset, uint8_t status)
{
    const char *before = condition_of(layout, state->status);
    const char *after = condition_of(layout, status);
    if (state->status != STATUS_FINE && (status == STATUS_FINE || strcmp(before, after) != 0))
        sink->condition(sink->context, offset, before, NULL);
    state->status = status;
    if (status == STATUS_FINE)
        return;

    char detail[32] = "";
    bool no_sensor = status == layout->settings[NO_SENSOR_STATUS];
    if (strcmp(after, BCG_FAULT) == 0 && no_sensor)
        snprintf(detail, sizeof detail, "no sensor");
    else if (strcmp(after, BCG_FAULT) == 0)
        snprintf(detail, sizeof detail, "unknown status %d", status);
    sink->condition(sink->context, offset, after, detail);
    if (no_sensor || status == layout->settings[NO_FINGER_STATUS])
        pause_wave(state, sink);
}

static void take_value(eg00352 *state, const bcg_layout *layout, const bcg_sink *sink,
                       uint64_t offset, size_t marker, uint8_t value)
{
    if (state->medlab.sampled) {
        state->medlab.sampled = false;
        state->flowing = true;
        state->since_wave = 0;
    }
    /* The pulse may also come by itself at a beat, next to a group. */
    if (marker != PULSE_MARKER && (state->since_wave & 1U << marker))
        pause_wave(state, sink);
    state->since_wave |= 1U << marker;
    if (marker == STATUS_MARKER) {
        if (value != state->status)
            change_status(state, layout, sink, offset, value);
    } else if (value || marker == QUALITY_MARKER) {
        sink->value(sink->context, offset, marker, value);
    }
}

static void take(void *opaque, const bcg_layout *layout, const bcg_sink *sink, uint64_t offset,
                 uint8_t byte)
{
    eg00352 *state = opaque;
    if (bcg_medlab_take(&state->medlab, &board, layout, sink, offset, byte))
        take_value(state, layout, sink, offset, state->medlab.marker, byte);
}

/* The group F9 v FA v FC v FB. */
static int sight(const bcg_glimpse *glimpse)
{
    const uint8_t *b = glimpse->bytes;
    return b[2] == 0xFA && b[4] == 0xFC && b[6] == 0xFB && b[1] <= MEDLAB_TOP &&
           b[3] <= MEDLAB_TOP && b[5] <= MEDLAB_TOP;
}

const bcg_protocol bcg_protocol_eg00352 = {
    .name = "eg00352",
    .signature = {.looks_like = "the status groups look like the oximeter (eg00352)" BCG_SWAP_CURE,
                  .sightings = 1,
                  .gap_bytes = 600,
                  .sight = sight,
                  .size = 7,
                  .mask = 0xFF,
                  .mark = 0xF9},
    .discovery = {.device = "oximeter"},
    .settings = settings,
    .setting_count = SETTING_COUNT,
    .state_size = sizeof(eg00352),
    .describe = describe,
    .take = take,
    .drain = bcg_medlab_drain,
};
