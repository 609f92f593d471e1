#include "serving.h"

#include <stdio.h>
#include <stdlib.h>

sigset_t bcg_block_endings(void)
{
    sigset_t endings;
    sigemptyset(&endings);
    sigaddset(&endings, SIGINT);
    sigaddset(&endings, SIGTERM);
    sigaddset(&endings, SIGHUP);
    pthread_sigmask(SIG_BLOCK, &endings, NULL);
    sigaction(SIGPIPE, &(struct sigaction){.sa_handler = SIG_IGN}, NULL);
    return endings;
}

static bool is_set(const char *variable)
{
    const char *value = getenv(variable);
    return value && *value;
}

void bcg_announce_view(bcg_view *view, bool open)
{
    puts(bcg_view_address(view));
    fflush(stdout);
    bcg_error error;
    if (open && (is_set("DISPLAY") || is_set("WAYLAND_DISPLAY")) &&
        !bcg_view_open_browser(view, &error))
        bcg_log("%s; open the address in a browser yourself", error.message);
}
