/* Junk on a port can make a decoder report something at every byte. So each kind of event has a
 * limit: a burst, and then so many a second. What goes over it is counted, and the count becomes
 * one `suppressed` event. A condition that flaps over its limit has its latest state recorded as
 * soon as the limit allows, so the events always end on the truth. */
#include "journal.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/memory.h"
#include "bcg/base/time.h"

enum {
    KIND_SIZE = 48,
    TOPICS_MAX = 16
};

typedef struct {
    int64_t burst, interval_ns;
} limit;

static const limit EVENT_LIMIT = {100, 100 * BCG_MILLISECOND_NS};
static const limit SKIPPED_LINE_LIMIT = {50, 10 * BCG_SECOND_NS};
static const limit NOTICE_LIMIT = {10, 10 * BCG_SECOND_NS};
static const int64_t SUMMARY_INTERVAL_NS = 10 * BCG_SECOND_NS;

static const struct {
    const char *name, *cleared;
} clear_kinds[] = {{BCG_LEAD_OFF, "lead_on"}, {BCG_NO_FINGER, "finger"}};

typedef struct {
    bool active;
    char detail[BCG_DETAIL_SIZE];
} state;

/* A kind of event, or a condition. */
typedef struct {
    char name[KIND_SIZE];
    int64_t events_paid_ns, notices_paid_ns;
    int64_t suppressed, suppressed_ns; /* how many, and since when */
    state current, recorded;
} topic;

typedef struct {
    bcg_moment moment;
    char kind[KIND_SIZE], detail[BCG_DETAIL_SIZE];
    double duration_s;
} entry;

struct bcg_journal {
    bool behind; /* a topic has something held back */
    bool recording;
    const bcg_device *device;
    size_t index;
    const bcg_acquire_hooks *hooks;
    int64_t zero_ns;
    int64_t lead_off_ns, lead_off_since_ns; /* the spells that are over; the last change */
    BCG_ARRAY(entry) entries;
    size_t topic_count;
    topic topics[TOPICS_MAX];
};

static const bcg_signal *first_paced(const bcg_layout *layout)
{
    for (size_t i = 0; i < layout->signal_count; i++)
        if (layout->signals[i].paced)
            return &layout->signals[i];
    return NULL;
}

double bcg_paced_rate_hz(const bcg_layout *layout)
{
    const bcg_signal *signal = isnan(layout->rate_hz) ? first_paced(layout) : NULL;
    return signal ? signal->rate_hz : layout->rate_hz;
}

/* What goes with a frame is as late as its samples. */
static int64_t frame_delay_ns(const bcg_journal *journal)
{
    const bcg_signal *signal = first_paced(&journal->device->layout);
    return signal ? llround(signal->delay_ms * BCG_MILLISECOND_NS) : 0;
}

bcg_journal *bcg_journal_new(const bcg_device *device, size_t index, const bcg_acquire_hooks *hooks)
{
    bcg_journal *journal = bcg_alloc(1, sizeof *journal);
    journal->device = device;
    journal->index = index;
    journal->hooks = hooks;
    return journal;
}

void bcg_journal_free(bcg_journal *journal)
{
    free(journal->entries.items);
    free(journal);
}

void bcg_journal_notice(const bcg_journal *journal, const char *message)
{
    if (journal->hooks->notice)
        journal->hooks->notice(journal->hooks->context, journal->index, message);
}

/* Each one admitted takes an interval to pay off, and the debt may reach a burst. */
static bool admit(int64_t *paid_ns, int64_t now_ns, limit allowed)
{
    int64_t from_ns = *paid_ns > now_ns ? *paid_ns : now_ns;
    if (from_ns - now_ns >= allowed.burst * allowed.interval_ns)
        return false;
    *paid_ns = from_ns + allowed.interval_ns;
    return true;
}

static topic *find_topic(bcg_journal *journal, const char *name)
{
    for (size_t i = 0; i < journal->topic_count; i++)
        if (strncmp(journal->topics[i].name, name, KIND_SIZE - 1) == 0)
            return &journal->topics[i];
    if (journal->topic_count == TOPICS_MAX)
        return NULL;
    topic *fresh = &journal->topics[journal->topic_count++];
    *fresh = (topic){.events_paid_ns = INT64_MIN, .notices_paid_ns = INT64_MIN};
    snprintf(fresh->name, sizeof fresh->name, "%s", name);
    return fresh;
}

static void add(bcg_journal *journal, bcg_moment moment, const char *kind, const char *detail,
                double duration_s)
{
    if (!journal->recording)
        return;
    entry fresh = {.moment = moment, .duration_s = duration_s};
    snprintf(fresh.kind, sizeof fresh.kind, "%s", kind);
    snprintf(fresh.detail, sizeof fresh.detail, "%s", detail ? detail : "");
    BCG_PUSH(journal->entries, fresh);
}

void bcg_journal_note(bcg_journal *journal, int64_t at_ns, const char *kind, double duration_s)
{
    char detail[32] = "";
    if (!isnan(duration_s))
        snprintf(detail, sizeof detail, "%.3f s", duration_s);
    add(journal, (bcg_moment){BCG_NO_FRAME, at_ns}, kind, detail, duration_s);
}

static void suppress(bcg_journal *journal, topic *about, int64_t read_ns)
{
    if (about->suppressed++ == 0)
        about->suppressed_ns = read_ns;
    journal->behind = true;
}

void bcg_journal_event(bcg_journal *journal, int64_t read_ns, bcg_moment moment, const char *kind,
                       const char *detail)
{
    topic *about = find_topic(journal, kind);
    if (!about)
        return;
    limit allowed = strcmp(kind, BCG_SKIPPED_LINE) == 0 ? SKIPPED_LINE_LIMIT : EVENT_LIMIT;
    if (admit(&about->events_paid_ns, read_ns, allowed))
        add(journal, moment, kind, detail, NAN);
    else
        suppress(journal, about, read_ns);
}

static bool is_recorded(const topic *about)
{
    return about->current.active == about->recorded.active &&
           strcmp(about->current.detail, about->recorded.detail) == 0;
}

static void record_state(bcg_journal *journal, topic *about, int64_t read_ns, bcg_moment moment)
{
    const state *now = &about->current;
    char kind[KIND_SIZE];
    snprintf(kind, sizeof kind, "%s%s", about->name, now->active ? "" : "_cleared");
    for (size_t i = 0; i < BCG_COUNT(clear_kinds) && !now->active; i++)
        if (strcmp(about->name, clear_kinds[i].name) == 0)
            snprintf(kind, sizeof kind, "%s", clear_kinds[i].cleared);
    add(journal, moment, kind, now->detail, NAN);
    about->recorded = *now;
    if (!admit(&about->notices_paid_ns, read_ns, NOTICE_LIMIT))
        return;
    char message[KIND_SIZE + BCG_DETAIL_SIZE + 2];
    snprintf(message, sizeof message, "%s%s%s", kind, *now->detail ? ": " : "", now->detail);
    bcg_journal_notice(journal, message);
}

static int64_t lead_off_ns(const bcg_journal *journal, int64_t now_ns)
{
    for (size_t i = 0; i < journal->topic_count; i++)
        if (journal->topics[i].current.active &&
            strcmp(journal->topics[i].name, BCG_LEAD_OFF) == 0 &&
            now_ns > journal->lead_off_since_ns)
            return journal->lead_off_ns + now_ns - journal->lead_off_since_ns;
    return journal->lead_off_ns;
}

double bcg_journal_lead_off_s(const bcg_journal *journal, int64_t now_ns)
{
    return (double)lead_off_ns(journal, now_ns) / BCG_SECOND_NS;
}

static void count_lead_off(bcg_journal *journal, int64_t now_ns)
{
    journal->lead_off_ns = lead_off_ns(journal, now_ns);
    journal->lead_off_since_ns = now_ns > journal->zero_ns ? now_ns : journal->zero_ns;
}

void bcg_journal_condition(bcg_journal *journal, int64_t read_ns, bcg_moment moment,
                           const char *name, const char *detail)
{
    topic *about = find_topic(journal, name);
    if (!about)
        return;
    count_lead_off(journal, read_ns);
    about->current.active = detail != NULL;
    snprintf(about->current.detail, sizeof about->current.detail, "%s", detail ? detail : "");
    if (is_recorded(about))
        return;
    if (admit(&about->events_paid_ns, read_ns, EVENT_LIMIT))
        record_state(journal, about, read_ns, moment);
    else
        suppress(journal, about, read_ns);
}

void bcg_journal_catch_up(bcg_journal *journal, int64_t read_ns, bool all)
{
    if (!journal->behind)
        return;
    journal->behind = false;
    for (size_t i = 0; i < journal->topic_count; i++) {
        topic *about = &journal->topics[i];
        if (!is_recorded(about) && (all || admit(&about->events_paid_ns, read_ns, EVENT_LIMIT)))
            record_state(journal, about, read_ns, (bcg_moment){BCG_NO_FRAME, read_ns});
        if (about->suppressed && (all || read_ns - about->suppressed_ns >= SUMMARY_INTERVAL_NS)) {
            char detail[KIND_SIZE + 32];
            snprintf(detail, sizeof detail, "%" PRId64 " %s", about->suppressed, about->name);
            add(journal, (bcg_moment){BCG_NO_FRAME, about->suppressed_ns}, "suppressed", detail,
                (double)(read_ns - about->suppressed_ns) / BCG_SECOND_NS);
            about->suppressed = 0;
        }
        journal->behind |= about->suppressed || !is_recorded(about);
    }
}

void bcg_journal_forget(bcg_journal *journal, int64_t now_ns)
{
    count_lead_off(journal, now_ns);
    for (size_t i = 0; i < journal->topic_count; i++)
        journal->topics[i].current = journal->topics[i].recorded = (state){0};
}

void bcg_journal_start(bcg_journal *journal, int64_t zero_ns, bool connected)
{
    journal->recording = true;
    journal->zero_ns = journal->lead_off_since_ns = zero_ns;
    journal->lead_off_ns = 0;
    if (connected)
        bcg_journal_note(journal, zero_ns, "connect", NAN);
    for (size_t i = 0; i < journal->topic_count; i++) {
        topic *about = &journal->topics[i];
        about->events_paid_ns = INT64_MIN;
        about->suppressed = 0;
        about->recorded = about->current;
        if (about->current.active)
            add(journal, (bcg_moment){BCG_NO_FRAME, zero_ns}, about->name, about->current.detail,
                NAN);
    }
}

void bcg_journal_stop(bcg_journal *journal)
{
    journal->recording = false;
    journal->entries.count = 0;
}

/* A board's delay can put an event of the session just before its start. */
static double session_time(const bcg_journal *journal, int64_t ns)
{
    return fmax(0, (double)(ns - journal->zero_ns) / BCG_SECOND_NS);
}

static void flush_losses(const bcg_journal *journal, const bcg_clock_result *result,
                         int64_t first_frame, bcg_batch *batch)
{
    for (size_t i = 0; i < result->loss_count; i++) {
        const bcg_clock_loss *loss = &result->losses[i];
        if (loss->before <= first_frame)
            continue;
        char digits[24];
        snprintf(digits, sizeof digits, "%" PRId64, loss->count);
        bcg_event event = {.t_s = session_time(journal, loss->start_ns - frame_delay_ns(journal)),
                           .device = journal->device->name,
                           .kind = "loss",
                           .detail = digits,
                           .count = loss->count,
                           .duration_s =
                               (double)loss->count / bcg_paced_rate_hz(&journal->device->layout)};
        if (!loss->count)
            event = (bcg_event){event.t_s,   event.device,
                                BCG_RESTART, "its counter's jump does not fit the time that passed",
                                0,           NAN};
        bcg_batch_event(batch, &event, i < result->final_losses ? BCG_FINAL : BCG_PROVISIONAL);
    }
}

void bcg_journal_flush(bcg_journal *journal, const bcg_fit *fit, int64_t first_frame,
                       bcg_batch *batch)
{
    size_t kept = 0;
    for (size_t i = 0; i < journal->entries.count; i++) {
        const entry *waiting = &journal->entries.items[i];
        bcg_placing placing = bcg_moment_place(waiting->moment, fit);
        int64_t delay_ns = waiting->moment.frame == BCG_NO_FRAME ? 0 : frame_delay_ns(journal);
        bcg_event event = {.t_s = session_time(journal, placing.ns - delay_ns),
                           .device = journal->device->name,
                           .kind = waiting->kind,
                           .detail = *waiting->detail ? waiting->detail : NULL,
                           .duration_s = waiting->duration_s};
        if (placing.known)
            bcg_batch_event(batch, &event, placing.final ? BCG_FINAL : BCG_PROVISIONAL);
        if (!placing.final)
            memmove(&journal->entries.items[kept++], waiting, sizeof *waiting);
    }
    journal->entries.count = kept;
    flush_losses(journal, &fit->result, first_frame, batch);
}

size_t bcg_journal_conditions(const bcg_journal *journal, bcg_device_condition *conditions)
{
    size_t count = 0;
    for (size_t i = 0; i < journal->topic_count && count < BCG_CONDITIONS_MAX; i++) {
        const topic *about = &journal->topics[i];
        if (about->current.active)
            conditions[count++] = (bcg_device_condition){about->name, about->current.detail};
    }
    return count;
}
