/* A session's capture file. It is written off the loop and apart from the database, so that
 * whatever happens to it leaves the session alone. After a failure it takes nothing more. */
#ifndef BCG_RECORDER_DAEMON_CAPTURE_H
#define BCG_RECORDER_DAEMON_CAPTURE_H

#include <stdbool.h>
#include <uv.h>

typedef struct bcg_capture_file bcg_capture_file;

/* Takes over `descriptor`. `progressed` is called on the loop after each write. */
bcg_capture_file *bcg_capture_file_new(uv_loop_t *loop, int descriptor,
                                       void (*progressed)(void *context), void *context);

/* May be called while a write is under way. */
void bcg_capture_file_free(bcg_capture_file *file);

void bcg_capture_file_add(bcg_capture_file *file, const char *text, size_t size);

/* Starts to write what was added. The `last` call also syncs and closes the file. */
void bcg_capture_file_flush(bcg_capture_file *file, bool last);

bool bcg_capture_file_is_closed(const bcg_capture_file *file);

/* Why the file is incomplete, or NULL. */
const char *bcg_capture_file_problem(const bcg_capture_file *file);

#endif
