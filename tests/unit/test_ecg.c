#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "../support/unit.h"
#include "analysis/ecg/intervals.h"
#include "bcg/analysis/detect.h"
#include "bcg/base/random.h"
#include "sim/body.h"

enum {
    RATE_HZ = 300,
    SECONDS = 40,
    COUNT = RATE_HZ * SECONDS,
    MOST_SAMPLES = 20000,
    MOST_BUMPS = 5
};

#define OFFSET_MV 1286.0

/* A beat is a sum of Gaussian bumps. */
typedef struct {
    struct {
        double at_s, width_s, mv;
    } bumps[MOST_BUMPS];
} shape;

static const shape normal = {{{-0.16, 0.02, 0.12},
                              {-0.026, 0.007, -0.09},
                              {0, 0.01, 1},
                              {0.028, 0.008, -0.2},
                              {0.27, 0.045, 0.3}}};
static const shape tall_t = {{{0, 0.01, 1}, {0.3, 0.035, 1.5}}};
static const shape peaked_t = {{{0, 0.009, 1}, {0.027, 0.009, -0.25}, {0.19, 0.028, 2}}};
static const shape tall_p = {{{-0.22, 0.02, 0.4}, {0, 0.015, -0.7}, {0.3, 0.05, 0.2}}};
static const shape tall_p_and_t = {{{-0.19, 0.014, 0.4}, {0, 0.012, -1}, {0.32, 0.022, 0.7}}};
static const shape wide = {{{0, 0.035, -1.5}, {0.07, 0.025, 0.3}, {0.28, 0.06, 0.6}}};
static const shape blocked_p = {{{-0.16, 0.02, 0.15}}};

static double x[MOST_SAMPLES];
static BCG_ARRAY(double) truth_s;
static bcg_peaks found;

static double time_s(size_t sample)
{
    return (double)sample / RATE_HZ;
}

static void add_shape(const shape *beat, double at_s, double size)
{
    for (size_t i = (size_t)fmax(0, (at_s - 0.5) * RATE_HZ); i < COUNT && time_s(i) < at_s + 0.7;
         i++)
        for (int k = 0; k < MOST_BUMPS && beat->bumps[k].width_s > 0; k++) {
            double widths = (time_s(i) - at_s - beat->bumps[k].at_s) / beat->bumps[k].width_s;
            x[i] += size * beat->bumps[k].mv * exp(-widths * widths / 2);
        }
}

static void add_beat(const shape *beat, double at_s, double size)
{
    add_shape(beat, at_s, size);
    BCG_PUSH(truth_s, at_s);
}

static void add_noise(double mv)
{
    bcg_random random = {1};
    for (size_t i = 0; i < COUNT; i++)
        x[i] += mv * bcg_random_normal(&random);
}

static void expect_beats(bcg_wave wave, double within_s)
{
    bcg_detect_r_peaks(wave, &found);
    ck_assert_uint_eq(found.count, truth_s.count);
    double worst_s = 0;
    for (size_t i = 0; i < found.count && i < truth_s.count; i++)
        worst_s = fmax(worst_s, fabs(found.items[i].place / wave.rate_hz - truth_s.items[i]));
    ck_assert_double_le(worst_s, within_s);
}

static void expect_beats_in_noise(void)
{
    add_noise(0.005);
    expect_beats((bcg_wave){x, COUNT, RATE_HZ}, 0.005);
}

static size_t breaks(void)
{
    size_t count = 0;
    for (size_t i = 0; i < found.count; i++)
        count += !found.items[i].continues;
    return count;
}

static bcg_body *new_body(double beats_per_minute)
{
    return bcg_body_new(&(bcg_body_settings){.seed = 1, beats_per_minute, 15, 200, 300});
}

static bcg_wave lead_ii(bcg_body *body, double from_s, double to_s, double rate_hz, double sign)
{
    size_t count = (size_t)((to_s - from_s) * rate_hz);
    ck_assert_uint_le(count, MOST_SAMPLES);
    for (size_t i = 0; i < count; i++) {
        double mv[BCG_ELECTRODES];
        bcg_body_ecg(body, from_s + (double)i / rate_hz, mv);
        x[i] = OFFSET_MV + sign * (mv[BCG_LL] - mv[BCG_RA]);
    }
    return (bcg_wave){x, count, rate_hz};
}

static const struct {
    double rate_hz, beats_per_minute, sign, within_s;
} bodies[] = {{50, 60, 1, 4e-3},
              {125, 30, -1, 3e-4},
              {300, 220, 1, 1e-4},
              {500, 120, -1, 1e-4},
              {2000, 70, 1, 1e-4}};

START_TEST(r_is_timed_between_samples)
{
    bcg_body *body = new_body(bodies[_i].beats_per_minute);
    int beats = (int)(bodies[_i].beats_per_minute * 9 / 60);
    for (int i = 0; i < beats; i++)
        BCG_PUSH(truth_s, bcg_body_beat(body, i).r_s);
    double margin_s = 30 / bodies[_i].beats_per_minute;
    double from_s = bcg_body_beat(body, 0).r_s - margin_s;
    double to_s = bcg_body_beat(body, beats - 1).r_s + margin_s;
    for (size_t i = 0; i < truth_s.count; i++)
        truth_s.items[i] -= from_s;
    expect_beats(lead_ii(body, from_s, to_s, bodies[_i].rate_hz, bodies[_i].sign),
                 bodies[_i].within_s);
    ck_assert_double_gt(found.items[1].height * bodies[_i].sign, 0.6);
    ck_assert_uint_eq(breaks(), 1);
    bcg_body_free(body);
}
END_TEST

START_TEST(other_waves_are_not_beats)
{
    const shape *shapes[] = {&tall_t, &tall_p, &wide, &normal, &tall_p_and_t};
    for (int i = 0; i < 24; i++) {
        add_beat(shapes[_i], 1 + i * 1.6, 1);
        add_shape(&blocked_p, 1.8 + i * 1.6, shapes[_i] == &normal);
    }
    expect_beats_in_noise();
}
END_TEST

START_TEST(a_t_wave_does_not_replace_its_complex)
{
    for (int i = 0; i < 77; i++)
        add_beat(&peaked_t, 0.7 + i * 0.5, 1);
    expect_beats_in_noise();
}
END_TEST

START_TEST(bigeminy_has_both_its_beats)
{
    for (int i = 0; i < 24; i++) {
        add_beat(&normal, 1 + i * 1.6, _i ? 0.2 : 1);
        add_beat(&wide, 1.45 + i * 1.6, _i ? 3 : 1);
    }
    expect_beats_in_noise();
}
END_TEST

START_TEST(a_rhythm_may_have_no_order)
{
    bcg_random random = {2};
    double at_s = 0.5;
    while (at_s < SECONDS - 0.5) {
        add_beat(&normal, at_s, 1);
        at_s += bcg_random_uniform(&random, 0.33, 1.4);
    }
    expect_beats_in_noise();
}
END_TEST

START_TEST(the_point_does_not_flip_between_r_and_s)
{
    for (int i = 0; i < 39; i++)
        add_beat(&(shape){{{0, 0.01, 1}, {0.035, 0.01, i % 2 ? -0.8 : -1.2}}}, 1 + i, 1);
    expect_beats_in_noise();
}
END_TEST

START_TEST(amplitude_may_jump_and_the_heart_pause)
{
    for (int i = 0; i < 39; i++)
        if (i < 28 || i > 31)
            add_beat(&normal, 1 + i, i > 8 && i < 20 ? 0.15 : 1);
    expect_beats_in_noise();
    ck_assert_uint_eq(breaks(), 2);
}
END_TEST

START_TEST(hum_drift_and_coarse_steps_do_no_harm)
{
    for (int i = 0; i < 39; i++)
        add_beat(&normal, 1 + i, 1);
    for (size_t i = 0; i < COUNT; i++) {
        double hum = sin(2 * M_PI * (_i ? 60 : 50.1) * time_s(i));
        x[i] = round(32 * (x[i] + hum + 3 * sin(2 * M_PI * 0.4 * time_s(i))));
    }
    expect_beats((bcg_wave){x, COUNT, RATE_HZ}, 0.002);
}
END_TEST

enum {
    FLAT,
    WHITE,
    BROWN,
    LAST_BIT,
    SQUARE,
    FIRST_SINE
};
static const double sines_hz[] = {0.3, 1.2, 2, 3, 8, 17, 50, 60, 149, 290};

static void fill_with_junk(int kind, size_t from, size_t to)
{
    bcg_random random = {3};
    double walk = 0;
    for (size_t i = from; i < to; i++) {
        double noise = bcg_random_normal(&random);
        walk += noise / 20;
        double plain[] = {[FLAT] = 3,
                          [WHITE] = noise,
                          [BROWN] = walk,
                          [LAST_BIT] = round(noise / 6) / 32,
                          [SQUARE] = fmod(time_s(i), 1) < 0.5};
        x[i] = kind < FIRST_SINE ? plain[kind]
                                 : sin(2 * M_PI * sines_hz[kind - FIRST_SINE] * time_s(i));
    }
}

START_TEST(junk_has_no_beats)
{
    fill_with_junk(_i, 0, COUNT);
    expect_beats((bcg_wave){x, COUNT, RATE_HZ}, 0);
}
END_TEST

START_TEST(junk_between_beats_has_none)
{
    for (int i = 0; i < 39; i++)
        if (i < 12 || i > 26)
            add_beat(&normal, 1 + i, 1);
    fill_with_junk(_i, 12 * RATE_HZ + RATE_HZ / 2, 27 * RATE_HZ + RATE_HZ / 2);
    expect_beats((bcg_wave){x, COUNT, RATE_HZ}, 0.005);
    ck_assert_uint_eq(breaks(), 2);
}
END_TEST

START_TEST(a_short_wave_has_no_beats)
{
    add_shape(&normal, 0.5, 1);
    const size_t counts[] = {0, 1, 2, RATE_HZ, 3 * RATE_HZ};
    for (size_t i = 0; i < BCG_COUNT(counts); i++)
        expect_beats((bcg_wave){x, counts[i], RATE_HZ}, 0);
}
END_TEST

/* The body's waves are Gaussian, and are taken to end 2.5 standard deviations from their peaks,
 * those of the QRS complex 3. */
START_TEST(a_beat_has_its_intervals)
{
    double beats_per_minute = 40 + 20 * _i;
    bcg_body *body = new_body(beats_per_minute);
    double r_s = bcg_body_beat(body, 1).r_s, rr_s = r_s - bcg_body_beat(body, 0).r_s;
    bcg_wave beat =
        lead_ii(body, r_s - BCG_BEAT_BEFORE_S, r_s + BCG_BEAT_AFTER_S, RATE_HZ, _i % 2 ? -1 : 1);
    bcg_ecg_waves waves = bcg_ecg_find_waves(beat, BCG_BEAT_BEFORE_S * RATE_HZ, rr_s);
    ck_assert_double_eq_tol(waves.p_onset_s, -0.2 * sqrt(rr_s), 0.012);
    ck_assert_double_eq_tol(waves.p_end_s, -0.1 * sqrt(rr_s), 0.012);
    ck_assert_double_eq_tol(waves.qrs_onset_s, -0.047, 0.008);
    ck_assert_double_eq_tol(waves.qrs_end_s, 0.052, 0.008);
    ck_assert_double_eq_tol(waves.t_end_s, 0.3825 * sqrt(rr_s), 0.02);
    bcg_body_free(body);
}
END_TEST

START_TEST(what_does_not_show_is_not_measured)
{
    bcg_wave beat = {x, 2 * RATE_HZ, RATE_HZ};
    ck_assert_double_nan(bcg_ecg_find_waves(beat, RATE_HZ, 1).qrs_onset_s);
    add_noise(0.005);
    ck_assert_double_nan(bcg_ecg_find_waves(beat, RATE_HZ, 1).qrs_onset_s);
    add_shape(&(shape){{{0, 0.01, 1}}}, 1, 1);
    bcg_ecg_waves waves = bcg_ecg_find_waves(beat, RATE_HZ, 1);
    ck_assert_double_eq_tol(waves.qrs_end_s - waves.qrs_onset_s, 0.07, 0.02);
    ck_assert_double_nan(waves.p_onset_s);
    ck_assert_double_nan(waves.t_end_s);
    ck_assert_double_nan(bcg_ecg_find_waves(beat, 2, 1).qrs_onset_s);
}
END_TEST

static void forget(void)
{
    free(found.items);
    free(truth_s.items);
    memset(&found, 0, sizeof found);
    memset(&truth_s, 0, sizeof truth_s);
    memset(x, 0, sizeof x);
}

void add_tests(TCase *tests)
{
    int junk_kinds = FIRST_SINE + (int)BCG_COUNT(sines_hz);
    tcase_add_checked_fixture(tests, NULL, forget);
    tcase_add_loop_test(tests, r_is_timed_between_samples, 0, BCG_COUNT(bodies));
    tcase_add_loop_test(tests, other_waves_are_not_beats, 0, 5);
    tcase_add_test(tests, a_t_wave_does_not_replace_its_complex);
    tcase_add_loop_test(tests, bigeminy_has_both_its_beats, 0, 2);
    tcase_add_test(tests, a_rhythm_may_have_no_order);
    tcase_add_test(tests, the_point_does_not_flip_between_r_and_s);
    tcase_add_test(tests, amplitude_may_jump_and_the_heart_pause);
    tcase_add_loop_test(tests, hum_drift_and_coarse_steps_do_no_harm, 0, 2);
    tcase_add_loop_test(tests, junk_has_no_beats, 0, junk_kinds);
    tcase_add_loop_test(tests, junk_between_beats_has_none, 0, junk_kinds);
    tcase_add_test(tests, a_short_wave_has_no_beats);
    tcase_add_loop_test(tests, a_beat_has_its_intervals, 0, 5);
    tcase_add_test(tests, what_does_not_show_is_not_measured);
}
