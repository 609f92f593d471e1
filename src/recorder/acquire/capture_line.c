#include "capture_line.h"

#include <string.h>

#include "bcg/base/text.h"
#include "bcg/base/time.h"
#include "bcg/recorder/capture.h"
#include "bcg/recorder/replay.h"

#define EXAMPLE "a line looks like '6412305 chest 7fff33'"
#define VERSION_WORD "bcg-capture"

/* Seconds in a double still resolve a few nanoseconds here. */
enum {
    DAYS_MAX = 400,
    SAFE_DIGITS = 16 /* of a time that is surely within them */
};

/* Of a host's clock at a session's start: a century, which leaves room for every sum. */
static const int64_t ORIGIN_MOST_NS = BCG_SECOND_NS * 86400 * 36500;

const char *const bcg_transport_words[BCG_TRANSPORTS] = {"unknown", "uart", "native_usb", "radio"};

/* A digit's value plus one, so that 0 marks every other character. */
static const uint8_t hex_values[256] = {
    ['0'] = 1,  ['1'] = 2,  ['2'] = 3,  ['3'] = 4,  ['4'] = 5,  ['5'] = 6,  ['6'] = 7,  ['7'] = 8,
    ['8'] = 9,  ['9'] = 10, ['a'] = 11, ['b'] = 12, ['c'] = 13, ['d'] = 14, ['e'] = 15, ['f'] = 16,
    ['A'] = 11, ['B'] = 12, ['C'] = 13, ['D'] = 14, ['E'] = 15, ['F'] = 16};

static bool is_space(char character)
{
    return character == ' ' || character == '\t' || character == '\r';
}

static bool is_digit(char character)
{
    return character >= '0' && character <= '9';
}

static char *skip_spaces(char *at)
{
    while (is_space(*at))
        at++;
    return at;
}

/* Cuts off the next word, which is empty at the end of the line. */
static char *take_word(char **rest)
{
    char *word = *rest;
    char *end = word;
    while (*end && !is_space(*end))
        end++;
    *rest = skip_spaces(end);
    *end = '\0';
    return word;
}

static bool take_time(char **rest, bool negative_allowed, int64_t *t_ns, bcg_error *error)
{
    const char *word = take_word(rest);
    bool negative = negative_allowed && *word == '-';
    const char *at = word + negative;
    int64_t value = 0;
    do {
        if (!is_digit(*at))
            return BCG_FAIL(error, "'%.32s' is not a time in whole nanoseconds from 0; " EXAMPLE,
                            word);
        value = value * 10 + (*at - '0');
        if (value > BCG_SECOND_NS * 86400 * DAYS_MAX)
            return BCG_FAIL(error,
                            "the time %.32s is over %d days; count nanoseconds from the capture's "
                            "start",
                            word, DAYS_MAX);
    } while (*++at);
    *t_ns = negative ? -value : value;
    return true;
}

static bool decode_hex(char *word, bcg_capture_line *line, bcg_error *error)
{
    uint8_t *bytes = (uint8_t *)word;
    size_t size = 0;
    for (const uint8_t *at = bytes; *at; at += 2) {
        unsigned high = hex_values[at[0]];
        unsigned low = hex_values[at[1]];
        if (high && !at[1])
            return BCG_FAIL(error, "an odd number of hex digits; each byte takes two");
        if (!high || !low)
            return BCG_FAIL(error,
                            "'%.16s' is not hex; after the device come its bytes in hex, "
                            "'open' or 'close'",
                            (const char *)at);
        bytes[size++] = (uint8_t)((high - 1) << 4 | (low - 1));
    }
    line->type = BCG_LINE_BYTES;
    line->bytes = bytes;
    line->size = size;
    return true;
}

static bool parse_device_line(char *rest, bcg_capture_line *line, bcg_error *error)
{
    if (!take_time(&rest, line->lead_in, &line->t_ns, error))
        return false;
    line->device = take_word(&rest);
    char *what = take_word(&rest);
    if (!*what || *rest)
        return BCG_FAIL(error, "too %s fields; " EXAMPLE, *rest ? "many" : "few");
    if (strcmp(what, "open") == 0)
        line->type = BCG_LINE_OPEN;
    else if (strcmp(what, "close") == 0)
        line->type = BCG_LINE_CLOSE;
    else
        return decode_hex(what, line, error);
    return true;
}

/* An unknown word is left for later versions, and is a comment to this one. */
static bool parse_extension(char *rest, bcg_capture_line *line, bcg_error *error)
{
    if (is_digit(rest[*rest == '-'])) {
        line->lead_in = true;
        return parse_device_line(rest, line, error);
    }
    const char *word = take_word(&rest);
    bool good = true;
    if (strcmp(word, "station") == 0) {
        line->type = BCG_LINE_STATION;
    } else if (strcmp(word, "session") == 0) {
        line->type = BCG_LINE_SESSION;
    } else if (strcmp(word, "origin") == 0) {
        line->type = BCG_LINE_ORIGIN;
        good = (bcg_text_integer(take_word(&rest), &line->t_ns) && line->t_ns >= 0 &&
                line->t_ns <= ORIGIN_MOST_NS) ||
               BCG_FAIL(error, "the origin is not a time in nanoseconds; mend or remove the line");
    } else if (strcmp(word, "transport") == 0) {
        line->type = BCG_LINE_TRANSPORT;
        line->device = take_word(&rest);
        word = take_word(&rest);
        for (int i = 0; i < BCG_TRANSPORTS; i++)
            line->transport =
                strcmp(word, bcg_transport_words[i]) ? line->transport : (bcg_transport)i;
    } else if (strcmp(word, "event") == 0) {
        line->type = BCG_LINE_EVENT;
        good = take_time(&rest, false, &line->t_ns, error) &&
               take_time(&rest, false, &line->at_ns, error);
    } else if (strcmp(word, "stop") == 0) {
        line->type = BCG_LINE_STOP;
        good = take_time(&rest, false, &line->t_ns, error);
    }
    line->json = rest;
    return good;
}

static bool parse_comment(char *rest, bcg_error *error)
{
    if (strcmp(take_word(&rest), VERSION_WORD) != 0 || !is_digit(*rest))
        return true;
    const char *version = take_word(&rest);
    return strcmp(version, "1") == 0 ||
           BCG_FAIL(error, "this capture has version %.16s, and this bcg reads only 1; upgrade bcg",
                    version);
}

bool bcg_line_parse(char *text, size_t size, bcg_capture_line *line, bcg_error *error)
{
    *line = (bcg_capture_line){.type = BCG_LINE_COMMENT};
    if (strlen(text) != size)
        return BCG_FAIL(error, "this is not plain text; unpack the capture, or save it as UTF-8");
    char *rest = skip_spaces(text);
    if (*rest != '#')
        return !*rest || parse_device_line(rest, line, error);
    /* Or the comment would swallow every line after it. */
    const char *carriage_return = strchr(rest, '\r');
    if (carriage_return && carriage_return[strspn(carriage_return, " \t\r")])
        return BCG_FAIL(error, "the lines end in CR alone; save the capture with LF or CRLF");
    size_t length = strlen(BCG_CAPTURE_EXTENSION);
    if (strncmp(rest, BCG_CAPTURE_EXTENSION, length) == 0)
        return parse_extension(skip_spaces(rest + length), line, error);
    return parse_comment(skip_spaces(rest + 1), error);
}

/* What follows `word` and a space, if the text begins with them; else NULL. */
static const uint8_t *after_word(const uint8_t *text, const char *word)
{
    for (; *word; word++, text++)
        if (*text != (uint8_t)*word)
            return NULL;
    return *text == ' ' ? text + 1 : NULL;
}

size_t bcg_line_parse_read(const char *text, const bcg_station *station, size_t *device,
                           uint8_t *bytes, bcg_capture_line *line)
{
    const uint8_t *start = (const uint8_t *)text, *at = start, *hex = NULL;
    uint64_t t_ns = 0;
    for (uint64_t digit; (digit = (uint64_t)*at - '0') <= 9; at++)
        t_ns = t_ns * 10 + digit;
    if (at == start || at - start > SAFE_DIGITS || *at != ' ')
        return 0;
    size_t index = 0, size = 0;
    while (index < station->device_count &&
           !(hex = after_word(at + 1, station->devices[index].name)))
        index++;
    if (!hex)
        return 0;
    for (unsigned high, low; (high = hex_values[hex[0]]) && (low = hex_values[hex[1]]); hex += 2)
        bytes[size++] = (uint8_t)(16 * (high - 1) + low - 1);
    if (!size || *hex != '\n' || hex - start > BCG_CAPTURE_LINE_MAX)
        return 0;
    *device = index;
    *line = (bcg_capture_line){BCG_LINE_BYTES, .t_ns = (int64_t)t_ns, .bytes = bytes, .size = size};
    return (size_t)(hex - start);
}
