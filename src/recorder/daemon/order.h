/* What a session is to be: as a request says, or as the rest of one that was cut short. */
#ifndef BCG_RECORDER_DAEMON_ORDER_H
#define BCG_RECORDER_DAEMON_ORDER_H

#include "bcg/recorder/plan.h"
#include "bcg/recorder/request.h"
#include "bcg/store/last_session.h"

/* It owns its texts, any of which may be NULL. */
typedef struct {
    char *subject, *note;
    char *metadata;    /* a JSON object */
    double duration_s; /* NAN: until stopped */
    bcg_plan plan;
    bool resume;
    int64_t continues; /* 0: it does not */
    char *condition;   /* that holds from its start, unless the plan names one */
} bcg_session_order;

/* Those of the request "start". */
extern const bcg_member bcg_order_members[];

bool bcg_order_read(bcg_session_order *order, const cJSON *request, bcg_error *error);

/* False if `last` is not to go on, or if its planned end is before `wall_ns`. */
bool bcg_order_resume(bcg_session_order *order, const bcg_last_session *last, int64_t wall_ns);

void bcg_order_free(bcg_session_order *order);

#endif
