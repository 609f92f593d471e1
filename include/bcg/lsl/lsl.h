/* Joins the daemon to Lab Streaming Layer, from a process of its own: the daemon opens no network
 * socket. liblsl is loaded at run time, from $BCG_LIBLSL or else the system's folders. */
#ifndef BCG_LSL_LSL_H
#define BCG_LSL_LSL_H

#include <cjson/cJSON.h>
#include <signal.h>

#include "bcg/base/error.h"

/* Call it first. The error says how to get the library. */
bool bcg_lsl_load(bcg_error *error);

/* The streams on offer, as an array of station entries. Takes a few seconds. */
cJSON *bcg_lsl_list(void);

typedef struct {
    const char *socket;
    bool publish;
    const char *prefix; /* before the name of each outlet, or NULL */
} bcg_lsl_settings;

/* Serves the daemon's `lsl` devices, through its restarts and reloads, until one of the signals
 * `endings` comes. They must be blocked. Logs what happens. */
void bcg_lsl_run(const bcg_lsl_settings *settings, const sigset_t *endings);

#endif
