/* A stream looks like a board once the board's signature has come often enough in a row, and stops
 * when it stays away. Everything is counted in bytes, so the verdict does not depend on reads or
 * time. The signal's shape plays no part: a decoder must accept any. */
#include "sniffer.h"

#include <string.h>

enum {
    NOISE_ODDITIES = 4,
    NOISE_GAP_BYTES = 1000,
    RUN_GAP_BYTES = 64
};

const bcg_signature bcg_looks_noise = {
    .looks_like = "the bytes do not fit this protocol: check the baud rate, and that the cables "
                  "are not swapped"};
const bcg_signature bcg_looks_damaged = {
    .looks_like = "frames come but none is whole: check the cable, and that the baud rate is "
                  "right and high enough for the frames"};

static bool is_fresh(const bcg_sniffer *sniffer, size_t index)
{
    return sniffer->position - sniffer->sightings[index].last <=
           bcg_protocols[index]->signature.gap_bytes;
}

static void note(bcg_sniffer *sniffer, size_t index, int sightings)
{
    unsigned *count = &sniffer->sightings[index].count;
    unsigned needed = bcg_protocols[index]->signature.sightings;
    if (sightings == BCG_REFUTED || !is_fresh(sniffer, index))
        *count = 0;
    if (sightings != BCG_REFUTED && *count < needed)
        *count += (unsigned)sightings;
    sniffer->sightings[index].last = sniffer->position;
    sniffer->complete = (sniffer->complete & ~(1U << index)) | (uint32_t)(*count >= needed)
                                                                   << index;
}

void bcg_sniffer_feed(bcg_sniffer *sniffer, uint8_t byte)
{
    if (sniffer->used == BCG_SIGNATURE_BYTES) {
        memcpy(sniffer->recent, sniffer->recent + BCG_SIGNATURE_BYTES, BCG_SIGNATURE_BYTES);
        sniffer->used = 0;
    }
    uint8_t *end = sniffer->recent + BCG_SIGNATURE_BYTES + ++sniffer->used;
    end[-1] = byte;
    sniffer->position++;
    for (size_t i = 0; bcg_protocols[i]; i++) {
        const bcg_signature *signature = &bcg_protocols[i]->signature;
        if (!signature->sight || (*(end - signature->size) & signature->mask) != signature->mark)
            continue;
        int sightings = signature->sight(
            &(bcg_glimpse){end - signature->size, sniffer->position, &sniffer->sightings[i].memo});
        if (sightings)
            note(sniffer, i, sightings);
    }
}

void bcg_sniffer_oddity(bcg_sniffer *sniffer, const bcg_sink *sink, uint64_t offset,
                        const char *detail)
{
    uint64_t gap = sniffer->position - sniffer->last_oddity;
    if ((!sniffer->oddities || gap > RUN_GAP_BYTES) && !sniffer->reported)
        sink->event(sink->context, offset, BCG_DAMAGE, detail);
    if (gap > NOISE_GAP_BYTES)
        sniffer->oddities = 0;
    if (sniffer->oddities < NOISE_ODDITIES)
        sniffer->oddities++;
    sniffer->last_oddity = sniffer->position;
}

/* A frame with its own check is surer than a marker among one-byte samples. */
const bcg_protocol *bcg_sniffer_protocol(const bcg_sniffer *sniffer)
{
    const bcg_protocol *found = NULL;
    for (uint32_t rest = sniffer->complete; rest; rest &= rest - 1) {
        size_t index = (size_t)__builtin_ctz(rest);
        const bcg_protocol *protocol = bcg_protocols[index];
        if (is_fresh(sniffer, index) &&
            (!found || (protocol->signature.framed && !found->signature.framed)))
            found = protocol;
    }
    return found;
}

bcg_look bcg_sniffer_look(const bcg_sniffer *sniffer, const bcg_protocol *own)
{
    const bcg_protocol *found = bcg_sniffer_protocol(sniffer);
    if (found)
        return found == own ? NULL : &found->signature;
    bool noisy = sniffer->oddities == NOISE_ODDITIES &&
                 sniffer->position - sniffer->last_oddity <= NOISE_GAP_BYTES;
    return noisy ? &bcg_looks_noise : NULL;
}

void bcg_sniffer_report(bcg_sniffer *sniffer, const bcg_sink *sink, uint64_t offset, bcg_look look)
{
    if (look == sniffer->reported)
        return;
    /* What another board's bytes broke says nothing about the bytes that follow them. */
    if (look == &bcg_looks_noise && sniffer->reported && sniffer->oddities &&
        sniffer->position - sniffer->last_oddity > RUN_GAP_BYTES) {
        sniffer->oddities = 0;
        look = NULL;
    }
    sniffer->reported = look;
    sink->condition(sink->context, offset, BCG_MISMATCH, look ? look->looks_like : NULL);
}
