#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "bcg/base/text.h"
#include "bcg/store/store.h"
#include "command.h"
#include "ids.h"

static bool confirm(int64_t session_id, const char *about, bcg_error *error)
{
    if (!isatty(STDIN_FILENO))
        return BCG_FAIL(error,
                        "there is no terminal to ask on; give --yes to delete session %" PRId64
                        " for good",
                        session_id);
    fprintf(stderr, "Delete session %" PRId64 " (", session_id);
    bcg_text_print(stderr, about);
    fputs(") for good? [y/N] ", stderr);
    char answer[16];
    if (!fgets(answer, sizeof answer, stdin))
        answer[0] = '\0';
    answer[strcspn(answer, "\r\n")] = '\0';
    return strcasecmp(answer, "y") == 0 || strcasecmp(answer, "yes") == 0 ||
           BCG_FAIL(error, "nothing was deleted");
}

static bool choose(bcg_store *store, const char *id, bool ask, bcg_id_list *chosen,
                   bcg_error *error)
{
    int64_t session_id;
    char *about;
    bool good = bcg_store_find_to_delete(store, id, &session_id, &about, error) &&
                (!bcg_ids_add(chosen, session_id) || !ask || confirm(session_id, about, error));
    free(about);
    return good;
}

static int run(const bcg_args *args)
{
    bcg_error error;
    bcg_id_list chosen = {0};
    bcg_store *store = bcg_store_open(bcg_args_path(args, BCG_PATH_DB), BCG_STORE_DELETE, &error);
    bool good = store != NULL;
    for (size_t i = 0; good && bcg_args_operand(args, i); i++)
        good =
            choose(store, bcg_args_operand(args, i), !bcg_args_flag(args, "yes"), &chosen, &error);
    for (size_t i = 0; good && i < chosen.count; i++)
        if ((good = bcg_store_delete(store, chosen.items[i], &error)))
            printf("Deleted session %" PRId64 ".\n", chosen.items[i]);
    bcg_store_close(store);
    free(chosen.items);
    return good ? BCG_EXIT_DONE : bcg_error_report(&error);
}

const bcg_command bcg_command_delete = {
    .usage = {.operands = "ID...",
              .least_operands = 1,
              .most_operands = SIZE_MAX,
              .summary = "Delete sessions and their results for good",
              .details =
                  "Their data is overwritten in the database file. Backups, exports and capture\n"
                  "files are not touched. If it is cut short, run it again.",
              .options =
                  (const bcg_option[]){{.name = "yes", .help = "do not ask first", .letter = 'y'},
                                       {0}}},
    .group = BCG_GROUP_SESSIONS,
    .run = run,
};
