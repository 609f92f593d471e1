#include "bcg/results/listing.h"

/* An analysis counts unless the session has grown or been corrected since. One of release 1, which
 * gave no warnings and has no revision, is never current. */
#define ANALYSIS "SELECT * FROM analyses a WHERE session_id = s.id AND a.duration >= s.duration"
#define SESSIONS                                                                                   \
    "SELECT id, subject, note, started_at, duration, state, source, origin, continues, metadata,"  \
    " EXISTS(" ANALYSIS " AND ifnull(a.revision, 0) = s.revision) AS analyzed,"                    \
    " EXISTS(" ANALYSIS " AND a.revision = s.revision) AS current,"                                \
    " (SELECT iif(passed, 'pass', 'fail') FROM qc_runs WHERE session_id = s.id) AS qc FROM "       \
    "sessions s"

bcg_select *bcg_select_sessions(bcg_store *store, const char *search, int64_t before_id, int most)
{
    return BCG_SELECT(store,
                      SESSIONS
                      " WHERE id < ?1 AND (?2 IN ('', CAST(id AS TEXT), state, source)"
                      " OR instr(lower(subject), lower(?2)) OR instr(lower(note), lower(?2))"
                      " OR instr(lower(origin), lower(?2))"
                      " OR (instr(?2, '-') AND instr(started_at, ?2))"
                      " OR EXISTS(SELECT * FROM json_each(metadata)"
                      " WHERE instr(lower(value), lower(?2)))) ORDER BY id DESC LIMIT ?3",
                      BCG_INTEGER(before_id), BCG_TEXT(search), BCG_INTEGER(most));
}

bcg_select *bcg_select_session(bcg_session_ref session)
{
    return BCG_SELECT_OF(session, SESSIONS " WHERE id = ?");
}

bcg_select *bcg_select_marks(bcg_session_ref session, int most)
{
    return BCG_SELECT_OF(session,
                         "SELECT mark, t, text, point, lead(t) OVER (PARTITION BY point ORDER BY "
                         "t) AS next_t FROM marks WHERE session_id = ? ORDER BY t LIMIT ?",
                         BCG_INTEGER(most));
}

bcg_select *bcg_select_conditions(bcg_session_ref session)
{
    return BCG_SELECT_OF(
        session, "SELECT condition, t, end_t, dense_rank() OVER (ORDER BY since) - 1 AS place,"
                 " t = since AS first FROM (SELECT *, min(t) OVER (PARTITION BY condition) AS since"
                 " FROM conditions WHERE session_id = ?) ORDER BY t");
}

bcg_select *bcg_select_metadata(bcg_session_ref session, int most)
{
    return BCG_SELECT_OF(session,
                         "SELECT CAST(key AS TEXT) AS key, CAST(value AS TEXT) AS value,"
                         " count(*) OVER () AS total FROM sessions s,"
                         " json_each(iif(json_valid(metadata), metadata, '{}'))"
                         " WHERE s.id = ? LIMIT ?",
                         BCG_INTEGER(most));
}

#define IN_RANGE                                                                                   \
    " device, kind, detail, duration FROM events"                                                  \
    " WHERE session_id = ?1 AND t + ifnull(duration, 0) >= ?2 AND t <= ?3"

bcg_select *bcg_select_events(bcg_session_ref session, double from_s, double to_s, double every_s,
                              int most)
{
    static const char all[] = "SELECT t," IN_RANGE " ORDER BY t LIMIT ?4";
    static const char thinned[] =
        "SELECT * FROM (SELECT min(t) AS t," IN_RANGE
        " GROUP BY CASE kind WHEN 'mark' THEN t ELSE CAST(t / ?5 AS INTEGER) END, device, kind"
        " ORDER BY kind <> 'mark', 1 LIMIT ?4) ORDER BY t";
    return BCG_SELECT_OF(session, every_s > 0 ? thinned : all, BCG_REAL(from_s), BCG_REAL(to_s),
                         BCG_INTEGER(most), BCG_REAL(every_s));
}

/* A port that was open at the start is no news. */
#define NEWS                                                                                       \
    " FROM events WHERE session_id = ? AND (kind = 'mark') = ?"                                    \
    " AND NOT (kind = 'connect' AND t <= 0)"

bcg_select *bcg_select_first_events(bcg_session_ref session, bool marks, int most)
{
    return BCG_SELECT_OF(
        session,
        "SELECT * FROM (SELECT t, device, kind, detail, count, count(*) OVER () AS total" NEWS
        " ORDER BY row_number() OVER (PARTITION BY device, kind ORDER BY t), t LIMIT ?) ORDER BY t",
        BCG_INTEGER(marks), BCG_INTEGER(most));
}

bcg_select *bcg_select_event_totals(bcg_session_ref session, int most)
{
    return BCG_SELECT_OF(session,
                         "SELECT device, kind, count(*) AS times, sum(count) AS count,"
                         " sum(duration) AS duration" NEWS " GROUP BY 1, 2 ORDER BY 3 DESC LIMIT ?",
                         BCG_INTEGER(false), BCG_INTEGER(most));
}
