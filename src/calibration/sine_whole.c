/* A few cycles are much like a baseline: one with too few terms leaves drift in the amplitude, and
 * one with too many takes up the sine. So polynomials of each order are tried, alone and with
 * sways: sines at frequencies of their own, which also take up a harmonic. Each gets an uncertainty
 * and a cost. Of those with little uncertainty the cheapest is taken, and its uncertainty widened
 * to reach any that fits about as well.
 *
 * What a baseline holds at the step's own frequency cannot be seen. The uncertainty takes it from
 * what the fit leaves at the frequencies just above, as in a random walk, where it grows with the
 * period. */
#include "sine_whole.h"

#include "bcg/base/search.h"

#define SEARCH_SHARE 0.2
#define SEARCH_HZ 0.4
#define NUDGE_TURNS 0.005
#define MOST_NUDGES 20.0
#define TERM_COST 10.0
#define DECAY_STEP 1.7
#define FASTEST_SWAY_HZ 0.5
#define HARMONIC_REACH 3.3
#define SWAY_STEP_TURNS 0.25
#define SWAY_APART_TURNS 0.6
#define TAPER_MEAN 0.6
#define TAPER_POWER 0.77 /* its mean square over its mean */
#define RED_RATIO 2.5
#define FEWEST_CYCLES 2.5
#define FAIR_UNCERTAINTIES 3.0
#define RIVAL_COST 30.0
#define RIVAL_UNCERTAINTIES 8.0

enum {
    SEARCHES = 17,
    REFINEMENTS = 9,
    PASSES = 3,
    PROBES = 6
};

typedef struct {
    bcg_wave wave;
    double turn_hz; /* turns once in the wave */
    double near_hz, hz;
    sine_baseline baseline;
} model;

static sine_fit fit_at(const model *self, double hz)
{
    return sine_fit_window(self->wave, 0, self->wave.count, hz, &self->baseline);
}

static double find_residual(const model *self)
{
    return fit_at(self, self->hz).residual;
}

/* Of the baseline at its own best frequency, which a parabola through three fits gives. */
static double find_cost(const model *self)
{
    sine_fit fit = fit_at(self, self->hz);
    double below = fit_at(self, self->hz - NUDGE_TURNS * self->turn_hz).residual;
    double above = fit_at(self, self->hz + NUDGE_TURNS * self->turn_hz).residual;
    double slope = (above - below) / 2, bend = above + below - 2 * fit.residual;
    double strides = fmax(-MOST_NUDGES, fmin(MOST_NUDGES, -slope / fabs(bend)));
    double least = fit.residual + strides * (slope + strides * bend / 2);
    return (double)self->wave.count * log(fmax(least, fit.residual / MOST_NUDGES)) +
           TERM_COST * (double)fit.terms;
}

typedef struct {
    model *self;
    double (*cost)(const model *);
    double *value; /* a member of the model */
} search;

static double cost_at(void *context, double value)
{
    const search *own = context;
    *own->value = value;
    return own->cost(own->self);
}

static void minimise(model *self, double (*cost)(const model *), double *value, double from,
                     double to, int rounds)
{
    *value = bcg_minimise(cost_at, &(search){self, cost, value}, from, to, rounds).x;
}

static void search_hz(model *self)
{
    double reach_hz = fmin(fmin(SEARCH_SHARE * self->near_hz, SEARCH_HZ), self->turn_hz);
    minimise(self, find_residual, &self->hz, self->near_hz - reach_hz, self->near_hz + reach_hz,
             SEARCHES);
}

static void keep_cheaper(model *best, double *least, const model *tried)
{
    double cost = find_cost(tried);
    if (cost < *least) {
        *least = cost;
        *best = *tried;
    }
}

static void choose_decay(model *self)
{
    static const double decays_s[] = {0.16, 0.32, 0.55, 0.9, 1.4, 2.2, 3.2};
    double least = INFINITY;
    model tried = *self;
    sine_baseline *terms = &tried.baseline;
    for (size_t i = 0; i <= (terms->shifts.count ? 2 : 1) * BCG_COUNT(decays_s); i++) {
        terms->settles = i > 0;
        terms->shifts_fade = i > BCG_COUNT(decays_s);
        terms->decay_s = decays_s[i % BCG_COUNT(decays_s)];
        keep_cheaper(self, &least, &tried);
    }
    double *decay_s = &self->baseline.decay_s;
    if (self->baseline.settles)
        minimise(self, find_cost, decay_s, *decay_s / DECAY_STEP, *decay_s * DECAY_STEP,
                 REFINEMENTS);
}

static void add_sway(model *self)
{
    double least = INFINITY, step_hz = SWAY_STEP_TURNS * self->turn_hz;
    model tried = *self;
    double *sway_hz = &tried.baseline.tones_hz[tried.baseline.tones++];
    for (int i = 2; i * step_hz < fmax(FASTEST_SWAY_HZ, HARMONIC_REACH * self->hz); i++) {
        *sway_hz = i * step_hz;
        if (fabs(*sway_hz - self->hz) > SWAY_APART_TURNS * self->turn_hz)
            keep_cheaper(self, &least, &tried);
    }
}

static void settle(model *self)
{
    double reach_hz = SWAY_STEP_TURNS * self->turn_hz;
    for (int pass = 0; pass < PASSES; pass++) {
        double last_hz = self->hz;
        for (size_t i = 0; i < self->baseline.tones; i++) {
            double *sway_hz = &self->baseline.tones_hz[i];
            search_hz(self);
            minimise(self, find_cost, sway_hz, fmax(*sway_hz - reach_hz, reach_hz / 2),
                     *sway_hz + reach_hz, REFINEMENTS);
        }
        choose_decay(self);
        search_hz(self);
        if (fabs(self->hz - last_hz) < NUDGE_TURNS * self->turn_hz)
            break;
    }
}

/* The variance of the white noise that would be as strong at the step's frequency. */
static double find_noise(model self, double residual)
{
    double white = residual / (TAPER_MEAN * (double)self.wave.count), near = 0, red = 0;
    double *probe_hz = &self.baseline.tones_hz[self.baseline.tones++];
    for (int i = 1; i <= PROBES; i++) {
        *probe_hz = self.hz + i * self.turn_hz;
        double share = (residual - find_residual(&self)) / (2 * TAPER_POWER * PROBES);
        near += share;
        red += share * pow(*probe_hz / self.hz, 2);
    }
    return near > RED_RATIO * white ? red : white;
}

static bcg_sine conclude(const model *self)
{
    sine_fit fit = fit_at(self, self->hz);
    sine_fit below = fit_at(self, self->hz - NUDGE_TURNS * self->turn_hz);
    sine_fit above = fit_at(self, self->hz + NUDGE_TURNS * self->turn_hz);
    /* The frequency is in doubt too, and takes the amplitude with it. */
    double leverage = fit.leverage + pow(cabs(above.phasor) - cabs(below.phasor), 2) / 2 /
                                         fabs(above.residual + below.residual - 2 * fit.residual);
    double deviation = 2 * sqrt(TAPER_POWER * leverage * find_noise(*self, fit.residual));
    return (bcg_sine){self->hz, 2 * cabs(fit.phasor), NAN, carg(fit.phasor),
                      isfinite(deviation) ? SINE_UNCERTAINTY_DEVIATIONS * deviation : INFINITY};
}

typedef struct {
    bcg_sine sine;
    sine_baseline baseline;
    double cost;
} candidate;

static candidate try_baseline(model *self)
{
    settle(self);
    return (candidate){conclude(self), self->baseline, find_cost(self)};
}

static candidate choose(const candidate *all, size_t count)
{
    candidate best = all[0];
    for (size_t i = 1; i < count; i++)
        if (all[i].sine.uncertainty < best.sine.uncertainty)
            best = all[i];
    double fair = FAIR_UNCERTAINTIES * best.sine.uncertainty;
    for (size_t i = 0; i < count; i++)
        if (all[i].sine.uncertainty < fair && all[i].cost < best.cost)
            best = all[i];
    double uncertainty = best.sine.uncertainty;
    for (size_t i = 0; i < count; i++)
        if (all[i].cost < best.cost + RIVAL_COST &&
            all[i].sine.uncertainty < RIVAL_UNCERTAINTIES * best.sine.uncertainty)
            uncertainty = fmax(uncertainty, fabs(all[i].sine.amplitude - best.sine.amplitude));
    best.sine.uncertainty = uncertainty;
    return best;
}

bcg_sine sine_fit_whole(bcg_wave wave, double near_hz, sine_baseline *baseline)
{
    static const size_t sways[SINE_MOST_POWERS + 1] = {[2] = SINE_MOST_TONES - 1, [3] = 1};
    model start = {wave,
                   wave.rate_hz / (double)wave.count,
                   near_hz,
                   near_hz,
                   {.shifts = baseline->shifts, .decay_s = 1.5, .settles = true}};
    size_t most_powers = (size_t)fmin(SINE_MOST_POWERS, 2 * near_hz / start.turn_hz + 1.5);
    candidate all[SINE_MOST_POWERS * SINE_MOST_TONES] = {0};
    size_t count = 0;
    for (size_t powers = 1; powers <= most_powers; powers++) {
        model tried = start;
        tried.baseline.powers = powers;
        search_hz(&tried);
        model swaying = tried;
        all[count++] = try_baseline(&tried);
        for (size_t i = 0; near_hz < SINE_SLOW_HZ && i < sways[powers]; i++) {
            add_sway(&swaying);
            all[count++] = try_baseline(&swaying);
        }
    }
    candidate best = choose(all, count);
    /* In so few cycles the fit takes up part of what the uncertainty is estimated from. */
    best.sine.uncertainty *= near_hz < FEWEST_CYCLES * start.turn_hz ? 2 : 1;
    best.sine.uncertainty = fmin(best.sine.uncertainty, best.sine.amplitude);
    *baseline = best.baseline;
    return best.sine;
}
