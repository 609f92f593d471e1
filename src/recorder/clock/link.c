/* What the reads show of the way from the board to the host.
 *
 * Timer: an adapter's latency timer puts the reads on a grid.
 *
 * Wire: whatever the timer, the first and the last byte of a frame are on average read as far apart
 * as they were sent. So frames that always come whole either cross no wire, as with USB on the
 * board's own chip, or meet an adapter that waits for an idle line. The first is taken as true, and
 * the error covers the second. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/statistics.h"
#include "track.h"

enum {
    TIMER_LONGEST_BEATS = 16, /* the usual timer */
    TIMER_POINTS = 1000,      /* the latest; some seconds, at a fixed cost */
    PROOFS_LEAST = 3,         /* a stall can fake one or two */
    BEAT_PHASES_MAX = 4,      /* with more, the quantum is lost in the host's delays */
    TIMER_PHASES_MAX = 8,     /* with more, it is within two beats */
    /* Serial.print holds 64 bytes on an AVR, 128 on an ESP and 256 on a SAMD before it blocks. */
    BOARD_BUFFER_BYTES = 256
};

/* A rate this near a fraction of the timer's has slips seconds apart, so that bins show them. */
#define IN_STEP 250e-6

/* In timers, the mean distance of a gap from the grid: 0.25 by chance, 0.1 for a prompt host. */
#define ON_GRID 0.16
#define ADAPTER_DRIFT 150e-6 /* between its crystal and the host's, at most */

/* Of the reads. Stalls are rarer. */
#define COMMON_SHARE 0.25

/* Of the spread that a wire gives: 62-byte packets leave more, a board's own USB less. */
#define SPREAD_SHARE 0.3
/* Frames on the wire for three 16 ms timers in all would have been split by one. */
#define WIRE_EVIDENCE_S 0.05

/* A UART's divider can be this far off the baud rate: 3.5 % for a 16 MHz AVR at 230400. */
#define BAUD_ERROR 0.04
/* Of a queue's length: the idle time that the host's delays may fake while it lasts. */
#define IDLE_SHARE 0.05

double link_quantum_s(double period_s, double timer_s)
{
    int most = timer_s > USB_BEAT_S ? TIMER_PHASES_MAX : BEAT_PHASES_MAX;
    for (int phases = 1; phases <= most; phases++) {
        double timers = period_s * phases / timer_s;
        if (fabs(timers - round(timers)) < timers * IN_STEP)
            return timer_s / phases;
    }
    return 0;
}

bool link_may_be_timer(double period_s)
{
    for (int beats = 2; beats <= TIMER_LONGEST_BEATS; beats *= 2)
        if (fabs(period_s / (beats * USB_BEAT_S) - 1) < IN_STEP)
            return true;
    return false;
}

bool link_timer_is_fine(const bin *bins, size_t count, double period_s)
{
    size_t split = 0;
    for (size_t i = 1; i < count; i++) {
        double step_s = residual_of(bins[i].tick - bins[i - 1].tick,
                                    bins[i].latest_s - bins[i - 1].latest_s, period_s);
        if (fabs(fabs(step_s) - USB_BEAT_S) < LEVEL_S)
            return true;
        split += !isnan(bins[i].inside_s);
    }
    return (double)split > COMMON_SHARE * (double)count;
}

/* Whether the gaps are multiples of the timer's length. That proves it if they hop between
 * neighbouring multiples, which no loop of a sketch does. */
static bool on_grid(const double *gaps_s, size_t count, latency_timer *timer)
{
    double length_s = timer->length_s, off_s = 0, drift_s = 0, all_s = 0;
    double off_most_s = ON_GRID * length_s * (double)count;
    int64_t last = -2;
    size_t hops = 0, strays = 0;
    for (size_t i = 0; i < count; i++) {
        int64_t multiple = (int64_t)(gaps_s[i] / length_s + 0.5);
        double here_s = gaps_s[i] - (double)multiple * length_s;
        bool near = multiple > 0 && fabs(here_s) < length_s / 4;
        off_s += multiple > 0 ? fabs(here_s) : length_s / 2;
        if (off_s > off_most_s)
            return false;
        drift_s += near ? here_s : 0;
        all_s += gaps_s[i];
        hops += near && llabs(multiple - last) == 1;
        strays += !near;
        last = near ? multiple : -2;
    }
    timer->proven |= hops >= PROOFS_LEAST && hops > strays;
    double noise_s = timer->proven ? length_s : USB_BEAT_S / 2;
    return length_s == USB_BEAT_S || fabs(drift_s) <= ADAPTER_DRIFT * all_s + noise_s;
}

/* Only the usual timers, 16 ms and 1 ms, are taken without proof. Sets `*gridless` for none. */
static latency_timer find_timer(const track *run, bool *gridless)
{
    size_t count = run->points.count - 1 < TIMER_POINTS ? run->points.count - 1 : TIMER_POINTS;
    const point *at = &run->points.items[run->points.count - count];
    double gaps_s[TIMER_POINTS], sorted_s[TIMER_POINTS];
    size_t batched = 0, split = 0;
    for (size_t i = 0; i < count; i++, at++) {
        gaps_s[i] =
            at->latest_s - at[-1].latest_s + ((double)at->bytes - at[-1].bytes) * run->byte_s;
        batched += at->frame > at[-1].frame + 1;
        split += at->ended == ENDED_INSIDE;
    }
    bool batches = (double)batched > COMMON_SHARE * (double)count;
    double usual_s =
        batches ? bcg_median(memcpy(sorted_s, gaps_s, count * sizeof *gaps_s), count) : 0;
    for (int beats = TIMER_LONGEST_BEATS; beats > 1; beats /= 2) {
        latency_timer timer = {beats * USB_BEAT_S, batches};
        if (usual_s > timer.length_s + USB_BEAT_S)
            break;
        if (on_grid(gaps_s, count, &timer) && (timer.proven || beats == TIMER_LONGEST_BEATS))
            return timer;
    }
    latency_timer timer = {USB_BEAT_S, false};
    *gridless = !on_grid(gaps_s, count, &timer);
    /* The host's own rests end in a read that an arrival wakes. */
    if (run->spec.read_pause_s > 0 && usual_s < run->spec.read_pause_s + 2 * USUAL_TIMER_S)
        return timer;
    /* A radio, or an adapter that sends full packets, which shows in the frames that it splits. */
    if (usual_s > 2 * USB_BEAT_S)
        return (latency_timer){usual_s, (double)split > COMMON_SHARE * (double)count};
    return timer;
}

void wire_observe(wire_evidence *wire, uint64_t bytes, double spread_s, double elapsed_s)
{
    wire->frames++;
    wire->bytes += (double)bytes;
    wire->spread_s += spread_s;
    wire->elapsed_s += elapsed_s;
}

static bcg_wire wire_verdict(const wire_evidence *wire)
{
    double busy_s = wire->bytes * wire->byte_s;
    if (wire->elapsed_s > RESTART_S && busy_s > (1 + 2 * BAUD_ERROR) * wire->elapsed_s)
        return BCG_WIRE_ABSENT;
    if (wire->told != BCG_WIRE_UNSURE)
        return wire->told;
    return wire->spread_s >= SPREAD_SHARE * (busy_s - wire->frames * wire->byte_s)
               ? BCG_WIRE_PRESENT
               : BCG_WIRE_UNSURE;
}

double wire_byte_s(const wire_evidence *wire, bool phases_vary)
{
    bcg_wire verdict = wire_verdict(wire);
    double spread_s = (wire->bytes - wire->frames) * wire->byte_s;
    /* A short frame that keeps step with a quick timer may fit between its ends for ever. */
    bool splittable = phases_vary || spread_s > wire->frames * 2 * USB_BEAT_S;
    bool whole = verdict == BCG_WIRE_UNSURE && splittable && spread_s > WIRE_EVIDENCE_S;
    return verdict == BCG_WIRE_ABSENT || whole ? 0 : wire->byte_s;
}

void link_measure(track *run)
{
    bool gridless = false;
    run->timer = find_timer(run, &gridless);
    bool fine = run->timer.length_s == USB_BEAT_S && (run->timer.proven || gridless);
    double byte_s = wire_byte_s(&run->wire, fine || run->byte_s == 0);
    for (size_t i = 0; byte_s != run->byte_s && i < run->points.count; i++)
        run->points.items[i].latest_s += run->points.items[i].bytes * (run->byte_s - byte_s);
    run->byte_s = byte_s;
}

double link_margin_s(const track *run)
{
    const wire_evidence *wire = &run->wire;
    bool unknown = wire_verdict(wire) == BCG_WIRE_UNSURE;
    return run->unseen_delay_s + (unknown ? wire->bytes / wire->frames * wire->byte_s : 0);
}

/* A frame has waited no longer than the wire has been busy, nor than a full buffer takes. */
bool link_queues(const track *run, double *queue_s)
{
    double idle_s = 0;
    bool full = false;
    queue_s[0] = 0;
    for (size_t i = 1; i < run->points.count; i++) {
        const point *at = &run->points.items[i];
        double busy_s = (double)(at->offset - at[-1].offset) * run->byte_s;
        double most_s =
            BOARD_BUFFER_BYTES * run->byte_s + busy_s / (double)(at->frame - at[-1].frame);
        idle_s = fmax(0, idle_s + at->latest_s - at[-1].latest_s - (1 + BAUD_ERROR) * busy_s);
        queue_s[i] = fmin(queue_s[i - 1] + busy_s, most_s);
        if (idle_s > IDLE_SHARE * queue_s[i] + HOST_DELAY_S)
            queue_s[i] = idle_s = 0;
        full |= busy_s > 0 && queue_s[i] == most_s && queue_s[i - 1] > most_s / 2;
    }
    return full;
}
