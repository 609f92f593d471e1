/* bcg status */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "answer.h"
#include "bcg/base/memory.h"
#include "bcg/base/text.h"
#include "command.h"

static const cJSON *first_of(const cJSON *object, const char *name)
{
    const cJSON *list = bcg_control_member(object, name);
    return list ? list->child : NULL;
}

static const char *text_of(const cJSON *object, const char *name)
{
    const char *text = bcg_control_text(object, name);
    return text ? text : "";
}

static void print_text(const char *before, const cJSON *object, const char *name)
{
    bcg_answer_print_text(stdout, before, object, name);
}

static void print_session(const cJSON *session, const cJSON *last)
{
    if (!session) {
        fputs("Session:  none is recording", stdout);
        print_text("\n          ! ", last, "problem");
        putchar('\n');
        return;
    }
    double id = bcg_control_number(session, "id");
    double duration_s = bcg_control_number(session, "duration_s");
    fputs("Session:  ", stdout);
    if (!isnan(id))
        printf("%.0f, ", id);
    print_text("", session, "state");
    printf(", %.1f", bcg_control_number(session, "elapsed_s"));
    if (!isnan(duration_s))
        printf(" of %.10g", duration_s);
    fputs(" s", stdout);
    print_text(", subject ", session, "subject");
    if (bcg_control_member(session, "continues"))
        printf(", continues session %.0f", bcg_control_number(session, "continues"));
    const cJSON *plan = bcg_control_member(session, "plan");
    print_text("\nPlan:     ", plan, "condition");
    if (plan)
        printf(", step %.0f of %.0f, %.0f s left", bcg_control_number(plan, "step"),
               bcg_control_number(plan, "steps"), ceil(bcg_control_number(plan, "left_s")));
    print_text("\n          ! ", session, "capture_problem");
    putchar('\n');
}

static void print_disk(const cJSON *disk)
{
    double free_bytes = bcg_control_number(disk, "free_bytes");
    print_text("Database: ", disk, "database");
    print_text(", ", disk, "state");
    if (!isnan(free_bytes))
        printf(", %.1f GB free", free_bytes / 1e9);
    if (bcg_control_text(disk, "problem"))
        printf(", %.1f MB waiting", bcg_control_number(disk, "backlog_bytes") / 1e6);
    print_text("\n          ! ", disk, "problem");
    print_text("\n          ! ", disk, "warning");
    if (bcg_control_flag(disk, "shedding"))
        fputs("\n          ! the backlog is full, and samples are being lost", stdout);
    putchar('\n');
}

static void print_station(const cJSON *station)
{
    bool pending = bcg_control_flag(station, "reload_pending");
    if (!pending && !bcg_control_text(station, "problem"))
        return;
    fputs("Station:  ", stdout);
    print_text("", station, "file");
    if (pending)
        fputs("\n          ! a reload waits for the session to end", stdout);
    print_text("\n          ! the last reload was refused: ", station, "problem");
    putchar('\n');
}

static void print_host(const cJSON *host)
{
    if (bcg_control_text(host, "sleep_problem")) {
        print_text("Host:     ! ", host, "sleep_problem");
        putchar('\n');
    }
    if (cJSON_IsFalse(bcg_control_member(host, "clock_synchronised")))
        puts("Clock:    not synchronised, so a session's date and time of day may be wrong");
}

static void print_figure(double figure, int decimals, const char *unit)
{
    if (isnan(figure))
        printf("  %12s", "-");
    else
        printf("  %9.*f %s", decimals, figure, unit);
}

static void print_last_values(const cJSON *device)
{
    const char *separator = "  ";
    for (const cJSON *channel = first_of(device, "channels"); channel; channel = channel->next) {
        double value = bcg_control_number(channel, "last_value");
        const char *dot = strrchr(text_of(channel, "channel"), '.');
        if (isnan(value) || !dot)
            continue;
        fputs(separator, stdout);
        bcg_text_print(stdout, dot + 1);
        printf(" %.5g", value);
        if (strcmp(text_of(channel, "unit"), "count") != 0)
            print_text(" ", channel, "unit");
        separator = ", ";
    }
}

/* A line each, with "lead_off" as "lead off". A mismatch is the device's problem already. */
static void print_conditions(const cJSON *device)
{
    const cJSON *conditions = bcg_control_member(device, "conditions");
    for (const cJSON *entry = first_of(device, "conditions"); entry; entry = entry->next) {
        if (!entry->string ||
            (bcg_control_text(device, "problem") &&
             strcmp(text_of(conditions, entry->string), text_of(device, "problem")) == 0))
            continue;
        char name[64];
        snprintf(name, sizeof name, "%s", entry->string);
        for (char *gap; (gap = strchr(name, '_'));)
            *gap = ' ';
        fputs("\n  ! ", stdout);
        bcg_text_print(stdout, name);
        print_text(": ", conditions, entry->string);
    }
}

static const char *describe_state(const cJSON *device)
{
    if (!bcg_control_flag(device, "connected"))
        return "disconnected";
    if (bcg_control_flag(device, "silent"))
        return "silent";
    if (bcg_control_flag(device, "stalled"))
        return "stalled";
    return bcg_control_flag(device, "mismatch") ? "mismatch" : "connected";
}

static const char *describe_clock(const cJSON *device)
{
    if (strcmp(text_of(device, "timing"), "arrival") == 0)
        return "arrival";
    return bcg_control_flag(device, "locked") ? "locked" : "unlocked";
}

/* One line of those that are not 0. */
static void print_counts(const cJSON *device)
{
    static const struct {
        const char *member, *words;
        int decimals;
    } counts[] = {{"missing_s", "seconds missing", 1},
                  {"stalls", "stalls", 0},
                  {"skipped_lines", "lines skipped", 0},
                  {"overruns", "overruns", 0},
                  {"framing_errors", "framing errors", 0}};
    const char *separator = "\n    ";
    for (size_t i = 0; i < BCG_COUNT(counts); i++) {
        double count = bcg_control_number(device, counts[i].member);
        if (count >= 0.5) {
            printf("%s%s: %.*f", separator, counts[i].words, counts[i].decimals, count);
            separator = ", ";
        }
    }
}

static void print_devices(const cJSON *first)
{
    if (!first) {
        puts("\nThe station has no devices; add them to the station file.");
        return;
    }
    int width = (int)strlen("DEVICE");
    for (const cJSON *device = first; device; device = device->next)
        if ((int)strlen(text_of(device, "name")) > width)
            width = (int)strlen(text_of(device, "name"));
    printf("\n%-*s  %-12s  %-8s  %12s  %12s  %6s  %s\n", width, "DEVICE", "STATE", "CLOCK", "RATE",
           "TIMING ERROR", "LOST", "LAST VALUES");
    for (const cJSON *device = first; device; device = device->next) {
        print_text("", device, "name");
        printf("%*s  %-12s  %-8s", width - (int)strlen(text_of(device, "name")), "",
               describe_state(device), describe_clock(device));
        print_figure(bcg_control_number(device, "measured_rate"), 2, "Hz");
        print_figure(bcg_control_number(device, "timing_error_ms"), 2, "ms");
        printf("  %6.0f", bcg_control_number(device, "lost"));
        print_last_values(device);
        print_text("\n  ! ", device, "problem");
        print_conditions(device);
        print_text("\n  ! ", device, "timing_warning");
        print_counts(device);
        putchar('\n');
    }
}

static void print_answer(const cJSON *answer)
{
    print_session(bcg_control_member(answer, "session"),
                  bcg_control_member(answer, "last_session"));
    print_disk(bcg_control_member(answer, "disk"));
    print_station(bcg_control_member(answer, "station"));
    print_host(bcg_control_member(answer, "host"));
    print_devices(first_of(answer, "devices"));
}

static int run(const bcg_args *args)
{
    return bcg_answer_ask(args, bcg_control_request("status"), print_answer);
}

static const bcg_option options[] = {
    {.name = "json", .help = "print the daemon's answer as JSON"},
    {0},
};

const bcg_command bcg_command_status = {
    .usage = {.summary = "Show the session, the disk and each device",
              .details =
                  "A line that starts with ! needs attention. LOST and the other counts are of\n"
                  "the running session, or else since the last one.",
              .options = options},
    .group = BCG_GROUP_RECORD,
    .run = run,
};
