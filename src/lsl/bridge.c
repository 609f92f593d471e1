/* Follows the daemon's status, and gives each of its `lsl` devices an inlet while its stream is on
 * offer. An inlet whose sender is out of reach is kept, since the samples may yet come. */
#include <stdlib.h>
#include <string.h>

#include "bcg/base/control.h"
#include "bcg/base/lsl_feed.h"
#include "bcg/base/memory.h"
#include "bcg/base/time.h"
#include "bcg/lsl/lsl.h"
#include "inlet.h"
#include "outlets.h"

#define TURN_NS (100 * BCG_MILLISECOND_NS)
#define STATUS_GAP_NS (250 * BCG_MILLISECOND_NS)
#define RETRY_GAP_NS BCG_SECOND_NS

typedef struct {
    cJSON *entry;
    bcg_inlet *inlet;
    int64_t started_ns;
    size_t told_matches; /* how many streams fitted it, as last logged, plus one */
    bool listed;
} device;

typedef struct {
    const bcg_lsl_settings *settings;
    lsl_resolver *resolver; /* searches the network, so it is made only once a device needs it */
    bcg_outlets *outlets;   /* NULL unless it publishes */
    BCG_ARRAY(device) devices;
    bool told_absent;
} bridge;

static void follow_station(bridge *all, const cJSON *devices)
{
    for (const cJSON *item = devices ? devices->child : NULL; item; item = item->next) {
        const cJSON *entry = bcg_control_member(item, "settings");
        const char *protocol = bcg_control_text(entry, "protocol");
        if (!protocol || strcmp(protocol, BCG_LSL_PROTOCOL) != 0)
            continue;
        size_t i = 0;
        while (i < all->devices.count && !cJSON_Compare(all->devices.items[i].entry, entry, true))
            i++;
        if (i == all->devices.count)
            BCG_PUSH(all->devices,
                     (device){.entry = cJSON_Duplicate(entry, true), .started_ns = -RETRY_GAP_NS});
        all->devices.items[i].listed = true;
    }
    for (size_t i = all->devices.count; i--;) {
        device *own = &all->devices.items[i];
        if (!own->listed) {
            bcg_inlet_stop(own->inlet);
            cJSON_Delete(own->entry);
            *own = all->devices.items[--all->devices.count];
        }
        own->listed = false;
    }
}

static const char *text_of(const cJSON *entry, const char *key)
{
    const cJSON *value = bcg_control_member(entry, key);
    return cJSON_GetStringValue(cJSON_IsArray(value) ? value->child : value);
}

static bool fits(const bridge *all, const cJSON *entry, lsl_info *offer)
{
    const char *stream = text_of(entry, "stream"), *host = text_of(entry, "host");
    return stream && strcmp(lsl.get_name(offer), stream) == 0 &&
           (!host || strcmp(lsl.get_hostname(offer), host) == 0) &&
           !(all->outlets && bcg_outlets_own(all->outlets, offer));
}

static void serve(const bridge *all, device *own, const bcg_offers *offers)
{
    lsl_info *offer = NULL;
    size_t matches = 0;
    for (size_t i = 0; i < offers->count; i++)
        if (fits(all, own->entry, offers->items[i])) {
            offer = offers->items[i];
            matches++;
        }
    if (own->inlet && (bcg_inlet_has_ended(own->inlet) ||
                       (matches && bcg_inlet_is_forsaken(own->inlet, offers)))) {
        bcg_inlet_stop(own->inlet);
        own->inlet = NULL;
    }
    const char *name = bcg_control_text(own->entry, "name"),
               *stream = text_of(own->entry, "stream");
    if (own->inlet) {
        bcg_inlet_set_offered(own->inlet, matches > 0);
    } else if (matches == 1 && bcg_time_now_ns() - own->started_ns >= RETRY_GAP_NS) {
        own->started_ns = bcg_time_now_ns();
        own->inlet = bcg_inlet_start(all->settings->socket, own->entry, offer);
    } else if (!matches && own->told_matches != 1) {
        bcg_log("%s: waiting for the stream %s; 'bcg lsl --list' shows those on offer", name,
                stream);
    } else if (matches > 1 && own->told_matches != matches + 1) {
        bcg_log("%s: %zu streams are called %s, so none is taken; give \"host\", or rename them",
                name, matches, stream);
    }
    own->told_matches = matches + 1;
}

/* A daemon that is away keeps its devices here, and its outlets. */
static void follow_daemon(bridge *all)
{
    bcg_error error;
    cJSON *status = bcg_control_ask(all->settings->socket, bcg_control_request("status"), &error);
    if (!status && !all->told_absent)
        bcg_log("%s; waiting for it", error.message);
    all->told_absent = !status;
    if (!status)
        return;
    follow_station(all, bcg_control_member(status, "devices"));
    if (all->outlets)
        bcg_outlets_follow(all->outlets, bcg_control_member(status, "devices"));
    cJSON_Delete(status);
    if (all->devices.count && !all->resolver)
        all->resolver = lsl.create_continuous_resolver(BCG_LSL_FORGET_S);
    bcg_offers offers;
    bcg_offers_read(all->resolver, &offers);
    for (size_t i = 0; i < all->devices.count; i++)
        serve(all, &all->devices.items[i], &offers);
    bcg_offers_release(&offers);
}

void bcg_lsl_run(const bcg_lsl_settings *settings, const sigset_t *endings)
{
    bridge all = {.settings = settings};
    if (settings->publish)
        all.outlets = bcg_outlets_new(settings->socket, settings->prefix);
    int64_t due_ns = 0;
    do {
        if (bcg_time_now_ns() >= due_ns) {
            follow_daemon(&all);
            due_ns = bcg_time_now_ns() + STATUS_GAP_NS;
        }
        if (all.outlets && !all.told_absent)
            bcg_outlets_publish(all.outlets);
    } while (sigtimedwait(endings, NULL, &(struct timespec){.tv_nsec = TURN_NS}) < 0);
    follow_station(&all, NULL);
    free(all.devices.items);
    bcg_outlets_free(all.outlets);
    if (all.resolver)
        lsl.destroy_continuous_resolver(all.resolver);
}
