/* Binary search, and golden-section search. */
#ifndef BCG_BASE_SEARCH_H
#define BCG_BASE_SEARCH_H

#include <stddef.h>

/* Sets `at` to the first place from 0 at which `before`, an expression in `at`, is false, or else
 * to `count`. It must be false from there on: `BCG_BISECT(at, count, t_s[at] < from_s);` */
#define BCG_BISECT(at, count, before)                                                              \
    do {                                                                                           \
        __typeof__(at) bisect_low = 0, bisect_high = (count);                                      \
        while (bisect_low < bisect_high) {                                                         \
            (at) = bisect_low + (bisect_high - bisect_low) / 2;                                    \
            if (before)                                                                            \
                bisect_low = (at) + 1;                                                             \
            else                                                                                   \
                bisect_high = (at);                                                                \
        }                                                                                          \
        (at) = bisect_low;                                                                         \
    } while (0)

typedef struct {
    double x, cost;
} bcg_minimum;

/* The least `cost` between `from` and `to`, where it has one dip. Each round takes one more call,
 * and leaves 0.618 of the range. */
bcg_minimum bcg_minimise(double (*cost)(void *context, double x), void *context, double from,
                         double to, int rounds);

#endif
