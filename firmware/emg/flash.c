/* Plain SPI through the SSI, with the commands that the boot ROM uses for any chip. The select line
 * is forced, since the SSI would release it whenever an interrupt let its queue run dry. */
#include "flash.h"

#include <stddef.h>

#include "rp2040.h"

#define PAGE_PROGRAM 0x02U
#define READ_DATA 0x03U
#define READ_STATUS 0x05U
#define WRITE_ENABLE 0x06U
#define SECTOR_ERASE 0x20U
#define READ_UNIQUE_ID 0x4BU /* and four dummy bytes */
#define STATUS_BUSY 0x01U

#define CRC_POLYNOMIAL 0xEDB88320U

static void (*while_busy)(void);
static uint32_t crc_table[16];

static void force_select(uint32_t level)
{
    IO_QSPI_GPIO_QSPI_SS_CTRL = level << IO_QSPI_GPIO_QSPI_SS_CTRL_OUTOVER_LSB;
    (void)IO_QSPI_GPIO_QSPI_SS_CTRL; /* waits for the write to arrive */
}

static uint8_t exchange(uint32_t byte)
{
    SSI_DR0 = byte & UINT8_MAX;
    while (!(SSI_SR & SSI_SR_RFNE_BITS)) {
    }
    return (uint8_t)SSI_DR0;
}

static void begin(uint32_t command)
{
    force_select(IO_QSPI_GPIO_QSPI_SS_CTRL_OUTOVER_VALUE_LOW);
    exchange(command);
}

static void begin_at(uint32_t command, uint32_t address)
{
    begin(command);
    for (int shift = 16; shift >= 0; shift -= 8)
        exchange(address >> shift);
}

static void end(void)
{
    force_select(IO_QSPI_GPIO_QSPI_SS_CTRL_OUTOVER_VALUE_HIGH);
}

static void receive(uint8_t *bytes, uint32_t size)
{
    while (size--)
        *bytes++ = exchange(0);
    end();
}

void flash_start(void (*meanwhile)(void))
{
    while_busy = meanwhile;
    for (uint32_t nibble = 0; nibble < 16; nibble++) {
        uint32_t crc = nibble;
        for (int bit = 0; bit < 4; bit++)
            crc = crc >> 1 ^ (crc & 1 ? CRC_POLYNOMIAL : 0);
        crc_table[nibble] = crc;
    }
    end();
    SSI_SSIENR = 0;
    SSI_CTRLR0 = (8U - 1) << SSI_CTRLR0_DFS_32_LSB; /* a byte comes for each that is sent */
    SSI_SER = 1;
    SSI_SSIENR = 1;
}

void flash_read(uint32_t address, uint8_t *bytes, uint32_t size)
{
    begin_at(READ_DATA, address);
    receive(bytes, size);
}

void flash_read_id(uint8_t id[FLASH_ID_BYTES])
{
    begin_at(READ_UNIQUE_ID, 0);
    exchange(0);
    receive(id, FLASH_ID_BYTES);
}

static uint32_t crc_of(const uint32_t words[FLASH_PAGE_WORDS])
{
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < FLASH_PAGE_WORDS; i++) {
        crc ^= __builtin_bswap32(words[i]);
        for (int nibble = 0; nibble < 8; nibble++)
            crc = crc >> 4 ^ crc_table[crc & 15];
    }
    return ~crc;
}

static uint32_t exchange_word(uint32_t word)
{
    for (int i = 0; i < 4; i++)
        word = word << 8 | exchange(word >> 24);
    return word;
}

bool flash_read_page(uint32_t address, uint32_t mark, uint32_t words[FLASH_PAGE_WORDS])
{
    begin_at(READ_DATA, address);
    words[0] = exchange_word(0);
    for (size_t i = 1; words[0] == mark && i < FLASH_PAGE_WORDS; i++)
        words[i] = exchange_word(0);
    bool whole = words[0] == mark && exchange_word(0) == crc_of(words);
    end();
    return whole;
}

static void begin_writing(uint32_t command, uint32_t address)
{
    begin(WRITE_ENABLE);
    end();
    begin_at(command, address);
}

static void finish_writing(void)
{
    end();
    for (uint8_t status = STATUS_BUSY; status & STATUS_BUSY;) {
        while_busy();
        begin(READ_STATUS);
        receive(&status, 1);
    }
}

void flash_erase_sector(uint32_t address)
{
    begin_writing(SECTOR_ERASE, address);
    finish_writing();
}

void flash_write_page(uint32_t address, const uint32_t words[FLASH_PAGE_WORDS])
{
    if (address % FLASH_SECTOR_BYTES == 0)
        flash_erase_sector(address);
    uint32_t crc = crc_of(words);
    begin_writing(PAGE_PROGRAM, address);
    for (size_t i = 0; i < FLASH_PAGE_WORDS; i++)
        exchange_word(words[i]);
    exchange_word(crc);
    finish_writing();
}
