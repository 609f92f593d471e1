/* The average is smoothed with zero phase to the BCG's band.
 *
 * A chest sensor's beat has two bursts above 15 Hz, a systole apart, and the second may be the
 * taller. Where they show, J is sought in the first alone. A faint second burst counts only after
 * a swing too fast for a whole body. In each, the valve's event is the peak that follows the
 * sharpest trough.
 *
 * J is the top of the main swing. Its I and K are the lowest points on each side before the wave
 * climbs above it, so a notch on the way is passed over. The other waves are the turning points in
 * order from there. A turn counts when the average comes back from it by more than its noise could.
 *
 * A BCG is one peak between two deep troughs, so upside down its best peak has a shallow side. That
 * tells the polarity. It does not on the chest, where the largest wave is often a trough.
 *
 * Times come from the parabola through the three samples at the turn, and amplitudes from the
 * average as it was before smoothing. */
#include "complex.h"

#include <math.h>
#include <stdlib.h>

#include "bcg/analysis/filter.h"

#define TURN_NOISES 2.0   /* the least return from a turn, in the average's RMS noise */
#define TURN_SHARE 0.02   /* and as a share of J */
#define LONGEST_GAP_S 0.2 /* between one wave and the next */
#define FLANK_S 0.15      /* from J to I or K, at most */
#define EDGE_S 0.015      /* smoothing bends the ends into turns that are none */
#define NEAR_S 0.02       /* under half the time between a chest sensor's peaks */
#define LEAD_S 0.12
#define LAG_FLANKS 1.2 /* times I-to-J; at 2, the next peak would fit as well */
#define LONGEST_LAG_S 0.06
#define LAG_PENALTY 0.3 /* of the match, at the end of the reach */

/* These were set on real chest recordings. */
#define BURST_HZ 15.0
#define BURST_REACH_S 0.02
#define BURST_SHARE 0.09 /* RMS over the swing: under 0.07 on a bed, and over 0.12 on the chest */
#define LEAST_BURST 0.2  /* of the other one */
#define FAINTEST_BURST 0.07
#define DIP_SHARE 0.7 /* of the smaller one, between the two */
#define SHORTEST_SYSTOLE_S 0.17
#define LONGEST_SYSTOLE_S 0.42
#define SYSTOLE_SHARE 0.6 /* of the interval, at most */
#define CHEST_FLANK_S 0.07
#define VALVE_FLANK_S 0.03
#define FAST_SHARE 0.85    /* of a swing, within that flank; a body makes two thirds */
#define VALVE_REACH_S 0.05 /* from the burst's middle */

#define NONE (-1)

typedef struct {
    bcg_wave wave;
    double sign; /* the wave is read times this */
} signed_wave;

static double value(signed_wave in, ptrdiff_t at)
{
    return in.sign * in.wave.x[at];
}

static signed_wave turned(signed_wave in)
{
    return (signed_wave){in.wave, -in.sign};
}

static bool is_peak(signed_wave in, ptrdiff_t at)
{
    return value(in, at) > value(in, at - 1) && value(in, at) >= value(in, at + 1);
}

static ptrdiff_t steps(bcg_wave wave, double seconds)
{
    return (ptrdiff_t)bcg_wave_samples(wave, seconds);
}

/* The lowest point within `reach_s` of a peak, on one side, before the wave climbs above it. */
static ptrdiff_t foot(signed_wave in, ptrdiff_t peak, int way, double reach_s)
{
    ptrdiff_t lowest = peak, end = peak + way * (steps(in.wave, reach_s) + 1);
    for (ptrdiff_t at = peak;
         at != end && at >= 0 && at < (ptrdiff_t)in.wave.count && value(in, at) <= value(in, peak);
         at += way)
        lowest = value(in, at) < value(in, lowest) ? at : lowest;
    return lowest;
}

static double drop(signed_wave in, ptrdiff_t peak, int way, double reach_s)
{
    return value(in, peak) - value(in, foot(in, peak, way, reach_s));
}

typedef double peak_score(signed_wave in, ptrdiff_t peak);

static double by_height(signed_wave in, ptrdiff_t peak)
{
    return value(in, peak);
}

static double by_prominence(signed_wave in, ptrdiff_t peak)
{
    return fmin(drop(in, peak, -1, FLANK_S), drop(in, peak, 1, FLANK_S));
}

static double by_swing(signed_wave in, ptrdiff_t peak)
{
    return drop(in, peak, -1, FLANK_S) + drop(in, peak, 1, FLANK_S) / 2;
}

static double by_trough(signed_wave in, ptrdiff_t peak)
{
    ptrdiff_t trough = foot(in, peak, -1, VALVE_FLANK_S);
    return value(in, peak) - value(in, trough) + drop(turned(in), trough, -1, VALVE_FLANK_S) / 2;
}

/* Two peaks of a chest sensor often rise about as far, and the sharper trough then decides. */
static double by_chest_swing(signed_wave in, ptrdiff_t peak)
{
    return drop(in, peak, -1, CHEST_FLANK_S) + by_trough(in, peak);
}

static ptrdiff_t best_peak(signed_wave in, peak_score *score, double from, double to)
{
    from = fmax((double)steps(in.wave, EDGE_S), ceil(from));
    to = fmin((double)in.wave.count - 1 - (double)steps(in.wave, EDGE_S), to);
    if (!(from <= to))
        return NONE;
    ptrdiff_t best = NONE;
    for (ptrdiff_t at = (ptrdiff_t)from; at <= (ptrdiff_t)to; at++)
        if (is_peak(in, at) && (best == NONE || score(in, at) > score(in, best)))
            best = at;
    return best;
}

/* The next peak from `from` in the direction of `way`. */
static ptrdiff_t next_turn(signed_wave in, ptrdiff_t from, int way, double least)
{
    ptrdiff_t best = from, edge = steps(in.wave, EDGE_S);
    for (ptrdiff_t i = from + way; i >= edge && i < (ptrdiff_t)in.wave.count - edge; i += way) {
        double gain = value(in, i) - value(in, best);
        if (gain > 0)
            best = i;
        else if (-gain > least)
            return best != from && labs(best - from) <= steps(in.wave, LONGEST_GAP_S) ? best : NONE;
    }
    return NONE;
}

typedef struct {
    const bcg_averaged *averaged;
    signed_wave smooth;
    double from, to;
    ptrdiff_t bursts[2]; /* NONE unless it is a chest sensor's */
    bcg_complex found;
} delineation;

static double place_of(const delineation *self, double time_s)
{
    return (double)self->averaged->trigger + time_s * self->smooth.wave.rate_hz;
}

static void find_bursts(delineation *self, bcg_complex_search search, double least)
{
    bcg_wave wave = self->smooth.wave;
    double *x = bcg_wave_copy(wave);
    signed_wave power = {{x, wave.count, wave.rate_hz}, 1};
    bcg_filter_band(x, wave.count, wave.rate_hz, BURST_HZ, 0);
    for (size_t i = 0; i < wave.count; i++)
        x[i] *= x[i];
    bcg_filter_mean(x, wave.count, bcg_wave_samples(wave, BURST_REACH_S));
    bcg_filter_mean(x, wave.count, bcg_wave_samples(wave, BURST_REACH_S));
    ptrdiff_t first = best_peak(power, by_height, self->from, place_of(self, search.chest_to_s));
    double longest_s = fmin(LONGEST_SYSTOLE_S, SYSTOLE_SHARE * search.interval_s);
    ptrdiff_t second = first == NONE ? NONE
                                     : best_peak(power, by_height,
                                                 (double)first + SHORTEST_SYSTOLE_S * wave.rate_hz,
                                                 (double)first + longest_s * wave.rate_hz);
    if (second != NONE && wave.rate_hz > 2 * BCG_COMPLEX_HZ) {
        double reach = CHEST_FLANK_S * wave.rate_hz;
        double swing = bcg_wave_range(wave, (double)first - reach, (double)first + reach);
        double smaller = fmin(x[first], x[second]), dip = smaller;
        for (ptrdiff_t i = first; i < second; i++)
            dip = fmin(dip, x[i]);
        if (sqrt(x[first]) > BURST_SHARE * swing &&
            sqrt(smaller / fmax(x[first], x[second])) > least && sqrt(dip / smaller) < DIP_SHARE) {
            self->bursts[0] = first;
            self->bursts[1] = second;
            self->to = fmin(self->to, (double)first + reach);
        }
    }
    free(x);
}

static double best_prominence(const delineation *self, signed_wave in)
{
    ptrdiff_t peak = best_peak(in, by_prominence, self->from, self->to);
    return peak == NONE ? 0 : by_prominence(in, peak);
}

/* A body swings more slowly than the chest wall, whose second burst may be too weak to show. */
static bool is_fast(const delineation *self, signed_wave in)
{
    ptrdiff_t peak = best_peak(in, by_prominence, self->from, self->to);
    return peak != NONE &&
           fmax(drop(in, peak, -1, VALVE_FLANK_S), drop(in, peak, 1, VALVE_FLANK_S)) >
               FAST_SHARE * by_prominence(in, peak);
}

static double upright_ratio(const delineation *self)
{
    return best_prominence(self, self->smooth) / best_prominence(self, turned(self->smooth));
}

static void find_site(delineation *self, bcg_complex_search search)
{
    bool fast = is_fast(self, upright_ratio(self) < 1 ? turned(self->smooth) : self->smooth);
    find_bursts(self, search, fast ? FAINTEST_BURST : LEAST_BURST);
    self->found.chest = fast || self->bursts[0] != NONE;
}

static void find_polarity(delineation *self, int given)
{
    double ratio = upright_ratio(self);
    self->found.polarity = given                                                   ? given
                           : !self->found.chest && ratio < 1 / BCG_COMPLEX_UPRIGHT ? -1
                                                                                   : 1;
    self->found.uprightness = pow(ratio, self->found.polarity);
    self->smooth.sign = self->found.polarity;
}

static void note_wave(delineation *self, int which, ptrdiff_t at)
{
    if (at == NONE)
        return;
    double place = bcg_wave_refine_peak(self->smooth.wave, (size_t)at);
    self->found.time_s[which] = (place - place_of(self, 0)) / self->smooth.wave.rate_hz;
    self->found.amplitude[which] = self->smooth.sign * bcg_wave_at(self->averaged->mean, place);
}

static void follow_waves(delineation *self, ptrdiff_t j, int way)
{
    double least = fmax(TURN_NOISES * self->averaged->noise, TURN_SHARE * value(self->smooth, j));
    ptrdiff_t at = foot(self->smooth, j, way, self->found.chest ? CHEST_FLANK_S : FLANK_S);
    signed_wave in = turned(self->smooth);
    /* The reach may have ended on a slope. */
    if (at < 1 || at + 1 >= (ptrdiff_t)in.wave.count || !is_peak(in, at))
        at = next_turn(in, j, way, least);
    for (int which = BCG_WAVE_J + way; at != NONE && which >= 0 && which <= BCG_WAVE_N;
         which += way) {
        note_wave(self, which, at);
        in = turned(in);
        at = next_turn(in, at, way, least);
    }
}

static void find_waves(delineation *self, bcg_complex_search search)
{
    double rate_hz = self->smooth.wave.rate_hz;
    bool chest = self->found.chest;
    ptrdiff_t j =
        isnan(search.near_s)
            ? best_peak(self->smooth, chest ? by_chest_swing : by_swing, self->from, self->to)
            : best_peak(self->smooth, by_height, place_of(self, search.near_s - NEAR_S),
                        place_of(self, search.near_s + NEAR_S));
    if (j == NONE || drop(self->smooth, j, -1, FLANK_S) < TURN_NOISES * self->averaged->noise)
        return;
    note_wave(self, BCG_WAVE_J, j);
    follow_waves(self, j, -1);
    follow_waves(self, j, 1);
    for (int i = 0; self->bursts[0] != NONE && i < 2; i++)
        note_wave(self, BCG_WAVE_AO + i,
                  best_peak(self->smooth, by_trough,
                            fmax(self->from, (double)self->bursts[i] - VALVE_REACH_S * rate_hz),
                            (double)self->bursts[i] + VALVE_REACH_S * rate_hz));
    self->found.lead_share =
        bcg_wave_range(self->smooth.wave, self->from - LEAD_S * rate_hz, self->from) /
        bcg_wave_range(self->smooth.wave, self->from, self->to);
}

bcg_complex bcg_complex_find(const bcg_averaged *averaged, bcg_complex_search search)
{
    double *x = bcg_wave_copy(averaged->mean);
    delineation self = {.averaged = averaged,
                        .smooth = {{x, averaged->mean.count, averaged->mean.rate_hz}, 1},
                        .bursts = {NONE, NONE},
                        .found = {.polarity = search.polarity ? search.polarity : 1}};
    for (int which = 0; which < BCG_WAVES; which++)
        self.found.time_s[which] = self.found.amplitude[which] = NAN;
    if (averaged->stands_out) {
        bcg_filter_band(x, averaged->mean.count, averaged->mean.rate_hz, 0, BCG_COMPLEX_HZ);
        self.from = place_of(&self, search.from_s);
        self.to = place_of(&self, search.to_s);
        find_site(&self, search);
        find_polarity(&self, search.polarity);
        find_waves(&self, search);
    }
    free(x);
    return self.found;
}

double bcg_complex_lag_s(const bcg_complex *usual, const bcg_averaged *averaged, bcg_wave wave,
                         double place)
{
    double j_s = usual->time_s[BCG_WAVE_J], flank_s = j_s - usual->time_s[BCG_WAVE_I];
    if (isnan(flank_s))
        return 0;
    const double *mean = averaged->mean.x;
    double rate_hz = averaged->mean.rate_hz, trigger = (double)averaged->trigger;
    ptrdiff_t from = (ptrdiff_t)fmax(0, trigger + (j_s - 2 * flank_s) * rate_hz);
    ptrdiff_t to =
        (ptrdiff_t)fmin((double)averaged->mean.count, trigger + (j_s + 2 * flank_s) * rate_hz);
    ptrdiff_t reach = steps(wave, fmin(LONGEST_LAG_S, LAG_FLANKS * flank_s));
    ptrdiff_t start = lround(place - trigger), best = 0;
    if (start + from - reach < 0 || start + to + reach > (ptrdiff_t)wave.count)
        return 0;
    double level = 0, most = 0;
    for (ptrdiff_t i = from; i < to; i++)
        level += mean[i] / (double)(to - from);
    for (ptrdiff_t lag = -reach; lag <= reach; lag++) {
        double match = 0;
        for (ptrdiff_t i = from; i < to; i++)
            match += (mean[i] - level) * wave.x[start + lag + i];
        match *= 1 - LAG_PENALTY * (double)(lag * lag) / (double)(reach * reach);
        best = match > most ? lag : best;
        most = fmax(most, match);
    }
    return ((double)(start + best) + trigger - place) / wave.rate_hz;
}

double bcg_complex_in_beat(const bcg_complex *usual, bcg_wave_name which, bcg_wave smooth,
                           double place)
{
    bool trough = which == BCG_WAVE_I || which == BCG_WAVE_K || which == BCG_WAVE_M;
    signed_wave in = {smooth, trough ? -usual->polarity : usual->polarity};
    double centre = place + usual->time_s[which] * smooth.rate_hz,
           reach = fmax(1, NEAR_S * smooth.rate_hz);
    ptrdiff_t at = isnan(centre) ? NONE : best_peak(in, by_height, centre - reach, centre + reach);
    return at == NONE ? NAN : bcg_wave_refine_peak(smooth, (size_t)at);
}
