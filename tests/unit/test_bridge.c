#include <stdlib.h>
#include <string.h>

#include "../support/decoding.h"
#include "../support/unit.h"
#include "bcg/recorder/adas1000.h"
#include "bcg/recorder/bridge.h"
#include "bcg/recorder/recognise.h"

static uint8_t *add_word(byte_array *bytes)
{
    bytes_hex(bytes, "00000000");
    return bytes->items + bytes->count - BCG_BRIDGE_WORD_BYTES;
}

/* A frame's one sample is its number. */
static void add_frame(byte_array *bytes, uint32_t number, uint32_t flags)
{
    const uint32_t words[] = {BCG_ADAS_HEADER | flags, (uint32_t)BCG_ADAS_LA << 24 | number};
    bytes_adas(bytes, words, BCG_COUNT(words), true);
    bcg_bridge_put_counter(add_word(bytes), (uint16_t)number);
}

/* Words of a letter and a number. Frames: f sound, m with missed bits, d damaged, c with a damaged
 * counter, x with a counter that is wrong but passes its CRC. s is a status code, and o sets the
 * settings that later ones report. */
static byte_array script(const char *text)
{
    byte_array bytes = {0};
    uint8_t settings = 0;
    for (char *end = NULL; *text; text = end + (*end == ' ')) {
        uint32_t number = (uint32_t)strtoul(text + 1, &end, 10);
        if (*text == 'o') {
            settings = (uint8_t)number;
        } else if (*text == 's') {
            bcg_bridge_put_status(add_word(&bytes), number, settings);
        } else {
            add_frame(&bytes, number, *text == 'm' ? BCG_ADAS_MISSED : 0);
            uint8_t *counter = bytes.items + bytes.count - BCG_BRIDGE_WORD_BYTES;
            counter[1] ^= *text == 'c';
            counter[-5] ^= *text == 'd';
            if (*text == 'x')
                bcg_bridge_put_counter(counter, 30000);
        }
    }
    return bytes;
}

static const struct {
    const char *script, *log;
} known[] = {
    {"f7 f8 f12", "7 8 missed=3 12"},
    {"s0 f0 s3 m9 m10", "pause 0 missed=8 9 10"},
    {"f1 d2 d3 m5", "1 !damage missed=3 5"},
    {"f1 c2 f3", "1 2 !damage 3"},
    {"f1 d2 c4 f5", "1 !damage missed=1 4 !damage missed=1 5"},
    {"f1 x2 f3 f4", "1 2 !damage 3 4"},
    {"f1 f40000 f40001", "1 missed=39998 40000 40001"},
    {"f65534 f65535 f0 f1", "65534 65535 0 1"},
    {"f65533 f2", "65533 missed=4 2"},
    {"f900 s0 f0", "900 !restart pause 0"},
    {"f900 f0 f1", "900 !restart pause 0 1"},
    {"f60000 f3 f4", "60000 !restart pause 3 4"},
    {"f65530 f0", "65530 !restart pause 0"},
    {"f5 o1 s2 s2 s3 o0 s0 f0", "5 !restart pause +fault pause +mismatch pause -mismatch -fault 0"},
    {"o1 s1 s1", "pause +fault pause"},
    {"f1 o16 s3 f2 s3 o0 s0 f0", "1 +mismatch +test_tone 2 !restart pause -mismatch -test_tone 0"},
};

static void strip_details(const char *log, char *bare)
{
    for (int depth = 0; *log; log++) {
        depth += *log == '(';
        if (!depth)
            *bare++ = *log;
        depth -= *log == ')';
    }
    *bare = '\0';
}

START_TEST(known_streams_give_known_reports_however_split)
{
    byte_array bytes = script(known[_i].script);
    for (uint64_t seed = 0; seed < 8; seed++) {
        bcg_random random = {seed};
        decoding *run = decoding_of("adas1000", &bytes, seed ? &random : NULL);
        char bare[1024];
        strip_details(decoding_log(run), bare);
        ck_assert_str_eq(bare, known[_i].log);
        decoding_free(run);
    }
    free(bytes.items);
}

START_TEST(frames_and_losses_add_up_whatever_is_cut_out)
{
    const uint32_t frames = 60;
    for (uint64_t seed = 0; seed < 1000; seed++) {
        bcg_random random = {seed};
        byte_array bytes = {0};
        for (uint32_t i = 0; i < frames; i++)
            add_frame(&bytes, 1000 + i, 0);
        for (int cut = 0; cut < 3; cut++)
            bytes_cut(&bytes, 32 + bcg_random_below(&random, 600),
                      1 + bcg_random_below(&random, 50));
        decoding *run = decoding_of("adas1000", &bytes, &random);
        size_t ticks = run->frames.count;
        for (const char *at = decoding_log(run); (at = strstr(at, "missed=")); at++)
            ticks += strtoul(at + strlen("missed="), NULL, 10);
        ck_assert_msg(ticks == frames, "seed %d: %s", (int)seed, decoding_log(run));
        decoding_free(run);
        free(bytes.items);
    }
}

START_TEST(the_station_chooses_the_command)
{
    decoding *run = decoding_new("adas1000");
    decoding_set(run, "gain", 2.1);
    decoding_set(run, "filter", 250);
    decoding_set(run, "test_tone", 1);
    const bcg_layout *layout = decoding_layout(run);
    ck_assert_uint_eq(layout->setup_size, 4);
    ck_assert_mem_eq(layout->setup, "\x7E\x19\xE6\x36", 4);

    /* Release 1's firmware ignores this command, and goes on reporting what it had. */
    decoding_set(run, "respiration", 1);
    decoding_set(run, "resp_gain", 10);
    ck_assert_mem_eq(decoding_layout(run)->setup, "\x7E\x39\x56", 3);
    byte_array bytes = script("o25 s3");
    decoding_feed(run, bytes.items, bytes.count);
    ck_assert_uint_eq(decoding_count(run, "flash it anew"), 1);
    free(bytes.items);
    decoding_free(run);
}

START_TEST(the_bridge_is_recognised_even_without_its_chip)
{
    byte_array bytes = script(_i ? "s1 s1" : "f1 f2 f3 f4");
    bcg_recognition found = decoding_recognise(bytes.items, bytes.count, 8);
    ck_assert_ptr_eq(found.protocol, bcg_protocol_find("adas1000"));
    ck_assert(found.certainty == BCG_SURE && !found.caveat);
    cJSON_Delete(found.keys);
    free(bytes.items);
}

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, known_streams_give_known_reports_however_split, 0, BCG_COUNT(known));
    tcase_add_test(tests, frames_and_losses_add_up_whatever_is_cut_out);
    tcase_add_test(tests, the_station_chooses_the_command);
    tcase_add_loop_test(tests, the_bridge_is_recognised_even_without_its_chip, 0, 2);
}
