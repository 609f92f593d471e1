/* Tells from a stream's bytes whose they are, so that a decoder can name a swapped cable. */
#ifndef BCG_RECORDER_PROTOCOL_SNIFFER_H
#define BCG_RECORDER_PROTOCOL_SNIFFER_H

#include "bcg/recorder/protocol.h"

/* Ends the `looks_like` of a signature. */
#define BCG_SWAP_CURE ": swap the cables, or correct the port or protocol in the station file"

/* The first members of the signature of a board that sends frames. */
#define BCG_FRAMES_OF(name) "the bytes are " name " frames, and are not stored" BCG_SWAP_CURE, true

/* What bytes look like: some board's signature, one of these two, or NULL when they look right. */
typedef const bcg_signature *bcg_look;

extern const bcg_signature bcg_looks_noise, bcg_looks_damaged;

/* Starts zeroed. Positions count the bytes that it was shown, from 1. */
typedef struct {
    uint8_t recent[2 * BCG_SIGNATURE_BYTES]; /* a ring, twice, so that the latest lie in a row */
    uint32_t due[BCG_SIGNATURE_BYTES]; /* a bit for each protocol whose signature may end there */
    uint64_t position, last_oddity;
    struct {
        uint64_t last, memo;
        unsigned count;
    } sightings[BCG_PROTOCOLS_MAX];
    uint32_t complete; /* a bit for each protocol that had enough sightings at its last */
    unsigned oddities;
    bcg_look reported;
} bcg_sniffer;

void bcg_sniffer_feed(bcg_sniffer *sniffer, uint8_t byte);

/* The last byte broke the decoder's rules; several such close together are noise. Gives a damage
 * event for the first of a run, unless a mismatch explains it already. */
void bcg_sniffer_oddity(bcg_sniffer *sniffer, const bcg_sink *sink, uint64_t offset,
                        const char *detail);

/* The protocol whose signature the latest bytes show, or NULL. */
const bcg_protocol *bcg_sniffer_protocol(const bcg_sniffer *sniffer);

/* What the latest bytes look like to the decoder of `own`, which may be NULL. */
bcg_look bcg_sniffer_look(const bcg_sniffer *sniffer, const bcg_protocol *own);

/* Keeps BCG_MISMATCH in step with `look`. */
void bcg_sniffer_report(bcg_sniffer *sniffer, const bcg_sink *sink, uint64_t offset, bcg_look look);

/* Whether the bytes are so unlike one-byte samples that none is worth keeping. */
static inline bool bcg_sniffer_sees_words(const bcg_sniffer *sniffer)
{
    return sniffer->reported && sniffer->reported->framed;
}

#endif
