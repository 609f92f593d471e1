/* A session is done once it has its count of events, and a channel once it has its `times_end`. A
 * channel's `values_end` says meanwhile how far its blocks have got. */
#include "upgrade.h"

#include "bcg/base/time.h"
#include "checksum.h"
#include "missing.h"
#include "rows.h"

enum {
    STEP_BLOCKS = 4000 /* a few megabytes to read */
};

typedef struct {
    int64_t session_id, id, timeline;
    int64_t samples, values_end;
    double duration_s;
} old_channel;

static bool add_block_checksums(bcg_store *store, old_channel *channel, bool *done,
                                bcg_error *error)
{
    block_walk walk;
    bool good =
        bcg_block_walk_open(&walk, store, channel->session_id, channel->id, END_UNKNOWN, error);
    if (good)
        bcg_block_walk_seek(&walk, channel->values_end);
    const stored_block *block = &walk.block;
    for (int count = 0; good && count < STEP_BLOCKS; count++) {
        good = bcg_block_walk_next(&walk, error);
        *done = block->first == NO_MORE_ROWS;
        if (!good || *done)
            break;
        if (block->first < channel->values_end)
            continue;
        channel->values_end = block->first + block->count;
        good = bcg_db_run(
            store,
            "REPLACE INTO stored_late_checksums SELECT ?1, channel_id, first, gap, " CRC_OF(
                BLOCK_FIELDS) " FROM (SELECT channel_id, first, count, width, base,"
                              " ?4 AS gap, divisor, data FROM stored_blocks"
                              " WHERE channel_id = ?2 AND first = ?3)",
            DB_VALUES(DB_INT(channel->session_id), DB_INT(channel->id), DB_INT(block->first),
                      DB_INT(block->gap)),
            error);
    }
    /* Damage at the end must stay in sight. */
    if (*done && walk.lost_end > walk.lost_first)
        channel->values_end += BLOCK_MOST_VALUES;
    bcg_block_walk_close(&walk);
    return good && bcg_db_run(store, "UPDATE stored_channels SET values_end = ? WHERE id = ?",
                              DB_VALUES(DB_INT(channel->values_end), DB_INT(channel->id)), error);
}

static bool tally_gaps(bcg_store *store, const old_channel *channel, gap_tally *gaps,
                       bcg_error *error)
{
    span_walk walk;
    bool good = bcg_span_walk_open(&walk, store, channel->session_id, channel->timeline,
                                   END_UNKNOWN, error);
    const stored_span *span = &walk.span;
    while (good && (good = bcg_span_walk_next(&walk, error)) && span->count) {
        bool even = !span->width && span->count >= SPAN_LEAST_EVEN;
        if (even)
            bcg_gaps_add_even(gaps, span->start_s, span->period_s, span->count);
        for (int64_t i = 0; !even && i < span->count; i++)
            bcg_gaps_add_time(gaps, bcg_span_time(span, i));
    }
    bcg_span_walk_close(&walk);
    return good;
}

#define OF_TIMELINE "session_id = ?1 AND timeline = ?2"

static bool finish_channel(bcg_store *store, const old_channel *channel, bcg_error *error)
{
    const db_value *timeline = DB_VALUES(DB_INT(channel->session_id), DB_INT(channel->timeline));
    gap_tally gaps = {0};
    int64_t runs = 0;
    if (!bcg_db_run(store,
                    "UPDATE stored_spans SET gap = first - before FROM (SELECT start AS own_start,"
                    " first AS own_first, lag(first + count, 1, 0) OVER (ORDER BY first) AS before"
                    " FROM stored_spans WHERE " OF_TIMELINE " AND crc ISNULL) WHERE " OF_TIMELINE
                    " AND start = own_start AND first = own_first",
                    timeline, error) ||
        !bcg_db_run(store,
                    "UPDATE stored_spans SET crc = " CRC_OF(SPAN_FIELDS) " WHERE " OF_TIMELINE
                                                                         " AND crc ISNULL",
                    timeline, error) ||
        !tally_gaps(store, channel, &gaps, error) ||
        !bcg_db_integer(store,
                        "SELECT count(*) FROM (SELECT gap FROM stored_late_checksums"
                        " WHERE session_id = ?1 AND channel_id = ?2 UNION ALL"
                        " SELECT gap FROM stored_blocks WHERE channel_id = ?2) WHERE gap > 0",
                        DB_VALUES(DB_INT(channel->session_id), DB_INT(channel->id)), &runs, error))
        return false;
    double missing_s = bcg_gaps_missing_s(&gaps, channel->samples, runs, channel->duration_s);
    return bcg_db_run(
        store,
        "UPDATE stored_channels SET times_end = (SELECT ifnull(max(first + count), 0) FROM"
        " stored_spans WHERE " OF_TIMELINE "), missing_s = CASE kind WHEN '" BCG_KIND_SETTING
        "' THEN NULL ELSE ?3 END WHERE id = ?4",
        DB_VALUES(timeline[0], timeline[1], DB_REAL(missing_s), DB_INT(channel->id)), error);
}

static bool finish_session(bcg_store *store, int64_t session_id, bcg_error *error)
{
    const db_value *id = DB_VALUES(DB_INT(session_id));
    return bcg_db_run(store,
                      "UPDATE stored_events SET crc = " CRC_OF(
                          EVENT_FIELDS) " WHERE session_id = ? AND crc ISNULL",
                      id, error) &&
           bcg_db_run(store,
                      "UPDATE stored_sessions SET events = (SELECT count(*) FROM stored_events"
                      " WHERE session_id = ?1) WHERE id = ?1",
                      id, error) &&
           bcg_checksum_renew_details(store, session_id, error) &&
           bcg_checksum_renew(store, session_id, error);
}

static bool take_step(bcg_store *store, int64_t session_id, bool *done, bcg_error *error)
{
    sqlite3_stmt *row =
        bcg_db_query(store,
                     "SELECT c.id, timeline, samples, values_end, duration FROM stored_sessions s"
                     " LEFT JOIN stored_channels c ON session_id = s.id AND times_end ISNULL"
                     " WHERE s.id = ? AND events ISNULL ORDER BY c.id",
                     DB_VALUES(DB_INT(session_id)), error);
    if (!row)
        return false;
    *done = sqlite3_step(row) != SQLITE_ROW;
    old_channel channel = {0};
    if (!*done)
        channel = (old_channel){session_id,
                                sqlite3_column_int64(row, 0),
                                sqlite3_column_int64(row, 1),
                                sqlite3_column_int64(row, 2),
                                sqlite3_column_int64(row, 3),
                                sqlite3_column_double(row, 4)};
    if (!bcg_db_done(store, row, error))
        return false;
    if (!channel.id)
        return *done || finish_session(store, session_id, error);
    bool blocks_done = false;
    return add_block_checksums(store, &channel, &blocks_done, error) &&
           (!blocks_done || finish_channel(store, &channel, error));
}

static bool commit_step(bcg_store *store, int64_t session_id, bool *done, bcg_error *error)
{
    bcg_db_rest(store);
    return bcg_db_begin(store, false, error) &&
           bcg_db_end(store, take_step(store, session_id, done, error), error);
}

bool bcg_upgrade_session(bcg_store *store, int64_t session_id, bcg_error *error)
{
    for (bool done = false; !done;)
        if (!commit_step(store, session_id, &done, error))
            return false;
    return true;
}

bool bcg_upgrade_run(bcg_store *store, int for_ms, bool *done, bcg_error *error)
{
    int64_t limit_ns = bcg_time_now_ns() + for_ms * BCG_MILLISECOND_NS;
    do {
        int64_t session_id = 0;
        bool session_done;
        if (!bcg_db_integer(store,
                            "SELECT max(id) FROM stored_sessions WHERE events ISNULL"
                            " AND state <> 'hidden'",
                            NULL, &session_id, error))
            return false;
        *done = !session_id;
        if (session_id && !commit_step(store, session_id, &session_done, error))
            return false;
    } while (!*done && bcg_time_now_ns() < limit_ns);
    return true;
}
