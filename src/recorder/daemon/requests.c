#include "requests.h"

#include <fcntl.h>
#include <math.h>
#include <string.h>
#include <sys/stat.h>

#include "bcg/base/control.h"
#include "bcg/base/text.h"
#include "live.h"
#include "parse.h"
#include "recorder/protocol/calibrator_command.h"
#include "status.h"

enum {
    MARK_AGE_MAX_S = 60
};

#define NO_SESSION "no session is recording; begin one with 'bcg start'"

/* One request on its way. A command either fails, or sets `answer`, or sets what `call` awaits. */
typedef struct {
    bcg_sessions *sessions;
    bcg_reload *reload;
    bool shutting_down;
    const cJSON *request;
    bcg_call *call;
    cJSON *answer;
    bcg_error *error;
} exchange;

static bool run_status(exchange *it)
{
    it->answer = bcg_status_answer(it->sessions, it->reload);
    return true;
}

static bool run_live(exchange *it)
{
    it->answer = bcg_live_answer(it->sessions->boards, bcg_control_number(it->request, "cursor"));
    return true;
}

static bool check_optional_text(const char *what, const char *text, size_t most_bytes,
                                bcg_error *error)
{
    return !text || bcg_control_check_text(what, text, most_bytes, error);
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
        if (bcg_control_member(metadata, entry->string) != entry)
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

static bool check_idle(const exchange *it)
{
    bcg_session_phase phase = it->sessions->current.phase;
    if (it->shutting_down)
        return BCG_FAIL(it->error, "bcgd is shutting down; start it again first");
    if (phase == BCG_SESSION_RECORDING)
        return BCG_FAIL(it->error, "a session is already recording; end it with 'bcg stop'");
    if (phase == BCG_SESSION_STOPPING)
        return BCG_FAIL(it->error,
                        "the last session is still being written; 'bcg stop' waits for it");
    if (!it->sessions->boards->connections.count)
        return BCG_FAIL(it->error, "the station has no devices; add them to the station file ('bcg "
                                   "ports' lists the ports), then run 'bcg reload'");
    return true;
}

static bool run_start(exchange *it)
{
    const cJSON *request = it->request;
    bool capture = bcg_control_flag(request, "capture");
    bcg_session_order order = {.subject = bcg_control_text(request, "subject"),
                               .note = bcg_control_text(request, "note"),
                               .metadata = bcg_control_member(request, "metadata"),
                               .duration_s = bcg_control_number(request, "duration_s"),
                               .capture_file = capture ? it->call->file : -1};
    if (order.duration_s < BCG_DURATION_LEAST_S || order.duration_s > BCG_DURATION_MOST_S)
        return BCG_FAIL(it->error, "\"duration_s\" must be from %g to %.0f", BCG_DURATION_LEAST_S,
                        BCG_DURATION_MOST_S);
    if (!check_optional_text("the subject", order.subject, BCG_SUBJECT_BYTES_MAX, it->error) ||
        !check_optional_text("the note", order.note, BCG_NOTE_BYTES_MAX, it->error) ||
        !check_metadata(order.metadata, it->error) ||
        (capture && !check_capture_file(order.capture_file, it->error)) || !check_idle(it))
        return false;
    if (capture)
        it->call->file = -1;
    it->call->awaits = BCG_AWAIT_BEGIN | (bcg_control_flag(request, "wait") ? BCG_AWAIT_END : 0);
    bcg_sessions_start(it->sessions, &order);
    return true;
}

static bool run_mark(exchange *it)
{
    const bcg_live_session *session = &it->sessions->current;
    int64_t now_ns = bcg_boards_now(it->sessions->boards);
    const char *text = bcg_control_text(it->request, "text");
    double given_ns = bcg_control_number(it->request, "at_ns");
    if (!text || !text[0])
        return BCG_FAIL(it->error, "a mark needs a text");
    if (!bcg_control_check_text("the mark", text, BCG_MARK_BYTES_MAX, it->error))
        return false;
    if (session->phase != BCG_SESSION_RECORDING)
        return BCG_FAIL(it->error, NO_SESSION);
    double age_ns = isnan(given_ns) ? 0 : (double)now_ns - given_ns;
    if (age_ns < 0 || age_ns > MARK_AGE_MAX_S * BCG_SECOND_NS)
        return BCG_FAIL(it->error, "\"at_ns\" must be a CLOCK_BOOTTIME reading from the last %d s",
                        MARK_AGE_MAX_S);
    int64_t at_ns = now_ns - (int64_t)age_ns;
    if (at_ns < session->start_ns)
        return BCG_FAIL(it->error, "the mark was given before the session began; give it again");
    bcg_acquire_event(it->sessions->boards->intake.acquire, now_ns, at_ns, "mark", text);
    it->answer = bcg_status_session_answer(it->sessions);
    cJSON_AddNumberToObject(it->answer, "t", bcg_seconds_of(at_ns - session->start_ns));
    return true;
}

static bool run_stop(exchange *it)
{
    if (it->sessions->current.phase == BCG_SESSION_NONE)
        return BCG_FAIL(it->error, NO_SESSION);
    it->call->awaits = BCG_AWAIT_END;
    bcg_sessions_stop(it->sessions, "stop");
    return true;
}

static bool run_reload(exchange *it)
{
    if (it->shutting_down)
        return BCG_FAIL(it->error,
                        "bcgd is shutting down; it reads the station file when it starts");
    if (!it->reload->path)
        return BCG_FAIL(it->error, "this recorder has no station file; end it, and start it again");
    it->call->awaits = BCG_AWAIT_RELOAD;
    bcg_reload_begin(it->reload);
    return true;
}

static bool run_board_command(exchange *it, const char *protocol, const bcg_board_command *command)
{
    bcg_utterance utterance = {0};
    if (!bcg_request_check(it->request, protocol, command->members, it->error) ||
        !command->compose(it->request, &utterance, it->error))
        return false;
    const bcg_connection *connection = bcg_boards_find(
        it->sessions->boards, protocol, bcg_control_text(it->request, "device"), it->error);
    if (!connection || !bcg_connection_send(connection, &utterance, it->error))
        return false;
    it->answer = bcg_answer_new();
    cJSON_AddStringToObject(it->answer, "device", connection->device->name);
    return true;
}

static const struct {
    const char *name;
    bool (*run)(exchange *it);
    const bcg_member *members;
} commands[] = {
    {"status", run_status, NULL},
    {"start", run_start,
     (const bcg_member[]){{"subject", cJSON_String},
                          {"note", cJSON_String},
                          {"metadata", cJSON_Object},
                          {"duration_s", cJSON_Number},
                          {"capture", BCG_JSON_BOOLEAN},
                          {"wait", BCG_JSON_BOOLEAN},
                          {0}}},
    {"mark", run_mark, (const bcg_member[]){{"text", cJSON_String}, {"at_ns", cJSON_Number}, {0}}},
    {"stop", run_stop, NULL},
    {"reload", run_reload, NULL},
    {"live", run_live, (const bcg_member[]){{"cursor", cJSON_Number}, {0}}},
};

static bool run(exchange *it)
{
    const char *name = bcg_control_text(it->request, "command");
    char choices[256] = "";
    for (size_t i = 0; i < BCG_COUNT(commands); i++) {
        if (name && strcmp(name, commands[i].name) == 0)
            return bcg_request_check(it->request, name, commands[i].members, it->error) &&
                   commands[i].run(it);
        bcg_text_list(choices, sizeof choices, commands[i].name);
    }
    if (name && strcmp(name, "calibrator") == 0)
        return run_board_command(it, name, &bcg_calibrator_command);
    bcg_text_list(choices, sizeof choices, "calibrator");
    return BCG_FAIL(it->error, "\"command\" must be one of %s", choices);
}

cJSON *bcg_requests_serve(const bcg_requests *requests, const cJSON *request, bcg_call *call)
{
    bcg_error error;
    exchange it = {
        requests->sessions, requests->reload, requests->shutting_down, request, call, NULL, &error};
    return run(&it) ? it.answer : bcg_answer_refusal(error.message);
}
