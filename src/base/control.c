#include "bcg/base/control.h"

#include <errno.h>
#include <math.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

#include "bcg/base/memory.h"
#include "bcg/base/text.h"

enum {
    /* The daemon answers most requests at once, and a stop within a minute. */
    TIMEOUT_S = 90,
    QUICK_TIMEOUT_S = 15,
    ANSWER_BYTES_MAX = 16 * 1024 * 1024,
    READ_BYTES = 16384
};

struct bcg_control {
    int socket;
    BCG_ARRAY(char) input;
};

bool bcg_control_address(const char *path, struct sockaddr_un *address, bcg_error *error)
{
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    size_t length = strlen(path);
    if (length == 0 || length >= sizeof address->sun_path)
        return BCG_FAIL(error,
                        "a socket's path has 1 to %zu bytes; give --socket another than '%s'",
                        sizeof address->sun_path - 1, path);
    memcpy(address->sun_path, path, length + 1);
    return true;
}

bool bcg_control_check_text(const char *what, const char *text, size_t most_bytes, bcg_error *error)
{
    if (strlen(text) > most_bytes)
        return BCG_FAIL(error, "%s has %zu bytes; shorten it to %zu", what, strlen(text),
                        most_bytes);
    if (!bcg_text_is_utf8(text))
        return BCG_FAIL(error, "%s is not valid UTF-8; convert it, or use a UTF-8 locale", what);
    return true;
}

cJSON *bcg_control_request(const char *command)
{
    cJSON *request = cJSON_CreateObject();
    cJSON_AddStringToObject(request, "command", command);
    return request;
}

static bool connect_to(bcg_control *control, const char *path, bcg_error *error)
{
    struct sockaddr_un address;
    if (!bcg_control_address(path, &address, error))
        return false;
    struct timeval timeout = {.tv_sec = QUICK_TIMEOUT_S};
    control->socket = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (control->socket >= 0 &&
        setsockopt(control->socket, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout) == 0 &&
        connect(control->socket, (struct sockaddr *)&address, sizeof address) == 0)
        return true;
    if (errno == ENOENT || errno == ECONNREFUSED)
        return BCG_FAIL(error,
                        "bcgd is not running on %s; start it ('bcgd', or 'systemctl start bcgd'), "
                        "or name its socket with --socket or BCG_SOCKET",
                        path);
    if (errno == EACCES)
        return BCG_FAIL(error,
                        "permission denied for %s; join the group that owns it (bcg, for the "
                        "service), then log in again",
                        path);
    return BCG_FAIL(error, "cannot reach bcgd on %s: %s", path, strerror(errno));
}

static bool send_line(int socket, const char *line, int file, bcg_error *error)
{
    size_t left = strlen(line);
    if (left > BCG_REQUEST_BYTES_MAX)
        return BCG_FAIL(error, "the request has %zu bytes; shorten its texts to fit in %d", left,
                        BCG_REQUEST_BYTES_MAX);
    while (left) {
        _Alignas(struct cmsghdr) char extra[CMSG_SPACE(sizeof file)] = {0};
        struct iovec part = {.iov_base = (char *)line, .iov_len = left};
        struct msghdr message = {.msg_iov = &part, .msg_iovlen = 1};
        if (file >= 0) {
            message.msg_control = extra;
            message.msg_controllen = sizeof extra;
            struct cmsghdr *header = (struct cmsghdr *)extra;
            header->cmsg_len = CMSG_LEN(sizeof file);
            header->cmsg_level = SOL_SOCKET;
            header->cmsg_type = SCM_RIGHTS;
            memcpy(CMSG_DATA(header), &file, sizeof file);
        }
        ssize_t sent = sendmsg(socket, &message, MSG_NOSIGNAL);
        if (sent < 0 && errno == EINTR)
            continue;
        if (sent < 0)
            return BCG_FAIL(error, "cannot send to bcgd: %s; see its log", strerror(errno));
        line += sent;
        left -= (size_t)sent;
        file = -1;
    }
    return true;
}

bcg_control *bcg_control_send(const char *path, const cJSON *request, int file, bcg_error *error)
{
    bcg_control *control = bcg_alloc(1, sizeof *control);
    control->socket = -1;
    char *text = cJSON_PrintUnformatted(request);
    char *line = bcg_format("%s\n", text);
    bool sent = connect_to(control, path, error) && send_line(control->socket, line, file, error);
    free(line);
    free(text);
    if (sent)
        return control;
    bcg_control_close(control);
    return NULL;
}

void bcg_control_close(bcg_control *control)
{
    if (!control)
        return;
    if (control->socket >= 0)
        close(control->socket);
    free(control->input.items);
    free(control);
}

/* The length of the first whole line with its newline, or 0. */
static size_t line_length(const bcg_control *control)
{
    const char *start = control->input.items;
    const char *end = start ? memchr(start, '\n', control->input.count) : NULL;
    return end ? (size_t)(end - start) + 1 : 0;
}

bool bcg_control_ready(bcg_control *control, int timeout_ms)
{
    struct pollfd wanted = {.fd = control->socket, .events = POLLIN};
    return line_length(control) || poll(&wanted, 1, timeout_ms) > 0;
}

static cJSON *receive_within(bcg_control *control, int timeout_s, bcg_error *error)
{
    struct timeval timeout = {.tv_sec = timeout_s};
    setsockopt(control->socket, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
    while (!line_length(control) && control->input.count < ANSWER_BYTES_MAX) {
        BCG_RESERVE(control->input, control->input.count + READ_BYTES);
        ssize_t got =
            read(control->socket, control->input.items + control->input.count, READ_BYTES);
        if (got > 0) {
            control->input.count += (size_t)got;
        } else if (got < 0 && errno == EAGAIN) {
            bcg_error_set(error, "bcgd gave no answer in %d s; is it suspended?", timeout_s);
            return NULL;
        } else if (got == 0 || errno != EINTR) {
            bcg_error_set(error, "bcgd went away before it answered; see its log, and start it "
                                 "again to recover what it had stored");
            return NULL;
        }
    }
    size_t length = line_length(control);
    cJSON *answer = cJSON_ParseWithLength(control->input.items, length);
    BCG_DROP(control->input, length);
    if (bcg_control_flag(answer, "ok"))
        return answer;
    const char *reason = bcg_control_text(answer, "error");
    bcg_error_set(error, "%s", reason ? reason : "the answer is not from bcgd; check --socket");
    cJSON_Delete(answer);
    return NULL;
}

cJSON *bcg_control_receive(bcg_control *control, bcg_error *error)
{
    return receive_within(control, TIMEOUT_S, error);
}

cJSON *bcg_control_ask(const char *path, cJSON *request, bcg_error *error)
{
    const char *command = bcg_control_text(request, "command");
    int timeout_s = command && strcmp(command, "stop") == 0 ? TIMEOUT_S : QUICK_TIMEOUT_S;
    bcg_control *control = bcg_control_send(path, request, -1, error);
    cJSON *answer = control ? receive_within(control, timeout_s, error) : NULL;
    bcg_control_close(control);
    cJSON_Delete(request);
    return answer;
}

const cJSON *bcg_control_member(const cJSON *object, const char *name)
{
    const cJSON *member = cJSON_GetObjectItemCaseSensitive(object, name);
    return cJSON_IsNull(member) ? NULL : member;
}

const char *bcg_control_text(const cJSON *object, const char *name)
{
    return cJSON_GetStringValue(bcg_control_member(object, name));
}

double bcg_control_number(const cJSON *object, const char *name)
{
    const cJSON *member = bcg_control_member(object, name);
    return member && cJSON_IsNumber(member) ? member->valuedouble : NAN;
}

bool bcg_control_flag(const cJSON *object, const char *name)
{
    return cJSON_IsTrue(bcg_control_member(object, name));
}
