#include "waves.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/search.h"

#define SECOND_US 1e6
#define UNLISTED_MOST_S 3.0

/* An electrode's voltage means little alone: a lead is a weighted sum of electrodes. The chest
 * leads are taken against Wilson's terminal, the mean of the three limbs. */
enum {
    LIMBS = 3,
    ELECTRODES = 5
};

static const char *const electrodes[ELECTRODES] = {"la", "ll", "ra", "v1", "v2"};

static const struct {
    const char *name;
    double weights[ELECTRODES];
} leads[] = {
    {"lead_i", {1, 0, -1, 0, 0}},
    {"lead_ii", {0, 1, -1, 0, 0}},
    {"v1", {-1.0 / LIMBS, -1.0 / LIMBS, -1.0 / LIMBS, 1, 0}},
    {"v2", {-1.0 / LIMBS, -1.0 / LIMBS, -1.0 / LIMBS, 0, 1}},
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
static void derive(const view_waves *waves, view_wave *lead, const double *weights)
{
    const view_wave *sources[ELECTRODES];
    size_t places[ELECTRODES];
    double factors[ELECTRODES];
    size_t count = 0;
    for (size_t i = 0; i < ELECTRODES; i++) {
        if (weights[i] == 0)
            continue;
        const view_wave *source = find(waves, lead->device, electrodes[i], true);
        if (!source)
            return;
        lead->clipped_s = fmax(lead->clipped_s, source->clipped_s);
        sources[count] = source;
        places[count] = bcg_view_wave_after(source, last_time(lead));
        factors[count++] = weights[i];
    }
    for (; count && places[0] < sources[0]->t_s.count; places[0]++) {
        double t_s = sources[0]->t_s.items[places[0]], sum = 0;
        for (size_t i = 0; i < count; i++) {
            const view_numbers *times = &sources[i]->t_s;
            while (places[i] < times->count && times->items[places[i]] < t_s)
                places[i]++;
            bool present = places[i] < times->count && times->items[places[i]] == t_s;
            sum += present ? factors[i] * sources[i]->value.items[places[i]] : NAN;
        }
        if (!isnan(sum)) {
            BCG_PUSH(lead->t_s, t_s);
            BCG_PUSH(lead->value, sum);
        }
    }
}

static bool is_electrode(const char *signal)
{
    for (size_t i = 0; i < ELECTRODES; i++)
        if (strcmp(signal, electrodes[i]) == 0)
            return true;
    return false;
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
            derive(waves, list_wave(waves, about, leads[i].name, false, now_s), leads[i].weights);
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
