#include "label.h"

#include <ctype.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "bcg/base/memory.h"
#include "bcg/base/text.h"

char *bcg_label_text(const char *start, size_t size)
{
    const uint8_t *bytes = (const uint8_t *)start;
    size = strnlen(start, size);
    while (size && bytes[size - 1] == ' ')
        size--;
    for (; size && *bytes == ' '; size--)
        bytes++;
    char *text = memcpy(bcg_alloc(size + 1, 2), bytes, size);
    if (bcg_text_is_utf8(text))
        return text;
    uint8_t *end = (uint8_t *)text;
    for (size_t i = 0; i < size; i++) {
        if (bytes[i] >= 0x80)
            *end++ = 0xC0 | bytes[i] >> 6;
        *end++ = bytes[i] >= 0x80 ? bytes[i] & 0xBF : bytes[i];
    }
    return text;
}

static char *copy_trimmed(const char *from, const char *to)
{
    while (from < to && isspace((unsigned char)*from))
        from++;
    while (to > from && isspace((unsigned char)to[-1]))
        to--;
    return bcg_format("%.*s", (int)(to - from), from);
}

/* No body gives megavolts, so the case of a voltage means nothing. */
static const char *respell_voltage(const char *unit)
{
    static const struct {
        const char *prefix, *unit;
    } prefixes[] = {{"", "V"},       {"m", "mV"},      {"milli", "mV"},  {"u", "uV"},
                    {"micro", "uV"}, {"\u00b5", "uV"}, {"\u03bc", "uV"}, {"\u039c", "uV"},
                    {"n", "nV"},     {"nano", "nV"}};
    for (size_t i = 0; i < BCG_COUNT(prefixes); i++) {
        size_t length = strlen(prefixes[i].prefix);
        if (strncasecmp(unit, prefixes[i].prefix, length) != 0)
            continue;
        const char *rest = unit + length;
        if (!strcasecmp(rest, "v") || !strcasecmp(rest, "volt") || !strcasecmp(rest, "volts"))
            return prefixes[i].unit;
    }
    return NULL;
}

char *bcg_label_unit(const char *unit)
{
    char *copy = copy_trimmed(unit, unit + strlen(unit));
    const char *voltage = respell_voltage(copy);
    if (voltage) {
        free(copy);
        return bcg_strdup(voltage);
    }
    char *end = copy;
    for (const char *at = copy; *at; at++) {
        bool micro = strncmp(at, "\u00b5", 2) == 0 || strncmp(at, "\u03bc", 2) == 0;
        if (micro) {
            at++;
            *end++ = 'u';
        } else {
            *end++ = *at;
        }
    }
    *end = '\0';
    return copy;
}

/* The bracket that the last character closes; NULL if there is none. */
static char *find_opening(char *text)
{
    size_t length = strlen(text);
    if (!length || !strchr(")]", text[length - 1]))
        return NULL;
    int closing = (unsigned char)text[length - 1], opening = closing == ')' ? '(' : '[';
    for (int depth = 0; length--;) {
        depth += (text[length] == closing) - (text[length] == opening);
        if (!depth)
            return text + length;
    }
    return NULL;
}

/* "Y[0]" is an element of an array, and has no unit. */
static bool is_subscript(const char *text, const char *opening)
{
    return opening > text && opening[-1] != ' ' && isdigit((unsigned char)opening[1]) &&
           strcmp(opening + 1 + strspn(opening + 1, "0123456789"), "]") == 0;
}

void bcg_label_split(const char *label, char **name, char **unit)
{
    char *text = copy_trimmed(label, label + strlen(label));
    char *end = text + strlen(text), *opening = find_opening(text);
    if (opening && is_subscript(text, opening))
        opening = NULL;
    *name = copy_trimmed(text, opening ? opening : end);
    if (opening)
        end[-1] = '\0';
    *unit = bcg_label_unit(opening ? opening + 1 : "");
    free(text);
}
