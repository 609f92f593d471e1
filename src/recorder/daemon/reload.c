#include "reload.h"

#include <stdlib.h>
#include <string.h>

static void read_file(void *context)
{
    bcg_reload *reload = context;
    reload->read = bcg_station_load(reload->path, &reload->error);
}

static void on_read(void *context)
{
    bcg_reload *reload = context;
    reload->reading = false;
    /* Whoever asked during the reading may have saved the file after it began. */
    if (reload->asked_again) {
        bcg_station_free(reload->read);
        bcg_reload_begin(reload);
        return;
    }
    free(reload->problem);
    reload->problem = NULL;
    if (reload->read) {
        bool changed = strcmp(reload->read->json, reload->boards->station->json) != 0;
        bcg_station_free(reload->pending);
        reload->pending = changed ? reload->read : NULL;
        if (!changed) {
            bcg_station_free(reload->read);
            bcg_log("the station file is unchanged");
        }
    } else {
        reload->problem = bcg_format("%s. The station stays as it was", reload->error.message);
        bcg_log("%s", reload->problem);
    }
    reload->done(reload->context);
}

void bcg_reload_begin(bcg_reload *reload)
{
    reload->asked_again = reload->reading;
    if (reload->reading)
        return;
    reload->reading = true;
    bcg_workers_run(reload->boards->intake.opener.workers, read_file, on_read, reload);
}

void bcg_reload_free(bcg_reload *reload)
{
    bcg_station_free(reload->pending);
    free(reload->problem);
}
