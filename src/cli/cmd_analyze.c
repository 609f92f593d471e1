/* bcg analyze: analyses sessions, stores the results and prints their summary. */
#include <stdio.h>
#include <stdlib.h>

#include "command.h"
#include "ids.h"
#include "summary.h"

static bool analyze_one(const bcg_args *args, bcg_store *store, int64_t session_id,
                        const bcg_analysis_settings *settings, cJSON *all, bcg_error *error)
{
    bcg_summary summary = {0};
    bool good = (bcg_args_flag(args, "again") ? bcg_analysis_run_again : bcg_analysis_run)(
        store, session_id, settings, &summary, error);
    if (good && bcg_args_flag(args, "json"))
        cJSON_AddItemToArray(all, bcg_summary_json(session_id, &summary));
    else if (good)
        bcg_summary_print(session_id, &summary);
    bcg_summary_free(&summary);
    return good;
}

/* A session that fails does not keep the others from being analysed. */
static int analyze(const bcg_args *args, bcg_store *store, const bcg_analysis_settings *settings)
{
    bcg_error error;
    bcg_id_list ids = {0};
    bool found = bcg_ids_find(args, store, &ids, &error);
    int status = found ? BCG_EXIT_DONE : bcg_error_report(&error);
    cJSON *all = cJSON_CreateArray();
    for (size_t i = 0; found && i < ids.count; i++) {
        fputs(i && !bcg_args_flag(args, "json") ? "\n" : "", stdout);
        if (!analyze_one(args, store, ids.items[i], settings, all, &error))
            status = bcg_error_report(&error);
    }
    if (all->child) {
        char *text = cJSON_PrintUnformatted(bcg_args_operand(args, 1) ? all : all->child);
        puts(text);
        free(text);
    }
    cJSON_Delete(all);
    free(ids.items);
    return status;
}

static int run(const bcg_args *args)
{
    bcg_analysis_settings settings = bcg_analysis_defaults();
    int status = bcg_analysis_read_options(args, &settings);
    if (status == BCG_EXIT_DONE) {
        bcg_error error;
        bcg_store *store =
            bcg_store_open(bcg_args_path(args, BCG_PATH_DB), BCG_STORE_CHANGE, &error);
        status = store ? analyze(args, store, &settings) : bcg_error_report(&error);
        bcg_store_close(store);
    }
    bcg_analysis_settings_free(&settings);
    return status;
}

static const bcg_option options[] = {
    BCG_ANALYSIS_SETTINGS(BCG_ANALYSIS_OPTION) //
    {.name = "again", .help = "keep the other options of the session's last analysis"},
    {.name = "json", .help = "print the summary as JSON; a list for several sessions"},
    {0},
};

const bcg_command bcg_command_analyze = {
    .usage = {.operands = "ID...",
              .least_operands = 1,
              .most_operands = SIZE_MAX,
              .summary = "Find beats, breaths, arrival times, the averaged BCG and contractions",
              .details =
                  "Finds the channels by their kind and computes what they allow, for the whole\n"
                  "session and for each condition. A figure that may be wrong has a warning. The\n"
                  "results replace the session's earlier ones in SQL: see the tables results,\n"
                  "condition_results and beats.",
              .options = options},
    .group = BCG_GROUP_SESSIONS,
    .run = run,
};
