/* The search for bursts, under what the simulated boards do not do. */
#include <math.h>

#include "../support/unit.h"
#include "bcg/base/memory.h"
#include "bcg/base/random.h"
#include "bcg/recorder/calibrator.h"
#include "calibration/delay.h"

enum {
    SAMPLES = 350,
    SEEDS = 8
};

#define RATE_HZ 500.0

typedef struct {
    double gain, noise, hum, hum_hz, sway, clip;
} channel;

static bcg_delay find(channel how, double delay_s, bcg_random *random)
{
    static double t_s[BCG_SERIES_BURSTS][SAMPLES], x[BCG_SERIES_BURSTS][SAMPLES];
    bcg_burst_trace traces[BCG_SERIES_BURSTS];
    for (size_t b = 0; b < BCG_SERIES_BURSTS; b++) {
        bcg_calibrator_burst burst = bcg_calibrator_series(b);
        double start_s = (double)b + bcg_random_uniform(random, 0, 0.2);
        double length_s = (double)burst.ticks / BCG_CALIBRATOR_RATE_HZ;
        double hz = burst.word * BCG_CALIBRATOR_WORD_HZ;
        traces[b] = (bcg_burst_trace){start_s, length_s, hz, t_s[b], x[b], SAMPLES};
        for (size_t i = 0; i < SAMPLES; i++) {
            double now_s = (floor((start_s + BCG_DELAY_LEAST_S) * RATE_HZ) + (double)i) / RATE_HZ;
            double in_s = now_s - start_s - delay_s;
            double sine = in_s >= 0 && in_s < length_s ? sin(2 * M_PI * hz * in_s) : 0;
            double value = how.gain * sine + how.noise * bcg_random_normal(random) +
                           how.hum * sin(2 * M_PI * how.hum_hz * now_s) + how.sway * sin(2 * now_s);
            t_s[b][i] = now_s;
            x[b][i] = 1000 + (how.clip ? fmax(-how.clip, fmin(how.clip, value)) : value);
        }
    }
    return bcg_delay_find(traces, BCG_SERIES_BURSTS);
}

static const channel seeing[] = {
    {.gain = 1},
    {.gain = -1e-4, .noise = 1e-5},
    {.gain = -1, .noise = 0.4}, /* which allows no better than 0.12 ms, one deviation */
    {.gain = 1, .noise = 0.1, .hum = 10, .hum_hz = 50.1},
    {.gain = -1, .noise = 0.1, .hum = 10, .hum_hz = 59.9, .sway = 10},
    {.gain = 20, .noise = 0.1, .clip = 1},
};

START_TEST(the_delay_is_found_whatever_the_gain_hum_and_noise)
{
    bcg_random random = {_i};
    for (int seed = 0; seed < SEEDS; seed++) {
        double delay_s = bcg_random_uniform(&random, 0, 0.2);
        bcg_delay found = find(seeing[_i], delay_s, &random);
        ck_assert_uint_eq(found.seen, BCG_SERIES_BURSTS);
        ck_assert_double_eq_tol(found.delay_s, delay_s, 0.5e-3);
        ck_assert_double_eq_tol(found.delay_s, delay_s, 5 * found.standard_error_s + 2e-5);
        ck_assert_double_gt(found.amplitude / seeing[_i].gain, 0);
    }
}

static const channel blind[] = {
    {.gain = 0},
    {.noise = 1},
    {.noise = 0.01, .hum = 1, .hum_hz = 50.2, .sway = 5},
    {.noise = 0.01, .hum = 1, .hum_hz = 17},
};

START_TEST(a_channel_without_the_bursts_sees_none)
{
    bcg_random random = {_i};
    for (int seed = 0; seed < SEEDS; seed++)
        ck_assert_uint_eq(find(blind[_i], 0, &random).seen, 0);
}

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_delay_is_found_whatever_the_gain_hum_and_noise, 0,
                        BCG_COUNT(seeing));
    tcase_add_loop_test(tests, a_channel_without_the_bursts_sees_none, 0, BCG_COUNT(blind));
}
