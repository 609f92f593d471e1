/* What the EMG board's samples and state mean, whether they come from a port or from its log. */
#ifndef BCG_BASE_EMG_H
#define BCG_BASE_EMG_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BCG_EMG_COUNT_V (3.3 / 4096)
#define BCG_GESTURE "gesture" /* an event; detail: rest, flex, extend or fist */

enum {
    BCG_EMG_RATE_HZ = 2000,
    BCG_EMG_CHANNELS = 2,
    BCG_EMG_TOP = 4095,
    BCG_EMG_CHANGES_MAX = 4
};

/* Bits of the state byte. */
enum {
    BCG_EMG_GESTURE = 0x03,
    BCG_EMG_RAW_INPUT = 0x04,
    BCG_EMG_PROPORTIONAL = 0x08,
    BCG_EMG_CALIBRATION = 0x30,
    BCG_EMG_FITTED = 0x40,
    BCG_EMG_CALIBRATION_FAILED = 0x80
};

extern const char *const bcg_emg_channels[BCG_EMG_CHANNELS];

/* From three bytes, with 12 bits for each channel. */
void bcg_emg_unpack(const uint8_t *bytes, double raw[BCG_EMG_CHANNELS]);

typedef struct {
    const char *name; /* a string literal */
    bool is_condition, ended;
    char detail[64];
} bcg_emg_change;

/* What a new state byte reports. Returns how many. */
size_t bcg_emg_changes(uint8_t before, uint8_t now, bcg_emg_change changes[BCG_EMG_CHANGES_MAX]);

#endif
