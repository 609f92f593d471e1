/* bcgd: reads its command line and runs the daemon. */
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "bcg/base/args.h"
#include "bcg/recorder/recorder.h"

#define NO_DEVICES "{\"devices\": []}"
#define BACKLOG_LEAST_MB 0.001
#define BACKLOG_MOST_MB 2000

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
    .is_daemon = true,
};

static int run(const bcg_args *args)
{
    double backlog_mb = BCG_BACKLOG_DEFAULT_MB;
    if (!bcg_args_number(args, "backlog", BACKLOG_LEAST_MB, BACKLOG_MOST_MB, &backlog_mb))
        return BCG_EXIT_USAGE;
    bcg_recorder_settings settings = {.config = bcg_args_path(args, BCG_PATH_CONFIG),
                                      .database = bcg_args_path(args, BCG_PATH_DB),
                                      .socket = bcg_args_path(args, BCG_PATH_SOCKET),
                                      .backlog_limit_bytes = (size_t)(backlog_mb * 1e6)};
    signal(SIGHUP, SIG_IGN); /* until it means a reload */
    bcg_error error;
    if (!bcg_args_path_given(args, BCG_PATH_CONFIG) && access(settings.config, F_OK) != 0) {
        bcg_log("there is no %s yet; write it with the help of 'bcg ports --probe', then run 'bcg "
                "reload'",
                settings.config);
        settings.station = bcg_station_parse("", NO_DEVICES, strlen(NO_DEVICES), &error);
    }
    return bcg_recorder_run(&settings, NULL, &error) ? BCG_EXIT_DONE : bcg_error_report(&error);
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
