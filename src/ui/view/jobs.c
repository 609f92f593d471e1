/* Analyses, exports and reports. The first two are the command of that name in a process of its
 * own, which can be ended at any time, so the server itself never opens the database for writing.
 */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "bcg/ui/report.h"
#include "parts.h"

enum {
    JOBS_MAX = 4
};

#define REPORT_POLICY                                                                              \
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; form-action 'none'; "           \
    "base-uri 'none'; frame-ancestors 'self'"

typedef struct {
    const char *name, *ending, *type, *option;
} file_format;

static const file_format formats[] = {
    {"edf", ".edf", "application/octet-stream", NULL},
    {"bdf", ".bdf", "application/octet-stream", NULL},
    {"xdf", ".xdf", "application/octet-stream", NULL},
    {"csv", ".csv", "text/csv; charset=utf-8", NULL},
    {"wide-csv", "-wide.csv", "text/csv; charset=utf-8", "--wide"},
};

static bool run_command(view_request *request, const char *command, const char *const *options,
                        size_t count)
{
    bcg_view *view = request->view;
    char id[24];
    snprintf(id, sizeof id, "%" PRId64, request->of.id);
    const char *start[] = {"bcg", command, id, "--db", view->database};
    const char **arguments =
        (const char **)bcg_alloc(BCG_COUNT(start) + count + 1, sizeof *arguments);
    for (size_t i = 0; i < BCG_COUNT(start) + count; i++)
        arguments[i] = i < BCG_COUNT(start) ? start[i] : options[i - BCG_COUNT(start)];
    bcg_view_close_session(request);
    request->status = MHD_HTTP_UNPROCESSABLE_CONTENT;
    bool good = ++view->jobs <= JOBS_MAX
                    ? bcg_view_run(view, arguments, &request->error)
                    : VIEW_FAIL(request, MHD_HTTP_TOO_MANY_REQUESTS,
                                "%d analyses or exports are running; wait for one", JOBS_MAX);
    view->jobs--;
    free((void *)arguments);
    return good;
}

static bool analyze(view_request *request)
{
    return run_command(request, "analyze", (const char *[]){"--again"}, 1);
}

static struct MHD_Response *send_file(view_request *request, const char *path, const char *type)
{
    struct stat about;
    int file = stat(path, &about) == 0 ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    if (file < 0) {
        bcg_error_set(&request->error, "cannot read %s: %s", path, strerror(errno));
        return NULL;
    }
    struct MHD_Response *response = MHD_create_response_from_fd64((uint64_t)about.st_size, file);
    MHD_add_response_header(response, "Content-Type", type);
    return response;
}

/* The file is made in a private folder, and has lost its name before it is sent. /tmp may be
 * memory, which a day's export would fill. */
static struct MHD_Response *make_export(view_request *request, const file_format *format)
{
    const char *chosen = getenv("TMPDIR"), *parent = chosen && chosen[0] ? chosen : "/var/tmp";
    char *folder = bcg_format("%s/bcg-view-XXXXXX", parent);
    struct MHD_Response *response = NULL;
    if (mkdtemp(folder)) {
        char *path = bcg_format("%s/session%s", folder, format->ending);
        const char *options[] = {"-o", path, format->option};
        if (run_command(request, "export", options, BCG_COUNT(options) - !format->option))
            response = send_file(request, path, format->type);
        unlink(path);
        rmdir(folder);
        free(path);
    } else {
        bcg_error_set(&request->error, "cannot write in %s: %s; set TMPDIR to a folder with room",
                      parent, strerror(errno));
    }
    free(folder);
    return response;
}

static struct MHD_Response *acknowledge(bool good)
{
    cJSON *answer = cJSON_CreateObject();
    cJSON_AddTrueToObject(answer, "ok");
    return bcg_view_finish(answer, good);
}

struct MHD_Response *bcg_view_analyze(view_request *request)
{
    return acknowledge(analyze(request));
}

struct MHD_Response *bcg_view_export(view_request *request)
{
    const char *name = bcg_control_text(request->body, "format");
    const file_format *format = NULL;
    for (size_t i = 0; name && i < BCG_COUNT(formats); i++)
        if (strcmp(name, formats[i].name) == 0)
            format = &formats[i];
    if (!format) {
        (void)VIEW_FAIL(request, MHD_HTTP_BAD_REQUEST,
                        "\"format\" must be edf, bdf, xdf, csv or wide-csv");
        return NULL;
    }
    struct MHD_Response *response = make_export(request, format);
    char *disposition = bcg_format("attachment; filename=\"session-%" PRId64 "%s\"", request->of.id,
                                   format->ending);
    if (response)
        MHD_add_response_header(response, "Content-Disposition", disposition);
    free(disposition);
    return response;
}

struct MHD_Response *bcg_view_prepare_report(view_request *request)
{
    bool needed;
    return acknowledge(bcg_view_report_needs_analysis(request, &needed) &&
                       (!needed || analyze(request)));
}

struct MHD_Response *bcg_view_report(view_request *request)
{
    char *page = NULL;
    size_t size = 0;
    bcg_error *error = &request->error;
    bcg_view_close_session(request);
    request->of.store = bcg_store_open(request->view->database, BCG_STORE_READ, error);
    if (!request->of.store)
        return NULL;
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
