/* The EMG board's frames hold two samples and its state, each change of which becomes an event. */
#include "bcg/recorder/emg.h"

#include <stdio.h>

#include "boards.h"
#include "counted.h"
#include "crc8.h"

enum {
    BAUD = 230400,
    STATE_PLACE = 5,
    CRC_PLACE = 6,
    CALIBRATION_SHIFT = 4,
    MODE_BITS = BCG_EMG_RAW_INPUT | BCG_EMG_PROPORTIONAL | BCG_EMG_FITTED
};

void bcg_emg_put_frame(uint8_t *frame, uint8_t counter, uint16_t flexor, uint16_t extensor,
                       uint8_t state)
{
    frame[0] = BCG_EMG_FRAME_MARK;
    frame[1] = counter;
    frame[2] = (uint8_t)(flexor >> 4);
    frame[3] = (uint8_t)(flexor << 4 | extensor >> 8);
    frame[4] = (uint8_t)extensor;
    frame[STATE_PLACE] = state;
    frame[CRC_PLACE] = bcg_crc8(BCG_CRC8_START, frame, CRC_PLACE);
}

bool bcg_emg_is_frame(const uint8_t *frame)
{
    return frame[0] == BCG_EMG_FRAME_MARK &&
           frame[CRC_PLACE] == bcg_crc8(BCG_CRC8_START, frame, CRC_PLACE);
}

static bool describe(const bcg_request *request, bcg_layout *layout, bcg_error *error)
{
    static const char *const names[] = {"flexor", "extensor"};
    bcg_layout_defaults(layout, request, BCG_EMG_RATE_HZ, BAUD, 0);
    if (layout->rate_hz != BCG_EMG_RATE_HZ)
        return BCG_FAIL(error, "the EMG board always sends %d frames a second; leave \"rate\" out",
                        BCG_EMG_RATE_HZ);
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        bcg_signal *signal = bcg_layout_add_paced(layout, names[i], "emg", "V");
        signal->scale = BCG_EMG_COUNT_V;
        signal->raw_low = 0;
        signal->raw_top = BCG_EMG_TOP;
    }
    return true;
}

static void report_state(const bcg_counted *state, const bcg_sink *sink)
{
    static const char *const gestures[] = {"rest", "flex", "extend", "fist"};
    static const char *const stages[] = {NULL, "hold still", "flex now", "extend now"};
    unsigned now = state->held[STATE_PLACE], changed = now ^ state->last[STATE_PLACE];
    if (changed & BCG_EMG_GESTURE)
        sink->event(sink->context, state->offset, BCG_GESTURE, gestures[now & BCG_EMG_GESTURE]);
    if (changed & MODE_BITS) {
        char mode[64];
        snprintf(mode, sizeof mode, "%s input, %s control, %s thresholds",
                 now & BCG_EMG_RAW_INPUT ? "raw" : "envelope",
                 now & BCG_EMG_PROPORTIONAL ? "proportional" : "on-off",
                 now & BCG_EMG_FITTED ? "fitted" : "default");
        sink->condition(sink->context, state->offset, "mode", now & MODE_BITS ? mode : NULL);
    }
    if (changed & BCG_EMG_CALIBRATION)
        sink->condition(sink->context, state->offset, "calibration",
                        stages[(now & BCG_EMG_CALIBRATION) >> CALIBRATION_SHIFT]);
    if (changed & BCG_EMG_CALIBRATION_FAILED)
        sink->condition(sink->context, state->offset, "calibration_failed",
                        now & BCG_EMG_CALIBRATION_FAILED ? "check the electrodes and repeat it"
                                                         : NULL);
}

static void report(const bcg_counted *state, const bcg_sink *sink, uint8_t missed)
{
    const uint8_t *frame = state->held;
    const double raw[] = {frame[2] << 4 | frame[3] >> 4, (frame[3] & 0x0F) << 8 | frame[4]};
    if (missed)
        sink->missed(sink->context, missed, true);
    sink->frame(sink->context, state->offset, 0x3, raw);
    report_state(state, sink);
}

static const bcg_counted_board board = {BCG_EMG_FRAME_BYTES, STATE_PLACE, &bcg_protocol_emg,
                                        bcg_emg_is_frame, report};

static void feed(void *state, const bcg_layout *layout, const bcg_sink *sink, uint64_t offset,
                 const uint8_t *bytes, size_t size)
{
    (void)layout;
    bcg_counted_feed(state, &board, sink, offset, bytes, size);
}

static int sight(const bcg_glimpse *glimpse)
{
    return bcg_emg_is_frame(glimpse->bytes);
}

const bcg_protocol bcg_protocol_emg = {
    .name = BCG_EMG,
    .signature = {.looks_like = "the bytes are emg frames, and are not stored" BCG_SWAP_CURE,
                  .framed = true,
                  .sightings = 3,
                  .gap_bytes = 64,
                  .sight = sight,
                  .size = BCG_EMG_FRAME_BYTES,
                  .mask = 0xFF,
                  .mark = BCG_EMG_FRAME_MARK},
    .discovery = {.device = "emg"},
    .state_size = sizeof(bcg_counted),
    .describe = describe,
    .feed = feed,
    .drain = bcg_counted_drain,
};
