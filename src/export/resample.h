/* Reads a channel at evenly spaced times of the common clock. */
#ifndef BCG_EXPORT_RESAMPLE_H
#define BCG_EXPORT_RESAMPLE_H

#include "bcg/store/reader.h"

/* How a channel's samples follow each other. */
typedef struct {
    double period_s; /* the usual step */
    double gap_s;    /* a longer step is a gap */
    double rate_hz;  /* the round rate that suits it */
    bool held;       /* readings such as SpO2, which stand until the next one; not a wave */
} channel_pace;

typedef struct bcg_resampler bcg_resampler;

/* Judges by the first samples of the range. */
bool bcg_resample_pace(bcg_reader *reader, const bcg_channel *channel, double from_s, double to_s,
                       channel_pace *pace, bcg_error *error);

/* Value n is for the time `start_s + n / rate_hz`. */
bcg_resampler *bcg_resampler_open(bcg_reader *reader, const bcg_channel *channel,
                                  const channel_pace *pace, double start_s, double rate_hz,
                                  bcg_error *error);
void bcg_resampler_close(bcg_resampler *resampler);

/* The next `count` values, with NAN where the channel has none. */
bool bcg_resampler_read(bcg_resampler *resampler, double *values, size_t count, bcg_error *error);

/* The step that the samples so far go by, in their unit: of whole raw numbers the greatest that
 * divides all their changes, and of others the least change. Infinite if there is none. */
double bcg_resampler_resolution(const bcg_resampler *resampler);

#endif
