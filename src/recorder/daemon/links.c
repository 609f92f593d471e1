/* Holds each device's open port, and carries its bytes to `acquire`. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon.h"

enum {
    READ_BYTES = 4096, /* all that a tty gives at once */
    DRAIN_READS_MAX = 64
};

static const int64_t REMINDER_GAP_NS = 2 * BCG_SECOND_NS;

static void on_notice(void *context, size_t device, const char *message)
{
    const bcg_daemon *daemon = context;
    bcg_log("%s: %s", daemon->station->devices[device].name, message);
}

static void on_capture(void *context, const char *text, size_t size)
{
    const bcg_daemon *daemon = context;
    if (daemon->session.capture)
        bcg_capture_file_add(daemon->session.capture, text, size);
}

void bcg_links_init(bcg_daemon *daemon)
{
    bcg_acquire_hooks hooks = {.context = daemon, .notice = on_notice, .capture = on_capture};
    daemon->acquire = bcg_acquire_new(daemon->station, &hooks);
    daemon->links = bcg_alloc(daemon->station->device_count + 1, sizeof *daemon->links);
    for (size_t i = 0; i < daemon->station->device_count; i++)
        daemon->links[i] = (bcg_connection){.daemon = daemon, .device = i};
}

void bcg_links_free(bcg_daemon *daemon)
{
    for (size_t i = 0; daemon->links && i < daemon->station->device_count; i++)
        free(daemon->links[i].problem);
    free(daemon->links);
    bcg_acquire_free(daemon->acquire);
}

const bcg_device *bcg_link_device(const bcg_connection *link)
{
    return &link->daemon->station->devices[link->device];
}

void bcg_link_set_problem(bcg_connection *link, const char *problem)
{
    if (link->problem && strcmp(link->problem, problem) == 0)
        return;
    free(link->problem);
    link->problem = bcg_strdup(problem);
    bcg_log("%s: %s", bcg_link_device(link)->name, problem);
}

static void free_handle(uv_handle_t *handle)
{
    free(handle);
}

static void disconnect(bcg_connection *link, const char *reason)
{
    uv_close((uv_handle_t *)link->poll, free_handle);
    bcg_opening_undo(link->daemon, link->port, link->path);
    free(link->path);
    link->poll = NULL;
    link->port = NULL;
    link->path = NULL;
    bcg_acquire_close(link->daemon->acquire, link->device, link->daemon->latest_ns);
    if (reason)
        bcg_link_set_problem(link, reason);
}

/* At once: while the descriptor is open, the board would come back under another name. */
static void hang_up(bcg_connection *link)
{
    link->hung_up = true;
    disconnect(link, "disconnected; check its cable");
}

/* The path of every sample: one read and one look at the clock. True if there were bytes. */
static bool read_port(bcg_connection *link)
{
    uint8_t bytes[READ_BYTES];
    ssize_t got = read(link->descriptor, bytes, sizeof bytes);
    if (got < 0 && (errno == EAGAIN || errno == EINTR))
        return false;
    int64_t now_ns = bcg_daemon_now(link->daemon);
    if (!link->port)
        return false; /* the host has just woken, and these bytes are of unknown age */
    if (got <= 0) {
        hang_up(link);
        return false;
    }
    link->unheard_since_ns = 0;
    bcg_acquire_bytes(link->daemon->acquire, link->device, now_ns, bytes, (size_t)got);
    return true;
}

static void drain(bcg_connection *link)
{
    for (int i = 0; i < DRAIN_READS_MAX && link->port && read_port(link); i++)
        continue;
}

static void on_readable(uv_poll_t *poll, int status, int events)
{
    (void)events;
    bcg_connection *link = poll->data;
    if (status == 0) {
        read_port(link);
        return;
    }
    drain(link);
    if (link->port)
        hang_up(link);
}

bool bcg_link_attach(bcg_connection *link, bcg_port *port, const char *whole_path, int64_t now_ns,
                     bcg_error *error)
{
    uv_poll_t *poll = bcg_alloc(1, sizeof *poll);
    int failure = uv_poll_init(&link->daemon->loop, poll, bcg_port_descriptor(port));
    if (failure) {
        free(poll);
        return BCG_FAIL(error, "cannot watch its port: %s", uv_strerror(failure));
    }
    poll->data = link;
    uv_poll_start(poll, UV_READABLE, on_readable);
    link->poll = poll;
    link->port = port;
    link->descriptor = bcg_port_descriptor(port);
    link->path = bcg_strdup(whole_path);
    link->unheard_since_ns = now_ns;
    link->set_up_ns = now_ns;
    link->hung_up = false;
    free(link->problem);
    link->problem = NULL;
    bcg_acquire_open(link->daemon->acquire, link->device, now_ns);
    return true;
}

bool bcg_link_has_mismatch(const bcg_connection *link)
{
    const bcg_daemon *daemon = link->daemon;
    bcg_device_status status = bcg_acquire_status(daemon->acquire, link->device, daemon->latest_ns);
    for (size_t i = 0; i < status.condition_count; i++)
        if (strcmp(status.conditions[i].name, BCG_MISMATCH) == 0)
            return true;
    return false;
}

/* The write does not wait. If it fails, the mismatch stays on show and the next one follows. */
void bcg_links_remind(bcg_daemon *daemon)
{
    int64_t now_ns = bcg_daemon_now(daemon);
    for (size_t i = 0; i < daemon->station->device_count; i++) {
        bcg_connection *link = &daemon->links[i];
        const bcg_layout *layout = &bcg_link_device(link)->layout;
        if (!link->port || !layout->setup_size || now_ns - link->set_up_ns < REMINDER_GAP_NS ||
            !bcg_link_has_mismatch(link))
            continue;
        bcg_error ignored;
        bcg_port_send(link->port, layout->setup, layout->setup_size, &ignored);
        link->set_up_ns = now_ns;
    }
}

void bcg_links_drain(bcg_daemon *daemon)
{
    for (size_t i = 0; i < daemon->station->device_count; i++)
        drain(&daemon->links[i]);
}

void bcg_links_disconnect(bcg_daemon *daemon, const char *reason)
{
    for (size_t i = 0; daemon->links && i < daemon->station->device_count; i++) {
        daemon->links[i].opening = NULL;
        if (daemon->links[i].port)
            disconnect(&daemon->links[i], reason);
    }
}

/* The device of `station` that can go on with the port of `device`, or else the device count. */
static size_t find_heir(const bcg_station *station, const bcg_device *device)
{
    size_t i = 0;
    while (i < station->device_count && !bcg_device_opens_alike(&station->devices[i], device))
        i++;
    return i;
}

static void inherit(bcg_connection *heir, const bcg_connection *old, int64_t now_ns)
{
    size_t device = heir->device;
    *heir = *old;
    heir->device = device;
    if (!heir->port)
        return;
    heir->poll->data = heir;
    bcg_acquire_open(heir->daemon->acquire, device, now_ns);
}

void bcg_links_change_station(bcg_daemon *daemon, bcg_station *station)
{
    int64_t now_ns = bcg_daemon_now(daemon);
    const bcg_station *old = daemon->station;
    bcg_connection *old_links = daemon->links;
    for (size_t i = 0; i < old->device_count; i++)
        if (old_links[i].port && find_heir(station, &old->devices[i]) == station->device_count)
            disconnect(&old_links[i], NULL);
    bcg_acquire_free(daemon->acquire);
    daemon->station = station;
    bcg_links_init(daemon);
    for (size_t i = 0; i < old->device_count; i++) {
        size_t heir = find_heir(station, &old->devices[i]);
        if (heir < station->device_count)
            inherit(&daemon->links[heir], &old_links[i], now_ns);
        else
            free(old_links[i].problem);
    }
    free(old_links);
}
