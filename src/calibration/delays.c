#include "bcg/calibration/delays.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/analysis/source.h"
#include "bcg/base/calibrator_events.h"
#include "delay.h"

#define COVERAGE 2.0     /* standard errors in an uncertainty */
#define FIRMWARE_MS 0.05 /* between a frame's first bit and the output's change */
#define LEAST_ERROR_MS 1e-3
#define SAMPLES_A_CYCLE_LEAST 2.2

typedef struct {
    BCG_ARRAY(bcg_burst_trace) bursts; /* without samples */
    char *device;                      /* the calibrator */
    bcg_burst_trace open;              /* its frequency is NAN between bursts */
} series;

/* A burst counts if both of its ends were seen. Its times become those after the divider. */
static void note_event(void *context, const bcg_event *event)
{
    series *all = context;
    bool burst = strcmp(event->kind, BCG_BURST) == 0;
    bool silence = strcmp(event->kind, BCG_SILENCE) == 0;
    if (burst && !all->device)
        all->device = bcg_strdup(event->device);
    if (!all->device || !event->device || strcmp(event->device, all->device) != 0 ||
        !(burst || silence || strcmp(event->kind, BCG_STEP) == 0))
        return;
    double hz = all->open.frequency_hz;
    all->open.length_s = event->t_s - all->open.start_s;
    if (silence && !(event->detail && *event->detail) && hz * all->open.length_s >= 1 &&
        all->bursts.count < BCG_DELAYS_BURSTS_MOST) {
        all->open.start_s += atan(hz / BCG_CALIBRATOR_CORNER_HZ) / (2 * M_PI * hz);
        BCG_PUSH(all->bursts, all->open);
    }
    all->open.start_s = event->t_s;
    all->open.frequency_hz = burst ? bcg_calibrator_detail_sine_hz(event->detail) : NAN;
}

/* Copies the samples around the burst, with the delay in force added back to their times. */
static bool load_trace(bcg_source *source, bcg_burst_trace *trace, bcg_error *error)
{
    double in_force_s = bcg_source_channel(source)->spec.delay_ms / 1e3;
    double start_s = trace->start_s - in_force_s;
    if (!bcg_source_load(source, start_s + BCG_DELAY_LEAST_S,
                         start_s + trace->length_s + BCG_DELAY_MOST_S, error))
        return false;
    bcg_runs runs = bcg_source_runs(source);
    size_t count = 0;
    for (size_t i = 0; i < runs.count; i++)
        count += runs.items[i].wave.count;
    double *t_s = bcg_alloc(2 * count + 1, sizeof *t_s), *x = t_s + count;
    for (size_t i = 0; i < runs.count; i++) {
        for (size_t k = 0; k < runs.items[i].wave.count; k++) {
            t_s[trace->count] = runs.items[i].t_s[k] + in_force_s;
            x[trace->count++] = runs.items[i].wave.x[k];
        }
    }
    trace->t_s = t_s;
    trace->x = x;
    return true;
}

static bool measure_channel(bcg_reader *reader, const bcg_channel *channel, const series *all,
                            bcg_delays *delays, bcg_error *error)
{
    bcg_source *source = bcg_source_open(reader, channel, error);
    bcg_burst_trace *traces = bcg_alloc(all->bursts.count, sizeof *traces);
    size_t count = 0;
    bool good = source != NULL;
    for (size_t i = 0; good && i < all->bursts.count; i++) {
        traces[count] = all->bursts.items[i];
        if (channel->spec.nominal_rate_hz >= SAMPLES_A_CYCLE_LEAST * traces[count].frequency_hz)
            good = load_trace(source, &traces[count++], error);
    }
    bcg_delay found = good ? bcg_delay_find(traces, count) : (bcg_delay){0};
    bcg_channel_delay result = {channel, NULL, found.seen, NAN, NAN, NAN};
    if (found.seen) {
        result.delay_ms = found.delay_s * 1e3;
        result.standard_error_ms = fmax(found.standard_error_s * 1e3, LEAST_ERROR_MS);
        result.amplitude = found.amplitude;
    } else if (count < BCG_DELAY_BURSTS_LEAST) {
        result.problem = "did not see the bursts: it is sampled too slowly";
    } else {
        result.problem =
            channel->samples ? "did not see the bursts" : "did not see the bursts: no samples";
    }
    BCG_PUSH(delays->channels, result);
    for (size_t i = 0; i < count; i++)
        free((void *)traces[i].t_s);
    free(traces);
    bcg_source_close(source);
    return good;
}

static bool is_of(const bcg_channel *channel, const char *device)
{
    return channel->spec.device && strcmp(channel->spec.device, device) == 0;
}

static double clock_error_ms(const bcg_reader *reader, const char *device)
{
    const bcg_channel *channel;
    for (size_t i = 0; (channel = bcg_reader_channel(reader, i)); i++)
        if (is_of(channel, device))
            return channel->figures.timing_error_s * 1e3;
    return NAN;
}

/* A board's channels share most of their errors, so together they count as their best one. Channels
 * that disagree widen the uncertainty. */
static void add_board(const bcg_reader *reader, const bcg_channel *first, const series *all,
                      bcg_delays *delays)
{
    const char *device = first->spec.device;
    for (size_t i = 0; i < delays->boards.count; i++)
        if (strcmp(delays->boards.items[i].device, device) == 0)
            return;
    double weights = 0, sum = 0, squares = 0, best_ms = INFINITY;
    for (size_t i = 0; i < delays->channels.count; i++) {
        const bcg_channel_delay *own = &delays->channels.items[i];
        if (own->problem || !is_of(own->channel, device))
            continue;
        double weight = pow(own->standard_error_ms, -2);
        weights += weight;
        sum += weight * own->delay_ms;
        squares += weight * own->delay_ms * own->delay_ms;
        best_ms = fmin(best_ms, own->standard_error_ms);
    }
    bcg_board_delay board = {device, NAN, NAN, first->spec.delay_ms};
    if (weights > 0) {
        board.delay_ms = sum / weights;
        double spread_ms = sqrt(fmax(0, squares / weights - board.delay_ms * board.delay_ms));
        double clocks_ms =
            hypot(clock_error_ms(reader, device), clock_error_ms(reader, all->device));
        board.uncertainty_ms =
            hypot(hypot(COVERAGE * hypot(best_ms, spread_ms), clocks_ms), FIRMWARE_MS);
    }
    BCG_PUSH(delays->boards, board);
}

static bool is_wave(const bcg_channel *channel)
{
    return channel->spec.device && channel->spec.nominal_rate_hz > 0 &&
           !(channel->spec.kind && strcmp(channel->spec.kind, BCG_KIND_SETTING) == 0);
}

static bool measure_chosen(bcg_reader *reader, const char *const *names, size_t name_count,
                           const series *all, bcg_delays *delays, bcg_error *error)
{
    const bcg_channel *channel;
    for (size_t i = 0; i < name_count; i++) {
        if (!(channel = bcg_reader_find_channel(reader, names[i], error)))
            return false;
        if (!is_wave(channel))
            return BCG_FAIL(error, "%s is not a wave; choose another --channel", names[i]);
        if (!measure_channel(reader, channel, all, delays, error))
            return false;
    }
    for (size_t i = 0; !name_count && (channel = bcg_reader_channel(reader, i)); i++)
        if (is_wave(channel) && !channel->derived &&
            !measure_channel(reader, channel, all, delays, error))
            return false;
    return true;
}

bool bcg_delays_measure(bcg_reader *reader, const char *const *names, size_t name_count,
                        bcg_delays *delays, bcg_error *error)
{
    series all = {.open.frequency_hz = NAN};
    bool good = bcg_reader_events(reader, -INFINITY, INFINITY, note_event, &all, error);
    delays->bursts = all.bursts.count;
    if (good && all.bursts.count < BCG_DELAY_BURSTS_LEAST)
        good = BCG_FAIL(error,
                        "session %" PRId64 " has %zu whole sine bursts of a calibrator, and needs "
                        "%d; check the calibrator with 'bcg status', and record one with 'bcg "
                        "calibrate'",
                        bcg_reader_session(reader)->id, all.bursts.count, BCG_DELAY_BURSTS_LEAST);
    good = good && measure_chosen(reader, names, name_count, &all, delays, error);
    for (size_t i = 0; good && i < delays->channels.count; i++)
        add_board(reader, delays->channels.items[i].channel, &all, delays);
    free(all.bursts.items);
    free(all.device);
    return good;
}

void bcg_delays_release(bcg_delays *delays)
{
    free(delays->channels.items);
    free(delays->boards.items);
}
