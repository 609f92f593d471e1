#include "bcg/recorder/recognise.h"

#include <math.h>
#include <string.h>

#include "boards.h"
#include "sniffer.h"

#define PACE_TOLERANCE 0.1 /* well over a resonator's error, and under a step between two rates */

bool bcg_pace_is_near(double measured_hz, double nominal_hz)
{
    return fabs(measured_hz / nominal_hz - 1) < PACE_TOLERANCE;
}

static size_t count_text(const bcg_hearing *heard, const char *text)
{
    size_t count = 0, size = strlen(text);
    for (size_t at = 0; at + size <= heard->size; at++)
        count += memcmp(heard->bytes + at, text, size) == 0;
    return count;
}

bool bcg_hearing_has(const bcg_hearing *heard, const char *text)
{
    return count_text(heard, text) > 0;
}

double bcg_hearing_pace(const bcg_hearing *heard, const char *mark)
{
    return heard->bytes_per_s * (double)count_text(heard, mark) / (double)heard->size;
}

bcg_certainty bcg_hearing_rate(const bcg_hearing *heard, const char *mark, double usual_hz,
                               cJSON *device)
{
    double rate_hz = heard->has_signature ? bcg_hearing_pace(heard, mark) : NAN;
    if (isnan(rate_hz))
        return BCG_UNKNOWN;
    if (!bcg_pace_is_near(rate_hz, usual_hz))
        cJSON_AddNumberToObject(device, "rate", round(rate_hz));
    return BCG_SURE;
}

static const bcg_protocol *find_signature(const uint8_t *bytes, size_t size)
{
    bcg_sniffer sniffer = {0};
    const bcg_protocol *found = NULL;
    for (size_t i = 0; i < size && !found; i++) {
        bcg_sniffer_feed(&sniffer, bytes[i]);
        found = bcg_sniffer_protocol(&sniffer);
    }
    return found;
}

static bcg_recognition ask(const bcg_protocol *protocol, const bcg_hearing *heard)
{
    bcg_recognition found = {.protocol = protocol, .keys = cJSON_CreateObject()};
    if (protocol->discovery.recognise)
        found.certainty = protocol->discovery.recognise(heard, found.keys, &found.caveat);
    else if (heard->has_signature)
        found.certainty = BCG_SURE;
    return found;
}

/* Where there is a signature, only its own protocol is asked. */
bcg_recognition bcg_recognise_hearing(bcg_hearing *heard)
{
    const bcg_protocol *signer = find_signature(heard->bytes, heard->size);
    heard->has_signature = signer;
    bcg_recognition best = {0};
    for (const bcg_protocol *const *protocol = bcg_protocols; *protocol; protocol++) {
        if (signer && signer != *protocol)
            continue;
        bcg_recognition found = ask(*protocol, heard);
        bool better = found.certainty > best.certainty;
        cJSON_Delete(better ? best.keys : found.keys);
        if (better)
            best = found;
    }
    return best;
}
