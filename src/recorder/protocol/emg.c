/* The EMG board's frames hold two samples and its state, each change of which becomes an event. */
#include "bcg/recorder/emg.h"

#include "boards.h"
#include "crc8.h"
#include "framer.h"

enum {
    COUNTER_PLACE = 1,
    SAMPLES_PLACE = 2,
    CAUSE_PLACE = 2,
    STATE_PLACE = 5,
    CRC_PLACE = 6,
    JUMPER_BITS = BCG_EMG_RAW_INPUT | BCG_EMG_PROPORTIONAL
};

typedef struct {
    bcg_framer framer;
    uint8_t state; /* of the last frame */
} emg;

void bcg_emg_put_frame(uint8_t *frame, uint8_t counter, uint16_t flexor, uint16_t extensor,
                       uint8_t state)
{
    frame[0] = BCG_EMG_FRAME_MARK;
    frame[COUNTER_PLACE] = counter;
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

static bcg_frame parse(const bcg_framer *framer, const uint8_t *bytes, size_t count)
{
    (void)framer;
    if (count < BCG_EMG_FRAME_BYTES)
        return (bcg_frame){.size = BCG_EMG_FRAME_BYTES};
    return (bcg_frame){is_frame(bytes) ? BCG_EMG_FRAME_BYTES : 0, BCG_CRC8_BITS,
                       bytes[COUNTER_PLACE], .state = bytes[STATE_PLACE]};
}

static void report_state(emg *own, uint8_t state)
{
    const bcg_sink *sink = own->framer.sink;
    bcg_emg_change changes[BCG_EMG_CHANGES_MAX];
    size_t count = bcg_emg_changes(own->state, state, changes);
    for (const bcg_emg_change *change = changes; change < changes + count; change++)
        (change->is_condition ? sink->condition : sink->event)(
            sink->context, own->framer.offset, change->name, change->ended ? NULL : change->detail);
    own->state = state;
}

/* Why the frame at hand shows a reset, or NULL. Release 1's firmware has no frame for it, but its
 * counter jumps to 0 in the state of power-up. */
static const char *find_reset(const uint8_t *frame, uint32_t missed)
{
    if (frame[0] == BCG_EMG_RESET_MARK)
        return frame[CAUSE_PLACE] ? "its watchdog reset it" : "it was switched on, or reset";
    if (missed && !frame[COUNTER_PLACE] && !(frame[STATE_PLACE] & ~JUMPER_BITS))
        return "its counter jumped to 0: a reset, or by a chance of 1 in 256 a loss";
    return NULL;
}

static void report(bcg_framer *framer, const uint8_t *frame, uint32_t missed)
{
    const bcg_sink *sink = framer->sink;
    const char *reset = find_reset(frame, missed);
    if (reset) {
        /* At the very first byte nothing has been interrupted. */
        if (framer->offset)
            sink->event(sink->context, framer->offset, BCG_RESTART, reset);
        sink->pause(sink->context);
    } else if (missed) {
        sink->missed(sink->context, missed, true);
    }
    if (frame[0] == BCG_EMG_FRAME_MARK) {
        double raw[BCG_EMG_CHANNELS];
        bcg_emg_unpack(frame + SAMPLES_PLACE, raw);
        sink->frame(sink->context, framer->offset, (1U << BCG_EMG_CHANNELS) - 1, raw);
    }
    report_state((emg *)framer, frame[STATE_PLACE]);
}

static const bcg_framing framing = {
    .protocol = &bcg_protocol_emg, .modulus = UINT8_MAX + 1, .parse = parse, .report = report};

static int sight(const bcg_glimpse *glimpse)
{
    return is_frame(glimpse->bytes);
}

const bcg_protocol bcg_protocol_emg = {
    .name = BCG_EMG,
    .signature = {BCG_FRAMES_OF("emg"), .sightings = 3, .gap_bytes = 64, .sight = sight,
                  .size = BCG_EMG_FRAME_BYTES, .mask = 0xFF, .mark = BCG_EMG_FRAME_MARK},
    .discovery = {.device = "emg"},
    .state_size = sizeof(emg),
    .describe = describe,
    .framing = &framing,
};
