/* A reload reads and checks the station file at once, off the loop. A good one then waits until no
 * session runs, because a session's channels are fixed at its start. */
#include <stdlib.h>
#include <string.h>

#include "daemon.h"

static void read_file(void *context)
{
    bcg_reload *reload = &((bcg_daemon *)context)->reload;
    reload->read = bcg_station_load(reload->path, &reload->error);
}

void bcg_reload_apply(bcg_daemon *daemon)
{
    if (!daemon->reload.pending || daemon->session.phase != BCG_SESSION_NONE || daemon->give_up_ns)
        return;
    bcg_station *old = daemon->station;
    bcg_links_change_station(daemon, daemon->reload.pending);
    daemon->reload.pending = NULL;
    bcg_station_free(old);
    bcg_log("the new station file is in use");
    bcg_search_hurry(daemon);
}

/* Takes over `station`. */
static cJSON *accept_station(bcg_daemon *daemon, bcg_station *station)
{
    bcg_reload *reload = &daemon->reload;
    bool changed = strcmp(station->json, daemon->station->json) != 0;
    bcg_station_free(reload->pending);
    reload->pending = changed ? station : NULL;
    if (!changed) {
        bcg_station_free(station);
        bcg_log("the station file is unchanged");
    }
    bcg_reload_apply(daemon);
    if (reload->pending)
        bcg_log("the new station file is good, and applies when the session ends");
    cJSON *answer = bcg_answer_new();
    cJSON_AddBoolToObject(answer, "changed", changed);
    cJSON_AddBoolToObject(answer, "pending", reload->pending != NULL);
    return answer;
}

static void on_read(void *context)
{
    bcg_daemon *daemon = context;
    bcg_reload *reload = &daemon->reload;
    if (!daemon->server) {
        bcg_station_free(reload->read);
        return;
    }
    /* Whoever asked during the reading may have saved the file after it began. */
    if (reload->asked_again) {
        reload->asked_again = false;
        bcg_station_free(reload->read);
        bcg_errands_run(daemon->errands, read_file, on_read, daemon);
        return;
    }
    reload->reading = false;
    free(reload->problem);
    reload->problem =
        reload->read ? NULL : bcg_format("%s. The station stays as it was", reload->error.message);
    if (reload->problem)
        bcg_log("%s", reload->problem);
    cJSON *answer =
        reload->read ? accept_station(daemon, reload->read) : bcg_answer_refusal(reload->problem);
    bcg_notify_ready(daemon);
    bcg_server_release(daemon->server, BCG_AWAIT_RELOAD, answer);
}

void bcg_reload_begin(bcg_daemon *daemon)
{
    bcg_reload *reload = &daemon->reload;
    reload->asked_again = reload->reading;
    if (reload->reading)
        return;
    reload->reading = true;
    bcg_notify_reloading(daemon);
    bcg_errands_run(daemon->errands, read_file, on_read, daemon);
}

void bcg_reload_free(bcg_reload *reload)
{
    bcg_station_free(reload->pending);
    free(reload->problem);
}
