#include "bcg/base/text.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/memory.h"

size_t bcg_text_character(const char *text)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    if (bytes[0] < 0x80)
        return bytes[0] != 0;
    if (bytes[0] < 0xC0 || bytes[0] > 0xF4)
        return 0;
    size_t length = 2 + (bytes[0] >= 0xE0) + (bytes[0] >= 0xF0);
    uint32_t code = bytes[0] & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80)
            return 0;
        code = code << 6 | (bytes[i] & 0x3FU);
    }
    bool surrogate = code >= 0xD800 && code <= 0xDFFF;
    return code < least[length] || code > 0x10FFFF || surrogate ? 0 : length;
}

bool bcg_text_is_utf8(const char *text)
{
    for (size_t length; (length = bcg_text_character(text));)
        text += length;
    return *text == '\0';
}

static bool is_control(const char *text)
{
    const unsigned char *bytes = (const unsigned char *)text;
    return bytes[0] < 0x20 || bytes[0] == 0x7F || (bytes[0] == 0xC2 && bytes[1] < 0xA0);
}

char *bcg_text_printable(const char *text)
{
    char *shown = bcg_alloc(strlen(text) + 1, 4);
    char *end = shown;
    while (*text) {
        size_t length = bcg_text_character(text);
        if (length && !is_control(text)) {
            end = mempcpy(end, text, length);
            text += length;
        } else if (*text == '\n' || *text == '\t') {
            end = stpcpy(end, *text++ == '\n' ? "\\n" : "\\t");
        } else {
            end += sprintf(end, "\\x%02x", (unsigned char)*text++);
        }
    }
    return shown;
}

void bcg_text_print(FILE *out, const char *text)
{
    char *shown = bcg_text_printable(text);
    fputs(shown, out);
    free(shown);
}

void bcg_text_csv(FILE *out, const char *text, char separator)
{
    char first = text[strspn(text, " ")];
    bool formula = first && strchr("=+-@\t\r\n", first);
    /* Any of the separators is quoted, because a spreadsheet may split at another than ours. */
    bool quoted = strpbrk(text, "\",;\t\r\n") || strchr(text, separator);
    if (quoted)
        fputc('"', out);
    if (formula)
        fputc('\'', out);
    for (; *text; text++) {
        if (*text == '"')
            fputc('"', out);
        fputc(*text, out);
    }
    if (quoted)
        fputc('"', out);
}

bool bcg_text_number(const char *text, double *number)
{
    char *end;
    *number = strtod(text, &end);
    return end != text && !*end && !text[strspn(text, "0123456789+-.eE")] && isfinite(*number);
}

bool bcg_text_integer(const char *text, int64_t *integer)
{
    char *end;
    errno = 0;
    *integer = strtoll(text, &end, 10);
    return end != text && !*end && !text[strspn(text, "0123456789+-")] && errno == 0;
}

/* Reads an unsigned decimal, and returns where it ends; NULL if there is none. */
static const char *read_decimal(const char *text, double *number)
{
    char digits[32];
    size_t length = strspn(text, "0123456789.");
    snprintf(digits, sizeof digits, "%.*s", (int)length, text);
    return length < sizeof digits && bcg_text_number(digits, number) ? text + length : NULL;
}

static bool read_clock_time(const char *text, double *seconds)
{
    *seconds = 0;
    for (int place = 0; place < 3; place++) {
        double part;
        text = read_decimal(text, &part);
        if (!text || (place && part >= 60))
            return false;
        *seconds = *seconds * 60 + part;
        if (*text++ != ':')
            return !text[-1];
    }
    return false;
}

static bool read_time_with_units(const char *text, double *seconds)
{
    static const struct {
        const char *name;
        double seconds;
    } units[] = {{"h", 3600}, {"min", 60}, {"ms", 1e-3}, {"m", 60}, {"s", 1}};
    const size_t count = sizeof units / sizeof *units;
    *seconds = 0;
    do {
        double part;
        text = read_decimal(text, &part);
        size_t i = 0;
        while (text && i < count && strncmp(text, units[i].name, strlen(units[i].name)) != 0)
            i++;
        if (!text || i == count)
            return false;
        *seconds += part * units[i].seconds;
        text += strlen(units[i].name);
    } while (*text);
    return true;
}

bool bcg_text_seconds(const char *text, double *seconds)
{
    return bcg_text_number(text, seconds) || read_clock_time(text, seconds) ||
           read_time_with_units(text, seconds);
}

bool bcg_text_starts_like(const char *text, const char *pattern)
{
    for (; *pattern; text++, pattern++)
        if ((*text >= '0' && *text <= '9' ? '0' : *text) != *pattern)
            return false;
    return true;
}

void bcg_text_list(char *list, size_t size, const char *item)
{
    size_t used = strlen(list);
    snprintf(list + used, size - used, "%s%s", used ? ", " : "", item);
}
