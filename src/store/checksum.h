/* The `crc` column of the tables that hold a recording.
 *
 * It is zlib's CRC-32, as a signed 32-bit number, of the columns below in their order: every number
 * as a little-endian double, with +0 for -0; a text or a blob as its bytes; NULL as nothing. A row
 * of schema 1 has NULL there until upgrade.c reaches it. Its blocks fill their pages, so theirs go
 * into stored_late_checksums, by channel_id and first.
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
    " values_end, times_end"
#define SESSION_FIELDS                                                                             \
    "id, duration, events, (SELECT count(*) FROM stored_channels"                                  \
    " WHERE session_id = stored_sessions.id), started_at, source, subject, note"
#define DETAILS_FIELDS "session_id, clock_start_ns, version, origin, metadata, station, plan"

#define CRC_OF(fields) "bcg_crc(" fields ")"
#define IS_SOUND(fields) "ifnull(crc = " CRC_OF(fields) ", 1)"
#define BLOCK_IS_SOUND IS_SOUND(BLOCK_FIELDS)
#define SPAN_IS_SOUND IS_SOUND(SPAN_FIELDS)
#define EVENT_IS_SOUND IS_SOUND(EVENT_FIELDS)
#define CHANNEL_IS_SOUND IS_SOUND(CHANNEL_FIELDS)
#define SESSION_IS_SOUND IS_SOUND(SESSION_FIELDS)
#define DETAILS_ARE_SOUND IS_SOUND(DETAILS_FIELDS)

/* Gives the connection the function bcg_crc. */
bool bcg_checksum_register(bcg_store *store, bcg_error *error);

/* Renews the checksums of a session's own row and of its channels, after a change to them. */
bool bcg_checksum_renew(bcg_store *store, int64_t session_id, bcg_error *error);
bool bcg_checksum_renew_details(bcg_store *store, int64_t session_id, bcg_error *error);

#endif
