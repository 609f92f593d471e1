/* Whether a table's times are even, and at what rate.
 *
 * Even times that were rounded to a resolution q have steps of at most two lengths, q apart, and
 * stay within q of a straight line from the first time. Each row narrows the range of periods for
 * which that holds, and a gap starts a new line. If a range is left at the end, the plainest rate
 * in it is the table's. If not, the times are uneven, and are stored as they are written. */
#include <math.h>

#include "table.h"

enum {
    ROUNDINGS_TO_BE_SURE = 3,
    ROWS_FOR_EACH_GAP = 8,
    LOSSES_TO_SEE_A_RHYTHM = 20,
    DOUBLE_DIGITS = 16 /* any more are the noise of arithmetic */
};

#define FINEST_RESOLUTION_S 1e-9

typedef struct {
    double gap_s, line_start_s;
    int64_t line_steps, steps, gaps;
    double least_period_s, most_period_s, least_step_s, most_step_s, total_s;
} pace;

/* The ways in which even times may have been written. */
typedef struct {
    pace by_decimals;
    pace by_digits;    /* to significant digits, so that later times are coarser */
    pace double_steps; /* so coarsely that a step of two units is no gap, as 860 Hz in whole ms */
    double coarsest_s; /* by digits */
} paces;

static pace begin_pace(double gap_s)
{
    return (pace){.gap_s = gap_s, .most_period_s = INFINITY, .least_step_s = INFINITY};
}

static void narrow(pace *fit, const bcg_time_walk *walk, double resolution_s)
{
    if (walk->rows == 1 || walk->step_s > fit->gap_s) {
        fit->gaps += walk->rows > 1;
        fit->line_start_s = walk->t_s;
        fit->line_steps = 0;
        return;
    }
    double steps = (double)++fit->line_steps;
    double elapsed_s = walk->t_s - fit->line_start_s;
    fit->least_period_s = fmax(fit->least_period_s, (elapsed_s - resolution_s) / steps);
    fit->most_period_s = fmin(fit->most_period_s, (elapsed_s + resolution_s) / steps);
    fit->least_step_s = fmin(fit->least_step_s, walk->step_s);
    fit->most_step_s = fmax(fit->most_step_s, walk->step_s);
    fit->total_s += walk->step_s;
    fit->steps++;
}

static bool is_straight(const pace *fit)
{
    return fit->steps && fit->gaps <= fit->steps / ROWS_FOR_EACH_GAP + 1 &&
           fit->least_period_s <= fit->most_period_s;
}

static double plainest_rate_hz(const pace *fit)
{
    return bcg_table_plainest_rate(1 / fit->most_period_s, 1 / fit->least_period_s);
}

static double even_rate_hz(const pace *fit, double resolution_s)
{
    double spread_s = fit->most_step_s - fit->least_step_s;
    if (!is_straight(fit) || spread_s > resolution_s * 2.01)
        return NAN;
    double steps = (double)fit->steps;
    if (resolution_s <= FINEST_RESOLUTION_S)
        return plainest_rate_hz(fit);
    if (spread_s < resolution_s / 2) {
        double period_s = round(fit->total_s / steps / resolution_s) * resolution_s;
        return bcg_table_plainest_rate((1 - 1e-13) / period_s, (1 + 1e-13) / period_s);
    }
    /* A late row or two, or rows that are early and late by turns, are not rounding. */
    double long_steps = (fit->total_s - steps * fit->least_step_s) / resolution_s;
    bool is_coarse = resolution_s * 1000 > fit->least_step_s;
    if (spread_s > resolution_s * 1.5 ||
        (is_coarse && fmin(long_steps, steps - long_steps) < ROUNDINGS_TO_BE_SURE - 0.5))
        return NAN;
    return plainest_rate_hz(fit);
}

static bool fit_paces(bcg_text_table *table, paces *fits, bcg_error *error)
{
    const bcg_timing *timing = &table->timing;
    int digits = table->columns[timing->column].most_digits;
    digits = digits < DOUBLE_DIGITS ? digits : DOUBLE_DIGITS;
    bcg_time_walk walk = {0};
    double last_digit_s = timing->resolution_s;
    bcg_lines_rewind(table->lines, 0.3, 0.5);
    while (bcg_table_next_row(table, error)) {
        if (!table->line.text)
            return true;
        int whole_before = walk.whole_digits;
        if (!bcg_table_row_time(table, &walk, error))
            break;
        if (walk.rows == 1 || walk.whole_digits > whole_before)
            last_digit_s = pow(10, walk.whole_digits - digits) * (double)timing->unit_s;
        fits->coarsest_s = fmax(fits->coarsest_s, last_digit_s);
        narrow(&fits->by_decimals, &walk, timing->resolution_s);
        narrow(&fits->double_steps, &walk, timing->resolution_s);
        narrow(&fits->by_digits, &walk, fits->coarsest_s);
    }
    return false;
}

static void choose_rate(bcg_timing *timing, const paces *fits)
{
    timing->rate_hz = even_rate_hz(&fits->by_decimals, timing->resolution_s);
    /* Lost rows do not come at a pace so steady that a line fits through them all. */
    if (fits->by_decimals.gaps - fits->double_steps.gaps >= LOSSES_TO_SEE_A_RHYTHM) {
        double rate_hz = even_rate_hz(&fits->double_steps, timing->resolution_s);
        if (rate_hz > 0) {
            timing->rate_hz = rate_hz;
            timing->gap_s = fits->double_steps.gap_s;
        }
    }
    if (isnan(timing->rate_hz) && fits->coarsest_s > timing->resolution_s * 2 &&
        fits->coarsest_s < fits->by_digits.least_step_s && is_straight(&fits->by_digits))
        timing->rate_hz = plainest_rate_hz(&fits->by_digits);
    if (!(timing->rate_hz > 0 && timing->rate_hz <= BCG_IMPORT_MOST_RATE_HZ))
        timing->rate_hz = NAN;
}

static bool compare_known_rate(bcg_text_table *table, const pace *fit, bcg_error *error)
{
    const bcg_timing *timing = &table->timing;
    double given_hz = table->options->rate_hz;
    double found_hz = fit->steps ? (double)fit->steps / fit->total_s : given_hz;
    if (given_hz > 0 && fabs(found_hz / given_hz - 1) > TABLE_RATE_AGREEMENT)
        return BCG_FAIL(error,
                        AT_LINE "the times in column %d give %g Hz, not the %g of --rate; leave "
                                "--rate out, or add --time-column none",
                        table->first_line, timing->column + 1, found_hz, given_hz);
    if (given_hz > 0 && given_hz != timing->rate_hz)
        bcg_sink_warn(
            table->sink,
            "the file's own times were kept; --time-column none would use --rate instead");
    double stated_hz = table->stated_rate_hz;
    if (!(given_hz > 0) && stated_hz > 0 && fit->steps &&
        !(fabs(timing->rate_hz / stated_hz - 1) < TABLE_RATE_AGREEMENT))
        bcg_sink_warn(table->sink,
                      "the file states %g Hz, but its times %s; they were kept, and "
                      "--time-column none would use that rate instead",
                      stated_hz, isnan(timing->rate_hz) ? "are uneven" : "give another rate");
    return true;
}

bool bcg_table_find_pace(bcg_text_table *table, int decimals, double step, bcg_error *error)
{
    bcg_timing *timing = &table->timing;
    timing->resolution_s = fmax(pow(10, -decimals) * (double)timing->unit_s, FINEST_RESOLUTION_S);
    timing->gap_s = step * (double)timing->unit_s * TABLE_GAP_PERIODS;
    paces fits = {.by_decimals = begin_pace(timing->gap_s),
                  .by_digits = begin_pace(timing->gap_s),
                  .double_steps = begin_pace(fmax(timing->gap_s, timing->resolution_s * 2.5)),
                  .coarsest_s = timing->resolution_s};
    if (!fit_paces(table, &fits, error))
        return false;
    choose_rate(timing, &fits);
    return compare_known_rate(table, &fits.by_decimals, error);
}
