/* A name is taken as words: runs of letters and digits, in any case. The first rule below that has
 * one of them gives the kind, so "Resp rate" is no breathing wave and "ECG-derived resp" no ECG.
 * Short names of leads and electrodes count only when the name has no other word. */
#include "label.h"

#include <ctype.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "bcg/base/memory.h"
#include "bcg/base/text.h"

enum {
    WORD_SIZE = 24
};

static const struct {
    const char *kind, *words;
} rules[] = {
    {"other", " time timestamp status marker trigger gyr* "},
    {"quality", " quality "},
    {"pulse", " hr heartrate bpm "},
    {"resp_rate", " resprate "},
    {"spo2", " spo2 sao2 osat "},
    {"resp", " resp respbit respir* rsp breath* airflow thorax thor abdomen abdo "},
    {"pleth", " pleth* ppg* bvp photopleth* "},
    {"pulse", " pulse "},
    {"emg", " emg* semg flexor extensor "},
    {"eeg", " eeg* "},
    {"eog", " eog* "},
    {"bcg", " bcg* scg* ballisto* seismo* acc accbit accel* accx accy accz ax ay az "},
    {"ecg", " ecg* ekg* electrocardio* "},
};

static const char leads[] = " lead i ii iii leadi leadii leadiii avr avl avf mli mlii mliii mcl1"
                            " v v1 v2 v3 v4 v5 v6 la ll ra ";
static const char scalp[] = " fp1 fp2 fpz fz f3 f4 f7 f8 cz c3 c4 t3 t4 t5 t6 t7 t8 pz p3 p4 p7 p8"
                            " oz o1 o2 ";
static const char scalp_references[] = " a1 a2 m1 m2 ref ";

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

static bool next_word(const char **at, char word[WORD_SIZE])
{
    while (**at && !isalnum((unsigned char)**at))
        ++*at;
    size_t length = 0;
    for (; isalnum((unsigned char)**at); ++*at)
        if (length < WORD_SIZE - 1)
            word[length++] = (char)tolower((unsigned char)**at);
    word[length] = '\0';
    return length > 0;
}

static bool is_listed(const char *list, const char *word, size_t length, char ending)
{
    char wanted[WORD_SIZE + 2];
    snprintf(wanted, sizeof wanted, " %.*s%c", (int)length, word, ending);
    return strstr(list, wanted) != NULL;
}

bool bcg_label_has_word(const char *name, const char *list)
{
    char word[WORD_SIZE];
    while (next_word(&name, word)) {
        for (size_t length = 1; length <= strlen(word); length++) {
            const char *rest = word + length;
            if (is_listed(list, word, length, '*') ||
                (!rest[strspn(rest, "0123456789")] && is_listed(list, word, length, ' ')))
                return true;
        }
    }
    return false;
}

/* At least one word from `list`, and no others but from `fillers`. */
static bool has_only(const char *name, const char *list, const char *fillers)
{
    char word[WORD_SIZE];
    bool found = false;
    while (next_word(&name, word)) {
        if (is_listed(list, word, strlen(word), ' '))
            found = true;
        else if (!is_listed(fillers, word, strlen(word), ' '))
            return false;
    }
    return found;
}

static const char *find_kind(const char *name)
{
    if (bcg_label_has_word(name, " rate "))
        return bcg_label_has_word(name, " resp* breath* ")      ? "resp_rate"
               : bcg_label_has_word(name, " heart pulse ecg* ") ? "pulse"
                                                                : "other";
    for (size_t i = 0; i < BCG_COUNT(rules); i++)
        if (bcg_label_has_word(name, rules[i].words))
            return rules[i].kind;
    /* A lone V is more often a voltage than a chest lead. */
    if (strcasecmp(name, "v") != 0 && has_only(name, leads, " 1 2 3 "))
        return "ecg";
    if (has_only(name, " ir red infrared ", " raw value led count "))
        return "pleth";
    return has_only(name, scalp, scalp_references) ? "eeg" : NULL;
}

const char *bcg_label_stated_kind(const char *name)
{
    /* In "device.signal", as a recorded channel is named, the signal says more than the device. */
    const char *dot = strrchr(name, '.');
    const char *kind = dot ? find_kind(dot + 1) : NULL;
    return kind ? kind : find_kind(name);
}

const char *bcg_label_kind(const char *name)
{
    const char *kind = bcg_label_stated_kind(name);
    return kind ? kind : "other";
}

const char *bcg_label_find_kind(const char *kind, bcg_error *error)
{
    char kinds[256] = "";
    for (size_t i = BCG_COUNT(rules); i--;) {
        if (strcasecmp(kind, rules[i].kind) == 0)
            return rules[i].kind;
        if (!strstr(kinds, rules[i].kind) || strcmp(rules[i].kind, "pulse") != 0)
            bcg_text_list(kinds, sizeof kinds, rules[i].kind);
    }
    bcg_error_set(error, "there is no kind \"%s\"; the kinds are %s", kind, kinds);
    return NULL;
}
