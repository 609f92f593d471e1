#include "bcg/results/beats.h"

bcg_select *bcg_select_beat_channels(bcg_session_ref session)
{
    return BCG_SELECT_OF(session, "SELECT channel, kind FROM beats WHERE session_id = ?"
                                  " GROUP BY channel"
                                  " ORDER BY kind <> 'ecg', kind <> 'pleth', count(*) DESC");
}

bcg_select *bcg_select_beats(bcg_session_ref session, const char *channel, double from_s,
                             double to_s)
{
    return BCG_SELECT_OF(session,
                         "SELECT t, interval, ifnull(label, '') AS label FROM beats"
                         " WHERE session_id = ? AND channel = ? AND t >= ? AND t < ? ORDER BY t",
                         BCG_TEXT(channel), BCG_REAL(from_s), BCG_REAL(to_s));
}
