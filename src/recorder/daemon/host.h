/* Notices a suspend of the host and a step of its wall clock, by comparing its three clocks. */
#ifndef BCG_RECORDER_DAEMON_HOST_H
#define BCG_RECORDER_DAEMON_HOST_H

#include <stdint.h>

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

#endif
