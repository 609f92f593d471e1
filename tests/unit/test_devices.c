/* The bought devices' decoders: on bytes from their makers' documents, and under every small damage
 * to what the simulated boards send. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "../support/decoding.h"
#include "../support/unit.h"
#include "bcg/recorder/recognise.h"
#include "sim/board.h"

#define TWICE(text) text text
#define EIGHT(text) TWICE(TWICE(TWICE(text)))

static bcg_station *station_of(const char *keys, bcg_error *error)
{
    char *text = bcg_format("{\"devices\": [{\"name\": \"d\", \"port\": \"/d\", %s}]}", keys);
    for (char *quote; (quote = strchr(text, '\''));)
        *quote = '"';
    bcg_station *station = bcg_station_parse("test", text, strlen(text), error);
    free(text);
    return station;
}

static decoding *decoding_for(const char *keys)
{
    bcg_error error = {0};
    bcg_station *station = station_of(keys, &error);
    ck_assert_msg(station, "%s", error.message);
    decoding *run = decoding_as(station->devices->protocol, &station->devices->layout);
    bcg_station_free(station);
    return run;
}

/* `script` is hex, but for text between bars. */
static void feed_script(decoding *run, const char *script)
{
    byte_array bytes = {0};
    char *copy = bcg_strdup(script), *rest = copy;
    for (bool text = false; rest; text = !text) {
        const char *part = strsep(&rest, "|");
        if (!text)
            bytes_hex(&bytes, part);
        for (; text && *part; part++)
            BCG_PUSH(bytes, (uint8_t)*part);
    }
    decoding_feed(run, bytes.items, bytes.count);
    decoding_hex(run, "");
    free(bytes.items);
    free(copy);
}

#define SEVEN_LEADS "000002 000003 000004 000005 000006 000007 000008"
#define CYTON(counter, first) "A0" counter first SEVEN_LEADS "000000000000 C0"
#define CYTON_START                                                                                \
    CYTON("00", "000000") CYTON("01", "000001") CYTON("02", "000002") CYTON("03", "000003")
#define BANNER(daisy) "|OpenBCI V3 8-16 channel\n" daisy "Firmware: v3.1.2\n$$$|"
#define DAISY "On Daisy ADS1299 Device ID: 0x3E\n"
#define ONE_LEAD "'protocol': 'cyton', 'channels': 1"
#define TWO_HALVES "'protocol': 'cyton', 'daisy': true, 'channels': [1, 9]"
#define CHORDS(counter, first) "C77C" counter first "0100 01"
#define OLIMEX(counter, first) "A55A02" counter first "0200 0200 0200 0200 0200 01"
#define CONTEC "01 E0 84 93 92 BC E3 FF FF"
#define FLAT "88 80 00 00 08" /* which is a frame from its second byte too */
#define STILL "55 51 00 00 00 00 01 00 00 00 A7"
#define TURNING "55 52 01 00 00 00 00 00 00 00 A8"
#define NONIN_REST TWICE(EIGHT("01 80 63 00 E4")) TWICE("01 80 63 00 E4" TWICE("01 80 63 00 E4"))
#define NONIN_CYCLE "01 81 10 01 93  01 80 11 05 97  01 80 12 61 F4" NONIN_REST

/* The log, between a ^ and a full stop, must hold `expected`. */
static const struct {
    const char *keys, *script, *expected;
} examples[] = {
    {ONE_LEAD, CYTON_START CYTON("07", "FFFFFE"), "0 1 2 3 missed=3 -2."},
    {ONE_LEAD, CYTON_START CYTON("04", "800000"), "-8388608 +out_of_range(ch1)."},
    {ONE_LEAD, CYTON_START "A0 04 000004" SEVEN_LEADS "FFF0 0000 1F40 C0", "4 x=-16 y=0 z=8000."},
    {ONE_LEAD, CYTON_START "A0 04 000004" SEVEN_LEADS "5812 0001 E240 C4", "3 4."},
    {ONE_LEAD, CYTON_START BANNER("") CYTON_START,
     "3 pause !restart(the Cyton was reset or set up anew) 0 1 2 3."},
    {ONE_LEAD, CYTON_START "|Failure: Communications timeout$$$|", "3 pause +switched_off(switch"},
    {ONE_LEAD, "|Failure: Communications timeout$$$|" CYTON_START, "0 -switched_off 1 2 3."},
    {ONE_LEAD, BANNER(DAISY) CYTON_START, "0 +mismatch(a Daisy is sending"},
    {ONE_LEAD, BANNER(DAISY) "|daisy removed$$$|" CYTON_START, "0 1 2 3."},
    {ONE_LEAD ", 'analog': 1", CYTON_START, "+mismatch(the Cyton does not send its analog"},
    {ONE_LEAD ", 'analog': 2", CYTON_START "A0 04 000004" SEVEN_LEADS "0123 0200 0300 C1",
     "4,291,512 -mismatch."},
    {TWO_HALVES, BANNER(DAISY) CYTON_START CYTON("04", "000004"), "1,2 3,4."},
    {TWO_HALVES, CYTON_START CYTON("06", "000006"), "1,2 3 6."},
    {TWO_HALVES, CYTON_START CYTON("09", "000009") CYTON("0A", "00000A"), "3 missed=2 9,10."},
    {TWO_HALVES, BANNER("") CYTON_START, "+mismatch(no Daisy is fitted"},
    {"'protocol': 'bitalino', 'channels': 3", "9C C9 0B  3C CA 1E", "615 655."},
    {"'protocol': 'chords'",
     "|UNO-R3\r\n|" CHORDS("01", "0001") CHORDS("02", "0002")
         CHORDS("03", "0003") "|RUNNING\r\n|" CHORDS("04", "03FF"),
     "2,256 3,256 1023,256 +out_of_range(ch1)."},
    {"'protocol': 'chords'",
     "|UNO-R3\r\n|" CHORDS("01", "0001") CHORDS("02", "0002") CHORDS("03", "0400")
         CHORDS("04", "0004"),
     "2,256 !damage missed=1 4,256."},
    {"'protocol': 'chords', 'channels': 3",
     CHORDS("01", "0001") CHORDS("02", "0002") CHORDS("03", "0003"),
     "+mismatch(the board has fewer"},
    {"'protocol': 'chords', 'board': 'UNO-R4'",
     "|UNO-R3\r\n|" CHORDS("01", "0001") CHORDS("02", "0002") CHORDS("03", "0003"),
     "+mismatch(it is another"},
    {"'protocol': 'olimex', 'channels': 1",
     OLIMEX("00", "0001") OLIMEX("00", "0002") OLIMEX("01", "0003") OLIMEX("03", "0004"),
     "1 2 3 missed=1 4."},
    {"'protocol': 'contec'", CONTEC CONTEC, "19 pulse=60 spo2=99 19."},
    {"'protocol': 'contec'", CONTEC "01 E9 80 C0 90 FF FF FF FF", "spo2=99 64 +no_finger()."},
    {"'protocol': 'contec'", CONTEC "01 88 84 93 82 82 E3 FA 81", "19 pulse=130 perfusion=378."},
    {"'protocol': 'contec'", CONTEC "0D 80 81", "pause +switched_off(switch it on"},
    {"'protocol': 'nonin'", "01 98 63 00 FC", "99 +no_finger()."},
    {"'protocol': 'nonin'", "80 00 00 08" EIGHT(FLAT) "88 80 00 7F 87" TWICE(EIGHT(FLAT)),
     "^32768"},
    {"'protocol': 'bitalino', 'channels': [1, 2, 3, 4, 5]",
     "FF 00 00 00 00 00 00 0A FF 00 00 00 00 00 00 19", "+mismatch(its frames have more"},
    {"'protocol': 'nonin'", "90 12 34 00 D6", "4660 +weak_pulse()."},
    {"'protocol': 'nonin'", "06" NONIN_CYCLE "01 81 10 01 93", "99 16 check=0 spo2=97 pulse=133."},
    {"'protocol': 'nonin'", NONIN_CYCLE "01 81 10 01 93" NONIN_REST "01 81 10 01 93",
     "16 check=2."},
    {"'protocol': 'witmotion'",
     "55 51 01 00 FE FF 00 08 34 08 E8  55 52 00 00 00 00 00 00 00 00 A7", "1,-2,2048."},
    {"'protocol': 'witmotion'", TWICE(TWICE(EIGHT(STILL))) TWICE(TURNING STILL) STILL,
     "0,0,1 pause !restart(the sensor has lost its settings) 0,0,1 0,0,1."},
    {"'protocol': 'nonin'", EIGHT(OLIMEX("00", "0001")), "+mismatch(the bytes are olimex frames"},
    {"'protocol': 'bitalino'", EIGHT(EIGHT(EIGHT("0000"))), "+mismatch(the bytes do not fit"},
};

START_TEST(an_example_decodes_as_its_maker_says)
{
    decoding *run = decoding_for(examples[_i].keys);
    feed_script(run, examples[_i].script);
    char *log = bcg_format("^%s.", decoding_log(run));
    ck_assert_msg(strstr(log, examples[_i].expected), "%s lacks %s", log, examples[_i].expected);
    free(log);
    decoding_free(run);
}

static const struct {
    const char *keys, *message;
} mistakes[] = {
    {"'protocol': 'cyton', 'channels': 9", "inputs are 1 to 8"},
    {"'protocol': 'cyton', 'rate': 500", "\"daisy\": true"},
    {"'protocol': 'bitalino', 'channels': [2, 2]", "2 twice"},
    {"'protocol': 'bitalino', 'channels': 1.5", "inputs are 1 to 6"},
    {"'protocol': 'bitalino', 'rate': 500", "1, 10, 100 or 1000"},
    {"'protocol': 'olimex', 'signals': ['CH2']", "twice"},
    {"'protocol': 'olimex', 'signals': ['a b']", "cannot be in \"signals\""},
    {"'protocol': 'olimex', 'channels': 1, 'kinds': ['ecg', 'bcg']", "2 entries for 1"},
    {"'protocol': 'contec', 'scale': 0", "would erase"},
    {"'protocol': 'witmotion', 'rate': 200, 'baud': 9600", "too slow"},
    {"'protocol': 'witmotion', 'rate': 250", "\"setup\": false"},
};

START_TEST(a_mistake_in_the_station_file_is_explained)
{
    bcg_error error = {0};
    ck_assert_ptr_null(station_of(mistakes[_i].keys, &error));
    ck_assert_msg(strstr(error.message, mistakes[_i].message), "%s", error.message);
}

static const struct {
    const char *keys;
    size_t signal;
    const char *words;
    double raw, value, delay_ms;
} signals[] = {
    {"'protocol': 'cyton'", 7, "ch8 ecg uV", 1e6, 22351.74, 6},
    {"'protocol': 'cyton', 'gain': 6, 'scale': -1", 0, "ch1 ecg uV", 1e6, -89406.98, 6},
    {"'protocol': 'cyton', 'daisy': true", 7, "ch8 ecg uV", 0, 0, 8},
    {"'protocol': 'cyton', 'rate': 125", 8, "ch9 ecg uV", 0, 0, 4},
    {ONE_LEAD ", 'analog': 1", 1, "a5 bcg V", 512, 1.65, 0},
    {"'protocol': 'bitalino'", 1, "a2 ecg mV", 768, 0.75, 0},
    {"'protocol': 'bitalino', 'kinds': 'ecg'", 5, "a6 ecg mV", 48, 0.75, 0},
    {"'protocol': 'bitalino', 'channels': [5, 2], 'signals': ['bcg', 'emg_1']", 0, "bcg bcg count",
     7, 7, 0},
    {"'protocol': 'bitalino', 'channels': [5, 2], 'signals': ['bcg', 'emg_1']", 1, "emg_1 emg mV",
     0, -1.635, 0},
    {"'protocol': 'olimex', 'units': ['mV', 'g'], 'scale': [2, 3]", 1, "ch2 other g", 5, 15, 0.55},
    {"'protocol': 'nonin', 'kinds': 'other'", 1, "spo2 spo2 %", 97, 97, 0},
    {"'protocol': 'witmotion'", 2, "z bcg mg", 2048, 1000, 0},
};

START_TEST(a_signal_has_its_name_kind_scale_and_delay)
{
    decoding *run = decoding_for(signals[_i].keys);
    const bcg_signal *signal = &run->layout.signals[signals[_i].signal];
    char *words = bcg_format("%s %s %s", signal->name, signal->kind, signal->unit);
    ck_assert_str_eq(words, signals[_i].words);
    ck_assert_double_eq_tol(signals[_i].raw * signal->scale + signal->offset, signals[_i].value,
                            0.005);
    ck_assert_double_eq_tol(signal->delay_ms, signals[_i].delay_ms, 1e-9);
    free(words);
    decoding_free(run);
}

static const struct {
    const char *keys, *said;
} setups[] = {
    {"'protocol': 'cyton', 'channels': 2, 'gain': 6", "svc>/0x1130000Xx2030100Xx3130000X"},
    {"'protocol': 'cyton', 'reference': 'shared', 'analog': 1, 'daisy': true", "C>/2x1060110X"},
    {"'protocol': 'cyton', 'daisy': true", "xI060100Xb"},
    {"'protocol': 'bitalino', 'channels': [5, 2], 'rate': 100", "\x07\x83\x49"},
    {"'protocol': 'nonin', 'format': 2", "\x02\x70\x02\x02\x02\x03"},
    {"'protocol': 'witmotion', 'baud': 9600", "\xFF\xAA\x03\x08"},
};

START_TEST(the_board_is_told_the_stations_settings)
{
    decoding *run = decoding_for(setups[_i].keys);
    const bcg_dialogue *dialogue = &run->layout.dialogue;
    uint8_t said[BCG_STEPS_MAX * BCG_STEP_BYTES_MAX];
    size_t size = 0;
    for (size_t i = 0; i < dialogue->start_count; size += dialogue->start[i++].size)
        memcpy(said + size, dialogue->start[i].bytes, dialogue->start[i].size);
    ck_assert_ptr_nonnull(memmem(said, size, setups[_i].said, strlen(setups[_i].said)));
    decoding_free(run);
}

enum {
    TICKS = 40,
    VICTIM = 30,
    SETTLING_TICKS = 200 /* a Cyton's reset takes 175 */
};

typedef struct {
    byte_array bytes;
    BCG_ARRAY(size_t) starts;
} stream;

/* What the simulated board sends once its dialogue has been said to it. */
static stream simulate(const char *keys, uint64_t seed, size_t ticks)
{
    bcg_error error;
    bcg_station *station = station_of(keys, &error);
    const bcg_board_model *model = bcg_board_find(station->devices, &error);
    const bcg_dialogue *dialogue = &station->devices->layout.dialogue;
    bcg_board board = {.device = station->devices,
                       .body = bcg_body_new(&(bcg_body_settings){seed, .beats_per_minute = 68,
                                                                 .breaths_per_minute = 14}),
                       .random = {seed},
                       .noise = 10,
                       .rate_hz = station->devices->layout.rate_hz,
                       .state = bcg_alloc(1, model->state_size + 1)};
    if (model->power_up)
        model->power_up(&board);
    for (const bcg_utterance *step = dialogue->start;
         step < dialogue->start + dialogue->start_count; step++)
        for (size_t i = 0; i < step->size; i++)
            model->command(&board, step->bytes[i]);
    stream made = {0};
    for (; made.starts.count < ticks; board.tick++) {
        bcg_tick tick = {0};
        board.body_s = (double)board.tick / board.rate_hz;
        model->tick(&board, &tick);
        if (board.tick < SETTLING_TICKS)
            continue;
        BCG_PUSH(made.starts, made.bytes.count);
        for (size_t i = 0; i < tick.size; i++)
            BCG_PUSH(made.bytes, tick.bytes[i]);
    }
    free(board.state);
    free(board.reply.items);
    bcg_body_free(board.body);
    bcg_station_free(station);
    return made;
}

static void release(stream *made)
{
    free(made->bytes.items);
    free(made->starts.items);
}

static decoding *feed(decoding *run, const byte_array *bytes, size_t piece)
{
    for (size_t at = 0; at < bytes->count; at += piece)
        decoding_feed(run, bytes->items + at,
                      at + piece < bytes->count ? piece : bytes->count - at);
    decoding_hex(run, "");
    return run;
}

static decoding *decode(const char *keys, const byte_array *bytes)
{
    return feed(decoding_for(keys), bytes, bytes->count);
}

static const struct {
    const char *keys;
    bool has_checksum, has_counter;
} boards[] = {
    {"'protocol': 'cyton'", false, true},
    {"'protocol': 'bitalino'", true, true},
    {"'protocol': 'bitalino', 'channels': 1", true, true},
    {"'protocol': 'chords'", false, true},
    {"'protocol': 'olimex'", false, true},
    {"'protocol': 'contec'", false, false},
    {"'protocol': 'nonin'", true, false},
    {"'protocol': 'nonin', 'format': 2", true, false},
    {"'protocol': 'witmotion'", true, true},
};

typedef struct {
    size_t trials, wrong, neighbours, miscounted;
} harm;

static bool is_same(const decoded_item *one, const decoded_item *other)
{
    bool same = true;
    for (size_t i = 0; i < BCG_COUNT(one->raw); i++)
        same = same && one->raw[i] == other->raw[i];
    return same;
}

/* Adds what became of the frames, of which only VICTIM was touched. */
static void compare(const decoding *whole, const decoding *got, bool has_counter, harm *sum)
{
    size_t front = 0, back = 0, count = got->frames.count;
    while (front < count && is_same(&got->frames.items[front], &whole->frames.items[front]))
        front++;
    while (front + back < count &&
           is_same(&got->frames.items[count - 1 - back], &whole->frames.items[TICKS - 1 - back]))
        back++;
    sum->trials++;
    sum->wrong += front + back < count;
    sum->neighbours += count + 1 < TICKS;
    char *missed = bcg_format("missed=%zu", TICKS - count);
    sum->miscounted += has_counter && (decoding_count(got, "missed") != (count < TICKS) ||
                                       decoding_count(got, missed) != (count < TICKS));
    free(missed);
}

typedef enum {
    DROPPED,
    ADDED,
    FLIPPED,
    CUT, /* several bytes, but no whole frame's worth */
    DAMAGES
} damage;

static void damage_each_byte(size_t board, damage kind, uint64_t seed, harm *sum)
{
    const char *keys = boards[board].keys;
    stream made = simulate(keys, seed, TICKS);
    decoding *whole = decode(keys, &made.bytes);
    ck_assert_uint_eq(whole->frames.count, TICKS);
    bcg_random random = {seed};
    for (size_t at = made.starts.items[VICTIM]; at < made.starts.items[VICTIM + 1]; at++) {
        byte_array bytes = {0};
        BCG_RESERVE(bytes, made.bytes.count + 1);
        bytes.count = made.bytes.count;
        memcpy(bytes.items, made.bytes.items, bytes.count);
        if (kind == DROPPED)
            bytes_cut(&bytes, at, 1);
        else if (kind == CUT)
            bytes_cut(&bytes, at,
                      1 + bcg_random_below(&random, (uint32_t)whole->frames.items[1].offset -
                                                        (uint32_t)whole->frames.items[0].offset -
                                                        1));
        else if (kind == ADDED)
            bytes_insert(&bytes, at, (uint8_t)bcg_random_below(&random, 256));
        else
            bytes.items[at] ^= (uint8_t)(1 << bcg_random_below(&random, 8));
        decoding *got = feed(decoding_as(whole->protocol, &whole->layout), &bytes, bytes.count);
        decoding *split = feed(decoding_as(whole->protocol, &whole->layout), &bytes, 1 + at % 7);
        ck_assert(strcmp(decoding_log(got), decoding_log(split)) == 0);
        compare(whole, got, boards[board].has_counter, sum);
        decoding_free(got);
        decoding_free(split);
        free(bytes.items);
    }
    decoding_free(whole);
    release(&made);
}

/* A check of n bits passes one damaged frame in 2^n, so the limits are shares and not zero. A
 * BITalino's has 4, and where its torn frame passes, the whole one that it overlaps is given up
 * too. */
START_TEST(a_damaged_byte_costs_only_its_frame)
{
    size_t board = (size_t)_i / DAMAGES;
    damage kind = (damage)(_i % DAMAGES);
    harm sum = {0};
    for (uint64_t seed = 1; sum.trials < 100; seed++)
        damage_each_byte(board, kind, seed, &sum);
    size_t most = sum.trials / 50;
    ck_assert_uint_le(sum.miscounted, most);
    if (kind != FLIPPED || boards[board].has_checksum)
        ck_assert_uint_le(sum.wrong, most);
    if (kind != CUT) /* which may touch two */
        ck_assert_uint_le(sum.neighbours, strstr(boards[board].keys, "bitalino") ? 8 * most : most);
}

START_TEST(a_stream_is_recognised_from_any_byte_on)
{
    stream made = simulate(boards[_i].keys, 1, 260);
    decoding *run = decoding_for(boards[_i].keys);
    double bytes_per_s = (double)made.starts.items[1] * run->layout.rate_hz;
    for (size_t at = 0; at < made.starts.items[1]; at += 1 + at / 4) {
        bcg_recognition found =
            decoding_recognise(made.bytes.items + at, made.bytes.count - at, bytes_per_s);
        ck_assert_ptr_eq(found.protocol, run->protocol);
        ck_assert_int_eq(found.certainty, BCG_SURE);
        cJSON_Delete(found.keys);
    }
    decoding_free(run);
    release(&made);
}

START_TEST(another_boards_bytes_give_a_mismatch_and_no_sample)
{
    stream made = simulate(boards[_i].keys, 1, 400);
    for (size_t other = 0; other < BCG_COUNT(boards); other++) {
        decoding *run = decode(boards[other].keys, &made.bytes);
        bool same = other == (size_t)_i ||
                    (strstr(boards[other].keys, "nonin") && strstr(boards[_i].keys, "nonin"));
        ck_assert_uint_eq(run->frames.count, same ? 400 : 0);
        ck_assert_uint_eq(decoding_count(run, "+mismatch") > 0, !same);
        decoding_free(run);
    }
    release(&made);
}

START_TEST(two_short_bitalino_frames_do_not_pass_for_a_long_one)
{
    stream made = simulate("'protocol': 'bitalino', 'channels': [1, 2]", 1, 400);
    decoding *run = decode("'protocol': 'bitalino'", &made.bytes);
    ck_assert_uint_eq(run->frames.count, 0);
    decoding_free(run);
    release(&made);
}

START_TEST(a_daisy_that_nobody_mentioned_shows_in_the_samples)
{
    stream made =
        simulate(_i ? "'protocol': 'cyton', 'daisy': true" : "'protocol': 'cyton'", 1, 300);
    decoding *run = decode("'protocol': 'cyton'", &made.bytes);
    ck_assert_uint_eq(decoding_count(run, "+mismatch(a Daisy"), (size_t)_i);
    bcg_recognition found = decoding_recognise(made.bytes.items, made.bytes.count, NAN);
    ck_assert_int_eq(cJSON_HasObjectItem(found.keys, "daisy"), _i);
    cJSON_Delete(found.keys);
    decoding_free(run);
    release(&made);
}

START_TEST(a_clipped_wave_is_one_condition)
{
    decoding *run = decoding_for("'protocol': 'olimex', 'channels': 1");
    for (int tick = 0; tick < 1500; tick++) {
        uint8_t top = tick < 1000 && tick % 200 == 0 ? 3 : 1;
        decoding_feed(run, (uint8_t[17]){0xA5, 0x5A, 2, (uint8_t)tick, top, 0xFF}, 17);
    }
    ck_assert_uint_eq(decoding_count(run, "+out_of_range(ch1)"), 1);
    ck_assert_uint_eq(decoding_count(run, "-out_of_range"), 1);
    decoding_free(run);
}

/* The chair's samples would be thrown away as another board's frames. */
START_TEST(a_quiet_wave_at_any_level_shows_no_signature)
{
    bcg_random random = {1};
    uint8_t bytes[2000];
    for (int level = 0; level < 255; level++) {
        for (size_t i = 0; i < sizeof bytes; i++)
            bytes[i] = (uint8_t)bcg_board_count(
                level + (1 + level % 3) * bcg_random_normal(&random), 0, 254);
        bcg_recognition found = decoding_recognise(bytes, sizeof bytes, NAN);
        ck_assert_int_eq(found.certainty, BCG_UNKNOWN);
    }
}

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, an_example_decodes_as_its_maker_says, 0, BCG_COUNT(examples));
    tcase_add_loop_test(tests, a_mistake_in_the_station_file_is_explained, 0, BCG_COUNT(mistakes));
    tcase_add_loop_test(tests, a_signal_has_its_name_kind_scale_and_delay, 0, BCG_COUNT(signals));
    tcase_add_loop_test(tests, a_damaged_byte_costs_only_its_frame, 0, BCG_COUNT(boards) * DAMAGES);
    tcase_add_loop_test(tests, a_stream_is_recognised_from_any_byte_on, 0, BCG_COUNT(boards));
    tcase_add_loop_test(tests, another_boards_bytes_give_a_mismatch_and_no_sample, 0,
                        BCG_COUNT(boards));
    tcase_add_test(tests, two_short_bitalino_frames_do_not_pass_for_a_long_one);
    tcase_add_loop_test(tests, a_daisy_that_nobody_mentioned_shows_in_the_samples, 0, 2);
    tcase_add_test(tests, a_quiet_wave_at_any_level_shows_no_signature);
    tcase_add_loop_test(tests, the_board_is_told_the_stations_settings, 0, BCG_COUNT(setups));
    tcase_add_test(tests, a_clipped_wave_is_one_condition);
}
