/* The "P2" frames of Olimex's ECG shield and of ModularEEG: A5 5A 02, a counter, six 10-bit values
 * and a byte of switches. It takes no commands. */
#include "bcg/base/memory.h"
#include "framer.h"
#include "inputs.h"

#include <string.h>

enum {
    RATE_HZ = 250, /* the sketch says 256, and sets a timer of 4 ms */
    BAUD = 57600,
    INPUTS = 6,
    TOP = 1023,
    COUNTS = 256,
    HEAD_BYTES = 4,
    FRAME_BYTES = 17
};

#define MARK "\xA5\x5A\x02"
#define CONVERSION_MS 0.11 /* the inputs are converted in turn, and then the frame is sent */
#define BOOT_S 0.5         /* an Arduino's boot loader waits for longer after a reset */

static const bcg_setting settings[] = {INPUT_LISTS, INPUT_CHOICE(INPUTS)};

static bool describe(const bcg_request *request, bcg_layout *layout, bcg_error *error)
{
    bcg_layout_defaults(layout, request, RATE_HZ, BAUD, INPUTS * CONVERSION_MS);
    layout->counter_modulus = COUNTS;
    layout->dialogue.start[layout->dialogue.start_count++].cause =
        "the board sends no frames: upload Olimex's sketch to it, and check \"baud\"";
    if (!bcg_inputs_add(request, layout, "ch", INPUTS, TOP, error))
        return false;
    for (size_t i = 0; i < layout->signal_count && layout->delay_ms != 0; i++)
        layout->signals[i].delay_ms -= layout->signals[i].input * CONVERSION_MS;
    return bcg_inputs_apply(request, layout, error);
}

static unsigned value_of(const uint8_t *frame, size_t input)
{
    return (unsigned)frame[HEAD_BYTES + 2 * input] << 8 | frame[HEAD_BYTES + 2 * input + 1];
}

static bool is_frame(const uint8_t *bytes)
{
    for (size_t i = 0; i < INPUTS; i++)
        if (value_of(bytes, i) > TOP)
            return false;
    return memcmp(bytes, MARK, strlen(MARK)) == 0;
}

static bcg_frame parse(const bcg_framer *framer, const uint8_t *bytes, size_t count)
{
    (void)framer;
    if (count < FRAME_BYTES)
        return (bcg_frame){.size = bytes[0] == (uint8_t)MARK[0] ? FRAME_BYTES : 0};
    return (bcg_frame){is_frame(bytes) ? FRAME_BYTES : 0, .bits = 60, .counter = bytes[3]};
}

static void report(bcg_framer *framer, const uint8_t *frame, uint32_t missed)
{
    const bcg_sink *sink = framer->sink;
    if (missed && !framer->last.counter && sink->quiet_s &&
        sink->quiet_s(sink->context, framer->offset - 1, framer->offset) > BOOT_S) {
        sink->event(sink->context, framer->offset, BCG_RESTART,
                    "its counter is 0 after a silence: a reset, or by a chance of 1 in 256 a loss");
        sink->pause(sink->context);
        missed = 0;
    }
    double inputs[INPUTS];
    for (size_t i = 0; i < INPUTS; i++)
        inputs[i] = value_of(frame, i);
    bcg_framer_inputs(framer, missed, inputs, INPUTS);
}

/* In captures of a real board, the counter stays at 0 for its first seconds. */
static const bcg_framing framing = {.protocol = &bcg_protocol_olimex,
                                    .modulus = COUNTS,
                                    .counter_may_stand = true,
                                    .lacks_checksum = true,
                                    .parse = parse,
                                    .report = report};

static int sight(const bcg_glimpse *glimpse)
{
    return is_frame(glimpse->bytes);
}

static bcg_certainty recognise(const bcg_hearing *heard, struct cJSON *device, const char **caveat)
{
    *caveat = "its first input is taken for an ECG: set \"channels\" and \"kinds\"";
    return bcg_hearing_rate(heard, MARK, RATE_HZ, device);
}

const bcg_protocol bcg_protocol_olimex = {
    .name = "olimex",
    .signature = {BCG_FRAMES_OF("olimex"), .sightings = 3, .gap_bytes = 64, .sight = sight,
                  .size = FRAME_BYTES, .mask = 0xFF, .mark = 0xA5},
    .discovery = {.device = "olimex", .bauds = {115200}, .recognise = recognise},
    .settings = settings,
    .setting_count = BCG_COUNT(settings),
    .state_size = sizeof(bcg_framer),
    .describe = describe,
    .framing = &framing,
};
