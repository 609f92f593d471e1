/* The import of one file, for the subcommands that end in one. */
#ifndef BCG_CLI_IMPORTING_H
#define BCG_CLI_IMPORTING_H

#include "bcg/base/args.h"
#include "bcg/import/import.h"

/* Shows the progress, stops at Ctrl-C, prints each session's ID, and returns the exit status.
 * `origin` stands for the path in messages and in the session, and may be NULL. */
int bcg_cli_import(const bcg_args *args, const char *path, const char *origin,
                   const bcg_import_options *given);

#endif
