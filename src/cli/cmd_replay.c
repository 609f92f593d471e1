/* bcg replay: makes a session from a capture file. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/memory.h"
#include "bcg/base/text.h"
#include "bcg/base/time.h"
#include "bcg/recorder/replay.h"
#include "command.h"

enum {
    CHUNK_SIZE = 256 * 1024
};

typedef struct {
    const bcg_args *args;
    bcg_store *store;
    bcg_writer *writer;
} target;

/* Waits for the first batch, so that a file that is no capture does not leave a new database. */
static bool begin_session(target *to, bcg_session_spec spec, bcg_error *error)
{
    const char *subject = bcg_args_value(to->args, "subject");
    const char *note = bcg_args_value(to->args, "note");
    bcg_time_label now = bcg_time_iso(bcg_time_wall_ns());
    spec.subject = subject ? subject : spec.subject;
    spec.note = note ? note : spec.note;
    spec.started_at = spec.started_at ? spec.started_at : now.text;
    to->store = bcg_store_open(bcg_args_path(to->args, BCG_PATH_DB), BCG_STORE_CREATE, error);
    if (to->store)
        to->writer = bcg_writer_begin(to->store, &spec, BCG_WRITE_WHOLE, error);
    return to->writer != NULL;
}

static bool write_batch(void *context, const bcg_session_spec *spec, const bcg_batch *batch,
                        bcg_error *error)
{
    target *to = context;
    return (to->writer || begin_session(to, *spec, error)) &&
           bcg_writer_write(to->writer, batch, error);
}

static void warn(void *context, const char *message)
{
    (void)context;
    bcg_log("warning: %s", message);
}

static bool feed_file(bcg_replay *replay, const char *path, bcg_error *error)
{
    FILE *file = strcmp(path, "-") == 0 ? stdin : fopen(path, "rbe");
    if (!file)
        return BCG_FAIL(error, "cannot open %s: %s", path, strerror(errno));
    char *chunk = bcg_alloc(CHUNK_SIZE, 1);
    bool good = true;
    while (good && !feof(file)) {
        size_t size = fread(chunk, 1, CHUNK_SIZE, file);
        good = ferror(file) ? BCG_FAIL(error, "cannot read %s: %s", path, strerror(errno))
                            : bcg_replay_feed(replay, chunk, size, error);
    }
    free(chunk);
    fclose(file);
    return good;
}

static int run(const bcg_args *args)
{
    static const char *const texts[] = {"subject", "note"};
    for (size_t i = 0; i < BCG_COUNT(texts); i++)
        if (bcg_args_value(args, texts[i]) && !bcg_text_is_utf8(bcg_args_value(args, texts[i])))
            return bcg_args_wrong(args, "--%s must be UTF-8 text", texts[i]);
    bcg_error error;
    const char *config = bcg_args_path_given(args, BCG_PATH_CONFIG);
    bcg_station *station = config ? bcg_station_load(config, &error) : NULL;
    if (config && !station)
        return bcg_error_report(&error);
    target to = {.args = args};
    bcg_replay_setup setup = {.name = bcg_args_operand(args, 0),
                              .station = station,
                              .station_path = bcg_args_path(args, BCG_PATH_CONFIG),
                              .context = &to,
                              .write = write_batch,
                              .warn = warn};
    bcg_replay *replay = bcg_replay_new(&setup);
    bool complete = false;
    bool done = feed_file(replay, setup.name, &error) &&
                bcg_replay_finish(replay, &complete, &error) &&
                bcg_writer_finish(to.writer, complete, &error);
    if (done)
        printf("%" PRId64 "\n", bcg_writer_session_id(to.writer));
    if (to.writer)
        bcg_writer_free(to.writer);
    if (to.store)
        bcg_store_close(to.store);
    bcg_replay_free(replay);
    bcg_station_free(station);
    return done ? BCG_EXIT_DONE : bcg_error_report(&error);
}

static const bcg_option options[] = {
    {.name = "subject", .value = "ID", .help = "the subject, in place of the capture's"},
    {.name = "note", .value = "TEXT", .help = "a note, in place of the capture's"},
    {0},
};

const bcg_command bcg_command_replay = {
    .usage = {.operands = "CAPTURE",
              .least_operands = 1,
              .most_operands = 1,
              .summary = "Decode a capture file into a new session",
              .details =
                  "Prints the session's ID. CAPTURE may be - for standard input. The station "
                  "is the one\nfrom --config or BCG_CONFIG, else the one in the capture, "
                  "else the service's.",
              .options = options},
    .group = BCG_GROUP_SESSIONS,
    .run = run,
};
