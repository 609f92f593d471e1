/* Writes one new session. Each call is one transaction: if it fails, make the same call again,
 * with the same batch, or give up. Nothing is stored twice, even if a commit that was reported as
 * failed has reached the disk.
 *
 * A recording, live or replayed, cannot be made again. So a part of its batch that could never be
 * stored, such as a time that is out of range, is left out with a `set_aside` event and counted as
 * lost, and every failure is one that may pass. In an import such a part is an error.
 *
 * On the daemon's store, each call first follows a database that was moved, removed or replaced:
 * the whole session is carried over to the file that is now at the path, and may get another id. */
#ifndef BCG_STORE_WRITER_H
#define BCG_STORE_WRITER_H

#include "bcg/store/batch.h"
#include "bcg/store/store.h"

typedef struct bcg_writer bcg_writer;

/* Any text may be NULL. */
typedef struct {
    const char *subject, *note;
    const char *started_at; /* ISO 8601 */
    const char *metadata;   /* the user's keys and values, a JSON object */
    const char *station;    /* the settings in force, as a station file */
    const char *source;     /* "live", "replay" or "import" */
    const char *origin;     /* the file that it was made from */
    int64_t clock_start_ns; /* CLOCK_BOOTTIME at t = 0 of a live session, or else 0 */
    int64_t continues;      /* the session that was cut short, or 0 */
    double planned_s;       /* 0: until it is stopped */
    const char *plan;       /* its conditions and their lengths, a JSON array */
    bool resume;            /* to go on after a crash; a later live session clears it */
} bcg_session_spec;

typedef enum {
    /* Shows as `recording` at once, and every transaction is synced. */
    BCG_WRITE_LIVE,
    /* Hidden until it is finished, and removed if it never is, even after a crash. Leaves the
     * write lock free often enough for a recording beside it. */
    BCG_WRITE_WHOLE
} bcg_write_mode;

bcg_writer *bcg_writer_begin(bcg_store *store, const bcg_session_spec *spec, bcg_write_mode mode,
                             bcg_error *error);
int64_t bcg_writer_session_id(const bcg_writer *writer);
bool bcg_writer_write(bcg_writer *writer, const bcg_batch *batch, bcg_error *error);

/* Ends the session as `complete` or `interrupted`, in a time that does not grow with its length. */
bool bcg_writer_end(bcg_writer *writer, bool complete, const char *ended_by, bcg_error *error);

/* The same, with no word on what ended it. */
bool bcg_writer_finish(bcg_writer *writer, bool complete, bcg_error *error);

/* An unfinished BCG_WRITE_WHOLE session is removed; a live one is left for recovery. */
void bcg_writer_free(bcg_writer *writer);

#endif
