/* bcg view: serves the browser view until it is interrupted. */
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "bcg/ui/view.h"
#include "command.h"
#include "serving.h"

static int run(const bcg_args *args)
{
    double port = 0;
    if (!bcg_args_number(args, "port", 0, UINT16_MAX, &port))
        return BCG_EXIT_USAGE;
    if (port != floor(port))
        return bcg_args_wrong(args, "--port is a whole number");

    sigset_t endings = bcg_block_endings();
    bcg_error error;
    bcg_view *view = bcg_view_start(bcg_args_path(args, BCG_PATH_DB),
                                    bcg_args_path(args, BCG_PATH_SOCKET), (uint16_t)port, &error);
    if (!view)
        return bcg_error_report(&error);
    bcg_announce_view(view, !bcg_args_flag(args, "no-open"));
    if (isatty(STDERR_FILENO))
        bcg_log("Ctrl-C ends the view; a recording goes on without it");
    int ending;
    sigwait(&endings, &ending);
    bcg_view_stop(view);
    return BCG_EXIT_DONE;
}

static const bcg_option options[] = {
    {.name = "port", .value = "N", .help = "listen on this port (any that is free)"},
    {.name = "no-open", .help = "only print the address"},
    {0},
};

const bcg_command bcg_command_view = {
    .usage = {.summary = "Watch, record and browse sessions in a web browser",
              .details = "Prints an address on this computer and opens it. Whoever has that "
                         "address can\nread every session and start or stop a recording.",
              .options = options},
    .group = BCG_GROUP_RECORD,
    .run = run,
};
