/* Contec's oximeters, protocol V7.0. A packet is a type byte with bit 7 clear, a carry byte, and up
 * to seven data bytes. All but the type have bit 7 set, and the carry holds their true bits 7. */
#include "bcg/base/memory.h"
#include "framer.h"
#include "inputs.h"

enum {
    PLETH,
    SPO2,
    PULSE,
    PERFUSION,
    SIGNALS
};

enum {
    RATE_HZ = 60,
    BAUD = 115200,
    HIGH = 0x80,
    DATA_BYTES = 7,
    PACKET_BYTES = 2 + DATA_BYTES,

    TYPE_LIVE = 0x01,
    TYPE_IDLE = 0x0C,
    TYPE_LEAVING = 0x0D,
    POWER_OFF = 1, /* why it leaves */

    SEARCHED_TOO_LONG = 1 << 4,
    FINGER_OUT = 1 << 7,
    SEARCHING = 1 << 7,
    PERFUSION_INVALID = 1 << 4
};

/* Its conditions. */
enum {
    NO_FINGER,
    WEAK_PULSE,
    SWITCHED_OFF
};

/* The one command that must never be sent is AE, which erases the stored recordings. */
#define COMMAND(code) BCG_SAY("\x7D\x81" code "\x80\x80\x80\x80\x80\x80")
#define START COMMAND("\xA1")
#define STOP COMMAND("\xA2")
#define KEEP_ALIVE COMMAND("\xAF")

static const bcg_setting settings[] = {INPUT_LISTS};

/* Of what it may send unasked or in answer to those commands, by type. */
static const uint8_t packet_bytes[] = {
    [TYPE_LIVE] = PACKET_BYTES, [0x0B] = 4, [TYPE_IDLE] = 2, [TYPE_LEAVING] = 3, [0x11] = 9};

typedef struct {
    bcg_framer framer;
    unsigned last[SIGNALS], age[SIGNALS]; /* of each number; in packets */
} contec;

static bool describe(const bcg_request *request, bcg_layout *layout, bcg_error *error)
{
    bcg_layout_defaults(layout, request, RATE_HZ, BAUD, 0);
    layout->dialogue = (bcg_dialogue){
        .start = {{STOP, .wait_ms = 100},
                  {START, .cause = "the oximeter does not answer: switch it on with a finger in "
                                   "it, and use its own cable, which holds the USB adapter"}},
        .start_count = 2,
        .keep_alive = {KEEP_ALIVE, .wait_ms = 4000},
        .stop = {STOP}};
    bcg_layout_add_paced(layout, "pleth", "pleth", "count");
    bcg_layout_add_side(layout, "spo2", "spo2", "%");
    bcg_layout_add_side(layout, "pulse", "pulse", "bpm");
    bcg_signal *perfusion = bcg_layout_add_side(layout, "perfusion", "other", "%");
    perfusion->scale = 0.01;
    perfusion->optional = true;
    return bcg_inputs_apply(request, layout, error);
}

static bcg_frame parse(const bcg_framer *framer, const uint8_t *bytes, size_t count)
{
    (void)framer;
    size_t size = bytes[0] < sizeof packet_bytes ? packet_bytes[bytes[0]] : 0;
    for (size_t i = 1; i < size && i < count; i++)
        if (!(bytes[i] & HIGH))
            return (bcg_frame){0};
    return (bcg_frame){size, .bits = (unsigned)size + 7};
}

static unsigned data_of(const uint8_t *packet, unsigned place)
{
    return (packet[2 + place] & ~HIGH) | (packet[1] >> place & 1) << 7;
}

/* Every packet repeats the numbers. One is stored when it changes, and otherwise once a second. */
static void report_number(contec *state, size_t signal, unsigned value, unsigned most)
{
    const bcg_sink *sink = state->framer.sink;
    if (value == state->last[signal] && ++state->age[signal] < RATE_HZ)
        return;
    state->last[signal] = value;
    state->age[signal] = 0;
    if (value > 0 && value <= most)
        sink->value(sink->context, state->framer.offset, signal, value);
}

static void report_live(contec *state, const uint8_t *packet)
{
    bcg_framer *framer = &state->framer;
    unsigned status = data_of(packet, 0);
    bool finger = !(status & FINGER_OUT);
    bool searching = status & SEARCHED_TOO_LONG || data_of(packet, 1) & SEARCHING;
    double pleth = data_of(packet, 1) & ~HIGH;
    bcg_framer_tick(framer, framer->offset, 0, 1, &pleth);
    bcg_framer_condition(framer, SWITCHED_OFF, false, BCG_SWITCHED_OFF, NULL);
    bcg_framer_condition(framer, NO_FINGER, !finger, BCG_NO_FINGER, "");
    bcg_framer_condition(framer, WEAK_PULSE, finger && searching, BCG_WEAK_PULSE, "");
    if (!finger)
        return;
    report_number(state, PULSE, data_of(packet, 3), 254);
    report_number(state, SPO2, data_of(packet, 4), 100);
    if (!(data_of(packet, 2) & PERFUSION_INVALID))
        report_number(state, PERFUSION, data_of(packet, 6) << 8 | data_of(packet, 5), 2200);
}

static void report(bcg_framer *framer, const uint8_t *packet, uint32_t missed)
{
    (void)missed;
    if (packet[0] == TYPE_LIVE) {
        report_live((contec *)framer, packet);
    } else if (packet[0] == TYPE_IDLE) {
        bcg_framer_restart(framer, "the oximeter was stopped");
    } else if (packet[0] == TYPE_LEAVING) {
        bcg_framer_restart(framer, NULL);
        bcg_framer_condition(framer, SWITCHED_OFF, true, BCG_SWITCHED_OFF,
                             data_of(packet, 0) == POWER_OFF
                                 ? "switch it on again; it goes off by itself without a finger"
                                 : "it has ended the connection; leave its menu");
    }
}

static const bcg_framing framing = {
    .protocol = &bcg_protocol_contec, .lacks_checksum = true, .parse = parse, .report = report};

static int sight(const bcg_glimpse *glimpse)
{
    return parse(NULL, glimpse->bytes, PACKET_BYTES).size &&
           glimpse->bytes[PACKET_BYTES] == TYPE_LIVE;
}

const bcg_protocol bcg_protocol_contec = {
    .name = "contec",
    .signature = {BCG_FRAMES_OF("contec"), .sightings = 8, .gap_bytes = PACKET_BYTES,
                  .sight = sight, .size = PACKET_BYTES + 1, .mask = 0xFF, .mark = TYPE_LIVE},
    .discovery = {.device = "oximeter", .question = {START, .wait_ms = 1000}},
    .settings = settings,
    .setting_count = BCG_COUNT(settings),
    .state_size = sizeof(contec),
    .describe = describe,
    .framing = &framing,
};
