/*
 * Follows chapter 7 of the SD Physical Layer Simplified Specification, and uses its names. The card
 * is alone on its bus and stays selected. Its CRC checks are turned on, so that a damaged command
 * cannot write to a wrong sector.
 */
#include "sd.h"

#include "board.h"
#include "crc.h"
#include "task.h"

#define CRC7_POLYNOMIAL 0x12000000U
#define CRC16_POLYNOMIAL 0x10210000U

enum {
    GO_IDLE_STATE = 0,
    SEND_IF_COND = 8,
    SEND_CSD = 9,
    SEND_STATUS = 13,
    SET_BLOCKLEN = 16,
    READ_SINGLE_BLOCK = 17,
    WRITE_MULTIPLE_BLOCK = 25,
    SD_SEND_OP_COND = 41,
    APP_CMD = 55,
    READ_OCR = 58,
    CRC_ON_OFF = 59,

    COMMAND_START = 0x40,
    IF_COND = 0x1AA, /* 2.7 to 3.6 V, and a pattern to echo */
    HIGH_CAPACITY = 1 << 30,
    R1_IDLE = 0x01,
    R1_ILLEGAL_COMMAND = 0x04,
    R1_ABSENT = 0x80,

    IDLE_BUS = 0xFF,
    START_READ = 0xFE,
    START_WRITE = 0xFC,
    STOP_TRAN = 0xFD,
    ERROR_TOKEN_TOP = 0x0F,
    DATA_RESPONSE = 0x1F,
    DATA_ACCEPTED = 0x05,

    CSD_BYTES = 16,
    POWER_UP_BYTES = 10, /* 74 clocks */
    RESPONSE_BYTES = 9,  /* the answer follows up to eight idle ones */
    POWER_UP_US = 2000,
    POLL_US = 250,
    START_POLL_US = 10000,
    START_US = 2000000, /* twice the specification's limit */
    READ_US = 200000,   /* likewise */
    BUSY_US = 5000000 /* ten times, since worn cards take longer; by then samples are being lost */
};

static bool counts_sectors; /* its addresses are not in bytes */

void sd_pause_us(uint32_t duration_us)
{
    uint32_t start_us = board_now_us();

    while (board_now_us() - start_us < duration_us)
        task_switch();
}

/* Sends `out`, or an idle bus if that is NULL; `in` may be NULL too. Returns the CRC-16 of what was
 * sent, or else of what came. */
static uint16_t exchange(const uint8_t *out, uint8_t *in, uint32_t size)
{
    uint32_t crc = 0;

    for (uint32_t at = 0; at < size;) {
        uint32_t end = size - at < CARD_BURST_BYTES ? size : at + CARD_BURST_BYTES;
        for (uint32_t i = at; i < end; i++)
            board_card_put(out ? out[i] : IDLE_BUS);
        do
            task_switch();
        while (board_card_is_shifting());
        for (; at < end; at++) {
            uint8_t byte = board_card_get();
            crc = crc_add(crc, CRC16_POLYNOMIAL, out ? out[at] : byte);
            if (in)
                in[at] = byte;
        }
    }
    return (uint16_t)(crc >> 16);
}

static uint32_t receive(uint32_t size)
{
    uint8_t bytes[sizeof(uint32_t)];
    uint32_t number = 0;

    exchange(NULL, bytes, size);
    for (uint32_t i = 0; i < size; i++)
        number = number << 8 | bytes[i];
    return number;
}

/* Waits for the bus to be idle, or for it not to be. Returns the last byte. */
static uint32_t await(bool idle, uint32_t limit_us)
{
    uint32_t start_us = board_now_us();

    for (int polls = 1;; polls++) {
        uint32_t byte = receive(1);
        if ((byte == IDLE_BUS) == idle || board_now_us() - start_us > limit_us)
            return byte;
        if (polls >= RESPONSE_BYTES)
            sd_pause_us(POLL_US);
    }
}

static bool await_ready(void)
{
    return await(true, BUSY_US) == IDLE_BUS;
}

/* Returns R1. */
static uint32_t command(uint8_t index, uint32_t argument)
{
    uint8_t bytes[] = {IDLE_BUS,
                       COMMAND_START | index,
                       (uint8_t)(argument >> 24),
                       (uint8_t)(argument >> 16),
                       (uint8_t)(argument >> 8),
                       (uint8_t)argument,
                       0};
    uint32_t crc = 0, answer = R1_ABSENT;

    for (uint32_t i = 1; i < sizeof bytes - 1; i++)
        crc = crc_add(crc, CRC7_POLYNOMIAL, bytes[i]);
    bytes[sizeof bytes - 1] = (uint8_t)(crc >> 24 | 1);
    exchange(bytes, NULL, sizeof bytes);
    for (int i = 0; i < RESPONSE_BYTES && answer & R1_ABSENT; i++)
        answer = receive(1);
    return answer;
}

static SdResult read_data(uint8_t index, uint32_t argument, uint8_t *bytes, uint32_t size)
{
    if (command(index, argument) != 0)
        return SD_FAILED;
    uint32_t token = await(false, READ_US);
    if (token != START_READ)
        return token && token <= ERROR_TOKEN_TOP ? SD_UNREADABLE : SD_FAILED;
    uint16_t crc = exchange(NULL, bytes, size);
    return receive(sizeof crc) == crc ? SD_READ : SD_FAILED;
}

static bool stop_writing(void)
{
    static const uint8_t stop[] = {STOP_TRAN, IDLE_BUS};

    if (!await_ready())
        return false;
    exchange(stop, NULL, sizeof stop);
    return await_ready();
}

static bool reset(void)
{
    sd_pause_us(POWER_UP_US);
    board_card_set_fast(false);
    board_card_select(false);
    exchange(NULL, NULL, POWER_UP_BYTES);
    board_card_select(true);
    if (command(GO_IDLE_STATE, 0) == R1_IDLE)
        return true;
    /* If only the mbed was reset, the card may be in the middle of a sector. Its CRC refuses it. */
    exchange(NULL, NULL, SECTOR_BYTES + sizeof(uint16_t));
    return stop_writing() && command(GO_IDLE_STATE, 0) == R1_IDLE;
}

static bool initialise(void)
{
    uint32_t answer = command(SEND_IF_COND, IF_COND);
    bool version_1 = answer == (R1_IDLE | R1_ILLEGAL_COMMAND);

    if (!version_1 && (answer != R1_IDLE || (receive(4) & 0xFFF) != IF_COND))
        return false;
    /* Some cards repeat "illegal command" in the answer after. */
    if ((command(CRC_ON_OFF, 1) & ~(uint32_t)R1_ILLEGAL_COMMAND) != R1_IDLE)
        return false;
    uint32_t start_us = board_now_us();
    for (;;) {
        command(APP_CMD, 0);
        answer = command(SD_SEND_OP_COND, version_1 ? 0 : HIGH_CAPACITY);
        if (answer != R1_IDLE || board_now_us() - start_us > START_US)
            break;
        sd_pause_us(START_POLL_US);
    }
    if (answer != 0 || command(READ_OCR, 0) > R1_IDLE)
        return false;
    counts_sectors = receive(4) & HIGH_CAPACITY && !version_1;
    return counts_sectors || command(SET_BLOCKLEN, SECTOR_BYTES) == 0;
}

/* Bits `top` to `low` of the CSD register. */
static uint32_t field(const uint8_t csd[CSD_BYTES], int top, int low)
{
    uint32_t value = 0;

    for (int bit = top; bit >= low; bit--)
        value = value << 1 | (csd[CSD_BYTES - 1 - bit / 8] >> bit % 8 & 1);
    return value;
}

uint32_t sd_start(void)
{
    uint8_t csd[CSD_BYTES];

    if (!reset() || !initialise())
        return 0;
    board_card_set_fast(true);
    if (read_data(SEND_CSD, 0, csd, sizeof csd) != SD_READ)
        return 0;
    if (field(csd, 127, 126) == 1) /* version 2: C_SIZE in units of 512 KB */
        return (field(csd, 69, 48) + 1) * 1024;
    /* Version 1: C_SIZE, C_SIZE_MULT and READ_BL_LEN */
    return ((field(csd, 73, 62) + 1) << (field(csd, 49, 47) + 2)) *
           ((1U << field(csd, 83, 80)) / SECTOR_BYTES);
}

static uint32_t address_of(uint32_t sector)
{
    return counts_sectors ? sector : sector * SECTOR_BYTES;
}

SdResult sd_read(uint32_t sector, uint8_t bytes[SECTOR_BYTES])
{
    return read_data(READ_SINGLE_BLOCK, address_of(sector), bytes, SECTOR_BYTES);
}

static bool write_sector(const uint8_t *bytes)
{
    static const uint8_t start = START_WRITE;

    if (!await_ready())
        return false;
    exchange(&start, NULL, 1);
    uint16_t crc = exchange(bytes, NULL, SECTOR_BYTES);
    exchange((const uint8_t[]){(uint8_t)(crc >> 8), (uint8_t)crc}, NULL, sizeof crc);
    return (await(false, READ_US) & DATA_RESPONSE) == DATA_ACCEPTED;
}

bool sd_write(uint32_t sector, const uint8_t *bytes, uint32_t sectors)
{
    if (command(WRITE_MULTIPLE_BLOCK, address_of(sector)) != 0)
        return false;
    bool accepted = true;
    for (uint32_t i = 0; i < sectors && accepted; i++)
        accepted = write_sector(bytes + i * SECTOR_BYTES);
    /* A failure to program shows only in the status. */
    return stop_writing() && accepted && command(SEND_STATUS, 0) == 0 && receive(1) == 0;
}
