#include "bcg/store/verdict.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/control.h"
#include "bcg/base/text.h"

/* Times are shown to a tenth of a second, and what rounds to none is no fault. */
#define SHOWN_LEAST_S 0.05

/* States of a device that spoil or stop its samples, by the events that begin and end them. A
 * disconnect ends all the others. */
static const struct {
    const char *begin, *end, *words;
} states[] = {
    {"disconnect", "connect", "not connected"},
    {"lead_off", "lead_on", "lead off"},
    {"no_finger", "finger", "no finger"},
    {"no_answer", "no_answer_cleared", "not answering"},
    {"mismatch", "mismatch_cleared", "a mismatch"},
    {"out_of_range", "out_of_range_cleared", "out of range"},
    {"test_tone", "test_tone_cleared", "a test signal"},
    {"fault", "fault_cleared", "a fault"},
};

enum {
    DISCONNECTED,
    LEAD_OFF
};

/* Faults that one event is enough for. */
static const struct {
    const char *kind, *words;
} incidents[] = {
    {"overrun", "overruns in its port"},
    {"framing", "framing errors on its wire"},
    {"set_aside", "samples that could not be stored"},
};

typedef struct {
    bcg_verdict verdict;
    bool has_samples, has_wave;
    double since_s[BCG_COUNT(states)]; /* NAN while the state does not hold */
    double total_s[BCG_COUNT(states)];
    bool met[BCG_COUNT(incidents)];
} tally;

typedef BCG_ARRAY(tally) tally_list;

static tally *find_tally(const tally_list *tallies, const char *device)
{
    for (size_t i = 0; i < tallies->count; i++)
        if (strcmp(tallies->items[i].verdict.device, device) == 0)
            return &tallies->items[i];
    return NULL;
}

static tally *get_tally(tally_list *tallies, const char *device)
{
    tally fresh = {.verdict = {.missing_s = NAN, .timing_error_s = NAN}};
    snprintf(fresh.verdict.device, sizeof fresh.verdict.device, "%s", device ? device : "");
    tally *known = find_tally(tallies, fresh.verdict.device);
    if (known)
        return known;
    for (size_t i = 0; i < BCG_COUNT(states); i++)
        fresh.since_s[i] = NAN;
    BCG_PUSH(*tallies, fresh);
    return &tallies->items[tallies->count - 1];
}

/* A board is not connected until an event says so. */
static void add_station(tally_list *tallies, const char *json)
{
    cJSON *station = cJSON_Parse(json);
    const cJSON *devices = bcg_control_member(station, "devices");
    for (const cJSON *device = devices ? devices->child : NULL; device; device = device->next)
        get_tally(tallies, bcg_control_text(device, "name"))->since_s[DISCONNECTED] = 0;
    cJSON_Delete(station);
}

/* Waves with a rate speak for the device if it has any. The others may be slow or occasional. */
static void add_channel(tally *own, const bcg_channel *channel)
{
    bcg_verdict *verdict = &own->verdict;
    bool wave = !isnan(channel->spec.nominal_rate_hz);
    own->has_samples |= channel->samples > 0;
    if (own->has_wave && !wave)
        return;
    if (wave && !own->has_wave)
        verdict->missing_s = verdict->timing_error_s = NAN;
    own->has_wave = wave;
    verdict->missing_s = fmin(verdict->missing_s, channel->missing_s);
    verdict->timing_error_s = fmax(verdict->timing_error_s, channel->figures.timing_error_s);
    if (channel->figures.lost > verdict->lost)
        verdict->lost = channel->figures.lost;
}

static void end_state(tally *own, size_t state, double t_s)
{
    if (t_s > own->since_s[state])
        own->total_s[state] += t_s - own->since_s[state];
    own->since_s[state] = NAN;
}

static void add_event(void *tallies, const bcg_event *event)
{
    tally *own = event->device ? find_tally(tallies, event->device) : NULL;
    if (!own)
        return;
    bool disconnects = strcmp(event->kind, states[DISCONNECTED].begin) == 0;
    for (size_t i = 0; i < BCG_COUNT(states); i++) {
        if (strcmp(event->kind, states[i].begin) == 0)
            own->since_s[i] = fmin(own->since_s[i], fmax(event->t_s, 0));
        else if (disconnects || strcmp(event->kind, states[i].end) == 0)
            end_state(own, i, event->t_s);
    }
    for (size_t i = 0; i < BCG_COUNT(incidents); i++)
        own->met[i] |= strcmp(event->kind, incidents[i].kind) == 0;
    own->verdict.stalls += strcmp(event->kind, "stall") == 0;
}

static void BCG_PRINTF(3, 4) say(bcg_verdict *verdict, bool fault, const char *format, ...)
{
    char words[96];
    va_list values;
    va_start(values, format);
    vsnprintf(words, sizeof words, format, values);
    va_end(values);
    bcg_text_list(verdict->text, sizeof verdict->text, words);
    verdict->sound &= !fault;
}

static void say_timing(bcg_verdict *verdict)
{
    double error_ms = ceil(round(verdict->timing_error_s * 1e6) / 100) / 10;
    if (verdict->timing_error_s > BCG_TIMING_WARNING_S)
        say(verdict, true, "times may be off by %.1f ms", error_ms);
    else if (!isnan(error_ms))
        say(verdict, false, "times within %.1f ms", fmax(error_ms, 0.1));
    else
        say(verdict, false, "timing error not known");
}

static void conclude(tally *own, double duration_s)
{
    bcg_verdict *verdict = &own->verdict;
    verdict->sound = true;
    for (size_t i = 0; i < BCG_COUNT(states); i++)
        end_state(own, i, duration_s);
    verdict->lead_off_s = own->total_s[LEAD_OFF];
    if (!own->has_samples) {
        verdict->missing_s = duration_s;
        say(verdict, true, "no samples, all %.1f s missing", duration_s);
    } else if (verdict->missing_s >= SHOWN_LEAST_S) {
        say(verdict, true, "%.1f s missing", verdict->missing_s);
    } else if (!verdict->lost) {
        say(verdict, false, "nothing missing");
    }
    if (verdict->lost)
        say(verdict, true, "%" PRId64 " sample%s lost", verdict->lost,
            verdict->lost == 1 ? "" : "s");
    for (size_t i = 0; i < BCG_COUNT(states); i++)
        if (own->total_s[i] >= SHOWN_LEAST_S)
            say(verdict, true, "%s for %.1f s", states[i].words, own->total_s[i]);
    for (size_t i = 0; i < BCG_COUNT(incidents); i++)
        if (own->met[i])
            say(verdict, true, "%s", incidents[i].words);
    /* A stall that catches up costs nothing, and one that does not is counted above. */
    if (verdict->stalls)
        say(verdict, false, "%" PRId64 " stall%s", verdict->stalls,
            verdict->stalls == 1 ? "" : "s");
    if (own->has_samples)
        say_timing(verdict);
}

bool bcg_verdicts_read(bcg_reader *reader, bcg_verdicts *verdicts, bcg_error *error)
{
    const bcg_session *session = bcg_reader_session(reader);
    tally_list tallies = {0};
    *verdicts = (bcg_verdicts){0};
    add_station(&tallies, session->spec.station);
    const bcg_channel *channel;
    for (size_t i = 0; (channel = bcg_reader_channel(reader, i)); i++)
        if (!channel->derived &&
            !(channel->spec.kind && strcmp(channel->spec.kind, BCG_KIND_SETTING) == 0))
            add_channel(get_tally(&tallies, channel->spec.device), channel);
    bool good = bcg_reader_events(reader, -INFINITY, INFINITY, add_event, &tallies, error);
    for (size_t i = 0; good && i < tallies.count; i++) {
        conclude(&tallies.items[i], session->duration_s);
        BCG_PUSH(*verdicts, tallies.items[i].verdict);
    }
    free(tallies.items);
    return good;
}

cJSON *bcg_verdicts_json(const bcg_verdicts *verdicts)
{
    cJSON *list = cJSON_CreateArray();
    for (size_t i = 0; i < verdicts->count; i++) {
        const bcg_verdict *verdict = &verdicts->items[i];
        cJSON *object = cJSON_CreateObject();
        cJSON_AddStringToObject(object, "device", verdict->device);
        cJSON_AddBoolToObject(object, "sound", verdict->sound);
        cJSON_AddStringToObject(object, "text", verdict->text);
        cJSON_AddNumberToObject(object, "missing_s", verdict->missing_s);
        cJSON_AddNumberToObject(object, "lost", (double)verdict->lost);
        cJSON_AddNumberToObject(object, "lead_off_s", verdict->lead_off_s);
        cJSON_AddNumberToObject(object, "stalls", (double)verdict->stalls);
        cJSON_AddNumberToObject(object, "timing_error_ms", verdict->timing_error_s * 1000);
        cJSON_AddItemToArray(list, object);
    }
    return list;
}
