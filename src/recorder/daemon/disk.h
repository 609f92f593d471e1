/* The database as the loop sees it: every call returns at once, and the writing is done on another
 * thread. It takes one session at a time. */
#ifndef BCG_RECORDER_DAEMON_DISK_H
#define BCG_RECORDER_DAEMON_DISK_H

#include <cjson/cJSON.h>
#include <uv.h>

#include "bcg/store/last_session.h"
#include "bcg/store/writer.h"

typedef struct bcg_disk bcg_disk;

typedef struct {
    const char *path;
    int64_t session_id; /* of the latest session; 0 until the database has it */
    bool unfinished;    /* that session is not final on disk yet */
    bool failing, stalled, shedding;
    bool homeless;         /* the path leads to no usable database; see `warning` */
    const char *problem;   /* cause and cure while failing or stalled, or else NULL */
    const char *warning;   /* of a large WAL, or of a path that cannot be used; or else NULL */
    double shed_s;         /* of that session's values, given up for want of memory */
    const cJSON *verdicts; /* on its devices once it is final; NULL if they could not be read */
    size_t backlog_bytes;
    double free_bytes; /* NAN: unknown */
} bcg_disk_status;

/* Opens the database and reads its `last` session, which does wait. `progressed` is called on the
 * loop after each attempt to write. Values are shed while more than `backlog_limit_bytes` are
 * waiting. */
bcg_disk *bcg_disk_open(uv_loop_t *loop, const char *path, size_t backlog_limit_bytes,
                        bcg_last_session *last, void (*progressed)(void *context), void *context,
                        bcg_error *error);

/* Only after the loop has ended. */
void bcg_disk_close(bcg_disk *disk);

/* The texts of `spec` must last until the session has its id. */
void bcg_disk_begin(bcg_disk *disk, const bcg_session_spec *spec);

/* An empty batch, to fill and then submit. It reaches to `t_s`, and ends the session unless
 * `ended_by`, a string literal, is NULL. */
bcg_batch *bcg_disk_batch(bcg_disk *disk);
void bcg_disk_submit(bcg_disk *disk, double t_s, const char *ended_by);

/* Call it regularly: it tries a failed write again, and has an idle database looked after. */
void bcg_disk_tick(bcg_disk *disk);

bcg_disk_status bcg_disk_report(const bcg_disk *disk);

#endif
