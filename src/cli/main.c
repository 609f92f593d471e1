/* bcg: finds the subcommand and runs it. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "bcg/base/memory.h"
#include "bcg/base/text.h"
#include "command.h"

#define COMMAND(name) extern const bcg_command bcg_command_##name;
#include "commands.inc"
#undef COMMAND

static const struct {
    const char *name;
    const bcg_command *command;
} commands[] = {
#define COMMAND(name) {#name, &bcg_command_##name},
#include "commands.inc"
#undef COMMAND
};

static void print_help(FILE *out)
{
    static const char *const headings[] = {
        [BCG_GROUP_RECORD] = "Record",
        [BCG_GROUP_SESSIONS] = "Work with sessions",
        [BCG_GROUP_STATION] = "Set up the station",
    };
    fputs("Usage: bcg COMMAND [OPTION]...\n", out);
    for (size_t group = 0; group < BCG_COUNT(headings); group++) {
        fprintf(out, "\n%s:\n", headings[group]);
        for (size_t i = 0; i < BCG_COUNT(commands); i++)
            if (commands[i].command->group == group)
                fprintf(out, "  %-10s %s\n", commands[i].name, commands[i].command->usage.summary);
    }
    fputs("\n'bcg COMMAND --help' gives a command's options. Wherever an ID goes, 'last' works.\n",
          out);
}

/* The command is the first word that is not --config, --db or --socket, or the value of one. */
static int find_command_word(int argc, char **argv)
{
    int at = 1;
    while (at < argc && strncmp(argv[at], "--", 2) == 0 && strcmp(argv[at], "--help") != 0 &&
           strcmp(argv[at], "--version") != 0)
        at += strchr(argv[at], '=') ? 1 : 2;
    return at;
}

static int run_command(const char *name, int argc, char **argv)
{
    char choices[512] = "";
    if (strcmp(name, "analyse") == 0)
        name = "analyze";
    for (size_t i = 0; i < BCG_COUNT(commands); i++) {
        bcg_text_list(choices, sizeof choices, commands[i].name);
        if (strcmp(name, commands[i].name) != 0)
            continue;
        char full_name[32];
        snprintf(full_name, sizeof full_name, "bcg %s", name);
        bcg_usage usage = commands[i].command->usage;
        usage.name = full_name;
        usage.takes_paths = true;
        int status;
        bcg_args *args = bcg_args_parse(&usage, argc, argv, &status);
        if (args)
            status = commands[i].command->run(args);
        bcg_args_free(args);
        return status;
    }
    bcg_log("unknown command '%s'; the commands are %s", name, choices);
    return BCG_EXIT_USAGE;
}

static int run(int argc, char **argv)
{
    int at = find_command_word(argc, argv);
    if (at >= argc) {
        print_help(stderr);
        return BCG_EXIT_USAGE;
    }
    const char *name = argv[at];
    if (strcmp(name, "help") == 0 && at + 1 < argc)
        return run_command(argv[at + 1], 2, (char *[]){argv[0], "--help"});
    if (strcmp(name, "help") == 0 || strcmp(name, "--help") == 0 || strcmp(name, "-h") == 0) {
        print_help(stdout);
        return BCG_EXIT_DONE;
    }
    if (strcmp(name, "--version") == 0) {
        puts("bcg " BCG_VERSION);
        return BCG_EXIT_DONE;
    }
    memmove(&argv[at], &argv[at + 1], (size_t)(argc - at) * sizeof *argv);
    return run_command(name, argc - 1, argv);
}

int main(int argc, char **argv)
{
    int status = run(argc, argv);
    if (fflush(stdout) != 0 || ferror(stdout)) {
        bcg_log("cannot write the output: %s", strerror(errno));
        return BCG_EXIT_FAILED;
    }
    return status;
}
