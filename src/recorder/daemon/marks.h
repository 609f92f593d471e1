/* The latest marks, for clients that follow a session. */
#ifndef BCG_RECORDER_DAEMON_MARKS_H
#define BCG_RECORDER_DAEMON_MARKS_H

#include <cjson/cJSON.h>
#include <stdint.h>

#include "bcg/base/memory.h"

typedef struct {
    int64_t at_ns;
    const char *text;
    const char *device; /* that sent it, or NULL */
    bool point;         /* it begins no condition */
} bcg_live_mark;

/* Marks are numbered in the order in which they were given. A later recorder has higher numbers. */
typedef struct {
    BCG_ARRAY(bcg_live_mark) kept;
    int64_t next;
} bcg_recent_marks;

void bcg_recent_marks_init(bcg_recent_marks *marks);
void bcg_recent_marks_free(bcg_recent_marks *marks);

/* Copies its texts. */
void bcg_recent_marks_add(bcg_recent_marks *marks, const bcg_live_mark *mark);

/* A list of those that are kept from number `first` on. They have "t" from `zero_ns`, unless that
 * is 0. */
cJSON *bcg_recent_marks_json(const bcg_recent_marks *marks, double first, int64_t zero_ns);

#endif
