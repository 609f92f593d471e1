/* The rows of blocks, spans and events: writing one with its checksum, and walking through those
 * that are sound. A walk passes over what is damaged or gone, and tells what that was. */
#ifndef BCG_STORE_ROWS_H
#define BCG_STORE_ROWS_H

#include "bcg/store/batch.h"
#include "bcg/store/db.h"

/* The `first` of the row after the last. */
#define NO_MORE_ROWS (INT64_MAX / 2)
/* The end of rows that have no checksums yet. */
#define END_UNKNOWN (-1)

typedef enum {
    BLOCK_FULL,      /* goes at the end of the table, for good */
    BLOCK_NEW_TAIL,  /* replaces the channel's tail */
    BLOCK_GROWN_TAIL /* the same, where both have one `first` */
} block_place;

bool bcg_block_insert(bcg_store *store, int64_t channel_id, const stored_block *block,
                      block_place place, bcg_error *error);
bool bcg_span_insert(bcg_store *store, int64_t session_id, int64_t timeline,
                     const stored_span *span, bcg_error *error);

/* These two keep the session's count; renew its checksum afterwards. */
bool bcg_event_insert(bcg_store *store, int64_t session_id, const bcg_event *event, int64_t number,
                      bcg_error *error);
bool bcg_event_delete(bcg_store *store, int64_t session_id, double t_s, int64_t number,
                      bcg_error *error);

/* For an event that is added afterwards: a negative one, apart from the writer's. */
bool bcg_event_next_number(bcg_store *store, int64_t session_id, int64_t *number, bcg_error *error);

/* Of a row that starts with t, device, kind, detail, count and duration. */
#define EVENT_COLUMNS 6
bcg_event bcg_event_of_row(sqlite3_stmt *row);

typedef struct {
    bcg_store *store;
    sqlite3_stmt *rows;
    int64_t values_end;
    int64_t after, known_end;
    stored_block block;           /* the present one; its count is 0 before the first */
    int64_t lost_first, lost_end; /* the numbers just before it whose values cannot be read */
} block_walk;

bool bcg_block_walk_open(block_walk *walk, bcg_store *store, int64_t session_id, int64_t channel_id,
                         int64_t values_end, bcg_error *error);
/* Starts again, a block or two before the one with this number. Also lets go of the snapshot. */
void bcg_block_walk_seek(block_walk *walk, int64_t number);
bool bcg_block_walk_next(block_walk *walk, bcg_error *error);
void bcg_block_walk_close(block_walk *walk);

typedef struct {
    bcg_store *store;
    sqlite3_stmt *rows;
    int64_t session_id, timeline, times_end;
    double from_s, after_s, last_s;
    stored_span span; /* the present one; its count is 0 before the first */
    /* Whether times just before it cannot be read: between those seconds, and about so many. */
    bool lost;
    double lost_from_s, lost_to_s;
    int64_t lost_count;
} span_walk;

bool bcg_span_walk_open(span_walk *walk, bcg_store *store, int64_t session_id, int64_t timeline,
                        int64_t times_end, bcg_error *error);
/* Starts again, with the spans that may reach to `from_s`. Also lets go of the snapshot. */
void bcg_span_walk_seek(span_walk *walk, double from_s);
bool bcg_span_walk_next(span_walk *walk, bcg_error *error);
void bcg_span_walk_close(span_walk *walk);

/* The time of a timeline's last sound sample, or else NAN. */
bool bcg_span_last_time(bcg_store *store, int64_t session_id, int64_t timeline, double *t_s,
                        bcg_error *error);

#endif
