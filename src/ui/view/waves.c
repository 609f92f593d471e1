#include "waves.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/search.h"
#include "bcg/store/leads.h"

#define SECOND_US 1e6
#define UNLISTED_MOST_S 3.0

/* An electrode's voltage means little alone, so the leads are shown in its place. */
enum {
    LIMBS = 3,
    SOURCES = LIMBS + 1
};

static const char *const electrodes[] = {"la", "ll", "ra", "v1", "v2"};

typedef struct {
    const char *signal, *stored_as;
    bcg_lead formula;
    bool uses[SOURCES]; /* the limbs, and the chest electrode of its own name */
} lead_recipe;

static const lead_recipe leads[] = {
    {"lead_i", "lead_i", BCG_LEAD_I, {true, false, true, false}},
    {"lead_ii", "lead_ii", BCG_LEAD_II, {false, true, true, false}},
    {"v1", "lead_v1", BCG_LEAD_CHEST, {true, true, true, true}},
    {"v2", "lead_v2", BCG_LEAD_CHEST, {true, true, true, true}},
};

size_t bcg_view_wave_after(const view_wave *wave, double t_s)
{
    size_t at;
    BCG_BISECT(at, wave->t_s.count, wave->t_s.items[at] <= t_s);
    return at;
}

static view_wave *find(const view_waves *waves, const char *device, const char *signal, bool hidden)
{
    for (size_t i = 0; i < waves->count; i++) {
        view_wave *wave = &waves->items[i];
        if (wave->hidden == hidden && strcmp(wave->device, device) == 0 &&
            strcmp(wave->signal, signal) == 0)
            return wave;
    }
    return NULL;
}

static char *copy_member(const cJSON *object, const char *name)
{
    const char *text = bcg_control_text(object, name);
    return bcg_strdup(text ? text : "");
}

/* Valid until the next call. */
static view_wave *list_wave(view_waves *waves, const cJSON *about, const char *signal, bool hidden,
                            double now_s)
{
    view_wave *wave = find(waves, bcg_control_text(about, "device"), signal, hidden);
    if (!wave) {
        BCG_PUSH(*waves, (view_wave){.device = copy_member(about, "device"),
                                     .signal = bcg_strdup(signal),
                                     .clipped_s = -INFINITY,
                                     .hidden = hidden});
        wave = &waves->items[waves->count - 1];
    }
    free(wave->kind);
    free(wave->unit);
    wave->kind = copy_member(about, "kind");
    wave->unit = copy_member(about, "unit");
    wave->rate_hz = bcg_control_number(about, "nominal_rate");
    wave->listed_s = now_s;
    return wave;
}

static double last_time(const view_wave *wave)
{
    return wave->t_s.count ? wave->t_s.items[wave->t_s.count - 1] : -INFINITY;
}

static void add_samples(view_wave *wave, const cJSON *about)
{
    double scale = bcg_control_number(about, "scale"), offset = bcg_control_number(about, "offset");
    double low = bcg_control_number(about, "raw_low"), top = bcg_control_number(about, "raw_top");
    const cJSON *time = cJSON_GetArrayItem(bcg_control_member(about, "t_us"), 0);
    const cJSON *raw = cJSON_GetArrayItem(bcg_control_member(about, "raw"), 0);
    for (; time && raw; time = time->next, raw = raw->next) {
        double t_s = time->valuedouble / SECOND_US;
        if (t_s <= last_time(wave))
            continue;
        BCG_PUSH(wave->t_s, t_s);
        BCG_PUSH(wave->value, raw->valuedouble * scale + offset);
        if (raw->valuedouble <= low || raw->valuedouble >= top)
            wave->clipped_s = t_s;
    }
}

/* A sample needs each of its electrodes at the very same time. */
static void derive(const view_waves *waves, view_wave *lead, const lead_recipe *recipe)
{
    const view_wave *sources[SOURCES] = {0};
    lead->lead = recipe->stored_as;
    for (size_t i = 0; i < SOURCES; i++) {
        if (!recipe->uses[i])
            continue;
        sources[i] = find(waves, lead->device, i < LIMBS ? electrodes[i] : recipe->signal, true);
        if (!sources[i])
            return;
        lead->clipped_s = fmax(lead->clipped_s, sources[i]->clipped_s);
    }
    const view_wave *right_arm = sources[LIMBS - 1];
    for (size_t at = bcg_view_wave_after(right_arm, last_time(lead)); at < right_arm->t_s.count;
         at++) {
        double t_s = right_arm->t_s.items[at], values[SOURCES] = {0};
        for (size_t i = 0; i < SOURCES; i++) {
            size_t after = sources[i] ? bcg_view_wave_after(sources[i], t_s) : 0;
            if (sources[i])
                values[i] = after && sources[i]->t_s.items[after - 1] == t_s
                                ? sources[i]->value.items[after - 1]
                                : NAN;
        }
        double value =
            bcg_lead_value(recipe->formula, values[0], values[1], values[2], values[LIMBS]);
        if (!isnan(value)) {
            BCG_PUSH(lead->t_s, t_s);
            BCG_PUSH(lead->value, value);
        }
    }
}

static bool is_electrode(const char *signal)
{
    for (size_t i = 0; i < BCG_COUNT(electrodes); i++)
        if (strcmp(signal, electrodes[i]) == 0)
            return true;
    return false;
}

static bool is_listed(const char *list, const char *name)
{
    for (size_t length; *list; list += length + (list[length] == ',')) {
        length = strcspn(list, ",");
        if (length == strlen(name) && strncmp(list, name, length) == 0)
            return true;
    }
    return false;
}

bool bcg_view_wave_is_spoilt(const view_wave *wave, const char *loose)
{
    for (size_t i = 0; loose && loose[0] && i < BCG_COUNT(leads); i++) {
        if (strcmp(wave->signal, leads[i].signal) != 0)
            continue;
        bool spoilt = is_listed(loose, wave->signal) || is_listed(loose, "rld");
        for (size_t limb = 0; limb < LIMBS; limb++)
            spoilt |= leads[i].uses[limb] && is_listed(loose, electrodes[limb]);
        return spoilt;
    }
    return loose != NULL;
}

void bcg_view_waves_add(view_waves *waves, const cJSON *answer, double now_s)
{
    const char *with_electrodes = ""; /* the device; its first wave is the left arm */
    const cJSON *about;
    cJSON_ArrayForEach(about, bcg_control_member(answer, "waves"))
    {
        const char *device = bcg_control_text(about, "device");
        const char *signal = bcg_control_text(about, "signal");
        if (!device || !signal)
            continue;
        if (strcmp(signal, electrodes[0]) == 0)
            with_electrodes = device;
        bool hidden = strcmp(device, with_electrodes) == 0 && is_electrode(signal);
        add_samples(list_wave(waves, about, signal, hidden, now_s), about);
        for (size_t i = 0; hidden && i < BCG_COUNT(leads); i++)
            derive(waves, list_wave(waves, about, leads[i].signal, false, now_s), &leads[i]);
    }
}

void bcg_view_waves_trim(view_waves *waves, double now_s)
{
    size_t kept = 0;
    for (size_t i = 0; i < waves->count; i++) {
        view_wave wave = waves->items[i];
        if (now_s - wave.listed_s > UNLISTED_MOST_S) {
            void *parts[] = {wave.device, wave.signal,    wave.kind,
                             wave.unit,   wave.t_s.items, wave.value.items};
            for (size_t k = 0; k < BCG_COUNT(parts); k++)
                free(parts[k]);
            continue;
        }
        /* Moving the rest costs too much to do it for every few samples. */
        size_t old = bcg_view_wave_after(&wave, now_s - (wave.hidden ? 1 : VIEW_KEPT_S));
        if (old > wave.t_s.count / 8) {
            BCG_DROP(wave.t_s, old);
            BCG_DROP(wave.value, old);
        }
        waves->items[kept++] = wave;
    }
    waves->count = kept;
}
