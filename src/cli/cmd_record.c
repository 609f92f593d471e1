/* bcg record */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "answer.h"
#include "bcg/base/memory.h"
#include "bcg/base/outfile.h"
#include "bcg/recorder/recorder.h"
#include "command.h"
#include "probe.h"
#include "recording.h"
#include "serving.h"

#define USUAL_DATABASE "bcg.db"

/* The file to save is opened first, so that a name in use is refused before the wait. */
static int find_station(const bcg_args *args, const char *database, bcg_station **station)
{
    bcg_error error;
    const char *config = bcg_args_value(args, "config"), *save = bcg_args_value(args, "save");
    if (config && (save || bcg_args_operand(args, 0)))
        return bcg_args_wrong(args, "--config names the ports itself; leave out PORT and --save");
    if (config) {
        *station = bcg_station_load(config, &error);
        return *station ? BCG_EXIT_DONE : bcg_error_report(&error);
    }
    bcg_outfile *file =
        save ? bcg_outfile_open(save, bcg_args_flag(args, "force"), database, &error) : NULL;
    if (save && !file)
        return bcg_error_report(&error);
    char *text;
    int status = bcg_probe_and_tell(args, NULL, &text);
    if (status == BCG_EXIT_DONE && file) {
        fputs(text, bcg_outfile_stream(file));
        if (!bcg_outfile_commit(file, &error))
            status = bcg_error_report(&error);
    }
    if (status == BCG_EXIT_DONE &&
        !(*station = bcg_station_parse("the station", text, strlen(text), &error)))
        status = bcg_error_report(&error);
    bcg_outfile_free(file);
    free(text);
    return status;
}

/* The usual one, where `bcg mark` finds it, unless a daemon has that. */
static char *choose_socket(const bcg_args *args, char *folder)
{
    const char *usual = bcg_args_path(args, BCG_PATH_SOCKET);
    bcg_error error;
    cJSON *status = bcg_control_ask(usual, bcg_control_request("status"), &error);
    bool taken = status && !bcg_args_flag(args, "socket");
    cJSON_Delete(status);
    if (!taken || !mkdtemp(folder))
        return bcg_strdup(usual);
    bcg_log("a daemon is running; to mark this recording, use 'bcg mark --socket %s/socket'",
            folder);
    return bcg_format("%s/socket", folder);
}

static void show_progress(void *context, const cJSON *status)
{
    static bool begun;
    if (!begun)
        bcg_log("the session is recording; Ctrl-C ends it");
    begun = true;
    bcg_recording_show_progress(context, status);
}

/* Somebody at the terminal will want to look at the session. */
static void end_view(bcg_view *view, const char *ended_by)
{
    if (ended_by && strcmp(ended_by, "shutdown") != 0 && tcgetpgrp(STDIN_FILENO) == getpgrp()) {
        sigset_t endings = bcg_block_endings();
        fflush(stdout);
        bcg_log("the view stays open until Ctrl-C");
        sigwait(&endings, &(int){0});
    }
    bcg_view_stop(view);
}

static int record(const bcg_args *args, bcg_recorder_settings *settings)
{
    bcg_error error;
    bcg_view *view = NULL;
    if (bcg_args_flag(args, "view")) {
        sigset_t endings = bcg_block_endings();
        view = bcg_view_start(settings->database, settings->socket, 0, &error);
        pthread_sigmask(SIG_UNBLOCK, &endings, NULL);
        if (view)
            bcg_announce_view(view, true);
        else
            bcg_log("%s; recording without the view", error.message);
    }
    cJSON *end;
    bool done = bcg_recorder_run(settings, &end, &error);
    bcg_recording_clear_progress();
    if (end) {
        bcg_recording_show_end(end, bcg_args_flag(args, "json"));
        bcg_log("it is in %s; next, try 'bcg analyze last --db %s' or 'bcg view --db %s'",
                settings->database, settings->database, settings->database);
    }
    if (view)
        end_view(view, bcg_control_text(end, "ended_by"));
    cJSON_Delete(end);
    return done ? BCG_EXIT_DONE : bcg_error_report(&error);
}

static int run(const bcg_args *args)
{
    const char *database = bcg_args_path_given(args, BCG_PATH_DB);
    cJSON *request = bcg_recording_request(args);
    bcg_recording_progress progress = {0};
    bcg_recorder_settings settings = {.database = database ? database : USUAL_DATABASE,
                                      .start = request,
                                      .progress = show_progress,
                                      .context = &progress};
    int status =
        request ? find_station(args, settings.database, &settings.station) : BCG_EXIT_USAGE;
    if (status == BCG_EXIT_DONE) {
        char folder[] = "/tmp/bcg-XXXXXX", *socket = choose_socket(args, folder);
        settings.socket = socket;
        status = record(args, &settings);
        if (strncmp(socket, folder, strlen(folder)) == 0)
            rmdir(folder);
        free(socket);
    }
    cJSON_Delete(request);
    return status;
}

static const bcg_option options[] = {
    BCG_RECORDING_OPTIONS,
    {.name = "view", .help = "show the live traces in a browser"},
    {.name = "save", .value = "FILE", .help = "keep the station file that it arrives at"},
    {.name = "force", .help = "replace that file if it exists"},
    BCG_PROBE_OPTIONS,
    {.name = "json", .help = "print the session's end as JSON"},
    {0},
};

const bcg_command bcg_command_record = {
    .usage = {.operands = "[PORT]...",
              .most_operands = BCG_DEVICES_MAX,
              .summary = "Find the boards and record one session, with no daemon",
              .details =
                  "Listens to each PORT, or to every USB port, and records what it recognises\n"
                  "into ./" USUAL_DATABASE
                  " until Ctrl-C. With --config it takes that station file instead.",
              .options = options,
              .is_daemon = true},
    .group = BCG_GROUP_RECORD,
    .run = run,
};
