#include <math.h>
#include <stdlib.h>

#include "../support/decoding.h"
#include "../support/unit.h"
#include "bcg/recorder/emg.h"
#include "bcg/recorder/recognise.h"

static void push(byte_array *bytes, size_t first, size_t count, uint8_t state)
{
    BCG_RESERVE(*bytes, bytes->count + count * BCG_EMG_FRAME_BYTES);
    for (size_t i = first; i < first + count; i++, bytes->count += BCG_EMG_FRAME_BYTES)
        bcg_emg_put_frame(bytes->items + bytes->count, (uint8_t)i, (uint16_t)(0xA00 + i), 0x123,
                          state);
}

START_TEST(frames_give_values_losses_and_gestures)
{
    byte_array bytes = {0};
    push(&bytes, 250, 10, 0);
    push(&bytes, 265, 10, 3);
    ck_assert_mem_eq(bytes.items, "\xA6\xFA\xAF\xA1\x23\x00", 6);
    bcg_random random = {1};
    decoding *run = decoding_of(BCG_EMG, &bytes, &random);
    ck_assert_uint_eq(run->frames.count, 20);
    ck_assert_double_eq(run->frames.items[10].raw[0], 0xA00 + 265);
    ck_assert_double_eq(run->frames.items[10].raw[1], 0x123);
    ck_assert_uint_eq(decoding_count(run, "missed=5"), 1);
    ck_assert_uint_eq(decoding_count(run, "!gesture(fist)"), 1);
    decoding_free(run);
    free(bytes.items);
}
END_TEST

START_TEST(a_counter_that_jumps_to_0_is_a_reset_only_in_the_state_of_power_up)
{
    byte_array bytes = {0};
    push(&bytes, 90, 10, BCG_EMG_RAW_INPUT | BCG_EMG_FITTED);
    push(&bytes, 0, 10, BCG_EMG_RAW_INPUT | (_i ? BCG_EMG_FITTED : 0));
    decoding *run = decoding_of(BCG_EMG, &bytes, NULL);
    ck_assert_uint_eq(run->frames.count, 20);
    ck_assert_uint_eq(decoding_count(run, "!restart"), !_i);
    ck_assert_uint_eq(decoding_count(run, "missed=156"), _i);
    decoding_free(run);
    free(bytes.items);
}
END_TEST

START_TEST(a_reset_frame_is_a_restart_even_where_the_counter_runs_on)
{
    byte_array bytes = {0};
    push(&bytes, 0, 10, BCG_EMG_FITTED);
    bcg_emg_put_reset(bytes.items, 0, BCG_EMG_FITTED);
    bcg_emg_put_reset(bytes.items + 5 * BCG_EMG_FRAME_BYTES, 5, BCG_EMG_FITTED);
    decoding *run = decoding_of(BCG_EMG, &bytes, NULL);
    ck_assert_uint_eq(run->frames.count, 8);
    ck_assert_uint_eq(decoding_count(run, "!restart"), 1);
    ck_assert_uint_eq(decoding_count(run, "missed") + decoding_count(run, "!damage"), 0);
    decoding_free(run);
    free(bytes.items);
}
END_TEST

START_TEST(the_board_is_recognised_and_named_on_another_port)
{
    byte_array bytes = {0};
    push(&bytes, 0, 600, 0);
    bcg_recognition found = decoding_recognise(bytes.items, bytes.count, NAN);
    ck_assert_str_eq(found.protocol->name, BCG_EMG);
    ck_assert_int_eq(bcg_protocol_usual(found.protocol).baud, 230400);
    cJSON_Delete(found.keys);
    decoding *run = decoding_of("bcg-chair", &bytes, NULL);
    ck_assert_uint_eq(decoding_count(run, "+mismatch"), 1);
    ck_assert_uint_lt(run->frames.count, 200);
    decoding_free(run);
    free(bytes.items);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, frames_give_values_losses_and_gestures);
    tcase_add_loop_test(tests, a_counter_that_jumps_to_0_is_a_reset_only_in_the_state_of_power_up,
                        0, 2);
    tcase_add_test(tests, a_reset_frame_is_a_restart_even_where_the_counter_runs_on);
    tcase_add_test(tests, the_board_is_recognised_and_named_on_another_port);
}
