/* Finds the ports of the devices that are not connected.
 *
 * A "port" costs a look at its path at each tick. A "usb" match needs a scan of sysfs, which is
 * done off the loop, since it waits for a device that the kernel is busy with. While no adapter
 * matches, there is a scan only after a hot-plug event or a change in /dev, and rarely to be safe.
 *
 * libusb announces a device before its tty exists, and udev sets the tty's mode later still, so an
 * arrival starts a few seconds of quick tries. */
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "daemon.h"

enum {
    CHASE_STEP_MS = 25,
    CHASE_STEPS = 120
};

#define SETTLING_NS BCG_SECOND_NS
#define RESCAN_NS (5 * BCG_SECOND_NS)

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
        const bcg_port_info *found = device->port ? NULL : locate(station, device, &ports, error);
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

bool bcg_search_is_settling(const bcg_daemon *daemon)
{
    return daemon->search.arrival_ns && bcg_time_now_ns() - daemon->search.arrival_ns < SETTLING_NS;
}

/* An open board keeps its port when a twin appears. Were it unplugged now, the twin would be the
 * only match, so the user has to hear of it. */
static void check_for_twins(bcg_connection *link, const bcg_port_list *ports)
{
    bcg_usb_match match = usb_match(bcg_link_device(link));
    size_t count = 0;
    for (size_t i = 0; i < ports->count; i++)
        count += bcg_port_matches(&ports->items[i], &match);
    bcg_error error;
    if (count > 1 && !link->has_twin && !bcg_port_find(ports, &match, &error))
        bcg_log("%s: stays on %s, but %s", bcg_link_device(link)->name, link->path, error.message);
    link->has_twin = count > 1;
}

static void connect_by_usb(bcg_connection *link, const bcg_port_list *ports)
{
    bcg_error error;
    const bcg_port_info *port = locate(link->daemon->station, bcg_link_device(link), ports, &error);
    link->unmatched = !port;
    link->has_twin = false;
    if (!port || (!bcg_opening_begin(link, port->path, port, &error) &&
                  !bcg_search_is_settling(link->daemon)))
        bcg_link_set_problem(link, error.message);
}

static void scan(void *context)
{
    ((bcg_daemon *)context)->search.ports = bcg_port_scan(BCG_PORT_CLASS);
}

static void on_scanned(void *context)
{
    bcg_daemon *daemon = context;
    bcg_search *search = &daemon->search;
    search->scanning = false;
    for (size_t i = 0; search->running && i < daemon->station->device_count; i++) {
        bcg_connection *link = &daemon->links[i];
        if (bcg_link_device(link)->port || link->opening)
            continue;
        if (link->port)
            check_for_twins(link, &search->ports);
        else
            connect_by_usb(link, &search->ports);
    }
    free(search->ports.items);
}

/* A tty that comes or goes changes the time of /dev, with or without udev. */
static void scan_if_due(bcg_daemon *daemon, bool missing, bool wanted)
{
    bcg_search *search = &daemon->search;
    struct stat about = {0};
    stat("/dev", &about);
    int64_t changed_ns = about.st_mtim.tv_sec * BCG_SECOND_NS + about.st_mtim.tv_nsec;
    int64_t now_ns = bcg_time_now_ns();
    bool overdue = search->chases_left > 0 || now_ns - search->scanned_ns > RESCAN_NS;
    if (!wanted && changed_ns == search->dev_changed_ns && !(missing && overdue))
        return;
    search->dev_changed_ns = changed_ns;
    search->scanned_ns = now_ns;
    search->scanning = true;
    bcg_errands_run(daemon->errands, scan, on_scanned, daemon);
}

void bcg_search_connect(bcg_daemon *daemon)
{
    bool by_usb = false, missing = false, wanted = false;
    for (size_t i = 0; i < daemon->station->device_count; i++) {
        bcg_connection *link = &daemon->links[i];
        const char *path = bcg_link_device(link)->port;
        bcg_error error;
        by_usb |= !path;
        if (link->port || link->opening)
            continue;
        missing |= !path;
        wanted |= !path && !link->unmatched;
        if (path && !bcg_opening_begin(link, path, NULL, &error))
            bcg_link_set_problem(link, error.message);
    }
    if (by_usb && !daemon->search.scanning)
        scan_if_due(daemon, missing, wanted);
}

static void on_chase(uv_timer_t *timer)
{
    bcg_daemon *daemon = timer->data;
    if (--daemon->search.chases_left <= 0)
        uv_timer_stop(timer);
    bcg_search_connect(daemon);
}

void bcg_search_hurry(bcg_daemon *daemon)
{
    daemon->search.chases_left = CHASE_STEPS;
    uv_timer_start(&daemon->search.chase, on_chase, CHASE_STEP_MS, CHASE_STEP_MS);
    bcg_search_connect(daemon);
}

static void on_arrival(void *context)
{
    bcg_daemon *daemon = context;
    daemon->search.arrival_ns = bcg_time_now_ns();
    bcg_search_hurry(daemon);
}

void bcg_search_start(bcg_daemon *daemon)
{
    bcg_search *search = &daemon->search;
    bcg_error error;
    uv_timer_init(&daemon->loop, &search->chase);
    search->chase.data = daemon;
    search->running = true;
    search->hotplug = bcg_hotplug_open(&daemon->loop, on_arrival, daemon, &error);
    if (search->hotplug)
        bcg_log("watching for USB hot-plug");
    else
        bcg_log("%s; looking for absent boards twice a second", error.message);
    bcg_search_connect(daemon);
}

void bcg_search_stop(bcg_daemon *daemon)
{
    bcg_search *search = &daemon->search;
    bcg_hotplug_close(search->hotplug);
    search->hotplug = NULL;
    if (search->running)
        uv_close((uv_handle_t *)&search->chase, NULL);
    search->running = false;
}
