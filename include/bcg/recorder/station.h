/* The station file: which boards there are, where, and how they are set. */
#ifndef BCG_RECORDER_STATION_H
#define BCG_RECORDER_STATION_H

#include "bcg/recorder/protocol.h"

enum {
    BCG_DEVICES_MAX = 256,
    BCG_DEVICE_NAME_MAX = 64,
    BCG_STATION_SIZE_MAX = 256 * 1024 /* bytes */
};

/* A device has a port, or at least one of the usb_ members, or is fed. */
typedef struct {
    char *name;
    const bcg_protocol *protocol;
    bcg_layout layout;
    char *port;
    char *usb_serial, *usb_path;
    int usb_vendor, usb_product; /* -1: any */
    char *json;                  /* its entry in the station's */
} bcg_device;

/* Another process hands its bytes to the recorder, with their times. */
static inline bool bcg_device_is_fed(const bcg_device *device)
{
    return device->layout.host_timed;
}

static inline bool bcg_device_is_by_usb(const bcg_device *device)
{
    return !device->port && !bcg_device_is_fed(device);
}

typedef struct {
    bcg_device *devices; /* may be none */
    size_t device_count;
    char *json; /* a one-line station file that spells out every default */
} bcg_station;

/* A mistake is reported with its line and column and the valid choices. */
bcg_station *bcg_station_load(const char *path, bcg_error *error);

/* `name` stands for the file in messages. */
bcg_station *bcg_station_parse(const char *name, const char *text, size_t size, bcg_error *error);
void bcg_station_free(bcg_station *station);

/* Whether the two are in the same place, and their ports would be set up in the same way. */
bool bcg_device_opens_alike(const bcg_device *a, const bcg_device *b);

#endif
