/* A matched filter over all bursts at once.
 *
 * Around each burst, whatever an offset, a slope and mains hum can explain is taken out of both the
 * samples and the expected sine. The delay is the one at which the sines, with one gain of either
 * sign, explain most of the rest. A slip of half a cycle cannot fit bursts of several frequencies.
 *
 * The match must stand out from that of decoys, sines with a cycle or two more or less, which see
 * the noise near each frequency but not the burst. Then each burst that agrees is timed alone, and
 * their scatter gives the error: that of the noise, and that of a delay that varies with frequency.
 */
#include "delay.h"

#include <math.h>
#include <stdlib.h>

#include "bcg/base/memory.h"
#include "bcg/base/search.h"

#define GRID_S 0.002
#define RIVAL_APART_S 0.012 /* beyond this, a delay belongs to another peak */
#define RIVAL_MOST 0.97     /* of the best match */
#define LEAST_SIGNIFICANCE 6.0
#define LEAST_CORRELATION 0.15
#define INDEPENDENT 1e-6 /* the mean square that a nuisance must keep beside the earlier ones */

enum {
    NUISANCES = 6,
    SAMPLES_LEAST = 2 * NUISANCES,
    REFINEMENTS = 16
};

typedef struct {
    const bcg_burst_trace *trace;
    double *basis; /* orthonormal, `rank` rows */
    size_t rank;
    double *rest, rest_energy;
} cleaned;

/* Of the cleaned samples with a cleaned sine, and of that sine with itself. */
typedef struct {
    double product, energy;
} match;

static double dot(const double *a, const double *b, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

/* Returns the energy that is left. */
static double remove_basis(const cleaned *burst, double *x)
{
    size_t count = burst->trace->count;
    for (size_t row = 0; row < burst->rank; row++) {
        const double *unit = burst->basis + row * count;
        double share = dot(unit, x, count);
        for (size_t i = 0; i < count; i++)
            x[i] -= share * unit[i];
    }
    return dot(x, x, count);
}

static double nuisance(size_t which, double t_s)
{
    static const double mains_hz[] = {50, 60};
    if (which < 2)
        return which ? t_s : 1;
    return sin(2 * M_PI * mains_hz[which / 2 - 1] * t_s + (which % 2 ? M_PI_2 : 0));
}

static cleaned clean(const bcg_burst_trace *trace)
{
    size_t count = trace->count;
    cleaned burst = {.trace = trace, .basis = bcg_alloc((NUISANCES + 1) * count, sizeof(double))};
    for (size_t which = 0; which < NUISANCES; which++) {
        double *row = burst.basis + burst.rank * count;
        for (size_t i = 0; i < count; i++)
            row[i] = nuisance(which, trace->t_s[i] - trace->start_s);
        double energy = remove_basis(&burst, row);
        if (energy < INDEPENDENT * (double)count)
            continue;
        for (size_t i = 0; i < count; i++)
            row[i] /= sqrt(energy);
        burst.rank++;
    }
    burst.rest = burst.basis + NUISANCES * count;
    for (size_t i = 0; i < count; i++)
        burst.rest[i] = trace->x[i] - trace->x[0];
    burst.rest_energy = remove_basis(&burst, burst.rest);
    return burst;
}

static match match_sine(const cleaned *burst, double delay_s, double hz)
{
    const bcg_burst_trace *trace = burst->trace;
    double shares[NUISANCES] = {0};
    match found = {0};
    for (size_t i = 0; i < trace->count; i++) {
        double elapsed_s = trace->t_s[i] - trace->start_s - delay_s;
        if (elapsed_s < 0 || elapsed_s >= trace->length_s)
            continue;
        double sine = sin(2 * M_PI * hz * elapsed_s);
        found.product += sine * burst->rest[i];
        found.energy += sine * sine;
        for (size_t row = 0; row < burst->rank; row++)
            shares[row] += sine * burst->basis[row * trace->count + i];
    }
    found.energy -= dot(shares, shares, burst->rank);
    return found;
}

static double strength(match found)
{
    return found.energy > INDEPENDENT ? found.product / sqrt(found.energy) : 0;
}

static double joint_strength(const cleaned *bursts, size_t count, double delay_s)
{
    match sum = {0};
    for (size_t i = 0; i < count; i++) {
        match own = match_sine(&bursts[i], delay_s, bursts[i].trace->frequency_hz);
        sum.product += own.product;
        sum.energy += own.energy;
    }
    return strength(sum);
}

/* The strength at the best delay on the grid; 0 if another peak is about as good. */
static double search(const cleaned *bursts, size_t count, double *delay_s)
{
    size_t steps = (size_t)((BCG_DELAY_MOST_S - BCG_DELAY_LEAST_S) / GRID_S), best = 0;
    double *strengths = bcg_alloc(steps, sizeof *strengths);
    for (size_t i = 0; i < steps; i++) {
        strengths[i] = joint_strength(bursts, count, BCG_DELAY_LEAST_S + (double)i * GRID_S);
        if (fabs(strengths[i]) > fabs(strengths[best]))
            best = i;
    }
    double found = strengths[best];
    for (size_t i = 0; i < steps; i++)
        if (fabs((double)i - (double)best) * GRID_S > RIVAL_APART_S &&
            fabs(strengths[i]) > RIVAL_MOST * fabs(found))
            found = 0;
    free(strengths);
    *delay_s = BCG_DELAY_LEAST_S + (double)best * GRID_S;
    return found;
}

static double decoy_strength(const cleaned *bursts, size_t count, double delay_s)
{
    static const double extra_cycles[] = {-2, -1, 1, 2};
    double sum = 0, decoys = 0;
    for (size_t i = 0; i < count; i++) {
        const bcg_burst_trace *trace = bursts[i].trace;
        for (size_t k = 0; k < BCG_COUNT(extra_cycles); k++) {
            double hz = trace->frequency_hz + extra_cycles[k] / trace->length_s;
            sum += pow(strength(match_sine(&bursts[i], delay_s, hz)), 2);
            decoys++;
        }
    }
    return sqrt(sum / decoys);
}

typedef struct {
    const cleaned *burst;
    double sign;
} signed_burst;

static double mismatch_at(void *context, double delay_s)
{
    const signed_burst *own = context;
    return -own->sign * strength(match_sine(own->burst, delay_s, own->burst->trace->frequency_hz));
}

/* The burst's own best delay, within a quarter of a cycle. */
static double refine(const cleaned *burst, double near_s, double sign)
{
    double reach_s = 1 / (4 * burst->trace->frequency_hz);
    return bcg_minimise(mismatch_at, &(signed_burst){burst, sign}, near_s - reach_s,
                        near_s + reach_s, REFINEMENTS)
        .x;
}

/* A burst weighs as its slope squared, and less when something else disturbs it. */
static bcg_delay time_bursts(const cleaned *bursts, size_t count, double near_s, double sign)
{
    bcg_delay found = {0};
    double weights = 0, offsets = 0, squares = 0, gains = 0;
    for (const cleaned *burst = bursts; burst < bursts + count; burst++) {
        double hz = burst->trace->frequency_hz;
        if (sign * strength(match_sine(burst, near_s, hz)) <=
            LEAST_CORRELATION * sqrt(burst->rest_energy))
            continue;
        double offset_s = refine(burst, near_s, sign) - near_s;
        match own = match_sine(burst, near_s + offset_s, hz);
        double weight = pow(hz * strength(own), 2) / burst->rest_energy;
        found.seen++;
        weights += weight;
        offsets += weight * offset_s;
        squares += weight * offset_s * offset_s;
        gains += own.product / own.energy;
    }
    if (found.seen < BCG_DELAY_BURSTS_LEAST || 2 * found.seen <= count)
        return (bcg_delay){0};
    double mean_s = offsets / weights, seen = (double)found.seen;
    found.delay_s = near_s + mean_s;
    found.standard_error_s = sqrt(fmax(0, squares / weights - mean_s * mean_s) / (seen - 1));
    found.amplitude = 2 * gains / seen;
    return found;
}

bcg_delay bcg_delay_find(const bcg_burst_trace *traces, size_t count)
{
    cleaned *bursts = bcg_alloc(count + 1, sizeof *bursts);
    size_t usable = 0;
    for (size_t i = 0; i < count; i++)
        if (traces[i].count >= SAMPLES_LEAST)
            bursts[usable++] = clean(&traces[i]);
    bcg_delay found = {0};
    double near_s, best = search(bursts, usable, &near_s);
    if (usable && fabs(best) > LEAST_SIGNIFICANCE * decoy_strength(bursts, usable, near_s))
        found = time_bursts(bursts, usable, near_s, copysign(1, best));
    for (size_t i = 0; i < usable; i++)
        free(bursts[i].basis);
    free(bursts);
    return found;
}
