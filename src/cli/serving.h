/* What the commands that run until Ctrl-C share. */
#ifndef BCG_CLI_SERVING_H
#define BCG_CLI_SERVING_H

#include <signal.h>

#include "bcg/ui/view.h"

/* Blocks the signals that end a program, and returns them. Threads made later inherit that, so they
 * come to the caller alone. */
sigset_t bcg_block_endings(void);

/* Prints the view's address, and opens it if `open` and there is a desktop. */
void bcg_announce_view(bcg_view *view, bool open);

#endif
