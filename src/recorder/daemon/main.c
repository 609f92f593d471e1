/* bcgd: reads its command line and runs the daemon. */
#include <malloc.h>
#include <signal.h>
#include <stdlib.h>

#include "bcg/base/args.h"
#include "daemon.h"

#define BACKLOG_DEFAULT_MB 128
#define BACKLOG_LEAST_MB 0.001
#define BACKLOG_MOST_MB 2000
#define OWN_MAPPING_BYTES (96 * 1024)

static const bcg_option options[] = {
    {.name = "backlog",
     .value = "MB",
     .help = "memory for samples that the disk has not taken yet (128)"},
    {0},
};

static const bcg_usage usage = {
    .name = "bcgd",
    .summary = "Read the station's boards, and record sessions when bcg asks",
    .details = "Runs in the foreground and logs to standard error. SIGTERM or Ctrl-C ends a\n"
               "running session, stores all of it, and exits. SIGHUP reloads the station file.",
    .options = options,
    .takes_paths = true,
};

static int run(const bcg_args *args)
{
    double backlog_mb = BACKLOG_DEFAULT_MB;
    if (!bcg_args_number(args, "backlog", BACKLOG_LEAST_MB, BACKLOG_MOST_MB, &backlog_mb))
        return BCG_EXIT_USAGE;
    bcg_daemon_settings settings = {.config = bcg_args_path(args, BCG_PATH_CONFIG),
                                    .database = bcg_args_path(args, BCG_PATH_DB),
                                    .socket = bcg_args_path(args, BCG_PATH_SOCKET),
                                    .backlog_limit_bytes = (size_t)(backlog_mb * 1e6)};
    /* Neither a closed terminal or log nor a file size limit may end a recording. */
    signal(SIGHUP, SIG_IGN);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    /* One thread for the database and one for the capture file, and one should that file hang. */
    setenv("UV_THREADPOOL_SIZE", "3", true);
    /* Fixed, so that large blocks go back to the system; left alone it grows after the first. */
    mallopt(M_MMAP_THRESHOLD, OWN_MAPPING_BYTES);
    bcg_error error;
    return bcg_daemon_run(&settings, &error) ? BCG_EXIT_DONE : bcg_error_report(&error);
}

int main(int argc, char **argv)
{
    int status;
    bcg_args *args = bcg_args_parse(&usage, argc, argv, &status);
    if (args)
        status = run(args);
    bcg_args_free(args);
    return status;
}
