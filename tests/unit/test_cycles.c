/* Pulses and breaths, as the oximeter and the chest strap send them. */
#include <math.h>
#include <stdlib.h>

#include "../support/unit.h"
#include "bcg/analysis/detect.h"
#include "bcg/base/random.h"
#include "sim/body.h"

enum {
    PLETH_HZ = 50,
    STRAP_HZ = 10,
    SECONDS = 180,
    JUNK_KINDS = 7
};

static double x[SECONDS * PLETH_HZ];
static bcg_random noise = {1};
static bcg_peaks found, troughs;
static bcg_body *body;

static void record(int rate_hz, double beats, double breaths)
{
    bcg_body_free(body);
    body = bcg_body_new(&(bcg_body_settings){.seed = 7, beats, breaths, 200, 300});
    for (int i = 0; i < SECONDS * rate_hz; i++) {
        double time_s = (double)i / rate_hz;
        double counts = rate_hz == PLETH_HZ ? 20 + 90 * bcg_body_pleth(body, time_s)
                                            : 100 + 60 * bcg_body_breath(body, time_s);
        x[i] = round(counts + 0.5 * bcg_random_normal(&noise));
    }
}

static size_t detect(int rate_hz, double seconds)
{
    bcg_wave wave = {x, (size_t)(seconds * rate_hz), rate_hz};
    found.count = troughs.count = 0;
    if (rate_hz == PLETH_HZ)
        bcg_detect_pulses(wave, &found);
    else
        bcg_detect_breaths(wave, &found, &troughs);
    return found.count;
}

static int count_between(int rate_hz, double from_s, double to_s)
{
    int count = 0;
    for (size_t i = 0; i < found.count; i++)
        count += found.items[i].place > from_s * rate_hz && found.items[i].place < to_s * rate_hz;
    return count;
}

static double junk(int kind, int rate_hz, int at)
{
    double time_s = (double)at / rate_hz, normal = bcg_random_normal(&noise);
    double alias_hz = 0.09; /* of mains at 50.09 Hz */
    const double kinds[JUNK_KINDS] = {0,
                                      normal,
                                      20 * normal,
                                      0.2 * normal,
                                      30 * sin(2 * M_PI * 0.02 * time_s) + 0.4 * normal,
                                      30 * sin(2 * M_PI * 0.41 * at),
                                      30 * sin(2 * M_PI * alias_hz * time_s) + 0.4 * normal};
    return round(100 + kinds[kind]);
}

START_TEST(pulses_are_placed_without_bias)
{
    const double beats[] = {30, 40, 75, 120, 200};
    record(PLETH_HZ, beats[_i], 15);
    ck_assert_double_eq_tol(detect(PLETH_HZ, SECONDS), beats[_i] * SECONDS / 60, 3);
    double sum_s = 0, worst_s = 0;
    for (size_t i = 0; i < found.count; i++) {
        double time_s = found.items[i].place / PLETH_HZ;
        int64_t number = bcg_body_beat_number(body, time_s - 0.2);
        double error_s = time_s - bcg_body_beat(body, number).pleth_s;
        sum_s += error_s;
        worst_s = fmax(worst_s, fabs(error_s));
    }
    ck_assert_double_lt(fabs(sum_s) / (double)found.count, 0.5e-3);
    ck_assert_double_lt(worst_s, 0.01);
}
END_TEST

START_TEST(a_large_dicrotic_wave_is_no_pulse)
{
    for (int i = 0; i < 30 * PLETH_HZ; i++) {
        double time_s = (double)(i % PLETH_HZ) / PLETH_HZ;
        x[i] = exp(-pow((time_s - 0.3) / 0.09, 2)) + 0.45 * exp(-pow((time_s - 0.62) / 0.09, 2));
    }
    ck_assert_uint_eq(detect(PLETH_HZ, 30), 30);
    ck_assert_double_eq_tol(found.items[9].place, 9.3 * PLETH_HZ, 0.1);
    ck_assert_double_eq_tol(found.items[9].height, 1, 0.05);
}
END_TEST

START_TEST(breaths_are_found_through_drift)
{
    const double breaths[] = {4, 10, 20, 40};
    record(STRAP_HZ, 60, breaths[_i]);
    for (int i = 0; i < SECONDS * STRAP_HZ; i++)
        x[i] += round(0.05 * i);
    ck_assert_double_eq_tol(detect(STRAP_HZ, SECONDS), breaths[_i] * SECONDS / 60, 1.5);
    ck_assert_uint_eq(troughs.count, found.count);
    int64_t first = 0;
    while (bcg_body_breath_peak_s(body, first) < found.items[0].place / STRAP_HZ - 0.7)
        first++;
    for (size_t i = 1; i < found.count; i++) {
        ck_assert_double_eq_tol(found.items[i].place / STRAP_HZ,
                                bcg_body_breath_peak_s(body, first + (int64_t)i), 0.3);
        ck_assert_double_eq_tol(found.items[i].height, 55, 13);
        ck_assert(found.items[i].continues && troughs.items[i].place < found.items[i].place &&
                  troughs.items[i].place > found.items[i - 1].place);
    }
}
END_TEST

START_TEST(a_sigh_hides_nothing_and_a_held_breath_adds_nothing)
{
    for (int i = 0; i < SECONDS * STRAP_HZ; i++) {
        double time_s = (double)i / STRAP_HZ;
        double depth = time_s >= 80 && time_s < 140 ? 0 : 25 + 3 * sin(time_s / 2);
        depth *= i / (4 * STRAP_HZ) == 8 ? 4 : 1;
        x[i] = round(100 + depth * pow(sin(M_PI * time_s / 4), 2) + 2 * sin(7 * time_s) +
                     0.5 * bcg_random_normal(&noise));
    }
    ck_assert_uint_eq(detect(STRAP_HZ, SECONDS), 30);
    ck_assert_int_eq(count_between(STRAP_HZ, 80, 140), 0);
    ck_assert(!found.items[20].continues);
}
END_TEST

START_TEST(a_short_wave_is_enough_and_a_very_short_one_is_not)
{
    int rate_hz = _i ? PLETH_HZ : STRAP_HZ;
    record(rate_hz, 60, 18);
    ck_assert_uint_ge(detect(rate_hz, 10), _i ? 9 : 2);
    for (int count = 0; count < 10; count++)
        ck_assert_uint_eq(detect(rate_hz, (double)count / rate_hz), 0);
}
END_TEST

START_TEST(the_steady_sine_of_a_patient_simulator_counts)
{
    int rate_hz = _i ? PLETH_HZ : STRAP_HZ;
    double hz = _i ? 1.1 : 0.25;
    for (int i = 0; i < SECONDS * rate_hz; i++)
        x[i] = round(100 + 30 * sin(2 * M_PI * hz * i / rate_hz));
    ck_assert_double_eq_tol(detect(rate_hz, SECONDS), hz * SECONDS, 2.5);
}
END_TEST

START_TEST(junk_gives_nothing)
{
    int rate_hz = _i % 2 ? PLETH_HZ : STRAP_HZ;
    for (int i = 0; i < SECONDS * rate_hz; i++)
        x[i] = junk(_i / 2, rate_hz, i);
    ck_assert_uint_eq(detect(rate_hz, SECONDS), 0);
}
END_TEST

START_TEST(junk_in_one_part_spoils_only_that_part)
{
    int rate_hz = _i % 2 ? PLETH_HZ : STRAP_HZ;
    record(rate_hz, 60, 15);
    for (int i = 60 * rate_hz; i < 120 * rate_hz; i++)
        x[i] = junk(_i / 2, rate_hz, i);
    detect(rate_hz, SECONDS);
    ck_assert_int_eq(count_between(rate_hz, 63, 117), 0);
    ck_assert_int_ge(count_between(rate_hz, 0, 60), _i % 2 ? 57 : 13);
    ck_assert_int_ge(count_between(rate_hz, 120, SECONDS), _i % 2 ? 57 : 13);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, pulses_are_placed_without_bias, 0, 5);
    tcase_add_test(tests, a_large_dicrotic_wave_is_no_pulse);
    tcase_add_loop_test(tests, breaths_are_found_through_drift, 0, 4);
    tcase_add_test(tests, a_sigh_hides_nothing_and_a_held_breath_adds_nothing);
    tcase_add_loop_test(tests, a_short_wave_is_enough_and_a_very_short_one_is_not, 0, 2);
    tcase_add_loop_test(tests, the_steady_sine_of_a_patient_simulator_counts, 0, 2);
    tcase_add_loop_test(tests, junk_gives_nothing, 0, 2 * JUNK_KINDS);
    /* A minute holds too few cycles of the aliased mains to tell it from slow breathing. */
    tcase_add_loop_test(tests, junk_in_one_part_spoils_only_that_part, 0, 2 * (JUNK_KINDS - 1));
}
