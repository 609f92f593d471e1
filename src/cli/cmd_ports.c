/* bcg ports */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "answer.h"
#include "bcg/base/text.h"
#include "bcg/recorder/find.h"
#include "bcg/recorder/port.h"
#include "bcg/recorder/station.h"
#include "command.h"
#include "probe.h"

static const struct {
    const char *member, *heading;
} columns[] = {
    {"port", "PORT"},         {"device", "DEVICE"},           {"state", "STATE"},
    {"usb_vendor", "VENDOR"}, {"usb_product", "PRODUCT"},     {"usb_serial", "SERIAL"},
    {"usb_path", "USB PATH"}, {"description", "DESCRIPTION"},
};

static bool is_port_of(const bcg_device *device, const bcg_port_info *port)
{
    char path[PATH_MAX];
    if (device->port)
        return realpath(device->port, path) && strcmp(path, port->path) == 0;
    return bcg_port_matches(port, &(bcg_usb_match){device->usb_serial, device->usb_path,
                                                   device->usb_vendor, device->usb_product});
}

/* Adds the ports that the station names and the kernel does not list: pseudo-terminals. */
static void add_station_ports(bcg_port_list *ports, const bcg_station *station)
{
    for (size_t i = 0; station && i < station->device_count; i++) {
        const bcg_device *device = &station->devices[i];
        char path[PATH_MAX];
        bool wanted = device->port && realpath(device->port, path);
        for (size_t j = 0; wanted && j < ports->count; j++)
            wanted = strcmp(path, ports->items[j].path) != 0;
        if (wanted) {
            bcg_port_info port = {.usb_vendor = -1, .usb_product = -1};
            snprintf(port.path, sizeof port.path, "%s", path);
            snprintf(port.description, sizeof port.description, "%s", device->port);
            BCG_PUSH(*ports, port);
        }
    }
}

/* An adapter chooses its own texts, so they are made printable. */
static void add_text(cJSON *row, const char *name, const char *text)
{
    char *shown = bcg_text_printable(text);
    cJSON_AddItemToObject(row, name, shown[0] ? cJSON_CreateString(shown) : cJSON_CreateNull());
    free(shown);
}

static void add_id(cJSON *row, const char *name, int id)
{
    char text[16] = "";
    if (id >= 0)
        snprintf(text, sizeof text, "%04x", (unsigned)id);
    add_text(row, name, text);
}

static const char *describe_state(const char *path)
{
    if (bcg_port_is_held(path))
        return "held by bcgd";
    return access(path, R_OK | W_OK) == 0 ? "accessible" : "no access";
}

static cJSON *describe(const bcg_port_list *ports, size_t index, const bcg_station *station)
{
    const bcg_port_info *port = &ports->items[index];
    char devices[256] = "";
    for (size_t i = 0; station && i < station->device_count; i++)
        if (is_port_of(&station->devices[i], port))
            bcg_text_list(devices, sizeof devices, station->devices[i].name);
    bool shares_adapter = false;
    for (size_t i = 0; i < ports->count; i++)
        shares_adapter |= i != index && strcmp(ports->items[i].usb_path, port->usb_path) == 0;
    cJSON *row = cJSON_CreateObject();
    add_text(row, "port", port->path);
    add_text(row, "device", devices);
    add_text(row, "state", describe_state(port->path));
    add_id(row, "usb_vendor", port->usb_vendor);
    add_id(row, "usb_product", port->usb_product);
    add_text(row, "usb_serial", port->usb_serial);
    add_text(row, "usb_path", shares_adapter ? port->usb_interface : port->usb_path);
    add_text(row, "description", port->description);
    return row;
}

/* A NULL row is the heading. */
static const char *cell(const cJSON *row, size_t column)
{
    const char *text =
        row ? bcg_control_text(row, columns[column].member) : columns[column].heading;
    return text ? text : "-";
}

static void print_row(const cJSON *row, const int *widths)
{
    size_t last = BCG_COUNT(columns) - 1;
    for (size_t i = 0; i < last; i++)
        printf("%-*s  ", widths[i], cell(row, i));
    puts(cell(row, last));
}

static void print_table(const cJSON *rows)
{
    if (!rows->child) {
        puts("No serial ports were found. Plug a board in; 'dmesg' shows whether Linux sees it.");
        return;
    }
    int widths[BCG_COUNT(columns)];
    for (size_t i = 0; i < BCG_COUNT(columns); i++) {
        widths[i] = (int)strlen(cell(NULL, i));
        for (const cJSON *row = rows->child; row; row = row->next)
            if ((int)strlen(cell(row, i)) > widths[i])
                widths[i] = (int)strlen(cell(row, i));
    }
    print_row(NULL, widths);
    for (const cJSON *row = rows->child; row; row = row->next)
        print_row(row, widths);
}

/* The list is what one needs to write a station file, so it does without one. */
static bcg_station *load_station_if_any(const bcg_args *args)
{
    const char *path = bcg_args_path(args, BCG_PATH_CONFIG);
    if (access(path, F_OK) != 0)
        return NULL;
    bcg_error error;
    bcg_station *station = bcg_station_load(path, &error);
    if (!station)
        bcg_log("warning: %s", error.message);
    return station;
}

static int probe(const bcg_args *args)
{
    bcg_station *station = bcg_args_operand(args, 0) ? NULL : load_station_if_any(args);
    char *text;
    int status = bcg_probe_and_tell(args, station, &text);
    fputs(text ? text : "", stdout);
    free(text);
    bcg_station_free(station);
    return status;
}

static int run(const bcg_args *args)
{
    if (bcg_args_flag(args, "probe"))
        return probe(args);
    if (bcg_args_operand(args, 0) || bcg_args_flag(args, "baud") || bcg_args_flag(args, "send"))
        return bcg_args_wrong(args, "ports, --baud and --send go only with --probe");
    bcg_station *station = load_station_if_any(args);
    bcg_port_list ports = bcg_port_scan(BCG_PORT_CLASS);
    add_station_ports(&ports, station);
    cJSON *rows = cJSON_CreateArray();
    for (size_t i = 0; i < ports.count; i++)
        cJSON_AddItemToArray(rows, describe(&ports, i, station));
    if (bcg_args_flag(args, "json"))
        bcg_answer_print_json(rows);
    else
        print_table(rows);
    cJSON_Delete(rows);
    free(ports.items);
    if (station)
        bcg_station_free(station);
    return BCG_EXIT_DONE;
}

static const bcg_option options[] = {
    {.name = "json", .help = "print the list as JSON"},
    {.name = "probe", .help = "listen to the ports, and print a station file for them"},
    BCG_PROBE_OPTIONS,
    {0},
};

const bcg_command bcg_command_ports = {
    .usage = {.operands = "[PORT]...",
              .most_operands = BCG_DEVICES_MAX,
              .summary = "List the serial ports",
              .details =
                  "Shows what \"usb\" in the station file can match on, and which device\n"
                  "each port belongs to. Needs no daemon, and opens no port.\n"
                  "--probe opens every free USB port, or each PORT, which resets an Arduino.",
              .options = options},
    .group = BCG_GROUP_STATION,
    .run = run,
};
