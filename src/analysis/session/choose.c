/* The choices that the user left open: range, channels, trigger and window. Where several channels
 * could serve, each is tried on a few pieces until one has beats nearly throughout. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "parts.h"

#define GOOD_COVERAGE 0.8
#define BEFORE_R_S 0.1
#define AFTER_R_S 0.8
#define BEFORE_PLETH_S 0.55
#define AFTER_PLETH_S 0.35
#define WINDOW_SHARE 0.85 /* of the usual interval, so that it ends before the next beat */

enum {
    PROBES = 3,
    RANKS = 3
};

static const char *const kind_names[] = {
    [TRACK_ECG] = "ecg", [TRACK_PLETH] = "pleth", [TRACK_RESP] = "resp", [TRACK_BCG] = "bcg"};

size_t piece_count(const bcg_analysis_settings *settings)
{
    return (size_t)fmax(1, ceil((settings->to_s - settings->from_s - 2 * OVERLAP_S) / PIECE_S));
}

piece piece_at(const bcg_analysis_settings *settings, size_t index)
{
    size_t count = piece_count(settings);
    double length_s = (settings->to_s - settings->from_s) / (double)count;
    double from_s = settings->from_s + length_s * (double)index;
    double to_s =
        index + 1 < count ? settings->from_s + length_s * (double)(index + 1) : settings->to_s;
    return (piece){from_s, to_s, fmax(from_s - OVERLAP_S, settings->from_s),
                   fmin(to_s + OVERLAP_S, settings->to_s)};
}

static bool choose_range(analysis *work, bcg_error *error)
{
    double first_s = NAN, last_s = NAN;
    const bcg_channel *channel;
    for (size_t i = 0; (channel = bcg_reader_channel(work->reader, i)) && !channel->derived; i++) {
        double own_first_s, own_last_s;
        if (!bcg_reader_extent(work->reader, channel, &own_first_s, &own_last_s, error))
            return false;
        first_s = fmin(first_s, own_first_s);
        last_s = fmax(last_s, own_last_s);
    }
    bcg_analysis_settings *settings = &work->settings;
    if (settings->from_s > last_s || settings->to_s < first_s)
        return BCG_FAIL(error, "the range holds no samples; the session's run from %.3f to %.3f s",
                        first_s, last_s);
    settings->from_s = isnan(first_s) ? 0 : fmax(settings->from_s, first_s);
    settings->to_s = isnan(last_s) ? 0 : fmin(settings->to_s, last_s + 1e-6);
    return true;
}

static bool ends_with(const char *name, const char *end)
{
    size_t length = strlen(name), wanted = strlen(end);
    return length >= wanted && strcasecmp(name + length - wanted, end) == 0 &&
           (length == wanted || strchr("._ -", name[length - wanted - 1]));
}

/* Lead II shows the P wave and the R peak best, and a lone limb electrode worst. */
static int rank_of(const bcg_channel *channel)
{
    const char *name = channel->spec.name;
    if (ends_with(name, "ii") || ends_with(name, "mlii"))
        return 0;
    return ends_with(name, "la") || ends_with(name, "ll") || ends_with(name, "ra") ? 2 : 1;
}

static bool has_kind(const bcg_channel *channel, track_kind kind)
{
    return channel->spec.kind && strcmp(channel->spec.kind, kind_names[kind]) == 0;
}

typedef struct {
    const bcg_channel *channel;
    double coverage, interval_s;
} trial;

static bool try_channel(analysis *work, track_kind kind, trial *tried, bcg_error *error)
{
    track probe;
    bool good = track_open(&probe, kind, work->reader, tried->channel, error);
    size_t count = piece_count(&work->settings), probes = count < PROBES ? count : PROBES;
    double seen_s = 0;
    /* Should the first look find nothing, every piece gets one. */
    for (size_t i = 0;
         good && i < probes + count && (i < probes || (!track_is_usable(&probe) && count > probes));
         i++) {
        piece part =
            piece_at(&work->settings, i < probes ? (2 * i + 1) * count / (2 * probes) : i - probes);
        probe.last_owned_s = -INFINITY;
        good = track_load(&probe, &part, error);
        seen_s += part.to_s - part.from_s;
    }
    bool usable = track_is_usable(&probe);
    tried->coverage = usable ? probe.intervals.count * probe.intervals.mean / seen_s : 0;
    tried->interval_s = usable ? probe.intervals.mean : NAN;
    track_close(&probe);
    return good;
}

/* Leaves `best->channel` NULL when the session has none of this kind. */
static bool choose_one(analysis *work, track_kind kind, const char *named, trial *best,
                       bcg_error *error)
{
    *best = (trial){NULL, -1, NAN};
    if (named) {
        best->channel = bcg_reader_find_channel(work->reader, named, error);
        return best->channel && try_channel(work, kind, best, error);
    }
    for (int rank = 0; rank < RANKS; rank++) {
        trial next;
        for (size_t i = 0; (next.channel = bcg_reader_channel(work->reader, i)); i++) {
            if (!has_kind(next.channel, kind) || rank_of(next.channel) != rank)
                continue;
            if (!try_channel(work, kind, &next, error))
                return false;
            if (!best->channel || next.coverage * GOOD_COVERAGE > best->coverage)
                *best = next;
            if (best->coverage >= GOOD_COVERAGE)
                return true;
        }
    }
    return true;
}

static bool open_one(analysis *work, track_kind kind, const char *named, track *opened,
                     double *interval_s, bcg_error *error)
{
    trial best;
    if (!choose_one(work, kind, named, &best, error))
        return false;
    *interval_s = best.interval_s;
    if (!best.channel)
        add_note(work, NULL, "no channel of kind %s; if there is one, name it with --%s",
                 kind_names[kind], kind_names[kind]);
    return !best.channel || track_open(opened, kind, work->reader, best.channel, error);
}

static bool add_bcg(analysis *work, const bcg_channel *channel, bcg_error *error)
{
    for (size_t i = 0; i < work->bcg.count; i++)
        if (work->bcg.items[i].name == channel->spec.name)
            return true;
    track opened;
    if (!track_open(&opened, TRACK_BCG, work->reader, channel, error))
        return false;
    BCG_PUSH(work->bcg, opened);
    return true;
}

static bool is_taken(const analysis *work, const char *name)
{
    return name == work->ecg.name || name == work->pleth.name;
}

static bool open_bcg(analysis *work, bcg_error *error)
{
    const bcg_channel *channel;
    bcg_names names = work->settings.bcg;
    for (size_t i = 0; !names.count && (channel = bcg_reader_channel(work->reader, i)); i++)
        if (has_kind(channel, TRACK_BCG) && !is_taken(work, channel->spec.name) &&
            !add_bcg(work, channel, error))
            return false;
    for (const char **named = names.items; named < names.items + names.count; named++) {
        if (!(channel = bcg_reader_find_channel(work->reader, *named, error)))
            return false;
        if (is_taken(work, channel->spec.name))
            return BCG_FAIL(error, "%s already serves as the ECG or the pleth; choose another",
                            *named);
        if (!add_bcg(work, channel, error))
            return false;
    }
    if (!work->bcg.count)
        add_note(work, NULL, "no channel of kind bcg; if there is one, name it with --bcg");
    return true;
}

static void choose_window(analysis *work)
{
    bcg_window *window = &work->settings.window;
    bool on_r = work->on_r;
    double room_s = WINDOW_SHARE * work->usual_interval_s;
    if (isnan(window->before_s))
        window->before_s = on_r ? BEFORE_R_S : fmin(BEFORE_PLETH_S, work->usual_interval_s);
    if (isnan(window->after_s))
        window->after_s =
            on_r ? fmin(AFTER_R_S, room_s)
                 : fmax(BEFORE_R_S, fmin(AFTER_PLETH_S, room_s - BEFORE_PLETH_S + BEFORE_R_S));
}

/* A recording of muscles alone misses no heart. */
static bool is_emg_only(const analysis *work)
{
    bool has_emg = false;
    const bcg_channel *channel;
    for (size_t i = 0; (channel = bcg_reader_channel(work->reader, i)); i++)
        has_emg |= muscles_include(work, channel);
    return has_emg && !work->ecg.name && !work->pleth.name && !work->resp.name && !work->bcg.count;
}

bool choose_tracks(analysis *work, bcg_error *error)
{
    bcg_analysis_settings *settings = &work->settings;
    double r_interval_s, pulse_interval_s, breath_interval_s;
    if (!choose_range(work, error) ||
        !open_one(work, TRACK_ECG, settings->ecg, &work->ecg, &r_interval_s, error) ||
        !open_one(work, TRACK_PLETH, settings->pleth, &work->pleth, &pulse_interval_s, error) ||
        !open_one(work, TRACK_RESP, settings->resp, &work->resp, &breath_interval_s, error) ||
        !open_bcg(work, error))
        return false;
    if (work->ecg.name && work->ecg.name == work->pleth.name)
        return BCG_FAIL(error,
                        "%s cannot be both the ECG and the pleth; choose with --ecg and --pleth",
                        work->ecg.name);
    if (is_emg_only(work))
        forget_notes(work->summary);
    work->on_r = settings->trigger ? strcmp(settings->trigger, "ecg") == 0
                                   : !isnan(r_interval_s) || isnan(pulse_interval_s);
    work->usual_interval_s = work->on_r ? r_interval_s : pulse_interval_s;
    choose_window(work);
    return true;
}
