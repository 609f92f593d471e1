/* The chest board sends a byte a BCG sample, and after every 50th the marker 255 and a breathing
 * byte. Only the marker tells the two kinds apart, so the bytes between two markers (a stretch)
 * are held until the second, and their number shows what they are:
 *
 *   51      breathing, then 50 samples; also when the port opened just after a marker
 *   102     two stretches whose marker was lost
 *   103     two stretches whose marker was garbled
 *   fewer   bytes were lost. If they began with the breathing byte, the first is a sample
 *   more    a marker was among the lost. If it was the last of them, the 51st byte from the end
 *           is breathing
 *
 * The count cannot settle those last two doubts, so the value does: breathing moves in small
 * steps. When it has not lately, values show nothing and the bytes count for what their places
 * suggest, which is right unless the loss began or ended exactly at a marker. */
#include <stdlib.h>

#include "boards.h"
#include "nano.h"
#include "sniffer.h"

enum {
    SIGNAL_BCG,
    SIGNAL_RESP
};

enum {
    STRETCH = NANO_PERIOD_BYTES - 1,
    MARKER_LOST = 2 * STRETCH,
    MARKER_GARBLED = MARKER_LOST + 1,
    HELD_MAX = 3 * NANO_PERIOD_BYTES,
    UNMARKED_BYTES = 8 * NANO_PERIOD_BYTES, /* so long without a marker is another board */
    STEPS = 10,       /* enough that a noisy sensor does not seem steady by chance */
    STEADY_STEP = 40, /* counts; a full-range breath every 2 s */
    STEP_MARGIN = 4,
    NO_VALUE = -1
};

static const double filter_ms = 4.2;
static const double breath_delay_ms = 2;

typedef enum {
    IS_SAMPLE,
    IS_BREATH,
    IS_UNKNOWN
} role;

typedef struct {
    bcg_sniffer sniffer;
    uint8_t held[HELD_MAX];
    uint64_t count;    /* bytes in this stretch; those past HELD_MAX are reported at once */
    uint64_t released; /* how many of them are reported */
    uint64_t offset;   /* of the stretch's first byte */
    bool anchored;     /* it began at a marker */
    bool ended;        /* its closing marker has come */
    unsigned residue;  /* samples reported from it, modulo 50 */

    bool has_frame, has_breath;
    uint64_t frame_offset;
    int breath;
    int steps[STEPS]; /* between the latest breathing values */
    uint64_t step_count;
} chest;

static bool describe(const bcg_request *request, bcg_layout *layout, bcg_error *error)
{
    if (!bcg_nano_describe(request, layout, filter_ms, error))
        return false;
    bcg_signal *resp = bcg_layout_add_side(layout, "resp", "resp", "count");
    resp->raw_low = 0;
    resp->raw_top = NANO_TOP;
    resp->rate_hz = layout->rate_hz / NANO_PERIOD_SAMPLES;
    resp->delay_ms = layout->delay_ms == 0 ? 0 : breath_delay_ms;
    return true;
}

/* How far breathing can move in one step; NO_VALUE when the latest values do not say. */
static int breath_reach(const chest *state)
{
    int largest = 0;
    for (size_t i = 0; i < STEPS; i++)
        if (state->steps[i] > largest)
            largest = state->steps[i];
    return state->step_count < 2 || largest > STEADY_STEP ? NO_VALUE : 2 * largest + STEP_MARGIN;
}

static bool is_near(int value, int other, int reach)
{
    return other != NO_VALUE && abs(value - other) <= reach;
}

static role first_role(const chest *state, bool whole, int next_breath)
{
    if (!state->anchored) {
        if (!whole || state->count > STRETCH)
            return IS_UNKNOWN;
        return state->count == STRETCH ? IS_BREATH : IS_SAMPLE;
    }
    int reach = breath_reach(state);
    if (!whole || state->count >= STRETCH || reach == NO_VALUE ||
        is_near(state->held[0], state->breath, reach) ||
        is_near(state->held[0], next_breath, reach))
        return IS_BREATH;
    return IS_SAMPLE;
}

static role later_role(const chest *state, uint64_t index, bool whole, int next_breath)
{
    if (!whole)
        return state->anchored && index == STRETCH ? IS_UNKNOWN : IS_SAMPLE;
    if (state->count == MARKER_GARBLED && index == STRETCH)
        return IS_UNKNOWN;
    if (index + STRETCH != state->count)
        return IS_SAMPLE;
    if (state->count == MARKER_LOST || state->count == MARKER_GARBLED)
        return IS_BREATH;
    int reach = breath_reach(state);
    int neighbour = next_breath == NO_VALUE ? state->breath : next_breath;
    return is_near(state->held[index], neighbour, reach) ? IS_UNKNOWN : IS_SAMPLE;
}

static void report(chest *state, const bcg_sink *sink, uint64_t offset, uint8_t byte, role kind)
{
    double raw = byte;
    if (bcg_sniffer_sees_words(&state->sniffer))
        state->has_frame = false;
    if (kind == IS_UNKNOWN || bcg_sniffer_sees_words(&state->sniffer))
        return;
    if (kind == IS_SAMPLE) {
        sink->frame(sink->context, offset, 1U << SIGNAL_BCG, &raw);
        state->has_frame = true;
        state->frame_offset = offset;
        state->residue = (state->residue + 1) % NANO_PERIOD_SAMPLES;
        return;
    }
    sink->value(sink->context, state->has_frame ? state->frame_offset : offset, SIGNAL_RESP, raw);
    if (state->has_breath)
        state->steps[state->step_count++ % STEPS] = abs(byte - state->breath);
    state->has_breath = true;
    state->breath = byte;
}

/* Reports the held bytes; `whole` when the stretch's length is known. */
static void release(chest *state, const bcg_sink *sink, bool whole, int next_breath)
{
    for (; state->released < state->count; state->released++) {
        uint64_t i = state->released;
        role kind =
            i ? later_role(state, i, whole, next_breath) : first_role(state, whole, next_breath);
        report(state, sink, state->offset + i, state->held[i], kind);
    }
}

static void judge(chest *state, const bcg_sink *sink, uint64_t offset)
{
    bcg_look look = bcg_sniffer_look(&state->sniffer, &bcg_protocol_chest);
    if (!look && state->count >= UNMARKED_BYTES)
        look = &bcg_protocol_chair.signature;
    bcg_sniffer_report(&state->sniffer, sink, offset, look);
}

static void close_stretch(chest *state, const bcg_sink *sink, int next_breath)
{
    release(state, sink, true, next_breath);
    /* The next breathing value goes with the last frame, and offsets must stay in order. */
    uint64_t offset = state->has_frame ? state->frame_offset : state->offset + state->count;
    if (state->anchored && state->has_frame)
        sink->check(sink->context, (NANO_PERIOD_SAMPLES - state->residue) % NANO_PERIOD_SAMPLES,
                    NANO_PERIOD_SAMPLES);
    if (state->anchored && state->count != STRETCH)
        bcg_sniffer_oddity(&state->sniffer, sink, offset, "a breathing marker out of step");
    else
        state->sniffer.oddities = 0;
    state->count = state->released = state->residue = 0;
    state->anchored = true;
    state->ended = false;
    judge(state, sink, offset);
}

static void take(void *opaque, const bcg_layout *layout, const bcg_sink *sink, uint64_t offset,
                 uint8_t byte)
{
    (void)layout;
    chest *state = opaque;
    if (state->ended)
        close_stretch(state, sink, byte == NANO_MARKER ? NO_VALUE : byte);
    bcg_sniffer_feed(&state->sniffer, byte);
    if (!state->count)
        state->offset = offset;
    if (byte == NANO_MARKER) {
        state->ended = true;
    } else if (state->count < HELD_MAX) {
        state->held[state->count++] = byte;
    } else {
        release(state, sink, false, NO_VALUE);
        state->released = ++state->count;
        report(state, sink, offset, byte, IS_SAMPLE);
        judge(state, sink, offset);
    }
}

static void drain(void *opaque, const bcg_layout *layout, const bcg_sink *sink)
{
    (void)layout;
    chest *state = opaque;
    if (state->ended)
        close_stretch(state, sink, NO_VALUE);
    else
        release(state, sink, false, NO_VALUE);
}

/* Two markers a period apart, with none between. */
static int sight(const bcg_glimpse *glimpse)
{
    uint64_t last = *glimpse->memo;
    *glimpse->memo = glimpse->position;
    return last && glimpse->position - last == NANO_PERIOD_BYTES;
}

const bcg_protocol bcg_protocol_chest = {
    .name = "bcg-chest",
    .signature = {.looks_like =
                      "a regular 255 marker looks like the chest board (bcg-chest)" BCG_SWAP_CURE,
                  .sightings = 2,
                  .gap_bytes = 256,
                  .sight = sight,
                  .size = 1,
                  .mask = 0xFF,
                  .mark = NANO_MARKER},
    .discovery = {.device = "chest", .bauds = {NANO_NOMINAL_BAUD}},
    .settings = bcg_nano_settings,
    .setting_count = NANO_SETTING_COUNT,
    .state_size = sizeof(chest),
    .describe = describe,
    .take = take,
    .drain = drain,
};
