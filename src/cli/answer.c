#include "answer.h"

#include <stdio.h>
#include <stdlib.h>

#include "bcg/base/text.h"

void bcg_answer_print_json(const cJSON *value)
{
    char *text = cJSON_PrintUnformatted(value);
    puts(text);
    free(text);
}

int bcg_answer_ask(const bcg_args *args, cJSON *request, void (*print)(const cJSON *answer))
{
    bcg_error error;
    cJSON *answer = bcg_control_ask(bcg_args_path(args, BCG_PATH_SOCKET), request, &error);
    if (!answer)
        return bcg_error_report(&error);
    if (bcg_args_flag(args, "json"))
        bcg_answer_print_json(answer);
    else
        print(answer);
    cJSON_Delete(answer);
    return BCG_EXIT_DONE;
}

void bcg_answer_print_warnings(const cJSON *answer)
{
    const cJSON *warnings = bcg_control_member(answer, "warnings");
    for (const cJSON *warning = warnings ? warnings->child : NULL; warning; warning = warning->next)
        if (cJSON_IsString(warning))
            bcg_log("warning: %s", warning->valuestring);
}

void bcg_answer_print_text(FILE *out, const char *before, const cJSON *object, const char *name)
{
    const char *text = bcg_control_text(object, name);
    if (text && *text) {
        fputs(before, out);
        bcg_text_print(out, text);
    }
}
