/* A client gets one step of work for each turn of the loop: one read, one request or one write.
 * Its next request is not looked at until it has taken every answer to the last, so its output
 * never holds more than those. When every place is taken, a newcomer gets the place of the client
 * that has been idle longest. */
#include "server.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "bcg/base/control.h"
#include "bcg/base/memory.h"
#include "bcg/base/text.h"
#include "listen.h"

enum {
    CLIENTS_MAX = 64,
    READ_BYTES = 4096
};

typedef struct {
    uv_poll_t poll;
    bcg_server *server;
    size_t place;
    int socket, file;
    BCG_ARRAY(char) input, output;
    size_t line_size; /* of the first line in `input` with its newline; 0 until it is whole */
    unsigned awaits;
    bool ended; /* nothing more will be read */
    uint64_t active_turn;
} client_state;

struct bcg_server {
    uv_poll_t poll;
    bcg_listener listener;
    bcg_call_handler *handler;
    void *context;
    client_state *clients[CLIENTS_MAX];
    uint64_t turn;
};

cJSON *bcg_answer_new(void)
{
    cJSON *answer = cJSON_CreateObject();
    cJSON_AddTrueToObject(answer, "ok");
    return answer;
}

cJSON *bcg_answer_refusal(const char *reason)
{
    cJSON *answer = cJSON_CreateObject();
    cJSON_AddFalseToObject(answer, "ok");
    bcg_answer_add_message(answer, "error", reason);
    return answer;
}

void bcg_answer_add_message(cJSON *object, const char *name, const char *text)
{
    char *shown = text ? bcg_text_printable(text) : NULL;
    cJSON_AddItemToObject(object, name, shown ? cJSON_CreateString(shown) : cJSON_CreateNull());
    free(shown);
}

void bcg_answer_warn(cJSON *warnings, const char *format, ...)
{
    char text[2 * sizeof(bcg_error)];
    va_list values;
    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    char *shown = bcg_text_printable(text);
    cJSON_AddItemToArray(warnings, cJSON_CreateString(shown));
    free(shown);
}

static void free_owner(uv_handle_t *handle)
{
    free(handle->data);
}

static void drop(client_state *client)
{
    client->server->clients[client->place] = NULL;
    uv_close((uv_handle_t *)&client->poll, free_owner);
    close(client->socket);
    if (client->file >= 0)
        close(client->file);
    free(client->input.items);
    free(client->output.items);
}

static void queue(client_state *client, const cJSON *answer)
{
    char *text = cJSON_PrintUnformatted(answer);
    size_t size = strlen(text);
    BCG_RESERVE(client->output, client->output.count + size + 1);
    memcpy(client->output.items + client->output.count, text, size + 1);
    client->output.count += size;
    client->output.items[client->output.count++] = '\n';
    free(text);
}

static bool send_output(client_state *client)
{
    if (!client->output.count)
        return true;
    ssize_t sent = send(client->socket, client->output.items, client->output.count, MSG_NOSIGNAL);
    if (sent > 0)
        BCG_DROP(client->output, (size_t)sent);
    return sent >= 0 || errno == EAGAIN || errno == EINTR;
}

static void find_line(client_state *client, size_t from)
{
    const char *start = client->input.items;
    const char *end = start ? memchr(start + from, '\n', client->input.count - from) : NULL;
    client->line_size = end ? (size_t)(end - start) + 1 : 0;
}

/* Keeps the first descriptor of a request and closes any others. */
static void take_files(client_state *client, struct msghdr *message)
{
    const struct cmsghdr *header = CMSG_FIRSTHDR(message);
    if (!header || header->cmsg_level != SOL_SOCKET || header->cmsg_type != SCM_RIGHTS)
        return;
    for (size_t at = 0; CMSG_LEN(at + sizeof(int)) <= header->cmsg_len; at += sizeof(int)) {
        int file;
        memcpy(&file, CMSG_DATA(header) + at, sizeof file);
        if (client->file < 0)
            client->file = file;
        else
            close(file);
    }
}

static void refuse_long_line(client_state *client)
{
    bcg_error error;
    bcg_error_set(&error, "the request is too long; a line has at most %d bytes",
                  BCG_REQUEST_BYTES_MAX);
    cJSON *answer = bcg_answer_refusal(error.message);
    queue(client, answer);
    cJSON_Delete(answer);
    client->input.count = client->line_size = 0;
    client->ended = true;
}

static void receive(client_state *client)
{
    size_t old_count = client->input.count;
    BCG_RESERVE(client->input, old_count + READ_BYTES);
    _Alignas(struct cmsghdr) char extra[CMSG_SPACE(sizeof(int))];
    struct iovec part = {.iov_base = client->input.items + old_count, .iov_len = READ_BYTES};
    struct msghdr message = {
        .msg_iov = &part, .msg_iovlen = 1, .msg_control = extra, .msg_controllen = sizeof extra};
    ssize_t got = recvmsg(client->socket, &message, MSG_CMSG_CLOEXEC);
    if (got > 0) {
        take_files(client, &message);
        client->input.count += (size_t)got;
    } else if (got == 0 || (errno != EAGAIN && errno != EINTR)) {
        client->ended = true;
        if (old_count)
            BCG_PUSH(client->input, '\n');
    }
    find_line(client, old_count);
    if ((client->line_size ? client->line_size : client->input.count) > BCG_REQUEST_BYTES_MAX)
        refuse_long_line(client);
}

static void serve_line(client_state *client)
{
    bcg_call call = {
        .line = client->input.items, .size = client->line_size - 1, .file = client->file};
    client->file = -1;
    cJSON *answer = client->server->handler(client->server->context, &call);
    if (answer)
        queue(client, answer);
    cJSON_Delete(answer);
    if (call.file >= 0)
        close(call.file);
    client->awaits = call.awaits;
    BCG_DROP(client->input, client->line_size);
    find_line(client, 0);
}

static void on_client(uv_poll_t *poll, int status, int events);

/* Sends what it can, then chooses what to wait for. A socket is nearly always writable, so waiting
 * for that brings a client with a whole line back on the next turn. */
static void advance(client_state *client)
{
    bool alive = send_output(client);
    if (alive && (client->output.count || (client->line_size && !client->awaits)))
        uv_poll_start(&client->poll, UV_WRITABLE, on_client);
    else if (alive && client->awaits)
        uv_poll_stop(&client->poll);
    else if (alive && !client->ended)
        uv_poll_start(&client->poll, UV_READABLE, on_client);
    else
        drop(client);
}

static void on_client(uv_poll_t *poll, int status, int events)
{
    (void)events;
    client_state *client = poll->data;
    if (status < 0) {
        drop(client);
        return;
    }
    client->active_turn = ++client->server->turn;
    if (!client->output.count && !client->awaits && !client->line_size)
        receive(client);
    if (!client->output.count && !client->awaits && client->line_size)
        serve_line(client);
    advance(client);
}

/* A client that awaits an answer is not idle, and goes last. */
static bool is_idler(const client_state *one, const client_state *other)
{
    if (!one->awaits != !other->awaits)
        return !one->awaits;
    return one->active_turn < other->active_turn;
}

static size_t make_place(bcg_server *server)
{
    size_t idlest = 0;
    for (size_t i = 0; i < CLIENTS_MAX; i++) {
        if (!server->clients[i])
            return i;
        if (is_idler(server->clients[i], server->clients[idlest]))
            idlest = i;
    }
    drop(server->clients[idlest]);
    return idlest;
}

static void on_connection(uv_poll_t *poll, int status, int events)
{
    (void)status;
    (void)events;
    bcg_server *server = poll->data;
    int socket = accept4(server->listener.socket, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (socket < 0) {
        if (errno != EAGAIN && errno != EINTR && errno != ECONNABORTED)
            uv_poll_stop(poll);
        return;
    }
    client_state *client = bcg_alloc(1, sizeof *client);
    *client = (client_state){
        .server = server, .socket = socket, .file = -1, .active_turn = ++server->turn};
    if (uv_poll_init(poll->loop, &client->poll, socket) != 0) {
        close(socket);
        free(client);
        return;
    }
    client->poll.data = client;
    client->place = make_place(server);
    server->clients[client->place] = client;
    advance(client);
}

bcg_server *bcg_server_open(uv_loop_t *loop, const char *path, bcg_call_handler *handler,
                            void *context, bcg_error *error)
{
    bcg_listener listener;
    if (!bcg_listener_open(&listener, path, error))
        return NULL;
    bcg_server *server = bcg_alloc(1, sizeof *server);
    *server = (bcg_server){.listener = listener, .handler = handler, .context = context};
    int failure = uv_poll_init(loop, &server->poll, listener.socket);
    if (failure) {
        bcg_error_set(error, "cannot poll the socket %s: %s", path, uv_strerror(failure));
        bcg_listener_close(&listener);
        free(server);
        return NULL;
    }
    server->poll.data = server;
    bcg_server_tick(server);
    return server;
}

void bcg_server_close(bcg_server *server)
{
    if (!server)
        return;
    for (size_t i = 0; i < CLIENTS_MAX; i++)
        if (server->clients[i])
            drop(server->clients[i]);
    uv_close((uv_handle_t *)&server->poll, free_owner);
    bcg_listener_close(&server->listener);
}

void bcg_server_release(bcg_server *server, unsigned topic, cJSON *answer)
{
    for (size_t i = 0; server && i < CLIENTS_MAX; i++) {
        client_state *client = server->clients[i];
        if (client && (client->awaits & topic)) {
            client->awaits &= ~topic;
            queue(client, answer);
            advance(client);
        }
    }
    cJSON_Delete(answer);
}

void bcg_server_tick(bcg_server *server)
{
    if (server && !uv_is_active((uv_handle_t *)&server->poll))
        uv_poll_start(&server->poll, UV_READABLE, on_connection);
}
