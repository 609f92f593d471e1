/* The Pico's 2 MB flash. The program runs from RAM, so the flash is free to be written. */
#ifndef EMG_FLASH_H
#define EMG_FLASH_H

#include <stdbool.h>
#include <stdint.h>

#define FLASH_PAGE_BYTES 256U
#define FLASH_SECTOR_BYTES 4096U
#define FLASH_ID_BYTES 8U

/* The program comes first, as rp2040.ld says. */
#define FLASH_THRESHOLDS_START 0xE000U /* two sectors */
#define FLASH_LOG_START 0x10000U
#define FLASH_END 0x200000U

/* Everything is stored in pages, whose last word is the CRC-32 of the bytes before it, as zlib
 * computes it. Words have their highest byte first. */
#define FLASH_PAGE_WORDS (FLASH_PAGE_BYTES / 4 - 1)

/* `meanwhile` is called again and again while the flash is busy. */
void flash_start(void (*meanwhile)(void));

void flash_read(uint32_t address, uint8_t *bytes, uint32_t size);
void flash_read_id(uint8_t id[FLASH_ID_BYTES]);

/* False unless the page begins with `mark` and is whole. */
bool flash_read_page(uint32_t address, uint32_t mark, uint32_t words[FLASH_PAGE_WORDS]);

/* A sector's first page erases it first, which takes 45 ms and at worst 400. */
void flash_write_page(uint32_t address, const uint32_t words[FLASH_PAGE_WORDS]);
void flash_erase_sector(uint32_t address);

#endif
