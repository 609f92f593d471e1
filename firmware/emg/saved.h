/* Keeps the fitted thresholds in the flash. */
#ifndef EMG_SAVED_H
#define EMG_SAVED_H

#include "calibration.h"

/* Thresholds that were fitted to the other kind of input are not used. */
void saved_load(struct calibration *calibration, bool raw);

/* Writes them if they have changed. */
void saved_update(const struct calibration *calibration, bool raw);

#endif
