/* Records one session again and again, failing the first write or sync, then the second, and so on.
 * The system calls are replaced underneath SQLite, so its own handling of them is tested too. */
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "../support/unit.h"
#include "bcg/store/db.h"
#include "bcg/store/writer.h"

#define CHECK(call) ck_assert_msg((call), "%s", error.message)

enum {
    BATCHES = 3,
    BATCH_SAMPLES = 200,
    MOST_ATTEMPTS = 10,
    WAL_INDEX_HEADER_BYTES = 96
};

typedef struct {
    int code;    /* an errno */
    int repeats; /* how many calls in a row fail */
    bool syncs_only;
    bool surfaces; /* SQLite then rebuilds the WAL's index, and finds the commit that failed */
} fault;

static const fault faults[] = {
    {ENOSPC, 1, false, false}, {EIO, 3, false, false}, {EIO, 1, true, true}, {EIO, 3, true, true}};

static bcg_error error;
static fault planned;
static int calls, first_failure, surfaced;
static int index_descriptor;

static bool fails(bool is_sync)
{
    if (planned.syncs_only && !is_sync)
        return false;
    calls++;
    if (calls < first_failure || calls >= first_failure + planned.repeats)
        return false;
    errno = planned.code;
    return true;
}

static ssize_t faulty_write(int descriptor, const void *bytes, size_t size, off64_t offset)
{
    return fails(false) ? -1 : syscall(SYS_pwrite64, descriptor, bytes, size, offset);
}

static int faulty_sync(int descriptor)
{
    (void)descriptor;
    return fails(true) ? -1 : 0;
}

#define REPLACE(name, ours) extern __typeof__(ours)(name) __attribute__((alias(#ours)))

REPLACE(pwrite64, faulty_write);
REPLACE(fsync, faulty_sync);
REPLACE(fdatasync, faulty_sync);

static int64_t ask(bcg_store *store, const char *sql, int64_t session_id)
{
    int64_t answer = -1;
    CHECK(bcg_db_integer(store, sql, DB_VALUES(DB_INT(session_id)), &answer, &error));
    return answer;
}

static void after_failure(int attempt)
{
    static const uint8_t zeros[WAL_INDEX_HEADER_BYTES];
    ck_assert_msg(attempt < MOST_ATTEMPTS, "call %d: %s", first_failure, error.message);
    if (planned.surfaces)
        ck_assert(syscall(SYS_pwrite64, index_descriptor, zeros, sizeof zeros, (off64_t)0) > 0);
}

/* Each sample's value is its number, and only the last batch has the times right. */
static void fill(bcg_batch *batch, int index)
{
    bool last = index == BATCHES - 1;
    int64_t first = (int64_t)index * BATCH_SAMPLES, end = first + BATCH_SAMPLES;
    bcg_batch_clear(batch);
    if (index == 0)
        bcg_batch_channel(batch, 0, &(bcg_channel_spec){.name = "ramp", .scale = 1});
    for (int64_t i = first; i < end; i++)
        bcg_batch_values(batch, 0, i, &(double){(double)i}, 1);
    bcg_batch_span(batch, 0, &(bcg_span){0, end, last ? 0 : 0.1, 0.002, NULL, NAN},
                   last ? BCG_FINAL : BCG_PROVISIONAL);
    bcg_batch_event(batch, &(bcg_event){.t_s = index, .kind = "mark"}, BCG_FINAL);
    if (!last)
        bcg_batch_event(batch, &(bcg_event){.t_s = index, .kind = "stall"}, BCG_PROVISIONAL);
}

static int64_t record(bcg_store *store)
{
    bcg_session_spec spec = {.clock_start_ns = first_failure};
    bcg_writer *writer;
    for (int n = 0; !(writer = bcg_writer_begin(store, &spec, BCG_WRITE_LIVE, &error)); n++)
        after_failure(n);
    int64_t id = bcg_writer_session_id(writer);
    bcg_batch *batch = bcg_batch_new();
    for (int64_t index = 0; index < BATCHES; index++) {
        fill(batch, (int)index);
        for (int n = 0; !bcg_writer_write(writer, batch, &error); n++) {
            after_failure(n);
            int64_t stored = ask(store, "SELECT count(*) FROM samples WHERE session_id = ?", id);
            bool landed = stored == (index + 1) * BATCH_SAMPLES;
            ck_assert(landed || stored == index * BATCH_SAMPLES);
            surfaced += landed;
        }
    }
    for (int n = 0; !bcg_writer_finish(writer, true, &error); n++)
        after_failure(n);
    bcg_batch_free(batch);
    bcg_writer_free(writer);
    return id;
}

static void check_session(bcg_store *store, int64_t id)
{
    ck_assert_int_eq(
        ask(store,
            "SELECT count(*) = 600 AND count(DISTINCT raw) = 600 AND min(t = raw / 500.0)"
            " FROM samples WHERE session_id = ?",
            id),
        1);
    ck_assert_int_eq(ask(store, "SELECT samples FROM channels WHERE session_id = ?", id), 600);
    ck_assert_int_eq(ask(store, "SELECT count(*) FROM events WHERE session_id = ?", id), BATCHES);
    ck_assert_int_eq(
        ask(store, "SELECT count(*) = ? AND min(state = 'complete') FROM sessions", id), 1);
}

START_TEST(each_write_and_sync_may_fail)
{
    planned = (fault){0};
    surfaced = 0;
    bcg_store *store = bcg_store_open(scratch_path("a.db"), BCG_STORE_RECORD, &error);
    CHECK(store);
    index_descriptor = open(scratch_path("a.db-shm"), O_WRONLY | O_CLOEXEC);
    first_failure = 0;
    do {
        planned = faults[_i];
        first_failure++;
        calls = 0;
        int64_t id = record(store);
        planned.repeats = 0;
        check_session(store, id);
        CHECK(bcg_store_tidy(store));
    } while (calls >= first_failure);
    ck_assert_int_gt(first_failure, BATCHES + 2);
    ck_assert_int_eq(surfaced > 0, faults[_i].surfaces);
    ck_assert_int_eq(
        ask(store, "SELECT integrity_check = 'ok' AND ? FROM pragma_integrity_check", 1), 1);
    bcg_store_close(store);
    close(index_descriptor);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, each_write_and_sync_may_fail, 0, BCG_COUNT(faults));
}
