/* Even times that were rounded to a resolution q have steps of at most two lengths, q apart, and
 * stay within q of a straight line from the first. Each row narrows the range of periods for which
 * that holds, and a gap starts a new line. If a range is left at the end, the rows go onto the grid
 * of the plainest rate in it. */
#include <math.h>

#include "bcg/base/statistics.h"
#include "stamps.h"

enum {
    ROUNDINGS_TO_BE_SURE = 3, /* fewer odd steps are late rows */
    LOSSES_TO_SEE_A_RHYTHM = 20,
    ROWS_FOR_EACH_GAP = 8,
    MOST_RATE_DIGITS = 12,
    DOUBLE_DIGITS = 16, /* any more are the noise of arithmetic */
    /* Where more rows share a stamp, the rows at which it changes give the better rate. */
    MOST_ROWS_A_STAMP = 5
};

#define FINEST_RESOLUTION_S 1e-9
/* Uneven times still have a nominal rate if nine steps in ten are this near to the usual one. */
#define STEADY_SPREAD 0.05
#define STEADY_SHARE 0.9
/* A ceramic resonator is within this of its nominal rate. */
#define NOMINAL_SPREAD 0.005

static double round_to_digits(double number, int digits)
{
    int decimals = digits - 1 - (int)floor(log10(number));
    if (decimals < 0)
        return round(number / pow(10, -decimals)) * pow(10, -decimals);
    return round(number * pow(10, decimals)) / pow(10, decimals);
}

double bcg_plainest_rate(double low_hz, double high_hz)
{
    double middle_hz = (low_hz + high_hz) / 2;
    if (!(middle_hz > 0 && middle_hz <= BCG_IMPORT_MOST_RATE_HZ))
        return middle_hz;
    for (int digits = 1; digits <= MOST_RATE_DIGITS; digits++) {
        double rate_hz = round_to_digits(middle_hz, digits);
        if (rate_hz >= low_hz && rate_hz <= high_hz)
            return rate_hz;
        /* A whole rate is likelier than a round period. */
        rate_hz = digits < 3 ? 0 : 1 / round_to_digits(1 / middle_hz, digits - 2);
        if (rate_hz >= low_hz && rate_hz <= high_hz)
            return rate_hz;
    }
    return middle_hz;
}

static double resolution_s(const bcg_times_facts *facts, double t_s)
{
    double finest_s = fmax(facts->resolution_s, FINEST_RESOLUTION_S);
    double written = fabs(t_s + facts->origin_s) / facts->unit_s;
    if (!facts->digits || written * facts->unit_s < finest_s)
        return finest_s;
    int digits = facts->digits < DOUBLE_DIGITS ? facts->digits : DOUBLE_DIGITS;
    return fmax(finest_s, pow(10, floor(log10(written)) + 1 - digits) * facts->unit_s);
}

static double median_step_s(bcg_times *times)
{
    double steps_s[SAMPLED_STEPS];
    int64_t count = times->count - 1 < SAMPLED_STEPS ? times->count - 1 : SAMPLED_STEPS;
    for (int64_t i = 0; i < count; i++)
        steps_s[i] = bcg_stamp_step_s(times, 1 + (times->count - 1) * i / count);
    /* The lower of the two in the middle, so that of two steps the longer can be a gap. */
    return bcg_quantile(steps_s, (size_t)count, count % 2 ? 0.5 : 0.5 - 0.5 / (double)(count - 1));
}

typedef struct {
    double usual_s, finest_s, coarsest_s;
    double least_period_s, most_period_s, least_step_s, most_step_s, total_s;
    int64_t steps, gaps;
} grid;

static bool is_gap(const bcg_times *times, const grid *fit, stamp now, double step_s)
{
    if (now.begins == STAMP_AFTER_RESTART)
        return true;
    return step_s > GAP_PERIODS * fit->usual_s &&
           step_s > fit->usual_s + 1.01 * resolution_s(&times->facts, now.t_s);
}

static bool narrow(bcg_times *times, grid *fit)
{
    double start_s = bcg_stamp(times, 0).t_s, last_s = start_s, steps = 0;
    for (int64_t row = 1; row < times->count; row++) {
        stamp now = bcg_stamp(times, row);
        double step_s = now.t_s - last_s;
        last_s = now.t_s;
        if (is_gap(times, fit, now, step_s)) {
            fit->gaps++;
            start_s = now.t_s;
            steps = 0;
            continue;
        }
        if (fabs(step_s - fit->usual_s) > fit->coarsest_s / 2 || row % STAMPS_A_PAGE == 1)
            fit->coarsest_s = fmax(fit->coarsest_s, resolution_s(&times->facts, now.t_s));
        steps++;
        double elapsed_s = now.t_s - start_s;
        fit->least_period_s = fmax(fit->least_period_s, (elapsed_s - fit->coarsest_s) / steps);
        fit->most_period_s = fmin(fit->most_period_s, (elapsed_s + fit->coarsest_s) / steps);
        fit->least_step_s = fmin(fit->least_step_s, step_s);
        fit->most_step_s = fmax(fit->most_step_s, step_s);
        fit->total_s += step_s;
        fit->steps++;
        if (fit->least_period_s > fit->most_period_s)
            return false;
    }
    return fit->steps && fit->least_step_s >= 0 && fit->gaps <= fit->steps / ROWS_FOR_EACH_GAP + 1;
}

/* NAN if the odd steps are not those of rounding. */
static double choose_rate_hz(const grid *fit, double known_hz)
{
    double steps = (double)fit->steps, spread_s = fit->most_step_s - fit->least_step_s;
    double low_hz = 1 / fit->most_period_s, high_hz = 1 / fit->least_period_s;
    bool is_coarse = fit->finest_s * 1000 > fit->usual_s && fit->coarsest_s < 2 * fit->finest_s;
    if (is_coarse && spread_s < fit->finest_s / 2) {
        double period_s = round(fit->total_s / steps / fit->finest_s) * fit->finest_s;
        return bcg_plainest_rate((1 - 1e-13) / period_s, (1 + 1e-13) / period_s);
    }
    /* Rows that are early and late by turns, a late row or two, or a few lost or doubled ones. */
    double long_steps = (fit->total_s - steps * fit->least_step_s) / fit->finest_s;
    bool may_be_losses = fit->most_step_s > GAP_PERIODS * fit->least_step_s;
    if (is_coarse && (spread_s > 1.5 * fit->finest_s ||
                      fmin(long_steps, steps - long_steps) + 0.5 <
                          (may_be_losses ? LOSSES_TO_SEE_A_RHYTHM : ROUNDINGS_TO_BE_SURE)))
        return NAN;
    return known_hz >= low_hz && known_hz <= high_hz ? known_hz
                                                     : bcg_plainest_rate(low_hz, high_hz);
}

bool bcg_times_put_on_grid(bcg_times *times, double mean_step_s)
{
    double start_s = bcg_stamp(times, 0).t_s, finest_s = resolution_s(&times->facts, start_s);
    grid fit = {.usual_s = median_step_s(times),
                .finest_s = finest_s,
                .coarsest_s = finest_s,
                .most_period_s = INFINITY,
                .least_step_s = INFINITY};
    if (finest_s > MOST_ROWS_A_STAMP * mean_step_s || !narrow(times, &fit))
        return false;
    double rate_hz = choose_rate_hz(&fit, times->facts.known_hz);
    if (!(rate_hz > 0 && rate_hz <= BCG_IMPORT_MOST_RATE_HZ))
        return false;
    times->rate_hz = times->mean_rate_hz = rate_hz;
    double last_s = start_s, steps = 0;
    for (int64_t row = 1; row < times->count; row++) {
        stamp now = bcg_stamp(times, row);
        steps++;
        /* After a gap the rows stay on the grid, if the stamp can be a rounding of that. */
        if (is_gap(times, &fit, now, now.t_s - last_s)) {
            double on_grid_s =
                start_s + fmax(steps, round((now.t_s - start_s) * rate_hz)) / rate_hz;
            bool is_near = fabs(on_grid_s - now.t_s) <= 0.51 * fit.coarsest_s;
            start_s = is_near ? on_grid_s : fmax(now.t_s, start_s + steps / rate_hz);
            steps = 0;
            now.begins = now.begins ? now.begins : STAMP_AFTER_GAP;
        }
        last_s = now.t_s;
        now.t_s = start_s + steps / rate_hz;
        bcg_stamp_set(times, row, now);
    }
    return true;
}

void bcg_times_keep(bcg_times *times)
{
    double usual_s = median_step_s(times), steady = 0, steps = 0, total_s = 0;
    for (int64_t row = 1; row < times->count; row++)
        steady += fabs(bcg_stamp_step_s(times, row) - usual_s) < STEADY_SPREAD * usual_s;
    bool is_steady = steady >= STEADY_SHARE * (double)(times->count - 1);
    for (int64_t row = 1; row < times->count; row++) {
        stamp now = bcg_stamp(times, row);
        double step_s = bcg_stamp_step_s(times, row);
        if (is_steady && step_s > GAP_PERIODS * usual_s && !now.begins) {
            now.begins = STAMP_AFTER_GAP;
            bcg_stamp_set(times, row, now);
        }
        steps += !now.begins;
        total_s += now.begins ? 0 : step_s;
    }
    double mean_hz = steps > 0 ? steps / total_s : 1 / usual_s, known_hz = times->facts.known_hz;
    times->listed = true;
    times->mean_rate_hz = mean_hz;
    if (!is_steady)
        times->rate_hz = NAN;
    else if (fabs(known_hz / mean_hz - 1) > NOMINAL_SPREAD)
        times->rate_hz =
            bcg_plainest_rate(mean_hz * (1 - NOMINAL_SPREAD), mean_hz * (1 + NOMINAL_SPREAD));
}
