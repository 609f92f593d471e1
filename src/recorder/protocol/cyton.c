/* OpenBCI's Cyton. A frame is A0, a counter, eight signed 24-bit samples, six spare bytes, and an
 * end byte that says what those hold. Replies are text that ends in $$$.
 *
 * With a Daisy, odd counters carry channels 1 to 8 and even ones 9 to 16, each the mean of two
 * conversions. An odd frame and the even one after it make one tick here. */
#include <cjson/cJSON.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "framer.h"
#include "inputs.h"

enum {
    DAISY = INPUT_SETTINGS,
    GAIN,
    REFERENCE,
    ANALOG,
    SETTING_COUNT
};

enum {
    RATE_HZ = 250,
    BAUD = 115200,
    CHANNELS = 8, /* in a frame */
    SPARES = 3,
    FIRST_PIN = 2 * CHANNELS, /* as an input, after the Daisy's channels */
    PIN_TOP = 1023,
    TOP = 0x7FFFFF,
    COUNTS = 256,

    /* Nearly all of the cost is in waking up. The counter finds losses, and 14 prompt reads a
     * second time the frames far better than the radio's delay is known. It is too short to be a
     * stall. */
    READ_PAUSE_MS = 70,

    FRAME_BYTES = 33,
    SAMPLES_PLACE = 2,
    SPARES_PLACE = 26,
    MARK = 0xA0,
    END_ACCELERATION = 0xC0,
    END_PINS = 0xC1,
    END_LAST = 0xC6,

    /* Frames of two sets of leads differ from their neighbours so many times more than from the
     * next but one. Of one lead, only a tone above 115 Hz does. */
    ALTERNATION = 4,
    SWITCHED_OFF = 0 /* the only condition */
};

#define REFERENCE_UV 4.5e6
#define PIN_V 3.3
#define COUNT_MG 0.125
#define PERIOD_MS (1000.0 / RATE_HZ)
#define FILTER_MS (1.5 * PERIOD_MS) /* the ADS1299's third-order sinc filter */

#define OFF_CURE "switch it to PC, and check its battery and that it has the dongle's radio channel"

static const double gains[] = {1, 2, 4, 6, 8, 12, 24, NAN};
static const char *const references[] = {"pair", "shared", NULL};

static const bcg_setting settings[SETTING_COUNT] = {
    INPUT_LISTS,
    INPUT_CHOICE(2 * CHANNELS),
    [DAISY] = {"daisy", BCG_SETTING_BOOLEAN, 0, 0, 1, NULL, NULL},
    [GAIN] = {"gain", BCG_SETTING_NUMBER, 24, 1, 24, gains, NULL},
    [REFERENCE] = {"reference", BCG_SETTING_WORD, 0, 0, 0, NULL, references},
    [ANALOG] = {"analog", BCG_SETTING_INTEGER, 0, 0, SPARES, NULL, NULL},
};

/* Sums how far each frame is from the last, and from the one before that. */
typedef struct {
    int32_t last[2][CHANNELS];
    double apart[2];
    unsigned frames;
} alternation;

typedef struct {
    bcg_framer framer;
    bool banner_has_daisy;
    const char *told_mismatch; /* from the replies */
    bool alternates;
    alternation alternation;

    /* The tick being gathered. */
    double raw[BCG_SIGNALS_MAX], acceleration[SPARES];
    uint32_t present;
    bool gathering, accelerated;
    uint64_t offset;
    uint32_t missed;
} cyton;

static bool has_daisy(const bcg_layout *layout)
{
    return layout->settings[DAISY] != 0;
}

/* A reset restores the channels, but leaves the spare bytes and the time stamps as they were.
 * Firmware 2 takes the digit after "/" as a command for the channels, so those are set last. */
static void write_dialogue(bcg_layout *layout, uint32_t chosen)
{
    bool daisy = has_daisy(layout);
    bcg_dialogue *dialogue = &layout->dialogue;
    bcg_utterance *step = dialogue->start;
    *step++ = (bcg_utterance){BCG_SAY("s"), .wait_ms = 200, .retries = 5, .stale = true};
    *step++ = (bcg_utterance){
        BCG_SAY("v"), .wait_ms = 2500, .reply = daisy ? "Daisy" : "Firmware",
        .cause = daisy ? "no Cyton with a Daisy answers: check that one is fitted, " OFF_CURE
                       : "the Cyton does not answer: " OFF_CURE};
    *step++ = (bcg_utterance){{daisy ? 'C' : 'c'}, 1, .wait_ms = 100};
    *step++ = (bcg_utterance){BCG_SAY(">"), .wait_ms = 100};
    *step++ = (bcg_utterance){{'/', layout->settings[ANALOG] > 0 ? '2' : '0'}, 2, .wait_ms = 100};
    int gain = (int)bcg_setting_place(gains, layout->settings[GAIN]);
    for (int i = 0; i < (daisy ? 2 : 1) * CHANNELS; i++, step++) {
        bool on = chosen >> i & 1;
        *step = (bcg_utterance){.wait_ms = 1200,
                                .retries = 1,
                                .reply = "Success",
                                .cause = "the Cyton does not confirm its settings: bring it nearer "
                                         "to the dongle, and check that it has firmware 3"};
        step->size = (size_t)snprintf((char *)step->bytes, sizeof step->bytes, "x%c%d%d0%d%d0X",
                                      "12345678QWERTYUI"[i], !on, gain, on,
                                      on && layout->settings[REFERENCE] != 0);
    }
    *step++ = (bcg_utterance){BCG_SAY("b"), .cause = "the Cyton sends nothing: " OFF_CURE};
    dialogue->start_count = (size_t)(step - dialogue->start);
    dialogue->stop = (bcg_utterance){BCG_SAY("s")};
}

/* The pins are read as the frame is made, with no filter. The accelerometer is too slow for a BCG.
 */
static void add_spares(bcg_layout *layout, double converter_ms)
{
    static const char *const pins[] = {"a5", "a6", "a7"}, *const axes[] = {"x", "y", "z"};
    for (unsigned i = 0; i < SPARES && i < layout->settings[ANALOG]; i++) {
        bcg_signal *pin = bcg_layout_add_paced(layout, pins[i], i ? "other" : "bcg", "V");
        pin->input = FIRST_PIN + i;
        pin->scale = PIN_V / (PIN_TOP + 1);
        pin->raw_low = 0;
        pin->raw_top = PIN_TOP;
        pin->delay_ms = fmax(0, layout->delay_ms - converter_ms);
    }
    for (unsigned i = 0; i < SPARES && layout->settings[ANALOG] == 0; i++) {
        bcg_signal *axis = bcg_layout_add_side(layout, axes[i], "other", "mg");
        axis->scale = COUNT_MG;
        axis->optional = true;
    }
}

static bool describe(const bcg_request *request, bcg_layout *layout, bcg_error *error)
{
    if (request->rate_hz == RATE_HZ / 2.0)
        layout->settings[DAISY] = 1;
    unsigned halves = has_daisy(layout) ? 2 : 1;
    double rate_hz = (double)RATE_HZ / halves;
    double converter_ms = FILTER_MS + (halves - 1) * PERIOD_MS / 2;
    bcg_layout_defaults(layout, request, rate_hz, BAUD, converter_ms);
    layout->read_pause_ms = READ_PAUSE_MS;
    layout->counter_modulus = COUNTS / halves;
    if (layout->rate_hz != rate_hz)
        return BCG_FAIL(error, "a Cyton samples at 250 Hz, or at 125 Hz with \"daisy\": true; "
                               "leave \"rate\" out");
    if (!bcg_inputs_add(request, layout, "ch", halves * CHANNELS, TOP, error))
        return false;
    for (bcg_signal *lead = layout->signals; lead < layout->signals + layout->signal_count;
         lead++) {
        strcpy(lead->kind, "ecg");
        strcpy(lead->unit, "uV");
        lead->scale = REFERENCE_UV / layout->settings[GAIN] / TOP;
        lead->raw_low = -TOP - 1;
        lead->delay_ms -= lead->input >= CHANNELS ? PERIOD_MS : 0;
    }
    write_dialogue(layout, bcg_inputs_mask(layout, layout->signal_count));
    add_spares(layout, converter_ms);
    return bcg_inputs_apply(request, layout, error);
}

static bool is_frame(const uint8_t *bytes)
{
    uint8_t end = bytes[FRAME_BYTES - 1];
    return bytes[0] == MARK && end >= END_ACCELERATION && end <= END_LAST;
}

static bcg_frame parse(const bcg_framer *framer, const uint8_t *bytes, size_t count)
{
    (void)framer;
    if (count < FRAME_BYTES)
        return (bcg_frame){.size = bytes[0] == MARK ? FRAME_BYTES : 0};
    return (bcg_frame){is_frame(bytes) ? FRAME_BYTES : 0, .bits = 13, .counter = bytes[1]};
}

static int32_t sample_of(const uint8_t *frame, size_t channel)
{
    const uint8_t *bytes = frame + SAMPLES_PLACE + 3 * channel;
    return (int8_t)bytes[0] * 65536 + bytes[1] * 256 + bytes[2];
}

static int16_t spare_of(const uint8_t *frame, size_t spare)
{
    const uint8_t *bytes = frame + SPARES_PLACE + 2 * spare;
    return (int16_t)(bytes[0] << 8 | bytes[1]);
}

/* Nothing in a frame shows a Daisy, but a second of them does. True at each verdict. */
static bool test_alternation(alternation *test, const uint8_t *frame, bool *alternates)
{
    for (size_t i = 0; i < CHANNELS; i++) {
        int32_t sample = sample_of(frame, i);
        for (size_t lag = 0; lag < 2 && test->frames >= 2; lag++)
            test->apart[lag] += abs(sample - test->last[lag][i]);
        test->last[1][i] = test->last[0][i];
        test->last[0][i] = sample;
    }
    if (++test->frames < RATE_HZ)
        return false;
    *alternates = test->apart[0] > ALTERNATION * test->apart[1];
    *test = (alternation){0};
    return true;
}

static void gather(cyton *state, const uint8_t *frame, unsigned half)
{
    const bcg_layout *layout = state->framer.layout;
    uint8_t end = frame[FRAME_BYTES - 1];
    for (size_t i = 0; i < layout->signal_count && layout->signals[i].paced; i++) {
        unsigned input = layout->signals[i].input;
        bool is_pin = input >= FIRST_PIN;
        if (is_pin ? half || end != END_PINS : input / CHANNELS != half)
            continue;
        state->raw[i] =
            is_pin ? spare_of(frame, input - FIRST_PIN) : sample_of(frame, input % CHANNELS);
        state->present |= 1U << i;
    }
    if (end != END_ACCELERATION || layout->settings[ANALOG] > 0 ||
        !(spare_of(frame, 0) | spare_of(frame, 1) | spare_of(frame, 2)))
        return;
    state->accelerated = true;
    for (size_t i = 0; i < SPARES; i++)
        state->acceleration[i] = spare_of(frame, i);
}

static void report_tick(cyton *state)
{
    bcg_framer *framer = &state->framer;
    bcg_framer_tick(framer, state->offset, state->missed, state->present, state->raw);
    for (size_t i = 0; state->accelerated && i < SPARES; i++)
        framer->sink->value(framer->sink->context, state->offset,
                            framer->layout->signal_count - SPARES + i, state->acceleration[i]);
    state->gathering = state->accelerated = false;
    state->present = 0;
}

static const char daisy_unasked[] = "a Daisy is sending too, so each channel mixes two leads: set "
                                    "\"daisy\": true in the station file";

static const char *find_mismatch(const cyton *state, const uint8_t *frame)
{
    if (state->framer.layout->settings[ANALOG] > 0 && frame[FRAME_BYTES - 1] != END_PINS)
        return "the Cyton does not send its analog pins, which takes firmware 3";
    return state->alternates ? daisy_unasked : state->told_mismatch;
}

static void report(bcg_framer *framer, const uint8_t *frame, uint32_t missed)
{
    cyton *state = (cyton *)framer;
    bool daisy = has_daisy(framer->layout);
    unsigned half = daisy && frame[1] % 2 == 0;
    if (state->gathering && missed)
        report_tick(state);
    if (half && !state->gathering && !framer->sampling)
        return; /* the first frame after a start is of no conversion */
    if (!state->gathering) {
        state->offset = framer->offset;
        state->missed = daisy ? (missed - half) / 2 : missed;
    }
    state->gathering = true;
    gather(state, frame, half);
    if (half || !daisy)
        report_tick(state);
    if (!daisy)
        test_alternation(&state->alternation, frame, &state->alternates);
    framer->mismatch = find_mismatch(state, frame);
    bcg_framer_condition(framer, SWITCHED_OFF, false, BCG_SWITCHED_OFF, NULL);
}

static void read_banner(cyton *state)
{
    bool daisy = has_daisy(state->framer.layout);
    state->told_mismatch = state->banner_has_daisy == daisy ? NULL
                           : daisy ? "no Daisy is fitted, so channels 9 to 16 are 1 to 8 again: "
                                     "leave \"daisy\" out of the station file"
                                   : daisy_unasked;
    state->banner_has_daisy = false;
}

static bool reply(bcg_framer *framer)
{
    cyton *state = (cyton *)framer;
    bool off = bcg_framer_heard(framer, "Failure: Comm"), over = bcg_framer_heard(framer, "$$$");
    if (off || over) {
        bcg_framer_restart(framer, off ? NULL : "the Cyton was reset or set up anew");
        state->gathering = state->accelerated = false;
        state->present = 0;
    }
    state->banner_has_daisy |= bcg_framer_heard(framer, "Daisy");
    if (bcg_framer_heard(framer, "Firmware"))
        read_banner(state);
    /* A host that goes on to set the board up has put a Daisy aside first. */
    if (state->told_mismatch == daisy_unasked &&
        (bcg_framer_heard(framer, "removed") || bcg_framer_heard(framer, "Success")))
        state->told_mismatch = NULL;
    if (off)
        bcg_framer_condition(framer, SWITCHED_OFF, true, BCG_SWITCHED_OFF, OFF_CURE);
    return over;
}

static const bcg_framing framing = {.protocol = &bcg_protocol_cyton,
                                    .modulus = COUNTS,
                                    .lacks_checksum = true,
                                    .parse = parse,
                                    .report = report,
                                    .reply = reply};

static int sight(const bcg_glimpse *glimpse)
{
    const uint8_t *frame = glimpse->bytes, *next = frame + FRAME_BYTES;
    return is_frame(frame) && next[0] == MARK && next[1] == (uint8_t)(frame[1] + 1);
}

/* False until a second of frames has been heard. */
static bool judge_stream(const bcg_hearing *heard, bool *daisy)
{
    alternation test = {0};
    for (size_t at = 0; at + FRAME_BYTES <= heard->size; at++) {
        if (!is_frame(heard->bytes + at))
            continue;
        if (test_alternation(&test, heard->bytes + at, daisy))
            return true;
        at += FRAME_BYTES - 1;
    }
    return false;
}

static bcg_certainty recognise(const bcg_hearing *heard, cJSON *device, const char **caveat)
{
    bool off = bcg_hearing_has(heard, "Failure: Comm"), daisy = bcg_hearing_has(heard, "Daisy");
    bool banner = bcg_hearing_has(heard, "Firmware: v") && bcg_hearing_has(heard, "$$$");
    if (!off && !banner && !(heard->has_signature && judge_stream(heard, &daisy)))
        return BCG_UNKNOWN;
    if (daisy)
        cJSON_AddTrueToObject(device, "daisy");
    if (off)
        *caveat = "only its dongle answers: " OFF_CURE;
    return BCG_SURE;
}

const bcg_protocol bcg_protocol_cyton = {
    .name = "cyton",
    .signature = {BCG_FRAMES_OF("cyton"), .sightings = 4, .gap_bytes = 3 * FRAME_BYTES,
                  .sight = sight, .size = FRAME_BYTES + 2, .mask = 0xFF, .mark = MARK},
    .discovery = {.device = "cyton",
                  .question = {BCG_SAY("v"), .wait_ms = 1500},
                  .recognise = recognise},
    .settings = settings,
    .setting_count = SETTING_COUNT,
    .state_size = sizeof(cyton),
    .describe = describe,
    .framing = &framing,
};
