#include "bcg/base/fields.h"

#include <ctype.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "bcg/base/memory.h"
#include "bcg/base/text.h"

#define BLANKS " \t"
#define QUOTES "\"'"
#define SEPARATORS ",;|\t"
#define INTRODUCERS ":=[("
#define AXES "xyzXYZ"
#define DIGITS "0123456789"
#define TELEPLOT_UNIT "\xc2\xa7" /* the section sign */
#define EXACT_MOST 0x1p53

enum {
    WORD_LETTERS = 3
};

typedef struct {
    bcg_fields *fields;
    bool teleplot;
    char label[4 * BCG_LABEL_SIZE]; /* the words since the last number or separator */
    size_t words, place;            /* `place` counts the numbers under one label */
    bool introduced, separated;     /* since the last word */
    bool after_number;              /* nothing but blanks has come since one */
    const bcg_field *labelled;      /* the last with a label of its own */
} scanner;

static bool is_one_of(char character, const char *set)
{
    return character && strchr(set, character);
}

static bool is_letter(const char *text)
{
    return isalpha((unsigned char)*text) || *text == '_' || *text == '%' ||
           (bcg_text_character(text) > 1 && strncmp(text, TELEPLOT_UNIT, 2) != 0);
}

/* The length of what a sketch prints for a number that it does not have, or 0. */
static size_t failed_number(const char *text)
{
    static const char *const words[] = {"nan", "inf", "ovf", "null"};
    size_t sign = *text == '-';
    for (size_t i = 0; i < BCG_COUNT(words); i++) {
        size_t length = sign + strlen(words[i]);
        if (strncasecmp(text + sign, words[i], length - sign) == 0 && !is_letter(text + length))
            return length;
    }
    return 0;
}

static bool starts_number(const char *text)
{
    const char *digits = text + is_one_of(*text, "+-");
    return isdigit((unsigned char)digits[*digits == '.']) || failed_number(text);
}

/* Whether the word that ends here is the label of a number. */
static bool leads_to_number(const char *end)
{
    end += strspn(end, QUOTES BLANKS);
    return is_one_of(*end, INTRODUCERS) || starts_number(end);
}

/* Digits belong to a word that is a label (`A0: 5`) and to a power (`m/s^2`). Elsewhere they are a
 * number that was printed straight after it (`S512`). */
static const char *word_end(const char *text)
{
    const char *end = text, *first_digit = NULL;
    for (;; end += bcg_text_character(end)) {
        if (isdigit((unsigned char)*end) && !first_digit && end[-1] != '^')
            first_digit = end;
        bool joins = (is_one_of(*end, "/-") && is_letter(end + 1) && !first_digit) || *end == '^';
        if (!is_letter(end) && !isdigit((unsigned char)*end) && !joins)
            break;
    }
    return first_digit && !(leads_to_number(end) && !starts_number(end)) ? first_digit : end;
}

static bool is_known_unit(const char *word, size_t length)
{
    static const char units[] =
        " % bpm BPM C \xc2\xb0"
        "C cm deg dps F g hPa Hz kg lbs m/s^2 mg mm mmHg ms mV N Pa rad/s s "
        "us uV V ";
    char spaced[16];
    snprintf(spaced, sizeof spaced, " %.*s ", (int)length, word);
    return length + 2 < sizeof spaced && strstr(units, spaced);
}

static bool is_unit(const char *word, const char *end, bool glued)
{
    return !leads_to_number(end) ? glued || !is_letter(end + strspn(end, " ")) ||
                                       is_known_unit(word, (size_t)(end - word))
                                 : glued && is_one_of(*end, BLANKS);
}

static void add_to_label(scanner *scan, const char *word, const char *end)
{
    if (scan->separated) {
        scan->label[0] = '\0';
        scan->words = 0;
    }
    size_t used = strlen(scan->label);
    snprintf(scan->label + used, sizeof scan->label - used, " %.*s", (int)(end - word), word);
    scan->words++;
    scan->introduced = scan->separated = false;
}

static const char *take_word(scanner *scan, const char *word)
{
    const char *end = word_end(word);
    bcg_field *last = scan->after_number ? &scan->fields->items[scan->fields->count - 1] : NULL;
    if (last && is_unit(word, end, last->glued) && (size_t)(end - word) < sizeof last->unit)
        memcpy(last->unit, word, (size_t)(end - word));
    else
        add_to_label(scan, word, end);
    scan->fields->wordy |= end - word >= WORD_LETTERS;
    scan->after_number = false;
    return end;
}

/* Keeps the end of a long label, and names one in another script by its hash. */
static void spell_label(const char *words, char *label)
{
    char name[4 * BCG_LABEL_SIZE];
    size_t length = 0;
    uint16_t hash = 0;
    for (; *words; words++) {
        hash = (uint16_t)(hash * 31 + (uint8_t)*words);
        if (isalnum((unsigned char)*words) || is_one_of(*words, "-_"))
            name[length++] = *words;
        else if (length && name[length - 1] != '_')
            name[length++] = '_';
    }
    while (length && name[length - 1] == '_')
        length--;
    size_t skipped = length < BCG_LABEL_SIZE ? 0 : length - BCG_LABEL_SIZE + 1;
    if (length)
        snprintf(label, BCG_LABEL_SIZE, "%.*s", (int)(length - skipped), name + skipped);
    else
        snprintf(label, BCG_LABEL_SIZE, "label_%04x", hash);
}

static void label_field(scanner *scan, bcg_field *field)
{
    const char *earlier = scan->labelled ? scan->labelled->label : "";
    size_t length = strlen(earlier);
    if (!scan->words) {
        field->implied = length;
        if (length)
            snprintf(field->label, sizeof field->label, "%.28s_%zu", earlier, ++scan->place);
        return;
    }
    spell_label(scan->label, field->label);
    if (!field->label[1] && is_one_of(field->label[0], AXES) && length > 2 &&
        earlier[length - 2] == '_' && is_one_of(earlier[length - 1], AXES)) {
        field->label[length - 1] = field->label[0];
        memcpy(field->label, earlier, length - 1);
    }
    scan->fields->prose |= scan->words > 1 && !scan->introduced;
    scan->labelled = field;
    scan->place = 1;
    scan->label[0] = '\0';
    scan->words = 0;
}

static bcg_field *add_field(scanner *scan, double number)
{
    bcg_fields *fields = scan->fields;
    fields->broken |= fields->count == BCG_FIELDS_MAX;
    fields->count += fields->count < BCG_FIELDS_MAX;
    bcg_field *field = &fields->items[fields->count - 1];
    *field = (bcg_field){.number = number};
    return field;
}

static const char *take_number(scanner *scan, const char *text)
{
    char *parsed;
    size_t failed = failed_number(text);
    double number = strtod(text, &parsed);
    const char *end = failed ? text + failed : parsed;
    bool rounded = text + strspn(text, DIGITS "+-") == end && fabs(number) >= EXACT_MOST;
    scan->fields->broken |= !failed && (!isfinite(number) || rounded || is_one_of(*end, ".+-?"));
    bcg_field *field = add_field(scan, failed ? NAN : number);
    if (scan->teleplot && *end == ':') /* >label:time:value */
        snprintf(field->label, sizeof field->label, "time");
    else
        label_field(scan, field);
    field->glued = is_letter(end);
    scan->after_number = true;
    return end;
}

static const char *take_punctuation(scanner *scan, const char *text)
{
    if (strncmp(text, TELEPLOT_UNIT, 2) == 0)
        return text + 2;
    scan->fields->broken |= !isprint((unsigned char)*text) && *text != '\t';
    if (is_one_of(*text, ",;") && text[1 + strspn(text + 1, " ")] == *text && !scan->words)
        label_field(scan, add_field(scan, NAN));
    scan->separated |= is_one_of(*text, SEPARATORS);
    scan->introduced |= is_one_of(*text, INTRODUCERS);
    scan->after_number &= *text == ' ';
    return text + 1;
}

static bool is_axis(const bcg_field *field)
{
    return field->label[0] && is_one_of(field->label[strlen(field->label) - 1], AXES);
}

/* A unit after the last of x, y and z is that of all three. */
static void share_units(bcg_fields *fields)
{
    for (size_t i = fields->count; i-- > 1;) {
        bcg_field *before = &fields->items[i - 1], *own = &fields->items[i];
        size_t length = strlen(own->label);
        if (!before->unit[0] && is_axis(before) && is_axis(own) &&
            before->label[length - 1] + 1 == own->label[length - 1])
            memcpy(before->unit, own->unit, sizeof own->unit);
    }
}

void bcg_fields_read(const char *line, bcg_fields *fields)
{
    line += strspn(line, BLANKS);
    scanner scan = {.fields = fields, .teleplot = *line == '>'};
    fields->count = 0;
    fields->broken = fields->wordy = false;
    fields->prose = *line == '#';
    while (*line) {
        if (starts_number(line))
            line = take_number(&scan, line);
        else if (is_letter(line))
            line = take_word(&scan, line);
        else
            line = take_punctuation(&scan, line);
    }
    fields->prose |= scan.words > 1 && !scan.introduced;
    share_units(fields);
}
