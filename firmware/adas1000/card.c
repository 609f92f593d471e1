/*
 * The card has no directory, so a power cut has none to spoil. Two rules keep what is on it:
 *
 * - A card is left alone unless the sectors where partition tables and file systems announce
 *   themselves are blank, or lie within blocks. Our own blocks begin after all of those.
 * - No sector is written before it has been read, and seen not to belong to a block. Where a block
 *   is in the way, a binary search finds the end of those that follow it.
 */
#include "card.h"

#include "blocks.h"
#include "task.h"

enum {
    FIRST_SECTOR = 2048,
    RETRY_US = 500000,
    KEPT_BLOCKS = 2, /* without a card, so that a loose contact loses nothing */
    CUT_SECTORS_MOST = 8 * CARD_BLOCK_SECTORS /* in a row, for the numbering to go on behind them */
};

/* MBR, FAT, exFAT and NTFS; GPT; ext and F2FS; ISO 9660 and UDF; Btrfs. */
static const uint32_t signature_sectors[] = {0, 1, 2, 64, 128};

static CardState state;
static bool failed; /* since the card was started */
static uint32_t sector_count;
static uint32_t room;   /* where the next block may go */
static uint32_t looked; /* no block begins from a block's length before `room` up to here */
static uint8_t bytes[SECTOR_BYTES];

static struct {
    uint32_t number, run, first_second;
} recording;

static SdResult read_sector(uint32_t sector)
{
    SdResult result = failed ? SD_FAILED : sd_read(sector, bytes);

    failed = result == SD_FAILED;
    return result;
}

/* A power cut can leave a sector unreadable. It is passed like a block. */
static bool is_in_the_way(uint32_t sector)
{
    if (sector >= sector_count)
        return false;
    SdResult result = read_sector(sector);
    return result == SD_UNREADABLE || (result == SD_READ && block_opens(bytes));
}

static bool is_blank(uint32_t sector)
{
    if (read_sector(sector) != SD_READ)
        return false;
    for (int i = 1; i < SECTOR_BYTES; i++)
        if (bytes[i] != bytes[0])
            return false;
    return bytes[0] == 0 || bytes[0] == UINT8_MAX;
}

static bool lies_in_block(uint32_t sector)
{
    for (uint32_t back = 0; back < CARD_BLOCK_SECTORS && back <= sector; back++)
        if (read_sector(sector - back) == SD_READ && block_opens(bytes))
            return true;
    return false;
}

static bool may_have_files(void)
{
    /* A new partition table can leave the start of an old block before it. */
    if (read_sector(0) == SD_READ && bytes[SECTOR_BYTES - 2] == 0x55 &&
        bytes[SECTOR_BYTES - 1] == 0xAA)
        return true;
    for (uint32_t i = 0; i < sizeof signature_sectors / sizeof *signature_sectors; i++)
        if (!is_blank(signature_sectors[i]) && !lies_in_block(signature_sectors[i]))
            return true;
    return false;
}

static bool has_block_after(uint32_t sector, uint32_t blocks)
{
    return blocks <= (sector_count - sector) / CARD_BLOCK_SECTORS &&
           is_in_the_way(sector + blocks * CARD_BLOCK_SECTORS);
}

static uint32_t find_last_block(uint32_t sector)
{
    uint32_t blocks = 1;

    for (; has_block_after(sector, blocks); blocks *= 2)
        sector += blocks * CARD_BLOCK_SECTORS;
    while (blocks /= 2)
        if (has_block_after(sector, blocks))
            sector += blocks * CARD_BLOCK_SECTORS;
    return sector;
}

/* False if the card is full, or has failed. */
static bool find_room(void)
{
    while (!failed && room + CARD_BLOCK_SECTORS <= sector_count) {
        if (looked == room + CARD_BLOCK_SECTORS)
            return true;
        if (is_in_the_way(looked)) {
            looked = find_last_block(looked);
            room = looked + CARD_BLOCK_SECTORS;
        }
        looked++;
    }
    return false;
}

static uint32_t find_last_recording(void)
{
    for (uint32_t end = room; end > FIRST_SECTOR && room - end < CUT_SECTORS_MOST; end--)
        if (read_sector(end - 1) == SD_READ && block_recording(bytes))
            return block_recording(bytes);
    return 0;
}

static CardState mount(void)
{
    uint32_t old_room = room;

    sector_count = sd_start();
    failed = sector_count == 0;
    if (may_have_files())
        return failed ? CARD_MISSING : CARD_HAS_FILES;
    room = FIRST_SECTOR;
    looked = FIRST_SECTOR - (CARD_BLOCK_SECTORS - 1);
    bool has_room = find_room();
    uint32_t last = has_room ? find_last_recording() : 0;
    if (failed || !has_room) {
        room = old_room;
        return failed ? CARD_MISSING : CARD_FULL;
    }
    /* The same card, as it was left but for one spoiled block, goes on with its recording. */
    if (last != recording.number || room - old_room >= 2 * CARD_BLOCK_SECTORS) {
        recording.number = last;
        recording.run = 0;
    }
    return CARD_READY;
}

/* Returns why it stopped. */
static CardState write_blocks(void)
{
    while (find_room()) {
        while (!blocks_waiting())
            task_switch();
        Block *block = blocks_oldest();
        if (block->run != recording.run) {
            recording.number++;
            recording.run = block->run;
            recording.first_second = block->second;
        }
        block_seal(block, recording.number, block->second - recording.first_second);
        if (!sd_write(room, block->bytes, CARD_BLOCK_SECTORS))
            return CARD_MISSING;
        blocks_release();
        room += CARD_BLOCK_SECTORS;
        state = CARD_READY;
    }
    return failed ? CARD_MISSING : CARD_FULL;
}

void card_run(void)
{
    bool has_failed = false; /* then only a written block shows that it works */

    for (;;) {
        CardState found = mount();
        if (found == CARD_READY) {
            if (!has_failed)
                state = CARD_READY;
            state = write_blocks();
            has_failed = state == CARD_MISSING;
        } else {
            state = found;
            has_failed = false;
            while (blocks_waiting() > KEPT_BLOCKS)
                blocks_release();
            sd_pause_us(RETRY_US);
        }
    }
}

CardState card_state(void)
{
    return state;
}
