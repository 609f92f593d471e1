/* The way from a board to the host, in simulated time: from "these bytes start on the wire at t" to
 * "read returned these bytes at T". Seeded; the reads do not depend on how often they are asked
 * for.
 *
 *     bcg_link *link = bcg_link_new(&settings, seed);
 *     for each frame, due at t:
 *         while (bcg_link_read(link, t, &read)) use(&read);
 *         true_ns = bcg_link_send(link, t, bytes, size);
 *     while (bcg_link_read(link, BCG_LINK_END, &read)) use(&read);
 */
#ifndef BCG_SIM_LINK_H
#define BCG_SIM_LINK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BCG_LINK_END INT64_MAX
#define BCG_LINK_READ_MAX 4096

/* A board's oscillator. Positive errors make it run fast. All zero is a perfect one. */
typedef struct {
    double error_ppm;  /* when switched on */
    double warmup_ppm; /* is added as it warms */
    double warmup_s;   /* the time constant of the warming */
} bcg_oscillator;

/* The true time since it was switched on at which it has counted `counted_s`. */
int64_t bcg_oscillator_time_ns(const bcg_oscillator *oscillator, double counted_s);

/* Zero turns off everything but `baud`. */
typedef struct {
    double baud;           /* 8N1: ten bits a byte */
    int latency_ms;        /* the adapter sends at 62 bytes or when this timer ends */
    double tick_ppm;       /* error of the 1 ms tick that the timer counts */
    double burst_ms;       /* bytes reach the host only this often, as over a radio */
    double pause_every_s;  /* mean time between the pauses of a radio, which holds the bytes */
    double pause_ms;       /* each lasts from a tenth of this to all of it */
    double least_delay_ms; /* from the adapter to a read, at best */
    double wander_ms;      /* the least delay grows by up to this and falls back, in about 60 s */
    double jitter_ms;      /* mean of the further, exponential delay: half USB, half wake-up */
    double stall_every_s;  /* mean time between the host's stalls */
    double stall_ms;       /* each lasts from a tenth of this to all of it */
    uint64_t host_seed;    /* links that share it stall together */
} bcg_link_settings;

/* A quiet link: a 1 ms timer on a slightly wrong tick, and a little delay and jitter. */
bcg_link_settings bcg_link_quiet(double baud, uint64_t seed);

typedef struct {
    int64_t time_ns;
    const uint8_t *bytes; /* valid until the link's next call */
    size_t size;          /* 1 to BCG_LINK_READ_MAX */
} bcg_link_reading;

typedef struct bcg_link bcg_link;

/* The link's time starts at 0. */
bcg_link *bcg_link_new(const bcg_link_settings *settings, uint64_t seed);
void bcg_link_free(bcg_link *link);

/* Returns when the first bit really left: `start_ns`, or later if the wire was busy. */
int64_t bcg_link_send(bcg_link *link, int64_t start_ns, const uint8_t *bytes, size_t size);

/* The next read, if it returns by `until_ns`. Nothing may then be sent before `until_ns`. */
bool bcg_link_read(bcg_link *link, int64_t until_ns, bcg_link_reading *reading);

/* Loses whatever has not been read, as an unplug does. */
void bcg_link_clear(bcg_link *link);

#endif
