/* A byte passes these stages, and each can only delay it:
 *
 *   wire     ten bits at the baud rate, after the byte before it
 *   adapter  gathers a packet until it is full or the latency timer ends; the timer counts the
 *            adapter's own ticks and starts again at every packet, empty ones included
 * radio    if there is one, pauses now and then, and sends in bursts
 *   USB      a least delay, which may wander, and jitter; packets keep their order
 *   host     wakes late, or after a stall, and reads every packet that has come by then
 */
#include "link.h"

#include <math.h>
#include <stdlib.h>

#include "bcg/base/memory.h"
#include "bcg/base/random.h"
#include "bcg/base/time.h"

enum {
    BITS_A_BYTE = 10,
    PACKET_BYTES = 62
};

#define PPM 1e-6
#define NOT_YET INT64_MIN

/* A radio works off its backlog at this many times the wire's pace. */
#define RADIO_SPEED 3

/* A stall of the host, or a pause of a radio. */
typedef struct {
    int64_t start_ns, end_ns;
} outage;

struct bcg_link {
    bcg_link_settings settings;
    bcg_random random, host_random;
    double byte_ns, tick_ns, tick_phase_ns, burst_phase_ns, wander_period_ns, wander_phase;

    /* The bytes from `head` on are unread; each has the time of its last bit. */
    BCG_ARRAY(uint8_t) bytes;
    BCG_ARRAY(int64_t) ends_ns;
    size_t head;
    double wire_free_ns, radio_free_ns;

    int64_t timer_tick; /* at which the latency timer last started */
    size_t packet_size; /* of the packet at `head`; 0 until the adapter has sent it */
    int64_t packet_ns;  /* when the latest packet reaches the host */
    int64_t wake_ns;    /* when the host reads the packet at `head` */
    int64_t last_read_ns;
    outage stall, pause;
};

int64_t bcg_oscillator_time_ns(const bcg_oscillator *oscillator, double counted_s)
{
    double warm_s = 0; /* the integral of 1 - exp(-t / warmup_s) */
    if (oscillator->warmup_s > 0)
        warm_s = counted_s + oscillator->warmup_s * expm1(-counted_s / oscillator->warmup_s);
    double true_s =
        (counted_s - oscillator->warmup_ppm * PPM * warm_s) / (1 + oscillator->error_ppm * PPM);
    return llround(true_s * BCG_SECOND_NS);
}

bcg_link_settings bcg_link_quiet(double baud, uint64_t seed)
{
    bcg_random random = {~seed};
    return (bcg_link_settings){.baud = baud,
                               .latency_ms = 1,
                               .tick_ppm = bcg_random_uniform(&random, -100, 100),
                               .least_delay_ms = 0.05,
                               .jitter_ms = 0.15,
                               .host_seed = seed};
}

bcg_link *bcg_link_new(const bcg_link_settings *settings, uint64_t seed)
{
    bcg_link *link = bcg_alloc(1, sizeof *link);
    link->settings = *settings;
    link->random.state = seed;
    link->host_random.state = ~settings->host_seed;
    link->byte_ns = BITS_A_BYTE * (double)BCG_SECOND_NS / settings->baud;
    link->tick_ns = BCG_MILLISECOND_NS / (1 + settings->tick_ppm * PPM);
    link->tick_phase_ns = -bcg_random_uniform(&link->random, 0, link->tick_ns);
    link->timer_tick = -(int64_t)bcg_random_uniform(&link->random, 0, settings->latency_ms);
    link->burst_phase_ns =
        bcg_random_uniform(&link->random, 0, settings->burst_ms) * BCG_MILLISECOND_NS;
    link->wander_period_ns = bcg_random_uniform(&link->random, 50, 80) * BCG_SECOND_NS;
    link->wander_phase = bcg_random_uniform(&link->random, 0, 2 * M_PI);
    link->wake_ns = NOT_YET;
    return link;
}

void bcg_link_free(bcg_link *link)
{
    if (!link)
        return;
    free(link->bytes.items);
    free(link->ends_ns.items);
    free(link);
}

int64_t bcg_link_send(bcg_link *link, int64_t start_ns, const uint8_t *bytes, size_t size)
{
    if (link->head >= BCG_LINK_READ_MAX && link->head >= link->bytes.count / 2) {
        BCG_DROP(link->bytes, link->head);
        BCG_DROP(link->ends_ns, link->head);
        link->head = 0;
    }
    double first_ns = fmax((double)start_ns, link->wire_free_ns);
    for (size_t i = 0; i < size; i++) {
        link->wire_free_ns = first_ns + (double)(i + 1) * link->byte_ns;
        BCG_PUSH(link->bytes, bytes[i]);
        BCG_PUSH(link->ends_ns, (int64_t)link->wire_free_ns);
    }
    return (int64_t)first_ns;
}

void bcg_link_clear(bcg_link *link)
{
    link->bytes.count = link->ends_ns.count = link->head = link->packet_size = 0;
    link->wake_ns = NOT_YET;
}

static int64_t exponential_ns(bcg_random *random, double mean_ms)
{
    return (int64_t)(-log(bcg_random_uniform(random, 1e-12, 1)) * mean_ms * BCG_MILLISECOND_NS);
}

static int64_t after_outage_ns(outage *next, bcg_random *random, double every_s, double most_ms,
                               int64_t time_ns)
{
    if (every_s <= 0 || most_ms <= 0)
        return time_ns;
    while (next->end_ns < time_ns) {
        double length_ms = bcg_random_uniform(random, 0.1, 1) * most_ms;
        next->start_ns = next->end_ns + 1 + exponential_ns(random, every_s * 1000);
        next->end_ns = next->start_ns + (int64_t)(length_ms * BCG_MILLISECOND_NS);
    }
    return time_ns >= next->start_ns ? next->end_ns : time_ns;
}

static int64_t reach_host_ns(bcg_link *link, int64_t sent_ns)
{
    const bcg_link_settings *settings = &link->settings;
    double time_ns = (double)sent_ns;
    if (settings->pause_ms > 0) {
        time_ns = fmax(time_ns, link->radio_free_ns);
        time_ns = (double)after_outage_ns(&link->pause, &link->random, settings->pause_every_s,
                                          settings->pause_ms, (int64_t)time_ns);
        link->radio_free_ns = time_ns + (double)link->packet_size * link->byte_ns / RADIO_SPEED;
    }
    if (settings->burst_ms > 0) {
        double burst_ns = settings->burst_ms * BCG_MILLISECOND_NS;
        time_ns =
            link->burst_phase_ns + ceil((time_ns - link->burst_phase_ns) / burst_ns) * burst_ns;
    }
    double delay_ms = settings->least_delay_ms;
    if (settings->wander_ms > 0) {
        double angle = 2 * M_PI * time_ns / link->wander_period_ns + link->wander_phase;
        delay_ms += settings->wander_ms * (1 + sin(angle)) / 2;
    }
    return (int64_t)ceil(time_ns + delay_ms * BCG_MILLISECOND_NS) +
           exponential_ns(&link->random, settings->jitter_ms / 2);
}

/* Whether the adapter has sent the packet at `head` by `until_ns`. */
static bool form_packet(bcg_link *link, int64_t until_ns)
{
    if (link->packet_size > 0)
        return true;
    size_t waiting = link->ends_ns.count - link->head;
    if (waiting == 0 || link->ends_ns.items[link->head] > until_ns)
        return false;

    const int64_t *ends_ns = link->ends_ns.items + link->head;
    int latency = link->settings.latency_ms;
    int64_t sent_ns = ends_ns[0], tick = 0;
    size_t size = 1;
    if (latency > 0) {
        double ticks = ((double)ends_ns[0] - link->tick_phase_ns) / link->tick_ns;
        int64_t timers = (int64_t)floor((ticks - (double)link->timer_tick) / latency) + 1;
        tick = link->timer_tick + timers * latency;
        sent_ns = (int64_t)ceil(link->tick_phase_ns + (double)tick * link->tick_ns);
        while (size < waiting && size < PACKET_BYTES && ends_ns[size] <= sent_ns)
            size++;
        if (size == PACKET_BYTES) {
            sent_ns = ends_ns[size - 1];
            tick = (int64_t)floor(((double)sent_ns - link->tick_phase_ns) / link->tick_ns);
        }
    }
    if (sent_ns > until_ns)
        return false;

    link->timer_tick = tick;
    link->packet_size = size;
    int64_t reach_ns = reach_host_ns(link, sent_ns);
    if (reach_ns > link->packet_ns)
        link->packet_ns = reach_ns;
    return true;
}

bool bcg_link_read(bcg_link *link, int64_t until_ns, bcg_link_reading *reading)
{
    if (!form_packet(link, until_ns))
        return false;
    if (link->wake_ns == NOT_YET) {
        int64_t ready_ns =
            link->packet_ns > link->last_read_ns ? link->packet_ns : link->last_read_ns;
        ready_ns += exponential_ns(&link->random, link->settings.jitter_ms / 2);
        link->wake_ns =
            after_outage_ns(&link->stall, &link->host_random, link->settings.stall_every_s,
                            link->settings.stall_ms, ready_ns);
    }
    if (link->wake_ns > until_ns)
        return false;

    *reading = (bcg_link_reading){link->wake_ns, link->bytes.items + link->head, 0};
    do {
        reading->size += link->packet_size;
        link->head += link->packet_size;
        link->packet_size = 0;
    } while (form_packet(link, link->wake_ns) && link->packet_ns <= link->wake_ns &&
             reading->size + link->packet_size <= BCG_LINK_READ_MAX);
    link->last_read_ns = link->wake_ns;
    link->wake_ns = NOT_YET;
    return true;
}
