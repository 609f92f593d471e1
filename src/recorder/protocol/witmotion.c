/* WitMotion's accelerometers. A frame is 55, a type, four little-endian words and their sum. Each
 * tick sends one of every type that is enabled; here, the time and then the acceleration.
 *
 * There is no counter. That the time keeps step with the ticks is unconfirmed, so it counts losses
 * only while it has been seen to. Settings are never saved: a power cycle restores the owner's. */
#include <cjson/cJSON.h>

#include "framer.h"
#include "inputs.h"

enum {
    SETUP = INPUT_CHANNELS,
    FILTER,
    SETTING_COUNT
};

enum {
    BAUD = 115200,
    FACTORY_BAUD = 9600,
    AXES = 3,
    FRAME_BYTES = 11,
    MARK = 0x55,
    TYPE_TIME = 0x50,
    TYPE_ACCELERATION = 0x51,
    STEADY_TICKS = 25, /* in a row, before the time is believed */
    BCG_LEAST_HZ = 50,

    CONTENT_REGISTER = 0x02,
    RATE_REGISTER = 0x03,
    BAUD_REGISTER = 0x04,
    FILTER_REGISTER = 0x1F,
    CONTENT_TIME = 1,
    CONTENT_ACCELERATION = 2
};

#define COUNT_MG (1000.0 / 2048)
#define FRAME_BITS (FRAME_BYTES * 10.5) /* with room for a fast oscillator */
#define STEP_TOLERANCE 0.25 /* of a period; the time has whole milliseconds, a fifth at 200 Hz */

/* Each in the order of its register's codes, which begin at 1, 1 and 0. */
static const double rates_hz[] = {0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 125, 200, NAN};
static const double bauds[] = {4800,   9600,   19200,  38400,  57600,
                               115200, 230400, 460800, 921600, NAN};
static const double filters_hz[] = {256, 184, 94, 44, 21, 10, 5, NAN};

static const bcg_setting settings[SETTING_COUNT] = {
    INPUT_LISTS,
    [SETUP] = {"setup", BCG_SETTING_BOOLEAN, 1, 0, 1, NULL, NULL},
    [FILTER] = {"filter", BCG_SETTING_NUMBER, NAN, 5, 256, filters_hz, NULL},
};

typedef struct {
    bcg_framer framer;
    double time_ms, tick_ms; /* the latest time, and that of the last tick that had one */
    uint64_t time_offset;
    bool timed;       /* a time has come since the last tick */
    unsigned untimed; /* ticks since the last that had one */
    unsigned steady;  /* ticks in a row whose time rose by one period */
    unsigned plain;   /* ticks since a frame of any other type, up to STEADY_TICKS */
    bool unset;       /* it has lost its settings */
} witmotion;

static void write_register(bcg_dialogue *dialogue, int baud, uint8_t address, size_t value)
{
    bcg_utterance *step = dialogue->start + dialogue->start_count;
    step[0] = (bcg_utterance){BCG_SAY("\xFF\xAA\x69\x88\xB5"), .baud = baud, .wait_ms = 30,
                              .stale = true};
    step[1] = (bcg_utterance){
        {0xFF, 0xAA, address, (uint8_t)value, 0}, 5, baud, .wait_ms = 60, .stale = true};
    dialogue->start_count += 2;
}

/* Unless one is chosen, the widest that is under half the rate. */
static size_t filter_code(const bcg_layout *layout)
{
    size_t code = 0;
    while (!isnan(filters_hz[code + 1]) && filters_hz[code] > layout->rate_hz / 2)
        code++;
    double chosen_hz = layout->settings[FILTER];
    return isnan(chosen_hz) ? code : bcg_setting_place(filters_hz, chosen_hz);
}

static bool write_setup(bcg_layout *layout, bcg_error *error)
{
    size_t rate = bcg_setting_place(rates_hz, layout->rate_hz);
    size_t baud = bcg_setting_place(bauds, layout->baud);
    if (isnan(rates_hz[rate]) || isnan(bauds[baud]))
        return BCG_FAIL(error, "a WitMotion can be set to a \"rate\" of 10, 20, 50, 100 or 200 and "
                               "a usual \"baud\"; for others, add \"setup\": false");
    double frames = layout->baud / (FRAME_BITS * layout->rate_hz);
    if (frames < 1)
        return BCG_FAIL(error, "%d baud is too slow for %g Hz; leave \"baud\" out", layout->baud,
                        layout->rate_hz);
    bcg_dialogue *dialogue = &layout->dialogue;
    if (layout->baud != FACTORY_BAUD)
        write_register(dialogue, FACTORY_BAUD, BAUD_REGISTER, baud + 1);
    write_register(dialogue, 0, FILTER_REGISTER, filter_code(layout));
    write_register(dialogue, 0, RATE_REGISTER, rate + 1);
    write_register(dialogue, 0, CONTENT_REGISTER,
                   CONTENT_ACCELERATION | (frames >= 2 ? CONTENT_TIME : 0));
    dialogue->cures_mismatch = true;
    return true;
}

static bool describe(const bcg_request *request, bcg_layout *layout, bcg_error *error)
{
    static const char *const axes[AXES] = {"x", "y", "z"};
    double baud = request->baud ? request->baud : BAUD, rate_hz = 200;
    while (rate_hz > BCG_LEAST_HZ && rate_hz * FRAME_BITS > baud)
        rate_hz /= 2;
    bcg_layout_defaults(layout, request, rate_hz, BAUD, 0);
    if (layout->settings[SETUP] != 0 && !write_setup(layout, error))
        return false;
    layout->dialogue.silence_ms = layout->rate_hz < 5 ? 60000 : 0;
    layout->dialogue.start[layout->dialogue.start_count++].cause =
        "the sensor sends no acceleration: check its power and wires, and that \"baud\" is the one "
        "saved in it";
    for (unsigned i = 0; i < AXES; i++) {
        bcg_signal *axis = bcg_layout_add_paced(layout, axes[i], "bcg", "mg");
        axis->scale = COUNT_MG;
        axis->raw_low = INT16_MIN;
        axis->raw_top = INT16_MAX;
    }
    return bcg_inputs_apply(request, layout, error);
}

static bool is_frame(const uint8_t *bytes)
{
    unsigned sum = 0;
    for (size_t i = 0; i < FRAME_BYTES - 1; i++)
        sum += bytes[i];
    return (bytes[1] & 0xF0) == TYPE_TIME && (uint8_t)sum == bytes[FRAME_BYTES - 1];
}

static bcg_frame parse(const bcg_framer *framer, const uint8_t *bytes, size_t count)
{
    (void)framer;
    bool possible = bytes[0] == MARK && (count < FRAME_BYTES || is_frame(bytes));
    return (bcg_frame){possible ? FRAME_BYTES : 0, .bits = 20};
}

/* How many ticks the time says were missed since the last that had one. */
static uint32_t follow_time(witmotion *state)
{
    double periods = (state->time_ms - state->tick_ms) * state->framer.layout->rate_hz / 1000;
    double missed = round(periods) - state->untimed - 1;
    bool believed = state->steady == STEADY_TICKS;
    bool sound = missed >= 0 && fabs(periods - round(periods)) <= STEP_TOLERANCE;
    state->tick_ms = state->time_ms;
    state->untimed = 0;
    if (sound && believed)
        return (uint32_t)missed;
    state->steady = sound && missed == 0 ? state->steady + 1 : 0;
    return 0;
}

/* Other types come back with a power cycle, and so does another rate. Its samples are then left
 * out, which makes the dialogue begin again; the content is the last thing that it sets. */
static void watch_content(witmotion *state, uint8_t next_type)
{
    bool plain = next_type == TYPE_TIME || next_type == TYPE_ACCELERATION;
    if (!plain && state->plain == STEADY_TICKS && state->framer.layout->settings[SETUP] != 0) {
        bcg_framer_restart(&state->framer, "the sensor has lost its settings");
        state->unset = true;
        state->steady = 0;
    }
    state->unset = state->unset && !plain;
    state->plain = plain ? state->plain + (state->plain < STEADY_TICKS) : 0;
}

static void report(bcg_framer *framer, const uint8_t *frame, uint32_t missed)
{
    witmotion *state = (witmotion *)framer;
    bool timed = state->timed && state->time_offset + FRAME_BYTES == framer->offset;
    state->timed = frame[1] == TYPE_TIME;
    if (frame[1] == TYPE_TIME) {
        double minutes = (frame[4] * 24.0 + frame[5]) * 60 + frame[6];
        state->time_ms = (minutes * 60 + frame[7]) * 1000 + (frame[9] << 8 | frame[8]);
        state->time_offset = framer->offset;
    }
    if (frame[1] == TYPE_ACCELERATION && framer->followed)
        watch_content(state, frame[FRAME_BYTES + 1]);
    if (frame[1] != TYPE_ACCELERATION || state->unset)
        return;
    if (timed)
        missed = follow_time(state);
    else
        state->untimed++;
    double raw[AXES];
    for (size_t i = 0; i < AXES; i++)
        raw[i] = (int16_t)(frame[3 + 2 * i] << 8 | frame[2 + 2 * i]);
    bcg_framer_tick(framer, timed ? state->time_offset : framer->offset, missed, 0x7, raw);
    if (timed && state->steady == STEADY_TICKS) /* no others were lost */
        framer->sink->check(framer->sink->context, 0, STEADY_TICKS);
}

static const bcg_framing framing = {
    .protocol = &bcg_protocol_witmotion, .parse = parse, .report = report};

static int sight(const bcg_glimpse *glimpse)
{
    const uint8_t *frame = glimpse->bytes, *next = frame + FRAME_BYTES;
    return frame[1] == TYPE_ACCELERATION && is_frame(frame) && next[0] == MARK && is_frame(next);
}

/* A rate that its owner chose for a BCG is kept. */
static bcg_certainty recognise(const bcg_hearing *heard, cJSON *device, const char **caveat)
{
    double measured_hz = bcg_hearing_pace(heard, "\x55\x51");
    if (!heard->has_signature || isnan(measured_hz))
        return BCG_UNKNOWN;
    for (const double *rate_hz = rates_hz; !isnan(*rate_hz); rate_hz++)
        if (*rate_hz >= BCG_LEAST_HZ && bcg_pace_is_near(measured_hz, *rate_hz))
            cJSON_AddNumberToObject(device, "rate", *rate_hz);
    if (!cJSON_HasObjectItem(device, "rate"))
        *caveat = "it is slow now, and will be set to 200 Hz; or to 50 Hz while \"baud\" is 9600";
    return BCG_SURE;
}

const bcg_protocol bcg_protocol_witmotion = {
    .name = "witmotion",
    .signature = {BCG_FRAMES_OF("witmotion"), .sightings = 6, .gap_bytes = 12 * FRAME_BYTES,
                  .sight = sight, .size = 2 * (size_t)FRAME_BYTES, .mask = 0xFF, .mark = MARK},
    .discovery = {.device = "accelerometer",
                  .bauds = {FACTORY_BAUD, 230400},
                  .recognise = recognise},
    .settings = settings,
    .setting_count = SETTING_COUNT,
    .state_size = sizeof(witmotion),
    .describe = describe,
    .framing = &framing,
};
