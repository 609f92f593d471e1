/* A stored channel as waves that the analysis can take: evenly spaced, without gaps, and without
 * the stretches in which the signal was not the body's (a lead off, the test tone).
 *
 * A loss of a few samples is bridged, so that it does not cost the beats around it, and is noted as
 * a flaw. A very fast channel is thinned by averaging, and an uneven one is resampled. */
#ifndef BCG_ANALYSIS_SOURCE_H
#define BCG_ANALYSIS_SOURCE_H

#include "bcg/analysis/wave.h"
#include "bcg/store/reader.h"

typedef struct bcg_source bcg_source;

typedef struct {
    bcg_wave wave;
    const double *t_s; /* of each sample */
} bcg_run;

typedef struct {
    const bcg_run *items;
    size_t count;
} bcg_runs;

bcg_source *bcg_source_open(bcg_reader *reader, const bcg_channel *channel, bcg_error *error);
void bcg_source_close(bcg_source *source);

const bcg_channel *bcg_source_channel(const bcg_source *source);

/* Bridges longer losses than the usual 30 ms, for a slow signal. */
void bcg_source_bridge(bcg_source *source, double longest_s);

/* About that of its waves; NAN for a channel with fewer than two samples. */
double bcg_source_rate_hz(const bcg_source *source);

/* The share of a sine at this frequency that thinning leaves. */
double bcg_source_gain(const bcg_source *source, double hz);

/* Loads a range of a few minutes, in place of the last. */
bool bcg_source_load(bcg_source *source, double from_s, double to_s, bcg_error *error);
bcg_runs bcg_source_runs(const bcg_source *source);

/* The loaded run that holds this time, or NULL. */
const bcg_run *bcg_source_run_at(const bcg_source *source, double t_s);

/* What is wrong within a part of the loaded range: "left-out", "lead-off", "loss", "clipping" or
 * NULL. */
const char *bcg_source_flaw(const bcg_source *source, double from_s, double to_s);

/* Between times and places in a run. */
double bcg_run_time_s(const bcg_run *run, double place);
double bcg_run_place(const bcg_run *run, double t_s);

#endif
