/* Running statistics, by Welford's update. */
#ifndef BCG_ANALYSIS_DSP_TALLY_H
#define BCG_ANALYSIS_DSP_TALLY_H

#include <math.h>

typedef struct {
    double count, sum, mean, squares, least, most; /* `squares` are about the mean */
} tally;

#define NO_TALLY ((tally){.mean = NAN, .least = NAN, .most = NAN})

/* Passes over NAN. */
static inline void tally_add(tally *all, double value)
{
    if (isnan(value))
        return;
    double before = all->count > 0 ? all->mean : value;
    all->least = all->least < value ? all->least : value;
    all->most = all->most > value ? all->most : value;
    all->sum += value;
    all->mean = before + (value - before) / ++all->count;
    all->squares += (value - before) * (value - all->mean);
}

static inline double tally_deviation(const tally *all)
{
    return all->count > 1 ? sqrt(all->squares / (all->count - 1)) : NAN;
}

#endif
