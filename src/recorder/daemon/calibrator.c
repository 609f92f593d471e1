/* Turns the socket's "calibrator" request into the board's commands. They go out in one write, and
 * only if all of the request is good. */
#include "bcg/recorder/calibrator.h"

#include <math.h>
#include <string.h>

#include "bcg/base/control.h"
#include "bcg/base/memory.h"
#include "daemon.h"

enum {
    COMMANDS_MAX = 5
};

typedef struct {
    uint8_t bytes[COMMANDS_MAX * BCG_CALIBRATOR_COMMAND_BYTES];
    size_t size;
} orders;

static void add(orders *all, bcg_calibrator_operation operation, double argument)
{
    bcg_calibrator_put_command(all->bytes + all->size, operation, (uint32_t)lround(argument));
    all->size += BCG_CALIBRATOR_COMMAND_BYTES;
}

static bool is(const char *text, const char *word)
{
    return text && strcmp(text, word) == 0;
}

static bool add_settings(orders *all, const cJSON *request, bcg_error *error)
{
    double hz = bcg_control_number(request, "frequency_hz");
    double step = bcg_control_number(request, "amplitude_step");
    const char *name = bcg_control_text(request, "waveform");
    int waveform = 0;
    while (waveform < BCG_WAVEFORMS && !is(name, bcg_waveform_names[waveform]))
        waveform++;
    if (hz < BCG_CALIBRATOR_LEAST_HZ || hz > BCG_CALIBRATOR_MOST_HZ)
        return BCG_FAIL(error, "\"frequency_hz\" must be from %g to %.0f", BCG_CALIBRATOR_LEAST_HZ,
                        BCG_CALIBRATOR_MOST_HZ);
    if (step < 0 || step > BCG_CALIBRATOR_STEP_TOP || step > floor(step))
        return BCG_FAIL(error, "the amplitude step must be a whole number from 0 to %d",
                        BCG_CALIBRATOR_STEP_TOP);
    if (name && waveform == BCG_WAVEFORMS)
        return BCG_FAIL(error, "the waveform must be sine, triangle or square");
    if (!isnan(hz))
        add(all, BCG_CALIBRATOR_SET_WORD, hz / BCG_CALIBRATOR_WORD_HZ);
    if (name)
        add(all, BCG_CALIBRATOR_SET_WAVEFORM, waveform);
    if (!isnan(step))
        add(all, BCG_CALIBRATOR_SET_STEP, step);
    return true;
}

static bool make_orders(orders *all, const cJSON *request, bcg_error *error)
{
    const char *action = bcg_control_text(request, "action");
    double burst_s = bcg_control_number(request, "burst_s");
    if (!is(action, "burst") && !isnan(burst_s))
        return BCG_FAIL(error, "a length goes with the action burst only");
    /* Silence comes first: the old signal must not take the new settings, and the button would
     * stop a sweep that is running. */
    if (action && !is(action, "on") && !is(action, "set"))
        add(all, BCG_CALIBRATOR_SILENCE, 0);
    if (!add_settings(all, request, error))
        return false;
    if (is(action, "burst")) {
        if (!(burst_s >= BCG_CALIBRATOR_BURST_LEAST_S && burst_s <= BCG_CALIBRATOR_BURST_MOST_S))
            return BCG_FAIL(error, "a burst needs \"burst_s\", from %g to %g",
                            BCG_CALIBRATOR_BURST_LEAST_S, BCG_CALIBRATOR_BURST_MOST_S);
        add(all, BCG_CALIBRATOR_BURST, burst_s * BCG_CALIBRATOR_RATE_HZ);
    } else if (is(action, "on") || is(action, "sweep")) {
        add(all, is(action, "on") ? BCG_CALIBRATOR_ON : BCG_CALIBRATOR_BUTTON, 0);
    } else if (action && !is(action, "silence") && !is(action, "set")) {
        return BCG_FAIL(error, "the action must be set, on, burst, sweep or silence");
    }
    return all->size || BCG_FAIL(error, "nothing to set; give a frequency, waveform or amplitude");
}

static bcg_connection *find_link(bcg_daemon *daemon, const char *name, bcg_error *error)
{
    bcg_connection *found = NULL;
    size_t count = 0;
    for (size_t i = 0; i < daemon->station->device_count; i++) {
        const bcg_device *device = &daemon->station->devices[i];
        if (is(device->protocol->name, BCG_CALIBRATOR) && (!name || is(name, device->name))) {
            found = &daemon->links[i];
            count++;
        }
    }
    if (count > 1)
        bcg_error_set(error, "the station has several calibrators; name one with --device");
    else if (!count)
        bcg_error_set(error,
                      "the station has no calibrator%s; add a device with \"protocol\": "
                      "\"calibrator\" to the station file, then run 'bcg reload'",
                      name ? " of that name" : "");
    return count == 1 ? found : NULL;
}

/* Bytes that mean one thing to the calibrator could mean another to a board on a swapped cable. */
static bool check_link(const bcg_connection *link, bcg_error *error)
{
    const char *name = bcg_link_device(link)->name;
    if (!link->port)
        return BCG_FAIL(error, "%s is not connected: %s", name,
                        link->problem ? link->problem : "check its cable");
    if (link->unheard_since_ns)
        return BCG_FAIL(error,
                        "%s has sent nothing yet; give it 3 s to start, then check its "
                        "firmware",
                        name);
    return !bcg_link_has_mismatch(link) ||
           BCG_FAIL(error, "%s does not send a calibrator's frames; 'bcg status' says more", name);
}

cJSON *bcg_calibrator_answer(bcg_daemon *daemon, const cJSON *request, bcg_error *error)
{
    orders all = {0};
    if (!make_orders(&all, request, error))
        return NULL;
    const bcg_connection *link = find_link(daemon, bcg_control_text(request, "device"), error);
    if (!link || !check_link(link, error) || !bcg_port_send(link->port, all.bytes, all.size, error))
        return NULL;
    cJSON *answer = bcg_answer_new();
    cJSON_AddStringToObject(answer, "device", bcg_link_device(link)->name);
    return answer;
}
