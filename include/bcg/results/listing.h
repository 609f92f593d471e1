/* Reads of the sessions and their events. Each comment ends with the columns. */
#ifndef BCG_RESULTS_LISTING_H
#define BCG_RESULTS_LISTING_H

#include "bcg/results/select.h"

/* The newest sessions below an ID that match `search`, as docs/view-api.md says; or just one.
 * id, subject, note, started_at, duration, state, source, origin, continues, metadata,
 * analyzed, current, qc */
bcg_select *bcg_select_sessions(bcg_store *store, const char *search, int64_t before_id, int most);
bcg_select *bcg_select_session(bcg_session_ref session);

/* mark, t, text, point, next_t (of the next that is, or is not, a point too) */
bcg_select *bcg_select_marks(bcg_session_ref session, int most);

/* A row for each stretch. `place` counts the names from 0, in the order of their first use.
 * condition, t, end_t, place, first (whether this is that first use) */
bcg_select *bcg_select_conditions(bcg_session_ref session);

/* key, value, total (the number of keys) */
bcg_select *bcg_select_metadata(bcg_session_ref session, int most);

/* The events that reach into a range. Where `every_s` is above 0 they are thinned: all marks, then
 * one of each device and kind in that time.
 * t, device, kind, detail, duration */
bcg_select *bcg_select_events(bcg_session_ref session, double from_s, double to_s, double every_s,
                              int most);

/* The first marks, or the first events that are news. Devices and kinds take turns there, so that
 * many gestures or annotations do not hide one fault.
 * t, device, kind, detail, count, total (of all such events) */
bcg_select *bcg_select_first_events(bcg_session_ref session, bool marks, int most);

/* The most frequent kinds of those.
 * device, kind, times, count, duration */
bcg_select *bcg_select_event_totals(bcg_session_ref session, int most);

#endif
