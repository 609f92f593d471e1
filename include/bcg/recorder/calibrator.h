/* The calibrator's wire. Numbers come high byte first, and each message ends with its CRC-8:
 *
 *   frame    A5 counter flags word word word step     256 a second, always
 *   command  5A operation argument argument argument  from the host
 *
 * The output changes with the first bit of the frame that first shows the change. */
#ifndef BCG_RECORDER_CALIBRATOR_H
#define BCG_RECORDER_CALIBRATOR_H

#include "bcg/base/calibrator_events.h"
#include "bcg/recorder/protocol.h"

#define BCG_CALIBRATOR "calibrator"
#define BCG_CALIBRATOR_WORD_HZ (25e6 / (1 << 28))

/* What the host may ask for. */
#define BCG_CALIBRATOR_LEAST_HZ 0.05
#define BCG_CALIBRATOR_MOST_HZ 1.5e6
#define BCG_CALIBRATOR_BURST_LEAST_S 0.002
#define BCG_CALIBRATOR_BURST_MOST_S 10.0

enum {
    BCG_CALIBRATOR_RATE_HZ = 256,
    BCG_CALIBRATOR_FRAME_BYTES = 8,
    BCG_CALIBRATOR_COMMAND_BYTES = 6,
    BCG_CALIBRATOR_FRAME_MARK = 0xA5,
    BCG_CALIBRATOR_STEP_TOP = 63,
    BCG_CALIBRATOR_BURST_TICKS_MOST = 2560
};

typedef enum {
    BCG_SINE,
    BCG_TRIANGLE,
    BCG_SQUARE,
    BCG_WAVEFORMS
} bcg_waveform;

extern const char *const bcg_waveform_names[BCG_WAVEFORMS];

typedef enum {
    BCG_CALIBRATOR_SILENCE,
    BCG_CALIBRATOR_SET_WORD,
    BCG_CALIBRATOR_SET_WAVEFORM,
    BCG_CALIBRATOR_SET_STEP,
    BCG_CALIBRATOR_ON,
    BCG_CALIBRATOR_BURST, /* of so many ticks */
    BCG_CALIBRATOR_BUTTON
} bcg_calibrator_operation;

typedef struct {
    bcg_waveform waveform;
    uint32_t word; /* the frequency */
    uint8_t step;  /* the amplitude */
    bool on, burst, sweep;
} bcg_calibrator_output;

void bcg_calibrator_put_frame(uint8_t *frame, uint8_t counter, bcg_calibrator_output output);
bool bcg_calibrator_is_frame(const uint8_t *frame);
bcg_calibrator_output bcg_calibrator_frame_output(const uint8_t *frame);

void bcg_calibrator_put_command(uint8_t *command, bcg_calibrator_operation operation,
                                uint32_t argument);
bool bcg_calibrator_read_command(const uint8_t *command, uint8_t *operation, uint32_t *argument);

/* Whether the two make the same signal. */
bool bcg_calibrator_sounds_alike(bcg_calibrator_output a, bcg_calibrator_output b);

/* As in "sine 19.9303 Hz, amplitude step 50". */
void bcg_calibrator_detail(bcg_calibrator_output output, char *text, size_t size);

/* The series of sine bursts that measures delays. Their frequencies differ, so that only one delay
 * fits them all, and their intervals are uneven, so that nothing periodic keeps step with them. */
typedef struct {
    uint32_t word, ticks, pause_ticks;
} bcg_calibrator_burst;

enum {
    BCG_SERIES_BURSTS = 12, /* unless told otherwise */
    BCG_SERIES_STEP = 50,   /* 2 mV from peak to peak */
    BCG_SERIES_LEAD_TICKS = 384
};

bcg_calibrator_burst bcg_calibrator_series(size_t index);

#endif
