/* A session's life. It starts and stops on the loop at once; only the answers wait for the disk. */
#ifndef BCG_RECORDER_DAEMON_SESSION_H
#define BCG_RECORDER_DAEMON_SESSION_H

#include "boards.h"
#include "disk.h"
#include "inhibitor.h"
#include "marks.h"
#include "order.h"

typedef enum {
    BCG_SESSION_NONE,
    BCG_SESSION_RECORDING,
    BCG_SESSION_STOPPING /* over, but not yet final on disk */
} bcg_session_phase;

typedef struct {
    void *context;
    void (*begun)(void *context);    /* the database has the session, or is taking too long */
    void (*prompted)(void *context); /* a step of the plan has begun */
    void (*overdue)(void *context);  /* a stop has waited too long for the disk */
    void (*ended)(void *context);    /* it is final on disk, and about to be forgotten */
} bcg_session_hooks;

typedef struct {
    bcg_session_phase phase;
    bcg_session_order order;
    char *plan_json;
    size_t steps_begun;
    int64_t first_mark; /* its number */
    bcg_time_label started_at;
    int64_t start_ns, stop_ns;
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
    bcg_inhibitor inhibitor;
    bcg_recent_marks marks;
    bcg_live_session current;
    bcg_last_session last; /* from an earlier recorder; none once this one has started a session */
} bcg_sessions;

/* Opens the database. The rest of `sessions` starts zeroed, but for `boards` and `hooks`. */
bool bcg_sessions_open(bcg_sessions *sessions, const char *database, size_t backlog_limit_bytes,
                       bcg_error *error);

/* Calls no hook from then on. Free it once the loop has run out. */
void bcg_sessions_close(bcg_sessions *sessions);
void bcg_sessions_free(bcg_sessions *sessions);

/* Takes over what `order` owns, and the descriptor `capture_file` unless that is -1. */
void bcg_sessions_start(bcg_sessions *sessions, const bcg_session_order *order, int capture_file);

/* Goes on with a session that was cut short, if that asked for it. */
void bcg_sessions_resume(bcg_sessions *sessions);

/* While recording; its time is from the session's start until now, and its device the station's. */
void bcg_sessions_mark(bcg_sessions *sessions, const bcg_live_mark *mark);

void bcg_sessions_stop(bcg_sessions *sessions, const char *ended_by);

/* Hands what is new to the disk; between sessions it only brings the status up to date. */
void bcg_sessions_tick(bcg_sessions *sessions);

#endif
