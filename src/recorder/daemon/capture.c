#include "capture.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bcg/base/memory.h"

enum {
    BACKLOG_BYTES_MAX = 64 * 1024 * 1024
};

typedef BCG_ARRAY(char) text_buffer;

struct bcg_capture_file {
    uv_loop_t *loop;
    void (*progressed)(void *context);
    void *context;
    text_buffer waiting;
    bool busy, last, closed, freed;
    char *problem;

    uv_work_t work;
    struct {
        int descriptor;
        text_buffer text;
        bool close;
        int failure; /* an errno */
    } job;           /* the worker's while busy */
};

bcg_capture_file *bcg_capture_file_new(uv_loop_t *loop, int descriptor,
                                       void (*progressed)(void *context), void *context)
{
    bcg_capture_file *file = bcg_alloc(1, sizeof *file);
    file->loop = loop;
    file->progressed = progressed;
    file->context = context;
    file->job.descriptor = descriptor;
    file->work.data = file;
    return file;
}

void bcg_capture_file_free(bcg_capture_file *file)
{
    if (!file)
        return;
    file->freed = true;
    if (file->busy)
        return;
    if (!file->closed)
        close(file->job.descriptor);
    free(file->job.text.items);
    free(file->waiting.items);
    free(file->problem);
    free(file);
}

static void give_up(bcg_capture_file *file, const char *cause)
{
    if (file->problem)
        return;
    file->problem =
        bcg_format("the capture file is incomplete (%s); the session is not affected", cause);
    bcg_log("%s", file->problem);
    free(file->waiting.items);
    file->waiting = (text_buffer){0};
}

void bcg_capture_file_add(bcg_capture_file *file, const char *text, size_t size)
{
    if (file->waiting.count + size > BACKLOG_BYTES_MAX)
        give_up(file, "its disk is too slow");
    if (file->problem || !size)
        return;
    BCG_RESERVE(file->waiting, file->waiting.count + size);
    memcpy(file->waiting.items + file->waiting.count, text, size);
    file->waiting.count += size;
}

/* Returns 0 or an errno. A failure takes back half a line, so that the rest can be replayed. */
static int write_lines(int descriptor, const text_buffer *text)
{
    size_t done = 0;
    while (done < text->count) {
        ssize_t written = write(descriptor, text->items + done, text->count - done);
        if (written > 0) {
            done += (size_t)written;
        } else if (written == 0 || errno != EINTR) {
            int failure = written == 0 ? EIO : errno;
            const char *newline = memrchr(text->items, '\n', done);
            size_t whole = newline ? (size_t)(newline - text->items) + 1 : 0;
            off_t end = lseek(descriptor, -(off_t)(done - whole), SEEK_CUR);
            return done > whole && end >= 0 && ftruncate(descriptor, end) != 0 ? errno : failure;
        }
    }
    return 0;
}

static void on_worker(uv_work_t *work)
{
    bcg_capture_file *file = work->data;
    file->job.failure = write_lines(file->job.descriptor, &file->job.text);
    file->job.text.count = 0;
    if (file->job.close) {
        if (fdatasync(file->job.descriptor) != 0 && !file->job.failure)
            file->job.failure = errno;
        close(file->job.descriptor);
    }
}

static void on_job_done(uv_work_t *work, int cancelled)
{
    (void)cancelled;
    bcg_capture_file *file = work->data;
    file->busy = false;
    file->closed = file->job.close;
    if (file->freed) {
        bcg_capture_file_free(file);
        return;
    }
    if (file->job.failure)
        give_up(file, strerror(file->job.failure));
    if (file->last)
        bcg_capture_file_flush(file, true);
    file->progressed(file->context);
}

void bcg_capture_file_flush(bcg_capture_file *file, bool last)
{
    file->last = last;
    if (file->busy || file->closed || (!last && !file->waiting.count))
        return;
    text_buffer empty = file->job.text;
    file->job.text = file->waiting;
    file->waiting = empty;
    file->job.close = last;
    file->busy = true;
    uv_queue_work(file->loop, &file->work, on_worker, on_job_done);
}

bool bcg_capture_file_is_closed(const bcg_capture_file *file)
{
    return file->closed;
}

const char *bcg_capture_file_problem(const bcg_capture_file *file)
{
    return file->problem;
}
