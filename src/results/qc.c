#include "bcg/results/qc.h"

#define POINTS " FROM qc q JOIN qc_channels c USING(session_id, channel) WHERE session_id = ?1"

bcg_select *bcg_select_qc_run(bcg_session_ref session)
{
    return BCG_SELECT_OF(session,
                         "SELECT passed, checked_at, version, left_out, c.*, q.* FROM qc_runs,"
                         " (SELECT count(*) AS channels, total(NOT passed) AS failed"
                         " FROM qc_channels WHERE session_id = ?1) c,"
                         " (SELECT min(nominal_hz) AS first_hz, max(nominal_hz) AS last_hz"
                         " FROM qc WHERE session_id = ?1) q WHERE session_id = ?1");
}

bcg_select *bcg_select_qc_limits(bcg_session_ref session)
{
    return BCG_SELECT_OF(session, "SELECT frequency_hz, variation_percent, agreement_percent,"
                                  " notch_percent, noise_uv, amplitude FROM qc_runs"
                                  " WHERE session_id = ?");
}

bcg_select *bcg_select_qc_channels(bcg_session_ref session)
{
    return BCG_SELECT_OF(session, "SELECT channel, unit, amplitude, noise, hum, high_pass_hz,"
                                  " low_pass_hz, notch_hz, notch_db, passed, reason"
                                  " FROM qc_channels WHERE session_id = ? ORDER BY position");
}

bcg_select *bcg_select_qc_units(bcg_session_ref session)
{
    return BCG_SELECT_OF(session, "SELECT unit FROM qc_channels WHERE session_id = ?"
                                  " GROUP BY unit ORDER BY min(position)");
}

bcg_select *bcg_select_qc_points(bcg_session_ref session)
{
    return BCG_SELECT_OF(session, "SELECT q.*" POINTS " ORDER BY position, step");
}

bcg_select *bcg_select_qc_response(bcg_session_ref session)
{
    return BCG_SELECT_OF(
        session, "SELECT channel, unit, position, c.passed AS channel_passed, noise, nominal_hz,"
                 " avg(measured_hz) AS measured_hz, avg(q.amplitude) AS amplitude,"
                 " avg(deviation_percent) AS deviation_percent, min(in_band) AS in_band,"
                 " min(q.passed) AS passed" POINTS
                 " GROUP BY position, nominal_hz ORDER BY c.passed DESC, position, nominal_hz");
}

bcg_select *bcg_select_qc_steps(bcg_session_ref session, bool by_unit, const char *unit,
                                double doubt_share)
{
    return BCG_SELECT_OF(
        session,
        "SELECT nominal_hz, start, duration, in_band, sum(NOT passed) AS failed,"
        " min(amplitude) AS least, max(amplitude) AS most, avg(measured_hz) AS all_hz,"
        " avg(measured_hz) FILTER (WHERE used) AS measured_hz,"
        " avg(peak_width_hz) FILTER (WHERE used) AS peak_width_hz,"
        " avg(amplitude) FILTER (WHERE used) AS amplitude,"
        " avg(spread) FILTER (WHERE used) AS spread,"
        " total(share > ?4) AS doubtful, max(share) AS doubt"
        " FROM (SELECT q.*, iif(c.reason ISNULL, doubt / c.amplitude, 0) AS share,"
        " q.passed = max(q.passed) OVER (PARTITION BY step) AS used" POINTS
        " AND (NOT ?2 OR unit IS ?3)) GROUP BY step ORDER BY step",
        BCG_INTEGER(by_unit), BCG_TEXT(unit), BCG_REAL(doubt_share));
}

bcg_select *bcg_select_qc_failures(bcg_session_ref session)
{
    return BCG_SELECT_OF(
        session, "SELECT channel, nominal_hz, q.reason AS reason, c.reason AS"
                 " channel_reason, step = min(step) OVER (PARTITION BY position) AS first" POINTS
                 " AND NOT q.passed ORDER BY position, step");
}
