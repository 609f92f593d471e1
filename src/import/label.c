#include "label.h"

#include <ctype.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <uchar.h>

#include "bcg/base/memory.h"
#include "bcg/base/text.h"

enum {
    MOST_PULSE_BPM = 300
};

/* What Windows-1252 has from 0x80 to 0x9F. */
static const char16_t beyond_latin_1[] =
    u"\u20ac?\u201a\u0192\u201e\u2026\u2020\u2021\u02c6\u2030\u0160\u2039\u0152?\u017d??"
    u"\u2018\u2019\u201c\u201d\u2022\u2013\u2014\u02dc\u2122\u0161\u203a\u0153?\u017e\u0178";

char *bcg_label_text(const char *start, size_t size)
{
    const uint8_t *bytes = (const uint8_t *)start;
    size = strnlen(start, size);
    while (size && bytes[size - 1] == ' ')
        size--;
    for (; size && *bytes == ' '; size--)
        bytes++;
    char *text = memcpy(bcg_alloc(size + 1, 3), bytes, size);
    if (bcg_text_is_utf8(text))
        return text;
    uint8_t *end = (uint8_t *)text;
    for (size_t i = 0; i < size; i++) {
        unsigned code = bytes[i] >> 5 == 4 ? beyond_latin_1[bytes[i] & 0x1F] : bytes[i];
        if (code >= 0x800)
            *end++ = (uint8_t)(0xE0 | code >> 12);
        if (code >= 0x80)
            *end++ = (uint8_t)(code >= 0x800 ? 0x80 | (code >> 6 & 0x3F) : 0xC0 | code >> 6);
        *end++ = (uint8_t)(code >= 0x80 ? 0x80 | (code & 0x3F) : code);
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

/* "X" in mg, or "x_g". */
static bool is_acceleration(const char *name, const char *unit)
{
    static const char *const units[] = {"g", "mg", "m/s2", "m/s^2", "m/s\u00b2"};
    bool is_axis = *name && strchr("xyzXYZ", *name) && (!name[1] || (name[1] == '_' && !*unit));
    for (size_t i = 0; is_axis && i < BCG_COUNT(units); i++)
        if (strcmp(name[1] ? name + 2 : unit, units[i]) == 0)
            return true;
    return false;
}

const char *bcg_label_kind(const char *stated, const char *name, const char *unit, double typical)
{
    const char *kind = stated ? stated : bcg_name_kind(name);
    if (!kind)
        return is_acceleration(name, unit) ? "bcg" : "other";
    /* A pulse in volts or in a converter's counts is the wave, and not its rate. */
    bool is_wave = *unit ? unit[strlen(unit) - 1] == 'V' : typical > MOST_PULSE_BPM;
    return strcmp(kind, "pulse") == 0 && is_wave ? "pleth" : kind;
}
