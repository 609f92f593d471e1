/* A line is fields of `number` or `label:number`. A label that names a column puts its number
 * there, and the other fields fill the remaining columns in order. */
#include "text_line.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define BLANKS " \t"
#define SEPARATORS ",;" BLANKS
#define DIGITS "0123456789"
#define EXACT_MOST 0x1p53

enum {
    FIELDS_MAX = BCG_SIGNALS_MAX + 1,
    WORD_LETTERS = 3,
    HASH_FACTOR = 31
};

typedef struct {
    double unplaced[FIELDS_MAX];
    size_t count, unplaced_count, words;
    uint64_t placed; /* a bit for each column */
    bool broken, has_number, has_foreign_label;
    uint32_t foreign;
} fields;

static size_t column_count(const bcg_layout *layout)
{
    return layout->signal_count + (layout->counter[0] != '\0');
}

/* The count of columns if there is none of this name. */
static size_t find_column(const bcg_layout *layout, const char *label, size_t length)
{
    size_t column = 0;
    for (; column < column_count(layout); column++) {
        const char *name =
            column < layout->signal_count ? layout->signals[column].name : layout->counter;
        if (strlen(name) == length && strncasecmp(name, label, length) == 0)
            break;
    }
    return column;
}

static bool read_number(const char *text, size_t length, double *number)
{
    char *end;
    *number = strtod(text, &end);
    bool rounded = strspn(text, DIGITS "+-") == length && fabs(*number) >= EXACT_MOST;
    return length && strspn(text, DIGITS "+-.eE") == length && end == text + length &&
           isfinite(*number) && !rounded;
}

/* What a sketch prints for a number that it does not have. */
static bool is_failed_number(const char *text, size_t length)
{
    return length == WORD_LETTERS &&
           (strncasecmp(text, "nan", length) == 0 || strncasecmp(text, "inf", length) == 0 ||
            strncasecmp(text, "ovf", length) == 0);
}

static bool has_word(const char *text, size_t length)
{
    size_t letters = 0;
    for (size_t i = 0; i < length && letters < WORD_LETTERS; i++)
        letters = isalpha((unsigned char)text[i]) ? letters + 1 : 0;
    return letters == WORD_LETTERS;
}

/* Returns where the field ends. */
static const char *read_field(const bcg_layout *layout, const char *text, fields *seen,
                              bcg_text_line *line)
{
    size_t length = strcspn(text, SEPARATORS ":"), column = column_count(layout);
    const char *colon = text + length + strspn(text + length, BLANKS);
    if (*colon == ':') {
        column = find_column(layout, text, length);
        seen->broken |= strspn(text, DIGITS "+-.") >= length;
        if (column == column_count(layout)) {
            seen->has_foreign_label = true;
            seen->words += has_word(text, length);
            for (size_t i = 0; i < length; i++)
                seen->foreign = seen->foreign * HASH_FACTOR + (uint8_t)text[i];
        }
        text = colon + 1 + strspn(colon + 1, BLANKS);
        length = strcspn(text, SEPARATORS);
    }
    double number;
    if (!read_number(text, length, &number)) {
        seen->broken = true;
        seen->words += has_word(text, length) && !is_failed_number(text, length);
    }
    seen->has_number |= strcspn(text, DIGITS) < length || is_failed_number(text, length);
    if (column < column_count(layout)) {
        seen->broken |= seen->placed >> column & 1;
        seen->placed |= UINT64_C(1) << column;
        line->raw[column] = number;
    } else if (seen->unplaced_count < FIELDS_MAX) {
        seen->unplaced[seen->unplaced_count++] = number;
    }
    seen->count++;
    return text + length;
}

static bool place_rest(const bcg_layout *layout, const fields *seen, bcg_text_line *line)
{
    size_t columns = column_count(layout), used = 0;
    if (seen->placed == (UINT64_C(1) << columns) - 1)
        return true; /* the rest is for the plotter */
    if (seen->count != columns)
        return false;
    size_t counter_place = layout->counter[0] ? layout->counter_place : columns;
    for (size_t place = 0; place < columns; place++) {
        size_t column =
            place == counter_place ? layout->signal_count : place - (place > counter_place);
        if (!(seen->placed >> column & 1))
            line->raw[column] = seen->unplaced[used++];
    }
    line->foreign = seen->has_foreign_label ? seen->foreign | 1 : 0;
    return true;
}

bcg_line_verdict bcg_line_read(const bcg_layout *layout, const char *text, bcg_text_line *line)
{
    fields seen = {0};
    *line = (bcg_text_line){0};
    for (const char *at = text + strspn(text, BLANKS); *at; at += strspn(at, BLANKS)) {
        at = read_field(layout, at, &seen, line);
        at += strspn(at, BLANKS);
        at += *at == ',' || *at == ';';
    }
    if (!seen.broken && place_rest(layout, &seen, line)) {
        double counter = line->raw[layout->signal_count];
        if (counter == floor(counter) && fabs(counter) < EXACT_MOST)
            return TEXT_DATA;
    }
    bool one_bad_field = seen.words == 1 && seen.count == column_count(layout) &&
                         isdigit((unsigned char)text[text[0] == '-']) && strpbrk(text, ",;\t");
    bool meant = seen.has_number && text[0] != '#' && (seen.placed || !seen.words || one_bad_field);
    return meant ? TEXT_GARBLED : TEXT_BANNER;
}
