/* The simulator's link, oscillator and body. tests/system/test_sim.py has the boards. */
#include <math.h>

#include "../support/unit.h"
#include "bcg/base/time.h"
#include "sim/body.h"
#include "sim/link.h"

#define MS BCG_MILLISECOND_NS

typedef struct {
    const bcg_link_settings *settings;
    int64_t period_ns, frame_size;
    int64_t bytes, reads, last_ns;
    size_t largest;
    double least_ms, most_ms; /* from a byte's last bit to its read */
    uint64_t digest;
} tally;

static void take_reads(bcg_link *link, int64_t until_ns, tally *sum)
{
    for (bcg_link_reading read; bcg_link_read(link, until_ns, &read);) {
        bool in_order = read.time_ns >= sum->last_ns && read.time_ns <= until_ns;
        for (size_t i = 0; i < read.size; i++, sum->bytes++) {
            int64_t sent_ns = sum->bytes / sum->frame_size * sum->period_ns;
            double wire_ms = (double)(sum->bytes % sum->frame_size + 1) * 1e4 / sum->settings->baud;
            double delay_ms = (double)(read.time_ns - sent_ns) / MS - wire_ms;
            sum->least_ms = fmin(sum->least_ms, delay_ms);
            sum->most_ms = fmax(sum->most_ms, delay_ms);
            in_order = in_order && read.bytes[i] == (uint8_t)sum->bytes;
        }
        if (!in_order)
            ck_abort_msg("read %lld is out of order", (long long)sum->reads);
        sum->reads++;
        sum->last_ns = read.time_ns;
        sum->largest = read.size > sum->largest ? read.size : sum->largest;
        sum->digest = sum->digest * 31 + (uint64_t)read.time_ns + read.size;
    }
}

/* Sends numbered bytes at 500 frames a second, asking for reads before every `ask_every` frames. */
static tally run(bcg_link_settings settings, uint64_t seed, int frame_size, int seconds,
                 int ask_every)
{
    tally sum = {&settings, 2 * MS, frame_size, .least_ms = INFINITY};
    bcg_link *link = bcg_link_new(&settings, seed);
    int64_t sent = 0;
    for (int frame = 0; frame < 500 * seconds; frame++) {
        uint8_t bytes[64];
        for (int i = 0; i < frame_size; i++)
            bytes[i] = (uint8_t)sent++;
        if (frame % ask_every == 0)
            take_reads(link, frame * sum.period_ns, &sum);
        bcg_link_send(link, frame * sum.period_ns, bytes, (size_t)frame_size);
    }
    take_reads(link, BCG_LINK_END, &sum);
    bcg_link_free(link);
    ck_assert_int_eq(sum.bytes, sent);
    ck_assert_double_ge(sum.least_ms, settings.least_delay_ms - 1e-5);
    sum.settings = NULL;
    return sum;
}

START_TEST(a_bare_wire_takes_ten_bits_a_byte)
{
    ck_assert_double_lt(run((bcg_link_settings){.baud = 115200}, 1, 3, 1, 1).most_ms, 1e-5);

    bcg_link *link = bcg_link_new(&(bcg_link_settings){.baud = 10000}, 1);
    ck_assert_int_eq(bcg_link_send(link, 5 * MS, (const uint8_t *)"abc", 3), 5 * MS);
    ck_assert_int_eq(bcg_link_send(link, 6 * MS, (const uint8_t *)"d", 1), 8 * MS);
    bcg_link_clear(link);
    ck_assert(!bcg_link_read(link, BCG_LINK_END, &(bcg_link_reading){0}));
    bcg_link_free(link);
}

START_TEST(the_adapter_sends_at_its_timer_or_when_full)
{
    bcg_link_settings settings = {.baud = 460800, .latency_ms = 16, .tick_ppm = 500};
    tally slow = run(settings, 1, 1, 8, 1);
    ck_assert_double_eq_tol((double)slow.reads, 500.5, 2);
    ck_assert_double_eq_tol(slow.most_ms, 16, 0.05);
    ck_assert_double_lt(slow.least_ms, 0.05);

    tally fast = run(settings, 1, 31, 1, 1);
    ck_assert_uint_eq(fast.largest, 62);
    ck_assert_double_eq_tol((double)fast.reads, 250, 2);
}

START_TEST(bursts_stalls_and_wander_have_their_size)
{
    tally bursts = run((bcg_link_settings){.baud = 115200, .burst_ms = 500}, 2, 1, 10, 1);
    ck_assert_double_eq_tol((double)bursts.reads, 20.5, 1);

    bcg_link_settings stalling = {.baud = 460800, .stall_every_s = 0.5, .stall_ms = 400};
    tally stalls = run(stalling, 2, 32, 10, 1);
    ck_assert_double_eq_tol(stalls.most_ms, 340, 60);
    ck_assert_uint_eq(stalls.largest, BCG_LINK_READ_MAX);

    tally wander = run((bcg_link_settings){.baud = 115200, .wander_ms = 3}, 2, 1, 80, 1);
    ck_assert_double_eq_tol(wander.most_ms - wander.least_ms, 3, 0.01);
}

START_TEST(reads_depend_on_the_seed_alone)
{
    bcg_link_settings settings = bcg_link_quiet(460800, 7);
    settings.stall_every_s = 1;
    settings.stall_ms = 100;
    uint64_t digest = run(settings, 7, 32, 4, 1).digest;
    ck_assert_uint_eq(run(settings, 7, 32, 4, 333).digest, digest);
    ck_assert_uint_ne(run(settings, 8, 32, 4, 1).digest, digest);
}

START_TEST(an_oscillator_drifts_as_it_warms)
{
    bcg_oscillator oscillator = {.error_ppm = 100, .warmup_ppm = 50, .warmup_s = 600};
    int64_t cold_ns = bcg_oscillator_time_ns(&oscillator, 1);
    int64_t warm_ns =
        bcg_oscillator_time_ns(&oscillator, 86401) - bcg_oscillator_time_ns(&oscillator, 86400);
    ck_assert_double_eq_tol((double)(BCG_SECOND_NS - cold_ns) / 1000, 100, 0.1);
    ck_assert_double_eq_tol((double)(BCG_SECOND_NS - warm_ns) / 1000, 150, 0.1);
}

static double lead_ii(bcg_body *body, double time_s)
{
    double mv[BCG_ELECTRODES];
    bcg_body_ecg(body, time_s, mv);
    return mv[BCG_LL] - mv[BCG_RA];
}

static void check_peak(bcg_body *body, double (*signal)(bcg_body *, double), double sign,
                       double peak_s)
{
    const double offsets_s[] = {-0.05, -0.01, -2e-5, 2e-5, 0.01, 0.05};
    for (int i = 0; i < 6; i++)
        ck_assert_double_gt(sign * signal(body, peak_s),
                            sign * signal(body, peak_s + offsets_s[i]));
}

START_TEST(the_stated_times_are_the_peaks_of_the_signals)
{
    const double rates[] = {30, 40, 68, 120, 180};
    bcg_body *body = bcg_body_new(&(bcg_body_settings){3, .beats_per_minute = rates[_i],
                                                       .breaths_per_minute = 14, .r_to_j_ms = 215,
                                                       .arrival_ms = 360});
    int64_t first = bcg_body_beat_number(body, 86400);
    double last_s = bcg_body_beat(body, first - 1).r_s, start_s = last_s;
    double in_s = 0, out_s = 0, in_count = 0, out_count = 0;
    for (int64_t number = first; number < first + 100; number++) {
        bcg_beat_truth beat = bcg_body_beat(body, number);
        check_peak(body, lead_ii, 1, beat.r_s);
        check_peak(body, bcg_body_bcg, -1, beat.i_s);
        check_peak(body, bcg_body_bcg, 1, beat.j_s);
        check_peak(body, bcg_body_pleth, 1, beat.pleth_s);
        bool full = bcg_body_breath(body, (beat.r_s + last_s) / 2) > 0.45;
        *(full ? &in_s : &out_s) += beat.r_s - last_s;
        *(full ? &in_count : &out_count) += 1;
        last_s = beat.r_s;
    }
    ck_assert_double_eq_tol(100 * 60 / (last_s - start_s) / rates[_i], 1, 0.01);
    ck_assert_double_lt(in_s / in_count, 0.97 * out_s / out_count);
    bcg_body_free(body);
}

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_bare_wire_takes_ten_bits_a_byte);
    tcase_add_test(tests, the_adapter_sends_at_its_timer_or_when_full);
    tcase_add_test(tests, bursts_stalls_and_wander_have_their_size);
    tcase_add_test(tests, reads_depend_on_the_seed_alone);
    tcase_add_test(tests, an_oscillator_drifts_as_it_warms);
    tcase_add_loop_test(tests, the_stated_times_are_the_peaks_of_the_signals, 0, 5);
}
