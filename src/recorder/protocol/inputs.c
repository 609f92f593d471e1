#include "inputs.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "bcg/base/memory.h"
#include "bcg/base/names.h"

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-"

static const bcg_setting lists[] = {INPUT_LISTS};

bool bcg_inputs_add(const bcg_request *request, bcg_layout *layout, const char *prefix,
                    unsigned available, double top, bcg_error *error)
{
    const bcg_list *chosen = &request->lists[INPUT_CHANNELS];
    for (size_t i = 0; i < (chosen->count ? chosen->count : available); i++) {
        double number = chosen->count ? chosen->items[i].number : (double)i + 1;
        if (number != floor(number) || number > available)
            return BCG_FAIL(error, "\"channels\" has %g, but this board's inputs are 1 to %u",
                            number, available);
        unsigned input = (unsigned)number - 1;
        if (bcg_inputs_mask(layout, i) >> input & 1)
            return BCG_FAIL(error, "\"channels\" has %g twice; keep one", number);
        char name[sizeof layout->signals->name];
        snprintf(name, sizeof name, "%s%u", prefix, input + 1);
        bcg_signal *signal = bcg_layout_add_paced(layout, name, i ? "other" : "ecg", "count");
        signal->input = input;
        signal->raw_low = 0;
        signal->raw_top = top;
    }
    return true;
}

uint32_t bcg_inputs_mask(const bcg_layout *layout, size_t count)
{
    uint32_t mask = 0;
    for (size_t i = 0; i < count; i++)
        mask |= 1U << layout->signals[i].input;
    return mask;
}

/* The entry of a list for one signal; NULL if it has none. */
static const bcg_list_item *entry(const bcg_request *request, size_t key, const bcg_layout *layout,
                                  size_t signal)
{
    const bcg_list *list = &request->lists[key];
    if (list->count == 1 && key != INPUT_SIGNALS && layout->signals[signal].paced)
        return list->items;
    return signal < list->count ? &list->items[signal] : NULL;
}

static bool check_lengths(const bcg_request *request, const bcg_layout *layout, bcg_error *error)
{
    for (size_t key = 0; key < BCG_COUNT(lists); key++)
        if (request->lists[key].count > layout->signal_count)
            return BCG_FAIL(error, "\"%s\" has %zu entries for %zu signals; leave out the rest",
                            lists[key].name, request->lists[key].count, layout->signal_count);
    return true;
}

static bool copy_word(char *to, size_t size, const char *word, size_t key, bcg_error *error)
{
    if (word[strspn(word, NAME_CHARACTERS)] || strlen(word) >= size)
        return BCG_FAIL(error,
                        "\"%.64s\" cannot be in \"%s\"; use up to %zu of a-z, A-Z, 0-9, _ and -",
                        word, lists[key].name, size - 1);
    snprintf(to, size, "%s", word);
    return true;
}

bool bcg_inputs_name(const bcg_request *request, bcg_layout *layout, bcg_error *error)
{
    if (!check_lengths(request, layout, error))
        return false;
    for (size_t i = 0; i < layout->signal_count; i++) {
        bcg_signal *signal = &layout->signals[i];
        const bcg_list_item *name = entry(request, INPUT_SIGNALS, layout, i);
        const bcg_list_item *given = entry(request, INPUT_KINDS, layout, i);
        const char *kind = given ? given->text : name ? bcg_name_wave(name->text) : NULL;
        if (name && !copy_word(signal->name, sizeof signal->name, name->text, INPUT_SIGNALS, error))
            return false;
        if (kind && !copy_word(signal->kind, sizeof signal->kind, kind, INPUT_KINDS, error))
            return false;
        for (size_t k = 0; k < i; k++)
            if (strcasecmp(signal->name, layout->signals[k].name) == 0)
                return BCG_FAIL(error, "\"signals\" has \"%s\" twice; rename one", signal->name);
    }
    return true;
}

bool bcg_inputs_scale(const bcg_request *request, bcg_layout *layout, bcg_error *error)
{
    for (size_t i = 0; i < layout->signal_count; i++) {
        bcg_signal *signal = &layout->signals[i];
        const bcg_list_item *unit = entry(request, INPUT_UNITS, layout, i);
        const bcg_list_item *scale = entry(request, INPUT_SCALE, layout, i);
        if (scale && scale->number == 0)
            return BCG_FAIL(error, "a \"scale\" of 0 would erase \"%s\"; use 1 to keep its numbers",
                            signal->name);
        if (unit && strlen(unit->text) >= sizeof signal->unit)
            return BCG_FAIL(error, "the unit \"%.64s\" is too long; use up to %zu bytes",
                            unit->text, sizeof signal->unit - 1);
        if (unit)
            snprintf(signal->unit, sizeof signal->unit, "%s", unit->text);
        signal->scale *= scale ? scale->number : 1;
        signal->offset *= scale ? scale->number : 1;
    }
    return true;
}

bool bcg_inputs_apply(const bcg_request *request, bcg_layout *layout, bcg_error *error)
{
    return bcg_inputs_name(request, layout, error) && bcg_inputs_scale(request, layout, error);
}
