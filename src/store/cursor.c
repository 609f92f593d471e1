/* Walks a timeline's spans and each source's blocks side by side, in the order of sample numbers.
 * A chunk is a stretch that lies in one span and in one block of every source. */
#include <math.h>
#include <stdlib.h>

#include "bcg/base/search.h"
#include "reader_content.h"
#include "rows.h"

struct bcg_cursor {
    const bcg_reader *reader;
    const reader_channel *channel;
    double from_s, to_s;
    bool ended;
    span_walk spans;
    int64_t next, end; /* the numbers in the present span that are still to be read */
    int64_t reached;   /* the furthest number that the blocks were asked for; -1: none */
    block_walk walks[MOST_SOURCES]; /* one without rows has no source */
    double t_s[BLOCK_MOST_VALUES];
    double raw[MOST_SOURCES][BLOCK_MOST_VALUES], value[MOST_SOURCES][BLOCK_MOST_VALUES];
};

bcg_cursor *bcg_cursor_open(bcg_reader *reader, const bcg_channel *channel, double from_s,
                            double to_s, bcg_error *error)
{
    bcg_cursor *cursor = bcg_alloc(1, sizeof *cursor);
    cursor->reader = reader;
    cursor->channel = (const reader_channel *)channel;
    int64_t session_id = reader->session.id;
    bool good = bcg_span_walk_open(&cursor->spans, reader->store, session_id,
                                   channel->spec.timeline, cursor->channel->times_end, error);
    for (size_t i = 0; good && i < MOST_SOURCES; i++) {
        const channel_source *source = &cursor->channel->sources[i];
        good = !source->id || bcg_block_walk_open(&cursor->walks[i], reader->store, session_id,
                                                  source->id, source->values_end, error);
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
        bcg_block_walk_close(&cursor->walks[i]);
    bcg_span_walk_close(&cursor->spans);
    free(cursor);
}

static void seek_blocks(bcg_cursor *cursor, int64_t number)
{
    for (size_t i = 0; i < MOST_SOURCES; i++)
        if (cursor->walks[i].rows)
            bcg_block_walk_seek(&cursor->walks[i], number);
}

void bcg_cursor_seek(bcg_cursor *cursor, double from_s, double to_s)
{
    bcg_span_walk_seek(&cursor->spans, from_s);
    seek_blocks(cursor, 0);
    cursor->ended = !(from_s < to_s);
    cursor->from_s = from_s;
    cursor->to_s = to_s;
    cursor->next = cursor->end = 0;
    cursor->reached = -1;
}

/* Also lets go of the snapshot. */
static void stop(bcg_cursor *cursor)
{
    bcg_cursor_seek(cursor, 0, 0);
}

/* The number of the span's first sample that is not before `t_s`. */
static int64_t find_time(const stored_span *span, double t_s)
{
    int64_t at;
    BCG_BISECT(at, span->count, bcg_span_time(span, at) < t_s);
    return span->first + at;
}

static bool next_span(bcg_cursor *cursor, damaged_stretch *damage, bcg_error *error)
{
    const span_walk *spans = &cursor->spans;
    if (!bcg_span_walk_next(&cursor->spans, error))
        return false;
    if (spans->lost && spans->lost_from_s < cursor->to_s) {
        double duration_s = cursor->reader->session.duration_s;
        double from_s = isinf(spans->lost_from_s) ? fmax(cursor->from_s, 0) : spans->lost_from_s;
        double to_s = isinf(spans->lost_to_s) ? duration_s : spans->lost_to_s;
        *damage = (damaged_stretch){from_s, fmax(from_s, to_s),
                                    spans->lost_count ? spans->lost_count : 1};
    }
    if (spans->span.start_s >= cursor->to_s) {
        stop(cursor);
        return true;
    }
    cursor->next = find_time(&spans->span, cursor->from_s);
    cursor->end = find_time(&spans->span, cursor->to_s);
    return true;
}

static void pass_damage(bcg_cursor *cursor, int64_t lost_end, damaged_stretch *damage)
{
    const stored_span *span = &cursor->spans.span;
    int64_t end = lost_end < cursor->end ? lost_end : cursor->end;
    *damage = (damaged_stretch){bcg_span_time(span, cursor->next - span->first),
                                bcg_span_time(span, end - 1 - span->first) + span->period_s,
                                end - cursor->next};
    cursor->next = end;
}

/* Gives the end of the stretch that starts at `next`, or else moves `next` past a hole or damage.
 */
static bool find_stretch(bcg_cursor *cursor, int64_t *end, damaged_stretch *damage,
                         bcg_error *error)
{
    /* Where a clock was set back, the spans are not in the order of their numbers. */
    if (cursor->reached < 0 || cursor->next < cursor->reached)
        seek_blocks(cursor, cursor->next);
    cursor->reached = cursor->next;
    *end = cursor->end;
    for (size_t i = 0; i < MOST_SOURCES; i++) {
        block_walk *walk = &cursor->walks[i];
        if (!walk->rows)
            continue;
        while (walk->block.first + walk->block.count <= cursor->next)
            if (!bcg_block_walk_next(walk, error))
                return false;
        if (walk->block.first > cursor->next) {
            if (walk->lost_end > cursor->next)
                pass_damage(cursor, walk->lost_end, damage);
            else
                cursor->next = walk->block.first;
            *end = 0;
            return true;
        }
        if (walk->block.first + walk->block.count < *end)
            *end = walk->block.first + walk->block.count;
    }
    return true;
}

/* In place of the first source, which is only read if it is there. */
static void derive(const reader_channel *channel, double (*sources)[BLOCK_MOST_VALUES],
                   size_t count)
{
    bool has_first = channel->sources[0].id;
    for (size_t k = 0; k < count; k++)
        sources[0][k] = bcg_lead_value(channel->lead, has_first ? sources[0][k] : 0, sources[1][k],
                                       sources[2][k], sources[3][k]);
}

static bcg_chunk read_stretch(bcg_cursor *cursor, size_t count)
{
    const reader_channel *channel = cursor->channel;
    const stored_span *span = &cursor->spans.span;
    bcg_span_decode(span, (size_t)(cursor->next - span->first), count, cursor->t_s);
    for (size_t i = 0; i < MOST_SOURCES; i++) {
        const stored_block *block = &cursor->walks[i].block;
        channel_source source = channel->sources[i];
        if (!source.id)
            continue;
        bcg_block_decode(block, (size_t)(cursor->next - block->first), count, cursor->raw[i]);
        for (size_t k = 0; k < count; k++)
            cursor->value[i][k] = cursor->raw[i][k] * source.scale + source.offset;
    }
    if (channel->channel.derived) {
        derive(channel, cursor->raw, count);
        derive(channel, cursor->value, count);
    }
    const stored_block *block = &cursor->walks[0].block;
    bool whole =
        !channel->channel.derived && block->divisor == 0 && block->width != BLOCK_DOUBLE_WIDTH;
    return (bcg_chunk){cursor->next, count, cursor->t_s, cursor->raw[0], cursor->value[0], whole};
}

bool bcg_cursor_step(bcg_cursor *cursor, bcg_chunk *chunk, damaged_stretch *damage,
                     bcg_error *error)
{
    *chunk = (bcg_chunk){0};
    *damage = (damaged_stretch){0};
    while (!cursor->ended && !chunk->count && !damage->count) {
        int64_t end = 0;
        if (!(cursor->next < cursor->end ? find_stretch(cursor, &end, damage, error)
                                         : next_span(cursor, damage, error))) {
            stop(cursor);
            return false;
        }
        if (cursor->next < end) {
            *chunk = read_stretch(cursor, (size_t)(end - cursor->next));
            cursor->next = end;
        }
    }
    return true;
}

bool bcg_cursor_next(bcg_cursor *cursor, bcg_chunk *chunk, bcg_error *error)
{
    damaged_stretch damage;
    if (!bcg_cursor_step(cursor, chunk, &damage, error))
        return false;
    if (!damage.count)
        return true;
    stop(cursor);
    char *what = bcg_format("%s from %.3f to %.3f s", cursor->channel->channel.spec.name,
                            damage.from_s, damage.to_s);
    bcg_session_damaged(cursor->reader->store, cursor->reader->session.id, what, error);
    free(what);
    return false;
}

double bcg_cursor_span_start(const bcg_cursor *cursor)
{
    return cursor->spans.span.start_s;
}
