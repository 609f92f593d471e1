/* A board's own clock, such as millis() or micros(), across its wraps. */
#include <math.h>

#include "track.h"

enum {
    /* What the printed number wraps at: an int, a 24-bit timer, a masked or a whole long. */
    WRAP_BITS_LEAST = 16,
    WRAP_BITS_MOST = 32,
    DECIMAL = 10
};

#define ROUNDING 1e-3 /* of a step; more than a double loses of any board's time */

double board_time_advance(const board_time *known, double ticks, double most)
{
    double advance = ticks - known->last;
    if (advance >= 0)
        return advance <= most ? advance : -1;
    for (int bits = WRAP_BITS_LEAST; bits <= WRAP_BITS_MOST; bits++) {
        double wrapped = advance + ldexp(1, bits);
        if (wrapped >= 0)
            return wrapped <= most ? wrapped : -1;
    }
    return -1;
}

void board_time_take(board_time *known, double ticks, double unit_s)
{
    known->last = ticks;
    known->step_s = known->step_s > 0 ? known->step_s : unit_s;
    while (known->step_s > BOARD_TICK_S &&
           fabs(remainder(ticks * (unit_s / known->step_s), 1)) > ROUNDING)
        known->step_s /= DECIMAL;
}
