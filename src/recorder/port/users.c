/* Programs such as cat and screen may hold a port without any lock; only /proc shows them. */
#include <glob.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bcg/recorder/port.h"

int bcg_port_find_user(const char *path)
{
    char whole_path[PATH_MAX], target[PATH_MAX];
    glob_t links;
    if (!realpath(path, whole_path) || glob("/proc/[0-9]*/fd/*", GLOB_NOSORT, NULL, &links) != 0)
        return 0;
    int user = 0;
    for (size_t i = 0; i < links.gl_pathc && !user; i++) {
        ssize_t size = readlink(links.gl_pathv[i], target, sizeof target);
        int process = (int)strtol(links.gl_pathv[i] + strlen("/proc/"), NULL, 10);
        if (size == (ssize_t)strlen(whole_path) && memcmp(target, whole_path, (size_t)size) == 0 &&
            process != getpid())
            user = process;
    }
    globfree(&links);
    return user;
}
