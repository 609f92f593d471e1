/* The EMG board's wire. It takes no commands, and sends a frame for each sample:
 *
 *   A6 counter flexor(12 bits) extensor(12 bits) state CRC-8 */
#ifndef BCG_RECORDER_EMG_H
#define BCG_RECORDER_EMG_H

#include "bcg/recorder/protocol.h"

#define BCG_EMG "emg"
#define BCG_EMG_COUNT_V (3.3 / 4096)
#define BCG_GESTURE "gesture" /* an event; detail: rest, flex, extend or fist */

enum {
    BCG_EMG_RATE_HZ = 2000,
    BCG_EMG_FRAME_BYTES = 7,
    BCG_EMG_FRAME_MARK = 0xA6,
    BCG_EMG_TOP = 4095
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

void bcg_emg_put_frame(uint8_t *frame, uint8_t counter, uint16_t flexor, uint16_t extensor,
                       uint8_t state);
bool bcg_emg_is_frame(const uint8_t *frame);

#endif
