/* NTP slews all three clocks alike, so their differences stay constant until the host sleeps,
 * which moves boot against awake, or the wall clock is set, which moves wall against boot. */
#include "host.h"

#include <stdlib.h>
#include <sys/timex.h>
#include <uv.h>

#define LEAST_CHANGE_NS BCG_MILLISECOND_NS

enum {
    READ_ATTEMPTS = 3,
    UNSYNCHRONISED_ERROR_US = 16000000 /* where the kernel starts, and stops counting */
};

bcg_host_clocks bcg_host_read(void)
{
    bcg_host_clocks clocks;
    int attempts = 0;
    do {
        clocks.boot_ns = bcg_time_now_ns();
        clocks.awake_ns = (int64_t)uv_hrtime();
        clocks.wall_ns = bcg_time_wall_ns();
        clocks.spread_ns = bcg_time_now_ns() - clocks.boot_ns;
    } while (clocks.spread_ns > LEAST_CHANGE_NS && ++attempts < READ_ATTEMPTS);
    return clocks;
}

bcg_host_change bcg_host_compare(const bcg_host_clocks *before, const bcg_host_clocks *after)
{
    int64_t passed_ns = after->boot_ns - before->boot_ns;
    int64_t suspended_ns = passed_ns - (after->awake_ns - before->awake_ns);
    int64_t step_ns = after->wall_ns - before->wall_ns - passed_ns;
    int64_t least_ns = LEAST_CHANGE_NS + before->spread_ns + after->spread_ns;
    return (bcg_host_change){.suspended_ns = suspended_ns > least_ns ? suspended_ns : 0,
                             .step_ns = llabs(step_ns) > least_ns ? step_ns : 0};
}

/* By the error bound, as timedatectl does: chrony leaves STA_UNSYNC set unless it has `rtcsync`. */
bool bcg_host_is_synchronised(void)
{
    struct timex state = {0};
    return adjtimex(&state) < 0 || state.maxerror < UNSYNCHRONISED_ERROR_US;
}

void bcg_timebase_check(bcg_timebase *time)
{
    bcg_host_clocks clocks = bcg_host_read();
    bcg_host_change change = bcg_host_compare(&time->clocks, &clocks);
    time->clocks = clocks;
    if (change.suspended_ns)
        time->suspended(time->context, change.suspended_ns);
    time->latest_ns = clocks.boot_ns;
    if (change.step_ns)
        time->stepped(time->context, change.step_ns);
}
