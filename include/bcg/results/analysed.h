/* Reads of what an analysis stored. Each comment ends with the columns. */
#ifndef BCG_RESULTS_ANALYSED_H
#define BCG_RESULTS_ANALYSED_H

#include "bcg/results/select.h"

/* The rows of `emg` come several times as often as this, so a longer step is a gap. */
#define BCG_EMG_GAP_S 0.5

/* No row if there is none.
 * duration, analyzed_at, options, trigger, from_s, to_s, slope, arm_m, offset_mmhg */
bcg_select *bcg_select_analysis(bcg_session_ref session);

/* In their order; of one channel and one name, unless that is NULL.
 * value, channel, name, label, unit, warning, coverage */
bcg_select *bcg_select_figures(bcg_session_ref session, const char *channel, const char *name);

/* What could not be computed, and other notes. If `merged`, a note comes once, with all its
 * channels. channel, note */
bcg_select *bcg_select_notes(bcg_session_ref session, bool merged);

typedef enum {
    BCG_BEATS,        /* channel, t, kind, interval, label */
    BCG_ABNORMAL,     /* channel, t, label: the ectopic beats and the artefacts */
    BCG_I_AND_J,      /* channel, t, i_t, j_t: in each beat of an average */
    BCG_REJECTED,     /* channel, t, reason: the beats that were left out of it */
    BCG_BREATHS,      /* channel, t */
    BCG_PAUSES,       /* channel, t, end_t: in breathing */
    BCG_CONTRACTIONS, /* channel, t, end_t, strength, peak */
    BCG_AMPLITUDES    /* channel, t, rms, arv: an EMG's */
} bcg_series;

/* By channel and time; of one channel unless that is NULL, and all rows if `most` is -1. */
bcg_select *bcg_select_series(bcg_session_ref session, bcg_series series, const char *channel,
                              double from_s, double to_s, int most);

/* The nearest beat after a time, or else before it; an `abnormal` one if that is asked for.
 * t, label */
bcg_select *bcg_select_next_beat(bcg_session_ref session, const char *channel, double t_s,
                                 bool later, bool abnormal);

/* What is known beat by beat. */
typedef enum {
    BCG_TREND_HEART_RATE,
    BCG_TREND_R_TO_J,
    BCG_TREND_PAT,
    BCG_TREND_I_TO_J,
    BCG_TREND_PAT_I,
    BCG_TREND_SYSTOLIC,
    BCG_TRENDS
} bcg_trend;

#define BCG_TREND_GAP_S 3.5 /* longer than any beat, but not than a few */

extern const struct bcg_trend_names {
    const char *name, *title;
    const char *unit;   /* NULL: the channel's */
    const char *figure; /* the one that sums it up, and whose warning holds for it too */
} bcg_trends[BCG_TRENDS];

/* The channels that have it, the best reference first.
 * channel, warning */
bcg_select *bcg_select_trend_channels(bcg_session_ref session, bcg_trend trend);

/* t, value */
bcg_select *bcg_select_trend(bcg_session_ref session, bcg_trend trend, const char *channel,
                             double from_s, double to_s);

/* A BCG's average in one condition, or with NULL in the whole session; of one phase of breathing
 * unless that is NULL.
 * phase, t, mean, spread, beats, snr_db */
bcg_select *bcg_select_average(bcg_session_ref session, const char *condition, const char *channel,
                               const char *phase);

/* The waves of the whole session's, each with the average's value there.
 * wave, t, mean */
bcg_select *bcg_select_waves(bcg_session_ref session, const char *channel, const char *phase);

/* An ECG's median beat, from its R peak.
 * t, value */
bcg_select *bcg_select_median_beat(bcg_session_ref session, const char *channel);

/* Its parts whose two ends were found.
 * wave, t, end_t */
bcg_select *bcg_select_ecg_waves(bcg_session_ref session, const char *channel);

/* Above 0 Hz.
 * hz, amplitude */
bcg_select *bcg_select_spectrum(bcg_session_ref session, const char *channel);

#endif
