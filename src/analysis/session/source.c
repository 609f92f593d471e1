#include "bcg/analysis/source.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "bcg/base/search.h"
#include "bcg/base/statistics.h"
#include "parts.h"

#define FASTEST_HZ 2500.0
#define BRIDGED_S 0.03
#define EVEN_PERIODS 1.5 /* between samples, beyond which one is missing */
#define UNEVEN_BRIDGED_PERIODS 5
#define PROBE_S 60.0

struct bcg_source {
    const bcg_channel *channel;
    bcg_cursor *cursor;
    double period_s; /* of the stored samples */
    double bridge_s;
    bool even;
    size_t thinning;
    stretches off, left_out, bridged, clipped;

    BCG_ARRAY(double) t_s, x;
    BCG_ARRAY(size_t) starts; /* of the runs */
    BCG_ARRAY(bcg_run) runs;
    double last_s, last_x; /* the last stored sample; NAN: the next one starts a run */
    double sum_s, sum_x;   /* of the samples that the next thinned one is made of */
    size_t summed;
    double grid_s; /* an uneven channel's next time */
};

/* The electrodes, and the leads that a board may name instead, that a signal is made from. */
static const char *electrodes_of(const bcg_channel *channel, const char *signal)
{
    static const char *const leads[][2] = {{"lead_i", "la,ra,lead_i"},
                                           {"lead_ii", "ll,ra,lead_ii"},
                                           {"la", ""},
                                           {"ll", ""},
                                           {"ra", ""}};
    for (size_t i = 0; i < BCG_COUNT(leads); i++)
        if (strcasecmp(signal, leads[i][0]) == 0)
            return leads[i][1];
    if (strcasecmp(signal, "lead_iii") == 0)
        return "la,ll,lead_i,lead_ii";
    return has_kind(channel, "ecg") ? "la,ll,ra,lead_i,lead_ii" : "";
}

static bool lists(const char *list, const char *name, size_t length)
{
    for (; *list; list += strspn(list, ", ")) {
        size_t own = strcspn(list, ", ");
        if (own == length && strncasecmp(list, name, length) == 0)
            return true;
        list += own;
    }
    return false;
}

/* An event's detail lists the electrodes or signals, or none when the board does not know. */
static bool concerns(const bcg_channel *channel, const char *detail)
{
    const char *dot = strrchr(channel->spec.name, '.'),
               *signal = dot ? dot + 1 : channel->spec.name;
    const char *chest =
        strncmp(signal, "lead_v", strlen("lead_v")) == 0 ? signal + strlen("lead_") : signal;
    if (!detail || !*detail || lists(detail, "rld", strlen("rld")) ||
        lists(detail, signal, strlen(signal)) || lists(detail, chest, strlen(chest)))
        return true;
    for (const char *name = electrodes_of(channel, signal); *name; name += strspn(name, ",")) {
        size_t length = strcspn(name, ",");
        if (lists(detail, name, length))
            return true;
        name += length;
    }
    return false;
}

/* The events that begin and end a time in which the signal is not the body's. */
static const char *const faults[][2] = {{"lead_off", "lead_on"},
                                        {"out_of_range", "out_of_range_cleared"},
                                        {"test_tone", "test_tone_cleared"}};

typedef struct {
    bcg_source *source;
    unsigned faults; /* a bit for each that is on */
} fault_state;

static void note_event(void *context, const bcg_event *event)
{
    fault_state *now = context;
    const bcg_channel *channel = now->source->channel;
    const char *device = channel->spec.device;
    if (device && event->device ? strcmp(event->device, device) != 0 : device != event->device)
        return;
    unsigned before = now->faults;
    for (unsigned i = 0; i < BCG_COUNT(faults); i++) {
        bool begins = strcmp(event->kind, faults[i][0]) == 0;
        if (begins || strcmp(event->kind, faults[i][1]) == 0 ||
            strcmp(event->kind, "disconnect") == 0)
            now->faults &= ~(1U << i);
        if (begins && (strcmp(event->kind, "test_tone") == 0 || concerns(channel, event->detail)))
            now->faults |= 1U << i;
    }
    stretches *off = &now->source->off;
    if (!before && now->faults)
        stretches_add(off, event->t_s > 0 ? event->t_s : -INFINITY, INFINITY);
    else if (before && !now->faults)
        off->items[off->count - 1].to_s = event->t_s;
}

/* Without a stated rate, the usual spacing at the start. */
static bool probe_period(bcg_source *source, bcg_error *error)
{
    BCG_ARRAY(double) gaps_s = {0};
    double first_s = NAN, last_s = NAN;
    bcg_chunk chunk = {.count = 1};
    bool good = true;
    while (chunk.count && !(last_s > first_s + PROBE_S) &&
           (good = bcg_cursor_next(source->cursor, &chunk, error))) {
        for (size_t i = 0; i < chunk.count; i++) {
            if (isnan(last_s))
                first_s = chunk.t_s[i];
            else
                BCG_PUSH(gaps_s, chunk.t_s[i] - last_s);
            last_s = chunk.t_s[i];
        }
    }
    source->period_s = bcg_median(gaps_s.items, gaps_s.count);
    free(gaps_s.items);
    return good;
}

bcg_source *bcg_source_open(bcg_reader *reader, const bcg_channel *channel, bcg_error *error)
{
    bcg_source *source = bcg_alloc(1, sizeof *source);
    source->channel = channel;
    source->bridge_s = BRIDGED_S;
    source->even = channel->spec.nominal_rate_hz > 0;
    double measured_hz = channel->figures.measured_rate_hz;
    source->period_s = 1 / (measured_hz > 0 ? measured_hz : channel->spec.nominal_rate_hz);
    source->cursor = bcg_cursor_open(reader, channel, -INFINITY, INFINITY, error);
    fault_state now = {.source = source};
    if (!source->cursor || (!source->even && !probe_period(source, error)) ||
        !bcg_reader_events(reader, -INFINITY, INFINITY, note_event, &now, error)) {
        bcg_source_close(source);
        return NULL;
    }
    if (channel->samples < 2)
        source->period_s = NAN;
    if (!source->even && source->period_s < 1 / FASTEST_HZ)
        source->period_s = 1 / FASTEST_HZ;
    source->thinning = (size_t)fmax(1, ceil(1 / (source->period_s * FASTEST_HZ)));
    return source;
}

void bcg_source_close(bcg_source *source)
{
    if (!source)
        return;
    if (source->cursor)
        bcg_cursor_close(source->cursor);
    free(source->runs.items);
    free(source->starts.items);
    free(source->x.items);
    free(source->t_s.items);
    free(source->clipped.items);
    free(source->bridged.items);
    free(source->left_out.items);
    free(source->off.items);
    free(source);
}

const bcg_channel *bcg_source_channel(const bcg_source *source)
{
    return source->channel;
}

void bcg_source_bridge(bcg_source *source, double longest_s)
{
    source->bridge_s = longest_s;
}

double bcg_source_rate_hz(const bcg_source *source)
{
    return 1 / (source->period_s * (double)source->thinning);
}

double bcg_source_gain(const bcg_source *source, double hz)
{
    double angle = M_PI * hz * source->period_s, count = (double)source->thinning;
    return sin(count * angle) / (count * sin(angle));
}

void source_leave_out(bcg_source *source, double from_s, double to_s)
{
    stretches_add(&source->left_out, from_s, to_s);
}

const char *source_off(const bcg_source *source, double from_s, double to_s)
{
    if (stretches_touch(source->left_out, from_s, to_s))
        return "left-out";
    return stretches_touch(source->off, from_s, to_s) ? "lead-off" : NULL;
}

stretches source_bridged(const bcg_source *source)
{
    return source->bridged;
}

static void extend(stretches *all, double from_s, double to_s)
{
    if (all->count && from_s - all->items[all->count - 1].to_s < BRIDGED_S)
        all->items[all->count - 1].to_s = to_s;
    else
        BCG_PUSH(*all, (stretch){from_s, to_s});
}

static void put(bcg_source *source, double t_s, double x)
{
    source->sum_s += t_s;
    source->sum_x += x;
    if (++source->summed < source->thinning)
        return;
    BCG_PUSH(source->t_s, source->sum_s / (double)source->summed);
    BCG_PUSH(source->x, source->sum_x / (double)source->summed);
    source->sum_s = source->sum_x = 0;
    source->summed = 0;
}

static void put_between(bcg_source *source, double share, double t_s, double x)
{
    put(source, source->last_s + share * (t_s - source->last_s),
        source->last_x + share * (x - source->last_x));
}

static void take(bcg_source *source, double t_s, double x)
{
    double gap_s = t_s - source->last_s;
    double periods = source->even ? EVEN_PERIODS : UNEVEN_BRIDGED_PERIODS;
    if (!(gap_s <= source->bridge_s + periods * source->period_s)) {
        BCG_PUSH(source->starts, source->x.count);
        source->sum_s = source->sum_x = 0;
        source->summed = 0;
        source->grid_s = t_s + source->period_s;
        put(source, t_s, x);
    } else if (source->even) {
        if (gap_s > periods * source->period_s) {
            int64_t steps = llround(gap_s / source->period_s);
            extend(&source->bridged, source->last_s, t_s);
            for (int64_t step = 1; step < steps; step++)
                put_between(source, (double)step / (double)steps, t_s, x);
        }
        put(source, t_s, x);
    } else {
        while (source->grid_s <= t_s) {
            put_between(source, (source->grid_s - source->last_s) / gap_s, t_s, x);
            source->grid_s += source->period_s;
        }
    }
    source->last_s = t_s;
    source->last_x = x;
}

/* Most samples just follow the last one. Copies as many as do from `at` on, and returns their end.
 */
static size_t take_plain(bcg_source *source, const bcg_chunk *chunk, size_t at)
{
    const bcg_channel_spec *spec = &source->channel->spec;
    size_t end = at;
    double last_s = source->last_s, longest_s = EVEN_PERIODS * source->period_s;
    while (end < chunk->count && chunk->t_s[end] - last_s <= longest_s &&
           !(chunk->raw[end] <= spec->raw_low || chunk->raw[end] >= spec->raw_top))
        last_s = chunk->t_s[end++];
    if (end == at)
        return at;
    BCG_RESERVE(source->t_s, source->t_s.count + end - at);
    BCG_RESERVE(source->x, source->x.count + end - at);
    memcpy(source->t_s.items + source->t_s.count, chunk->t_s + at, (end - at) * sizeof(double));
    memcpy(source->x.items + source->x.count, chunk->value + at, (end - at) * sizeof(double));
    source->t_s.count = source->x.count += end - at;
    source->last_s = last_s;
    source->last_x = chunk->value[end - 1];
    return end;
}

static void take_chunk(bcg_source *source, const bcg_chunk *chunk)
{
    const bcg_channel_spec *spec = &source->channel->spec;
    bool any_off = chunk->count && source_off(source, chunk->t_s[0], chunk->t_s[chunk->count - 1]);
    bool plain = source->even && source->thinning == 1 && !any_off;
    for (size_t i = 0; (i = plain ? take_plain(source, chunk, i) : i) < chunk->count; i++) {
        double t_s = chunk->t_s[i];
        if (any_off && source_off(source, t_s, t_s)) {
            source->last_s = NAN;
            continue;
        }
        if (chunk->raw[i] <= spec->raw_low || chunk->raw[i] >= spec->raw_top)
            extend(&source->clipped, t_s, t_s);
        take(source, t_s, chunk->value[i]);
    }
}

bool bcg_source_load(bcg_source *source, double from_s, double to_s, bcg_error *error)
{
    source->t_s.count = source->x.count = source->starts.count = source->runs.count = 0;
    source->bridged.count = source->clipped.count = 0;
    source->last_s = NAN;
    bcg_cursor_seek(source->cursor, from_s, to_s);
    for (bcg_chunk chunk = {.count = 1}; chunk.count; take_chunk(source, &chunk))
        if (!bcg_cursor_next(source->cursor, &chunk, error))
            return false;
    for (size_t i = 0; i < source->starts.count; i++) {
        size_t first = source->starts.items[i];
        size_t end = i + 1 < source->starts.count ? source->starts.items[i + 1] : source->x.count;
        if (end - first < 2)
            continue;
        const double *t_s = source->t_s.items + first;
        double rate_hz = (double)(end - first - 1) / (t_s[end - first - 1] - t_s[0]);
        BCG_PUSH(source->runs, (bcg_run){{source->x.items + first, end - first, rate_hz}, t_s});
    }
    return true;
}

bcg_runs bcg_source_runs(const bcg_source *source)
{
    return (bcg_runs){source->runs.items, source->runs.count};
}

const bcg_run *bcg_source_run_at(const bcg_source *source, double t_s)
{
    for (size_t i = 0; i < source->runs.count; i++) {
        const bcg_run *run = &source->runs.items[i];
        if (t_s >= run->t_s[0] && t_s <= run->t_s[run->wave.count - 1])
            return run;
    }
    return NULL;
}

const char *bcg_source_flaw(const bcg_source *source, double from_s, double to_s)
{
    const char *off = source_off(source, from_s, to_s);
    if (off)
        return off;
    const bcg_run *run = bcg_source_run_at(source, from_s);
    if (!run || run != bcg_source_run_at(source, to_s) ||
        stretches_touch(source->bridged, from_s, to_s))
        return "loss";
    return stretches_touch(source->clipped, from_s, to_s) ? "clipping" : NULL;
}

double bcg_run_time_s(const bcg_run *run, double place)
{
    size_t at = (size_t)fmax(0, fmin(place, (double)(run->wave.count - 2)));
    return run->t_s[at] + (place - (double)at) * (run->t_s[at + 1] - run->t_s[at]);
}

double bcg_run_place(const bcg_run *run, double t_s)
{
    size_t at;
    BCG_BISECT(at, run->wave.count - 2, run->t_s[at + 1] <= t_s);
    return (double)at + (t_s - run->t_s[at]) / (run->t_s[at + 1] - run->t_s[at]);
}
