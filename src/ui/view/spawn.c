/* Starts other programs: this one for the long jobs, and the desktop's browser. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "parts.h"

#define OPENER_SUFFIX ".html"

/* Standard error goes to `complaints`, or nowhere if that is -1. A group of its own keeps Ctrl-C
 * from the browser. */
static bool spawn(const char *program, const char *const *arguments, int complaints, pid_t *child,
                  bcg_error *error)
{
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
    posix_spawn_file_actions_adddup2(&files, complaints < 0 ? STDOUT_FILENO : complaints,
                                     STDERR_FILENO);
    posix_spawnattr_t setup;
    sigset_t signals;
    posix_spawnattr_init(&setup);
    sigemptyset(&signals);
    posix_spawnattr_setsigmask(&setup, &signals);
    sigaddset(&signals, SIGPIPE);
    sigaddset(&signals, SIGTERM);
    posix_spawnattr_setsigdefault(&setup, &signals);
    posix_spawnattr_setflags(&setup, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF |
                                         POSIX_SPAWN_SETPGROUP);
    int failure = posix_spawnp(child, program, &files, &setup, (char *const *)arguments, environ);
    posix_spawnattr_destroy(&setup);
    posix_spawn_file_actions_destroy(&files);
    return !failure || BCG_FAIL(error, "cannot run %s: %s", arguments[0], strerror(failure));
}

/* Reads until the child ends, and keeps its last line without the program's name. */
static void hear_out(const bcg_view *view, pid_t child, int complaints, bcg_error *error)
{
    char line[sizeof error->message], piece[BUFSIZ];
    size_t length = 0;
    for (ssize_t got = 1; got > 0;) {
        if (view->stopping)
            kill(child, SIGTERM);
        if (poll(&(struct pollfd){.fd = complaints, .events = POLLIN}, 1, VIEW_POLL_MS) <= 0)
            continue;
        got = read(complaints, piece, sizeof piece);
        for (ssize_t i = 0; i < got; i++) {
            if (piece[i] == '\n') {
                line[length] = '\0';
                const char *name_end = strstr(line, ": ");
                bcg_error_set(error, "%s", name_end ? name_end + 2 : line);
                length = 0;
            } else if (length + 1 < sizeof line) {
                line[length++] = piece[i];
            }
        }
    }
}

bool bcg_view_run(bcg_view *view, const char *const *arguments, bcg_error *error)
{
    int ends[2], status = -1;
    if (pipe2(ends, O_CLOEXEC) != 0)
        return BCG_FAIL(error, "cannot make a pipe: %s", strerror(errno));
    pid_t child;
    bool started = spawn("/proc/self/exe", arguments, ends[1], &child, error);
    close(ends[1]);
    if (started) {
        bcg_error_set(error, "'bcg %s' ended early; run it in a terminal to see why", arguments[1]);
        hear_out(view, child, ends[0], error);
        waitpid(child, &status, 0);
    }
    close(ends[0]);
    return status == 0;
}

/* Every user can read a command line, so the browser is given a private file that leads on. */
bool bcg_view_open_browser(bcg_view *view, bcg_error *error)
{
    const char *folder = getenv("XDG_RUNTIME_DIR");
    char *path = bcg_format("%s/bcg-view-XXXXXX" OPENER_SUFFIX,
                            folder && folder[0] == '/' ? folder : "/tmp");
    int file = mkostemps(path, sizeof OPENER_SUFFIX - 1, O_CLOEXEC);
    if (file < 0) {
        bcg_error_set(error, "cannot write %s: %s", path, strerror(errno));
        free(path);
        return false;
    }
    view->opener_path = path;
    bool written = dprintf(file,
                           "<!doctype html><title>bcg view</title><meta http-equiv=\"refresh\" "
                           "content=\"0;url=%s\"><a href=\"%s\">Open the view</a>\n",
                           view->address, view->address) > 0 ||
                   BCG_FAIL(error, "cannot write %s: %s", path, strerror(errno));
    close(file);
    pid_t child;
    return written &&
           spawn("xdg-open", (const char *[]){"xdg-open", path, NULL}, -1, &child, error);
}
