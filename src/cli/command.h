/* A subcommand of bcg. The file src/cli/cmd_NAME.c defines `const bcg_command bcg_command_NAME`,
 * and the build finds it there. */
#ifndef BCG_CLI_COMMAND_H
#define BCG_CLI_COMMAND_H

#include "bcg/base/args.h"

/* Where `bcg --help` lists it. */
typedef enum {
    BCG_GROUP_RECORD,
    BCG_GROUP_SESSIONS,
    BCG_GROUP_STATION
} bcg_command_group;

typedef struct {
    bcg_usage usage; /* name and takes_paths are filled in */
    bcg_command_group group;
    int (*run)(const bcg_args *args); /* returns the exit status */
} bcg_command;

#endif
