/* Work that may block, each piece on a thread of its own. libuv's pool would not do: a few stuck
 * adapters would fill it, and the database's writes would wait behind them. */
#ifndef BCG_RECORDER_DAEMON_ERRANDS_H
#define BCG_RECORDER_DAEMON_ERRANDS_H

#include <uv.h>

typedef struct bcg_errands bcg_errands;
typedef void bcg_errand_step(void *context);

bcg_errands *bcg_errands_new(uv_loop_t *loop);

/* Runs the loop until every errand is done. The memory goes when the loop runs next. */
void bcg_errands_close(bcg_errands *errands);

/* Calls `work` off the loop, and later `done` on it. */
void bcg_errands_run(bcg_errands *errands, bcg_errand_step *work, bcg_errand_step *done,
                     void *context);

/* For before the loop runs: waits until every errand is done, or `timeout_ns` have passed. */
void bcg_errands_await(bcg_errands *errands, int64_t timeout_ns);

#endif
