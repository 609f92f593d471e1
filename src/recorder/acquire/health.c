#include "health.h"

#include <math.h>

#include "bcg/base/time.h"

enum {
    SLACK_PERIODS = 3 /* a slow board is not silent between its frames */
};

/* Every board says something once a second. */
static const int64_t SILENCE_NS = 1500 * BCG_MILLISECOND_NS;
/* Opening a port resets an Arduino, which then takes up to 3 s. */
static const int64_t SILENCE_NOTICE_NS = 4 * BCG_SECOND_NS;
/* A board that stopped its wave on purpose says so within this time of its next byte. */
static const int64_t STALL_GRACE_NS = 100 * BCG_MILLISECOND_NS;
/* Of a board without a rate, until its reads have shown one. */
static const int64_t SLOWEST_PERIOD_NS = 10 * BCG_SECOND_NS;

void bcg_health_reset(bcg_health *health, int64_t now_ns)
{
    *health = (bcg_health){.device = health->device,
                           .journal = health->journal,
                           .zero_ns = health->zero_ns,
                           .stalls = health->stalls,
                           .read_ns = now_ns};
}

int64_t bcg_health_period_ns(const bcg_health *health)
{
    double rate_hz = health->device->layout.rate_hz;
    if (!isnan(rate_hz))
        return llround(BCG_SECOND_NS / rate_hz);
    return health->pace.limit_ns ? health->pace.usual_ns : SLOWEST_PERIOD_NS;
}

static bool quiet_for(const bcg_health *health, int64_t now_ns, int64_t time_ns)
{
    int64_t quiet_ns = now_ns - health->read_ns - time_ns;
    return quiet_ns > 0 &&
           quiet_ns > health->pause_ns + SLACK_PERIODS * bcg_health_period_ns(health);
}

bool bcg_health_is_silent(const bcg_health *health, int64_t now_ns)
{
    return !health->heard || quiet_for(health, now_ns, SILENCE_NS);
}

bool bcg_health_is_stalled(const bcg_health *health, int64_t now_ns)
{
    return !health->paused && bcg_pace_is_stall(&health->pace, now_ns - health->read_ns);
}

static void note_stall(bcg_health *health, int64_t from_ns, int64_t to_ns)
{
    if (from_ns < health->zero_ns)
        from_ns = health->zero_ns;
    if (to_ns <= from_ns)
        return;
    health->stalls++;
    bcg_journal_note(health->journal, from_ns, "stall", (double)(to_ns - from_ns) / BCG_SECOND_NS);
}

static void confirm_stall(bcg_health *health)
{
    if (health->stalled && !health->paused)
        note_stall(health, health->stall_from_ns, health->stall_to_ns);
    health->stalled = false;
}

void bcg_health_advance(bcg_health *health, int64_t now_ns, bool last)
{
    if (health->stalled && (last || now_ns - health->stall_to_ns > STALL_GRACE_NS))
        confirm_stall(health);
    if (last && bcg_health_is_stalled(health, now_ns))
        note_stall(health, health->read_ns, now_ns);
}

void bcg_health_notice(bcg_health *health, int64_t now_ns)
{
    if (health->told_silent || !quiet_for(health, now_ns, SILENCE_NOTICE_NS))
        return;
    health->told_silent = true;
    bcg_journal_notice(health->journal, "silent: the port is open but no bytes arrive; check the "
                                        "board's power and cable");
}

bool bcg_health_read(bcg_health *health, int64_t now_ns)
{
    bool paced = health->heard && !health->paused, stall = bcg_health_is_stalled(health, now_ns);
    if (stall) {
        confirm_stall(health);
        health->stalled = true;
        health->stall_from_ns = health->read_ns;
        health->stall_to_ns = now_ns;
    }
    if (paced)
        bcg_pace_learn(&health->pace, now_ns - health->read_ns);
    if (health->told_silent)
        bcg_journal_notice(health->journal, "sending again");
    health->heard = true;
    health->told_silent = false;
    health->read_ns = now_ns;
    return paced && !stall;
}

/* A full wire also makes the rate wrong, and is the cause. */
static const char *own_mismatch(const bcg_health *health)
{
    if (health->load.mismatch[0])
        return health->load.mismatch;
    return health->rate.mismatch[0] ? health->rate.mismatch : NULL;
}

void bcg_health_decoded(bcg_health *health, bool steady, int64_t ticks, uint64_t bytes,
                        double byte_s)
{
    const bcg_layout *layout = &health->device->layout;
    int64_t now_ns = health->read_ns;
    bool changed = false;
    if (layout->host_timed)
        return;
    if (!isnan(layout->rate_hz))
        changed = bcg_rate_observe(&health->rate, &health->pace, health->device, now_ns, ticks,
                                   bytes, steady && !health->paused);
    if (layout->may_be_unsteady)
        changed |= bcg_load_observe(&health->load, layout->baud, now_ns, bytes, byte_s);
    if (changed && !health->decoder_mismatch)
        bcg_journal_condition(health->journal, now_ns, (bcg_moment){BCG_NO_FRAME, now_ns},
                              BCG_MISMATCH, own_mismatch(health));
}

/* The decoder knows more than the reads tell, so its word goes first. */
const char *bcg_health_mismatch(bcg_health *health, const char *detail)
{
    health->decoder_mismatch = detail != NULL;
    return detail ? detail : own_mismatch(health);
}
