/* Pace: a link's usual gap is the median of the longest gap in each of its last few half-seconds.
 * That takes a 16 ms latency timer or half-second bursts for usual, and one stall does not move it.
 *
 * Rate: ticks are counted in windows that begin and end at a read which yields frames. A loss or a
 * late burst spoils one window, so it takes two in a row that agree to call the rate wrong.
 *
 * Load: a sketch that prints more than its wire carries is paced by the wire, which is then never
 * idle. Its samples wait in the board's buffer. */
#include "monitor.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "bcg/base/memory.h"
#include "bcg/base/time.h"

static const int64_t PACE_WINDOW_NS = 500 * BCG_MILLISECOND_NS; /* holds a gap of any usual link */
static const int64_t LEAST_STALL_NS = 75 * BCG_MILLISECOND_NS;  /* a loaded host takes less */
static const int64_t STALL_FACTOR = 4;                          /* a radio may miss a turn or two */

static const int64_t RATE_WINDOW_NS = 1500 * BCG_MILLISECOND_NS; /* a 16 ms timer is 1 % of it */
static const int64_t RATE_GAPS = 14; /* added to a window, whose ends may cut a burst in two */
static const int64_t BACKLOG_NS = 50 * BCG_MILLISECOND_NS; /* for a stall to catch up */
static const int64_t HELD_NS = 500 * BCG_MILLISECOND_NS;   /* a decoder may keep frames back */
static const double LEAST_TICKS = 60; /* due in a window, so that one more or less does not count */
/* Shares of a rate. A Contec oximeter may be 3.4 % off, and a window measures to about 1 %. */
static const double WRONG = 0.05, RIGHT = 0.04, ALIKE = 0.03;
static const double CHANGED = 0.15; /* worth a new message */
static const uint64_t LEAST_JUNK_BYTES = 8;

static const int64_t LOAD_WINDOW_NS = BCG_SECOND_NS;
static const double FULL_LOAD = 0.95;  /* a UART may run 4 % under its baud rate */
static const double SPARE_LOAD = 0.85; /* so that the condition does not flap */
static const int FULL_WINDOWS = 2;     /* one may be a banner, or a stall's backlog */

void bcg_pace_learn(bcg_pace_monitor *monitor, int64_t gap_ns)
{
    if (gap_ns > monitor->longest_ns)
        monitor->longest_ns = gap_ns;
    monitor->window_ns += gap_ns;
    if (monitor->window_ns < PACE_WINDOW_NS)
        return;
    monitor->past_longest_ns[monitor->windows++ % BCG_PACE_WINDOWS] = monitor->longest_ns;
    monitor->window_ns = monitor->longest_ns = 0;

    size_t count = monitor->windows < BCG_PACE_WINDOWS ? monitor->windows : BCG_PACE_WINDOWS;
    int64_t sorted[BCG_PACE_WINDOWS] = {0};
    for (size_t i = 0; i < count; i++) {
        size_t at = i;
        for (; at && sorted[at - 1] > monitor->past_longest_ns[i]; at--)
            sorted[at] = sorted[at - 1];
        sorted[at] = monitor->past_longest_ns[i];
    }
    monitor->usual_ns = sorted[(count - 1) / 2];
    int64_t limit_ns = STALL_FACTOR * monitor->usual_ns;
    monitor->limit_ns = limit_ns > LEAST_STALL_NS ? limit_ns : LEAST_STALL_NS;
}

static bool within(double rate_hz, double other_hz, double fraction)
{
    return fabs(rate_hz - other_hz) <= fraction * other_hz;
}

static bool takes_rate(const bcg_device *device, double rate_hz)
{
    bcg_request request = bcg_protocol_request(device->protocol);
    request.rate_hz = rate_hz;
    request.baud = device->layout.baud;
    memcpy(request.settings, device->layout.settings, sizeof request.settings);
    bcg_layout layout;
    bcg_error error;
    return bcg_protocol_describe(device->protocol, &request, &layout, &error);
}

/* NAN: the protocol has no such rate. */
static double likely_rate(const bcg_device *device, double measured_hz)
{
    static const double usual_hz[] = {31.25, 50,  100,  125,  200,  250,  300,
                                      400,   500, 1000, 2000, 4000, 8000, 16000};
    double rate_hz = round(measured_hz);
    for (size_t i = 0; i < BCG_COUNT(usual_hz); i++)
        if (within(measured_hz, usual_hz[i], ALIKE))
            rate_hz = usual_hz[i];
    return takes_rate(device, rate_hz) ? rate_hz : NAN;
}

static const char *likely_protocol(const bcg_device *device, double measured_hz)
{
    for (size_t i = 0; bcg_protocols[i]; i++) {
        bcg_request request = bcg_protocol_request(bcg_protocols[i]);
        bcg_layout layout;
        bcg_error error;
        if (bcg_protocols[i] != device->protocol &&
            bcg_protocol_describe(bcg_protocols[i], &request, &layout, &error) &&
            layout.baud == device->layout.baud && within(measured_hz, layout.rate_hz, WRONG))
            return bcg_protocols[i]->name;
    }
    return NULL;
}

static void explain(bcg_rate_monitor *monitor, const bcg_device *device, double measured_hz)
{
    monitor->named_hz = measured_hz;
    if (measured_hz == 0) {
        snprintf(monitor->mismatch, sizeof monitor->mismatch,
                 "bytes arrive but hold no %s frames; check the cable, \"protocol\" and \"baud\" "
                 "(now %d)",
                 device->protocol->name, device->layout.baud);
        return;
    }
    char swapped[96] = "";
    char setting[64] = "";
    const char *protocol = likely_protocol(device, measured_hz);
    double rate_hz = likely_rate(device, measured_hz);
    if (protocol)
        snprintf(swapped, sizeof swapped, ", as from protocol %s", protocol);
    if (!isnan(rate_hz))
        snprintf(setting, sizeof setting, ", or set \"rate\": %g", rate_hz);
    snprintf(monitor->mismatch, sizeof monitor->mismatch,
             "the rate is %.1f Hz instead of %g Hz%s; check for swapped cables and a wrong "
             "\"baud\"%s",
             measured_hz, device->layout.rate_hz, swapped, setting);
}

static bool judge(bcg_rate_monitor *monitor, const bcg_device *device, double rate_hz)
{
    bool confirmed = monitor->has_previous && within(rate_hz, monitor->previous_hz, ALIKE);
    double mean_hz = (rate_hz + monitor->previous_hz) / 2;
    bool named = monitor->mismatch[0];
    monitor->has_previous = true;
    monitor->previous_hz = rate_hz;
    if (within(rate_hz, device->layout.rate_hz, RIGHT)) {
        monitor->mismatch[0] = '\0';
        return named;
    }
    if (!confirmed || within(mean_hz, device->layout.rate_hz, WRONG) ||
        (named && within(mean_hz, monitor->named_hz, CHANGED)))
        return false;
    explain(monitor, device, mean_hz);
    return true;
}

bool bcg_rate_observe(bcg_rate_monitor *monitor, const bcg_pace_monitor *pace,
                      const bcg_device *device, int64_t now_ns, int64_t ticks, uint64_t bytes,
                      bool steady)
{
    bool changed = false;
    if (!steady) {
        monitor->running = false;
        monitor->resume_ns = now_ns + BACKLOG_NS;
    }
    bool held = ticks == monitor->last_ticks && now_ns - monitor->ticked_ns < HELD_NS;
    if (ticks != monitor->last_ticks) {
        monitor->last_ticks = ticks;
        monitor->ticked_ns = now_ns;
    }
    if (held || now_ns < monitor->resume_ns)
        return false;
    if (monitor->running) {
        int64_t bursts_ns = ticks > monitor->ticks ? RATE_GAPS * pace->usual_ns : 0;
        if (now_ns - monitor->start_ns < RATE_WINDOW_NS + bursts_ns)
            return false;
        double seconds = (double)(now_ns - monitor->start_ns) / BCG_SECOND_NS;
        if (seconds * device->layout.rate_hz < LEAST_TICKS ||
            bytes - monitor->bytes < LEAST_JUNK_BYTES)
            return false;
        changed = judge(monitor, device, (double)(ticks - monitor->ticks) / seconds);
    }
    monitor->running = true;
    monitor->start_ns = now_ns;
    monitor->ticks = ticks;
    monitor->bytes = bytes;
    return changed;
}

bool bcg_load_observe(bcg_load_monitor *monitor, int baud, int64_t now_ns, uint64_t bytes,
                      double byte_s)
{
    if (monitor->bytes && now_ns - monitor->start_ns < LOAD_WINDOW_NS)
        return false;
    double busy_ns = (double)(bytes - monitor->bytes) * byte_s * BCG_SECOND_NS;
    double load = monitor->bytes ? busy_ns / (double)(now_ns - monitor->start_ns) : 0;
    bool named = monitor->mismatch[0];
    monitor->start_ns = now_ns;
    monitor->bytes = bytes;
    monitor->full_windows = load > (named ? SPARE_LOAD : FULL_LOAD) ? monitor->full_windows + 1 : 0;
    if (!monitor->full_windows)
        monitor->mismatch[0] = '\0';
    else if (monitor->full_windows == FULL_WINDOWS)
        snprintf(monitor->mismatch, sizeof monitor->mismatch,
                 "the wire is full at %d baud, so samples wait in the board and their times are "
                 "late; raise the baud rate in the sketch's Serial.begin() and in \"baud\", or "
                 "print less",
                 baud);
    return named != (monitor->mismatch[0] != '\0');
}
