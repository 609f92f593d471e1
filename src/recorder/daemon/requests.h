/* Checks a request from the control socket and carries it out. */
#ifndef BCG_RECORDER_DAEMON_REQUESTS_H
#define BCG_RECORDER_DAEMON_REQUESTS_H

#include "reload.h"
#include "server.h"
#include "session.h"

/* The answers that a client may await. */
enum {
    BCG_AWAIT_BEGIN = 1,
    BCG_AWAIT_END = 2,
    BCG_AWAIT_RELOAD = 4
};

/* What requests act on. */
typedef struct {
    bcg_sessions *sessions;
    bcg_reload *reload;
    bool shutting_down;
} bcg_requests;

/* Returns the answer, or NULL when `call` awaits all of its answers. */
cJSON *bcg_requests_serve(const bcg_requests *requests, const cJSON *request, bcg_call *call);

#endif
