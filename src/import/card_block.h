/* What a block of an ADAS1000 card gives to a session. */
#ifndef BCG_IMPORT_CARD_BLOCK_H
#define BCG_IMPORT_CARD_BLOCK_H

#include "bcg/base/adas1000.h"
#include "bcg/base/card.h"
#include "logged.h"

/* Whether one of the marks, such as CARD_OPENING, stands here. */
bool bcg_card_has_mark(const uint8_t *bytes, uint32_t mark);

void bcg_card_frame(const uint8_t *block, size_t frame, uint32_t data[BCG_ADAS_CHANNELS]);

bool bcg_card_declare(bcg_logged *log, bcg_adas_format format, double gain, bcg_error *error);

/* Gives `count` of the block's frames to `log`, from frame `first` on, which is at `tick`. */
bool bcg_card_samples(bcg_logged *log, int64_t tick, const uint8_t *block, size_t first,
                      size_t count, bcg_adas_format format, bcg_error *error);

/* Our own recorder's blocks, so far. Starts zeroed but for `log`. */
typedef struct {
    bcg_logged *log;
    bool open; /* the session at hand is made of them */
    int64_t second, marks;
    uint32_t crc; /* of the last block */
    uint16_t setup;
    unsigned state, saturated;
} bcg_card_recording;

bool bcg_card_has_trailer(const uint8_t *block);

/* Whether the trailer's CRC and its settings are sound. */
bool bcg_card_is_whole(const uint8_t *block);

/* Takes such a block into its recording's session. */
bool bcg_card_take(bcg_card_recording *recording, const uint8_t *block, bcg_error *error);

#endif
