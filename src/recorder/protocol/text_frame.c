/* A pass of the loop is one line, or a line for each label. It ends when it is complete, when a
 * column comes again, or at the line that begins a pass (text_order.c). A column that is slow, or
 * has come less than half as often as another, joins the pass that is open and gives it no time.
 *
 * Lines have no checksum, so a jump of the counter or of the board's time is held until the next
 * frame bears it out. */
#include "text_frame.h"

#include <math.h>
#include <stdio.h>

enum {
    WRAP_MISSED_MOST = 32,
    TIME_JUMP_STEPS = 8, /* a changed or added digit moves a time further than this, or little */
    ORDER_ROUNDS = 5,    /* the first is cut, and one may meet a late host */
    RESTARTED = -1
};

static bool has(const bcg_text_sample *own, size_t column)
{
    return own->line.columns & TEXT_BIT(column);
}

static int64_t counter_of(const bcg_text_sample *own)
{
    return (int64_t)own->line.raw[TEXT_COUNTER_COLUMN];
}

static double time_of(const bcg_text_sample *own)
{
    return own->line.raw[TEXT_TIME_COLUMN];
}

static int64_t power_above(int64_t number)
{
    int64_t power = 2;
    while (power <= number)
        power *= 2;
    return power;
}

/* The ticks missed between two values of the counter, or RESTARTED. */
static int64_t missed_between(const bcg_text_framer *state, int64_t from, int64_t to)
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

uint64_t bcg_text_framer_offset(const bcg_text_framer *state, uint64_t offset)
{
    return state->held.line.columns   ? state->held.offset
           : state->pass.line.columns ? state->pass.offset
           : state->early_count       ? state->early[0].offset
                                      : offset;
}

static void skip(bcg_text_framer *state, const bcg_sink *sink, const bcg_text_sample *own,
                 bcg_line_verdict verdict, uint64_t offset)
{
    char detail[2 * TEXT_QUOTE_SIZE];
    snprintf(detail, sizeof detail, "%s: %s", verdict == TEXT_BANNER ? "banner" : "malformed",
             own->quote);
    sink->event(sink->context, offset, BCG_SKIPPED_LINE, detail);
    state->garbled += verdict == TEXT_GARBLED && !state->in_pieces;
}

static int64_t count_missed(bcg_text_framer *state, const bcg_text_sample *own)
{
    if (!has(own, TEXT_COUNTER_COLUMN))
        return state->started ? state->garbled : 0;
    int64_t counter = counter_of(own);
    int64_t missed = state->started ? missed_between(state, state->counter, counter) : 0;
    if (state->started && counter < state->counter && missed != RESTARTED &&
        state->modulus <= state->counter)
        state->modulus = power_above(state->counter);
    state->counter = counter;
    return missed;
}

static void report_values(const bcg_layout *layout, const bcg_sink *sink,
                          const bcg_text_sample *own, bool as_frame)
{
    uint32_t paced = 0, slow = 0;
    for (size_t i = 0; i < layout->signal_count; i++)
        if (has(own, i) && !isnan(own->line.raw[i]))
            *(layout->signals[i].paced ? &paced : &slow) |= 1U << i;
    if (as_frame)
        sink->frame(sink->context, own->offset, paced, own->line.raw);
    for (; slow; slow &= slow - 1)
        sink->value(sink->context, own->offset, (size_t)__builtin_ctz(slow),
                    own->line.raw[__builtin_ctz(slow)]);
}

static void accept(bcg_text_framer *state, const bcg_layout *layout, const bcg_sink *sink,
                   const bcg_text_sample *own)
{
    int64_t missed = count_missed(state, own);
    if (missed == RESTARTED)
        sink->pause(sink->context);
    else if (missed)
        sink->missed(sink->context, (uint32_t)missed, has(own, TEXT_COUNTER_COLUMN));
    if (has(own, TEXT_TIME_COLUMN) && sink->board_time)
        sink->board_time(sink->context, time_of(own));
    report_values(layout, sink, own, true);
    if (missed == RESTARTED)
        sink->event(sink->context, own->offset, BCG_RESTART, "its counter began anew");
    if (state->lead_off)
        sink->condition(sink->context, own->offset, BCG_LEAD_OFF, NULL);
    state->time_step = state->started ? fmax(0, time_of(own) - state->time) : 0;
    state->time = time_of(own);
    state->started = true;
    state->lead_off = false;
    state->garbled = 0;
}

static bool time_jumps(const bcg_text_framer *state, const bcg_text_sample *own)
{
    double step = time_of(own) - state->time;
    return step < 0 || step > TIME_JUMP_STEPS * state->time_step;
}

static bool counter_jumps(const bcg_text_framer *state, const bcg_text_sample *own)
{
    return has(own, TEXT_COUNTER_COLUMN) && missed_between(state, state->counter, counter_of(own));
}

/* A true jump puts the next frame after the held one. A garbled one is not between its neighbours.
 */
static bool is_borne_out(const bcg_text_framer *state, const bcg_text_sample *next)
{
    const bcg_text_sample *held = &state->held;
    if (next && time_jumps(state, held) && time_of(next) >= state->time &&
        (time_of(held) < state->time || time_of(held) > time_of(next)))
        return false;
    if (!counter_jumps(state, held))
        return true;
    if (!next)
        return missed_between(state, state->counter, counter_of(held)) < WRAP_MISSED_MOST;
    int64_t without = missed_between(state, state->counter, counter_of(next));
    int64_t with = missed_between(state, counter_of(held), counter_of(next));
    return without == RESTARTED || (with != RESTARTED && with < without);
}

/* `next` is NULL if no frame follows. */
static void release(bcg_text_framer *state, const bcg_layout *layout, const bcg_sink *sink,
                    const bcg_text_sample *next)
{
    if (!state->held.line.columns)
        return;
    if (is_borne_out(state, next))
        accept(state, layout, sink, &state->held);
    else
        skip(state, sink, &state->held, TEXT_GARBLED, state->held.offset);
    state->held.line.columns = 0;
}

/* A pass that lacks its counter or its time cannot be placed. */
static void end_pass(bcg_text_framer *state, const bcg_layout *layout, const bcg_sink *sink)
{
    bcg_text_sample *pass = &state->pass;
    if (!pass->line.columns)
        return;
    state->in_pieces = state->pass_lines > 1;
    if (!state->pass_lines) {
        pass->offset = bcg_text_framer_offset(state, pass->offset);
        report_values(layout, sink, pass, false);
    } else if ((layout->counter[0] && !has(pass, TEXT_COUNTER_COLUMN)) ||
               (layout->time[0] && !has(pass, TEXT_TIME_COLUMN))) {
        skip(state, sink, pass, TEXT_GARBLED, bcg_text_framer_offset(state, pass->offset));
    } else {
        release(state, layout, sink, pass);
        if (state->started && (counter_jumps(state, pass) || time_jumps(state, pass)))
            state->held = *pass;
        else
            accept(state, layout, sink, pass);
    }
    pass->line = (bcg_text_line){0};
    state->pass_lines = 0;
}

/* The columns that come in every pass. */
static uint64_t count_columns(bcg_text_framer *state, const bcg_layout *layout,
                              const bcg_text_sample *own)
{
    uint64_t regular = 0;
    bool full = state->most_seen >= UINT16_MAX;
    state->most_seen = 0;
    for (size_t i = 0; i < TEXT_COLUMNS; i++) {
        state->seen[i] = ((state->seen[i] + full) >> full) + has(own, i);
        if (state->seen[i] > state->most_seen && i < BCG_SIGNALS_MAX && layout->signals[i].paced)
            state->most_seen = state->seen[i];
    }
    for (size_t i = 0; i < TEXT_COLUMNS; i++)
        if (i >= BCG_SIGNALS_MAX ? state->seen[i]
                                 : i < layout->signal_count && layout->signals[i].paced &&
                                       2 * (state->seen[i] + 1) >= state->most_seen)
            regular |= TEXT_BIT(i);
    return regular;
}

/* The columns that a whole pass has. */
static uint64_t awaited_columns(const bcg_layout *layout)
{
    uint64_t awaited = (layout->counter[0] ? TEXT_BIT(TEXT_COUNTER_COLUMN) : 0) |
                       (layout->time[0] ? TEXT_BIT(TEXT_TIME_COLUMN) : 0);
    for (size_t i = 0; i < layout->signal_count; i++)
        awaited |= (uint64_t)layout->signals[i].paced << i;
    return awaited;
}

/* Teleplot gives a time on every line. The pass has that of its first. */
static uint64_t news_of(const bcg_text_sample *own)
{
    uint64_t untimed = own->line.columns & ~TEXT_BIT(TEXT_TIME_COLUMN);
    return untimed ? untimed : own->line.columns;
}

static void take_data(bcg_text_framer *state, const bcg_layout *layout, const bcg_sink *sink,
                      const bcg_text_sample *own)
{
    bcg_text_sample *pass = &state->pass;
    uint64_t regular = count_columns(state, layout, own), given = own->line.columns;
    uint64_t news = news_of(own), telling = regular & state->order.columns;
    if (news & pass->line.columns ||
        (news & telling && state->pass_lines &&
         news & TEXT_BIT(bcg_text_order_first(&state->order, layout, telling))))
        end_pass(state, layout, sink);
    bcg_text_line earlier = pass->line;
    if (!state->pass_lines && (given & regular || !earlier.columns))
        *pass = *own;
    for (size_t i = 0; i < TEXT_COLUMNS; i++)
        pass->line.raw[i] = earlier.columns & TEXT_BIT(i) ? earlier.raw[i] : own->line.raw[i];
    pass->line.columns = earlier.columns | given;
    state->pass_lines += !!(given & regular);

    uint64_t awaited = awaited_columns(layout);
    if (!(awaited & ~pass->line.columns) || !(awaited & pass->line.columns))
        end_pass(state, layout, sink);
}

static void end_frames(bcg_text_framer *state, const bcg_layout *layout, const bcg_sink *sink)
{
    end_pass(state, layout, sink);
    release(state, layout, sink, NULL);
}

/* The line stands for a sample, unless a counter or the board's time would have to say so. */
static void take_lead_off(bcg_text_framer *state, const bcg_layout *layout, const bcg_sink *sink,
                          const bcg_text_sample *own)
{
    end_frames(state, layout, sink);
    if (!layout->counter[0] && !layout->time[0])
        report_values(layout, sink, own, true);
    if (!state->lead_off)
        sink->condition(sink->context, own->offset, BCG_LEAD_OFF, "");
    state->lead_off = true;
}

static void take(bcg_text_framer *state, const bcg_layout *layout, const bcg_sink *sink,
                 const bcg_text_sample *own)
{
    if (own->line.verdict == TEXT_DATA)
        take_data(state, layout, sink, own);
    else if (own->line.verdict == TEXT_LEAD_OFF)
        take_lead_off(state, layout, sink, own);
    else
        skip(state, sink, own, own->line.verdict, bcg_text_framer_offset(state, own->offset));
}

static void take_early(bcg_text_framer *state, const bcg_layout *layout, const bcg_sink *sink)
{
    size_t count = state->early_count;
    state->early_count = 0;
    state->ordered |= count > 0;
    for (size_t i = 0; i < count; i++)
        take(state, layout, sink, &state->early[i]);
}

void bcg_text_framer_take(bcg_text_framer *state, const bcg_layout *layout, const bcg_sink *sink,
                          const bcg_text_sample *own)
{
    uint64_t awaited = own->line.verdict == TEXT_DATA ? awaited_columns(layout) : 0;
    bool piece = own->line.columns & awaited && awaited & ~own->line.columns;
    if (piece && news_of(own) & awaited)
        bcg_text_order_learn(&state->order, sink, news_of(own) & awaited, own->offset);
    if (state->ordered || !sink->quiet_s || !(piece || state->early_count)) {
        take(state, layout, sink, own);
        return;
    }
    state->early[state->early_count++] = *own;
    if (state->early_count == TEXT_EARLY_LINES || state->order.rounds == ORDER_ROUNDS ||
        (awaited && !(awaited & ~own->line.columns)))
        take_early(state, layout, sink);
}

void bcg_text_framer_drain(bcg_text_framer *state, const bcg_layout *layout, const bcg_sink *sink)
{
    take_early(state, layout, sink);
    end_frames(state, layout, sink);
}
