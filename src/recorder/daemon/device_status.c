#include "device_status.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "bcg/base/control.h"
#include "server.h"

#define FIRST_BYTE_TIMEOUT_NS (250 * BCG_MILLISECOND_NS)

/* What keeps a device from being recorded, with the cure, or NULL. */
static const char *find_problem(const bcg_connection *connection, const bcg_device_status *status)
{
    if (!connection->port)
        return connection->problem ? connection->problem
                                   : "its port is still opening; wait a moment";
    if (connection->trouble)
        return connection->trouble;
    if (bcg_device_is_fed(connection->device) && (status->silent || connection->unheard_since_ns))
        return "silent: its LSL stream sends nothing; check the sender and the network";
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

/* NULL if all is well. */
static char *warn_of_timing(double error_s)
{
    if (!(error_s > BCG_TIMING_WARNING_S))
        return NULL;
    return bcg_format("its times may be off by %.0f ms, too much for intervals between boards",
                      ceil(error_s * 1000));
}

cJSON *bcg_device_describe(const bcg_connection *connection)
{
    const bcg_device *device = connection->device;
    bcg_device_status status = bcg_connection_status(connection);
    cJSON *object = cJSON_CreateObject();
    cJSON_AddStringToObject(object, "name", device->name);
    cJSON_AddStringToObject(object, "protocol", device->protocol->name);
    bcg_answer_add_message(object, "port",
                           connection->port && bcg_device_is_by_usb(device) ? connection->path
                                                                            : device->port);
    cJSON_AddRawToObject(object, "settings", device->json);
    cJSON_AddBoolToObject(object, "connected", status.connected);
    cJSON_AddBoolToObject(object, "silent", status.silent);
    cJSON_AddBoolToObject(object, "locked", status.locked);
    cJSON_AddNumberToObject(object, "nominal_rate", device->layout.rate_hz);
    cJSON_AddNumberToObject(object, "measured_rate", status.rate_hz);
    cJSON_AddNumberToObject(object, "timing_error_ms", status.timing_error_s * 1000);
    cJSON_AddNumberToObject(object, "frames", (double)status.frames);
    cJSON_AddNumberToObject(object, "lost", (double)status.lost);
    cJSON_AddNumberToObject(object, "skipped_lines", (double)status.skipped_lines);
    cJSON_AddNumberToObject(object, "missing_s", status.missing_s);
    cJSON_AddNumberToObject(object, "stalls", (double)status.stalls);
    cJSON_AddBoolToObject(object, "stalled", status.stalled);
    cJSON_AddNumberToObject(object, "overruns", (double)connection->errors.overruns);
    cJSON_AddNumberToObject(object, "framing_errors", (double)connection->errors.framing);
    char *timing_warning = warn_of_timing(fmax(status.timing_error_s, status.worst_error_s));
    bcg_answer_add_message(object, "timing_warning", timing_warning);
    free(timing_warning);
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

void bcg_device_warn(const bcg_connection *connection, bool at_end, cJSON *warnings)
{
    const char *name = connection->device->name;
    bcg_device_status status = bcg_connection_status(connection);
    const char *problem = find_problem(connection, &status);
    const char *electrodes = bcg_status_condition(&status, BCG_LEAD_OFF);
    if (problem)
        bcg_answer_warn(warnings, "%s: %s", name, problem);
    if (connection->port && connection->has_twin)
        bcg_answer_warn(warnings, "%s: several adapters match; give \"usb\" a serial or a path",
                        name);
    if (electrodes)
        bcg_answer_warn(warnings, "%s: lead off%s%s; check the electrodes", name,
                        *electrodes ? ": " : "", electrodes);
    if (bcg_status_condition(&status, BCG_NO_FINGER))
        bcg_answer_warn(warnings, "%s: no finger in the sensor", name);
    if (at_end && status.lost)
        bcg_answer_warn(warnings, "%s: %" PRId64 " samples lost; the session's events say where",
                        name, status.lost);
}
