/* What is stored comes back, through the reader and the views. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "../support/storing.h"
#include "bcg/base/random.h"
#include "bcg/store/corrections.h"
#include "bcg/store/transfer.h"

enum {
    COUNT = 2500,
    STYLES = 10
};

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
    bcg_writer *writer = begin_session(store, BCG_WRITE_WHOLE);
    bcg_batch *batch = bcg_batch_new();
    declare_channel(batch, 0, "x", 0);
    for (int64_t at = 0, count; at < COUNT; at += count) {
        count = (int64_t)fmin(1 + bcg_random_below(&random, most), (double)(COUNT - at));
        bcg_batch_values(batch, 0, at, raw + at, (size_t)count);
        bcg_batch_span(batch, 0, &(bcg_span){at, count, 0, 0, times_s + at, NAN}, BCG_FINAL);
        write_batch(writer, batch);
    }
    finish_session(writer, batch);
}

START_TEST(the_view_and_the_reader_give_back_what_was_written)
{
    static double raw[COUNT], times_s[COUNT];
    make_signal(_i, raw, times_s);
    bcg_store *store = open_store("a.db", BCG_STORE_CREATE);
    write_signal(store, raw, times_s, 700);
    sqlite3_stmt *row = bcg_db_prepare(
        store, "SELECT t, raw, value, block_start FROM samples ORDER BY t", NULL, &store_error);
    bcg_reader *reader = bcg_reader_open(store, 1, &store_error);
    bcg_cursor *cursor =
        bcg_cursor_open(reader, bcg_reader_channel(reader, 0), -INFINITY, INFINITY, &store_error);
    size_t at = 0;
    for (bcg_chunk chunk; bcg_cursor_next(cursor, &chunk, &store_error) && chunk.count;) {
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
    ck_assert_int_eq(ask_store(store, "SELECT max(width) > 0 FROM stored_spans"), _i % 5 != 0);
    double first_s, last_s;
    CHECK(
        bcg_reader_extent(reader, bcg_reader_channel(reader, 0), &first_s, &last_s, &store_error));
    ck_assert_double_eq_tol(first_s, times_s[0], 2e-9);
    ck_assert_double_eq_tol(last_s, times_s[COUNT - 1], 2e-9);

    write_signal(store, raw, times_s, 90);
    ck_assert_int_eq(ask_store(store, "SELECT count(*) FROM (SELECT 1 FROM samples GROUP BY t, raw,"
                                      " block_start HAVING count(*) = 2)"),
                     COUNT);
    sqlite3_finalize(row);
    bcg_cursor_close(cursor);
    bcg_reader_close(reader);
    bcg_store_close(store);
}
END_TEST

/* Each sample's electrodes are these times its number, and each has a hole of its own. */
static const double electrodes[] = {1, 30, 900, 7, -50};

static void check_lead(bcg_store *store, const char *name, double factor, const char *select)
{
    bcg_reader *reader = bcg_reader_open(store, 1, &store_error);
    const bcg_channel *lead = bcg_reader_find_channel(reader, name, &store_error);
    CHECK(lead);
    bcg_cursor *cursor = bcg_cursor_open(reader, lead, -INFINITY, INFINITY, &store_error);
    sqlite3_stmt *row = bcg_db_prepare(store, select, NULL, &store_error);
    size_t count = 0, wrong = 0;
    for (bcg_chunk chunk; bcg_cursor_next(cursor, &chunk, &store_error) && chunk.count;)
        for (size_t i = 0; i < chunk.count; i++, count++)
            wrong += fabs(chunk.value[i] - 0.3 * chunk.t_s[i] * 500 * factor) > 1e-6 ||
                     sqlite3_step(row) != SQLITE_ROW || bcg_db_real(row, 0) != chunk.t_s[i] ||
                     bcg_db_real(row, 1) != chunk.value[i];
    ck_assert_msg(!wrong && sqlite3_step(row) == SQLITE_DONE, "%s", name);
    ck_assert_uint_eq(count, strstr(name, "_v") ? 1100 : 1200);
    sqlite3_finalize(row);
    bcg_cursor_close(cursor);
    bcg_reader_close(reader);
}

START_TEST(the_views_and_the_reader_give_the_textbook_leads)
{
    static const char *const names[] = {"LA", "LL", "RA", "V1", "v2"};
    bcg_store *store = open_store("a.db", BCG_STORE_CREATE);
    bcg_batch *batch = bcg_batch_new();
    for (int channel = 0; channel < 5; channel++) {
        declare_channel(batch, channel, names[channel], 0);
        for (int i = 0; i < 1500; i++)
            if (i / 100 != 4 + channel)
                bcg_batch_values(batch, channel, i, &(double){i * electrodes[channel]}, 1);
    }
    add_even(batch, 0, 1500, 0, BCG_FINAL);
    finish_session(begin_session(store, BCG_WRITE_WHOLE), batch);
    /* Einthoven's and Goldberger's, from leads I and II; then Wilson's. */
    double one = 1 - 900, two = 30 - 900, terminal = (1 + 30 + 900) / 3.0;
    const struct {
        const char *name;
        double factor;
    } leads[] = {{"lead_i", one},           {"lead_ii", two},           {"lead_iii", two - one},
                 {"avr", -(one + two) / 2}, {"avl", one - two / 2},     {"avf", two - one / 2},
                 {"lead_v1", 7 - terminal}, {"lead_v2", -50 - terminal}};
    for (size_t i = 0; i < BCG_COUNT(leads); i++) {
        char *select =
            bcg_format(i < 6 ? "SELECT t, %s FROM limb_leads ORDER BY t"
                             : "SELECT t, value FROM chest_leads WHERE lead = '%s' ORDER BY t",
                       leads[i].name);
        check_lead(store, leads[i].name, leads[i].factor, select);
        free(select);
    }
    bcg_store_close(store);
}
END_TEST

START_TEST(beside_leads_a_chest_channel_is_a_lead_already)
{
    static const char *const names[] = {"lead_i", "lead_ii", "v1"};
    bcg_store *store = open_store("a.db", BCG_STORE_CREATE);
    bcg_batch *batch = bcg_batch_new();
    for (int channel = 0; channel < 3; channel++) {
        bcg_batch_channel(batch, channel,
                          &(bcg_channel_spec){.name = names[channel], .scale = 0.3});
        for (int i = 0; i < (channel < 2 ? 1200 : 1100); i++)
            bcg_batch_values(batch, channel, i, &(double){i * electrodes[channel]}, 1);
    }
    add_even(batch, 0, 1200, 0, BCG_FINAL);
    finish_session(begin_session(store, BCG_WRITE_WHOLE), batch);
    check_lead(store, "avl", 1 - 30 / 2.0, "SELECT t, avl FROM limb_leads ORDER BY t");
    check_lead(store, "lead_v1", 900, "SELECT t, value FROM chest_leads ORDER BY t");
    bcg_store_close(store);
}
END_TEST

START_TEST(a_range_has_its_start_and_not_its_end_even_where_time_ran_back)
{
    bcg_store *store = open_store("a.db", BCG_STORE_CREATE);
    bcg_batch *batch = bcg_batch_new();
    add_ramp(batch, 0, 7000);
    add_even(batch, 0, 6000, 0, BCG_FINAL);
    add_even(batch, 6000, 1000, -200, BCG_FINAL);
    finish_session(begin_session(store, BCG_WRITE_WHOLE), batch);
    ck_assert_uint_eq(count_read(store, -INFINITY, INFINITY), 7000);
    ck_assert_uint_eq(count_read(store, 9.5, 11), 750);
    ck_assert_uint_eq(count_read(store, 9.4999, 11.0001), 751);
    bcg_store_close(store);
}
END_TEST

/* Twelve seconds at 100 Hz. What is not there is from `from_s` to `to_s`. */
START_TEST(missing_seconds_are_counted_whatever_the_cause)
{
    enum {
        EVEN,
        JITTERY,
        BURSTS,
        HELD_UP,
        NO_VALUES
    };
    static const struct {
        int style;
        double from_s, to_s, missing_s, within_s;
    } cases[] = {
        {EVEN, 0, 0, 0, 1e-9},    {EVEN, 3, 9, 6, 1e-6},           {EVEN, 3, 3.01, 0.01, 1e-6},
        {EVEN, 0, 6, 6, 1e-6},    {EVEN, 6, 12, 6, 1e-6},          {EVEN, 0, 12, 12, 1e-9},
        {JITTERY, 0, 0, 0, 1e-9}, {JITTERY, 3, 3.05, 0.05, 0.002}, {BURSTS, 0, 0, 0, 1e-9},
        {BURSTS, 3, 9, 6, 0.1},   {HELD_UP, 3, 5, 0, 0.05},        {NO_VALUES, 3, 9, 6, 1e-6}};
    int style = cases[_i].style;
    bcg_random random = {1};
    bcg_store *store = open_store("a.db", BCG_STORE_CREATE);
    bcg_batch *batch = bcg_batch_new();
    declare_channel(batch, 0, "x", 0);
    for (int64_t i = 0, number = 0; i < 1200; i++) {
        bool out = i >= llround(cases[_i].from_s * 100) && i < llround(cases[_i].to_s * 100);
        if (out && style < HELD_UP)
            continue;
        double t_s = (double)i / 100;
        if (style == JITTERY)
            t_s += bcg_random_uniform(&random, 0, 0.001);
        else if (style == BURSTS)
            t_s = (double)(i - i % 8) / 100 + (double)i * 1e-6;
        else if (style == HELD_UP && out)
            t_s = cases[_i].to_s - 0.002 + (double)i * 1e-6;
        if (!out || style != NO_VALUES)
            bcg_batch_values(batch, 0, number, &(double){1}, 1);
        bcg_batch_span(batch, 0, &(bcg_span){number++, 1, t_s, 0, NULL, NAN}, BCG_FINAL);
    }
    bcg_batch_duration(batch, 12);
    finish_session(begin_session(store, BCG_WRITE_WHOLE), batch);
    bcg_reader *reader = bcg_reader_open(store, 1, &store_error);
    ck_assert_double_eq_tol(bcg_reader_channel(reader, 0)->missing_s, cases[_i].missing_s,
                            cases[_i].within_s);
    bcg_reader_close(reader);
    bcg_store_close(store);
}
END_TEST

static void note_import(void *new_ids, int64_t old_id, int64_t new_id, bool already_there)
{
    ((int64_t *)new_ids)[old_id] = already_there ? -new_id : new_id;
}

START_TEST(an_import_links_continuations_and_takes_a_session_that_has_grown)
{
    bcg_store *store = open_store("a.db", BCG_STORE_RECORD),
              *other = open_store("b.db", BCG_STORE_CREATE);
    finish_session(begin_session(other, BCG_WRITE_WHOLE), bcg_batch_new());
    finish_session(begin_session(store, BCG_WRITE_LIVE), bcg_batch_new());
    bcg_writer *writer = bcg_writer_begin(
        store, &(bcg_session_spec){.continues = 1, .resume = true}, BCG_WRITE_LIVE, &store_error);
    bcg_batch *batch = bcg_batch_new();
    int64_t new_ids[3];
    for (int seconds = 1; seconds <= 2; seconds++) {
        bcg_batch_duration(batch, seconds);
        write_batch(writer, batch);
        CHECK(bcg_transfer_import(other, scratch_path("a.db"), note_import, new_ids, &store_error));
        ck_assert(new_ids[1] == (seconds == 1 ? 2 : -2) && new_ids[2] == 2 + seconds);
    }
    ck_assert_int_eq(ask_store(other, "SELECT count(*) FROM sessions WHERE continues = 2 AND NOT "
                                      "resume AND state = 'interrupted'"),
                     2);
    finish_session(writer, batch);
    bcg_store_close(other);
    bcg_store_close(store);
}
END_TEST

START_TEST(a_corrected_beat_moves_with_its_channel)
{
    bcg_store *store = open_store("a.db", BCG_STORE_CREATE);
    bcg_batch *batch = bcg_batch_new();
    add_ramp(batch, 0, 1000);
    add_even(batch, 0, 1000, 0, BCG_FINAL);
    bcg_batch_duration(batch, 2);
    finish_session(begin_session(store, BCG_WRITE_WHOLE), batch);
    const bcg_correction wanted[] = {{BCG_CORRECT_ADD_BEAT, "ramp", .t_s = 1},
                                     {BCG_CORRECT_DELAY, "ramp", .number = 250}};
    CHECK(bcg_correct(store, 1, wanted, BCG_COUNT(wanted), &store_error));
    bcg_reader *reader = bcg_reader_open(store, 1, &store_error);
    bcg_corrections all;
    CHECK(bcg_corrections_read(reader, &all, &store_error));
    ck_assert_double_eq(all.records.items[0].correction.t_s, 0.75);
    ck_assert_int_eq(ask_store(store, "SELECT raw FROM samples WHERE t = 0.75"), 500);
    bcg_corrections_free(&all);
    bcg_reader_close(reader);
    bcg_store_close(store);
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
    int64_t pages = ask_store(store, "PRAGMA page_count"), rate_hz = cases[_i].rate_hz;
    bcg_writer *writer = begin_session(store, BCG_WRITE_WHOLE);
    bcg_batch *batch = bcg_batch_new();
    for (int channel = 0; channel < cases[_i].channels; channel++)
        declare_channel(batch, channel, names[channel], 0);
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
    finish_session(writer, batch);
    int64_t bytes =
        (ask_store(store, "PRAGMA page_count") - pages) * ask_store(store, "PRAGMA page_size");
    ck_assert_double_le((double)bytes / ask_store(store, "SELECT sum(samples) FROM channels"),
                        cases[_i].most_bytes);
    bcg_store_close(store);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_view_and_the_reader_give_back_what_was_written, 0, STYLES);
    tcase_add_test(tests, the_views_and_the_reader_give_the_textbook_leads);
    tcase_add_test(tests, beside_leads_a_chest_channel_is_a_lead_already);
    tcase_add_test(tests, a_range_has_its_start_and_not_its_end_even_where_time_ran_back);
    tcase_add_loop_test(tests, missing_seconds_are_counted_whatever_the_cause, 0, 12);
    tcase_add_test(tests, an_import_links_continuations_and_takes_a_session_that_has_grown);
    tcase_add_test(tests, a_corrected_beat_moves_with_its_channel);
    tcase_add_loop_test(tests, random_values_stay_within_the_size_targets, 0, 3);
}
