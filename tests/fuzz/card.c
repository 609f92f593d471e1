/* The card reader. Random bytes would never make a block, so the input is taken as edits to a card
 * of good blocks: each is an action, a sector and a fill byte. A block of our own recorder takes
 * its trailer from the input that follows. */
#include <string.h>
#include <zlib.h>

#include "imported.h"

enum {
    SECTOR_BYTES = 512,
    BLOCK_SECTORS = 15,
    SECTORS = 4 * BLOCK_SECTORS,
    CLOSING_AT = 7504,
    TRAILER_AT = CLOSING_AT + 4,
    CRC_AT = BLOCK_SECTORS * SECTOR_BYTES - 4,
    EDIT_BYTES = 3
};

static void put_block(uint8_t *at, uint8_t fill)
{
    static const uint8_t opening[] = {'E', 'K', 'G', ':'}, closing[] = {':', 'E', 'K', 'G'};
    memset(at, fill, CLOSING_AT);
    memcpy(at, opening, sizeof opening);
    memcpy(at + CLOSING_AT, closing, sizeof closing);
}

static void put_trailer(uint8_t *at, const uint8_t *data, size_t size)
{
    static const uint8_t mark[] = {'B', 'C', 'G', '1'};
    size_t room = CRC_AT - TRAILER_AT - sizeof mark;
    memcpy(at + TRAILER_AT, mark, sizeof mark);
    memset(at + TRAILER_AT + sizeof mark, 0, room);
    memcpy(at + TRAILER_AT + sizeof mark, data, size < room ? size : room);
    uLong crc = crc32(0, at, CRC_AT);
    for (int i = 0; i < 4; i++)
        at[CRC_AT + i] = (uint8_t)(crc >> (24 - 8 * i));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    uint8_t card[(SECTORS + BLOCK_SECTORS) * SECTOR_BYTES] = {0};
    size_t card_size = sizeof card;
    for (size_t sector = 0; sector < SECTORS; sector += BLOCK_SECTORS)
        put_block(card + sector * SECTOR_BYTES, 0x80);
    for (; size >= EDIT_BYTES; data += EDIT_BYTES, size -= EDIT_BYTES) {
        size_t at = (size_t)(data[1] % SECTORS) * SECTOR_BYTES;
        if (data[0] % 4 == 0)
            put_block(card + at, data[2]);
        else if (data[0] % 4 == 1)
            put_trailer(card + at / (CRC_AT + 4) * (CRC_AT + 4), data + EDIT_BYTES,
                        size - EDIT_BYTES);
        else if (data[0] % 4 == 2)
            memset(card + at, data[2], SECTOR_BYTES);
        else
            card_size = at + (size_t)data[2] * 2;
    }
    require_sound_import(card, card_size, "card");
    return 0;
}
