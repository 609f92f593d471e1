/* Walks a timeline's spans and each source's blocks side by side, in the order of sample numbers.
 * A chunk is a stretch that lies in one span and in one block of every source. */
#include <stdlib.h>

#include "bcg/base/search.h"
#include "reader_content.h"

typedef struct {
    sqlite3_stmt *rows;
    stored_block block; /* of the present row; a count of 0 before the first */
} block_walk;

struct bcg_cursor {
    bcg_store *store;
    const reader_channel *channel;
    double from_s, to_s;
    bool ended;
    sqlite3_stmt *spans;
    stored_span span;
    int64_t next, end; /* the numbers in `span` that are still to be read */
    block_walk walks[MOST_SOURCES];
    double t_s[BLOCK_MOST_VALUES];
    double raw[MOST_SOURCES][BLOCK_MOST_VALUES], value[MOST_SOURCES][BLOCK_MOST_VALUES];
};

bcg_cursor *bcg_cursor_open(bcg_reader *reader, const bcg_channel *channel, double from_s,
                            double to_s, bcg_error *error)
{
    bcg_cursor *cursor = bcg_alloc(1, sizeof *cursor);
    cursor->store = reader->store;
    cursor->channel = (const reader_channel *)channel;
    cursor->spans = bcg_db_prepare(
        reader->store, DB_SELECT_SPANS " AND start >= ?3 AND start < ?4 ORDER BY start",
        DB_VALUES(DB_INT(reader->session.id), DB_INT(channel->spec.timeline)), error);
    bool good = cursor->spans != NULL;
    for (size_t i = 0; good && i < cursor->channel->source_count; i++) {
        cursor->walks[i].rows =
            bcg_db_prepare(reader->store,
                           "SELECT " DB_BLOCK_COLUMNS " FROM stored_blocks"
                           " WHERE channel_id = ?1 AND first > ?2 ORDER BY first",
                           DB_VALUES(DB_INT(cursor->channel->sources[i].id)), error);
        good = cursor->walks[i].rows != NULL;
    }
    if (!good) {
        bcg_cursor_close(cursor);
        return NULL;
    }
    bcg_cursor_seek(cursor, from_s, to_s);
    return cursor;
}

void bcg_cursor_close(bcg_cursor *cursor)
{
    if (!cursor)
        return;
    for (size_t i = 0; i < MOST_SOURCES; i++)
        sqlite3_finalize(cursor->walks[i].rows);
    sqlite3_finalize(cursor->spans);
    free(cursor);
}

/* Also lets go of the snapshot. */
static void stop(bcg_cursor *cursor)
{
    cursor->ended = true;
    sqlite3_reset(cursor->spans);
    for (size_t i = 0; i < cursor->channel->source_count; i++) {
        sqlite3_reset(cursor->walks[i].rows);
        cursor->walks[i].block = (stored_block){0};
    }
}

void bcg_cursor_seek(bcg_cursor *cursor, double from_s, double to_s)
{
    stop(cursor);
    cursor->ended = false;
    cursor->from_s = from_s;
    cursor->to_s = to_s;
    cursor->next = cursor->end = 0;
    sqlite3_bind_double(cursor->spans, 3, from_s - SPAN_MOST_SECONDS);
    sqlite3_bind_double(cursor->spans, 4, to_s);
}

/* The number of the span's first sample that is not before `t_s`. */
static int64_t find_time(const stored_span *span, double t_s)
{
    int64_t at;
    BCG_BISECT(at, span->count, bcg_span_time(span, at) < t_s);
    return span->first + at;
}

/* Steps to a row, or else ends the cursor. */
static bool step(bcg_cursor *cursor, sqlite3_stmt *rows, bcg_error *error)
{
    if (sqlite3_step(rows) == SQLITE_ROW)
        return true;
    bool good = bcg_db_done(cursor->store, rows, error);
    stop(cursor);
    return good;
}

static bool next_span(bcg_cursor *cursor, bcg_error *error)
{
    if (!step(cursor, cursor->spans, error))
        return false;
    if (cursor->ended)
        return true;
    if (!bcg_db_span(cursor->spans, &cursor->span))
        return bcg_db_damaged(cursor->store, error);
    cursor->next = find_time(&cursor->span, cursor->from_s);
    cursor->end = find_time(&cursor->span, cursor->to_s);
    return true;
}

/* Moves to the first block that ends after sample `next`. */
static bool reach_next(bcg_cursor *cursor, block_walk *walk, bcg_error *error)
{
    if (!walk->block.count)
        sqlite3_bind_int64(walk->rows, 2, cursor->next - BLOCK_MOST_VALUES);
    while (!cursor->ended && walk->block.first + walk->block.count <= cursor->next) {
        if (!step(cursor, walk->rows, error))
            return false;
        if (!cursor->ended && !bcg_db_block(walk->rows, &walk->block))
            return bcg_db_damaged(cursor->store, error);
    }
    return true;
}

/* Moves `next` past any hole, and gives the end of the stretch that starts there. */
static bool find_stretch(bcg_cursor *cursor, int64_t *end, bcg_error *error)
{
    *end = cursor->end;
    for (size_t i = 0; i < cursor->channel->source_count; i++) {
        const stored_block *block = &cursor->walks[i].block;
        if (!reach_next(cursor, &cursor->walks[i], error))
            return false;
        if (block->first > cursor->next)
            cursor->next = block->first;
        if (block->first + block->count < *end)
            *end = block->first + block->count;
    }
    return true;
}

/* The arithmetic of the limb_leads view. */
static double derive(limb_lead lead, double left, double leg, double right)
{
    switch (lead) {
    case LEAD_I:
        return left - right;
    case LEAD_II:
        return leg - right;
    case LEAD_III:
        return leg - left;
    case LEAD_AVR:
        return right - (left + leg) / 2;
    case LEAD_AVL:
        return left - (leg + right) / 2;
    default:
        return leg - (left + right) / 2;
    }
}

static bcg_chunk read_stretch(bcg_cursor *cursor, size_t count)
{
    const reader_channel *channel = cursor->channel;
    bcg_span_decode(&cursor->span, (size_t)(cursor->next - cursor->span.first), count, cursor->t_s);
    for (size_t i = 0; i < channel->source_count; i++) {
        const stored_block *block = &cursor->walks[i].block;
        channel_source source = channel->sources[i];
        bcg_block_decode(block, (size_t)(cursor->next - block->first), count, cursor->raw[i]);
        for (size_t k = 0; k < count; k++)
            cursor->value[i][k] = cursor->raw[i][k] * source.scale + source.offset;
    }
    /* A source that is not there stays zero. */
    for (size_t k = 0; channel->channel.derived && k < count; k++) {
        cursor->raw[0][k] =
            derive(channel->lead, cursor->raw[0][k], cursor->raw[1][k], cursor->raw[2][k]);
        cursor->value[0][k] =
            derive(channel->lead, cursor->value[0][k], cursor->value[1][k], cursor->value[2][k]);
    }
    const stored_block *block = &cursor->walks[0].block;
    bool whole =
        !channel->channel.derived && block->divisor == 0 && block->width != BLOCK_DOUBLE_WIDTH;
    return (bcg_chunk){cursor->next, count, cursor->t_s, cursor->raw[0], cursor->value[0], whole};
}

bool bcg_cursor_next(bcg_cursor *cursor, bcg_chunk *chunk, bcg_error *error)
{
    *chunk = (bcg_chunk){0};
    while (!cursor->ended) {
        int64_t end = 0;
        if (!(cursor->next < cursor->end ? find_stretch(cursor, &end, error)
                                         : next_span(cursor, error))) {
            stop(cursor);
            return false;
        }
        if (!cursor->ended && cursor->next < end) {
            *chunk = read_stretch(cursor, (size_t)(end - cursor->next));
            cursor->next = end;
            break;
        }
    }
    return true;
}

double bcg_cursor_span_start(const bcg_cursor *cursor)
{
    return cursor->span.start_s;
}
