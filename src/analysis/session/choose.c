/* The range and the channels, where the user left them open. Where several channels could serve,
 * each is tried on a few minutes until one has beats nearly throughout. */
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "bcg/analysis/detect.h"
#include "parts.h"

#define GOOD_COVERAGE 0.8
#define GUESS_COVERAGE 0.5
#define PROBE_S 100.0

enum {
    PROBES = 3,
    RANKS = 3,
    GUESSES = 16 /* channels; keeps an EEG's from taking long */
};

static bool choose_range(analysis *work)
{
    double first_s = NAN, last_s = NAN;
    const bcg_channel *channel;
    for (size_t i = 0; (channel = bcg_reader_channel(work->reader, i)) && !channel->derived; i++) {
        double own_first_s, own_last_s;
        if (!bcg_reader_extent(work->reader, channel, &own_first_s, &own_last_s, work->error))
            return false;
        first_s = fmin(first_s, own_first_s);
        last_s = fmax(last_s, own_last_s);
    }
    bcg_analysis_settings *settings = &work->settings;
    if (settings->from_s > last_s || settings->to_s < first_s)
        return BCG_FAIL(work->error,
                        "the range holds no samples; the session's run from %.3f to %.3f s",
                        first_s, last_s);
    settings->from_s = isnan(first_s) ? 0 : fmax(settings->from_s, first_s);
    settings->to_s = isnan(last_s) ? 0 : fmin(settings->to_s, last_s + 1e-6);
    make_scopes(work);
    return true;
}

static bool ends_with(const char *name, const char *end)
{
    size_t length = strlen(name), wanted = strlen(end);
    return length >= wanted && strcasecmp(name + length - wanted, end) == 0 &&
           (length == wanted || strchr("._ -", name[length - wanted - 1]));
}

/* Lead II shows the P wave and the R peak best, and a lone electrode worst. */
static int rank_of(const bcg_channel *channel)
{
    const char *name = channel->spec.name;
    return channel->electrode ? 2 : ends_with(name, "ii") || ends_with(name, "mlii") ? 0 : 1;
}

bool has_kind(const bcg_channel *channel, const char *kind)
{
    return strcmp(channel->spec.kind ? channel->spec.kind : "other", kind) == 0;
}

static stretches probe_time(const analysis *work)
{
    stretches time = {0};
    double from_s = work->settings.from_s, to_s = work->settings.to_s;
    for (int i = 0; i < PROBES; i++) {
        double middle_s = from_s + (to_s - from_s) * (i + 0.5) / PROBES;
        stretches_add(&time, fmax(from_s, middle_s - PROBE_S / 2),
                      fmin(to_s, middle_s + PROBE_S / 2));
    }
    return time;
}

typedef struct {
    const bcg_channel *channel;
    double coverage;
} trial;

/* An ECG and a pleth each show beats to the other's detector, so a guess must look the part. */
static bool looks_the_part(const track *probe)
{
    bcg_runs runs = bcg_source_runs(probe->source);
    bcg_wave longest = {0};
    for (size_t i = 0; i < runs.count; i++)
        longest = runs.items[i].wave.count > longest.count ? runs.items[i].wave : longest;
    return bcg_wave_is_spiky(longest) == (probe->kind == TRACK_ECG);
}

static bool try_channel(const analysis *work, track_kind kind, bool guess, trial *tried)
{
    track probe;
    stretches time = probe_time(work);
    bool good = track_open(work, &probe, kind, tried->channel) && track_detect(work, &probe, time);
    bool usable = good && probe.usable && (!guess || looks_the_part(&probe));
    tried->coverage =
        usable ? interval_tally(probe.beats).sum / stretches_within_s(time, -INFINITY, INFINITY)
               : 0;
    track_close(&probe);
    free(time.items);
    return good;
}

static size_t count_of_kind(const analysis *work, const char *kind)
{
    size_t count = 0;
    const bcg_channel *channel;
    for (size_t i = 0; (channel = bcg_reader_channel(work->reader, i)); i++)
        count += has_kind(channel, kind);
    return count;
}

/* Breathing may be read from a channel that serves for beats too. */
static bool is_taken(const analysis *work, const bcg_channel *channel, bool guess)
{
    bool taken = channel == work->ecg.channel || channel == work->pleth.channel ||
                 (guess && channel == work->resp.channel);
    for (size_t i = 0; i < work->bcg.count; i++)
        taken |= work->bcg.items[i].channel == channel;
    return taken;
}

static bool choose_best(const analysis *work, track_kind kind, bool guess, trial *best)
{
    const char *wanted = guess ? "other" : track_kind_names[kind];
    bool alone = !guess && count_of_kind(work, wanted) == 1;
    *best = (trial){NULL, guess ? GUESS_COVERAGE * GOOD_COVERAGE : -1};
    for (int rank = 0, tries = 0; rank < RANKS; rank++) {
        trial next = {0};
        for (size_t i = 0; (next.channel = bcg_reader_channel(work->reader, i)); i++) {
            if (!has_kind(next.channel, wanted) || rank_of(next.channel) != rank ||
                is_taken(work, next.channel, guess) ||
                (guess && (muscles_include(work, next.channel) || tries++ >= GUESSES)))
                continue;
            if (!alone && !try_channel(work, kind, guess, &next))
                return false;
            if (next.coverage * GOOD_COVERAGE > best->coverage)
                *best = next;
            if (best->coverage >= GOOD_COVERAGE)
                return true;
        }
    }
    return true;
}

static bool open_named(analysis *work, track *self, track_kind kind, const char *name)
{
    const bcg_channel *channel = bcg_reader_find_channel(work->reader, name, work->error);
    if (channel && kind != TRACK_RESP &&
        (channel == work->ecg.channel || channel == work->pleth.channel))
        return BCG_FAIL(work->error, "%s already serves as the ECG or the pleth; choose another",
                        name);
    return channel && track_open(work, self, kind, channel);
}

static bool open_best(analysis *work, track *self, track_kind kind, bool guess)
{
    trial best = {0};
    if (!self->channel && !choose_best(work, kind, guess, &best))
        return false;
    if (!best.channel)
        return true;
    if (guess)
        give_note(&work->whole, best.channel->spec.name,
                  "its kind is not known, and it was taken as the %s, which it looks like",
                  kind == TRACK_ECG ? "ECG" : "pleth");
    bool good = track_open(work, self, kind, best.channel);
    self->guessed = guess;
    return good;
}

static bool open_bcg(analysis *work)
{
    bcg_names names = work->settings.bcg;
    track next;
    for (size_t i = 0; i < names.count; i++) {
        bool again = false;
        for (size_t k = 0; k < i; k++)
            again |= strcmp(names.items[k], names.items[i]) == 0;
        if (again)
            continue;
        if (!open_named(work, &next, TRACK_BCG, names.items[i]))
            return false;
        BCG_PUSH(work->bcg, next);
    }
    const bcg_channel *channel;
    for (size_t i = 0; !names.count && (channel = bcg_reader_channel(work->reader, i)); i++) {
        if (!has_kind(channel, "bcg") || channel == work->ecg.channel ||
            channel == work->pleth.channel)
            continue;
        if (!track_open(work, &next, TRACK_BCG, channel))
            return false;
        BCG_PUSH(work->bcg, next);
    }
    return true;
}

/* A recording of muscles alone misses no heart. */
static void note_missing(const analysis *work)
{
    bool found[] = {[TRACK_ECG] = work->ecg.channel,
                    [TRACK_PLETH] = work->pleth.channel,
                    [TRACK_RESP] = work->resp.channel,
                    [TRACK_BCG] = work->bcg.count};
    bool any = false, muscles = work->settings.emg.count || count_of_kind(work, "emg");
    for (size_t kind = 0; kind < BCG_COUNT(found); kind++)
        any |= found[kind];
    for (size_t kind = 0; kind < BCG_COUNT(found); kind++)
        if (!found[kind] && (any || !muscles))
            give_note(&work->whole, NULL,
                      "no channel of kind %s; if there is one, name it with --%s",
                      track_kind_names[kind], track_kind_names[kind]);
}

bool choose_tracks(analysis *work)
{
    const bcg_analysis_settings *settings = &work->settings;
    track *tracks[] = {
        [TRACK_ECG] = &work->ecg, [TRACK_PLETH] = &work->pleth, [TRACK_RESP] = &work->resp};
    const char *named[] = {[TRACK_ECG] = settings->ecg,
                           [TRACK_PLETH] = settings->pleth,
                           [TRACK_RESP] = settings->resp};
    bool good = choose_range(work);
    for (track_kind kind = TRACK_ECG; good && kind <= TRACK_RESP; kind++)
        good = !named[kind] || open_named(work, tracks[kind], kind, named[kind]);
    for (track_kind kind = TRACK_ECG; good && kind <= TRACK_RESP; kind++)
        good = open_best(work, tracks[kind], kind, false);
    good = good && open_bcg(work);
    if (good && !work->ecg.channel && !work->pleth.channel)
        good = open_best(work, &work->ecg, TRACK_ECG, true) &&
               open_best(work, &work->pleth, TRACK_PLETH, true);
    note_missing(work);
    return good;
}
