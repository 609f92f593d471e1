/* Two sectors take turns, so that a power cut leaves the old thresholds or the new. A page has
 * "FIT1", a serial number, what they are fitted to, and the thresholds. */
#include "saved.h"

#include "flash.h"

#define PAGE_MARK ('F' << 24 | 'I' << 16 | 'T' << 8 | '1')

enum {
    FITTED_TO_NOTHING,
    FITTED_TO_ENVELOPE,
    FITTED_TO_RAW
};

static union {
    uint32_t words[FLASH_PAGE_WORDS];
    struct {
        uint32_t mark, serial, input;
        struct thresholds thresholds[MUSCLES];
    };
} page;
static uint32_t last_serial, saved_changes;

static uint32_t address_of(uint32_t serial)
{
    return FLASH_THRESHOLDS_START + serial % 2 * FLASH_SECTOR_BYTES;
}

static uint32_t input_of(bool raw)
{
    return raw ? FITTED_TO_RAW : FITTED_TO_ENVELOPE;
}

void saved_load(struct calibration *calibration, bool raw)
{
    for (uint32_t sector = 0; sector < 2; sector++) {
        if (!flash_read_page(address_of(sector), PAGE_MARK, page.words) ||
            page.serial < last_serial)
            continue;
        last_serial = page.serial;
        calibration->fitted = page.input == input_of(raw);
        for (int muscle = 0; muscle < MUSCLES; muscle++)
            calibration->thresholds[muscle] = page.thresholds[muscle];
    }
}

void saved_update(const struct calibration *calibration, bool raw)
{
    if (calibration->changes == saved_changes)
        return;
    saved_changes = calibration->changes;
    __asm__ volatile("" ::: "memory"); /* the alarm's handler wrote the rest before that */
    page.mark = PAGE_MARK;
    page.serial = ++last_serial;
    page.input = calibration->fitted ? input_of(raw) : FITTED_TO_NOTHING;
    for (int muscle = 0; muscle < MUSCLES; muscle++)
        page.thresholds[muscle] = calibration->thresholds[muscle];
    flash_write_page(address_of(page.serial), page.words);
}
