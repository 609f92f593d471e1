/* Shows the daemon's answers, for the commands that talk to it. */
#ifndef BCG_CLI_ANSWER_H
#define BCG_CLI_ANSWER_H

#include <stdio.h>

#include "bcg/base/args.h"
#include "bcg/base/control.h"

/* Sends `request`, which it frees, and shows the answer: as JSON under --json, else through
 * `print`. Returns the exit status. */
int bcg_answer_ask(const bcg_args *args, cJSON *request, void (*print)(const cJSON *answer));

/* Prints the value as one line of JSON. */
void bcg_answer_print_json(const cJSON *value);

/* Logs each of the answer's warnings. */
void bcg_answer_print_warnings(const cJSON *answer);

/* Prints `before` and a member's text, in printable form; nothing if there is no such text. */
void bcg_answer_print_text(FILE *out, const char *before, const cJSON *object, const char *name);

#endif
