#include "bcg/results/analysed.h"

#include <stdlib.h>

#include "bcg/base/memory.h"

bcg_select *bcg_select_analysis(bcg_session_ref session)
{
    return BCG_SELECT_OF(session, "SELECT duration, analyzed_at, settings,"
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
                         "SELECT value, channel, name, label, unit FROM results"
                         " WHERE session_id = ?1 AND (?2 ISNULL OR channel = ?2)"
                         " AND (?3 ISNULL OR name = ?3) ORDER BY position",
                         BCG_TEXT(channel), BCG_TEXT(name));
}

bcg_select *bcg_select_figure_channels(bcg_session_ref session)
{
    return BCG_SELECT_OF(session, "SELECT channel FROM results WHERE session_id = ?"
                                  " GROUP BY channel ORDER BY min(position)");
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
    [BCG_BEATS] = {"beats", "t, kind, interval", "t >= ?3"},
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

static const struct {
    const char *table, *value, *order;
} trends[] = {
    [BCG_TREND_HEART_RATE] = {"beats", "heart_rate",
                              "kind <> 'ecg', kind <> 'pleth', count(*) DESC"},
    [BCG_TREND_PAT] = {"beats", "1e3 * pat", "channel"},
    [BCG_TREND_PAT_I] = {"triggers", "1e3 * pat_i", "count(*) DESC"},
    [BCG_TREND_SYSTOLIC] = {"beats", "systolic", "channel"},
};

bcg_select *bcg_select_trend_channels(bcg_session_ref session, bcg_trend trend)
{
    char *sql = bcg_format(
        "SELECT channel FROM %s WHERE session_id = ? AND %s NOTNULL GROUP BY channel ORDER BY %s",
        trends[trend].table, trends[trend].value, trends[trend].order);
    bcg_select *select = BCG_SELECT_OF(session, sql);
    free(sql);
    return select;
}

bcg_select *bcg_select_trend(bcg_session_ref session, bcg_trend trend, const char *channel,
                             double from_s, double bin_s)
{
    char *sql = bcg_format("SELECT avg(t) AS t, avg(y) AS mean, min(y) AS least, max(y) AS most,"
                           " min(t) AS first_t, max(t) AS last_t FROM (SELECT t, %s AS y FROM %s"
                           " WHERE session_id = ?1 AND channel = ?2) WHERE y NOTNULL"
                           " GROUP BY CAST((t - ?3) / ?4 AS INTEGER) ORDER BY 1",
                           trends[trend].value, trends[trend].table);
    bcg_select *select =
        BCG_SELECT_OF(session, sql, BCG_TEXT(channel), BCG_REAL(from_s), BCG_REAL(bin_s));
    free(sql);
    return select;
}

bcg_select *bcg_select_average(bcg_session_ref session, const char *channel, const char *phase)
{
    return BCG_SELECT_OF(session,
                         "SELECT phase, t, mean, spread, beats, snr_db FROM averages"
                         " WHERE session_id = ?1 AND channel = ?2 AND (?3 ISNULL OR phase = ?3)"
                         " ORDER BY phase, t",
                         BCG_TEXT(channel), BCG_TEXT(phase));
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
