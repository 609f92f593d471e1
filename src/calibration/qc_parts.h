/* What the stages of an amplifier check share: finding, measuring, judging and storing. */
#ifndef BCG_CALIBRATION_QC_PARTS_H
#define BCG_CALIBRATION_QC_PARTS_H

#include "bcg/analysis/source.h"
#include "bcg/calibration/qc.h"
#include "sweep.h"

enum {
    QC_REASON_SIZE = 320
};

typedef struct {
    bcg_sine sine;
    double width_hz;
    double hum_uncertainty; /* how far hum on the step's frequency may have moved the amplitude */
    double uncertainty;     /* that and the sine's own */
    double deviation_percent;
    char reason[QC_REASON_SIZE]; /* empty if it passed */
} qc_point;

typedef struct {
    const bcg_channel *channel;
    bool swept;   /* it shows a sweep by itself */
    double scale; /* microvolts in its unit; 1 if that is no voltage */
    bool voltage;
    bcg_steps own;    /* the steps that it shows */
    qc_point *points; /* one for each step */
    double level, noise, hum;
    double high_pass_hz, low_pass_hz, notch_hz, notch_db;
    char reason[QC_REASON_SIZE]; /* what is wrong with it as a whole */
} qc_channel;

typedef struct {
    bcg_qc_settings settings;
    bcg_reader *reader;
    BCG_ARRAY(qc_channel) channels;
    bcg_steps steps; /* on the session's clock */
    bool *in_band;   /* for each step */
} qc_check;

/* A channel's response, as shares of its pass band, at rising frequencies. */
typedef struct {
    double hz, gain, uncertainty;
    size_t step;
    bool notched, in_band;
} qc_gain;

typedef struct {
    double high_pass_hz, low_pass_hz, notch_hz; /* NAN: none */
    const qc_gain *notch;                       /* the step at the notch itself, or NULL */
} qc_filters;

/* Tells which steps a filter explains. `tolerance` is the share that the pass band may lose. */
qc_filters qc_find_filters(qc_gain *gains, size_t count, double tolerance);

bool qc_measure(const qc_check *check, qc_channel *channel, bcg_error *error);
void qc_judge(qc_check *check);

#endif
