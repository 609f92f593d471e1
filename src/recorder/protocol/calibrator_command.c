/* The board's commands go out in one write, and only if all of the request is good. */
#include "calibrator_command.h"

#include <math.h>
#include <string.h>

#include "bcg/base/control.h"
#include "bcg/recorder/calibrator.h"

_Static_assert(5 * BCG_CALIBRATOR_COMMAND_BYTES <= BCG_STEP_BYTES_MAX, "the longest request fits");

static void add(bcg_utterance *all, bcg_calibrator_operation operation, double argument)
{
    bcg_calibrator_put_command(all->bytes + all->size, operation, (uint32_t)lround(argument));
    all->size += BCG_CALIBRATOR_COMMAND_BYTES;
}

static bool is(const char *text, const char *word)
{
    return text && strcmp(text, word) == 0;
}

static bool add_settings(bcg_utterance *all, const cJSON *request, bcg_error *error)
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

static bool compose(const cJSON *request, bcg_utterance *all, bcg_error *error)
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

static const bcg_member members[] = {{"action", cJSON_String},
                                     {"frequency_hz", cJSON_Number},
                                     {"waveform", cJSON_String},
                                     {"amplitude_step", cJSON_Number},
                                     {"burst_s", cJSON_Number},
                                     {"device", cJSON_String},
                                     {0}};

const bcg_board_command bcg_calibrator_command = {members, compose};
