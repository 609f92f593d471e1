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

/* For each byte, a bit for each protocol whose signature has it for a mark; and those without. */
static uint32_t marked[UINT8_MAX + 1], unmarked;

__attribute__((constructor)) static void find_marks(void)
{
    for (size_t i = 0; bcg_protocols[i]; i++) {
        const bcg_signature *signature = &bcg_protocols[i]->signature;
        unmarked |= (uint32_t)(signature->sight && !signature->mask) << i;
        for (unsigned byte = 0; signature->mask && byte <= UINT8_MAX; byte++)
            marked[byte] |= (uint32_t)((byte & signature->mask) == signature->mark) << i;
    }
}

void bcg_sniffer_feed(bcg_sniffer *sniffer, uint8_t byte)
{
    size_t place = sniffer->position++ % BCG_SIGNATURE_BYTES;
    uint8_t *end = sniffer->recent + BCG_SIGNATURE_BYTES + place + 1;
    sniffer->recent[place] = end[-1] = byte;
    for (uint32_t rest = marked[byte]; rest; rest &= rest - 1) {
        int i = __builtin_ctz(rest);
        sniffer->due[(place + bcg_protocols[i]->signature.size - 1) % BCG_SIGNATURE_BYTES] |= 1U
                                                                                              << i;
    }
    uint32_t due = sniffer->due[place] | unmarked;
    for (sniffer->due[place] = 0; due; due &= due - 1) {
        size_t i = (size_t)__builtin_ctz(due);
        const bcg_signature *signature = &bcg_protocols[i]->signature;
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
