#include "bcg/analysis/source.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/search.h"
#include "bcg/base/statistics.h"

#define FASTEST_HZ 2500.0
#define BRIDGED_S 0.03
#define UNEVEN_BRIDGED_PERIODS 5
#define PROBE_S 60.0

typedef struct {
    double from_s, to_s;
} stretch;

typedef BCG_ARRAY(stretch) stretches; /* in order, and apart */

struct bcg_source {
    const bcg_channel *channel;
    bcg_cursor *cursor;
    double period_s; /* of the stored samples */
    double bridge_s;
    bool even;
    size_t thinning;
    stretches off, bridged, clipped;

    BCG_ARRAY(double) t_s, x;
    BCG_ARRAY(size_t) starts; /* of the runs */
    BCG_ARRAY(bcg_run) runs;
    double last_s, last_x; /* the last stored sample; NAN: the next one starts a run */
    double sum_s, sum_x;   /* of the samples that the next thinned one is made of */
    size_t summed;
    double grid_s; /* an uneven channel's next time */
};

/* Lead-off names the electrodes, or none when the board does not know. */
static bool concerns(const bcg_channel *channel, const char *electrodes)
{
    const char *signal = channel->spec.name + strlen(channel->spec.device) + 1;
    bool electrode = !channel->derived && strlen(signal) == 2;
    if (!electrodes || !*electrodes || (electrode && strstr(electrodes, signal)))
        return true;
    return strstr(electrodes, "rld") ||
           (!electrode &&
            (strstr(electrodes, "la") || strstr(electrodes, "ll") || strstr(electrodes, "ra")));
}

typedef struct {
    bcg_source *source;
    bool lead_off, test_tone;
} conditions;

static void note_event(void *context, const bcg_event *event)
{
    conditions *now = context;
    const bcg_channel *channel = now->source->channel;
    if (!event->device || strcmp(event->device, channel->spec.device) != 0)
        return;
    bool was_off = now->lead_off || now->test_tone;
    bool gone = strcmp(event->kind, "disconnect") == 0;
    if (gone || strcmp(event->kind, "lead_on") == 0)
        now->lead_off = false;
    if (gone || strcmp(event->kind, "test_tone_cleared") == 0)
        now->test_tone = false;
    if (strcmp(event->kind, "lead_off") == 0)
        now->lead_off = concerns(channel, event->detail);
    now->test_tone |= strcmp(event->kind, "test_tone") == 0;
    stretches *off = &now->source->off;
    if (!was_off && (now->lead_off || now->test_tone))
        BCG_PUSH(*off, (stretch){event->t_s > 0 ? event->t_s : -INFINITY, INFINITY});
    else if (was_off && !now->lead_off && !now->test_tone)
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
    conditions now = {.source = source};
    if (!source->cursor || (!source->even && !probe_period(source, error)) ||
        (channel->spec.device &&
         !bcg_reader_events(reader, -INFINITY, INFINITY, note_event, &now, error))) {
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

static bool touches(const stretches *all, double from_s, double to_s)
{
    size_t least;
    BCG_BISECT(least, all->count, all->items[least].to_s < from_s);
    return least < all->count && all->items[least].from_s <= to_s;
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
    double periods = source->even ? 1.5 : UNEVEN_BRIDGED_PERIODS;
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

static void take_chunk(bcg_source *source, const bcg_chunk *chunk)
{
    const bcg_channel_spec *spec = &source->channel->spec;
    for (size_t i = 0; i < chunk->count; i++) {
        double t_s = chunk->t_s[i];
        if (source->off.count && touches(&source->off, t_s, t_s)) {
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
    if (touches(&source->off, from_s, to_s))
        return "lead-off";
    const bcg_run *run = bcg_source_run_at(source, from_s);
    if (!run || run != bcg_source_run_at(source, to_s) || touches(&source->bridged, from_s, to_s))
        return "loss";
    return touches(&source->clipped, from_s, to_s) ? "clipping" : NULL;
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
