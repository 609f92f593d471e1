#include "errands.h"

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>

#include "bcg/base/memory.h"
#include "bcg/base/time.h"

typedef struct errand {
    bcg_errands *owner;
    bcg_errand_step *work, *done;
    void *context;
    struct errand *next;
} errand;

struct bcg_errands {
    uv_async_t wake;
    size_t running;
    uv_mutex_t lock;
    uv_cond_t returned;
    errand *finished; /* under the lock */
};

static void on_wake(uv_async_t *wake)
{
    bcg_errands *errands = wake->data;
    uv_mutex_lock(&errands->lock);
    errand *next = errands->finished;
    errands->finished = NULL;
    uv_mutex_unlock(&errands->lock);
    while (next) {
        errand *job = next;
        next = job->next;
        errands->running--;
        job->done(job->context);
        free(job);
    }
}

bcg_errands *bcg_errands_new(uv_loop_t *loop)
{
    bcg_errands *errands = bcg_alloc(1, sizeof *errands);
    uv_mutex_init(&errands->lock);
    uv_cond_init(&errands->returned);
    uv_async_init(loop, &errands->wake, on_wake);
    errands->wake.data = errands;
    return errands;
}

static void on_closed(uv_handle_t *wake)
{
    bcg_errands *errands = wake->data;
    uv_cond_destroy(&errands->returned);
    uv_mutex_destroy(&errands->lock);
    free(errands);
}

void bcg_errands_close(bcg_errands *errands)
{
    while (errands->running)
        uv_run(errands->wake.loop, UV_RUN_ONCE);
    uv_close((uv_handle_t *)&errands->wake, on_closed);
}

static void carry_out(errand *job)
{
    bcg_errands *errands = job->owner;
    job->work(job->context);
    uv_mutex_lock(&errands->lock);
    job->next = errands->finished;
    errands->finished = job;
    uv_cond_signal(&errands->returned);
    uv_async_send(&errands->wake);
    uv_mutex_unlock(&errands->lock);
}

static void *run_thread(void *job)
{
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    carry_out(job);
    return NULL;
}

void bcg_errands_run(bcg_errands *errands, bcg_errand_step *work, bcg_errand_step *done,
                     void *context)
{
    errand *job = bcg_alloc(1, sizeof *job);
    *job = (errand){.owner = errands, .work = work, .done = done, .context = context};
    errands->running++;
    pthread_t thread;
    if (pthread_create(&thread, NULL, run_thread, job) == 0)
        pthread_detach(thread);
    else
        carry_out(job); /* holding up the loop is better than a board that never opens */
}

void bcg_errands_await(bcg_errands *errands, int64_t timeout_ns)
{
    int64_t end_ns = bcg_time_now_ns() + timeout_ns;
    for (int64_t left_ns; errands->running && (left_ns = end_ns - bcg_time_now_ns()) > 0;) {
        uv_mutex_lock(&errands->lock);
        if (!errands->finished)
            uv_cond_timedwait(&errands->returned, &errands->lock, (uint64_t)left_ns);
        uv_mutex_unlock(&errands->lock);
        on_wake(&errands->wake);
    }
}
