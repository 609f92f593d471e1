#include "notify.h"

#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <systemd/sd-daemon.h>

#include "bcg/base/time.h"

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

void bcg_notify_init(bcg_notify *notify, uv_loop_t *loop)
{
    uint64_t period_us;
    uv_timer_init(loop, &notify->watchdog);
    uv_unref((uv_handle_t *)&notify->watchdog);
    if (sd_watchdog_enabled(false, &period_us) > 0)
        uv_timer_start(&notify->watchdog, on_watchdog, 0, period_us / 1000 / FEEDS_PER_PERIOD + 1);
}

void bcg_notify_close(bcg_notify *notify)
{
    uv_close((uv_handle_t *)&notify->watchdog, NULL);
}

void bcg_notify_tick(bcg_notify *notify, const char *status)
{
    if (strcmp(status, notify->status) != 0) {
        snprintf(notify->status, sizeof notify->status, "%s", status);
        sd_notifyf(false, "STATUS=%s", status);
    }
    if (notify->stopping_ns && bcg_time_now_ns() - notify->stopping_ns < STOP_EXTENSION_MOST_NS)
        sd_notifyf(false, "EXTEND_TIMEOUT_USEC=%d", STOP_EXTENSION_US);
}

void bcg_notify_ready(const bcg_notify *notify)
{
    if (!notify->stopping_ns)
        sd_notify(false, "READY=1");
}

void bcg_notify_reloading(const bcg_notify *notify)
{
    if (!notify->stopping_ns)
        sd_notifyf(false, "RELOADING=1\nMONOTONIC_USEC=%" PRIu64, uv_hrtime() / 1000);
}

void bcg_notify_stopping(bcg_notify *notify)
{
    if (notify->stopping_ns)
        return;
    notify->stopping_ns = bcg_time_now_ns();
    sd_notify(false, "STOPPING=1");
}
