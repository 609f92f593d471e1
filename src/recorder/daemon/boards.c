#include "boards.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void on_notice(void *context, size_t device, const char *message)
{
    const bcg_boards *boards = context;
    bcg_log("%s: %s", boards->station->devices[device].name, message);
}

static void on_capture(void *context, const char *text, size_t size)
{
    const bcg_boards *boards = context;
    if (boards->capture)
        bcg_capture_file_add(boards->capture, text, size);
}

static void record_host_event(bcg_intake *intake, const char *kind, const char *what,
                              int64_t amount_ns)
{
    char detail[96];
    snprintf(detail, sizeof detail, "%s %.3f s", what, bcg_seconds_of(amount_ns));
    bcg_log("%s", detail);
    int64_t now_ns = intake->time.latest_ns;
    bcg_acquire_host_event(intake->acquire, now_ns, now_ns, BCG_NO_DEVICE, kind, detail, NAN);
}

/* The boards ran on unheard, or lost power. Both date from the last sign of life. */
static void on_suspended(void *context, int64_t duration_ns)
{
    bcg_boards *boards = context;
    record_host_event(&boards->intake, "suspend", "the host was suspended for", duration_ns);
    bcg_boards_close(boards, "closed after a suspend; opening it again");
}

static void on_stepped(void *context, int64_t step_ns)
{
    bcg_boards *boards = context;
    record_host_event(&boards->intake, "clock_step", "the wall clock stepped by", step_ns);
}

void bcg_boards_init(bcg_boards *boards, uv_loop_t *loop, bcg_workers *workers,
                     bcg_station *station)
{
    *boards = (bcg_boards){.intake = {.loop = loop, .opener.workers = workers}};
    boards->intake.time = (bcg_timebase){.clocks = bcg_host_read(),
                                         .context = boards,
                                         .suspended = on_suspended,
                                         .stepped = on_stepped};
    bcg_boards_change_station(boards, station);
}

static void free_connection(bcg_connection *connection)
{
    bcg_connection_close(connection, NULL);
    free(connection->problem);
    free(connection);
}

void bcg_boards_free(bcg_boards *boards)
{
    for (size_t i = 0; i < boards->connections.count; i++)
        free_connection(boards->connections.items[i]);
    free(boards->connections.items);
    free(boards->intake.opener.in_transit.items);
    bcg_acquire_free(boards->intake.acquire);
    bcg_station_free(boards->station);
}

void bcg_boards_change_station(bcg_boards *boards, bcg_station *station)
{
    bcg_intake *intake = &boards->intake;
    bcg_boards_now(boards);
    size_t count = station->device_count;
    bcg_connection **heirs = bcg_alloc(count, sizeof(bcg_connection *));
    for (size_t i = 0; i < boards->connections.count; i++) {
        bcg_connection *old = boards->connections.items[i];
        size_t k = 0;
        while (k < count && !bcg_device_opens_alike(&station->devices[k], old->device))
            k++;
        if (k < count)
            heirs[k] = old;
        else
            free_connection(old);
    }
    bcg_acquire_free(intake->acquire);
    bcg_station_free(boards->station);
    boards->station = station;
    intake->acquire = bcg_acquire_new(
        station,
        &(bcg_acquire_hooks){.context = boards, .notice = on_notice, .capture = on_capture});
    boards->connections.count = 0;
    for (size_t i = 0; i < count; i++) {
        bcg_connection *connection = heirs[i] ? heirs[i] : bcg_alloc(1, sizeof *connection);
        connection->intake = intake;
        connection->device = &station->devices[i];
        connection->number = i;
        bcg_connection_introduce(connection);
        BCG_PUSH(boards->connections, connection);
    }
    free((void *)heirs);
}

bool bcg_boards_open(const bcg_boards *boards, bcg_connection *connection, const char *path,
                     const bcg_port_info *adapter, bcg_error *error)
{
    char whole_path[PATH_MAX];
    if (!bcg_port_resolve(path, whole_path, error))
        return false;
    for (size_t i = 0; i < boards->connections.count; i++) {
        const bcg_connection *other = boards->connections.items[i];
        if (other->path && strcmp(other->path, whole_path) == 0)
            return BCG_FAIL(error,
                            "%s is already the port of %s; give each device its own in the "
                            "station file",
                            whole_path, other->device->name);
    }
    return bcg_connection_open(connection, path, whole_path, adapter, error);
}

bcg_connection *bcg_boards_named(const bcg_boards *boards, const char *name)
{
    for (size_t i = 0; name && i < boards->connections.count; i++)
        if (strcmp(boards->connections.items[i]->device->name, name) == 0)
            return boards->connections.items[i];
    return NULL;
}

bcg_connection *bcg_boards_find(const bcg_boards *boards, const char *protocol, const char *name,
                                bcg_error *error)
{
    bcg_connection *found = NULL;
    size_t count = 0;
    for (size_t i = 0; i < boards->connections.count; i++) {
        const bcg_device *device = boards->connections.items[i]->device;
        if (strcmp(device->protocol->name, protocol) == 0 &&
            (!name || strcmp(device->name, name) == 0)) {
            found = boards->connections.items[i];
            count++;
        }
    }
    if (count > 1)
        bcg_error_set(error, "the station has several %ss; name one with --device", protocol);
    else if (!count)
        bcg_error_set(error,
                      "the station has no %s%s; add a device with \"protocol\": \"%s\" to the "
                      "station file, then run 'bcg reload'",
                      protocol, name ? " of that name" : "", protocol);
    return count == 1 ? found : NULL;
}

void bcg_boards_close(bcg_boards *boards, const char *reason)
{
    for (size_t i = 0; i < boards->connections.count; i++)
        bcg_connection_close(boards->connections.items[i], reason);
}

void bcg_boards_each(bcg_boards *boards, void (*act)(bcg_connection *connection))
{
    for (size_t i = 0; i < boards->connections.count; i++)
        act(boards->connections.items[i]);
}
