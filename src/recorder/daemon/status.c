/* cJSON writes NAN as null, which is what "not known" is here. */
#include "status.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>

#include "bcg/base/text.h"
#include "server.h"

#define LITTLE_SPACE_BYTES 200e6
#define FIRST_BYTE_TIMEOUT_NS (250 * BCG_MILLISECOND_NS)

/* What keeps a device from being recorded, with the cure, or NULL. */
static const char *find_problem(const bcg_connection *connection, const bcg_device_status *status)
{
    if (!connection->port)
        return connection->problem ? connection->problem
                                   : "its port is still opening; wait a moment";
    if (status->silent)
        return "silent: its port is open but nothing comes; check the board's power and cable";
    if (connection->unheard_since_ns &&
        connection->intake->time.latest_ns - connection->unheard_since_ns > FIRST_BYTE_TIMEOUT_NS)
        return "silent so far: nothing has come since its port opened; a board may need 3 s";
    return bcg_status_condition(status, BCG_MISMATCH);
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

static cJSON *describe_device(const bcg_connection *connection)
{
    const bcg_device *device = connection->device;
    bcg_device_status status = bcg_connection_status(connection);
    cJSON *object = cJSON_CreateObject();
    cJSON_AddStringToObject(object, "name", device->name);
    cJSON_AddStringToObject(object, "protocol", device->protocol->name);
    bcg_answer_add_message(object, "port",
                           connection->port && !device->port ? connection->path : device->port);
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
    cJSON_AddBoolToObject(object, "lead_off", bcg_status_condition(&status, BCG_LEAD_OFF) != NULL);
    cJSON_AddBoolToObject(object, "no_finger",
                          bcg_status_condition(&status, BCG_NO_FINGER) != NULL);
    cJSON_AddBoolToObject(object, "mismatch", bcg_status_condition(&status, BCG_MISMATCH) != NULL);
    bcg_answer_add_message(object, "problem", find_problem(connection, &status));
    cJSON *conditions = cJSON_AddObjectToObject(object, "conditions");
    for (size_t i = 0; i < status.condition_count; i++)
        bcg_answer_add_message(conditions, status.conditions[i].name, status.conditions[i].detail);
    cJSON_AddItemToObject(object, "channels", describe_channels(device, &status));
    return object;
}

static double session_id(const bcg_sessions *sessions)
{
    int64_t id = bcg_disk_report(sessions->disk).session_id;
    return id ? (double)id : NAN;
}

cJSON *bcg_status_session_answer(const bcg_sessions *sessions)
{
    cJSON *answer = bcg_answer_new();
    cJSON_AddNumberToObject(answer, "session_id", session_id(sessions));
    return answer;
}

static cJSON *text_or_null(const char *text)
{
    return text ? cJSON_CreateString(text) : cJSON_CreateNull();
}

static cJSON *describe_session(const bcg_sessions *sessions, int64_t now_ns)
{
    const bcg_live_session *session = &sessions->current;
    if (session->phase == BCG_SESSION_NONE)
        return cJSON_CreateNull();
    bool recording = session->phase == BCG_SESSION_RECORDING;
    int64_t elapsed_ns = (recording ? now_ns : session->stop_ns) - session->start_ns;
    cJSON *object = cJSON_CreateObject();
    cJSON_AddNumberToObject(object, "id", session_id(sessions));
    cJSON_AddStringToObject(object, "state", recording ? "recording" : "stopping");
    cJSON_AddItemToObject(object, "subject", text_or_null(session->subject));
    cJSON_AddItemToObject(object, "note", text_or_null(session->note));
    cJSON_AddStringToObject(object, "started_at", session->started_at.text);
    cJSON_AddNumberToObject(object, "elapsed_s", bcg_seconds_of(elapsed_ns));
    cJSON_AddNumberToObject(object, "duration_s", session->duration_s);
    cJSON_AddBoolToObject(object, "capture", sessions->boards->capture != NULL);
    bcg_answer_add_message(
        object, "capture_problem",
        sessions->boards->capture ? bcg_capture_file_problem(sessions->boards->capture) : NULL);
    return object;
}

static cJSON *describe_disk(const bcg_sessions *sessions)
{
    bcg_disk_status disk = bcg_disk_report(sessions->disk);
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

cJSON *bcg_status_answer(const bcg_sessions *sessions, const bcg_reload *reload)
{
    int64_t now_ns = bcg_boards_now(sessions->boards);
    cJSON *answer = bcg_answer_new();
    cJSON_AddStringToObject(answer, "version", BCG_VERSION);
    cJSON_AddItemToObject(answer, "session", describe_session(sessions, now_ns));
    cJSON_AddItemToObject(answer, "disk", describe_disk(sessions));
    cJSON_AddItemToObject(answer, "station", describe_station(reload));
    cJSON *devices = cJSON_AddArrayToObject(answer, "devices");
    for (size_t i = 0; i < sessions->boards->connections.count; i++)
        cJSON_AddItemToArray(devices, describe_device(sessions->boards->connections.items[i]));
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

static void warn_of_devices(const bcg_boards *boards, cJSON *warnings, bool of_losses)
{
    for (size_t i = 0; i < boards->connections.count; i++) {
        const bcg_connection *connection = boards->connections.items[i];
        const char *name = connection->device->name;
        bcg_device_status status = bcg_connection_status(connection);
        const char *problem = find_problem(connection, &status);
        const char *electrodes = bcg_status_condition(&status, BCG_LEAD_OFF);
        if (problem)
            warn(warnings, "%s: %s", name, problem);
        if (connection->port && connection->has_twin)
            warn(warnings, "%s: several adapters match; give \"usb\" a serial or a path", name);
        if (electrodes)
            warn(warnings, "%s: lead off%s%s; check the electrodes", name, *electrodes ? ": " : "",
                 electrodes);
        if (bcg_status_condition(&status, BCG_NO_FINGER))
            warn(warnings, "%s: no finger in the sensor", name);
        if (of_losses && status.lost)
            warn(warnings, "%s: %lld samples lost; the session's events say where", name,
                 (long long)status.lost);
    }
}

cJSON *bcg_status_begin_answer(const bcg_sessions *sessions, const bcg_reload *reload)
{
    bcg_disk_status disk = bcg_disk_report(sessions->disk);
    cJSON *answer = bcg_status_session_answer(sessions);
    cJSON_AddStringToObject(answer, "started_at", sessions->current.started_at.text);
    cJSON *warnings = cJSON_AddArrayToObject(answer, "warnings");
    warn_of_devices(sessions->boards, warnings, false);
    if (reload->problem)
        warn(warnings, "the last reload was refused: %s", reload->problem);
    if (disk.problem)
        warn(warnings, "%s", disk.problem);
    if (disk.free_bytes < LITTLE_SPACE_BYTES)
        warn(warnings, "only %.0f MB are free for %s; make room", disk.free_bytes / 1e6, disk.path);
    return answer;
}

cJSON *bcg_status_end_answer(const bcg_sessions *sessions)
{
    const bcg_live_session *session = &sessions->current;
    double shed_s = bcg_disk_report(sessions->disk).shed_s;
    cJSON *answer = bcg_status_session_answer(sessions);
    cJSON_AddNumberToObject(answer, "duration_s",
                            bcg_seconds_of(session->stop_ns - session->start_ns));
    cJSON_AddStringToObject(answer, "ended_by", session->ended_by);
    cJSON_AddNumberToObject(answer, "shed_s", shed_s);
    cJSON *warnings = cJSON_AddArrayToObject(answer, "warnings");
    warn_of_devices(sessions->boards, warnings, true);
    if (shed_s > 0)
        warn(warnings, "%.1f s of samples are lost, because the database took nothing for too long",
             shed_s);
    if (sessions->boards->capture && bcg_capture_file_problem(sessions->boards->capture))
        warn(warnings, "%s", bcg_capture_file_problem(sessions->boards->capture));
    else if (sessions->boards->capture && !bcg_capture_file_is_closed(sessions->boards->capture))
        warn(warnings, "the capture file is incomplete (its disk is too slow)");
    return answer;
}

void bcg_status_line(const bcg_sessions *sessions, const bcg_reload *reload, char *text,
                     size_t size)
{
    static const char *const phases[] = {[BCG_SESSION_NONE] = "Idle",
                                         [BCG_SESSION_RECORDING] = "Recording",
                                         [BCG_SESSION_STOPPING] = "Storing the session"};
    const bcg_boards *boards = sessions->boards;
    size_t connected = 0;
    for (size_t i = 0; i < boards->connections.count; i++)
        connected += boards->connections.items[i]->port != NULL;
    bcg_disk_status disk = bcg_disk_report(sessions->disk);
    const char *trouble = disk.failing   ? "; the disk is failing"
                          : disk.stalled ? "; the disk is stalled"
                                         : "";
    snprintf(text, size, "%s; %zu of %zu devices connected%s%s", phases[sessions->current.phase],
             connected, boards->connections.count, trouble,
             reload->pending ? "; a reload waits for the session to end" : "");
}
