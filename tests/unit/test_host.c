#include "../support/unit.h"
#include "bcg/base/time.h"
#include "recorder/daemon/host.h"

#define MS BCG_MILLISECOND_NS

static const bcg_host_clocks before = {
    .boot_ns = 900000 * MS, .awake_ns = 700000 * MS, .wall_ns = 1700000000000 * MS};

/* How far each clock moved, and what that means. */
static const struct {
    int64_t boot_ms, awake_ms, wall_ms, spread_ms;
    int64_t suspended_ms, step_ms;
} cases[] = {
    {500, 500, 500, 0, 0, 0},
    {30000, 30000, 30000, 0, 0, 0}, /* a stalled process is not a suspended host */
    {60500, 500, 60500, 0, 60000, 0},
    {500, 500, 3600500, 0, 0, 3600000},
    {500, 500, -500, 0, 0, -1000},
    {500, 500, 505, 0, 0, 5},
    {60500, 500, 62500, 0, 60000, 2000},
    {500, 500, 540, 40, 0, 0}, /* preempted between the readings */
    {500, 460, 460, 40, 0, 0},
};

START_TEST(the_clocks_tell_a_suspend_from_a_step)
{
    bcg_host_clocks after = {.boot_ns = before.boot_ns + cases[_i].boot_ms * MS,
                             .awake_ns = before.awake_ns + cases[_i].awake_ms * MS,
                             .wall_ns = before.wall_ns + cases[_i].wall_ms * MS,
                             .spread_ns = cases[_i].spread_ms * MS};
    bcg_host_change change = bcg_host_compare(&before, &after);
    ck_assert_int_eq(change.suspended_ns, cases[_i].suspended_ms * MS);
    ck_assert_int_eq(change.step_ns, cases[_i].step_ms * MS);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_clocks_tell_a_suspend_from_a_step, 0,
                        sizeof cases / sizeof cases[0]);
}
