/* Carries a sender's time stamps onto this host's CLOCK_BOOTTIME. */
#ifndef BCG_LSL_SENDER_CLOCK_H
#define BCG_LSL_SENDER_CLOCK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    BCG_SENDER_OFFSETS = 32 /* a minute of liblsl's measurements */
};

/* One of liblsl's exchanges. The truth is within half its round trip. */
typedef struct {
    double remote_s, offset_s, round_trip_s;
} bcg_sender_offset;

/* Starts zeroed. */
typedef struct {
    bcg_sender_offset offsets[BCG_SENDER_OFFSETS];
    size_t count;
} bcg_sender_clock;

typedef struct {
    int64_t time_ns, error_ns;
    bool on_arrival; /* the stamp cannot be true, so this is when the sample came */
} bcg_sender_time;

/* Passes over one that it has already. */
void bcg_sender_clock_add(bcg_sender_clock *clock, bcg_sender_offset offset);

/* `boot_offset_ns` is CLOCK_BOOTTIME less CLOCK_MONOTONIC. */
bcg_sender_time bcg_sender_clock_time(const bcg_sender_clock *clock, double stamp_s,
                                      int64_t boot_offset_ns, int64_t now_ns);

#endif
