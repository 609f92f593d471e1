/* Small steps for the tests of the store. Each fails the test if it fails. */
#ifndef TESTS_SUPPORT_STORING_H
#define TESTS_SUPPORT_STORING_H

#include "bcg/store/db.h"
#include "bcg/store/reader.h"
#include "unit.h"

extern bcg_error store_error;

#define CHECK(call) ck_assert_msg((call), "%s", store_error.message)

/* Of a file in the test's own folder. */
bcg_store *open_store(const char *name, bcg_store_mode mode);

bcg_writer *begin_session(bcg_store *store, bcg_write_mode mode);
void write_batch(bcg_writer *writer, bcg_batch *batch);

/* Writes the batch, ends the session, and frees both. */
void finish_session(bcg_writer *writer, bcg_batch *batch);

/* The first column of the first row. */
int64_t ask_store(bcg_store *store, const char *sql);

/* With a scale of 0.3 and an offset of -7. */
void declare_channel(bcg_batch *batch, int channel, const char *name, int timeline);

/* Timeline 0 at 500 Hz. */
void add_even(bcg_batch *batch, int64_t first, int64_t count, double start_s,
              bcg_finality finality);

/* Channel 0, with each sample's number as its value. */
void add_ramp(bcg_batch *batch, int first, int count);

/* The samples that a cursor gives of the first channel of session 1. */
size_t count_read(bcg_store *store, double from_s, double to_s);

#endif
