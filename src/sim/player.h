/* Plays a scenario in simulated time: every board on its oscillator, through its faults and its
 * link, merged into what the host sees. The capture and the pseudo-terminals both draw on it. */
#ifndef BCG_SIM_PLAYER_H
#define BCG_SIM_PLAYER_H

#include "truth.h"

typedef enum {
    BCG_OUTPUT_PLUG,
    BCG_OUTPUT_BYTES,
    BCG_OUTPUT_UNPLUG
} bcg_output_kind;

typedef struct {
    bcg_output_kind kind;
    size_t device;            /* its place in the station */
    bcg_link_reading reading; /* the time, and any bytes */
} bcg_output;

typedef struct bcg_player bcg_player;

/* `truth` may be NULL. */
bcg_player *bcg_player_new(const bcg_scenario *scenario, bcg_truth *truth);

/* No host will send commands, so a calibrator fires a series of bursts by itself. */
void bcg_player_leave_unattended(bcg_player *player);

/* Completes the truth. */
void bcg_player_free(bcg_player *player);

/* The next output, if it comes by `until_ns`, which may not go back. Valid until the next call.
 * Every device starts unplugged, and is plugged in at time 0 unless a fault says otherwise. */
bool bcg_player_next(bcg_player *player, int64_t until_ns, bcg_output *output);

/* The host sent these bytes to a device. */
void bcg_player_command(bcg_player *player, size_t device, const uint8_t *bytes, size_t size);

#endif
