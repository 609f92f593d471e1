/* Finds a request's route, and gives it its body and its session. */
#include <stdlib.h>
#include <string.h>

#include "bcg/store/freeze.h"
#include "parts.h"

#define SESSION_PREFIX "/api/sessions/"

typedef struct {
    const char *path;
    view_route *get, *post;
} route;

/* The daemon checks the members. */
static struct MHD_Response *forward(view_request *request, const char *command)
{
    cJSON *message = bcg_control_request(command);
    for (const cJSON *member = request->body->child; member; member = member->next)
        cJSON_AddItemToObject(message, member->string, cJSON_Duplicate(member, true));
    bcg_control *control = bcg_control_send(request->view->socket, message, -1, &request->error);
    cJSON_Delete(message);
    request->status = control ? MHD_HTTP_CONFLICT : MHD_HTTP_SERVICE_UNAVAILABLE;
    if (!control)
        return NULL;
    cJSON *answer = bcg_view_await(request->view, control, VIEW_COMMAND_WAIT_MS, &request->error);
    return bcg_view_json(answer);
}

static struct MHD_Response *start(view_request *request)
{
    return forward(request, "start");
}

static struct MHD_Response *mark(view_request *request)
{
    return forward(request, "mark");
}

static struct MHD_Response *stop(view_request *request)
{
    return forward(request, "stop");
}

static const route general_routes[] = {
    {"/api/live", bcg_view_live, NULL},
    {"/api/start", NULL, start},
    {"/api/mark", NULL, mark},
    {"/api/stop", NULL, stop},
    {"/api/sessions", bcg_view_sessions, NULL},
    {"/api/study", bcg_view_study, bcg_view_study_csv},
    {0},
};

/* After SESSION_PREFIX and the ID. */
static const route session_routes[] = {
    {"", bcg_view_session, NULL},
    {"/trace", bcg_view_trace, NULL},
    {"/statistics", bcg_view_statistics, NULL},
    {"/beat", bcg_view_beat, NULL},
    {"/average", bcg_view_average, NULL},
    {"/correct", NULL, bcg_view_correct},
    {"/undo", NULL, bcg_view_undo},
    {"/delete", NULL, bcg_view_delete},
    {"/emg", bcg_view_emg, NULL},
    {"/marks", bcg_view_marks, NULL},
    {"/analyze", NULL, bcg_view_analyze},
    {"/export", NULL, bcg_view_export},
    {"/report", bcg_view_report, bcg_view_prepare_report},
    {0},
};

static view_route *find_route(view_request *request, const route *routes, const char *path,
                              bool posted)
{
    while (routes->path && strcmp(routes->path, path) != 0)
        routes++;
    view_route *found = posted ? routes->post : routes->get;
    if (!routes->path)
        (void)VIEW_FAIL(request, MHD_HTTP_NOT_FOUND, "there is nothing at this address");
    else if (!found)
        (void)VIEW_FAIL(request, MHD_HTTP_METHOD_NOT_ALLOWED, "use %s", posted ? "GET" : "POST");
    return found;
}

/* cJSON would cut a text short at a NUL without saying so. */
static bool has_escaped_nul(const char *text)
{
    static const char nul[] = "\\u0000";
    for (; *text; text += text[0] == '\\' && text[1] ? 2 : 1)
        if (strncmp(text, nul, strlen(nul)) == 0)
            return true;
    return false;
}

static bool parse_body(view_request *request, const char *body)
{
    request->body = cJSON_ParseWithOpts(body[0] ? body : "{}", NULL, true);
    return (cJSON_IsObject(request->body) && !has_escaped_nul(body)) ||
           VIEW_FAIL(request, MHD_HTTP_BAD_REQUEST,
                     "the body must be one JSON object, without a NUL character");
}

static bool open_session(view_request *request, const char *id, size_t id_size)
{
    bcg_error *error = &request->error;
    char *name = bcg_format("%.*s", (int)id_size, id);
    request->of.store = bcg_store_open(request->view->database, BCG_STORE_READ, error);
    if (request->of.store && bcg_store_freeze(request->of.store, error) &&
        bcg_store_find_session(request->of.store, name, &request->of.id, error))
        request->reader = bcg_reader_open(request->of.store, request->of.id, error);
    else if (request->of.store || bcg_view_lacks_database(request->view))
        request->status = MHD_HTTP_NOT_FOUND;
    free(name);
    return request->reader != NULL;
}

void bcg_view_close_session(view_request *request)
{
    bcg_reader_close(request->reader);
    bcg_store_close(request->of.store);
    request->reader = NULL;
    request->of.store = NULL;
}

struct MHD_Response *bcg_view_dispatch(view_request *request, const char *path, const char *body)
{
    bool of_session = strncmp(path, SESSION_PREFIX, strlen(SESSION_PREFIX)) == 0;
    const char *id = of_session ? path + strlen(SESSION_PREFIX) : path;
    size_t id_size = of_session ? strcspn(id, "/") : 0;
    view_route *run = find_route(request, of_session ? session_routes : general_routes,
                                 id + id_size, body != NULL);
    struct MHD_Response *response = NULL;
    if (run && (!body || parse_body(request, body)) &&
        (!of_session || open_session(request, id, id_size)))
        response = run(request);
    bcg_view_close_session(request);
    cJSON_Delete(request->body);
    return response;
}
