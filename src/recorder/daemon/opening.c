/* Opens and closes ports off the loop. Each is several USB requests, and a sick adapter takes 5 s
 * to fail one, during which the other boards' bytes would go unstamped. */
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "daemon.h"

/* The thread sees copies only, because a reload may replace the station meanwhile. */
struct bcg_opening {
    bcg_daemon *daemon;
    char *path, whole_path[PATH_MAX];
    bcg_port_info adapter; /* what a "usb" match found; its path is empty otherwise */
    bcg_layout layout;
    int64_t symlink_made_ns;
    bcg_port *port;
    bool hurried;
    bcg_error error, latency_warning;
};

typedef struct {
    bcg_daemon *daemon;
    bcg_port *port;
    char *whole_path;
} closing;

/* A path is in transit while a thread opens or closes it. */
static size_t find_transit(const bcg_daemon *daemon, const char *whole_path)
{
    size_t i = 0;
    while (i < daemon->in_transit.count && strcmp(daemon->in_transit.items[i], whole_path) != 0)
        i++;
    return i;
}

static void end_transit(bcg_daemon *daemon, const char *whole_path)
{
    size_t place = find_transit(daemon, whole_path);
    daemon->in_transit.items[place] = daemon->in_transit.items[--daemon->in_transit.count];
}

static void close_port(void *context)
{
    bcg_port_close(((closing *)context)->port);
}

static void on_closed(void *context)
{
    closing *job = context;
    end_transit(job->daemon, job->whole_path);
    free(job->whole_path);
    free(job);
}

void bcg_opening_undo(bcg_daemon *daemon, bcg_port *port, const char *whole_path)
{
    closing *job = bcg_alloc(1, sizeof *job);
    *job = (closing){daemon, port, bcg_strdup(whole_path)};
    BCG_PUSH(daemon->in_transit, job->whole_path);
    bcg_errands_run(daemon->errands, close_port, on_closed, job);
}

/* Between the scan and the open, the tty's name may have passed to another board. */
static bool check_adapter(const bcg_port_info *adapter, bcg_error *error)
{
    if (!adapter->path[0])
        return true;
    bcg_port_list ports = bcg_port_scan(BCG_PORT_CLASS);
    bool same = false;
    for (size_t i = 0; i < ports.count; i++)
        same |= strcmp(ports.items[i].path, adapter->path) == 0 &&
                strcmp(ports.items[i].usb_interface, adapter->usb_interface) == 0 &&
                strcmp(ports.items[i].usb_serial, adapter->usb_serial) == 0;
    free(ports.items);
    return same || BCG_FAIL(error, "%s went away as it opened; check its cable", adapter->path);
}

static void open_port(void *context)
{
    bcg_opening *job = context;
    job->port = bcg_port_open(job->path, job->layout.baud, &job->error);
    if (!job->port)
        return;
    job->hurried = bcg_port_hurry(job->port, &job->latency_warning);
    if (check_adapter(&job->adapter, &job->error) &&
        bcg_port_send(job->port, job->layout.setup, job->layout.setup_size, &job->error))
        return;
    bcg_port_close(job->port);
    job->port = NULL;
}

static bool hand_over(bcg_opening *job, bcg_connection *link, int64_t now_ns)
{
    link->opening = NULL;
    if (!job->port || !bcg_link_attach(link, job->port, job->whole_path, now_ns, &job->error)) {
        if (!bcg_search_is_settling(job->daemon))
            bcg_link_set_problem(link, job->error.message);
        return false;
    }
    link->symlink_made_ns = job->symlink_made_ns;
    bcg_log("%s: connected on %s", bcg_link_device(link)->name, job->path);
    if (!job->hurried && !link->latency_logged) {
        bcg_log("%s: %s", bcg_link_device(link)->name, job->latency_warning.message);
        link->latency_logged = true;
    }
    return true;
}

/* If no link waits for the port any more, it is closed again. */
static void on_opened(void *context)
{
    bcg_opening *job = context;
    bcg_daemon *daemon = job->daemon;
    int64_t now_ns = bcg_daemon_now(daemon);
    bool taken = false;
    end_transit(daemon, job->whole_path);
    for (size_t i = 0; i < daemon->station->device_count; i++)
        if (daemon->links[i].opening == job)
            taken = hand_over(job, &daemon->links[i], now_ns);
    if (job->port && !taken)
        bcg_opening_undo(daemon, job->port, job->whole_path);
    free(job->path);
    free(job);
}

static bool check_unshared(const bcg_daemon *daemon, const char *whole_path, bcg_error *error)
{
    for (size_t i = 0; i < daemon->station->device_count; i++) {
        const bcg_connection *other = &daemon->links[i];
        const char *held = other->opening ? other->opening->whole_path : other->path;
        if (held && strcmp(held, whole_path) == 0)
            return BCG_FAIL(error,
                            "%s is already the port of %s; give each device its own in the "
                            "station file",
                            whole_path, bcg_link_device(other)->name);
    }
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

bool bcg_opening_begin(bcg_connection *link, const char *path, const bcg_port_info *adapter,
                       bcg_error *error)
{
    bcg_daemon *daemon = link->daemon;
    char whole_path[PATH_MAX];
    if (!bcg_port_resolve(path, whole_path, error) || !check_unshared(daemon, whole_path, error))
        return false;
    /* A killed simulator leaves its links, and the next terminal that anybody opens gets the
     * number. Their typing must not be taken for samples. */
    int64_t symlink_made_ns = date_symlink(path, whole_path);
    if (link->hung_up && symlink_made_ns && symlink_made_ns == link->symlink_made_ns)
        return BCG_FAIL(error,
                        "no such port: %s is left over from a pseudo-terminal that closed; start "
                        "its program again",
                        path);
    if (find_transit(daemon, whole_path) < daemon->in_transit.count)
        return true;
    bcg_opening *job = bcg_alloc(1, sizeof *job);
    job->daemon = daemon;
    job->path = bcg_strdup(path);
    memcpy(job->whole_path, whole_path, strlen(whole_path) + 1);
    if (adapter)
        job->adapter = *adapter;
    job->layout = bcg_link_device(link)->layout;
    job->symlink_made_ns = symlink_made_ns;
    link->opening = job;
    BCG_PUSH(daemon->in_transit, job->whole_path);
    bcg_errands_run(daemon->errands, open_port, on_opened, job);
    return true;
}
