#include "station_keys.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/text.h"
#include "json_place.h"

enum {
    CHOICES_SIZE = 512,
    TEXT_MAX = 1024,
    HEX_DIGITS = 4
};

void bcg_source_blame_offset(const bcg_station_text *source, size_t offset)
{
    bcg_json_place place = bcg_json_place_at(source->text, offset);
    bcg_error_set(source->error, "%s: line %zu, column %zu: %s", source->name, place.line,
                  place.column, source->error->message);
}

void bcg_source_blame(const bcg_station_text *source, const cJSON *item, bool key)
{
    bcg_source_blame_offset(source, bcg_json_offset(source->text, source->root, item, key));
}

static bool read_word(const bcg_station_text *source, const bcg_setting *setting,
                      bcg_key_value *value)
{
    char choices[CHOICES_SIZE] = "";
    for (size_t i = 0; setting->words[i]; i++) {
        value->number = (double)i;
        if (value->text && strcmp(value->text, setting->words[i]) == 0)
            return true;
        bcg_text_list(choices, sizeof choices, setting->words[i]);
    }
    if (value->text)
        return BCG_WRONG(source, value->item, "\"%s\" cannot be \"%.64s\"; the choices are %s",
                         setting->name, value->text, choices);
    return BCG_WRONG(source, value->item, "\"%s\" must be a word in quotes; the choices are %s",
                     setting->name, choices);
}

static bool read_number(const bcg_station_text *source, const bcg_setting *setting,
                        bcg_key_value *value)
{
    const char *hint = value->text ? ", without quotes" : "";
    double number = value->number = cJSON_GetNumberValue(value->item);
    if (setting->numbers) {
        char choices[CHOICES_SIZE] = "";
        for (const double *choice = setting->numbers; !isnan(*choice); choice++) {
            if (number == *choice)
                return true;
            char shown[32];
            snprintf(shown, sizeof shown, "%.10g", *choice);
            bcg_text_list(choices, sizeof choices, shown);
        }
        return BCG_WRONG(source, value->item, "\"%s\" must be one of %s%s", setting->name, choices,
                         hint);
    }
    bool whole = setting->type == BCG_SETTING_INTEGER;
    if (isfinite(number) && number >= setting->least && number <= setting->most &&
        (!whole || number == floor(number)))
        return true;
    return BCG_WRONG(source, value->item, "\"%s\" must be a %snumber from %.10g to %.10g%s",
                     setting->name, whole ? "whole " : "", setting->least, setting->most, hint);
}

static bool read_setting(const bcg_station_text *source, const bcg_setting *setting,
                         bcg_key_value *value)
{
    if (setting->type == BCG_SETTING_WORD)
        return read_word(source, setting, value);
    if (setting->type != BCG_SETTING_BOOLEAN)
        return read_number(source, setting, value);
    value->number = cJSON_IsTrue(value->item);
    return cJSON_IsBool(value->item) ||
           BCG_WRONG(source, value->item, "\"%s\" must be true or false, without quotes",
                     setting->name);
}

static bool read_hex(const bcg_station_text *source, const char *name, bcg_key_value *value)
{
    const char *digits = value->text ? value->text : "";
    if (strncasecmp(digits, "0x", 2) == 0)
        digits += 2;
    size_t count = strspn(digits, "0123456789abcdefABCDEF");
    if (count == 0 || count > HEX_DIGITS || digits[count])
        return BCG_WRONG(source, value->item,
                         "\"%s\" must be four hex digits in quotes, such as \"0403\"", name);
    value->number = (double)strtol(digits, NULL, 16);
    return true;
}

static bool is_plain_text(const char *text)
{
    if (!text || !*text || strlen(text) > TEXT_MAX)
        return false;
    char *shown = bcg_text_printable(text);
    bool plain = strcmp(shown, text) == 0;
    free(shown);
    return plain;
}

static bool is_list(const bcg_setting *setting)
{
    return setting->type == BCG_SETTING_TEXTS || setting->type == BCG_SETTING_NUMBERS;
}

static const cJSON *first_entry(const cJSON *item)
{
    return cJSON_IsArray(item) ? item->child : item;
}

static int entry_count(const cJSON *item)
{
    return cJSON_IsArray(item) ? cJSON_GetArraySize(item) : item != NULL;
}

static bool read_list(const bcg_station_text *source, const bcg_setting *setting, const cJSON *item)
{
    int count = entry_count(item);
    if (count < 1 || count > BCG_SIGNALS_MAX)
        return BCG_WRONG(source, item, "\"%s\" must have 1 to %d entries", setting->name,
                         BCG_SIGNALS_MAX);
    for (const cJSON *entry = first_entry(item); count--; entry = entry->next) {
        bcg_key_value value = {entry, cJSON_GetStringValue(entry), NAN};
        if (setting->type == BCG_SETTING_NUMBERS && !read_number(source, setting, &value))
            return false;
        if (setting->type == BCG_SETTING_TEXTS && !is_plain_text(value.text))
            return BCG_WRONG(source, entry, "\"%s\" takes printable texts in quotes, none empty",
                             setting->name);
    }
    return true;
}

void bcg_key_list(const bcg_key *key, const bcg_key_value *value, bcg_list *list)
{
    int count = is_list(&key->setting) ? entry_count(value->item) : 0;
    for (const cJSON *entry = first_entry(value->item); count--; entry = entry->next)
        list->items[list->count++] =
            (bcg_list_item){cJSON_GetStringValue(entry), cJSON_GetNumberValue(entry)};
}

static bool read_value(const bcg_station_text *source, const bcg_key *key, bcg_key_value *value)
{
    const char *name = key->setting.name;
    switch (key->type) {
    case BCG_KEY_SETTING:
        return is_list(&key->setting) ? read_list(source, &key->setting, value->item)
                                      : read_setting(source, &key->setting, value);
    case BCG_KEY_HEX:
        return read_hex(source, name, value);
    case BCG_KEY_OBJECT:
        return cJSON_IsObject(value->item) ||
               BCG_WRONG(source, value->item, "\"%s\" must be an object in { }", name);
    case BCG_KEY_LIST:
        return cJSON_IsArray(value->item) ||
               BCG_WRONG(source, value->item, "\"%s\" must be a list in [ ]", name);
    default:
        return is_plain_text(value->text) ||
               BCG_WRONG(source, value->item,
                         "\"%s\" must be a text in quotes, of 1 to %d printable characters", name,
                         TEXT_MAX);
    }
}

static bool refuse_key(const bcg_station_text *source, const cJSON *item, const char *what,
                       const bcg_key *keys, size_t count)
{
    char choices[CHOICES_SIZE] = "";
    for (size_t i = 0; i < count; i++)
        bcg_text_list(choices, sizeof choices, keys[i].setting.name);
    bcg_error_set(source->error, "unknown key \"%.64s\" in %s; the choices are %s", item->string,
                  what, choices);
    bcg_source_blame(source, item, true);
    return false;
}

bool bcg_keys_read(const bcg_station_text *source, const cJSON *object, const char *what,
                   const bcg_key *keys, size_t count, bcg_key_value *values)
{
    for (size_t i = 0; i < count; i++)
        values[i] = (bcg_key_value){.number = keys[i].setting.fallback};
    for (const cJSON *item = object->child; item; item = item->next) {
        size_t i = 0;
        while (i < count && strcmp(item->string, keys[i].setting.name) != 0)
            i++;
        if (i == count)
            return refuse_key(source, item, what, keys, count);
        if (values[i].item) {
            bcg_error_set(source->error, "\"%s\" is given twice in %s; keep one", item->string,
                          what);
            bcg_source_blame(source, item, true);
            return false;
        }
        values[i].item = item;
        values[i].text = cJSON_GetStringValue(item);
        if (!read_value(source, &keys[i], &values[i]))
            return false;
    }
    return true;
}

void bcg_keys_write(cJSON *object, const bcg_key *keys, size_t count, const bcg_key_value *values)
{
    for (size_t i = 0; i < count; i++) {
        const bcg_setting *setting = &keys[i].setting;
        double number = values[i].number;
        if (is_list(setting) && values[i].item)
            cJSON_AddItemToObject(object, setting->name, cJSON_Duplicate(values[i].item, true));
        else if (values[i].text)
            cJSON_AddStringToObject(object, setting->name, values[i].text);
        else if (keys[i].type != BCG_KEY_SETTING || isnan(number))
            continue;
        else if (setting->type == BCG_SETTING_WORD)
            cJSON_AddStringToObject(object, setting->name, setting->words[(size_t)number]);
        else if (setting->type == BCG_SETTING_BOOLEAN)
            cJSON_AddBoolToObject(object, setting->name, number != 0);
        else
            cJSON_AddNumberToObject(object, setting->name, number);
    }
}
