/*
 * A block is the published recorder's, with a trailer in the bytes that it leaves unused. Numbers
 * have their highest byte first.
 *
 *      0  "EKG:"
 *      4  500 frames of LA, LL, RA, V1 and V2, three bytes each
 *   7504  ":EKG"
 *   7508  "BCG1"
 *   7512  the recording's number, from 1
 *   7516  the block's number: the second of its recording, from 0. A gap is lost blocks
 *   7520  the settings, two bytes (chip.h)
 *   7522  a bit for each frame, the highest first: it was lost, and a neighbour stands in for it
 *   7588  up to 22 notes in the order of time, each a frame (two bytes), a kind and a value:
 *           1  the state from here on: bits 5 to 0 are RLD, LA, LL, RA, V1 and V2 off, and bit 6
 *              the chip's fault. Every block begins with one
 *           2  a mark
 *           3  a pacemaker pulse, with a bit for each detector
 *   7676  the CRC-32 of all before it, as zlib computes it
 *
 * One block is being filled while three can wait, so the card may stall for 3 s. After that each
 * new block is dropped.
 */
#include "blocks.h"

#include "task.h"

#define CRC32_POLYNOMIAL 0xEDB88320U

enum {
    BLOCKS = 4,
    BLOCK_FRAMES = 500,
    MARK_BYTES = 4,
    SAMPLE_BYTES = 3,
    CLOSING_AT = MARK_BYTES + BLOCK_FRAMES * ELECTRODES * SAMPLE_BYTES,
    TRAILER_AT = CLOSING_AT + MARK_BYTES,
    RECORDING_AT = TRAILER_AT + 4,
    SECOND_AT = TRAILER_AT + 8,
    SETTINGS_AT = TRAILER_AT + 12,
    LOST_AT = TRAILER_AT + 14,
    NOTES_AT = TRAILER_AT + 80,
    NOTE_BYTES = 4,
    CRC_AT = BLOCK_BYTES - 4,
    CRC_BYTES_A_TURN = 16,

    OPENING = 'E' << 24 | 'K' << 16 | 'G' << 8 | ':',
    CLOSING = ':' << 24 | 'E' << 16 | 'K' << 8 | 'G',
    TRAILER = 'B' << 24 | 'C' << 16 | 'G' << 8 | '1',

    NOTE_STATE = 1,
    NOTE_MARK,
    NOTE_PACE,
    NOTE_KINDS,
    STATE_FAULT = 0x40
};

/* So that a flapping electrode cannot crowd out a mark. The button allows four a second. */
static const uint8_t most_notes[NOTE_KINDS] = {[NOTE_STATE] = 10, [NOTE_MARK] = 4, [NOTE_PACE] = 8};

__attribute__((section(".spare"))) static Block blocks[BLOCKS];
static uint32_t filled_count, released_count;

static uint32_t run, second, place;
static uint16_t run_settings;
static uint32_t samples[ELECTRODES];
static uint8_t state, pace;
static uint8_t note_counts[NOTE_KINDS];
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
        if (kind == NOTE_STATE)
            last_state_note[NOTE_BYTES - 1] |= value;
        return;
    }
    note_counts[kind]++;
    if (kind == NOTE_STATE)
        last_state_note = next_note;
    put_number(next_note, place << 16 | kind << 8 | value, NOTE_BYTES);
    next_note += NOTE_BYTES;
}

static void open_block(void)
{
    Block *block = filling();

    block->run = run;
    block->second = second++;
    for (volatile uint8_t *byte = block->bytes + TRAILER_AT; byte < block->bytes + CRC_AT; byte++)
        *byte = 0;
    put_number(block->bytes, OPENING, MARK_BYTES);
    put_number(block->bytes + CLOSING_AT, CLOSING, MARK_BYTES);
    put_number(block->bytes + TRAILER_AT, TRAILER, MARK_BYTES);
    put_number(block->bytes + SETTINGS_AT, run_settings, sizeof run_settings);
    next_note = block->bytes + NOTES_AT;
    note_counts[NOTE_STATE] = note_counts[NOTE_MARK] = note_counts[NOTE_PACE] = 0;
    note(NOTE_STATE, state);
}

static void put_samples(bool lost)
{
    uint8_t *bytes = filling()->bytes;

    if (place == 0)
        open_block();
    for (uint32_t i = 0; i < ELECTRODES; i++)
        put_number(bytes + MARK_BYTES + (place * ELECTRODES + i) * SAMPLE_BYTES, samples[i],
                   SAMPLE_BYTES);
    if (lost)
        bytes[LOST_AT + place / 8] |= (uint8_t)(0x80 >> place % 8);
}

static void advance(void)
{
    if (++place < BLOCK_FRAMES)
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
    state = chip_electrodes_off(frame) | (chip_has_fault(frame) ? STATE_FAULT : 0);
    pace = chip_pace(frame);
    put_samples(false);
    if (state != old_state && place != 0)
        note(NOTE_STATE, state);
    if (marked)
        note(NOTE_MARK, 0);
    if (pace & ~old_pace)
        note(NOTE_PACE, pace & ~old_pace);
    advance();
}

void blocks_end_run(void)
{
    put_lost((BLOCK_FRAMES - place) % BLOCK_FRAMES);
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

    put_number(block->bytes + RECORDING_AT, recording, sizeof recording);
    put_number(block->bytes + SECOND_AT, number, sizeof number);
    for (uint32_t at = 0; at < CRC_AT; at++) {
        crc ^= block->bytes[at];
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? CRC32_POLYNOMIAL : 0);
        if (at % CRC_BYTES_A_TURN == 0)
            task_switch();
    }
    put_number(block->bytes + CRC_AT, ~crc, sizeof crc);
}

bool block_opens(const uint8_t sector[SECTOR_BYTES])
{
    return word_at(sector) == OPENING;
}

uint32_t block_recording(const uint8_t sector[SECTOR_BYTES])
{
    bool ours = word_at(sector + TRAILER_AT % SECTOR_BYTES) == TRAILER;

    return ours ? word_at(sector + RECORDING_AT % SECTOR_BYTES) : 0;
}
