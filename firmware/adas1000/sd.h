/* An SD card of any capacity up to 2 TB, in SPI mode. Only for the card's task, since all wait. */
#ifndef ADAS1000_SD_H
#define ADAS1000_SD_H

#include <stdbool.h>
#include <stdint.h>

enum {
    SECTOR_BYTES = 512
};

typedef enum {
    SD_READ,
    SD_UNREADABLE, /* the card answers, but cannot give this sector */
    SD_FAILED      /* it must be started anew */
} SdResult;

/* Returns the number of sectors, or 0 if no card answers. */
uint32_t sd_start(void);

SdResult sd_read(uint32_t sector, uint8_t bytes[SECTOR_BYTES]);

/* True once the card has confirmed all of them. Otherwise it must be started anew. */
bool sd_write(uint32_t sector, const uint8_t *bytes, uint32_t sectors);

void sd_pause_us(uint32_t duration_us);

#endif
