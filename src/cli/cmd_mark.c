/* bcg mark */
#include <stdio.h>
#include <stdlib.h>

#include "answer.h"
#include "bcg/base/time.h"
#include "bcg/store/corrections.h"
#include "command.h"

static void print_answer(const cJSON *answer)
{
    printf("Marked at %.3f s.\n", bcg_control_number(answer, "t"));
}

static int mark_now(const bcg_args *args, const char *text, int64_t given_ns)
{
    cJSON *request = bcg_control_request("mark");
    cJSON_AddStringToObject(request, "text", text);
    cJSON_AddNumberToObject(request, "at_ns", (double)given_ns);
    if (bcg_args_flag(args, "point"))
        cJSON_AddTrueToObject(request, "point");
    return bcg_answer_ask(args, request, print_answer);
}

static int mark_afterwards(const bcg_args *args, const char *text)
{
    bcg_correction mark = {
        .type = BCG_CORRECT_ADD_MARK, .text = text, .point = bcg_args_flag(args, "point")};
    if (!bcg_args_seconds(args, "at", 0, BCG_DURATION_MOST_S, &mark.t_s))
        return BCG_EXIT_USAGE;
    bcg_error error;
    int64_t id;
    bcg_store *store = bcg_store_open(bcg_args_path(args, BCG_PATH_DB), BCG_STORE_CHANGE, &error);
    bool done = store &&
                bcg_store_find_session(store, bcg_args_value(args, "session"), &id, &error) &&
                bcg_correct(store, id, &mark, 1, &error);
    bcg_store_close(store);
    if (!done)
        return bcg_error_report(&error);
    cJSON *answer = cJSON_CreateObject();
    cJSON_AddTrueToObject(answer, "ok");
    cJSON_AddNumberToObject(answer, "session_id", (double)id);
    cJSON_AddNumberToObject(answer, "t", mark.t_s);
    (bcg_args_flag(args, "json") ? bcg_answer_print_json : print_answer)(answer);
    cJSON_Delete(answer);
    return BCG_EXIT_DONE;
}

static char *join_operands(const bcg_args *args)
{
    char *text = bcg_strdup(bcg_args_operand(args, 0));
    for (size_t i = 1; bcg_args_operand(args, i); i++) {
        char *longer = bcg_format("%s %s", text, bcg_args_operand(args, i));
        free(text);
        text = longer;
    }
    return text;
}

static int run(const bcg_args *args)
{
    int64_t given_ns = bcg_time_now_ns();
    bool afterwards = bcg_args_flag(args, "session");
    if (afterwards != bcg_args_flag(args, "at"))
        return bcg_args_wrong(args,
                              "--session and --at go together, as in --session last --at 1:30");
    char *text = join_operands(args);
    bcg_error error;
    int status;
    if (!text[0])
        status = bcg_args_wrong(args, "a mark needs a text");
    else if (!bcg_control_check_text("the mark", text, BCG_MARK_BYTES_MAX, &error))
        status = bcg_args_wrong(args, "%s", error.message);
    else
        status = afterwards ? mark_afterwards(args, text) : mark_now(args, text, given_ns);
    free(text);
    return status;
}

static const bcg_option options[] = {
    {.name = "point", .help = "only a moment, which begins no condition"},
    {.name = "session", .value = "ID", .help = "mark a stored session instead, or 'last'"},
    {.name = "at", .value = "TIME", .help = "where in that session: 90, 5m, 1:30"},
    {.name = "json", .help = "print the answer as JSON"},
    {0},
};

const bcg_command bcg_command_mark = {
    .usage = {.operands = "TEXT...",
              .least_operands = 1,
              .most_operands = BCG_MARK_BYTES_MAX / 2,
              .summary = "Note this moment in the running session",
              .details =
                  "The mark has the time when the command was given, on the samples' clock.\n"
                  "It begins a condition, named by its text, that lasts to the next mark.",
              .options = options},
    .group = BCG_GROUP_RECORD,
    .run = run,
};
