/* The latest session that a recorder made, as the next recorder needs to know it. */
#ifndef BCG_STORE_LAST_SESSION_H
#define BCG_STORE_LAST_SESSION_H

#include "bcg/store/store.h"

/* It owns its texts, any of which may be NULL. */
typedef struct {
    int64_t id;     /* 0: there is none */
    bool cut_short; /* by a crash, a power cut or a shutdown */
    bool resume;
    double started_s; /* since 1970 */
    double duration_s;
    double planned_s; /* NAN: until stopped */
    char *ended_by, *subject, *note, *metadata, *plan;
    char *condition; /* that held at its end */
} bcg_last_session;

bool bcg_last_session_read(bcg_store *store, bcg_last_session *last, bcg_error *error);

/* Leaves it as none. */
void bcg_last_session_free(bcg_last_session *last);

#endif
