/* Reads and checks the station file again, off the loop. A good one then waits until no session
 * runs, because a session's channels are fixed at its start. */
#ifndef BCG_RECORDER_DAEMON_RELOAD_H
#define BCG_RECORDER_DAEMON_RELOAD_H

#include "boards.h"

typedef struct {
    const char *path;
    const bcg_boards *boards;
    void (*done)(void *context); /* after each reading; then see the next two */
    void *context;

    bcg_station *pending; /* good, different from the one in use, and for the caller to take */
    char *problem;        /* why the latest reload was refused */

    bool reading, asked_again;
    bcg_station *read; /* the reading thread sets this, or else `error` */
    bcg_error error;
} bcg_reload;

void bcg_reload_begin(bcg_reload *reload);
void bcg_reload_free(bcg_reload *reload);

#endif
