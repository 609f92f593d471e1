#include <math.h>
#include <stdlib.h>

#include "../support/unit.h"
#include "bcg/base/random.h"
#include "lsl/sender_clock.h"

#define BOOT_OFFSET_NS INT64_C(500000000000)

/* Exchanges every 2 s, some of them slow and one-sided, and none during a cut of 10 s. */
START_TEST(the_error_covers_drift_slow_exchanges_and_a_cut)
{
    bcg_random random = {(uint64_t)_i};
    double drift = bcg_random_uniform(&random, -100e-6, 100e-6), quiet_error_s = 0;
    bcg_sender_clock clock = {0};
    for (int step = 0; step < 1200; step++) {
        double remote_s = 1000 + step / 10.0, offset_s = -900 + drift * step / 10;
        double trip_s = step % 100 == 40 ? 0.02 : 0.0002;
        if (step % 20 == 0 && (step < 600 || step > 700))
            bcg_sender_clock_add(
                &clock,
                (bcg_sender_offset){
                    remote_s, offset_s + bcg_random_uniform(&random, -0.5, 0.5) * trip_s, trip_s});
        int64_t true_ns = llround((remote_s + offset_s) * 1e9) + BOOT_OFFSET_NS;
        bcg_sender_time time = bcg_sender_clock_time(&clock, remote_s, BOOT_OFFSET_NS, true_ns);
        ck_assert_int_le(llabs(time.time_ns - true_ns), time.error_ns + 1);
        quiet_error_s =
            step < 600 ? fmax(quiet_error_s, (double)time.error_ns / 1e9) : quiet_error_s;
    }
    ck_assert_double_lt(quiet_error_s, 0.00051);
}

START_TEST(a_stamp_of_another_clock_gives_way_to_the_arrival)
{
    const double stamps_s[] = {1.8e9, -1e5, NAN, INFINITY};
    bcg_sender_clock clock = {0};
    bcg_sender_clock_add(&clock, (bcg_sender_offset){10, 0, 0.001});
    bcg_sender_time time = bcg_sender_clock_time(&clock, stamps_s[_i], 0, 10000000000);
    ck_assert(time.on_arrival && time.time_ns == 10000000000 && time.error_ns >= 1000000000);
}

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_error_covers_drift_slow_exchanges_and_a_cut, 0, 5);
    tcase_add_loop_test(tests, a_stamp_of_another_clock_gives_way_to_the_arrival, 0, 4);
}
