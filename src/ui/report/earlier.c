#include "bcg/ui/earlier.h"

#include <cjson/cJSON.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/results/analysed.h"
#include "bcg/results/listing.h"

static const char *text_of(const bcg_earlier *earlier, const char *key)
{
    return cJSON_GetStringValue(cJSON_GetObjectItem(earlier->stored, key));
}

static double number_of(const bcg_earlier *earlier, const char *key)
{
    return cJSON_GetNumberValue(cJSON_GetObjectItem(earlier->stored, key));
}

/* NULL for an empty list. */
static const char *const *names_of(const bcg_earlier *earlier, const char *key,
                                   bcg_earlier_names *names)
{
    const cJSON *name;
    cJSON_ArrayForEach(name, cJSON_GetObjectItem(earlier->stored, key))
    {
        BCG_PUSH(*names, cJSON_GetStringValue(name));
    }
    if (names->count)
        BCG_PUSH(*names, NULL);
    return names->items;
}

static void take_settings(bcg_earlier *earlier)
{
    bcg_study_settings *settings = &earlier->settings;
    settings->ecg = text_of(earlier, "ecg");
    settings->pleth = text_of(earlier, "pleth");
    settings->resp = text_of(earlier, "resp");
    settings->bcg = names_of(earlier, "bcg", &earlier->bcg);
    settings->emg = names_of(earlier, "emg", &earlier->emg);
    settings->slope = number_of(earlier, "pressure_slope");
    settings->arm_m = number_of(earlier, "arm_length_m");
    settings->offset_mmhg = number_of(earlier, "pressure_offset_mmhg");
    double from_s = number_of(earlier, "from_s"), to_s = number_of(earlier, "to_s");
    if (from_s < to_s) { /* which they are not without samples */
        settings->from_s = from_s;
        settings->to_s = earlier->current ? to_s : settings->to_s;
    }
    const char *trigger = text_of(earlier, "trigger");
    if (earlier->current && trigger) {
        settings->trigger = strcmp(trigger, "ecg") == 0 ? BCG_TRIGGER_ECG : BCG_TRIGGER_PLETH;
        settings->window.before_s = number_of(earlier, "before_s");
        settings->window.after_s = number_of(earlier, "after_s");
    }
}

bool bcg_earlier_read(bcg_store *store, int64_t session_id, bcg_earlier *earlier, bcg_error *error)
{
    *earlier = (bcg_earlier){.settings = bcg_study_defaults()};
    bcg_session_ref session = {store, session_id};
    bcg_select *select = bcg_select_session(session);
    earlier->current = bcg_select_next(select) && bcg_select_number(select, "analyzed") > 0;
    if (!bcg_select_close(select, error))
        return false;
    select = bcg_select_analysis(session);
    if (bcg_select_next(select)) {
        earlier->stored = cJSON_Parse(bcg_select_text(select, "settings"));
        take_settings(earlier);
    }
    return bcg_select_close(select, error);
}

void bcg_earlier_free(bcg_earlier *earlier)
{
    free((void *)earlier->bcg.items);
    free((void *)earlier->emg.items);
    cJSON_Delete(earlier->stored);
}
