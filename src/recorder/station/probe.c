/* Gives each port a thread that listens to it, and makes station entries of what they find. */
#include "bcg/recorder/probe.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bcg/base/text.h"
#include "bcg/recorder/port.h"
#include "probe_listen.h"

typedef struct {
    bcg_probed *result;
    const bcg_probe_options *options;
    pthread_t thread;
    bool threaded;
    cJSON *keys;
} listener;

static void *run_listener(void *context)
{
    listener *own = context;
    own->keys = bcg_probe_listen(own->result, own->options);
    return NULL;
}

static bool is_unique(const bcg_port_list *ports, const char *serial, const char *path)
{
    bcg_error error;
    return bcg_port_find(ports, &(bcg_usb_match){serial, path, -1, -1}, &error) != NULL;
}

static void add_place(cJSON *device, const bcg_probed *own, const bcg_port_list *ports)
{
    for (size_t i = 0; i < ports->count; i++) {
        const bcg_port_info *port = &ports->items[i];
        if (port->usb_vendor < 0 || strcmp(port->path, own->whole_path) != 0)
            continue;
        bool by_serial = port->usb_serial[0] && bcg_text_is_utf8(port->usb_serial) &&
                         is_unique(ports, port->usb_serial, NULL);
        const char *path =
            is_unique(ports, NULL, port->usb_path) ? port->usb_path : port->usb_interface;
        if (!by_serial && !is_unique(ports, NULL, path))
            break;
        cJSON_AddStringToObject(cJSON_AddObjectToObject(device, "usb"),
                                by_serial ? "serial" : "path", by_serial ? port->usb_serial : path);
        return;
    }
    /* A link is kept, since it may outlast the port's own name. */
    char *folder = own->path[0] == '/' ? NULL : get_current_dir_name();
    char *path = folder ? bcg_format("%s/%s", folder, own->path) : bcg_strdup(own->path);
    cJSON_AddStringToObject(device, "port", bcg_text_is_utf8(path) ? path : own->whole_path);
    free(path);
    free(folder);
}

static cJSON *make_entry(const bcg_probed_list *all, size_t index, cJSON *keys,
                         const bcg_port_list *ports)
{
    const bcg_probed *own = &all->items[index];
    const char *stem = own->protocol->discovery.device;
    size_t number = 1;
    for (size_t i = 0; i < index; i++)
        number +=
            all->items[i].entry && strcmp(all->items[i].protocol->discovery.device, stem) == 0;
    char *name = number > 1 ? bcg_format("%s%zu", stem, number) : bcg_strdup(stem);
    cJSON *device = cJSON_CreateObject();
    cJSON_AddStringToObject(device, "name", name);
    cJSON_AddStringToObject(device, "protocol", own->protocol->name);
    add_place(device, own, ports);
    for (const cJSON *key = keys->child; key; key = key->next)
        cJSON_AddItemToObject(device, key->string, cJSON_Duplicate(key, true));
    free(name);
    return device;
}

static bool is_repeat(const bcg_probed_list *all, const bcg_probed *own)
{
    for (size_t i = 0; i < all->count; i++)
        if (!all->items[i].failed && strcmp(all->items[i].whole_path, own->whole_path) == 0)
            return true;
    return false;
}

bcg_probed_list bcg_probe(const char *const *paths, size_t count, const bcg_port_list *ports,
                          const bcg_probe_options *options)
{
    bcg_probed_list all = {0};
    for (size_t i = 0; i < count; i++) {
        bcg_probed own = {.path = paths[i]};
        own.failed = !bcg_port_resolve(own.path, own.whole_path, &own.error);
        if (own.failed || !is_repeat(&all, &own))
            BCG_PUSH(all, own);
    }
    listener *listeners = bcg_alloc(all.count + 1, sizeof *listeners);
    for (size_t i = 0; i < all.count; i++) {
        listeners[i] = (listener){.result = &all.items[i], .options = options};
        listeners[i].threaded =
            !all.items[i].failed &&
            pthread_create(&listeners[i].thread, NULL, run_listener, &listeners[i]) == 0;
    }
    for (size_t i = 0; i < all.count; i++) {
        if (listeners[i].threaded)
            pthread_join(listeners[i].thread, NULL);
        else if (!all.items[i].failed)
            run_listener(&listeners[i]);
        if (listeners[i].keys)
            all.items[i].entry = make_entry(&all, i, listeners[i].keys, ports);
        cJSON_Delete(listeners[i].keys);
    }
    free(listeners);
    return all;
}

char *bcg_probed_station(const bcg_probed_list *all)
{
    char *text = bcg_strdup("{\"devices\": [");
    const char *comma = "";
    for (size_t i = 0; i <= all->count; i++) {
        if (i < all->count && !all->items[i].entry)
            continue;
        char *entry = i < all->count ? cJSON_PrintUnformatted(all->items[i].entry) : NULL;
        char *longer =
            entry ? bcg_format("%s%s\n  %s", text, comma, entry) : bcg_format("%s\n]}\n", text);
        cJSON_free(entry);
        free(text);
        text = longer;
        comma = ",";
    }
    return text;
}

void bcg_probed_free(bcg_probed_list *all)
{
    for (size_t i = 0; i < all->count; i++)
        cJSON_Delete(all->items[i].entry);
    free(all->items);
}
