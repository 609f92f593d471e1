#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "../support/unit.h"
#include "bcg/analysis/detect.h"
#include "bcg/analysis/filter.h"
#include "bcg/base/random.h"
#include "sim/body.h"

enum {
    RATE_HZ = 250,
    SECONDS = 48,
    COUNT = RATE_HZ * SECONDS,
    THIRD = COUNT / 3,
    MOST_SAMPLES = 1000 * SECONDS
};

#define J_COUNTS 30.0
#define NOISE_COUNTS 2.0
#define MIDDLE_COUNTS 128.0

typedef enum {
    FLAT,
    WHITE,
    BROWN,
    BAND,
    LAST_BIT,
    HUM,
    SINE,
    BREATHING,
    JUNK_KINDS
} junk;

static double x[MOST_SAMPLES];
static BCG_ARRAY(double) truth_s;
static bcg_peaks found;

static void forget(void)
{
    free(found.items);
    free(truth_s.items);
    memset(&found, 0, sizeof found);
    memset(&truth_s, 0, sizeof truth_s);
    memset(x, 0, sizeof x);
}

static bcg_wave sit(double beats_per_minute, double rate_hz, double sign)
{
    bcg_body *body = bcg_body_new(&(bcg_body_settings){.seed = 1, beats_per_minute, 15, 210, 350});
    bcg_random random = {2};
    bcg_wave wave = {x, (size_t)(SECONDS * rate_hz), rate_hz};
    for (size_t i = 0; i < wave.count; i++)
        x[i] = round(MIDDLE_COUNTS + sign * J_COUNTS * bcg_body_bcg(body, (double)i / rate_hz) +
                     NOISE_COUNTS * bcg_random_normal(&random));
    for (int64_t number = 0; bcg_body_beat(body, number).j_s < SECONDS; number++)
        BCG_PUSH(truth_s, bcg_body_beat(body, number).j_s);
    bcg_body_free(body);
    return wave;
}

static void add_sound(double at_s, double hz, double size)
{
    for (int i = (int)fmax(0, (at_s - 0.15) * RATE_HZ); i < (at_s + 0.15) * RATE_HZ; i++) {
        double off_s = (double)i / RATE_HZ - at_s;
        x[i] += size * exp(-pow(off_s / 0.035, 2)) * cos(2 * M_PI * hz * off_s);
    }
}

/* A chest accelerometer, with both heart sounds. */
static bcg_wave beat_twice(double shortest_s, double longest_s, double second_size)
{
    bcg_random random = {3};
    for (size_t i = 0; i < COUNT; i++)
        x[i] = 0.1 * bcg_random_normal(&random);
    double at_s = 0.5;
    while (at_s < SECONDS - 0.5) {
        BCG_PUSH(truth_s, at_s);
        add_sound(at_s, 20, 1);
        add_sound(at_s + bcg_random_uniform(&random, 0.295, 0.305), 24, second_size);
        at_s += bcg_random_uniform(&random, shortest_s, longest_s);
    }
    return (bcg_wave){x, COUNT, RATE_HZ};
}

static void put_junk(junk kind, double *into, size_t count)
{
    bcg_random random = {4};
    double walk = 0;
    for (size_t i = 0; i < count; i++) {
        double noise = bcg_random_normal(&random), angle = 2 * M_PI * (double)i / RATE_HZ;
        walk += noise;
        const double kinds[JUNK_KINDS] = {[WHITE] = 10 * noise,
                                          [BROWN] = walk,
                                          [BAND] = 30 * noise,
                                          [LAST_BIT] = round(0.2 * noise),
                                          [HUM] = 30 * sin(50 * angle),
                                          [SINE] = 30 * sin(1.2 * angle),
                                          [BREATHING] = round(20 * sin(0.25 * angle))};
        into[i] = kinds[kind];
    }
    if (kind == BAND)
        bcg_filter_band(into, count, RATE_HZ, 3, 10);
    for (size_t i = 0; i < count; i++)
        into[i] += MIDDLE_COUNTS;
}

/* Every beat is a true one, and every interval that counts skips none. */
static void expect_beats(bcg_wave wave, double coverage)
{
    bcg_detect_j_peaks(wave, &found);
    size_t at = 0, before = 0, intervals = 0, skips = 0;
    double worst_s = 0, sum_s = 0;
    for (size_t i = 0; i < found.count; i++, before = at) {
        double time_s = found.items[i].place / wave.rate_hz;
        while (at + 1 < truth_s.count && time_s > (truth_s.items[at] + truth_s.items[at + 1]) / 2)
            at++;
        worst_s = fmax(worst_s, fabs(time_s - truth_s.items[at]));
        sum_s += fabs(time_s - truth_s.items[at]);
        intervals += found.items[i].continues;
        skips += found.items[i].continues && (i == 0 || at != before + 1);
    }
    ck_assert_double_ge((double)intervals, coverage * (double)truth_s.count);
    ck_assert_uint_eq(skips, 0);
    ck_assert_double_lt(worst_s, 0.012);
    ck_assert_double_lt(sum_s / (double)found.count, 0.0025);
}

static void expect_none_between(double from, double to)
{
    size_t count = 0;
    for (size_t i = 0; i < found.count; i++)
        count += found.items[i].place > from && found.items[i].place < to;
    ck_assert_uint_eq(count, 0);
}

static const struct {
    double beats_per_minute, rate_hz, sign;
} sitters[] = {{40, 500, 1}, {60, 50, 1}, {75, 1000, 1}, {90, 250, -1}, {120, 500, 1}};

START_TEST(the_place_is_the_j_wave)
{
    expect_beats(sit(sitters[_i].beats_per_minute, sitters[_i].rate_hz, sitters[_i].sign), 0.9);
    ck_assert_double_gt(found.items[0].height * sitters[_i].sign, J_COUNTS / 2);
}
END_TEST

START_TEST(the_second_heart_sound_is_no_beat)
{
    expect_beats(beat_twice(0.67, 0.73, _i ? 1.2 : 0.7), 0.9);
}
END_TEST

START_TEST(a_rhythm_may_have_no_order)
{
    expect_beats(beat_twice(0.5, 1.1, 0.5), 0.85);
}
END_TEST

START_TEST(movement_is_left_out)
{
    bcg_wave wave = sit(70, RATE_HZ, 1);
    for (size_t i = THIRD; i < THIRD + 4 * RATE_HZ; i++)
        x[i] += 100 * (sin(0.09 * (double)i) + sin(0.22 * (double)i));
    expect_beats(wave, 0.75);
    expect_none_between(THIRD, THIRD + 4 * RATE_HZ);
}
END_TEST

START_TEST(junk_has_no_beats)
{
    put_junk((junk)_i, x, COUNT);
    bcg_detect_j_peaks((bcg_wave){x, COUNT, RATE_HZ}, &found);
    bcg_detect_j_peaks((bcg_wave){x, COUNT / 5, RATE_HZ}, &found);
    ck_assert_uint_eq(found.count, 0);
}
END_TEST

START_TEST(junk_between_beats_has_none)
{
    bcg_wave wave = sit(70, RATE_HZ, 1);
    put_junk((junk)_i, x + THIRD, THIRD);
    expect_beats(wave, 0.5);
    expect_none_between(THIRD, 2 * THIRD);
}
END_TEST

START_TEST(a_short_wave_has_no_beats)
{
    sit(70, RATE_HZ, 1);
    for (size_t count = 0; count < THIRD / 4; count = 2 * count + 1)
        bcg_detect_j_peaks((bcg_wave){x, count, RATE_HZ}, &found);
    ck_assert_uint_eq(found.count, 0);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, NULL, forget);
    tcase_add_loop_test(tests, the_place_is_the_j_wave, 0, BCG_COUNT(sitters));
    tcase_add_loop_test(tests, the_second_heart_sound_is_no_beat, 0, 2);
    tcase_add_test(tests, a_rhythm_may_have_no_order);
    tcase_add_test(tests, movement_is_left_out);
    tcase_add_loop_test(tests, junk_has_no_beats, 0, JUNK_KINDS);
    tcase_add_loop_test(tests, junk_between_beats_has_none, 0, JUNK_KINDS);
    tcase_add_test(tests, a_short_wave_has_no_beats);
}
