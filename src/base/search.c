#include "bcg/base/search.h"

#define GOLDEN 0.6180339887498949

/* The best point so far lies at the golden section from `from`, which may be either end. */
bcg_minimum bcg_minimise(double (*cost)(void *context, double x), void *context, double from,
                         double to, int rounds)
{
    bcg_minimum best = {.x = from + GOLDEN * (to - from)};
    best.cost = cost(context, best.x);
    for (int round = 0; round < rounds; round++) {
        bcg_minimum tried = {.x = to - GOLDEN * (to - from)};
        tried.cost = cost(context, tried.x);
        if (tried.cost < best.cost) {
            to = best.x;
            best = tried;
        } else {
            from = to;
            to = tried.x;
        }
    }
    return best;
}
