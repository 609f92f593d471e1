#include "bcg/recorder/plan.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bcg/base/control.h"
#include "bcg/base/text.h"
#include "parse.h"

#define EXAMPLE "as in 'rest=1m, breath hold=20s'"

static bool add_step(bcg_plan *plan, const char *condition, double duration_s, const char *prompt,
                     bcg_error *error)
{
    double begin_s = plan->count ? plan->items[plan->count - 1].end_s : 0;
    if (plan->count == BCG_PLAN_STEPS_MAX)
        return BCG_FAIL(error, "a plan has at most %d steps", BCG_PLAN_STEPS_MAX);
    if (!condition || !*condition)
        return BCG_FAIL(error, "step %zu of the plan needs a condition, " EXAMPLE, plan->count + 1);
    if (!bcg_control_check_text("a condition", condition, BCG_MARK_BYTES_MAX, error) ||
        (prompt && !bcg_control_check_text("a prompt", prompt, BCG_MARK_BYTES_MAX, error)))
        return false;
    if (!(duration_s >= BCG_DURATION_LEAST_S))
        return BCG_FAIL(error, "'%.64s' needs a length of at least %g s, " EXAMPLE, condition,
                        BCG_DURATION_LEAST_S);
    if (begin_s + duration_s > BCG_DURATION_MOST_S)
        return BCG_FAIL(error, "a plan lasts at most %.0f s", BCG_DURATION_MOST_S);
    BCG_PUSH(*plan, (bcg_plan_step){bcg_strdup(condition), bcg_strdup(prompt), begin_s,
                                    begin_s + duration_s});
    return true;
}

static char *trim(char *text)
{
    if (!text)
        return NULL;
    for (size_t size = strlen(text); size && isspace((unsigned char)text[size - 1]);)
        text[--size] = '\0';
    return text + strspn(text, " \t\r\n");
}

static bool read_step(bcg_plan *plan, char *rest, bcg_error *error)
{
    char *condition = strsep(&rest, "|");
    char *length = strchr(condition, '=');
    double duration_s = NAN;
    if (length) {
        *length++ = '\0';
        length = trim(length);
        if (!bcg_text_seconds(length, &duration_s))
            return BCG_FAIL(error, "'%.64s' in the plan is no length; write 90, 5m or 1:30",
                            length);
    }
    return add_step(plan, trim(condition), duration_s, trim(rest), error);
}

static bool read_text(bcg_plan *plan, const char *text, bcg_error *error)
{
    static const char byte_order_mark[] = "\xef\xbb\xbf";
    if (strncmp(text, byte_order_mark, strlen(byte_order_mark)) == 0)
        text += strlen(byte_order_mark);
    char *copy = bcg_strdup(text), *rest = trim(copy);
    const char *separators = strpbrk(rest, "\r\n") ? "\r\n" : ",";
    bool good = true;
    for (char *step; good && (step = trim(strsep(&rest, separators)));)
        good = !*step || *step == '#' || read_step(plan, step, error);
    free(copy);
    return good;
}

static bool read_list(bcg_plan *plan, const cJSON *list, bcg_error *error)
{
    static const bcg_member members[] = {
        {"condition", cJSON_String}, {"duration_s", cJSON_Number}, {"prompt", cJSON_String}, {0}};
    for (const cJSON *step = list->child; step; step = step->next) {
        if (!cJSON_IsObject(step))
            return BCG_FAIL(error, "a step is an object with \"condition\" and \"duration_s\"");
        if (!bcg_request_check(step, "a step", members, error) ||
            !add_step(plan, bcg_control_text(step, "condition"),
                      bcg_control_number(step, "duration_s"), bcg_control_text(step, "prompt"),
                      error))
            return false;
    }
    return true;
}

bool bcg_plan_read(bcg_plan *plan, const cJSON *given, bcg_error *error)
{
    bool good = cJSON_IsString(given) ? read_text(plan, given->valuestring, error)
                                      : read_list(plan, given, error);
    if (good && plan->count)
        return true;
    if (good)
        bcg_error_set(error, "the plan is empty; give conditions and their lengths, " EXAMPLE);
    bcg_plan_free(plan);
    return false;
}

void bcg_plan_free(bcg_plan *plan)
{
    for (size_t i = 0; i < plan->count; i++) {
        free(plan->items[i].condition);
        free(plan->items[i].prompt);
    }
    free(plan->items);
    *plan = (bcg_plan){0};
}

cJSON *bcg_plan_json(const bcg_plan *plan, double from_s)
{
    cJSON *list = NULL;
    for (size_t i = 0; i < plan->count; i++) {
        const bcg_plan_step *step = &plan->items[i];
        /* To the microsecond, which hides the rounding of the sums. */
        double duration_s = round((step->end_s - fmax(step->begin_s, from_s)) * 1e6) / 1e6;
        if (duration_s < BCG_DURATION_LEAST_S)
            continue;
        cJSON *object = cJSON_CreateObject();
        cJSON_AddStringToObject(object, "condition", step->condition);
        cJSON_AddNumberToObject(object, "duration_s", duration_s);
        if (step->prompt)
            cJSON_AddStringToObject(object, "prompt", step->prompt);
        list = list ? list : cJSON_CreateArray();
        cJSON_AddItemToArray(list, object);
    }
    return list;
}
