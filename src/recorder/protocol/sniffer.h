/* Tells from a stream's bytes whose they are, so that a decoder can name a swapped cable. */
#ifndef BCG_RECORDER_PROTOCOL_SNIFFER_H
#define BCG_RECORDER_PROTOCOL_SNIFFER_H

#include "bcg/recorder/protocol.h"

/* Up to the EG01000 they have signatures, the surest first; only a decoder can tell the others. */
typedef enum {
    BCG_LOOKS_RIGHT,
    BCG_LOOKS_CALIBRATOR,
    BCG_LOOKS_EMG,
    BCG_LOOKS_ADAS1000,
    BCG_LOOKS_CHEST,
    BCG_LOOKS_EG00352,
    BCG_LOOKS_EG01000,
    BCG_LOOKS_CHAIR,
    BCG_LOOKS_NOISE,
    BCG_LOOKS_DAMAGED
} bcg_look;

/* Starts zeroed. Positions count the bytes that it was shown, from 1. */
typedef struct {
    uint64_t recent; /* the last eight bytes, the newest lowest */
    uint64_t position, last_255, last_oddity;
    struct {
        uint64_t last;
        unsigned count;
    } sightings[BCG_LOOKS_EG01000 + 1];
    unsigned oddities;
    bcg_look reported;
} bcg_sniffer;

void bcg_sniffer_feed(bcg_sniffer *sniffer, uint8_t byte);

/* The last byte broke the decoder's rules; several such close together are noise. Gives a damage
 * event for the first of a run, unless a mismatch explains it already. */
void bcg_sniffer_oddity(bcg_sniffer *sniffer, const bcg_sink *sink, uint64_t offset,
                        const char *detail);

/* What the latest bytes look like to the decoder of the protocol that looks like `own`. */
bcg_look bcg_sniffer_look(const bcg_sniffer *sniffer, bcg_look own);

/* Keeps BCG_MISMATCH in step with `look`. */
void bcg_sniffer_report(bcg_sniffer *sniffer, const bcg_sink *sink, uint64_t offset, bcg_look look);

/* Whether the bytes are so unlike one-byte samples that none is worth keeping. */
static inline bool bcg_sniffer_sees_words(const bcg_sniffer *sniffer)
{
    return sniffer->reported == BCG_LOOKS_ADAS1000 || sniffer->reported == BCG_LOOKS_CALIBRATOR ||
           sniffer->reported == BCG_LOOKS_EMG;
}

#endif
