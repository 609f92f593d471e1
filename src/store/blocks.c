/* A full block is written once, at the end of the table, which fills each page before the next. A
 * channel's last block, its tail, grows with every commit; its id is the negative of the channel's,
 * so all the tails of a session share a few pages. Where blocks are cut depends on the values
 * alone, not on the batches that they came in. */
#include "blocks.h"

#include <math.h>

#include "checksum.h"
#include "rows.h"

typedef struct {
    bcg_store *store;
    int64_t channel_id;
    int64_t stored_first; /* of the tail in the database; -1: there is none */
    int64_t first, gap;
    size_t count;
    double raw[BLOCK_FULL_VALUES];
    uint8_t data[BLOCK_FULL_VALUES * BLOCK_DOUBLE_WIDTH];
} open_tail;

/* A damaged tail is given up, and readers then report its values as damaged. */
static bool read_tail(open_tail *tail, bcg_error *error)
{
    sqlite3_stmt *row =
        bcg_db_query(tail->store,
                     "SELECT first, count, width, base, divisor, data, gap FROM stored_blocks"
                     " WHERE id = -? AND crc = " CRC_OF(BLOCK_FIELDS),
                     DB_VALUES(DB_INT(tail->channel_id)), error);
    if (!row)
        return false;
    if (sqlite3_step(row) == SQLITE_ROW) {
        stored_block block = {sqlite3_column_int64(row, 0),  sqlite3_column_int64(row, 1),
                              sqlite3_column_int(row, 2),    sqlite3_column_int64(row, 3),
                              sqlite3_column_double(row, 4), sqlite3_column_blob(row, 5),
                              sqlite3_column_int64(row, 6)};
        tail->stored_first = tail->first = block.first;
        tail->gap = block.gap;
        tail->count = (size_t)block.count;
        bcg_block_decode(&block, 0, tail->count, tail->raw);
    }
    return bcg_db_done(tail->store, row, error);
}

static stored_block encode(open_tail *tail)
{
    stored_block block = bcg_block_encode(tail->first, tail->raw, tail->count, tail->data);
    block.gap = tail->gap;
    return block;
}

/* Moves as much of the tail as one block takes into a block for good. */
static bool seal(open_tail *tail, bcg_error *error)
{
    stored_block block = encode(tail);
    if (block.count * block.width > BLOCK_FULL_BYTES)
        block.count = BLOCK_FULL_BYTES / block.width;
    tail->first += block.count;
    tail->gap = 0;
    bcg_drop(tail->raw, &tail->count, (size_t)block.count, sizeof *tail->raw);
    return bcg_block_insert(tail->store, tail->channel_id, &block, BLOCK_FULL, error);
}

static bool add_value(open_tail *tail, values_state *state, int64_t number, double raw,
                      bcg_error *error)
{
    if (number < state->end || !isfinite(raw)) {
        state->refusal = isfinite(raw) ? "two values for one sample" : "a value that is no number";
        state->refused++;
        return true;
    }
    if (number != state->end || !state->count) {
        while (tail->count)
            if (!seal(tail, error))
                return false;
        tail->gap = number - state->end;
        tail->first = state->run_first = number;
        state->runs++;
    }
    if (tail->count == BLOCK_FULL_VALUES && !seal(tail, error))
        return false;
    tail->raw[tail->count++] = raw;
    state->end = number + 1;
    state->count++;
    return true;
}

/* Takes values that go straight on from the tail, for as long as they need no decision. */
static size_t extend(open_tail *tail, values_state *state, const double *raw, size_t count)
{
    size_t taken = 0, room = BLOCK_FULL_VALUES - tail->count;
    for (; taken < count && taken < room && isfinite(raw[taken]); taken++)
        tail->raw[tail->count + taken] = raw[taken];
    tail->count += taken;
    state->end += (int64_t)taken;
    state->count += (int64_t)taken;
    return taken;
}

bool bcg_blocks_append(bcg_store *store, int64_t channel_id, const batch_channel *channel,
                       values_state *state, bcg_error *error)
{
    if (!channel->runs.count)
        return true;
    open_tail tail = {
        .store = store, .channel_id = channel_id, .stored_first = -1, .first = state->end};
    if (!read_tail(&tail, error))
        return false;
    const double *raw = channel->values.items;
    for (size_t i = 0; i < channel->runs.count; i++) {
        batch_run run = channel->runs.items[i];
        for (size_t k = 0; k < run.count;) {
            int64_t taken = state->count;
            if (!add_value(&tail, state, run.first + (int64_t)k, raw[k], error))
                return false;
            k++;
            if (state->count > taken)
                k += extend(&tail, state, raw + k, run.count - k);
        }
        raw += run.count;
    }
    if (!tail.count)
        return true;
    stored_block block = encode(&tail);
    return bcg_block_insert(store, channel_id, &block,
                            tail.first == tail.stored_first ? BLOCK_GROWN_TAIL : BLOCK_NEW_TAIL,
                            error);
}
