/* bcg export: writes a session as EDF+, BDF+, XDF or CSV. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "bcg/base/memory.h"
#include "bcg/base/progress.h"
#include "bcg/export/export.h"
#include "bcg/store/freeze.h"
#include "command.h"

static const double LEAST_RATE_HZ = 0.01, MOST_RATE_HZ = 100000, MOST_SECONDS = 1e10;

typedef BCG_ARRAY(const bcg_channel *) channel_list;

static bool find_format(const char *path, bcg_export_format *format)
{
    static const struct {
        const char *extension;
        bcg_export_format format;
    } formats[] = {{".edf", BCG_EXPORT_EDF},
                   {".bdf", BCG_EXPORT_BDF},
                   {".xdf", BCG_EXPORT_XDF},
                   {".csv", BCG_EXPORT_LONG_CSV}};
    const char *extension = strrchr(path, '.');
    for (size_t i = 0; extension && i < BCG_COUNT(formats); i++)
        if (strcasecmp(extension, formats[i].extension) == 0) {
            *format = formats[i].format;
            return true;
        }
    return false;
}

/* Returns the exit status so far. */
static int read_options(const bcg_args *args, bcg_export *job)
{
    const char *path = bcg_args_value(args, "output");
    if (!path || !find_format(path, &job->format))
        return bcg_args_wrong(args, "give -o FILE, ending in .edf, .bdf, .xdf or .csv");
    if (!bcg_args_number(args, "from", -MOST_SECONDS, MOST_SECONDS, &job->from_s) ||
        !bcg_args_number(args, "to", -MOST_SECONDS, MOST_SECONDS, &job->to_s) ||
        !bcg_args_number(args, "rate", LEAST_RATE_HZ, MOST_RATE_HZ, &job->rate_hz))
        return BCG_EXIT_USAGE;
    if (job->from_s >= job->to_s)
        return bcg_args_wrong(args, "--to must be later than --from");
    bool wide = bcg_args_flag(args, "wide"), resampled = !isnan(job->rate_hz);
    job->semicolons = bcg_args_flag(args, "semicolon");
    if (job->format != BCG_EXPORT_LONG_CSV && (wide || job->semicolons))
        return bcg_args_wrong(args, "--%s is for .csv files", wide ? "wide" : "semicolon");
    if (job->format == BCG_EXPORT_XDF && resampled)
        return bcg_args_wrong(args, "XDF keeps each sample's own time; leave out --rate");
    if (job->format == BCG_EXPORT_LONG_CSV && (wide || resampled))
        job->format = BCG_EXPORT_WIDE_CSV;
    return BCG_EXIT_DONE;
}

static bool add_channel(const bcg_reader *reader, const char *name, channel_list *list,
                        bcg_error *error)
{
    const bcg_channel *channel = bcg_reader_find_channel(reader, name, error);
    bool listed = false;
    for (size_t i = 0; i < list->count; i++)
        listed |= list->items[i] == channel;
    if (channel && !listed)
        BCG_PUSH(*list, channel);
    return channel != NULL;
}

/* An imported channel may have a comma in its name, so the whole text is tried first. */
static bool add_channels(const bcg_reader *reader, const char *names, channel_list *list,
                         bcg_error *error)
{
    if (add_channel(reader, names, list, error))
        return true;
    char *copy = bcg_strdup(names), *rest = copy;
    bool good = true;
    while (good && rest) {
        const char *name = strsep(&rest, ",");
        good = add_channel(reader, name + strspn(name, " "), list, error);
    }
    free(copy);
    return good;
}

static bool choose_channels(const bcg_args *args, const bcg_reader *reader, channel_list *list,
                            bcg_error *error)
{
    for (size_t n = 0; bcg_args_nth(args, "channel", n); n++)
        if (!add_channels(reader, bcg_args_nth(args, "channel", n), list, error))
            return false;
    bool all = list->count == 0;
    for (size_t i = 0; all && bcg_reader_channel(reader, i); i++)
        if (!bcg_reader_channel(reader, i)->derived)
            BCG_PUSH(*list, bcg_reader_channel(reader, i));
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

static bool export_session(const bcg_args *args, bcg_export job, bcg_error *error)
{
    channel_list list = {0};
    bcg_outfile *file = NULL;
    if (choose_channels(args, job.reader, &list, error))
        file = bcg_outfile_open(bcg_args_value(args, "output"), bcg_args_flag(args, "force"),
                                bcg_args_path(args, BCG_PATH_DB), error);
    bcg_progress progress = bcg_progress_begin("exporting");
    job.channels = list.items;
    job.channel_count = list.count;
    job.context = &progress;
    bool done = file && bcg_export_write(&job, file, error) && bcg_outfile_commit(file, error);
    bcg_progress_clear(&progress);
    const bcg_session *session = bcg_reader_session(job.reader);
    if (done && strcmp(session->state, "recording") == 0)
        bcg_log("warning: session %" PRId64 " is still recording; this is its state at %.1f s, "
                "and the times may yet be refined",
                session->id, session->duration_s);
    bcg_outfile_free(file);
    free((void *)list.items);
    return done;
}

static int run(const bcg_args *args)
{
    bcg_export job = {.from_s = -INFINITY,
                      .to_s = INFINITY,
                      .rate_hz = NAN,
                      .progress = show_progress,
                      .warn = warn};
    int status = read_options(args, &job);
    if (status != BCG_EXIT_DONE)
        return status;
    bcg_error error;
    bcg_store *store = bcg_store_open(bcg_args_path(args, BCG_PATH_DB), BCG_STORE_READ, &error);
    if (!store)
        return bcg_error_report(&error);
    int64_t session_id;
    if (bcg_store_freeze(store, &error) &&
        bcg_store_find_session(store, bcg_args_operand(args, 0), &session_id, &error))
        job.reader = bcg_reader_open(store, session_id, &error);
    bool done = job.reader && export_session(args, job, &error);
    bcg_reader_close(job.reader);
    bcg_store_close(store);
    return done ? BCG_EXIT_DONE : bcg_error_report(&error);
}

static const bcg_option options[] = {
    {.name = "output", .letter = 'o', .value = "FILE", .help = "a .edf, .bdf, .xdf or .csv file"},
    {.name = "channel",
     .value = "NAME",
     .repeats = true,
     .help = "only these channels; repeat it, or use commas"},
    {.name = "from", .value = "SECONDS", .help = "start at this time of the session"},
    {.name = "to", .value = "SECONDS", .help = "stop before this time"},
    {.name = "rate", .value = "HZ", .help = "one rate for all channels; makes a CSV wide"},
    {.name = "wide", .help = "CSV with a column a channel, not a row a sample"},
    {.name = "semicolon", .help = "CSV with semicolons and decimal commas"},
    {.name = "force", .help = "replace FILE if it exists"},
    {0},
};

const bcg_command bcg_command_export = {
    .usage = {.operands = "ID -o FILE",
              .least_operands = 1,
              .most_operands = 1,
              .summary = "Write a session as EDF+, BDF+, XDF or CSV",
              .details = "EDF+, BDF+ and wide CSV are resampled onto the common clock. XDF and "
                         "long CSV keep\neach sample's own time. Derived limb leads, such as "
                         "ecg.lead_ii, need --channel.",
              .options = options},
    .group = BCG_GROUP_SESSIONS,
    .run = run,
};
