#include "session.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

/* How long each answer waits for a disk in trouble. */
#define BEGIN_TIMEOUT_NS (5 * BCG_SECOND_NS)
#define END_TIMEOUT_NS (60 * BCG_SECOND_NS)
#define CAPTURE_TIMEOUT_NS (30 * BCG_SECOND_NS)

static void forget(bcg_sessions *sessions)
{
    bcg_live_session *session = &sessions->current;
    bcg_capture_file_free(sessions->boards->capture);
    sessions->boards->capture = NULL;
    free(session->metadata);
    free(session->note);
    free(session->subject);
    *session = (bcg_live_session){.phase = BCG_SESSION_NONE};
}

static void report_end(bcg_sessions *sessions, const bcg_disk_status *disk, int64_t now_ns)
{
    bcg_live_session *session = &sessions->current;
    const bcg_capture_file *capture = sessions->boards->capture;
    bool capture_settled = !capture || bcg_capture_file_is_closed(capture) ||
                           now_ns - session->stop_ns > CAPTURE_TIMEOUT_NS;
    if (!disk->unfinished && capture_settled) {
        bcg_log("session %" PRId64 " is complete: %.1f s, ended by %s", disk->session_id,
                bcg_seconds_of(session->stop_ns - session->start_ns), session->ended_by);
        sessions->hooks.ended(sessions->hooks.context);
        forget(sessions);
    } else if (session->stop_asked_ns && now_ns - session->stop_asked_ns > END_TIMEOUT_NS) {
        sessions->hooks.overdue(sessions->hooks.context);
        session->stop_asked_ns = 0;
    }
}

/* Calls the hooks that are due, and forgets a session that is final. */
static void report(void *context)
{
    bcg_sessions *sessions = context;
    bcg_live_session *session = &sessions->current;
    if (session->phase == BCG_SESSION_NONE || !sessions->hooks.begun)
        return;
    bcg_disk_status disk = bcg_disk_report(sessions->disk);
    int64_t now_ns = bcg_time_now_ns();
    if (!session->announced && (disk.session_id || now_ns - session->start_ns > BEGIN_TIMEOUT_NS)) {
        if (disk.session_id)
            bcg_log("session %" PRId64 " is recording", disk.session_id);
        session->announced = true;
        sessions->hooks.begun(sessions->hooks.context);
    }
    if (session->phase == BCG_SESSION_STOPPING)
        report_end(sessions, &disk, now_ns);
}

bool bcg_sessions_open(bcg_sessions *sessions, const char *database, size_t backlog_limit_bytes,
                       bcg_error *error)
{
    uv_loop_t *loop = sessions->boards->intake.loop;
    sessions->disk = bcg_disk_open(loop, database, backlog_limit_bytes, report, sessions, error);
    if (!sessions->disk)
        return false;
    uv_timer_init(loop, &sessions->deadline);
    sessions->deadline.data = sessions;
    return true;
}

void bcg_sessions_close(bcg_sessions *sessions)
{
    sessions->hooks = (bcg_session_hooks){0};
    if (sessions->disk)
        uv_close((uv_handle_t *)&sessions->deadline, NULL);
}

void bcg_sessions_free(bcg_sessions *sessions)
{
    forget(sessions);
    bcg_disk_close(sessions->disk);
}

/* Stops the session if its time is up, or else sets the timer. libuv's timers may fire a little
 * early, and stand still during a suspend, so the session's own clock decides. */
static void on_deadline(uv_timer_t *timer)
{
    bcg_sessions *sessions = timer->data;
    const bcg_live_session *session = &sessions->current;
    if (session->phase != BCG_SESSION_RECORDING || isnan(session->duration_s))
        return;
    double left_s =
        session->duration_s - bcg_seconds_of(bcg_boards_now(sessions->boards) - session->start_ns);
    if (left_s > 0)
        uv_timer_start(timer, on_deadline, (uint64_t)ceil(left_s * 1000), 0);
    else
        bcg_sessions_stop(sessions, "duration");
}

void bcg_sessions_start(bcg_sessions *sessions, const bcg_session_order *order)
{
    bcg_boards *boards = sessions->boards;
    bcg_live_session *session = &sessions->current;
    bcg_boards_drain(boards);
    int64_t now_ns = bcg_boards_now(boards);
    *session = (bcg_live_session){
        .phase = BCG_SESSION_RECORDING,
        .started_at = bcg_time_iso(bcg_time_wall_ns()),
        .start_ns = now_ns,
        .subject = bcg_strdup(order->subject),
        .note = bcg_strdup(order->note),
        .metadata = order->metadata ? cJSON_PrintUnformatted(order->metadata) : NULL,
        .duration_s = order->duration_s,
    };
    if (order->capture_file >= 0)
        boards->capture =
            bcg_capture_file_new(boards->intake.loop, order->capture_file, report, sessions);
    bcg_session_spec spec = {.subject = session->subject,
                             .note = session->note,
                             .started_at = session->started_at.text,
                             .metadata = session->metadata,
                             .station = boards->station->json,
                             .source = "live",
                             .clock_start_ns = now_ns};
    bcg_acquire_start(boards->intake.acquire, now_ns, &spec, boards->capture != NULL);
    bcg_disk_begin(sessions->disk, &spec);
    uv_timer_start(&sessions->deadline, on_deadline, 0, 0);
}

static void submit(bcg_sessions *sessions, int64_t now_ns, bool last)
{
    bcg_disk_submit(sessions->disk, bcg_seconds_of(now_ns - sessions->current.start_ns), last);
    if (sessions->boards->capture)
        bcg_capture_file_flush(sessions->boards->capture, last);
}

void bcg_sessions_stop(bcg_sessions *sessions, const char *ended_by)
{
    bcg_live_session *session = &sessions->current;
    if (session->phase == BCG_SESSION_RECORDING) {
        bcg_boards_drain(sessions->boards);
        session->stop_ns = bcg_boards_now(sessions->boards);
        session->phase = BCG_SESSION_STOPPING;
        session->ended_by = ended_by;
        uv_timer_stop(&sessions->deadline);
        bcg_acquire_stop(sessions->boards->intake.acquire, session->stop_ns,
                         bcg_disk_batch(sessions->disk));
        submit(sessions, session->stop_ns, true);
    }
    session->stop_asked_ns = bcg_time_now_ns();
}

void bcg_sessions_tick(bcg_sessions *sessions)
{
    on_deadline(&sessions->deadline);
    bool recording = sessions->current.phase == BCG_SESSION_RECORDING;
    /* After a hold-up the timer runs before the reads, and what waits would miss this commit. */
    if (recording)
        bcg_boards_drain(sessions->boards);
    int64_t now_ns = bcg_boards_now(sessions->boards);
    bcg_acquire_flush(sessions->boards->intake.acquire, now_ns,
                      recording ? bcg_disk_batch(sessions->disk) : NULL);
    if (recording)
        submit(sessions, now_ns, false);
    bcg_disk_tick(sessions->disk);
    report(sessions);
}
