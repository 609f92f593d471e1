/* libusb hears of devices on a thread of its own and then wakes one of its descriptors, which the
 * loop polls. The set of descriptors changes only when a device is opened, and none ever is. */
#include "hotplug.h"

#include <libusb-1.0/libusb.h>
#include <poll.h>
#include <stdlib.h>

#include "bcg/base/memory.h"

struct bcg_hotplug {
    libusb_context *usb;
    void (*arrived)(void *context);
    void *context;
    BCG_ARRAY(uv_poll_t *) polls;
};

static int LIBUSB_CALL on_device(libusb_context *usb, libusb_device *device,
                                 libusb_hotplug_event event, void *context)
{
    (void)usb;
    (void)device;
    (void)event;
    const bcg_hotplug *hotplug = context;
    hotplug->arrived(hotplug->context);
    return 0;
}

static void on_ready(uv_poll_t *poll, int status, int events)
{
    (void)status;
    (void)events;
    const bcg_hotplug *hotplug = poll->data;
    libusb_handle_events_timeout_completed(hotplug->usb, &(struct timeval){0}, NULL);
}

static bool poll_source(bcg_hotplug *hotplug, uv_loop_t *loop, const struct libusb_pollfd *source)
{
    uv_poll_t *poll = bcg_alloc(1, sizeof *poll);
    if (uv_poll_init(loop, poll, source->fd) != 0) {
        free(poll);
        return false;
    }
    poll->data = hotplug;
    BCG_PUSH(hotplug->polls, poll);
    return uv_poll_start(poll, source->events & POLLOUT ? UV_WRITABLE : UV_READABLE, on_ready) == 0;
}

static int start(bcg_hotplug *hotplug, uv_loop_t *loop)
{
    libusb_context *usb;
    int failure = libusb_init(&usb);
    if (failure)
        return failure;
    hotplug->usb = usb;
    failure = libusb_hotplug_register_callback(usb, LIBUSB_HOTPLUG_EVENT_DEVICE_ARRIVED, 0,
                                               LIBUSB_HOTPLUG_MATCH_ANY, LIBUSB_HOTPLUG_MATCH_ANY,
                                               LIBUSB_HOTPLUG_MATCH_ANY, on_device, hotplug, NULL);
    if (failure)
        return failure;
    const struct libusb_pollfd **sources = libusb_get_pollfds(usb);
    bool watching = sources != NULL;
    for (size_t i = 0; watching && sources[i]; i++)
        watching = poll_source(hotplug, loop, sources[i]);
    libusb_free_pollfds(sources);
    return watching ? LIBUSB_SUCCESS : LIBUSB_ERROR_IO;
}

bcg_hotplug *bcg_hotplug_open(uv_loop_t *loop, void (*arrived)(void *context), void *context,
                              bcg_error *error)
{
    bcg_hotplug *hotplug = bcg_alloc(1, sizeof *hotplug);
    hotplug->arrived = arrived;
    hotplug->context = context;
    int failure = start(hotplug, loop);
    if (!failure)
        return hotplug;
    bcg_error_set(error, "libusb has no hot-plug here (%s)", libusb_error_name(failure));
    bcg_hotplug_close(hotplug);
    return NULL;
}

static void free_poll(uv_handle_t *poll)
{
    free(poll);
}

void bcg_hotplug_close(bcg_hotplug *hotplug)
{
    if (!hotplug)
        return;
    for (size_t i = 0; i < hotplug->polls.count; i++)
        uv_close((uv_handle_t *)hotplug->polls.items[i], free_poll);
    if (hotplug->usb)
        libusb_exit(hotplug->usb);
    free(hotplug->polls.items);
    free(hotplug);
}
