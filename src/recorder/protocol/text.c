/* Lines of numbers from any sketch. They have no checksum, so a line that brings news (labels not
 * seen before, a jump of the counter) is held until the next line bears it out. */
#include "text.h"

#include <stdio.h>
#include <string.h>

#include "boards.h"
#include "text_line.h"

enum {
    LINE_BYTES_MAX = 1024,
    QUOTE_SIZE = 64,
    MISMATCH_BYTES = 4096,
    MISMATCH_LINES = 20,
    WRAP_MISSED_MOST = 32,
    RESTARTED = -1
};

typedef struct {
    bcg_text_line line;
    uint64_t offset;
    char quote[QUOTE_SIZE];
} sample;

typedef struct {
    char text[LINE_BYTES_MAX + 1];
    size_t length; /* counts on past the end of `text` */
    bool began;    /* the first line has passed */
    bool started, holding, mismatch;
    sample held;
    uint32_t foreign, garbled; /* of the last frame, and since it */
    int64_t counter, modulus;  /* the modulus is 0 until a wrap shows it */
    uint64_t unused_bytes;
} reader;

static int64_t counter_of(const bcg_layout *layout, const sample *own)
{
    return (int64_t)own->line.raw[layout->signal_count];
}

static int64_t power_above(int64_t number)
{
    int64_t power = 2;
    while (power <= number)
        power *= 2;
    return power;
}

/* The ticks missed between two values of the counter, or RESTARTED. */
static int64_t missed_between(const reader *state, int64_t from, int64_t to)
{
    if (to > from)
        return to - from <= INT32_MAX ? to - from - 1 : RESTARTED;
    int64_t top = state->modulus > from ? state->modulus : power_above(from);
    int64_t missed = top - 1 - from + (to < 0 ? to + top : to);
    bool usual = top == state->modulus || top == 1 << 8 || top >= 1 << 15;
    int64_t most = top == state->modulus ? top / 2 : WRAP_MISSED_MOST;
    bool wrapped = !missed || (usual && missed > 0 && missed <= most && missed <= INT16_MAX);
    return wrapped && from != to ? missed : RESTARTED;
}

static void skip(reader *state, const bcg_sink *sink, const sample *own, bcg_line_verdict verdict)
{
    char detail[2 * QUOTE_SIZE];
    snprintf(detail, sizeof detail, "%s: %s", verdict == TEXT_BANNER ? "banner" : "malformed",
             own->quote);
    sink->event(sink->context, own->offset, BCG_SKIPPED_LINE, detail);
    state->garbled += verdict == TEXT_GARBLED;
}

static void accept(reader *state, const bcg_layout *layout, const bcg_sink *sink, const sample *own)
{
    bool counted = layout->counter[0];
    int64_t missed = state->started ? state->garbled : 0;
    if (counted) {
        int64_t counter = counter_of(layout, own);
        missed = state->started ? missed_between(state, state->counter, counter) : 0;
        if (state->started && counter < state->counter && missed != RESTARTED &&
            state->modulus <= state->counter)
            state->modulus = power_above(state->counter);
        state->counter = counter;
    }
    if (missed == RESTARTED)
        sink->pause(sink->context);
    else if (missed)
        sink->missed(sink->context, (uint32_t)missed, counted);
    sink->frame(sink->context, own->offset, (uint32_t)((UINT64_C(1) << layout->signal_count) - 1),
                own->line.raw);
    if (missed == RESTARTED)
        sink->event(sink->context, own->offset, BCG_RESTART, "its counter began anew");
    if (state->mismatch)
        sink->condition(sink->context, own->offset, BCG_MISMATCH, NULL);
    state->started = true;
    state->mismatch = false;
    state->foreign = own->line.foreign;
    state->garbled = 0;
    state->unused_bytes = 0;
}

static bool has_new_labels(const reader *state, const sample *own)
{
    return own->line.foreign && own->line.foreign != state->foreign;
}

static bool is_borne_out(const reader *state, const bcg_layout *layout, const sample *next)
{
    if (has_new_labels(state, &state->held))
        return next && next->line.foreign == state->held.line.foreign;
    if (!next)
        return missed_between(state, state->counter, counter_of(layout, &state->held)) <
               WRAP_MISSED_MOST;
    int64_t without = missed_between(state, state->counter, counter_of(layout, next));
    int64_t with =
        missed_between(state, counter_of(layout, &state->held), counter_of(layout, next));
    return without == RESTARTED || (with != RESTARTED && with < without);
}

/* `next` is NULL if no data line follows. */
static void release(reader *state, const bcg_layout *layout, const bcg_sink *sink,
                    const sample *next)
{
    if (!state->holding)
        return;
    state->holding = false;
    if (is_borne_out(state, layout, next))
        accept(state, layout, sink, &state->held);
    else
        skip(state, sink, &state->held,
             has_new_labels(state, &state->held) && !state->foreign ? TEXT_BANNER : TEXT_GARBLED);
}

static void take_line(reader *state, const bcg_layout *layout, const bcg_sink *sink, uint64_t end)
{
    bool too_long = state->length > LINE_BYTES_MAX;
    state->text[too_long ? LINE_BYTES_MAX : state->length] = '\0';
    if (!too_long && !state->text[strspn(state->text, " \t")])
        return;
    sample own = {.offset = end - state->length};
    memcpy(own.quote, state->text, sizeof own.quote - 1);
    bcg_line_verdict verdict =
        too_long ? TEXT_BANNER : bcg_line_read(layout, state->text, &own.line);
    release(state, layout, sink, verdict == TEXT_DATA ? &own : NULL);
    if (too_long)
        own = (sample){.offset = end, .quote = "a line that is too long"};
    if (verdict != TEXT_DATA) {
        skip(state, sink, &own, verdict);
    } else if (has_new_labels(state, &own) ||
               (layout->counter[0] && state->started &&
                missed_between(state, state->counter, counter_of(layout, &own)))) {
        state->held = own;
        state->holding = true;
    } else {
        accept(state, layout, sink, &own);
    }
}

/* Runs only where no line that began earlier can still be reported. */
static void watch_fit(reader *state, const bcg_layout *layout, const bcg_sink *sink,
                      uint64_t offset)
{
    if (state->mismatch ||
        (state->unused_bytes < MISMATCH_BYTES && state->garbled < MISMATCH_LINES))
        return;
    release(state, layout, sink, NULL);
    state->mismatch = true;
    sink->condition(sink->context, offset, BCG_MISMATCH,
                    "no line has one number for each of \"signals\": check that list, the baud "
                    "rate and the cables");
}

static void feed(void *opaque, const bcg_layout *layout, const bcg_sink *sink, uint64_t offset,
                 const uint8_t *bytes, size_t size)
{
    reader *state = opaque;
    for (size_t i = 0; i < size; i++) {
        uint8_t byte = bytes[i];
        state->unused_bytes++;
        if (byte == '\r' || byte == '\n') {
            if (state->began)
                take_line(state, layout, sink, offset + i);
            state->began = true;
            state->length = 0;
        } else if (state->length++ < LINE_BYTES_MAX) {
            state->text[state->length - 1] =
                (char)(byte == '\t' || (byte >= ' ' && byte <= '~') ? byte : '?');
        }
        if ((!state->length && !state->holding) || state->length > LINE_BYTES_MAX)
            watch_fit(state, layout, sink, offset + i);
    }
}

/* A line without its end may be cut, so it waits. */
static void drain(void *state, const bcg_layout *layout, const bcg_sink *sink)
{
    const reader *own = state;
    if (own->holding && !has_new_labels(own, &own->held))
        release(state, layout, sink, NULL);
}

const bcg_protocol bcg_protocol_text = {
    .name = "text",
    .settings = bcg_text_settings,
    .setting_count = TEXT_SETTINGS,
    .state_size = sizeof(reader),
    .describe = bcg_text_describe,
    .feed = feed,
    .drain = drain,
};
