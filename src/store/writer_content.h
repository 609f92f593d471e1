/* What a writer knows of its session. */
#ifndef BCG_STORE_WRITER_CONTENT_H
#define BCG_STORE_WRITER_CONTENT_H

#include "bcg/store/writer.h"
#include "blocks.h"
#include "timeline.h"

typedef struct {
    int64_t id; /* 0: not declared */
    size_t timeline;
    values_state values;
    int64_t shed;
    bcg_channel_figures figures;
    double quiet_until_s; /* of `set_aside` events */
} channel_state;

typedef struct {
    BCG_ARRAY(channel_state) channels;
    BCG_ARRAY(timeline_state) timelines;
    int64_t final_events, commits;
    double duration_s;
} session_state;

struct bcg_writer {
    bcg_store *store;
    bcg_write_mode mode;
    bool is_import;
    int64_t session_id;
    bool finished;
    session_state present, next;
    session_state unconfirmed; /* of the latest commit that failed */
    bcg_batch *provisional;    /* the provisional events in the database */
};

/* Within the caller's transaction: works out `next`, and writes what the database lacks of it. */
bool bcg_writer_store_batch(bcg_writer *writer, const bcg_batch *batch, bcg_error *error);

/* For a session that was copied to the store's present file. Values that the copy lacks are lost.
 */
void bcg_writer_follow_copy(bcg_writer *writer, int64_t session_id, int64_t channel_id_step);

#endif
