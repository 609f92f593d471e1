#include <math.h>
#include <stdlib.h>

#include "../support/unit.h"
#include "bcg/store/verdict.h"

enum {
    RATE_HZ = 100,
    DURATION_S = 12,
    EVENTS_MOST = 6
};

static const struct {
    int64_t recorded_s; /* from the start */
    double error_s;
    int64_t lost;
    struct {
        double t_s;
        const char *kind;
    } events[EVENTS_MOST];
    bool sound;
    const char *text;
} cases[] = {
    {12,
     0.00021,
     0,
     {{0, "connect"}, {3, "stall"}},
     true,
     "nothing missing, 1 stall, times within 0.3 ms"},
    {12, 0.0051, 0, {{0, "connect"}}, false, "nothing missing, times may be off by 5.1 ms"},
    {12, 0.001, 1, {{0, "connect"}}, false, "1 sample lost, times within 1.0 ms"},
    {0, NAN, 0, {{0, NULL}}, false, "no samples, all 12.0 s missing, not connected for 12.0 s"},
    {6,
     0.001,
     0,
     {{0, "connect"}, {4, "lead_off"}, {5, "lead_off"}, {6, "disconnect"}},
     false,
     "6.0 s missing, not connected for 6.0 s, lead off for 2.0 s, times within 1.0 ms"},
    {12,
     0.001,
     0,
     {{0, "connect"}, {1, "lead_off"}, {2, "lead_on"}, {9, "lead_off"}},
     false,
     "nothing missing, lead off for 4.0 s, times within 1.0 ms"},
};

static void fill(bcg_batch *batch, int number)
{
    static const double raw[RATE_HZ * DURATION_S];
    int64_t count = RATE_HZ * cases[number].recorded_s;
    bcg_channel_spec wave = {"ecg.la", "ecg", "ecg", "mV", 0, 1, 0, NAN, NAN, RATE_HZ, 0, "fit"};
    bcg_channel_spec rare = {"ecg.hr", "ecg", "pulse", "bpm", 1, 1, 0, NAN, NAN, NAN, 0, "fit"};
    bcg_batch_channel(batch, 0, &rare);
    bcg_batch_channel(batch, 1, &wave);
    bcg_batch_values(batch, 1, 0, raw, (size_t)count);
    bcg_batch_span(batch, 0, &(bcg_span){.count = count, .period_s = 1.0 / RATE_HZ}, BCG_FINAL);
    bcg_batch_figures(batch, 0, &(bcg_channel_figures){NAN, 0.5, 0});
    bcg_batch_figures(batch, 1,
                      &(bcg_channel_figures){RATE_HZ, cases[number].error_s, cases[number].lost});
    for (size_t i = 0; i < EVENTS_MOST && cases[number].events[i].kind; i++)
        bcg_batch_event(batch,
                        &(bcg_event){cases[number].events[i].t_s, "ecg",
                                     cases[number].events[i].kind, NULL, 0, NAN},
                        BCG_FINAL);
    bcg_batch_duration(batch, DURATION_S);
}

START_TEST(a_verdict_sums_up_a_device)
{
    bcg_error error;
    bcg_store *store = bcg_store_open(scratch_path("bcg.db"), BCG_STORE_CREATE, &error);
    bcg_session_spec spec = {.source = "replay",
                             .station = "{\"devices\":[{\"name\":\"ecg\"},{\"name\":\"absent\"}]}"};
    bcg_writer *writer = bcg_writer_begin(store, &spec, BCG_WRITE_WHOLE, &error);
    bcg_batch *batch = bcg_batch_new();
    fill(batch, _i);
    ck_assert(bcg_writer_write(writer, batch, &error) && bcg_writer_finish(writer, true, &error));
    bcg_reader *reader = bcg_reader_open(store, bcg_writer_session_id(writer), &error);
    bcg_verdicts verdicts;
    ck_assert(bcg_verdicts_read(reader, &verdicts, &error));
    ck_assert_uint_eq(verdicts.count, 2);
    ck_assert_str_eq(verdicts.items[0].text, cases[_i].text);
    ck_assert(verdicts.items[0].sound == cases[_i].sound);
    ck_assert_double_eq_tol(verdicts.items[0].missing_s, DURATION_S - cases[_i].recorded_s, 0.02);
    ck_assert(!verdicts.items[1].sound && verdicts.items[1].missing_s == DURATION_S);
    free(verdicts.items);
    bcg_reader_close(reader);
    bcg_batch_free(batch);
    bcg_writer_free(writer);
    bcg_store_close(store);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_verdict_sums_up_a_device, 0, BCG_COUNT(cases));
}
