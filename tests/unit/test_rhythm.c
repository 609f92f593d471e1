#include <math.h>
#include <stdlib.h>

#include "../support/unit.h"
#include "analysis/hrv/hrv.h"
#include "analysis/pulse/arrival.h"
#include "analysis/session/stretches.h"
#include "bcg/analysis/detect.h"

enum {
    BEATS = 400,
    RATE_HZ = 250,
    COUNT = 40 * RATE_HZ
};

static bcg_beat items[BEATS];
static const bcg_beats beats = {items, BEATS, BEATS};

static void set_intervals(void)
{
    for (int i = 0; i < BEATS; i++)
        items[i].interval_s = i ? items[i].t_s - items[i - 1].t_s : NAN;
}

/* The interval varies by these amplitudes at 0.1 and 0.25 Hz. */
static void make_rhythm(double interval_s, double lf_s, double hf_s)
{
    double t_s = 0;
    for (int i = 0; i < BEATS; i++) {
        double due_s = t_s + interval_s;
        t_s = due_s + lf_s * sin(2 * M_PI * 0.1 * due_s) + hf_s * sin(2 * M_PI * 0.25 * due_s);
        items[i] = (bcg_beat){.t_s = t_s};
    }
    set_intervals();
}

START_TEST(deep_breathing_is_normal_and_an_early_beat_is_not)
{
    double hf_s = _i ? 0.12 : 0.01;
    make_rhythm(1, 0.02, hf_s);
    items[200].t_s -= _i ? 0.5 : 0.15;
    set_intervals();
    bcg_beats_label(beats, 1);
    for (int i = 0; i < BEATS; i++)
        ck_assert_int_eq(items[i].label, i == 200 ? BCG_BEAT_ECTOPIC : BCG_BEAT_NORMAL);
}
END_TEST

START_TEST(in_bigeminy_the_shape_decides_and_a_users_label_stays)
{
    make_rhythm(0.8, 0, 0.01);
    for (int i = 101; i < 300; i += 2) {
        items[i].t_s -= 0.25;
        items[i].unlikeness = 0.5;
    }
    items[151].pinned = true;
    set_intervals();
    bcg_beats_label(beats, 1);
    for (int i = 0; i < BEATS; i++)
        ck_assert_int_eq(items[i].label == BCG_BEAT_ECTOPIC, items[i].unlikeness > 0 && i != 151);
}
END_TEST

START_TEST(a_shape_that_turns_with_the_breath_is_normal)
{
    make_rhythm(1, 0, 0);
    for (int i = 1; i < BEATS; i++) {
        items[i].t_s = items[i - 1].t_s + 1 + 0.1 * sin(i * M_PI / 4);
        items[i].unlikeness = i % 8 == 5 ? 0.1 : 0.005;
    }
    set_intervals();
    bcg_beats_label(beats, 1);
    for (int i = 0; i < BEATS; i++)
        ck_assert_int_eq(items[i].label, BCG_BEAT_NORMAL);
}
END_TEST

START_TEST(a_spike_between_two_beats_is_an_artefact)
{
    make_rhythm(0.8, 0, 0.01);
    for (int i = BEATS - 1; i > 100; i--)
        items[i].t_s = items[i - 1].t_s;
    items[100].t_s -= 0.45;
    set_intervals();
    bcg_beats_label(beats, 1);
    ck_assert_int_eq(items[100].label, BCG_BEAT_ARTEFACT);
    ck_assert_double_eq_tol(bcg_hrv_measure(beats).most_bpm, 75, 1.5);
    ck_assert_double_eq_tol(bcg_hrv_measure(beats).mean_bpm, 75, 0.1);
}
END_TEST

START_TEST(the_bands_hold_the_power_of_their_sines_across_ectopic_beats)
{
    make_rhythm(0.8, 0.04, 0.02);
    items[100].label = items[250].label = BCG_BEAT_ECTOPIC;
    bcg_hrv_bands bands = bcg_hrv_measure_bands(beats);
    ck_assert_double_eq_tol(bands.lf_ms2, 40 * 40 / 2.0, 40);
    ck_assert_double_eq_tol(bands.hf_ms2, 20 * 20 / 2.0, 15);
    ck_assert_double_nan(bcg_hrv_measure_bands((bcg_beats){items, 20, 20}).hf_ms2);
    ck_assert_double_nan(bcg_hrv_measure((bcg_beats){0}).rmssd_ms);
}
END_TEST

/* The first is longer than an interval, and the second lies where the pairings meet. */
START_TEST(each_beat_keeps_its_own_pulse)
{
    double arrival_s = (double[]){0.69, 0.74, 0.25}[_i];
    make_rhythm(0.6, 0.01, 0.03);
    static bcg_beat pulses[BEATS];
    for (int i = 0; i < BEATS; i++)
        pulses[i].t_s = items[i].t_s + arrival_s + 0.008 * sin(i);
    pulses[50].t_s += 0.1; /* bent by movement */
    bcg_beats all = {pulses, BEATS, BEATS};
    double *found = bcg_arrival_times(beats, all, bcg_arrival_usual_s(beats, all));
    for (int i = 0; i < BEATS; i++)
        ck_assert(i == 50 ? isnan(found[i]) : fabs(found[i] - arrival_s) < 0.009);
    free(found);
}
END_TEST

static double bump(double t_s, double width_s)
{
    return exp(-t_s * t_s / (2 * width_s * width_s));
}

/* One beat is blocked after its P wave, and another is small, wide and early. */
START_TEST(a_lone_p_wave_is_no_beat_and_a_small_early_one_is)
{
    static double x[COUNT];
    for (int i = 0; i < COUNT; i++) {
        double t_s = (double)i / RATE_HZ, since_s = remainder(t_s - 0.5, 1);
        long number = lround(t_s - 0.5);
        x[i] = 0.13 * bump(since_s + 0.17, 0.014) * (number != 25) + 0.3 * bump(t_s - 25, 0.028);
        x[i] += number == 12 || number == 25
                    ? 0
                    : bump(since_s, 0.009) + 0.2 * bump(since_s - 0.27, 0.045);
    }
    bcg_peaks found = {0};
    bcg_detect_r_peaks((bcg_wave){x, COUNT, RATE_HZ}, &found);
    ck_assert_uint_eq(found.count, 39);
    ck_assert_double_eq_tol(found.items[12].place / RATE_HZ, 13.5, 0.01);
    ck_assert_double_eq_tol(found.items[24].place / RATE_HZ, 25, 0.01);
    ck_assert(found.items[24].unlikeness > 0.2 && found.items[23].unlikeness < 0.01);
    free(found.items);
}
END_TEST

START_TEST(stretches_join_split_and_halve)
{
    stretches all = {0};
    stretches_add(&all, 500, 900);
    stretches_add(&all, 0, 100);
    stretches_add(&all, 50, 200);
    stretches_remove(&all, 600, 700);
    ck_assert_uint_eq(all.count, 3);
    ck_assert(stretches_touch(all, 150, 160) && !stretches_touch(all, 601, 699));
    stretches second = stretches_half(all, 1);
    ck_assert_double_eq(second.items[0].from_s, 550);
    double sum_s = 0;
    for (piece part = {0}; stretches_next_piece(all, &part);)
        sum_s += part.to_s - part.from_s;
    ck_assert_double_eq(sum_s, 500);
    free(second.items);
    free(all.items);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, deep_breathing_is_normal_and_an_early_beat_is_not, 0, 2);
    tcase_add_test(tests, in_bigeminy_the_shape_decides_and_a_users_label_stays);
    tcase_add_test(tests, a_shape_that_turns_with_the_breath_is_normal);
    tcase_add_test(tests, a_spike_between_two_beats_is_an_artefact);
    tcase_add_test(tests, the_bands_hold_the_power_of_their_sines_across_ectopic_beats);
    tcase_add_loop_test(tests, each_beat_keeps_its_own_pulse, 0, 3);
    tcase_add_test(tests, a_lone_p_wave_is_no_beat_and_a_small_early_one_is);
    tcase_add_test(tests, stretches_join_split_and_halve);
}
