#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "../support/decoding.h"
#include "../support/unit.h"
#include "bcg/recorder/adas1000.h"
#include "bcg/recorder/recognise.h"

#define EXAMPLE "80000000 11800000 12800CBE 137FF342 14800001 157FFFFF 4141C62A "
#define EXAMPLE_LOG "8388608,8391870,8385346,8388609,8388607"
#define PLAIN "80000000 11000001 "
#define RESP PLAIN "1B000002 "
#define NEW_RESP "80800000 11000001 1B000002 "

static const struct {
    double rate_hz;
    const char *hex, *log;
} known[] = {
    {500, EXAMPLE, EXAMPLE_LOG},
    {500, "7FFFFF 4141C62A" EXAMPLE "C0000000 C0000000" EXAMPLE, EXAMPLE_LOG " " EXAMPLE_LOG},
    /* Once there was a CRC, a frame without one is damaged. */
    {500, EXAMPLE PLAIN PLAIN PLAIN PLAIN EXAMPLE, EXAMPLE_LOG " !damage missed>=1 " EXAMPLE_LOG},
    {500, EXAMPLE "0102" EXAMPLE, EXAMPLE_LOG " !damage " EXAMPLE_LOG},
    {500, PLAIN, "1"},
    {500, PLAIN "C0000000 11000001 C0000000 80000000 11000002", "1 2"},
    {500, PLAIN PLAIN PLAIN "80000000 1100", "1 1 1"},
    {2000, "90000000 11000001 A0000000 11000002 B0000000 11000003", "1 missed=2 2 missed>=3 3"},
    {500, PLAIN "A0000000 11000002", "1 missed>=1 2"},
    {500, PLAIN "85000000 11000002 85000000 11000003" PLAIN, "1 2 !pace(1,3) 3 1"},
    {500, PLAIN "88100000 11000002 88000000 11000003" PLAIN,
     "1 2 +out_of_range() +fault(the chip reports an internal fault) 3 -out_of_range 1 -fault"},
    {500, PLAIN "80200000 11000002" PLAIN, "1 2 +lead_off() 1 -lead_off"},
    /* A lost respiration word must not pass for one that comes only when flagged. */
    {500, RESP RESP RESP "80000000 11000009" NEW_RESP NEW_RESP RESP,
     "1,2 1,2 1,2 !damage missed>=1 1,2 1,2 1,2"},
    /* Words that are sent only when flagged. */
    {500, PLAIN "80400000 11000002 1D480000 80C00000 11000003 1B000009 1D800000" PLAIN,
     "1 2 +lead_off(la,v1) 3,9 +lead_off(rld) 1 -lead_off"},
};

START_TEST(known_bytes_give_known_reports)
{
    decoding *run = decoding_new("adas1000");
    run->request.rate_hz = known[_i].rate_hz;
    ck_assert_str_eq(decoding_hex(run, known[_i].hex), known[_i].log);
    decoding_free(run);
}

START_TEST(the_crc_matches_the_known_frame)
{
    byte_array bytes = {0};
    bytes_hex(&bytes, EXAMPLE);
    ck_assert_uint_eq(bcg_adas1000_crc(bytes.items, bytes.count - 3) ^ BCG_ADAS_DATA, 0x41C62A);
    ck_assert_uint_eq(bcg_adas1000_crc(bytes.items, bytes.count), 0x15A0BA);
    free(bytes.items);
}

START_TEST(format_gain_and_filter_set_the_layout)
{
    decoding *run = decoding_new("adas1000");
    const bcg_signal *first = &decoding_layout(run)->signals[0];
    ck_assert_str_eq(first->name, "la");
    ck_assert_double_eq_tol(first->scale, 0.153269e-3, 1e-9);
    ck_assert_double_eq_tol(first->delay_ms, 7.68 + 0.082, 1e-9);
    ck_assert_int_eq(run->layout.baud, 230400);

    decoding_set(run, "format", 1);
    decoding_set(run, "gain", 4.2);
    decoding_set(run, "filter", 250);
    decoding_layout(run);
    ck_assert_str_eq(first->name, "lead_i");
    ck_assert_double_eq_tol(0x800003 * first->scale + first->offset, 0.153269e-3, 1e-9);
    ck_assert_double_eq(first->delay_ms, 1.95);

    decoding_set(run, "format", 2);
    decoding_set(run, "avdd", 5);
    decoding_layout(run);
    ck_assert_str_eq(decoding_hex(run, "80000000 11FFFFFD 12800000 137FFFFF"),
                     "-3,-8388608,8388607");
    ck_assert_double_eq_tol(-3 * first->scale + first->offset, -2 * 0.153269e-3, 1e-9);
    decoding_free(run);
}

/* Frames of a heart whose two waves point different ways. The electrodes carry hum too. */
static byte_array heart_frames(bcg_adas_format format, size_t count)
{
    byte_array bytes = {0};
    bcg_random random = {format};
    for (size_t i = 0; i < count; i++) {
        double qrs = i % 400 < 20 ? 4000 : 0, t_wave = i % 400 / 100 == 1 ? 800 : 0;
        double hum = 9000 * sin((double)i * M_PI / 5);
        double la = qrs / 4 + t_wave + hum, ll = qrs + t_wave / 2 + hum, ra = hum - qrs - t_wave;
        const double electrodes[] = {la, ll, ra}, leads[] = {la - ra, ll - ra, ll - la};
        uint32_t words[4] = {BCG_ADAS_HEADER};
        for (uint32_t j = 0; j < 3; j++) {
            int32_t raw =
                (int32_t)((format ? leads : electrodes)[j] + 25 * bcg_random_normal(&random));
            raw += format == BCG_ADAS_DIGITAL_LEAD ? 0 : BCG_ADAS_MID_SCALE;
            words[j + 1] = (BCG_ADAS_LA + j) << 24 | ((uint32_t)raw & BCG_ADAS_DATA);
        }
        bytes_adas(&bytes, words, BCG_COUNT(words), true);
    }
    return bytes;
}

START_TEST(frames_of_another_format_are_a_mismatch_that_names_it)
{
    bcg_adas_format sent = _i % 3, wanted = _i / 3 % 3;
    byte_array bytes = heart_frames(sent, _i < 9 ? 1200 : 300);
    decoding *run = decoding_new("adas1000");
    decoding_set(run, "format", wanted);
    decoding_feed(run, bytes.items, bytes.count);
    decoding_hex(run, "");
    ck_assert_uint_eq(decoding_count(run, "mismatch"), sent != wanted);
    ck_assert_uint_eq(decoding_count(run, bcg_adas_formats[sent]) > 0, sent != wanted);
    decoding_free(run);
    free(bytes.items);
}

START_TEST(the_probe_finds_the_format)
{
    byte_array bytes = heart_frames(_i, 1000);
    bcg_recognition found = decoding_recognise(bytes.items, bytes.count, (double)bytes.count / 2);
    ck_assert_pstr_eq(cJSON_GetStringValue(cJSON_GetObjectItem(found.keys, "format")),
                      _i ? bcg_adas_formats[_i] : NULL);
    cJSON_Delete(found.keys);
    free(bytes.items);
}

enum {
    FRAMES = 40,
    WORD_KINDS = 10,
    RESPMAG_KIND = 6,
    LOFF_KIND = 8
};

typedef struct {
    byte_array bytes;
    decoded_item sent[FRAMES];
    size_t shortest; /* frame, in bytes */
} stream;

typedef struct {
    uint32_t words; /* a bit for each kind */
    bool crc, only_flagged;
    bool bare_busy;
} framing;

static void push_frame(stream *made, size_t index, framing style, bcg_random *random)
{
    static const uint32_t addresses[WORD_KINDS] = {0x11, 0x12, 0x13, 0x14, 0x15,
                                                   0x1A, 0x1B, 0x1C, 0x1D, 0x06};
    bool new_resp = bcg_random_below(random, 3) == 0;
    uint32_t words[WORD_KINDS + 1] = {BCG_ADAS_HEADER | (new_resp ? BCG_ADAS_NEW_RESP : 0)};
    size_t count = 1;
    decoded_item *sent = &made->sent[index];
    for (size_t kind = 0; kind < WORD_KINDS; kind++) {
        bool withheld = style.only_flagged && kind == RESPMAG_KIND && !new_resp;
        if (!(style.words & 1U << kind) || withheld)
            continue;
        uint32_t data = kind == LOFF_KIND ? 0 : bcg_random_below(random, BCG_ADAS_DATA + 1);
        words[count++] = addresses[kind] << 24 | data;
        if (kind < 5 || kind == RESPMAG_KIND) {
            size_t signal = kind < 5 ? kind : 5;
            sent->present |= 1U << signal;
            sent->raw[signal] = data;
        }
    }
    if (4 * count < made->shortest)
        made->shortest = 4 * count;
    bytes_adas(&made->bytes, words, count, style.crc);
    if (bcg_random_below(random, 8) == 0) {
        words[0] |= BCG_ADAS_BUSY;
        bytes_adas(&made->bytes, words, style.bare_busy ? 1 : count, style.crc && !style.bare_busy);
    }
}

static stream random_stream(bool crc, bcg_random *random)
{
    framing style = {.crc = crc};
    style.words = bcg_random_below(random, 1U << WORD_KINDS) | 1U << bcg_random_below(random, 5);
    style.only_flagged = bcg_random_below(random, 2);
    style.bare_busy = bcg_random_below(random, 2);
    stream made = {.shortest = SIZE_MAX};
    for (size_t i = 0; i < FRAMES; i++)
        push_frame(&made, i, style, random);
    return made;
}

static bool is_same(const decoded_item *one, const decoded_item *other)
{
    for (size_t i = 0; i < BCG_COUNT(one->raw); i++)
        if (one->raw[i] != other->raw[i])
            return false;
    return one->present == other->present;
}

/* Decodes the stream and frees it. Every frame must be one that was sent, once and in order. */
static void assert_recovers(stream *made, size_t most_lost, uint64_t seed)
{
    bcg_random random = {seed};
    decoding *run = decoding_of("adas1000", &made->bytes, &random);
    size_t next = 0;
    for (size_t i = 0; i < run->frames.count; i++, next++) {
        while (next < FRAMES && !is_same(&made->sent[next], &run->frames.items[i]))
            next++;
        if (next == FRAMES)
            ck_abort_msg("seed %d: frame %zu was never sent", (int)seed, i);
    }
    size_t lost = FRAMES - run->frames.count;
    ck_assert_msg(lost <= most_lost, "seed %d: %zu frames lost", (int)seed, lost);
    ck_assert_uint_le(decoding_count(run, "missed"), lost);
    ck_assert_uint_le(decoding_count(run, "!damage"), most_lost ? 1 : 0);
    decoding_free(run);
    free(made->bytes.items);
}

START_TEST(any_set_of_words_decodes_whole)
{
    for (uint64_t seed = 0; seed < 300; seed++) {
        bcg_random random = {seed};
        stream made = random_stream(_i, &random);
        assert_recovers(&made, 0, seed);
    }
}

static size_t somewhere_inside(const stream *made, bcg_random *random)
{
    return made->bytes.count / 4 + bcg_random_below(random, (uint32_t)made->bytes.count / 2);
}

START_TEST(dropped_or_added_bytes_give_no_wrong_sample)
{
    bool crc = _i;
    for (uint64_t seed = 0; seed < 2000; seed++) {
        bcg_random random = {seed};
        stream made = random_stream(crc, &random);
        size_t at = somewhere_inside(&made, &random);
        /* Without CRC, nothing shows the loss of a frame's length. */
        size_t count = 1 + bcg_random_below(&random, (uint32_t)made.shortest - 1);
        if (seed % 2)
            bytes_cut(&made.bytes, at, count);
        else
            while (count--)
                bytes_insert(&made.bytes, at, (uint8_t)bcg_random_next(&random));
        assert_recovers(&made, crc ? 2 : 4, seed);
    }
}

START_TEST(with_crc_a_flipped_bit_costs_only_its_frame)
{
    for (uint64_t seed = 0; seed < 500; seed++) {
        bcg_random random = {seed};
        stream made = random_stream(true, &random);
        size_t at = somewhere_inside(&made, &random);
        made.bytes.items[at] ^= 1U << bcg_random_below(&random, 8);
        assert_recovers(&made, 1, seed);
    }
}

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, known_bytes_give_known_reports, 0, BCG_COUNT(known));
    tcase_add_test(tests, the_crc_matches_the_known_frame);
    tcase_add_test(tests, format_gain_and_filter_set_the_layout);
    tcase_add_loop_test(tests, frames_of_another_format_are_a_mismatch_that_names_it, 0, 12);
    tcase_add_loop_test(tests, the_probe_finds_the_format, 0, 3);
    tcase_add_loop_test(tests, any_set_of_words_decodes_whole, 0, 2);
    tcase_add_loop_test(tests, dropped_or_added_bytes_give_no_wrong_sample, 0, 2);
    tcase_add_test(tests, with_crc_a_flipped_bit_costs_only_its_frame);
}
