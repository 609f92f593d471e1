/* The calibrator's frames say what its output is doing, and each change becomes an event. */
#include "bcg/recorder/calibrator.h"

#include <stdio.h>
#include <string.h>

#include "boards.h"
#include "calibrator_command.h"
#include "crc8.h"
#include "framer.h"

enum {
    FREQUENCY,
    AMPLITUDE,
    FLAGS,
    SIGNALS
};

enum {
    BAUD = 115200,
    COUNTER_PLACE = 1,
    FLAGS_PLACE = 2,
    OUTPUT_BYTES = 5 /* from there to the CRC */
};

typedef struct {
    bcg_framer framer;
    bcg_calibrator_output output; /* of the last frame */
} calibrator;

static bool describe(const bcg_request *request, bcg_layout *layout, bcg_error *error)
{
    bcg_layout_defaults(layout, request, BCG_CALIBRATOR_RATE_HZ, BAUD, 0);
    if (layout->rate_hz != BCG_CALIBRATOR_RATE_HZ)
        return BCG_FAIL(error, "the calibrator always sends %d frames a second; leave \"rate\" out",
                        BCG_CALIBRATOR_RATE_HZ);
    layout->counter_modulus = UINT8_MAX + 1;
    bcg_layout_add_paced(layout, "frequency", BCG_KIND_SETTING, "Hz")->scale =
        BCG_CALIBRATOR_WORD_HZ;
    bcg_layout_add_paced(layout, "amplitude", BCG_KIND_SETTING, "step");
    bcg_layout_add_paced(layout, "flags", BCG_KIND_SETTING, "count");
    return true;
}

static bcg_frame parse(const bcg_framer *framer, const uint8_t *bytes, size_t count)
{
    (void)framer;
    bcg_frame frame = {.size = BCG_CALIBRATOR_FRAME_BYTES, .bits = BCG_CRC8_BITS};
    if (count < frame.size)
        return frame;
    frame.size = bcg_calibrator_is_frame(bytes) ? frame.size : 0;
    frame.counter = bytes[COUNTER_PLACE];
    memcpy(&frame.state, bytes + FLAGS_PLACE, OUTPUT_BYTES);
    return frame;
}

static void report_change(const bcg_framer *framer, bcg_calibrator_output output)
{
    const bcg_sink *sink = framer->sink;
    char tone[64] = "", detail[96];
    if (output.on)
        bcg_calibrator_detail(output, tone, sizeof tone);
    const char *unseen = output.on ? BCG_CALIBRATOR_UNSEEN : "began unseen";
    snprintf(detail, sizeof detail, "%s%s", tone, framer->follows ? "" : unseen);
    const char *kind = output.burst ? BCG_BURST : BCG_STEP;
    sink->event(sink->context, framer->offset, output.on ? kind : BCG_SILENCE, detail);
}

static void report(bcg_framer *framer, const uint8_t *frame, uint32_t missed)
{
    calibrator *state = (calibrator *)framer;
    const bcg_sink *sink = framer->sink;
    bcg_calibrator_output output = bcg_calibrator_frame_output(frame);
    bool restarted = missed && !frame[COUNTER_PLACE] && !output.on && !output.step;
    if (restarted)
        sink->pause(sink->context);
    else if (missed)
        sink->missed(sink->context, missed, false);
    const double raw[SIGNALS] = {
        [FREQUENCY] = output.word, [AMPLITUDE] = output.step, [FLAGS] = frame[FLAGS_PLACE]};
    sink->frame(sink->context, framer->offset, (1U << SIGNALS) - 1, raw);
    if (restarted)
        sink->event(sink->context, framer->offset, BCG_RESTART, "its settings are forgotten");
    if (!bcg_calibrator_sounds_alike(output, state->output))
        report_change(framer, output);
    state->output = output;
}

static const bcg_framing framing = {.protocol = &bcg_protocol_calibrator,
                                    .modulus = UINT8_MAX + 1,
                                    .parse = parse,
                                    .report = report};

static int sight(const bcg_glimpse *glimpse)
{
    return bcg_calibrator_is_frame(glimpse->bytes);
}

const bcg_protocol bcg_protocol_calibrator = {
    .name = BCG_CALIBRATOR,
    .command = &bcg_calibrator_command,
    .signature = {BCG_FRAMES_OF("calibrator"), .sightings = 3, .gap_bytes = 64, .sight = sight,
                  .size = BCG_CALIBRATOR_FRAME_BYTES, .mask = 0xFF,
                  .mark = BCG_CALIBRATOR_FRAME_MARK},
    .discovery = {.device = "calibrator"},
    .state_size = sizeof(calibrator),
    .describe = describe,
    .framing = &framing,
};
