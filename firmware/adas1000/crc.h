#ifndef ADAS1000_CRC_H
#define ADAS1000_CRC_H

#include <stdint.h>

/* Adds a byte, highest bit first. A narrower CRC and its polynomial stand in the top bits. */
static inline uint32_t crc_add(uint32_t crc, uint32_t polynomial, uint8_t byte)
{
    crc ^= (uint32_t)byte << 24;
    for (int bit = 0; bit < 8; bit++)
        crc = crc << 1 ^ (crc >> 31 ? polynomial : 0);
    return crc;
}

#endif
