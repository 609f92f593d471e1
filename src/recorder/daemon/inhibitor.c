/* The lock is a descriptor that logind hands out, so it cannot outlive the process. */
#include "inhibitor.h"

#include <fcntl.h>
#include <string.h>
#include <systemd/sd-bus.h>
#include <unistd.h>

#include "bcg/base/time.h"

/* While the host boots, logind and polkit may be slower than this; hence the further tries. */
#define ANSWER_TIMEOUT_US 5000000
#define RETRY_NS (20 * BCG_SECOND_NS)

static void ask_logind(void *context)
{
    bcg_inhibitor *inhibitor = context;
    sd_bus *bus = NULL;
    sd_bus_message *reply = NULL;
    sd_bus_error failure = SD_BUS_ERROR_NULL;
    int lock = -1;
    int result = sd_bus_open_system(&bus);
    if (result >= 0) {
        sd_bus_set_method_call_timeout(bus, ANSWER_TIMEOUT_US);
        result = sd_bus_call_method(bus, "org.freedesktop.login1", "/org/freedesktop/login1",
                                    "org.freedesktop.login1.Manager", "Inhibit", &failure, &reply,
                                    "ssss", "sleep", "bcgd", "A session is recording", "block");
    }
    if (result >= 0)
        result = sd_bus_message_read(reply, "h", &lock);
    inhibitor->answer.lock = result < 0 ? -1 : fcntl(lock, F_DUPFD_CLOEXEC, 0);
    inhibitor->answer.no_logind =
        !bus || sd_bus_error_has_name(&failure, SD_BUS_ERROR_SERVICE_UNKNOWN);
    bcg_error_set(&inhibitor->answer.error,
                  "logind does not let bcgd keep the host awake (%s); turn off automatic suspend",
                  failure.message ? failure.message : strerror(-result));
    sd_bus_error_free(&failure);
    sd_bus_message_unref(reply);
    sd_bus_close_unref(bus);
}

static void on_answer(void *context)
{
    bcg_inhibitor *inhibitor = context;
    inhibitor->asking = false;
    inhibitor->lock = inhibitor->answer.lock;
    inhibitor->held = inhibitor->lock >= 0;
    bool refused = !inhibitor->held && !inhibitor->answer.no_logind;
    inhibitor->refusal = inhibitor->answer.error;
    if (refused && !inhibitor->problem)
        bcg_log("%s", inhibitor->refusal.message);
    inhibitor->problem = refused ? inhibitor->refusal.message : NULL;
    bcg_inhibitor_set(inhibitor, inhibitor->wanted);
    inhibitor->answered(inhibitor->context);
}

void bcg_inhibitor_set(bcg_inhibitor *inhibitor, bool wanted)
{
    int64_t now_ns = bcg_time_now_ns();
    bool due = !inhibitor->wanted || now_ns - inhibitor->asked_ns > RETRY_NS;
    inhibitor->wanted = wanted;
    if (!wanted && inhibitor->held) {
        close(inhibitor->lock);
        inhibitor->held = false;
    } else if (wanted && due && !inhibitor->held && !inhibitor->asking) {
        inhibitor->asking = true;
        inhibitor->asked_ns = now_ns;
        bcg_workers_run(inhibitor->workers, ask_logind, on_answer, inhibitor);
    }
}
