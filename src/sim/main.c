/* bcgsim: the station without hardware. docs/simulator.md is its manual. */
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "amplifier.h"
#include "output.h"

#define DEFAULT_FOLDER "bcgsim-ports"

static const bcg_option options[] = {
    {.name = "config", .value = "FILE", .help = "play this station file's devices"},
    {.name = "dir", .value = "FOLDER", .help = "where the ports' links go (" DEFAULT_FOLDER ")"},
    {.name = "capture", .value = "FILE", .help = "write a capture instead; - is standard output"},
    {.name = "write-config",
     .value = "FILE",
     .help = "the station file to write (FOLDER/bcgsim.json, or the capture's name + .json)"},
    {.name = "duration", .value = "SECONDS", .help = "stop after this long"},
    {.name = "seed", .value = "N", .help = "the same seed plays the same bytes (1)"},
    {.name = "truth", .value = "FILE", .help = "state the beats, breaths and true rates"},
    {.name = "truth-samples", .help = "state every sample's true time too"},
    {.name = "heart-rate", .value = "N", .help = "mean beats a minute (68)"},
    {.name = "breathing-rate", .value = "N", .help = "mean breaths a minute (14)"},
    {.name = "r-to-j", .value = "MS", .help = "from R to the BCG's J wave (215)"},
    {.name = "pulse-arrival", .value = "MS", .help = "from R to the pleth's peak (360)"},
    {.name = "ectopic", .value = "PERCENT", .help = "about this share of beats is ventricular (0)"},
    {.name = "breath-hold",
     .value = "START+LENGTH",
     .help = "in seconds, as in 40+25",
     .repeats = true},
    {.name = "bcg-shape", .value = "SHAPE", .help = "body, notched, inverted or chest (body)"},
    {.name = "noise", .value = "FACTOR", .help = "times each board's usual noise (1)"},
    {.name = "ppm", .value = "[DEVICE=]N", .help = "oscillator error (seeded)", .repeats = true},
    {.name = "warmup",
     .value = "[DEVICE=]N",
     .help = "further ppm that come with warming (seeded)",
     .repeats = true},
    {.name = "delay",
     .value = "[DEVICE=]MS",
     .help = "true fixed delay (the protocol's default)",
     .repeats = true},
    {.name = "latency", .value = "MS", .help = "the adapters' latency timer; 0 for none (1)"},
    {.name = "burst", .value = "MS", .help = "deliver bytes only this often (0)"},
    {.name = "jitter", .value = "MS", .help = "mean USB and wake-up delay (0.15)"},
    {.name = "wander", .value = "MS", .help = "how far the least delay wanders in a minute (0)"},
    {.name = "stall", .value = "MS", .help = "the host's longest stall (0)"},
    {.name = "stall-every", .value = "SECONDS", .help = "mean time between stalls (5)"},
    {.name = "fault",
     .value = "FAULT",
     .help = "KIND[:DEVICE]@START+LENGTH in seconds, as in unplug:chair@5+2",
     .repeats = true},
    {0},
};

static const bcg_usage usage = {
    .name = "bcgsim",
    .summary = "Plays a station's boards on pseudo-terminals, or writes a capture of them.",
    .details =
        "The default station has chair, chest, ecg (an ADAS1000) and oximeter.\n"
        "The kinds of fault are lead-off, no-finger, unplug, loss, reset, movement and off.\n\n"
        "  bcgsim &\n"
        "  bcgd --config " DEFAULT_FOLDER "/bcgsim.json --db sim.db --socket sim.sock\n\n"
        "  bcgsim --capture sim.cap --duration 110 --truth truth.jsonl\n"
        "  bcg replay sim.cap --config sim.cap.json --db sim.db\n\n"
        "bcgsim --amplifier FILE writes an amplifier's recording of the calibrator's sweep\n"
        "instead. For its options, see bcgsim --amplifier FILE --help.",
    .options = options,
};

static volatile sig_atomic_t stop;

static void ask_to_stop(int signal_number)
{
    stop = signal_number;
}

static void catch_signals(void)
{
    const struct sigaction action = {.sa_handler = ask_to_stop};
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGHUP, &action, NULL);
    signal(SIGPIPE, SIG_IGN);
}

static bool same_file(const char *one, const char *other)
{
    struct stat first, second;
    if (!one || !other)
        return false;
    return strcmp(one, other) == 0 ||
           (stat(one, &first) == 0 && stat(other, &second) == 0 && S_ISREG(first.st_mode) &&
            first.st_dev == second.st_dev && first.st_ino == second.st_ino);
}

/* NULL for a capture that goes to a pipe or a device, beside which no file belongs. */
static char *choose_config_path(const bcg_args *args, const char *folder)
{
    const char *given = bcg_args_value(args, "write-config");
    const char *capture = bcg_args_value(args, "capture");
    struct stat file;
    if (given)
        return bcg_strdup(given);
    if (!capture)
        return bcg_format("%s/bcgsim.json", folder);
    if (strcmp(capture, "-") == 0 || (lstat(capture, &file) == 0 && !S_ISREG(file.st_mode)))
        return NULL;
    return bcg_format("%s.json", capture);
}

static int check_options(const bcg_args *args, const char *config_path)
{
    const char *capture = bcg_args_value(args, "capture"), *truth = bcg_args_value(args, "truth");
    if (capture && !bcg_args_flag(args, "duration"))
        return bcg_args_wrong(args, "--capture needs --duration");
    if (capture && bcg_args_flag(args, "dir"))
        return bcg_args_wrong(args, "a capture has no ports, so leave out --dir");
    if (!truth && bcg_args_flag(args, "truth-samples"))
        return bcg_args_wrong(args, "--truth-samples needs --truth");

    const char *files[] = {bcg_args_value(args, "config"), config_path, capture, truth};
    for (size_t i = 0; i < BCG_COUNT(files); i++)
        for (size_t j = 0; j < i; j++)
            if (same_file(files[i], files[j]))
                return bcg_args_wrong(args,
                                      "%s would be overwritten; give --config, --write-config, "
                                      "--capture and --truth a file each",
                                      files[j]);
    struct stat file;
    if (config_path && stat(config_path, &file) == 0 && !S_ISREG(file.st_mode))
        return bcg_args_wrong(args, "%s is not a plain file; choose another with --write-config",
                              config_path);
    return BCG_EXIT_DONE;
}

static int play(const bcg_args *args, bcg_sim_run *run, const char *folder)
{
    const char *capture = bcg_args_value(args, "capture"), *truth = bcg_args_value(args, "truth");
    bcg_error error;
    int lock = capture ? -1 : bcg_run_claim_folder(folder, &error);
    bool played = capture || lock >= 0;
    if (played && truth) {
        run->truth =
            bcg_truth_open(truth, run->scenario, bcg_args_flag(args, "truth-samples"), &error);
        played = run->truth != NULL;
    }
    if (played)
        played = capture ? bcg_run_capture(run, capture, &error)
                         : bcg_run_terminals(run, folder, &error);
    played = bcg_truth_close(run->truth, &error) && played;
    if (lock >= 0)
        close(lock);
    return played ? BCG_EXIT_DONE : bcg_error_report(&error);
}

static int run_amplifier(int argc, char **argv)
{
    int status;
    bcg_args *args = bcg_args_parse(&bcg_amplifier_usage, argc, argv, &status);
    if (!args)
        return status;
    if (same_file(bcg_args_value(args, "amplifier"), bcg_args_value(args, "truth")))
        status = bcg_args_wrong(args, "give --amplifier and --truth a file each");
    else
        status = bcg_amplifier_run(args);
    bcg_args_free(args);
    return status;
}

int main(int argc, char **argv)
{
    if (bcg_amplifier_is_asked(argc, argv))
        return run_amplifier(argc, argv);
    int status;
    bcg_args *args = bcg_args_parse(&usage, argc, argv, &status);
    if (!args)
        return status;
    const char *folder = bcg_args_flag(args, "dir") ? bcg_args_value(args, "dir") : DEFAULT_FOLDER;
    char *config_path = choose_config_path(args, folder);
    bcg_scenario scenario = {0};

    status = check_options(args, config_path);
    if (status == BCG_EXIT_DONE)
        status = bcg_scenario_read(&scenario, args);
    if (status == BCG_EXIT_DONE && !bcg_body_read_options(args, &scenario.body))
        status = BCG_EXIT_USAGE;
    if (status == BCG_EXIT_DONE) {
        bcg_sim_run run = {.scenario = &scenario, .config_path = config_path, .stop = &stop};
        catch_signals();
        status = play(args, &run, folder);
    }

    bcg_scenario_release(&scenario);
    free(config_path);
    bcg_args_free(args);
    return status;
}
