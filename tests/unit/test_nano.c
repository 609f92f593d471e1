/* The chair and chest boards. */
#include <stdlib.h>

#include "../support/decoding.h"
#include "../support/unit.h"

enum {
    PERIODS = 12,
    PERIOD_BYTES = 52,
    FIRST_BREATH = 180, /* samples stay below it, so that a byte shows its kind */
    MIDDLE_MARKER = 6 * PERIOD_BYTES
};

/* Starts with a marker. */
static byte_array chest_stream(void)
{
    byte_array bytes = {0};
    for (int period = 0; period < PERIODS; period++) {
        BCG_PUSH(bytes, 255);
        BCG_PUSH(bytes, (uint8_t)(FIRST_BREATH + 3 * period));
        for (int i = 0; i < 50; i++)
            BCG_PUSH(bytes, (uint8_t)(i + period));
    }
    return bytes;
}

static size_t count_samples(const byte_array *bytes)
{
    size_t count = 0;
    for (size_t i = 0; i < bytes->count; i++)
        count += bytes->items[i] < FIRST_BREATH;
    return count;
}

/* Every sample in `bytes` came out, and no byte passed for the other kind. */
static void assert_sorted(const decoding *run, const byte_array *bytes)
{
    size_t wrong = 0;
    for (size_t i = 0; i < run->frames.count; i++) {
        const decoded_item *frame = &run->frames.items[i];
        wrong += frame->raw[0] >= FIRST_BREATH || frame->raw[0] != bytes->items[frame->offset];
    }
    for (size_t i = 0; i < run->values.count; i++)
        wrong += run->values.items[i].raw[0] < FIRST_BREATH;
    ck_assert_uint_eq(wrong, 0);
    ck_assert_uint_eq(run->frames.count, count_samples(bytes));
}

START_TEST(the_chair_sends_a_sample_a_byte)
{
    decoding *run = decoding_new("bcg-chair");
    ck_assert_str_eq(decoding_hex(run, "00 80 fe ff 07 08"), "0 128 254 !damage 7 8");
    ck_assert_double_eq(run->layout.delay_ms, 1);
    ck_assert_str_eq(run->layout.signals[0].unit, "count");
    decoding_free(run);
}

START_TEST(the_chair_stores_neither_marker_nor_breathing_of_the_chest)
{
    byte_array bytes = chest_stream();
    decoding *run = decoding_of("bcg-chair", &bytes, NULL);
    assert_sorted(run, &bytes);
    ck_assert_uint_eq(decoding_count(run, "+mismatch"), 1);
    decoding_free(run);
    free(bytes.items);
}

START_TEST(a_calibration_gives_mg)
{
    decoding *run = decoding_new("bcg-chair");
    decoding_set(run, "mg_per_count", 0.5);
    const bcg_signal *bcg = &decoding_layout(run)->signals[0];
    ck_assert_str_eq(bcg->unit, "mg");
    ck_assert_double_eq(130 * bcg->scale + bcg->offset, 1);
    decoding_free(run);
}

START_TEST(breathing_keeps_its_own_delay)
{
    decoding *run = decoding_new("bcg-chest");
    ck_assert_double_eq_tol(decoding_layout(run)->signals[0].delay_ms, 5.2, 1e-9);
    run->request.delay_ms = 9;
    ck_assert_double_eq(decoding_layout(run)->signals[0].delay_ms, 9);
    ck_assert_double_eq(run->layout.signals[1].delay_ms, 2);
    ck_assert_double_eq(run->layout.signals[1].rate_hz, 10);
    decoding_free(run);
}

START_TEST(breathing_has_the_offset_of_the_sample_before_it)
{
    decoding *run = decoding_new("bcg-chest");
    ck_assert_str_eq(decoding_hex(run, "01 02 ff 63 03"), "1 2 resp=99 3");
    ck_assert_uint_eq(run->values.items[0].offset, 1);
    decoding_free(run);
}

START_TEST(a_first_byte_that_no_marker_settles_is_dropped)
{
    decoding *run = decoding_new("bcg-chest");
    ck_assert_str_eq(decoding_hex(run, "01 02 03"), "2 3");
    decoding_free(run);
}

START_TEST(the_chest_can_be_opened_at_any_byte)
{
    for (size_t skipped = 0; skipped < PERIOD_BYTES; skipped++) {
        byte_array bytes = chest_stream();
        bytes_cut(&bytes, 0, skipped);
        decoding *run = decoding_of("bcg-chest", &bytes, NULL);
        assert_sorted(run, &bytes);
        ck_assert_uint_eq(run->values.count, PERIODS - (skipped > 1));
        ck_assert_uint_eq(decoding_count(run, "check=0"), PERIODS - 1 - (skipped > 0));
        decoding_free(run);
        free(bytes.items);
    }
}

START_TEST(a_loss_anywhere_gives_no_wrong_sample_and_its_count_modulo_50)
{
    static const size_t lengths[] = {1, 2, 3, 25, 51, 53, 130};
    for (size_t at = MIDDLE_MARKER; at < MIDDLE_MARKER + PERIOD_BYTES; at++) {
        byte_array bytes = chest_stream();
        bytes_cut(&bytes, at, lengths[_i]);
        decoding *run = decoding_of("bcg-chest", &bytes, NULL);
        assert_sorted(run, &bytes);
        size_t residue = (50 * (size_t)PERIODS - count_samples(&bytes)) % 50;
        size_t complaints = decoding_count(run, "check=") - decoding_count(run, "check=0");
        ck_assert_uint_eq(complaints, residue != 0);
        char *check = bcg_format("check=%zu ", residue);
        ck_assert_uint_ge(decoding_count(run, check), 1);
        free(check);
        decoding_free(run);
        free(bytes.items);
    }
}

START_TEST(a_garbled_marker_loses_nothing)
{
    byte_array bytes = chest_stream();
    bytes.items[MIDDLE_MARKER] = 0xFB;
    decoding *run = decoding_of("bcg-chest", &bytes, NULL);
    assert_sorted(run, &bytes);
    ck_assert_uint_eq(run->values.count, PERIODS);
    ck_assert_uint_eq(decoding_count(run, "!damage"), 1);
    decoding_free(run);
    free(bytes.items);
}

START_TEST(draining_a_sound_stream_at_every_byte_loses_nothing)
{
    byte_array bytes = chest_stream();
    decoding *run = decoding_new("bcg-chest");
    for (size_t i = 0; i < bytes.count; i++) {
        decoding_feed(run, &bytes.items[i], 1);
        bcg_decoder_drain(run->decoder);
    }
    assert_sorted(run, &bytes);
    ck_assert_uint_eq(decoding_count(run, "check=0"), PERIODS - 1);
    decoding_free(run);
    free(bytes.items);
}

START_TEST(the_port_is_opened_at_the_rate_that_the_board_really_sends)
{
    const bcg_protocol *protocol = bcg_protocol_find(_i ? "bcg-chair" : "bcg-chest");
    ck_assert_int_eq(bcg_protocol_usual(protocol).baud, 16000000 / 16 / (8 + 1)); /* UBRR is 8 */
}

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_port_is_opened_at_the_rate_that_the_board_really_sends, 0, 2);
    tcase_add_test(tests, the_chair_sends_a_sample_a_byte);
    tcase_add_test(tests, the_chair_stores_neither_marker_nor_breathing_of_the_chest);
    tcase_add_test(tests, a_calibration_gives_mg);
    tcase_add_test(tests, breathing_keeps_its_own_delay);
    tcase_add_test(tests, breathing_has_the_offset_of_the_sample_before_it);
    tcase_add_test(tests, a_first_byte_that_no_marker_settles_is_dropped);
    tcase_add_test(tests, the_chest_can_be_opened_at_any_byte);
    tcase_add_loop_test(tests, a_loss_anywhere_gives_no_wrong_sample_and_its_count_modulo_50, 0, 7);
    tcase_add_test(tests, a_garbled_marker_loses_nothing);
    tcase_add_test(tests, draining_a_sound_stream_at_every_byte_loses_nothing);
}
