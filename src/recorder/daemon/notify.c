/* What systemd is told (sd_notify). Without NOTIFY_SOCKET all of it does nothing.
 *
 * The watchdog asks whether the loop turns, not whether the disk works: a kill during a stall would
 * lose the very samples that wait for it. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <systemd/sd-daemon.h>

#include "daemon.h"

enum {
    FEEDS_PER_PERIOD = 4,
    STOP_EXTENSION_US = 30 * 1000 * 1000
};

/* A disk that hangs for good must not keep the host from shutting down. */
#define STOP_EXTENSION_MOST_NS (600 * BCG_SECOND_NS)

static void on_watchdog(uv_timer_t *timer)
{
    (void)timer;
    sd_notify(false, "WATCHDOG=1");
}

void bcg_notify_init(bcg_daemon *daemon)
{
    uv_timer_t *timer = &daemon->notify.watchdog;
    uint64_t period_us;
    uv_timer_init(&daemon->loop, timer);
    uv_unref((uv_handle_t *)timer);
    if (sd_watchdog_enabled(false, &period_us) > 0)
        uv_timer_start(timer, on_watchdog, 0, period_us / 1000 / FEEDS_PER_PERIOD + 1);
}

void bcg_notify_close(bcg_daemon *daemon)
{
    uv_close((uv_handle_t *)&daemon->notify.watchdog, NULL);
}

/* It holds no subject or note, because any user may read a unit's status. */
static void describe(const bcg_daemon *daemon, char *text, size_t size)
{
    static const char *const phases[] = {[BCG_SESSION_NONE] = "Idle",
                                         [BCG_SESSION_RECORDING] = "Recording",
                                         [BCG_SESSION_STOPPING] = "Storing the session"};
    size_t connected = 0;
    for (size_t i = 0; i < daemon->station->device_count; i++)
        connected += daemon->links[i].port != NULL;
    bcg_disk_status disk = bcg_disk_report(daemon->disk);
    const char *trouble = disk.failing   ? "; the disk is failing"
                          : disk.stalled ? "; the disk is stalled"
                                         : "";
    snprintf(text, size, "%s; %zu of %zu devices connected%s%s", phases[daemon->session.phase],
             connected, daemon->station->device_count, trouble,
             daemon->reload.pending ? "; a reload waits for the session to end" : "");
}

void bcg_notify_tick(bcg_daemon *daemon)
{
    bcg_notify *notify = &daemon->notify;
    char status[sizeof notify->status];
    describe(daemon, status, sizeof status);
    if (strcmp(status, notify->status) != 0) {
        memcpy(notify->status, status, sizeof status);
        sd_notifyf(false, "STATUS=%s", status);
    }
    if (notify->stopping_ns && daemon->latest_ns - notify->stopping_ns < STOP_EXTENSION_MOST_NS)
        sd_notifyf(false, "EXTEND_TIMEOUT_USEC=%d", STOP_EXTENSION_US);
}

void bcg_notify_ready(bcg_daemon *daemon)
{
    bcg_notify_tick(daemon);
    if (!daemon->notify.stopping_ns)
        sd_notify(false, "READY=1");
}

void bcg_notify_reloading(const bcg_daemon *daemon)
{
    if (!daemon->notify.stopping_ns)
        sd_notifyf(false, "RELOADING=1\nMONOTONIC_USEC=%" PRIu64, uv_hrtime() / 1000);
}

void bcg_notify_stopping(bcg_daemon *daemon)
{
    if (daemon->notify.stopping_ns)
        return;
    daemon->notify.stopping_ns = bcg_time_now_ns();
    sd_notify(false, "STOPPING=1");
}
