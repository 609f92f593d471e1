/* How far each device of a stored session can be trusted: what is missing, the contact, the timing.
 */
#ifndef BCG_STORE_VERDICT_H
#define BCG_STORE_VERDICT_H

#include <cjson/cJSON.h>

#include "bcg/base/memory.h"
#include "bcg/store/reader.h"

typedef struct {
    char device[80];  /* empty for the channels of an import */
    double missing_s; /* in which none of its waves has a sample, whatever the cause */
    double lead_off_s;
    double timing_error_s; /* the largest of its waves'; NAN: unknown */
    int64_t lost, stalls;
    bool sound;     /* nothing in `text` is a fault */
    char text[512]; /* as in "6.0 s missing, unplugged for 6.0 s, times within 0.2 ms" */
} bcg_verdict;

typedef BCG_ARRAY(bcg_verdict) bcg_verdicts;

/* One for each device of the session's station, even if it never sent anything. Free the items
 * whatever the outcome. */
bool bcg_verdicts_read(bcg_reader *reader, bcg_verdicts *verdicts, bcg_error *error);

/* A list of objects with the same members, but for "timing_error_ms". */
cJSON *bcg_verdicts_json(const bcg_verdicts *verdicts);

#endif
