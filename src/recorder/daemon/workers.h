/* Work that may block, each piece on a thread of its own. libuv's pool would not do: a few stuck
 * adapters would fill it, and the database's writes would wait behind them. */
#ifndef BCG_RECORDER_DAEMON_WORKERS_H
#define BCG_RECORDER_DAEMON_WORKERS_H

#include <uv.h>

typedef struct bcg_workers bcg_workers;
typedef void bcg_job_step(void *context);

bcg_workers *bcg_workers_new(uv_loop_t *loop);

/* Runs the loop until every job is done. The memory goes when the loop runs next. */
void bcg_workers_close(bcg_workers *workers);

/* Calls `work` off the loop, and later `done` on it. */
void bcg_workers_run(bcg_workers *workers, bcg_job_step *work, bcg_job_step *done, void *context);

/* For before the loop runs: waits until every job is done, or `timeout_ns` have passed. */
void bcg_workers_await(bcg_workers *workers, int64_t timeout_ns);

#endif
