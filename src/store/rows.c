/* A walk takes a row that fails its checksum, and a page that SQLite cannot read, as not there. The
 * next sound row's `gap` then shows what is missing before it. Without a gap, in a row of schema 1,
 * all that is known is that something was passed over. */
#include "rows.h"

#include <math.h>

#include "checksum.h"

/* Past an unreadable page, a walk tries again ever further on: by less than the shortest full
 * block, and by a tenth of the longest span, for at least an hour of a fast channel. */
enum {
    RETRY_NUMBERS = 100,
    RETRY_S = 1,
    MOST_RETRIES = 40000
};

#define BLOCK_VALUES "?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8"
#define INTO_BLOCKS(id)                                                                            \
    " INTO stored_blocks(id, " BLOCK_FIELDS ", crc) VALUES(" id ", " BLOCK_VALUES                  \
    ", " CRC_OF(BLOCK_VALUES) ")"

bool bcg_block_insert(bcg_store *store, int64_t channel_id, const stored_block *block,
                      block_place place, bcg_error *error)
{
    static const char *const statements[] = {
        [BLOCK_FULL] = "INSERT" INTO_BLOCKS("max(0, ifnull((SELECT max(id) FROM stored_blocks), 0))"
                                            " + 1"),
        [BLOCK_NEW_TAIL] = "REPLACE" INTO_BLOCKS("-?1"),
        /* Leaving `first` out spares the index. */
        [BLOCK_GROWN_TAIL] =
            "UPDATE stored_blocks SET count = ?3, width = ?4, base = ?5, gap = ?6,"
            " divisor = ?7, data = ?8, crc = " CRC_OF(BLOCK_VALUES) " WHERE id = -?1",
    };
    return bcg_db_run(store, statements[place],
                      DB_VALUES(DB_INT(channel_id), DB_INT(block->first), DB_INT(block->count),
                                DB_INT(block->width), DB_INT(block->base), DB_INT(block->gap),
                                block->divisor != 0 ? DB_REAL(block->divisor) : DB_NULL,
                                DB_BLOB(block->data, block->count * block->width)),
                      error);
}

#define SPAN_VALUES BLOCK_VALUES ", ?9, ?10"

bool bcg_span_insert(bcg_store *store, int64_t session_id, int64_t timeline,
                     const stored_span *span, bcg_error *error)
{
    return bcg_db_run(store,
                      "INSERT INTO stored_spans(" SPAN_FIELDS ", crc) VALUES(" SPAN_VALUES
                      ", " CRC_OF(SPAN_VALUES) ")",
                      DB_VALUES(DB_INT(session_id), DB_INT(timeline), DB_INT(span->first),
                                DB_INT(span->count), DB_INT(span->width), DB_INT(span->gap),
                                DB_REAL(span->start_s), DB_REAL(span->period_s),
                                DB_REAL(span->error_ns),
                                DB_BLOB(span->offsets, span->count * span->width)),
                      error);
}

static bool count_events(bcg_store *store, int64_t session_id, int sign, bcg_error *error)
{
    return bcg_db_run(store, "UPDATE stored_sessions SET events = events + ? WHERE id = ?",
                      DB_VALUES(DB_INT(sign * sqlite3_changes(store->db)), DB_INT(session_id)),
                      error);
}

bool bcg_event_insert(bcg_store *store, int64_t session_id, const bcg_event *event, int64_t number,
                      bcg_error *error)
{
    return bcg_db_run(
               store,
               "INSERT INTO stored_events(" EVENT_FIELDS ", crc) VALUES(" BLOCK_VALUES
               ", " CRC_OF(BLOCK_VALUES) ")",
               DB_VALUES(DB_INT(session_id), DB_REAL(event->t_s), DB_INT(number),
                         DB_TEXT(event->device), DB_TEXT(event->kind), DB_TEXT(event->detail),
                         event->count ? DB_INT(event->count) : DB_NULL, DB_REAL(event->duration_s)),
               error) &&
           count_events(store, session_id, 1, error);
}

bool bcg_event_delete(bcg_store *store, int64_t session_id, double t_s, int64_t number,
                      bcg_error *error)
{
    return bcg_db_run(store,
                      "DELETE FROM stored_events WHERE session_id = ? AND t = ? AND number = ?",
                      DB_VALUES(DB_INT(session_id), DB_REAL(t_s), DB_INT(number)), error) &&
           count_events(store, session_id, -1, error);
}

bool bcg_event_next_number(bcg_store *store, int64_t session_id, int64_t *number, bcg_error *error)
{
    /* The writer's count up from 0. A mark that was removed keeps its number, for an undo. */
    return bcg_db_integer(store,
                          "SELECT min(0, ifnull((SELECT min(number) FROM stored_events WHERE"
                          " session_id = ?1), 0), ifnull((SELECT min(CAST(key AS INTEGER)) FROM"
                          " corrections WHERE session_id = ?1 AND what = 'mark'), 0)) - 1",
                          DB_VALUES(DB_INT(session_id)), number, error);
}

bcg_event bcg_event_of_row(sqlite3_stmt *row)
{
    return (bcg_event){bcg_db_real(row, 0), bcg_db_text(row, 1),          bcg_db_text(row, 2),
                       bcg_db_text(row, 3), sqlite3_column_int64(row, 4), bcg_db_real(row, 5)};
}

/* Both kinds of row start with these columns. */
enum {
    COLUMN_SOUND,
    COLUMN_GAP,
    COLUMN_FIRST,
    COLUMN_COUNT,
    COLUMN_WIDTH,
    COLUMN_BYTES,
    COLUMN_OWN
};

static bool is_sound(sqlite3_stmt *row, int64_t most_count, int most_width)
{
    int64_t first = sqlite3_column_int64(row, COLUMN_FIRST);
    int64_t gap = sqlite3_column_int64(row, COLUMN_GAP);
    int64_t count = sqlite3_column_int64(row, COLUMN_COUNT);
    int64_t width = sqlite3_column_int64(row, COLUMN_WIDTH);
    return sqlite3_column_int(row, COLUMN_SOUND) && first >= 0 && first < NO_MORE_ROWS / 2 &&
           gap <= first && gap > -NO_MORE_ROWS / 2 && count > 0 && count <= most_count &&
           width >= 0 && width <= most_width &&
           sqlite3_column_bytes(row, COLUMN_BYTES) == count * width;
}

/* The end of the row before this one, or END_UNKNOWN. */
static int64_t end_before(sqlite3_stmt *row)
{
    if (sqlite3_column_type(row, COLUMN_GAP) == SQLITE_NULL)
        return END_UNKNOWN;
    return sqlite3_column_int64(row, COLUMN_FIRST) - sqlite3_column_int64(row, COLUMN_GAP);
}

/* SQLITE_ROW, SQLITE_DONE, SQLITE_CORRUPT to try further on, or else a failure. */
static int step(bcg_store *store, sqlite3_stmt *rows, int *retries, bcg_error *error)
{
    int result = sqlite3_step(rows);
    if (result == SQLITE_ROW)
        return result;
    bcg_db_done(store, rows, error);
    return result == SQLITE_CORRUPT && ++*retries > MOST_RETRIES ? SQLITE_DONE : result;
}

bool bcg_block_walk_open(block_walk *walk, bcg_store *store, int64_t session_id, int64_t channel_id,
                         int64_t values_end, bcg_error *error)
{
    *walk = (block_walk){.store = store, .values_end = values_end};
    walk->rows = bcg_db_prepare(store,
                                "SELECT " BLOCK_IS_SOUND
                                ", gap, first, count, width, data, base, divisor FROM"
                                " (SELECT b.channel_id AS channel_id, b.first AS first, "
                                "count, width, base, divisor, data,"
                                " ifnull(b.gap, l.gap) AS gap, ifnull(b.crc, l.crc) AS "
                                "crc FROM stored_blocks b"
                                " LEFT JOIN stored_late_checksums l ON l.session_id = ?1 "
                                "AND l.channel_id = ?2"
                                " AND l.first = b.first WHERE b.channel_id = ?2 AND "
                                "b.first > ?3) ORDER BY first",
                                DB_VALUES(DB_INT(session_id), DB_INT(channel_id)), error);
    if (walk->rows)
        bcg_block_walk_seek(walk, 0);
    return walk->rows != NULL;
}

void bcg_block_walk_seek(block_walk *walk, int64_t number)
{
    sqlite3_reset(walk->rows);
    walk->block = (stored_block){0};
    walk->lost_first = walk->lost_end = walk->known_end = number;
    walk->after = number - BLOCK_MOST_VALUES;
    sqlite3_bind_int64(walk->rows, 3, walk->after);
}

static stored_block get_block(sqlite3_stmt *row)
{
    return (stored_block){.first = sqlite3_column_int64(row, COLUMN_FIRST),
                          .count = sqlite3_column_int64(row, COLUMN_COUNT),
                          .width = sqlite3_column_int(row, COLUMN_WIDTH),
                          .data = sqlite3_column_blob(row, COLUMN_BYTES),
                          .base = sqlite3_column_int64(row, COLUMN_OWN),
                          .divisor = sqlite3_column_double(row, COLUMN_OWN + 1)};
}

bool bcg_block_walk_next(block_walk *walk, bcg_error *error)
{
    bool passed_over = false;
    int result, retries = 0;
    while ((result = step(walk->store, walk->rows, &retries, error)) != SQLITE_DONE) {
        if (result == SQLITE_CORRUPT)
            sqlite3_bind_int64(walk->rows, 3, walk->after += RETRY_NUMBERS);
        else if (result != SQLITE_ROW)
            return false;
        else if (is_sound(walk->rows, BLOCK_MOST_VALUES, BLOCK_DOUBLE_WIDTH) &&
                 sqlite3_column_int64(walk->rows, COLUMN_FIRST) > walk->after)
            break;
        passed_over = true;
    }
    bool found = result == SQLITE_ROW;
    stored_block *block = &walk->block;
    *block = found ? get_block(walk->rows) : (stored_block){.first = NO_MORE_ROWS, .count = 1};
    int64_t before = found ? end_before(walk->rows) : walk->values_end;
    if (before == END_UNKNOWN && passed_over)
        before = block->first;
    walk->lost_first = walk->known_end;
    walk->lost_end = before > walk->known_end ? before : walk->known_end;
    block->gap = block->first - (before == END_UNKNOWN ? walk->known_end : before);
    walk->after = block->first;
    if (block->first + block->count > walk->known_end)
        walk->known_end = block->first + block->count;
    return true;
}

void bcg_block_walk_close(block_walk *walk)
{
    sqlite3_finalize(walk->rows);
}

#define SELECT_SPANS                                                                               \
    "SELECT " SPAN_IS_SOUND ", gap, first, count, width, offsets, start, period, error_ns"         \
    " FROM stored_spans WHERE session_id = ?1 AND timeline = ?2"

static bool get_span(sqlite3_stmt *row, stored_span *span)
{
    if (!is_sound(row, NO_MORE_ROWS / 4, SPAN_MOST_WIDTH))
        return false;
    *span = (stored_span){.first = sqlite3_column_int64(row, COLUMN_FIRST),
                          .gap = sqlite3_column_int64(row, COLUMN_GAP),
                          .count = sqlite3_column_int64(row, COLUMN_COUNT),
                          .width = sqlite3_column_int(row, COLUMN_WIDTH),
                          .offsets = sqlite3_column_blob(row, COLUMN_BYTES),
                          .start_s = sqlite3_column_double(row, COLUMN_OWN),
                          .period_s = sqlite3_column_double(row, COLUMN_OWN + 1),
                          .error_ns = bcg_db_real(row, COLUMN_OWN + 2)};
    return isfinite(span->start_s) && isfinite(span->period_s);
}

bool bcg_span_walk_open(span_walk *walk, bcg_store *store, int64_t session_id, int64_t timeline,
                        int64_t times_end, bcg_error *error)
{
    *walk = (span_walk){
        .store = store, .session_id = session_id, .timeline = timeline, .times_end = times_end};
    walk->rows = bcg_db_prepare(store, SELECT_SPANS " AND start >= ?3 ORDER BY start, first",
                                DB_VALUES(DB_INT(session_id), DB_INT(timeline)), error);
    if (walk->rows)
        bcg_span_walk_seek(walk, -INFINITY);
    return walk->rows != NULL;
}

void bcg_span_walk_seek(span_walk *walk, double from_s)
{
    sqlite3_reset(walk->rows);
    walk->span = (stored_span){.start_s = -INFINITY};
    walk->lost = false;
    walk->from_s = from_s;
    walk->last_s = -INFINITY;
    walk->after_s = from_s - SPAN_MOST_SECONDS;
    sqlite3_bind_double(walk->rows, 3, walk->after_s);
}

/* Whether a sound span ends at that number, where the walk has been or will yet be. It is nearly
 * always the last before the seek, but a clock that was set back can put it anywhere. The
 * second bound is for a search that damage has led astray. */
static bool has_span_to(const span_walk *walk, int64_t end, double passed_s)
{
    static const char *const searches[] = {
        SELECT_SPANS " AND first + count = ?3 AND start <= ?4 AND +start <= ?4 ORDER BY start DESC",
        SELECT_SPANS " AND first + count = ?3 AND start > ?4 AND +start > ?4"};
    const double bounds_s[] = {passed_s, walk->span.start_s};
    bcg_error ignored;
    int64_t sound = end == 0;
    for (size_t i = 0; !sound && i < BCG_COUNT(searches); i++)
        bcg_db_integer(walk->store, searches[i],
                       DB_VALUES(DB_INT(walk->session_id), DB_INT(walk->timeline), DB_INT(end),
                                 DB_REAL(bounds_s[i])),
                       &sound, &ignored);
    return sound;
}

static bool follows(const stored_span *span, const stored_span *last)
{
    return span->start_s > last->start_s ||
           (span->start_s == last->start_s && span->first > last->first);
}

bool bcg_span_walk_next(span_walk *walk, bcg_error *error)
{
    stored_span last = walk->span, *span = &walk->span;
    bool passed_over = false;
    int result, retries = 0;
    while ((result = step(walk->store, walk->rows, &retries, error)) != SQLITE_DONE) {
        if (result == SQLITE_CORRUPT) {
            walk->after_s = fmax(walk->after_s, -SPAN_MOST_SECONDS) + RETRY_S;
            sqlite3_bind_double(walk->rows, 3, walk->after_s);
        } else if (result != SQLITE_ROW) {
            return false;
        } else if (get_span(walk->rows, span) && follows(span, &last)) {
            break;
        }
        passed_over = true;
    }
    bool found = result == SQLITE_ROW;
    if (!found)
        *span = (stored_span){.first = NO_MORE_ROWS, .start_s = INFINITY};
    int64_t before = found ? end_before(walk->rows) : walk->times_end;
    int64_t known_end = last.first + last.count;
    if (span->start_s <= walk->from_s)
        walk->lost = false;
    else if (before == END_UNKNOWN)
        walk->lost = passed_over;
    else
        walk->lost =
            before != known_end &&
            !has_span_to(walk, before, fmax(last.start_s, walk->from_s - SPAN_MOST_SECONDS));
    walk->lost_from_s = walk->last_s;
    walk->lost_to_s = span->start_s;
    walk->lost_count = before > known_end ? before - known_end : 0;
    walk->after_s = span->start_s;
    walk->last_s = found ? bcg_span_time(span, span->count - 1) : INFINITY;
    return true;
}

void bcg_span_walk_close(span_walk *walk)
{
    sqlite3_finalize(walk->rows);
}

bool bcg_span_last_time(bcg_store *store, int64_t session_id, int64_t timeline, double *t_s,
                        bcg_error *error)
{
    sqlite3_stmt *row = bcg_db_query(store, SELECT_SPANS " ORDER BY start DESC",
                                     DB_VALUES(DB_INT(session_id), DB_INT(timeline)), error);
    if (!row)
        return false;
    stored_span span;
    for (*t_s = NAN; isnan(*t_s) && sqlite3_step(row) == SQLITE_ROW;)
        if (get_span(row, &span))
            *t_s = bcg_span_time(&span, span.count - 1);
    return bcg_db_done(store, row, error);
}
