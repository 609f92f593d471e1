/* Resampling has two stages, and neither lets a sample act across a gap.
 *
 * 1. Interpolate onto a fine grid, the least multiple of the wanted rate that keeps up with the
 *    channel. A time that falls on a sample takes that sample as it is. Amid evenly spaced samples
 *    a Kaiser-windowed sinc is used; beside a gap or amid uneven times, the polynomial through up
 *    to six samples at their own times.
 * 2. If the fine grid is faster than the wanted one, low-pass it and keep every nth value. The
 *    filter is symmetric, so it delays nothing. At a gap the signal is continued by reflecting it
 *    through its last point, which keeps its level and slope.
 *
 * Readings are not interpolated: each is held until the next, or until it is stale. */
#include "resample.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/memory.h"

enum {
    SINC_REACH = 16, /* samples on each side */
    SINC_TAPS = 2 * SINC_REACH,
    SINC_PHASES = 256,
    POLYNOMIAL_REACH = 3,
    FILTER_REACH = 26, /* output values on each side */
    MOST_FACTOR = 20000,
    SPENT_VALUES = 1024, /* dropped from a buffer at once */
    LANES = 4            /* sums side by side, which the processor overlaps */
};

static const double KAISER_BETA = 8;        /* 80 dB */
static const double FILTER_CUTOFF = 0.45;   /* of the new rate: flat to 0.4, closed at 0.5 */
static const double DRIFT_ALLOWANCE = 0.02; /* a board this much too fast is not filtered */
static const double EVEN_TOLERANCE = 0.01;  /* between neighbouring steps */
static const double CROWDED_STEP = 0.2;     /* closer samples would make a polynomial ring */
static const double SAME_TIME_S = 1e-6, SAME_TIME_PERIODS = 1e-3;

typedef struct {
    double t_s;
    int even_steps; /* how many steps up to this sample are alike, at most SINC_TAPS */
} instant;

struct bcg_resampler {
    bcg_cursor *cursor;
    const bcg_channel *channel;
    channel_pace pace;
    double same_time_s;

    BCG_ARRAY(instant) instants;
    BCG_ARRAY(double) samples;
    size_t passed; /* how many of them are not after the present time */
    bool ended;
    double last_raw, least_raw_change;

    double start_s, fine_rate_hz;
    int64_t next_fine;
    size_t factor, reach; /* in fine values */
    double *filter;
    BCG_ARRAY(double) fine;
    size_t spent; /* the fine values before the filter's window */
};

static double sinc_table[SINC_PHASES + 1][SINC_TAPS];

static double bessel_i0(double x)
{
    double sum = 1, term = 1;
    for (int k = 1; term > 1e-12 * sum; k++) {
        term *= x * x / (4.0 * k * k);
        sum += term;
    }
    return sum;
}

/* A low-pass with a gain of 1, centred on `middle`; `cutoff` is in cycles a tap. */
static void design(double *taps, size_t count, double middle, double reach, double cutoff)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        double x = (double)i - middle, angle = 2 * M_PI * cutoff * x;
        double window = bessel_i0(KAISER_BETA * sqrt(fmax(0, 1 - x * x / (reach * reach))));
        taps[i] = window * (angle == 0 ? 1 : sin(angle) / angle);
        sum += taps[i];
    }
    for (size_t i = 0; i < count; i++)
        taps[i] /= sum;
}

static void design_sinc_table(void)
{
    if (sinc_table[0][SINC_REACH - 1] != 0)
        return;
    for (size_t phase = 0; phase <= SINC_PHASES; phase++)
        design(sinc_table[phase], SINC_TAPS, SINC_REACH - 1 + (double)phase / SINC_PHASES,
               SINC_REACH, 0.5);
}

bcg_resampler *bcg_resampler_open(bcg_reader *reader, const bcg_channel *channel,
                                  const channel_pace *pace, double start_s, double rate_hz,
                                  bcg_error *error)
{
    double factor = fmax(1, ceil(1 / (pace->period_s * rate_hz * (1 + DRIFT_ALLOWANCE))));
    if (pace->held)
        factor = 1;
    if (factor > MOST_FACTOR) {
        bcg_error_set(error, "%g Hz is over %d times slower than %s; choose a higher --rate",
                      rate_hz, MOST_FACTOR, channel->spec.name);
        return NULL;
    }
    double lead_s = FILTER_REACH / rate_hz + SINC_TAPS * pace->gap_s;
    bcg_cursor *cursor = bcg_cursor_open(reader, channel, start_s - lead_s, INFINITY, error);
    if (!cursor)
        return NULL;
    design_sinc_table();
    bcg_resampler *self = bcg_alloc(1, sizeof *self);
    *self = (bcg_resampler){.cursor = cursor,
                            .channel = channel,
                            .pace = *pace,
                            .same_time_s = fmin(SAME_TIME_S, SAME_TIME_PERIODS * pace->period_s),
                            .last_raw = NAN,
                            .least_raw_change = INFINITY,
                            .start_s = start_s,
                            .fine_rate_hz = rate_hz * factor,
                            .factor = (size_t)factor};
    if (self->factor > 1) {
        self->reach = FILTER_REACH * self->factor;
        self->next_fine = -(int64_t)self->reach;
        self->filter = bcg_alloc(2 * self->reach + 1, sizeof *self->filter);
        design(self->filter, 2 * self->reach + 1, (double)self->reach, (double)self->reach,
               FILTER_CUTOFF / factor);
    }
    return self;
}

void bcg_resampler_close(bcg_resampler *resampler)
{
    if (!resampler)
        return;
    bcg_cursor_close(resampler->cursor);
    free(resampler->instants.items);
    free(resampler->samples.items);
    free(resampler->filter);
    free(resampler->fine.items);
    free(resampler);
}

/* The step from sample `i` to the next. */
static double step_s(const bcg_resampler *self, size_t i)
{
    return self->instants.items[i + 1].t_s - self->instants.items[i].t_s;
}

static void add_sample(bcg_resampler *self, double t_s, double raw, double value)
{
    size_t count = self->instants.count;
    int even_steps = 0;
    if (count >= 2) {
        instant last = self->instants.items[count - 1];
        double now_s = t_s - last.t_s;
        if (fabs(now_s - step_s(self, count - 2)) < EVEN_TOLERANCE * now_s)
            even_steps = last.even_steps < SINC_TAPS ? last.even_steps + 1 : SINC_TAPS;
    }
    BCG_PUSH(self->instants, (instant){t_s, even_steps});
    BCG_PUSH(self->samples, value);
    double change = fabs(raw - self->last_raw);
    bool is_whole =
        change == rint(change) && self->least_raw_change == rint(self->least_raw_change);
    while (is_whole && change > 0 && isfinite(self->least_raw_change) &&
           self->least_raw_change > 1) {
        double rest = fmod(self->least_raw_change, change); /* Euclid's algorithm */
        self->least_raw_change = change;
        change = rest;
    }
    if (change > 0 && change < self->least_raw_change)
        self->least_raw_change = change;
    self->last_raw = raw;
}

/* Moves on to `t_s`, with the sinc's reach of samples on either side where there are that many. */
static bool advance(bcg_resampler *self, double t_s, bcg_error *error)
{
    for (;;) {
        while (self->passed < self->instants.count &&
               self->instants.items[self->passed].t_s <= t_s + self->same_time_s)
            self->passed++;
        if (self->ended || self->passed + SINC_REACH <= self->instants.count)
            return true;
        if (self->passed > SPENT_VALUES) {
            BCG_DROP(self->instants, self->passed - SINC_REACH);
            BCG_DROP(self->samples, self->passed - SINC_REACH);
            self->passed = SINC_REACH;
        }
        bcg_chunk chunk;
        if (!bcg_cursor_next(self->cursor, &chunk, error))
            return false;
        self->ended = chunk.count == 0;
        for (size_t i = 0; i < chunk.count; i++)
            add_sample(self, chunk.t_s[i], chunk.raw[i], chunk.value[i]);
    }
}

/* Sums around `level`, so that a constant comes out exactly. */
static inline double weigh(const double *taps, const double *values, size_t count, double level)
{
    double sums[LANES] = {0};
    size_t grouped = count - count % LANES;
    for (size_t i = 0; i < grouped; i += LANES)
        for (size_t lane = 0; lane < LANES; lane++)
            sums[lane] += taps[i + lane] * (values[i + lane] - level);
    for (size_t i = grouped; i < count; i++)
        sums[0] += taps[i] * (values[i] - level);
    return level + (sums[0] + sums[1] + sums[2] + sums[3]);
}

static double by_sinc(const bcg_resampler *self, size_t before, double t_s)
{
    double place = (t_s - self->instants.items[before].t_s) / step_s(self, before) * SINC_PHASES;
    size_t phase = place < SINC_PHASES ? (size_t)place : SINC_PHASES - 1;
    const double *window = &self->samples.items[before + 1 - SINC_REACH];
    double early = weigh(sinc_table[phase], window, SINC_TAPS, self->samples.items[before]);
    double late = weigh(sinc_table[phase + 1], window, SINC_TAPS, self->samples.items[before]);
    return early + (late - early) * (place - (double)phase);
}

static bool may_join(const bcg_resampler *self, size_t step, size_t middle_step)
{
    return step_s(self, step) <= self->pace.gap_s &&
           step_s(self, step) >= CROWDED_STEP * step_s(self, middle_step);
}

static double by_polynomial(const bcg_resampler *self, size_t before, double t_s)
{
    const instant *at = self->instants.items;
    size_t first = before, last = before + 1;
    while (first > 0 && before - first + 1 < POLYNOMIAL_REACH && may_join(self, first - 1, before))
        first--;
    while (last + 1 < self->instants.count && last - before < POLYNOMIAL_REACH &&
           may_join(self, last, before))
        last++;
    double weights[2 * POLYNOMIAL_REACH] = {0};
    for (size_t i = first; i <= last; i++) {
        weights[i - first] = 1;
        for (size_t k = first; k <= last; k++)
            if (k != i)
                weights[i - first] *= (t_s - at[k].t_s) / (at[i].t_s - at[k].t_s);
    }
    return weigh(weights, &self->samples.items[first], last - first + 1,
                 self->samples.items[before]);
}

static double value_at(const bcg_resampler *self, double t_s)
{
    if (!self->passed)
        return NAN;
    size_t before = self->passed - 1, farthest = before + SINC_REACH;
    double age_s = t_s - self->instants.items[before].t_s;
    if (age_s <= (self->pace.held ? self->pace.gap_s : self->same_time_s))
        return self->samples.items[before];
    if (self->pace.held || self->passed == self->instants.count ||
        step_s(self, before) > self->pace.gap_s)
        return NAN;
    bool even = self->passed >= SINC_REACH && farthest < self->instants.count &&
                self->instants.items[farthest].even_steps >= SINC_TAPS - 2;
    return even ? by_sinc(self, before, t_s) : by_polynomial(self, before, t_s);
}

static bool interpolate(bcg_resampler *self, double *value, bcg_error *error)
{
    double t_s = self->start_s + (double)self->next_fine++ / self->fine_rate_hz;
    if (!advance(self, t_s, error))
        return false;
    *value = value_at(self, t_s);
    return true;
}

static double filter_beside_gap(const bcg_resampler *self, const double *window)
{
    size_t first = self->reach, last = self->reach;
    while (first > 0 && !isnan(window[first - 1]))
        first--;
    while (last < 2 * self->reach && !isnan(window[last + 1]))
        last++;
    double level = window[self->reach], sum = 0;
    for (size_t i = 0; i <= 2 * self->reach; i++) {
        double value = window[i];
        if (i < first)
            value = 2 * window[first] - window[first - i < last - first ? 2 * first - i : last];
        else if (i > last)
            value = 2 * window[last] - window[i - last < last - first ? 2 * last - i : first];
        sum += self->filter[i] * (value - level);
    }
    return level + sum;
}

static bool decimate(bcg_resampler *self, double *value, bcg_error *error)
{
    size_t length = 2 * self->reach + 1;
    if (self->spent > SPENT_VALUES + self->reach) {
        BCG_DROP(self->fine, self->spent);
        self->spent = 0;
    }
    BCG_RESERVE(self->fine, self->spent + length);
    while (self->fine.count < self->spent + length)
        if (!interpolate(self, &self->fine.items[self->fine.count++], error))
            return false;
    const double *window = &self->fine.items[self->spent];
    self->spent += self->factor;
    *value = weigh(self->filter, window, length, window[self->reach]);
    if (isnan(*value) && !isnan(window[self->reach]))
        *value = filter_beside_gap(self, window);
    return true;
}

bool bcg_resampler_read(bcg_resampler *resampler, double *values, size_t count, bcg_error *error)
{
    for (size_t i = 0; i < count; i++)
        if (!(resampler->filter ? decimate(resampler, &values[i], error)
                                : interpolate(resampler, &values[i], error)))
            return false;
    return true;
}

double bcg_resampler_resolution(const bcg_resampler *resampler)
{
    /* The augmented leads move by half counts, which carry nothing finer. */
    double change = fmax(resampler->least_raw_change, resampler->channel->derived ? 1 : 0);
    return change * fabs(resampler->channel->spec.scale);
}
