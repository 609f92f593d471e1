/* One block is being filled while three can wait, so the card may stall for 3 s. After that each
 * new block is dropped. */
#include "blocks.h"

#include "task.h"

#define CRC32_POLYNOMIAL 0xEDB88320U

enum {
    BLOCKS = 4,
    CRC_BYTES_A_TURN = 16
};

/* So that a flapping electrode cannot crowd out a mark. The button allows four a second. */
static const uint8_t most_notes[CARD_NOTE_KINDS] = {
    [CARD_NOTE_STATE] = 10, [CARD_NOTE_MARK] = 4, [CARD_NOTE_PACE] = 8};

__attribute__((section(".spare"))) static Block blocks[BLOCKS];
static uint32_t filled_count, released_count;

static uint32_t run, second, place;
static uint16_t run_settings;
static uint32_t samples[ELECTRODES];
static uint8_t state, pace;
static uint8_t note_counts[CARD_NOTE_KINDS];
static uint8_t *next_note, *last_state_note;

static void put_number(uint8_t *bytes, uint32_t number, int size)
{
    while (size--)
        *bytes++ = (uint8_t)(number >> 8 * size);
}

static uint32_t word_at(const uint8_t *bytes)
{
    return (uint32_t)bytes[0] << 24 | (uint32_t)bytes[1] << 16 | (uint32_t)bytes[2] << 8 | bytes[3];
}

static Block *filling(void)
{
    return &blocks[filled_count % BLOCKS];
}

static void note(uint32_t kind, uint8_t value)
{
    if (note_counts[kind] == most_notes[kind]) {
        /* For the rest of the second, whatever has been off counts as off. */
        if (kind == CARD_NOTE_STATE)
            last_state_note[CARD_NOTE_BYTES - 1] |= value;
        return;
    }
    note_counts[kind]++;
    if (kind == CARD_NOTE_STATE)
        last_state_note = next_note;
    put_number(next_note, place << 16 | kind << 8 | value, CARD_NOTE_BYTES);
    next_note += CARD_NOTE_BYTES;
}

static void open_block(void)
{
    Block *block = filling();

    block->run = run;
    block->second = second++;
    for (volatile uint8_t *byte = block->bytes + CARD_TRAILER_AT; byte < block->bytes + CARD_CRC_AT;
         byte++)
        *byte = 0;
    put_number(block->bytes, CARD_OPENING, CARD_MARK_BYTES);
    put_number(block->bytes + CARD_CLOSING_AT, CARD_CLOSING, CARD_MARK_BYTES);
    put_number(block->bytes + CARD_TRAILER_AT, CARD_TRAILER, CARD_MARK_BYTES);
    put_number(block->bytes + CARD_SETTINGS_AT, run_settings, sizeof run_settings);
    next_note = block->bytes + CARD_NOTES_AT;
    note_counts[CARD_NOTE_STATE] = note_counts[CARD_NOTE_MARK] = note_counts[CARD_NOTE_PACE] = 0;
    note(CARD_NOTE_STATE, state);
}

static void put_samples(bool lost)
{
    uint8_t *bytes = filling()->bytes;

    if (place == 0)
        open_block();
    for (uint32_t i = 0; i < ELECTRODES; i++)
        put_number(bytes + CARD_MARK_BYTES + (place * ELECTRODES + i) * CARD_WORD_BYTES, samples[i],
                   CARD_WORD_BYTES);
    if (lost)
        bytes[CARD_LOST_AT + place / 8] |= (uint8_t)(0x80 >> place % 8);
}

static void advance(void)
{
    if (++place < CARD_FRAMES)
        return;
    place = 0;
    if (blocks_waiting() < BLOCKS - 1)
        filled_count++;
}

static void put_lost(uint32_t count)
{
    while (count--) {
        put_samples(true);
        advance();
    }
}

void blocks_begin_run(uint16_t settings)
{
    run++;
    run_settings = settings;
    second = state = pace = 0;
}

void blocks_add(const Frame *frame, uint32_t ticks_since_last, bool marked)
{
    for (int i = 0; i < ELECTRODES; i++)
        samples[i] = chip_sample(frame, i);
    put_lost(ticks_since_last - 1);

    uint8_t old_state = state, old_pace = pace;
    state = chip_electrodes_off(frame) | (chip_has_fault(frame) ? CARD_STATE_FAULT : 0);
    pace = chip_pace(frame);
    put_samples(false);
    if (state != old_state && place != 0)
        note(CARD_NOTE_STATE, state);
    if (marked)
        note(CARD_NOTE_MARK, 0);
    if (pace & ~old_pace)
        note(CARD_NOTE_PACE, pace & ~old_pace);
    advance();
}

void blocks_end_run(void)
{
    put_lost((CARD_FRAMES - place) % CARD_FRAMES);
}

uint32_t blocks_waiting(void)
{
    return filled_count - released_count;
}

Block *blocks_oldest(void)
{
    return &blocks[released_count % BLOCKS];
}

void blocks_release(void)
{
    released_count++;
}

void block_seal(Block *block, uint32_t recording, uint32_t number)
{
    uint32_t crc = UINT32_MAX;

    put_number(block->bytes + CARD_RECORDING_AT, recording, sizeof recording);
    put_number(block->bytes + CARD_SECOND_AT, number, sizeof number);
    for (uint32_t at = 0; at < CARD_CRC_AT; at++) {
        crc ^= block->bytes[at];
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? CRC32_POLYNOMIAL : 0);
        if (at % CRC_BYTES_A_TURN == 0)
            task_switch();
    }
    put_number(block->bytes + CARD_CRC_AT, ~crc, sizeof crc);
}

bool block_opens(const uint8_t sector[SECTOR_BYTES])
{
    return word_at(sector) == CARD_OPENING;
}

uint32_t block_recording(const uint8_t sector[SECTOR_BYTES])
{
    bool ours = word_at(sector + CARD_TRAILER_AT % SECTOR_BYTES) == CARD_TRAILER;

    return ours ? word_at(sector + CARD_RECORDING_AT % SECTOR_BYTES) : 0;
}
