/* A session's life. It starts and stops on the loop at once; only the answers wait for the disk. */
#ifndef BCG_RECORDER_DAEMON_SESSION_H
#define BCG_RECORDER_DAEMON_SESSION_H

#include <cjson/cJSON.h>

#include "boards.h"
#include "disk.h"

typedef enum {
    BCG_SESSION_NONE,
    BCG_SESSION_RECORDING,
    BCG_SESSION_STOPPING /* over, but not yet final on disk */
} bcg_session_phase;

typedef struct {
    void *context;
    void (*begun)(void *context);   /* the database has the session, or is taking too long */
    void (*overdue)(void *context); /* a stop has waited too long for the disk */
    void (*ended)(void *context);   /* it is final on disk, and about to be forgotten */
} bcg_session_hooks;

typedef struct {
    bcg_session_phase phase;
    char *subject, *note, *metadata;
    bcg_time_label started_at;
    int64_t start_ns, stop_ns;
    double duration_s;     /* as asked for; NAN: until stopped */
    const char *ended_by;  /* "stop", "duration" or "shutdown" */
    bool announced;        /* `begun` was called */
    int64_t stop_asked_ns; /* the latest time; 0 once that was answered */
} bcg_live_session;

/* Records one session after another. */
typedef struct {
    bcg_boards *boards;
    bcg_disk *disk;
    bcg_session_hooks hooks;
    uv_timer_t deadline;
    bcg_live_session current;
} bcg_sessions;

typedef struct {
    const char *subject, *note; /* may be NULL */
    const cJSON *metadata;      /* may be NULL */
    double duration_s;          /* NAN: until stopped */
    int capture_file;           /* a descriptor to take over, or -1 */
} bcg_session_order;

/* Opens the database. The rest of `sessions` starts zeroed, but for `boards` and `hooks`. */
bool bcg_sessions_open(bcg_sessions *sessions, const char *database, size_t backlog_limit_bytes,
                       bcg_error *error);

/* Calls no hook from then on. Free it once the loop has run out. */
void bcg_sessions_close(bcg_sessions *sessions);
void bcg_sessions_free(bcg_sessions *sessions);

void bcg_sessions_start(bcg_sessions *sessions, const bcg_session_order *order);
void bcg_sessions_stop(bcg_sessions *sessions, const char *ended_by);

/* Hands what is new to the disk; between sessions it only brings the status up to date. */
void bcg_sessions_tick(bcg_sessions *sessions);

#endif
