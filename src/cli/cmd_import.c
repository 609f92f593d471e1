/* bcg import: makes a session from a file of another program. */
#include <inttypes.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/memory.h"
#include "bcg/base/progress.h"
#include "bcg/base/text.h"
#include "bcg/base/time.h"
#include "bcg/import/format.h"
#include "bcg/store/reader.h"
#include "bcg/store/transfer.h"
#include "command.h"
#include "importing.h"

#define LEAST_RATE_HZ 1e-6
#define MOST_GAIN 100

typedef struct {
    const bcg_args *args;
    const char *name;
    bcg_time_label began;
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

static bool is_alike(const bcg_channel *one, const bcg_channel *other)
{
    return other && !other->derived && one->spec.timeline == other->spec.timeline &&
           one->samples == other->samples && strcmp(one->spec.kind, other->spec.kind) == 0 &&
           strcmp(one->spec.unit ? one->spec.unit : "", other->spec.unit ? other->spec.unit : "") ==
               0;
}

static void print_channel_details(const bcg_channel *channel)
{
    const bcg_channel_figures *figures = &channel->figures;
    fprintf(stderr, ": %s, ", channel->spec.kind);
    bcg_text_print(stderr,
                   channel->spec.unit && *channel->spec.unit ? channel->spec.unit : "no unit");
    fprintf(stderr, ", %" PRId64 " samples", channel->samples);
    if (figures->measured_rate_hz > 0)
        fprintf(stderr,
                isnan(channel->spec.nominal_rate_hz) ? " at uneven times, %.4g Hz on average"
                                                     : " at %.6g Hz",
                figures->measured_rate_hz);
    if (figures->timing_error_s > 0)
        fprintf(stderr, ", with fitted times that may be %.1f ms off",
                figures->timing_error_s * 1e3);
    if (figures->lost)
        fprintf(stderr, ", %" PRId64 " lost", figures->lost);
    fputc('\n', stderr);
}

static void count_event(void *context, const bcg_event *event)
{
    *(int64_t *)context +=
        strcmp(event->kind, "annotation") == 0 || strcmp(event->kind, "mark") == 0;
}

/* What was understood, read back from the database, so that a misreading shows at once. */
static void print_session(void *context, int64_t session_id)
{
    import_job *job = context;
    bcg_progress_clear(&job->progress);
    printf("%" PRId64 "\n", session_id);
    fflush(stdout);
    bcg_error error;
    bcg_reader *reader = bcg_reader_open(job->store, session_id, &error);
    if (!reader)
        return;
    const bcg_session *session = bcg_reader_session(reader);
    int64_t notes = 0;
    bcg_reader_events(reader, -INFINITY, INFINITY, count_event, &notes, &error);
    fprintf(stderr, "session %" PRId64 " from ", session_id);
    bcg_text_print(stderr, job->name);
    fprintf(stderr, ": %.3f s, ", session->duration_s);
    /* A session that the file does not date is dated at its import. */
    const char *start = session->spec.started_at ? session->spec.started_at : "";
    bool is_now = strcmp(start, job->began.text) >= 0 &&
                  strcmp(start, bcg_time_iso(bcg_time_wall_ns()).text) <= 0 && strchr(start, 'Z');
    fputs(is_now ? "no start stated, so dated at the import" : "started ", stderr);
    bcg_text_print(stderr, is_now ? "" : start);
    fprintf(stderr, notes ? ", %" PRId64 " annotation%s\n" : "\n", notes, notes == 1 ? "" : "s");
    const bcg_channel *channel;
    bool continues = false;
    for (size_t i = 0; (channel = bcg_reader_channel(reader, i)) && !channel->derived; i++) {
        fputs(continues ? ", " : "  ", stderr);
        bcg_text_print(stderr, channel->spec.name);
        continues = is_alike(channel, bcg_reader_channel(reader, i + 1));
        if (!continues)
            print_channel_details(channel);
    }
    bcg_reader_close(reader);
}

static void print_moved(void *context, int64_t old_id, int64_t new_id, bool already_there)
{
    const import_job *job = context;
    if (!already_there) {
        print_session(context, new_id);
        return;
    }
    printf("%" PRId64 "\n", new_id);
    bcg_log("session %" PRId64 " of %s is here already, as session %" PRId64, old_id, job->name,
            new_id);
}

static void print_imported(void *context, int64_t session_id, bool already_there)
{
    import_job *job = context;
    if (!already_there) {
        print_session(context, session_id);
        return;
    }
    bcg_progress_clear(&job->progress);
    printf("%" PRId64 "\n", session_id);
    bcg_log("a recording of %s is here already, as session %" PRId64 "; only bcg edit changes that",
            job->name, session_id);
}

static bool import_database(import_job *job, const bcg_import_options *given, bcg_error *error)
{
    if (given->subject || given->note || given->kind_count)
        return BCG_FAIL(error,
                        "%s: a database's sessions are copied as they are; change them afterwards "
                        "with bcg edit",
                        job->name);
    return open_store(job, error) &&
           bcg_transfer_import(job->store, job->name, print_moved, job, error);
}

int bcg_cli_import(const bcg_args *args, const char *path, const char *origin,
                   const bcg_import_options *given)
{
    bcg_error error;
    if (!bcg_import_check(given, &error))
        return bcg_args_wrong(args, "%s", error.message);
    import_job job = {.args = args,
                      .name = origin ? origin : path,
                      .began = bcg_time_iso(bcg_time_wall_ns()),
                      .progress = bcg_progress_begin("importing")};
    bcg_import_setup setup = {.path = path,
                              .origin = origin,
                              .options = *given,
                              .context = &job,
                              .open_store = open_store,
                              .warn = warn,
                              .progress = show_progress,
                              .imported = print_imported};
    bool is_database = !origin && !given->format && bcg_transfer_is_database(path);
    if (!is_database)
        catch_interrupts();
    int64_t session_id;
    bool done = is_database ? import_database(&job, given, &error)
                            : bcg_import(&setup, &session_id, &error);
    bcg_progress_clear(&job.progress);
    if (job.store)
        bcg_store_close(job.store);
    return done ? BCG_EXIT_DONE : bcg_error_report(&error);
}

static int run(const bcg_args *args)
{
    bcg_import_options given = {.format = bcg_args_value(args, "format"),
                                .subject = bcg_args_value(args, "subject"),
                                .note = bcg_args_value(args, "note"),
                                .select = bcg_args_value(args, "select"),
                                .as_marks = bcg_args_flag(args, "marks"),
                                .table = {.delimiter = bcg_args_value(args, "delimiter"),
                                          .decimal = bcg_args_value(args, "decimal"),
                                          .encoding = bcg_args_value(args, "encoding"),
                                          .time_column = bcg_args_value(args, "time-column"),
                                          .time_unit = bcg_args_value(args, "time-unit"),
                                          .header = bcg_args_value(args, "header"),
                                          .skip = bcg_args_value(args, "skip"),
                                          .date_order = bcg_args_value(args, "date-order")}};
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
    {.name = "format", .value = "NAME", .help = "edf, wfdb, xdf, mat, xlsx, wav, card or table"},
    {.name = "select",
     .value = "NAMES",
     .help = "a sheet, MATLAB variables, XDF streams or WFDB annotators"},
    {.name = "marks", .help = "make marks of the annotations, so that they begin conditions"},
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
    {.name = "date-order", .value = "ORDER", .help = "tables: dmy or mdy"},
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
              .summary = "Make sessions from other programs' files, a card or a database",
              .details = "Reads tables, serial logs, EDF, BDF, WFDB, XDF, MATLAB, Excel and WAV "
                         "files, gzipped\nor not. "
                         "Prints each session's ID, and on standard error what it understood. "
                         "Where a\nfile reads in two ways, a message names the option to give.",
              .options = options},
    .group = BCG_GROUP_SESSIONS,
    .run = run,
};
