/* bcg start */
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "answer.h"
#include "command.h"
#include "recording.h"

enum {
    CAPTURE_MODE = 0640, /* health data */
    PROGRESS_MS = 1000,
    PAST_MS = 5 /* for the daemon to have taken a step that is due */
};

static volatile sig_atomic_t interrupted;

/* The file is made here and not by the daemon, which may run as another user in a sandbox. */
static bool create_capture(const char *path, int *file, bcg_error *error)
{
    *file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, CAPTURE_MODE);
    if (*file < 0 && errno == EEXIST)
        return BCG_FAIL(error, "%s already exists; give --capture a new name", path);
    return *file >= 0 || BCG_FAIL(error, "cannot create %s: %s; give --capture another place", path,
                                  strerror(errno));
}

/* Returns the first answer, and leaves the connection in `*control`. */
static cJSON *begin(const bcg_args *args, const cJSON *request, bcg_control **control,
                    bcg_error *error)
{
    const char *capture = bcg_args_value(args, "capture");
    int file = -1;
    if (capture && !create_capture(capture, &file, error))
        return NULL;
    *control = bcg_control_send(bcg_args_path(args, BCG_PATH_SOCKET), request, file, error);
    cJSON *answer = *control ? bcg_control_receive(*control, error) : NULL;
    struct stat about;
    if (capture && !answer && fstat(file, &about) == 0 && about.st_size == 0)
        unlink(capture);
    if (capture)
        close(file);
    return answer;
}

static void print_begin(const bcg_args *args, const cJSON *request, const cJSON *answer)
{
    bool waits = bcg_control_flag(request, "wait");
    /* Only the answer knows a plan's length, and an older bcgd's answer has none. */
    double duration_s =
        fmax(bcg_control_number(request, "duration_s"), bcg_control_number(answer, "duration_s"));
    double id = bcg_control_number(answer, "session_id");
    bcg_answer_print_warnings(answer);
    if (bcg_args_flag(args, "json")) {
        if (!waits)
            bcg_answer_print_json(answer);
        return;
    }
    if (isnan(id))
        printf("The session is recording");
    else
        printf("Session %.0f is recording", id);
    if (isnan(duration_s))
        puts(" until 'bcg stop'.");
    else
        printf(" for %.10g s.\n", duration_s);
    fflush(stdout);
}

/* Returns the milliseconds until it is due again. A plan's whole seconds are met, so that its
 * countdown is even and its prompts are on time. */
static int show_progress(const bcg_args *args, bcg_recording_progress *progress)
{
    bcg_error error;
    cJSON *status = bcg_control_ask(bcg_args_path(args, BCG_PATH_SOCKET),
                                    bcg_control_request("status"), &error);
    bcg_recording_show_progress(progress, status);
    const cJSON *plan = bcg_control_member(bcg_control_member(status, "session"), "plan");
    double left_ms = bcg_control_number(plan, "left_s") * 1000;
    bool counts = left_ms > 0 || bcg_control_text(plan, "next");
    cJSON_Delete(status);
    return counts && left_ms >= 0 ? (int)fmod(left_ms, PROGRESS_MS) + PAST_MS : PROGRESS_MS;
}

static void on_interrupt(int number)
{
    (void)number;
    interrupted = true;
}

static int wait_for_end(const bcg_args *args, bcg_control *control)
{
    bcg_recording_progress progress = {0};
    while (!bcg_control_ready(control, show_progress(args, &progress)) && !interrupted)
        continue;
    bcg_recording_clear_progress();
    if (interrupted) {
        bcg_log("no longer waiting; the session records on, and 'bcg stop' ends it");
        return BCG_EXIT_FAILED;
    }
    bcg_error error;
    cJSON *answer = bcg_control_receive(control, &error);
    if (!answer)
        return bcg_error_report(&error);
    bcg_recording_show_end(answer, bcg_args_flag(args, "json"));
    const char *ended_by = bcg_control_text(answer, "ended_by");
    bool cut_short = ended_by && strcmp(ended_by, "shutdown") == 0;
    bool whole = !cut_short && bcg_control_number(answer, "shed_s") == 0;
    if (cut_short)
        bcg_log("the session was cut short, because bcgd was shut down%s",
                bcg_args_flag(args, "resume") ? "; it goes on in a new one when bcgd is back" : "");
    cJSON_Delete(answer);
    return whole ? BCG_EXIT_DONE : BCG_EXIT_FAILED;
}

static int run(const bcg_args *args)
{
    cJSON *request = bcg_recording_request(args);
    if (!request)
        return BCG_EXIT_USAGE;
    bool waits = bcg_args_flag(args, "wait") || bcg_args_flag(args, "plan");
    cJSON_AddBoolToObject(request, "capture", bcg_args_flag(args, "capture"));
    cJSON_AddBoolToObject(request, "wait", waits);
    /* Only if asked for, since an upgrade leaves an older bcgd running during a session. */
    if (bcg_args_flag(args, "resume"))
        cJSON_AddTrueToObject(request, "resume");
    bcg_error error;
    bcg_control *control = NULL;
    cJSON *answer = begin(args, request, &control, &error);
    int status = answer ? BCG_EXIT_DONE : bcg_error_report(&error);
    if (answer) {
        sigaction(SIGINT, &(struct sigaction){.sa_handler = on_interrupt}, NULL);
        print_begin(args, request, answer);
        if (waits)
            status = wait_for_end(args, control);
    }
    cJSON_Delete(answer);
    cJSON_Delete(request);
    bcg_control_close(control);
    return status;
}

static const bcg_option options[] = {
    BCG_RECORDING_OPTIONS,
    {.name = "resume", .help = "go on in a new session after a crash, restart or reboot"},
    {.name = "wait", .help = "show progress until the session has ended"},
    {.name = "capture", .value = "FILE", .help = "also keep the bytes as read, for 'bcg replay'"},
    {.name = "json", .help = "print the daemon's last answer as JSON"},
    {0},
};

const bcg_command bcg_command_start = {
    .usage = {.summary = "Begin a session",
              .details = "Warns of a device that is absent, silent or not what the station file\n"
                         "says, and records the rest. With --wait, the exit status is 1 if bcgd\n"
                         "went away or the disk lost samples. Ctrl-C ends the waiting, not the\n"
                         "session.\n\n"
                         "--plan implies --wait. A plan's file has a line for each step, as in\n"
                         "  breath hold = 20s | Breathe in, and hold it",
              .options = options},
    .group = BCG_GROUP_RECORD,
    .run = run,
};
