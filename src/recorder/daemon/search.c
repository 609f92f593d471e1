/* A "port" costs a look at its path at each tick. A "usb" match needs a scan of sysfs, which is
 * done off the loop, since it waits for a device that the kernel is busy with. While no adapter
 * matches, there is a scan only after a hot-plug event or a change in /dev, and rarely to be safe.
 *
 * libusb announces a device before its tty exists, and udev sets the tty's mode later still, so an
 * arrival starts a few seconds of quick tries. */
#include "search.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "recorder/port/hotplug.h"

enum {
    RETRY_MS = 25,
    RETRIES = 120
};

#define SETTLING_NS BCG_SECOND_NS
#define RESCAN_NS (5 * BCG_SECOND_NS)

struct bcg_search {
    bcg_boards *boards;
    bcg_hotplug *hotplug; /* NULL on a host without it */
    uv_timer_t retry;
    int retries_left;
    bool stopped, scanning;
    bcg_port_list ports; /* the scan's thread fills it */
    int64_t scanned_ns, dev_changed_ns;
};

static bcg_usb_match usb_match(const bcg_device *device)
{
    return (bcg_usb_match){device->usb_serial, device->usb_path, device->usb_vendor,
                           device->usb_product};
}

/* A device that is known by its make alone must not take a port that another names exactly. */
static const bcg_device *find_better_claim(const bcg_station *station, const bcg_device *device,
                                           const bcg_port_info *port)
{
    for (size_t i = 0; i < station->device_count && !device->usb_serial && !device->usb_path; i++) {
        const bcg_device *other = &station->devices[i];
        bcg_usb_match match = usb_match(other);
        char path[PATH_MAX];
        if (other->port ? realpath(other->port, path) && strcmp(path, port->path) == 0
                        : (match.serial || match.path) && bcg_port_matches(port, &match))
            return other;
    }
    return NULL;
}

static const bcg_port_info *locate(const bcg_station *station, const bcg_device *device,
                                   const bcg_port_list *ports, bcg_error *error)
{
    bcg_usb_match match = usb_match(device);
    const bcg_port_info *port = bcg_port_find(ports, &match, error);
    const bcg_device *owner = port ? find_better_claim(station, device, port) : NULL;
    if (!owner)
        return port;
    bcg_error_set(error, "the only port that matches, %s, belongs to %s; plug the board in",
                  port->path, owner->name);
    return NULL;
}

bool bcg_search_check_free(const bcg_station *station, bcg_error *error)
{
    bcg_port_list ports = bcg_port_scan(BCG_PORT_CLASS);
    bool all_free = true;
    for (size_t i = 0; i < station->device_count && all_free; i++) {
        const bcg_device *device = &station->devices[i];
        const bcg_port_info *found =
            !bcg_device_is_by_usb(device) ? NULL : locate(station, device, &ports, error);
        const char *path = found ? found->path : device->port;
        if (path && bcg_port_is_held(path))
            all_free = BCG_FAIL(error,
                                "%s: the port %s is busy: another bcgd is already running on it; "
                                "use that one, or stop it",
                                device->name, path);
    }
    free(ports.items);
    return all_free;
}

/* An open board keeps its port when a twin appears. Were it unplugged now, the twin would be the
 * only match, so the user has to hear of it. */
static void check_for_twins(bcg_connection *connection, const bcg_port_list *ports)
{
    bcg_usb_match match = usb_match(connection->device);
    size_t count = 0;
    for (size_t i = 0; i < ports->count; i++)
        count += bcg_port_matches(&ports->items[i], &match);
    bcg_error error;
    if (count > 1 && !connection->has_twin && !bcg_port_find(ports, &match, &error))
        bcg_log("%s: stays on %s, but %s", connection->device->name, connection->path,
                error.message);
    connection->has_twin = count > 1;
}

static void connect_by_usb(const bcg_search *search, bcg_connection *connection)
{
    const bcg_boards *boards = search->boards;
    bcg_error error;
    const bcg_port_info *port = locate(boards->station, connection->device, &search->ports, &error);
    connection->unmatched = !port;
    connection->has_twin = false;
    if (!port || (!bcg_boards_open(boards, connection, port->path, port, &error) &&
                  bcg_time_now_ns() >= boards->intake.settled_ns))
        bcg_connection_set_problem(connection, error.message);
}

static void scan(void *search)
{
    ((bcg_search *)search)->ports = bcg_port_scan(BCG_PORT_CLASS);
}

static void on_scanned(void *context)
{
    bcg_search *search = context;
    search->scanning = false;
    for (size_t i = 0; !search->stopped && i < search->boards->connections.count; i++) {
        bcg_connection *connection = search->boards->connections.items[i];
        if (!bcg_device_is_by_usb(connection->device) || connection->opening)
            continue;
        if (connection->port)
            check_for_twins(connection, &search->ports);
        else
            connect_by_usb(search, connection);
    }
    free(search->ports.items);
}

/* A tty that comes or goes changes the time of /dev, with or without udev. */
static void scan_if_due(bcg_search *search, bool missing, bool wanted)
{
    struct stat about = {0};
    stat("/dev", &about);
    int64_t changed_ns = about.st_mtim.tv_sec * BCG_SECOND_NS + about.st_mtim.tv_nsec;
    int64_t now_ns = bcg_time_now_ns();
    bool overdue = search->retries_left > 0 || now_ns - search->scanned_ns > RESCAN_NS;
    if (!wanted && changed_ns == search->dev_changed_ns && !(missing && overdue))
        return;
    search->dev_changed_ns = changed_ns;
    search->scanned_ns = now_ns;
    search->scanning = true;
    bcg_workers_run(search->boards->intake.opener.workers, scan, on_scanned, search);
}

void bcg_search_once(bcg_search *search)
{
    bool by_usb = false, missing = false, wanted = false;
    for (size_t i = 0; i < search->boards->connections.count; i++) {
        bcg_connection *connection = search->boards->connections.items[i];
        const char *path = connection->device->port;
        bcg_error error;
        by_usb |= bcg_device_is_by_usb(connection->device);
        if (connection->path)
            continue;
        if (bcg_device_is_fed(connection->device)) {
            bcg_connection_set_problem(connection, BCG_UNFED);
            continue;
        }
        missing |= !path;
        wanted |= !path && !connection->unmatched;
        if (path && !bcg_boards_open(search->boards, connection, path, NULL, &error))
            bcg_connection_set_problem(connection, error.message);
    }
    if (by_usb && !search->scanning)
        scan_if_due(search, missing, wanted);
}

static void on_retry(uv_timer_t *timer)
{
    bcg_search *search = timer->data;
    if (--search->retries_left <= 0)
        uv_timer_stop(timer);
    bcg_search_once(search);
}

void bcg_search_often(bcg_search *search)
{
    search->retries_left = RETRIES;
    uv_timer_start(&search->retry, on_retry, RETRY_MS, RETRY_MS);
    bcg_search_once(search);
}

static void on_arrival(void *context)
{
    bcg_search *search = context;
    search->boards->intake.settled_ns = bcg_time_now_ns() + SETTLING_NS;
    bcg_search_often(search);
}

bcg_search *bcg_search_start(bcg_boards *boards)
{
    bcg_search *search = bcg_alloc(1, sizeof *search);
    bcg_error error;
    search->boards = boards;
    uv_timer_init(boards->intake.loop, &search->retry);
    search->retry.data = search;
    search->hotplug = bcg_hotplug_open(boards->intake.loop, on_arrival, search, &error);
    if (search->hotplug)
        bcg_log("watching for USB hot-plug");
    else
        bcg_log("%s; looking for absent boards twice a second", error.message);
    bcg_search_once(search);
    return search;
}

void bcg_search_stop(bcg_search *search)
{
    bcg_hotplug_close(search->hotplug);
    uv_close((uv_handle_t *)&search->retry, NULL);
    search->stopped = true;
}
