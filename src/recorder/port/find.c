/* Ports are read from sysfs, because libserialport's list lacks the USB path and opens every
 * built-in port to make it. A tty's `device` link leads into the device tree, as in
 * .../usb1/1-2/1-2.3/1-2.3:1.0/ttyUSB0. The nearest folder above it that has an idVendor is the
 * adapter, whose name is its USB path, and the folder below that one is the interface. */
#include "bcg/recorder/find.h"

#include <dirent.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bcg/base/text.h"

static bool read_attribute(const char *folder, const char *name, char *text, size_t size)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, "re");
    if (!file || !fgets(text, (int)size, file))
        text[0] = '\0';
    if (file)
        fclose(file);
    text[strcspn(text, "\n")] = '\0';
    return text[0] != '\0';
}

static int read_id(const char *folder, const char *name)
{
    char text[8];
    return read_attribute(folder, name, text, sizeof text) ? (int)strtol(text, NULL, 16) : -1;
}

/* Climbs from `folder`, cutting it short on the way. */
static void describe_usb(char *folder, bcg_port_info *port)
{
    const char *below = "";
    for (char *slash; (slash = strrchr(folder, '/')); *slash = '\0', below = slash + 1) {
        port->usb_vendor = read_id(folder, "idVendor");
        if (port->usb_vendor < 0)
            continue;
        port->usb_product = read_id(folder, "idProduct");
        read_attribute(folder, "serial", port->usb_serial, sizeof port->usb_serial);
        read_attribute(folder, "product", port->description, sizeof port->description);
        snprintf(port->usb_path, sizeof port->usb_path, "%s", slash + 1);
        snprintf(port->usb_interface, sizeof port->usb_interface, "%s", below);
        return;
    }
}

bool bcg_port_describe(const char *class_folder, const char *name, bcg_port_info *port)
{
    char path[PATH_MAX], folder[PATH_MAX], type[8];
    snprintf(path, sizeof path, "%s/%s/device", class_folder, name);
    if (access(path, F_OK) != 0 || !realpath(path, folder))
        return false;
    /* The kernel lists built-in ports that have no chip behind them, as type 0. */
    snprintf(path, sizeof path, "%s/%s", class_folder, name);
    if (read_attribute(path, "type", type, sizeof type) && strcmp(type, "0") == 0)
        return false;
    *port = (bcg_port_info){.usb_vendor = -1, .usb_product = -1};
    snprintf(port->path, sizeof port->path, "/dev/%s", name);
    describe_usb(folder, port);
    return true;
}

static int compare_paths(const void *one, const void *other)
{
    return strverscmp(((const bcg_port_info *)one)->path, ((const bcg_port_info *)other)->path);
}

bcg_port_list bcg_port_scan(const char *class_folder)
{
    bcg_port_list ports = {0};
    DIR *folder = opendir(class_folder);
    if (!folder)
        return ports;
    for (const struct dirent *entry; (entry = readdir(folder));) {
        bcg_port_info port;
        if (entry->d_name[0] != '.' && bcg_port_describe(class_folder, entry->d_name, &port))
            BCG_PUSH(ports, port);
    }
    closedir(folder);
    if (ports.items)
        qsort(ports.items, ports.count, sizeof *ports.items, compare_paths);
    return ports;
}

bool bcg_port_matches(const bcg_port_info *port, const bcg_usb_match *match)
{
    return port->usb_vendor >= 0 && (match->vendor < 0 || match->vendor == port->usb_vendor) &&
           (match->product < 0 || match->product == port->usb_product) &&
           (!match->serial || strcmp(match->serial, port->usb_serial) == 0) &&
           (!match->path || strcmp(match->path, port->usb_path) == 0 ||
            strcmp(match->path, port->usb_interface) == 0);
}

const bcg_port_info *bcg_port_find(const bcg_port_list *ports, const bcg_usb_match *match,
                                   bcg_error *error)
{
    const bcg_port_info *found = NULL;
    size_t count = 0;
    char candidates[768] = "";
    for (size_t i = 0; i < ports->count; i++) {
        const bcg_port_info *port = &ports->items[i];
        if (!bcg_port_matches(port, match))
            continue;
        char candidate[sizeof *port];
        snprintf(candidate, sizeof candidate, "%s (path %s%s%s)", port->path, port->usb_interface,
                 port->usb_serial[0] ? ", serial " : "", port->usb_serial);
        bcg_text_list(candidates, sizeof candidates, candidate);
        found = port;
        count++;
    }
    if (count == 1)
        return found;
    if (count == 0)
        bcg_error_set(error, "no such port: no USB adapter matches; plug the board in, or correct "
                             "\"usb\" in the station file ('bcg ports' lists the ports)");
    else
        bcg_error_set(error,
                      "%zu USB ports match: %s; give \"usb\" the \"serial\" or the \"path\" of "
                      "one in the station file",
                      count, candidates);
    return NULL;
}
