/* The control socket's place in the file system. */
#ifndef BCG_RECORDER_DAEMON_LISTEN_H
#define BCG_RECORDER_DAEMON_LISTEN_H

#include <sys/stat.h>

#include "bcg/base/error.h"

typedef struct {
    int socket; /* listening and non-blocking */
    const char *path;
    struct stat identity;
} bcg_listener;

/* `path` must outlive it. */
bool bcg_listener_open(bcg_listener *listener, const char *path, bcg_error *error);

/* Removes the file too, unless another has taken its place. */
void bcg_listener_close(bcg_listener *listener);

#endif
