/* Stamps that a host gave to rows as they arrived. Rows come in bursts and are never early, so in
 * each stretch of a few seconds the least delayed row is a point on the board's own clock. If one
 * line passes through all those points, the rows go onto it; or else from point to point, since a
 * sketch's loop does not keep its pace. A silence is a gap only if the rows never catch up. */
#include <inttypes.h>
#include <math.h>

#include "bcg/base/statistics.h"
#include "stamps.h"

/* A stretch is long enough to hold a promptly delivered row, and short enough to follow a loop. */
#define STRETCH_S 2.0
#define STRETCH_BURSTS 8.0
/* Shorter silences cannot be told from a host's scheduling. */
#define LEAST_GAP_S 0.05
#define LEAST_GAP_BURSTS 2.0
/* A stated rate this near to the fitted one is the nominal rate. */
#define NOMINAL_SPREAD 0.02

typedef struct {
    bcg_times *times;
    double burst_s, period_s; /* the usual time from burst to burst, and from sample to sample */
    double last_s;            /* the latest time given */
    double fitted_s, fitted_steps;
    double delays_s, run_error_s; /* of the present run; the second is NAN unless it is straight */
    double astray_s;              /* the furthest that its bursts end from their times */
    double earliest_s, latest_s;  /* of all stamps, against their times */
} fit;

static double stretch_s(const fit *self)
{
    return fmax(STRETCH_S, STRETCH_BURSTS * self->burst_s);
}

/* The period is the median slope from the end of one burst to that of another, a stretch later. */
static void measure(fit *self, double mean_step_s)
{
    bcg_times *times = self->times;
    double values[SAMPLED_STEPS];
    size_t count = 0;
    for (int64_t row = 1; row < times->count && count < SAMPLED_STEPS; row++)
        if (bcg_stamp_step_s(times, row) > mean_step_s / 2)
            values[count++] = bcg_stamp_step_s(times, row);
    self->burst_s = count ? bcg_median(values, count) : 0;
    double length_s = fmin(stretch_s(self), mean_step_s * (double)times->count / 8);
    stamp from = {.t_s = NAN};
    count = 0;
    for (int64_t row = 1; row < times->count && count < SAMPLED_STEPS; row++) {
        stamp end = bcg_stamp(times, row - 1);
        if (bcg_stamp_step_s(times, row) <= mean_step_s / 2 || end.t_s - from.t_s <= length_s)
            continue;
        if (!isnan(from.t_s))
            values[count++] = (end.t_s - from.t_s) / (end.number - from.number);
        from = end;
    }
    self->period_s = count ? bcg_median(values, count) : 1 / times->rate_hz;
}

static double delay_s(const fit *self, stamp row)
{
    return row.t_s - row.number * self->period_s;
}

/* The least delay within `reach_s` of a row, forwards or backwards as far as a gap. */
static double least_delay_s(const fit *self, int64_t row, int direction, double reach_s)
{
    double least_s = INFINITY, from_s = bcg_stamp(self->times, row).t_s;
    for (; row >= 0 && row < self->times->count; row += direction) {
        stamp now = bcg_stamp(self->times, row);
        if (fabs(now.t_s - from_s) > reach_s)
            break;
        least_s = fmin(least_s, delay_s(self, now));
        if (now.begins && direction < 0)
            break;
    }
    return least_s;
}

static void find_gaps(const fit *self)
{
    double least_s = fmax(LEAST_GAP_S, LEAST_GAP_BURSTS * self->burst_s);
    for (int64_t row = 1; row < self->times->count; row++) {
        stamp now = bcg_stamp(self->times, row);
        double silence_s = delay_s(self, now) - delay_s(self, bcg_stamp(self->times, row - 1));
        if (now.begins || silence_s <= least_s)
            continue;
        double behind_s = least_delay_s(self, row, 1, fmax(stretch_s(self), silence_s)) -
                          least_delay_s(self, row - 1, -1, stretch_s(self));
        if (behind_s > fmax(least_s, silence_s / 4)) {
            now.begins = STAMP_AFTER_GAP;
            bcg_stamp_set(self->times, row, now);
        }
    }
}

/* The rows between two gaps, in equal stretches. */
typedef struct {
    int64_t first, count, stretches;
} run;

typedef struct {
    int64_t row;
    double number, t_s;
} point;

static point find_point(const fit *self, run rows, int64_t stretch)
{
    int64_t row = rows.first + rows.count * stretch / rows.stretches, best = row;
    for (; row < rows.first + rows.count * (stretch + 1) / rows.stretches; row++)
        if (delay_s(self, bcg_stamp(self->times, row)) <
            delay_s(self, bcg_stamp(self->times, best)))
            best = row;
    return (point){best, bcg_stamp(self->times, best).number, bcg_stamp(self->times, best).t_s};
}

static double slope_s(point from, point to)
{
    return (to.t_s - from.t_s) / (to.number - from.number);
}

/* Puts rows on a line. They break off it where the counter jumps, and never go back in time. */
static void place(fit *self, int64_t first, int64_t end, point through, double period_s)
{
    double last_number = first ? bcg_stamp(self->times, first - 1).number : -1;
    double start_s =
        through.t_s + (bcg_stamp(self->times, first).number - through.number) * period_s;
    through.t_s += fmax(0, self->last_s + period_s / 2 - start_s);
    for (int64_t row = first; row < end; row++) {
        stamp now = bcg_stamp(self->times, row);
        self->last_s = through.t_s + (now.number - through.number) * period_s;
        double late_s = now.t_s - self->last_s;
        self->delays_s += fabs(late_s);
        self->times->lead_s += late_s;
        self->earliest_s = fmin(self->earliest_s, late_s);
        self->latest_s = fmax(self->latest_s, late_s);
        if (row + 1 < self->times->count &&
            bcg_stamp(self->times, row + 1).t_s - now.t_s > period_s / 2)
            self->astray_s = fmax(self->astray_s, fabs(late_s));
        now.t_s = self->last_s;
        if (!now.begins && now.number > last_number + 1)
            now.begins = STAMP_AFTER_GAP;
        else if (!now.begins && row == first)
            now.begins = STAMP_NEW_PERIOD;
        last_number = now.number;
        bcg_stamp_set(self->times, row, now);
    }
    self->fitted_s += (double)(end - first) * period_s;
    self->fitted_steps += (double)(end - first);
}

/* The plainest period that the points allow; NAN if they are on no line. */
static double straight_period_s(fit *self, run rows, point first, point last)
{
    double known_hz = self->times->facts.known_hz, period_s = slope_s(first, last), off_s = 0;
    if (rows.stretches == 1)
        return fabs(known_hz * self->period_s - 1) < NOMINAL_SPREAD ? 1 / known_hz : self->period_s;
    for (int64_t i = 1; i + 1 < rows.stretches; i++) {
        point now = find_point(self, rows, i);
        off_s = fmax(off_s, fabs(now.t_s - first.t_s - (now.number - first.number) * period_s));
    }
    if (!(period_s > 0) || off_s > fmin(self->burst_s / 2, LEAST_GAP_S) + self->period_s / 2)
        return NAN;
    self->run_error_s = rows.stretches > 2 ? off_s : NAN;
    double slack = fmin((off_s + self->period_s) / (last.t_s - first.t_s), NOMINAL_SPREAD);
    if (fabs(known_hz * period_s - 1) <= slack)
        return 1 / known_hz;
    return 1 / bcg_plainest_rate((1 - slack) / period_s, (1 + slack) / period_s);
}

static void fit_run(fit *self, int64_t first, int64_t end)
{
    double count = (double)(end - first), length_s = count * self->period_s;
    double stretches =
        fmax(length_s / stretch_s(self), fmin(4, length_s / (LEAST_GAP_BURSTS * self->burst_s)));
    run rows = {first, end - first, (int64_t)fmax(1, fmin(stretches, count / 2))};
    point from = find_point(self, rows, 0), last = find_point(self, rows, rows.stretches - 1);
    double period_s = straight_period_s(self, rows, from, last);
    if (period_s > 0) {
        place(self, first, end,
              (point){0, (from.number + last.number) / 2, (from.t_s + last.t_s) / 2}, period_s);
        return;
    }
    for (int64_t i = 1; i < rows.stretches; i++) {
        point to = find_point(self, rows, i);
        /* Points that are close together, as on both sides of a stretch's end, give no slope. */
        if (to.row - from.row < rows.count / rows.stretches / 2 || !(slope_s(from, to) > 0))
            continue;
        period_s = slope_s(from, to);
        place(self, first, to.row, from, period_s);
        first = to.row;
        from = to;
    }
    place(self, first, end, from, period_s > 0 ? period_s : self->period_s);
}

bool bcg_times_fit(bcg_times *times, double mean_step_s, bcg_error *error)
{
    fit self = {.times = times, .last_s = -INFINITY};
    measure(&self, mean_step_s);
    if (!(self.period_s >= 1 / BCG_IMPORT_MOST_RATE_HZ))
        return BCG_FAIL(error, "its times repeat, and change too seldom to give a rate; give the "
                               "rate of the rows with --rate");
    find_gaps(&self);
    double first_s = bcg_stamp(times, 0).t_s;
    for (int64_t first = 0, end = 1; end <= times->count; end++)
        if (end == times->count || bcg_stamp(times, end).begins) {
            self.delays_s = self.astray_s = 0;
            self.run_error_s = NAN;
            fit_run(&self, first, end);
            /* Delays that are spread evenly reach twice their mean. Off a straight line, a row that
             * none follows at once may as well have been sampled late as delivered late. */
            double error_s = isnan(self.run_error_s)
                                 ? fmax(2 * self.delays_s / (double)(end - first), self.astray_s)
                                 : self.run_error_s;
            times->error_s = fmax(times->error_s, fmax(error_s, self.period_s / 2));
            first = end;
        }
    double count = (double)times->count, mean_hz = self.fitted_steps / self.fitted_s;
    times->lead_s =
        times->facts.centred ? times->lead_s / count : first_s - bcg_stamp(times, 0).t_s;
    times->mean_rate_hz = mean_hz;
    double slack = fmin(times->error_s / self.fitted_s, NOMINAL_SPREAD / 4);
    if (!(fabs(times->rate_hz / mean_hz - 1) < NOMINAL_SPREAD))
        times->rate_hz = bcg_plainest_rate(mean_hz * (1 - slack), mean_hz * (1 + slack));
    if (times->facts.centred)
        times->error_s = fmax(times->error_s,
                              fmax(self.latest_s - times->lead_s, times->lead_s - self.earliest_s));
    return true;
}
