/* A block of an ADAS1000 card, for the firmware that writes it and the importer that reads it. It
 * is the published recorder's, with a trailer in the bytes that that leaves unused. Numbers have
 * their highest byte first.
 *
 *      0  "EKG:"
 *      4  500 frames of LA, LL, RA, V1 and V2, three bytes each
 *   7504  ":EKG"
 *   7508  "BCG1"
 *   7512  the recording's number, from 1
 *   7516  the block's number: the second of its recording, from 0. A gap is lost blocks
 *   7520  the settings, two bytes (firmware/adas1000/chip.h)
 *   7522  a bit for each frame, the highest first: it was lost, and a neighbour stands in for it
 *   7588  up to 22 notes in the order of time, each a frame (two bytes), a kind and a value
 *   7676  the CRC-32 of all before it, as zlib computes it */
#ifndef BCG_BASE_CARD_H
#define BCG_BASE_CARD_H

enum {
    CARD_SECTOR_BYTES = 512,
    CARD_BLOCK_SECTORS = 15,
    CARD_BLOCK_BYTES = CARD_BLOCK_SECTORS * CARD_SECTOR_BYTES,
    CARD_FRAMES = 500,
    CARD_MARK_BYTES = 4,
    CARD_WORD_BYTES = 3,
    CARD_FRAME_BYTES = 5 * CARD_WORD_BYTES,
    CARD_NOTE_BYTES = 4,

    CARD_CLOSING_AT = CARD_MARK_BYTES + CARD_FRAMES * CARD_FRAME_BYTES,
    CARD_TRAILER_AT = CARD_CLOSING_AT + CARD_MARK_BYTES,
    CARD_RECORDING_AT = CARD_TRAILER_AT + 4,
    CARD_SECOND_AT = CARD_TRAILER_AT + 8,
    CARD_SETTINGS_AT = CARD_TRAILER_AT + 12,
    CARD_LOST_AT = CARD_TRAILER_AT + 14,
    CARD_NOTES_AT = CARD_TRAILER_AT + 80,
    CARD_CRC_AT = CARD_BLOCK_BYTES - 4,

    CARD_OPENING = 'E' << 24 | 'K' << 16 | 'G' << 8 | ':',
    CARD_CLOSING = ':' << 24 | 'E' << 16 | 'K' << 8 | 'G',
    CARD_TRAILER = 'B' << 24 | 'C' << 16 | 'G' << 8 | '1'
};

/* The kinds of note, and the bits of a state. */
enum {
    CARD_NOTE_STATE = 1, /* from here on; every block begins with one */
    CARD_NOTE_MARK,
    CARD_NOTE_PACE, /* a pacemaker's pulse, with a bit for each detector */
    CARD_NOTE_KINDS,

    CARD_STATE_ELECTRODES = 0x3F, /* RLD, LA, LL, RA, V1 and V2 are off */
    CARD_STATE_FAULT = 0x40       /* the chip's own */
};

#endif
