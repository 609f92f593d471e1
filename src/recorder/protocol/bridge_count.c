/* A counter that jumps ahead shows a loss. One that falls has wrapped or restarted, and the bytes
 * do not say which: a short step across the top is taken for a loss, unless it lands on 0, and any
 * other for a restart. That is the safe mistake, since the clock starts afresh after a restart.
 *
 * One damaged counter word in 256 passes its CRC-8, so a long jump is checked against the bytes
 * that follow it. */
#include "bridge_count.h"

#include "bcg/recorder/bridge.h"

enum {
    SHORT_STEP_TICKS = BCG_BRIDGE_RATE_HZ / 2
};

static uint16_t number_at(const uint8_t *word)
{
    return (uint16_t)(word[1] << 8 | word[2]);
}

static uint16_t step_to(const bcg_bridge_count *count, uint16_t number)
{
    return (uint16_t)(number - count->next);
}

static bcg_adas_verdict check_jump(const bcg_bridge_count *count, const bcg_adas_window *window,
                                   size_t frame_size, uint16_t number)
{
    size_t stride = frame_size + BCG_BRIDGE_WORD_BYTES;
    if (window->size < 2 * stride)
        return window->last ? ADAS_VALID : ADAS_NEED_MORE;
    const uint8_t *next = window->bytes + stride;
    if (bcg_bridge_is_counter(next + frame_size)) {
        uint16_t step = step_to(count, number_at(next + frame_size));
        bool carries_on = number_at(next + frame_size) == (uint16_t)(number + 1);
        return step <= SHORT_STEP_TICKS && !carries_on ? ADAS_INVALID : ADAS_VALID;
    }
    bool whole = (next[0] & BCG_ADAS_HEADER >> 24 && next[BCG_BRIDGE_WORD_BYTES] == BCG_ADAS_LA) ||
                 bcg_bridge_is_status(next);
    return whole || window->after_damage ? ADAS_VALID : ADAS_INVALID;
}

bcg_adas_verdict bcg_bridge_count_read(const bcg_bridge_count *count, const bcg_adas_window *window,
                                       size_t frame_size, uint16_t *number)
{
    if (window->size < frame_size + BCG_BRIDGE_WORD_BYTES)
        return window->last ? ADAS_INVALID : ADAS_NEED_MORE;
    if (!bcg_bridge_is_counter(window->bytes + frame_size))
        return ADAS_INVALID;
    *number = number_at(window->bytes + frame_size);
    if (!count->known || step_to(count, *number) <= SHORT_STEP_TICKS)
        return ADAS_VALID;
    return check_jump(count, window, frame_size, *number);
}

bcg_bridge_step bcg_bridge_count_take(bcg_bridge_count *count, uint16_t number)
{
    bcg_bridge_step result = {0};
    uint16_t step = step_to(count, number);
    if (count->known) {
        result.restarted = number < count->next && (number == 0 || step > SHORT_STEP_TICKS);
        if (!result.restarted && step > count->advance)
            result.missed = step - count->advance;
    }
    *count = (bcg_bridge_count){.known = true, .next = (uint16_t)(number + 1)};
    return result;
}

void bcg_bridge_count_assume(bcg_bridge_count *count, uint32_t missed)
{
    count->next++;
    count->advance += missed;
}
