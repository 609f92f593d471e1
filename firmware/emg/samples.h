/* The last four seconds. The alarm's handler adds to them, and the main loop reads them at its own
 * pace, so that neither USB nor the flash can delay a sample. */
#ifndef EMG_SAMPLES_H
#define EMG_SAMPLES_H

#include <stdint.h>

#define SAMPLES_PER_S 2000U
#define SAMPLES_KEPT 8000U
#define FRAME_BYTES 7U

void samples_start(void);

/* A sample is 12 bits of flexor, 12 of extensor and the state byte, the first highest. */
void samples_add(uint32_t sample);

/* Wraps after 24 days, so use differences only. */
uint32_t samples_count(void);
uint32_t samples_at(uint32_t number);

/* include/bcg/recorder/emg.h has the two frames. The second goes before sample `number`. */
void samples_frame(uint32_t number, uint8_t frame[FRAME_BYTES]);
void samples_reset_frame(uint32_t number, uint8_t state, uint8_t frame[FRAME_BYTES]);

#endif
