/* What the commands that record share: the session's options, its progress and its end. */
#ifndef BCG_CLI_RECORDING_H
#define BCG_CLI_RECORDING_H

#include "bcg/base/args.h"
#include "bcg/base/control.h"

// clang-format off
#define BCG_RECORDING_OPTIONS \
    {.name = "subject", .value = "ID", .help = "who is recorded"}, \
    {.name = "note", .value = "TEXT", .help = "a remark to keep with the session"}, \
    {.name = "set", .value = "KEY=VALUE", .help = "more to keep; may be repeated", .repeats = true}, \
    {.name = "duration", .value = "TIME", .help = "stop by itself after this long: 90, 5m, 1:30"}, \
    {.name = "plan", .value = "PLAN", \
     .help = "count down, prompt and mark: 'rest=1m, breath hold=20s', or a file"}
// clang-format on

/* The request "start" that those options ask for. NULL after explaining wrong usage. */
cJSON *bcg_recording_request(const bcg_args *args);

/* Starts zeroed. */
typedef struct {
    double step;   /* of the plan, as last prompted */
    double next_s; /* when the next line is due, if they go to a file */
} bcg_recording_progress;

/* Shows the answer to "status" on standard error: one line that a terminal overwrites, and a prompt
 * for each step of a plan. `progress` is a bcg_recording_progress. */
void bcg_recording_show_progress(void *progress, const cJSON *status);
void bcg_recording_clear_progress(void);

/* Shows the answer to "stop", with its verdict on each device. */
void bcg_recording_show_end(const cJSON *answer, bool json);

#endif
