/* Reads of what `bcg qc` stored; docs/qc.md explains the columns. */
#ifndef BCG_RESULTS_QC_H
#define BCG_RESULTS_QC_H

#include "bcg/results/select.h"

/* No row if the session has not been judged.
 * passed, checked_at, version, left_out, channels, failed (how many), first_hz, last_hz */
bcg_select *bcg_select_qc_run(bcg_session_ref session);

/* frequency_hz, variation_percent, agreement_percent, notch_percent, noise_uv, amplitude */
bcg_select *bcg_select_qc_limits(bcg_session_ref session);

/* channel, unit, amplitude, noise, hum, high_pass_hz, low_pass_hz, notch_hz, notch_db, passed,
 * reason */
bcg_select *bcg_select_qc_channels(bcg_session_ref session);

/* unit */
bcg_select *bcg_select_qc_units(bcg_session_ref session);

/* The table `qc`, by channel and step. */
bcg_select *bcg_select_qc_points(bcg_session_ref session);

/* A row for each channel and frequency, the failed channels last.
 * channel, unit, position, channel_passed, noise, nominal_hz, measured_hz, amplitude,
 * deviation_percent, in_band, passed */
bcg_select *bcg_select_qc_response(bcg_session_ref session);

/* A row for each step; of one unit if `by_unit`. The means are of the channels that passed the
 * step, or of all where none did. `doubtful` counts the sound channels whose amplitude may be out
 * by more than `doubt_share` of their pass band's, and `doubt` is the largest such share.
 * nominal_hz, start, duration, in_band, failed, least, most, all_hz, measured_hz, peak_width_hz,
 * amplitude, spread, doubtful, doubt */
bcg_select *bcg_select_qc_steps(bcg_session_ref session, bool by_unit, const char *unit,
                                double doubt_share);

/* The points that failed, by channel and step.
 * channel, nominal_hz, reason, channel_reason, first (whether it is the channel's first) */
bcg_select *bcg_select_qc_failures(bcg_session_ref session);

#endif
