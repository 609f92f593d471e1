/* The daemon's state, and what its parts ask of each other. All of it lives on the loop. */
#ifndef BCG_RECORDER_DAEMON_DAEMON_H
#define BCG_RECORDER_DAEMON_DAEMON_H

#include <uv.h>

#include "bcg/base/time.h"
#include "bcg/recorder/acquire.h"
#include "bcg/recorder/find.h"
#include "bcg/recorder/port.h"
#include "capture.h"
#include "disk.h"
#include "errands.h"
#include "host.h"
#include "recorder/port/hotplug.h"
#include "server.h"

#define BCG_TICK_NS (500 * BCG_MILLISECOND_NS)

typedef struct bcg_daemon bcg_daemon;
typedef struct bcg_opening bcg_opening;

/* A device's tie to its port. */
typedef struct {
    bcg_daemon *daemon;
    size_t device;
    bcg_port *port;           /* NULL while it is not connected */
    bcg_opening *opening;     /* while a thread opens the port */
    int descriptor;           /* the port's */
    uv_poll_t *poll;          /* outlives the port by a turn of the loop */
    char *path;               /* of the open port, without links */
    char *problem;            /* why it is not connected */
    int64_t unheard_since_ns; /* when the port opened; 0 once a byte has come */
    int64_t set_up_ns;        /* when the set-up bytes were last sent */
    int64_t symlink_made_ns;  /* of the symbolic link to a pseudo-terminal; 0: it is not one */
    bool unmatched, has_twin; /* at the last scan, no one adapter matched; a second one did */
    bool hung_up, latency_logged;
} bcg_connection;

typedef enum {
    BCG_SESSION_NONE,
    BCG_SESSION_RECORDING,
    BCG_SESSION_STOPPING /* over, but not yet final on disk */
} bcg_session_phase;

/* The answers that a client may await. */
enum {
    BCG_AWAIT_BEGIN = 1,
    BCG_AWAIT_END = 2,
    BCG_AWAIT_RELOAD = 4
};

typedef struct {
    bcg_session_phase phase;
    char *subject, *note, *metadata;
    bcg_time_label started_at;
    int64_t start_ns, stop_ns;
    double duration_s;     /* as asked for; NAN: until stopped */
    const char *ended_by;  /* "stop", "duration" or "shutdown" */
    bool announced;        /* the start has been answered */
    int64_t stop_asked_ns; /* the latest time; 0 once that was answered */
    bcg_capture_file *capture;
} bcg_live_session;

typedef struct {
    uv_timer_t watchdog;
    char status[160];    /* as last sent */
    int64_t stopping_ns; /* when the shutdown began; 0: it has not */
} bcg_notify;

/* The search for absent boards. */
typedef struct {
    bcg_hotplug *hotplug; /* NULL on a host without it */
    uv_timer_t chase;     /* quick tries after a USB device has arrived */
    int chases_left;
    bool running, scanning;
    bcg_port_list ports; /* the scan's thread fills it */
    int64_t arrival_ns, scanned_ns, dev_changed_ns;
} bcg_search;

typedef struct {
    const char *path;
    bcg_station *pending; /* good, and waiting for the session to end */
    char *problem;        /* why the latest reload was refused */
    bool reading, asked_again;
    bcg_station *read; /* the reading thread sets this, or else `error` */
    bcg_error error;
} bcg_reload;

struct bcg_daemon {
    uv_loop_t loop;
    uv_timer_t tick, deadline;
    uv_signal_t terminate, interrupt, hangup;
    bcg_errands *errands;
    BCG_ARRAY(const char *) in_transit; /* the ports that threads are opening or closing */
    bcg_station *station;
    bcg_acquire *acquire;
    bcg_connection *links;
    bcg_server *server;
    bcg_disk *disk;
    bcg_live_session session;
    bcg_search search;
    bcg_reload reload;
    bcg_notify notify;
    bcg_host_clocks clocks; /* at the last look */
    int64_t latest_ns;      /* the latest time given to `acquire` */
    int64_t give_up_ns;     /* when a shutdown stops waiting for a failing disk; 0: no shutdown */
};

static inline double bcg_daemon_seconds(int64_t duration_ns)
{
    return (double)duration_ns / BCG_SECOND_NS;
}

/* daemon.c */

typedef struct {
    const char *config, *database, *socket;
    size_t backlog_limit_bytes;
} bcg_daemon_settings;

/* Runs until SIGTERM or SIGINT. */
bool bcg_daemon_run(const bcg_daemon_settings *settings, bcg_error *error);

/* Puts a suspend or a step of the wall clock on record. A suspend closes every port. */
void bcg_daemon_check_host(bcg_daemon *daemon);

/* The time to give to `acquire`. The loop looks at the host's clocks at every tick, so a longer
 * gap may be a suspend, which has to be dealt with before anything is stamped. */
static inline int64_t bcg_daemon_now(bcg_daemon *daemon)
{
    int64_t now_ns = bcg_time_now_ns();
    if (now_ns - daemon->clocks.boot_ns > BCG_TICK_NS + BCG_TICK_NS / 10)
        bcg_daemon_check_host(daemon);
    if (now_ns > daemon->latest_ns)
        daemon->latest_ns = now_ns;
    return daemon->latest_ns;
}

/* links.c */

/* Makes and frees `links` and `acquire`. */
void bcg_links_init(bcg_daemon *daemon);
void bcg_links_free(bcg_daemon *daemon);

/* Between sessions only. Ports that the new station would open alike stay open. */
void bcg_links_change_station(bcg_daemon *daemon, bcg_station *station);

const bcg_device *bcg_link_device(const bcg_connection *link);

/* Logs a problem once, however often it is met. */
void bcg_link_set_problem(bcg_connection *link, const char *problem);

/* Starts reading `port`, which is the link's from then on. */
bool bcg_link_attach(bcg_connection *link, bcg_port *port, const char *whole_path, int64_t now_ns,
                     bcg_error *error);

bool bcg_link_has_mismatch(const bcg_connection *link);

/* Sends the set-up bytes again, now and then, to each device that has a mismatch. */
void bcg_links_remind(bcg_daemon *daemon);

/* Reads whatever is waiting on every port. */
void bcg_links_drain(bcg_daemon *daemon);

/* Closes every port, as of the latest time given to `acquire`. */
void bcg_links_disconnect(bcg_daemon *daemon, const char *reason);

/* opening.c */

/* Starts to open the link's port, unless that is still closing. `adapter` may be NULL. */
bool bcg_opening_begin(bcg_connection *link, const char *path, const bcg_port_info *adapter,
                       bcg_error *error);

/* Starts to close `port`. */
void bcg_opening_undo(bcg_daemon *daemon, bcg_port *port, const char *whole_path);

/* search.c */

/* Fails if another bcgd holds one of the station's ports. Opens nothing. */
bool bcg_search_check_free(const bcg_station *station, bcg_error *error);
void bcg_search_start(bcg_daemon *daemon);
void bcg_search_stop(bcg_daemon *daemon);

/* Tries every device that is not connected: once, or often for a few seconds. */
void bcg_search_connect(bcg_daemon *daemon);
void bcg_search_hurry(bcg_daemon *daemon);

/* A USB device has just come, so a port that does not open may only be waiting for udev. */
bool bcg_search_is_settling(const bcg_daemon *daemon);

/* reload.c */

/* The answer comes later, as BCG_AWAIT_RELOAD. */
void bcg_reload_begin(bcg_daemon *daemon);

/* Puts a pending station to use, unless there is a session. */
void bcg_reload_apply(bcg_daemon *daemon);
void bcg_reload_free(bcg_reload *reload);

/* notify.c */

/* The watchdog is fed whenever the loop runs, and does not keep it running. */
void bcg_notify_init(bcg_daemon *daemon);
void bcg_notify_close(bcg_daemon *daemon);
void bcg_notify_tick(bcg_daemon *daemon);
void bcg_notify_ready(bcg_daemon *daemon);
void bcg_notify_reloading(const bcg_daemon *daemon);
void bcg_notify_stopping(bcg_daemon *daemon);

/* session.c */

typedef struct {
    const char *subject, *note; /* may be NULL */
    const cJSON *metadata;      /* may be NULL */
    double duration_s;          /* NAN: until stopped */
    int capture_file;           /* a descriptor to take over, or -1 */
} bcg_session_plan;

/* The answers come later, as BCG_AWAIT_BEGIN and BCG_AWAIT_END. */
void bcg_session_start(bcg_daemon *daemon, const bcg_session_plan *plan);
void bcg_session_stop(bcg_daemon *daemon, const char *ended_by);

/* Hands what is new to the disk; between sessions it only brings the status up to date. */
void bcg_session_flush(bcg_daemon *daemon);

/* Gives the answers that are due, and forgets a session that is final. `context` is the daemon. */
void bcg_session_settle(void *context);
void bcg_session_clear(bcg_live_session *session);

/* requests.c */

bcg_call_handler bcg_requests_handle;

/* calibrator.c */

/* Sends the calibrator what the request asks for; NULL for a refusal. */
cJSON *bcg_calibrator_answer(bcg_daemon *daemon, const cJSON *request, bcg_error *error);

/* live.c */

/* The samples from `cursor` on; for NAN, all that are kept. */
cJSON *bcg_live_answer(bcg_daemon *daemon, double cursor);

/* status.c */

cJSON *bcg_status_answer(bcg_daemon *daemon);
cJSON *bcg_status_begin_answer(bcg_daemon *daemon);
cJSON *bcg_status_end_answer(bcg_daemon *daemon);

/* Adds "session_id", which is null until the database has the session. */
void bcg_status_add_session_id(const bcg_daemon *daemon, cJSON *answer);

#endif
