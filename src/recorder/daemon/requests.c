/* Checks a request from the control socket and carries it out. */
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "bcg/base/control.h"
#include "bcg/base/memory.h"
#include "bcg/base/text.h"
#include "daemon.h"

enum {
    NESTING_MAX = 8,
    MEMBERS_MAX = 6,
    MARK_AGE_MAX_S = 60
};

#define NO_SESSION "no session is recording; begin one with 'bcg start'"

typedef struct {
    const char *name;
    cJSON_bool (*has_type)(const cJSON *item);
    const char *type;
} member_rule;

/* A command either fails, or sets `*answer`, or sets what the call awaits. */
typedef struct {
    const char *name;
    bool (*run)(bcg_daemon *daemon, const cJSON *request, bcg_call *call, cJSON **answer,
                bcg_error *error);
    member_rule members[MEMBERS_MAX + 1];
} command_rule;

static bool run_status(bcg_daemon *daemon, const cJSON *request, bcg_call *call, cJSON **answer,
                       bcg_error *error)
{
    (void)request;
    (void)call;
    (void)error;
    *answer = bcg_status_answer(daemon);
    return true;
}

static bool run_live(bcg_daemon *daemon, const cJSON *request, bcg_call *call, cJSON **answer,
                     bcg_error *error)
{
    (void)call;
    (void)error;
    *answer = bcg_live_answer(daemon, bcg_control_number(request, "cursor"));
    return true;
}

static bool check_optional_text(const char *what, const char *text, size_t most_bytes,
                                bcg_error *error)
{
    return !text || bcg_control_check_text(what, text, most_bytes, error);
}

static bool is_repeated(const cJSON *object, const cJSON *member)
{
    return cJSON_GetObjectItemCaseSensitive(object, member->string) != member;
}

static bool check_metadata(const cJSON *metadata, bcg_error *error)
{
    if (cJSON_GetArraySize(metadata) > BCG_METADATA_KEYS_MAX)
        return BCG_FAIL(error, "a session takes at most %d metadata keys", BCG_METADATA_KEYS_MAX);
    for (const cJSON *entry = metadata ? metadata->child : NULL; entry; entry = entry->next) {
        if (!bcg_control_check_text("a metadata key", entry->string, BCG_METADATA_KEY_BYTES_MAX,
                                    error))
            return false;
        if (!entry->string[0] || !cJSON_IsString(entry))
            return BCG_FAIL(error, "each metadata entry needs a key, and a string as its value");
        if (is_repeated(metadata, entry))
            return BCG_FAIL(error, "the key '%s' is set twice; give it once", entry->string);
        if (!bcg_control_check_text("a metadata value", entry->valuestring,
                                    BCG_METADATA_VALUE_BYTES_MAX, error))
            return false;
    }
    return true;
}

/* A pipe or a terminal could hold a writing thread for ever. */
static bool check_capture_file(int file, bcg_error *error)
{
    struct stat about;
    if (file < 0 || fstat(file, &about) != 0 || !S_ISREG(about.st_mode) ||
        (fcntl(file, F_GETFL) & O_ACCMODE) == O_RDONLY)
        return BCG_FAIL(error, "\"capture\" needs a regular file, open for writing, whose "
                               "descriptor is sent with the request");
    return true;
}

static bool check_idle(const bcg_daemon *daemon, bcg_error *error)
{
    if (daemon->give_up_ns)
        return BCG_FAIL(error, "bcgd is shutting down; start it again first");
    if (daemon->session.phase == BCG_SESSION_RECORDING)
        return BCG_FAIL(error, "a session is already recording; end it with 'bcg stop'");
    if (daemon->session.phase == BCG_SESSION_STOPPING)
        return BCG_FAIL(error, "the last session is still being written; 'bcg stop' waits for it");
    if (!daemon->station->device_count)
        return BCG_FAIL(error, "the station has no devices; add them to the station file ('bcg "
                               "ports' lists the ports), then run 'bcg reload'");
    return true;
}

static bool run_start(bcg_daemon *daemon, const cJSON *request, bcg_call *call, cJSON **answer,
                      bcg_error *error)
{
    (void)answer;
    bool capture = bcg_control_flag(request, "capture");
    bcg_session_plan plan = {.subject = bcg_control_text(request, "subject"),
                             .note = bcg_control_text(request, "note"),
                             .metadata = bcg_control_member(request, "metadata"),
                             .duration_s = bcg_control_number(request, "duration_s"),
                             .capture_file = capture ? call->file : -1};
    if (plan.duration_s < BCG_DURATION_LEAST_S || plan.duration_s > BCG_DURATION_MOST_S)
        return BCG_FAIL(error, "\"duration_s\" must be from %g to %.0f", BCG_DURATION_LEAST_S,
                        BCG_DURATION_MOST_S);
    if (!check_optional_text("the subject", plan.subject, BCG_SUBJECT_BYTES_MAX, error) ||
        !check_optional_text("the note", plan.note, BCG_NOTE_BYTES_MAX, error) ||
        !check_metadata(plan.metadata, error) ||
        (capture && !check_capture_file(call->file, error)) || !check_idle(daemon, error))
        return false;
    if (capture)
        call->file = -1;
    call->awaits = BCG_AWAIT_BEGIN | (bcg_control_flag(request, "wait") ? BCG_AWAIT_END : 0);
    bcg_session_start(daemon, &plan);
    return true;
}

static bool run_mark(bcg_daemon *daemon, const cJSON *request, bcg_call *call, cJSON **answer,
                     bcg_error *error)
{
    (void)call;
    int64_t now_ns = bcg_daemon_now(daemon);
    const char *text = bcg_control_text(request, "text");
    double given_ns = bcg_control_number(request, "at_ns");
    if (!text || !text[0])
        return BCG_FAIL(error, "a mark needs a text");
    if (!bcg_control_check_text("the mark", text, BCG_MARK_BYTES_MAX, error))
        return false;
    if (daemon->session.phase != BCG_SESSION_RECORDING)
        return BCG_FAIL(error, NO_SESSION);
    double age_ns = isnan(given_ns) ? 0 : (double)now_ns - given_ns;
    if (age_ns < 0 || age_ns > MARK_AGE_MAX_S * BCG_SECOND_NS)
        return BCG_FAIL(error, "\"at_ns\" must be a CLOCK_BOOTTIME reading from the last %d s",
                        MARK_AGE_MAX_S);
    int64_t at_ns = now_ns - (int64_t)age_ns;
    if (at_ns < daemon->session.start_ns)
        return BCG_FAIL(error, "the mark was given before the session began; give it again");
    bcg_acquire_event(daemon->acquire, now_ns, at_ns, "mark", text);
    *answer = bcg_answer_new();
    bcg_status_add_session_id(daemon, *answer);
    cJSON_AddNumberToObject(*answer, "t", bcg_daemon_seconds(at_ns - daemon->session.start_ns));
    return true;
}

static bool run_stop(bcg_daemon *daemon, const cJSON *request, bcg_call *call, cJSON **answer,
                     bcg_error *error)
{
    (void)request;
    (void)answer;
    if (daemon->session.phase == BCG_SESSION_NONE)
        return BCG_FAIL(error, NO_SESSION);
    call->awaits = BCG_AWAIT_END;
    bcg_session_stop(daemon, "stop");
    return true;
}

static bool run_reload(bcg_daemon *daemon, const cJSON *request, bcg_call *call, cJSON **answer,
                       bcg_error *error)
{
    (void)request;
    (void)answer;
    if (daemon->give_up_ns)
        return BCG_FAIL(error, "bcgd is shutting down; it reads the station file when it starts");
    call->awaits = BCG_AWAIT_RELOAD;
    bcg_reload_begin(daemon);
    return true;
}

static bool run_calibrator(bcg_daemon *daemon, const cJSON *request, bcg_call *call, cJSON **answer,
                           bcg_error *error)
{
    (void)call;
    *answer = bcg_calibrator_answer(daemon, request, error);
    return *answer != NULL;
}

static const command_rule commands[] = {
    {"status", run_status, {{0}}},
    {"start",
     run_start,
     {{"subject", cJSON_IsString, "a string"},
      {"note", cJSON_IsString, "a string"},
      {"metadata", cJSON_IsObject, "an object"},
      {"duration_s", cJSON_IsNumber, "a number"},
      {"capture", cJSON_IsBool, "true or false"},
      {"wait", cJSON_IsBool, "true or false"}}},
    {"mark",
     run_mark,
     {{"text", cJSON_IsString, "a string"}, {"at_ns", cJSON_IsNumber, "a number"}}},
    {"stop", run_stop, {{0}}},
    {"reload", run_reload, {{0}}},
    {"live", run_live, {{"cursor", cJSON_IsNumber, "a number"}}},
    {"calibrator",
     run_calibrator,
     {{"action", cJSON_IsString, "a string"},
      {"frequency_hz", cJSON_IsNumber, "a number"},
      {"waveform", cJSON_IsString, "a string"},
      {"amplitude_step", cJSON_IsNumber, "a number"},
      {"burst_s", cJSON_IsNumber, "a number"},
      {"device", cJSON_IsString, "a string"}}},
};

/* A misspelt member is refused: ignoring "duration" would record for ever. */
static bool check_member(const command_rule *command, const cJSON *member, bcg_error *error)
{
    char choices[128] = "command";
    for (const member_rule *rule = command->members; rule->name; rule++) {
        if (strcmp(rule->name, member->string) == 0)
            return cJSON_IsNull(member) || rule->has_type(member) ||
                   BCG_FAIL(error, "\"%s\" must be %s", rule->name, rule->type);
        bcg_text_list(choices, sizeof choices, rule->name);
    }
    return strcmp(member->string, "command") == 0 ||
           BCG_FAIL(error, "unknown member \"%.64s\"; %s takes %s", member->string, command->name,
                    choices);
}

static bool check_members(const command_rule *command, const cJSON *request, bcg_error *error)
{
    for (const cJSON *member = request->child; member; member = member->next) {
        if (!check_member(command, member, error))
            return false;
        if (is_repeated(request, member))
            return BCG_FAIL(error, "\"%s\" is given twice", member->string);
    }
    return true;
}

static const command_rule *find_command(const cJSON *request, bcg_error *error)
{
    const char *name = bcg_control_text(request, "command");
    char choices[128] = "";
    for (size_t i = 0; i < BCG_COUNT(commands); i++) {
        if (name && strcmp(name, commands[i].name) == 0)
            return &commands[i];
        bcg_text_list(choices, sizeof choices, commands[i].name);
    }
    bcg_error_set(error, "\"command\" must be one of %s", choices);
    return NULL;
}

/* cJSON recurses for each level, and would cut a text short at a NUL without saying so. */
static bool check_line(const char *line, size_t size, bcg_error *error)
{
    static const char escaped_nul[] = "\\u0000";
    bool quoted = false;
    int depth = 0;
    for (size_t i = 0; i < size; i++) {
        if (!line[i] || (size - i >= strlen(escaped_nul) &&
                         strncmp(line + i, escaped_nul, strlen(escaped_nul)) == 0))
            return BCG_FAIL(error, "a request may not hold a NUL character");
        if (quoted && line[i] == '\\')
            i++;
        else if (line[i] == '"')
            quoted = !quoted;
        else if (!quoted)
            depth += (line[i] == '{' || line[i] == '[') - (line[i] == '}' || line[i] == ']');
        if (depth > NESTING_MAX)
            return BCG_FAIL(error, "a request may nest at most %d levels deep", NESTING_MAX);
    }
    return true;
}

static cJSON *parse(const bcg_call *call, bcg_error *error)
{
    if (!check_line(call->line, call->size, error))
        return NULL;
    char *text = bcg_format("%.*s", (int)call->size, call->line);
    cJSON *request = cJSON_ParseWithOpts(text, NULL, true);
    free(text);
    if (cJSON_IsObject(request))
        return request;
    cJSON_Delete(request);
    bcg_error_set(error,
                  "a request is one JSON object on one line, as in {\"command\":\"status\"}");
    return NULL;
}

cJSON *bcg_requests_handle(void *context, bcg_call *call)
{
    bcg_error error;
    cJSON *answer = NULL;
    bcg_reload_apply(context);
    cJSON *request = parse(call, &error);
    const command_rule *command = request ? find_command(request, &error) : NULL;
    if (!command || !check_members(command, request, &error) ||
        !command->run(context, request, call, &answer, &error))
        answer = bcg_answer_refusal(error.message);
    cJSON_Delete(request);
    return answer;
}
