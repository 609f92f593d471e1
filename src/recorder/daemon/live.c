/* It runs on the loop, so it takes a bounded number of samples and writes their numbers itself:
 * cJSON would print and parse each of them. */
#include "live.h"

#include <stdlib.h>

#include "bcg/base/number.h"
#include "recorder/acquire/live.h"
#include "server.h"

enum {
    SAMPLES_MAX = 4096,
    MICROSECOND_NS = 1000
};

typedef BCG_ARRAY(char) number_list;

typedef struct {
    number_list t_us, raw;
    double error_s; /* the largest */
} wave_lists;

static void append(number_list *list, double number)
{
    BCG_RESERVE(*list, list->count + 1 + BCG_NUMBER_SIZE);
    char *end = list->items + list->count;
    *end++ = list->count ? ',' : '[';
    list->count = (size_t)(bcg_print_number(end, number) - list->items);
}

static void add_list(cJSON *object, const char *name, number_list *list)
{
    if (!list->count)
        BCG_PUSH(*list, '[');
    BCG_PUSH(*list, ']');
    BCG_PUSH(*list, '\0');
    cJSON_AddRawToObject(object, name, list->items);
    free(list->items);
}

static cJSON *describe(const bcg_device *device, const bcg_signal *signal, wave_lists *lists)
{
    cJSON *wave = cJSON_CreateObject();
    cJSON_AddStringToObject(wave, "device", device->name);
    cJSON_AddStringToObject(wave, "signal", signal->name);
    cJSON_AddStringToObject(wave, "kind", signal->kind);
    cJSON_AddStringToObject(wave, "unit", signal->unit);
    cJSON_AddBoolToObject(wave, "paced", signal->paced);
    cJSON_AddNumberToObject(wave, "nominal_rate", signal->rate_hz);
    cJSON_AddNumberToObject(wave, "scale", signal->scale);
    cJSON_AddNumberToObject(wave, "offset", signal->offset);
    cJSON_AddNumberToObject(wave, "raw_low", signal->raw_low);
    cJSON_AddNumberToObject(wave, "raw_top", signal->raw_top);
    cJSON_AddNumberToObject(wave, "error_s", lists->error_s > 0 ? lists->error_s : NAN);
    add_list(wave, "t_us", &lists->t_us);
    add_list(wave, "raw", &lists->raw);
    return wave;
}

static bool continues_frame(const bcg_live_ring *ring, int64_t number)
{
    const bcg_live_sample *own = &ring->samples[number % BCG_LIVE_SAMPLES];
    const bcg_live_sample *before = &ring->samples[(number - 1) % BCG_LIVE_SAMPLES];
    return own->device == before->device && own->t_ns == before->t_ns &&
           own->signal > before->signal;
}

cJSON *bcg_live_answer(bcg_boards *boards, double cursor, bool fitted)
{
    const bcg_station *station = boards->station;
    const bcg_live_ring *ring = bcg_acquire_subscribe(
        boards->intake.acquire, bcg_boards_now(boards), fitted ? BCG_FEED_FITTED : BCG_FEED_PROMPT);
    bool held = cursor >= (double)ring->first && cursor <= (double)ring->next;
    int64_t first = held ? (int64_t)cursor : ring->first;
    int64_t end = ring->next - first > SAMPLES_MAX ? first + SAMPLES_MAX : ring->next;
    while (end < ring->next && continues_frame(ring, end))
        end--;
    wave_lists *lists = bcg_alloc(station->device_count * BCG_SIGNALS_MAX, sizeof *lists);
    for (int64_t number = first; number < end; number++) {
        const bcg_live_sample *sample = &ring->samples[number % BCG_LIVE_SAMPLES];
        wave_lists *own = &lists[(size_t)sample->device * BCG_SIGNALS_MAX + sample->signal];
        int64_t t_us = sample->t_ns / MICROSECOND_NS;
        append(&own->t_us, (double)t_us);
        append(&own->raw, sample->raw);
        own->error_s = fmax(own->error_s, sample->error_s);
    }
    cJSON *answer = bcg_answer_new();
    cJSON_AddNumberToObject(answer, "cursor", (double)end);
    cJSON_AddBoolToObject(answer, "skipped", !held && !isnan(cursor));
    cJSON_AddBoolToObject(answer, "more", end < ring->next);
    cJSON *waves = cJSON_AddArrayToObject(answer, "waves");
    for (size_t i = 0; i < station->device_count; i++) {
        const bcg_device *device = &station->devices[i];
        for (size_t k = 0; k < device->layout.signal_count; k++) {
            const bcg_signal *signal = &device->layout.signals[k];
            wave_lists *own = &lists[i * BCG_SIGNALS_MAX + k];
            if (own->raw.count || (bcg_signal_is_wave(signal) && !signal->optional))
                cJSON_AddItemToArray(waves, describe(device, signal, own));
        }
    }
    free(lists);
    return answer;
}
