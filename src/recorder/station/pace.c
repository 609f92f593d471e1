/* Bytes come late but never early, so the prompt reads are the corners of the upper hull of bytes
 * against time. A hold-up bends the hull at its ends alone, and the pace is that of its middle. */
#include "pace.h"

#include <math.h>
#include <stdbool.h>

static bool is_corner(bcg_pace_read before, bcg_pace_read own, bcg_pace_read after)
{
    return (own.bytes - before.bytes) * (after.at_ms - own.at_ms) >
           (after.bytes - own.bytes) * (own.at_ms - before.at_ms);
}

void bcg_byte_pace_add(bcg_byte_pace *pace, bcg_pace_read read)
{
    while (pace->count > 1 &&
           !is_corner(pace->items[pace->count - 2], pace->items[pace->count - 1], read))
        pace->count--;
    BCG_PUSH(*pace, read);
}

double bcg_byte_pace_measure(const bcg_byte_pace *pace, int64_t least_ms)
{
    const bcg_pace_read *from = pace->items;
    int64_t span_ms = pace->count ? from[pace->count - 1].at_ms - from->at_ms : 0;
    if (!pace->count || span_ms < least_ms)
        return NAN;
    for (int64_t middle_ms = from->at_ms + span_ms / 2; from[1].at_ms <= middle_ms;)
        from++;
    return (double)(from[1].bytes - from->bytes) * 1000 / (double)(from[1].at_ms - from->at_ms);
}
