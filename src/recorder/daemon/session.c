#include "session.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

/* How long each answer waits for a disk in trouble. */
#define BEGIN_TIMEOUT_NS (5 * BCG_SECOND_NS)
#define END_TIMEOUT_NS (60 * BCG_SECOND_NS)
#define CAPTURE_TIMEOUT_NS (30 * BCG_SECOND_NS)

/* The start's answer waits so long for logind's, in order to warn of a refusal. */
#define INHIBITOR_TIMEOUT_NS BCG_SECOND_NS

static void forget(bcg_sessions *sessions)
{
    bcg_live_session *session = &sessions->current;
    bcg_capture_file_free(sessions->boards->capture);
    sessions->boards->capture = NULL;
    bcg_inhibitor_set(&sessions->inhibitor, false);
    free(session->plan_json);
    bcg_order_free(&session->order);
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
    int64_t waited_ns = now_ns - session->start_ns;
    bool awaits_logind = sessions->inhibitor.asking && waited_ns < INHIBITOR_TIMEOUT_NS &&
                         session->phase == BCG_SESSION_RECORDING;
    if (!session->announced && !awaits_logind &&
        (disk.session_id || waited_ns > BEGIN_TIMEOUT_NS)) {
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
    sessions->disk = bcg_disk_open(loop, database, backlog_limit_bytes, &sessions->last, report,
                                   sessions, error);
    if (!sessions->disk)
        return false;
    uv_timer_init(loop, &sessions->deadline);
    sessions->deadline.data = sessions;
    bcg_recent_marks_init(&sessions->marks);
    sessions->inhibitor = (bcg_inhibitor){.workers = sessions->boards->intake.opener.workers,
                                          .answered = report,
                                          .context = sessions};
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
    bcg_recent_marks_free(&sessions->marks);
    bcg_last_session_free(&sessions->last);
    bcg_disk_close(sessions->disk);
}

void bcg_sessions_mark(bcg_sessions *sessions, const bcg_live_mark *mark)
{
    const bcg_intake *intake = &sessions->boards->intake;
    const bcg_connection *sender = bcg_boards_named(sessions->boards, mark->device);
    bcg_acquire_host_event(intake->acquire, intake->time.latest_ns, mark->at_ns,
                           sender ? sender->number : BCG_NO_DEVICE, "mark", mark->text,
                           mark->point ? 0 : NAN);
    bcg_recent_marks_add(&sessions->marks, mark);
}

/* Marks the steps that have begun, each at its planned time. Returns when the next one does. */
static double follow_plan(bcg_sessions *sessions, double elapsed_s)
{
    bcg_live_session *session = &sessions->current;
    for (const bcg_plan *plan = &session->order.plan; session->steps_begun < plan->count;) {
        const bcg_plan_step *step = &plan->items[session->steps_begun];
        if (step->begin_s > elapsed_s || step->begin_s >= session->order.duration_s)
            return step->begin_s;
        session->steps_begun++;
        int64_t at_ns = session->start_ns + llround(step->begin_s * BCG_SECOND_NS);
        bcg_sessions_mark(sessions, &(bcg_live_mark){.at_ns = at_ns, .text = step->condition});
        sessions->hooks.prompted(sessions->hooks.context);
    }
    return INFINITY;
}

/* Does what is due, and sets the timer for what comes next. libuv's timers may fire a little early,
 * and stand still during a suspend, so the session's own clock decides. */
static void on_deadline(uv_timer_t *timer)
{
    bcg_sessions *sessions = timer->data;
    const bcg_live_session *session = &sessions->current;
    if (session->phase != BCG_SESSION_RECORDING || isnan(session->order.duration_s))
        return;
    double elapsed_s = bcg_seconds_of(bcg_boards_now(sessions->boards) - session->start_ns);
    double next_s = fmin(follow_plan(sessions, elapsed_s), session->order.duration_s);
    if (elapsed_s < session->order.duration_s)
        uv_timer_start(timer, on_deadline, (uint64_t)ceil((next_s - elapsed_s) * 1000), 0);
    else
        bcg_sessions_stop(sessions, "duration");
}

static void begin_storing(bcg_sessions *sessions)
{
    const bcg_boards *boards = sessions->boards;
    bcg_live_session *session = &sessions->current;
    const bcg_session_order *order = &session->order;
    cJSON *plan = bcg_plan_json(&order->plan, 0);
    session->plan_json = plan ? cJSON_PrintUnformatted(plan) : NULL;
    cJSON_Delete(plan);
    bcg_session_spec spec = {.subject = order->subject,
                             .note = order->note,
                             .started_at = session->started_at.text,
                             .metadata = order->metadata,
                             .station = boards->station->json,
                             .source = "live",
                             .clock_start_ns = session->start_ns,
                             .continues = order->continues,
                             .planned_s = isnan(order->duration_s) ? 0 : order->duration_s,
                             .plan = session->plan_json,
                             .resume = order->resume};
    bcg_acquire_start(boards->intake.acquire, session->start_ns, &spec, boards->capture != NULL);
    bcg_disk_begin(sessions->disk, &spec);
}

void bcg_sessions_start(bcg_sessions *sessions, const bcg_session_order *order, int capture_file)
{
    bcg_boards *boards = sessions->boards;
    bcg_boards_each(boards, bcg_connection_catch_up);
    int64_t now_ns = bcg_boards_now(boards);
    sessions->current = (bcg_live_session){.phase = BCG_SESSION_RECORDING,
                                           .order = *order,
                                           .first_mark = sessions->marks.next,
                                           .started_at = bcg_time_iso(bcg_time_wall_ns()),
                                           .start_ns = now_ns};
    if (capture_file >= 0)
        boards->capture = bcg_capture_file_new(boards->intake.loop, capture_file, report, sessions);
    begin_storing(sessions);
    bcg_boards_each(boards, bcg_connection_join_session);
    if (!bcg_host_is_synchronised())
        bcg_acquire_host_event(
            boards->intake.acquire, now_ns, now_ns, BCG_NO_DEVICE, "clock_unsynchronised",
            "the wall clock is not synchronised, so started_at may be wrong", NAN);
    if (order->condition && !order->plan.count)
        bcg_sessions_mark(sessions, &(bcg_live_mark){.at_ns = now_ns, .text = order->condition});
    follow_plan(sessions, 0);
    bcg_inhibitor_set(&sessions->inhibitor, true);
    bcg_last_session_free(&sessions->last);
    uv_timer_start(&sessions->deadline, on_deadline, 0, 0);
}

void bcg_sessions_resume(bcg_sessions *sessions)
{
    bcg_session_order order;
    if (!sessions->last.cut_short)
        return;
    bool resumes = sessions->boards->connections.count &&
                   bcg_order_resume(&order, &sessions->last, bcg_time_wall_ns());
    bcg_log("session %" PRId64 " was cut short%s", sessions->last.id,
            resumes ? ", and goes on in a new one" : "");
    if (resumes)
        bcg_sessions_start(sessions, &order, -1);
}

static void submit(bcg_sessions *sessions, int64_t now_ns)
{
    const bcg_live_session *session = &sessions->current;
    bcg_disk_submit(sessions->disk, bcg_seconds_of(now_ns - session->start_ns), session->ended_by);
    if (sessions->boards->capture)
        bcg_capture_file_flush(sessions->boards->capture, session->ended_by != NULL);
}

void bcg_sessions_stop(bcg_sessions *sessions, const char *ended_by)
{
    bcg_live_session *session = &sessions->current;
    if (session->phase == BCG_SESSION_RECORDING) {
        bcg_boards_each(sessions->boards, bcg_connection_catch_up);
        session->stop_ns = bcg_boards_now(sessions->boards);
        session->phase = BCG_SESSION_STOPPING;
        session->ended_by = ended_by;
        uv_timer_stop(&sessions->deadline);
        bcg_acquire_stop(sessions->boards->intake.acquire, session->stop_ns,
                         bcg_disk_batch(sessions->disk));
        submit(sessions, session->stop_ns);
    }
    session->stop_asked_ns = bcg_time_now_ns();
}

void bcg_sessions_tick(bcg_sessions *sessions)
{
    on_deadline(&sessions->deadline);
    bool recording = sessions->current.phase == BCG_SESSION_RECORDING;
    /* After a hold-up the timer runs before the reads, and what waits would miss this commit. */
    if (recording)
        bcg_boards_each(sessions->boards, bcg_connection_drain);
    int64_t now_ns = bcg_boards_now(sessions->boards);
    bcg_acquire_flush(sessions->boards->intake.acquire, now_ns,
                      recording ? bcg_disk_batch(sessions->disk) : NULL);
    if (recording)
        submit(sessions, now_ns);
    bcg_inhibitor_set(&sessions->inhibitor, sessions->current.phase != BCG_SESSION_NONE);
    bcg_disk_tick(sessions->disk);
    report(sessions);
}
