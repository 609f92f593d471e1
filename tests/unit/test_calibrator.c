/* The calibrator's decoder. */
#include <stdlib.h>

#include "../support/decoding.h"
#include "../support/unit.h"
#include "bcg/recorder/calibrator.h"
#include "bcg/recorder/recognise.h"

enum {
    FRAME = BCG_CALIBRATOR_FRAME_BYTES
};

static const bcg_calibrator_output silent = {0};
static const bcg_calibrator_output burst = {.word = 215, .step = 5, .on = true, .burst = true};
static const bcg_calibrator_output step = {.waveform = BCG_SQUARE, .word = 11, .on = true};

static void push(byte_array *bytes, size_t first, size_t count, bcg_calibrator_output output)
{
    BCG_RESERVE(*bytes, bytes->count + count * FRAME);
    for (size_t i = 0; i < count; i++, bytes->count += FRAME)
        bcg_calibrator_put_frame(bytes->items + bytes->count, (uint8_t)(first + i), output);
}

static decoding *decode(byte_array *bytes)
{
    bcg_random random = {1};
    decoding *run = decoding_of(BCG_CALIBRATOR, bytes, &random);
    free(bytes->items);
    return run;
}

START_TEST(each_change_is_one_event)
{
    byte_array bytes = {0};
    push(&bytes, 250, 10, silent);
    push(&bytes, 260, 1, burst);
    push(&bytes, 261, 10, step);
    push(&bytes, 271, 1, silent);
    bytes_cut(&bytes, 0, 3);
    decoding *run = decode(&bytes);
    ck_assert_uint_eq(run->frames.count, 21);
    ck_assert_uint_eq(decoding_count(run, "!burst(sine 20.0234 Hz, amplitude step 5)"), 1);
    ck_assert_uint_eq(decoding_count(run, "!step(square 1.0245 Hz, amplitude step 0)"), 1);
    ck_assert_uint_eq(decoding_count(run, "!silence"), 1);
    ck_assert_uint_eq(decoding_count(run, "!") + decoding_count(run, "missed"), 3);
    decoding_free(run);
}

START_TEST(a_burst_whose_first_frame_is_damaged_says_so)
{
    byte_array bytes = {0};
    push(&bytes, 0, 10, silent);
    push(&bytes, 10, 10, burst);
    bytes_cut(&bytes, (size_t)10 * FRAME + _i, 1);
    decoding *run = decode(&bytes);
    ck_assert_uint_eq(run->frames.count, 19);
    ck_assert_uint_eq(decoding_count(run, "missed>=1"), 1);
    ck_assert_uint_eq(decoding_count(run, "!damage"), 1);
    ck_assert_uint_eq(decoding_count(run, BCG_CALIBRATOR_UNSEEN), 1);
    decoding_free(run);
}

START_TEST(a_reset_is_a_restart_and_no_loss)
{
    byte_array bytes = {0};
    push(&bytes, 7, 10, step);
    push(&bytes, 0, 10, silent);
    decoding *run = decode(&bytes);
    ck_assert_uint_eq(decoding_count(run, "!restart"), 1);
    ck_assert_uint_eq(decoding_count(run, "!silence"), 1);
    ck_assert_uint_eq(decoding_count(run, "missed"), 0);
    decoding_free(run);
}

static const char *const others[] = {"bcg-chair", "bcg-chest", "eg01000", "eg00352", "adas1000"};

START_TEST(swapped_cables_are_named_both_ways)
{
    bcg_random random = {_i};
    byte_array bytes = {0};
    push(&bytes, 0, 600, step);
    bcg_recognition found = decoding_recognise(bytes.items, bytes.count, 2048);
    ck_assert_str_eq(found.protocol->name, BCG_CALIBRATOR);
    cJSON_Delete(found.keys);
    decoding *run = decoding_of(others[_i], &bytes, &random);
    ck_assert_uint_eq(decoding_count(run, "calibrator frames"), 1);
    ck_assert_uint_lt(run->frames.count, 200); /* of 4800 bytes, before the verdict */
    decoding_free(run);

    bytes.count = 0;
    bytes_board(&bytes, others[_i], 3000, &random);
    run = decode(&bytes);
    ck_assert_uint_ge(decoding_count(run, "+mismatch"), 1);
    ck_assert_uint_eq(run->frames.count, 0);
    decoding_free(run);
}

void add_tests(TCase *tests)
{
    tcase_add_test(tests, each_change_is_one_event);
    tcase_add_loop_test(tests, a_burst_whose_first_frame_is_damaged_says_so, 0, FRAME);
    tcase_add_test(tests, a_reset_is_a_restart_and_no_loss);
    tcase_add_loop_test(tests, swapped_cables_are_named_both_ways, 0, BCG_COUNT(others));
}
