/* What a reader knows, for the rest of the store. */
#ifndef BCG_STORE_READER_CONTENT_H
#define BCG_STORE_READER_CONTENT_H

#include "bcg/store/db.h"
#include "bcg/store/leads.h"
#include "bcg/store/reader.h"

/* A stored channel is its own first source. A derived one has those of bcg_lead_value. */
enum {
    MOST_SOURCES = 4
};

typedef struct {
    int64_t id; /* 0: there is none, and it reads as zero */
    int64_t values_end;
    double scale, offset;
} channel_source;

typedef struct {
    bcg_channel channel; /* first, so that a pointer to it is one to this */
    int64_t times_end;
    bool sound;     /* its own row is */
    int64_t ecg_id; /* the same for every channel of an ECG whose leads are derived, or else 0 */
    bcg_lead lead;
    channel_source sources[MOST_SOURCES];
} reader_channel;

struct bcg_reader {
    bcg_store *store;
    bcg_session session;
    bool has_checksums;
    bool sound; /* the session's own rows are */
    BCG_ARRAY(reader_channel) channels;
    size_t stored_count;
    BCG_ARRAY(char *) texts;
};

/* Session ?1's rows of stored_channels, as the table has them and not its index. */
#define CHANNELS_OF_SESSION                                                                        \
    "id IN (SELECT id FROM stored_channels WHERE session_id = ?1) AND +session_id = ?1"

/* Like bcg_reader_open, but also where the session's or a channel's own row is damaged. */
bcg_reader *bcg_reader_open_damaged(bcg_store *store, int64_t session_id, bcg_error *error);

/* A copy that lasts as long as the reader; NULL for NULL. */
const char *bcg_reader_keep(bcg_reader *reader, const char *text);

bool bcg_leads_derive(bcg_reader *reader, bcg_error *error);

/* Whether both are of one ECG whose leads are derived, and so must stay on one timeline. */
bool bcg_leads_are_together(const reader_channel *a, const reader_channel *b);

/* Fails unless all of a session's events are there and sound. */
bool bcg_events_verify(bcg_store *store, int64_t session_id, bcg_error *error);

/* Says that `what` of the session is damaged, and is false. */
bool bcg_session_damaged(bcg_store *store, int64_t session_id, const char *what, bcg_error *error);

/* Says that the session is not there, and why if that is known, and is false. */
bool bcg_session_absent(bcg_store *store, int64_t session_id, bcg_error *error);

/* Samples that cannot be read: about so many, from one time to another. */
typedef struct {
    double from_s, to_s;
    int64_t count;
} damaged_stretch;

/* Like bcg_cursor_next, but where that fails for damage, this gives no samples and a `damage` with
 * a count, and can go on. */
bool bcg_cursor_step(bcg_cursor *cursor, bcg_chunk *chunk, damaged_stretch *damage,
                     bcg_error *error);

/* The block_start of the last chunk. */
double bcg_cursor_span_start(const bcg_cursor *cursor);

#endif
