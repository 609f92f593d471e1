#include <math.h>

#include "../support/unit.h"
#include "analysis/bcg/complex.h"
#include "bcg/base/random.h"
#include "sim/body.h"

enum {
    RATE_HZ = 500,
    BEATS = 36,
    COUNT = 60 * RATE_HZ,
    FIRST_BEAT = 2
};

static const bcg_window after_r = {0.1, 0.7};
static const bcg_window short_window = {0.05, 0.15};

static double x[COUNT];
static const bcg_wave wave = {x, COUNT, RATE_HZ};
static bcg_beat_truth truth[BEATS];

static void simulate_shape(double beats_per_minute, double noise, bcg_shape shape)
{
    bcg_body *body = bcg_body_new(&(bcg_body_settings){
        3, beats_per_minute, 14, shape == BCG_SHAPE_CHEST ? 100 : 215, 360, .shape = shape});
    bcg_random random = {5};
    for (size_t i = 0; i < COUNT; i++)
        x[i] = bcg_body_bcg(body, (double)i / RATE_HZ) + noise * bcg_random_normal(&random);
    for (int i = 0; i < BEATS; i++)
        truth[i] = bcg_body_beat(body, FIRST_BEAT + i);
    bcg_body_free(body);
}

static void simulate(double beats_per_minute, double noise)
{
    simulate_shape(beats_per_minute, noise, BCG_SHAPE_BODY);
}

static bcg_complex average_waves(bcg_window window, bool on_pleth)
{
    bcg_average *average = bcg_average_new(RATE_HZ, window);
    for (int i = 0; i < BEATS; i++)
        bcg_average_add(average, wave, (on_pleth ? truth[i].pleth_s : truth[i].r_s) * RATE_HZ);
    bcg_averaged averaged = bcg_average_result(average);
    ck_assert_uint_eq(averaged.beats, BEATS);
    double interval_s = (truth[BEATS - 1].r_s - truth[0].r_s) / (BEATS - 1);
    bcg_complex waves = bcg_complex_find(
        &averaged, on_pleth ? (bcg_complex_search){-0.45, 0.03, -0.1, interval_s, NAN, 0}
                            : (bcg_complex_search){0.03, 0.4, 0.18, interval_s, NAN, 0});
    bcg_average_free(average);
    return waves;
}

START_TEST(j_is_where_the_simulator_put_it)
{
    bool on_pleth = _i % 2;
    int beats_per_minute = 40 + _i / 2 * 20;
    simulate(beats_per_minute, 0.03);
    bcg_complex waves = average_waves(on_pleth ? (bcg_window){0.5, 0.4} : after_r, on_pleth);
    double i_s = 0, j_s = 0;
    for (int i = 0; i < BEATS; i++) {
        double trigger_s = on_pleth ? truth[i].pleth_s : truth[i].r_s;
        i_s += (truth[i].i_s - trigger_s) / BEATS;
        j_s += (truth[i].j_s - trigger_s) / BEATS;
    }
    ck_assert_double_eq_tol(waves.time_s[BCG_WAVE_J], j_s, 0.5e-3);
    ck_assert_double_eq_tol(waves.time_s[BCG_WAVE_I], i_s, 1e-3);
    ck_assert_double_eq_tol(waves.amplitude[BCG_WAVE_J], 1, 0.1);
    for (int which = BCG_WAVE_I; which <= BCG_WAVE_N; which++)
        ck_assert_double_gt(waves.time_s[which], waves.time_s[which - 1]);
}
END_TEST

START_TEST(every_shape_gives_its_main_swing)
{
    bcg_shape shape = (bcg_shape)(_i % 4);
    simulate_shape(_i < 4 ? 55 : 95, 0.03, shape);
    bcg_complex waves = average_waves(after_r, false);
    ck_assert_double_eq_tol(waves.time_s[BCG_WAVE_J], truth[0].j_s - truth[0].r_s, 5e-3);
    ck_assert_double_eq_tol(waves.time_s[BCG_WAVE_I], truth[0].i_s - truth[0].r_s, 5e-3);
    ck_assert_double_eq_tol(waves.amplitude[BCG_WAVE_J] - waves.amplitude[BCG_WAVE_I], 1.7, 0.2);
    ck_assert_int_eq(waves.polarity, shape == BCG_SHAPE_INVERTED ? -1 : 1);
    ck_assert(isnan(waves.time_s[BCG_WAVE_AC]) == (shape != BCG_SHAPE_CHEST));
    if (shape == BCG_SHAPE_CHEST)
        ck_assert_double_eq_tol(waves.time_s[BCG_WAVE_AC] - waves.time_s[BCG_WAVE_AO],
                                0.3 * sqrt(_i < 4 ? 60.0 / 55 : 60.0 / 95), 5e-3);
    else
        ck_assert_double_gt(waves.uprightness, BCG_COMPLEX_UPRIGHT);
}
END_TEST

START_TEST(waves_beyond_the_window_do_not_show)
{
    simulate(60, 0.03);
    bcg_complex waves = average_waves((bcg_window){0, 0.36}, false);
    ck_assert_double_lt(waves.amplitude[BCG_WAVE_K], 0);
    for (int which = BCG_WAVE_L; which < BCG_WAVES; which++)
        ck_assert(isnan(waves.time_s[which]) && isnan(waves.amplitude[which]));
}
END_TEST

START_TEST(each_beat_has_its_own_i_and_j)
{
    simulate(75, 0);
    bcg_complex waves = average_waves(after_r, false);
    for (int i = 0; i < BEATS; i++) {
        double place = truth[i].r_s * RATE_HZ;
        ck_assert_double_eq_tol(bcg_complex_in_beat(&waves, BCG_WAVE_I, wave, place) / RATE_HZ,
                                truth[i].i_s, 1e-3);
        ck_assert_double_eq_tol(bcg_complex_in_beat(&waves, BCG_WAVE_J, wave, place) / RATE_HZ,
                                truth[i].j_s, 1e-3);
    }
    ck_assert_double_nan(bcg_complex_in_beat(&waves, BCG_WAVE_J, wave, COUNT - 5));
}
END_TEST

START_TEST(noise_falls_as_the_root_of_the_count)
{
    const bcg_window window = {0, 0.798};
    const size_t points = 400, beats = (size_t)4 << (2 * _i);
    bcg_average *average = bcg_average_new(RATE_HZ, window);
    bcg_random random = {7};
    for (size_t beat = 0; beat < beats; beat++) {
        for (size_t i = 0; i < points; i++)
            x[i] = bcg_random_normal(&random);
        bcg_average_add(average, wave, 0);
    }
    bcg_averaged averaged = bcg_average_result(average);
    double power = 0, root = sqrt((double)beats);
    for (size_t i = 0; i < points; i++)
        power += averaged.mean.x[i] * averaged.mean.x[i] / (double)points;
    ck_assert_double_eq_tol(sqrt(power) * root, 1, 0.12);
    ck_assert_double_eq_tol(averaged.noise * root, 1, 0.07);
    ck_assert(!averaged.stands_out);
    bcg_average_free(average);
}
END_TEST

START_TEST(a_flat_line_noise_and_hum_have_no_waves)
{
    simulate(67, 0);
    bcg_random random = {9};
    for (size_t i = 0; i < COUNT; i++) {
        double kinds[] = {0.1, bcg_random_normal(&random), sin(2 * M_PI * (double)i / 10)};
        x[i] = kinds[_i];
    }
    ck_assert_double_nan(average_waves(after_r, false).time_s[BCG_WAVE_J]);
}
END_TEST

START_TEST(a_window_must_fit)
{
    bcg_average *average = bcg_average_new(RATE_HZ, after_r);
    ck_assert(!bcg_average_add(average, wave, 10));
    ck_assert(!bcg_average_add(average, wave, COUNT - 10));
    ck_assert(!bcg_average_add(average, wave, NAN));
    ck_assert(!bcg_average_add(average, (bcg_wave){x, 2, RATE_HZ}, 1));
    bcg_averaged averaged = bcg_average_result(average);
    ck_assert(!averaged.beats && !averaged.stands_out && isnan(averaged.snr_db));
    bcg_average_free(average);
}
END_TEST

/* Every third beat points down, and so does every beat of the first tenth. */
START_TEST(the_median_beat_is_the_usual_one_of_the_whole_recording)
{
    const size_t beats = 300, peak = 50;
    bcg_median_beat *median = bcg_median_beat_new(RATE_HZ, short_window);
    double trigger = 0;
    ck_assert_uint_eq(bcg_median_beat_result(median, 0, 1, &trigger).count, 0);
    for (size_t beat = 0; beat < beats; beat++) {
        x[peak] = beat % 3 == 0 || beat < beats / 10 ? -5 : 1;
        bcg_median_beat_add(median, wave, (double)peak);
    }
    bcg_wave usual = bcg_median_beat_result(median, 0, 1, &trigger);
    ck_assert_double_eq_tol(bcg_wave_at(usual, trigger) - usual.x[0], 1, 1e-9);
    usual = bcg_median_beat_result(median, 0, 0.1, &trigger);
    ck_assert_double_eq_tol(bcg_wave_at(usual, trigger) - usual.x[0], -5, 1e-9);
    bcg_median_beat_free(median);
}
END_TEST

START_TEST(movement_is_found_even_in_half_of_the_beats)
{
    const int first_moving = BEATS / 2;
    simulate(60, 0.03);
    for (size_t i = (size_t)(truth[first_moving].r_s * RATE_HZ); i < COUNT; i++)
        x[i] += 4 * sin((double)i / 20);
    double places[BEATS];
    bool moved[BEATS];
    for (int i = 0; i < BEATS; i++)
        places[i] = truth[i].r_s * RATE_HZ;
    bcg_movement movement = {0};
    bcg_movement_find(&movement, wave, after_r, places, BEATS, moved);
    for (int i = 0; i < BEATS; i++)
        ck_assert_int_eq(moved[i], i >= first_moving);
    /* A later wave that is all movement is judged by the earlier one. */
    bcg_movement_find(&movement, wave, after_r, places + BEATS - 5, 5, moved);
    ck_assert(moved[0] && moved[4]);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, j_is_where_the_simulator_put_it, 0, 10);
    tcase_add_loop_test(tests, every_shape_gives_its_main_swing, 0, 8);
    tcase_add_test(tests, waves_beyond_the_window_do_not_show);
    tcase_add_test(tests, each_beat_has_its_own_i_and_j);
    tcase_add_loop_test(tests, noise_falls_as_the_root_of_the_count, 0, 4);
    tcase_add_loop_test(tests, a_flat_line_noise_and_hum_have_no_waves, 0, 3);
    tcase_add_test(tests, a_window_must_fit);
    tcase_add_test(tests, the_median_beat_is_the_usual_one_of_the_whole_recording);
    tcase_add_test(tests, movement_is_found_even_in_half_of_the_beats);
}
