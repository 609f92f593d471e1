/* The live route. A request fetches what is new from the daemon, unless another just has, so the
 * daemon's work does not grow with the number of pages.
 *
 * Boards deliver with different delays. An answer therefore ends at the time that every flowing
 * wave has reached, and calls that `now`: a page that asks for what came since misses nothing. */
#include <math.h>
#include <pthread.h>
#include <stdlib.h>

#include "bcg/base/time.h"
#include "ui/decimator.h"
#include "waves.h"

enum {
    DAEMON_WAIT_MS = 2000,
    FETCHES_MAX = 32
};

#define FRESH_S 0.04
#define VITALS_EVERY_S 0.5
#define FLOWING_S 1.0
#define CLIPPING_S 2.0
#define BUCKETS_A_SECOND 250.0 /* each gives two points */

struct view_monitor {
    pthread_mutex_t lock;
    view_waves waves;
    double cursor, fetched_s, vitals_s, horizon_s;
    cJSON *status; /* NULL while the daemon is away, and then `error` says why */
    cJSON *vitals;
    bcg_error error;
};

view_monitor *bcg_view_monitor_new(void)
{
    view_monitor *monitor = bcg_alloc(1, sizeof *monitor);
    pthread_mutex_init(&monitor->lock, NULL);
    return monitor;
}

void bcg_view_monitor_free(view_monitor *monitor)
{
    bcg_view_waves_trim(&monitor->waves, INFINITY);
    free(monitor->waves.items);
    cJSON_Delete(monitor->status);
    cJSON_Delete(monitor->vitals);
    pthread_mutex_destroy(&monitor->lock);
    free(monitor);
}

static double clock_s(void)
{
    return (double)bcg_time_now_ns() / BCG_SECOND_NS;
}

cJSON *bcg_view_await(const bcg_view *view, bcg_control *control, int most_ms, bcg_error *error)
{
    bool ready = false;
    for (int waited_ms = 0; !ready && waited_ms < most_ms && !view->stopping;
         waited_ms += VIEW_POLL_MS)
        ready = bcg_control_ready(control, VIEW_POLL_MS);
    if (!ready)
        bcg_error_set(error, "bcgd does not answer; see 'systemctl status bcgd'");
    cJSON *answer = ready ? bcg_control_receive(control, error) : NULL;
    bcg_control_close(control);
    return answer;
}

/* Deletes `message`. */
static cJSON *ask(const bcg_view *view, cJSON *message)
{
    bcg_error *error = &view->monitor->error;
    bcg_control *control = bcg_control_send(view->socket, message, -1, error);
    cJSON_Delete(message);
    return control ? bcg_view_await(view, control, DAEMON_WAIT_MS, error) : NULL;
}

static bool fetch_samples(const bcg_view *view)
{
    view_monitor *monitor = view->monitor;
    bool more = true;
    for (int i = 0; more && i < FETCHES_MAX; i++) {
        cJSON *message = bcg_control_request("live");
        cJSON_AddNumberToObject(message, "cursor", monitor->cursor);
        cJSON *answer = ask(view, message);
        if (!answer)
            return false;
        bcg_view_waves_add(&monitor->waves, answer, clock_s());
        monitor->cursor = bcg_control_number(answer, "cursor");
        more = bcg_control_flag(answer, "more");
        cJSON_Delete(answer);
    }
    return true;
}

static void move_horizon(view_monitor *monitor, double now_s)
{
    double horizon_s = now_s;
    for (size_t i = 0; i < monitor->waves.count; i++) {
        const view_numbers *t_s = &monitor->waves.items[i].t_s;
        if (t_s->count && now_s - t_s->items[t_s->count - 1] < FLOWING_S)
            horizon_s = fmin(horizon_s, t_s->items[t_s->count - 1]);
    }
    monitor->horizon_s =
        fmax(monitor->horizon_s, floor(horizon_s * BUCKETS_A_SECOND) / BUCKETS_A_SECOND);
}

static void refresh(const bcg_view *view)
{
    view_monitor *monitor = view->monitor;
    if (monitor->vitals && clock_s() - monitor->fetched_s < FRESH_S)
        return;
    cJSON_Delete(monitor->status);
    monitor->status = fetch_samples(view) ? ask(view, bcg_control_request("status")) : NULL;
    double now_s = monitor->fetched_s = clock_s();
    bcg_view_waves_trim(&monitor->waves, monitor->status ? now_s : INFINITY);
    move_horizon(monitor, now_s);
    if (!monitor->vitals || !monitor->status || now_s - monitor->vitals_s > VITALS_EVERY_S) {
        cJSON_Delete(monitor->vitals);
        monitor->vitals = bcg_view_vitals(&monitor->waves, monitor->status, now_s);
        monitor->vitals_s = now_s;
    }
}

static void add_points(cJSON *channel, const view_wave *wave, double since_s, double until_s)
{
    decimator buckets = {.width = wave->rate_hz > 2 * BUCKETS_A_SECOND ? 1 / BUCKETS_A_SECOND : 0};
    size_t end = bcg_view_wave_after(wave, until_s);
    for (size_t at = bcg_view_wave_after(wave, since_s); at < end; at++)
        decimator_add(&buckets, (decimator_point){wave->t_s.items[at], wave->value.items[at], 0},
                      false);
    view_numbers times_s = {0}, values = {0};
    for (size_t i = 0; i < buckets.columns.count; i++) {
        decimator_point points[2];
        size_t count = decimator_points(&buckets.columns.items[i], points);
        for (size_t k = 0; k < count; k++) {
            BCG_PUSH(times_s, points[k].x);
            BCG_PUSH(values, points[k].y);
        }
    }
    free(buckets.columns.items);
    bcg_view_add_times(channel, "t", &times_s);
    bcg_view_add_values(channel, "value", &values);
}

static cJSON *describe(const view_monitor *monitor, const view_wave *wave, double since_s)
{
    double now_s = monitor->horizon_s;
    cJSON *channel = cJSON_CreateObject();
    char *name = bcg_format("%s.%s", wave->device, wave->signal);
    bcg_view_add_text(channel, "channel", name);
    free(name);
    name = bcg_format("%s.%s", wave->device, wave->lead ? wave->lead : wave->signal);
    bcg_view_add_text(channel, "stored_as", name);
    free(name);
    bcg_view_add_text(channel, "device", wave->device);
    bcg_view_add_text(channel, "kind", wave->kind);
    bcg_view_add_text(channel, "unit", wave->unit);
    cJSON_AddBoolToObject(channel, "clipping", now_s - wave->clipped_s < CLIPPING_S);
    cJSON_AddBoolToObject(
        channel, "attached",
        bcg_view_wave_is_attached(wave, bcg_control_member(monitor->status, "devices")));
    add_points(channel, wave, fmax(since_s, now_s - VIEW_KEPT_S), now_s);
    return channel;
}

struct MHD_Response *bcg_view_live(view_request *request)
{
    double since_s = -INFINITY;
    if (!bcg_view_number(request, "since", -VIEW_TIME_MOST_S, VIEW_TIME_MOST_S, &since_s))
        return NULL;
    view_monitor *monitor = request->view->monitor;
    cJSON *answer = cJSON_CreateObject();
    pthread_mutex_lock(&monitor->lock);
    refresh(request->view);
    cJSON_AddBoolToObject(answer, "daemon", monitor->status != NULL);
    bcg_view_add_text(answer, "error", monitor->status ? NULL : monitor->error.message);
    cJSON_AddNumberToObject(answer, "now", monitor->horizon_s);
    cJSON_AddItemToObject(answer, "status",
                          monitor->status ? cJSON_Duplicate(monitor->status, true)
                                          : cJSON_CreateNull());
    cJSON_AddNumberToObject(answer, "status_at", monitor->fetched_s);
    cJSON_AddItemToObject(answer, "vitals", cJSON_Duplicate(monitor->vitals, true));
    cJSON *channels = cJSON_AddArrayToObject(answer, "channels");
    for (size_t i = 0; i < monitor->waves.count; i++)
        if (!monitor->waves.items[i].hidden)
            cJSON_AddItemToArray(channels, describe(monitor, &monitor->waves.items[i], since_s));
    pthread_mutex_unlock(&monitor->lock);
    return bcg_view_json(answer);
}
