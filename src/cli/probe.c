/* Each port has a thread, which opens it once and tries the bauds in turn until a signature shows.
 * The chair has none, so it is settled on only when no baud has shown one. Nothing is sent. */
#include "probe.h"

#include <cjson/cJSON.h>
#include <errno.h>
#include <limits.h>
#include <math.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bcg/base/text.h"
#include "bcg/base/time.h"
#include "bcg/recorder/port.h"
#include "bcg/recorder/recognise.h"

enum {
    HEARD_BYTES_MAX = 1 << 20,
    LOOK_EVERY_MS = 250,
    PAUSE_MS = 700,   /* the pace is measured from the last pause this long */
    MEASURE_MS = 1500 /* and over at least this long */
};

/* The first allows for an Arduino's 3 s of silence, the second for three slow heartbeats. */
static const struct {
    int baud, listen_ms;
} trials[] = {{115200, 5500}, {9600, 5000}, {230400, 2000}, {460800, 2000}, {921600, 2000}};

typedef struct {
    const char *path;
    char whole_path[PATH_MAX];
    pthread_t thread;
    bool threaded, failed;
    bcg_error error;
    size_t heard_bytes;
    bcg_recognition found;
    int baud; /* at which it was found; 0 on a pseudo-terminal */
} listener;

typedef struct {
    uint8_t *bytes;
    size_t size, run_start;  /* the run is what came after the first read since a pause */
    int64_t run_ms, last_ms; /* of that read, and of the latest */
} hearing;

static int64_t now_ms(void)
{
    return bcg_time_now_ns() / BCG_MILLISECOND_NS;
}

static bool hear(listener *own, int descriptor, hearing *heard)
{
    poll(&(struct pollfd){.fd = descriptor, .events = POLLIN}, 1, LOOK_EVERY_MS);
    ssize_t got = read(descriptor, heard->bytes + heard->size, HEARD_BYTES_MAX - heard->size);
    if (got < 0 && (errno == EAGAIN || errno == EINTR))
        return true;
    if (got <= 0)
        return BCG_FAIL(&own->error, "%s was disconnected; check its cable", own->path);
    int64_t at_ms = now_ms();
    heard->size += (size_t)got;
    own->heard_bytes += (size_t)got;
    if (at_ms - heard->last_ms > PAUSE_MS) {
        heard->run_ms = at_ms;
        heard->run_start = heard->size;
    }
    heard->last_ms = at_ms;
    return true;
}

static bcg_recognition judge(const hearing *heard)
{
    int64_t span_ms = heard->last_ms - heard->run_ms;
    double run_bytes = (double)(heard->size - heard->run_start);
    return bcg_recognise(heard->bytes, heard->size,
                         span_ms < MEASURE_MS ? NAN : run_bytes * 1000 / (double)span_ms);
}

static bcg_recognition listen_for(listener *own, const bcg_port *port, int listen_ms)
{
    hearing heard = {.bytes = bcg_alloc(HEARD_BYTES_MAX, 1)};
    bcg_recognition found = {0};
    int64_t look_ms = now_ms(), end_ms = look_ms + listen_ms;
    for (bool over = false; !over && found.certainty != BCG_SURE && !own->failed;) {
        own->failed = !hear(own, bcg_port_descriptor(port), &heard);
        over = now_ms() >= end_ms || heard.size == HEARD_BYTES_MAX;
        if (over || now_ms() >= look_ms) {
            cJSON_Delete(found.keys);
            found = judge(&heard);
            look_ms = now_ms() + LOOK_EVERY_MS;
        }
    }
    free(heard.bytes);
    return found;
}

static bool is_pseudo(const listener *own)
{
    return strncmp(own->whole_path, "/dev/pts/", strlen("/dev/pts/")) == 0;
}

/* A simulator may keep its own pseudo-terminal open without reading it, so there only locks count.
 */
static bool check_free(listener *own)
{
    if (bcg_port_is_held(own->path))
        return BCG_FAIL(&own->error, "%s is held by bcgd; stop it to probe this port", own->path);
    int user = is_pseudo(own) ? 0 : bcg_port_find_user(own->path);
    return !user ||
           BCG_FAIL(&own->error, "%s is busy; close process %d, which holds it", own->path, user);
}

static void *listen_to(void *context)
{
    listener *own = context;
    bcg_port *port = check_free(own) ? bcg_port_open(own->path, trials[0].baud, &own->error) : NULL;
    own->failed = !port;
    size_t count = is_pseudo(own) ? 1 : BCG_COUNT(trials);
    for (size_t i = 0; i < count && !own->failed && own->found.certainty != BCG_SURE; i++) {
        if (i && !bcg_port_set_baud(port, trials[i].baud, &own->error))
            continue;
        bcg_recognition found = listen_for(own, port, trials[i].listen_ms);
        if (found.certainty == BCG_SURE ||
            (found.protocol && bcg_protocol_usual(found.protocol).baud == trials[i].baud)) {
            cJSON_Delete(own->found.keys);
            own->found = found;
            own->baud = is_pseudo(own) ? 0 : trials[i].baud;
        } else {
            cJSON_Delete(found.keys);
        }
    }
    bcg_port_close(port);
    return NULL;
}

static bool is_unique(const bcg_port_list *ports, const char *serial, const char *path)
{
    bcg_error error;
    return bcg_port_find(ports, &(bcg_usb_match){serial, path, -1, -1}, &error) != NULL;
}

static void add_place(cJSON *device, const listener *own, const bcg_port_list *ports)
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

static bool is_recognised(const listener *own)
{
    return !own->failed && own->found.protocol;
}

static void print_device(const listener *all, size_t index, const bcg_port_list *ports)
{
    const listener *own = &all[index];
    size_t number = 1;
    for (size_t i = 0; i < index; i++)
        number += is_recognised(&all[i]) && strcmp(all[i].found.protocol->discovery.device,
                                                   own->found.protocol->discovery.device) == 0;
    char *name = number > 1 ? bcg_format("%s%zu", own->found.protocol->discovery.device, number)
                            : bcg_strdup(own->found.protocol->discovery.device);
    cJSON *device = cJSON_CreateObject();
    cJSON_AddStringToObject(device, "name", name);
    cJSON_AddStringToObject(device, "protocol", own->found.protocol->name);
    add_place(device, own, ports);
    if (own->baud && own->baud != bcg_protocol_usual(own->found.protocol).baud)
        cJSON_AddNumberToObject(device, "baud", own->baud);
    for (const cJSON *key = own->found.keys->child; key; key = key->next)
        cJSON_AddItemToObject(device, key->string, cJSON_Duplicate(key, true));
    char *text = cJSON_PrintUnformatted(device);
    printf("\n  %s", text);
    cJSON_free(text);
    cJSON_Delete(device);
    free(name);
}

static void explain(const listener *own)
{
    const char *caveat = own->found.caveat;
    if (own->failed)
        bcg_log("skipped: %s", own->error.message);
    else if (own->found.protocol)
        bcg_log("%s: %s%s%s", own->path, own->found.protocol->name, caveat ? ": " : "",
                caveat ? caveat : "");
    else if (own->heard_bytes)
        bcg_log("%s: not recognised from its %zu bytes; add it to the file yourself (an eg01000 "
                "shows itself only by heartbeats or a loose lead)",
                own->path, own->heard_bytes);
    else
        bcg_log("%s: silent; check the board's power and cable", own->path);
}

static int print_station(const listener *all, size_t count, const bcg_port_list *ports)
{
    size_t printed = 0;
    for (size_t i = 0; i < count; i++)
        explain(&all[i]);
    fputs("{\"devices\": [", stdout);
    for (size_t i = 0; i < count; i++) {
        if (!is_recognised(&all[i]))
            continue;
        if (printed++)
            putchar(',');
        print_device(all, i, ports);
    }
    puts("\n]}");
    if (!printed)
        bcg_log("no board was recognised; plug one in, or name its port after --probe");
    return printed ? BCG_EXIT_DONE : BCG_EXIT_FAILED;
}

static bool is_repeat(const listener *all, const listener *own)
{
    for (; all != own; all++)
        if (!all->failed && strcmp(all->whole_path, own->whole_path) == 0)
            return true;
    return false;
}

int bcg_probe(const char *const *paths, size_t count, const bcg_port_list *ports)
{
    listener *all = bcg_alloc(count + 1, sizeof *all);
    size_t used = 0;
    if (count)
        bcg_log("listening for up to 17 s");
    for (size_t i = 0; i < count; i++) {
        listener *own = &all[used];
        own->path = paths[i];
        own->failed = !bcg_port_resolve(own->path, own->whole_path, &own->error);
        used += own->failed || !is_repeat(all, own);
    }
    for (size_t i = 0; i < used; i++)
        if (!all[i].failed)
            all[i].threaded = pthread_create(&all[i].thread, NULL, listen_to, &all[i]) == 0;
    for (size_t i = 0; i < used; i++) {
        if (all[i].threaded)
            pthread_join(all[i].thread, NULL);
        else if (!all[i].failed)
            listen_to(&all[i]);
    }
    int status = print_station(all, used, ports);
    for (size_t i = 0; i < used; i++)
        cJSON_Delete(all[i].found.keys);
    free(all);
    return status;
}
