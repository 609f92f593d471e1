#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "bcg/base/memory.h"
#include "bcg/base/text.h"

enum {
    QUEUE_BYTES = 64 * 1024, /* as much again as a pipe holds */
    LAST_WAIT_S = 2
};

/* The thread writes from the front without the lock, while others append. */
static struct {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    bool has_thread, in_use;
    size_t size, left_out;
    char *text;
} queue = {.lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};

static void append(const char *message)
{
    size_t room = QUEUE_BYTES - queue.size;
    size_t size = (size_t)snprintf(queue.text + queue.size, room, "%s: %s\n",
                                   program_invocation_short_name, message);
    if (size < room)
        queue.size += size;
    else
        queue.left_out++;
    pthread_cond_broadcast(&queue.changed);
}

static void *write_queue(void *unused)
{
    pthread_mutex_lock(&queue.lock);
    for (;;) {
        while (!queue.size)
            pthread_cond_wait(&queue.changed, &queue.lock);
        size_t size = queue.size;
        pthread_mutex_unlock(&queue.lock);
        ssize_t written = write(STDERR_FILENO, queue.text, size);
        pthread_mutex_lock(&queue.lock);
        bcg_drop(queue.text, &queue.size, written > 0 ? (size_t)written : size, 1);
        if (!queue.size && queue.left_out) {
            char note[80];
            snprintf(note, sizeof note, "the log was blocked, and lacks %zu lines", queue.left_out);
            queue.left_out = 0;
            append(note);
        }
        pthread_cond_broadcast(&queue.changed);
    }
    return unused;
}

void bcg_log_start_queue(void)
{
    sigset_t all, before;
    pthread_t thread;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    pthread_mutex_lock(&queue.lock);
    if (!queue.has_thread && pthread_create(&thread, NULL, write_queue, NULL) == 0) {
        pthread_detach(thread);
        queue.text = bcg_alloc(QUEUE_BYTES, 1);
        queue.has_thread = true;
    }
    queue.in_use = queue.has_thread;
    pthread_mutex_unlock(&queue.lock);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

/* A log that is still blocked stays queued, or the next line would keep the program from ending. */
void bcg_log_end_queue(void)
{
    pthread_mutex_lock(&queue.lock);
    struct timespec until = {.tv_sec = time(NULL) + 1 + LAST_WAIT_S};
    while (queue.size && pthread_cond_timedwait(&queue.changed, &queue.lock, &until) == 0)
        continue;
    queue.in_use = queue.size > 0;
    pthread_mutex_unlock(&queue.lock);
}

void bcg_log(const char *format, ...)
{
    char line[2048];
    va_list values;
    va_start(values, format);
    vsnprintf(line, sizeof line, format, values);
    va_end(values);
    char *shown = bcg_text_printable(line);
    pthread_mutex_lock(&queue.lock);
    bool queued = queue.in_use;
    if (queued)
        append(shown);
    pthread_mutex_unlock(&queue.lock);
    if (!queued)
        fprintf(stderr, "%s: %s\n", program_invocation_short_name, shown);
    free(shown);
}
