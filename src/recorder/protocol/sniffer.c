/* Each board but the chair has a signature that a signal is very unlikely to draw:
 *
 *   calibrator a whole frame with its CRC
 *   emg        the same
 *   adas1000   a header with its 20 zero bits, then the address of an ECG word; or a status
 *              word of its bridge, which is all that comes while the chip is missing
 *   bcg-chest  two bytes of 255, 52 apart and with none between
 *   eg00352    the group F9 v FA v FC v FB
 *   eg01000    FA v F8 or FB 11, with none of the oximeter's markers between sightings
 *
 * A stream looks like a board once its signature has come often enough in a row, and stops when it
 * stays away. Everything is counted in bytes, so the verdict does not depend on reads or time.
 * The signal's shape plays no part: a decoder must accept any. */
#include "sniffer.h"

#include "bcg/recorder/adas1000.h"
#include "bcg/recorder/bridge.h"
#include "bcg/recorder/calibrator.h"
#include "bcg/recorder/emg.h"
#include "nano.h"

enum {
    NOISE_ODDITIES = 4,
    NOISE_GAP_BYTES = 1000,
    RUN_GAP_BYTES = 64,
    MEDLAB_MARKERS = 0xF8
};

static const struct {
    unsigned sightings, gap_bytes;
} needed[] = {
    [BCG_LOOKS_CALIBRATOR] = {3, 64}, [BCG_LOOKS_EMG] = {3, 64},
    [BCG_LOOKS_ADAS1000] = {3, 256},  [BCG_LOOKS_CHEST] = {2, 256},
    [BCG_LOOKS_EG00352] = {1, 600},   [BCG_LOOKS_EG01000] = {3, 700},
};

#define CURE ": swap the cables, or correct the port or protocol in the station file"

static const char *const details[] = {
    [BCG_LOOKS_RIGHT] = NULL,
    [BCG_LOOKS_CALIBRATOR] = "the bytes are calibrator frames, and are not stored" CURE,
    [BCG_LOOKS_EMG] = "the bytes are emg frames, and are not stored" CURE,
    [BCG_LOOKS_ADAS1000] = "the bytes are adas1000 frames, and are not stored" CURE,
    [BCG_LOOKS_CHEST] = "a regular 255 marker looks like the chest board (bcg-chest)" CURE,
    [BCG_LOOKS_EG00352] = "the status groups look like the oximeter (eg00352)" CURE,
    [BCG_LOOKS_EG01000] = "the markers look like the ECG module (eg01000)" CURE,
    [BCG_LOOKS_CHAIR] = "no breathing marker comes, which looks like the chair (bcg-chair)" CURE,
    [BCG_LOOKS_NOISE] = "the bytes do not fit this protocol: check the baud rate, and that the "
                        "cables are not swapped",
    [BCG_LOOKS_DAMAGED] = "frames come but none is whole: check the cable, and that the baud rate "
                          "is right and high enough for the frames",
};

static bool is_fresh(const bcg_sniffer *sniffer, bcg_look look)
{
    return sniffer->position - sniffer->sightings[look].last <= needed[look].gap_bytes;
}

static void sight(bcg_sniffer *sniffer, bcg_look look)
{
    if (!is_fresh(sniffer, look))
        sniffer->sightings[look].count = 0;
    if (sniffer->sightings[look].count < needed[look].sightings)
        sniffer->sightings[look].count++;
    sniffer->sightings[look].last = sniffer->position;
}

static bool is_value(const bcg_sniffer *sniffer, unsigned bytes_ago)
{
    return (uint8_t)(sniffer->recent >> (8 * bytes_ago)) < MEDLAB_MARKERS;
}

static void sniff_medlab(bcg_sniffer *sniffer, uint8_t byte)
{
    uint64_t recent = sniffer->recent;
    if ((recent & 0xFF00FF00FF00FF) == 0xF900FA00FC00FB && is_value(sniffer, 1) &&
        is_value(sniffer, 3) && is_value(sniffer, 5))
        sight(sniffer, BCG_LOOKS_EG00352);
    if (byte == 0xF9 || byte >= 0xFC)
        sniffer->sightings[BCG_LOOKS_EG01000].count = 0;
    else if ((recent & 0xFFFFFF) == 0xFB11F8 ||
             ((recent & 0xFF00FF) == 0xFA00F8 && is_value(sniffer, 1)))
        sight(sniffer, BCG_LOOKS_EG01000);
}

/* A word with a CRC is worth two headers. */
static void sniff_bridge(bcg_sniffer *sniffer)
{
    uint64_t recent = sniffer->recent;
    const uint8_t word[] = {BCG_BRIDGE_STATUS, (uint8_t)(recent >> 16), (uint8_t)(recent >> 8),
                            (uint8_t)recent};
    if (bcg_bridge_is_status(word)) {
        sight(sniffer, BCG_LOOKS_ADAS1000);
        sight(sniffer, BCG_LOOKS_ADAS1000);
    }
}

static void sniff_counted(bcg_sniffer *sniffer)
{
    uint8_t frame[BCG_CALIBRATOR_FRAME_BYTES];
    for (size_t i = 0; i < sizeof frame; i++)
        frame[i] = (uint8_t)(sniffer->recent >> 8 * (sizeof frame - 1 - i));
    if (bcg_calibrator_is_frame(frame))
        sight(sniffer, BCG_LOOKS_CALIBRATOR);
    if (bcg_emg_is_frame(frame + sizeof frame - BCG_EMG_FRAME_BYTES))
        sight(sniffer, BCG_LOOKS_EMG);
}

void bcg_sniffer_feed(bcg_sniffer *sniffer, uint8_t byte)
{
    uint32_t word = (uint32_t)sniffer->recent;
    sniffer->recent = sniffer->recent << 8 | byte;
    sniffer->position++;
    if ((word & (BCG_ADAS_HEADER | BCG_ADAS_RESERVED)) == BCG_ADAS_HEADER && byte >= BCG_ADAS_LA &&
        byte <= BCG_ADAS_V2)
        sight(sniffer, BCG_LOOKS_ADAS1000);
    if ((uint8_t)(word >> 16) == BCG_BRIDGE_STATUS)
        sniff_bridge(sniffer);
    if (sniffer->recent >> 56 == BCG_CALIBRATOR_FRAME_MARK ||
        (uint8_t)(sniffer->recent >> 48) == BCG_EMG_FRAME_MARK)
        sniff_counted(sniffer);
    if (byte >= MEDLAB_MARKERS)
        sniff_medlab(sniffer, byte);
    if (byte == NANO_MARKER) {
        if (sniffer->last_255 && sniffer->position - sniffer->last_255 == NANO_PERIOD_BYTES)
            sight(sniffer, BCG_LOOKS_CHEST);
        sniffer->last_255 = sniffer->position;
    }
}

void bcg_sniffer_oddity(bcg_sniffer *sniffer, const bcg_sink *sink, uint64_t offset,
                        const char *detail)
{
    uint64_t gap = sniffer->position - sniffer->last_oddity;
    if ((!sniffer->oddities || gap > RUN_GAP_BYTES) && sniffer->reported == BCG_LOOKS_RIGHT)
        sink->event(sink->context, offset, BCG_DAMAGE, detail);
    if (gap > NOISE_GAP_BYTES)
        sniffer->oddities = 0;
    if (sniffer->oddities < NOISE_ODDITIES)
        sniffer->oddities++;
    sniffer->last_oddity = sniffer->position;
}

bcg_look bcg_sniffer_look(const bcg_sniffer *sniffer, bcg_look own)
{
    for (bcg_look look = BCG_LOOKS_CALIBRATOR; look <= BCG_LOOKS_EG01000; look++)
        if (sniffer->sightings[look].count == needed[look].sightings && is_fresh(sniffer, look))
            return look == own ? BCG_LOOKS_RIGHT : look;
    bool noisy = sniffer->oddities == NOISE_ODDITIES &&
                 sniffer->position - sniffer->last_oddity <= NOISE_GAP_BYTES;
    return noisy ? BCG_LOOKS_NOISE : BCG_LOOKS_RIGHT;
}

void bcg_sniffer_report(bcg_sniffer *sniffer, const bcg_sink *sink, uint64_t offset, bcg_look look)
{
    if (look == sniffer->reported)
        return;
    /* What another board's bytes broke says nothing about the bytes that follow them. */
    if (look == BCG_LOOKS_NOISE && sniffer->reported != BCG_LOOKS_RIGHT && sniffer->oddities &&
        sniffer->position - sniffer->last_oddity > RUN_GAP_BYTES) {
        sniffer->oddities = 0;
        look = BCG_LOOKS_RIGHT;
    }
    sniffer->reported = look;
    sink->condition(sink->context, offset, BCG_MISMATCH, details[look]);
}
