/* The calibrator's frames say what its output is doing, and each change becomes an event. */
#include "bcg/recorder/calibrator.h"

#include <stdio.h>

#include "boards.h"
#include "calibrator_command.h"
#include "counted.h"

enum {
    FREQUENCY,
    AMPLITUDE,
    FLAGS,
    SIGNALS
};

enum {
    BAUD = 115200,
    FLAGS_PLACE = 2
};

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

static void report_change(const bcg_counted *state, const bcg_sink *sink,
                          bcg_calibrator_output output)
{
    char tone[64] = "", detail[96];
    if (output.on)
        bcg_calibrator_detail(output, tone, sizeof tone);
    const char *unseen = output.on ? BCG_CALIBRATOR_UNSEEN : "began unseen";
    snprintf(detail, sizeof detail, "%s%s", tone, bcg_counted_follows(state) ? "" : unseen);
    const char *kind = output.burst ? BCG_BURST : BCG_STEP;
    sink->event(sink->context, state->offset, output.on ? kind : BCG_SILENCE, detail);
}

static void report(const bcg_counted *state, const bcg_sink *sink, uint8_t missed)
{
    bcg_calibrator_output output = bcg_calibrator_frame_output(state->held);
    bool restarted = missed && !state->held[COUNTED_COUNTER_PLACE] && !output.on && !output.step;
    if (restarted)
        sink->pause(sink->context);
    else if (missed)
        sink->missed(sink->context, missed, false);
    const double raw[SIGNALS] = {
        [FREQUENCY] = output.word, [AMPLITUDE] = output.step, [FLAGS] = state->held[FLAGS_PLACE]};
    sink->frame(sink->context, state->offset, (1U << SIGNALS) - 1, raw);
    if (restarted)
        sink->event(sink->context, state->offset, BCG_RESTART, "its settings are forgotten");
    if (!bcg_calibrator_sounds_alike(output, bcg_calibrator_frame_output(state->last)))
        report_change(state, sink, output);
}

static const bcg_counted_board board = {BCG_CALIBRATOR_FRAME_BYTES, FLAGS_PLACE,
                                        &bcg_protocol_calibrator, bcg_calibrator_is_frame, report};

static void feed(void *state, const bcg_layout *layout, const bcg_sink *sink, uint64_t offset,
                 const uint8_t *bytes, size_t size)
{
    (void)layout;
    bcg_counted_feed(state, &board, sink, offset, bytes, size);
}

static int sight(const bcg_glimpse *glimpse)
{
    return bcg_calibrator_is_frame(glimpse->bytes);
}

const bcg_protocol bcg_protocol_calibrator = {
    .name = BCG_CALIBRATOR,
    .command = &bcg_calibrator_command,
    .signature = {.looks_like = "the bytes are calibrator frames, and are not stored" BCG_SWAP_CURE,
                  .framed = true,
                  .sightings = 3,
                  .gap_bytes = 64,
                  .sight = sight,
                  .size = BCG_CALIBRATOR_FRAME_BYTES,
                  .mask = 0xFF,
                  .mark = BCG_CALIBRATOR_FRAME_MARK},
    .discovery = {.device = "calibrator"},
    .state_size = sizeof(bcg_counted),
    .describe = describe,
    .feed = feed,
    .drain = bcg_counted_drain,
};
