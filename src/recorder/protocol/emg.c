/* The EMG board's frames hold two samples and its state, each change of which becomes an event. */
#include "bcg/recorder/emg.h"

#include "boards.h"
#include "counted.h"
#include "crc8.h"

enum {
    SAMPLES_PLACE = 2,
    CAUSE_PLACE = 2,
    STATE_PLACE = 5,
    CRC_PLACE = 6,
    JUMPER_BITS = BCG_EMG_RAW_INPUT | BCG_EMG_PROPORTIONAL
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

void bcg_emg_put_reset(uint8_t *frame, uint8_t counter, uint8_t state)
{
    bcg_emg_put_frame(frame, counter, 0, 0, state);
    frame[0] = BCG_EMG_RESET_MARK;
    frame[CRC_PLACE] = bcg_crc8(BCG_CRC8_START, frame, CRC_PLACE);
}

static bool is_frame(const uint8_t *frame)
{
    return (frame[0] == BCG_EMG_FRAME_MARK || frame[0] == BCG_EMG_RESET_MARK) &&
           frame[CRC_PLACE] == bcg_crc8(BCG_CRC8_START, frame, CRC_PLACE);
}

static bool describe(const bcg_request *request, bcg_layout *layout, bcg_error *error)
{
    bcg_layout_defaults(layout, request, BCG_EMG_RATE_HZ, BCG_EMG_BAUD, 0);
    layout->counter_modulus = UINT8_MAX + 1;
    if (layout->rate_hz != BCG_EMG_RATE_HZ)
        return BCG_FAIL(error, "the EMG board always sends %d frames a second; leave \"rate\" out",
                        BCG_EMG_RATE_HZ);
    for (size_t i = 0; i < BCG_EMG_CHANNELS; i++) {
        bcg_signal *signal = bcg_layout_add_paced(layout, bcg_emg_channels[i], "emg", "V");
        signal->scale = BCG_EMG_COUNT_V;
        signal->raw_low = 0;
        signal->raw_top = BCG_EMG_TOP;
    }
    return true;
}

static void report_state(const bcg_counted *state, const bcg_sink *sink)
{
    bcg_emg_change changes[BCG_EMG_CHANGES_MAX];
    size_t count = bcg_emg_changes(state->last[STATE_PLACE], state->held[STATE_PLACE], changes);
    for (const bcg_emg_change *change = changes; change < changes + count; change++)
        (change->is_condition ? sink->condition : sink->event)(
            sink->context, state->offset, change->name, change->ended ? NULL : change->detail);
}

/* Why the frame at hand shows a reset, or NULL. Release 1's firmware has no frame for it, but its
 * counter jumps to 0 in the state of power-up. */
static const char *find_reset(const uint8_t *frame, uint8_t missed)
{
    if (frame[0] == BCG_EMG_RESET_MARK)
        return frame[CAUSE_PLACE] ? "its watchdog reset it" : "it was switched on, or reset";
    if (missed && !frame[COUNTED_COUNTER_PLACE] && !(frame[STATE_PLACE] & ~JUMPER_BITS))
        return "its counter jumped to 0: a reset, or by a chance of 1 in 256 a loss";
    return NULL;
}

static void report(const bcg_counted *state, const bcg_sink *sink, uint8_t missed)
{
    const char *reset = find_reset(state->held, missed);
    if (reset) {
        /* At the very first byte nothing has been interrupted. */
        if (state->offset)
            sink->event(sink->context, state->offset, BCG_RESTART, reset);
        sink->pause(sink->context);
    } else if (missed) {
        sink->missed(sink->context, missed, true);
    }
    if (state->held[0] == BCG_EMG_FRAME_MARK) {
        double raw[BCG_EMG_CHANNELS];
        bcg_emg_unpack(state->held + SAMPLES_PLACE, raw);
        sink->frame(sink->context, state->offset, (1U << BCG_EMG_CHANNELS) - 1, raw);
    }
    report_state(state, sink);
}

static const bcg_counted_board board = {BCG_EMG_FRAME_BYTES, STATE_PLACE, &bcg_protocol_emg,
                                        is_frame, report};

static void feed(void *state, const bcg_layout *layout, const bcg_sink *sink, uint64_t offset,
                 const uint8_t *bytes, size_t size)
{
    (void)layout;
    bcg_counted_feed(state, &board, sink, offset, bytes, size);
}

static int sight(const bcg_glimpse *glimpse)
{
    return is_frame(glimpse->bytes);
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
