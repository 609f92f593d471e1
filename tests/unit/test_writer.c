/* The writer under revisions, bad batches, failed writes and crashes. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../support/storing.h"

static void add_fault(bcg_batch *batch, int fault, int64_t first)
{
    double start_s = fault == 0 ? 1.8e9 : (double)first / 10;
    bcg_batch_values(batch, 1, first, (const double[]){1, 2, fault == 1 ? NAN : 3, 4, 5}, 5);
    bcg_batch_span(batch, 1, &(bcg_span){first, 5, start_s, 0.1, NULL, NAN}, BCG_FINAL);
    if (fault == 2)
        bcg_batch_values(batch, 1, first, &(double){9}, 1);
    if (fault == 3)
        bcg_batch_span(batch, 1, &(bcg_span){first, 5, 99, 0.1, NULL, NAN}, BCG_FINAL);
    if (fault == 4)
        declare_channel(batch, 2, "ramp", 2);
}

START_TEST(what_can_never_be_stored_is_set_aside_alone)
{
    static const int samples[] = {10, 14, 15, 15, 15}, lost[] = {5, 1, 1, 0, 0};
    bcg_store *store = open_store("a.db", BCG_STORE_RECORD);
    bcg_writer *writer = begin_session(store, BCG_WRITE_LIVE);
    bcg_batch *batch = bcg_batch_new();
    declare_channel(batch, 1, "sketch", 1);
    for (int i = 0; i < 3; i++) {
        add_ramp(batch, 250 * i, 250);
        add_even(batch, 250 * (int64_t)i, 250, i / 2.0, BCG_FINAL);
        add_fault(batch, i == 1 ? _i : -1, 5 * (int64_t)i);
        write_batch(writer, batch);
    }
    finish_session(writer, batch);
    ck_assert_uint_eq(count_read(store, -INFINITY, INFINITY), 750);
    ck_assert_int_eq(
        ask_store(store, "SELECT count(*) FROM samples WHERE channel = 'sketch' AND t < 2"),
        samples[_i]);
    ck_assert_int_eq(ask_store(store, "SELECT samples FROM channels WHERE channel = 'sketch'"),
                     samples[_i]);
    ck_assert_int_eq(ask_store(store, "SELECT sum(lost) FROM channels"), lost[_i]);
    ck_assert_int_eq(ask_store(store, "SELECT count(*) FROM events WHERE kind = 'set_aside'"), 1);

    writer = begin_session(store, BCG_WRITE_WHOLE);
    batch = bcg_batch_new();
    declare_channel(batch, 1, "ramp", 1);
    add_fault(batch, _i, 0);
    ck_assert(!bcg_writer_write(writer, batch, &store_error));
    bcg_batch_free(batch);
    bcg_writer_free(writer);
    bcg_store_close(store);
}
END_TEST

/* Looped: each batch on its own, or merged into one. */
START_TEST(what_is_provisional_is_replaced)
{
    bcg_store *store = open_store("a.db", BCG_STORE_RECORD);
    bcg_writer *writer = begin_session(store, BCG_WRITE_LIVE);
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
        ck_assert_int_eq(ask_store(store, "SELECT max(t) FROM samples"), 50);
        bcg_batch_merge(batch, later);
    }
    finish_session(writer, batch);
    ck_assert_int_eq(ask_store(store, "SELECT count(*) FROM samples WHERE t = raw / 500.0"), 1000);
    ck_assert_int_eq(ask_store(store, "SELECT count(*) FROM samples"), 1000);
    ck_assert_int_eq(ask_store(store, "SELECT samples FROM channels"), 1000);
    ck_assert_int_eq(ask_store(store, "SELECT group_concat(kind) = 'stall' FROM events"), 1);
    bcg_batch_free(later);
    bcg_store_close(store);
}
END_TEST

START_TEST(a_row_has_its_largest_error_and_a_loss_its_latest_count)
{
    bcg_store *store = open_store("a.db", BCG_STORE_RECORD);
    bcg_writer *writer = begin_session(store, BCG_WRITE_LIVE);
    bcg_batch *batch = bcg_batch_new();
    add_ramp(batch, 0, 3);
    for (int i = 0; i < 3; i++) {
        bcg_batch_span(batch, 0, &(bcg_span){i, 1, i, 0, NULL, i == 1 ? 0.25 : 0.001}, BCG_FINAL);
        bcg_batch_event(batch, &(bcg_event){.kind = "loss", .count = i + 1}, BCG_PROVISIONAL);
        write_batch(writer, batch);
    }
    ck_assert_int_eq(ask_store(store, "SELECT timing_error = 0.25 AND count = 3 FROM spans"), 1);
    ck_assert_int_eq(ask_store(store, "SELECT sum(count) FROM events"), 3);
    finish_session(writer, batch);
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
    bcg_writer *writer = begin_session(store, BCG_WRITE_LIVE);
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
            CHECK(bcg_db_script(store, trap, &store_error));
            failures += !bcg_writer_write(writer, batch, &store_error);
            CHECK(bcg_db_script(store, "DROP TRIGGER trap", &store_error));
            free(trap);
        }
        sqlite3_commit_hook(store->db, fail_at_zero, &(int){1});
        failures += !bcg_writer_write(writer, batch, &store_error);
        ck_assert_int_eq(ask_store(store, "SELECT count(*) FROM samples"), first);
        write_batch(writer, batch);
        sqlite3_commit_hook(store->db, NULL, NULL);
    }
    ck_assert_int_eq(failures, 12);
    ck_assert_int_eq(ask_store(store, "SELECT count(*) FROM samples WHERE t = raw / 500.0"), 1800);
    ck_assert_int_eq(
        ask_store(store, "SELECT samples + (SELECT count(*) FROM events) FROM channels"), 1803);
    finish_session(writer, batch);
    bcg_store_close(store);
}
END_TEST

/* The listed times come a batch after their values. */
START_TEST(shedding_bounds_the_backlog_and_counts_as_loss)
{
    bcg_store *store = open_store("a.db", BCG_STORE_RECORD);
    bcg_batch *waiting = bcg_batch_new(), *batch = bcg_batch_new();
    bcg_shedder *shedder = bcg_shedder_new();
    size_t full_bytes = 0;
    for (int i = 0; i <= 20; i++) {
        double times_s[100];
        for (int k = 0; k < 100; k++)
            times_s[k] = (100 * (i - 1) + k) / 500.0;
        add_ramp(batch, 100 * i, i < 20 ? 100 : 0);
        bcg_batch_span(batch, 0,
                       &(bcg_span){100 * (int64_t)(i - 1), i ? 100 : 0, 0, 0, times_s, NAN},
                       BCG_FINAL);
        bcg_shedder_pass(shedder, batch, i >= 3 && i < 18);
        bcg_batch_merge(waiting, batch);
        full_bytes = i == 3 ? bcg_batch_size(waiting) : full_bytes;
        ck_assert(i != 17 || bcg_batch_size(waiting) == full_bytes);
    }
    bcg_batch_figures(waiting, 0, &(bcg_channel_figures){500, NAN, 5});
    bcg_batch_duration(waiting, 4);
    finish_session(begin_session(store, BCG_WRITE_LIVE), waiting);
    ck_assert_int_eq(
        ask_store(
            store,
            "SELECT samples = 500 AND lost = 1505 AND abs(missing_s - 3) < 0.02 FROM channels"),
        1);
    ck_assert_int_eq(ask_store(store, "SELECT count(*) FROM samples WHERE t = raw / 500.0"), 500);
    ck_assert_uint_eq(count_read(store, -INFINITY, INFINITY), 500);
    bcg_shedder_free(shedder);
    bcg_batch_free(batch);
    bcg_store_close(store);
}
END_TEST

static void die_while_writing(void)
{
    bcg_store *store = open_store("a.db", BCG_STORE_RECORD);
    bcg_batch *batch = bcg_batch_new();
    add_ramp(batch, 0, 1000);
    add_even(batch, 0, 1000, 0, BCG_PROVISIONAL);
    _exit(!bcg_writer_write(begin_session(store, BCG_WRITE_LIVE), batch, &store_error) ||
          !bcg_writer_write(begin_session(store, BCG_WRITE_WHOLE), batch, &store_error));
}

START_TEST(a_crash_keeps_the_recording_and_removes_the_import)
{
    scratch_path("a.db");
    if (fork() == 0)
        die_while_writing();
    int status;
    ck_assert(wait(&status) > 0 && status == 0);
    bcg_store *importer = open_store("a.db", BCG_STORE_CHANGE);
    bcg_writer *writer = begin_session(importer, BCG_WRITE_WHOLE);
    ck_assert_int_eq(ask_store(importer, "SELECT count(*) FROM samples"), 1000);
    bcg_store *daemon = open_store("a.db", BCG_STORE_RECORD);
    ck_assert_int_eq(ask_store(daemon, "SELECT group_concat(id || state) = '1interrupted,3hidden'"
                                       " FROM stored_sessions"),
                     1);
    ck_assert_int_eq(ask_store(daemon, "SELECT sum(count) FROM stored_blocks"), 1000);
    bcg_writer_free(writer);
    ck_assert_int_eq(ask_store(daemon, "SELECT count(*) FROM stored_sessions"), 1);
    bcg_store_close(importer);
    bcg_store_close(daemon);
}
END_TEST

START_TEST(a_second_daemon_is_refused_by_any_path)
{
    bcg_store *first = open_store("a.db", BCG_STORE_RECORD);
    bcg_writer *writer = begin_session(first, BCG_WRITE_LIVE);
    ck_assert_int_eq(symlink("a.db", scratch_path("link.db")), 0);
    ck_assert_ptr_null(bcg_store_open(scratch_path("link.db"), BCG_STORE_RECORD, &store_error));
    ck_assert_ptr_nonnull(strstr(store_error.message, "another bcgd"));
    bcg_store *other = open_store("link.db", BCG_STORE_CHANGE);
    ck_assert(!bcg_store_delete(other, 1, &store_error));
    ck_assert_ptr_nonnull(strstr(store_error.message, "still recording"));
    bcg_writer_free(writer);
    bcg_store_close(first);
    bcg_store_close(open_store("link.db", BCG_STORE_RECORD));
    bcg_store_close(other);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, what_can_never_be_stored_is_set_aside_alone, 0, 5);
    tcase_add_loop_test(tests, what_is_provisional_is_replaced, 0, 2);
    tcase_add_test(tests, a_row_has_its_largest_error_and_a_loss_its_latest_count);
    tcase_add_test(tests, a_failed_write_changes_nothing_and_can_be_made_again);
    tcase_add_test(tests, shedding_bounds_the_backlog_and_counts_as_loss);
    tcase_add_test(tests, a_crash_keeps_the_recording_and_removes_the_import);
    tcase_add_test(tests, a_second_daemon_is_refused_by_any_path);
}
