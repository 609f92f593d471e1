/* bcg start */
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "answer.h"
#include "bcg/base/memory.h"
#include "command.h"

enum {
    CAPTURE_MODE = 0640, /* health data */
    PROGRESS_MS = 1000,
    LOGGED_PROGRESS_EVERY = 10 /* when it goes to a file, not a terminal */
};

static volatile sig_atomic_t interrupted;

static bool add_text(cJSON *object, const char *name, const char *what, const char *text,
                     size_t most_bytes, bcg_error *error)
{
    if (text && !bcg_control_check_text(what, text, most_bytes, error))
        return false;
    if (text)
        cJSON_AddStringToObject(object, name, text);
    return true;
}

static bool add_setting(cJSON *metadata, const char *setting, bcg_error *error)
{
    const char *equals = strchr(setting, '=');
    if (!equals || equals == setting)
        return BCG_FAIL(error, "--set takes KEY=VALUE, as in --set posture=sitting");
    if (cJSON_GetArraySize(metadata) == BCG_METADATA_KEYS_MAX)
        return BCG_FAIL(error, "--set may be given at most %d times", BCG_METADATA_KEYS_MAX);
    char *key = bcg_format("%.*s", (int)(equals - setting), setting);
    bool added =
        bcg_control_check_text("a --set key", key, BCG_METADATA_KEY_BYTES_MAX, error) &&
        (!bcg_control_member(metadata, key) ||
         BCG_FAIL(error, "--set gives '%s' twice; give it once", key)) &&
        add_text(metadata, key, "a --set value", equals + 1, BCG_METADATA_VALUE_BYTES_MAX, error);
    free(key);
    return added;
}

static bool describe_session(const bcg_args *args, cJSON *request, bcg_error *error)
{
    cJSON *metadata =
        bcg_args_value(args, "set") ? cJSON_AddObjectToObject(request, "metadata") : NULL;
    for (size_t i = 0; bcg_args_nth(args, "set", i); i++)
        if (!add_setting(metadata, bcg_args_nth(args, "set", i), error))
            return false;
    return add_text(request, "subject", "--subject", bcg_args_value(args, "subject"),
                    BCG_SUBJECT_BYTES_MAX, error) &&
           add_text(request, "note", "--note", bcg_args_value(args, "note"), BCG_NOTE_BYTES_MAX,
                    error);
}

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

static void print_begin(const bcg_args *args, const cJSON *answer, double duration_s)
{
    double id = bcg_control_number(answer, "session_id");
    bool waits = bcg_args_flag(args, "wait");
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

/* One line: the time, and whatever needs the operator. */
static void print_progress(const char *socket, bool terminal)
{
    bcg_error error;
    cJSON *status = bcg_control_ask(socket, bcg_control_request("status"), &error);
    const cJSON *session = bcg_control_member(status, "session");
    const cJSON *devices = bcg_control_member(status, "devices");
    if (session && devices) {
        double duration_s = bcg_control_number(session, "duration_s"), lost = 0;
        int sending = 0;
        for (const cJSON *device = devices->child; device; device = device->next) {
            lost += bcg_control_number(device, "lost");
            sending += !bcg_control_text(device, "problem");
        }
        fprintf(stderr, "%s%.0f", terminal ? "\r\033[K" : "",
                bcg_control_number(session, "elapsed_s"));
        if (!isnan(duration_s))
            fprintf(stderr, " of %.10g", duration_s);
        fprintf(stderr, " s, %d of %d devices sending, %.0f samples lost%s%s", sending,
                cJSON_GetArraySize(devices), lost,
                bcg_control_text(bcg_control_member(status, "disk"), "problem")
                    ? ", waiting for the disk"
                    : "",
                terminal ? "" : "\n");
    }
    cJSON_Delete(status);
}

static void on_interrupt(int number)
{
    (void)number;
    interrupted = true;
}

static int wait_for_end(const bcg_args *args, bcg_control *control)
{
    bool terminal = isatty(STDERR_FILENO);
    unsigned turn = 0;
    do {
        if (terminal || turn++ % LOGGED_PROGRESS_EVERY == 0)
            print_progress(bcg_args_path(args, BCG_PATH_SOCKET), terminal);
    } while (!interrupted && !bcg_control_ready(control, PROGRESS_MS) && !interrupted);
    if (terminal)
        fputs("\r\033[K", stderr);
    if (interrupted) {
        bcg_log("no longer waiting; the session records on, and 'bcg stop' ends it");
        return BCG_EXIT_FAILED;
    }
    bcg_error error;
    cJSON *answer = bcg_control_receive(control, &error);
    if (!answer)
        return bcg_error_report(&error);
    bcg_answer_print_end(answer, bcg_args_flag(args, "json"));
    const char *ended_by = bcg_control_text(answer, "ended_by");
    bool cut_short = ended_by && strcmp(ended_by, "shutdown") == 0;
    bool whole = !cut_short && bcg_control_number(answer, "shed_s") == 0;
    if (cut_short)
        bcg_log("the session was cut short, because bcgd was shut down");
    cJSON_Delete(answer);
    return whole ? BCG_EXIT_DONE : BCG_EXIT_FAILED;
}

static int record(const bcg_args *args, const cJSON *request, double duration_s)
{
    bcg_error error;
    bcg_control *control = NULL;
    cJSON *answer = begin(args, request, &control, &error);
    int status = answer ? BCG_EXIT_DONE : bcg_error_report(&error);
    if (answer) {
        sigaction(SIGINT, &(struct sigaction){.sa_handler = on_interrupt}, NULL);
        print_begin(args, answer, duration_s);
        if (bcg_args_flag(args, "wait"))
            status = wait_for_end(args, control);
    }
    cJSON_Delete(answer);
    bcg_control_close(control);
    return status;
}

static int run(const bcg_args *args)
{
    double duration_s = NAN;
    if (!bcg_args_number(args, "duration", BCG_DURATION_LEAST_S, BCG_DURATION_MOST_S, &duration_s))
        return BCG_EXIT_USAGE;
    cJSON *request = bcg_control_request("start");
    cJSON_AddNumberToObject(request, "duration_s", duration_s);
    cJSON_AddBoolToObject(request, "capture", bcg_args_value(args, "capture") != NULL);
    cJSON_AddBoolToObject(request, "wait", bcg_args_flag(args, "wait"));
    bcg_error error;
    int status = describe_session(args, request, &error)
                     ? record(args, request, duration_s)
                     : bcg_args_wrong(args, "%s", error.message);
    cJSON_Delete(request);
    return status;
}

static const bcg_option options[] = {
    {.name = "subject", .value = "ID", .help = "who is recorded"},
    {.name = "note", .value = "TEXT", .help = "a remark to keep with the session"},
    {.name = "set", .value = "KEY=VALUE", .help = "more to keep; may be repeated", .repeats = true},
    {.name = "duration", .value = "SECONDS", .help = "stop by itself after this long"},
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
                         "session.",
              .options = options},
    .group = BCG_GROUP_RECORD,
    .run = run,
};
