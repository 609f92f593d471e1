/* Judges a channel's pace by its first steps, so that every range of it is treated alike. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/memory.h"
#include "resample.h"

enum {
    SURVEYED_STEPS = 4096
};

static const double EVEN_SPREAD = 0.25;   /* of the usual step, for nine steps in ten */
static const double EVEN_GAP_STEPS = 1.5; /* one lost sample makes 2 */
static const double UNEVEN_GAP_STEPS = 3; /* of the 95th percentile */
static const double NOMINAL_SPREAD = 0.1;
static const double HOLD_S = 5; /* outlasts the slowest heartbeat */
static const double HELD_RATE_HZ = 10;

static bool is_reading(const bcg_channel *channel)
{
    static const char *const kinds[] = {"spo2", "pulse", "quality", "resp_rate"};
    for (size_t i = 0; channel->spec.kind && i < BCG_COUNT(kinds); i++)
        if (strcmp(channel->spec.kind, kinds[i]) == 0)
            return true;
    return false;
}

static int compare_steps(const void *left, const void *right)
{
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

static bool read_steps(bcg_reader *reader, const bcg_channel *channel, double from_s, double to_s,
                       double *steps_s, size_t *count, bcg_error *error)
{
    bcg_cursor *cursor = bcg_cursor_open(reader, channel, from_s, to_s, error);
    bcg_chunk chunk = {.count = 1};
    double last_s = INFINITY;
    bool good = cursor != NULL;
    while (good && chunk.count && *count < SURVEYED_STEPS) {
        good = bcg_cursor_next(cursor, &chunk, error);
        for (size_t i = 0; good && i < chunk.count && *count < SURVEYED_STEPS; i++) {
            if (chunk.t_s[i] > last_s)
                steps_s[(*count)++] = chunk.t_s[i] - last_s;
            last_s = chunk.t_s[i];
        }
    }
    bcg_cursor_close(cursor);
    return good;
}

static channel_pace judge(const bcg_channel *channel, double *steps_s, size_t count)
{
    double nominal_hz = channel->spec.nominal_rate_hz;
    if (!count)
        steps_s[count++] = nominal_hz > 0 ? 1 / nominal_hz : 1;
    qsort(steps_s, count, sizeof *steps_s, compare_steps);
    double period_s = steps_s[(count - 1) / 2], long_s = steps_s[(count - 1) * 95 / 100];
    bool counted = nominal_hz > 0 && channel->spec.device; /* a board's oscillator sets the pace */
    bool even = counted || long_s - steps_s[count * 5 / 100] < EVEN_SPREAD * period_s;
    channel_pace pace = {.period_s = period_s,
                         .gap_s = even ? EVEN_GAP_STEPS * period_s : UNEVEN_GAP_STEPS * long_s,
                         .held = is_reading(channel)};
    if (pace.held)
        pace.gap_s = channel->spec.device ? HOLD_S : fmax(HOLD_S, pace.gap_s);
    if (fabs(nominal_hz * period_s - 1) < NOMINAL_SPREAD)
        pace.rate_hz = nominal_hz;
    else
        pace.rate_hz = pace.held ? HELD_RATE_HZ : fmax(1, round(1 / period_s));
    return pace;
}

bool bcg_resample_pace(bcg_reader *reader, const bcg_channel *channel, double from_s, double to_s,
                       channel_pace *pace, bcg_error *error)
{
    double *steps_s = bcg_alloc(SURVEYED_STEPS, sizeof *steps_s);
    size_t count = 0;
    bool good = read_steps(reader, channel, from_s, to_s, steps_s, &count, error);
    if (good)
        *pace = judge(channel, steps_s, count);
    free(steps_s);
    return good;
}
