/* The ADAS1000: its configuration and its frames. */
#ifndef ADAS1000_CHIP_H
#define ADAS1000_CHIP_H

#include <stdbool.h>
#include <stdint.h>

enum {
    ELECTRODES = 5,
    FRAME_WORDS_MOST = ELECTRODES + 4, /* with the header, respiration, LOFF and the CRC */
    FRAME_PERIOD_US = 2000,
};

/* The settings that the host sends. */
enum {
    SETTING_GAIN = 3 << 0,
    SETTING_FILTER = 3 << 2,
    SETTING_TEST_TONE = 1 << 4,
    SETTING_RESPIRATION = 1 << 5,
    SETTING_PACE = 1 << 6,
    SETTING_UNKNOWN = 1 << 7,
    SETTING_RESP_GAIN = 15 << 8, /* less one */
};

typedef struct {
    uint32_t words[FRAME_WORDS_MOST];
    uint32_t count;
} Frame;

/* Configures a chip fresh from reset and starts its frames. False if the read-back differs. */
bool chip_start(uint16_t settings);

/* False if the frame is not the present sample: busy, damaged, or the old one that the chip keeps
 * after an overflow. Takes the same time for every sample. */
bool chip_read_frame(Frame *frame);

uint32_t chip_sample(const Frame *frame, int electrode);
bool chip_has_fault(const Frame *frame);

/* Bits 5 to 0 are RLD, LA, LL, RA, V1 and V2. */
uint8_t chip_electrodes_off(const Frame *frame);

/* At the two high gains, this may be the only sign of a loose electrode. */
bool chip_is_saturated(const Frame *frame);

/* A bit for each detector that has seen a pacemaker pulse. */
uint8_t chip_pace(const Frame *frame);

#endif
