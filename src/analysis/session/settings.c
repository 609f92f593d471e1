#include "bcg/analysis/settings.h"

#include <cjson/cJSON.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    bcg_analysis_setting_type type;
    size_t offset;
    const char *key, *option;
    double least, most;
} setting;

#define SETTING(type, field, key, least, most, option, ...)                                        \
    {BCG_TAKES_##type, offsetof(bcg_analysis_settings, field), key, option, least, most},

static const setting table[] = {BCG_ANALYSIS_SETTINGS(SETTING)};

/* Only the one of the row's type may be used. */
typedef union {
    const char **text;
    bcg_names *list;
    double *number;
    bool *flag;
    void *any;
} field;

static field field_of(const bcg_analysis_settings *settings, const setting *row)
{
    return (field){.any = (char *)settings + row->offset};
}

bcg_analysis_settings bcg_analysis_defaults(void)
{
    bcg_analysis_settings settings = {0};
    for (const setting *row = table; row < table + BCG_COUNT(table); row++)
        if (row->type >= BCG_TAKES_TIME)
            *field_of(&settings, row).number = NAN;
    return settings;
}

void bcg_analysis_settings_free(bcg_analysis_settings *settings)
{
    for (const setting *row = table; row < table + BCG_COUNT(table); row++)
        if (row->type == BCG_TAKES_LIST)
            free((void *)field_of(settings, row).list->items);
}

static bool read_option(const bcg_args *args, const setting *row, field value)
{
    if (row->type >= BCG_TAKES_TIME)
        return (row->type == BCG_TAKES_TIME ? bcg_args_seconds : bcg_args_number)(
            args, row->option, row->least, row->most, value.number);
    if (row->type == BCG_TAKES_FLAG) {
        *value.flag = bcg_args_flag(args, row->option);
        return true;
    }
    if (row->type == BCG_TAKES_TEXT) {
        *value.text = bcg_args_value(args, row->option);
        return true;
    }
    if (bcg_args_nth(args, row->option, BCG_ANALYSIS_NAMED_MAX))
        return !bcg_args_wrong(args, "--%s can be given at most %d times", row->option,
                               BCG_ANALYSIS_NAMED_MAX);
    for (const char *name; (name = bcg_args_nth(args, row->option, value.list->count));)
        BCG_PUSH(*value.list, name);
    return true;
}

int bcg_analysis_read_options(const bcg_args *args, bcg_analysis_settings *settings)
{
    for (const setting *row = table; row < table + BCG_COUNT(table); row++)
        if (!read_option(args, row, field_of(settings, row)))
            return BCG_EXIT_USAGE;
    const char *trigger = settings->trigger;
    if (trigger && strcmp(trigger, "ecg") != 0 && strcmp(trigger, "pleth") != 0 &&
        strcmp(trigger, "bcg") != 0)
        return bcg_args_wrong(args, "--trigger is ecg, pleth or bcg, not '%s'", trigger);
    if (settings->invert && settings->upright)
        return bcg_args_wrong(args, "give --invert or --upright, not both");
    if (settings->from_s >= settings->to_s)
        return bcg_args_wrong(args, "--from must be before --to");
    int given = !isnan(settings->slope) + !isnan(settings->arm_m) + !isnan(settings->offset_mmhg);
    if (given && given < 3)
        return bcg_args_wrong(args, "systolic pressure needs all of --pressure-slope, "
                                    "--arm-length and --pressure-offset");
    return BCG_EXIT_DONE;
}

void bcg_analysis_read_json(const cJSON *object, bcg_analysis_settings *settings)
{
    bool polarity_open = !settings->invert && !settings->upright;
    for (const setting *row = table; row < table + BCG_COUNT(table); row++) {
        const cJSON *item = cJSON_GetObjectItem(object, row->key);
        field value = field_of(settings, row);
        if (row->type == BCG_TAKES_TEXT && !*value.text)
            *value.text = cJSON_GetStringValue(item);
        if (row->type >= BCG_TAKES_TIME && isnan(*value.number))
            *value.number = cJSON_GetNumberValue(item);
        if (row->type == BCG_TAKES_FLAG && polarity_open)
            *value.flag = cJSON_IsTrue(item);
        if (row->type == BCG_TAKES_LIST && item && !value.list->count)
            for (const cJSON *name = item->child; cJSON_IsString(name); name = name->next)
                BCG_PUSH(*value.list, name->valuestring);
    }
}

static cJSON *to_json(const setting *row, field value)
{
    if (row->type == BCG_TAKES_TEXT)
        return *value.text ? cJSON_CreateString(*value.text) : cJSON_CreateNull();
    if (row->type == BCG_TAKES_FLAG)
        return cJSON_CreateBool(*value.flag);
    if (row->type != BCG_TAKES_LIST)
        return cJSON_CreateNumber(*value.number);
    return value.list->count ? cJSON_CreateStringArray(value.list->items, (int)value.list->count)
                             : cJSON_CreateArray();
}

char *bcg_analysis_write_json(const bcg_analysis_settings *settings)
{
    cJSON *object = cJSON_CreateObject();
    for (const setting *row = table; row < table + BCG_COUNT(table); row++)
        cJSON_AddItemToObject(object, row->key, to_json(row, field_of(settings, row)));
    char *text = cJSON_PrintUnformatted(object);
    cJSON_Delete(object);
    return text;
}
