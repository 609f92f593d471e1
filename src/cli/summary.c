/* A row is a figure: the whole session's value, a column for each condition, and the whole's
 * coverage. A warning is a numbered footnote, as many figures share one. */
#include "summary.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/text.h"

enum {
    COLUMNS_MAX = 4, /* of conditions, which fill a line of about 120 */
    UNIT_WIDTH = 7,
    MARK_WIDTH = 5
};

typedef struct {
    const bcg_figure *first, *end;
    bcg_names conditions, warnings;
} table;

static bool same(const char *one, const char *other)
{
    return one && other ? strcmp(one, other) == 0 : one == other;
}

static size_t place_in(bcg_names *names, const char *name)
{
    size_t at = 0;
    while (at < names->count && !same(names->items[at], name))
        at++;
    if (at == names->count)
        BCG_PUSH(*names, name);
    return at;
}

static const bcg_figure *find(const table *all, const char *condition, const char *channel,
                              const char *name)
{
    for (const bcg_figure *one = all->first; one < all->end; one++)
        if (same(one->condition, condition) && same(one->channel, channel) &&
            (!name || same(one->name, name)))
            return one;
    return NULL;
}

/* `blanks` are owed before it, and it returns those that it owes. */
static int print_value(table *all, const bcg_figure *figure, bool with_unit, int blanks)
{
    double size = fabs(figure->value);
    int decimals = figure->value == round(figure->value) ? 0 : size >= 10 ? 1 : size >= 1 ? 2 : 3;
    printf(size > 0 && size < 0.01 ? "%*.*g" : "%*.*f", blanks + 11, decimals, figure->value);
    blanks = (with_unit ? UNIT_WIDTH : 0) + MARK_WIDTH;
    if (with_unit && figure->unit[0]) {
        putchar(' ');
        bcg_text_print(stdout, figure->unit);
        blanks -= 1 + (int)strlen(figure->unit);
    }
    if (figure->warning)
        blanks -= printf(" [%zu]", place_in(&all->warnings, figure->warning) + 1);
    return blanks > 0 ? blanks : 0;
}

static void print_row(table *all, const bcg_figure *whole)
{
    printf("  %-38s", whole->label);
    int blanks = print_value(all, whole, true, 0);
    for (size_t i = 0; i < all->conditions.count && i < COLUMNS_MAX; i++) {
        const bcg_figure *own = find(all, all->conditions.items[i], whole->channel, whole->name);
        blanks = own ? print_value(all, own, false, blanks) : blanks + 11 + MARK_WIDTH;
    }
    printf("%*.0f %% of the time\n", blanks + 5, floor(100 * whole->coverage));
}

static void print_conditions(const table *all)
{
    printf("\n%51s", "whole");
    for (size_t i = 0; i < all->conditions.count && i < COLUMNS_MAX; i++) {
        int blanks = (i ? 0 : UNIT_WIDTH) + MARK_WIDTH + 11 - (int)strlen(all->conditions.items[i]);
        printf("%*s", blanks > 1 ? blanks : 1, "");
        bcg_text_print(stdout, all->conditions.items[i]);
    }
    if (all->conditions.count > COLUMNS_MAX)
        printf("\nbcg results has all %zu conditions.", all->conditions.count);
    putchar('\n');
}

static void print_line(const char *channel, const char *text)
{
    bcg_text_print(stdout, channel ? channel : "");
    fputs(channel ? ": " : "", stdout);
    bcg_text_print(stdout, text);
    putchar('\n');
}

void bcg_summary_print(int64_t session_id, const bcg_summary *summary)
{
    printf("Session %" PRId64 "\nAnalysed from %.1f to %.1f s\n", session_id,
           fabs(summary->from_s) < 0.05 ? 0 : summary->from_s, summary->to_s);
    table all = {.first = summary->figures.items,
                 .end = summary->figures.items + summary->figures.count};
    for (const bcg_figure *one = all.first; one < all.end; one++)
        if (one->condition)
            place_in(&all.conditions, one->condition);
    if (all.conditions.count)
        print_conditions(&all);
    for (const bcg_figure *first = all.first; first < all.end; first++) {
        if (first->condition || first != find(&all, NULL, first->channel, NULL))
            continue;
        putchar('\n');
        print_line(NULL, first->channel);
        for (const bcg_figure *one = first; one < all.end; one++)
            if (!one->condition && same(one->channel, first->channel))
                print_row(&all, one);
    }
    fputs(all.warnings.count ? "\nWarnings\n" : "", stdout);
    for (size_t i = 0; i < all.warnings.count; i++) {
        printf("  [%zu] ", i + 1);
        print_line(NULL, all.warnings.items[i]);
    }
    fputs(summary->notes.count ? "\nNotes\n" : "", stdout);
    for (size_t i = 0; i < summary->notes.count; i++) {
        fputs("  ", stdout);
        print_line(summary->notes.items[i].channel, summary->notes.items[i].text);
    }
    free((void *)all.warnings.items);
    free((void *)all.conditions.items);
}

static void add_text(cJSON *entry, const char *key, const char *text)
{
    cJSON_AddItemToObject(entry, key, text ? cJSON_CreateString(text) : cJSON_CreateNull());
}

static cJSON *add_entry(cJSON *list, const char *channel)
{
    cJSON *entry = cJSON_CreateObject();
    cJSON_AddItemToArray(list, entry);
    add_text(entry, "channel", channel);
    return entry;
}

cJSON *bcg_summary_json(int64_t session_id, const bcg_summary *summary)
{
    cJSON *all = cJSON_CreateObject();
    cJSON_AddNumberToObject(all, "session_id", (double)session_id);
    cJSON_AddRawToObject(all, "settings", summary->settings);
    cJSON *results = cJSON_AddArrayToObject(all, "results");
    cJSON *conditions = cJSON_AddArrayToObject(all, "condition_results");
    for (size_t i = 0; i < summary->figures.count; i++) {
        const bcg_figure *figure = &summary->figures.items[i];
        cJSON *entry = add_entry(figure->condition ? conditions : results, figure->channel);
        if (figure->condition)
            add_text(entry, "condition", figure->condition);
        add_text(entry, "name", figure->name);
        cJSON_AddNumberToObject(entry, "value", figure->value);
        add_text(entry, "unit", figure->unit);
        cJSON_AddNumberToObject(entry, "coverage", figure->coverage);
        add_text(entry, "warning", figure->warning);
    }
    cJSON *notes = cJSON_AddArrayToObject(all, "notes");
    for (size_t i = 0; i < summary->notes.count; i++)
        add_text(add_entry(notes, summary->notes.items[i].channel), "note",
                 summary->notes.items[i].text);
    return all;
}
