#include "requests.h"

#include <fcntl.h>
#include <math.h>
#include <string.h>
#include <sys/stat.h>

#include "bcg/base/control.h"
#include "bcg/base/text.h"
#include "live.h"
#include "parse.h"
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
    it->answer = bcg_live_answer(it->sessions->boards, bcg_control_number(it->request, "cursor"),
                                 bcg_control_flag(it->request, "fitted"));
    const bcg_recent_marks *marks = &it->sessions->marks;
    cJSON_AddItemToObject(
        it->answer, "marks",
        bcg_recent_marks_json(marks, bcg_control_number(it->request, "mark_cursor"), 0));
    cJSON_AddNumberToObject(it->answer, "mark_cursor", (double)marks->next);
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
    bcg_disk_status disk = bcg_disk_report(it->sessions->disk);
    if (disk.homeless)
        return BCG_FAIL(it->error, "%s", disk.warning);
    if (!it->sessions->boards->connections.count)
        return BCG_FAIL(it->error, "the station has no devices; add them to the station file ('bcg "
                                   "ports' lists the ports), then run 'bcg reload'");
    return true;
}

static bool run_start(exchange *it)
{
    bool capture = bcg_control_flag(it->request, "capture");
    bcg_session_order order;
    if (!bcg_order_read(&order, it->request, it->error))
        return false;
    if ((capture && !check_capture_file(it->call->file, it->error)) || !check_idle(it)) {
        bcg_order_free(&order);
        return false;
    }
    it->call->awaits =
        BCG_AWAIT_BEGIN | (bcg_control_flag(it->request, "wait") ? BCG_AWAIT_END : 0);
    bcg_sessions_start(it->sessions, &order, capture ? it->call->file : -1);
    if (capture)
        it->call->file = -1;
    return true;
}

static bool run_mark(exchange *it)
{
    const bcg_live_session *session = &it->sessions->current;
    int64_t now_ns = bcg_boards_now(it->sessions->boards);
    const char *text = bcg_control_text(it->request, "text");
    const char *device = bcg_control_text(it->request, "device");
    double given_ns = bcg_control_number(it->request, "at_ns");
    if (!text || !text[0])
        return BCG_FAIL(it->error, "a mark needs a text");
    if (!bcg_control_check_text("the mark", text, BCG_MARK_BYTES_MAX, it->error))
        return false;
    if (device && !bcg_boards_named(it->sessions->boards, device))
        return BCG_FAIL(it->error, "the station has no device \"%.64s\"", device);
    if (session->phase != BCG_SESSION_RECORDING)
        return BCG_FAIL(it->error, NO_SESSION);
    double age_ns = isnan(given_ns) ? 0 : (double)now_ns - given_ns;
    if (age_ns < 0 || age_ns > MARK_AGE_MAX_S * BCG_SECOND_NS)
        return BCG_FAIL(it->error, "\"at_ns\" must be a CLOCK_BOOTTIME reading from the last %d s",
                        MARK_AGE_MAX_S);
    int64_t at_ns = now_ns - (int64_t)age_ns;
    if (at_ns < session->start_ns)
        return BCG_FAIL(it->error, "the mark was given before the session began; give it again");
    bcg_sessions_mark(it->sessions, &(bcg_live_mark){at_ns, text, device,
                                                     bcg_control_flag(it->request, "point")});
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

static bool run_feed(exchange *it)
{
    bcg_connection *connection =
        bcg_boards_named(it->sessions->boards, bcg_control_text(it->request, "device"));
    if (!connection || !bcg_device_is_fed(connection->device))
        return BCG_FAIL(it->error, "\"device\" must name a device of the station that has no port");
    if (!bcg_connection_feed(connection, &it->call->file, it->error))
        return false;
    it->answer = bcg_answer_new();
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
    {"start", run_start, bcg_order_members},
    {"mark", run_mark,
     (const bcg_member[]){{"text", cJSON_String},
                          {"at_ns", cJSON_Number},
                          {"point", BCG_JSON_BOOLEAN},
                          {"device", cJSON_String},
                          {0}}},
    {"stop", run_stop, NULL},
    {"feed", run_feed, (const bcg_member[]){{"device", cJSON_String}, {0}}},
    {"reload", run_reload, NULL},
    {"live", run_live,
     (const bcg_member[]){{"cursor", cJSON_Number},
                          {"mark_cursor", cJSON_Number},
                          {"fitted", BCG_JSON_BOOLEAN},
                          {0}}},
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
    for (const bcg_protocol *const *protocol = bcg_protocols; *protocol; protocol++) {
        if (!(*protocol)->command)
            continue;
        if (name && strcmp(name, (*protocol)->name) == 0)
            return run_board_command(it, name, (*protocol)->command);
        bcg_text_list(choices, sizeof choices, (*protocol)->name);
    }
    return BCG_FAIL(it->error, "\"command\" must be one of %s", choices);
}

cJSON *bcg_requests_serve(const bcg_requests *requests, const cJSON *request, bcg_call *call)
{
    bcg_error error;
    exchange it = {
        requests->sessions, requests->reload, requests->shutting_down, request, call, NULL, &error};
    return run(&it) ? it.answer : bcg_answer_refusal(error.message);
}
