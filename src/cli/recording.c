#include "recording.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "answer.h"
#include "bcg/recorder/plan.h"

enum {
    LOGGED_PROGRESS_S = 10, /* between lines, when they go to a file */
    PLAN_FILE_BYTES_MAX = 64 * 1024
};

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

static cJSON *read_plan_file(const char *path, bcg_error *error)
{
    FILE *file = fopen(path, "re");
    char *text = bcg_alloc(PLAN_FILE_BYTES_MAX + 2, 1);
    size_t size = file ? fread(text, 1, PLAN_FILE_BYTES_MAX + 1, file) : 0;
    cJSON *plan = NULL;
    if (!file || ferror(file))
        bcg_error_set(error,
                      "cannot read the plan %s: %s; give a file, or steps as in 'rest=1m, breath "
                      "hold=20s'",
                      path, strerror(errno));
    else if (size > PLAN_FILE_BYTES_MAX || strlen(text) != size)
        bcg_error_set(error, "%s is no plan: that is UTF-8 text of up to %d bytes", path,
                      PLAN_FILE_BYTES_MAX);
    else
        plan = cJSON_CreateString(text);
    if (file)
        fclose(file);
    free(text);
    return plan;
}

static bool add_plan(cJSON *request, const char *given, bcg_error *error)
{
    if (!given)
        return true;
    bool is_file = !strchr(given, '=') || access(given, F_OK) == 0;
    cJSON *text = is_file ? read_plan_file(given, error) : cJSON_CreateString(given);
    bcg_plan plan = {0};
    bool good = text && bcg_plan_read(&plan, text, error);
    cJSON_AddItemToObject(request, "plan", text);
    bcg_plan_free(&plan);
    return good;
}

cJSON *bcg_recording_request(const bcg_args *args)
{
    double duration_s = NAN;
    if (!bcg_args_seconds(args, "duration", BCG_DURATION_LEAST_S, BCG_DURATION_MOST_S, &duration_s))
        return NULL;
    cJSON *request = bcg_control_request("start");
    cJSON_AddNumberToObject(request, "duration_s", duration_s);
    bcg_error error;
    if (describe_session(args, request, &error) &&
        add_plan(request, bcg_args_value(args, "plan"), &error))
        return request;
    cJSON_Delete(request);
    bcg_args_wrong(args, "%s", error.message);
    return NULL;
}

void bcg_recording_clear_progress(void)
{
    if (isatty(STDERR_FILENO))
        fputs("\r\033[K", stderr);
}

static void print_prompt(const cJSON *plan, bool terminal)
{
    fprintf(stderr, "%sStep %.0f of %.0f: ", terminal ? "\a" : "", bcg_control_number(plan, "step"),
            bcg_control_number(plan, "steps"));
    bcg_answer_print_text(stderr, "", plan, "condition");
    bcg_answer_print_text(stderr, ". ", plan, "prompt");
    fputc('\n', stderr);
}

static void describe_progress(FILE *line, const cJSON *status)
{
    const cJSON *session = bcg_control_member(status, "session");
    const cJSON *plan = bcg_control_member(session, "plan");
    const cJSON *devices = bcg_control_member(status, "devices");
    double duration_s = bcg_control_number(session, "duration_s"), lost = 0, missing_s = 0;
    int sending = 0;
    for (const cJSON *device = devices ? devices->child : NULL; device; device = device->next) {
        lost += bcg_control_number(device, "lost");
        missing_s = fmax(missing_s, bcg_control_number(device, "missing_s"));
        sending += !bcg_control_text(device, "problem");
    }
    if (plan) {
        fprintf(line, "%.0f s until ", ceil(bcg_control_number(plan, "left_s")));
        bcg_answer_print_text(line, "", plan, "next");
        fputs(bcg_control_text(plan, "next") ? "; " : "the end; ", line);
    }
    fprintf(line, "%.0f", bcg_control_number(session, "elapsed_s"));
    if (!isnan(duration_s))
        fprintf(line, " of %.10g", duration_s);
    fprintf(line, " s, %d of %d devices sending", sending, cJSON_GetArraySize(devices));
    if (missing_s >= 1)
        fprintf(line, ", %.0f s missing", missing_s);
    if (lost > 0 || missing_s < 1)
        fprintf(line, ", %.0f samples lost", lost);
    if (bcg_control_text(bcg_control_member(status, "disk"), "problem"))
        fputs(", waiting for the disk", line);
}

void bcg_recording_show_progress(void *progress, const cJSON *status)
{
    bcg_recording_progress *shown = progress;
    const cJSON *session = bcg_control_member(status, "session");
    const cJSON *plan = bcg_control_member(session, "plan");
    double elapsed_s = bcg_control_number(session, "elapsed_s");
    bool terminal = isatty(STDERR_FILENO);
    if (!session)
        return;
    bcg_recording_clear_progress();
    if (plan && bcg_control_number(plan, "step") != shown->step) {
        shown->step = bcg_control_number(plan, "step");
        shown->next_s = 0;
        print_prompt(plan, terminal);
    }
    if (!terminal && elapsed_s < shown->next_s)
        return;
    shown->next_s = elapsed_s + LOGGED_PROGRESS_S;
    /* A line that wrapped could not be overwritten, so wrapping is off while it is written. */
    fputs(terminal ? "\033[?7l" : "", stderr);
    describe_progress(stderr, status);
    fputs(terminal ? "\033[?7h" : "\n", stderr);
}

void bcg_recording_show_end(const cJSON *answer, bool json)
{
    bcg_answer_print_warnings(answer);
    if (json) {
        bcg_answer_print_json(answer);
        return;
    }
    printf("Session %.0f is complete: %.1f s.\n", bcg_control_number(answer, "session_id"),
           bcg_control_number(answer, "duration_s"));
    const cJSON *verdicts = bcg_control_member(answer, "verdicts");
    for (const cJSON *own = verdicts ? verdicts->child : NULL; own; own = own->next) {
        bcg_answer_print_text(stdout, bcg_control_flag(own, "sound") ? "  " : "! ", own, "device");
        bcg_answer_print_text(stdout, ": ", own, "text");
        putchar('\n');
    }
}
