#include <math.h>
#include <stdlib.h>

#include "../support/unit.h"
#include "bcg/base/args.h"
#include "bcg/base/memory.h"
#include "bcg/base/number.h"
#include "bcg/base/random.h"
#include "bcg/base/search.h"
#include "bcg/base/text.h"
#include "bcg/base/time.h"

START_TEST(control_characters_are_escaped_and_letters_kept)
{
    char *shown = bcg_text_printable("\x1b[2J\xc3\xa4\n\xff\xc2\x9b");
    ck_assert_str_eq(shown, "\\x1b[2J\xc3\xa4\\n\\xff\\xc2\\x9b");
    free(shown);
    ck_assert(bcg_text_is_utf8("\xf0\x9f\xab\x80"));
    ck_assert(!bcg_text_is_utf8("\xc0\xaf"));
    ck_assert(!bcg_text_is_utf8("\xed\xa0\x80"));
}
END_TEST

START_TEST(csv_text_is_never_a_formula)
{
    char line[64];
    FILE *out = fmemopen(line, sizeof line, "w");
    bcg_text_csv(out, "=A(\"b\")", ',');
    bcg_text_csv(out, "plain", ',');
    fclose(out);
    ck_assert_str_eq(line, "\"'=A(\"\"b\"\")\"plain");
}
END_TEST

START_TEST(numbers_are_whole_finite_and_decimal)
{
    static const char *const wrong[] = {"", "1x", " 1", "nan", "inf", "0x10", "1e999", "1,5"};
    double number;
    for (size_t i = 0; i < BCG_COUNT(wrong); i++)
        ck_assert_msg(!bcg_text_number(wrong[i], &number), "%s", wrong[i]);
    ck_assert(bcg_text_number("-2.5e1", &number));
    ck_assert_double_eq(number, -25);
}
END_TEST

START_TEST(wall_times_are_iso_8601)
{
    ck_assert_str_eq(bcg_time_iso(4107542400 * BCG_SECOND_NS).text, "2100-03-01T00:00:00.000Z");
    ck_assert_str_eq(bcg_time_iso(2214172799 * BCG_SECOND_NS).text, "2040-02-29T23:59:59.000Z");
    bcg_time_label label = bcg_time_iso(86400250 * BCG_MILLISECOND_NS);
    ck_assert_str_eq(label.text, "1970-01-02T00:00:00.250Z");
    label = bcg_time_iso(-250 * BCG_MILLISECOND_NS);
    ck_assert_str_eq(label.text, "1969-12-31T23:59:59.750Z");
}
END_TEST

static const bcg_option options[] = {
    {.name = "set", .value = "PAIR", .repeats = true},
    {.name = "output", .value = "FILE", .letter = 'o'},
    {0},
};
static const bcg_usage usage = {
    .name = "try", .most_operands = 1, .options = options, .takes_paths = true};

START_TEST(options_and_operands_mix)
{
    char *words[] = {"try", "--set=a=1", "-o", "f", "--set", "b=2", "--db", "x", "--", "--text"};
    setenv("BCG_DB", "from-environment", 1);
    setenv("BCG_SOCKET", "from-environment", 1);
    int status;
    bcg_args *args = bcg_args_parse(&usage, BCG_COUNT(words), words, &status);
    ck_assert_str_eq(bcg_args_nth(args, "set", 0), "a=1");
    ck_assert_str_eq(bcg_args_nth(args, "set", 1), "b=2");
    ck_assert_str_eq(bcg_args_value(args, "output"), "f");
    ck_assert_str_eq(bcg_args_operand(args, 0), "--text");
    ck_assert_str_eq(bcg_args_path(args, BCG_PATH_DB), "x");
    ck_assert_str_eq(bcg_args_path(args, BCG_PATH_SOCKET), "from-environment");
    bcg_args_free(args);
}
END_TEST

START_TEST(wrong_usage_exits_with_2)
{
    char *lines[][3] = {{"try", "a", "b"}, {"try", "a", "--what"}, {"try", "a", "-o"}};
    int status;
    ck_assert_ptr_null(bcg_args_parse(&usage, 3, lines[_i], &status));
    ck_assert_int_eq(status, BCG_EXIT_USAGE);
}
END_TEST

START_TEST(times_take_units_and_colons)
{
    static const struct {
        const char *text;
        double seconds;
    } cases[] = {{"90", 90},       {"1.5s", 1.5},   {"250ms", 0.25}, {"5m", 300},
                 {"5min", 300},    {"1h30m", 5400}, {"1:30", 90},    {"1:00:30.5", 3630.5},
                 {"", NAN},        {"m", NAN},      {"1:", NAN},     {"1:75", NAN},
                 {"1:2:3:4", NAN}, {"1m30", NAN},   {"5 days", NAN}};
    for (size_t i = 0; i < BCG_COUNT(cases); i++) {
        double seconds;
        bool read = bcg_text_seconds(cases[i].text, &seconds);
        ck_assert_msg(read ? seconds == cases[i].seconds : isnan(cases[i].seconds), "%s",
                      cases[i].text);
    }
}

START_TEST(printed_numbers_are_short_and_read_back)
{
    char text[BCG_NUMBER_SIZE];
    bcg_print_number(text, -0.001);
    ck_assert_str_eq(text, "-0.001");
    bcg_print_number(text, 1200);
    ck_assert_str_eq(text, "1200");
    bcg_print_integer(text, INT64_MIN);
    ck_assert_str_eq(text, "-9223372036854775808");
    bcg_random random = {1};
    for (int i = 0; i < 2000; i++) {
        double number = bcg_random_normal(&random) * pow(10, i % 40 - 20);
        number = i % 3 ? number : round(number * 1e9) / 1e9;
        ck_assert(!*bcg_print_number(text, number) && strtod(text, NULL) == number);
    }
}

static double parabola(void *context, double x)
{
    return pow(x - *(const double *)context, 2);
}

START_TEST(searches_find_the_place_and_the_minimum)
{
    const int sorted[] = {1, 3, 3, 7};
    const size_t first_not_below[] = {0, 0, 1, 1, 3, 3, 3, 3, 4};
    for (int key = 0; key < (int)BCG_COUNT(first_not_below); key++) {
        size_t at;
        BCG_BISECT(at, BCG_COUNT(sorted), sorted[at] < key);
        ck_assert_uint_eq(at, first_not_below[key]);
        double x = key / 8.0;
        ck_assert_double_eq_tol(bcg_minimise(parabola, &x, 0, 1, 30).x, x, 1e-6);
    }
}

void add_tests(TCase *tests)
{
    tcase_add_test(tests, times_take_units_and_colons);
    tcase_add_test(tests, printed_numbers_are_short_and_read_back);
    tcase_add_test(tests, searches_find_the_place_and_the_minimum);
    tcase_add_test(tests, control_characters_are_escaped_and_letters_kept);
    tcase_add_test(tests, csv_text_is_never_a_formula);
    tcase_add_test(tests, numbers_are_whole_finite_and_decimal);
    tcase_add_test(tests, wall_times_are_iso_8601);
    tcase_add_test(tests, options_and_operands_mix);
    tcase_add_loop_test(tests, wrong_usage_exits_with_2, 0, 3);
}
