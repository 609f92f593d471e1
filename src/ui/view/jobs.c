/* The long jobs. All but the report are the command of that name in a process of its own, which can
 * be ended at any time and does just what it does in a terminal. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "bcg/analysis/settings.h"
#include "bcg/base/text.h"
#include "bcg/ui/report.h"
#include "parts.h"
#include "ui/spawn.h"

enum {
    JOBS_MAX = 4
};

#define REPORT_POLICY                                                                              \
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; form-action 'none'; "           \
    "base-uri 'none'; frame-ancestors 'self'"
#define BYTES "application/octet-stream"
#define CSV "text/csv; charset=utf-8"

typedef struct {
    const char *name, *ending, *type, *option;
} file_format;

static const file_format formats[] = {
    {"edf", ".edf", BYTES, NULL}, {"bdf", ".bdf", BYTES, NULL},
    {"xdf", ".xdf", BYTES, NULL}, {"csv", ".csv", CSV, NULL},
    {"mat", ".mat", BYTES, NULL}, {"rr", "-rr.txt", "text/plain", "--format=rr"},
    {"db", ".db", BYTES, NULL},   {"wide-csv", "-wide.csv", CSV, "--wide"},
};

typedef struct {
    BCG_ARRAY(char *) words;
    ui_job job;
} command;

/* In a session's route, the session is its first operand. */
static command begin(const view_request *request, const char *name)
{
    command self = {.job = {.program = "/proc/self/exe", .cancel = &request->view->stopping}};
    BCG_PUSH(self.words, bcg_strdup("bcg"));
    BCG_PUSH(self.words, bcg_strdup(name));
    BCG_PUSH(self.words, bcg_format("--db=%s", request->view->database));
    if (request->of.id)
        BCG_PUSH(self.words, bcg_format("%" PRId64, request->of.id));
    return self;
}

/* `given` has a text, or a list of them, or true for a flag, for some of the options in `known`. */
static bool add_options(view_request *request, command *self, const cJSON *given,
                        const bcg_option *known)
{
    for (const cJSON *member = given && cJSON_IsObject(given) ? given->child : NULL; member;
         member = member->next) {
        const bcg_option *option = known;
        while (option->name && strcmp(option->name, member->string) != 0)
            option++;
        const cJSON *list = cJSON_IsArray(member) ? member : NULL;
        for (const cJSON *value = list ? list->child : member; value;
             value = list ? value->next : NULL) {
            if (!option->name || !(cJSON_IsString(value) || cJSON_IsTrue(value)))
                return VIEW_FAIL(request, MHD_HTTP_BAD_REQUEST,
                                 "\"%s\" is no option here, or its value is no text",
                                 member->string);
            BCG_PUSH(self->words, value->valuestring
                                      ? bcg_format("--%s=%s", option->name, value->valuestring)
                                      : bcg_format("--%s", option->name));
        }
    }
    return true;
}

static bool run(view_request *request, command *self)
{
    bcg_view *view = request->view;
    BCG_PUSH(self->words, NULL);
    self->job.arguments = (const char *const *)self->words.items;
    bcg_view_close_session(request);
    request->status = MHD_HTTP_UNPROCESSABLE_CONTENT;
    bool good =
        ++view->jobs <= JOBS_MAX
            ? ui_run(&self->job, &request->error)
            : VIEW_FAIL(request, MHD_HTTP_TOO_MANY_REQUESTS,
                        "%d analyses, imports or exports are running; wait for one", JOBS_MAX);
    view->jobs--;
    return good;
}

/* Frees the command, and passes `response` on. */
static struct MHD_Response *end(command *self, struct MHD_Response *response)
{
    for (size_t i = 0; i < self->words.count; i++)
        free(self->words.items[i]);
    free((void *)self->words.items);
    free(self->job.output);
    free(self->job.complaints);
    return response;
}

/* Frees `name`. */
static struct MHD_Response *as_download(struct MHD_Response *response, const char *type, char *name)
{
    char *disposition = bcg_format("attachment; filename=\"%s\"", name);
    if (response) {
        MHD_add_response_header(response, "Content-Type", type);
        MHD_add_response_header(response, "Content-Disposition", disposition);
    }
    free(disposition);
    free(name);
    return response;
}

struct MHD_Response *bcg_view_analyze(view_request *request)
{
    static const bcg_option known[] = {BCG_ANALYSIS_SETTINGS(BCG_ANALYSIS_OPTION){0}};
    const cJSON *options = bcg_control_member(request->body, "options");
    command self = begin(request, "analyze");
    if (!options)
        BCG_PUSH(self.words, bcg_strdup("--again"));
    return end(&self,
               bcg_view_done(add_options(request, &self, options, known) && run(request, &self)));
}

struct MHD_Response *bcg_view_delete(view_request *request)
{
    command self = begin(request, "delete");
    BCG_PUSH(self.words, bcg_strdup("--yes"));
    return end(&self, bcg_view_done(run(request, &self)));
}

/* The command prints an ID a line, and says the rest on standard error. */
static cJSON *describe_import(ui_job *job)
{
    cJSON *answer = cJSON_CreateObject(), *ids = cJSON_AddArrayToObject(answer, "sessions");
    char *rest = NULL;
    int64_t id;
    for (char *line = strtok_r(job->output, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest))
        if (bcg_text_integer(line, &id))
            cJSON_AddItemToArray(ids, cJSON_CreateNumber((double)id));
    bcg_view_add_text(answer, "log", job->complaints);
    return answer;
}

struct MHD_Response *bcg_view_import(view_request *request, const char *folder, const char *name)
{
    static const bcg_option known[] = {
        {.name = "subject"},    {.name = "note"},      {.name = "rate"},
        {.name = "delimiter"},  {.name = "decimal"},   {.name = "time-column"},
        {.name = "time-unit"},  {.name = "header"},    {.name = "encoding"},
        {.name = "skip"},       {.name = "gain"},      {.name = "card-format"},
        {.name = "format"},     {.name = "select"},    {.name = "marks"},
        {.name = "date-order"}, {.name = "recording"}, {0}};
    cJSON *options = cJSON_Parse(bcg_view_parameter(request, "options"));
    command self = begin(request, "import");
    self.job.folder = folder;
    bool good = add_options(request, &self, options, known);
    cJSON_Delete(options);
    BCG_PUSH(self.words, bcg_strdup("--"));
    BCG_PUSH(self.words, bcg_strdup(name));
    return end(&self,
               good && run(request, &self) ? bcg_view_json(describe_import(&self.job)) : NULL);
}

static struct MHD_Response *send_file(view_request *request, const char *path)
{
    struct stat about;
    int file = stat(path, &about) == 0 ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    if (file >= 0)
        return MHD_create_response_from_fd64((uint64_t)about.st_size, file);
    bcg_error_set(&request->error, "cannot read %s: %s", path, strerror(errno));
    return NULL;
}

/* The file has lost its name before it is sent. */
struct MHD_Response *bcg_view_export(view_request *request)
{
    const char *name = bcg_control_text(request->body, "format");
    const file_format *format = NULL;
    char names[100] = "";
    for (size_t i = 0; i < BCG_COUNT(formats); i++) {
        bcg_text_list(names, sizeof names, formats[i].name);
        format = name && strcmp(name, formats[i].name) == 0 ? &formats[i] : format;
    }
    if (!format) {
        (void)VIEW_FAIL(request, MHD_HTTP_BAD_REQUEST, "\"format\" must be one of %s", names);
        return NULL;
    }
    char *folder = ui_folder_new(&request->error);
    if (!folder)
        return NULL;
    char *path = bcg_format("%s/session%s", folder, format->ending);
    command self = begin(request, "export");
    BCG_PUSH(self.words, bcg_format("--output=%s", path));
    if (format->option)
        BCG_PUSH(self.words, bcg_strdup(format->option));
    struct MHD_Response *response = run(request, &self) ? send_file(request, path) : NULL;
    if (response)
        bcg_view_add_log(response, self.job.complaints);
    free(path);
    ui_folder_remove(folder);
    return end(&self,
               as_download(response, format->type,
                           bcg_format("session-%" PRId64 "%s", request->of.id, format->ending)));
}

/* Also analyses the sessions that need it. */
struct MHD_Response *bcg_view_study_csv(view_request *request)
{
    command self = begin(request, "results");
    BCG_PUSH(self.words, bcg_strdup("--csv"));
    const cJSON *id;
    cJSON_ArrayForEach(id, bcg_control_member(request->body, "sessions"))
    {
        BCG_PUSH(self.words, bcg_format("%.0f", fabs(cJSON_GetNumberValue(id))));
    }
    struct MHD_Response *response = NULL;
    if (run(request, &self))
        response = MHD_create_response_from_buffer(strlen(self.job.output), self.job.output,
                                                   MHD_RESPMEM_MUST_COPY);
    return end(&self, as_download(response, CSV, bcg_strdup("study.csv")));
}

struct MHD_Response *bcg_view_prepare_report(view_request *request)
{
    bool needed;
    if (!bcg_view_report_needs_analysis(request, &needed))
        return NULL;
    return needed ? bcg_view_analyze(request) : bcg_view_done(true);
}

struct MHD_Response *bcg_view_report(view_request *request)
{
    char *page = NULL;
    size_t size = 0;
    bcg_error *error = &request->error;
    FILE *out = open_memstream(&page, &size);
    bool written = out && bcg_report_write_stored(request->of.store, request->of.id, out, error);
    if (!out || fclose(out) != 0)
        written = BCG_FAIL(error, "cannot hold the report: %s", strerror(errno));
    if (!written) {
        free(page);
        return NULL;
    }
    struct MHD_Response *response =
        MHD_create_response_from_buffer(size, page, MHD_RESPMEM_MUST_FREE);
    MHD_add_response_header(response, "Content-Type", "text/html; charset=utf-8");
    request->policy = REPORT_POLICY;
    return response;
}
