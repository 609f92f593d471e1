/* A burst ends by itself and the session has a duration, so even a kill leaves nothing running. */
#include "bursts.h"

#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "answer.h"
#include "bcg/base/memory.h"
#include "bcg/base/text.h"
#include "bcg/recorder/calibrator.h"

#define SPARE_S 10.0 /* for a slow host, before the session ends by itself */

enum {
    LOOK_TICKS = BCG_CALIBRATOR_RATE_HZ / 8,
    HOLD_UP_TICKS_MOST = 5 * BCG_CALIBRATOR_RATE_HZ /* half of SPARE_S */
};

static volatile sig_atomic_t interrupted;

static void on_signal(int number)
{
    (void)number;
    interrupted = true;
}

static void handle_signals(void (*handler)(int))
{
    static const int numbers[] = {SIGINT, SIGTERM, SIGHUP};
    for (size_t i = 0; i < BCG_COUNT(numbers); i++)
        sigaction(numbers[i], &(struct sigaction){.sa_handler = handler}, NULL);
}

static double seconds(uint32_t ticks)
{
    return (double)ticks / BCG_CALIBRATOR_RATE_HZ;
}

static bool tell(const bcg_args *args, cJSON *request, bcg_error *error)
{
    cJSON *answer = bcg_control_ask(bcg_args_path(args, BCG_PATH_SOCKET), request, error);
    bool told = answer != NULL;
    cJSON_Delete(answer);
    return told;
}

static cJSON *order(const bcg_args *args, const char *action)
{
    cJSON *request = bcg_control_request("calibrator");
    cJSON_AddStringToObject(request, "action", action);
    if (bcg_args_value(args, "device"))
        cJSON_AddStringToObject(request, "device", bcg_args_value(args, "device"));
    return request;
}

/* A limb lead is not in the status, so it is enough that its device is. */
static bool check_channel(const cJSON *status, const char *name, bcg_error *error)
{
    static const char *const leads[] = {"lead_i", "lead_ii", "lead_iii", "avr", "avl", "avf"};
    char known[512] = "";
    const cJSON *device, *channel;
    cJSON_ArrayForEach(device, bcg_control_member(status, "devices"))
    {
        const char *own = bcg_control_text(device, "name");
        if (strcmp(bcg_control_text(device, "protocol"), BCG_CALIBRATOR) == 0)
            continue;
        size_t length = strlen(own);
        for (size_t i = 0; i < BCG_COUNT(leads); i++)
            if (strncmp(name, own, length) == 0 && name[length] == '.' &&
                strcmp(name + length + 1, leads[i]) == 0)
                return true;
        cJSON_ArrayForEach(channel, bcg_control_member(device, "channels"))
        {
            if (strcmp(bcg_control_text(channel, "channel"), name) == 0)
                return true;
            bcg_text_list(known, sizeof known, bcg_control_text(channel, "channel"));
        }
    }
    return BCG_FAIL(error, "the station has no input '%s'; the choices are %s", name, known);
}

/* Before the calibrator is touched: another session may be recording its sweep. */
static bool check_station(const bcg_args *args, bcg_bursts_place *place, bcg_error *error)
{
    cJSON *status =
        bcg_control_ask(bcg_args_path(args, BCG_PATH_SOCKET), bcg_control_request("status"), error);
    if (!status)
        return false;
    place->database = bcg_strdup(bcg_control_text(bcg_control_member(status, "disk"), "database"));
    bool good = !cJSON_IsObject(bcg_control_member(status, "session")) ||
                BCG_FAIL(error, "a session is already recording; end it with 'bcg stop', and "
                                "disconnect the person before you connect the calibrator");
    for (size_t i = 0; good && bcg_args_nth(args, "channel", i); i++)
        good = check_channel(status, bcg_args_nth(args, "channel", i), error);
    cJSON_Delete(status);
    return good;
}

/* `session` answers when the session has ended. */
static bool rest(bcg_control *session, uint32_t ticks, bcg_error *error)
{
    if (!interrupted && bcg_control_ready(session, (int)lround(seconds(ticks) * 1e3)))
        return BCG_FAIL(error, "the session was ended before the last burst; run it again");
    return !interrupted || BCG_FAIL(error, "interrupted; the calibrator is silent");
}

/* By its frames, those lost included. NAN if the daemon does not say. */
static double count_ticks(const bcg_args *args)
{
    bcg_error ignored; /* the next request fails too */
    cJSON *status = bcg_control_ask(bcg_args_path(args, BCG_PATH_SOCKET),
                                    bcg_control_request("status"), &ignored);
    const char *chosen = bcg_args_value(args, "device");
    const cJSON *device;
    double ticks = NAN;
    cJSON_ArrayForEach(device, bcg_control_member(status, "devices"))
    {
        if (strcmp(bcg_control_text(device, chosen ? "name" : "protocol"),
                   chosen ? chosen : BCG_CALIBRATOR) == 0)
            ticks = bcg_control_number(device, "frames") + bcg_control_number(device, "lost");
    }
    cJSON_Delete(status);
    return ticks;
}

/* An order that is held up on its way would arrive with the next, which ends its burst. */
static bool await_tick(const bcg_args *args, bcg_control *session, double tick, bcg_error *error)
{
    for (int waited = 0; count_ticks(args) < tick; waited += LOOK_TICKS) {
        if (waited >= HOLD_UP_TICKS_MOST)
            return BCG_FAIL(error, "the calibrator has stopped sending; see 'bcg status'");
        if (!rest(session, LOOK_TICKS, error))
            return false;
    }
    return true;
}

static bool fire(const bcg_args *args, bcg_control *session, size_t bursts, bcg_error *error)
{
    bool good = rest(session, BCG_SERIES_LEAD_TICKS, error);
    for (size_t i = 0; good && i < bursts; i++) {
        bcg_calibrator_burst burst = bcg_calibrator_series(i);
        cJSON *request = order(args, "burst");
        cJSON_AddNumberToObject(request, "frequency_hz", burst.word * BCG_CALIBRATOR_WORD_HZ);
        cJSON_AddStringToObject(request, "waveform", bcg_waveform_names[BCG_SINE]);
        cJSON_AddNumberToObject(request, "amplitude_step", BCG_SERIES_STEP);
        cJSON_AddNumberToObject(request, "burst_s", seconds(burst.ticks));
        double over_tick = count_ticks(args) + burst.ticks + burst.pause_ticks / 2.0;
        good = tell(args, request, error) &&
               rest(session, burst.ticks + burst.pause_ticks, error) &&
               await_tick(args, session, over_tick, error);
    }
    return good;
}

static bcg_control *start(const bcg_args *args, size_t bursts, bcg_error *error)
{
    double duration_s = seconds(BCG_SERIES_LEAD_TICKS) + SPARE_S;
    for (size_t i = 0; i < bursts; i++)
        duration_s +=
            seconds(bcg_calibrator_series(i).ticks + bcg_calibrator_series(i).pause_ticks);
    cJSON *request = bcg_control_request("start");
    cJSON_AddStringToObject(request, "note", "bcg calibrate");
    cJSON_AddNumberToObject(request, "duration_s", duration_s);
    cJSON_AddBoolToObject(request, "wait", true);
    bcg_control *session =
        bcg_control_send(bcg_args_path(args, BCG_PATH_SOCKET), request, -1, error);
    cJSON_Delete(request);
    cJSON *answer = session ? bcg_control_receive(session, error) : NULL;
    if (!answer) {
        bcg_control_close(session);
        return NULL;
    }
    bcg_answer_print_warnings(answer);
    cJSON_Delete(answer);
    bcg_log("firing %zu bursts in %.0f s", bursts, duration_s - SPARE_S);
    return session;
}

/* A session that has ended already is not stopped, since the one recording now is another's. */
static bool finish(const bcg_args *args, bcg_control *session, bcg_bursts_place *place,
                   bcg_error *error)
{
    bcg_error ignored; /* it fails if the calibrator or the daemon is gone, which shows elsewhere */
    tell(args, order(args, "silence"), &ignored);
    if (!bcg_control_ready(session, 0) && !tell(args, bcg_control_request("stop"), error))
        return false;
    cJSON *answer = bcg_control_receive(session, error);
    if (!answer)
        return false;
    snprintf(place->session, sizeof place->session, "%.0f",
             bcg_control_number(answer, "session_id"));
    cJSON_Delete(answer);
    return true;
}

bool bcg_bursts_record(const bcg_args *args, size_t bursts, bcg_bursts_place *place,
                       bcg_error *error)
{
    if (!check_station(args, place, error) || !tell(args, order(args, "silence"), error))
        return false;
    handle_signals(on_signal);
    bcg_control *session = start(args, bursts, error);
    bool good = session && fire(args, session, bursts, error);
    bcg_error later;
    if (session)
        good = finish(args, session, place, good ? error : &later) && good;
    bcg_control_close(session);
    handle_signals(SIG_DFL);
    return good;
}
