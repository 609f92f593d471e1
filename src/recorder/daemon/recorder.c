/* The recorder's life: set-up, the tick that drives everything but the reading, and shutdown. All
 * state lives on the loop. Calls run down this list, and news comes back up through hooks:
 *
 *     recorder
 *     requests, search, notify
 *     status, live
 *     session, reload, device_status
 *     boards, order, disk, inhibitor, marks, server
 *     connection, capture, plan, listen
 *     conversation, host, parse
 *     opener
 *     workers */
#include "bcg/recorder/recorder.h"

#include <malloc.h>
#include <signal.h>
#include <stdlib.h>

#include "bcg/base/control.h"
#include "notify.h"
#include "parse.h"
#include "requests.h"
#include "search.h"
#include "status.h"

/* Less than the 90 s that systemd allows a service to stop. */
#define SHUTDOWN_TIMEOUT_NS (75 * BCG_SECOND_NS)

/* So that a session started right after READY has its boards, yet no stuck one holds READY up. */
#define FIRST_OPEN_TIMEOUT_NS BCG_SECOND_NS

/* Opening its port resets an Arduino, which is then silent for up to 3 s. */
#define FIRST_BYTES_TIMEOUT_NS (4 * BCG_SECOND_NS)

#define OWN_MAPPING_BYTES (96 * 1024)

static const int signals[] = {SIGTERM, SIGINT, SIGHUP};

typedef struct {
    const bcg_recorder_settings *settings;
    uv_loop_t loop;
    uv_timer_t tick;
    uv_signal_t signals[BCG_COUNT(signals)];
    bcg_workers *workers;
    bcg_boards boards;
    bcg_search *search;
    bcg_sessions sessions;
    bcg_reload reload;
    bcg_requests requests;
    bcg_server *server;
    bcg_notify notify;
    int64_t start_by_ns; /* of the settings' session; 0 once it has begun */
    int64_t give_up_ns;  /* when a shutdown stops waiting for a failing disk */
    cJSON *progress;     /* while a thread shows it */
    cJSON *refusal, *end;
} recorder_state;

static void notify_status(recorder_state *recorder)
{
    char line[BCG_NOTIFY_STATUS_SIZE];
    bcg_status_line(&recorder->sessions, &recorder->reload, line, sizeof line);
    bcg_notify_tick(&recorder->notify, line);
}

static void apply_reload(recorder_state *recorder)
{
    if (!recorder->reload.pending || recorder->sessions.current.phase != BCG_SESSION_NONE ||
        recorder->requests.shutting_down)
        return;
    bcg_boards_change_station(&recorder->boards, recorder->reload.pending);
    recorder->reload.pending = NULL;
    bcg_log("the new station file is in use");
    bcg_search_often(recorder->search);
}

static void on_reloaded(void *context)
{
    recorder_state *recorder = context;
    const bcg_reload *reload = &recorder->reload;
    cJSON *answer = reload->problem ? bcg_answer_refusal(reload->problem) : bcg_answer_new();
    if (!reload->problem) {
        cJSON_AddBoolToObject(answer, "changed", reload->pending != NULL);
        apply_reload(recorder);
        cJSON_AddBoolToObject(answer, "pending", reload->pending != NULL);
        if (reload->pending)
            bcg_log("the new station file is good, and applies when the session ends");
    }
    notify_status(recorder);
    bcg_notify_ready(&recorder->notify);
    bcg_server_release(recorder->server, BCG_AWAIT_RELOAD, answer);
}

static void on_begun(void *context)
{
    recorder_state *recorder = context;
    cJSON *answer = bcg_status_begin_answer(&recorder->sessions, &recorder->reload);
    if (recorder->settings->start) {
        const cJSON *warnings = bcg_control_member(answer, "warnings");
        for (const cJSON *warning = warnings->child; warning; warning = warning->next)
            bcg_log("warning: %s", warning->valuestring);
    }
    bcg_server_release(recorder->server, BCG_AWAIT_BEGIN, answer);
}

static void on_overdue(void *context)
{
    const recorder_state *recorder = context;
    const char *problem = bcg_disk_report(recorder->sessions.disk).problem;
    bcg_error error;
    bcg_error_set(&error,
                  "the session has stopped but is not on disk yet: %s. Leave bcgd running: it "
                  "keeps trying",
                  problem ? problem : "the disk is slow");
    bcg_server_release(recorder->server, BCG_AWAIT_END, bcg_answer_refusal(error.message));
}

static void on_ended(void *context)
{
    recorder_state *recorder = context;
    cJSON_Delete(recorder->end);
    recorder->end = bcg_status_end_answer(&recorder->sessions);
    bcg_server_release(recorder->server, BCG_AWAIT_END, cJSON_Duplicate(recorder->end, true));
    if (recorder->requests.shutting_down || recorder->settings->start)
        uv_stop(&recorder->loop);
}

static cJSON *on_call(void *context, bcg_call *call)
{
    recorder_state *recorder = context;
    bcg_error error;
    apply_reload(recorder);
    cJSON *request = bcg_request_parse(call->line, call->size, &error);
    cJSON *answer = request ? bcg_requests_serve(&recorder->requests, request, call)
                            : bcg_answer_refusal(error.message);
    cJSON_Delete(request);
    if (call->awaits & BCG_AWAIT_RELOAD)
        bcg_notify_reloading(&recorder->notify);
    return answer;
}

static void start_when_heard(recorder_state *recorder)
{
    bool heard = true;
    for (size_t i = 0; i < recorder->boards.connections.count; i++)
        heard &= bcg_connection_status(recorder->boards.connections.items[i]).frames > 0;
    if (!heard && bcg_time_now_ns() < recorder->start_by_ns)
        return;
    recorder->start_by_ns = 0;
    recorder->refusal =
        bcg_requests_serve(&recorder->requests, recorder->settings->start, &(bcg_call){.file = -1});
    if (recorder->refusal)
        uv_stop(&recorder->loop);
}

static void show_progress(void *context)
{
    const recorder_state *recorder = context;
    recorder->settings->progress(recorder->settings->context, recorder->progress);
}

static void on_progress_shown(void *context)
{
    recorder_state *recorder = context;
    cJSON_Delete(recorder->progress);
    recorder->progress = NULL;
}

static void report_progress(void *context)
{
    recorder_state *recorder = context;
    if (!recorder->settings->progress || recorder->progress ||
        recorder->sessions.current.phase != BCG_SESSION_RECORDING)
        return;
    recorder->progress = bcg_status_answer(&recorder->sessions, &recorder->reload);
    bcg_workers_run(recorder->workers, show_progress, on_progress_shown, recorder);
}

static void on_tick(uv_timer_t *timer)
{
    recorder_state *recorder = timer->data;
    bcg_timebase_check(&recorder->boards.intake.time);
    bcg_sessions_tick(&recorder->sessions);
    apply_reload(recorder);
    bcg_search_once(recorder->search);
    bcg_boards_each(&recorder->boards, bcg_connection_tick);
    bcg_server_tick(recorder->server);
    notify_status(recorder);
    if (recorder->start_by_ns)
        start_when_heard(recorder);
    report_progress(recorder);
    if (recorder->requests.shutting_down && bcg_time_now_ns() > recorder->give_up_ns &&
        bcg_disk_report(recorder->sessions.disk).failing)
        uv_stop(&recorder->loop);
}

/* A second signal shortens the wait for a disk that fails, never for one that works. */
static void on_signal(uv_signal_t *handle, int number)
{
    recorder_state *recorder = handle->data;
    if (number == SIGHUP && recorder->settings->config) {
        bcg_notify_reloading(&recorder->notify);
        bcg_reload_begin(&recorder->reload);
        return;
    }
    bcg_notify_stopping(&recorder->notify);
    recorder->give_up_ns =
        bcg_time_now_ns() + (recorder->requests.shutting_down ? 0 : SHUTDOWN_TIMEOUT_NS);
    recorder->requests.shutting_down = true;
    if (recorder->sessions.current.phase == BCG_SESSION_NONE)
        uv_stop(&recorder->loop);
    else
        bcg_sessions_stop(&recorder->sessions,
                          number == SIGINT && recorder->settings->start ? "stop" : "shutdown");
}

static void prepare_process(void)
{
    /* Neither a closed log nor a file size limit may end a recording. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    /* One thread for the database and one for the capture file, and one should that file hang. */
    setenv("UV_THREADPOOL_SIZE", "3", true);
    /* Fixed, so that large blocks go back to the system; left alone it grows after the first. */
    mallopt(M_MMAP_THRESHOLD, OWN_MAPPING_BYTES);
}

static bool is_under_nohup(void)
{
    struct sigaction action;
    return sigaction(SIGHUP, NULL, &action) == 0 && action.sa_handler == SIG_IGN;
}

static void assemble(recorder_state *recorder, bcg_station *station)
{
    uv_timer_init(&recorder->loop, &recorder->tick);
    recorder->tick.data = recorder;
    for (size_t i = 0; i < BCG_COUNT(signals); i++) {
        uv_signal_init(&recorder->loop, &recorder->signals[i]);
        recorder->signals[i].data = recorder;
        if (signals[i] != SIGHUP || recorder->settings->config || !is_under_nohup())
            uv_signal_start(&recorder->signals[i], on_signal, signals[i]);
    }
    recorder->workers = bcg_workers_new(&recorder->loop);
    bcg_notify_init(&recorder->notify, &recorder->loop);
    bcg_boards_init(&recorder->boards, &recorder->loop, recorder->workers, station);
    recorder->sessions =
        (bcg_sessions){.boards = &recorder->boards,
                       .hooks = {recorder, on_begun, report_progress, on_overdue, on_ended}};
    recorder->reload = (bcg_reload){.path = recorder->settings->config,
                                    .boards = &recorder->boards,
                                    .done = on_reloaded,
                                    .context = recorder};
    recorder->requests = (bcg_requests){&recorder->sessions, &recorder->reload, false};
}

/* Every ground for refusing a second recorder is checked before any port is touched. */
static bool set_up(recorder_state *recorder, bcg_error *error)
{
    const bcg_recorder_settings *settings = recorder->settings;
    size_t limit_bytes = settings->backlog_limit_bytes ? settings->backlog_limit_bytes
                                                       : (size_t)BCG_BACKLOG_DEFAULT_MB * 1000000;
    if (settings->socket)
        recorder->server =
            bcg_server_open(&recorder->loop, settings->socket, on_call, recorder, error);
    if ((settings->socket && !recorder->server) ||
        !bcg_search_check_free(recorder->boards.station, error) ||
        !bcg_sessions_open(&recorder->sessions, settings->database, limit_bytes, error))
        return false;
    recorder->search = bcg_search_start(&recorder->boards);
    bcg_workers_await(recorder->workers, FIRST_OPEN_TIMEOUT_NS);
    uint64_t tick_ms = BCG_TICK_NS / BCG_MILLISECOND_NS;
    uv_update_time(&recorder->loop);
    uv_timer_start(&recorder->tick, on_tick, tick_ms, tick_ms);
    if (settings->start) {
        recorder->start_by_ns = bcg_time_now_ns() + FIRST_BYTES_TIMEOUT_NS;
    } else {
        bcg_log("ready on %s, storing in %s", settings->socket, settings->database);
        bcg_sessions_resume(&recorder->sessions);
    }
    notify_status(recorder);
    bcg_notify_ready(&recorder->notify);
    return true;
}

static void tear_down(recorder_state *recorder)
{
    recorder->requests.shutting_down = true;
    if (recorder->search)
        bcg_search_stop(recorder->search);
    bcg_boards_close(&recorder->boards, NULL);
    bcg_sessions_close(&recorder->sessions);
    bcg_server_close(recorder->server);
    recorder->server = NULL;
    for (size_t i = 0; i < BCG_COUNT(signals); i++) {
        uv_close((uv_handle_t *)&recorder->signals[i], NULL);
        signal(signals[i], SIG_IGN); /* a late one must not cut the database's closing short */
    }
    uv_close((uv_handle_t *)&recorder->tick, NULL);
    bcg_workers_close(recorder->workers);
    uv_run(&recorder->loop, UV_RUN_DEFAULT);
    bcg_notify_close(&recorder->notify);
    uv_run(&recorder->loop, UV_RUN_DEFAULT);
    uv_loop_close(&recorder->loop);
}

static bool check_outcome(const recorder_state *recorder, bcg_error *error)
{
    if (recorder->refusal)
        return BCG_FAIL(error, "%s", bcg_control_text(recorder->refusal, "error"));
    return !bcg_disk_report(recorder->sessions.disk).unfinished ||
           BCG_FAIL(error, "gave up on the database, and the end of the session is lost; the next "
                           "start keeps what was stored, as an interrupted session");
}

bool bcg_recorder_run(const bcg_recorder_settings *settings, cJSON **end, bcg_error *error)
{
    recorder_state recorder = {.settings = settings};
    if (end)
        *end = NULL;
    prepare_process();
    bcg_station *station =
        settings->station ? settings->station : bcg_station_load(settings->config, error);
    if (!station)
        return false;
    int failure = uv_loop_init(&recorder.loop);
    if (failure) {
        bcg_station_free(station);
        return BCG_FAIL(error, "cannot make the event loop: %s", uv_strerror(failure));
    }
    bcg_log_start_queue();
    assemble(&recorder, station);
    bool ready = set_up(&recorder, error);
    if (ready)
        uv_run(&recorder.loop, UV_RUN_DEFAULT);
    tear_down(&recorder);
    bool done = ready && check_outcome(&recorder, error);
    if (end)
        *end = recorder.end;
    else
        cJSON_Delete(recorder.end);
    cJSON_Delete(recorder.refusal);
    free(recorder.search);
    bcg_reload_free(&recorder.reload);
    bcg_sessions_free(&recorder.sessions);
    bcg_boards_free(&recorder.boards);
    bcg_log_end_queue();
    return done;
}
