/* Makes the signals of a text device from the lists in the station file. */
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "text.h"

enum {
    BAUD = 115200,
    START_WAIT_MS = 2000 /* an Arduino's bootloader takes the first */
};

static const char *const time_units[] = {"s", "ms", "us", NULL};
static const double time_units_s[] = {1, 1e-3, 1e-6};

const bcg_setting bcg_text_settings[TEXT_SETTINGS] = {
    INPUT_LISTS,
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

static bool check_lists(const bcg_list *lists, const bcg_list *names, bcg_error *error)
{
    for (size_t key = INPUT_KINDS; key <= INPUT_SCALE; key++)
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
    const char *counter = lists[TEXT_COUNTER].count ? lists[TEXT_COUNTER].items[0].text : "";
    const char *time = lists[TEXT_TIME].count ? lists[TEXT_TIME].items[0].text : "";
    double unit = layout->settings[TEXT_TIME_UNIT];
    if (strlen(counter) >= sizeof layout->counter || strlen(time) >= sizeof layout->time)
        return BCG_FAIL(error,
                        "the name of the counter or the time is too long; use up to %zu bytes",
                        sizeof layout->time - 1);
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

/* The counter and the time are no signals, so their entries in the lists are left out. */
static bool add_signals(const bcg_request *request, const bcg_list *names, bcg_layout *layout,
                        bcg_error *error)
{
    bcg_request stored = {0};
    bool paced = false;
    for (size_t place = 0; place < names->count; place++) {
        const char *name = names->items[place].text;
        if (strcasecmp(name, layout->counter) == 0 || strcasecmp(name, layout->time) == 0)
            continue;
        bool slow = find_name(&request->lists[TEXT_SLOW], name) < request->lists[TEXT_SLOW].count;
        (slow ? bcg_layout_add_side : bcg_layout_add_paced)(layout, name, "other", "count");
        paced |= !slow;
        for (size_t key = INPUT_SIGNALS; key <= INPUT_SCALE; key++) {
            const bcg_list *list = &request->lists[key];
            if (list->count)
                stored.lists[key].items[stored.lists[key].count++] =
                    list->items[list->count == 1 ? 0 : place];
        }
    }
    return (paced || BCG_FAIL(error, "\"signals\" has only the counter, the time or slow values; "
                                     "add the other columns")) &&
           bcg_inputs_apply(&stored, layout, error);
}

bool bcg_text_describe(const bcg_request *request, bcg_layout *layout, bcg_error *error)
{
    static const bcg_list one_value = {.items = {{"value", 0}}, .count = 1};
    const bcg_list *lists = request->lists;
    const bcg_list *names = lists[INPUT_SIGNALS].count ? &lists[INPUT_SIGNALS] : &one_value;
    bcg_layout_defaults(layout, request, NAN, BAUD, 0);
    if (!check_lists(lists, names, error) || !describe_clocks(lists, names, layout, error) ||
        !describe_start(&lists[TEXT_START], &layout->dialogue, error))
        return false;
    layout->may_be_unsteady = true;
    return add_signals(request, names, layout, error);
}
