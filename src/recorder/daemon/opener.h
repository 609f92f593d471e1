/* Opens and closes ports off the loop. Each is several USB requests, and a sick adapter takes 5 s
 * to fail one, during which the other boards' bytes would go unstamped. */
#ifndef BCG_RECORDER_DAEMON_OPENER_H
#define BCG_RECORDER_DAEMON_OPENER_H

#include <limits.h>

#include "recorder/port/transport.h"
#include "workers.h"

typedef struct {
    bcg_workers *workers;
    BCG_ARRAY(const char *) in_transit; /* the ports that threads are opening or closing */
} bcg_opener;

/* The thread sees copies only, because a reload may replace the station meanwhile. */
typedef struct {
    char path[PATH_MAX], whole_path[PATH_MAX];
    bcg_port_info adapter; /* what a "usb" match found; its path is empty otherwise */
    bcg_layout layout;

    /* Called on the loop; false leaves the port to be closed. Set it to NULL to give up. */
    bool (*opened)(void *context);
    void *context;

    bcg_opener *opener;
    bcg_port *port; /* NULL: see `error` */
    bcg_transport transport;
    bool low_latency;
    bcg_error error, latency_warning;
} bcg_opening;

bool bcg_opener_is_busy(const bcg_opener *opener, const char *whole_path);

/* Takes over `opening`, and frees it after `opened`. */
void bcg_opener_open(bcg_opener *opener, bcg_opening *opening);

/* Says `last` first, unless that is NULL or empty. */
void bcg_opener_close(bcg_opener *opener, bcg_port *port, const char *whole_path,
                      const bcg_utterance *last);

#endif
