/* One device's samples in one session, on their way into batches. */
#ifndef BCG_RECORDER_ACQUIRE_RECORDING_H
#define BCG_RECORDER_ACQUIRE_RECORDING_H

#include "bcg/recorder/acquire.h"
#include "moment.h"

typedef struct bcg_recording bcg_recording;

/* The session's next free number for a channel, and for a timeline. */
typedef int bcg_numbering;

bcg_recording *bcg_recording_new(const bcg_device *device, int64_t zero_ns, bcg_numbering *next);
void bcg_recording_free(bcg_recording *recording);

/* `index` counts the session's frames. */
void bcg_recording_frame(bcg_recording *recording, int64_t index, uint32_t present,
                         const double *raw);
void bcg_recording_value(bcg_recording *recording, size_t signal, bcg_moment moment, double raw);

/* Must see every fit. `first_frame` is the clock's number for the session's first. */
void bcg_recording_flush(bcg_recording *recording, const bcg_fit *fit, int64_t first_frame,
                         int64_t lost, bcg_batch *batch);

/* Adds an event if the session's rate so far is off the declared one. The condition goes by the
 * clock's present rate, but as that lags, it ends once the latest reads come at the right one. */
void bcg_recording_note_rate(bcg_recording *recording, double fitted_hz, double latest_hz,
                             bcg_finality finality, bcg_batch *batch);

/* Fills in what is known of the session as of the last flush. */
void bcg_recording_add_status(const bcg_recording *recording, int64_t now_ns,
                              bcg_device_status *status);

#endif
