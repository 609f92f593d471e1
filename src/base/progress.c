#include "bcg/base/progress.h"

#include <math.h>
#include <stdio.h>
#include <unistd.h>

#include "bcg/base/time.h"

#define REDRAW_NS (200 * BCG_MILLISECOND_NS)
#define WIPE_LINE "\r\033[K"

bcg_progress bcg_progress_begin(const char *verb)
{
    return (bcg_progress){.verb = isatty(STDERR_FILENO) ? verb : NULL,
                          .next_ns = bcg_time_now_ns() + REDRAW_NS};
}

void bcg_progress_show(bcg_progress *progress, double share)
{
    if (!progress->verb || bcg_time_now_ns() < progress->next_ns)
        return;
    fprintf(stderr, WIPE_LINE "%s: %3.0f%%", progress->verb, floor(100 * fmin(fmax(share, 0), 1)));
    progress->next_ns = bcg_time_now_ns() + REDRAW_NS;
    progress->shown = true;
}

void bcg_progress_clear(bcg_progress *progress)
{
    if (progress->shown)
        fputs(WIPE_LINE, stderr);
    progress->shown = false;
}
