#include "logged.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <zlib.h>

#define DIGEST_FACTOR UINT64_C(0x9E3779B97F4A7C15) /* odd, and 2^64 over the golden ratio */

enum {
    CRC_BYTES = 4
};

bool bcg_logged_begin(bcg_logged *log, int64_t number, const char *settings, bcg_error *error)
{
    int64_t chosen = log->options->card.recording;
    log->number = number;
    log->wanted = !chosen || chosen == number;
    log->found |= log->wanted;
    log->next_tick = log->stored = 0;
    if (!log->wanted)
        return true;
    if (!bcg_sink_next_session(log->sink, error))
        return false;
    char numbered[48] = "", metadata[192];
    if (number)
        snprintf(numbered, sizeof numbered, "\"recording\":%" PRId64 ",", number);
    snprintf(metadata, sizeof metadata, "{%s\"dated\":\"at import\"%s}", numbered, settings);
    log->digest = (uint64_t)number;
    bcg_sink_describe(log->sink, &(bcg_session_spec){.metadata = metadata});
    return true;
}

void bcg_logged_identify(bcg_logged *log, const double *numbers, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        uint64_t bits;
        memcpy(&bits, &numbers[i], sizeof bits);
        log->digest = (log->digest ^ bits ^ log->digest >> 32) * DIGEST_FACTOR + 1;
    }
    bcg_sink_identify(log->sink, log->digest);
}

static bool report_loss(bcg_logged *log, int64_t count, bcg_error *error)
{
    char detail[32];
    snprintf(detail, sizeof detail, "%" PRId64, count);
    bcg_event event = {.t_s = (double)log->next_tick / log->rate_hz,
                       .kind = "loss",
                       .detail = detail,
                       .count = count,
                       .duration_s = (double)count / log->rate_hz};
    return bcg_sink_event(log->sink, &event, error);
}

bool bcg_logged_samples(bcg_logged *log, int64_t tick, const double *raw, size_t channels,
                        size_t count, bcg_error *error)
{
    if (tick > log->next_tick && !report_loss(log, tick - log->next_tick, error))
        return false;
    bcg_span span = {.first = log->stored,
                     .count = (int64_t)count,
                     .start_s = (double)tick / log->rate_hz,
                     .period_s = 1 / log->rate_hz,
                     .error_s = NAN};
    for (size_t channel = 0; channel < channels; channel++)
        if (!bcg_sink_values(log->sink, (int)channel, span.first, raw + channel * count, count,
                             error))
            return false;
    bcg_logged_identify(log, &span.start_s, 1);
    bcg_logged_identify(log, raw, channels * count);
    log->stored += span.count;
    log->next_tick = tick + span.count;
    return bcg_sink_times(log->sink, 0, &span, error);
}

bool bcg_logged_event(bcg_logged *log, int64_t tick, const char *kind, const char *detail,
                      bcg_error *error)
{
    /* A mark without a duration would begin a condition of the study. */
    bcg_event event = {.t_s = (double)tick / log->rate_hz,
                       .kind = kind,
                       .detail = detail,
                       .duration_s = strcmp(kind, "mark") == 0 ? 0 : NAN};
    return bcg_sink_event(log->sink, &event, error);
}

bool bcg_logged_condition(bcg_logged *log, int64_t tick, const char *name, const char *detail,
                          bcg_error *error)
{
    if (detail)
        return bcg_logged_event(log, tick, name, detail, error);
    char kind[48] = "lead_on";
    if (strcmp(name, "lead_off") != 0)
        snprintf(kind, sizeof kind, "%s_cleared", name);
    return bcg_logged_event(log, tick, kind, "", error);
}

bool bcg_logged_finish(const bcg_logged *log, bcg_error *error)
{
    int64_t chosen = log->options->card.recording;
    if (!chosen || log->found)
        return true;
    if (!log->number)
        return BCG_FAIL(error, "its recordings have no numbers; leave --recording out");
    return BCG_FAIL(error, "it has no recording %" PRId64 "; its last is %" PRId64, chosen,
                    log->number);
}

uint32_t bcg_logged_number(const uint8_t *bytes, size_t size)
{
    uint32_t number = 0;
    while (size--)
        number = number << 8 | *bytes++;
    return number;
}

bool bcg_logged_is_whole(const uint8_t *bytes, size_t size)
{
    size -= CRC_BYTES;
    return crc32_z(0, bytes, size) == bcg_logged_number(bytes + size, CRC_BYTES);
}
