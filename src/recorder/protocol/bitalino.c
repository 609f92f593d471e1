/* The BITalino (r)evolution. A frame is one little-endian integer: from the top, a counter, a CRC-4
 * and the digital pins with four bits each, then the chosen inputs in rising order. Four of them
 * have 10 bits, a fifth and sixth only 6. There is no sync byte. */
#include <string.h>

#include "bcg/base/memory.h"
#include "framer.h"
#include "inputs.h"

enum {
    BAUD = 115200,
    INPUTS = 6,
    WIDE_INPUTS = 4,
    WIDE_BITS = 10,
    NARROW_BITS = 6,
    HEAD_BITS = 12,
    COUNTS = 16,
    COMMAND_GAP_MS = 100, /* as in the maker's library */
    SURE_FRAMES = 12      /* in a row, for a probe: 8 bits each */
};

#define SUPPLY_MV 3300.0
#define OFF_CURE "switch it on, check its battery, and that no other computer is connected to it"

static const double rates_hz[] = {1, 10, 100, 1000, NAN};
static const bcg_setting settings[] = {INPUT_LISTS, INPUT_CHOICE(INPUTS)};

static unsigned bits_at(size_t place)
{
    return place < WIDE_INPUTS ? WIDE_BITS : NARROW_BITS;
}

static size_t frame_bytes(size_t inputs)
{
    size_t bits = HEAD_BITS;
    for (size_t place = 0; place < inputs; place++)
        bits += bits_at(place);
    return (bits + 7) / 8;
}

static void write_dialogue(bcg_layout *layout, uint32_t chosen)
{
    uint8_t rate = (uint8_t)(bcg_setting_place(rates_hz, layout->rate_hz) << 6 | 3);
    layout->dialogue =
        (bcg_dialogue){.start = {{{0x00}, 1, .wait_ms = 300, .retries = 5, .stale = true},
                                 {{0x07},
                                  1,
                                  .wait_ms = 2500,
                                  .reply = "BITalino",
                                  .cause = "the BITalino does not answer: " OFF_CURE},
                                 {.wait_ms = COMMAND_GAP_MS},
                                 {{rate}, 1, .wait_ms = COMMAND_GAP_MS},
                                 {{(uint8_t)(chosen << 2 | 1)},
                                  1,
                                  .cause = "the BITalino sends nothing: " OFF_CURE}},
                       .start_count = 5,
                       .silence_ms = layout->rate_hz < 10 ? 15000 : 0,
                       .stop = {{0x00}, 1, .wait_ms = COMMAND_GAP_MS}};
}

/* The maker's sensors of these kinds rest at half the supply. */
static void scale_sensor(bcg_signal *signal)
{
    static const struct {
        const char *kind;
        double gain;
    } sensors[] = {{"ecg", 1100}, {"emg", 1009}};
    for (size_t i = 0; i < BCG_COUNT(sensors); i++) {
        if (strcmp(signal->kind, sensors[i].kind) != 0)
            continue;
        strcpy(signal->unit, "mV");
        signal->scale = SUPPLY_MV / sensors[i].gain / (signal->raw_top + 1);
        signal->offset = -SUPPLY_MV / sensors[i].gain / 2;
    }
}

static bool describe(const bcg_request *request, bcg_layout *layout, bcg_error *error)
{
    bcg_layout_defaults(layout, request, 1000, BAUD, 0);
    layout->counter_modulus = COUNTS;
    if (isnan(rates_hz[bcg_setting_place(rates_hz, layout->rate_hz)]))
        return BCG_FAIL(error, "a BITalino's \"rate\" is 1, 10, 100 or 1000");
    if (!bcg_inputs_add(request, layout, "a", INPUTS, NAN, error))
        return false;
    uint32_t chosen = bcg_inputs_mask(layout, layout->signal_count);
    for (size_t i = 0; i < layout->signal_count; i++) {
        bcg_signal *signal = &layout->signals[i];
        size_t place = (size_t)__builtin_popcount(chosen & ((1U << signal->input) - 1));
        signal->raw_top = (1U << bits_at(place)) - 1;
        if (signal->input == 1) /* where the one-piece board has its ECG */
            strcpy(signal->kind, "ecg");
    }
    write_dialogue(layout, chosen);
    if (!bcg_inputs_name(request, layout, error))
        return false;
    for (size_t i = 0; i < layout->signal_count; i++)
        scale_sensor(&layout->signals[i]);
    return bcg_inputs_scale(request, layout, error);
}

/* With its CRC in place, a frame divides by x^4 + x + 1. */
static bool divides(const uint8_t *frame, size_t size)
{
    unsigned rest = 0;
    for (size_t i = 0; i < 2 * size; i++) {
        unsigned nibble = i % 2 ? frame[i / 2] & 0x0F : frame[i / 2] >> 4;
        rest ^= rest << 1; /* times x^4, which is x + 1 */
        rest = (rest & 0x10 ? rest ^ 0x13 : rest) ^ nibble;
    }
    return rest == 0;
}

static bcg_frame parse(const bcg_framer *framer, const uint8_t *bytes, size_t count)
{
    size_t size = frame_bytes(framer->layout->signal_count);
    if (count < size)
        return (bcg_frame){.size = size};
    return (bcg_frame){divides(bytes, size) ? size : 0, .bits = 4, .counter = bytes[size - 1] >> 4};
}

static void report(bcg_framer *framer, const uint8_t *frame, uint32_t missed)
{
    uint64_t word = 0;
    for (size_t i = 0; i < framer->last.size; i++)
        word = word >> 8 | (uint64_t)frame[i] << 56;
    word <<= HEAD_BITS;
    uint32_t chosen = bcg_inputs_mask(framer->layout, framer->layout->signal_count);
    double inputs[INPUTS] = {0};
    for (size_t place = 0; chosen; chosen &= chosen - 1, place++) {
        inputs[__builtin_ctz(chosen)] = (double)(word >> (64 - bits_at(place)));
        word <<= bits_at(place);
    }
    framer->mismatch = word ? "its frames have more inputs than \"channels\" lists" : NULL;
    bcg_framer_inputs(framer, missed, inputs, INPUTS);
}

static bool reply(bcg_framer *framer)
{
    if (bcg_framer_heard(framer, "BITalino"))
        bcg_framer_restart(framer, "the BITalino was started anew");
    return false;
}

static const bcg_framing framing = {.protocol = &bcg_protocol_bitalino,
                                    .modulus = COUNTS,
                                    .lacks_mark = true,
                                    .parse = parse,
                                    .report = report,
                                    .reply = reply};

static bool has_frames(const bcg_hearing *heard, size_t size)
{
    for (size_t phase = 0; phase < size; phase++) {
        unsigned run = 0, counter = 0;
        for (size_t at = phase; at + size <= heard->size; at += size) {
            const uint8_t *frame = heard->bytes + at;
            bool rises = frame[size - 1] >> 4 == (counter + 1) % COUNTS;
            counter = frame[size - 1] >> 4;
            run = rises && divides(frame, size) ? run + 1 : 0;
            if (run == SURE_FRAMES)
                return true;
        }
    }
    return false;
}

static bcg_certainty recognise(const bcg_hearing *heard, struct cJSON *device, const char **caveat)
{
    (void)device;
    bool found = bcg_hearing_has(heard, "BITalino");
    for (size_t inputs = 1; !found && inputs < INPUTS; inputs++)
        found = has_frames(heard, frame_bytes(inputs));
    *caveat = "it cannot tell which sensor is on which input: set \"channels\" and \"kinds\"";
    return found ? BCG_SURE : BCG_UNKNOWN;
}

const bcg_protocol bcg_protocol_bitalino = {
    .name = "bitalino",
    .discovery = {.device = "bitalino",
                  .question = {{0x07}, 1, .wait_ms = 600, .retries = 1},
                  .recognise = recognise},
    .settings = settings,
    .setting_count = BCG_COUNT(settings),
    .state_size = sizeof(bcg_framer),
    .describe = describe,
    .framing = &framing,
};
