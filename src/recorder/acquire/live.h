/* The latest samples, for those who subscribe. Their times are never refined. */
#ifndef BCG_RECORDER_ACQUIRE_LIVE_H
#define BCG_RECORDER_ACQUIRE_LIVE_H

#include <math.h>
#include <string.h>

#include "bcg/recorder/acquire.h"

enum {
    BCG_LIVE_SAMPLES = 1 << 16
};

typedef enum {
    BCG_FEED_PROMPT, /* for the eye: the waves, at once, at the best guess on arrival */
    BCG_FEED_FITTED, /* every sample of every signal, once, a second or so later, at its fitted time
                      */
    BCG_FEEDS
} bcg_feed_kind;

typedef struct {
    int64_t t_ns; /* increases within a signal */
    double raw;
    uint16_t device, signal;
    float error_s; /* NAN: unknown */
} bcg_live_sample;

/* Holds the samples numbered `first` to `next - 1`, each at its number modulo the size. A later
 * ring has higher numbers, even in another process. */
typedef struct {
    int64_t first, next;
    bcg_live_sample samples[BCG_LIVE_SAMPLES];
} bcg_live_ring;

/* As against a number that comes now and then, and a setting. */
static inline bool bcg_signal_is_wave(const bcg_signal *signal)
{
    return (signal->paced || !isnan(signal->rate_hz)) &&
           strcmp(signal->kind, BCG_KIND_SETTING) != 0;
}

/* Keeps the ring filled for the next 10 s; without another call it is then freed. Valid until the
 * next flush. */
const bcg_live_ring *bcg_acquire_subscribe(bcg_acquire *acquire, int64_t now_ns,
                                           bcg_feed_kind kind);

#endif
