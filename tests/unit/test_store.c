#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../support/unit.h"
#include "bcg/base/random.h"
#include "bcg/store/db.h"
#include "bcg/store/reader.h"

#define CHECK(call) ck_assert_msg((call), "%s", error.message)

enum {
    COUNT = 2500,
    STYLES = 10
};

static bcg_error error;

static bcg_store *open_store(const char *name, bcg_store_mode mode)
{
    bcg_store *store = bcg_store_open(scratch_path(name), mode, &error);
    CHECK(store);
    return store;
}

static bcg_writer *begin(bcg_store *store, bcg_write_mode mode)
{
    bcg_writer *writer = bcg_writer_begin(store, &(bcg_session_spec){0}, mode, &error);
    CHECK(writer);
    return writer;
}

static void write_batch(bcg_writer *writer, bcg_batch *batch)
{
    CHECK(bcg_writer_write(writer, batch, &error));
    bcg_batch_clear(batch);
}

static void finish(bcg_writer *writer, bcg_batch *batch)
{
    write_batch(writer, batch);
    CHECK(bcg_writer_finish(writer, true, &error));
    bcg_writer_free(writer);
    bcg_batch_free(batch);
}

static int64_t ask(bcg_store *store, const char *sql)
{
    int64_t answer = -1;
    CHECK(bcg_db_integer(store, sql, NULL, &answer, &error));
    return answer;
}

static void declare(bcg_batch *batch, int channel, const char *name, int timeline)
{
    bcg_batch_channel(
        batch, channel,
        &(bcg_channel_spec){.name = name, .timeline = timeline, .scale = 0.3, .offset = -7});
}

static void add_even(bcg_batch *batch, int64_t first, int64_t count, double start_s,
                     bcg_finality finality)
{
    bcg_batch_span(batch, 0, &(bcg_span){first, count, start_s, 0.002, NULL, NAN}, finality);
}

/* Channel 0 at 500 Hz, with each sample's number as its value. */
static void add_ramp(bcg_batch *batch, int first, int count)
{
    if (first == 0)
        declare(batch, 0, "ramp", 0);
    for (int i = first; i < first + count; i++)
        bcg_batch_values(batch, 0, i, &(double){i}, 1);
}

static double make_value(bcg_random *random, int style)
{
    static const double edges[] = {0, 0x1p53, -0x1p63, 0x1p-1074, 0x1.fffffffffffffp1023, 0.1};
    static const int bits[] = {1, 8, 16, 24, 33, 53};
    uint64_t number = bcg_random_next(random);
    if (style < 6)
        return (double)(number >> (64 - bits[style]) >> (style == 0)) - 100;
    if (style == 6)
        return ((double)(number % 200000) - 100000) / 1000;
    if (style == 7)
        return edges[number % BCG_COUNT(edges)];
    return ldexp(bcg_random_normal(random), style == 8 ? 0 : (int)(number % 2090) - 1080);
}

static void make_signal(int style, double *raw, double *times_s)
{
    static const double jitters_s[] = {0, 3e-8, 1e-5, 0.002, 4};
    bcg_random random = {(uint64_t)style};
    double late_s = -3;
    for (int i = 0; i < COUNT; i++) {
        raw[i] = make_value(&random, style);
        late_s += bcg_random_uniform(&random, 0, jitters_s[style % 5]);
        times_s[i] = late_s + i / 360.0;
    }
}

/* In pieces of random sizes up to `most`. */
static void write_signal(bcg_store *store, const double *raw, const double *times_s, uint32_t most)
{
    bcg_random random = {most};
    bcg_writer *writer = begin(store, BCG_WRITE_WHOLE);
    bcg_batch *batch = bcg_batch_new();
    declare(batch, 0, "x", 0);
    for (int64_t at = 0, count; at < COUNT; at += count) {
        count = (int64_t)fmin(1 + bcg_random_below(&random, most), (double)(COUNT - at));
        bcg_batch_values(batch, 0, at, raw + at, (size_t)count);
        bcg_batch_span(batch, 0, &(bcg_span){at, count, 0, 0, times_s + at, NAN}, BCG_FINAL);
        write_batch(writer, batch);
    }
    finish(writer, batch);
}

START_TEST(the_view_and_the_reader_give_back_what_was_written)
{
    static double raw[COUNT], times_s[COUNT];
    make_signal(_i, raw, times_s);
    bcg_store *store = open_store("a.db", BCG_STORE_CREATE);
    write_signal(store, raw, times_s, 700);
    sqlite3_stmt *row = bcg_db_prepare(
        store, "SELECT t, raw, value, block_start FROM samples ORDER BY t", NULL, &error);
    bcg_reader *reader = bcg_reader_open(store, 1, &error);
    bcg_cursor *cursor =
        bcg_cursor_open(reader, bcg_reader_channel(reader, 0), -INFINITY, INFINITY, &error);
    size_t at = 0;
    for (bcg_chunk chunk; bcg_cursor_next(cursor, &chunk, &error) && chunk.count;) {
        for (size_t i = 0; i < chunk.count; i++, at++) {
            double t_s = chunk.t_s[i];
            ck_assert(chunk.raw[i] == raw[at] && fabs(t_s - times_s[at]) <= 1.01e-9);
            ck_assert(sqlite3_step(row) == SQLITE_ROW && bcg_db_real(row, 0) == t_s &&
                      (sqlite3_column_type(row, 1) == SQLITE_INTEGER) == (_i < 6) &&
                      bcg_db_real(row, 1) == raw[at] && bcg_db_real(row, 2) == chunk.value[i] &&
                      bcg_db_real(row, 3) <= t_s && t_s < bcg_db_real(row, 3) + 10);
        }
    }
    ck_assert_uint_eq(at, COUNT);
    ck_assert_int_eq(sqlite3_step(row), SQLITE_DONE);
    ck_assert_int_eq(ask(store, "SELECT max(width) > 0 FROM stored_spans"), _i % 5 != 0);
    double first_s, last_s;
    CHECK(bcg_reader_extent(reader, bcg_reader_channel(reader, 0), &first_s, &last_s, &error));
    ck_assert_double_eq_tol(first_s, times_s[0], 2e-9);
    ck_assert_double_eq_tol(last_s, times_s[COUNT - 1], 2e-9);

    write_signal(store, raw, times_s, 90);
    ck_assert_int_eq(ask(store, "SELECT count(*) FROM (SELECT 1 FROM samples GROUP BY t, raw,"
                                " block_start HAVING count(*) = 2)"),
                     COUNT);
    sqlite3_finalize(row);
    bcg_cursor_close(cursor);
    bcg_reader_close(reader);
    bcg_store_close(store);
}
END_TEST

START_TEST(leads_are_derived_where_every_electrode_has_a_value)
{
    static const char *const names[] = {"LA", "LL", "RA"};
    bcg_store *store = open_store("a.db", BCG_STORE_CREATE);
    bcg_batch *batch = bcg_batch_new();
    for (int channel = 0; channel < 3; channel++) {
        declare(batch, channel, names[channel], 0);
        for (int i = 0; i < 6000; i++)
            if (i / 100 != 10 + channel)
                bcg_batch_values(batch, channel, i, &(double){i * pow(30, channel)}, 1);
    }
    add_even(batch, 0, 6000, 0, BCG_FINAL);
    finish(begin(store, BCG_WRITE_WHOLE), batch);
    ck_assert_int_eq(ask(store, "SELECT count(*) FROM limb_leads"), 5700);
    ck_assert_int_eq(ask(store, "SELECT count(*) FROM limb_leads"
                                " WHERE abs(avf - 0.3 * t * 500 * (30 - 901 / 2.0)) < 1e-6"),
                     5700);

    bcg_reader *reader = bcg_reader_open(store, 1, &error);
    ck_assert_ptr_null(bcg_reader_find_channel(reader, "v9", &error));
    ck_assert_ptr_nonnull(strstr(error.message, "RA, lead_i, lead_ii"));
    const bcg_channel *lead = bcg_reader_find_channel(reader, "lead_ii", &error);
    bcg_cursor *cursor = bcg_cursor_open(reader, lead, 1, 11, &error);
    size_t count = 0;
    for (bcg_chunk chunk; bcg_cursor_next(cursor, &chunk, &error) && chunk.count;) {
        count += chunk.count;
        ck_assert_double_eq_tol(chunk.value[0], 0.3 * chunk.t_s[0] * 500 * (30 - 900), 1e-6);
    }
    ck_assert_uint_eq(count, 4700);
    bcg_cursor_close(cursor);
    bcg_reader_close(reader);
    bcg_store_close(store);
}
END_TEST

/* Looped: each batch on its own, or merged into one. */
START_TEST(what_is_provisional_is_replaced)
{
    bcg_store *store = open_store("a.db", BCG_STORE_RECORD);
    bcg_writer *writer = begin(store, BCG_WRITE_LIVE);
    bcg_batch *batch = bcg_batch_new(), *later = bcg_batch_new();
    add_ramp(batch, 0, 600);
    add_even(batch, 0, 100, 0, BCG_FINAL);
    add_even(batch, 100, 500, 50, BCG_PROVISIONAL);
    bcg_batch_event(batch, &(bcg_event){.t_s = 1, .kind = "loss"}, BCG_PROVISIONAL);
    add_ramp(later, 600, 450);
    add_even(later, 100, 900, 0.2, BCG_PROVISIONAL);
    bcg_batch_event(later, &(bcg_event){.t_s = 1, .kind = "stall"}, BCG_PROVISIONAL);
    if (_i) {
        bcg_batch_merge(batch, later);
    } else {
        write_batch(writer, batch);
        ck_assert_int_eq(ask(store, "SELECT max(t) FROM samples"), 50);
        bcg_batch_merge(batch, later);
    }
    finish(writer, batch);
    ck_assert_int_eq(ask(store, "SELECT count(*) FROM samples WHERE t = raw / 500.0"), 1000);
    ck_assert_int_eq(ask(store, "SELECT count(*) FROM samples"), 1000);
    ck_assert_int_eq(ask(store, "SELECT samples FROM channels"), 1000);
    ck_assert_int_eq(ask(store, "SELECT group_concat(kind) = 'stall' FROM events"), 1);
    bcg_batch_free(later);
    bcg_store_close(store);
}
END_TEST

static int fail_at_zero(void *countdown)
{
    return --*(int *)countdown == 0;
}

START_TEST(a_failed_write_changes_nothing_and_can_be_made_again)
{
    bcg_store *store = open_store("a.db", BCG_STORE_RECORD);
    bcg_writer *writer = begin(store, BCG_WRITE_LIVE);
    bcg_batch *batch = bcg_batch_new();
    int failures = 0;
    for (int first = 0; first < 1800; first += 600) {
        add_ramp(batch, first, 600);
        add_even(batch, 0, first + 600, 0, BCG_PROVISIONAL);
        bcg_batch_event(batch, &(bcg_event){.t_s = first, .kind = "mark"}, BCG_FINAL);
        /* It fails at each table in turn, and then at the commit. */
        static const char *const tables[] = {"spans", "blocks", "events"};
        for (size_t i = 0; i < BCG_COUNT(tables); i++) {
            char *trap = bcg_format("CREATE TEMP TRIGGER trap AFTER INSERT ON stored_%s"
                                    " BEGIN SELECT raise(FAIL, 'trap'); END",
                                    tables[i]);
            CHECK(bcg_db_script(store, trap, &error));
            failures += !bcg_writer_write(writer, batch, &error);
            CHECK(bcg_db_script(store, "DROP TRIGGER trap", &error));
            free(trap);
        }
        sqlite3_commit_hook(store->db, fail_at_zero, &(int){1});
        failures += !bcg_writer_write(writer, batch, &error);
        ck_assert_int_eq(ask(store, "SELECT count(*) FROM samples"), first);
        write_batch(writer, batch);
        sqlite3_commit_hook(store->db, NULL, NULL);
    }
    ck_assert_int_eq(failures, 12);
    ck_assert_int_eq(ask(store, "SELECT count(*) FROM samples WHERE t = raw / 500.0"), 1800);
    ck_assert_int_eq(ask(store, "SELECT samples + (SELECT count(*) FROM events) FROM channels"),
                     1803);
    finish(writer, batch);
    bcg_store_close(store);
}
END_TEST

START_TEST(shed_samples_count_as_lost)
{
    bcg_store *store = open_store("a.db", BCG_STORE_RECORD);
    bcg_batch *batch = bcg_batch_new();
    add_ramp(batch, 0, 700);
    bcg_batch_shed(batch);
    add_ramp(batch, 700, 300);
    add_even(batch, 0, 1000, 0, BCG_FINAL);
    bcg_batch_figures(batch, 0, &(bcg_channel_figures){500, NAN, 5});
    finish(begin(store, BCG_WRITE_LIVE), batch);
    ck_assert_int_eq(ask(store, "SELECT samples = 300 AND lost = 705 FROM channels"), 1);
    ck_assert_int_eq(ask(store, "SELECT count(*) = 300 AND min(t) = 1.4 FROM samples"), 1);
    bcg_store_close(store);
}
END_TEST

static void die_while_writing(void)
{
    bcg_store *store = open_store("a.db", BCG_STORE_RECORD);
    bcg_batch *batch = bcg_batch_new();
    add_ramp(batch, 0, 1000);
    add_even(batch, 0, 1000, 0, BCG_PROVISIONAL);
    _exit(!bcg_writer_write(begin(store, BCG_WRITE_LIVE), batch, &error) ||
          !bcg_writer_write(begin(store, BCG_WRITE_WHOLE), batch, &error));
}

START_TEST(a_crash_keeps_the_recording_and_removes_the_import)
{
    scratch_path("a.db");
    if (fork() == 0)
        die_while_writing();
    int status;
    ck_assert(wait(&status) > 0 && status == 0);
    bcg_store *importer = open_store("a.db", BCG_STORE_CHANGE);
    bcg_writer *writer = begin(importer, BCG_WRITE_WHOLE);
    ck_assert_int_eq(ask(importer, "SELECT count(*) FROM samples"), 1000);
    bcg_store *daemon = open_store("a.db", BCG_STORE_RECORD);
    ck_assert_int_eq(ask(daemon, "SELECT group_concat(id || state) = '1interrupted,3hidden'"
                                 " FROM stored_sessions"),
                     1);
    ck_assert_int_eq(ask(daemon, "SELECT sum(count) FROM stored_blocks"), 1000);
    bcg_writer_free(writer);
    ck_assert_int_eq(ask(daemon, "SELECT count(*) FROM stored_sessions"), 1);
    bcg_store_close(importer);
    bcg_store_close(daemon);
}
END_TEST

START_TEST(a_second_daemon_is_refused_by_any_path)
{
    bcg_store *first = open_store("a.db", BCG_STORE_RECORD);
    bcg_writer *writer = begin(first, BCG_WRITE_LIVE);
    ck_assert_int_eq(symlink("a.db", scratch_path("link.db")), 0);
    ck_assert_ptr_null(bcg_store_open(scratch_path("link.db"), BCG_STORE_RECORD, &error));
    ck_assert_ptr_nonnull(strstr(error.message, "another bcgd"));
    bcg_store *other = open_store("link.db", BCG_STORE_CHANGE);
    ck_assert(!bcg_store_delete(other, 1, &error));
    ck_assert_ptr_nonnull(strstr(error.message, "still recording"));
    bcg_writer_free(writer);
    bcg_store_close(first);
    bcg_store_close(open_store("link.db", BCG_STORE_RECORD));
    bcg_store_close(other);
}
END_TEST

START_TEST(random_values_stay_within_the_size_targets)
{
    static const struct {
        int channels, bits, rate_hz, seconds;
        double most_bytes;
    } cases[] = {{1, 8, 500, 100, 1.8}, {1, 8, 50, 600, 1.8}, {5, 24, 500, 100, 3.5}};
    static const char *const names[] = {"a", "b", "c", "d", "e"};
    bcg_random random = {1};
    bcg_store *store = open_store("a.db", BCG_STORE_CREATE);
    int64_t pages = ask(store, "PRAGMA page_count"), rate_hz = cases[_i].rate_hz;
    bcg_writer *writer = begin(store, BCG_WRITE_WHOLE);
    bcg_batch *batch = bcg_batch_new();
    for (int channel = 0; channel < cases[_i].channels; channel++)
        declare(batch, channel, names[channel], 0);
    for (int64_t n = 0; n < rate_hz * cases[_i].seconds; n++) {
        for (int channel = 0; channel < cases[_i].channels; channel++)
            bcg_batch_values(batch, channel, n,
                             &(double){bcg_random_below(&random, 1U << cases[_i].bits)}, 1);
        if (n % (5 * rate_hz) == 0)
            bcg_batch_span(
                batch, 0,
                &(bcg_span){n, 5 * rate_hz, (double)n / rate_hz + 0.1, 1.0 / rate_hz, NULL, 1e-4},
                BCG_FINAL);
        if (n % (rate_hz / 2) == 0)
            write_batch(writer, batch);
    }
    finish(writer, batch);
    int64_t bytes = (ask(store, "PRAGMA page_count") - pages) * ask(store, "PRAGMA page_size");
    ck_assert_double_le((double)bytes / ask(store, "SELECT sum(samples) FROM channels"),
                        cases[_i].most_bytes);
    bcg_store_close(store);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_view_and_the_reader_give_back_what_was_written, 0, STYLES);
    tcase_add_test(tests, leads_are_derived_where_every_electrode_has_a_value);
    tcase_add_loop_test(tests, what_is_provisional_is_replaced, 0, 2);
    tcase_add_test(tests, a_failed_write_changes_nothing_and_can_be_made_again);
    tcase_add_test(tests, shed_samples_count_as_lost);
    tcase_add_test(tests, a_crash_keeps_the_recording_and_removes_the_import);
    tcase_add_test(tests, a_second_daemon_is_refused_by_any_path);
    tcase_add_loop_test(tests, random_values_stay_within_the_size_targets, 0, 3);
}
