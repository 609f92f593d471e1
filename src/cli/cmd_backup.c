#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "bcg/base/text.h"
#include "bcg/store/check.h"
#include "command.h"

enum {
    MOST_KEPT = 100000
};

static int run(const bcg_args *args)
{
    const char *path = bcg_args_path(args, BCG_PATH_DB), *target = bcg_args_operand(args, 0);
    double keep = 0;
    struct stat status;
    bool in_folder = stat(target, &status) == 0 && S_ISDIR(status.st_mode);
    if (!bcg_args_number(args, "keep", 1, MOST_KEPT, &keep))
        return BCG_EXIT_USAGE;
    if (keep > 0 && !in_folder)
        return bcg_args_wrong(args, "--keep needs a folder that exists, in place of FILE");
    bcg_error error;
    bcg_check_totals totals;
    char *made = in_folder ? bcg_backup_in_folder(path, target, (int)keep, &totals, &error) : NULL;
    if (in_folder ? !made
                  : !bcg_backup(path, target, bcg_args_flag(args, "force"), &totals, &error))
        return bcg_error_report(&error);
    printf("Backed up %" PRId64 " session%s to ", totals.sessions, totals.sessions == 1 ? "" : "s");
    bcg_text_print(stdout, made ? made : target);
    puts(", and checked the copy.");
    free(made);
    return BCG_EXIT_DONE;
}

const bcg_command bcg_command_backup = {
    .usage = {.operands = "FILE",
              .least_operands = 1,
              .most_operands = 1,
              .summary = "Make a checked copy of the database, also during a recording",
              .details = "If FILE is a folder, the copy goes into it, named by the time in UTC.",
              .options =
                  (const bcg_option[]){
                      {.name = "force", .help = "replace FILE if it exists"},
                      {.name = "keep",
                       .value = "N",
                       .help = "then remove all but the folder's newest N backups"},
                      {0}}},
    .group = BCG_GROUP_SESSIONS,
    .run = run,
};
