/* Packs the frames into the card's blocks, which wait here until they are written. */
#ifndef ADAS1000_BLOCKS_H
#define ADAS1000_BLOCKS_H

#include "bcg/base/card.h"
#include "chip.h"
#include "sd.h"

typedef struct {
    uint32_t run;    /* counts the starts of the chip, from 1 */
    uint32_t second; /* of that run */
    uint8_t bytes[CARD_BLOCK_BYTES];
} Block;

/* For the bridge: a run of frames with these settings. The last block is ended early. */
void blocks_begin_run(uint16_t settings);
void blocks_add(const Frame *frame, uint32_t ticks_since_last, bool marked);
void blocks_end_run(void);

/* For the card's task. The oldest stays as it is until it is released. */
uint32_t blocks_waiting(void);
Block *blocks_oldest(void);
void blocks_release(void);

/* Writes the block's numbers and its CRC. */
void block_seal(Block *block, uint32_t recording, uint32_t number);

/* Whether a block begins with this sector, from whichever recorder. */
bool block_opens(const uint8_t sector[SECTOR_BYTES]);

/* From a block's last sector; 0 if it has none. */
uint32_t block_recording(const uint8_t sector[SECTOR_BYTES]);

#endif
