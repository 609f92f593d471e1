/* bcg calibrator */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "answer.h"
#include "bcg/base/memory.h"
#include "bcg/recorder/calibrator.h"
#include "command.h"

#define USUAL_BURST_S 0.5

static bool is_among(const char *word, const char *const *words, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (strcmp(word, words[i]) == 0)
            return true;
    return false;
}

static void print_answer(const cJSON *answer)
{
    printf("Sent to %s.\n", bcg_control_text(answer, "device"));
}

static int run(const bcg_args *args)
{
    static const char *const actions[] = {"set", "on", "burst", "sweep", "silence"};
    const char *action = bcg_args_operand(args, 0), *waveform = bcg_args_value(args, "waveform");
    double hz = NAN, step = NAN, burst_s = strcmp(action, "burst") == 0 ? USUAL_BURST_S : NAN;
    if (!is_among(action, actions, BCG_COUNT(actions)))
        return bcg_args_wrong(args, "ACTION is set, on, burst, sweep or silence");
    if (waveform && !is_among(waveform, bcg_waveform_names, BCG_WAVEFORMS))
        return bcg_args_wrong(args, "--waveform is sine, triangle or square");
    if (!bcg_args_number(args, "frequency", BCG_CALIBRATOR_LEAST_HZ, BCG_CALIBRATOR_MOST_HZ, &hz) ||
        !bcg_args_number(args, "amplitude-step", 0, BCG_CALIBRATOR_STEP_TOP, &step) ||
        !bcg_args_number(args, "duration", BCG_CALIBRATOR_BURST_LEAST_S,
                         BCG_CALIBRATOR_BURST_MOST_S, &burst_s))
        return BCG_EXIT_USAGE;
    cJSON *request = bcg_control_request("calibrator");
    cJSON_AddStringToObject(request, "action", action);
    cJSON_AddNumberToObject(request, "frequency_hz", hz);
    cJSON_AddNumberToObject(request, "amplitude_step", step);
    cJSON_AddNumberToObject(request, "burst_s", burst_s);
    if (waveform)
        cJSON_AddStringToObject(request, "waveform", waveform);
    if (bcg_args_value(args, "device"))
        cJSON_AddStringToObject(request, "device", bcg_args_value(args, "device"));
    return bcg_answer_ask(args, request, print_answer);
}

static const bcg_option options[] = {
    {.name = "frequency", .value = "HZ", .help = "rounded to a multiple of 0.0931 Hz"},
    {.name = "waveform", .value = "NAME", .help = "sine, triangle or square"},
    {.name = "amplitude-step", .value = "N", .help = "0 to 63, each about 40 uV"},
    {.name = "duration", .value = "SECONDS", .help = "of a burst (0.5)"},
    {.name = "device", .value = "NAME", .help = "which calibrator, if there are several"},
    {.name = "json", .help = "print the daemon's answer as JSON"},
    {0},
};

const bcg_command bcg_command_calibrator = {
    .usage = {.operands = "ACTION",
              .least_operands = 1,
              .most_operands = 1,
              .summary = "Set the calibrator's signal",
              .details = "ACTION is on, burst (with LED and buzzer), sweep (as its button does),\n"
                         "silence, or set, which only changes the settings given.\n"
                         "Never connect the calibrator while a person is connected.",
              .options = options},
    .group = BCG_GROUP_STATION,
    .run = run,
};
