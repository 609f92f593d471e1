/* What the times of a device's reads say about its health. The monitors start zeroed at each open,
 * and see nothing but reads, so that a replay finds the same. */
#ifndef BCG_RECORDER_ACQUIRE_MONITOR_H
#define BCG_RECORDER_ACQUIRE_MONITOR_H

#include "bcg/recorder/station.h"
#include "journal.h"

enum {
    BCG_PACE_WINDOWS = 5
};

typedef struct {
    int64_t limit_ns; /* a longer gap is a stall; 0: not known yet */
    int64_t usual_ns, window_ns, longest_ns;
    int64_t past_longest_ns[BCG_PACE_WINDOWS];
    size_t windows;
} bcg_pace_monitor;

static inline bool bcg_pace_is_stall(const bcg_pace_monitor *monitor, int64_t gap_ns)
{
    return monitor->limit_ns && gap_ns > monitor->limit_ns;
}

/* Learns from the gap between two reads. */
void bcg_pace_learn(bcg_pace_monitor *monitor, int64_t gap_ns);

typedef struct {
    bool running;
    int64_t start_ns, ticks;
    int64_t resume_ns; /* no window begins before this */
    int64_t last_ticks, ticked_ns;
    uint64_t bytes;
    bool has_previous;
    double previous_hz, named_hz;   /* of the last window, or 0; and in `mismatch` */
    char mismatch[BCG_DETAIL_SIZE]; /* empty: all is well */
} bcg_rate_monitor;

/* Call it after each read, with running counts of the board's ticks and of bytes. `steady` is false
 * after a stall and in a pause. Returns whether `mismatch` changed. */
bool bcg_rate_observe(bcg_rate_monitor *monitor, const bcg_pace_monitor *pace,
                      const bcg_device *device, int64_t now_ns, int64_t ticks, uint64_t bytes,
                      bool steady);

typedef struct {
    int64_t start_ns;
    uint64_t bytes; /* 0: no window has begun */
    int full_windows;
    char mismatch[BCG_DETAIL_SIZE]; /* empty: the wire has time to spare */
} bcg_load_monitor;

/* Likewise, with a byte's time on the wire: 0 if there is none. */
bool bcg_load_observe(bcg_load_monitor *monitor, int baud, int64_t now_ns, uint64_t bytes,
                      double byte_s);

#endif
