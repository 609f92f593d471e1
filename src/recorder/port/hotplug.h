/* Tells an event loop that a USB device has arrived. It opens no device, and needs no rights. */
#ifndef BCG_RECORDER_PORT_HOTPLUG_H
#define BCG_RECORDER_PORT_HOTPLUG_H

#include <uv.h>

#include "bcg/base/error.h"

typedef struct bcg_hotplug bcg_hotplug;

/* `arrived` is called on the loop, as a rule before the device has a tty. Fails on a host where
 * libusb does not start or has no hot-plug. */
bcg_hotplug *bcg_hotplug_open(uv_loop_t *loop, void (*arrived)(void *context), void *context,
                              bcg_error *error);

/* The memory goes when the loop runs next. */
void bcg_hotplug_close(bcg_hotplug *hotplug);

#endif
