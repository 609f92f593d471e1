#include <inttypes.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "bcg/base/text.h"
#include "bcg/store/reader.h"
#include "command.h"

static void describe(const char *label, const char *text)
{
    if (!text)
        return;
    fprintf(stderr, ", %s ", label);
    bcg_text_print(stderr, text);
}

static bool confirm(bcg_store *store, int64_t session_id, bcg_error *error)
{
    if (!isatty(STDIN_FILENO))
        return BCG_FAIL(error,
                        "there is no terminal to ask on; give --yes to delete session %" PRId64
                        " for good",
                        session_id);
    bcg_reader *reader = bcg_reader_open(store, session_id, error);
    if (!reader)
        return false;
    const bcg_session *session = bcg_reader_session(reader);
    fprintf(stderr, "Delete session %" PRId64 " (%.1f s", session_id, session->duration_s);
    describe("started", session->spec.started_at);
    describe("subject", session->spec.subject);
    fputs(") for good? [y/N] ", stderr);
    bcg_reader_close(reader);

    char answer[16];
    if (!fgets(answer, sizeof answer, stdin))
        answer[0] = '\0';
    answer[strcspn(answer, "\r\n")] = '\0';
    return strcasecmp(answer, "y") == 0 || strcasecmp(answer, "yes") == 0 ||
           BCG_FAIL(error, "nothing was deleted");
}

static int run(const bcg_args *args)
{
    bcg_error error;
    int64_t session_id = 0;
    bcg_store *store = bcg_store_open(bcg_args_path(args, BCG_PATH_DB), BCG_STORE_CHANGE, &error);
    bool good = store &&
                bcg_store_find_session(store, bcg_args_operand(args, 0), &session_id, &error) &&
                bcg_store_can_delete(store, session_id, &error) &&
                (bcg_args_flag(args, "yes") || confirm(store, session_id, &error)) &&
                bcg_store_delete(store, session_id, &error);
    bcg_store_close(store);
    if (!good)
        return bcg_error_report(&error);
    printf("Deleted session %" PRId64 ".\n", session_id);
    return BCG_EXIT_DONE;
}

const bcg_command bcg_command_delete = {
    .usage = {.operands = "ID",
              .least_operands = 1,
              .most_operands = 1,
              .summary = "Delete a session and its results for good",
              .details =
                  "Its data is overwritten in the database file. Backups, exports and capture\n"
                  "files are not touched.",
              .options =
                  (const bcg_option[]){{.name = "yes", .help = "do not ask first", .letter = 'y'},
                                       {0}}},
    .group = BCG_GROUP_SESSIONS,
    .run = run,
};
