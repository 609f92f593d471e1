/* Keeps logind from suspending the host, which a desktop does after some idle minutes. */
#ifndef BCG_RECORDER_DAEMON_INHIBITOR_H
#define BCG_RECORDER_DAEMON_INHIBITOR_H

#include "bcg/base/error.h"
#include "workers.h"

typedef struct {
    bcg_workers *workers;
    void (*answered)(void *context);
    void *context;

    bool wanted, asking, held;
    int lock;            /* a descriptor, while `held` */
    const char *problem; /* logind is there and refuses: the cause and the cure. Else NULL */
    int64_t asked_ns;

    struct {
        int lock; /* -1: see the rest */
        bool no_logind;
        bcg_error error;
    } answer; /* the worker's while `asking` */
    bcg_error refusal;
} bcg_inhibitor;

/* Call it when `wanted` changes, and at every tick: after a failure it asks again now and then. */
void bcg_inhibitor_set(bcg_inhibitor *inhibitor, bool wanted);

#endif
