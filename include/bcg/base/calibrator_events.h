/* What the recorder stores of a calibrator, and calibration reads back. */
#ifndef BCG_BASE_CALIBRATOR_EVENTS_H
#define BCG_BASE_CALIBRATOR_EVENTS_H

#define BCG_CALIBRATOR_CORNER_HZ 589.0 /* of the divider at its output */

/* The first two have a detail like "sine 19.9303 Hz, amplitude step 50". */
#define BCG_BURST "burst"
#define BCG_STEP "step"
#define BCG_SILENCE "silence"

/* Ends the detail when frames before it are missing. */
#define BCG_CALIBRATOR_UNSEEN "; began unseen"

/* The frequency in such a detail; NAN unless it is of a sine whose beginning was seen. */
double bcg_calibrator_detail_sine_hz(const char *detail);

#endif
