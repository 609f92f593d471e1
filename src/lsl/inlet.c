/* liblsl's own recovery stays on, since without it the samples that wait are thrown away when the
 * sender ends. It joins a restarted sender with the same source id, and then resets the clock. */
#include "inlet.h"

#include <errno.h>
#include <math.h>
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "bcg/base/control.h"
#include "bcg/base/lsl_feed.h"
#include "bcg/base/memory.h"
#include "bcg/base/number.h"
#include "bcg/base/text.h"
#include "bcg/base/time.h"
#include "sender_clock.h"

#define PULL_S 0.05
#define ANSWER_S 5.0
#define BUFFER_S 360.0     /* liblsl's usual, unless that holds more than */
#define BUFFER_VALUES 16e6 /* so many values */
#define FOREIGN_STAMPS                                                                             \
    "its time stamps are not of LSL's clock, so its samples have their arrival times; have the "   \
    "sender use lsl_local_clock()"

enum {
    CHUNK_SAMPLES = 256,
    SEND_WAIT_MS = 100
};

struct bcg_inlet {
    const char *socket, *name;
    cJSON *entry;
    lsl_info *info;
    pthread_t thread;
    bool threaded;
    atomic_bool stopping, ended, offered;
    _Atomic int64_t heard_ns;

    /* The thread's own. */
    lsl_inlet *stream;
    int feed;
    size_t channels, first, count; /* of the stream; and those that the device takes */
    char *header;
    int64_t header_ns;
    const char *fault, *mismatch, *cut; /* as last sent; `cut` if channels are left out */
    bcg_sender_clock clock;
    BCG_ARRAY(char) out;
};

static void put_line(bcg_inlet *own, int type, const char *detail)
{
    BCG_RESERVE(own->out, own->out.count + BCG_LSL_LINE_BYTES_MAX);
    own->out.count += (size_t)(type ? sprintf(own->out.items + own->out.count, "%c\t%s\n", type,
                                              detail ? detail : "")
                                    : sprintf(own->out.items + own->out.count, "%s", detail));
}

static void put_condition(bcg_inlet *own, int type, const char **sent, const char *detail)
{
    if (*sent != detail)
        put_line(own, type, detail);
    *sent = detail;
}

/* A capture may begin at any line, so the conditions come again with it. */
static void put_header_if_due(bcg_inlet *own, int64_t now_ns)
{
    if (now_ns - own->header_ns < BCG_SECOND_NS)
        return;
    own->header_ns = now_ns;
    put_line(own, 0, own->header);
    if (own->mismatch)
        put_line(own, BCG_LSL_MISMATCH, own->mismatch);
}

static bool flush(bcg_inlet *own, bcg_error *error)
{
    for (size_t sent = 0; !own->stopping;) {
        struct pollfd ready = {.fd = own->feed,
                               .events = POLLRDHUP | (sent < own->out.count ? POLLOUT : 0)};
        poll(&ready, 1, sent < own->out.count ? SEND_WAIT_MS : 0);
        if (ready.revents & ~POLLOUT)
            return BCG_FAIL(error, "the daemon has closed its feed");
        if (sent == own->out.count)
            break;
        ssize_t wrote = send(own->feed, own->out.items + sent, own->out.count - sent,
                             MSG_NOSIGNAL | MSG_DONTWAIT);
        sent += wrote > 0 ? (size_t)wrote : 0;
    }
    own->out.count = 0;
    return true;
}

static bool open_feed(bcg_inlet *own, bcg_error *error)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return BCG_FAIL(error, "cannot make a socket: %s", strerror(errno));
    cJSON *request = bcg_control_request("feed");
    cJSON_AddStringToObject(request, "device", own->name);
    bcg_control *control = bcg_control_send(own->socket, request, ends[1], error);
    cJSON *answer = control ? bcg_control_receive(control, error) : NULL;
    bool open = answer;
    own->feed = ends[0];
    close(ends[1]);
    cJSON_Delete(answer);
    cJSON_Delete(request);
    bcg_control_close(control);
    return open;
}

/* Waits only for the first measurement, and the first after a restart. */
static bool measure_clock(bcg_inlet *own, bcg_error *error)
{
    if (lsl.was_clock_reset(own->stream)) {
        own->clock.count = 0;
        put_line(own, BCG_LSL_RESTART, "its sender began anew");
    }
    bcg_sender_offset offset;
    int32_t code = 0;
    offset.offset_s = lsl.time_correction_ex(own->stream, &offset.remote_s, &offset.round_trip_s,
                                             own->clock.count ? 0 : ANSWER_S, &code);
    if (!code)
        bcg_sender_clock_add(&own->clock, offset);
    return own->clock.count || BCG_FAIL(error, "its sender does not tell its time; let UDP ports "
                                               "16571 to 16603 through the firewalls");
}

static bool open_stream(bcg_inlet *own, bcg_error *error)
{
    double first = bcg_control_number(own->entry, "first_channel");
    own->channels = (size_t)lsl.get_channel_count(own->info);
    own->first = isnan(first) ? 0 : (size_t)first - 1;
    if (own->first >= own->channels)
        return BCG_FAIL(error, "it has only %zu channels; correct \"first_channel\"",
                        own->channels);
    own->count = bcg_offer_is_markers(own->info) ? 0 : own->channels - own->first;
    if (own->count > BCG_LSL_COLUMNS_MAX) {
        own->count = BCG_LSL_COLUMNS_MAX;
        if (isnan(first))
            own->cut = "only the stream's first 32 channels are stored; 'bcg lsl --list' gives "
                       "entries for all";
    }
    double buffer_s = fmin(BUFFER_S, ceil(BUFFER_VALUES / (double)own->channels /
                                          fmax(lsl.get_nominal_srate(own->info), 100)));
    own->stream = lsl.create_inlet(own->info, (int32_t)buffer_s, 0, true);
    int32_t code = 0;
    lsl_info *full = NULL;
    if (own->stream)
        lsl.open_stream(own->stream, ANSWER_S, &code);
    if (own->stream && !code)
        full = lsl.get_fullinfo(own->stream, ANSWER_S, &code);
    if (!full)
        return BCG_FAIL(
            error, "its sender does not answer; let TCP ports 16572 to 16603 through its firewall");
    own->header = bcg_offer_header(full, own->entry, own->first, own->count);
    lsl.destroy_streaminfo(full);
    return true;
}

static void put_sample(bcg_inlet *own, bcg_sender_time time, const double *values)
{
    BCG_RESERVE(own->out, own->out.count + BCG_LSL_LINE_BYTES_MAX);
    char *end = own->out.items + own->out.count;
    *end++ = BCG_LSL_SAMPLE;
    end = bcg_print_integer(stpcpy(end, "\t"), time.time_ns);
    end = bcg_print_integer(stpcpy(end, "\t"), time.error_ns);
    for (size_t i = 0; i < own->count; i++)
        end = isfinite(values[i]) ? bcg_print_number(stpcpy(end, "\t"), values[i])
                                  : stpcpy(end, "\tnan");
    *end++ = '\n';
    own->out.count = (size_t)(end - own->out.items);
}

/* A pull that ends in an error says that it has nothing, though it has taken samples. Their stamps
 * show them. */
static bool pull_samples(bcg_inlet *own, double *values, int32_t *code, bcg_error *error)
{
    double stamps[CHUNK_SAMPLES] = {0};
    size_t count = lsl.pull_chunk_d(own->stream, values, stamps, CHUNK_SAMPLES * own->channels,
                                    CHUNK_SAMPLES, PULL_S, code) /
                   own->channels;
    while (*code && count < CHUNK_SAMPLES && stamps[count] != 0)
        count++;
    if (!count)
        return true;
    if (!measure_clock(own, error))
        return false;
    int64_t boot_offset_ns = bcg_lsl_clock_offset_ns(), now_ns = bcg_time_now_ns();
    own->heard_ns = now_ns;
    put_header_if_due(own, now_ns);
    for (size_t i = 0; i < count; i++) {
        bcg_sender_time time =
            bcg_sender_clock_time(&own->clock, stamps[i], boot_offset_ns, now_ns);
        put_condition(own, BCG_LSL_MISMATCH, &own->mismatch,
                      time.on_arrival ? FOREIGN_STAMPS : own->cut);
        put_sample(own, time, values + i * own->channels + own->first);
    }
    return true;
}

/* Its channels with commas between them, as UTF-8 and cut to what a mark holds. */
static void join_marker(char *const *texts, size_t count, char *mark)
{
    size_t length = 0;
    for (size_t i = 0; i < count && texts[i] && length < BCG_MARK_BYTES_MAX; i++) {
        if (i)
            mark[length++] = ',';
        for (const char *text = texts[i]; *text;) {
            size_t size = bcg_text_character(text), taken = size ? size : 1;
            if (length + taken > BCG_MARK_BYTES_MAX)
                break;
            memcpy(mark + length, size ? text : "?", taken);
            length += taken;
            text += taken;
        }
    }
    mark[length] = '\0';
}

static void send_mark(bcg_inlet *own, const char *text, double stamp_s)
{
    bcg_sender_time time =
        bcg_sender_clock_time(&own->clock, stamp_s, bcg_lsl_clock_offset_ns(), bcg_time_now_ns());
    put_condition(own, BCG_LSL_MISMATCH, &own->mismatch, time.on_arrival ? FOREIGN_STAMPS : NULL);
    int64_t early_ns = time.time_ns - bcg_time_now_ns();
    if (early_ns > 0) /* the daemon takes no mark from the future */
        poll(NULL, 0, (int)(early_ns / BCG_MILLISECOND_NS + 1));
    char at_ns[BCG_NUMBER_SIZE];
    bcg_print_integer(at_ns, time.time_ns);
    cJSON *request = bcg_control_request("mark");
    cJSON_AddStringToObject(request, "text", *text ? text : "(empty)");
    cJSON_AddRawToObject(request, "at_ns", at_ns);
    cJSON_AddStringToObject(request, "device", own->name);
    cJSON_AddBoolToObject(request, "point", bcg_control_flag(own->entry, "points"));
    bcg_error error;
    cJSON *answer = bcg_control_ask(own->socket, request, &error);
    if (!answer)
        bcg_log("%s: the marker \"%.64s\" is not stored: %s", own->name, text, error.message);
    cJSON_Delete(answer);
}

/* Markers are rare, so the header shows that the stream is alive. */
static bool pull_marker(bcg_inlet *own, int32_t *code, bcg_error *error)
{
    char *texts[BCG_LSL_CHANNELS_MAX] = {0}, mark[BCG_MARK_BYTES_MAX + 1];
    double stamp_s = lsl.pull_sample_str(own->stream, texts, (int32_t)own->channels, PULL_S, code);
    join_marker(texts, own->channels, mark);
    for (size_t i = 0; i < own->channels && texts[i]; i++)
        lsl.destroy_string(texts[i]);
    put_header_if_due(own, bcg_time_now_ns());
    if (!measure_clock(own, error))
        return false;
    if (stamp_s != 0) {
        own->heard_ns = bcg_time_now_ns();
        send_mark(own, mark, stamp_s);
    }
    return true;
}

static void *run(void *context)
{
    static const char gone[] = "its sender has left the network; check that it runs, and the cable";
    bcg_inlet *own = context;
    bcg_error error;
    bool good = bcg_offer_check(own->info, &error) && open_stream(own, &error) &&
                open_feed(own, &error) && measure_clock(own, &error);
    double *values = good ? bcg_alloc(CHUNK_SAMPLES * own->channels, sizeof *values) : NULL;
    if (good)
        bcg_log("%s: taking the stream %.64s from %.64s", own->name, lsl.get_name(own->info),
                lsl.get_hostname(own->info));
    while (good && !own->stopping) {
        int32_t code = 0;
        good =
            own->count ? pull_samples(own, values, &code, &error) : pull_marker(own, &code, &error);
        bool heard = bcg_time_now_ns() - own->heard_ns < BCG_SECOND_NS;
        put_condition(own, BCG_LSL_FAULT, &own->fault, own->offered || heard ? NULL : gone);
        good = flush(own, &error) && good &&
               (code != LSL_LOST || BCG_FAIL(&error, "its sender has ended"));
    }
    if (!good)
        bcg_log("%s: %s", own->name, error.message);
    if (own->feed >= 0)
        close(own->feed);
    if (own->stream)
        lsl.destroy_inlet(own->stream);
    free(values);
    own->ended = true;
    return NULL;
}

bcg_inlet *bcg_inlet_start(const char *socket, const cJSON *entry, lsl_info *info)
{
    bcg_inlet *own = bcg_alloc(1, sizeof *own);
    own->socket = socket;
    own->entry = cJSON_Duplicate(entry, true);
    own->name = bcg_control_text(own->entry, "name");
    own->info = lsl.copy_streaminfo(info);
    own->feed = -1;
    own->offered = true;
    own->header_ns = -BCG_SECOND_NS;
    own->threaded = pthread_create(&own->thread, NULL, run, own) == 0;
    if (!own->threaded)
        own->ended = true;
    return own;
}

void bcg_inlet_stop(bcg_inlet *inlet)
{
    if (!inlet)
        return;
    inlet->stopping = true;
    if (inlet->threaded)
        pthread_join(inlet->thread, NULL);
    lsl.destroy_streaminfo(inlet->info);
    cJSON_Delete(inlet->entry);
    free(inlet->header);
    free(inlet->out.items);
    free(inlet);
}

bool bcg_inlet_has_ended(const bcg_inlet *inlet)
{
    return inlet->ended;
}

void bcg_inlet_set_offered(bcg_inlet *inlet, bool offered)
{
    inlet->offered = offered;
}

/* One that liblsl has found again has another uid, but the same source id. */
bool bcg_inlet_is_forsaken(const bcg_inlet *inlet, const bcg_offers *offers)
{
    const char *source = lsl.get_source_id(inlet->info);
    for (size_t i = 0; i < offers->count; i++) {
        lsl_info *offer = offers->items[i];
        if (strcmp(lsl.get_uid(offer), lsl.get_uid(inlet->info)) == 0 ||
            (*source && strcmp(lsl.get_source_id(offer), source) == 0 &&
             strcmp(lsl.get_name(offer), lsl.get_name(inlet->info)) == 0 &&
             strcmp(lsl.get_type(offer), lsl.get_type(inlet->info)) == 0 &&
             lsl.get_channel_count(offer) == lsl.get_channel_count(inlet->info) &&
             lsl.get_channel_format(offer) == lsl.get_channel_format(inlet->info)))
            return false;
    }
    return bcg_time_now_ns() - inlet->heard_ns > BCG_SECOND_NS;
}
