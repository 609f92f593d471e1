/* One device's tie to its port: holds it open, and carries its bytes to `acquire`. */
#ifndef BCG_RECORDER_DAEMON_CONNECTION_H
#define BCG_RECORDER_DAEMON_CONNECTION_H

#include "bcg/recorder/acquire.h"
#include "conversation.h"
#include "host.h"

#define BCG_UNFED "no LSL stream is coming: run 'bcg lsl', and see 'bcg lsl --list'"

/* What all connections share. */
typedef struct {
    uv_loop_t *loop;
    bcg_opener opener;
    bcg_timebase time;
    bcg_acquire *acquire;
    int64_t settled_ns; /* until then, a port that does not open may only be waiting for udev */
} bcg_intake;

typedef struct {
    bcg_intake *intake;
    const bcg_device *device;
    size_t number;                  /* in the station */
    bcg_opening *opening;           /* while a thread opens the port */
    bcg_port *port;                 /* NULL while it is not connected */
    bcg_conversation *conversation; /* owns the port */
    bcg_transport transport;
    int descriptor;           /* the port's */
    uv_poll_t *poll;          /* outlives the port by a turn of the loop */
    uv_timer_t *pause;        /* likewise */
    char *path;               /* of the port that is open or opening, without links */
    char *problem;            /* why it is not connected */
    const char *trouble;      /* why it does not answer, though it is */
    int64_t unheard_since_ns; /* when the port opened; 0 once a byte has come */
    int64_t set_up_ns;        /* when the set-up bytes were last sent */
    int64_t symlink_made_ns;  /* of the symbolic link to a pseudo-terminal; 0: it is not one */
    bool unmatched, has_twin; /* at the last scan, no one adapter matched; a second one did */
    bool hung_up, latency_logged;

    bool counts_errors;      /* the port's driver does */
    bcg_port_errors counted; /* by the driver, when they were last put on record */
    bcg_port_errors errors;  /* since the latest session began */
    int64_t errors_noted_ns;
} bcg_connection;

/* Starts to open the port, unless that is still closing. `adapter` may be NULL. */
bool bcg_connection_open(bcg_connection *connection, const char *path, const char *whole_path,
                         const bcg_port_info *adapter, bcg_error *error);

/* For a device without a port: reads its bytes from a stream socket. Sets `*socket` to -1 if it
 * takes that over. */
bool bcg_connection_feed(bcg_connection *connection, int *socket, bcg_error *error);

/* As of the latest time given out. `reason` may be NULL. */
void bcg_connection_close(bcg_connection *connection, const char *reason);

/* Tells a new `acquire` of a port that is open, and starts the board anew for its decoder. */
void bcg_connection_introduce(bcg_connection *connection);

/* Call it just before a session starts or stops, so that what has come counts as before that. */
void bcg_connection_catch_up(bcg_connection *connection);

/* And this just after a session starts. */
void bcg_connection_join_session(bcg_connection *connection);

/* Reads whatever is waiting. */
void bcg_connection_drain(bcg_connection *connection);

/* Puts the kernel's errors on record, and now and then repeats the set-up bytes in a mismatch. */
void bcg_connection_tick(bcg_connection *connection);

/* Refuses a board that has not shown itself to be what the station says: bytes that mean one thing
 * to it could mean another to a board on a swapped cable. */
bool bcg_connection_send(const bcg_connection *connection, const bcg_utterance *utterance,
                         bcg_error *error);

/* Logs a problem once, however often it is met. */
void bcg_connection_set_problem(bcg_connection *connection, const char *problem);

bcg_device_status bcg_connection_status(const bcg_connection *connection);

/* The detail of a condition that holds, or NULL. */
const char *bcg_status_condition(const bcg_device_status *status, const char *name);

#endif
