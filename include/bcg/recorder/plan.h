/* A study's plan: conditions that follow one another, each with its length. */
#ifndef BCG_RECORDER_PLAN_H
#define BCG_RECORDER_PLAN_H

#include <cjson/cJSON.h>

#include "bcg/base/memory.h"

enum {
    BCG_PLAN_STEPS_MAX = 1000
};

typedef struct {
    char *condition;
    char *prompt; /* what to tell the subject; may be NULL */
    double begin_s, end_s;
} bcg_plan_step;

typedef BCG_ARRAY(bcg_plan_step) bcg_plan;

/* Fills an empty plan, or leaves it empty and fails. `given` is a list of objects with "condition",
 * "duration_s" and "prompt"; or a text of "CONDITION = LENGTH | PROMPT" steps, one a line, or on a
 * single line with commas between them. The prompt is optional, and # begins a line of comment. */
bool bcg_plan_read(bcg_plan *plan, const cJSON *given, bcg_error *error);
void bcg_plan_free(bcg_plan *plan);

/* What is left of it after `from_s`, as such a list; NULL if nothing is. */
cJSON *bcg_plan_json(const bcg_plan *plan, double from_s);

#endif
