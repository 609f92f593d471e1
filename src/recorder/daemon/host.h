/* Notices a suspend of the host and a step of its wall clock, by comparing its three clocks. */
#ifndef BCG_RECORDER_DAEMON_HOST_H
#define BCG_RECORDER_DAEMON_HOST_H

#include <stdbool.h>

#include "bcg/base/time.h"

#define BCG_TICK_NS (500 * BCG_MILLISECOND_NS)

/* One look at the clocks. */
typedef struct {
    int64_t boot_ns;   /* runs through a suspend */
    int64_t awake_ns;  /* does not */
    int64_t wall_ns;   /* can be set */
    int64_t spread_ns; /* how far apart the three readings may have been */
} bcg_host_clocks;

/* 0: did not happen. */
typedef struct {
    int64_t suspended_ns;
    int64_t step_ns; /* negative: set back */
} bcg_host_change;

bcg_host_clocks bcg_host_read(void);

/* What happened between two looks. A pure function. */
bcg_host_change bcg_host_compare(const bcg_host_clocks *before, const bcg_host_clocks *after);

/* Whether NTP or the like has set the wall clock. True if the kernel does not say. */
bool bcg_host_is_synchronised(void);

/* The recorder's time, which never decreases. */
typedef struct {
    bcg_host_clocks clocks; /* at the last check */
    int64_t latest_ns;      /* the latest time given out */
    void *context;
    void (*suspended)(void *context, int64_t duration_ns); /* `latest_ns` is from before it */
    void (*stepped)(void *context, int64_t step_ns);
} bcg_timebase;

/* Call it at every tick. */
void bcg_timebase_check(bcg_timebase *time);

/* A gap of more than a tick may be a suspend, which is dealt with before anything is stamped. */
static inline int64_t bcg_timebase_now(bcg_timebase *time)
{
    int64_t now_ns = bcg_time_now_ns();
    if (now_ns - time->clocks.boot_ns > BCG_TICK_NS + BCG_TICK_NS / 10)
        bcg_timebase_check(time);
    if (now_ns > time->latest_ns)
        time->latest_ns = now_ns;
    return time->latest_ns;
}

static inline double bcg_seconds_of(int64_t duration_ns)
{
    return (double)duration_ns / BCG_SECOND_NS;
}

#endif
