#include "scenario.h"

#include <math.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/text.h"
#include "board.h"

#define LONGEST_S 1e7
#define SHORTEST_S 1e-3

const char *const bcg_fault_names[BCG_FAULT_KINDS] = {
    [BCG_FAULT_LEAD_OFF] = "lead-off", [BCG_FAULT_NO_FINGER] = "no-finger",
    [BCG_FAULT_UNPLUG] = "unplug",     [BCG_FAULT_LOSS] = "loss",
    [BCG_FAULT_RESET] = "reset",       [BCG_FAULT_MOVEMENT] = "movement",
    [BCG_FAULT_OFF] = "off",
};

static const unsigned common_faults = 1U << BCG_FAULT_UNPLUG | 1U << BCG_FAULT_LOSS |
                                      1U << BCG_FAULT_RESET | 1U << BCG_FAULT_MOVEMENT;

/* The ports are replaced by the pseudo-terminals, and a replay needs none. */
static const char default_station[] =
    "{\"devices\": ["
    "{\"name\": \"chair\", \"protocol\": \"bcg-chair\", \"port\": \"/simulated/chair\"},"
    "{\"name\": \"chest\", \"protocol\": \"bcg-chest\", \"port\": \"/simulated/chest\"},"
    "{\"name\": \"ecg\", \"protocol\": \"adas1000\", \"port\": \"/simulated/ecg\"},"
    "{\"name\": \"oximeter\", \"protocol\": \"eg00352\", \"port\": \"/simulated/oximeter\"}]}";

static bool read_whole(const bcg_args *args, const char *name, double most, double *number)
{
    if (!bcg_args_number(args, name, 0, most, number))
        return false;
    if (*number != floor(*number))
        bcg_args_wrong(args, "--%s takes a whole number", name);
    return *number == floor(*number);
}

static bool read_numbers(bcg_scenario *scenario, const bcg_args *args)
{
    double seed = 1, latency_ms = 1;
    if (!read_whole(args, "seed", UINT32_MAX, &seed) ||
        !read_whole(args, "latency", 255, &latency_ms))
        return false;

    bcg_body_settings *body = &scenario->body;
    bcg_link_settings *link = &scenario->link;
    *body = (bcg_body_settings){(uint64_t)seed, .beats_per_minute = 68, .breaths_per_minute = 14,
                                .r_to_j_ms = 215, .arrival_ms = 360};
    *link = bcg_link_quiet(0, body->seed);
    link->latency_ms = (int)latency_ms;
    link->stall_every_s = 5;
    scenario->noise = 1;
    scenario->duration_s = INFINITY;
    return bcg_args_number(args, "duration", SHORTEST_S, LONGEST_S, &scenario->duration_s) &&
           bcg_args_number(args, "heart-rate", 30, 180, &body->beats_per_minute) &&
           bcg_args_number(args, "breathing-rate", 4, 40, &body->breaths_per_minute) &&
           bcg_args_number(args, "r-to-j", 100, 300, &body->r_to_j_ms) &&
           bcg_args_number(args, "pulse-arrival", 150, 500, &body->arrival_ms) &&
           bcg_args_number(args, "noise", 0, 100, &scenario->noise) &&
           bcg_args_number(args, "burst", 0, 2000, &link->burst_ms) &&
           bcg_args_number(args, "jitter", 0, 100, &link->jitter_ms) &&
           bcg_args_number(args, "wander", 0, 100, &link->wander_ms) &&
           bcg_args_number(args, "stall", 0, 10000, &link->stall_ms) &&
           bcg_args_number(args, "stall-every", 0.01, LONGEST_S, &link->stall_every_s);
}

static bool read_station(bcg_scenario *scenario, const char *path, bcg_error *error)
{
    scenario->station = path ? bcg_station_load(path, error)
                             : bcg_station_parse("the default station", default_station,
                                                 strlen(default_station), error);
    if (!scenario->station)
        return false;
    size_t count = scenario->station->device_count;
    if (count == 0)
        return BCG_FAIL(error, "%s has no devices to play; add one, or leave out --config", path);
    scenario->flaws = bcg_alloc(count, sizeof *scenario->flaws);
    for (size_t i = 0; i < count; i++) {
        scenario->flaws[i] = (bcg_flaws){NAN, NAN, NAN};
        if (!bcg_board_find(&scenario->station->devices[i], error))
            return false;
    }
    return true;
}

static const bcg_device *find_device(const bcg_station *station, const char *name, bcg_error *error)
{
    char names[512] = "";
    for (size_t i = 0; i < station->device_count; i++) {
        if (strcmp(station->devices[i].name, name) == 0)
            return &station->devices[i];
        bcg_text_list(names, sizeof names, station->devices[i].name);
    }
    bcg_error_set(error, "there is no device '%s'; the choices are %s", name, names);
    return NULL;
}

/* Ends `text` at its first `separator` and returns the rest; NULL if there is none. */
static char *split(char *text, char separator)
{
    char *at = text ? strchr(text, separator) : NULL;
    if (at)
        *at++ = '\0';
    return at;
}

static bool number_within(const char *text, double least, double most, double *number)
{
    return text && bcg_text_number(text, number) && *number >= least && *number <= most;
}

typedef struct repeated_option repeated_option;
struct repeated_option {
    const char *name;
    bool (*take)(bcg_scenario *scenario, const repeated_option *option, char *text,
                 bcg_error *error);
    size_t member; /* of bcg_flaws */
    double least, most;
};

/* [DEVICE=]NUMBER */
static bool take_flaw(bcg_scenario *scenario, const repeated_option *option, char *text,
                      bcg_error *error)
{
    const bcg_station *station = scenario->station;
    const char *rest = split(text, '=');
    const bcg_device *device = rest ? find_device(station, text, error) : NULL;
    double number;
    if (rest && !device)
        return false;
    if (!number_within(rest ? rest : text, option->least, option->most, &number))
        return BCG_FAIL(error, "give a number from %g to %g, alone or after DEVICE=", option->least,
                        option->most);
    for (size_t i = 0; i < station->device_count; i++)
        if (!device || device == &station->devices[i])
            memcpy((char *)&scenario->flaws[i] + option->member, &number, sizeof number);
    return true;
}

static bool can_have(const bcg_station *station, const bcg_fault *fault, bcg_error *error)
{
    for (size_t i = 0; i < station->device_count; i++) {
        const bcg_device *device = &station->devices[i];
        unsigned faults = common_faults | bcg_board_find(device, error)->own_faults;
        if ((!fault->device || fault->device == device) && faults >> fault->kind & 1)
            return true;
    }
    return BCG_FAIL(error, "%s cannot have this fault",
                    fault->device ? fault->device->name : "this station");
}

/* KIND[:DEVICE]@START+LENGTH */
static bool take_fault(bcg_scenario *scenario, const repeated_option *option, char *text,
                       bcg_error *error)
{
    char *start = split(text, '@');
    const char *length = split(start, '+'), *device = split(text, ':');
    bcg_fault fault = {0};
    if (!number_within(start, 0, option->most, &fault.start_s) ||
        !number_within(length, option->least, option->most, &fault.end_s))
        return BCG_FAIL(error,
                        "write KIND[:DEVICE]@START+LENGTH in seconds, as in unplug:chair@5+2");
    fault.end_s += fault.start_s;

    char kinds[128] = "";
    for (; fault.kind < BCG_FAULT_KINDS && strcmp(bcg_fault_names[fault.kind], text) != 0;
         fault.kind++)
        bcg_text_list(kinds, sizeof kinds, bcg_fault_names[fault.kind]);
    if (fault.kind == BCG_FAULT_KINDS)
        return BCG_FAIL(error, "there is no fault '%s'; the choices are %s", text, kinds);
    if (device)
        fault.device = find_device(scenario->station, device, error);
    if ((device && !fault.device) || !can_have(scenario->station, &fault, error))
        return false;
    BCG_PUSH(scenario->faults, fault);
    return true;
}

static const repeated_option repeated_options[] = {
    {"ppm", take_flaw, offsetof(bcg_flaws, error_ppm), -40000, 40000},
    {"warmup", take_flaw, offsetof(bcg_flaws, warmup_ppm), -1000, 1000},
    {"delay", take_flaw, offsetof(bcg_flaws, delay_ms), 0, 1000},
    {"fault", take_fault, 0, SHORTEST_S / 1000, LONGEST_S},
};

int bcg_scenario_read(bcg_scenario *scenario, const bcg_args *args)
{
    bcg_error error;
    if (!read_numbers(scenario, args))
        return BCG_EXIT_USAGE;
    if (!read_station(scenario, bcg_args_value(args, "config"), &error))
        return bcg_error_report(&error);
    for (size_t i = 0; i < BCG_COUNT(repeated_options); i++) {
        const repeated_option *option = &repeated_options[i];
        for (size_t n = 0; bcg_args_nth(args, option->name, n); n++) {
            const char *given = bcg_args_nth(args, option->name, n);
            char *text = bcg_strdup(given);
            bool taken = option->take(scenario, option, text, &error);
            free(text);
            if (!taken)
                return bcg_args_wrong(args, "--%s %s: %s", option->name, given, error.message);
        }
    }
    return BCG_EXIT_DONE;
}

void bcg_scenario_release(bcg_scenario *scenario)
{
    free(scenario->faults.items);
    free(scenario->flaws);
    if (scenario->station)
        bcg_station_free(scenario->station);
}
