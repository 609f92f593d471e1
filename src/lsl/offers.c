#include "offers.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

#include "bcg/base/control.h"
#include "bcg/base/fields.h"
#include "bcg/base/lsl_feed.h"
#include "bcg/base/memory.h"
#include "bcg/base/names.h"
#include "bcg/base/number.h"
#include "bcg/base/text.h"
#include "bcg/lsl/lsl.h"

#define RATE_MOST_HZ 1e5

enum {
    WORD_SIZE = 16, /* of a kind or a unit */
    LIST_S = 2,     /* several rounds of the search */
    NAME_BYTES_MAX = 200
};

void bcg_offers_read(lsl_resolver *resolver, bcg_offers *offers)
{
    int32_t count =
        resolver ? lsl.resolver_results(resolver, offers->items, BCG_LSL_OFFERS_MAX) : 0;
    offers->count = count > 0 ? (size_t)count : 0;
}

void bcg_offers_release(bcg_offers *offers)
{
    while (offers->count)
        lsl.destroy_streaminfo(offers->items[--offers->count]);
}

bool bcg_offer_is_markers(lsl_info *info)
{
    return lsl.get_channel_format(info) == LSL_STRING ||
           (strcasecmp(lsl.get_type(info), LSL_MARKERS) == 0 && lsl.get_nominal_srate(info) == 0);
}

bool bcg_offer_check(lsl_info *info, bcg_error *error)
{
    int32_t channels = lsl.get_channel_count(info);
    double rate_hz = lsl.get_nominal_srate(info);
    return (channels >= 1 && channels <= BCG_LSL_CHANNELS_MAX && rate_hz >= 0 &&
            rate_hz <= RATE_MOST_HZ) ||
           BCG_FAIL(
               error,
               "it has %d channels at %g Hz; have its sender keep to 1 to %d channels and %g Hz",
               channels, rate_hz, BCG_LSL_CHANNELS_MAX, RATE_MOST_HZ);
}

/* Keeps letters, digits, _ and -, with one _ for each run of the rest. */
static void spell_name(const char *text, char *name, size_t size)
{
    size_t length = 0;
    for (; *text && length + 1 < size; text++)
        if (isalnum((unsigned char)*text) || (length && *text == '-') || *text == '_')
            name[length++] = *text;
        else if (length && name[length - 1] != '_')
            name[length++] = '_';
    while (length > 1 && name[length - 1] == '_')
        length--;
    name[length] = '\0';
}

/* Numbers a name that an earlier one has. */
static void make_unique(char (*names)[BCG_LABEL_SIZE], size_t last)
{
    char stem[BCG_LABEL_SIZE];
    memcpy(stem, names[last], sizeof stem);
    for (size_t i = 0, number = 1; i < last; i++)
        if (strcasecmp(names[i], names[last]) == 0) {
            snprintf(names[last], BCG_LABEL_SIZE, "%.26s_%zu", stem, ++number);
            i = SIZE_MAX; /* from the first again */
        }
}

/* One text serves every column. */
static const char *given_or(const cJSON *entry, const char *key, size_t column, const char *own)
{
    const cJSON *list = bcg_control_member(entry, key);
    int count = cJSON_GetArraySize(list);
    const char *text = cJSON_GetStringValue(
        cJSON_IsArray(list) ? cJSON_GetArrayItem(list, count == 1 ? 0 : (int)column) : list);
    return text ? text : own;
}

static void choose_kind(const char *type, const char *name, const char *stream_type, char *kind)
{
    const char *known = bcg_name_wave(*type ? type : name);
    if (!known && !*type)
        known = bcg_name_wave(stream_type);
    spell_name(known ? known : *type ? type : stream_type, kind, WORD_SIZE);
    for (char *at = kind; *at; at++)
        *at = (char)tolower((unsigned char)*at);
}

/* LSL's custom is to spell units out. */
static void choose_unit(const char *text, char *unit)
{
    static const char *const symbols[][2] = {
        {"microvolts", "uV"}, {"millivolts", "mV"}, {"volts", "V"}};
    for (size_t i = 0; i < BCG_COUNT(symbols); i++)
        if (strcasecmp(text, symbols[i][0]) == 0)
            text = symbols[i][1];
    size_t length = 0;
    for (size_t size; (size = bcg_text_character(text + length)) && length + size < WORD_SIZE &&
                      !iscntrl((unsigned char)text[length]);)
        length += size;
    snprintf(unit, WORD_SIZE, "%.*s", (int)length, text);
}

char *bcg_offer_header(lsl_info *info, const cJSON *entry, size_t first, size_t count)
{
    char names[BCG_LSL_COLUMNS_MAX][BCG_LABEL_SIZE], kind[WORD_SIZE], unit[WORD_SIZE];
    char *line = bcg_alloc(BCG_LSL_LINE_BYTES_MAX, 1),
         *end = line + sprintf(line, "%c\t", BCG_LSL_HEADER);
    double rate_hz = lsl.get_nominal_srate(info);
    end = rate_hz > 0 ? bcg_print_number(end, rate_hz) : stpcpy(end, "nan");
    lsl_xml *channel = lsl.child(lsl.child(lsl.get_desc(info), "channels"), "channel");
    for (size_t i = 0; i < first; i++)
        channel = lsl.next_sibling_n(channel, "channel");
    for (size_t i = 0; i < count; i++, channel = lsl.next_sibling_n(channel, "channel")) {
        spell_name(given_or(entry, "signals", i, lsl.child_value_n(channel, "label")), names[i],
                   sizeof *names);
        if (!names[i][0])
            snprintf(names[i], sizeof *names, "ch%zu", first + i + 1);
        make_unique(names, i);
        choose_kind(given_or(entry, "kinds", i, lsl.child_value_n(channel, "type")), names[i],
                    lsl.get_type(info), kind);
        choose_unit(given_or(entry, "units", i, lsl.child_value_n(channel, "unit")), unit);
        end += sprintf(end, "\t%s\t%s\t%s", names[i], *kind ? kind : "other", unit);
    }
    *end = '\n';
    return line;
}

static bool has_namesake(const bcg_offers *offers, lsl_info *info)
{
    for (size_t i = 0; i < offers->count; i++)
        if (offers->items[i] != info &&
            strcmp(lsl.get_name(offers->items[i]), lsl.get_name(info)) == 0)
            return true;
    return false;
}

static bool is_plain(const char *text)
{
    char *shown = bcg_text_printable(text);
    bool plain = *text && strlen(text) <= NAME_BYTES_MAX && strcmp(shown, text) == 0;
    free(shown);
    return plain;
}

/* A stream with more channels than a device holds takes several. */
static void add_entries(cJSON *entries, const bcg_offers *offers, lsl_info *info,
                        char (*names)[BCG_LABEL_SIZE])
{
    const char *stream = lsl.get_name(info), *host = lsl.get_hostname(info);
    int32_t channels = bcg_offer_is_markers(info) ? 1 : lsl.get_channel_count(info);
    for (int32_t first = 0; first < channels; first += BCG_LSL_COLUMNS_MAX) {
        size_t count = (size_t)cJSON_GetArraySize(entries);
        if (count == BCG_LSL_OFFERS_MAX)
            return;
        spell_name(stream, names[count], sizeof *names);
        if (!names[count][0])
            snprintf(names[count], sizeof *names, BCG_LSL_PROTOCOL);
        make_unique(names, count);
        cJSON *entry = cJSON_CreateObject();
        cJSON_AddItemToArray(entries, entry);
        cJSON_AddStringToObject(entry, "name", names[count]);
        cJSON_AddStringToObject(entry, "protocol", BCG_LSL_PROTOCOL);
        cJSON_AddStringToObject(entry, "stream", stream);
        if (has_namesake(offers, info) && is_plain(host))
            cJSON_AddStringToObject(entry, "host", host);
        if (channels > BCG_LSL_COLUMNS_MAX)
            cJSON_AddNumberToObject(entry, "first_channel", first + 1);
    }
}

cJSON *bcg_lsl_list(void)
{
    char names[BCG_LSL_OFFERS_MAX][BCG_LABEL_SIZE];
    lsl_resolver *resolver = lsl.create_continuous_resolver(BCG_LSL_FORGET_S);
    nanosleep(&(struct timespec){.tv_sec = LIST_S}, NULL);
    bcg_offers offers;
    bcg_offers_read(resolver, &offers);
    cJSON *entries = cJSON_CreateArray();
    for (size_t i = 0; i < offers.count; i++) {
        lsl_info *info = offers.items[i];
        bcg_error error;
        if (bcg_offer_check(info, &error) &&
            (is_plain(lsl.get_name(info)) ||
             BCG_FAIL(&error, "its name is not short, plain text; rename it"))) {
            bcg_log("%s on %.64s: %.64s, %d channels at %g Hz", lsl.get_name(info),
                    lsl.get_hostname(info), lsl.get_type(info), lsl.get_channel_count(info),
                    lsl.get_nominal_srate(info));
            add_entries(entries, &offers, info, names);
        } else {
            bcg_log("left out %.64s: %s", lsl.get_name(info), error.message);
        }
    }
    bcg_offers_release(&offers);
    if (resolver)
        lsl.destroy_continuous_resolver(resolver);
    return entries;
}
