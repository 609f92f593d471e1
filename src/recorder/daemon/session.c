/* A session's life. It starts and stops on the loop at once; only the answers wait for the disk. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "bcg/base/memory.h"
#include "daemon.h"

/* How long each answer waits for a disk in trouble. */
#define BEGIN_TIMEOUT_NS (5 * BCG_SECOND_NS)
#define END_TIMEOUT_NS (60 * BCG_SECOND_NS)
#define CAPTURE_TIMEOUT_NS (30 * BCG_SECOND_NS)

/* Stops the session if its time is up, or else sets the timer. libuv's timers may fire a little
 * early, and stand still during a suspend, so the session's own clock decides. */
static void on_deadline(uv_timer_t *timer)
{
    bcg_daemon *daemon = timer->data;
    const bcg_live_session *session = &daemon->session;
    if (session->phase != BCG_SESSION_RECORDING || isnan(session->duration_s))
        return;
    double left_s =
        session->duration_s - bcg_daemon_seconds(bcg_daemon_now(daemon) - session->start_ns);
    if (left_s > 0)
        uv_timer_start(timer, on_deadline, (uint64_t)ceil(left_s * 1000), 0);
    else
        bcg_session_stop(daemon, "duration");
}

void bcg_session_start(bcg_daemon *daemon, const bcg_session_plan *plan)
{
    bcg_live_session *session = &daemon->session;
    bcg_links_drain(daemon);
    int64_t now_ns = bcg_daemon_now(daemon);
    *session = (bcg_live_session){
        .phase = BCG_SESSION_RECORDING,
        .started_at = bcg_time_iso(bcg_time_wall_ns()),
        .start_ns = now_ns,
        .subject = bcg_strdup(plan->subject),
        .note = bcg_strdup(plan->note),
        .metadata = plan->metadata ? cJSON_PrintUnformatted(plan->metadata) : NULL,
        .duration_s = plan->duration_s,
    };
    if (plan->capture_file >= 0)
        session->capture =
            bcg_capture_file_new(&daemon->loop, plan->capture_file, bcg_session_settle, daemon);
    bcg_session_spec spec = {.subject = session->subject,
                             .note = session->note,
                             .started_at = session->started_at.text,
                             .metadata = session->metadata,
                             .station = daemon->station->json,
                             .source = "live",
                             .clock_start_ns = now_ns};
    bcg_acquire_start(daemon->acquire, now_ns, &spec, session->capture != NULL);
    bcg_disk_begin(daemon->disk, &spec);
    uv_timer_start(&daemon->deadline, on_deadline, 0, 0);
}

static void submit(bcg_daemon *daemon, int64_t now_ns, bool last)
{
    const bcg_live_session *session = &daemon->session;
    bcg_disk_submit(daemon->disk, bcg_daemon_seconds(now_ns - session->start_ns), last);
    if (session->capture)
        bcg_capture_file_flush(session->capture, last);
}

void bcg_session_stop(bcg_daemon *daemon, const char *ended_by)
{
    bcg_live_session *session = &daemon->session;
    if (session->phase == BCG_SESSION_RECORDING) {
        bcg_links_drain(daemon);
        session->stop_ns = bcg_daemon_now(daemon);
        session->phase = BCG_SESSION_STOPPING;
        session->ended_by = ended_by;
        uv_timer_stop(&daemon->deadline);
        bcg_acquire_stop(daemon->acquire, session->stop_ns, bcg_disk_batch(daemon->disk));
        submit(daemon, session->stop_ns, true);
    }
    session->stop_asked_ns = bcg_time_now_ns();
}

void bcg_session_flush(bcg_daemon *daemon)
{
    on_deadline(&daemon->deadline);
    bool recording = daemon->session.phase == BCG_SESSION_RECORDING;
    /* After a hold-up the timer runs before the reads, and what waits would miss this commit. */
    if (recording)
        bcg_links_drain(daemon);
    int64_t now_ns = bcg_daemon_now(daemon);
    bcg_acquire_flush(daemon->acquire, now_ns, recording ? bcg_disk_batch(daemon->disk) : NULL);
    if (recording)
        submit(daemon, now_ns, false);
}

static void settle_end(bcg_daemon *daemon, const bcg_disk_status *disk, int64_t now_ns)
{
    bcg_live_session *session = &daemon->session;
    bool capture_settled = !session->capture || bcg_capture_file_is_closed(session->capture) ||
                           now_ns - session->stop_ns > CAPTURE_TIMEOUT_NS;
    if (!disk->unfinished && capture_settled) {
        bcg_log("session %" PRId64 " is complete: %.1f s, ended by %s", disk->session_id,
                bcg_daemon_seconds(session->stop_ns - session->start_ns), session->ended_by);
        bcg_server_release(daemon->server, BCG_AWAIT_END, bcg_status_end_answer(daemon));
        bcg_session_clear(session);
        if (daemon->give_up_ns)
            uv_stop(&daemon->loop);
    } else if (session->stop_asked_ns && now_ns - session->stop_asked_ns > END_TIMEOUT_NS) {
        bcg_error error;
        bcg_error_set(&error,
                      "the session has stopped but is not on disk yet: %s. Leave bcgd running: it "
                      "keeps trying",
                      disk->problem ? disk->problem : "the disk is slow");
        bcg_server_release(daemon->server, BCG_AWAIT_END, bcg_answer_refusal(error.message));
        session->stop_asked_ns = 0;
    }
}

void bcg_session_settle(void *context)
{
    bcg_daemon *daemon = context;
    bcg_live_session *session = &daemon->session;
    if (session->phase == BCG_SESSION_NONE || !daemon->server)
        return;
    bcg_disk_status disk = bcg_disk_report(daemon->disk);
    int64_t now_ns = bcg_time_now_ns();
    if (!session->announced && (disk.session_id || now_ns - session->start_ns > BEGIN_TIMEOUT_NS)) {
        if (disk.session_id)
            bcg_log("session %" PRId64 " is recording", disk.session_id);
        session->announced = true;
        bcg_server_release(daemon->server, BCG_AWAIT_BEGIN, bcg_status_begin_answer(daemon));
    }
    if (session->phase == BCG_SESSION_STOPPING)
        settle_end(daemon, &disk, now_ns);
}

void bcg_session_clear(bcg_live_session *session)
{
    bcg_capture_file_free(session->capture);
    free(session->metadata);
    free(session->note);
    free(session->subject);
    *session = (bcg_live_session){.phase = BCG_SESSION_NONE};
}
