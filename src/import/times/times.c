/* Rules 1 and 2 of times.h, the choice among the others, and the storing of the result. */
#include <inttypes.h>
#include <math.h>

#include "bcg/base/calendar.h"
#include "bcg/base/memory.h"
#include "bcg/base/statistics.h"
#include "stamps.h"

enum {
    SLOPES = 63,
    TIMES_IN_A_SPAN = 4096,
    /* More restarts than this are a table in some other order than that of time. */
    MOST_RESTARTS = 100,
    LEAST_ROWS_A_RESTART = 4,
    LEAST_OVERLAPS = 2 /* one may be a row out of order */
};

/* Evenly sampled rows are never this much closer than usual. In bursts of two, half of them are. */
#define SHORT_STEP_SHARE 0.25
#define BURST_ROW_SHARE 0.2
/* Stamps that a host makes from a packet's arrival overlap by less than the packet lasts. */
#define MOST_OVERLAP_S 0.5
/* Stands for a pause of unknown length. No beat or breath is then timed across it. */
#define RESTART_PAUSE_S 1.0
/* A stamp that wraps comes within this share of the wrap before and after it. */
#define WRAP_SHARE 0.02

#define AT_PLACE "%s %" PRIu32 ": "

static void number_rows(bcg_times *times)
{
    double modulus = times->facts.counter_modulus, last = NAN, number = -1;
    int exponent;
    if (modulus == 0 && frexp(times->top_counter + 1, &exponent) == 0.5)
        modulus = times->top_counter + 1;
    for (int64_t row = 0; row < times->count; row++) {
        stamp now = bcg_stamp(times, row);
        double counter = isnan(now.number) ? last + 1 : now.number, step = counter - last;
        if (step < 0 && modulus > 0)
            step += modulus;
        else if (step < 0 && counter > 1 && !times->stamped)
            bcg_sink_warn(times->sink,
                          AT_PLACE "the index falls to %g; the row was taken as the next sample",
                          times->facts.place, now.place, counter);
        last = counter;
        now.number = number += fmax(round(step), 1);
        if (!times->stamped)
            now.t_s = now.number / times->rate_hz;
        if (!times->stamped && round(step) > 1)
            now.begins = STAMP_AFTER_GAP;
        bcg_stamp_set(times, row, now);
    }
}

/* The median slope over stretches of an eighth of the rows, which a few gaps do not move. */
static double find_mean_step_s(bcg_times *times)
{
    double slopes[SLOPES];
    int64_t rows = times->count / 8 + 1;
    for (int64_t i = 0; i < SLOPES; i++) {
        int64_t from = (times->count - 1 - rows) * i / (SLOPES - 1);
        slopes[i] = (bcg_stamp(times, from + rows).t_s - bcg_stamp(times, from).t_s) / (double)rows;
    }
    double median_s = bcg_median(slopes, SLOPES);
    double whole_s = bcg_stamp(times, times->count - 1).t_s - bcg_stamp(times, 0).t_s;
    return median_s > 0 ? median_s : fmax(whole_s, 0) / (double)(times->count - 1);
}

/* A clock wraps at midnight, at noon or on the hour, and a board's timer at 16 or 32 bits. */
static double find_wrap_s(const bcg_times_facts *facts, double step_s)
{
    const double clock_s[] = {BCG_DAY_S, BCG_DAY_S / 2.0, 3600};
    const double timer_s[] = {0x1p32 * facts->unit_s, 0x1p16 * facts->unit_s, 0};
    for (size_t i = 0; i < BCG_COUNT(clock_s); i++) {
        double wrap_s = facts->is_clock ? clock_s[i] : timer_s[i];
        if (step_s + wrap_s >= 0 && step_s + wrap_s < WRAP_SHARE * wrap_s)
            return wrap_s;
    }
    return 0;
}

/* The stamps go on from the fall, so it is not one wrong stamp before or after it. */
static bool is_restart(bcg_times *times, int64_t row, double shift_s)
{
    if (row + LEAST_ROWS_A_RESTART > times->count)
        return false;
    double now_s = bcg_stamp(times, row).t_s + shift_s;
    double next_s = bcg_stamp(times, row + 1).t_s + shift_s;
    return next_s >= now_s && next_s < bcg_stamp(times, row - 1).t_s &&
           (row < 2 || now_s < bcg_stamp(times, row - 2).t_s);
}

/* Leaves no step backwards but overlaps, and finds the first that is not forwards. */
static bool unwrap(bcg_times *times, double mean_step_s, uint32_t *repeat, bcg_error *error)
{
    const bcg_times_facts *facts = &times->facts;
    double shift_s = 0, last_s = -INFINITY;

    for (int64_t row = 0, restarts = 0; row < times->count; row++) {
        stamp now = bcg_stamp(times, row);
        double step_s = now.t_s + shift_s - last_s;
        double wrap_s = step_s < 0 ? find_wrap_s(facts, step_s) : 0;
        shift_s += wrap_s;
        step_s += wrap_s;
        if (step_s < (facts->on_arrival ? -MOST_OVERLAP_S : 0)) {
            if (!is_restart(times, row, shift_s) || ++restarts > MOST_RESTARTS)
                return BCG_FAIL(error,
                                AT_PLACE "the time is %g s earlier than in the row before; mend "
                                         "or remove the wrong row, or sort the rows by time",
                                facts->place, now.place, -step_s);
            double pause_s = fmax(RESTART_PAUSE_S, 3 * mean_step_s);
            bcg_sink_warn(times->sink,
                          AT_PLACE "the time starts again; the rows go on after a gap of %g s, "
                                   "since the real pause is unknown",
                          facts->place, now.place, pause_s);
            shift_s += pause_s - step_s;
            now.begins = STAMP_AFTER_RESTART;
        } else if (step_s < 1 / BCG_IMPORT_MOST_RATE_HZ && !*repeat) {
            *repeat = now.place | !now.place;
        }
        last_s = now.t_s += shift_s;
        if (shift_s != 0)
            bcg_stamp_set(times, row, now);
    }
    return true;
}

static bool comes_in_bursts(bcg_times *times, double mean_step_s)
{
    int64_t short_steps = 0;
    for (int64_t row = 1; row < times->count; row++)
        short_steps += fabs(bcg_stamp_step_s(times, row)) < SHORT_STEP_SHARE * mean_step_s;
    return (double)short_steps > BURST_ROW_SHARE * (double)times->count + 1;
}

/* A host that dates each packet's rows back from its arrival makes even stamps, which fall a little
 * at some packets. A restart falls further: to where the stamps began. */
static bool has_overlaps(bcg_times *times, double mean_step_s)
{
    int overlaps = 0;
    for (int64_t row = 2; row + 1 < times->count && overlaps < LEAST_OVERLAPS; row++) {
        double fall_s = -bcg_stamp_step_s(times, row);
        overlaps += fall_s > 0 && fall_s < MOST_OVERLAP_S &&
                    fall_s < bcg_stamp(times, row).t_s - bcg_stamp(times, 0).t_s &&
                    fabs(bcg_stamp_step_s(times, row - 1) - mean_step_s) < mean_step_s / 2 &&
                    fabs(bcg_stamp_step_s(times, row + 1) - mean_step_s) < mean_step_s / 2;
    }
    return overlaps == LEAST_OVERLAPS;
}

static bool settle_stamps(bcg_times *times, bcg_error *error)
{
    double mean_step_s = find_mean_step_s(times);
    if (!times->facts.exact &&
        (comes_in_bursts(times, mean_step_s) || has_overlaps(times, mean_step_s)))
        times->facts.on_arrival = true;
    uint32_t repeat = 0;
    if (!unwrap(times, mean_step_s, &repeat, error))
        return false;
    mean_step_s = find_mean_step_s(times);
    if (bcg_times_put_on_grid(times, mean_step_s))
        return true;
    if (!repeat && !times->facts.on_arrival) {
        bcg_times_keep(times);
        return true;
    }
    if (!times->facts.on_arrival)
        bcg_sink_warn(times->sink,
                      AT_PLACE "the time repeats, here and perhaps later, so the rows were spaced "
                               "evenly between their times",
                      times->facts.place, repeat);
    number_rows(times);
    return bcg_times_fit(times, mean_step_s, error);
}

static bool check_file(const bcg_times *times, bcg_error *error)
{
    return !times->failed || BCG_FAIL(error, "%s", times->failure.message);
}

bool bcg_times_settle(bcg_times *times, const bcg_times_facts *facts, bcg_error *error)
{
    times->facts = *facts;
    times->rate_hz = times->mean_rate_hz = facts->known_hz > 0 ? facts->known_hz : NAN;
    times->listed = times->stamped && times->count == 1;
    if (!times->stamped && times->counted)
        number_rows(times);
    bool good = check_file(times, error) &&
                (!times->stamped || times->count < 2 || settle_stamps(times, error));
    return check_file(times, error) && good;
}

double bcg_times_rate(const bcg_times *times)
{
    return times->rate_hz;
}

double bcg_times_mean_rate(const bcg_times *times)
{
    return times->mean_rate_hz;
}

double bcg_times_lead_s(const bcg_times *times)
{
    return times->facts.centred ? 0 : times->lead_s;
}

double bcg_times_at(bcg_times *times, int64_t row)
{
    if (!times->stamped && !times->counted)
        return (double)row / times->rate_hz;
    return bcg_stamp(times, row < times->count ? row : times->count - 1).t_s + times->lead_s;
}

static bool store_gap(bcg_times *times, int timeline, int64_t row, bcg_error *error)
{
    double period_s = 1 / times->mean_rate_hz, resume_s = bcg_times_at(times, row);
    bcg_event event = {.t_s = bcg_times_at(times, row - 1) + period_s, .kind = "gap"};
    event.duration_s = resume_s - event.t_s;
    if (bcg_stamp(times, row).begins == STAMP_AFTER_RESTART) {
        event = (bcg_event){.t_s = resume_s, .kind = "restart", .duration_s = NAN};
    } else if (event.duration_s < period_s / 2) {
        return true;
    } else if (!times->facts.pauses) {
        event.kind = "loss";
        event.detail = "rows are missing from the file";
        event.count = (int64_t)fmin(round(event.duration_s / period_s), 1e15);
        return bcg_sink_loss(times->sink, timeline, &event, error);
    }
    return bcg_sink_event(times->sink, &event, error);
}

/* The rows from `span->first` up to the next break. */
static void find_span(bcg_times *times, bcg_span *span, double *list)
{
    int64_t first = span->first, most = times->count - first;
    if (times->listed && most > TIMES_IN_A_SPAN)
        most = TIMES_IN_A_SPAN;
    span->count = times->stamped || times->counted ? 1 : most;
    while (span->count < most && bcg_stamp(times, first + span->count).begins == STAMP_CONTINUES)
        span->count++;
    for (int64_t i = 0; times->listed && i < span->count; i++)
        list[i] = bcg_times_at(times, first + i);
    span->times_s = times->listed ? list : NULL;
    span->start_s = bcg_times_at(times, first);
    span->period_s = 1 / times->rate_hz;
    /* The nominal period, where it gives the same times, is free of their rounding. */
    double steps = (double)span->count - 1;
    double length_s = bcg_times_at(times, first + span->count - 1) - span->start_s;
    if (!times->listed && fabs(length_s - steps * span->period_s) > 1e-9)
        span->period_s = length_s / steps;
}

bool bcg_times_store(bcg_times *times, int timeline, bcg_error *error)
{
    double list[TIMES_IN_A_SPAN];
    for (bcg_span span = {.error_s = times->error_s}; span.first < times->count;
         span.first += span.count) {
        find_span(times, &span, list);
        bool after_gap = span.first && bcg_stamp(times, span.first).begins >= STAMP_AFTER_GAP;
        if (!check_file(times, error) || !bcg_sink_times(times->sink, timeline, &span, error) ||
            (after_gap && !store_gap(times, timeline, span.first, error)))
            return false;
    }
    return true;
}
