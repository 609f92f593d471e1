/* bcg calibrate */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "answer.h"
#include "bcg/calibration/delays.h"
#include "bcg/recorder/calibrator.h"
#include "bursts.h"
#include "command.h"

enum {
    BURSTS_LEAST = 4
};

static void add_ms(cJSON *object, const char *name, double ms)
{
    cJSON_AddNumberToObject(object, name, round(ms * 1e3) / 1e3);
}

static cJSON *add_entry(cJSON *list)
{
    cJSON *entry = cJSON_CreateObject();
    cJSON_AddItemToArray(list, entry);
    return entry;
}

/* The station file takes no negative delay. */
static double setting_ms(const bcg_board_delay *board)
{
    return board->delay_ms < 0 ? 0 : board->delay_ms;
}

static void print_json(int64_t session_id, const bcg_delays *delays)
{
    cJSON *root = cJSON_CreateObject();
    cJSON_AddNumberToObject(root, "session_id", (double)session_id);
    cJSON_AddNumberToObject(root, "bursts", (double)delays->bursts);
    cJSON *devices = cJSON_AddArrayToObject(root, "devices");
    for (size_t i = 0; i < delays->boards.count; i++) {
        const bcg_board_delay *board = &delays->boards.items[i];
        cJSON *entry = add_entry(devices);
        cJSON_AddStringToObject(entry, "device", board->device);
        add_ms(entry, "delay_ms", setting_ms(board));
        add_ms(entry, "uncertainty_ms", board->uncertainty_ms);
        add_ms(entry, "in_force_ms", board->in_force_ms);
    }
    cJSON *channels = cJSON_AddArrayToObject(root, "channels");
    for (size_t i = 0; i < delays->channels.count; i++) {
        const bcg_channel_delay *own = &delays->channels.items[i];
        cJSON *entry = add_entry(channels);
        cJSON_AddStringToObject(entry, "channel", own->channel->spec.name);
        cJSON_AddNumberToObject(entry, "bursts_seen", (double)own->seen);
        add_ms(entry, "delay_ms", own->delay_ms);
        cJSON_AddNumberToObject(entry, "amplitude", own->amplitude);
        cJSON_AddItemToObject(entry, "problem",
                              own->problem ? cJSON_CreateString(own->problem) : cJSON_CreateNull());
    }
    bcg_answer_print_json(root);
    cJSON_Delete(root);
}

static void print_board(const bcg_board_delay *board)
{
    printf("  %-20s ", board->device);
    if (isnan(board->delay_ms)) {
        puts("not measured");
        return;
    }
    printf("\"delay_ms\": %.2f   ", setting_ms(board));
    if (isnan(board->uncertainty_ms))
        printf("uncertainty unknown");
    else
        printf("+/- %.2f ms", board->uncertainty_ms);
    printf(", was %g\n", board->in_force_ms);
    if (board->delay_ms < -board->uncertainty_ms)
        printf("  %-20s measured %.2f ms: its filters lead, or the calibrator's port is slow\n", "",
               board->delay_ms);
}

static void print_text(int64_t session_id, const bcg_delays *delays)
{
    printf("Session %" PRId64 " has %zu bursts.\n", session_id, delays->bursts);
    for (size_t i = 0; i < delays->channels.count; i++) {
        const bcg_channel_delay *own = &delays->channels.items[i];
        printf("  %-20s ", own->channel->spec.name);
        if (own->problem)
            puts(own->problem);
        else
            printf("saw %zu after %.2f ms, %.3g %s from peak to peak%s\n", own->seen, own->delay_ms,
                   fabs(own->amplitude), own->channel->spec.unit,
                   own->amplitude < 0 ? ", inverted" : "");
    }
    puts("\nFor the station file:");
    for (size_t i = 0; i < delays->boards.count; i++)
        print_board(&delays->boards.items[i]);
}

static bool check_seen(const bcg_delays *delays, bool named, bcg_error *error)
{
    size_t seeing = 0;
    for (size_t i = 0; i < delays->channels.count; i++) {
        const bcg_channel_delay *own = &delays->channels.items[i];
        if (named && own->problem)
            return BCG_FAIL(error,
                            "%s did not see the bursts; check that the calibrator is wired "
                            "to its input",
                            own->channel->spec.name);
        seeing += !own->problem;
    }
    return seeing || BCG_FAIL(error, "no channel saw the bursts; check that the calibrator is "
                                     "wired to the boards' inputs");
}

static bool evaluate(const bcg_args *args, const char *database, const char *id, bcg_error *error)
{
    BCG_ARRAY(const char *) names = {0};
    while (bcg_args_nth(args, "channel", names.count))
        BCG_PUSH(names, bcg_args_nth(args, "channel", names.count));
    int64_t session_id = 0;
    bcg_store *store = bcg_store_open(database, BCG_STORE_READ, error);
    bcg_reader *reader = store && bcg_store_find_session(store, id, &session_id, error)
                             ? bcg_reader_open(store, session_id, error)
                             : NULL;
    bcg_delays delays = {0};
    bool good = reader && bcg_delays_measure(reader, names.items, names.count, &delays, error);
    if (good)
        (bcg_args_flag(args, "json") ? print_json : print_text)(session_id, &delays);
    fflush(stdout);
    good = good && check_seen(&delays, names.count > 0, error);
    bcg_delays_release(&delays);
    if (reader)
        bcg_reader_close(reader);
    if (store)
        bcg_store_close(store);
    free(names.items);
    return good;
}

static int run(const bcg_args *args)
{
    double bursts = BCG_SERIES_BURSTS;
    const char *id = bcg_args_value(args, "session");
    if (!bcg_args_number(args, "bursts", BURSTS_LEAST, BCG_DELAYS_BURSTS_MOST, &bursts))
        return BCG_EXIT_USAGE;
    if (bursts != floor(bursts))
        return bcg_args_wrong(args, "--bursts takes a whole number");
    if (id && (bcg_args_value(args, "bursts") || bcg_args_value(args, "device")))
        return bcg_args_wrong(args, "--session fires nothing; leave out --bursts and --device");
    bcg_error error;
    bcg_bursts_place place = {0};
    bool good = id || bcg_bursts_record(args, (size_t)bursts, &place, &error);
    /* The new session is in the daemon's database, whichever one --db names. */
    const char *database = place.database ? place.database : bcg_args_path(args, BCG_PATH_DB);
    good = good && evaluate(args, database, id ? id : place.session, &error);
    free(place.database);
    return good ? BCG_EXIT_DONE : bcg_error_report(&error);
}

static const bcg_option options[] = {
    {.name = "channel",
     .value = "CHANNEL",
     .help = "where to look; may be repeated (every wave)",
     .repeats = true},
    {.name = "bursts", .value = "N", .help = "how many to fire (12)"},
    {.name = "device", .value = "NAME", .help = "which calibrator, if there are several"},
    {.name = "session", .value = "ID", .help = "evaluate a stored session, without the daemon"},
    {.name = "json", .help = "print the result as JSON"},
    {0},
};

const bcg_command bcg_command_calibrate = {
    .usage = {.summary = "Measure each board's fixed delay with the calibrator",
              .details = "Records a short session of bursts, and prints the delay_ms for the\n"
                         "station file. The exit status is 1 if a named channel, or every\n"
                         "channel, did not see them.\n"
                         "Never connect the calibrator while a person is connected.",
              .options = options},
    .group = BCG_GROUP_STATION,
    .run = run,
};
