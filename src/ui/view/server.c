/* Listens on loopback, and lets through only the requests of the page that has the token. */
#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>

#include "parts.h"
#include "tiles.h"
#include "ui/files.h"
#include "ui/spawn.h"

enum {
    CONNECTIONS_MAX = 128,
    IDLE_S = 30,
    HTTP_PORT = 80
};

#define PAGE_POLICY                                                                                \
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "              \
    "connect-src 'self'; frame-src 'self'; form-action 'self'; base-uri 'none'; "                  \
    "frame-ancestors 'none'"

#define OPENER_SUFFIX ".html"

typedef struct {
    BCG_ARRAY(char) text;
    view_upload *upload; /* takes the body instead */
} request_body;

static const char *header(const view_request *request, const char *name)
{
    return MHD_lookup_connection_value(request->connection, MHD_HEADER_KIND, name);
}

/* Takes the same time wherever they differ. */
static bool is_secret(const char *given, const char *secret)
{
    size_t size = strlen(secret);
    if (!given || strlen(given) != size)
        return false;
    volatile unsigned char difference = 0;
    for (size_t i = 0; i < size; i++)
        difference |= (unsigned char)(given[i] ^ secret[i]);
    return difference == 0;
}

static bool is_own_host(const bcg_view *view, const char *host)
{
    static const char *const names[] = {"127.0.0.1", "localhost"};
    for (size_t i = 0; host && i < BCG_COUNT(names); i++) {
        char own[32];
        snprintf(own, sizeof own, "%s:%u", names[i], view->port);
        if (strcmp(host, own) == 0 || (view->port == HTTP_PORT && strcmp(host, names[i]) == 0))
            return true;
    }
    return false;
}

/* A page that sends no referrer posts its forms with the origin "null". */
static bool is_own_origin(const view_request *request)
{
    static const char scheme[] = "http://";
    const char *origin = header(request, "Origin"), *site = header(request, "Sec-Fetch-Site");
    if (!origin || (strcmp(origin, "null") == 0 && site && strcmp(site, "same-origin") == 0))
        return true;
    return strncmp(origin, scheme, strlen(scheme)) == 0 &&
           strcmp(origin + strlen(scheme), header(request, "Host")) == 0;
}

static bool has_token(const view_request *request)
{
    return is_secret(bcg_view_parameter(request, "token"), request->view->token) ||
           is_secret(header(request, "X-Token"), request->view->token);
}

static bool has_cookie(const view_request *request)
{
    const bcg_view *view = request->view;
    return is_secret(
        MHD_lookup_connection_value(request->connection, MHD_COOKIE_KIND, view->cookie_name),
        view->cookie);
}

static bool admit(view_request *request, const char *path, const char *method)
{
    if (!is_own_host(request->view, header(request, "Host")) || !is_own_origin(request))
        return VIEW_FAIL(request, MHD_HTTP_FORBIDDEN,
                         "the view answers only its own page, at 127.0.0.1:%u",
                         request->view->port);
    if (!has_token(request) && !(ui_find_file(path) && has_cookie(request)))
        return VIEW_FAIL(request, MHD_HTTP_FORBIDDEN,
                         "the token is missing or old; open the address that 'bcg view' printed");
    if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0 && strcmp(method, "POST") != 0)
        return VIEW_FAIL(request, MHD_HTTP_METHOD_NOT_ALLOWED, "use GET or POST");
    return !header(request, "Transfer-Encoding") ||
           VIEW_FAIL(request, MHD_HTTP_LENGTH_REQUIRED, "a body needs a Content-Length");
}

static bool expect_body(view_request *request, const char *path, bool posted, request_body *body)
{
    const char *given = header(request, "Content-Length");
    double length = given ? (double)strtoull(given, NULL, 10) : 0;
    if (posted && strcmp(path, "/api/import") == 0) {
        body->upload = bcg_view_upload_begin(request, length);
        return body->upload != NULL;
    }
    return length <= BCG_REQUEST_BYTES_MAX ||
           VIEW_FAIL(request, MHD_HTTP_CONTENT_TOO_LARGE, "a body has at most %d bytes",
                     BCG_REQUEST_BYTES_MAX);
}

static void add_to_body(request_body *body, const char *piece, size_t size)
{
    if (body->upload) {
        bcg_view_upload_add(body->upload, piece, size);
        return;
    }
    BCG_RESERVE(body->text, body->text.count + size);
    memcpy(body->text.items + body->text.count, piece, size);
    body->text.count += size;
}

/* Without a `response`, sends the request's error. */
static enum MHD_Result answer(const view_request *request, struct MHD_Response *response)
{
    unsigned status = response ? MHD_HTTP_OK : request->status;
    if (!response) {
        cJSON *failure = cJSON_CreateObject();
        bcg_view_add_text(failure, "error", request->error.message);
        response = bcg_view_json(failure);
    }
    MHD_add_response_header(response, "Content-Security-Policy", request->policy);
    MHD_add_response_header(response, "X-Content-Type-Options", "nosniff");
    MHD_add_response_header(response, "Cache-Control", "no-store");
    MHD_add_response_header(response, "Referrer-Policy", "no-referrer");
    MHD_add_response_header(response, "Cross-Origin-Resource-Policy", "same-origin");
    enum MHD_Result result = MHD_queue_response(request->connection, status, response);
    MHD_destroy_response(response);
    return result;
}

static struct MHD_Response *serve_file(const bcg_view *view, const char *path)
{
    const ui_file *file = ui_find_file(path);
    struct MHD_Response *response =
        MHD_create_response_from_buffer(file->size, (void *)file->bytes, MHD_RESPMEM_PERSISTENT);
    MHD_add_response_header(response, "Content-Type", ui_file_type(file));
    char *cookie =
        bcg_format("%s=%s; Path=/; HttpOnly; SameSite=Strict", view->cookie_name, view->cookie);
    MHD_add_response_header(response, "Set-Cookie", cookie);
    free(cookie);
    return response;
}

/* Is called for the headers, for each piece of the body, and once more at its end. */
static enum MHD_Result on_request(void *context, struct MHD_Connection *connection,
                                  const char *path, const char *method, const char *version,
                                  const char *piece, size_t *piece_size, void **state)
{
    (void)version;
    view_request request = {.view = context,
                            .connection = connection,
                            .policy = PAGE_POLICY,
                            .status = MHD_HTTP_INTERNAL_SERVER_ERROR};
    request_body *body = *state;
    bool posted = strcmp(method, "POST") == 0;
    if (!body) {
        *state = body = bcg_alloc(1, sizeof *body);
        bool welcome = admit(&request, path, method) && expect_body(&request, path, posted, body);
        return welcome ? MHD_YES : answer(&request, NULL);
    }
    if (*piece_size) {
        if (!body->upload && body->text.count + *piece_size > BCG_REQUEST_BYTES_MAX)
            return MHD_NO;
        add_to_body(body, piece, *piece_size);
        *piece_size = 0;
        return MHD_YES;
    }
    if (body->upload)
        return answer(&request, bcg_view_upload_finish(&request, body->upload));
    if (!posted && ui_find_file(path))
        return answer(&request, serve_file(request.view, path));
    BCG_PUSH(body->text, '\0');
    const char *text = body->text.items;
    bool whole = strlen(text) + 1 == body->text.count ||
                 VIEW_FAIL(&request, MHD_HTTP_BAD_REQUEST, "a body may not hold a NUL character");
    return answer(&request, whole ? bcg_view_dispatch(&request, path, posted ? text : NULL) : NULL);
}

static void on_completed(void *context, struct MHD_Connection *connection, void **state,
                         enum MHD_RequestTerminationCode why)
{
    (void)context;
    (void)connection;
    (void)why;
    request_body *body = *state;
    if (body) {
        free(body->text.items);
        bcg_view_upload_free(body->upload);
    }
    free(body);
    *state = NULL;
}

static bool make_secret(char *text, bcg_error *error)
{
    unsigned char bytes[VIEW_SECRET_BYTES];
    if (getrandom(bytes, sizeof bytes, 0) != (ssize_t)sizeof bytes)
        return BCG_FAIL(error, "cannot make a random token: %s", strerror(errno));
    for (size_t i = 0; i < sizeof bytes; i++)
        snprintf(text + 2 * i, 3, "%02x", bytes[i]);
    return true;
}

static bool listen_on(bcg_view *view, uint16_t port, bcg_error *error)
{
    struct sockaddr_in address = {
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    int listener = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (listener < 0)
        return BCG_FAIL(error, "cannot make a socket: %s", strerror(errno));
    if (setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) != 0 ||
        bind(listener, (struct sockaddr *)&address, size) != 0 ||
        listen(listener, CONNECTIONS_MAX) != 0 ||
        getsockname(listener, (struct sockaddr *)&address, &size) != 0) {
        bcg_error_set(error, "cannot listen on port %u: %s; choose another, or leave out --port",
                      port, strerror(errno));
        close(listener);
        return false;
    }
    view->port = ntohs(address.sin_port);
    view->address = bcg_format("http://127.0.0.1:%u/?token=%s", view->port, view->token);
    view->cookie_name = bcg_format("bcg-view-%u", view->port);
    view->server = MHD_start_daemon(
        MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL,
        on_request, view, MHD_OPTION_LISTEN_SOCKET, listener, MHD_OPTION_CONNECTION_LIMIT,
        (unsigned)CONNECTIONS_MAX, MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_S,
        MHD_OPTION_NOTIFY_COMPLETED, on_completed, NULL, MHD_OPTION_END);
    return view->server || BCG_FAIL(error, "cannot start the web server: %s", strerror(errno));
}

bcg_view *bcg_view_start(const char *database, const char *socket, uint16_t port, bcg_error *error)
{
    bcg_view *view = bcg_alloc(1, sizeof *view);
    char *here = database[0] == '/' ? NULL : getcwd(NULL, 0);
    view->database = here ? bcg_format("%s/%s", here, database) : bcg_strdup(database);
    free(here);
    view->socket = socket;
    view->monitor = bcg_view_monitor_new();
    view->tiles = bcg_view_tiles_new();
    if (make_secret(view->token, error) && make_secret(view->cookie, error) &&
        listen_on(view, port, error))
        return view;
    bcg_view_stop(view);
    return NULL;
}

void bcg_view_stop(bcg_view *view)
{
    view->stopping = true;
    if (view->server)
        MHD_stop_daemon(view->server);
    if (view->opener_path)
        unlink(view->opener_path);
    free(view->opener_path);
    free(view->cookie_name);
    free(view->address);
    free(view->database);
    bcg_view_tiles_free(view->tiles);
    bcg_view_monitor_free(view->monitor);
    free(view);
}

const char *bcg_view_address(const bcg_view *view)
{
    return view->address;
}

/* Every user can read a command line, so the browser is given a private file that leads on. */
bool bcg_view_open_browser(bcg_view *view, bcg_error *error)
{
    const char *folder = getenv("XDG_RUNTIME_DIR");
    char *path = bcg_format("%s/bcg-view-XXXXXX" OPENER_SUFFIX,
                            folder && folder[0] == '/' ? folder : "/tmp");
    int file = mkostemps(path, sizeof OPENER_SUFFIX - 1, O_CLOEXEC);
    if (file < 0) {
        bcg_error_set(error, "cannot write %s: %s", path, strerror(errno));
        free(path);
        return false;
    }
    view->opener_path = path;
    bool written = dprintf(file,
                           "<!doctype html><title>bcg view</title><meta http-equiv=\"refresh\" "
                           "content=\"0;url=%s\"><a href=\"%s\">Open the view</a>\n",
                           view->address, view->address) > 0 ||
                   BCG_FAIL(error, "cannot write %s: %s", path, strerror(errno));
    close(file);
    return written && ui_start((const char *[]){"xdg-open", path, NULL}, error);
}
