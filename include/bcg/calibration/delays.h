/* Each board's fixed delay, from a session in which the calibrator fired bursts into its inputs. */
#ifndef BCG_CALIBRATION_DELAYS_H
#define BCG_CALIBRATION_DELAYS_H

#include "bcg/base/memory.h"
#include "bcg/store/reader.h"

enum {
    BCG_DELAYS_BURSTS_MOST = 200 /* later ones are left out */
};

/* A delay is the whole one, for the station file. Texts last as long as the reader. */
typedef struct {
    const bcg_channel *channel;
    const char *problem; /* NULL: it saw the bursts; otherwise the numbers are NAN */
    size_t seen;
    double delay_ms, standard_error_ms;
    double amplitude; /* from peak to peak, in its unit; negative when inverted */
} bcg_channel_delay;

typedef struct {
    const char *device;
    double delay_ms; /* NAN: none of its channels saw the bursts */
    double uncertainty_ms, in_force_ms;
} bcg_board_delay;

/* Starts zeroed. */
typedef struct {
    size_t bursts;
    BCG_ARRAY(bcg_channel_delay) channels;
    BCG_ARRAY(bcg_board_delay) boards;
} bcg_delays;

/* With no names, takes every wave. Release `delays` either way. */
bool bcg_delays_measure(bcg_reader *reader, const char *const *names, size_t name_count,
                        bcg_delays *delays, bcg_error *error);
void bcg_delays_release(bcg_delays *delays);

#endif
