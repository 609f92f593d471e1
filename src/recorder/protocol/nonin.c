/* Nonin's data formats 2 and 7, which are told apart by their first byte:
 *
 *   2    01, status, pleth, extra, sum
 *   7    status, pleth high, pleth low, extra, sum
 *
 * The extra byte's meaning goes round a cycle of 25 frames, whose first is marked. A place in it is
 * sure only once the next mark has come in step, so the numbers wait for that. */
#include "framer.h"
#include "inputs.h"

enum {
    FORMAT = INPUT_CHANNELS,
    SETTING_COUNT
};

enum {
    PLETH,
    SPO2,
    PULSE
};

enum {
    RATE_HZ = 75,
    BAUD = 9600,
    FRAME_BYTES = 5,
    EXTRA_PLACE = 3,
    CYCLE = 25,
    SURE_FRAMES = 12, /* of a cycle, for its signature */
    NO_PULSE = 511,

    ALWAYS = 1 << 7,
    UNPLUGGED = 1 << 6,
    OUT_OF_TRACK = 1 << 4,
    SENSOR_ALARM = 1 << 3,
    CYCLE_START = 1
};

/* Places in the cycle. These are the means over four beats, which end as the finger leaves. */
enum {
    PULSE_HIGH_PLACE,
    PULSE_LOW_PLACE,
    SPO2_PLACE,
    PLACES
};

/* Its conditions. */
enum {
    NO_FINGER,
    WEAK_PULSE,
    NO_SENSOR
};

static const double formats[] = {2, 7, NAN};

static const bcg_setting settings[SETTING_COUNT] = {
    INPUT_LISTS,
    [FORMAT] = {"format", BCG_SETTING_INTEGER, 7, 2, 7, formats, NULL},
};

typedef struct {
    bcg_framer framer;
    uint32_t frames; /* since the cycle's start, with it; 0: none has come */
    uint8_t extra[PLACES];
} nonin;

static bool describe(const bcg_request *request, bcg_layout *layout, bcg_error *error)
{
    bcg_layout_defaults(layout, request, RATE_HZ, BAUD, 0);
    layout->dialogue = (bcg_dialogue){
        .start = {{{0x02, 0x70, 0x02, 0x02, (uint8_t)layout->settings[FORMAT], 0x03},
                   6,
                   .wait_ms = 100,
                   .stale = true},
                  {.cause = "the oximeter sends no wave: a 9560 is on only with a finger in it, "
                            "and an Xpod must be made for format 2 or 7"}},
        .start_count = 2};
    bcg_layout_add_paced(layout, "pleth", "pleth", "count");
    bcg_layout_add_side(layout, "spo2", "spo2", "%");
    bcg_layout_add_side(layout, "pulse", "pulse", "bpm");
    return bcg_inputs_apply(request, layout, error);
}

/* 0 if these bytes are no frame. */
static unsigned format_of(const uint8_t *bytes)
{
    if ((uint8_t)(bytes[0] + bytes[1] + bytes[2] + bytes[3]) != bytes[4])
        return 0;
    return bytes[0] & ALWAYS ? 7 : bytes[0] == 1 && bytes[1] & ALWAYS ? 2 : 0;
}

static bcg_frame parse(const bcg_framer *framer, const uint8_t *bytes, size_t count)
{
    (void)framer;
    if (count < FRAME_BYTES)
        return (bcg_frame){.size = FRAME_BYTES};
    unsigned format = format_of(bytes);
    return (bcg_frame){format ? FRAME_BYTES : 0, .bits = format == 2 ? 17 : 9, .format = format};
}

static void end_cycle(const nonin *state)
{
    const bcg_sink *sink = state->framer.sink;
    sink->check(sink->context, (CYCLE - state->frames % CYCLE) % CYCLE, CYCLE);
    if (state->frames != CYCLE)
        return;
    unsigned spo2 = state->extra[SPO2_PLACE];
    unsigned pulse =
        (state->extra[PULSE_HIGH_PLACE] & 3U) << 7 | (state->extra[PULSE_LOW_PLACE] & 0x7FU);
    if (spo2 > 0 && spo2 <= 100)
        sink->value(sink->context, state->framer.offset, SPO2, spo2);
    if (pulse > 0 && pulse != NO_PULSE)
        sink->value(sink->context, state->framer.offset, PULSE, pulse);
}

static void report(bcg_framer *framer, const uint8_t *frame, uint32_t missed)
{
    (void)missed;
    nonin *state = (nonin *)framer;
    bool wide = framer->last.format == 7;
    unsigned status = frame[!wide];
    double pleth = wide ? frame[1] << 8 | frame[2] : frame[2];
    if (!framer->sampling)
        state->frames = 0;
    bcg_framer_tick(framer, framer->offset, 0, 1, &pleth);
    if (status & CYCLE_START && state->frames)
        end_cycle(state);
    state->frames = status & CYCLE_START ? 1 : state->frames + (state->frames > 0);
    if (state->frames >= 1 && state->frames <= PLACES)
        state->extra[state->frames - 1] = frame[EXTRA_PLACE];

    /* A 9560 reserves the bit that others set without a sensor, so it counts only in an alarm. */
    bool alarm = status & SENSOR_ALARM;
    bcg_framer_condition(framer, NO_FINGER, alarm, BCG_NO_FINGER, "");
    bcg_framer_condition(framer, NO_SENSOR, alarm && status & UNPLUGGED, BCG_FAULT, "no sensor");
    bcg_framer_condition(framer, WEAK_PULSE, !alarm && status & OUT_OF_TRACK, BCG_WEAK_PULSE, "");
}

static const bcg_framing framing = {
    .protocol = &bcg_protocol_nonin, .parse = parse, .report = report};

static bool goes_on_in(unsigned format, const uint8_t *frame)
{
    for (size_t i = 1; i < SURE_FRAMES; i++, frame += FRAME_BYTES)
        if (format_of(frame) != format || frame[format == 2] & CYCLE_START)
            return false;
    return true;
}

/* The bytes begin with what may be the status of a cycle's first frame. */
static int sight(const bcg_glimpse *glimpse)
{
    const uint8_t *next_status = glimpse->bytes + FRAME_BYTES;
    return goes_on_in(7, next_status) || goes_on_in(2, next_status - 1);
}

const bcg_protocol bcg_protocol_nonin = {
    .name = "nonin",
    .signature = {BCG_FRAMES_OF("nonin"), .sightings = 2, .gap_bytes = CYCLE * FRAME_BYTES,
                  .sight = sight, .size = (size_t)SURE_FRAMES * FRAME_BYTES,
                  .mask = ALWAYS | CYCLE_START, .mark = ALWAYS | CYCLE_START},
    .discovery = {.device = "oximeter"},
    .settings = settings,
    .setting_count = SETTING_COUNT,
    .state_size = sizeof(nonin),
    .describe = describe,
    .framing = &framing,
};
