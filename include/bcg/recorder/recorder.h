/* The whole recorder in one call: bcgd is this, and so is `bcg record`. */
#ifndef BCG_RECORDER_RECORDER_H
#define BCG_RECORDER_RECORDER_H

#include <cjson/cJSON.h>

#include "bcg/recorder/station.h"

enum {
    BCG_BACKLOG_DEFAULT_MB = 128
};

typedef struct {
    const char *config;         /* the station file, which a reload reads; may be NULL with */
    bcg_station *station;       /* a station to take over, in place of the file's */
    const char *database;       /* is made if it does not exist */
    const char *socket;         /* the control socket; NULL: none */
    size_t backlog_limit_bytes; /* 0: the default */

    /* NULL, or the socket's "start" request for the one session to record. That begins once every
     * board is heard or a few seconds have passed, and its end ends the recorder. */
    const cJSON *start;

    /* May be NULL. Gets the answer to "status" twice a second while a session records. It is called
     * on another thread, and may block. */
    void (*progress)(void *context, const cJSON *status);
    void *context;
} bcg_recorder_settings;

/* Runs until SIGTERM or SIGINT, which end a session first; so does SIGHUP without a `config`.
 * Unless `end` is NULL, `*end` is then the answer to the last session's stop, for the caller to
 * delete, or NULL if there was none. */
bool bcg_recorder_run(const bcg_recorder_settings *settings, cJSON **end, bcg_error *error);

#endif
