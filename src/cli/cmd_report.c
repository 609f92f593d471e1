/* bcg report: writes a session's report as one HTML file. */
#include "bcg/base/outfile.h"
#include "bcg/ui/report.h"
#include "command.h"

static int run(const bcg_args *args)
{
    const char *path = bcg_args_value(args, "output");
    const char *database = bcg_args_path(args, BCG_PATH_DB);
    if (!path)
        return bcg_args_wrong(args, "give -o FILE, such as -o report.html");
    bcg_error error;
    bcg_store *store = bcg_store_open(database, BCG_STORE_CHANGE, &error);
    if (!store)
        store = bcg_store_open(database, BCG_STORE_READ, &error);
    int64_t session_id = 0;
    bcg_outfile *file = NULL;
    if (store && bcg_store_find_session(store, bcg_args_operand(args, 0), &session_id, &error))
        file = bcg_outfile_open(path, bcg_args_flag(args, "force"), database, &error);
    bool done = file && bcg_report_write(store, session_id, bcg_outfile_stream(file), &error) &&
                bcg_outfile_check(file, &error) && bcg_outfile_commit(file, &error);
    bcg_outfile_free(file);
    bcg_store_close(store);
    return done ? BCG_EXIT_DONE : bcg_error_report(&error);
}

static const bcg_option options[] = {
    {.name = "output", .letter = 'o', .value = "FILE", .help = "the HTML file to write"},
    {.name = "force", .help = "replace FILE if it exists"},
    {0},
};

const bcg_command bcg_command_report = {
    .usage = {.operands = "ID -o FILE",
              .least_operands = 1,
              .most_operands = 1,
              .summary = "Write a session's report as one printable HTML file",
              .details = "Analyses the session first, unless bcg analyze has done so and the\n"
                         "session has not grown since.",
              .options = options},
    .group = BCG_GROUP_SESSIONS,
    .run = run,
};
