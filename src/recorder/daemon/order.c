#include "order.h"

#include <math.h>
#include <stdlib.h>

#include "bcg/base/control.h"
#include "bcg/base/time.h"

const bcg_member bcg_order_members[] = {{"subject", cJSON_String},
                                        {"note", cJSON_String},
                                        {"metadata", cJSON_Object},
                                        {"duration_s", cJSON_Number},
                                        {"plan", cJSON_Array | cJSON_String},
                                        {"resume", BCG_JSON_BOOLEAN},
                                        {"capture", BCG_JSON_BOOLEAN},
                                        {"wait", BCG_JSON_BOOLEAN},
                                        {0}};

static bool check_optional_text(const char *what, const char *text, size_t most_bytes,
                                bcg_error *error)
{
    return !text || bcg_control_check_text(what, text, most_bytes, error);
}

static bool check_metadata(const cJSON *metadata, bcg_error *error)
{
    if (cJSON_GetArraySize(metadata) > BCG_METADATA_KEYS_MAX)
        return BCG_FAIL(error, "a session takes at most %d metadata keys", BCG_METADATA_KEYS_MAX);
    for (const cJSON *entry = metadata ? metadata->child : NULL; entry; entry = entry->next) {
        if (!bcg_control_check_text("a metadata key", entry->string, BCG_METADATA_KEY_BYTES_MAX,
                                    error))
            return false;
        if (!entry->string[0] || !cJSON_IsString(entry))
            return BCG_FAIL(error, "each metadata entry needs a key, and a string as its value");
        if (bcg_control_member(metadata, entry->string) != entry)
            return BCG_FAIL(error, "the key '%s' is set twice; give it once", entry->string);
        if (!bcg_control_check_text("a metadata value", entry->valuestring,
                                    BCG_METADATA_VALUE_BYTES_MAX, error))
            return false;
    }
    return true;
}

bool bcg_order_read(bcg_session_order *order, const cJSON *request, bcg_error *error)
{
    const char *subject = bcg_control_text(request, "subject");
    const char *note = bcg_control_text(request, "note");
    const cJSON *metadata = bcg_control_member(request, "metadata");
    const cJSON *plan = bcg_control_member(request, "plan");
    *order = (bcg_session_order){.duration_s = bcg_control_number(request, "duration_s"),
                                 .resume = bcg_control_flag(request, "resume")};
    if (order->duration_s < BCG_DURATION_LEAST_S || order->duration_s > BCG_DURATION_MOST_S)
        return BCG_FAIL(error, "\"duration_s\" must be from %g to %.0f", BCG_DURATION_LEAST_S,
                        BCG_DURATION_MOST_S);
    if (!check_optional_text("the subject", subject, BCG_SUBJECT_BYTES_MAX, error) ||
        !check_optional_text("the note", note, BCG_NOTE_BYTES_MAX, error) ||
        !check_metadata(metadata, error) || (plan && !bcg_plan_read(&order->plan, plan, error)))
        return false;
    if (plan && isnan(order->duration_s))
        order->duration_s = order->plan.items[order->plan.count - 1].end_s;
    order->subject = bcg_strdup(subject);
    order->note = bcg_strdup(note);
    order->metadata = metadata ? cJSON_PrintUnformatted(metadata) : NULL;
    return true;
}

static void resume_plan(bcg_session_order *order, const char *json, double passed_s)
{
    bcg_plan whole = {0};
    bcg_error ignored;
    cJSON *given = cJSON_Parse(json);
    cJSON *rest =
        given && bcg_plan_read(&whole, given, &ignored) ? bcg_plan_json(&whole, passed_s) : NULL;
    if (rest)
        bcg_plan_read(&order->plan, rest, &ignored);
    cJSON_Delete(rest);
    cJSON_Delete(given);
    bcg_plan_free(&whole);
}

/* Only the wall clock outlasts a reboot. One that has lost its time makes the rest too long rather
 * than too short, since no less has passed than was recorded. */
bool bcg_order_resume(bcg_session_order *order, const bcg_last_session *last, int64_t wall_ns)
{
    double passed_s = fmax((double)wall_ns / BCG_SECOND_NS - last->started_s, last->duration_s);
    passed_s = round(passed_s * 1000) / 1000;
    double left_s = last->planned_s - passed_s;
    if (!last->cut_short || !last->resume || left_s < BCG_DURATION_LEAST_S)
        return false;
    *order = (bcg_session_order){.subject = bcg_strdup(last->subject),
                                 .note = bcg_strdup(last->note),
                                 .metadata = bcg_strdup(last->metadata),
                                 .duration_s = left_s,
                                 .resume = true,
                                 .continues = last->id,
                                 .condition = bcg_strdup(last->condition)};
    if (last->plan)
        resume_plan(order, last->plan, passed_s);
    return true;
}

void bcg_order_free(bcg_session_order *order)
{
    free(order->subject);
    free(order->note);
    free(order->metadata);
    free(order->condition);
    bcg_plan_free(&order->plan);
}
