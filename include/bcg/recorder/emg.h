/* The EMG board's wire, the same on its UART and its USB port. A frame for each sample, and before
 * the first that a port gets after a reset, one without a sample:
 *
 *   A6 counter flexor(12 bits) extensor(12 bits) state CRC-8
 *   A7 counter cause 00 00                       state CRC-8
 *
 * The second has the number before that of the next sample. Its cause is 1 after the watchdog. */
#ifndef BCG_RECORDER_EMG_H
#define BCG_RECORDER_EMG_H

#include "bcg/base/emg.h"
#include "bcg/recorder/protocol.h"

#define BCG_EMG "emg"

enum {
    BCG_EMG_BAUD = 230400,
    BCG_EMG_FRAME_BYTES = 7,
    BCG_EMG_FRAME_MARK = 0xA6,
    BCG_EMG_RESET_MARK = 0xA7
};

void bcg_emg_put_frame(uint8_t *frame, uint8_t counter, uint16_t flexor, uint16_t extensor,
                       uint8_t state);
void bcg_emg_put_reset(uint8_t *frame, uint8_t counter, uint8_t state);

#endif
