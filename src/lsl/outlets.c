/* The signals that a device samples together are one outlet of its name. Each of its other signals
 * has an outlet of its own, <device>.<signal>. What came from the network is not offered again,
 * or two stations would echo each other. */
#include "outlets.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bcg/base/control.h"
#include "bcg/base/lsl_feed.h"
#include "bcg/base/memory.h"
#include "bcg/base/time.h"

#define MARKS "marks"
#define MICROSECOND_S 1e-6

enum {
    BUFFER_S = 360,
    COLUMNS_MAX = 64
};

/* Waves of the answer to "live" that share their times. */
typedef struct {
    const cJSON *items[COLUMNS_MAX];
    size_t count;
} columns;

typedef struct {
    char *name, *device;
    cJSON *signals; /* all that it has had, by name: an answer leaves out some that have no news */
    lsl_outlet *outlet;
} outlet;

struct bcg_outlets {
    const char *socket, *prefix;
    char *source;   /* begins each source id */
    cJSON *relayed; /* for each device of the station, whether it is an `lsl` one */
    BCG_ARRAY(outlet) outlets;
    lsl_outlet *marks;
    double cursor, mark_cursor;
    BCG_ARRAY(double) values;
    BCG_ARRAY(double) stamps;
};

/* `waves` is NULL for the marks. */
static lsl_outlet *create(const bcg_outlets *all, const char *name, const columns *waves)
{
    char *full = bcg_format("%s%s", all->prefix ? all->prefix : "", name);
    char *source = bcg_format("%s%s", all->source, name);
    double rate_hz = waves ? bcg_control_number(waves->items[0], "nominal_rate") : 0;
    lsl_info *info =
        lsl.create_streaminfo(full, waves ? bcg_control_text(waves->items[0], "kind") : LSL_MARKERS,
                              waves ? (int32_t)waves->count : 1, isnan(rate_hz) ? 0 : rate_hz,
                              waves ? LSL_DOUBLE : LSL_STRING, source);
    lsl_xml *list = info ? lsl.append_child(lsl.get_desc(info), "channels") : NULL;
    for (size_t i = 0; info && waves && i < waves->count; i++) {
        lsl_xml *channel = lsl.append_child(list, "channel");
        lsl.append_child_value(channel, "label", bcg_control_text(waves->items[i], "signal"));
        lsl.append_child_value(channel, "unit", bcg_control_text(waves->items[i], "unit"));
        lsl.append_child_value(channel, "type", bcg_control_text(waves->items[i], "kind"));
    }
    lsl_outlet *made = info ? lsl.create_outlet(info, 0, BUFFER_S) : NULL;
    bcg_log(made ? "publishing %s" : "cannot publish %s; is the network up?", full);
    if (info)
        lsl.destroy_streaminfo(info);
    free(source);
    free(full);
    return made;
}

/* The source id stays the same through a restart, which lets inlets join again. */
bcg_outlets *bcg_outlets_new(const char *socket, const char *prefix)
{
    char host[256] = "";
    gethostname(host, sizeof host - 1);
    uint32_t hash = 0;
    for (const char *at = socket; *at; at++)
        hash = hash * 31 + (uint8_t)*at;
    bcg_outlets *all = bcg_alloc(1, sizeof *all);
    *all = (bcg_outlets){.socket = socket,
                         .prefix = prefix,
                         .source = bcg_format("bcgd-%s-%08x-", host, hash),
                         .cursor = NAN,
                         .mark_cursor = NAN};
    all->marks = create(all, MARKS, NULL);
    return all;
}

/* Those of devices that the station no longer has. */
static void withdraw_unlisted(bcg_outlets *all)
{
    for (size_t i = all->outlets.count; i--;) {
        outlet *own = &all->outlets.items[i];
        if (bcg_control_member(all->relayed, own->device))
            continue;
        if (own->outlet)
            lsl.destroy_outlet(own->outlet);
        free(own->name);
        free(own->device);
        cJSON_Delete(own->signals);
        *own = all->outlets.items[--all->outlets.count];
    }
}

void bcg_outlets_free(bcg_outlets *outlets)
{
    if (!outlets)
        return;
    cJSON_Delete(outlets->relayed);
    outlets->relayed = NULL;
    withdraw_unlisted(outlets);
    if (outlets->marks)
        lsl.destroy_outlet(outlets->marks);
    free(outlets->outlets.items);
    free(outlets->values.items);
    free(outlets->stamps.items);
    free(outlets->source);
    free(outlets);
}

bool bcg_outlets_own(const bcg_outlets *outlets, lsl_info *offer)
{
    return strncmp(lsl.get_source_id(offer), outlets->source, strlen(outlets->source)) == 0;
}

void bcg_outlets_follow(bcg_outlets *outlets, const cJSON *devices)
{
    cJSON_Delete(outlets->relayed);
    outlets->relayed = cJSON_CreateObject();
    for (const cJSON *device = devices->child; device; device = device->next)
        cJSON_AddBoolToObject(outlets->relayed, bcg_control_text(device, "name"),
                              strcmp(bcg_control_text(device, "protocol"), BCG_LSL_PROTOCOL) == 0);
    withdraw_unlisted(outlets);
}

/* Returns whether the outlet's description has changed. */
static bool learn_signal(outlet *own, const cJSON *wave)
{
    static const char *const keys[] = {"signal", "kind", "unit", "nominal_rate"};
    const char *name = bcg_control_text(wave, "signal");
    cJSON *signal = cJSON_CreateObject();
    for (size_t i = 0; i < BCG_COUNT(keys); i++)
        cJSON_AddItemToObject(signal, keys[i],
                              cJSON_Duplicate(cJSON_GetObjectItem(wave, keys[i]), false));
    const cJSON *known = bcg_control_member(own->signals, name);
    bool changed = known ? !cJSON_Compare(known, signal, true)
                         : cJSON_GetArraySize(own->signals) < COLUMNS_MAX;
    if (!changed)
        cJSON_Delete(signal);
    else if (known)
        cJSON_ReplaceItemInObjectCaseSensitive(own->signals, name, signal);
    else
        cJSON_AddItemToObject(own->signals, name, signal);
    return changed;
}

/* An outlet cannot change, so it is made anew when a signal joins it or changes. */
static const outlet *find_outlet(bcg_outlets *all, const columns *waves)
{
    const cJSON *first = waves->items[0];
    const char *device = bcg_control_text(first, "device");
    bool paced = bcg_control_flag(first, "paced"), changed = false;
    char *name = bcg_format("%s%s%s", device, paced ? "" : ".",
                            paced ? "" : bcg_control_text(first, "signal"));
    size_t at = 0;
    while (at < all->outlets.count && strcmp(all->outlets.items[at].name, name) != 0)
        at++;
    if (at == all->outlets.count)
        BCG_PUSH(all->outlets,
                 (outlet){bcg_strdup(name), bcg_strdup(device), cJSON_CreateObject(), NULL});
    free(name);
    outlet *own = &all->outlets.items[at];
    for (size_t i = 0; i < waves->count; i++)
        changed |= learn_signal(own, waves->items[i]);
    if (changed) {
        columns described = {0};
        for (const cJSON *signal = own->signals->child; signal; signal = signal->next)
            described.items[described.count++] = signal;
        if (own->outlet)
            lsl.destroy_outlet(own->outlet);
        own->outlet = create(all, own->name, &described);
    }
    return own;
}

/* A column that lacks a sample at some time gets NAN there. */
static void push(bcg_outlets *all, const columns *waves, double boot_offset_s)
{
    const outlet *own = find_outlet(all, waves);
    lsl_outlet *target = own->outlet;
    struct {
        const cJSON *t_us, *raw;
        double scale, offset;
    } next[COLUMNS_MAX] = {0};
    size_t count = 0;
    for (const cJSON *signal = own->signals->child; signal; signal = signal->next, count++)
        for (size_t i = 0; i < waves->count; i++) {
            const cJSON *wave = waves->items[i];
            if (strcmp(bcg_control_text(wave, "signal"), signal->string) == 0)
                next[count] = (__typeof__(*next)){
                    bcg_control_member(wave, "t_us")->child, bcg_control_member(wave, "raw")->child,
                    bcg_control_number(wave, "scale"), bcg_control_number(wave, "offset")};
        }
    all->values.count = all->stamps.count = 0;
    for (;;) {
        double t_us = INFINITY;
        for (size_t i = 0; i < count; i++)
            t_us = next[i].t_us ? fmin(t_us, next[i].t_us->valuedouble) : t_us;
        if (isinf(t_us))
            break;
        BCG_PUSH(all->stamps, t_us * MICROSECOND_S - boot_offset_s);
        for (size_t i = 0; i < count; i++) {
            bool has = next[i].t_us && next[i].t_us->valuedouble == t_us;
            BCG_PUSH(all->values,
                     has ? next[i].raw->valuedouble * next[i].scale + next[i].offset : NAN);
            next[i].t_us = has ? next[i].t_us->next : next[i].t_us;
            next[i].raw = has ? next[i].raw->next : next[i].raw;
        }
    }
    if (target && all->stamps.count)
        lsl.push_chunk_dtn(target, all->values.items, all->values.count, all->stamps.items);
}

static void push_answer(bcg_outlets *all, const cJSON *answer)
{
    double boot_offset_s = (double)bcg_lsl_clock_offset_ns() / BCG_SECOND_NS;
    columns paced = {0};
    for (const cJSON *wave = bcg_control_member(answer, "waves")->child; wave; wave = wave->next) {
        const char *device = bcg_control_text(wave, "device");
        if (!cJSON_IsFalse(bcg_control_member(all->relayed, device)))
            continue;
        if (!bcg_control_flag(wave, "paced"))
            push(all, &(columns){{wave}, 1}, boot_offset_s);
        else if (paced.count < COLUMNS_MAX)
            paced.items[paced.count++] = wave;
        if (paced.count &&
            (!wave->next || strcmp(bcg_control_text(wave->next, "device"), device) != 0)) {
            push(all, &paced, boot_offset_s);
            paced.count = 0;
        }
    }
    const cJSON *marks = bcg_control_member(answer, "marks");
    for (const cJSON *mark = marks && all->marks ? marks->child : NULL; mark; mark = mark->next) {
        const char *text = bcg_control_text(mark, "text"),
                   *device = bcg_control_text(mark, "device");
        if (!device || !bcg_control_flag(all->relayed, device))
            lsl.push_sample_strt(all->marks, &text,
                                 bcg_control_number(mark, "t_us") * MICROSECOND_S - boot_offset_s);
    }
}

void bcg_outlets_publish(bcg_outlets *outlets)
{
    for (bool more = true; more;) {
        cJSON *request = bcg_control_request("live");
        cJSON_AddTrueToObject(request, "fitted");
        cJSON_AddNumberToObject(request, "cursor", outlets->cursor);
        cJSON_AddNumberToObject(request, "mark_cursor", outlets->mark_cursor);
        bcg_error error;
        cJSON *answer = bcg_control_ask(outlets->socket, request, &error);
        if (!answer)
            return;
        if (bcg_control_flag(answer, "skipped") && !isnan(outlets->cursor))
            bcg_log("some samples were not published: this program fell behind, or the daemon "
                    "began anew");
        outlets->cursor = bcg_control_number(answer, "cursor");
        outlets->mark_cursor = bcg_control_number(answer, "mark_cursor");
        more = bcg_control_flag(answer, "more");
        push_answer(outlets, answer);
        cJSON_Delete(answer);
    }
}
