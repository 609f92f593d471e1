#include "bcg/results/analysed.h"

#include <stdlib.h>

#include "bcg/base/memory.h"

bcg_select *bcg_select_analysis(bcg_session_ref session)
{
    return BCG_SELECT_OF(session, "SELECT duration, analyzed_at, options,"
                                  " json_extract(settings, '$.trigger') AS \"trigger\","
                                  " json_extract(settings, '$.from_s') AS from_s,"
                                  " json_extract(settings, '$.to_s') AS to_s,"
                                  " json_extract(settings, '$.pressure_slope') AS slope,"
                                  " json_extract(settings, '$.arm_length_m') AS arm_m,"
                                  " json_extract(settings, '$.pressure_offset_mmhg') AS offset_mmhg"
                                  " FROM analyses WHERE session_id = ?");
}

bcg_select *bcg_select_figures(bcg_session_ref session, const char *channel, const char *name)
{
    return BCG_SELECT_OF(session,
                         "SELECT value, channel, name, label, unit, warning, coverage FROM results"
                         " WHERE session_id = ?1 AND (?2 ISNULL OR channel = ?2)"
                         " AND (?3 ISNULL OR name = ?3) ORDER BY position",
                         BCG_TEXT(channel), BCG_TEXT(name));
}

bcg_select *bcg_select_notes(bcg_session_ref session, bool merged)
{
    return BCG_SELECT_OF(session,
                         "SELECT group_concat(channel, ', ') AS channel, note FROM analysis_notes"
                         " WHERE session_id = ? GROUP BY iif(?, note, position)"
                         " ORDER BY min(position)",
                         BCG_INTEGER(merged));
}

static const struct {
    const char *table, *columns, *condition;
} series_reads[] = {
    [BCG_BEATS] = {"beats", "t, kind, interval, label", "t >= ?3"},
    [BCG_ABNORMAL] = {"beats", "t, label", "t >= ?3 AND label <> 'normal'"},
    [BCG_I_AND_J] = {"triggers", "t, i_t, j_t", "t >= ?3 - 1 AND j_t >= ?3"},
    [BCG_PAUSES] = {"pauses", "t, end_t", "end_t >= ?3"},
    [BCG_BREATHS] = {"breaths", "t", "t >= ?3"},
    [BCG_REJECTED] = {"triggers", "t, rejected AS reason", "t >= ?3 AND rejected NOTNULL"},
    [BCG_CONTRACTIONS] = {"contractions", "t, end_t, strength, peak", "end_t >= ?3"},
    [BCG_AMPLITUDES] = {"emg", "t, rms, arv", "t >= ?3"},
};

/* These tables are keyed by channel and then time. Listing the channels, each by one look-up,
 * spares a scan of the whole session. */
bcg_select *bcg_select_series(bcg_session_ref session, bcg_series series, const char *channel,
                              double from_s, double to_s, int most)
{
    const char *table = series_reads[series].table;
    char *sql = bcg_format(
        "WITH c(name) AS (SELECT ifnull(?2, '') UNION ALL SELECT (SELECT min(channel) FROM %s"
        " WHERE session_id = ?1 AND channel > name) FROM c WHERE name NOTNULL AND ?2 ISNULL)"
        " SELECT channel, %s FROM %s WHERE session_id = ?1 AND channel IN c AND %s AND t < ?4"
        " ORDER BY channel, t LIMIT ?5",
        table, series_reads[series].columns, table, series_reads[series].condition);
    bcg_select *select = BCG_SELECT_OF(session, sql, BCG_TEXT(channel), BCG_REAL(from_s),
                                       BCG_REAL(to_s), BCG_INTEGER(most));
    free(sql);
    return select;
}

bcg_select *bcg_select_next_beat(bcg_session_ref session, const char *channel, double t_s,
                                 bool later, bool abnormal)
{
#define BEATS                                                                                      \
    "SELECT t, label FROM beats WHERE session_id = ? AND channel = ? AND (NOT ? OR label <> "      \
    "'normal')"
    return BCG_SELECT_OF(session,
                         later ? BEATS " AND t > ? ORDER BY t LIMIT 1"
                               : BEATS " AND t < ? ORDER BY t DESC LIMIT 1",
                         BCG_TEXT(channel), BCG_INTEGER(abnormal), BCG_REAL(t_s));
}

const struct bcg_trend_names bcg_trends[BCG_TRENDS] = {
    [BCG_TREND_HEART_RATE] = {"heart_rate", "Heart rate", "bpm", "heart_rate_mean"},
    [BCG_TREND_R_TO_J] = {"r_to_j", "R-to-J", "ms", "r_to_j_ms"},
    [BCG_TREND_PAT] = {"pat", "Pulse arrival", "ms", "pat_r_ms"},
    [BCG_TREND_I_TO_J] = {"i_to_j", "I-to-J amplitude", NULL, "ij_amplitude"},
    [BCG_TREND_PAT_I] = {"pat_i", "Pulse arrival from I", "ms", "pat_i_ms"},
    [BCG_TREND_SYSTOLIC] = {"systolic", "Systolic pressure", "mmHg", "systolic_mmhg"},
};

/* Arrival times are stored with the ECG's beats, but their figures with the pleth. */
static const struct {
    const char *table, *value, *order;
} trend_reads[BCG_TRENDS] = {
    [BCG_TREND_HEART_RATE] = {"beats", "heart_rate",
                              "kind <> 'ecg', kind <> 'pleth', count(*) DESC"},
    [BCG_TREND_R_TO_J] = {"triggers", "1e3 * r_to_j", "warning NOTNULL, count(*) DESC"},
    [BCG_TREND_PAT] = {"beats", "1e3 * pat", "channel"},
    [BCG_TREND_I_TO_J] = {"triggers", "ij_amplitude", "warning NOTNULL, count(*) DESC"},
    [BCG_TREND_PAT_I] = {"triggers", "1e3 * pat_i", "warning NOTNULL, count(*) DESC"},
    [BCG_TREND_SYSTOLIC] = {"beats", "systolic", "channel"},
};

bcg_select *bcg_select_trend_channels(bcg_session_ref session, bcg_trend trend)
{
    char *sql =
        bcg_format("SELECT channel, (SELECT warning FROM results r WHERE session_id = ?1"
                   " AND name = ?2 AND (?3 OR r.channel = b.channel)) AS warning"
                   " FROM %s b WHERE session_id = ?1 AND %s NOTNULL GROUP BY channel ORDER BY %s",
                   trend_reads[trend].table, trend_reads[trend].value, trend_reads[trend].order);
    bcg_select *select =
        BCG_SELECT_OF(session, sql, BCG_TEXT(bcg_trends[trend].figure),
                      BCG_INTEGER(trend == BCG_TREND_PAT || trend == BCG_TREND_SYSTOLIC));
    free(sql);
    return select;
}

bcg_select *bcg_select_trend(bcg_session_ref session, bcg_trend trend, const char *channel,
                             double from_s, double to_s)
{
    char *sql = bcg_format("SELECT t, %s AS value FROM %s WHERE session_id = ? AND channel = ?"
                           " AND t >= ? AND t < ? AND value NOTNULL ORDER BY t",
                           trend_reads[trend].value, trend_reads[trend].table);
    bcg_select *select =
        BCG_SELECT_OF(session, sql, BCG_TEXT(channel), BCG_REAL(from_s), BCG_REAL(to_s));
    free(sql);
    return select;
}

#define AVERAGE "SELECT phase, t, mean, spread, beats, snr_db FROM "
#define OF_PHASE " WHERE session_id = ?1 AND channel = ?2 AND (?3 ISNULL OR phase = ?3)"

bcg_select *bcg_select_average(bcg_session_ref session, const char *condition, const char *channel,
                               const char *phase)
{
    return BCG_SELECT_OF(session,
                         condition ? AVERAGE "condition_averages" OF_PHASE
                                             " AND condition = ?4 ORDER BY phase, t"
                                   : AVERAGE "averages" OF_PHASE " ORDER BY phase, t",
                         BCG_TEXT(channel), BCG_TEXT(phase), BCG_TEXT(condition));
}

bcg_select *bcg_select_median_beat(bcg_session_ref session, const char *channel)
{
    return BCG_SELECT_OF(
        session,
        "SELECT t, value FROM median_beats WHERE session_id = ? AND channel = ? ORDER BY t",
        BCG_TEXT(channel));
}

bcg_select *bcg_select_ecg_waves(bcg_session_ref session, const char *channel)
{
    return BCG_SELECT_OF(
        session,
        "WITH w AS (SELECT wave, t FROM ecg_waves WHERE session_id = ? AND channel = ?)"
        " SELECT column1 AS wave, a.t AS t, b.t AS end_t FROM (VALUES ('P', 'p_onset', 'p_end'),"
        " ('QRS', 'qrs_onset', 'qrs_end'), ('ST and T', 'qrs_end', 't_end'))"
        " JOIN w a ON a.wave = column2 JOIN w b ON b.wave = column3",
        BCG_TEXT(channel));
}

bcg_select *bcg_select_waves(bcg_session_ref session, const char *channel, const char *phase)
{
    return BCG_SELECT_OF(session,
                         "SELECT wave, t, mean FROM (SELECT wave, w.t AS t, mean,"
                         " min(abs(a.t - w.t)) FROM waves w"
                         " JOIN averages a USING(session_id, channel, phase)"
                         " WHERE session_id = ? AND channel = ? AND phase = ? GROUP BY wave)",
                         BCG_TEXT(channel), BCG_TEXT(phase));
}

bcg_select *bcg_select_spectrum(bcg_session_ref session, const char *channel)
{
    return BCG_SELECT_OF(session,
                         "SELECT hz, amplitude FROM spectra"
                         " WHERE session_id = ? AND channel = ? AND hz > 0 ORDER BY hz",
                         BCG_TEXT(channel));
}
