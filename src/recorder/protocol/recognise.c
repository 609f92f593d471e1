/* Six boards have a signature (sniffer.c). The chair has none: it is a stream of its pace without
 * 255s, and without the run of zeros that a slower board makes when read too fast. */
#include "bcg/recorder/recognise.h"

#include <math.h>

#include "adas1000_frame.h"
#include "bcg/base/memory.h"
#include "bcg/recorder/bridge.h"
#include "boards.h"
#include "nano.h"
#include "sniffer.h"

#define PACE_TOLERANCE 0.1
#define STRAY_MARKERS_MOST 0.002
#define ZEROS_MOST 0.5

static const bcg_recognition boards[] = {
    [BCG_LOOKS_CALIBRATOR] = {.protocol = &bcg_protocol_calibrator, .name = "calibrator"},
    [BCG_LOOKS_EMG] = {.protocol = &bcg_protocol_emg, .name = "emg"},
    [BCG_LOOKS_ADAS1000] = {.protocol = &bcg_protocol_adas1000,
                            .name = "ecg",
                            .caveat = "the bytes do not show \"format\", \"gain\" or \"filter\"; "
                                      "add those that differ from the defaults"},
    [BCG_LOOKS_CHEST] = {.protocol = &bcg_protocol_chest, .name = "chest"},
    [BCG_LOOKS_EG00352] = {.protocol = &bcg_protocol_eg00352, .name = "oximeter"},
    [BCG_LOOKS_EG01000] = {.protocol = &bcg_protocol_eg01000, .name = "ecg"},
    [BCG_LOOKS_CHAIR] = {.protocol = &bcg_protocol_chair,
                         .name = "chair",
                         .caveat = "a guess from its pace, since the chair's bytes have no "
                                   "signature"},
};

static bcg_look find_signature(const uint8_t *bytes, size_t size)
{
    bcg_sniffer sniffer = {0};
    bcg_look look = BCG_LOOKS_RIGHT;
    for (size_t i = 0; i < size && look == BCG_LOOKS_RIGHT; i++) {
        bcg_sniffer_feed(&sniffer, bytes[i]);
        look = bcg_sniffer_look(&sniffer, BCG_LOOKS_CHAIR);
    }
    return look;
}

static bool is_near(double rate_hz, double nominal_hz)
{
    return fabs(rate_hz / nominal_hz - 1) < PACE_TOLERANCE;
}

static double share_of(uint8_t value, const uint8_t *bytes, size_t size)
{
    size_t count = 0;
    for (size_t i = 0; i < size; i++)
        count += bytes[i] == value;
    return size ? (double)count / (double)size : 1;
}

static double measure_adas_rate(const uint8_t *bytes, size_t size, double bytes_per_s)
{
    static const double rates_hz[] = {31.25, 500, 1000, 2000, 4000, 8000, 16000};
    bcg_adas_framer framer = {0};
    bcg_adas_window window = {bytes, size, true, true};
    size_t frames = 0;
    while (window.size) {
        bcg_adas_frame frame;
        bool valid = bcg_adas_frame_read(&framer, &window, &frame) == ADAS_VALID;
        size_t step = valid ? frame.size : 1;
        frames += valid && !(frame.header & BCG_ADAS_BUSY);
        window = (bcg_adas_window){window.bytes + step, window.size - step, true, !valid};
    }
    double rate_hz = bytes_per_s * (double)frames / (double)size;
    for (size_t i = 0; i < BCG_COUNT(rates_hz); i++)
        if (is_near(rate_hz, rates_hz[i]))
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

bcg_recognition bcg_recognise(const uint8_t *bytes, size_t size, double bytes_per_s)
{
    const bcg_recognition unknown = {.rate_hz = NAN};
    bcg_look look = find_signature(bytes, size);
    bcg_recognition found = boards[look == BCG_LOOKS_RIGHT ? BCG_LOOKS_CHAIR : look];
    bcg_request request = bcg_protocol_request(found.protocol);
    bcg_layout usual;
    bcg_error error;
    if (!bcg_protocol_describe(found.protocol, &request, &usual, &error))
        return unknown;
    found.certain = look != BCG_LOOKS_RIGHT;
    found.usual_baud = usual.baud;
    found.rate_hz = NAN;
    if (look == BCG_LOOKS_ADAS1000 && is_bridge(bytes, size)) {
        found.caveat = NULL; /* its rate is fixed, and the host chooses the rest */
    } else if (look == BCG_LOOKS_ADAS1000) {
        double rate_hz = measure_adas_rate(bytes, size, bytes_per_s);
        if (isnan(rate_hz))
            return unknown;
        if (rate_hz != usual.rate_hz)
            found.rate_hz = rate_hz;
    }
    if (found.certain || (is_near(bytes_per_s, usual.rate_hz) &&
                          share_of(NANO_MARKER, bytes, size) < STRAY_MARKERS_MOST &&
                          share_of(0, bytes, size) < ZEROS_MOST))
        return found;
    return unknown;
}
