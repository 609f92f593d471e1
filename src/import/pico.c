/* The log in the EMG board's flash, as `bcg readout` fetches it or as an image of the whole flash.
 * firmware/emg/log.c describes its pages. A page that is not whole is left out, and the numbers of
 * the next show what it held. */
#include <inttypes.h>
#include <string.h>

#include "bcg/base/emg.h"
#include "logged.h"

#define PAGE_MARK "EMG1"

enum {
    PAGE_BYTES = 256,
    MARK_BYTES = 4,
    RECORDING_AT = 4,
    TICK_AT = 8,
    SAMPLES_AT = 12,
    SAMPLE_BYTES = 4,
    PAGE_SAMPLES = 60,
    FLASH_BYTES = 2 * 1024 * 1024
};

typedef struct {
    bcg_logged log;
    uint8_t state;
    int64_t damaged;
} pico_scan;

static bool recognise(const uint8_t *head, size_t size)
{
    for (size_t at = 0; at + PAGE_BYTES <= size; at += PAGE_BYTES)
        if (memcmp(head + at, PAGE_MARK, MARK_BYTES) == 0 &&
            bcg_logged_is_whole(head + at, PAGE_BYTES))
            return true;
    return false;
}

static bool begin(pico_scan *scan, int64_t number, bcg_error *error)
{
    scan->state = 0;
    if (!bcg_logged_begin(&scan->log, number, "", error))
        return false;
    for (size_t i = 0; scan->log.wanted && i < BCG_EMG_CHANNELS; i++) {
        bcg_sink_channel channel = {.label = bcg_emg_channels[i],
                                    .unit = "V",
                                    .scale = BCG_EMG_COUNT_V,
                                    .raw_top = BCG_EMG_TOP,
                                    .rate_hz = BCG_EMG_RATE_HZ};
        if (!bcg_sink_declare(scan->log.sink, &channel, error))
            return false;
    }
    return true;
}

static bool take_state(pico_scan *scan, int64_t tick, uint8_t state, bcg_error *error)
{
    bcg_emg_change changes[BCG_EMG_CHANGES_MAX];
    size_t count = bcg_emg_changes(scan->state, state, changes);
    scan->state = state;
    for (const bcg_emg_change *change = changes; change < changes + count; change++)
        if (!bcg_logged_condition(&scan->log, tick, change->name,
                                  change->ended ? NULL : change->detail, error))
            return false;
    return true;
}

static bool take_page(pico_scan *scan, const uint8_t *page, bcg_error *error)
{
    int64_t number = bcg_logged_number(page + RECORDING_AT, sizeof(uint32_t));
    int64_t tick = bcg_logged_number(page + TICK_AT, sizeof(uint32_t));
    if ((number != scan->log.number || tick < scan->log.next_tick) && !begin(scan, number, error))
        return false;
    if (!scan->log.wanted)
        return true;
    double raw[BCG_EMG_CHANNELS * PAGE_SAMPLES];
    for (size_t i = 0; i < PAGE_SAMPLES; i++) {
        const uint8_t *sample = page + SAMPLES_AT + i * SAMPLE_BYTES;
        double pair[BCG_EMG_CHANNELS];
        bcg_emg_unpack(sample, pair);
        raw[i] = pair[0];
        raw[PAGE_SAMPLES + i] = pair[1];
        if (!take_state(scan, tick + (int64_t)i, sample[SAMPLE_BYTES - 1], error))
            return false;
    }
    return bcg_logged_samples(&scan->log, tick, raw, BCG_EMG_CHANNELS, PAGE_SAMPLES, error);
}

static bool read_log(const bcg_input *input, bcg_import_sink *sink, bcg_error *error)
{
    if (input->size > FLASH_BYTES)
        return BCG_FAIL(error, "it is larger than a Pico's flash, so it is no log of one");
    pico_scan scan = {.log = {.sink = sink, .options = input->options, .rate_hz = BCG_EMG_RATE_HZ}};
    for (int64_t at = 0; at < input->size; at += PAGE_BYTES) {
        uint8_t page[PAGE_BYTES] = {0};
        size_t got;
        if (!bcg_sink_progress(sink, (double)at / (double)input->size, error) ||
            !bcg_input_read(input, at, page, sizeof page, &got, error))
            return false;
        if (memcmp(page, PAGE_MARK, MARK_BYTES) != 0)
            continue;
        if (!bcg_logged_is_whole(page, sizeof page))
            scan.damaged++;
        else if (!take_page(&scan, page, error))
            return false;
    }
    if (!scan.log.number)
        return BCG_FAIL(error, "it has no whole page of the EMG board's log");
    if (scan.damaged)
        bcg_sink_warn(sink,
                      "%" PRId64 " cut or damaged page%s of 30 ms left out; a power cut can spoil "
                      "a recording's last",
                      scan.damaged, scan.damaged == 1 ? "" : "s");
    return bcg_logged_finish(&scan.log, error);
}

const bcg_import_format bcg_import_pico = {
    .name = "pico", .recognise = recognise, .read = read_log};
