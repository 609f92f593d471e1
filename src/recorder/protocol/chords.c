/* Upside Down Labs' Chords sketches. A frame is C7 7C, a counter, a 16-bit value for each of the
 * board's inputs, and 01. How many inputs there are is learnt from the frames.
 *
 * Every command must end in a line feed: the sketch waits a second for one, and sends nothing
 * meanwhile. Some boards stop at any byte, so nothing is sent while frames come. */
#include <cjson/cJSON.h>
#include <stdio.h>

#include "bcg/base/memory.h"
#include "framer.h"
#include "inputs.h"

enum {
    BOARD = INPUT_SETTINGS,
    SETTING_COUNT
};

enum {
    INPUTS_MOST = 16,
    HEAD_BYTES = 3,
    MARK = 0xC7,
    SECOND_MARK = 0x7C,
    END = 0x01,
    COUNTS = 256,
    ANSWER_MS = 1300 /* the sketches of 2024 act after a second of silence */
};

/* The name that it answers with, and from the maker's sketches its bits, rate and baud. */
// clang-format off
#define BOARDS(ROW) \
    ROW("UNO-R3", 10, 250, 115200) \
    ROW("GENUINO-UNO", 10, 250, 115200) \
    ROW("UNO-CLONE", 10, 250, 115200) \
    ROW("NANO-CLASSIC", 10, 250, 115200) \
    ROW("NANO-CLONE", 10, 250, 115200) \
    ROW("MEGA-2560-R3", 10, 250, 115200) \
    ROW("MEGA-2560-CLONE", 10, 250, 115200) \
    ROW("UNO-R4", 14, 500, 230400) \
    ROW("RPI-PICO-RP2040", 12, 500, 230400) \
    ROW("STM32F4-BLACK-PILL", 12, 500, 230400) \
    ROW("STM32G4-CORE-BOARD", 12, 250, 230400) \
    ROW("GIGA-R1", 16, 500, 230400) \
    ROW("NPG-LITE", 12, 500, 230400) \
    ROW("ESP32-S3", 12, 250, 230400)
#define NAME(name, bits, rate_hz, baud) name,
#define MODEL(name, bits, rate_hz, baud) {name "\r\n", (1 << (bits)) - 1, rate_hz, baud},
// clang-format on

typedef struct {
    const char *answer;
    double top, rate_hz;
    int baud;
} model;

static const char *const names[] = {BOARDS(NAME) NULL};
static const model models[] = {BOARDS(MODEL)}, unnamed = {NULL, NAN, 250, 115200};

static const bcg_setting settings[SETTING_COUNT] = {
    INPUT_LISTS,
    INPUT_CHOICE(INPUTS_MOST),
    [BOARD] = {"board", BCG_SETTING_WORD, NAN, 0, 0, NULL, names},
};

typedef struct {
    bcg_framer framer;
    const model *answered; /* NULL until it has */
} chords;

static const model *model_of(const bcg_layout *layout)
{
    return isnan(layout->settings[BOARD]) ? &unnamed : &models[(size_t)layout->settings[BOARD]];
}

static bool describe(const bcg_request *request, bcg_layout *layout, bcg_error *error)
{
    const model *board = model_of(layout);
    bcg_layout_defaults(layout, request, board->rate_hz, board->baud, 0);
    layout->counter_modulus = COUNTS;
    layout->dialogue = (bcg_dialogue){
        .start = {{BCG_SAY("WHORU\n"), .wait_ms = ANSWER_MS, .retries = 2, .reply = "\r\n",
                   .cause = "no Chords sketch answers: upload it to the board, and check \"board\" "
                            "or \"baud\""},
                  {BCG_SAY("START\n"),
                   .cause = "the Chords sketch sends nothing: check the cable"}},
        .start_count = 2,
        .stop = {BCG_SAY("STOP\n")}};
    if (!bcg_inputs_add(request, layout, "ch", INPUTS_MOST, board->top, error))
        return false;
    for (size_t i = 0; i < layout->signal_count; i++)
        layout->signals[i].optional = i && !request->lists[INPUT_CHANNELS].count;
    return bcg_inputs_apply(request, layout, error);
}

static size_t frame_bytes(size_t inputs)
{
    return HEAD_BYTES + 2 * inputs + 1;
}

static unsigned value_of(const uint8_t *frame, size_t input)
{
    return (unsigned)frame[HEAD_BYTES + 2 * input] << 8 | frame[HEAD_BYTES + 2 * input + 1];
}

/* A frame ends where the last one did, or else before the next mark. */
static bcg_frame measure(const uint8_t *bytes, size_t count, size_t usual_size)
{
    if (bytes[0] != MARK || (count > 1 && bytes[1] != SECOND_MARK))
        return (bcg_frame){0};
    if (usual_size && (count < usual_size || bytes[usual_size - 1] == END))
        return (bcg_frame){.size = usual_size};
    for (size_t size = frame_bytes(1); size <= frame_bytes(INPUTS_MOST); size += 2) {
        if (count < size + 2)
            return (bcg_frame){.size = size + 2};
        if (bytes[size - 1] == END && bytes[size] == MARK && bytes[size + 1] == SECOND_MARK)
            return (bcg_frame){.size = size};
    }
    return (bcg_frame){0};
}

static size_t inputs_in(bcg_frame frame)
{
    return (frame.size - frame_bytes(0)) / 2;
}

static bcg_frame parse(const bcg_framer *framer, const uint8_t *bytes, size_t count)
{
    const model *board = ((const chords *)framer)->answered;
    bcg_frame frame = measure(bytes, count, framer->last.size);
    if (!frame.size || frame.size > count)
        return frame;
    for (size_t i = 0; board && i < inputs_in(frame); i++)
        if (value_of(bytes, i) > board->top)
            return (bcg_frame){0};
    return (bcg_frame){frame.size, .bits = 24, .counter = bytes[2], .format = (unsigned)frame.size};
}

static const char *find_mismatch(const chords *state, size_t inputs)
{
    const bcg_layout *layout = state->framer.layout;
    const model *board = model_of(layout), *answered = state->answered;
    for (size_t i = 0; i < layout->signal_count; i++)
        if (!layout->signals[i].optional && layout->signals[i].input >= inputs)
            return "the board has fewer inputs than \"channels\" lists";
    if (answered && board != &unnamed && board->top != answered->top)
        return "it is another \"board\" than the station file says: bcg ports --probe names it";
    return NULL;
}

static void report(bcg_framer *framer, const uint8_t *frame, uint32_t missed)
{
    double inputs[INPUTS_MOST];
    size_t count = inputs_in(framer->last);
    for (size_t i = 0; i < count; i++)
        inputs[i] = value_of(frame, i);
    framer->mismatch = find_mismatch((chords *)framer, count);
    bcg_framer_inputs(framer, missed, inputs, count);
}

static bool reply(bcg_framer *framer)
{
    static const char *const others[] = {"RUNNING\r\n", "STOPPED\r\n", "UNKNOWN COMMAND\r\n",
                                         "START\r\n", "STOP\r\n"};
    if (!bcg_framer_heard(framer, "\r\n"))
        return false;
    for (size_t i = 0; i < BCG_COUNT(models); i++) {
        if (!bcg_framer_heard(framer, models[i].answer))
            continue;
        ((chords *)framer)->answered = &models[i];
        framer->top = models[i].top;
        bcg_framer_restart(framer, "the sketch was started anew");
        return true;
    }
    for (size_t i = 0; i < BCG_COUNT(others); i++)
        if (bcg_framer_heard(framer, others[i]))
            return true;
    return false;
}

static const bcg_framing framing = {.protocol = &bcg_protocol_chords,
                                    .modulus = COUNTS,
                                    .lacks_checksum = true,
                                    .parse = parse,
                                    .report = report,
                                    .reply = reply};

static int sight(const bcg_glimpse *glimpse)
{
    return glimpse->bytes[1] == MARK && glimpse->bytes[2] == SECOND_MARK;
}

static bcg_certainty recognise(const bcg_hearing *heard, cJSON *device, const char **caveat)
{
    *caveat = "its first input is taken for an ECG: set \"channels\" and \"kinds\"";
    for (size_t i = 0; i < BCG_COUNT(models); i++) {
        if (bcg_hearing_has(heard, models[i].answer)) {
            cJSON_AddStringToObject(device, "board", names[i]);
            return BCG_SURE;
        }
    }
    return bcg_hearing_rate(heard, "\x01\xC7\x7C", unnamed.rate_hz, device);
}

const bcg_protocol bcg_protocol_chords = {
    .name = "chords",
    .signature = {BCG_FRAMES_OF("chords"), .sightings = 4, .gap_bytes = 128, .sight = sight,
                  .size = 3, .mask = 0xFF, .mark = END},
    .discovery = {.device = "chords",
                  .bauds = {230400},
                  .question = {BCG_SAY("WHORU\n"), .wait_ms = ANSWER_MS, .retries = 1},
                  .recognise = recognise},
    .settings = settings,
    .setting_count = SETTING_COUNT,
    .state_size = sizeof(chords),
    .describe = describe,
    .framing = &framing,
};
