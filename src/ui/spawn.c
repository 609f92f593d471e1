#include "spawn.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "bcg/base/memory.h"
#include "bcg/base/time.h"

enum {
    POLL_MS = 10,
    OPEN_FOLDERS_MOST = 16
};

/* Its output and complaints go to `streams`, or nowhere. A group of its own keeps Ctrl-C from it.
 */
static bool spawn(const ui_job *job, const int *streams, pid_t *child, bcg_error *error)
{
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDWR, 0);
    posix_spawn_file_actions_adddup2(&files, streams ? streams[0] : STDIN_FILENO, STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&files, streams ? streams[1] : STDIN_FILENO, STDERR_FILENO);
    if (job->folder)
        posix_spawn_file_actions_addchdir_np(&files, job->folder);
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
    int failure =
        posix_spawnp(child, job->program, &files, &setup, (char *const *)job->arguments, environ);
    posix_spawnattr_destroy(&setup);
    posix_spawn_file_actions_destroy(&files);
    return !failure || BCG_FAIL(error, "cannot run %s: %s", job->arguments[0], strerror(failure));
}

bool ui_start(const char *const *arguments, bcg_error *error)
{
    pid_t child;
    return spawn(&(ui_job){.program = arguments[0], .arguments = arguments}, NULL, &child, error);
}

static bool ends_well(const ui_job *job, pid_t child)
{
    int64_t end_ns = bcg_time_now_ns() + (int64_t)(job->most_s * BCG_SECOND_NS);
    int status = -1;
    while (waitpid(child, &status, WNOHANG) == 0) {
        if ((job->cancel && *job->cancel) || (job->most_s > 0 && bcg_time_now_ns() > end_ns))
            kill(-child, SIGTERM);
        poll(NULL, 0, POLL_MS);
    }
    return status == 0;
}

/* Closes the file. */
static char *read_all(int file)
{
    off_t size = file < 0 ? 0 : lseek(file, 0, SEEK_END);
    char *text = bcg_alloc(size > 0 ? (size_t)size + 1 : 1, 1);
    if (size > 0 && pread(file, text, (size_t)size, 0) != size)
        text[0] = '\0';
    if (file >= 0)
        close(file);
    return text;
}

/* Each line is "PROGRAM: message". The last that is no warning tells why it failed. */
static void explain(const ui_job *job, bcg_error *error)
{
    bcg_error_set(error, "%s ended early; run it in a terminal to see why", job->arguments[0]);
    for (const char *line = job->complaints; *line; line += *line == '\n') {
        int length = (int)strcspn(line, "\n"), name = (int)strcspn(line, ":\n") + 2;
        if (name < length && strncmp(line + name, "warning", strlen("warning")) != 0)
            bcg_error_set(error, "%.*s", length - name, line + name);
        line += length;
    }
}

bool ui_run(ui_job *job, bcg_error *error)
{
    int streams[] = {memfd_create("output", MFD_CLOEXEC), memfd_create("complaints", MFD_CLOEXEC)};
    pid_t child;
    bool started = streams[0] >= 0 && streams[1] >= 0
                       ? spawn(job, streams, &child, error)
                       : BCG_FAIL(error, "cannot run %s: %s", job->arguments[0], strerror(errno));
    bool good = started && ends_well(job, child);
    job->output = read_all(streams[0]);
    job->complaints = read_all(streams[1]);
    if (started && !good)
        explain(job, error);
    return good;
}

char *ui_folder_new(bcg_error *error)
{
    const char *chosen = getenv("TMPDIR"), *parent = chosen && chosen[0] ? chosen : "/var/tmp";
    char *pattern = bcg_format("%s/bcg-view-XXXXXX", parent);
    char *folder = mkdtemp(pattern) ? realpath(pattern, NULL) : NULL;
    if (!folder)
        bcg_error_set(error, "cannot write in %s: %s; set TMPDIR to a folder with room", parent,
                      strerror(errno));
    free(pattern);
    return folder;
}

static int remove_entry(const char *path, const struct stat *about, int type, struct FTW *place)
{
    (void)about;
    (void)type;
    (void)place;
    remove(path);
    return 0;
}

void ui_folder_remove(char *folder)
{
    if (folder)
        nftw(folder, remove_entry, OPEN_FOLDERS_MOST, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
    free(folder);
}
