#include "bcg/recorder/station.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/memory.h"
#include "bcg/base/text.h"
#include "json_place.h"
#include "station_keys.h"

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-"
#define EXAMPLE "{\"name\": \"chair\", \"protocol\": \"bcg-chair\", \"port\": \"/dev/ttyUSB0\"}"

enum {
    NAME,
    PROTOCOL,
    PORT,
    USB,
    RATE,
    BAUD,
    DELAY,
    COMMON_KEYS
};

enum {
    USB_SERIAL,
    USB_PATH,
    USB_VENDOR,
    USB_PRODUCT,
    USB_KEYS
};

static const bcg_key station_keys[] = {{BCG_KEY_LIST, {.name = "devices"}}};

/* A device's protocol adds its own settings to these. */
static const bcg_key device_keys[COMMON_KEYS] = {
    [NAME] = {BCG_KEY_TEXT, {.name = "name"}},
    [PROTOCOL] = {BCG_KEY_TEXT, {.name = "protocol"}},
    [PORT] = {BCG_KEY_TEXT, {.name = "port"}},
    [USB] = {BCG_KEY_OBJECT, {.name = "usb"}},
    [RATE] = {BCG_KEY_SETTING, {"rate", BCG_SETTING_NUMBER, NAN, 0.1, 1e6, NULL, NULL}},
    [BAUD] = {BCG_KEY_SETTING, {"baud", BCG_SETTING_INTEGER, 0, 50, 1e8, NULL, NULL}},
    [DELAY] = {BCG_KEY_SETTING, {"delay_ms", BCG_SETTING_NUMBER, NAN, -1e4, 1e4, NULL, NULL}},
};

static const bcg_key usb_keys[USB_KEYS] = {
    [USB_SERIAL] = {BCG_KEY_TEXT, {.name = "serial"}},
    [USB_PATH] = {BCG_KEY_TEXT, {.name = "path"}},
    [USB_VENDOR] = {BCG_KEY_HEX, {.name = "vendor", .fallback = -1}},
    [USB_PRODUCT] = {BCG_KEY_HEX, {.name = "product", .fallback = -1}},
};

/* One device's object while it is being read. */
typedef struct {
    const cJSON *object;
    bcg_key keys[COMMON_KEYS + BCG_SETTINGS_MAX];
    bcg_key_value values[COMMON_KEYS + BCG_SETTINGS_MAX], usb[USB_KEYS];
    size_t key_count;
} entry;

/* Comes first, because the protocol decides which other keys there are. */
static bool read_protocol(const bcg_station_text *source, const cJSON *object, bcg_device *device)
{
    const cJSON *item = cJSON_GetObjectItemCaseSensitive(object, "protocol");
    const char *name = cJSON_GetStringValue(item);
    device->protocol = name ? bcg_protocol_find(name) : NULL;
    if (device->protocol)
        return true;
    char choices[512] = "";
    for (size_t i = 0; bcg_protocols[i]; i++)
        bcg_text_list(choices, sizeof choices, bcg_protocols[i]->name);
    if (name)
        return BCG_WRONG(source, item, "unknown protocol \"%.64s\"; the choices are %s", name,
                         choices);
    return BCG_WRONG(source, item ? item : object,
                     "a device needs a \"protocol\" in quotes; the choices are %s", choices);
}

static bool read_keys(const bcg_station_text *source, entry *given, const bcg_protocol *protocol)
{
    memcpy(given->keys, device_keys, sizeof device_keys);
    given->key_count = COMMON_KEYS;
    for (size_t i = 0; i < protocol->setting_count; i++)
        given->keys[given->key_count++] = (bcg_key){BCG_KEY_SETTING, protocol->settings[i]};
    char what[64];
    snprintf(what, sizeof what, "a device of protocol %s", protocol->name);
    return bcg_keys_read(source, given->object, what, given->keys, given->key_count, given->values);
}

static bool read_name(const bcg_station_text *source, const entry *given, bcg_device *device)
{
    const char *name = given->values[NAME].text;
    if (!name)
        return BCG_WRONG(source, given->object, "a device needs a \"name\", as in " EXAMPLE);
    if (name[strspn(name, NAME_CHARACTERS)] || name[0] == '-' || strlen(name) > BCG_DEVICE_NAME_MAX)
        return BCG_WRONG(source, given->values[NAME].item,
                         "\"%.64s\" cannot be a name; use up to %d of a-z, A-Z, 0-9, _ and -, "
                         "not starting with -",
                         name, BCG_DEVICE_NAME_MAX);
    device->name = bcg_strdup(name);
    return true;
}

static bool read_place(const bcg_station_text *source, entry *given, bcg_device *device)
{
    const cJSON *usb = given->values[USB].item;
    device->port = bcg_strdup(given->values[PORT].text);
    device->usb_vendor = device->usb_product = -1;
    if (bcg_device_is_fed(device))
        return (!usb && !device->port) ||
               BCG_WRONG(source, usb ? usb : given->values[PORT].item,
                         "a device of protocol %s has neither \"port\" nor \"usb\"; remove it",
                         device->protocol->name);
    if (!usb == !device->port)
        return BCG_WRONG(source, usb ? usb : given->object,
                         "device \"%s\" needs either \"port\" or \"usb\"%s; 'bcg ports' lists them",
                         device->name, usb ? ", not both" : "");
    if (!usb)
        return true;
    if (!usb->child)
        return BCG_WRONG(source, usb, "\"usb\" needs one or more of serial, path, vendor, product");
    if (!bcg_keys_read(source, usb, "\"usb\"", usb_keys, USB_KEYS, given->usb))
        return false;
    device->usb_serial = bcg_strdup(given->usb[USB_SERIAL].text);
    device->usb_path = bcg_strdup(given->usb[USB_PATH].text);
    device->usb_vendor = (int)given->usb[USB_VENDOR].number;
    device->usb_product = (int)given->usb[USB_PRODUCT].number;
    return true;
}

static bool read_layout(const bcg_station_text *source, const entry *given, bcg_device *device)
{
    bcg_request request = bcg_protocol_request(device->protocol);
    request.rate_hz = given->values[RATE].number;
    request.baud = (int)given->values[BAUD].number;
    request.delay_ms = given->values[DELAY].number;
    for (size_t i = COMMON_KEYS; i < given->key_count; i++)
        request.settings[i - COMMON_KEYS] = given->values[i].number;
    for (size_t i = 0; i < BCG_LISTS_MAX; i++)
        bcg_key_list(&given->keys[COMMON_KEYS + i], &given->values[COMMON_KEYS + i],
                     &request.lists[i]);
    return bcg_protocol_describe(device->protocol, &request, &device->layout, source->error) ||
           BCG_WRONG(source, given->object, "device \"%s\": %s", device->name,
                     source->error->message);
}

static bool same_text(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 : a == b;
}

static bool same_place(const bcg_device *a, const bcg_device *b)
{
    return !bcg_device_is_fed(a) && same_text(a->port, b->port) &&
           same_text(a->usb_serial, b->usb_serial) && same_text(a->usb_path, b->usb_path) &&
           a->usb_vendor == b->usb_vendor && a->usb_product == b->usb_product;
}

bool bcg_device_opens_alike(const bcg_device *a, const bcg_device *b)
{
    if (bcg_device_is_fed(a))
        return same_text(a->json, b->json);
    return same_place(a, b) && a->protocol == b->protocol && a->layout.baud == b->layout.baud &&
           a->layout.setup_size == b->layout.setup_size &&
           memcmp(a->layout.setup, b->layout.setup, a->layout.setup_size) == 0;
}

static bool check_unique(const bcg_station_text *source, const entry *given,
                         const bcg_device *first, const bcg_device *device)
{
    for (const bcg_device *other = first; other != device; other++) {
        if (same_text(other->name, device->name))
            return BCG_WRONG(source, given->values[NAME].item,
                             "two devices are named \"%s\"; rename one", device->name);
        if (same_place(other, device))
            return BCG_WRONG(source, given->values[device->port ? PORT : USB].item,
                             "\"%s\" has the same port as \"%s\"; give each device its own",
                             device->name, other->name);
    }
    return true;
}

static cJSON *spell_out(entry *given, const bcg_layout *layout)
{
    given->values[RATE].number = layout->rate_hz;
    given->values[BAUD].number = layout->baud;
    given->values[DELAY].number = layout->delay_ms;
    cJSON *object = cJSON_CreateObject();
    bcg_keys_write(object, given->keys, given->key_count, given->values);
    if (given->values[USB].item)
        bcg_keys_write(cJSON_AddObjectToObject(object, "usb"), usb_keys, USB_KEYS, given->usb);
    return object;
}

static bool read_device(const bcg_station_text *source, const cJSON *object, bcg_station *station,
                        cJSON *spelled)
{
    if (!cJSON_IsObject(object))
        return BCG_WRONG(source, object, "a device must be an object, as in " EXAMPLE);
    entry given = {.object = object};
    bcg_device *device = &station->devices[station->device_count++];
    if (!read_protocol(source, object, device) || !read_keys(source, &given, device->protocol) ||
        !read_name(source, &given, device) || !read_layout(source, &given, device) ||
        !read_place(source, &given, device) ||
        !check_unique(source, &given, station->devices, device))
        return false;
    cJSON *whole = spell_out(&given, &device->layout);
    device->json = cJSON_PrintUnformatted(whole);
    cJSON_AddItemToArray(spelled, whole);
    return true;
}

static bool read_station(const bcg_station_text *source, bcg_station *station)
{
    bcg_key_value list = {0};
    if (cJSON_IsObject(source->root) &&
        !bcg_keys_read(source, source->root, "the station", station_keys, 1, &list))
        return false;
    if (!list.item)
        return BCG_WRONG(source, source->root,
                         "a station needs \"devices\", as in {\"devices\": [" EXAMPLE "]}");
    int count = cJSON_GetArraySize(list.item);
    if (count > BCG_DEVICES_MAX)
        return BCG_WRONG(source, list.item, "%d devices are too many; one station takes up to %d",
                         count, BCG_DEVICES_MAX);
    station->devices = bcg_alloc((size_t)count, sizeof *station->devices);
    cJSON *spelled = cJSON_CreateObject();
    cJSON *devices = cJSON_AddArrayToObject(spelled, "devices");
    bool good = true;
    for (const cJSON *object = list.item->child; object && good; object = object->next)
        good = read_device(source, object, station, devices);
    station->json = cJSON_PrintUnformatted(spelled);
    cJSON_Delete(spelled);
    return good;
}

static cJSON *parse_json(const bcg_station_text *source, size_t size)
{
    const char *text = source->text;
    const char *end = text;
    for (size_t length; (length = bcg_text_character(end));)
        end += length;
    /* cJSON would cut a text short at this escape without a word. */
    const char *zero = strstr(text, "\\u0000");
    const char *cause = NULL;
    size_t offset = (size_t)(end - text);
    if (offset < size) {
        cause = "this is not UTF-8 text; save the file as UTF-8";
    } else if (zero) {
        cause = "a text cannot hold \\u0000; remove it";
        offset = (size_t)(zero - text);
    } else if (!text[strspn(text, " \t\r\n")]) {
        cause = "the file is empty; a station looks like {\"devices\": [" EXAMPLE "]}";
    } else {
        cJSON *root = cJSON_ParseWithOpts(text, &end, true);
        if (root)
            return root;
        offset = (size_t)(end - text);
        cause = bcg_json_explain(text, &offset);
    }
    bcg_error_set(source->error, "%s", cause);
    bcg_source_blame_offset(source, offset);
    return NULL;
}

bcg_station *bcg_station_parse(const char *name, const char *text, size_t size, bcg_error *error)
{
    if (size > BCG_STATION_SIZE_MAX) {
        bcg_error_set(error, "%s is over %d bytes, too large for a station file; check the path",
                      name, BCG_STATION_SIZE_MAX);
        return NULL;
    }
    size_t mark = size >= 3 && memcmp(text, "\xef\xbb\xbf", 3) == 0 ? 3 : 0;
    char *copy = bcg_alloc(size + 1, 1);
    memcpy(copy, text + mark, size - mark);
    bcg_station_text source = {.name = name, .text = copy, .error = error};
    cJSON *root = parse_json(&source, size - mark);
    source.root = root;
    bcg_station *station = bcg_alloc(1, sizeof *station);
    if (!root || !read_station(&source, station)) {
        bcg_station_free(station);
        station = NULL;
    }
    cJSON_Delete(root);
    free(copy);
    return station;
}

bcg_station *bcg_station_load(const char *path, bcg_error *error)
{
    FILE *file = fopen(path, "rbe");
    char *text = bcg_alloc(BCG_STATION_SIZE_MAX + 1, 1);
    size_t size = file ? fread(text, 1, BCG_STATION_SIZE_MAX + 1, file) : 0;
    bcg_station *station = NULL;
    if (!file || ferror(file))
        bcg_error_set(error, "cannot read the station file %s: %s; name one with --config", path,
                      strerror(errno));
    else
        station = bcg_station_parse(path, text, size, error);
    free(text);
    if (file)
        fclose(file);
    return station;
}

void bcg_station_free(bcg_station *station)
{
    if (!station)
        return;
    for (size_t i = 0; i < station->device_count; i++) {
        free(station->devices[i].name);
        free(station->devices[i].port);
        cJSON_free(station->devices[i].json);
        free(station->devices[i].usb_serial);
        free(station->devices[i].usb_path);
    }
    free(station->devices);
    cJSON_free(station->json);
    free(station);
}
