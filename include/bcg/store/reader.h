/* Reads sessions, in memory that does not grow with their length. Times are in seconds from the
 * session's start; a range includes `from_s` but not `to_s`, and either may be infinite. Any text
 * but a name, a state or an event's kind may be NULL, and an unknown number is NAN. */
#ifndef BCG_STORE_READER_H
#define BCG_STORE_READER_H

#include <stddef.h>

#include "bcg/store/batch.h"
#include "bcg/store/store.h"
#include "bcg/store/writer.h"

typedef struct bcg_reader bcg_reader;
typedef struct bcg_cursor bcg_cursor;

typedef struct {
    int64_t id;
    const char *state; /* "recording", "complete" or "interrupted"; in a list also "damaged" */
    double duration_s;
    const char *version; /* of the program that made it */
    const char *ended_by;
    const char *uuid; /* the same in every copy of it */
    int64_t revision; /* stands for the corrections in force that bear on results; 0: none */
    bcg_session_spec spec;
} bcg_session;

typedef struct {
    bcg_channel_spec spec;
    bcg_channel_figures figures;
    int64_t samples;
    double missing_s;  /* of the session without samples; NAN for a setting */
    bool derived;      /* an ECG lead that is worked out on reading, and is not in `samples` */
    bool electrode;    /* what a derived lead stands in for: of no use alone, or the same twice */
    bool polarity_set; /* by a correction, which its values already show */
} bcg_channel;

/* Samples with consecutive numbers. Lost samples have no number: a gap shows in the times. */
typedef struct {
    int64_t first;
    size_t count;
    const double *t_s, *raw, *value;
    bool whole; /* the raw values are stored as whole numbers */
} bcg_chunk;

/* Visits every session, oldest first. The station and the plan are left out, and so is the
 * metadata unless it is asked for. The texts last for one visit. */
bool bcg_store_sessions(bcg_store *store, bool with_metadata,
                        void (*visit)(void *context, const bcg_session *session), void *context,
                        bcg_error *error);

/* Takes the session's and the channels' details as they are now. `store` must outlive it. */
bcg_reader *bcg_reader_open(bcg_store *store, int64_t session_id, bcg_error *error);
void bcg_reader_close(bcg_reader *reader);

const bcg_session *bcg_reader_session(const bcg_reader *reader);

/* The stored channels in the order of their declaration, then the derived; NULL past the last. */
const bcg_channel *bcg_reader_channel(const bcg_reader *reader, size_t index);

/* The error lists the names that there are. */
const bcg_channel *bcg_reader_find_channel(const bcg_reader *reader, const char *name,
                                           bcg_error *error);

/* The first and last time of a channel's timeline; NAN if it has none. */
bool bcg_reader_extent(bcg_reader *reader, const bcg_channel *channel, double *first_s,
                       double *last_s, bcg_error *error);

/* Visits events in the order of their times. The texts last for one visit. */
bool bcg_reader_events(bcg_reader *reader, double from_s, double to_s,
                       void (*visit)(void *context, const bcg_event *event), void *context,
                       bcg_error *error);

/* Any number may be open at once; close them before their reader. From its first chunk to its last
 * a cursor holds the store to one snapshot, which keeps the WAL from being emptied, and makes a
 * write through the same store fail if anyone else has written since. */
bcg_cursor *bcg_cursor_open(bcg_reader *reader, const bcg_channel *channel, double from_s,
                            double to_s, bcg_error *error);
void bcg_cursor_close(bcg_cursor *cursor);

/* Starts again on another range, for less than a new cursor costs. */
void bcg_cursor_seek(bcg_cursor *cursor, double from_s, double to_s);

/* The next samples in the order of their times, valid until the next call; none at the end.
 * Fails, naming the channel and the seconds, rather than give or pass over damaged ones. */
bool bcg_cursor_next(bcg_cursor *cursor, bcg_chunk *chunk, bcg_error *error);

#endif
