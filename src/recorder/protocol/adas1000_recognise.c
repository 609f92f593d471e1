/* Knows an ADAS1000 by its bytes. */
#include "adas1000_recognise.h"

#include <cjson/cJSON.h>
#include <math.h>

#include "adas1000_frame.h"
#include "bcg/base/memory.h"
#include "bcg/recorder/bridge.h"
#include "boards.h"

/* A header with its 20 zero bits, then the address of an ECG word. Or a status word of the bridge,
 * which is all that comes while the chip is missing; with its CRC it is worth two headers. */
int bcg_adas_sight(const bcg_glimpse *glimpse)
{
    const uint8_t *b = glimpse->bytes;
    uint32_t word = (uint32_t)b[0] << 24 | (uint32_t)b[1] << 16 | (uint32_t)b[2] << 8 | b[3];
    if (b[1] == BCG_BRIDGE_STATUS && bcg_bridge_is_status(b + 1))
        return 2;
    return bcg_adas_is_header(word) && b[4] >= BCG_ADAS_LA && b[4] <= BCG_ADAS_V2;
}

static size_t count_frames(const uint8_t *bytes, size_t size, bcg_adas_survey *survey)
{
    bcg_adas_framer framer = {0};
    bcg_adas_window window = {bytes, size, true, true};
    size_t frames = 0;
    while (window.size) {
        bcg_adas_frame frame;
        bool valid = bcg_adas_frame_read(&framer, &window, &frame) == ADAS_VALID;
        size_t step = valid ? frame.size : 1;
        frames += valid && !(frame.header & BCG_ADAS_BUSY);
        if (valid && bcg_adas_shows_format(&frame))
            bcg_adas_survey_add(survey, frame.data);
        window = (bcg_adas_window){window.bytes + step, window.size - step, true, !valid};
    }
    return frames;
}

static double nominal_rate(double rate_hz)
{
    static const double rates_hz[] = {31.25, 500, 1000, 2000, 4000, 8000, 16000};
    for (size_t i = 0; i < BCG_COUNT(rates_hz); i++)
        if (bcg_pace_is_near(rate_hz, rates_hz[i]))
            return rates_hz[i];
    return rate_hz >= 1 && rate_hz < rates_hz[BCG_COUNT(rates_hz) - 1] ? round(rate_hz) : NAN;
}

/* Two of the bridge's own words, since one may be chance. */
static bool is_bridge(const uint8_t *bytes, size_t size)
{
    size_t words = 0;
    for (size_t at = 0; at + BCG_BRIDGE_WORD_BYTES <= size && words < 2; at++)
        words +=
            bcg_bridge_is_status(bytes + at) ||
            (at >= BCG_BRIDGE_WORD_BYTES && bytes[at - BCG_BRIDGE_WORD_BYTES] == BCG_ADAS_CRC &&
             bcg_bridge_is_counter(bytes + at));
    return words == 2;
}

bcg_certainty bcg_adas_recognise(const bcg_hearing *heard, cJSON *device, const char **caveat)
{
    if (!heard->has_signature)
        return BCG_UNKNOWN;
    if (is_bridge(heard->bytes, heard->size))
        return BCG_SURE; /* its rate is fixed, and the host chooses the rest */
    bcg_adas_survey survey = {0};
    double frames = (double)count_frames(heard->bytes, heard->size, &survey);
    double rate_hz = nominal_rate(heard->bytes_per_s * frames / (double)heard->size);
    if (isnan(rate_hz))
        return BCG_UNKNOWN;
    if (rate_hz != bcg_protocol_usual(&bcg_protocol_adas1000).rate_hz)
        cJSON_AddNumberToObject(device, "rate", rate_hz);
    bcg_adas_format format = bcg_adas_survey_format(&survey);
    if (format == BCG_ADAS_ANALOG_LEAD || format == BCG_ADAS_DIGITAL_LEAD)
        cJSON_AddStringToObject(device, "format", bcg_adas_formats[format]);
    *caveat = "the bytes do not show \"gain\" or \"filter\", nor without an ECG \"format\"; add "
              "those that differ from the defaults";
    return BCG_SURE;
}
