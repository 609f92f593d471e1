/* The chair board sends one byte a sample, and never 255.
 *
 * A 255 is either a damaged sample or the chest board's marker, and then the byte after it is no
 * sample either. So what follows a 255 is held until the place of the chest's next marker. */
#include "boards.h"
#include "nano.h"
#include "sniffer.h"

#define STRAY_MARKERS_MOST 0.002 /* of its bytes; a tenth of the chest's share */
#define ZEROS_MOST 0.5

typedef struct {
    bcg_sniffer sniffer;
    uint8_t held[NANO_PERIOD_BYTES];
    size_t count;
    uint64_t offset; /* of held[0] */
    bool holding;
    bool after_marker; /* the 255 before held[0] came in step with the one before it */
} chair;

static bool describe(const bcg_request *request, bcg_layout *layout, bcg_error *error)
{
    return bcg_nano_describe(request, layout, 0, error);
}

static void report(const chair *state, const bcg_sink *sink, uint64_t offset, uint8_t byte)
{
    double raw = byte;
    if (!bcg_sniffer_sees_words(&state->sniffer))
        sink->frame(sink->context, offset, 1, &raw);
}

static void release(chair *state, const bcg_sink *sink, bool starts_with_breath)
{
    if (!starts_with_breath && !state->after_marker)
        bcg_sniffer_oddity(&state->sniffer, sink, state->offset - 1,
                           "a byte of 255, which the chair never sends");
    for (size_t i = starts_with_breath || state->after_marker; i < state->count; i++)
        report(state, sink, state->offset + i, state->held[i]);
    state->count = 0;
    state->holding = false;
}

static void take(void *opaque, const bcg_layout *layout, const bcg_sink *sink, uint64_t offset,
                 uint8_t byte)
{
    (void)layout;
    chair *state = opaque;
    bcg_sniffer_feed(&state->sniffer, byte);
    bool due = state->count == NANO_PERIOD_BYTES - 1;
    bool in_step = due && byte == NANO_MARKER;
    if (state->holding && (due || byte == NANO_MARKER))
        release(state, sink, in_step);
    if (state->holding) {
        state->held[state->count++] = byte;
        return;
    }
    bcg_sniffer_report(&state->sniffer, sink, offset,
                       bcg_sniffer_look(&state->sniffer, &bcg_protocol_chair));
    if (byte == NANO_MARKER) {
        state->holding = true;
        state->after_marker = in_step;
        state->offset = offset + 1;
    } else {
        report(state, sink, offset, byte);
    }
}

static void drain(void *opaque, const bcg_layout *layout, const bcg_sink *sink)
{
    (void)layout;
    chair *state = opaque;
    if (state->count)
        release(state, sink, false);
}

/* It has no signature: it is a stream of its pace without markers, and without the run of zeros
 * that a slower board makes when read too fast. */
static bcg_certainty recognise(const bcg_hearing *heard, struct cJSON *device, const char **caveat)
{
    (void)device;
    double markers = 0, zeros = 0, size = (double)heard->size;
    for (size_t i = 0; i < heard->size; i++) {
        markers += heard->bytes[i] == NANO_MARKER;
        zeros += !heard->bytes[i];
    }
    *caveat = "a guess from its pace, since the chair's bytes have no signature";
    bool fits = bcg_pace_is_near(heard->bytes_per_s, NANO_RATE_HZ) &&
                markers < STRAY_MARKERS_MOST * size && zeros < ZEROS_MOST * size;
    return fits ? BCG_GUESSED : BCG_UNKNOWN;
}

const bcg_protocol bcg_protocol_chair = {
    .name = "bcg-chair",
    .signature =
        {.looks_like =
             "no breathing marker comes, which looks like the chair (bcg-chair)" BCG_SWAP_CURE},
    .discovery = {.device = "chair", .bauds = {NANO_NOMINAL_BAUD}, .recognise = recognise},
    .settings = bcg_nano_settings,
    .setting_count = NANO_SETTING_COUNT,
    .state_size = sizeof(chair),
    .describe = describe,
    .take = take,
    .drain = drain,
};
