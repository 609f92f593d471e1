#include "link.h"

#include "board.h"

enum {
    MARK_COUNTER = 0x7C,
    MARK_STATUS = 0x7D,
    MARK_COMMAND = 0x7E,
    CRC_START = 0xFF,
    CRC_POLYNOMIAL = 0x07,
    WORD_BYTES = 4,
    TOP_FOUR = 0xF0,
    QUEUE_BYTES = 128, /* a power of two, so that the counts may wrap */
};

static uint8_t queue[QUEUE_BYTES];
static uint32_t queued_count;
static uint32_t sent_count;
static uint32_t last_received; /* four bytes, the newest lowest */
static uint16_t wanted_settings;
static bool owes_status;

/* Continues a CRC-8 over the low three bytes of a word. */
static uint8_t crc8(uint8_t crc, uint32_t bytes)
{
    for (int bit = 23; bit >= 0; bit--) {
        bool differs = (crc >> 7 ^ bytes >> bit) & 1;
        crc = (uint8_t)(crc << 1 ^ (differs ? CRC_POLYNOMIAL : 0));
    }
    return crc;
}

static uint32_t make_word(uint32_t mark, uint8_t first, uint8_t second)
{
    uint32_t bytes = mark << 16 | (uint32_t)first << 8 | second;

    return bytes << 8 | crc8(CRC_START, bytes);
}

static bool has_room(uint32_t words)
{
    return queued_count - sent_count + words * WORD_BYTES <= QUEUE_BYTES;
}

static void queue_word(uint32_t word)
{
    for (int shift = 24; shift >= 0; shift -= 8)
        queue[queued_count++ % QUEUE_BYTES] = (uint8_t)(word >> shift);
}

/* A sliding window finds a command after any junk, with no state to get stuck in. */
static void receive(uint8_t byte)
{
    last_received = last_received << 8 | byte;

    uint8_t low = (uint8_t)(last_received >> 16);
    uint8_t top = ~(last_received >> 8 ^ low) & TOP_FOUR;
    if (last_received >> 24 != MARK_COMMAND || low & SETTING_UNKNOWN ||
        last_received != make_word(MARK_COMMAND, low, (uint8_t)(~low ^ top)))
        return;
    wanted_settings = (uint16_t)(top << 4 | low);
    owes_status = true;
}

void link_serve(void)
{
    UartState uart = board_uart_state();

    for (; uart.room > 0 && sent_count != queued_count; uart.room--)
        board_uart_write(queue[sent_count++ % QUEUE_BYTES]);
    if (uart.has_byte)
        receive(board_uart_read());
}

uint16_t link_wanted_settings(void)
{
    return wanted_settings;
}

bool link_owes_status(void)
{
    return owes_status;
}

void link_send_frame(const Frame *frame, uint16_t counter)
{
    if (!has_room(frame->count + 1))
        return;
    for (uint32_t i = 0; i < frame->count; i++)
        queue_word(frame->words[i]);
    link_serve(); /* the first bit need not wait for the counter's CRC */

    uint32_t bytes = (uint32_t)MARK_COUNTER << 16 | counter;
    queue_word(bytes << 8 | crc8(crc8(CRC_START, bytes), frame->words[frame->count - 1]));
}

void link_send_status(Status status, uint16_t settings)
{
    if (!has_room(1))
        return;
    queue_word(
        make_word(MARK_STATUS, (uint8_t)(status ^ (settings >> 4 & TOP_FOUR)), (uint8_t)settings));
    owes_status = false;
}
