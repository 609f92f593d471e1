/* cJSON writes NAN as null, which is what "not known" is here. */
#include "status.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "device_status.h"
#include "server.h"

#define LITTLE_SPACE_BYTES 200e6
#define MARKS_SHOWN 20

static double id_or_null(int64_t id)
{
    return id ? (double)id : NAN;
}

static double session_id(const bcg_sessions *sessions)
{
    return id_or_null(bcg_disk_report(sessions->disk).session_id);
}

cJSON *bcg_status_session_answer(const bcg_sessions *sessions)
{
    cJSON *answer = bcg_answer_new();
    cJSON_AddNumberToObject(answer, "session_id", session_id(sessions));
    return answer;
}

static cJSON *text_or_null(const char *text)
{
    return text ? cJSON_CreateString(text) : cJSON_CreateNull();
}

static cJSON *describe_plan(const bcg_live_session *session, double elapsed_s)
{
    const bcg_plan *plan = &session->order.plan;
    size_t begun = session->steps_begun;
    if (!begun)
        return cJSON_CreateNull();
    const bcg_plan_step *step = &plan->items[begun - 1];
    bool last = begun == plan->count || step->end_s >= session->order.duration_s;
    double end_s = last ? session->order.duration_s : step->end_s;
    cJSON *object = cJSON_CreateObject();
    cJSON_AddNumberToObject(object, "step", (double)begun);
    cJSON_AddNumberToObject(object, "steps", (double)plan->count);
    cJSON_AddStringToObject(object, "condition", step->condition);
    cJSON_AddItemToObject(object, "prompt", text_or_null(step->prompt));
    cJSON_AddNumberToObject(object, "left_s", fmax(end_s - elapsed_s, 0));
    cJSON_AddItemToObject(object, "next", text_or_null(last ? NULL : step[1].condition));
    return object;
}

static cJSON *describe_cut_short(const bcg_last_session *last)
{
    if (!last->cut_short)
        return cJSON_CreateNull();
    const char *cause = " by a crash or a power cut";
    if (last->ended_by && strcmp(last->ended_by, "crash") != 0)
        cause = strcmp(last->ended_by, "shutdown") == 0 ? " by a shutdown of bcgd" : "";
    char planned[48] = "", problem[192];
    if (!isnan(last->planned_s))
        snprintf(planned, sizeof planned, " of %.1f", last->planned_s);
    snprintf(problem, sizeof problem,
             "the last session, %" PRId64 ", was cut short after %.1f%s s%s", last->id,
             last->duration_s, planned, cause);
    cJSON *object = cJSON_CreateObject();
    cJSON_AddNumberToObject(object, "id", (double)last->id);
    bcg_answer_add_message(object, "ended_by", last->ended_by);
    cJSON_AddNumberToObject(object, "duration_s", last->duration_s);
    cJSON_AddNumberToObject(object, "planned_duration_s", last->planned_s);
    cJSON_AddStringToObject(object, "problem", problem);
    return object;
}

static cJSON *describe_host(const bcg_inhibitor *inhibitor)
{
    cJSON *object = cJSON_CreateObject();
    cJSON_AddBoolToObject(object, "clock_synchronised", bcg_host_is_synchronised());
    cJSON_AddBoolToObject(object, "sleep_inhibited", inhibitor->held);
    bcg_answer_add_message(object, "sleep_problem", inhibitor->wanted ? inhibitor->problem : NULL);
    return object;
}

static cJSON *describe_session(const bcg_sessions *sessions, int64_t now_ns)
{
    const bcg_live_session *session = &sessions->current;
    if (session->phase == BCG_SESSION_NONE)
        return cJSON_CreateNull();
    bool recording = session->phase == BCG_SESSION_RECORDING;
    int64_t elapsed_ns = (recording ? now_ns : session->stop_ns) - session->start_ns;
    cJSON *object = cJSON_CreateObject();
    cJSON_AddNumberToObject(object, "id", session_id(sessions));
    cJSON_AddStringToObject(object, "state", recording ? "recording" : "stopping");
    cJSON_AddItemToObject(object, "subject", text_or_null(session->order.subject));
    cJSON_AddItemToObject(object, "note", text_or_null(session->order.note));
    cJSON_AddStringToObject(object, "started_at", session->started_at.text);
    cJSON_AddNumberToObject(object, "elapsed_s", bcg_seconds_of(elapsed_ns));
    cJSON_AddNumberToObject(object, "duration_s", session->order.duration_s);
    cJSON_AddBoolToObject(object, "resume", session->order.resume);
    cJSON_AddNumberToObject(object, "continues", id_or_null(session->order.continues));
    cJSON_AddItemToObject(object, "plan", describe_plan(session, bcg_seconds_of(elapsed_ns)));
    double first_mark =
        fmax((double)session->first_mark, (double)(sessions->marks.next - MARKS_SHOWN));
    cJSON_AddItemToObject(object, "marks",
                          bcg_recent_marks_json(&sessions->marks, first_mark, session->start_ns));
    cJSON_AddBoolToObject(object, "capture", sessions->boards->capture != NULL);
    bcg_answer_add_message(
        object, "capture_problem",
        sessions->boards->capture ? bcg_capture_file_problem(sessions->boards->capture) : NULL);
    return object;
}

static cJSON *describe_disk(const bcg_sessions *sessions)
{
    bcg_disk_status disk = bcg_disk_report(sessions->disk);
    const char *state = disk.failing ? "failing" : disk.stalled ? "stalled" : "ok";
    cJSON *object = cJSON_CreateObject();
    bcg_answer_add_message(object, "database", disk.path);
    cJSON_AddStringToObject(object, "state", state);
    bcg_answer_add_message(object, "problem", disk.problem);
    bcg_answer_add_message(object, "warning", disk.warning);
    cJSON_AddNumberToObject(object, "free_bytes", disk.free_bytes);
    cJSON_AddNumberToObject(object, "backlog_bytes", (double)disk.backlog_bytes);
    cJSON_AddBoolToObject(object, "shedding", disk.shedding);
    return object;
}

static cJSON *describe_station(const bcg_reload *reload)
{
    cJSON *object = cJSON_CreateObject();
    bcg_answer_add_message(object, "file", reload->path);
    cJSON_AddBoolToObject(object, "reload_pending", reload->pending != NULL);
    bcg_answer_add_message(object, "problem", reload->problem);
    return object;
}

cJSON *bcg_status_answer(const bcg_sessions *sessions, const bcg_reload *reload)
{
    int64_t now_ns = bcg_boards_now(sessions->boards);
    cJSON *answer = bcg_answer_new();
    cJSON_AddStringToObject(answer, "version", BCG_VERSION);
    cJSON_AddItemToObject(answer, "session", describe_session(sessions, now_ns));
    cJSON_AddItemToObject(answer, "last_session", describe_cut_short(&sessions->last));
    cJSON_AddItemToObject(answer, "host", describe_host(&sessions->inhibitor));
    cJSON_AddItemToObject(answer, "disk", describe_disk(sessions));
    cJSON_AddItemToObject(answer, "station", describe_station(reload));
    cJSON *devices = cJSON_AddArrayToObject(answer, "devices");
    for (size_t i = 0; i < sessions->boards->connections.count; i++)
        cJSON_AddItemToArray(devices, bcg_device_describe(sessions->boards->connections.items[i]));
    return answer;
}

static cJSON *add_warnings(cJSON *answer, const bcg_sessions *sessions, bool at_end)
{
    cJSON *warnings = cJSON_AddArrayToObject(answer, "warnings");
    for (size_t i = 0; i < sessions->boards->connections.count; i++)
        bcg_device_warn(sessions->boards->connections.items[i], at_end, warnings);
    const char *of_disk = bcg_disk_report(sessions->disk).warning;
    if (of_disk)
        bcg_answer_warn(warnings, "%s", of_disk);
    return warnings;
}

cJSON *bcg_status_begin_answer(const bcg_sessions *sessions, const bcg_reload *reload)
{
    bcg_disk_status disk = bcg_disk_report(sessions->disk);
    cJSON *answer = bcg_status_session_answer(sessions);
    cJSON_AddStringToObject(answer, "started_at", sessions->current.started_at.text);
    cJSON_AddNumberToObject(answer, "duration_s", sessions->current.order.duration_s);
    cJSON *warnings = add_warnings(answer, sessions, false);
    if (sessions->inhibitor.problem)
        bcg_answer_warn(warnings, "%s", sessions->inhibitor.problem);
    if (reload->problem)
        bcg_answer_warn(warnings, "the last reload was refused: %s", reload->problem);
    if (disk.problem)
        bcg_answer_warn(warnings, "%s", disk.problem);
    if (disk.free_bytes < LITTLE_SPACE_BYTES)
        bcg_answer_warn(warnings, "only %.0f MB are free for %s; make room", disk.free_bytes / 1e6,
                        disk.path);
    return answer;
}

cJSON *bcg_status_end_answer(const bcg_sessions *sessions)
{
    const bcg_live_session *session = &sessions->current;
    bcg_disk_status disk = bcg_disk_report(sessions->disk);
    double shed_s = disk.shed_s;
    cJSON *answer = bcg_status_session_answer(sessions);
    cJSON_AddNumberToObject(answer, "duration_s",
                            bcg_seconds_of(session->stop_ns - session->start_ns));
    cJSON_AddStringToObject(answer, "ended_by", session->ended_by);
    cJSON_AddBoolToObject(answer, "resume", session->order.resume);
    bcg_answer_add_message(answer, "database", disk.path);
    cJSON_AddNumberToObject(answer, "shed_s", shed_s);
    cJSON *warnings = add_warnings(answer, sessions, true);
    if (disk.verdicts)
        cJSON_AddItemToObject(answer, "verdicts", cJSON_Duplicate(disk.verdicts, true));
    else
        bcg_answer_warn(warnings, "the session could not be read back; run 'bcg check'");
    if (shed_s > 0)
        bcg_answer_warn(
            warnings, "%.1f s of samples are lost, because the database took nothing for too long",
            shed_s);
    if (sessions->boards->capture && bcg_capture_file_problem(sessions->boards->capture))
        bcg_answer_warn(warnings, "%s", bcg_capture_file_problem(sessions->boards->capture));
    else if (sessions->boards->capture && !bcg_capture_file_is_closed(sessions->boards->capture))
        bcg_answer_warn(warnings, "the capture file is incomplete (its disk is too slow)");
    return answer;
}

void bcg_status_line(const bcg_sessions *sessions, const bcg_reload *reload, char *text,
                     size_t size)
{
    static const char *const phases[] = {[BCG_SESSION_NONE] = "Idle",
                                         [BCG_SESSION_RECORDING] = "Recording",
                                         [BCG_SESSION_STOPPING] = "Storing the session"};
    const bcg_boards *boards = sessions->boards;
    size_t connected = 0;
    for (size_t i = 0; i < boards->connections.count; i++)
        connected += boards->connections.items[i]->port != NULL;
    bcg_disk_status disk = bcg_disk_report(sessions->disk);
    const char *trouble = disk.failing   ? "; the disk is failing"
                          : disk.stalled ? "; the disk is stalled"
                                         : "";
    snprintf(text, size, "%s; %zu of %zu devices connected%s%s", phases[sessions->current.phase],
             connected, boards->connections.count, trouble,
             reload->pending ? "; a reload waits for the session to end" : "");
}
