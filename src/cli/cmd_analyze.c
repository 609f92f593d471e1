/* bcg analyze: analyses a session, stores the results and prints their summary. */
#include <cjson/cJSON.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/analysis/analysis.h"
#include "bcg/base/text.h"
#include "command.h"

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

static int analyze(const bcg_args *args, const bcg_analysis_settings *settings)
{
    bcg_error error;
    bcg_summary summary = {0};
    int64_t session_id = 0;
    bcg_store *store = bcg_store_open(bcg_args_path(args, BCG_PATH_DB), BCG_STORE_CHANGE, &error);
    bool good = store &&
                bcg_store_find_session(store, bcg_args_operand(args, 0), &session_id, &error) &&
                (bcg_args_flag(args, "again") ? bcg_analysis_run_again : bcg_analysis_run)(
                    store, session_id, settings, &summary, &error);
    bcg_store_close(store);
    if (good)
        (bcg_args_flag(args, "json") ? print_json : print_text)(session_id, &summary);
    bcg_summary_free(&summary);
    return good ? BCG_EXIT_DONE : bcg_error_report(&error);
}

static int run(const bcg_args *args)
{
    bcg_analysis_settings settings = bcg_analysis_defaults();
    int status = bcg_analysis_read_options(args, &settings);
    if (status == BCG_EXIT_DONE)
        status = analyze(args, &settings);
    bcg_analysis_settings_free(&settings);
    return status;
}

static const bcg_option options[] = {
    BCG_ANALYSIS_SETTINGS(BCG_ANALYSIS_OPTION) //
    {.name = "again", .help = "keep the other options of the session's last analysis"},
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
