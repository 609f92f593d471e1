#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../support/unit.h"
#include "bcg/base/memory.h"
#include "bcg/base/random.h"
#include "bcg/recorder/station.h"

#define CHAIR "{\"name\": \"a\", \"protocol\": \"bcg-chair\", \"port\": \"/a\""
#define ADAS "{\"name\": \"a\", \"protocol\": \"adas1000\", \"port\": \"/a\""
#define USB "{\"name\": \"a\", \"protocol\": \"bcg-chair\", \"usb\": "
#define STATION(devices) "{\"devices\": [\n" devices "\n]}"

static const char good[] =
    "\xef\xbb\xbf{\"devices\": [\r\n"
    " {\"name\": \"chest\", \"protocol\": \"bcg-chest\", \"delay_ms\": 0, \"baud\": 111111,\r\n"
    "  \"usb\": {\"serial\": \"A9\", \"path\": \"1-2.3\", \"vendor\": \"0403\",\r\n"
    "          \"product\": \"0x6001\"}},\r\n"
    " {\"name\": \"ecg\", \"protocol\": \"adas1000\", \"port\": \"/dev/ttyUSB0\",\r\n"
    "  \"format\": \"digital-lead\", \"rate\": 2000, \"baud\": 921600}]}\r\n";

static bcg_station *parse(const char *text, bcg_error *error)
{
    return bcg_station_parse("s.json", text, strlen(text), error);
}

START_TEST(every_key_is_read_and_the_spelled_out_station_is_the_same)
{
    bcg_error error;
    bcg_station *first = parse(good, &error);
    ck_assert_msg(first, "%s", error.message);
    bcg_station *station = parse(first->json, &error);
    ck_assert_msg(station, "%s", error.message);
    ck_assert_str_eq(station->json, first->json);
    ck_assert_ptr_nonnull(strstr(station->json, "\"gain\":1.4"));
    ck_assert_uint_eq(station->device_count, 2);
    const bcg_device *chest = &station->devices[0];
    ck_assert_str_eq(chest->usb_serial, "A9");
    ck_assert_str_eq(chest->usb_path, "1-2.3");
    ck_assert_int_eq(chest->usb_vendor, 0x0403);
    ck_assert_int_eq(chest->usb_product, 0x6001);
    ck_assert_int_eq(chest->layout.baud, 111111);
    ck_assert_double_eq(chest->layout.delay_ms, 0);
    const bcg_device *ecg = &station->devices[1];
    ck_assert_str_eq(ecg->port, "/dev/ttyUSB0");
    ck_assert_int_eq(ecg->usb_vendor, -1);
    ck_assert_double_eq(ecg->layout.rate_hz, 2000);
    ck_assert_str_eq(ecg->layout.signals[0].name, "lead_i");
    bcg_station_free(station);
    bcg_station_free(first);
}
END_TEST

static const struct {
    const char *text, *place, *words;
} mistakes[] = {
    {"", "line 1, column 1", "empty"},
    {"[]", "line 1, column 1", "needs \"devices\""},
    {"{\"device\": []}", "line 1, column 2", "the choices are devices"},
    {"{\"devices\": {}}", "line 1, column 13", "a list"},
    {"{\"devices\": [", "line 1, column 14", "ends too early"},
    {"{devices: []}", "line 1, column 2", "double quotes"},
    {"{'devices': []}", "line 1, column 2", "double quotes"},
    {"{\"devices\": []}\n// end", "line 2, column 1", "no comments"},
    {"\xff\xfe{", "line 1, column 1", "UTF-8"},
    {STATION(CHAIR "},"), "line 2, column 53", "comma before"},
    {STATION(CHAIR "}\n" CHAIR "}"), "line 3, column 1", "comma or a colon is missing"},
    {STATION("7"), "line 2, column 1", "must be an object"},
    {STATION("{\"protocol\": \"chair\"}"), "line 2, column 14", "bcg-chair, bcg-chest"},
    {STATION("{\"name\": \"a\"}"), "line 2, column 1", "needs a \"protocol\""},
    {STATION("{\"protocol\": \"eg01000\"}"), "line 2, column 1", "needs a \"name\""},
    {STATION("{\"name\": \"a.b\", \"protocol\": \"eg01000\"}"), "line 2, column 10", "a-z"},
    {STATION("{\"name\": \"a\", \"protocol\": \"eg01000\"}"), "line 2, column 1", "either"},
    {STATION("{\"name\": \"a\", \"protocol\": \"lsl\", \"stream\": \"s\",\n\"port\": \"/a\"}"),
     "line 3, column 9", "neither"},
    {STATION(CHAIR ", \"usb\": {\"path\": \"1\"}}"), "line 2, column 61", "not both"},
    {STATION(CHAIR ",\n \"format\": \"electrode\"}"), "line 3, column 2", "baud, delay_ms"},
    {STATION(CHAIR ",\n \"port\": \"/b\"}"), "line 3, column 2", "twice"},
    {STATION(CHAIR ",\n \"rate\": \"500\"}"), "line 3, column 10", "without quotes"},
    {STATION(CHAIR ",\n \"rate\": 0}"), "line 3, column 10", "from 0.1"},
    {STATION(CHAIR ",\n \"rate\": 1e999}"), "line 3, column 10", "from 0.1"},
    {STATION(CHAIR ",\n \"baud\": 9600.5}"), "line 3, column 10", "whole number"},
    {STATION(ADAS ",\n \"format\": \"lead\"}"), "line 3, column 12", "electrode, analog-lead"},
    {STATION(ADAS ",\n \"gain\": 2}"), "line 3, column 10", "1.4, 2.1, 2.8, 4.2"},
    {STATION(ADAS ", \"rate\": 128000}"), "line 2, column 1", "device \"a\": "},
    {STATION(USB "\n{}}"), "line 3, column 1", "serial, path, vendor, product"},
    {STATION(USB "\n{\"vendor\": 403}}"), "line 3, column 12", "hex digits"},
    {STATION(USB "\n{\"serial\": \"a\\u0000b\"}}"), "line 3, column 14", "cannot hold"},
    {STATION(USB "\n{\"serial\": \"\xc3\xa4\\\",\", \"id\": 1}}"), "line 3, column 20", "\"id\""},
    {STATION(CHAIR "},\n" ADAS "}"), "line 3, column 10", "two devices are named"},
    {STATION(CHAIR "},\n{\"port\": \"/a\", \"name\": \"b\", \"protocol\": \"eg01000\"}"),
     "line 3, column 10", "same port as \"a\""},
};

START_TEST(a_mistake_has_its_place_and_cure)
{
    bcg_error error;
    ck_assert_ptr_null(parse(mistakes[_i].text, &error));
    char place[64];
    snprintf(place, sizeof place, "s.json: %s: ", mistakes[_i].place);
    ck_assert_msg(strstr(error.message, place) && strstr(error.message, mistakes[_i].words), "%s",
                  error.message);
}
END_TEST

#define SOMEWHERE USB "{\"serial\": \"A\", \"path\": \"1\", \"vendor\": \"1\", \"product\": \"1\"}}"

/* Each changes one character of the place. */
START_TEST(a_port_is_kept_only_if_the_whole_place_is_the_same)
{
    static const char *const keys[] = {"serial", "path", "vendor", "product"};
    char text[] = STATION(SOMEWHERE);
    bcg_error error;
    bcg_station *old = parse(text, &error);
    ck_assert(bcg_device_opens_alike(old->devices, old->devices));
    strstr(text, keys[_i])[strlen(keys[_i]) + strlen("\": \"")] = '2';
    bcg_station *moved = parse(text, &error);
    ck_assert(!bcg_device_opens_alike(old->devices, moved->devices));
    bcg_station_free(moved);
    bcg_station_free(old);
}
END_TEST

START_TEST(a_damaged_station_is_read_or_placed)
{
    static const char junk[] = "{}[],:\"\\ \n0-etn\x01\xff";
    bcg_random random = {1};
    for (int round = 0; round < 3000; round++) {
        char text[sizeof good];
        memcpy(text, good, sizeof good);
        for (int i = 0; i <= round % 3; i++)
            text[bcg_random_below(&random, sizeof good - 1)] =
                junk[bcg_random_below(&random, sizeof junk)];
        size_t size = round % 5 ? sizeof good - 1 : bcg_random_below(&random, sizeof good);
        bcg_error error;
        bcg_station *station = bcg_station_parse("s.json", text, size, &error);
        ck_assert(station || strstr(error.message, ": line "));
        bcg_station_free(station);
    }
}
END_TEST

START_TEST(files_are_loaded_or_refused)
{
    static const char *const shipped[] = {"config/station-adas1000.json",
                                          "config/station-eg01000.json"};
    bcg_error error;
    for (size_t i = 0; i < BCG_COUNT(shipped); i++) {
        bcg_station *station = bcg_station_load(shipped[i], &error);
        ck_assert_msg(station, "%s", error.message);
        ck_assert_uint_eq(station->device_count, 4);
        bcg_station_free(station);
    }
    ck_assert_ptr_null(bcg_station_load(scratch_path("absent"), &error));
    ck_assert_ptr_nonnull(strstr(error.message, "No such file"));
    ck_assert_ptr_null(bcg_station_load("/dev/zero", &error));
    ck_assert_ptr_nonnull(strstr(error.message, "too large"));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, every_key_is_read_and_the_spelled_out_station_is_the_same);
    tcase_add_loop_test(tests, a_mistake_has_its_place_and_cure, 0, BCG_COUNT(mistakes));
    tcase_add_loop_test(tests, a_port_is_kept_only_if_the_whole_place_is_the_same, 0, 4);
    tcase_add_test(tests, a_damaged_station_is_read_or_placed);
    tcase_add_test(tests, files_are_loaded_or_refused);
}
