/* An interval that is much longer than usual is a gap, and all of it but one usual interval is
 * missing. "Much" is half as long again where the times are steady, and more where they are not.
 * Samples that were only held up come close together afterwards, which makes the gap up. The two
 * ends of the session count like intervals. */
#include "missing.h"

#include <math.h>
#include <stdbool.h>

#define STEADY_GAP 1.5    /* usual intervals: midway between none lost and one */
#define UNSTEADY_GAP 4    /* a heart's longest ordinary pause is about two */
#define STEADY_SPREAD 0.1 /* of the usual interval, so that STEADY_GAP is five spreads away */
#define LEAST_GAP_S 0.25  /* USB timers and a busy host hold samples up for less */
#define FIRST_GUESS_S 1.0 /* the pace of the slow readings, for a single sample */

enum {
    STEADY_AFTER = 8, /* intervals */
    REMEMBERED = 64
};

static double gap_limit_s(const gap_tally *tally)
{
    bool steady = tally->count > STEADY_AFTER && tally->spread_s < STEADY_SPREAD * tally->usual_s;
    return steady ? STEADY_GAP * tally->usual_s : fmax(UNSTEADY_GAP * tally->usual_s, LEAST_GAP_S);
}

void bcg_gaps_add_even(gap_tally *tally, double start_s, double period_s, int64_t count)
{
    double step_s = start_s - tally->last_s, usual_s = fmax(period_s, tally->usual_s);
    if (!tally->count)
        tally->first_s = start_s;
    else if (step_s > STEADY_GAP * usual_s)
        tally->gaps_s += step_s - period_s;
    tally->count += count;
    tally->last_s = start_s + (double)(count - 1) * period_s;
    tally->usual_s = period_s;
    tally->spread_s = tally->open_s = 0;
}

static void learn(gap_tally *tally, double step_s)
{
    double weight = 1 / fmin((double)tally->count, REMEMBERED);
    if (tally->count > 1)
        tally->spread_s += weight * (fabs(step_s - tally->usual_s) - tally->spread_s);
    tally->usual_s += weight * (step_s - tally->usual_s);
}

void bcg_gaps_add_time(gap_tally *tally, double t_s)
{
    double step_s = t_s - tally->last_s, limit_s = gap_limit_s(tally);
    if (!tally->count) {
        tally->first_s = t_s;
    } else if (tally->count > 1 && step_s > limit_s) {
        tally->open_s = step_s - tally->usual_s;
        tally->gaps_s += tally->open_s;
        /* A pace that has slowed for good becomes the usual one. */
        learn(tally, limit_s);
    } else if (tally->open_s > 0 && step_s < tally->usual_s / STEADY_GAP) {
        double made_up_s = fmin(tally->usual_s - step_s, tally->open_s);
        tally->open_s -= made_up_s;
        tally->gaps_s -= made_up_s;
    } else {
        tally->open_s = 0;
        learn(tally, step_s);
    }
    tally->count++;
    tally->last_s = t_s;
}

double bcg_gaps_missing_s(const gap_tally *tally, int64_t samples, int64_t runs, double duration_s)
{
    if (!samples || !tally->count)
        return duration_s;
    gap_tally whole = *tally;
    if (whole.count == 1)
        whole.usual_s = FIRST_GUESS_S;
    double limit_s = fmax(gap_limit_s(&whole), LEAST_GAP_S), missing_s = whole.gaps_s;
    if (whole.first_s > limit_s)
        missing_s += whole.first_s;
    if (duration_s - whole.last_s > limit_s)
        missing_s += duration_s - whole.last_s - whole.usual_s;
    /* A channel whose values mostly stand alone is slower than its timeline, and lacks nothing. */
    if (2 * runs <= samples && samples < whole.count)
        missing_s += (double)(whole.count - samples) * whole.usual_s;
    return round(fmin(fmax(missing_s, 0), duration_s) * 1e6) / 1e6;
}
