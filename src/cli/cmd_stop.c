/* bcg stop */
#include "command.h"
#include "recording.h"

enum {
    QUIET_WAIT_MS = 3000
};

static int run(const bcg_args *args)
{
    bcg_error error;
    cJSON *request = bcg_control_request("stop");
    bcg_control *control =
        bcg_control_send(bcg_args_path(args, BCG_PATH_SOCKET), request, -1, &error);
    cJSON_Delete(request);
    if (!control)
        return bcg_error_report(&error);
    if (!bcg_control_ready(control, QUIET_WAIT_MS))
        bcg_log("waiting for the session to reach the disk; 'bcg status' says more");
    cJSON *answer = bcg_control_receive(control, &error);
    bcg_control_close(control);
    if (!answer)
        return bcg_error_report(&error);
    bcg_recording_show_end(answer, bcg_args_flag(args, "json"));
    cJSON_Delete(answer);
    return BCG_EXIT_DONE;
}

static const bcg_option options[] = {
    {.name = "json", .help = "print the daemon's answer as JSON"},
    {0},
};

const bcg_command bcg_command_stop = {
    .usage = {.summary = "End the session",
              .details =
                  "Returns once the whole session is on disk, with a verdict on each device:\n"
                  "what is missing, loose leads, and the error of its times.",
              .options = options},
    .group = BCG_GROUP_RECORD,
    .run = run,
};
