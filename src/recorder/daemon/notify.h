/* What systemd is told (sd_notify). Without NOTIFY_SOCKET all of it does nothing.
 *
 * The watchdog asks whether the loop turns, not whether the disk works: a kill during a stall would
 * lose the very samples that wait for it. */
#ifndef BCG_RECORDER_DAEMON_NOTIFY_H
#define BCG_RECORDER_DAEMON_NOTIFY_H

#include <uv.h>

enum {
    BCG_NOTIFY_STATUS_SIZE = 160
};

typedef struct {
    uv_timer_t watchdog;
    char status[BCG_NOTIFY_STATUS_SIZE]; /* as last sent */
    int64_t stopping_ns;                 /* when the shutdown began; 0: it has not */
} bcg_notify;

/* The watchdog is fed whenever the loop runs, and does not keep it running. */
void bcg_notify_init(bcg_notify *notify, uv_loop_t *loop);
void bcg_notify_close(bcg_notify *notify);

void bcg_notify_tick(bcg_notify *notify, const char *status);
void bcg_notify_ready(const bcg_notify *notify);
void bcg_notify_reloading(const bcg_notify *notify);
void bcg_notify_stopping(bcg_notify *notify);

#endif
