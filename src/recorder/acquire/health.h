/* A device's stalls, silences and mismatches, which go into its journal. They come from the reads
 * alone, so that a replay finds the same. */
#ifndef BCG_RECORDER_ACQUIRE_HEALTH_H
#define BCG_RECORDER_ACQUIRE_HEALTH_H

#include "journal.h"
#include "monitor.h"

typedef struct {
    const bcg_device *device;
    bcg_journal *journal;
    int64_t zero_ns, stalls; /* of the session, or since the last one */

    int64_t read_ns; /* of the last read, or of the open before one is heard */
    bool heard, told_silent;
    bool paused;  /* the board makes sense but sends no frames */
    bool stalled; /* from `stall_from_ns` to `stall_to_ns`, unless a pause explains it */
    int64_t stall_from_ns, stall_to_ns;
    int64_t pause_ns; /* that the link itself may make */
    bool decoder_mismatch;
    bcg_pace_monitor pace;
    bcg_rate_monitor rate;
    bcg_load_monitor load;
} bcg_health;

/* Forgets the connection, as it opens or closes. */
void bcg_health_reset(bcg_health *health, int64_t now_ns);

/* Nominal, or for a device without a rate the usual gap between its reads. */
int64_t bcg_health_period_ns(const bcg_health *health);

bool bcg_health_is_silent(const bcg_health *health, int64_t now_ns);
bool bcg_health_is_stalled(const bcg_health *health, int64_t now_ns);

/* Time has passed. With `last`, nothing may wait for the next read. */
void bcg_health_advance(bcg_health *health, int64_t now_ns, bool last);

/* Tells the log of a long silence, once. */
void bcg_health_notice(bcg_health *health, int64_t now_ns);

/* Around a read's decoding. The first returns `steady` for the second, which takes running counts,
 * and a byte's time on the wire. */
bool bcg_health_read(bcg_health *health, int64_t now_ns);
void bcg_health_decoded(bcg_health *health, bool steady, int64_t ticks, uint64_t bytes,
                        double byte_s);

/* Takes the decoder's word on a mismatch, which may be NULL, and returns the one to report. */
const char *bcg_health_mismatch(bcg_health *health, const char *detail);

#endif
