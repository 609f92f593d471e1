/* bcg view: serves the browser view until it is interrupted, and lends it the detectors and the
 * report. */
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bcg/analysis/detect.h"
#include "bcg/ui/earlier.h"
#include "bcg/ui/report.h"
#include "bcg/ui/view.h"
#include "command.h"

static void find_intervals(const char *kind, const double *values, size_t count, double rate_hz,
                           bcg_view_intervals *found)
{
    bcg_wave wave = {values, count, rate_hz};
    bcg_peaks peaks = {0}, troughs = {0};
    if (strcmp(kind, "resp") == 0)
        bcg_detect_breaths(wave, &peaks, &troughs);
    else
        (strcmp(kind, "ecg") == 0 ? bcg_detect_r_peaks : bcg_detect_pulses)(wave, &peaks);
    for (size_t i = 1; i < peaks.count; i++)
        if (peaks.items[i].continues)
            BCG_PUSH(*found, (bcg_view_interval){peaks.items[i - 1].place / rate_hz,
                                                 peaks.items[i].place / rate_hz});
    free(peaks.items);
    free(troughs.items);
}

static void add_text(bcg_view_texts *options, const char *option, const char *text)
{
    if (text)
        BCG_PUSH(*options, bcg_format("--%s=%s", option, text));
}

static void add_number(bcg_view_texts *options, const char *option, double number)
{
    if (!isnan(number))
        BCG_PUSH(*options, bcg_format("--%s=%.17g", option, number));
}

/* A list too long for `bcg analyze` was its own choice, which it will make again. */
static void add_names(bcg_view_texts *options, const char *option, const bcg_earlier_names *names)
{
    for (size_t i = 0; i < names->count && names->count <= BCG_STUDY_NAMED_MAX + 1; i++)
        add_text(options, option, names->items[i]);
}

static bool analysis_options(bcg_store *store, int64_t session_id, bcg_view_texts *options,
                             bcg_error *error)
{
    static const char *const triggers[] = {
        [BCG_TRIGGER_ECG] = "ecg", [BCG_TRIGGER_PLETH] = "pleth"};
    bcg_earlier earlier;
    bool good = bcg_earlier_read(store, session_id, &earlier, error);
    const bcg_study_settings *settings = &earlier.settings;
    add_text(options, "ecg", settings->ecg);
    add_text(options, "pleth", settings->pleth);
    add_text(options, "resp", settings->resp);
    add_names(options, "bcg", &earlier.bcg);
    add_names(options, "emg", &earlier.emg);
    add_text(options, "trigger", triggers[settings->trigger]);
    add_number(options, "before", settings->window.before_s);
    add_number(options, "after", settings->window.after_s);
    add_number(options, "from", settings->from_s);
    add_number(options, "to", settings->to_s);
    add_number(options, "pressure-slope", settings->slope);
    add_number(options, "arm-length", settings->arm_m);
    add_number(options, "pressure-offset", settings->offset_mmhg);
    bcg_earlier_free(&earlier);
    return good;
}

static const bcg_view_services services = {find_intervals, analysis_options,
                                           bcg_report_write_stored};

static bool is_set(const char *variable)
{
    const char *value = getenv(variable);
    return value && value[0];
}

static int run(const bcg_args *args)
{
    double port = 0;
    if (!bcg_args_number(args, "port", 0, UINT16_MAX, &port))
        return BCG_EXIT_USAGE;
    if (port != floor(port))
        return bcg_args_wrong(args, "--port is a whole number");

    /* The server's threads inherit the mask, so these signals come to this one alone. */
    sigset_t endings;
    sigemptyset(&endings);
    sigaddset(&endings, SIGINT);
    sigaddset(&endings, SIGTERM);
    sigaddset(&endings, SIGHUP);
    pthread_sigmask(SIG_BLOCK, &endings, NULL);
    sigaction(SIGPIPE, &(struct sigaction){.sa_handler = SIG_IGN}, NULL);

    bcg_error error;
    bcg_view *view =
        bcg_view_start(bcg_args_path(args, BCG_PATH_DB), bcg_args_path(args, BCG_PATH_SOCKET),
                       (uint16_t)port, &services, &error);
    if (!view)
        return bcg_error_report(&error);
    puts(bcg_view_address(view));
    fflush(stdout);
    if (isatty(STDERR_FILENO))
        bcg_log("Ctrl-C ends the view; a recording goes on without it");
    if (!bcg_args_flag(args, "no-open") && (is_set("DISPLAY") || is_set("WAYLAND_DISPLAY")) &&
        !bcg_view_open_browser(view, &error))
        bcg_log("%s; open the address in a browser yourself", error.message);
    int ending;
    sigwait(&endings, &ending);
    bcg_view_stop(view);
    return BCG_EXIT_DONE;
}

static const bcg_option options[] = {
    {.name = "port", .value = "N", .help = "listen on this port (any that is free)"},
    {.name = "no-open", .help = "only print the address"},
    {0},
};

const bcg_command bcg_command_view = {
    .usage = {.summary = "Watch, record and browse sessions in a web browser",
              .details = "Prints an address on this computer and opens it. Whoever has that "
                         "address can\nread every session and start or stop a recording.",
              .options = options},
    .group = BCG_GROUP_RECORD,
    .run = run,
};
