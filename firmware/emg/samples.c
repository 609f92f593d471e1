#include "samples.h"

#include "board.h"

#define FRAME_MARK 0xA6
#define RESET_MARK 0xA7
#define CRC_POLYNOMIAL 0x07
#define CRC_START 0xFF
#define RING_SAMPLES 8192U /* a power of two, and more than are kept, for a reader that is slow */

static volatile uint32_t ring[RING_SAMPLES];
static volatile uint32_t count;
static uint8_t crc_table[256];

void samples_start(void)
{
    for (uint32_t byte = 0; byte < sizeof crc_table; byte++) {
        uint32_t crc = byte;
        for (int bit = 0; bit < 8; bit++)
            crc = crc << 1 ^ (crc & 0x80 ? CRC_POLYNOMIAL : 0);
        crc_table[byte] = (uint8_t)crc;
    }
}

void samples_add(uint32_t sample)
{
    ring[count % RING_SAMPLES] = sample;
    count++;
}

uint32_t samples_count(void)
{
    return count;
}

uint32_t samples_at(uint32_t number)
{
    return ring[number % RING_SAMPLES];
}

static void make_frame(uint8_t mark, uint32_t number, uint32_t body, uint8_t frame[FRAME_BYTES])
{
    frame[0] = mark;
    frame[1] = (uint8_t)number;
    uint8_t crc = crc_table[crc_table[CRC_START ^ mark] ^ frame[1]];
    for (uint32_t i = 2; i < FRAME_BYTES - 1; i++, body <<= 8) {
        frame[i] = (uint8_t)(body >> 24);
        crc = crc_table[crc ^ frame[i]];
    }
    frame[FRAME_BYTES - 1] = crc;
}

void samples_frame(uint32_t number, uint8_t frame[FRAME_BYTES])
{
    make_frame(FRAME_MARK, number, samples_at(number), frame);
}

void samples_reset_frame(uint32_t number, uint8_t state, uint8_t frame[FRAME_BYTES])
{
    make_frame(RESET_MARK, number - 1, (uint32_t)board_watchdog_fired() << 24 | state, frame);
}
