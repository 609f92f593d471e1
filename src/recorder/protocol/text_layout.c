/* Makes the signals of a text device from the lists in the station file. */
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "bcg/base/memory.h"
#include "boards.h"
#include "text.h"

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-"

enum {
    BAUD = 115200
};

const bcg_setting bcg_text_settings[TEXT_SETTINGS] = {
    [TEXT_SIGNALS] = {"signals", BCG_SETTING_TEXTS, NAN, 0, 0, NULL, NULL},
    [TEXT_UNITS] = {"units", BCG_SETTING_TEXTS, NAN, 0, 0, NULL, NULL},
    [TEXT_SCALE] = {"scale", BCG_SETTING_NUMBERS, NAN, -1e12, 1e12, NULL, NULL},
    [TEXT_KINDS] = {"kinds", BCG_SETTING_TEXTS, NAN, 0, 0, NULL, NULL},
    [TEXT_COUNTER] = {"counter", BCG_SETTING_TEXTS, NAN, 0, 0, NULL, NULL},
};

static const char *usual_kind(const char *name)
{
    static const char *const kinds[][2] = {{"ecg", "ecg"},     {"bcg", "bcg"}, {"resp", "resp"},
                                           {"pleth", "pleth"}, {"emg", "emg"}, {"flexor", "emg"},
                                           {"extensor", "emg"}};
    for (size_t i = 0; i < BCG_COUNT(kinds); i++)
        if (strlen(kinds[i][0]) == strcspn(name, "_-0123456789") &&
            strncasecmp(name, kinds[i][0], strlen(kinds[i][0])) == 0)
            return kinds[i][1];
    return "other";
}

static bool check_word(const char *word, size_t size, const char *key, bcg_error *error)
{
    return (!word[strspn(word, NAME_CHARACTERS)] && strlen(word) < size) ||
           BCG_FAIL(error, "\"%.64s\" cannot be in \"%s\"; use up to %zu of a-z, A-Z, 0-9, _ and -",
                    word, key, size - 1);
}

static bcg_list_item item_for(const bcg_list *list, size_t place, bcg_list_item fallback)
{
    return list->count ? list->items[list->count == 1 ? 0 : place] : fallback;
}

static bool add_signal(const bcg_list *lists, const char *name, size_t place, bcg_layout *layout,
                       bcg_error *error)
{
    const char *kind =
        item_for(&lists[TEXT_KINDS], place, (bcg_list_item){usual_kind(name), 0}).text;
    const char *unit = item_for(&lists[TEXT_UNITS], place, (bcg_list_item){"count", 0}).text;
    bcg_signal *signal = bcg_layout_add_paced(layout, name, kind, unit);
    signal->scale = item_for(&lists[TEXT_SCALE], place, (bcg_list_item){NULL, 1}).number;
    if (signal->scale == 0)
        return BCG_FAIL(error, "a \"scale\" of 0 would erase \"%s\"; use 1 to keep its numbers",
                        signal->name);
    if (strlen(unit) >= sizeof signal->unit)
        return BCG_FAIL(error, "the unit \"%.64s\" is too long; use up to %zu bytes", unit,
                        sizeof signal->unit - 1);
    return check_word(name, sizeof signal->name, "signals", error) &&
           check_word(kind, sizeof signal->kind, "kinds", error);
}

static bool check_lists(const bcg_list *lists, const bcg_list *names, bcg_error *error)
{
    for (size_t key = TEXT_UNITS; key <= TEXT_KINDS; key++)
        if (lists[key].count > 1 && lists[key].count != names->count)
            return BCG_FAIL(
                error,
                "\"%s\" has %zu entries for %zu \"signals\"; give one for each, or one for all",
                bcg_text_settings[key].name, lists[key].count, names->count);
    for (size_t i = 0; i < names->count; i++)
        for (size_t k = 0; k < i; k++)
            if (strcasecmp(names->items[i].text, names->items[k].text) == 0)
                return BCG_FAIL(error, "\"signals\" has \"%.64s\" twice; rename one",
                                names->items[i].text);
    return lists[TEXT_COUNTER].count <= 1 ||
           BCG_FAIL(error, "\"counter\" names one column, as in \"counter\": \"n\"");
}

bool bcg_text_describe(const bcg_request *request, bcg_layout *layout, bcg_error *error)
{
    static const bcg_list one_value = {.items = {{"value", 0}}, .count = 1};
    const bcg_list *lists = request->lists;
    const bcg_list *names = lists[TEXT_SIGNALS].count ? &lists[TEXT_SIGNALS] : &one_value;
    const char *counter = item_for(&lists[TEXT_COUNTER], 0, (bcg_list_item){"", 0}).text;
    bcg_layout_defaults(layout, request, NAN, BAUD, 0);
    if (!check_lists(lists, names, error) ||
        !check_word(counter, sizeof layout->counter, "counter", error))
        return false;
    snprintf(layout->counter, sizeof layout->counter, "%s", counter);
    layout->may_be_unsteady = true;
    for (size_t place = 0; place < names->count; place++) {
        if (strcasecmp(names->items[place].text, counter) == 0)
            layout->counter_place = place;
        else if (!add_signal(lists, names->items[place].text, place, layout, error))
            return false;
    }
    return layout->signal_count ||
           BCG_FAIL(error, "\"signals\" has only the counter; add the other columns");
}
