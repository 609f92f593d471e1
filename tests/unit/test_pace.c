#include <math.h>
#include <stdlib.h>

#include "../support/unit.h"
#include "recorder/station/pace.h"

enum {
    BYTES_A_MS = 28,
    READ_BYTES = 4096,
    READ_EVERY_MS = 16,
    LEAST_MS = 1500,
    HOLD_UP_MS = 690
};

/* It is measured as soon as it may be, which can be in the middle of the backlog. */
START_TEST(a_hold_up_anywhere_leaves_the_pace_as_it_is)
{
    int64_t held_ms = (_i - 1) * INT64_C(100), bytes = 0;
    bcg_byte_pace pace = {0};
    double measured = NAN;
    for (int64_t at_ms = 1; isnan(measured); at_ms++) {
        int64_t waiting = at_ms * BYTES_A_MS - bytes;
        if ((at_ms > held_ms && at_ms < held_ms + HOLD_UP_MS) ||
            (at_ms % READ_EVERY_MS && waiting < READ_BYTES))
            continue;
        bytes += waiting < READ_BYTES ? waiting : READ_BYTES;
        bcg_byte_pace_add(&pace, (bcg_pace_read){at_ms, bytes});
        measured = bcg_byte_pace_measure(&pace, LEAST_MS);
        ck_assert(isnan(measured) || at_ms >= LEAST_MS);
    }
    ck_assert_double_eq_tol(measured, 1000 * BYTES_A_MS, 1);
    free(pace.items);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_hold_up_anywhere_leaves_the_pace_as_it_is, 0, 17);
}
