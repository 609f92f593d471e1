/* Makes the signals of a text device from the lists in the station file. */
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "bcg/base/fields.h"
#include "boards.h"
#include "text.h"

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-"

enum {
    BAUD = 115200,
    START_WAIT_MS = 2000 /* an Arduino's bootloader takes the first */
};

static const char *const time_units[] = {"s", "ms", "us", NULL};
static const double time_units_s[] = {1, 1e-3, 1e-6};

const bcg_setting bcg_text_settings[TEXT_SETTINGS] = {
    [TEXT_SIGNALS] = {"signals", BCG_SETTING_TEXTS, NAN, 0, 0, NULL, NULL},
    [TEXT_UNITS] = {"units", BCG_SETTING_TEXTS, NAN, 0, 0, NULL, NULL},
    [TEXT_SCALE] = {"scale", BCG_SETTING_NUMBERS, NAN, -1e12, 1e12, NULL, NULL},
    [TEXT_KINDS] = {"kinds", BCG_SETTING_TEXTS, NAN, 0, 0, NULL, NULL},
    [TEXT_COUNTER] = {"counter", BCG_SETTING_TEXTS, NAN, 0, 0, NULL, NULL},
    [TEXT_TIME] = {"time", BCG_SETTING_TEXTS, NAN, 0, 0, NULL, NULL},
    [TEXT_SLOW] = {"slow", BCG_SETTING_TEXTS, NAN, 0, 0, NULL, NULL},
    [TEXT_START] = {"start", BCG_SETTING_TEXTS, NAN, 0, 0, NULL, NULL},
    [TEXT_TIME_UNIT] = {"time_unit", BCG_SETTING_WORD, NAN, 0, 0, NULL, time_units},
};

static size_t find_name(const bcg_list *list, const char *name)
{
    size_t place = 0;
    while (place < list->count && strcasecmp(list->items[place].text, name) != 0)
        place++;
    return place;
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
    bool slow = find_name(&lists[TEXT_SLOW], name) < lists[TEXT_SLOW].count;
    const char *usual = slow ? NULL : bcg_label_kind(name);
    const char *kind =
        item_for(&lists[TEXT_KINDS], place, (bcg_list_item){usual ? usual : "other", 0}).text;
    const char *unit = item_for(&lists[TEXT_UNITS], place, (bcg_list_item){"count", 0}).text;
    bcg_signal *signal =
        (slow ? bcg_layout_add_side : bcg_layout_add_paced)(layout, name, kind, unit);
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
        if (find_name(names, names->items[i].text) < i)
            return BCG_FAIL(error, "\"signals\" has \"%.64s\" twice; rename one",
                            names->items[i].text);
    for (size_t key = TEXT_TIME; key <= TEXT_SLOW; key++)
        for (size_t i = 0; i < lists[key].count; i++)
            if (find_name(names, lists[key].items[i].text) == names->count)
                return BCG_FAIL(error,
                                "\"%s\" names \"%.64s\", which is not in \"signals\"; add it there",
                                bcg_text_settings[key].name, lists[key].items[i].text);
    return (lists[TEXT_COUNTER].count <= 1 && lists[TEXT_TIME].count <= 1) ||
           BCG_FAIL(error,
                    "\"counter\" and \"time\" each name one column, as in \"counter\": \"n\"");
}

/* A counter that "signals" does not list is the first column. */
static bool describe_clocks(const bcg_list *lists, const bcg_list *names, bcg_layout *layout,
                            bcg_error *error)
{
    const char *counter = item_for(&lists[TEXT_COUNTER], 0, (bcg_list_item){"", 0}).text;
    const char *time = item_for(&lists[TEXT_TIME], 0, (bcg_list_item){"", 0}).text;
    double unit = layout->settings[TEXT_TIME_UNIT];
    if (!check_word(counter, sizeof layout->counter, "counter", error) ||
        !check_word(time, sizeof layout->time, "time", error))
        return false;
    if (!*time != !!isnan(unit))
        return BCG_FAIL(error, "\"time\" and \"time_unit\" go together, as in \"time\": \"t\", "
                               "\"time_unit\": \"ms\" for millis()");
    if (*time && strcasecmp(time, counter) == 0)
        return BCG_FAIL(error, "\"%s\" cannot be both the counter and the time; keep one", time);
    snprintf(layout->counter, sizeof layout->counter, "%s", counter);
    snprintf(layout->time, sizeof layout->time, "%s", time);
    bool unlisted = *counter && find_name(names, counter) == names->count;
    layout->counter_place = unlisted ? 0 : find_name(names, counter);
    layout->time_place = find_name(names, time) + unlisted;
    layout->board_tick_s = *time ? time_units_s[(int)unit] : 0;
    return true;
}

/* A station file's texts are printable, so a line end is spelled with a backslash. */
static bool describe_start(const bcg_list *start, bcg_dialogue *dialogue, bcg_error *error)
{
    if (!start->count)
        return true;
    const char *text = start->items[0].text;
    bcg_utterance *step = &dialogue->start[dialogue->start_count++];
    if (start->count > 1 || strlen(text) > sizeof step->bytes)
        return BCG_FAIL(error, "\"start\" is one text of up to %zu bytes", sizeof step->bytes);
    *step = (bcg_utterance){
        .wait_ms = START_WAIT_MS,
        .retries = 1,
        .cause = "check that \"start\" is what the sketch waits for, and the baud rate"};
    for (; *text; text++) {
        bool line_end = text[0] == '\\' && (text[1] == 'n' || text[1] == 'r');
        text += line_end;
        step->bytes[step->size++] = (uint8_t)(!line_end ? *text : *text == 'n' ? '\n' : '\r');
    }
    return true;
}

bool bcg_text_describe(const bcg_request *request, bcg_layout *layout, bcg_error *error)
{
    static const bcg_list one_value = {.items = {{"value", 0}}, .count = 1};
    const bcg_list *lists = request->lists;
    const bcg_list *names = lists[TEXT_SIGNALS].count ? &lists[TEXT_SIGNALS] : &one_value;
    bcg_layout_defaults(layout, request, NAN, BAUD, 0);
    if (!check_lists(lists, names, error) || !describe_clocks(lists, names, layout, error) ||
        !describe_start(&lists[TEXT_START], &layout->dialogue, error))
        return false;
    layout->may_be_unsteady = true;
    bool paced = false;
    for (size_t place = 0; place < names->count; place++) {
        const char *name = names->items[place].text;
        if (strcasecmp(name, layout->counter) == 0 || strcasecmp(name, layout->time) == 0)
            continue;
        if (!add_signal(lists, name, place, layout, error))
            return false;
        paced |= layout->signals[layout->signal_count - 1].paced;
    }
    return paced ||
           BCG_FAIL(
               error,
               "\"signals\" has only the counter, the time or slow values; add the other columns");
}
