#include "bcg/base/args.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/memory.h"
#include "bcg/base/text.h"

typedef struct {
    const char *name; /* "" for an operand */
    const char *value;
} given;

struct bcg_args {
    const bcg_usage *usage;
    BCG_ARRAY(const bcg_option *) options;
    BCG_ARRAY(given) given;
};

#define PATH(option, what, variable, fallback)                                                     \
    {                                                                                              \
        {.name = (option),                                                                         \
         .value = "FILE",                                                                          \
         .help = what " ($" variable ", " fallback " or your own)"},                               \
            variable, fallback                                                                     \
    }

static const struct {
    bcg_option option;
    const char *variable, *fallback;
} paths[] = {
    [BCG_PATH_CONFIG] = PATH("config", "station file", "BCG_CONFIG", BCG_SERVICE_CONFIG),
    [BCG_PATH_DB] = PATH("db", "database", "BCG_DB", BCG_SERVICE_DB),
    [BCG_PATH_SOCKET] = PATH("socket", "control socket", "BCG_SOCKET", BCG_SERVICE_SOCKET),
};

static const bcg_option help_option = {.name = "help", .letter = 'h', .help = "show this help"};
static const bcg_option version_option = {.name = "version", .help = "show the version"};

static void print_help(const bcg_args *args)
{
    const bcg_usage *usage = args->usage;
    printf("Usage: %s [OPTION]...%s%s\n\n%s\n", usage->name, usage->operands ? " " : "",
           usage->operands ? usage->operands : "", usage->summary);
    if (usage->details)
        printf("\n%s\n", usage->details);
    puts("\nOptions:");
    for (size_t i = 0; i < args->options.count; i++) {
        const bcg_option *option = args->options.items[i];
        char letter[] = {'-', option->letter, ',', '\0'};
        char form[64];
        snprintf(form, sizeof form, "--%s %s", option->name, option->value ? option->value : "");
        printf("  %-4s%-22s %s\n", option->letter ? letter : "", form, option->help);
    }
}

static const bcg_option *find_option(const bcg_args *args, const char *word)
{
    size_t length = strcspn(word, "=");
    for (size_t i = 0; i < args->options.count; i++) {
        const bcg_option *option = args->options.items[i];
        if (word[1] != '-' ? length == 2 && word[1] == option->letter
                           : length == strlen(option->name) + 2 &&
                                 strncmp(word + 2, option->name, length - 2) == 0)
            return option;
    }
    return NULL;
}

/* Takes the option at argv[*at] and its value. */
static int take_option(bcg_args *args, int argc, char **argv, int *at)
{
    const char *word = argv[*at];
    const bcg_option *option = find_option(args, word);
    if (!option)
        return bcg_args_wrong(args, "unknown option %s (if it is not an option, put -- before it)",
                              word);
    const char *equals = strchr(word, '=');
    const char *value = equals ? equals + 1 : "";
    if (equals && !option->value)
        return bcg_args_wrong(args, "--%s takes no value", option->name);
    if (!equals && option->value) {
        if (++*at == argc)
            return bcg_args_wrong(args, "--%s needs its %s", option->name, option->value);
        value = argv[*at];
    }
    if (option->value && !option->repeats && bcg_args_flag(args, option->name))
        return bcg_args_wrong(args, "--%s is given twice", option->name);
    BCG_PUSH(args->given, (given){option->name, value});
    return BCG_EXIT_DONE;
}

static int take_words(bcg_args *args, int argc, char **argv)
{
    bool options_ended = false;
    int status = BCG_EXIT_DONE;
    for (int at = 1; at < argc && status == BCG_EXIT_DONE; at++) {
        const char *word = argv[at];
        if (options_ended || word[0] != '-' || word[1] == '\0')
            BCG_PUSH(args->given, (given){"", word});
        else if (strcmp(word, "--") == 0)
            options_ended = true;
        else
            status = take_option(args, argc, argv, &at);
    }
    return status;
}

static int check_given(const bcg_args *args)
{
    const bcg_usage *usage = args->usage;
    if (usage->least_operands && !bcg_args_operand(args, usage->least_operands - 1))
        return bcg_args_wrong(args, "%s is missing", usage->operands);
    const char *extra = bcg_args_operand(args, usage->most_operands);
    if (extra)
        return bcg_args_wrong(args, "unexpected '%s' (text with spaces needs quotes)", extra);
    for (size_t i = 0; i < BCG_COUNT(paths); i++) {
        const char *path = bcg_args_value(args, paths[i].option.name);
        if (path && !*path)
            return bcg_args_wrong(args, "--%s needs a file name", paths[i].option.name);
    }
    return BCG_EXIT_DONE;
}

bcg_args *bcg_args_parse(const bcg_usage *usage, int argc, char **argv, int *status)
{
    bcg_args *args = bcg_alloc(1, sizeof *args);
    args->usage = usage;
    for (const bcg_option *option = usage->options; option && option->name; option++)
        BCG_PUSH(args->options, option);
    for (size_t i = 0; usage->takes_paths && i < BCG_COUNT(paths); i++)
        BCG_PUSH(args->options, &paths[i].option);
    BCG_PUSH(args->options, &help_option);
    BCG_PUSH(args->options, &version_option);

    *status = take_words(args, argc, argv);
    if (*status == BCG_EXIT_DONE) {
        if (bcg_args_flag(args, "help"))
            print_help(args);
        else if (bcg_args_flag(args, "version"))
            printf("%.*s %s\n", (int)strcspn(usage->name, " "), usage->name, BCG_VERSION);
        else if ((*status = check_given(args)) == BCG_EXIT_DONE)
            return args;
    }
    bcg_args_free(args);
    return NULL;
}

void bcg_args_free(bcg_args *args)
{
    if (!args)
        return;
    free(args->given.items);
    free(args->options.items);
    free(args);
}

const char *bcg_args_nth(const bcg_args *args, const char *name, size_t n)
{
    for (size_t i = 0; i < args->given.count; i++)
        if (strcmp(args->given.items[i].name, name) == 0 && n-- == 0)
            return args->given.items[i].value;
    return NULL;
}

const char *bcg_args_value(const bcg_args *args, const char *name)
{
    return bcg_args_nth(args, name, 0);
}

bool bcg_args_flag(const bcg_args *args, const char *name)
{
    return bcg_args_value(args, name) != NULL;
}

const char *bcg_args_operand(const bcg_args *args, size_t n)
{
    return bcg_args_nth(args, "", n);
}

bool bcg_args_number(const bcg_args *args, const char *name, double least, double most,
                     double *number)
{
    const char *text = bcg_args_value(args, name);
    if (!text || (bcg_text_number(text, number) && *number >= least && *number <= most))
        return true;
    bcg_args_wrong(args, "--%s takes a number from %.10g to %.10g, not '%s'", name, least, most,
                   text);
    return false;
}

bool bcg_args_seconds(const bcg_args *args, const char *name, double least, double most,
                      double *seconds)
{
    const char *text = bcg_args_value(args, name);
    if (!text || (bcg_text_seconds(text, seconds) && *seconds >= least && *seconds <= most))
        return true;
    bcg_args_wrong(
        args,
        "--%s takes a number from %.10g to %.10g, not '%s' (seconds, or a time like 5m or 1:30)",
        name, least, most, text);
    return false;
}

int bcg_args_wrong(const bcg_args *args, const char *format, ...)
{
    char mistake[1024];
    va_list values;
    va_start(values, format);
    vsnprintf(mistake, sizeof mistake, format, values);
    va_end(values);
    bcg_log("%s; see '%s --help'", mistake, args->usage->name);
    return BCG_EXIT_USAGE;
}

const char *bcg_args_path_given(const bcg_args *args, bcg_path path)
{
    const char *value = bcg_args_value(args, paths[path].option.name);
    if (!value)
        value = getenv(paths[path].variable);
    return value && *value ? value : NULL;
}

const char *bcg_args_path(const bcg_args *args, bcg_path path)
{
    const char *value = bcg_args_path_given(args, path);
    return value ? value : bcg_path_default(path, paths[path].fallback, args->usage->is_daemon);
}
