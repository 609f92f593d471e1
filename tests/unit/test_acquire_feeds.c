/* Devices whose frames come with times, the live feed, and what a session's status adds up. */
#include <math.h>
#include <sqlite3.h>
#include <stdlib.h>
#include <string.h>

#include "../support/unit.h"
#include "bcg/base/memory.h"
#include "bcg/base/time.h"
#include "bcg/recorder/replay.h"
#include "recorder/acquire/live.h"

#define MS BCG_MILLISECOND_NS
#define BOOT_NS (1000 * BCG_SECOND_NS)

/* The test's protocol sends its frames as they lie in memory. */
typedef struct {
    int64_t time_ns, number;
    uint32_t missed, present;
    bool lead_off;
} packet;

static void feed(void *state, const bcg_layout *layout, const bcg_sink *sink, uint64_t offset,
                 const uint8_t *bytes, size_t size)
{
    (void)state;
    for (size_t at = 0; at < size; at += sizeof(packet)) {
        packet own;
        memcpy(&own, bytes + at, sizeof own);
        if (layout->host_timed)
            sink->host_time(sink->context, own.time_ns, 200000);
        if (own.missed)
            sink->missed(sink->context, own.missed, true);
        double raw[] = {(double)own.number, (double)own.number};
        sink->frame(sink->context, offset + at, own.present, raw);
        sink->condition(sink->context, offset + at, BCG_LEAD_OFF, own.lead_off ? "" : NULL);
    }
}

static void drain(void *state, const bcg_layout *layout, const bcg_sink *sink)
{
    (void)state, (void)layout, (void)sink;
}

static const bcg_protocol protocol = {
    .name = "test", .state_size = 1, .feed = feed, .drain = drain};

static struct {
    bcg_device device;
    bcg_station station;
    bcg_acquire *acquire;
    bcg_store *store;
    bcg_writer *writer;
    bcg_batch *batch;
    int64_t now_ns, flush_ns, cursor;
    BCG_ARRAY(bcg_live_sample) fed;
    BCG_ARRAY(char) capture;
    bcg_error error;
} lab;

static void on_capture(void *context, const char *text, size_t size)
{
    (void)context;
    for (size_t i = 0; i < size; i++)
        BCG_PUSH(lab.capture, text[i]);
}

/* 100 Hz. The second signal has a delay of 4 ms. */
static void open_lab(bool host_timed, uint32_t counter_modulus)
{
    memset(&lab, 0, sizeof lab);
    bcg_signal signal = {"x", "ecg", "uV", 1, 0, NAN, NAN, 100, .paced = true};
    static char name[] = "d", json[] = "{}";
    lab.device = (bcg_device){name, &protocol,
                              .layout = {.rate_hz = 100,
                                         .baud = 1000000000,
                                         .signals = {signal, signal},
                                         .signal_count = 2,
                                         .counter_modulus = counter_modulus,
                                         .host_timed = host_timed}};
    lab.device.layout.signals[1].name[0] = 'y';
    lab.device.layout.signals[1].delay_ms = 4;
    lab.station = (bcg_station){&lab.device, 1, json};
    lab.acquire = bcg_acquire_new(&lab.station, &(bcg_acquire_hooks){.capture = on_capture});
    lab.store = bcg_store_open(scratch_path("bcg.db"), BCG_STORE_CREATE, &lab.error);
    lab.batch = bcg_batch_new();
    lab.now_ns = BOOT_NS;
    bcg_acquire_open(lab.acquire, 0, lab.now_ns);
}

static void close_lab(void)
{
    free(lab.fed.items);
    free(lab.capture.items);
    bcg_batch_free(lab.batch);
    bcg_store_close(lab.store);
    bcg_acquire_free(lab.acquire);
}

static bool write_batch(void *context, const bcg_session_spec *spec, const bcg_batch *batch,
                        bcg_error *error)
{
    (void)context;
    if (!lab.writer)
        lab.writer = bcg_writer_begin(lab.store, spec, BCG_WRITE_WHOLE, error);
    return bcg_writer_write(lab.writer, batch, error);
}

static void finish(void)
{
    ck_assert(bcg_writer_end(lab.writer, true, "stop", &lab.error));
    bcg_writer_free(lab.writer);
    lab.writer = NULL;
}

static void start(void)
{
    bcg_session_spec spec = {0};
    bcg_acquire_start(lab.acquire, lab.now_ns, &spec, true);
    ck_assert(write_batch(NULL, &spec, lab.batch, &lab.error));
}

static void stop(void)
{
    bcg_acquire_stop(lab.acquire, lab.now_ns, lab.batch);
    ck_assert_msg(write_batch(NULL, NULL, lab.batch, &lab.error), "%s", lab.error.message);
    bcg_batch_clear(lab.batch);
    finish();
}

/* Time goes on, with the daemon's flushes and a subscriber to the fitted feed. */
static void wait_until(int64_t ms)
{
    lab.now_ns = BOOT_NS + ms * MS;
    if (lab.now_ns < lab.flush_ns)
        return;
    lab.flush_ns = lab.now_ns + 500 * MS;
    bcg_acquire_flush(lab.acquire, lab.now_ns, lab.writer ? lab.batch : NULL);
    ck_assert(!lab.writer || write_batch(NULL, NULL, lab.batch, &lab.error));
    bcg_batch_clear(lab.batch);
    const bcg_live_ring *ring = bcg_acquire_subscribe(lab.acquire, lab.now_ns, BCG_FEED_FITTED);
    for (lab.cursor = lab.cursor ? lab.cursor : ring->first; lab.cursor < ring->next; lab.cursor++)
        if (ring->samples[lab.cursor % BCG_LIVE_SAMPLES].signal == 1)
            BCG_PUSH(lab.fed, ring->samples[lab.cursor % BCG_LIVE_SAMPLES]);
}

/* Frame n is sampled at n x 10 ms, and is read then or at `read_ms`, whichever is later. */
static void send(int64_t from, int64_t to, int64_t read_ms, packet first)
{
    for (int64_t n = from; n < to; n++, first.missed = 0) {
        wait_until(10 * n > read_ms ? 10 * n : read_ms);
        first.time_ns = BOOT_NS + 10 * n * MS;
        first.number = n;
        bcg_acquire_bytes(lab.acquire, 0, lab.now_ns, (const uint8_t *)&first, sizeof first);
    }
}

static double query(const char *sql)
{
    sqlite3 *db;
    sqlite3_stmt *statement;
    ck_assert_int_eq(sqlite3_open(scratch_path("bcg.db"), &db), SQLITE_OK);
    ck_assert_msg(!sqlite3_prepare_v2(db, sql, -1, &statement, NULL), "%s", sqlite3_errmsg(db));
    ck_assert_int_eq(sqlite3_step(statement), SQLITE_ROW);
    double value = sqlite3_column_type(statement, 0) == SQLITE_NULL
                       ? NAN
                       : sqlite3_column_double(statement, 0);
    sqlite3_finalize(statement);
    sqlite3_close(db);
    return value;
}

static const packet plain = {.present = 3};

START_TEST(given_times_hold_however_late_they_come_and_in_a_replay)
{
    open_lab(true, 0);
    send(0, 50, 0, plain);
    wait_until(1000);
    start();
    send(50, 300, 1000, plain);
    send(300, 900, 15000, plain);
    send(1500, 1700, 15000, plain);
    stop();
    bcg_replay *replay =
        bcg_replay_new(&(bcg_replay_setup){"c", &lab.station, .write = write_batch});
    bool complete;
    ck_assert(bcg_replay_feed(replay, lab.capture.items, lab.capture.count, &lab.error));
    ck_assert(bcg_replay_finish(replay, &complete, &lab.error));
    bcg_replay_free(replay);
    finish();
    ck_assert_double_eq(query("SELECT count(*) FROM samples WHERE channel = 'd.x'"), 2 * 1000);
    ck_assert_double_lt(
        query("SELECT max(abs(t + 1 - raw / 100.0 + 0.004 * (channel = 'd.y'))) FROM samples"),
        1e-8);
    ck_assert_double_eq_tol(query("SELECT min(timing_error) FROM channels"), 0.22e-3, 0.02e-3);
    ck_assert_double_eq(
        query("SELECT sum(count) FROM events WHERE kind = 'loss' AND abs(t - 8) < 1e-6"), 2 * 600);
    close_lab();
}
END_TEST

START_TEST(a_given_time_that_steps_back_is_moved_and_its_error_says_so)
{
    open_lab(true, 0);
    start();
    send(0, 100, 0, plain);
    send(97, 200, 1000, plain);
    stop();
    ck_assert_double_eq(query("SELECT count(DISTINCT t) FROM samples WHERE channel = 'd.x'"), 203);
    ck_assert_double_eq_tol(query("SELECT max(timing_error) FROM channels"), 0.0225, 0.0025);
    close_lab();
}
END_TEST

START_TEST(the_fitted_feed_has_every_sample_once_at_its_time_across_a_loss_and_a_start)
{
    open_lab(false, 0);
    send(0, 400, 0, plain);
    start();
    send(400, 600, 0, plain);
    send(620, 900, 0, plain);
    stop();
    wait_until(11000);
    ck_assert_uint_eq(lab.fed.count, 880);
    for (size_t i = 0; i < lab.fed.count; i++) {
        const bcg_live_sample *sample = &lab.fed.items[i];
        ck_assert_double_eq(sample->raw, i < 600 ? i : i + 20);
        double error_s =
            fabs((double)(sample->t_ns - BOOT_NS) / BCG_SECOND_NS - (sample->raw / 100 - 0.004));
        ck_assert(error_s < 0.5e-3 && error_s <= sample->error_s);
    }
    close_lab();
}
END_TEST

/* In a radio's pause, the board keeps 100 frames and skips the next `_i`. */
START_TEST(a_short_counter_has_its_wraps_from_the_arrivals)
{
    int64_t skipped = (int64_t[]){0, 5, 16, 100, 160}[_i];
    open_lab(false, 16);
    start();
    send(0, 1000, 0, plain);
    send(1000, 1100, 11000 + 10 * skipped, plain);
    send(1100 + skipped, 2500, 0, (packet){.missed = (uint32_t)(skipped % 16), .present = 3});
    stop();
    ck_assert_double_eq(query("SELECT lost FROM channels"), (double)skipped);
    double worst_s = query("SELECT max(abs(t - raw / 100.0)) FROM samples WHERE channel = 'd.x'");
    double claim_s = query("SELECT timing_error FROM channels");
    ck_assert_double_le(worst_s, claim_s);
    if (skipped % 16 || !skipped)
        ck_assert_double_lt(claim_s, 3e-3);
    close_lab();
}
END_TEST

START_TEST(a_jump_that_no_number_of_wraps_fits_is_a_restart)
{
    open_lab(false, 256);
    start();
    send(0, 500, 0, plain);
    send(600, 1000, 0, (packet){.missed = (uint32_t[]){250, 34, 120}[_i], .present = 3});
    stop();
    ck_assert_double_eq(query("SELECT lost FROM channels"), 0);
    ck_assert_double_eq(query("SELECT count(*) FROM events WHERE kind = 'restart'"), 1);
    ck_assert_double_lt(
        query("SELECT max(abs(t - raw / 100.0)) FROM samples WHERE channel = 'd.x'"), 0.5e-3);
    close_lab();
}
END_TEST

START_TEST(the_status_adds_up_what_the_session_lacks)
{
    open_lab(false, 256);
    start();
    send(0, 300, 0, plain);
    send(300, 500, 0, (packet){.present = 1, .lead_off = true});
    send(600, 900, 0, (packet){.missed = 100, .present = 3});
    wait_until(12000);
    bcg_device_status status = bcg_acquire_status(lab.acquire, 0, lab.now_ns);
    ck_assert(status.stalled);
    ck_assert_int_eq(status.stalls, 2);
    ck_assert_double_eq_tol(status.lead_off_s, 3, 0.02);
    ck_assert_double_eq_tol(status.missing_s, 1 + 3, 0.02);
    stop();
    ck_assert_double_eq(status.worst_error_s, query("SELECT timing_error FROM channels"));
    ck_assert_double_eq(query("SELECT lost FROM channels WHERE channel = 'd.x'"), 100);
    ck_assert_double_eq(query("SELECT lost FROM channels WHERE channel = 'd.y'"), 300);
    close_lab();
}
END_TEST

static bool is_off_rate(void)
{
    bcg_device_status status = bcg_acquire_status(lab.acquire, 0, lab.now_ns);
    return status.condition_count && strcmp(status.conditions[0].name, BCG_OFF_RATE) == 0;
}

static void send_for(double seconds, int period_us)
{
    for (int64_t end_ns = lab.now_ns + llround(seconds * BCG_SECOND_NS); lab.now_ns < end_ns;) {
        int64_t next_ns = lab.now_ns + period_us * INT64_C(1000);
        wait_until((next_ns - BOOT_NS) / MS);
        lab.now_ns = next_ns;
        bcg_acquire_bytes(lab.acquire, 0, next_ns, (const uint8_t *)&plain, sizeof plain);
    }
}

START_TEST(off_rate_shows_while_a_sketch_is_off_its_rate_and_no_longer)
{
    open_lab(false, 0);
    lab.device.layout.may_be_unsteady = true;
    start();
    send_for(20, 10400);
    ck_assert(is_off_rate());
    send_for(4, 10000);
    ck_assert(!is_off_rate());
    send_for(40, 10000);
    send_for(15, 10400);
    ck_assert(is_off_rate());
    send_for(10, 10000);
    stop();
    ck_assert_double_eq(query("SELECT count(*) FROM events WHERE kind = 'off_rate'"), 0);
    close_lab();
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, given_times_hold_however_late_they_come_and_in_a_replay);
    tcase_add_test(tests, a_given_time_that_steps_back_is_moved_and_its_error_says_so);
    tcase_add_test(tests,
                   the_fitted_feed_has_every_sample_once_at_its_time_across_a_loss_and_a_start);
    tcase_add_loop_test(tests, a_short_counter_has_its_wraps_from_the_arrivals, 0, 5);
    tcase_add_loop_test(tests, a_jump_that_no_number_of_wraps_fits_is_a_restart, 0, 3);
    tcase_add_test(tests, off_rate_shows_while_a_sketch_is_off_its_rate_and_no_longer);
    tcase_add_test(tests, the_status_adds_up_what_the_session_lacks);
}
