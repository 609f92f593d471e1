#include <math.h>
#include <stdlib.h>

#include "../support/scenario.h"
#include "../support/unit.h"
#include "bcg/base/time.h"
#include "recorder/clock/clock.h"

#define DAY_NS (86400 * BCG_SECOND_NS)

/* SEED in the environment gives other runs. */
START_TEST(every_board_keeps_the_promises)
{
    const scenario *plan = &scenarios[_i];
    const char *base = getenv("SEED");
    uint64_t seed = (base && *base ? strtoull(base, NULL, 10) : 1000) + (uint64_t)_i;
    for (size_t i = 0; i < SHAPES; i++) {
        const board_shape *shape = &scenario_shapes(plan)[i];
        score got = scenario_run(plan, shape, (scenario_options){.seed = seed});
        const char *broken = scenario_broken_promise(plan, shape, &got);
        ck_assert_msg(!broken, "%s, %s, seed %d: %s", plan->name, shape->name, (int)seed, broken);
    }
}
END_TEST

START_TEST(final_times_depend_on_neither_the_fits_asked_for_nor_the_uptime)
{
    const scenario plan = {.seconds = 240, .timer_ms = 1, .ppm = 3000, .losses = {2, 40}};
    const board_shape *chest = &board_shapes[SHAPE_CHEST];
    score plain = scenario_run(&plan, chest, (scenario_options){.seed = 7});
    score polled = scenario_run(&plan, chest, (scenario_options){7, 400 * DAY_NS, 1.3});
    ck_assert_uint_eq(plain.digest, polled.digest);
    ck_assert_int_eq(polled.found_lost, 42);
}
END_TEST

static double fitful_s(int64_t tick, double t_s, double chance)
{
    (void)tick;
    return t_s > 25 && t_s < 30 ? 2e-3 * chance : 0;
}

START_TEST(nor_do_those_of_a_sketch_that_is_steady_by_turns)
{
    const scenario plan = {.seconds = 70, .timer_ms = 1, .ppm = 3000, .work_s = fitful_s};
    score plain = scenario_run(&plan, &sketch_shapes[_i], (scenario_options){.seed = 7});
    score polled =
        scenario_run(&plan, &sketch_shapes[_i], (scenario_options){7, 400 * DAY_NS, 3.3});
    ck_assert_uint_eq(plain.digest, polled.digest);
    ck_assert_double_lt(plain.p99_ms, 1.5);
}
END_TEST

static double drift_s(int64_t tick, double t_s, double chance)
{
    (void)tick, (void)chance;
    return 1e-6 * sin(2 * M_PI * t_s / 100);
}

START_TEST(a_sketch_that_is_steady_only_over_seconds_has_a_shorter_window)
{
    const scenario plan = {.seconds = 150, .timer_ms = 1, .ppm = 3000, .work_s = drift_s};
    ck_assert_double_lt(scenario_run(&plan, sketch_shapes, (scenario_options){.seed = 7}).p99_ms,
                        1);
}
END_TEST

/* An exact board on a link with a fixed delay, whose reads the tests then disturb. */
typedef struct {
    bcg_clock *clock;
    int64_t period_ns, tick, frames;
} exact_board;

enum {
    FAST_BAUD = 1000000000
};

static exact_board exact_at(int rate_hz)
{
    return (exact_board){bcg_clock_new(&(bcg_clock_spec){.rate_hz = rate_hz, .baud = FAST_BAUD}),
                         BCG_SECOND_NS / rate_hz, 0, 0};
}

static void deliver(exact_board *board, int reads, int frames_each, int64_t late_ns)
{
    for (int i = 0; i < reads; i++) {
        board->tick += frames_each;
        bcg_clock_read(board->clock, (board->tick - 1) * board->period_ns + late_ns,
                       (size_t)frames_each);
        for (int k = 0; k < frames_each; k++)
            bcg_clock_frame(board->clock, (uint64_t)board->frames++);
    }
}

static double last_error_ms(const exact_board *board, bcg_clock_result fit)
{
    const bcg_clock_span *last = &fit.spans[fit.span_count - 1];
    ck_assert_int_eq(last->first + last->count, board->frames);
    return fabs((double)(last->start_ns - (board->tick - 1) * board->period_ns) / 1e6 +
                (double)(last->count - 1) * last->period_s * 1e3);
}

START_TEST(a_day_gathers_no_rounding_error_and_leaves_little_provisional)
{
    exact_board board = exact_at(50);
    board.period_ns += 12347;
    bcg_clock_result fit = {0};
    for (int minutes = 0; minutes < 24 * 60; minutes += 10) {
        deliver(&board, 6000, 5, 0);
        fit = bcg_clock_fit(board.clock, true);
        ck_assert_uint_le(fit.span_count - fit.final_spans, 20);
        ck_assert_uint_eq(fit.loss_count, 0);
    }
    ck_assert_double_lt(last_error_ms(&board, fit), 0.001);
    bcg_clock_free(board.clock);
}
END_TEST

START_TEST(a_long_stall_is_no_loss)
{
    exact_board board = exact_at(500);
    deliver(&board, 10000, 1, 0);
    for (int64_t behind = 15000; behind > 0; behind -= 500)
        deliver(&board, 1, 500, (behind - 500) * board.period_ns);
    deliver(&board, _i * 5000, 1, 0);
    bcg_clock_result fit = bcg_clock_fit(board.clock, true);
    ck_assert_uint_eq(fit.loss_count, 0);
    ck_assert_double_lt(last_error_ms(&board, fit), 1);
    bcg_clock_free(board.clock);
}
END_TEST

START_TEST(a_loss_is_taken_back_when_the_delay_ends)
{
    exact_board board = exact_at(500);
    deliver(&board, 10000, 1, 0);
    deliver(&board, 10000, 1, 8 * BCG_MILLISECOND_NS);
    ck_assert_uint_eq(bcg_clock_fit(board.clock, true).loss_count, 1);
    deliver(&board, 1, 5, 0);
    deliver(&board, 10000, 1, 0);
    bcg_clock_result fit = bcg_clock_fit(board.clock, true);
    ck_assert_uint_eq(fit.loss_count, 0);
    ck_assert_double_lt(last_error_ms(&board, fit), 0.5);
    bcg_clock_free(board.clock);
}
END_TEST

START_TEST(losses_close_together_are_each_found)
{
    static const int reads[] = {5000, 300, 150, 700, 400, 2000};
    static const int lost[] = {1, 1, 7, 1, 3, 0};
    exact_board board = exact_at(500);
    for (size_t i = 0; i < 6; i++) {
        deliver(&board, reads[i], 1, 0);
        board.tick += lost[i];
    }
    bcg_clock_result fit = bcg_clock_fit(board.clock, true);
    ck_assert_uint_eq(fit.loss_count, 5);
    for (int i = 0, before = 0; i < 5; i++) {
        before += reads[i];
        ck_assert_int_eq(fit.losses[i].before, before);
        ck_assert_int_eq(fit.losses[i].count, lost[i]);
    }
    bcg_clock_free(board.clock);
}
END_TEST

/* Behind a 16 ms timer, a resonator's sawtooth has a slip near any loss. */
START_TEST(one_lost_frame_is_found_among_quick_slips)
{
    const int64_t timer_ns = 16 * BCG_MILLISECOND_NS, lost_tick = 15000 + 40 * (_i / 2);
    exact_board board = exact_at(500);
    board.period_ns += _i % 2 ? 5100 : -5100;
    for (int64_t now_ns = timer_ns; now_ns < 60 * BCG_SECOND_NS; now_ns += timer_ns) {
        size_t count = 0;
        for (; board.tick * board.period_ns < now_ns; board.tick++)
            count += board.tick != lost_tick;
        bcg_clock_read(board.clock, now_ns, count);
        while (count--)
            bcg_clock_frame(board.clock, (uint64_t)board.frames++);
    }
    bcg_clock_result fit = bcg_clock_fit(board.clock, true);
    ck_assert_uint_eq(fit.loss_count, 1);
    ck_assert_int_eq(fit.losses[0].count, 1);
    bcg_clock_free(board.clock);
}
END_TEST

START_TEST(a_timer_of_one_period_is_known_by_its_slips)
{
    const scenario plan = {.seconds = 110, .timer_ms = 2, .ppm = 50};
    int close = 0;
    for (uint64_t seed = 0; seed < 20; seed++)
        close += scenario_run(&plan, &board_shapes[SHAPE_CHEST], (scenario_options){.seed = seed})
                     .p99_ms < 0.75;
    ck_assert_int_ge(close, 17);
}
END_TEST

/* In this run one slip is taken for two frames, and each later one then looks like a loss. */
START_TEST(a_miscounted_slip_does_not_make_losses_of_the_next)
{
    const scenario plan = {.seconds = 110, .timer_ms = 2, .ppm = 3000};
    score got = scenario_run(&plan, board_shapes, (scenario_options){.seed = 81023});
    ck_assert_int_eq(got.found_lost, 0);
    ck_assert_double_lt(got.p99_ms, 2);
}
END_TEST

/* Behind a timer of 2 or 16 ms that never slips, the reads are those of a prompt link. */
START_TEST(a_wait_that_no_slip_has_ruled_out_is_covered)
{
    exact_board board = exact_at(_i ? 125 : 500);
    board.period_ns *= _i ? 2 : 1;
    deliver(&board, 3000, 1, board.period_ns - 100000);
    bcg_clock_result fit = bcg_clock_fit(board.clock, true);
    ck_assert_double_le(last_error_ms(&board, fit), 1e3 * fit.spans[fit.span_count - 1].error_s);
    bcg_clock_free(board.clock);
}
END_TEST

START_TEST(a_host_that_rests_between_reads_is_no_slow_link)
{
    bcg_clock_spec spec = {.rate_hz = 250, .baud = FAST_BAUD, .read_pause_s = 0.07};
    exact_board board = {bcg_clock_new(&spec), .period_ns = 4005000};
    deliver(&board, 400, 18, 0);
    bcg_clock_fit(board.clock, true);
    ck_assert_double_lt(bcg_clock_get_status(board.clock).error_s, 1e-3);
    bcg_clock_free(board.clock);
}
END_TEST

START_TEST(a_pause_is_a_gap_and_no_loss)
{
    exact_board board = exact_at(50);
    deliver(&board, 500, 1, 0);
    ck_assert(!bcg_clock_get_status(board.clock).locked);
    bcg_clock_fit(board.clock, true);
    ck_assert(bcg_clock_get_status(board.clock).locked);
    bcg_clock_break(board.clock);
    ck_assert(!bcg_clock_get_status(board.clock).locked);
    board.tick += 333;
    deliver(&board, 500, 1, 0);
    bcg_clock_result fit = bcg_clock_fit(board.clock, true);
    ck_assert_uint_eq(fit.loss_count, 0);
    ck_assert_double_lt(last_error_ms(&board, fit), 0.5);
    bcg_clock_free(board.clock);
}
END_TEST

START_TEST(a_wrong_rate_is_measured_and_followed)
{
    exact_board board = exact_at(300);
    board.period_ns = _i ? BCG_SECOND_NS / 100 : BCG_SECOND_NS / 1000;
    deliver(&board, 6000, 1, 0);
    bcg_clock_result fit = bcg_clock_fit(board.clock, true);
    ck_assert_uint_eq(fit.loss_count, 0);
    ck_assert_double_eq_tol(bcg_clock_get_status(board.clock).rate_hz, _i ? 100 : 1000, 0.01);
    ck_assert_double_lt(last_error_ms(&board, fit), 0.5);
    bcg_clock_free(board.clock);
}
END_TEST

void add_tests(TCase *tests)
{
    int count = 0;
    while (scenarios[count].name)
        count++;
    tcase_add_loop_test(tests, every_board_keeps_the_promises, 0, count);
    tcase_add_test(tests, final_times_depend_on_neither_the_fits_asked_for_nor_the_uptime);
    tcase_add_loop_test(tests, nor_do_those_of_a_sketch_that_is_steady_by_turns, 0, SHAPES);
    tcase_add_test(tests, a_day_gathers_no_rounding_error_and_leaves_little_provisional);
    tcase_add_loop_test(tests, a_long_stall_is_no_loss, 0, 2);
    tcase_add_test(tests, a_loss_is_taken_back_when_the_delay_ends);
    tcase_add_test(tests, losses_close_together_are_each_found);
    tcase_add_loop_test(tests, one_lost_frame_is_found_among_quick_slips, 0, 20);
    tcase_add_test(tests, a_timer_of_one_period_is_known_by_its_slips);
    tcase_add_test(tests, a_miscounted_slip_does_not_make_losses_of_the_next);
    tcase_add_test(tests, a_sketch_that_is_steady_only_over_seconds_has_a_shorter_window);
    tcase_add_loop_test(tests, a_wait_that_no_slip_has_ruled_out_is_covered, 0, 2);
    tcase_add_test(tests, a_host_that_rests_between_reads_is_no_slow_link);
    tcase_add_test(tests, a_pause_is_a_gap_and_no_loss);
    tcase_add_loop_test(tests, a_wrong_rate_is_measured_and_followed, 0, 2);
}
