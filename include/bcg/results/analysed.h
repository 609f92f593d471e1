/* Reads of what an analysis stored. Each comment ends with the columns. */
#ifndef BCG_RESULTS_ANALYSED_H
#define BCG_RESULTS_ANALYSED_H

#include "bcg/results/select.h"

/* The rows of `emg` come several times as often as this, so a longer step is a gap. */
#define BCG_EMG_GAP_S 0.5

/* No row if there is none.
 * duration, analyzed_at, settings, trigger, from_s, to_s, slope, arm_m, offset_mmhg */
bcg_select *bcg_select_analysis(bcg_session_ref session);

/* In their order; of one channel and one name, unless that is NULL.
 * value, channel, name, label, unit */
bcg_select *bcg_select_figures(bcg_session_ref session, const char *channel, const char *name);

/* channel */
bcg_select *bcg_select_figure_channels(bcg_session_ref session);

/* What could not be computed. If `merged`, a note comes once, with all its channels.
 * channel, note */
bcg_select *bcg_select_notes(bcg_session_ref session, bool merged);

typedef enum {
    BCG_BEATS,        /* channel, t, kind, interval */
    BCG_BREATHS,      /* channel, t */
    BCG_REJECTED,     /* channel, t, reason: the beats that were left out of an average */
    BCG_CONTRACTIONS, /* channel, t, end_t, strength, peak */
    BCG_AMPLITUDES    /* channel, t, rms, arv: an EMG's */
} bcg_series;

/* By channel and time; of one channel unless that is NULL, and all rows if `most` is -1. */
bcg_select *bcg_select_series(bcg_session_ref session, bcg_series series, const char *channel,
                              double from_s, double to_s, int most);

typedef enum {
    BCG_TREND_HEART_RATE, /* a minute */
    BCG_TREND_PAT,        /* ms, from the R peak */
    BCG_TREND_PAT_I,      /* ms, from the BCG's I wave */
    BCG_TREND_SYSTOLIC    /* mmHg */
} bcg_trend;

/* The channels that have it, the best reference first.
 * channel */
bcg_select *bcg_select_trend_channels(bcg_session_ref session, bcg_trend trend);

/* Its beats in bins of time.
 * t, mean, least, most, first_t, last_t */
bcg_select *bcg_select_trend(bcg_session_ref session, bcg_trend trend, const char *channel,
                             double from_s, double bin_s);

/* A BCG's average; of one phase of breathing unless that is NULL.
 * phase, t, mean, spread, beats, snr_db */
bcg_select *bcg_select_average(bcg_session_ref session, const char *channel, const char *phase);

/* Its waves, each with the average's value there.
 * wave, t, mean */
bcg_select *bcg_select_waves(bcg_session_ref session, const char *channel, const char *phase);

/* Above 0 Hz.
 * hz, amplitude */
bcg_select *bcg_select_spectrum(bcg_session_ref session, const char *channel);

#endif
