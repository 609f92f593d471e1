/* The port is opened once, since each open resets an Arduino, and the baud rates are tried in turn
 * until a board is recognised. A guess stands only if no other rate shows anything.
 *
 * Only a port that was silent at every rate is sent anything: the boards' questions, in the order
 * of their table, in which each is harmless to the boards that come later. */
#include "probe_listen.h"

#include <ctype.h>
#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bcg/base/time.h"
#include "bcg/recorder/port.h"
#include "bcg/recorder/recognise.h"
#include "pace.h"

#define TEXT_SHARE 0.95     /* of the bytes are printable; at a wrong baud rate under half are */
#define BAUD_TOLERANCE 0.04 /* a UART reads a rate that is this far off */

enum {
    HEARD_BYTES_MAX = 1 << 20,
    BAUDS_MAX = 32,
    STRAY_BYTES = 8, /* a port with fewer counts as silent: a BITalino says AT at power-up */
    LOOK_EVERY_MS = 250,
    PAUSE_MS = 700,      /* the pace is measured from the last pause this long */
    MEASURE_MS = 1500,   /* and over at least this long */
    BOOT_MS = 4000,      /* an Arduino is silent for up to 3 s after the open */
    GLANCE_MS = 400,     /* shows a signature, or that the rate is wrong */
    MARKERS_MS = 5000,   /* a signature that comes with the heartbeat needs three slow ones */
    MARKERS_BAUD = 9600, /* the fastest at which one does */
    PROMISE_MS = 10000,  /* for a sketch that greets, and then calibrates */
    PASS_MS = 1200       /* holds the pause of any loop that is faster than a second */
};

/* What Serial.begin() is usually given, the commonest first. */
static const int common_bauds[] = {115200, 9600,   57600,  230400,  38400,   19200, 250000,
                                   460800, 500000, 921600, 1000000, 2000000, 74880};

typedef struct {
    bcg_probed *result;
    bcg_port *port;
    bool pseudo; /* a pseudo-terminal, whose rate matters only if its bytes make no sense */
    int baud;
    bcg_utterance start;

    /* Since the rate was set, or the question asked. */
    uint8_t *bytes;
    size_t size, after_pause;
    bcg_byte_pace run;                 /* begins with the first read since a pause */
    int64_t first_ms, run_ms, last_ms; /* of the first read, of that one, and of the latest */
    int64_t pause_ms;

    bcg_recognition found;
    int found_baud;
} listener;

static int64_t now_ms(void)
{
    return bcg_time_now_ns() / BCG_MILLISECOND_NS;
}

static bool hear(listener *own)
{
    int descriptor = bcg_port_descriptor(own->port);
    poll(&(struct pollfd){.fd = descriptor, .events = POLLIN}, 1, GLANCE_MS / 4);
    ssize_t got = read(descriptor, own->bytes + own->size, HEARD_BYTES_MAX - own->size);
    if (got < 0 && (errno == EAGAIN || errno == EINTR))
        return true;
    if (got <= 0)
        return BCG_FAIL(&own->result->error, "%s was disconnected; check its cable",
                        own->result->path);
    int64_t at_ms = now_ms(), gap_ms = at_ms - own->last_ms;
    if (!own->size) {
        own->first_ms = at_ms;
        own->pause_ms = 0;
        own->after_pause = 0;
    } else if (at_ms - own->first_ms < PASS_MS && gap_ms > own->pause_ms) {
        own->pause_ms = gap_ms;
        own->after_pause = own->size;
    }
    if (!own->size || (gap_ms > PAUSE_MS && gap_ms > 2 * own->pause_ms)) {
        own->run_ms = at_ms;
        own->run.count = 0;
    }
    own->size += (size_t)got;
    bcg_byte_pace_add(&own->run, (bcg_pace_read){at_ms, (int64_t)own->size});
    own->result->heard_bytes += (size_t)got;
    own->last_ms = at_ms;
    return true;
}

static bool is_printable(const listener *own)
{
    double printable = 0;
    for (size_t i = 0; i < own->size; i++)
        printable += isprint(own->bytes[i]) || isspace(own->bytes[i]) ||
                     (own->bytes[i] & 0xE0) == 0xC0 || (i && (own->bytes[i - 1] & 0xE0) == 0xC0);
    return own->size && printable >= TEXT_SHARE * (double)own->size;
}

static void keep_lines(const listener *own)
{
    bcg_probed *result = own->result;
    result->line_count = 0;
    for (size_t start = 0, end = 0; end <= own->size; end++) {
        if (end == own->size ? start : own->bytes[end] != '\r' && own->bytes[end] != '\n')
            continue;
        if (end > start) {
            if (result->line_count == BCG_PROBE_LINES)
                bcg_drop(result->lines, &result->line_count, 1, sizeof *result->lines);
            snprintf(result->lines[result->line_count++], sizeof *result->lines, "%.*s",
                     (int)(end - start), (const char *)own->bytes + start);
        }
        start = end + 1;
    }
}

static bool is_alike(int baud, int other)
{
    return abs(baud - other) <= BAUD_TOLERANCE * baud;
}

static bool is_met_at(const bcg_protocol *protocol, int baud)
{
    bool met = is_alike(bcg_protocol_usual(protocol).baud, baud);
    for (size_t i = 0; i < BCG_BAUDS_MAX; i++)
        met |= protocol->discovery.bauds[i] == baud;
    return met;
}

/* Returns whether the bytes are of some board, so that the baud rate is right. */
static bool judge(listener *own)
{
    bcg_hearing heard = {.bytes = own->bytes,
                         .size = own->size,
                         .after_pause = own->after_pause,
                         .bytes_per_s = bcg_byte_pace_measure(&own->run, MEASURE_MS)};
    bcg_recognition found = bcg_recognise_hearing(&heard);
    bool printable = is_printable(own);
    bool text =
        printable && (memchr(own->bytes, '\n', own->size) || memchr(own->bytes, '\r', own->size));
    bool counts = found.certainty == BCG_GUESSED ? !text && is_met_at(found.protocol, own->baud)
                                                 : found.certainty;
    if (text || (printable && !counts))
        keep_lines(own);
    else if (counts)
        own->result->line_count = 0;
    counts &= found.certainty >= own->found.certainty;
    cJSON_Delete(counts ? own->found.keys : found.keys);
    if (counts) {
        own->found = found;
        own->found_baud = own->baud;
    }
    return text || heard.has_signature;
}

/* A run that begins within `heard_ms` gets its time, if that was meant to hold a measurement. */
static int64_t find_end_ms(const listener *own, int heard_ms)
{
    int64_t end_ms = own->first_ms + heard_ms;
    int64_t measured_ms = (own->run_ms < end_ms ? own->run_ms : end_ms) + MEASURE_MS + GLANCE_MS;
    return heard_ms > MEASURE_MS && measured_ms > end_ms ? measured_ms : end_ms;
}

/* Waits `silent_ms` for a first byte. Listens for `heard_ms` after it, or longer if that promises.
 */
static bool listen_for(listener *own, const bcg_utterance *ask, int silent_ms, int heard_ms)
{
    int64_t begin_ms = now_ms(), look_ms = begin_ms, ask_ms = begin_ms;
    bool promising = false;
    own->size = 0;
    for (bool over = false; !over && own->found.certainty != BCG_SURE;) {
        if (ask->size && now_ms() >= ask_ms && own->found.certainty < BCG_LIKELY) {
            own->result->failed =
                !bcg_port_send(own->port, ask->bytes, ask->size, &own->result->error);
            ask_ms = now_ms() + ask->wait_ms;
        }
        own->result->failed = own->result->failed || !hear(own);
        int64_t end_ms =
            !own->size ? begin_ms + silent_ms
                       : find_end_ms(own, promising && ask == &own->start ? PROMISE_MS : heard_ms);
        over = now_ms() >= end_ms || own->size == HEARD_BYTES_MAX || own->result->failed;
        if (own->size && (over || now_ms() >= look_ms)) {
            promising = judge(own);
            look_ms = now_ms() + LOOK_EVERY_MS;
        }
    }
    return promising || own->result->failed || own->found.certainty >= BCG_LIKELY;
}

static bool set_baud(listener *own, int baud)
{
    bcg_error ignored;
    bool set = baud == own->baud || bcg_port_set_baud(own->port, baud, &ignored);
    if (set)
        own->baud = baud;
    return set;
}

static size_t add_baud(int *bauds, size_t count, int baud)
{
    for (size_t i = 0; i < count; i++)
        if (is_alike(bauds[i], baud))
            return count;
    if (baud && count < BAUDS_MAX)
        bauds[count++] = baud;
    return count;
}

static void try_bauds(listener *own, bool only_this)
{
    int bauds[BAUDS_MAX] = {own->baud};
    size_t count = 1;
    for (size_t i = 0; !only_this && i < BCG_COUNT(common_bauds); i++)
        count = add_baud(bauds, count, common_bauds[i]);
    for (const bcg_protocol *const *protocol = bcg_protocols; !only_this && *protocol; protocol++) {
        count = add_baud(bauds, count, bcg_protocol_usual(*protocol).baud);
        for (size_t i = 0; i < BCG_BAUDS_MAX; i++)
            count = add_baud(bauds, count, (*protocol)->discovery.bauds[i]);
    }
    for (size_t i = 0; i < count; i++) {
        bool slow = only_this || bauds[i] <= MARKERS_BAUD || (own->pseudo && !i);
        int silent_ms = !i ? BOOT_MS : slow ? PASS_MS : GLANCE_MS;
        int heard_ms = slow ? MARKERS_MS : !i ? MEASURE_MS + GLANCE_MS : GLANCE_MS;
        if (!set_baud(own, bauds[i]))
            continue;
        if (listen_for(own, &own->start, silent_ms, heard_ms) ||
            (own->pseudo && (!own->size || own->found.protocol)))
            return;
    }
}

/* Every question at its board's usual rate, and then at the others. */
static void ask_questions(listener *own, int only_baud)
{
    for (size_t round = 0; round <= (only_baud || own->pseudo ? 0 : BCG_BAUDS_MAX); round++)
        for (const bcg_protocol *const *protocol = bcg_protocols; *protocol; protocol++) {
            const bcg_discovery *way = &(*protocol)->discovery;
            int baud = only_baud ? only_baud
                       : round   ? way->bauds[round - 1]
                                 : bcg_protocol_usual(*protocol).baud;
            int wait_ms = (1 + way->question.retries) * way->question.wait_ms;
            if (!way->question.size || !baud || !set_baud(own, baud))
                continue;
            listen_for(own, &way->question, wait_ms - GLANCE_MS / 8, wait_ms - GLANCE_MS / 8);
            if (own->found.protocol || own->result->failed)
                return;
        }
}

/* A simulator may keep its own pseudo-terminal open without reading it, so there only locks count.
 */
static bool check_free(const listener *own)
{
    bcg_probed *result = own->result;
    if (bcg_port_is_held(result->path))
        return BCG_FAIL(&result->error, "%s is held by bcgd; stop it to probe this port",
                        result->path);
    int user = own->pseudo ? 0 : bcg_port_find_user(result->path);
    return !user || BCG_FAIL(&result->error, "%s is busy; close process %d, which holds it",
                             result->path, user);
}

/* The start is that of the protocol that has such a setting. */
static bool read_start(listener *own, const char *start, const bcg_protocol **taker)
{
    for (const bcg_protocol *const *protocol = bcg_protocols; start && *protocol; protocol++)
        for (size_t i = 0; i < (*protocol)->setting_count && i < BCG_LISTS_MAX; i++) {
            if (strcmp((*protocol)->settings[i].name, "start") != 0)
                continue;
            bcg_request request = bcg_protocol_request(*protocol);
            request.lists[i] = (bcg_list){{{start, 0}}, 1};
            bcg_layout layout;
            if (!bcg_protocol_describe(*protocol, &request, &layout, &own->result->error))
                return false;
            own->start = layout.dialogue.start[0];
            *taker = *protocol;
        }
    return true;
}

cJSON *bcg_probe_listen(bcg_probed *result, const bcg_probe_options *options)
{
    listener own = {.result = result,
                    .baud = options->baud ? options->baud : common_bauds[0],
                    .pseudo = strncmp(result->whole_path, "/dev/pts/", strlen("/dev/pts/")) == 0};
    const bcg_protocol *started = NULL;
    if (read_start(&own, options->start, &started) && check_free(&own))
        own.port = bcg_port_open(result->path, own.baud, &result->error);
    result->failed = !own.port;
    if (result->failed)
        return NULL;
    own.bytes = bcg_alloc(HEARD_BYTES_MAX, 1);
    try_bauds(&own, options->baud);
    if (result->heard_bytes < STRAY_BYTES && !result->failed && !options->start)
        ask_questions(&own, options->baud);
    bcg_port_close(own.port);
    free(own.bytes);
    free(own.run.items);
    if (result->failed || !own.found.protocol) {
        cJSON_Delete(own.found.keys);
        return NULL;
    }
    result->protocol = own.found.protocol;
    result->caveat = own.found.caveat;
    if ((options->baud || !own.pseudo || own.found_baud != common_bauds[0]) &&
        !is_alike(bcg_protocol_usual(result->protocol).baud, own.found_baud) &&
        !cJSON_HasObjectItem(own.found.keys, "baud"))
        cJSON_AddNumberToObject(own.found.keys, "baud", own.found_baud);
    if (result->protocol == started)
        cJSON_AddStringToObject(own.found.keys, "start", options->start);
    return own.found.keys;
}
