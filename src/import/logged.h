/* What our own boards log without a host: numbered recordings, whose samples are numbered by the
 * ticks of the board's crystal. Each becomes a session, and a missing tick is a loss. They
 * have no calendar, and stay on the board when they are read, so one may be imported again. */
#ifndef BCG_IMPORT_LOGGED_H
#define BCG_IMPORT_LOGGED_H

#include "bcg/import/format.h"

/* Starts zeroed but for the first three. */
typedef struct {
    bcg_import_sink *sink;
    const bcg_import_options *options;
    double rate_hz;

    int64_t number; /* of the recording at hand; 0: none */
    bool wanted;    /* false: --recording names another */
    bool found;     /* some recording was wanted */
    int64_t next_tick, stored;
    uint64_t digest; /* of all that tells this recording from another */
} bcg_logged;

/* Ends the session at hand. If the new recording is wanted, the caller then declares its channels.
 * `settings` is more members for the session's metadata, each after a comma. */
bool bcg_logged_begin(bcg_logged *log, int64_t number, const char *settings, bcg_error *error);

/* Adds to what the recording is known by, which its number and samples do by themselves. */
void bcg_logged_identify(bcg_logged *log, const double *numbers, size_t count);

/* `count` samples of each channel from `tick` on, a channel after a channel. Ticks only increase.
 */
bool bcg_logged_samples(bcg_logged *log, int64_t tick, const double *raw, size_t channels,
                        size_t count, bcg_error *error);

bool bcg_logged_event(bcg_logged *log, int64_t tick, const char *kind, const char *detail,
                      bcg_error *error);

/* A condition begins or changes; with a NULL `detail` it ends. */
bool bcg_logged_condition(bcg_logged *log, int64_t tick, const char *name, const char *detail,
                          bcg_error *error);

/* Fails if --recording named one that was not there. */
bool bcg_logged_finish(const bcg_logged *log, bcg_error *error);

/* A number of `size` bytes, the highest first. */
uint32_t bcg_logged_number(const uint8_t *bytes, size_t size);

/* Whether the last four bytes are the CRC-32 of those before. */
bool bcg_logged_is_whole(const uint8_t *bytes, size_t size);

#endif
