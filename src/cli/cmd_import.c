/* bcg import: makes a session from a file of another program. */
#include <inttypes.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>

#include "bcg/base/memory.h"
#include "bcg/base/progress.h"
#include "bcg/base/text.h"
#include "bcg/import/format.h"
#include "command.h"
#include "importing.h"

#define LEAST_RATE_HZ 1e-6
#define MOST_GAIN 100

typedef struct {
    const bcg_args *args;
    bcg_store *store;
    bcg_progress progress;
} import_job;

static volatile sig_atomic_t interrupted;

static void on_interrupt(int signal_number)
{
    (void)signal_number;
    interrupted = 1;
}

/* A second signal ends the program at once; the hidden session is then removed by the next writer.
 * A signal that is ignored, as under nohup, stays so. */
static void catch_interrupts(void)
{
    static const int signals[] = {SIGINT, SIGTERM, SIGHUP};
    struct sigaction action = {.sa_handler = on_interrupt, .sa_flags = SA_RESETHAND | SA_RESTART};
    for (size_t i = 0; i < BCG_COUNT(signals); i++) {
        struct sigaction before;
        if (sigaction(signals[i], NULL, &before) == 0 && before.sa_handler != SIG_IGN)
            sigaction(signals[i], &action, NULL);
    }
}

static bcg_store *open_store(void *context, bcg_error *error)
{
    import_job *job = context;
    job->store = bcg_store_open(bcg_args_path(job->args, BCG_PATH_DB), BCG_STORE_CREATE, error);
    return job->store;
}

static void warn(void *context, const char *message)
{
    import_job *job = context;
    bcg_progress_clear(&job->progress);
    bcg_log("warning: %s", message);
}

static bool show_progress(void *context, double share)
{
    import_job *job = context;
    bcg_progress_show(&job->progress, share);
    return !interrupted;
}

static void print_session(void *context, int64_t session_id)
{
    import_job *job = context;
    bcg_progress_clear(&job->progress);
    printf("%" PRId64 "\n", session_id);
    fflush(stdout);
}

int bcg_cli_import(const bcg_args *args, const char *path, const char *origin,
                   const bcg_import_options *given)
{
    bcg_error error;
    if (!bcg_import_check(given, &error))
        return bcg_args_wrong(args, "%s", error.message);
    import_job job = {.args = args, .progress = bcg_progress_begin("importing")};
    bcg_import_setup setup = {.path = path,
                              .origin = origin,
                              .options = *given,
                              .context = &job,
                              .open_store = open_store,
                              .warn = warn,
                              .progress = show_progress,
                              .imported = print_session};
    catch_interrupts();
    int64_t session_id;
    bool done = bcg_import(&setup, &session_id, &error);
    bcg_progress_clear(&job.progress);
    if (job.store)
        bcg_store_close(job.store);
    return done ? BCG_EXIT_DONE : bcg_error_report(&error);
}

static int run(const bcg_args *args)
{
    static const char *const texts[] = {"subject", "note"};
    for (size_t i = 0; i < BCG_COUNT(texts); i++)
        if (bcg_args_value(args, texts[i]) && !bcg_text_is_utf8(bcg_args_value(args, texts[i])))
            return bcg_args_wrong(args, "--%s must be UTF-8 text", texts[i]);
    bcg_import_options given = {.format = bcg_args_value(args, "format"),
                                .subject = bcg_args_value(args, "subject"),
                                .note = bcg_args_value(args, "note"),
                                .table = {.delimiter = bcg_args_value(args, "delimiter"),
                                          .decimal = bcg_args_value(args, "decimal"),
                                          .encoding = bcg_args_value(args, "encoding"),
                                          .time_column = bcg_args_value(args, "time-column"),
                                          .time_unit = bcg_args_value(args, "time-unit"),
                                          .header = bcg_args_value(args, "header"),
                                          .skip = bcg_args_value(args, "skip")}};
    double recording = 0;
    if (!bcg_args_number(args, "rate", LEAST_RATE_HZ, BCG_IMPORT_MOST_RATE_HZ, &given.rate_hz) ||
        !bcg_args_number(args, "gain", 1, MOST_GAIN, &given.card.gain) ||
        !bcg_args_number(args, "recording", 1, UINT32_MAX, &recording))
        return BCG_EXIT_USAGE;
    if (recording != floor(recording))
        return bcg_args_wrong(args, "--recording takes a whole number");
    given.card.recording = (int64_t)recording;
    given.card.format = bcg_args_value(args, "card-format");
    BCG_ARRAY(const char *) kinds = {0};
    for (const char *kind; (kind = bcg_args_nth(args, "kind", kinds.count));)
        BCG_PUSH(kinds, kind);
    given.kinds = kinds.items;
    given.kind_count = kinds.count;
    int status = BCG_EXIT_DONE;
    for (size_t i = 0; bcg_args_operand(args, i) && status != BCG_EXIT_USAGE && !interrupted; i++) {
        int outcome = bcg_cli_import(args, bcg_args_operand(args, i), NULL, &given);
        status = outcome == BCG_EXIT_DONE ? status : outcome;
    }
    free((void *)kinds.items);
    return status;
}

static const bcg_option options[] = {
    {.name = "subject", .value = "ID", .help = "the subject, in place of the file's"},
    {.name = "note", .value = "TEXT", .help = "a note"},
    {.name = "format", .value = "NAME", .help = "edf (BDF too), card or table"},
    {.name = "kind",
     .value = "CHANNEL=KIND",
     .help = "a channel's kind, such as ecg, bcg, resp or pleth",
     .repeats = true},
    {.name = "rate", .value = "HZ", .help = "tables: rows a second, where no column has the time"},
    {.name = "delimiter", .value = "NAME", .help = "tables: comma, semicolon, tab or space"},
    {.name = "decimal", .value = "NAME", .help = "tables: point or comma"},
    {.name = "encoding", .value = "NAME", .help = "tables: utf-8, utf-16 or windows-1252"},
    {.name = "time-column", .value = "COLUMN", .help = "tables: its name or number, or none"},
    {.name = "time-unit", .value = "UNIT", .help = "tables: s, ms, us, ns, min, h or days"},
    {.name = "header", .value = "LINE", .help = "tables: the line with the names, yes or none"},
    {.name = "skip", .value = "LINES", .help = "tables: how many lines to pass over at the top"},
    {.name = "card-format",
     .value = "NAME",
     .help = "cards: electrode, analog-lead or digital-lead"},
    {.name = "gain", .value = "GAIN", .help = "cards: 1.4, 2.1, 2.8 or 4.2"},
    {.name = "recording", .value = "N", .help = "cards and Pico logs: only this recording"},
    {0},
};

const bcg_command bcg_command_import = {
    .usage = {.operands = "FILE...",
              .least_operands = 1,
              .most_operands = SIZE_MAX,
              .summary = "Make a session from an EDF or BDF file, a table or a card image",
              .details = "Prints the session's ID. The format and a table's layout are recognised "
                         "from the content;\na message names the option to give where they are "
                         "ambiguous. FILE may be a block device.",
              .options = options},
    .group = BCG_GROUP_SESSIONS,
    .run = run,
};
