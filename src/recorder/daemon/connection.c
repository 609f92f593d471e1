#include "connection.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    READ_BYTES = 4096, /* all that a tty gives at once */
    DRAIN_READS_MAX = 64
};

#define SETUP_REPEAT_NS (2 * BCG_SECOND_NS)

/* A wrong baud rate makes errors all the time, and they are then summed over this long. */
#define ERRORS_SUMMARY_NS (5 * BCG_SECOND_NS)

void bcg_connection_set_problem(bcg_connection *connection, const char *problem)
{
    if (connection->problem && strcmp(connection->problem, problem) == 0)
        return;
    free(connection->problem);
    connection->problem = bcg_strdup(problem);
    bcg_log("%s: %s", connection->device->name, problem);
}

bcg_device_status bcg_connection_status(const bcg_connection *connection)
{
    const bcg_intake *intake = connection->intake;
    return bcg_acquire_status(intake->acquire, connection->number, intake->time.latest_ns);
}

const char *bcg_status_condition(const bcg_device_status *status, const char *name)
{
    for (size_t i = 0; i < status->condition_count; i++)
        if (strcmp(status->conditions[i].name, name) == 0)
            return status->conditions[i].detail;
    return NULL;
}

static void record(const bcg_connection *connection, const char *kind, const char *detail)
{
    int64_t now_ns = connection->intake->time.latest_ns;
    bcg_acquire_host_event(connection->intake->acquire, now_ns, now_ns, connection->number, kind,
                           detail, NAN);
}

static void note_error_count(bcg_connection *connection, int64_t count, const char *kind,
                             const char *meaning)
{
    char detail[160];
    if (count <= 0)
        return;
    snprintf(detail, sizeof detail, "%" PRId64 " by the kernel's count: %s", count, meaning);
    record(connection, kind, detail);
    connection->errors_noted_ns = connection->intake->time.latest_ns;
}

static void note_errors(bcg_connection *connection)
{
    bcg_port_errors now;
    if (!connection->port || !connection->counts_errors ||
        !bcg_port_count_errors(connection->port, &now))
        return;
    int64_t overruns = now.overruns - connection->counted.overruns;
    int64_t framing = now.framing - connection->counted.framing;
    note_error_count(connection, overruns, "overrun", "bytes were dropped before they were read");
    note_error_count(connection, framing, "framing", "bytes were garbled on the wire");
    connection->errors.overruns += overruns;
    connection->errors.framing += framing;
    connection->counted = now;
}

void bcg_connection_join_session(bcg_connection *connection)
{
    connection->errors = (bcg_port_errors){0};
    connection->errors_noted_ns = 0;
    if (connection->trouble)
        record(connection, "no_answer", connection->trouble);
}

static void on_trouble(void *context, const char *cause)
{
    bcg_connection *connection = context;
    connection->trouble = cause;
    bcg_log("%s: %s%s", connection->device->name, cause ? "no answer: " : "answers again",
            cause ? cause : "");
    record(connection, cause ? "no_answer" : "no_answer_cleared", cause ? cause : "");
}

static void on_look(void *connection, int64_t *frames, bool *mismatch)
{
    bcg_device_status status = bcg_connection_status(connection);
    *frames = status.all_frames;
    *mismatch = bcg_status_condition(&status, BCG_MISMATCH) != NULL;
}

static void free_handle(uv_handle_t *handle)
{
    free(handle);
}

void bcg_connection_close(bcg_connection *connection, const char *reason)
{
    bcg_intake *intake = connection->intake;
    if (connection->opening)
        connection->opening->opened = NULL;
    if (connection->port) {
        uv_close((uv_handle_t *)connection->poll, free_handle);
        uv_close((uv_handle_t *)connection->pause, free_handle);
        note_errors(connection);
        bcg_conversation_end(connection->conversation, connection->path);
        bcg_acquire_close(intake->acquire, connection->number, intake->time.latest_ns);
        if (reason)
            bcg_connection_set_problem(connection, reason);
    }
    free(connection->path);
    connection->opening = NULL;
    connection->port = NULL;
    connection->path = NULL;
    connection->trouble = NULL;
}

/* At once: while the descriptor is open, the board would come back under another name. */
static void hang_up(bcg_connection *connection)
{
    const char *reason = "disconnected; check its cable";
    if (bcg_device_is_fed(connection->device))
        reason = BCG_UNFED;
    else if (connection->transport == BCG_TRANSPORT_RADIO)
        reason = "the Bluetooth link ended; switch the device on, and bring it near";
    connection->hung_up = true;
    bcg_connection_close(connection, reason);
}

/* The path of every sample: one read and one look at the clock. True if there were bytes. */
static bool read_port(bcg_connection *connection)
{
    uint8_t bytes[READ_BYTES];
    ssize_t got = read(connection->descriptor, bytes, sizeof bytes);
    if (got < 0 && (errno == EAGAIN || errno == EINTR))
        return false;
    int64_t now_ns = bcg_timebase_now(&connection->intake->time);
    if (!connection->port)
        return false; /* the host has just woken, and these bytes are of unknown age */
    if (got <= 0) {
        hang_up(connection);
        return false;
    }
    connection->unheard_since_ns = 0;
    if (bcg_conversation_hear(connection->conversation, bytes, (size_t)got))
        bcg_acquire_bytes(connection->intake->acquire, connection->number, now_ns, bytes,
                          (size_t)got);
    return true;
}

void bcg_connection_drain(bcg_connection *connection)
{
    for (int i = 0; i < DRAIN_READS_MAX && connection->port && read_port(connection); i++)
        continue;
}

void bcg_connection_catch_up(bcg_connection *connection)
{
    bcg_connection_drain(connection);
    note_errors(connection);
}

static void on_readable(uv_poll_t *poll, int status, int events);

/* What has waited is stamped late, which the clock allows for. The read after it is prompt. */
static void on_pause_over(uv_timer_t *pause)
{
    bcg_connection *connection = pause->data;
    uv_poll_start(connection->poll, UV_READABLE, on_readable);
    read_port(connection);
}

static void on_readable(uv_poll_t *poll, int status, int events)
{
    (void)events;
    bcg_connection *connection = poll->data;
    if (status == 0) {
        int pause_ms = connection->device->layout.read_pause_ms;
        if (read_port(connection) && pause_ms) {
            uv_poll_stop(poll);
            uv_timer_start(connection->pause, on_pause_over, (uint64_t)pause_ms, 0);
        }
        return;
    }
    bcg_connection_drain(connection);
    if (connection->port)
        hang_up(connection);
}

static bool start_reading(bcg_connection *connection, bcg_port *port, bcg_transport transport,
                          bcg_error *error)
{
    uv_poll_t *poll = bcg_alloc(1, sizeof *poll);
    int failure = uv_poll_init(connection->intake->loop, poll, bcg_port_descriptor(port));
    if (failure) {
        free(poll);
        return BCG_FAIL(error, "cannot poll its port: %s", uv_strerror(failure));
    }
    poll->data = connection;
    uv_poll_start(poll, UV_READABLE, on_readable);
    connection->poll = poll;
    connection->pause = bcg_alloc(1, sizeof *connection->pause);
    uv_timer_init(poll->loop, connection->pause);
    connection->pause->data = connection;
    connection->port = port;
    connection->descriptor = bcg_port_descriptor(port);
    connection->counts_errors = bcg_port_count_errors(port, &connection->counted);
    connection->conversation =
        bcg_conversation_new(connection->intake->loop, &connection->intake->opener, port,
                             &(bcg_conversation_hooks){connection, on_look, on_trouble});
    connection->transport = transport;
    connection->unheard_since_ns = connection->set_up_ns = connection->intake->time.latest_ns;
    free(connection->problem);
    connection->problem = NULL;
    bcg_connection_introduce(connection);
    return true;
}

void bcg_connection_introduce(bcg_connection *connection)
{
    const bcg_intake *intake = connection->intake;
    if (!connection->port)
        return;
    bcg_acquire_open(intake->acquire, connection->number, intake->time.latest_ns);
    if (connection->transport != BCG_TRANSPORT_UNKNOWN)
        bcg_acquire_transport(intake->acquire, connection->number, connection->transport);
    bcg_conversation_begin(connection->conversation, &connection->device->layout);
}

static bool on_opened(void *context)
{
    bcg_connection *connection = context;
    bcg_intake *intake = connection->intake;
    int64_t now_ns = bcg_timebase_now(&intake->time);
    bcg_opening *opening = connection->opening;
    if (!opening)
        return false; /* the host has just woken */
    if (!opening->port ||
        !start_reading(connection, opening->port, opening->transport, &opening->error)) {
        bcg_connection_close(connection, NULL);
        if (now_ns >= intake->settled_ns)
            bcg_connection_set_problem(connection, opening->error.message);
        return false;
    }
    connection->opening = NULL;
    bcg_log("%s: connected on %s", connection->device->name, opening->path);
    if (!opening->low_latency && !connection->latency_logged) {
        bcg_log("%s: %s", connection->device->name, opening->latency_warning.message);
        connection->latency_logged = true;
    }
    return true;
}

bool bcg_connection_feed(bcg_connection *connection, int *socket, bcg_error *error)
{
    const char *name = connection->device->name;
    bcg_timebase_now(&connection->intake->time);
    bcg_connection_drain(connection); /* which finds the end of a feed that has just gone */
    if (connection->port)
        return BCG_FAIL(error, "%s is being fed already; is another 'bcg lsl' running?", name);
    bcg_port *port = bcg_port_adopt(*socket, error);
    if (!port)
        return false;
    *socket = -1;
    if (!start_reading(connection, port, BCG_TRANSPORT_UNKNOWN, error)) {
        bcg_port_close(port);
        return false;
    }
    connection->path = bcg_strdup("feed");
    bcg_log("%s: connected to a feed", name);
    return true;
}

static int64_t date_symlink(const char *path, const char *whole_path)
{
    static const char terminals[] = "/dev/pts/";
    struct stat about;
    if (strncmp(whole_path, terminals, strlen(terminals)) != 0 || lstat(path, &about) != 0 ||
        !S_ISLNK(about.st_mode))
        return 0;
    return about.st_ctim.tv_sec * BCG_SECOND_NS + about.st_ctim.tv_nsec;
}

bool bcg_connection_open(bcg_connection *connection, const char *path, const char *whole_path,
                         const bcg_port_info *adapter, bcg_error *error)
{
    /* A killed simulator leaves its links, and the next terminal that anybody opens gets the
     * number. Their typing must not be taken for samples. */
    int64_t symlink_made_ns = date_symlink(path, whole_path);
    if (connection->hung_up && symlink_made_ns && symlink_made_ns == connection->symlink_made_ns)
        return BCG_FAIL(error,
                        "no such port: %s is left over from a pseudo-terminal that closed; start "
                        "its program again",
                        path);
    if (bcg_opener_is_busy(&connection->intake->opener, whole_path))
        return true;
    bcg_opening *opening = bcg_alloc(1, sizeof *opening);
    snprintf(opening->path, sizeof opening->path, "%s", path);
    snprintf(opening->whole_path, sizeof opening->whole_path, "%s", whole_path);
    if (adapter)
        opening->adapter = *adapter;
    opening->layout = connection->device->layout;
    opening->opened = on_opened;
    opening->context = connection;
    connection->opening = opening;
    connection->path = bcg_strdup(whole_path);
    connection->symlink_made_ns = symlink_made_ns;
    connection->hung_up = false;
    bcg_opener_open(&connection->intake->opener, opening);
    return true;
}

/* The write does not wait. If it fails, the mismatch stays on show and the next one follows. */
void bcg_connection_tick(bcg_connection *connection)
{
    const bcg_layout *layout = &connection->device->layout;
    int64_t now_ns = connection->intake->time.latest_ns;
    if (now_ns - connection->errors_noted_ns >= ERRORS_SUMMARY_NS)
        note_errors(connection);
    if (!connection->port || !layout->setup_size ||
        now_ns - connection->set_up_ns < SETUP_REPEAT_NS)
        return;
    bcg_device_status status = bcg_connection_status(connection);
    if (!bcg_status_condition(&status, BCG_MISMATCH))
        return;
    bcg_error ignored;
    bcg_port_send(connection->port, layout->setup, layout->setup_size, &ignored);
    connection->set_up_ns = now_ns;
}

bool bcg_connection_send(const bcg_connection *connection, const bcg_utterance *utterance,
                         bcg_error *error)
{
    const char *name = connection->device->name;
    bcg_device_status status = bcg_connection_status(connection);
    if (!connection->port)
        return BCG_FAIL(error, "%s is not connected: %s", name,
                        connection->problem ? connection->problem : "check its cable");
    if (connection->unheard_since_ns)
        return BCG_FAIL(
            error, "%s has sent nothing yet; give it 3 s to start, then check its firmware", name);
    if (bcg_status_condition(&status, BCG_MISMATCH))
        return BCG_FAIL(error, "%s does not send a %s's frames; 'bcg status' says more", name,
                        connection->device->protocol->name);
    return bcg_port_send(connection->port, utterance->bytes, utterance->size, error);
}
