/* The `crc` column of the tables that hold a recording.
 *
 * It is zlib's CRC-32, as a signed 32-bit number, of the columns below in their order. Each is a
 * byte for its type and then its value: 2 and a little-endian double for any number, with +0 for
 * -0; 3 and a text; 4 and a blob; 5 alone for NULL.
 *
 * A row of schema 1 has NULL there until upgrade.c reaches it. Its blocks fill their pages, so
 * theirs go into stored_late_checksums, by channel_id and first. Once a session has its count of
 * `events`, every row of it must have a checksum: a damaged row easily reads as one without.
 *
 * A row that has vanished shows too. The `gap` of a block or a span is its `first` less the end of
 * the row before it, or less 0; a channel's `values_end` and `times_end` are the ends of its last
 * block and span; and a session counts its channels and `events`. */
#ifndef BCG_STORE_CHECKSUM_H
#define BCG_STORE_CHECKSUM_H

#include "bcg/store/db.h"

#define BLOCK_FIELDS "channel_id, first, count, width, base, gap, divisor, data"
#define SPAN_FIELDS                                                                                \
    "session_id, timeline, first, count, width, gap, start, period, error_ns, offsets"
#define EVENT_FIELDS "session_id, t, number, device, kind, detail, count, duration"
#define CHANNEL_FIELDS                                                                             \
    "id, session_id, timeline, scale, shift, samples, lost, name, device, kind, unit, timing,"     \
    " raw_low, raw_top, nominal_rate, measured_rate, timing_error, delay_ms, missing_s,"           \
    " values_end, times_end, inverted, recorded_scale, recorded_shift, recorded_timeline,"         \
    " recorded_delay_ms"
/* The state changes where nothing has been checked, so only its being one of the three counts. */
#define SESSION_FIELDS                                                                             \
    "id, duration, events, (SELECT count(*) FROM stored_channels"                                  \
    " WHERE session_id = stored_sessions.id), started_at, source, subject, note, uuid, continues," \
    " planned_duration"
#define DETAILS_FIELDS "session_id, clock_start_ns, version, origin, metadata, station, plan"

#define CRC_OF(fields) "bcg_crc(" fields ")"
/* `session` is the id of the session that is being read, which a damaged row may not hold. */
#define IS_SOUND(fields, session)                                                                  \
    "coalesce(crc = " CRC_OF(fields) ", (SELECT events ISNULL FROM stored_sessions o"              \
                                     " WHERE o.id = " session "), 0)"
/* Damage to another row can lead a search astray, and SQLite then gives rows of another key. */
#define BLOCK_IS_SOUND "+channel_id IS ?2 AND " IS_SOUND(BLOCK_FIELDS, "?1")
#define SPAN_IS_SOUND "+session_id IS ?1 AND +timeline IS ?2 AND " IS_SOUND(SPAN_FIELDS, "?1")
#define EVENT_IS_SOUND "+session_id IS ?1 AND " IS_SOUND(EVENT_FIELDS, "?1")
#define CHANNEL_IS_SOUND IS_SOUND(CHANNEL_FIELDS, "?1")
#define SESSION_IS_SOUND(session)                                                                  \
    "(SELECT ifnull(state IN ('recording', 'complete', 'interrupted'), 0) AND uuid NOTNULL "       \
    "AND " IS_SOUND(SESSION_FIELDS,                                                                \
                    session) " FROM stored_sessions WHERE id = " session                           \
                             ") AND ifnull((SELECT " IS_SOUND(                                     \
                                 DETAILS_FIELDS,                                                   \
                                 session) " FROM stored_details WHERE session_id = " session       \
                                          "), 0)"

/* Gives the connection the function bcg_crc. */
bool bcg_checksum_register(bcg_store *store, bcg_error *error);

/* Renews the checksums of a session's own row and of its channels, after a change to them. */
bool bcg_checksum_renew(bcg_store *store, int64_t session_id, bcg_error *error);
bool bcg_checksum_renew_details(bcg_store *store, int64_t session_id, bcg_error *error);

#endif
