#include <math.h>
#include <stdlib.h>

#include "../support/unit.h"
#include "bcg/base/memory.h"
#include "export/resample.h"

#define CHECK(call) ck_assert_msg((call), "%s", error.message)

enum {
    COUNT = 4000,
    GAP_AT = COUNT / 2
};

static const double DRIFTING_HZ = 500.3;

static bcg_error error;
static double times_s[COUNT], samples[COUNT], values[COUNT];

/* Stores the samples, and fills `values` from time 0 on. */
static void resample(const char *kind, double rate_hz)
{
    bcg_store *store = bcg_store_open(scratch_path("db"), BCG_STORE_CREATE, &error);
    CHECK(store);
    bcg_writer *writer = bcg_writer_begin(store, &(bcg_session_spec){0}, BCG_WRITE_WHOLE, &error);
    bcg_batch *batch = bcg_batch_new();
    bcg_batch_channel(batch, 0, &(bcg_channel_spec){.name = "x", .kind = kind, .scale = 1});
    bcg_batch_values(batch, 0, 0, samples, COUNT);
    bcg_batch_span(batch, 0, &(bcg_span){.count = COUNT, .times_s = times_s}, BCG_FINAL);
    CHECK(bcg_writer_write(writer, batch, &error) && bcg_writer_finish(writer, true, &error));
    bcg_reader *reader = bcg_reader_open(store, bcg_writer_session_id(writer), &error);
    const bcg_channel *channel = bcg_reader_channel(reader, 0);
    channel_pace pace;
    CHECK(bcg_resample_pace(reader, channel, -INFINITY, INFINITY, &pace, &error));
    bcg_resampler *resampler = bcg_resampler_open(reader, channel, &pace, 0, rate_hz, &error);
    CHECK(resampler && bcg_resampler_read(resampler, values, COUNT, &error));
    bcg_resampler_close(resampler);
    bcg_reader_close(reader);
    bcg_batch_free(batch);
    bcg_writer_free(writer);
    bcg_store_close(store);
}

static const struct {
    double wave_hz, rate_hz, jitter, gain, most_error;
} waves[] = {
    {40, 500, 0, 1, 1e-4}, {200, 500, 0, 1, 3e-4}, {40, 2000, 0, 1, 1e-4}, {40, 100, 0, 1, 3e-4},
    {40, 128, 0, 1, 3e-4}, {51, 100, 0, 0, 3e-4},  {180, 100, 0, 0, 3e-4}, {40, 500, 0.3, 1, 2e-3},
};

START_TEST(a_wave_keeps_its_size_and_time_or_is_filtered_out)
{
    for (int i = 0; i < COUNT; i++) {
        times_s[i] = (i + waves[_i].jitter * sin(i * i)) / DRIFTING_HZ;
        samples[i] = sin(2 * M_PI * waves[_i].wave_hz * times_s[i]);
    }
    resample("ecg", waves[_i].rate_hz);
    /* A sample within a microsecond of the grid counts as on it. */
    double allowed = waves[_i].most_error + waves[_i].gain * 2 * M_PI * waves[_i].wave_hz * 1e-6;
    int wrong = 0;
    for (int n = (int)(0.5 * waves[_i].rate_hz); n < COUNT && n < 7 * waves[_i].rate_hz; n++) {
        double wanted = waves[_i].gain * sin(2 * M_PI * waves[_i].wave_hz * n / waves[_i].rate_hz);
        wrong += !(fabs(values[n] - wanted) < allowed);
    }
    ck_assert_int_eq(wrong, 0);
}
END_TEST

START_TEST(samples_on_the_grid_stay_as_they_are)
{
    for (int i = 0; i < COUNT; i++) {
        times_s[i] = i / 300.0;
        samples[i] = sin(i * i);
    }
    resample("ecg", 300);
    ck_assert_mem_eq(values, samples, sizeof values);
}
END_TEST

static const struct {
    double rate_hz;
    int lost;
} gaps[] = {{500, 1}, {500, 300}, {100, 1}, {100, 300}};

/* Two ramps far apart in level: any sample that acts across the gap bends one of them. */
START_TEST(nothing_crosses_a_gap)
{
    for (int i = 0; i < COUNT; i++) {
        times_s[i] = (i + (i < GAP_AT ? 0 : gaps[_i].lost)) / DRIFTING_HZ;
        samples[i] = times_s[i] + (i < GAP_AT ? 0 : 1000);
    }
    resample("ecg", gaps[_i].rate_hz);
    int wrong = 0;
    for (int n = 0; n < COUNT; n++) {
        double t_s = n / gaps[_i].rate_hz;
        if ((t_s > times_s[GAP_AT - 1] && t_s < times_s[GAP_AT]) || t_s > times_s[COUNT - 1])
            wrong += !isnan(values[n]);
        else
            wrong += !(fabs(values[n] - t_s - (t_s < times_s[GAP_AT] ? 0 : 1000)) < 1e-5);
    }
    ck_assert_int_eq(wrong, 0);
}
END_TEST

START_TEST(a_reading_is_held_until_it_is_stale)
{
    for (int i = 0; i < COUNT; i++) {
        times_s[i] = 0.5 + i + (i < 3 ? 0 : 20);
        samples[i] = 90 + i % 10;
    }
    resample("spo2", 1);
    ck_assert_double_nan(values[0]);
    ck_assert_double_eq(values[1], 90);
    ck_assert_double_eq(values[2], 91);
    ck_assert_double_eq(values[7], 92);
    ck_assert_double_nan(values[8]);
    ck_assert_double_eq(values[24], 93);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_wave_keeps_its_size_and_time_or_is_filtered_out, 0,
                        BCG_COUNT(waves));
    tcase_add_test(tests, samples_on_the_grid_stay_as_they_are);
    tcase_add_loop_test(tests, nothing_crosses_a_gap, 0, BCG_COUNT(gaps));
    tcase_add_test(tests, a_reading_is_held_until_it_is_stale);
}
