/* bcg lsl */
#include <stdio.h>

#include "bcg/lsl/lsl.h"
#include "command.h"
#include "serving.h"

static int list(void)
{
    cJSON *entries = bcg_lsl_list();
    fputs("{\"devices\": [", stdout);
    for (const cJSON *entry = entries->child; entry; entry = entry->next) {
        char *text = cJSON_PrintUnformatted(entry);
        printf("\n  %s%s", text, entry->next ? "," : "");
        cJSON_free(text);
    }
    puts("\n]}");
    if (!entries->child)
        bcg_log("no stream is on offer; check that the sender runs, on this network, and that UDP "
                "port 16571 gets through the firewalls");
    cJSON_Delete(entries);
    return BCG_EXIT_DONE;
}

static int run(const bcg_args *args)
{
    bcg_lsl_settings settings = {bcg_args_path(args, BCG_PATH_SOCKET),
                                 bcg_args_flag(args, "publish"), bcg_args_value(args, "prefix")};
    if (settings.publish ? bcg_args_flag(args, "list") : settings.prefix != NULL)
        return bcg_args_wrong(args, "--prefix goes with --publish, and --list alone");
    bcg_error error;
    if (!bcg_lsl_load(&error))
        return bcg_error_report(&error);
    if (bcg_args_flag(args, "list"))
        return list();
    sigset_t endings = bcg_block_endings();
    bcg_lsl_run(&settings, &endings);
    return BCG_EXIT_DONE;
}

static const bcg_option options[] = {
    {.name = "list", .help = "print the streams on offer as a station file, and end"},
    {.name = "publish", .help = "also offer every device and the marks to the network"},
    {.name = "prefix", .value = "TEXT", .help = "put this before the name of each outlet"},
    {0},
};

const bcg_command bcg_command_lsl = {
    .usage = {.summary = "Join the daemon to Lab Streaming Layer",
              .details = "Brings in the streams of the station's \"lsl\" devices, until Ctrl-C.\n"
                         "With --publish, anyone on the network can read the live signals.\n"
                         "$BCG_LIBLSL names liblsl, if the system does not have it.",
              .options = options},
    .group = BCG_GROUP_RECORD,
    .run = run,
};
