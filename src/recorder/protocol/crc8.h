/* The CRC-8 of our own firmware: polynomial 0x07, unreflected. */
#ifndef BCG_RECORDER_PROTOCOL_CRC8_H
#define BCG_RECORDER_PROTOCOL_CRC8_H

#include <stddef.h>
#include <stdint.h>

enum {
    BCG_CRC8_START = 0xFF,
    BCG_CRC8_BITS = 8
};

extern uint8_t bcg_crc8_table[UINT8_MAX + 1];

static inline uint8_t bcg_crc8(uint8_t crc, const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        crc = bcg_crc8_table[crc ^ bytes[i]];
    return crc;
}

#endif
