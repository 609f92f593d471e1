/* Live sessions in simulated time: what the daemon does, without its ports. */
#include <math.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../support/unit.h"
#include "bcg/base/memory.h"
#include "bcg/base/random.h"
#include "bcg/base/time.h"
#include "bcg/recorder/replay.h"

enum {
    CHAIR,
    CHEST,
    ECG,
    ADAS,
    OXIMETER,
    DEVICES
};

static const char station_text[] =
    "{\"devices\": [{\"name\": \"chair\", \"protocol\": \"bcg-chair\", \"port\": \"a\"},"
    "{\"name\": \"chest\", \"protocol\": \"bcg-chest\", \"port\": \"b\"},"
    "{\"name\": \"ecg\", \"protocol\": \"eg01000\", \"port\": \"c\", \"rate\": 100},"
    "{\"name\": \"adas\", \"protocol\": \"adas1000\", \"port\": \"d\"},"
    "{\"name\": \"oximeter\", \"protocol\": \"eg00352\", \"port\": \"e\"}]}";
static const int periods_ms[DEVICES] = {2, 2, 10, 2, 20};
static const int64_t BOOT_NS = 987654321098765;

static struct {
    bcg_station *station;
    bcg_acquire *acquire;
    bcg_store *store;
    bcg_writer *writer;
    bcg_batch *batch;
    const char *path;
    bcg_random random;
    int64_t ms, flush_ms;
    int ticks[DEVICES];
    bool mute[DEVICES], dropping[DEVICES], frozen, no_finger, flat;
    BCG_ARRAY(uint8_t) waiting[DEVICES];
    BCG_ARRAY(char) capture;
    char log[4096];
    bcg_error error;
} lab;

static int64_t now_ns(void)
{
    return BOOT_NS + lab.ms * BCG_MILLISECOND_NS;
}

static void on_notice(void *context, size_t device, const char *message)
{
    (void)context;
    size_t used = strlen(lab.log);
    snprintf(lab.log + used, sizeof lab.log - used, "%zu %s\n", device, message);
}

static void on_capture(void *context, const char *text, size_t size)
{
    (void)context;
    BCG_RESERVE(lab.capture, lab.capture.count + size);
    memcpy(lab.capture.items + lab.capture.count, text, size);
    lab.capture.count += size;
}

static void open_lab(void)
{
    memset(&lab, 0, sizeof lab);
    lab.station = bcg_station_parse("station", station_text, strlen(station_text), &lab.error);
    ck_assert_msg(lab.station, "%s", lab.error.message);
    bcg_acquire_hooks hooks = {.notice = on_notice, .capture = on_capture};
    lab.acquire = bcg_acquire_new(lab.station, &hooks);
    lab.path = scratch_path("bcg.db");
    lab.store = bcg_store_open(lab.path, BCG_STORE_CREATE, &lab.error);
    lab.batch = bcg_batch_new();
    lab.flush_ms = 500;
    for (size_t i = 0; i < DEVICES; i++)
        bcg_acquire_open(lab.acquire, i, now_ns());
}

static void close_lab(void)
{
    for (size_t i = 0; i < DEVICES; i++)
        free(lab.waiting[i].items);
    free(lab.capture.items);
    bcg_batch_free(lab.batch);
    bcg_store_close(lab.store);
    bcg_acquire_free(lab.acquire);
    bcg_station_free(lab.station);
}

static void send(size_t device, const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size && !lab.dropping[device]; i++)
        BCG_PUSH(lab.waiting[device], bytes[i]);
}

#define SEND(device, ...) send(device, (uint8_t[]){__VA_ARGS__}, sizeof((uint8_t[]){__VA_ARGS__}))

/* Values count the ticks. The ECG board sends its marker only once. */
static void tick(size_t device, int n)
{
    uint8_t value = lab.flat ? 128 : (uint8_t)(n % 200);
    if (device == ECG && n == 0)
        SEND(device, 0xF8);
    if (device == ADAS)
        SEND(device, 0x80, 0, 0, 0, 0x11, 0x40, (uint8_t)(n >> 8), (uint8_t)n, 0x12, 0x40, 0, 1);
    else if (device != OXIMETER || !lab.no_finger)
        SEND(device, value);
    if (device == CHEST && n % 50 == 49)
        SEND(device, 255, (uint8_t)(100 + n / 50 % 2));
    if (device == OXIMETER && n % 50 == 0 && lab.no_finger)
        SEND(device, 0xF9, 0, 0xFA, 0, 0xFC, 10, 0xFB, 2);
    else if (device == OXIMETER && n % 50 == 0)
        SEND(device, 0xF9, 97, 0xFA, 60, 0xFC, 3, 0xFB, 0, 0xF8);
}

static void write_batch(void)
{
    ck_assert_msg(bcg_writer_write(lab.writer, lab.batch, &lab.error), "%s", lab.error.message);
    bcg_batch_clear(lab.batch);
}

/* A read takes up to 11 bytes, so that the ADAS1000's frames straddle every start and stop. */
static void run(int64_t duration_ms)
{
    for (int64_t end_ms = lab.ms + duration_ms; lab.ms < end_ms; lab.ms++) {
        int64_t read_ns = now_ns();
        for (size_t i = 0; i < DEVICES; i++) {
            bool ticking = lab.ms % periods_ms[i] == periods_ms[i] - 1 && !lab.mute[i];
            if (ticking)
                tick(i, lab.ticks[i]++);
            size_t size = lab.frozen ? 0 : lab.waiting[i].count;
            size -= i == ADAS && ticking && size;
            read_ns += bcg_random_below(&lab.random, 100000);
            bcg_acquire_bytes(lab.acquire, i, read_ns, lab.waiting[i].items, size);
            BCG_DROP(lab.waiting[i], size);
        }
        if (lab.ms % lab.flush_ms != 0)
            continue;
        bcg_acquire_flush(lab.acquire, read_ns, lab.writer ? lab.batch : NULL);
        if (lab.writer)
            write_batch();
    }
}

static void run_with(bool *fault, int64_t duration_ms)
{
    *fault = true;
    run(duration_ms);
    *fault = false;
}

static void start(bool capture)
{
    bcg_session_spec spec = {.subject = "S\n\"1", .metadata = "{\"a\":\"b\"}"};
    lab.writer = bcg_writer_begin(lab.store, &spec, BCG_WRITE_WHOLE, &lab.error);
    bcg_acquire_start(lab.acquire, now_ns(), &spec, capture);
}

static void finish(void)
{
    ck_assert(bcg_writer_finish(lab.writer, true, &lab.error));
    bcg_writer_free(lab.writer);
    lab.writer = NULL;
}

static void stop(void)
{
    bcg_acquire_stop(lab.acquire, now_ns(), lab.batch);
    write_batch();
    finish();
}

static bool write_replayed(void *context, const bcg_session_spec *spec, const bcg_batch *batch,
                           bcg_error *error)
{
    (void)context;
    if (!lab.writer)
        lab.writer = bcg_writer_begin(lab.store, spec, BCG_WRITE_WHOLE, error);
    return bcg_writer_write(lab.writer, batch, error);
}

static void replay_capture(void)
{
    bcg_replay *replay = bcg_replay_new(&(bcg_replay_setup){.name = "c", .write = write_replayed});
    for (size_t at = 0, size; at < lab.capture.count; at += size) {
        size = bcg_random_below(&lab.random, 300);
        size = size < lab.capture.count - at ? size : lab.capture.count - at;
        if (!bcg_replay_feed(replay, lab.capture.items + at, size, &lab.error))
            ck_abort_msg("%s", lab.error.message);
    }
    bool complete = false;
    ck_assert(bcg_replay_finish(replay, &complete, &lab.error) && complete);
    bcg_replay_free(replay);
    finish();
}

/* The first value of the result, valid until the next query. */
static const char *query(const char *sql)
{
    static char text[1024];
    sqlite3 *db;
    sqlite3_stmt *statement;
    ck_assert_int_eq(sqlite3_open(lab.path, &db), SQLITE_OK);
    ck_assert_msg(!sqlite3_prepare_v2(db, sql, -1, &statement, NULL), "%s", sqlite3_errmsg(db));
    ck_assert_int_eq(sqlite3_step(statement), SQLITE_ROW);
    const char *value = (const char *)sqlite3_column_text(statement, 0);
    snprintf(text, sizeof text, "%s", value ? value : "");
    sqlite3_finalize(statement);
    sqlite3_close(db);
    return text;
}

#define EVENTS(where) query("SELECT group_concat(kind, ' ') FROM events WHERE " where)

static void assert_same_rows(const char *columns, const char *view, const char *id)
{
    char *sql = bcg_format("SELECT count(*) FROM (SELECT 1 FROM %s GROUP BY %s"
                           " HAVING sum(%s = 1) <> sum(%s = 2))",
                           view, columns, id, id);
    ck_assert_msg(strcmp(query(sql), "0") == 0, "the two sessions' %s differ", view);
    free(sql);
}

START_TEST(a_replay_equals_its_live_session_however_often_that_was_flushed)
{
    open_lab();
    lab.flush_ms = _i ? 1777 : 230;
    bcg_acquire_transport(lab.acquire, CHEST, BCG_TRANSPORT_RADIO);
    run(12345);
    start(true);
    run(2000);
    bcg_acquire_host_event(lab.acquire, now_ns(), now_ns() - 1234567, BCG_NO_DEVICE, "mark",
                           "stand\nup \"\xc3\xa4\"", NAN);
    bcg_acquire_host_event(lab.acquire, now_ns(), now_ns(), ECG, "overrun", "3", 0.25);
    run_with(&lab.frozen, 300);
    run(2000);
    run_with(&lab.dropping[CHAIR], 40);
    run_with(&lab.mute[CHEST], 2100);
    bcg_acquire_close(lab.acquire, ADAS, now_ns());
    run_with(&lab.dropping[ADAS], 500);
    bcg_acquire_open(lab.acquire, ADAS, now_ns());
    run_with(&lab.no_finger, 3000);
    run(_i ? 50000 : 1000);
    stop();
    replay_capture();
    ck_assert_str_eq(query("SELECT count(*) FROM channels WHERE session_id = 2 AND samples > 0"),
                     "10");
    ck_assert_str_eq(query("SELECT lost FROM channels WHERE channel = 'chair.bcg'"), "20");
    ck_assert_str_eq(query("SELECT t FROM events WHERE kind = 'mark'"), "1.998765433");
    ck_assert_str_eq(query("SELECT min(timing_error) > 0.02 FROM channels WHERE device = 'chest'"),
                     "1");
    assert_same_rows("channel, t, raw", "samples", "session_id");
    assert_same_rows("t, device, kind, detail, count, duration", "events", "session_id");
    assert_same_rows("channel, samples, lost, measured_rate, timing_error", "channels",
                     "session_id");
    assert_same_rows("subject, duration, state, metadata", "sessions", "id");
    close_lab();
}
END_TEST

START_TEST(sessions_back_to_back_share_no_sample_and_lose_no_whole_one)
{
    open_lab();
    run(1000);
    for (int i = 0; i < 12; i++) {
        start(i % 3 == 0);
        run(133);
        stop();
    }
    ck_assert_str_eq(query("SELECT sum(samples) FROM channels WHERE channel = 'chair.bcg'"), "798");
    ck_assert_str_eq(query("SELECT sum(samples) FROM channels WHERE channel = 'chest.bcg'"), "798");
    /* Every other stop cuts a frame in two, and that one is in neither session. */
    ck_assert_str_eq(query("SELECT count(*) || ' ' || count(DISTINCT raw) FROM samples"
                           " WHERE channel = 'adas.la'"),
                     "792 792");
    ck_assert_str_eq(EVENTS("kind <> 'connect'"), "");
    close_lab();
}
END_TEST

START_TEST(what_a_board_said_once_long_ago_still_holds_at_the_start)
{
    open_lab();
    run(100);
    SEND(ECG, 0xFB, 0x11, 0xF8);
    lab.no_finger = lab.flat = true;
    run(30000);
    start(_i);
    run(5000);
    stop();
    ck_assert_str_eq(query("SELECT samples FROM channels WHERE channel = 'ecg.ecg'"), "500");
    ck_assert_str_eq(EVENTS("device = 'ecg' AND t = 0"), "connect lead_off");
    ck_assert_str_eq(EVENTS("device = 'oximeter'"), "connect no_finger");
    ck_assert_str_eq(lab.log, "2 lead_off\n4 no_finger\n");
    close_lab();
}
END_TEST

START_TEST(the_status_follows_the_boards)
{
    open_lab();
    ck_assert(bcg_acquire_status(lab.acquire, CHAIR, now_ns()).silent);
    run(4000);
    run_with(&lab.dropping[CHAIR], 20);
    run_with(&lab.mute[CHEST], 6000);
    bcg_acquire_close(lab.acquire, ECG, now_ns());
    bcg_device_status chair = bcg_acquire_status(lab.acquire, CHAIR, now_ns());
    ck_assert(chair.connected && chair.locked && !chair.silent);
    ck_assert_double_eq_tol(chair.rate_hz, 500, 0.1);
    ck_assert_int_eq(chair.frames, 5000);
    ck_assert_int_eq(chair.lost, 10);
    ck_assert_double_eq(chair.last[0], 5009 % 200);
    bcg_device_status chest = bcg_acquire_status(lab.acquire, CHEST, now_ns());
    ck_assert(chest.connected && chest.silent && !chest.locked);
    ck_assert_ptr_nonnull(strstr(lab.log, "1 silent"));
    bcg_device_status ecg = bcg_acquire_status(lab.acquire, ECG, now_ns());
    ck_assert(!ecg.connected && !ecg.silent && isnan(ecg.last[0]));
    ck_assert_double_eq(bcg_acquire_status(lab.acquire, OXIMETER, now_ns()).last[1], 97);

    start(false);
    run(3000);
    stop();
    ck_assert_str_eq(query("SELECT sum(lost) FROM channels WHERE device = 'chair'"), "0");
    close_lab();
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_replay_equals_its_live_session_however_often_that_was_flushed, 0,
                        2);
    tcase_add_test(tests, sessions_back_to_back_share_no_sample_and_lose_no_whole_one);
    tcase_add_loop_test(tests, what_a_board_said_once_long_ago_still_holds_at_the_start, 0, 2);
    tcase_add_test(tests, the_status_follows_the_boards);
}
