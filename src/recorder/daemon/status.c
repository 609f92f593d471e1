/* The answers that describe the daemon's state; docs/control.md lists their members. cJSON writes
 * NAN as null, which is what "not known" is here. */
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/memory.h"
#include "bcg/base/text.h"
#include "daemon.h"

#define LITTLE_SPACE_BYTES 200e6
#define FIRST_BYTE_TIMEOUT_NS (250 * BCG_MILLISECOND_NS)

static const char *find_condition(const bcg_device_status *status, const char *name)
{
    for (size_t i = 0; i < status->condition_count; i++)
        if (strcmp(status->conditions[i].name, name) == 0)
            return status->conditions[i].detail;
    return NULL;
}

/* What keeps a device from being recorded, with the cure, or NULL. */
static const char *find_problem(const bcg_connection *link, const bcg_device_status *status)
{
    if (!link->port)
        return link->problem ? link->problem : "its port is still opening; wait a moment";
    if (status->silent)
        return "silent: its port is open but nothing comes; check the board's power and cable";
    if (link->unheard_since_ns &&
        link->daemon->latest_ns - link->unheard_since_ns > FIRST_BYTE_TIMEOUT_NS)
        return "silent so far: nothing has come since its port opened; a board may need 3 s";
    return find_condition(status, BCG_MISMATCH);
}

static cJSON *describe_channels(const bcg_device *device, const bcg_device_status *status)
{
    cJSON *channels = cJSON_CreateArray();
    for (size_t i = 0; i < device->layout.signal_count; i++) {
        const bcg_signal *signal = &device->layout.signals[i];
        if (signal->optional && isnan(status->last[i]))
            continue;
        cJSON *channel = cJSON_CreateObject();
        char *name = bcg_format("%s.%s", device->name, signal->name);
        cJSON_AddStringToObject(channel, "channel", name);
        cJSON_AddStringToObject(channel, "kind", signal->kind);
        cJSON_AddStringToObject(channel, "unit", signal->unit);
        cJSON_AddNumberToObject(channel, "last_value", status->last[i]);
        cJSON_AddItemToArray(channels, channel);
        free(name);
    }
    return channels;
}

static cJSON *describe_device(const bcg_daemon *daemon, size_t index, int64_t now_ns)
{
    const bcg_device *device = &daemon->station->devices[index];
    const bcg_connection *link = &daemon->links[index];
    bcg_device_status status = bcg_acquire_status(daemon->acquire, index, now_ns);
    cJSON *object = cJSON_CreateObject();
    cJSON_AddStringToObject(object, "name", device->name);
    cJSON_AddStringToObject(object, "protocol", device->protocol->name);
    bcg_answer_add_message(object, "port", device->port ? device->port : link->path);
    cJSON_AddBoolToObject(object, "connected", status.connected);
    cJSON_AddBoolToObject(object, "silent", status.silent);
    cJSON_AddBoolToObject(object, "locked", status.locked);
    cJSON_AddNumberToObject(object, "nominal_rate", device->layout.rate_hz);
    cJSON_AddNumberToObject(object, "measured_rate", status.rate_hz);
    cJSON_AddNumberToObject(object, "timing_error_ms", status.timing_error_s * 1000);
    cJSON_AddNumberToObject(object, "frames", (double)status.frames);
    cJSON_AddNumberToObject(object, "lost", (double)status.lost);
    cJSON_AddNumberToObject(object, "skipped_lines", (double)status.skipped_lines);
    cJSON_AddStringToObject(object, "timing", isnan(device->layout.rate_hz) ? "arrival" : "fit");
    cJSON_AddBoolToObject(object, "lead_off", find_condition(&status, BCG_LEAD_OFF) != NULL);
    cJSON_AddBoolToObject(object, "no_finger", find_condition(&status, BCG_NO_FINGER) != NULL);
    cJSON_AddBoolToObject(object, "mismatch", find_condition(&status, BCG_MISMATCH) != NULL);
    bcg_answer_add_message(object, "problem", find_problem(link, &status));
    cJSON *conditions = cJSON_AddObjectToObject(object, "conditions");
    for (size_t i = 0; i < status.condition_count; i++)
        bcg_answer_add_message(conditions, status.conditions[i].name, status.conditions[i].detail);
    cJSON_AddItemToObject(object, "channels", describe_channels(device, &status));
    return object;
}

static double session_id(const bcg_daemon *daemon)
{
    int64_t id = bcg_disk_report(daemon->disk).session_id;
    return id ? (double)id : NAN;
}

void bcg_status_add_session_id(const bcg_daemon *daemon, cJSON *answer)
{
    cJSON_AddNumberToObject(answer, "session_id", session_id(daemon));
}

static cJSON *text_or_null(const char *text)
{
    return text ? cJSON_CreateString(text) : cJSON_CreateNull();
}

static cJSON *describe_session(const bcg_daemon *daemon, int64_t now_ns)
{
    const bcg_live_session *session = &daemon->session;
    if (session->phase == BCG_SESSION_NONE)
        return cJSON_CreateNull();
    bool recording = session->phase == BCG_SESSION_RECORDING;
    int64_t elapsed_ns = (recording ? now_ns : session->stop_ns) - session->start_ns;
    cJSON *object = cJSON_CreateObject();
    cJSON_AddNumberToObject(object, "id", session_id(daemon));
    cJSON_AddStringToObject(object, "state", recording ? "recording" : "stopping");
    cJSON_AddItemToObject(object, "subject", text_or_null(session->subject));
    cJSON_AddItemToObject(object, "note", text_or_null(session->note));
    cJSON_AddStringToObject(object, "started_at", session->started_at.text);
    cJSON_AddNumberToObject(object, "elapsed_s", bcg_daemon_seconds(elapsed_ns));
    cJSON_AddNumberToObject(object, "duration_s", session->duration_s);
    cJSON_AddBoolToObject(object, "capture", session->capture != NULL);
    bcg_answer_add_message(object, "capture_problem",
                           session->capture ? bcg_capture_file_problem(session->capture) : NULL);
    return object;
}

static cJSON *describe_disk(const bcg_daemon *daemon)
{
    bcg_disk_status disk = bcg_disk_report(daemon->disk);
    const char *state = disk.failing ? "failing" : disk.stalled ? "stalled" : "ok";
    cJSON *object = cJSON_CreateObject();
    bcg_answer_add_message(object, "database", disk.path);
    cJSON_AddStringToObject(object, "state", state);
    bcg_answer_add_message(object, "problem", disk.problem);
    cJSON_AddNumberToObject(object, "free_bytes", disk.free_bytes);
    cJSON_AddNumberToObject(object, "backlog_bytes", (double)disk.backlog_bytes);
    cJSON_AddBoolToObject(object, "shedding", disk.shedding);
    return object;
}

static cJSON *describe_station(const bcg_reload *reload)
{
    cJSON *object = cJSON_CreateObject();
    bcg_answer_add_message(object, "file", reload->path);
    cJSON_AddBoolToObject(object, "reload_pending", reload->pending != NULL);
    bcg_answer_add_message(object, "problem", reload->problem);
    return object;
}

cJSON *bcg_status_answer(bcg_daemon *daemon)
{
    int64_t now_ns = bcg_daemon_now(daemon);
    cJSON *answer = bcg_answer_new();
    cJSON_AddStringToObject(answer, "version", BCG_VERSION);
    cJSON_AddItemToObject(answer, "session", describe_session(daemon, now_ns));
    cJSON_AddItemToObject(answer, "disk", describe_disk(daemon));
    cJSON_AddItemToObject(answer, "station", describe_station(&daemon->reload));
    cJSON *devices = cJSON_AddArrayToObject(answer, "devices");
    for (size_t i = 0; i < daemon->station->device_count; i++)
        cJSON_AddItemToArray(devices, describe_device(daemon, i, now_ns));
    return answer;
}

static void BCG_PRINTF(2, 3) warn(cJSON *warnings, const char *format, ...)
{
    char text[2 * sizeof(bcg_error)];
    va_list values;
    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    char *shown = bcg_text_printable(text);
    cJSON_AddItemToArray(warnings, cJSON_CreateString(shown));
    free(shown);
}

static void warn_of_devices(bcg_daemon *daemon, cJSON *warnings, bool of_losses)
{
    int64_t now_ns = bcg_daemon_now(daemon);
    for (size_t i = 0; i < daemon->station->device_count; i++) {
        const char *name = daemon->station->devices[i].name;
        bcg_device_status status = bcg_acquire_status(daemon->acquire, i, now_ns);
        const char *problem = find_problem(&daemon->links[i], &status);
        const char *electrodes = find_condition(&status, BCG_LEAD_OFF);
        if (problem)
            warn(warnings, "%s: %s", name, problem);
        if (daemon->links[i].port && daemon->links[i].has_twin)
            warn(warnings, "%s: several adapters match; give \"usb\" a serial or a path", name);
        if (electrodes)
            warn(warnings, "%s: lead off%s%s; check the electrodes", name, *electrodes ? ": " : "",
                 electrodes);
        if (find_condition(&status, BCG_NO_FINGER))
            warn(warnings, "%s: no finger in the sensor", name);
        if (of_losses && status.lost)
            warn(warnings, "%s: %lld samples lost; the session's events say where", name,
                 (long long)status.lost);
    }
}

cJSON *bcg_status_begin_answer(bcg_daemon *daemon)
{
    bcg_disk_status disk = bcg_disk_report(daemon->disk);
    cJSON *answer = bcg_answer_new();
    bcg_status_add_session_id(daemon, answer);
    cJSON_AddStringToObject(answer, "started_at", daemon->session.started_at.text);
    cJSON *warnings = cJSON_AddArrayToObject(answer, "warnings");
    warn_of_devices(daemon, warnings, false);
    if (daemon->reload.problem)
        warn(warnings, "the last reload was refused: %s", daemon->reload.problem);
    if (disk.problem)
        warn(warnings, "%s", disk.problem);
    if (disk.free_bytes < LITTLE_SPACE_BYTES)
        warn(warnings, "only %.0f MB are free for %s; make room", disk.free_bytes / 1e6, disk.path);
    return answer;
}

cJSON *bcg_status_end_answer(bcg_daemon *daemon)
{
    const bcg_live_session *session = &daemon->session;
    double shed_s = bcg_disk_report(daemon->disk).shed_s;
    cJSON *answer = bcg_answer_new();
    bcg_status_add_session_id(daemon, answer);
    cJSON_AddNumberToObject(answer, "duration_s",
                            bcg_daemon_seconds(session->stop_ns - session->start_ns));
    cJSON_AddStringToObject(answer, "ended_by", session->ended_by);
    cJSON_AddNumberToObject(answer, "shed_s", shed_s);
    cJSON *warnings = cJSON_AddArrayToObject(answer, "warnings");
    warn_of_devices(daemon, warnings, true);
    if (shed_s > 0)
        warn(warnings, "%.1f s of samples are lost, because the database took nothing for too long",
             shed_s);
    if (session->capture && bcg_capture_file_problem(session->capture))
        warn(warnings, "%s", bcg_capture_file_problem(session->capture));
    else if (session->capture && !bcg_capture_file_is_closed(session->capture))
        warn(warnings, "the capture file is incomplete (its disk is too slow)");
    return answer;
}
