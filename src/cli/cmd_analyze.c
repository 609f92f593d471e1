/* bcg analyze: analyses a session, stores the results and prints their summary. */
#include <cjson/cJSON.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/analysis/study.h"
#include "bcg/base/text.h"
#include "command.h"

#define WINDOW_MOST_S 5.0
#define TIME_MOST_S 1e9

static bool is_first_of_its_channel(const bcg_summary *summary, size_t at)
{
    for (size_t i = 0; i < at; i++)
        if (strcmp(summary->figures.items[i].channel, summary->figures.items[at].channel) == 0)
            return false;
    return true;
}

static void print_figure(const bcg_figure *figure)
{
    double size = fabs(figure->value);
    int decimals = figure->value == round(figure->value) ? 0 : size >= 10 ? 1 : size >= 1 ? 2 : 3;
    printf(size > 0 && size < 0.01 ? "  %-38s %10.*g" : "  %-38s %10.*f", figure->label, decimals,
           figure->value);
    fputs(figure->unit[0] ? " " : "", stdout);
    bcg_text_print(stdout, figure->unit);
    putchar('\n');
}

static void print_text(int64_t session_id, const bcg_summary *summary)
{
    printf("Session %" PRId64 "\n", session_id);
    const bcg_figure *figures = summary->figures.items;
    for (size_t first = 0; first < summary->figures.count; first++) {
        if (!is_first_of_its_channel(summary, first))
            continue;
        putchar('\n');
        bcg_text_print(stdout, figures[first].channel);
        putchar('\n');
        for (size_t i = first; i < summary->figures.count; i++)
            if (strcmp(figures[i].channel, figures[first].channel) == 0)
                print_figure(&figures[i]);
    }
    fputs(summary->notes.count ? "\nNot computed\n" : "", stdout);
    for (size_t i = 0; i < summary->notes.count; i++) {
        const bcg_note *note = &summary->notes.items[i];
        fputs("  ", stdout);
        bcg_text_print(stdout, note->channel ? note->channel : "");
        printf("%s%s\n", note->channel ? ": " : "", note->text);
    }
}

static cJSON *add_entry(cJSON *list, const char *channel)
{
    cJSON *entry = cJSON_CreateObject();
    cJSON_AddItemToArray(list, entry);
    cJSON_AddItemToObject(entry, "channel",
                          channel ? cJSON_CreateString(channel) : cJSON_CreateNull());
    return entry;
}

static void print_json(int64_t session_id, const bcg_summary *summary)
{
    cJSON *all = cJSON_CreateObject();
    cJSON_AddNumberToObject(all, "session_id", (double)session_id);
    cJSON_AddRawToObject(all, "settings", summary->settings);
    cJSON *results = cJSON_AddArrayToObject(all, "results");
    for (size_t i = 0; i < summary->figures.count; i++) {
        const bcg_figure *figure = &summary->figures.items[i];
        cJSON *entry = add_entry(results, figure->channel);
        cJSON_AddStringToObject(entry, "name", figure->name);
        cJSON_AddNumberToObject(entry, "value", figure->value);
        cJSON_AddStringToObject(entry, "unit", figure->unit);
    }
    cJSON *notes = cJSON_AddArrayToObject(all, "notes");
    for (size_t i = 0; i < summary->notes.count; i++)
        cJSON_AddStringToObject(add_entry(notes, summary->notes.items[i].channel), "note",
                                summary->notes.items[i].text);
    char *text = cJSON_PrintUnformatted(all);
    puts(text);
    free(text);
    cJSON_Delete(all);
}

static int read_settings(const bcg_args *args, bcg_study_settings *settings, const char **bcg,
                         const char **emg)
{
    settings->ecg = bcg_args_value(args, "ecg");
    settings->pleth = bcg_args_value(args, "pleth");
    settings->resp = bcg_args_value(args, "resp");
    if (bcg_args_nth(args, "bcg", BCG_STUDY_NAMED_MAX) ||
        bcg_args_nth(args, "emg", BCG_STUDY_NAMED_MAX))
        return bcg_args_wrong(args, "--bcg and --emg can each be given at most %d times",
                              BCG_STUDY_NAMED_MAX);
    for (size_t i = 0; i <= BCG_STUDY_NAMED_MAX; i++) {
        bcg[i] = bcg_args_nth(args, "bcg", i);
        emg[i] = bcg_args_nth(args, "emg", i);
    }
    settings->bcg = bcg[0] ? bcg : NULL;
    settings->emg = emg[0] ? emg : NULL;

    const char *trigger = bcg_args_value(args, "trigger");
    if (trigger && strcmp(trigger, "ecg") != 0 && strcmp(trigger, "pleth") != 0)
        return bcg_args_wrong(args, "--trigger is ecg or pleth, not '%s'", trigger);
    if (trigger)
        settings->trigger = trigger[0] == 'e' ? BCG_TRIGGER_ECG : BCG_TRIGGER_PLETH;
    if (!bcg_args_number(args, "before", 0, WINDOW_MOST_S, &settings->window.before_s) ||
        !bcg_args_number(args, "after", 0.05, WINDOW_MOST_S, &settings->window.after_s) ||
        !bcg_args_number(args, "from", -TIME_MOST_S, TIME_MOST_S, &settings->from_s) ||
        !bcg_args_number(args, "to", -TIME_MOST_S, TIME_MOST_S, &settings->to_s) ||
        !bcg_args_number(args, "pressure-slope", -1e4, 1e4, &settings->slope) ||
        !bcg_args_number(args, "arm-length", 0.1, 2, &settings->arm_m) ||
        !bcg_args_number(args, "pressure-offset", -1e3, 1e3, &settings->offset_mmhg))
        return BCG_EXIT_USAGE;
    if (settings->from_s >= settings->to_s)
        return bcg_args_wrong(args, "--from must be before --to");
    int given = !isnan(settings->slope) + !isnan(settings->arm_m) + !isnan(settings->offset_mmhg);
    if (given && given < 3)
        return bcg_args_wrong(args, "systolic pressure needs all of --pressure-slope, "
                                    "--arm-length and --pressure-offset");
    return BCG_EXIT_DONE;
}

static int run(const bcg_args *args)
{
    bcg_study_settings settings = bcg_study_defaults();
    const char *bcg[BCG_STUDY_NAMED_MAX + 1], *emg[BCG_STUDY_NAMED_MAX + 1];
    int status = read_settings(args, &settings, bcg, emg);
    if (status != BCG_EXIT_DONE)
        return status;
    bcg_error error;
    bcg_summary summary = {0};
    int64_t session_id = 0;
    bcg_store *store = bcg_store_open(bcg_args_path(args, BCG_PATH_DB), BCG_STORE_CHANGE, &error);
    bool good = store &&
                bcg_store_find_session(store, bcg_args_operand(args, 0), &session_id, &error) &&
                bcg_study_run(store, session_id, &settings, &summary, &error);
    bcg_store_close(store);
    if (good)
        (bcg_args_flag(args, "json") ? print_json : print_text)(session_id, &summary);
    bcg_summary_free(&summary);
    return good ? BCG_EXIT_DONE : bcg_error_report(&error);
}

static const bcg_option options[] = {
    {.name = "ecg", .value = "CHANNEL", .help = "the ECG (lead II, or else the best of its kind)"},
    {.name = "bcg",
     .value = "CHANNEL",
     .help = "a BCG; may be repeated (all of that kind)",
     .repeats = true},
    {.name = "emg",
     .value = "CHANNEL",
     .help = "an EMG; may be repeated (all of that kind)",
     .repeats = true},
    {.name = "resp", .value = "CHANNEL", .help = "the breathing channel"},
    {.name = "pleth", .value = "CHANNEL", .help = "the finger pulse"},
    {.name = "trigger", .value = "KIND", .help = "average on ecg or pleth (ecg if it is usable)"},
    {.name = "before", .value = "SECONDS", .help = "the average's window before the trigger"},
    {.name = "after", .value = "SECONDS", .help = "and after it (to just before the next beat)"},
    {.name = "from", .value = "SECONDS", .help = "leave out what comes before"},
    {.name = "to", .value = "SECONDS", .help = "leave out what comes after"},
    {.name = "pressure-slope",
     .value = "A",
     .help = "systolic = A x L / arrival time + B; mmHg s/m"},
    {.name = "arm-length", .value = "L", .help = "in metres"},
    {.name = "pressure-offset", .value = "B", .help = "the person's own, in mmHg"},
    {.name = "json", .help = "print the summary as JSON"},
    {0},
};

const bcg_command bcg_command_analyze = {
    .usage = {.operands = "ID",
              .least_operands = 1,
              .most_operands = 1,
              .summary = "Find beats, breaths, arrival times, the averaged BCG and contractions",
              .details =
                  "Finds the channels by their kind and computes what they allow. The results\n"
                  "replace the session's earlier ones in the SQL tables results, beats, breaths,\n"
                  "triggers, averages, waves, spectra, emg and contractions.",
              .options = options},
    .group = BCG_GROUP_SESSIONS,
    .run = run,
};
