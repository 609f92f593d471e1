/* Chooses the channels, finds their sweep, and stores the verdicts. It holds one channel's samples
 * at a time. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/text.h"
#include "bcg/base/time.h"
#include "bcg/results/results.h"
#include "qc_parts.h"

#define MOST_SAMPLES 2e7
#define PIECE_S 120.0
#define SLOWEST_RATE_HZ 8.0

static const char *const tables[] = {"qc", "qc_channels", "qc_runs", NULL};

bcg_qc_settings bcg_qc_defaults(void)
{
    return (bcg_qc_settings){.frequency_hz = 0.1,
                             .variation_percent = 10,
                             .agreement_percent = 5,
                             .notch_percent = 25,
                             .noise_uv = NAN,
                             .amplitude = NAN};
}

static bool same_text(const char *left, const char *right)
{
    return strcmp(left ? left : "", right ? right : "") == 0;
}

static void add_channel(qc_check *check, const bcg_channel *channel)
{
    static const struct {
        const char *unit;
        double uv;
    } voltages[] = {{"nV", 1e-3}, {"uV", 1}, {"µV", 1}, {"μV", 1}, {"mV", 1e3}, {"V", 1e6}};
    for (size_t i = 0; i < check->channels.count; i++)
        if (check->channels.items[i].channel == channel)
            return;
    qc_channel added = {.channel = channel, .scale = 1};
    for (size_t i = 0; i < BCG_COUNT(voltages); i++) {
        if (same_text(channel->spec.unit, voltages[i].unit)) {
            added.scale = voltages[i].uv;
            added.voltage = true;
        }
    }
    BCG_PUSH(check->channels, added);
}

static bool list_channels(qc_check *check, bcg_error *error)
{
    const char *const *named = check->settings.channels;
    const bcg_channel *channel;
    for (size_t i = 0; !named && (channel = bcg_reader_channel(check->reader, i)); i++)
        if (!channel->derived)
            add_channel(check, channel);
    for (; named && *named; named++) {
        channel = bcg_reader_find_channel(check->reader, *named, error);
        if (!channel)
            return false;
        add_channel(check, channel);
    }
    return true;
}

/* Lays the samples on one even grid from `first_s`, holding the last value through a gap. */
static bool read_whole(bcg_source *source, double first_s, bcg_wave grid, double *x,
                       bcg_error *error)
{
    size_t filled = 0;
    for (size_t piece = 0; (double)piece * PIECE_S * grid.rate_hz < (double)grid.count; piece++) {
        double from_s = first_s + (double)piece * PIECE_S;
        if (!bcg_source_load(source, from_s, from_s + PIECE_S, error))
            return false;
        bcg_runs runs = bcg_source_runs(source);
        for (const bcg_run *run = runs.items; runs.count--; run++) {
            double start = round((run->t_s[0] - first_s) * grid.rate_hz);
            for (; (double)filled < start && filled < grid.count; filled++)
                x[filled] = filled ? x[filled - 1] : run->wave.x[0];
            for (size_t i = 0; i < run->wave.count && filled < grid.count; i++)
                x[filled++] = run->wave.x[i];
        }
    }
    for (; filled && filled < grid.count; filled++)
        x[filled] = x[filled - 1];
    return true;
}

static bool search_source(bcg_source *source, double first_s, double last_s, bcg_steps *steps,
                          bcg_error *error)
{
    double rate_hz = bcg_source_rate_hz(source), count = (last_s - first_s) * rate_hz + 1;
    if (!(rate_hz >= SLOWEST_RATE_HZ && count > 1))
        return true;
    if (count > MOST_SAMPLES)
        return BCG_FAIL(error,
                        "%s is too long for a sweep: at its rate the limit is %.0f minutes; "
                        "export the part with the sweep, and import that",
                        bcg_source_channel(source)->spec.name, MOST_SAMPLES / rate_hz / 60);
    double *x = bcg_alloc((size_t)count, sizeof *x);
    bcg_wave grid = {x, (size_t)count, rate_hz};
    bool good = read_whole(source, first_s, grid, x, error);
    if (good)
        *steps = bcg_sweep_find(grid);
    for (size_t i = 0; i < steps->count; i++) {
        steps->items[i].from_s += first_s;
        steps->items[i].to_s += first_s;
    }
    free(x);
    return good;
}

static bool find_steps(qc_check *check, bcg_error *error)
{
    size_t count = check->channels.count;
    bcg_steps *found = bcg_alloc(count + 1, sizeof *found);
    bool good = true;
    for (size_t i = 0; good && i < count; i++) {
        qc_channel *channel = &check->channels.items[i];
        double first_s = NAN, last_s = NAN;
        bcg_source *source = bcg_source_open(check->reader, channel->channel, error);
        good = source &&
               bcg_reader_extent(check->reader, channel->channel, &first_s, &last_s, error) &&
               search_source(source, first_s, last_s, &found[i], error);
        channel->own = found[i];
        channel->swept = found[i].count > 0;
        bcg_source_close(source);
    }
    check->steps = bcg_sweep_agree(found, count);
    free(found);
    return good && (check->steps.count ||
                    BCG_FAIL(error,
                             "session %" PRId64 " holds no sweep: its channels show no steps of "
                             "steady sines; record the calibrator, or a generator held for 5 s "
                             "or more at each frequency",
                             bcg_reader_session(check->reader)->id));
}

/* A silent channel is a dead one only if others like it got the sweep. */
static bool was_fed(const qc_check *check, const qc_channel *channel)
{
    const bcg_channel_spec *spec = &channel->channel->spec;
    for (size_t i = 0; i < check->channels.count; i++) {
        const bcg_channel_spec *other = &check->channels.items[i].channel->spec;
        if (check->channels.items[i].swept && same_text(spec->device, other->device) &&
            same_text(spec->unit, other->unit))
            return true;
    }
    return check->settings.channels;
}

static void leave_out_unfed(qc_check *check, char *names, size_t size)
{
    size_t kept = 0;
    for (size_t i = 0; i < check->channels.count; i++) {
        qc_channel channel = check->channels.items[i];
        if (was_fed(check, &channel))
            check->channels.items[kept++] = channel;
        else
            bcg_text_list(names, size, channel.channel->spec.name);
    }
    check->channels.count = kept;
}

static bcg_cell text_or_null(const char *text)
{
    return BCG_TEXT(*text ? text : NULL);
}

static bool store_channel(const qc_check *check, size_t position, bcg_results *results)
{
    const qc_channel *channel = &check->channels.items[position];
    bcg_cell name = BCG_TEXT(channel->channel->spec.name);
    bool passed = true;
    for (size_t i = 0; i < check->steps.count; i++) {
        const bcg_step *step = &check->steps.items[i];
        const qc_point *point = &channel->points[i];
        const char *reason = *point->reason ? point->reason : channel->reason;
        passed &= !*reason;
        BCG_RESULTS_ADD(results, "qc", name, BCG_REAL(bcg_sweep_nominal_hz(step->hz)),
                        BCG_REAL(point->sine.amplitude > 0 ? point->sine.hz : NAN),
                        BCG_REAL(point->sine.amplitude), BCG_INTEGER(!*reason),
                        BCG_REAL(point->sine.spread), BCG_REAL(point->width_hz),
                        BCG_REAL(point->deviation_percent), BCG_REAL(point->uncertainty),
                        BCG_INTEGER(check->in_band[i]), text_or_null(reason), BCG_INTEGER(i + 1),
                        BCG_REAL(step->from_s), BCG_REAL(step->to_s - step->from_s));
    }
    BCG_RESULTS_ADD(results, "qc_channels", name, BCG_TEXT(channel->channel->spec.unit),
                    BCG_REAL(channel->level), BCG_REAL(channel->noise), BCG_REAL(channel->hum),
                    BCG_REAL(channel->high_pass_hz), BCG_REAL(channel->low_pass_hz),
                    BCG_REAL(channel->notch_hz), BCG_REAL(channel->notch_db), BCG_INTEGER(passed),
                    text_or_null(channel->reason), BCG_INTEGER(position));
    return passed;
}

static void store_all(const qc_check *check, const char *left_out, bcg_results *results)
{
    bool passed = true;
    for (size_t i = 0; i < check->channels.count; i++)
        passed &= store_channel(check, i, results);
    const bcg_qc_settings *limits = &check->settings;
    bcg_time_label now = bcg_time_iso(bcg_time_wall_ns());
    BCG_RESULTS_ADD(results, "qc_runs", BCG_TEXT(now.text), BCG_TEXT(BCG_VERSION),
                    BCG_INTEGER(passed), BCG_REAL(limits->frequency_hz),
                    BCG_REAL(limits->variation_percent), BCG_REAL(limits->agreement_percent),
                    BCG_REAL(limits->notch_percent), BCG_REAL(limits->noise_uv),
                    BCG_REAL(limits->amplitude), text_or_null(left_out));
}

bool bcg_qc_run(bcg_store *store, int64_t session_id, const bcg_qc_settings *settings,
                bcg_error *error)
{
    qc_check check = {.settings = *settings};
    char left_out[QC_REASON_SIZE] = "";
    bcg_results *results = bcg_results_begin(store, session_id, tables, error);
    check.reader = results ? bcg_reader_open(store, session_id, error) : NULL;
    bool good = check.reader && list_channels(&check, error) && find_steps(&check, error);
    if (good)
        leave_out_unfed(&check, left_out, sizeof left_out);
    for (size_t i = 0; good && i < check.channels.count; i++)
        good = qc_measure(&check, &check.channels.items[i], error);
    if (good) {
        qc_judge(&check);
        store_all(&check, left_out, results);
    }
    for (size_t i = 0; i < check.channels.count; i++) {
        free(check.channels.items[i].points);
        free(check.channels.items[i].own.items);
    }
    free(check.channels.items);
    free(check.steps.items);
    free(check.in_band);
    if (check.reader)
        bcg_reader_close(check.reader);
    good = good && bcg_results_commit(results, error);
    bcg_results_free(results);
    return good;
}
