/* EMG, raw or as a sensor's envelope: its rest, its sliding amplitude and its contractions. */
#ifndef BCG_ANALYSIS_EMG_MUSCLE_H
#define BCG_ANALYSIS_EMG_MUSCLE_H

#include "bcg/analysis/wave.h"

#define BCG_MUSCLE_WINDOW_S 0.1

typedef struct {
    double length_s; /* 0: none yet */
    double score;    /* the least wins */
    double level, rms;
} bcg_muscle_rest;

/* What a first look at all of a channel's waves shows. Starts zeroed. */
typedef struct {
    /* The rest of a raw signal and of an envelope: a full one, and a pause between contractions. */
    bcg_muscle_rest stillest[2], lowest[2];
    /* What follows is about frames of a quarter second. */
    double frames, mean, roughness; /* their number, and the means of their own */
    double within, steps;           /* summed squares within them, and from each to the next */
    double between, rough, joint;   /* sums of squares and products of mean and roughness */
    double widest, highest;         /* their largest deviation and mean */
    double smoothest, roughest;
} bcg_muscle_survey;

void bcg_muscle_survey_add(bcg_muscle_survey *survey, bcg_wave wave);

typedef struct {
    bool raw;
    double rest_level, rest_rms; /* NAN when there was nothing to survey */
    double on, off;              /* the RMS at which a contraction begins, and ends */
} bcg_muscle_scale;

bcg_muscle_scale bcg_muscle_survey_result(const bcg_muscle_survey *survey);

/* Centred on each sample, with the resting level removed. `quick` is an RMS of a short window. */
typedef struct {
    double *rms, *arv, *quick;
} bcg_muscle_amplitudes;

bcg_muscle_amplitudes bcg_muscle_measure(bcg_wave wave, const bcg_muscle_scale *scale);
void bcg_muscle_amplitudes_free(bcg_muscle_amplitudes *amplitudes);

typedef struct {
    double start_s, end_s;
    double strength, peak; /* the mean and the largest RMS */
} bcg_contraction;

/* Follows a channel sample by sample. Starts zeroed. */
typedef struct {
    bool active, begun;
    bcg_contraction found;
    double high_s, sum, count, sum_to_end, count_to_end;
} bcg_muscle_follower;

/* Each is true when it completes a contraction. Call the second at a gap and at the end. */
bool bcg_muscle_follow(bcg_muscle_follower *follower, const bcg_muscle_scale *scale, double t_s,
                       double rms, double quick, bcg_contraction *done);
bool bcg_muscle_release(bcg_muscle_follower *follower, bcg_contraction *done);

#endif
