/* bcg mark */
#include <stdio.h>

#include "answer.h"
#include "bcg/base/time.h"
#include "command.h"

static void print_answer(const cJSON *answer)
{
    printf("Marked at %.3f s.\n", bcg_control_number(answer, "t"));
}

static int run(const bcg_args *args)
{
    int64_t given_ns = bcg_time_now_ns();
    const char *text = bcg_args_operand(args, 0);
    bcg_error error;
    if (!text[0])
        return bcg_args_wrong(args, "a mark needs a text");
    if (!bcg_control_check_text("the mark", text, BCG_MARK_BYTES_MAX, &error))
        return bcg_args_wrong(args, "%s", error.message);
    cJSON *request = bcg_control_request("mark");
    cJSON_AddStringToObject(request, "text", text);
    cJSON_AddNumberToObject(request, "at_ns", (double)given_ns);
    return bcg_answer_ask(args, request, print_answer);
}

static const bcg_option options[] = {
    {.name = "json", .help = "print the daemon's answer as JSON"},
    {0},
};

const bcg_command bcg_command_mark = {
    .usage = {.operands = "TEXT",
              .least_operands = 1,
              .most_operands = 1,
              .summary = "Note this moment in the running session",
              .details = "The mark is an event at the time when the command was given, on the\n"
                         "samples' clock. Put a text of several words in quotes.",
              .options = options},
    .group = BCG_GROUP_RECORD,
    .run = run,
};
