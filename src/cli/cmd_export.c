/* bcg export: writes sessions in other programs' formats, or as a database. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "bcg/base/memory.h"
#include "bcg/base/progress.h"
#include "bcg/export/export.h"
#include "bcg/store/freeze.h"
#include "bcg/store/reader.h"
#include "command.h"

static const double LEAST_RATE_HZ = 0.01, MOST_RATE_HZ = 100000, MOST_SECONDS = 1e10;

typedef BCG_ARRAY(int64_t) id_list;

static bool find_format(const char *name, const char *path, bcg_export_format *format)
{
    static const struct {
        const char *name, *extension;
        bcg_export_format format;
    } formats[] = {{"edf", ".edf", BCG_EXPORT_EDF},    {"bdf", ".bdf", BCG_EXPORT_BDF},
                   {"xdf", ".xdf", BCG_EXPORT_XDF},    {"csv", ".csv", BCG_EXPORT_LONG_CSV},
                   {"wfdb", ".hea", BCG_EXPORT_WFDB},  {"mat", ".mat", BCG_EXPORT_MAT},
                   {"rr", ".rr", BCG_EXPORT_RR},       {"kubios", ".rr", BCG_EXPORT_RR},
                   {"bids", ".bids", BCG_EXPORT_BIDS}, {"db", ".db", BCG_EXPORT_DATABASE}};
    const char *extension = strrchr(path, '.');
    for (size_t i = 0; i < BCG_COUNT(formats); i++)
        if (name ? strcasecmp(name, formats[i].name) == 0
                 : extension && strcasecmp(extension, formats[i].extension) == 0) {
            *format = formats[i].format;
            return true;
        }
    return false;
}

/* The first option that was given and that the format has no use for; NULL if there is none. */
static const char *find_misfit(const bcg_args *args, bcg_export_format format)
{
    bool is_csv = format == BCG_EXPORT_LONG_CSV || format == BCG_EXPORT_WIDE_CSV;
    bool is_part = format != BCG_EXPORT_DATABASE;
    const struct {
        const char *name;
        bool fits;
    } uses[] = {{"wide", is_csv},
                {"semicolon", is_csv},
                {"marks", is_csv},
                {"beats", is_csv || format == BCG_EXPORT_WFDB || format == BCG_EXPORT_MAT},
                {"rate", bcg_export_resamples(format)},
                {"channel", is_part},
                {"from", is_part},
                {"to", is_part}};
    for (size_t i = 0; i < BCG_COUNT(uses); i++)
        if (!uses[i].fits && bcg_args_flag(args, uses[i].name))
            return uses[i].name;
    return NULL;
}

/* Returns the exit status so far. */
static int read_options(const bcg_args *args, bcg_export *job)
{
    const char *format = bcg_args_value(args, "format");
    if (!job->path || !*job->path || !find_format(format, job->path, &job->format))
        return bcg_args_wrong(args, "give -o FILE, ending in .db, .hea, .mat, .edf, .bdf, .xdf or "
                                    ".csv; or -o with --format rr or --format bids");
    if (!bcg_args_seconds(args, "from", -MOST_SECONDS, MOST_SECONDS, &job->from_s) ||
        !bcg_args_seconds(args, "to", -MOST_SECONDS, MOST_SECONDS, &job->to_s) ||
        !bcg_args_number(args, "rate", LEAST_RATE_HZ, MOST_RATE_HZ, &job->rate_hz))
        return BCG_EXIT_USAGE;
    if (job->from_s >= job->to_s)
        return bcg_args_wrong(args, "--to must be later than --from");
    if (job->format == BCG_EXPORT_LONG_CSV && (bcg_args_flag(args, "wide") || !isnan(job->rate_hz)))
        job->format = BCG_EXPORT_WIDE_CSV;
    const char *misfit = find_misfit(args, job->format);
    if (misfit)
        return bcg_args_wrong(args, "--%s has no use in this format; leave it out", misfit);
    if (!bcg_args_operand(args, 0) && job->format != BCG_EXPORT_BIDS)
        return bcg_args_wrong(args, "give the ID of a session, or last");
    return BCG_EXIT_DONE;
}

static void add_id(id_list *ids, int64_t id)
{
    for (size_t i = 0; i < ids->count; i++)
        if (ids->items[i] == id)
            return;
    BCG_PUSH(*ids, id);
}

static void add_session(void *context, const bcg_session *session)
{
    add_id(context, session->id);
}

static bool find_sessions(const bcg_args *args, bcg_store *store, id_list *ids, bcg_error *error)
{
    if (!bcg_args_operand(args, 0))
        return bcg_store_sessions(store, false, add_session, ids, error) &&
               (ids->count || BCG_FAIL(error, "nothing to export: there are no sessions"));
    for (size_t i = 0; bcg_args_operand(args, i); i++) {
        int64_t id;
        if (!bcg_store_find_session(store, bcg_args_operand(args, i), &id, error))
            return false;
        add_id(ids, id);
    }
    return true;
}

static void show_progress(void *context, double fraction)
{
    bcg_progress_show(context, fraction);
}

static void warn(void *context, const char *message)
{
    bcg_progress_clear(context);
    bcg_log("warning: %s", message);
}

static int run(const bcg_args *args)
{
    bcg_progress progress = bcg_progress_begin("exporting");
    bcg_export job = {.path = bcg_args_value(args, "output"),
                      .database_path = bcg_args_path(args, BCG_PATH_DB),
                      .force = bcg_args_flag(args, "force"),
                      .from_s = -INFINITY,
                      .to_s = INFINITY,
                      .rate_hz = NAN,
                      .semicolons = bcg_args_flag(args, "semicolon"),
                      .with_marks = bcg_args_flag(args, "marks"),
                      .with_beats = bcg_args_flag(args, "beats"),
                      .context = &progress,
                      .progress = show_progress,
                      .warn = warn};
    int status = read_options(args, &job);
    if (status != BCG_EXIT_DONE)
        return status;
    bcg_error error;
    job.store = bcg_store_open(job.database_path, BCG_STORE_READ, &error);
    if (!job.store)
        return bcg_error_report(&error);
    BCG_ARRAY(const char *) channels = {0};
    for (const char *names; (names = bcg_args_nth(args, "channel", channels.count));)
        BCG_PUSH(channels, names);
    id_list ids = {0};
    bool done = (job.format == BCG_EXPORT_DATABASE || bcg_store_freeze(job.store, &error)) &&
                find_sessions(args, job.store, &ids, &error);
    job.channels = channels.items;
    job.channel_count = channels.count;
    job.session_ids = ids.items;
    job.session_count = ids.count;
    done = done && bcg_export_write(&job, &error);
    bcg_progress_clear(&progress);
    free(ids.items);
    free((void *)channels.items);
    bcg_store_close(job.store);
    return done ? BCG_EXIT_DONE : bcg_error_report(&error);
}

static const bcg_option options[] = {
    {.name = "output",
     .letter = 'o',
     .value = "FILE",
     .help = "a .edf, .bdf, .xdf, .csv, .hea (WFDB), .mat or .db file"},
    {.name = "format",
     .value = "NAME",
     .help = "rr (R-R intervals for Kubios), or bids (FILE is a folder)"},
    {.name = "channel",
     .value = "NAME",
     .repeats = true,
     .help = "only these channels; repeat it, or use commas"},
    {.name = "from", .value = "TIME", .help = "start at this time of the session: 90, 1:30 or 5m"},
    {.name = "to", .value = "TIME", .help = "stop before this time"},
    {.name = "rate", .value = "HZ", .help = "one rate for all channels; makes a CSV wide"},
    {.name = "wide", .help = "CSV with a column a channel, not a row a sample"},
    {.name = "semicolon", .help = "CSV with semicolons and decimal commas"},
    {.name = "marks", .help = "CSV: also write the marks and events, to NAME.marks.csv"},
    {.name = "beats", .help = "CSV, WFDB, .mat: also write the analysis's beats"},
    {.name = "force", .help = "replace FILE if it exists"},
    {0},
};

const bcg_command bcg_command_export = {
    .usage =
        {.operands = "ID... -o FILE",
         .most_operands = SIZE_MAX,
         .summary = "Write sessions for other programs, or as a database",
         .details =
             "EDF+, BDF+, WFDB, BIDS and wide CSV are resampled onto the common clock, and have "
             "the\n"
             "ECG leads too. XDF, .mat and long CSV keep each sample's own time. In MATLAB, give\n"
             "load_xdf 'HandleJitterRemoval', false. Several sessions go into one .db file or "
             "BIDS\n"
             "folder (by default all, for BIDS), or else into FILE-ID or a FILE with {id} in it.",
         .options = options},
    .group = BCG_GROUP_SESSIONS,
    .run = run,
};
