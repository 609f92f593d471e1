/* A label that is a column's name, or ends in it, puts its number there. If the line then has one
 * number for each column, the others fill the remaining columns in order. */
#include "text_line.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "bcg/base/fields.h"

#define EXACT_MOST 0x1p53

enum {
    HASH_FACTOR = 31
};

/* The columns, in the order of the station file. */
typedef struct {
    struct {
        const char *name;
        size_t index;
        bool regular; /* it comes in every pass of the loop */
    } items[TEXT_COLUMNS];
    size_t count, regular_count;
} columns;

static void list_columns(const bcg_layout *layout, columns *all)
{
    all->count = layout->signal_count + !!layout->counter[0] + !!layout->time[0];
    all->regular_count = 0;
    for (size_t place = 0, signal = 0; place < all->count; place++) {
        __typeof__(all->items[0]) *own = &all->items[place];
        if (layout->counter[0] && place == layout->counter_place)
            *own = (__typeof__(*own)){layout->counter, TEXT_COUNTER_COLUMN, true};
        else if (layout->time[0] && place == layout->time_place)
            *own = (__typeof__(*own)){layout->time, TEXT_TIME_COLUMN, true};
        else
            *own = (__typeof__(*own)){layout->signals[signal].name, signal,
                                      layout->signals[signal].paced};
        signal += own->index == signal;
        all->regular_count += own->regular;
    }
}

static bool ends_in(const char *label, const char *name)
{
    size_t length = strlen(label), name_length = strlen(name);
    return length > name_length && label[length - name_length - 1] == '_' &&
           strcasecmp(label + length - name_length, name) == 0;
}

static void add_wording(bcg_text_line *line, const char *text)
{
    for (; *text; text++)
        line->wording = (line->wording * HASH_FACTOR + (uint8_t)*text) << 1 | 1;
}

static void place(bcg_text_line *line, size_t column, const bcg_field *field, bool exact)
{
    line->raw[column] = field->number;
    line->columns |= TEXT_BIT(column);
    add_wording(line, exact ? "" : field->label);
    add_wording(line, field->glued && !field->unit[0] ? "+" : field->unit);
}

/* Whole names go before endings. Returns false if a name comes twice, as when two lines merge. */
static bool place_named(const columns *all, const bcg_fields *fields, uint64_t ever_named,
                        bool *used, bcg_text_line *line)
{
    bool once = true;
    for (int exact = 1; exact >= 0; exact--)
        for (size_t i = 0; i < fields->count; i++) {
            const bcg_field *field = &fields->items[i];
            for (size_t k = 0; field->label[0] && !used[i] && k < all->count; k++) {
                size_t column = all->items[k].index;
                bool taken = line->columns & TEXT_BIT(column);
                if (exact ? strcasecmp(field->label, all->items[k].name) != 0
                          : taken || field->implied || ever_named & TEXT_BIT(column) ||
                                !ends_in(field->label, all->items[k].name))
                    continue;
                once &= !taken;
                used[i] = true;
                line->named |= TEXT_BIT(column);
                line->exact |= (uint64_t)exact << column;
                place(line, column, field, exact);
            }
        }
    return once;
}

static bool can_fill(const columns *all, const bcg_fields *fields, const bool *used,
                     uint64_t ever_named, const bcg_text_line *line)
{
    bool foreign = false;
    for (size_t i = 0; i < fields->count; i++)
        foreign |= !used[i] && fields->items[i].label[0] && !fields->items[i].implied;
    return !fields->prose && !(foreign && ever_named & ~line->columns) &&
           (fields->count == all->count || fields->count == all->regular_count);
}

static void fill(const columns *all, const bcg_fields *fields, const bool *used,
                 bcg_text_line *line)
{
    for (size_t i = 0, k = 0; i < fields->count; i++) {
        if (used[i])
            continue;
        while (k < all->count && (line->columns & TEXT_BIT(all->items[k].index) ||
                                  (!all->items[k].regular && fields->count < all->count)))
            k++;
        if (k < all->count)
            place(line, all->items[k].index, &fields->items[i], fields->items[i].implied);
    }
}

static bool is_countable(const bcg_text_line *line)
{
    double counter = line->raw[TEXT_COUNTER_COLUMN];
    return counter == floor(counter) && fabs(counter) < EXACT_MOST &&
           !isnan(line->raw[TEXT_TIME_COLUMN]);
}

void bcg_text_line_read(const bcg_layout *layout, uint64_t ever_named, const char *text,
                        bcg_text_line *line)
{
    columns all;
    bcg_fields fields;
    bool used[BCG_FIELDS_MAX] = {0};
    *line = (bcg_text_line){.verdict = TEXT_LEAD_OFF};
    text += strspn(text, " \t");
    if (*text == '!' && !text[strspn(text, "! \t")])
        return;
    list_columns(layout, &all);
    bcg_fields_read(text, &fields);
    bool once = place_named(&all, &fields, ever_named, used, line);
    if (can_fill(&all, &fields, used, ever_named, line))
        fill(&all, &fields, used, line);

    bool numbers_first =
        fields.count && !fields.items[0].label[0] && (!fields.wordy || strpbrk(text, ",;\t"));
    bool meant = line->named ? fields.broken || !once : numbers_first && !fields.prose;
    line->otherwise = meant && *text != '#' ? TEXT_GARBLED : TEXT_BANNER;
    bool whole = line->columns && !fields.broken && once && is_countable(line) && *text != '#' &&
                 (line->named || !fields.prose);
    line->verdict = whole ? TEXT_DATA : line->otherwise;
}
