/* bcg reload */
#include <stdio.h>

#include "answer.h"
#include "command.h"

static void print_answer(const cJSON *answer)
{
    if (bcg_control_flag(answer, "pending"))
        puts("The station file is good, and applies when the session ends.");
    else if (bcg_control_flag(answer, "changed"))
        puts("The new station file is in use.");
    else
        puts("The station file is unchanged.");
}

static int run(const bcg_args *args)
{
    return bcg_answer_ask(args, bcg_control_request("reload"), print_answer);
}

static const bcg_option options[] = {
    {.name = "json", .help = "print the daemon's answer as JSON"},
    {0},
};

const bcg_command bcg_command_reload = {
    .usage = {.summary = "Make the daemon read its station file again",
              .details = "The file is the one that bcgd was started with. During a session it is\n"
                         "checked at once and applied at the end. A bad file changes nothing.",
              .options = options},
    .group = BCG_GROUP_STATION,
    .run = run,
};
