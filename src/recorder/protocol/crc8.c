#include "crc8.h"

enum {
    POLYNOMIAL = 0x07
};

uint8_t bcg_crc8_table[UINT8_MAX + 1];

__attribute__((constructor)) static void make_table(void)
{
    for (unsigned byte = 0; byte <= UINT8_MAX; byte++) {
        uint8_t crc = (uint8_t)byte;
        for (int bit = 0; bit < 8; bit++)
            crc = (uint8_t)(crc << 1 ^ (crc >> 7 ? POLYNOMIAL : 0));
        bcg_crc8_table[byte] = crc;
    }
}
