/* Each measured offset bounds the true one, more loosely the further it lies from the stamp, since
 * the two clocks drift. The time is the middle of what all the bounds leave, and the error is half
 * of that. So one slow exchange does no harm, and a cut link shows as a growing error. */
#include "sender_clock.h"

#include <math.h>

#include "bcg/base/memory.h"
#include "bcg/base/time.h"

#define DRIFT_MOST 100e-6 /* between two hosts' crystals, each within 50 ppm */
#define AHEAD_MOST_S 1.0  /* a sender may stamp what is about to be shown */
#define AGE_MOST_S 3600.0 /* far longer than liblsl buffers */
#define ARRIVAL_ERROR_S 1.0

void bcg_sender_clock_add(bcg_sender_clock *clock, bcg_sender_offset offset)
{
    if (!isfinite(offset.remote_s + offset.offset_s + offset.round_trip_s) ||
        (clock->count && clock->offsets[clock->count - 1].remote_s == offset.remote_s))
        return;
    if (clock->count == BCG_SENDER_OFFSETS)
        bcg_drop(clock->offsets, &clock->count, 1, sizeof *clock->offsets);
    clock->offsets[clock->count++] = offset;
}

/* The nearest go first. Bounds that contradict them come from a clock that drifts faster, or has
 * jumped; they are left out, and widen the error instead. */
static double find_offset(const bcg_sender_clock *clock, double stamp_s, double *error_s)
{
    size_t nearest = 0;
    for (size_t i = 1; i < clock->count; i++)
        if (fabs(clock->offsets[i].remote_s - stamp_s) <
            fabs(clock->offsets[nearest].remote_s - stamp_s))
            nearest = i;
    double low_s = -INFINITY, high_s = INFINITY, clash_s = 0;
    for (size_t step = 0; step < 2 * clock->count; step++) {
        size_t i = step % 2 ? nearest + step / 2 + 1 : nearest - step / 2;
        if (i >= clock->count)
            continue;
        const bcg_sender_offset *own = &clock->offsets[i];
        double reach_s = fabs(own->round_trip_s) / 2 + DRIFT_MOST * fabs(own->remote_s - stamp_s);
        double apart_s = fmax(own->offset_s - reach_s - high_s, low_s - own->offset_s - reach_s);
        if (apart_s > 0) {
            clash_s = step <= 2 ? fmax(clash_s, apart_s + 2 * reach_s) : clash_s;
            continue;
        }
        low_s = fmax(low_s, own->offset_s - reach_s);
        high_s = fmin(high_s, own->offset_s + reach_s);
    }
    *error_s = (high_s - low_s) / 2 + clash_s;
    return (low_s + high_s) / 2;
}

bcg_sender_time bcg_sender_clock_time(const bcg_sender_clock *clock, double stamp_s,
                                      int64_t boot_offset_ns, int64_t now_ns)
{
    double error_s, local_s = stamp_s + find_offset(clock, stamp_s, &error_s);
    double age_s = (double)(now_ns - boot_offset_ns) / BCG_SECOND_NS - local_s;
    if (!(age_s >= -AHEAD_MOST_S && age_s <= AGE_MOST_S && error_s <= AGE_MOST_S))
        return (bcg_sender_time){now_ns, llround(ARRIVAL_ERROR_S * BCG_SECOND_NS), true};
    return (bcg_sender_time){llround(local_s * BCG_SECOND_NS) + boot_offset_ns,
                             llround(error_s * BCG_SECOND_NS), false};
}
