/* The waves of a median beat, from one lead.
 *
 * The QRS complex is where the beat is steep. From R outwards, it ends where the slope stays under
 * a small share of its largest, and under the noise, for longer than the turn of a Q or S wave
 * takes. Where a steep ST segment leaves no such rest, the share is raised until there is one.
 * Readers mark a complex wider than its steep part, so each edge then moves out by 8 ms. That
 * allowance was chosen with one marked LUDB record in view, which is therefore no independent check
 * of it.
 *
 * The complex is then cut out and the rest smoothed. T is the turning point furthest from the line
 * across the time where it may lie, or its second lobe if it has two; P likewise. A wave ends at
 * its knee, by the trapezium rule: of the points beyond its steepest flank, the one that spans the
 * largest trapezium with that flank and a point well outside the wave. This needs no baseline and
 * no threshold. A wave that is small beside the noise or the complex does not show. */
#include "intervals.h"

#include <math.h>
#include <stdlib.h>

#include "bcg/analysis/filter.h"
#include "bcg/base/statistics.h"

#define QRS_HIGH_HZ 60.0
#define QRS_CORE_S 0.06
#define QRS_REACH_S 0.16
#define REST_S 0.016
#define REST_SHARE 0.04 /* of the largest slope */
#define SEGMENT_S 0.05
#define FOOT_S 0.008
#define MOST_REST_SHARE 0.3
#define REST_GROWTH 1.3
#define REST_NOISES 9.0 /* times its lower quartile: about three standard deviations */
#define TOP_SHARE 0.6   /* of R's height, above which a rest is a notch or a clipped top */
#define T_HIGH_HZ 18.0
#define P_HIGH_HZ 25.0
#define ST_S 0.03
#define T_LATEST_S 0.62     /* at 60 beats a minute */
#define T_LATEST_SHARE 0.72 /* of the interval */
#define T_FLANK_S 0.12
#define P_EARLIEST_S 0.32 /* before the complex */
#define P_FLANK_S 0.06
#define LEAST_SHARE 0.02 /* of the complex's height, for P and T */
#define LEAST_NOISES 3.0
#define SECOND_LOBE_SHARE 0.5

/* The beat is resampled to this rate, so that a step is a millisecond. */
#define GRID_HZ 1000.0
#define NONE (-1)

typedef struct {
    double *x;
    int count, r;
} grid;

static int steps(double seconds)
{
    return (int)lround(seconds * GRID_HZ);
}

static int clamp(int value, int low, int high)
{
    return value < low ? low : value > high ? high : value;
}

static double slope(const double *x, int at)
{
    return (x[at + 1] - x[at - 1]) / 2;
}

static double *smoothed(grid beat, double high_hz)
{
    double *x = bcg_wave_copy((bcg_wave){beat.x, (size_t)beat.count, GRID_HZ});
    bcg_filter_band(x, (size_t)beat.count, GRID_HZ, 0, high_hz);
    return x;
}

/* The lower quartile of the slope of what is too fast for a P or T wave. */
static double noise_slope(const double *smooth, grid beat)
{
    double *x = smoothed(beat, P_HIGH_HZ), *slopes = bcg_alloc((size_t)beat.count, sizeof *slopes);
    for (int i = 1; i + 1 < beat.count; i++)
        slopes[i - 1] = fabs(slope(smooth, i) - slope(x, i));
    double quartile = bcg_quantile(slopes, (size_t)beat.count - 2, 0.25);
    free(slopes);
    free(x);
    return quartile;
}

/* The first point, going in `direction` from R, of a rest under the slope `limit`. */
static int find_rest(const double *x, int r, int direction, double limit)
{
    int reach = steps(QRS_REACH_S), resting = 0;
    double base = x[r - reach];
    for (int i = 1; i < reach; i++) {
        int at = r + direction * i;
        bool on_top = i < steps(QRS_CORE_S) && (x[at] - base) / (x[r] - base) > TOP_SHARE;
        resting = fabs(slope(x, at)) < limit && !on_top ? resting + 1 : 0;
        if (resting == steps(REST_S))
            return at - direction * (resting - 1);
    }
    return NONE;
}

static int qrs_edge(const double *x, grid beat, int direction)
{
    double steepest = 0;
    for (int i = beat.r - steps(QRS_CORE_S); i <= beat.r + steps(QRS_CORE_S); i++)
        steepest = fmax(steepest, fabs(slope(x, i)));
    double noise = REST_NOISES * noise_slope(x, beat);
    double limit = fmax(REST_SHARE * steepest, noise);
    int edge = NONE;
    while (edge == NONE && limit > 0 && limit < MOST_REST_SHARE * steepest) {
        edge = find_rest(x, beat.r, direction, limit);
        limit *= REST_GROWTH;
    }
    if (edge == NONE)
        return NONE;
    /* A long gentle slope just over the limit is the segment next to the complex. */
    int nearer = find_rest(x, beat.r, direction, limit);
    if (nearer != NONE && abs(edge - nearer) > steps(SEGMENT_S))
        edge = nearer;
    return edge + direction * steps(FOOT_S);
}

static double above_line(const double *x, int from, int to, int at)
{
    return x[at] - x[from] - (x[to] - x[from]) * (at - from) / (to - from);
}

typedef struct {
    int at;
    double height; /* negative when it points down */
} lobe;

/* The turning point from `first` on that is furthest from the line between `from` and `to`: on the
 * side of `sign`, or on either for 0. */
static lobe find_lobe(const double *x, int from, int to, int first, double sign)
{
    lobe best = {NONE, 0};
    for (int i = first + 1; i < to; i++) {
        double height = above_line(x, from, to, i);
        bool turns = height * (x[i] - x[i - 1]) > 0 && height * (x[i] - x[i + 1]) >= 0;
        if (turns && sign * height >= 0 && fabs(height) > fabs(best.height))
            best = (lobe){i, height};
    }
    return best;
}

/* Where the wave that peaks at `peak` has come back, on the way to `limit`. */
static int knee(const double *x, lobe peak, int limit, double flank_s)
{
    int direction = limit > peak.at ? 1 : -1, flank = peak.at;
    double sign = copysign(1, peak.height);
    for (int i = peak.at; i != limit && abs(i - peak.at) < steps(flank_s); i += direction)
        if (sign * direction * slope(x, i) < sign * direction * slope(x, flank))
            flank = i;
    int outside = abs(limit - flank) > steps(flank_s) ? flank + direction * steps(flank_s) : limit;
    int best = flank;
    double most = 0;
    for (int i = flank; i != outside; i += direction) {
        double area = sign * (x[flank] - x[i]) * (abs(outside - i) + abs(outside - flank));
        if (area > most) {
            most = area;
            best = i;
        }
    }
    return best;
}

static int find_t_end(grid beat, int qrs_onset, int qrs_end, double rr_s, double least,
                      double *steepest)
{
    int from = qrs_end + steps(ST_S), end = NONE;
    int to = beat.r + steps(fmin(T_LATEST_S * sqrt(rr_s), T_LATEST_SHARE * rr_s));
    to = clamp(to, 0, beat.count - 2);
    double *x = smoothed(beat, T_HIGH_HZ);
    lobe peak = find_lobe(x, from, to, from, 0);
    if (peak.at != NONE && fabs(peak.height) > least) {
        lobe second = find_lobe(x, from, to, peak.at, -peak.height);
        if (second.at != NONE && second.at - peak.at < steps(T_FLANK_S) &&
            (x[qrs_onset] - x[second.at]) * copysign(1, peak.height) >
                SECOND_LOBE_SHARE * fabs(x[peak.at] - x[qrs_onset]))
            peak = second;
        end = knee(x, peak, to, T_FLANK_S);
        for (int i = clamp(end - steps(T_FLANK_S), peak.at, end); i < end; i++)
            *steepest = fmax(*steepest, fabs(slope(x, i)) * GRID_HZ);
    }
    free(x);
    return end;
}

static double seconds_from_r(grid beat, int at)
{
    return at == NONE ? NAN : (at - beat.r) / GRID_HZ;
}

static void find_p(grid beat, int qrs_onset, double rr_s, double least, bcg_ecg_waves *waves)
{
    double last_t_s = (isnan(waves->t_end_s) ? rr_s / 2 : waves->t_end_s) - rr_s;
    int from = beat.r + steps(fmax(last_t_s, waves->qrs_onset_s - P_EARLIEST_S));
    from = clamp(from, 1, qrs_onset);
    double *x = smoothed(beat, P_HIGH_HZ);
    lobe peak = find_lobe(x, from, qrs_onset, from, 0);
    if (peak.at != NONE) {
        int onset = knee(x, peak, from, P_FLANK_S), end = knee(x, peak, qrs_onset, P_FLANK_S);
        if (end > onset && fabs(above_line(x, onset, end, peak.at)) > least) {
            waves->p_onset_s = seconds_from_r(beat, onset);
            waves->p_end_s = seconds_from_r(beat, end);
        }
    }
    free(x);
}

/* Replaces the complex by a line, and returns the least height of a wave that shows. */
static double cut_out_qrs(grid beat, const double *smooth, int onset, int end)
{
    double height = 0;
    for (int i = onset; i <= end; i++) {
        height = fmax(height, fabs(above_line(smooth, onset, end, i)));
        beat.x[i] = smooth[i] - above_line(smooth, onset, end, i);
    }
    double *noise = smoothed(beat, P_HIGH_HZ);
    for (int i = 0; i < beat.count; i++)
        noise[i] = fabs(noise[i] - smooth[i]);
    double usual = bcg_median(noise, (size_t)beat.count);
    free(noise);
    return fmax(LEAST_SHARE * height, LEAST_NOISES * usual);
}

static void find_waves(grid beat, double rr_s, bcg_ecg_waves *waves)
{
    double *smooth = smoothed(beat, QRS_HIGH_HZ);
    int onset = qrs_edge(smooth, beat, -1), end = qrs_edge(smooth, beat, 1);
    if (onset != NONE && end != NONE) {
        waves->qrs_onset_s = seconds_from_r(beat, onset);
        waves->qrs_end_s = seconds_from_r(beat, end);
        double least = cut_out_qrs(beat, smooth, onset, end);
        waves->t_end_s =
            seconds_from_r(beat, find_t_end(beat, onset, end, rr_s, least, &waves->t_slope));
        find_p(beat, onset, rr_s, least, waves);
    }
    free(smooth);
}

bcg_ecg_waves bcg_ecg_find_waves(bcg_wave beat, double r_place, double rr_s)
{
    const double slowest_s = 3;
    bcg_ecg_waves waves = {NAN, NAN, NAN, NAN, NAN, 0};
    double before_s = r_place / beat.rate_hz;
    double after_s = ((double)beat.count - 1 - r_place) / beat.rate_hz;
    if (!(beat.rate_hz > 0 && before_s > QRS_REACH_S && after_s > QRS_REACH_S))
        return waves;
    grid even = {.r = steps(fmin(before_s, BCG_BEAT_BEFORE_S))};
    even.count = even.r + steps(fmin(after_s, BCG_BEAT_AFTER_S)) + 1;
    even.x = bcg_alloc((size_t)even.count, sizeof *even.x);
    double sum = 0;
    for (int i = 0; i < even.count; i++) {
        even.x[i] = bcg_wave_at(beat, r_place + (i - even.r) * beat.rate_hz / GRID_HZ);
        sum += even.x[i];
    }
    if (isfinite(sum))
        find_waves(even, rr_s > 0 ? fmin(rr_s, slowest_s) : 1, &waves);
    free(even.x);
    return waves;
}
