/* The EG01000 ECG module and the EG00352 oximeter. */
#include <string.h>

#include "../support/decoding.h"
#include "../support/unit.h"

#define FINE " f961 fa46 fc01 fb00 f8 "
#define FINE_LOG " spo2=97 pulse=70 quality=1 "
#define NO_FINGER " f900 fa00 fc0a fb02 "

static const struct {
    const char *protocol, *hex, *log;
} known[] = {
    {"eg01000", "f8 80 81 fa46 f8 82 f90c 83", "128 129 pulse=70 130 resp_rate=12 131"},
    /* Opened mid-stream: only the first byte may be a value. */
    {"eg01000", "46 01 02 03", "1 2 3"},
    {"eg01000", "f8 01 fb11 02 fb11 03 fb00 04 fa00", "1 +lead_off() 2 3 -lead_off 4"},
    /* The manual has no status for a lead that is back. A beat shows it. */
    {"eg01000", "f8 01 fb11 02 fa00 03 fa46 04", "1 +lead_off() 2 3 -lead_off pulse=70 4"},
    {"eg01000", "f8 01 fa f8 02", "1 !damage 2"},
    {"eg01000", "f8 01 fd 09 02", "1 !damage 2"},
    /* The third pulse has lost its marker. */
    {"eg01000", "f8 80 fa46 f8 81 fa47 f8 82 48 f8 83",
     "128 pulse=70 129 pulse=71 130 !damage 131"},
    /* A board that repeats the wave's marker at will. */
    {"eg01000", "f8 80 f8 80 fa46 f8 81 fa46 f8 46 f8 83", "128 128 pulse=70 129 pulse=70 70 131"},
    {"eg00352", "f8 10" FINE "11", "16" FINE_LOG "17"},
    {"eg00352", "f8 10" NO_FINGER NO_FINGER FINE "11",
     "16 quality=10 +no_finger() pause quality=10" FINE_LOG "-no_finger 17"},
    {"eg00352", "f8 10 f900 fb00 f900 fb00 f900 fb00 f8 11", "16 pause 17"},
    {"eg00352", "f8 10 fb03 11 fb01 fb09 fb00",
     "16 +weak_pulse() 17 -weak_pulse +fault(no sensor) pause +fault(unknown status 9) -fault"},
    {"eg00352", FINE "01" FINE "02 61 fa46 fc01 fb00 f8 03",
     "spo2=97 pulse=70 quality=1 1" FINE_LOG "2 !damage pulse=70 quality=1 3"},
};

START_TEST(known_bytes_give_known_reports)
{
    decoding *run = decoding_new(known[_i].protocol);
    ck_assert_str_eq(decoding_hex(run, known[_i].hex), known[_i].log);
    decoding_free(run);
}

START_TEST(lead_off_ends_when_the_status_has_stopped_and_the_wave_moves)
{
    bool repeated = _i & 1, moving = _i & 2;
    decoding *run = decoding_new("eg01000");
    for (int sample = 0; sample < 3000; sample++) {
        if (sample == 0 || (repeated && sample % 300 == 0))
            decoding_feed(run, (const uint8_t *)"\xFB\x11\xF8", 3);
        uint8_t value = (uint8_t)(128 + sample % 3 + (moving && sample % 250 < 9 ? 40 : 0));
        decoding_feed(run, &value, 1);
    }
    ck_assert_uint_eq(decoding_count(run, "+lead_off"), 1);
    ck_assert_uint_eq(decoding_count(run, "-lead_off"), moving && !repeated);
    decoding_free(run);
}

static void assert_setup(decoding *run, const char *commands)
{
    const bcg_layout *layout = decoding_layout(run);
    ck_assert_uint_eq(layout->setup_size, strlen(commands));
    ck_assert_mem_eq(layout->setup, commands, layout->setup_size);
}

START_TEST(the_commands_and_the_scale_follow_the_settings)
{
    decoding *run = decoding_new("eg01000");
    const bcg_signal *ecg = &run->layout.signals[0];
    assert_setup(run, "S0A1N");
    ck_assert_double_eq(ecg->raw_top, 246);
    ck_assert_double_eq(192 * ecg->scale + ecg->offset, 1);
    run->request.rate_hz = 50;
    decoding_set(run, "gain", 32);
    decoding_set(run, "test_signal", 1);
    assert_setup(run, "S2A0M");
    ck_assert_double_eq(192 * ecg->scale + ecg->offset, 2);
    run->request.rate_hz = 250;
    decoding_set(run, "setup", 0);
    assert_setup(run, "");
    decoding_free(run);
}

START_TEST(impossible_settings_are_refused)
{
    decoding *run = decoding_new("eg01000");
    bcg_error error = {0};
    run->request.rate_hz = 250;
    ck_assert(!bcg_protocol_describe(run->protocol, &run->request, &run->layout, &error));
    ck_assert_ptr_nonnull(strstr(error.message, "300, 100 or 50"));
    decoding_set(run, "pulse_marker", 0xF8);
    ck_assert(!bcg_protocol_describe(run->protocol, &run->request, &run->layout, &error));
    ck_assert_ptr_nonnull(strstr(error.message, "wave_marker and pulse_marker"));
    decoding_free(run);
}

START_TEST(markers_and_status_codes_are_settings)
{
    decoding *run = decoding_new("eg00352");
    decoding_set(run, "spo2_marker", 0xFA);
    decoding_set(run, "pulse_marker", 0xF9);
    decoding_set(run, "no_finger_status", 7);
    ck_assert_str_eq(decoding_hex(run, "f946 fa61 fb07"), "pulse=70 spo2=97 +no_finger()");
    decoding_free(run);
}

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, known_bytes_give_known_reports, 0, BCG_COUNT(known));
    tcase_add_loop_test(tests, lead_off_ends_when_the_status_has_stopped_and_the_wave_moves, 0, 4);
    tcase_add_test(tests, the_commands_and_the_scale_follow_the_settings);
    tcase_add_test(tests, impossible_settings_are_refused);
    tcase_add_test(tests, markers_and_status_codes_are_settings);
}
