#include <inttypes.h>
#include <stdio.h>

#include "bcg/base/text.h"
#include "bcg/store/check.h"
#include "command.h"

static void print_damage(void *context, const bcg_damage *damage)
{
    (void)context;
    if (damage->session_id)
        printf("session %" PRId64, damage->session_id);
    else
        fputs("the file", stdout);
    if (damage->channel) {
        fputs(", ", stdout);
        bcg_text_print(stdout, damage->channel);
    }
    if (damage->samples)
        printf(", %.3f to %.3f s: %" PRId64, damage->from_s, damage->to_s, damage->samples);
    printf("%s %s\n", damage->samples ? "" : ":", damage->what);
}

static int run(const bcg_args *args)
{
    const char *path = bcg_args_operand(args, 0), *save = bcg_args_value(args, "save");
    path = path ? path : bcg_args_path(args, BCG_PATH_DB);
    bcg_error error;
    bcg_check_totals found, saved;
    if (!bcg_check(path, print_damage, NULL, &found, &error))
        return bcg_error_report(&error);
    printf("%s: %" PRId64 " session%s, %" PRId64 " sound samples.\n",
           found.damages ? "Damaged" : "No damage", found.sessions, found.sessions == 1 ? "" : "s",
           found.samples);
    if (found.unchecked)
        printf("%" PRId64 " from an older bcg had no checksums, so a changed value would not show; "
               "bcgd adds them.\n",
               found.unchecked);
    if (save && !bcg_salvage(path, save, bcg_args_flag(args, "force"), &saved, &error))
        return bcg_error_report(&error);
    if (save) {
        printf("Saved %" PRId64 " session%s with %" PRId64 " samples to ", saved.sessions,
               saved.sessions == 1 ? "" : "s", saved.samples);
        bcg_text_print(stdout, save);
        puts(".");
    } else if (found.damages) {
        puts("Restore a backup, or keep what is sound with 'bcg check --save NEW.db'.");
    }
    return found.damages ? BCG_EXIT_FAILED : BCG_EXIT_DONE;
}

const bcg_command bcg_command_check = {
    .usage = {.operands = "[FILE]",
              .most_operands = 1,
              .summary = "Look for damage in the database, and save what is sound",
              .details =
                  "Names the session, channel and seconds of any damage, and then exits with\n"
                  "1. It changes nothing, and works during a recording. FILE stands for --db.",
              .options =
                  (const bcg_option[]){{.name = "save",
                                        .value = "NEW.db",
                                        .help = "write all that is sound to a new database",
                                        .letter = 'o'},
                                       {.name = "force", .help = "replace NEW.db if it exists"},
                                       {0}}},
    .group = BCG_GROUP_SESSIONS,
    .run = run,
};
