/* The daemon's life: set-up, the tick that drives everything but the reading, and shutdown. */
#include "daemon.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

/* Less than the 90 s that systemd allows a service to stop. */
#define SHUTDOWN_TIMEOUT_NS (75 * BCG_SECOND_NS)

/* So that a session started right after READY has its boards, yet no stuck one holds READY up. */
#define FIRST_OPEN_TIMEOUT_NS BCG_SECOND_NS

static void record_host_event(bcg_daemon *daemon, int64_t at_ns, const char *kind, const char *what,
                              int64_t amount_ns)
{
    char detail[96];
    snprintf(detail, sizeof detail, "%s %.3f s", what, bcg_daemon_seconds(amount_ns));
    bcg_log("%s", detail);
    bcg_acquire_event(daemon->acquire, daemon->latest_ns, at_ns, kind, detail);
}

void bcg_daemon_check_host(bcg_daemon *daemon)
{
    bcg_host_clocks clocks = bcg_host_read();
    bcg_host_change change = bcg_host_compare(&daemon->clocks, &clocks);
    daemon->clocks = clocks;
    if (change.suspended_ns) {
        /* The boards ran on unheard, or lost power. Both date from the last sign of life. */
        record_host_event(daemon, daemon->latest_ns, "suspend", "the host was suspended for",
                          change.suspended_ns);
        bcg_links_disconnect(daemon, "closed after a suspend; opening it again");
    }
    daemon->latest_ns = clocks.boot_ns;
    if (change.step_ns)
        record_host_event(daemon, clocks.boot_ns, "clock_step", "the wall clock stepped by",
                          change.step_ns);
}

static void settle(void *daemon)
{
    bcg_session_settle(daemon);
    bcg_reload_apply(daemon);
}

static void on_tick(uv_timer_t *timer)
{
    bcg_daemon *daemon = timer->data;
    bcg_daemon_check_host(daemon);
    bcg_session_flush(daemon);
    bcg_disk_tick(daemon->disk);
    settle(daemon);
    bcg_search_connect(daemon);
    bcg_links_remind(daemon);
    bcg_server_tick(daemon->server);
    bcg_notify_tick(daemon);
    if (daemon->give_up_ns && daemon->latest_ns > daemon->give_up_ns &&
        bcg_disk_report(daemon->disk).failing)
        uv_stop(&daemon->loop);
}

/* A second signal shortens the wait for a disk that fails, never for one that works. */
static void on_signal(uv_signal_t *handle, int number)
{
    (void)number;
    bcg_daemon *daemon = handle->data;
    bcg_notify_stopping(daemon);
    daemon->give_up_ns = bcg_time_now_ns() + (daemon->give_up_ns ? 0 : SHUTDOWN_TIMEOUT_NS);
    if (daemon->session.phase == BCG_SESSION_NONE)
        uv_stop(&daemon->loop);
    else
        bcg_session_stop(daemon, "shutdown");
}

static void on_hangup(uv_signal_t *handle, int number)
{
    (void)number;
    bcg_reload_begin(handle->data);
}

static bool start_loop(bcg_daemon *daemon, bcg_error *error)
{
    int failure = uv_loop_init(&daemon->loop);
    if (failure)
        return BCG_FAIL(error, "cannot make the event loop: %s", uv_strerror(failure));
    uv_timer_init(&daemon->loop, &daemon->tick);
    uv_timer_init(&daemon->loop, &daemon->deadline);
    uv_signal_init(&daemon->loop, &daemon->terminate);
    uv_signal_init(&daemon->loop, &daemon->interrupt);
    uv_signal_init(&daemon->loop, &daemon->hangup);
    daemon->tick.data = daemon->deadline.data = daemon;
    daemon->terminate.data = daemon->interrupt.data = daemon->hangup.data = daemon;
    uv_signal_start(&daemon->terminate, on_signal, SIGTERM);
    uv_signal_start(&daemon->interrupt, on_signal, SIGINT);
    uv_signal_start(&daemon->hangup, on_hangup, SIGHUP);
    daemon->errands = bcg_errands_new(&daemon->loop);
    bcg_notify_init(daemon);
    return true;
}

/* Every ground for refusing a second daemon is checked before any port is touched. */
static bool set_up(bcg_daemon *daemon, const bcg_daemon_settings *settings, bcg_error *error)
{
    daemon->station = bcg_station_load(settings->config, error);
    if (!daemon->station)
        return false;
    daemon->server =
        bcg_server_open(&daemon->loop, settings->socket, bcg_requests_handle, daemon, error);
    if (!daemon->server || !bcg_search_check_free(daemon->station, error))
        return false;
    daemon->disk = bcg_disk_open(&daemon->loop, settings->database, settings->backlog_limit_bytes,
                                 settle, daemon, error);
    if (!daemon->disk)
        return false;
    daemon->clocks = bcg_host_read();
    bcg_links_init(daemon);
    bcg_search_start(daemon);
    bcg_errands_await(daemon->errands, FIRST_OPEN_TIMEOUT_NS);
    uint64_t tick_ms = BCG_TICK_NS / BCG_MILLISECOND_NS;
    uv_update_time(&daemon->loop);
    uv_timer_start(&daemon->tick, on_tick, tick_ms, tick_ms);
    bcg_log("ready on %s, storing in %s", settings->socket, settings->database);
    bcg_notify_ready(daemon);
    return true;
}

static void tear_down(bcg_daemon *daemon)
{
    bcg_search_stop(daemon);
    bcg_links_disconnect(daemon, NULL);
    bcg_server_close(daemon->server);
    daemon->server = NULL;
    uv_close((uv_handle_t *)&daemon->interrupt, NULL);
    uv_close((uv_handle_t *)&daemon->terminate, NULL);
    uv_close((uv_handle_t *)&daemon->hangup, NULL);
    /* A late signal must not cut the database's closing short. */
    signal(SIGHUP, SIG_IGN);
    signal(SIGINT, SIG_IGN);
    signal(SIGTERM, SIG_IGN);
    uv_close((uv_handle_t *)&daemon->deadline, NULL);
    uv_close((uv_handle_t *)&daemon->tick, NULL);
    bcg_errands_close(daemon->errands);
    uv_run(&daemon->loop, UV_RUN_DEFAULT);
    bcg_notify_close(daemon);
    uv_run(&daemon->loop, UV_RUN_DEFAULT);
    uv_loop_close(&daemon->loop);
}

static bool check_stored(const bcg_daemon *daemon, bcg_error *error)
{
    bcg_disk_status disk = bcg_disk_report(daemon->disk);
    return !disk.unfinished ||
           BCG_FAIL(error, "gave up on the database, and the end of the session is lost; the next "
                           "start keeps what was stored, as an interrupted session");
}

bool bcg_daemon_run(const bcg_daemon_settings *settings, bcg_error *error)
{
    bcg_daemon daemon = {.reload.path = settings->config};
    if (!start_loop(&daemon, error))
        return false;
    bool ready = set_up(&daemon, settings, error);
    if (ready)
        uv_run(&daemon.loop, UV_RUN_DEFAULT);
    tear_down(&daemon);
    bool done = ready && check_stored(&daemon, error);
    bcg_links_free(&daemon);
    free(daemon.in_transit.items);
    bcg_reload_free(&daemon.reload);
    bcg_session_clear(&daemon.session);
    bcg_disk_close(daemon.disk);
    if (daemon.station)
        bcg_station_free(daemon.station);
    return done;
}
