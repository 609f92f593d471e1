/* What steps.c, which decides, shares with rise.c, which measures. */
#ifndef BCG_RECORDER_CLOCK_RISE_H
#define BCG_RECORDER_CLOCK_RISE_H

#include "track.h"

/* Two floors are at one level within most of a period, or a slip of the beat. */
#define NEAR_PERIODS 0.6
#define NEAR_S (1.2 * USB_BEAT_S)

#define SCATTER_S 10e-3 /* of the promptest reads over a radio; a backlog is later */

typedef struct {
    track *run;
    double *ahead_s; /* each point's floor */
    double behind_s; /* the floor of the points before `at` */
    double steady_from_s;
    size_t at;
} scan;

typedef struct {
    size_t at;      /* the first point after it */
    size_t reached; /* the first that has come down to its level: later, after a backlog */
    double level_s, height_s;
    bool coarse; /* see points_are_coarse */
    bool sudden; /* false: only the sawtooth has climbed so far */
} rise;

static inline double late_s(const track *run, size_t at)
{
    const point *seen = &run->points.items[at];
    return residual_of(seen->tick, seen->latest_s, run->period_s);
}

/* The rise that begins at the scan's point. */
rise rise_measure(const scan *pass);

/* If it does not last, the point from which to go on; else 0. */
size_t rise_skip_passing(const scan *pass, const rise *seen);

/* Where its loss lies, without a count. */
loss rise_place(const scan *pass, const rise *seen);

/* Between the earliest of the few points on each side of `at`. */
double rise_local_jump_s(const track *run, size_t at);

#endif
