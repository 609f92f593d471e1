#include "probe.h"

#include <stdlib.h>
#include <string.h>

#include "bcg/base/text.h"
#include "bcg/recorder/probe.h"

enum {
    BAUD_LEAST = 300,
    BAUD_MOST = 12000000
};

static void tell_port(const bcg_probed *own)
{
    if (own->failed)
        bcg_log("skipped: %s", own->error.message);
    else if (own->protocol)
        bcg_log("%s: %s%s%s", own->path, own->protocol->name, own->caveat ? ": " : "",
                own->caveat ? own->caveat : "");
    else if (own->line_count)
        bcg_log("%s: not recognised: it prints no numbers line after line, as Serial.println does. "
                "If the sketch "
                "waits for a key, give --send",
                own->path);
    else if (own->heard_bytes)
        bcg_log("%s: not recognised from its %zu bytes; give --baud if its rate is unusual, or "
                "write its station entry yourself (an eg01000 shows itself only by heartbeats or a "
                "loose lead)",
                own->path, own->heard_bytes);
    else
        bcg_log("%s: silent; check the board's power and cable. If it waits for a key, give --send",
                own->path);
    for (size_t i = 0; i < own->line_count; i++)
        bcg_log("  heard: %s", own->lines[i]);
}

static void tell_channels(const bcg_device *device)
{
    const bcg_layout *layout = &device->layout;
    for (size_t i = 0; i < layout->signal_count; i++) {
        const bcg_signal *signal = &layout->signals[i];
        if (!signal->optional)
            bcg_log("  channel %s.%s: %s, in %s%s", device->name, signal->name, signal->kind,
                    signal->unit, signal->paced ? "" : ", now and then");
    }
    if (layout->counter[0])
        bcg_log("  %s counts the samples", layout->counter);
    if (layout->time[0])
        bcg_log("  %s is the board's clock", layout->time);
}

static int tell(const bcg_probed_list *found, const char *text)
{
    bcg_error error;
    bcg_station *station =
        bcg_station_parse("the probe's station file", text, strlen(text), &error);
    size_t devices = 0;
    for (size_t i = 0; i < found->count; i++) {
        tell_port(&found->items[i]);
        if (station && found->items[i].entry)
            tell_channels(&station->devices[devices++]);
    }
    if (!station)
        return bcg_error_report(&error);
    bcg_station_free(station);
    if (!devices)
        bcg_log("no board was recognised; plug one in, or name its port, as in /dev/ttyUSB0");
    return devices ? BCG_EXIT_DONE : BCG_EXIT_FAILED;
}

/* Other ports are probed only when named: one may be the console. */
int bcg_probe_and_tell(const bcg_args *args, const bcg_station *station, char **text)
{
    double baud = 0;
    *text = NULL;
    if (!bcg_args_number(args, "baud", BAUD_LEAST, BAUD_MOST, &baud))
        return BCG_EXIT_USAGE;
    bcg_port_list ports = bcg_port_scan(BCG_PORT_CLASS);
    BCG_ARRAY(const char *) paths = {0};
    for (const char *path; (path = bcg_args_operand(args, paths.count));)
        BCG_PUSH(paths, path);
    bool named = paths.count > 0;
    for (size_t i = 0; !named && i < ports.count; i++)
        if (ports.items[i].usb_vendor >= 0)
            BCG_PUSH(paths, ports.items[i].path);
    for (size_t i = 0; !named && station && i < station->device_count; i++)
        if (station->devices[i].port)
            BCG_PUSH(paths, station->devices[i].port);
    if (paths.count)
        bcg_log("listening to %zu port%s; this takes 3 to 30 s", paths.count,
                paths.count > 1 ? "s" : "");
    bcg_probed_list found =
        bcg_probe(paths.items, paths.count, &ports,
                  &(bcg_probe_options){(int)baud, bcg_args_value(args, "send")});
    *text = bcg_probed_station(&found);
    int status = tell(&found, *text);
    bcg_probed_free(&found);
    free(paths.items);
    free(ports.items);
    return status;
}
