/* Turns the text of a capture file, given in pieces of any size, into a session's batches. */
#ifndef BCG_RECORDER_REPLAY_H
#define BCG_RECORDER_REPLAY_H

#include "bcg/recorder/acquire.h"

enum {
    BCG_CAPTURE_LINE_MAX = 4 * 1024 * 1024 /* bytes */
};

typedef struct bcg_replay bcg_replay;

/* What it points to must outlive the bcg_replay. */
typedef struct {
    const char *name; /* stands for the file in messages */

    /* The station is the first that there is of: this one, the capture's own, the file's. */
    const bcg_station *station;
    const char *station_path;

    void *context;
    /* Takes the next batch. `spec` has what the capture says of its session, and the station. */
    bool (*write)(void *context, const bcg_session_spec *spec, const bcg_batch *batch,
                  bcg_error *error);
    void (*warn)(void *context, const char *message); /* may be NULL */
} bcg_replay_setup;

bcg_replay *bcg_replay_new(const bcg_replay_setup *setup);
void bcg_replay_free(bcg_replay *replay);

/* After a failure, only bcg_replay_free may follow. */
bool bcg_replay_feed(bcg_replay *replay, const char *text, size_t size, bcg_error *error);

/* Writes the rest. `*complete` is false if the capture began a session and never stopped it. */
bool bcg_replay_finish(bcg_replay *replay, bool *complete, bcg_error *error);

#endif
