/*
 * A recording is the published one: 3 s of rest, then 15 s, guided by the LED. It begins at
 * power-on unless a USB host turns up, or at a press, and goes on while the button is held.
 *
 * Pages are only ever added, and each stands alone, so a power cut costs only what was not yet
 * written. A page has "EMG1", the recording's number from 1, the number of its first sample within
 * the recording, and 60 samples. A recording begins a sector, so a cut page is never added to.
 */
#include "log.h"

#include "flash.h"
#include "samples.h"

#define PAGE_MARK ('E' << 24 | 'M' << 16 | 'G' << 8 | '1')
#define HEAD_WORDS 3U
#define PAGE_SAMPLES (FLASH_PAGE_WORDS - HEAD_WORDS)

#define REST_SAMPLES (3 * SAMPLES_PER_S)
#define RECORDING_SAMPLES (REST_SAMPLES + 15 * SAMPLES_PER_S)
#define HOST_WAIT_SAMPLES SAMPLES_PER_S /* Linux greets a new device after some 0.3 s */
#define PRESS_SAMPLES (SAMPLES_PER_S / 32)
#define FULL_SHOWN_SAMPLES (3 * SAMPLES_PER_S)
#define SLOW_BLINK_BIT 1024U /* of the sample count: about 1 Hz */
#define FAST_BLINK_BIT 128U  /* 8 Hz */

static volatile enum {
    AWAITING_HOST,
    IDLE,
    RECORDING,
    SHOWING_FULL
} state;
static volatile uint32_t first; /* the sample at which that state began */
static uint32_t next;           /* to be written */
static uint32_t end_address, number;
static uint32_t released_at;
static bool may_press;
static uint32_t page[FLASH_PAGE_WORDS];

static uint32_t next_sector(uint32_t address)
{
    return (address + FLASH_SECTOR_BYTES - 1) / FLASH_SECTOR_BYTES * FLASH_SECTOR_BYTES;
}

void log_start(void)
{
    for (end_address = FLASH_END; end_address > FLASH_LOG_START;
         end_address -= FLASH_SECTOR_BYTES) {
        if (flash_read_page(end_address - FLASH_SECTOR_BYTES, PAGE_MARK, page)) {
            number = page[1];
            return;
        }
    }
}

static void begin(uint32_t sample)
{
    first = next = sample;
    end_address = next_sector(end_address);
    number++;
    state = RECORDING;
}

/* False if none is due. */
static bool write_page(uint32_t until)
{
    if (state != RECORDING || (int32_t)(until - next) < (int32_t)PAGE_SAMPLES)
        return false;
    if (end_address == FLASH_END) {
        first = samples_count();
        state = SHOWING_FULL;
        return false;
    }
    if (samples_count() - next > SAMPLES_KEPT)
        next = samples_count() - PAGE_SAMPLES;
    page[0] = PAGE_MARK;
    page[1] = number;
    page[2] = next - first;
    for (uint32_t i = HEAD_WORDS; i < FLASH_PAGE_WORDS; i++)
        page[i] = samples_at(next++);
    flash_write_page(end_address, page);
    end_address += FLASH_PAGE_BYTES;
    return true;
}

/* True once for each press. A button that is held from power-on has not been pressed. */
static bool press_counts(bool pressed, uint32_t now)
{
    if (!pressed) {
        released_at = now;
        may_press = true;
    }
    bool counts = may_press && now - released_at > PRESS_SAMPLES;
    may_press &= !counts;
    return counts;
}

void log_serve(bool has_host, bool pressed)
{
    uint32_t now = samples_count();
    if (press_counts(pressed, now) && state != RECORDING)
        begin(now);
    else if (state == AWAITING_HOST && !has_host && now >= HOST_WAIT_SAMPLES)
        begin(0);
    else if ((state == AWAITING_HOST && has_host) ||
             (state == RECORDING && next - first >= RECORDING_SAMPLES && !pressed) ||
             (state == SHOWING_FULL && now - first > FULL_SHOWN_SAMPLES))
        state = IDLE;
    write_page(now);
}

void log_stop(void)
{
    for (uint32_t now = samples_count(); write_page(now);) {
    }
    state = IDLE;
}

uint32_t log_size(void)
{
    return end_address - FLASH_LOG_START;
}

/* From the end, so that a power cut leaves the start of the log and nothing behind it. */
void log_erase(void)
{
    for (end_address = next_sector(end_address); end_address > FLASH_LOG_START;) {
        end_address -= FLASH_SECTOR_BYTES;
        flash_erase_sector(end_address);
    }
    number = 0;
}

bool log_lights_led(void)
{
    uint32_t elapsed = samples_count() - first;
    if (state == SHOWING_FULL)
        return elapsed & FAST_BLINK_BIT;
    return state != IDLE && (elapsed < REST_SAMPLES || (elapsed - REST_SAMPLES) & SLOW_BLINK_BIT);
}
