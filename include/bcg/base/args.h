/* Command lines, from one table that also gives --help. Options and operands come in any order,
 * as `--name VALUE` or `--name=VALUE`; after `--` everything is an operand. */
#ifndef BCG_BASE_ARGS_H
#define BCG_BASE_ARGS_H

#include <stdbool.h>
#include <stddef.h>

#include "bcg/base/error.h"
#include "bcg/base/paths.h"

typedef struct {
    const char *name;  /* without the dashes; NULL ends the table */
    const char *value; /* the value's name in the help; NULL for a flag */
    const char *help;
    char letter; /* a short form, or 0 */
    bool repeats;
} bcg_option;

typedef struct {
    const char *name;     /* "bcg mark" */
    const char *operands; /* as the help shows them, "TEXT"; may be NULL */
    size_t least_operands, most_operands;
    const char *summary;       /* one line */
    const char *details;       /* more lines for the help; may be NULL */
    const bcg_option *options; /* may be NULL */
    bool takes_paths;          /* --config, --db and --socket */
    bool is_daemon;            /* it makes the socket, and may make the database */
} bcg_usage;

typedef struct bcg_args bcg_args;

/* Parses argv[1] on. Returns NULL, with the exit status in `*status`, when there is nothing more to
 * do: after printing the help or the version, or after explaining wrong usage. */
bcg_args *bcg_args_parse(const bcg_usage *usage, int argc, char **argv, int *status);
void bcg_args_free(bcg_args *args);

bool bcg_args_flag(const bcg_args *args, const char *name);

/* Each returns NULL for what was not given. */
const char *bcg_args_value(const bcg_args *args, const char *name);
const char *bcg_args_nth(const bcg_args *args, const char *name, size_t n);
const char *bcg_args_operand(const bcg_args *args, size_t n);

/* Reads an option from `least` to `most`, leaving `*number` alone when it was not given. Explains
 * wrong usage itself, and the caller then exits with BCG_EXIT_USAGE. */
bool bcg_args_number(const bcg_args *args, const char *name, double least, double most,
                     double *number);

/* The same for a time, which may also be given as 5m or 1:30. */
bool bcg_args_seconds(const bcg_args *args, const char *name, double least, double most,
                      double *seconds);

/* Explains wrong usage and returns BCG_EXIT_USAGE. */
int bcg_args_wrong(const bcg_args *args, const char *format, ...) BCG_PRINTF(2, 3);

/* From the option or else the environment; NULL when neither gives it. */
const char *bcg_args_path_given(const bcg_args *args, bcg_path path);

/* The same, or else the default. */
const char *bcg_args_path(const bcg_args *args, bcg_path path);

#endif
