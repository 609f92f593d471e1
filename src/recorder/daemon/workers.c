#include "workers.h"

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>

#include "bcg/base/memory.h"
#include "bcg/base/time.h"

typedef struct worker_job {
    bcg_workers *owner;
    bcg_job_step *work, *done;
    void *context;
    struct worker_job *next;
} worker_job;

struct bcg_workers {
    uv_async_t wake;
    size_t running;
    uv_mutex_t lock;
    uv_cond_t returned;
    worker_job *finished; /* under the lock */
};

static void on_wake(uv_async_t *wake)
{
    bcg_workers *workers = wake->data;
    uv_mutex_lock(&workers->lock);
    worker_job *next = workers->finished;
    workers->finished = NULL;
    uv_mutex_unlock(&workers->lock);
    while (next) {
        worker_job *job = next;
        next = job->next;
        workers->running--;
        job->done(job->context);
        free(job);
    }
}

bcg_workers *bcg_workers_new(uv_loop_t *loop)
{
    bcg_workers *workers = bcg_alloc(1, sizeof *workers);
    uv_mutex_init(&workers->lock);
    uv_cond_init(&workers->returned);
    uv_async_init(loop, &workers->wake, on_wake);
    workers->wake.data = workers;
    return workers;
}

static void on_closed(uv_handle_t *wake)
{
    bcg_workers *workers = wake->data;
    uv_cond_destroy(&workers->returned);
    uv_mutex_destroy(&workers->lock);
    free(workers);
}

void bcg_workers_close(bcg_workers *workers)
{
    while (workers->running)
        uv_run(workers->wake.loop, UV_RUN_ONCE);
    uv_close((uv_handle_t *)&workers->wake, on_closed);
}

static void carry_out(worker_job *job)
{
    bcg_workers *workers = job->owner;
    job->work(job->context);
    uv_mutex_lock(&workers->lock);
    job->next = workers->finished;
    workers->finished = job;
    uv_cond_signal(&workers->returned);
    uv_async_send(&workers->wake);
    uv_mutex_unlock(&workers->lock);
}

static void *run_thread(void *job)
{
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    carry_out(job);
    return NULL;
}

void bcg_workers_run(bcg_workers *workers, bcg_job_step *work, bcg_job_step *done, void *context)
{
    worker_job *job = bcg_alloc(1, sizeof *job);
    *job = (worker_job){.owner = workers, .work = work, .done = done, .context = context};
    workers->running++;
    pthread_t thread;
    if (pthread_create(&thread, NULL, run_thread, job) == 0)
        pthread_detach(thread);
    else
        carry_out(job); /* holding up the loop is better than a board that never opens */
}

void bcg_workers_await(bcg_workers *workers, int64_t timeout_ns)
{
    int64_t end_ns = bcg_time_now_ns() + timeout_ns;
    for (int64_t left_ns; workers->running && (left_ns = end_ns - bcg_time_now_ns()) > 0;) {
        uv_mutex_lock(&workers->lock);
        if (!workers->finished)
            uv_cond_timedwait(&workers->returned, &workers->lock, (uint64_t)left_ns);
        uv_mutex_unlock(&workers->lock);
        on_wake(&workers->wake);
    }
}
