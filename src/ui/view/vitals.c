/* Heart rate, SpO2 and breathing rate from the last seconds. A rate is that of the median interval
 * between beats or breaths, and is unknown unless the last of them is recent. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/analysis/detect.h"
#include "bcg/base/statistics.h"
#include "waves.h"

#define MINUTE_S 60.0
#define GAP_S 0.5

typedef struct {
    const char *kind;
    void (*detect)(bcg_wave wave, bcg_peaks *found);
    double window_s, recent_s;
    size_t least_intervals;
} rhythm;

static void detect_breaths(bcg_wave wave, bcg_peaks *found)
{
    bcg_peaks troughs = {0};
    bcg_detect_breaths(wave, found, &troughs);
    free(troughs.items);
}

static const rhythm ECG = {"ecg", bcg_detect_r_peaks, 10, 4, 3};
static const rhythm PLETH = {"pleth", bcg_detect_pulses, 10, 4, 3};
static const rhythm BREATHING = {"resp", detect_breaths, VIEW_KEPT_S, 15, 1};

static bool is_text(const cJSON *object, const char *name, const char *wanted)
{
    const char *text = bcg_control_text(object, name);
    return text && strcmp(text, wanted) == 0;
}

/* Whether the device is sending, and what it sends is the body's. */
static bool is_sound(const cJSON *device)
{
    return bcg_control_flag(device, "connected") && !bcg_control_flag(device, "silent") &&
           !bcg_control_flag(device, "no_finger") && !bcg_control_flag(device, "mismatch") &&
           !bcg_control_text(bcg_control_member(device, "conditions"), "test_tone");
}

bool bcg_view_wave_is_attached(const view_wave *wave, const cJSON *devices)
{
    const cJSON *device = cJSON_GetArrayItem(devices, 0);
    while (device && !is_text(device, "name", wave->device))
        device = device->next;
    const cJSON *conditions = bcg_control_member(device, "conditions");
    return !bcg_view_wave_is_spoilt(wave, bcg_control_text(conditions, "lead_off")) &&
           !bcg_view_wave_is_spoilt(wave, bcg_control_text(conditions, "out_of_range"));
}

static double measure(const view_wave *wave, const rhythm *how, double now_s)
{
    const double *t_s = wave->t_s.items;
    size_t oldest = bcg_view_wave_after(wave, now_s - how->window_s), end = wave->t_s.count;
    if (end < oldest + 2)
        return NAN;
    size_t first = end - 1;
    while (first > oldest && t_s[first] - t_s[first - 1] < GAP_S)
        first--;
    if (first == end - 1)
        return NAN;
    double rate_hz = (double)(end - first - 1) / (t_s[end - 1] - t_s[first]), last_s = -INFINITY;
    bcg_peaks found = {0};
    how->detect((bcg_wave){wave->value.items + first, end - first, rate_hz}, &found);
    view_numbers intervals_s = {0};
    for (size_t i = 1; i < found.count; i++) {
        if (!found.items[i].continues)
            continue;
        BCG_PUSH(intervals_s, (found.items[i].place - found.items[i - 1].place) / rate_hz);
        last_s = t_s[first] + found.items[i].place / rate_hz;
    }
    bool known = intervals_s.count >= how->least_intervals && now_s - last_s < how->recent_s;
    double rate = known ? MINUTE_S / bcg_median(intervals_s.items, intervals_s.count) : NAN;
    free(intervals_s.items);
    free(found.items);
    return rate;
}

static double find_rate(const view_waves *waves, const cJSON *devices, const rhythm *how,
                        double now_s)
{
    double rate = NAN;
    for (const cJSON *device = cJSON_GetArrayItem(devices, 0); device; device = device->next)
        for (size_t i = 0; isnan(rate) && is_sound(device) && i < waves->count; i++) {
            const view_wave *wave = &waves->items[i];
            if (!wave->hidden && is_text(device, "name", wave->device) &&
                strcmp(wave->kind, how->kind) == 0 && bcg_view_wave_is_attached(wave, devices))
                rate = measure(wave, how, now_s);
        }
    return rate;
}

/* What a board has worked out itself. */
static double find_number(const cJSON *devices, const char *kind)
{
    for (const cJSON *device = cJSON_GetArrayItem(devices, 0); device; device = device->next) {
        if (!is_sound(device) || bcg_control_flag(device, "lead_off"))
            continue;
        const cJSON *channel = cJSON_GetArrayItem(bcg_control_member(device, "channels"), 0);
        for (; channel; channel = channel->next)
            if (is_text(channel, "kind", kind) && bcg_control_number(channel, "last_value") > 0)
                return bcg_control_number(channel, "last_value");
    }
    return NAN;
}

cJSON *bcg_view_vitals(const view_waves *waves, const cJSON *status, double now_s)
{
    const cJSON *devices = bcg_control_member(status, "devices");
    double heart_rate = find_rate(waves, devices, &ECG, now_s);
    if (isnan(heart_rate))
        heart_rate = find_rate(waves, devices, &PLETH, now_s);
    if (isnan(heart_rate))
        heart_rate = find_number(devices, "pulse");
    cJSON *vitals = cJSON_CreateObject();
    cJSON_AddNumberToObject(vitals, "heart_rate", heart_rate);
    cJSON_AddNumberToObject(vitals, "spo2", find_number(devices, "spo2"));
    cJSON_AddNumberToObject(vitals, "breathing_rate", find_rate(waves, devices, &BREATHING, now_s));
    return vitals;
}
