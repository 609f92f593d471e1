/* The daemon's store, while its file is moved, removed or replaced, and other programs use it. */
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "../support/storing.h"
#include "bcg/store/check.h"

enum {
    STEP = 1200 /* samples */
};

static void run_shell(const char *command)
{
    char *line = bcg_format("cd '%s' && %s", scratch_path("."), command);
    ck_assert_int_eq(system(line), 0); // NOLINT(cert-env33-c): the commands are the test's own
    free(line);
}

static void write_step(bcg_writer *writer, int step)
{
    bcg_batch *batch = bcg_batch_new();
    add_ramp(batch, step * STEP, STEP);
    if (step)
        add_even(batch, (int64_t)(step - 1) * STEP, STEP, (step - 1) * STEP / 500.0, BCG_FINAL);
    add_even(batch, (int64_t)step * STEP, STEP, step * STEP / 500.0, BCG_PROVISIONAL);
    bcg_batch_event(batch, &(bcg_event){.t_s = step, .kind = "mark"}, BCG_FINAL);
    bcg_batch_event(batch, &(bcg_event){.t_s = step, .kind = "stall"}, BCG_PROVISIONAL);
    bcg_batch_duration(batch, (step + 1) * STEP / 500.0);
    write_batch(writer, batch);
    bcg_batch_free(batch);
}

static int64_t end_session(bcg_writer *writer)
{
    CHECK(bcg_writer_end(writer, true, "stop", &store_error));
    int64_t id = bcg_writer_session_id(writer);
    bcg_writer_free(writer);
    return id;
}

static void record(bcg_store *store, int steps)
{
    bcg_writer *writer = begin_session(store, BCG_WRITE_LIVE);
    for (int step = 0; step < steps; step++)
        write_step(writer, step);
    end_session(writer);
}

static void fail_on_damage(void *context, const bcg_damage *damage)
{
    ck_abort_msg("%s, session %d, %g to %g s: %s", (const char *)context, (int)damage->session_id,
                 damage->from_s, damage->to_s, damage->what);
}

static void check_file(const char *name, int64_t sessions, int64_t last_id, int steps,
                       const char *ended_by)
{
    bcg_check_totals totals;
    CHECK(bcg_check(scratch_path(name), fail_on_damage, (void *)name, &totals, &store_error));
    ck_assert_int_eq(totals.sessions, sessions);
    bcg_store *store = open_store(name, BCG_STORE_READ);
    char *sql = bcg_format(
        "SELECT count(*) FROM samples WHERE session_id = (SELECT id FROM sessions WHERE id = %d AND"
        " ended_by = '%s' AND (SELECT count(*) FROM events WHERE session_id = id) = %d)"
        " AND t = raw / 500.0",
        (int)last_id, ended_by, steps + 1);
    ck_assert_int_eq(ask_store(store, sql), (int64_t)steps * STEP);
    bcg_store_close(store);
    free(sql);
}

static const struct {
    const char *command;
    int sessions, id; /* at the path in the end, and the new one's */
} moves[] = {{"mv a.db old.db", 1, 2},
             {"mv a.db old.db && mv a.db-wal old.db-wal && mv a.db-shm old.db-shm", 1, 2},
             {"rm a.db", 1, 2},
             {"rm a.db*", 1, 2},
             {"rm a.db-wal", 2, 2},
             {"mv other.db a.db", 4, 4},
             {"cp other.db a.db", 4, 4},
             {"touch -d yesterday a.db", 2, 2}};

/* Looped over the moves: before the session, within it, and just before its end. */
START_TEST(a_session_is_whole_at_the_path_whatever_became_of_the_file)
{
    int move = _i / 3, when = _i % 3;
    bcg_store *store = open_store("other.db", BCG_STORE_CREATE);
    for (int i = 0; i < 3; i++)
        record(store, 1);
    bcg_store_close(store);
    store = open_store("a.db", BCG_STORE_RECORD);
    ck_assert_int_eq(chmod(scratch_path("a.db"), 0660), 0);
    record(store, 2);
    if (when == 0)
        run_shell(moves[move].command);
    bcg_writer *writer = begin_session(store, BCG_WRITE_LIVE);
    for (int step = 0; step < 4; step++) {
        write_step(writer, step);
        bcg_store_maintain(store, &(bcg_store_upkeep){0});
        if (when && step == 2 * when - 1)
            run_shell(moves[move].command);
    }
    ck_assert_int_eq(end_session(writer), moves[move].id);
    check_file("a.db", moves[move].sessions, moves[move].id, 4, "stop");
    bcg_store_close(store);
    if (move < 2)
        check_file("old.db", when ? 2 : 1, when ? 2 : 1, when ? 2 * when : 2,
                   when ? "moved" : "stop");
    run_shell(move < 5 ? "test $(stat -c %a a.db) = 660" : "true");
    run_shell("test -z \"$(ls | grep spare)\"");
}
END_TEST

START_TEST(a_long_session_that_is_overwritten_goes_on_and_tells_its_loss)
{
    enum {
        STEPS = 700
    }; /* more than the cache and the WAL hold */
    bcg_store *store = open_store("other.db", BCG_STORE_CREATE);
    record(store, 1);
    bcg_store_close(store);
    store = open_store("a.db", BCG_STORE_RECORD);
    bcg_writer *writer = begin_session(store, BCG_WRITE_LIVE);
    for (int step = 0; step < STEPS; step++) {
        write_step(writer, step);
        bcg_store_maintain(store, &(bcg_store_upkeep){0});
        if (step == STEPS - 3)
            run_shell("cp other.db a.db");
    }
    ck_assert_int_eq(end_session(writer), 2);
    check_file("a.db", 2, 1, 1, "stop");
    ck_assert_int_eq(ask_store(store, "SELECT count(*) FROM samples WHERE block_start > 1500 AND t "
                                      ">= 1560 AND t = raw / 500.0"),
                     50 * (int64_t)STEP);
    ck_assert_int_gt(ask_store(store, "SELECT sum(count) FROM events WHERE kind = 'unreadable'"),
                     0);
    ck_assert_int_eq(
        ask_store(store, "SELECT samples = (SELECT sum(count) FROM stored_blocks WHERE channel_id "
                         "= 2) AND missing_s > 0 AND lost > 0 FROM channels WHERE session_id = 2"),
        1);
    bcg_store_close(store);
}
END_TEST

START_TEST(a_backup_that_is_restored_meanwhile_gets_the_whole_session_once)
{
    bcg_store *store = open_store("a.db", BCG_STORE_RECORD);
    bcg_writer *writer = begin_session(store, BCG_WRITE_LIVE);
    write_step(writer, 0);
    char *path = bcg_strdup(scratch_path("a.db"));
    CHECK(bcg_backup(path, scratch_path("b.db"), false, &(bcg_check_totals){0}, &store_error));
    check_file("b.db", 1, 1, 1, "copied");
    write_step(writer, 1);
    run_shell("mv b.db a.db");
    write_step(writer, 2);
    end_session(writer);
    check_file("a.db", 1, 1, 3, "stop");
    bcg_store_close(store);
    free(path);
}
END_TEST

START_TEST(without_a_home_no_session_begins_or_is_called_complete)
{
    bcg_store_upkeep report;
    bcg_store *store = open_store("a.db", BCG_STORE_RECORD);
    bcg_writer *writer = begin_session(store, BCG_WRITE_LIVE);
    write_step(writer, 0);
    run_shell("rm a.db && echo notes >a.db");
    write_step(writer, 1);
    bcg_store_maintain(store, &report);
    ck_assert(report.homeless && strstr(report.warning.message, "not a bcg database"));
    ck_assert(!bcg_writer_end(writer, true, "stop", &store_error));
    ck_assert(!bcg_writer_begin(store, &(bcg_session_spec){0}, BCG_WRITE_LIVE, &store_error));
    run_shell("test \"$(cat a.db)\" = notes && rm a.db");
    end_session(writer);
    bcg_store_maintain(store, &report);
    ck_assert(!report.homeless && !report.warning.message[0] && report.notice.message[0]);
    check_file("a.db", 1, 1, 2, "stop");
    bcg_store_close(store);
}
END_TEST

static off_t size_of(const char *name)
{
    struct stat status;
    ck_assert_int_eq(stat(scratch_path(name), &status), 0);
    return status.st_size;
}

static void write_ballast(bcg_store *store, const char *sql)
{
    CHECK(bcg_db_begin(store, false, &store_error) &&
          bcg_db_end(store, bcg_db_script(store, sql, &store_error), &store_error));
}

START_TEST(only_the_daemon_checkpoints_and_it_warns_of_a_large_wal)
{
    bcg_store_upkeep report;
    bcg_store *daemon = open_store("a.db", BCG_STORE_RECORD);
    bcg_store_maintain(daemon, &report);
    off_t size = size_of("a.db");
    bcg_store *other = open_store("a.db", BCG_STORE_CHANGE),
              *reader = open_store("a.db", BCG_STORE_READ);
    write_ballast(other, "CREATE TABLE ballast AS SELECT zeroblob(3 << 20)");
    ck_assert(!bcg_store_tidy(other));
    ck_assert_int_eq(size_of("a.db"), size);
    bcg_store_maintain(daemon, &report);
    ck_assert(size_of("a.db") > size && !report.wal_bytes && !report.warning.message[0]);

    CHECK(bcg_db_script(reader, "BEGIN; SELECT 1 FROM ballast", &store_error));
    write_ballast(other, "DELETE FROM ballast");
    ck_assert_int_eq(truncate(scratch_path("a.db-wal"), 17 << 20), 0);
    bcg_store_maintain(daemon, &report);
    ck_assert_ptr_nonnull(strstr(report.warning.message, "grown to 17 MB"));
    bcg_store_close(reader);
    bcg_store_maintain(daemon, &report);
    ck_assert(!report.wal_bytes && !report.warning.message[0]);
    bcg_store_close(other);
    bcg_store_close(daemon);
}
END_TEST

START_TEST(a_checkpoint_by_another_client_is_no_overwrite)
{
    bcg_store_upkeep report;
    bcg_store *store = open_store("a.db", BCG_STORE_RECORD);
    bcg_writer *writer = begin_session(store, BCG_WRITE_LIVE);
    for (int step = 0; step < 2; step++) {
        write_step(writer, step);
        run_shell(step ? "sqlite3 a.db 'VACUUM; PRAGMA wal_checkpoint(TRUNCATE)' >/dev/null"
                       : "sqlite3 a.db 'PRAGMA wal_checkpoint' >/dev/null");
        bcg_store_maintain(store, &report);
        ck_assert_str_eq(report.notice.message, "");
    }
    end_session(writer);
    check_file("a.db", 1, 1, 2, "stop");
    bcg_store_close(store);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_session_is_whole_at_the_path_whatever_became_of_the_file, 0,
                        3 * BCG_COUNT(moves));
    tcase_add_test(tests, a_long_session_that_is_overwritten_goes_on_and_tells_its_loss);
    tcase_add_test(tests, a_backup_that_is_restored_meanwhile_gets_the_whole_session_once);
    tcase_add_test(tests, without_a_home_no_session_begins_or_is_called_complete);
    tcase_add_test(tests, only_the_daemon_checkpoints_and_it_warns_of_a_large_wal);
    tcase_add_test(tests, a_checkpoint_by_another_client_is_no_overwrite);
}
